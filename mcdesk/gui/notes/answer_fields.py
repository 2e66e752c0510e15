"""The widget in which a choice question is answered."""

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import QPoint, QSize, Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QButtonGroup, QRadioButton, QSizePolicy, QWidget

from mcdesk.gui.kit.layout import column, row
from mcdesk.gui.kit.widgets import is_enter
from mcdesk.gui.notes.reader import Passage

_MARGINS = 30, 5, 6, 5  # pixels; the round indicator is in the left one


class _Choice(QRadioButton):
    """A radio button whose label is typeset, and may take several lines."""

    def __init__(self, markdown: str, folder: Path | None) -> None:
        super().__init__()
        self.setAccessibleName(markdown)
        self.setProperty("kind", "choice")
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.words = Passage("Choice")
        self.words.setTextInteractionFlags(Qt.TextInteractionFlag.NoTextInteraction)
        self.words.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.words.show_text(markdown, folder)
        self._row = row(self.words, margins=_MARGINS)
        self.setLayout(self._row)

    def sizeHint(self) -> QSize:
        return self._row.sizeHint()

    def minimumSizeHint(self) -> QSize:
        return self._row.minimumSize()

    def hitButton(self, position: QPoint) -> bool:
        return self.rect().contains(position)


class ChoiceList(QWidget):
    """The choices of a question. Its text is the place of the chosen one, from 1, or empty."""

    changed = Signal()  # by the user
    entered = Signal()  # Enter was pressed on a choice

    def __init__(self, choices: Sequence[str], folder: Path | None = None) -> None:
        super().__init__(accessibleName="Choices")
        self.buttons = [_Choice(choice, folder) for choice in choices]
        self._group = QButtonGroup(self)
        for place, button in enumerate(self.buttons, start=1):
            self._group.addButton(button, place)
        self.setLayout(column(*self.buttons, spacing=4))
        self._group.idClicked.connect(self.changed)

    def text(self) -> str:
        return str(place) if (place := self._group.checkedId()) > 0 else ""

    def show_text(self, text: str) -> None:
        self._group.setExclusive(False)  # or the chosen one could not be cleared
        for place, button in enumerate(self.buttons, start=1):
            button.setChecked(str(place) == text)
        self._group.setExclusive(True)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if not is_enter(event):
            super().keyPressEvent(event)
            return
        for button in self.buttons:
            if button.hasFocus() and not button.isChecked():
                button.click()
        self.entered.emit()
