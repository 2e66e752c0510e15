"""The plain text fields of forms, and the label for their errors."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from itertools import compress
from typing import Protocol

from PySide6.QtCore import QEvent, QPoint, QPointF, QRect, QSize, Qt, Signal
from PySide6.QtGui import QAction, QColor, QKeyEvent, QKeySequence, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import (
    QApplication,
    QLineEdit,
    QMenu,
    QSizePolicy,
    QToolButton,
    QWidget,
)

from mcdesk.errors import ProblemError, Reading, Span, brief
from mcdesk.gui.kit import theme
from mcdesk.gui.kit.layout import column, fit_rows
from mcdesk.gui.kit.widgets import explain, label, tool_button, tooltip

NAME_WIDTH = 62  # pixels; of the captions and names that line up at the left of the form
_INSET = 4  # pixels between the edge of a field and its text
_DECLARATION = re.compile(r"([\w\[\](), ]++)(?:[~∼=]|:=|<-|\\sim\b)\s*+(.+)", re.DOTALL)


def is_undo_or_redo(event: QEvent) -> bool:
    keys = QKeySequence.StandardKey
    return isinstance(event, QKeyEvent) and (event.matches(keys.Undo) or event.matches(keys.Redo))


class Field(QLineEdit):
    """A line edit that can underline an error. It leaves Undo and Redo to the document."""

    def __init__(self, name: str, tip: str, placeholder: str = "") -> None:
        super().__init__(placeholderText=placeholder)
        explain(self, name, tip)
        self.setMaxLength(2**31 - 1)
        self.setAcceptDrops(False)  # a dropped file is for the window
        self.setMinimumWidth(44)
        self.error_span: Span | None = None

    def show_text(self, text: str) -> None:
        """Set the text if it differs, so that the cursor stays in place while the user types."""
        if text != self.text():
            self.setText(text)
            self.setCursorPosition(len(text) if self.hasFocus() else 0)

    def set_examples(self, examples: Sequence[str]) -> None:
        """Put a menu of example texts at the field's end."""
        self.examples = QMenu(self)
        for text in examples:
            self.examples.addAction(text, partial(self.replace_text, text))
        opener = self.add_button("chevron-down", "examples", "Choose from examples.")
        opener.setShortcuts(QKeySequence.listFromString("Down; Alt+Down; F4"))
        opener.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        opener.triggered.connect(
            lambda: self.examples.popup(self.mapToGlobal(self.rect().bottomLeft()))
        )

    def add_button(self, icon: str, name: str, tip: str) -> QAction:
        """Put a button at the field's end."""
        action = QAction(name.capitalize(), self)
        theme.set_icon(action, icon, "muted")
        self.addAction(action, QLineEdit.ActionPosition.TrailingPosition)
        for button in self.findChildren(QToolButton):
            explain(button, f"{self.accessibleName()} {name}", tip)
        action.setToolTip(tooltip(tip))
        return action

    def replace_text(self, text: str) -> None:
        self.selectAll()
        self.insert(text)

    def substitute(self, span: Span, text: str) -> None:
        self.setFocus()
        self.replace_text(self.text()[: span[0]] + text + self.text()[span[1] :])

    def mark(self, span: Span | None = None) -> None:
        self.error_span = span or (0, len(self.text()))
        theme.set_kind(self, "wrong")
        self.update()

    def unmark(self) -> None:
        if self.error_span:
            self.error_span = None
            theme.set_kind(self, "")
            self.update()

    def event(self, event: QEvent) -> bool:
        if is_undo_or_redo(event):
            event.ignore()
            return False
        return super().event(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if self.text() and self.isEnabled() and not (self.hasFocus() or self.actions()):
            self._mark_cuts()
        if self.text() and self.error_span:
            self._underline(self.error_span)

    def _places(self, span: Span) -> tuple[int, int]:
        """Return the pixels at which a part of the text starts and ends, in view or not."""
        advance, text = self.fontMetrics().horizontalAdvance, self.text()
        origin = self.cursorRect().center().x() + 1 - advance(text[: self.cursorPosition()])
        return origin + advance(text[: span[0]]), origin + advance(text[: span[1]])

    @property
    def cuts(self) -> tuple[bool, bool]:
        """Whether the text goes on beyond the left edge, and beyond the right."""
        start, end = self._places((0, len(self.text())))
        return start < 0, end > self.width() - _INSET

    def _mark_cuts(self) -> None:
        """Put dots where the text is cut off, as "p90=30" would pass for "p90=300"."""
        # The text of a table's cell comes nearer to the edge than _INSET.
        room, base = self.rect().adjusted(2, 3, -2, -3), self.palette().base().color()
        width, align = self.fontMetrics().horizontalAdvance("…") + _INSET, Qt.AlignmentFlag
        sides = (
            (room.left() + width, QRect.setRight, align.AlignRight),
            (room.right() - width, QRect.setLeft, align.AlignLeft),
        )
        for x, trim, side in compress(sides, self.cuts):
            # The dots cover whole letters.
            letters = self.cursorPositionAt(QPoint(x, room.center().y()))
            trim(patch := QRect(room), self._places((0, letters))[1])
            with QPainter(self) as painter:
                painter.fillRect(patch, base if base.alpha() else QColor(theme.colours().card))
                painter.setPen(QColor(theme.colours().muted))
                painter.drawText(patch, side | align.AlignVCenter, "…")

    def _underline(self, span: Span) -> None:
        left, right = self._places(span)
        left, right = max(left, 3), min(max(right, left + 6), self.width() - 3)
        base = (self.height() + self.fontMetrics().height()) / 2
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(QColor(theme.colours().error), 1.4))
            wave = enumerate(range(left, right + 1, 2))
            painter.drawPolyline([QPointF(x, base + (1, -1)[step % 2]) for step, x in wave])


class Markable(Protocol):
    """An editor of a text that an error can point into."""

    def text(self) -> str: ...

    def mark(self, span: Span | None = None) -> None: ...

    def substitute(self, span: Span, text: str) -> None:
        """Replace these characters, as an edit of its own."""


class ErrorLabel(QWidget):
    """The reason why the field above it is wrong, with a button for each reading of its text."""

    def __init__(self) -> None:
        super().__init__()
        self._words = label(kind="reason", wrap=True)
        self.buttons: list[QToolButton] = []
        self._choices: list[Callable[[], None]] = []
        self._list = column(self._words, spacing=1)
        self.setLayout(self._list)
        self.hide()

    def text(self) -> str:
        return self._words.text()

    def show_message(self, text: str) -> "ErrorLabel":
        self._words.setText(text)
        fit_rows(self.buttons, 0, self._list, self._button)
        self.show()
        return self

    def show_error(self, error: ProblemError, editor: Markable, prefix: str = "") -> "ErrorLabel":
        """Mark the error in the editor, and show its reason and its readings."""
        editor.mark(error.span)
        self.show_message(prefix + error.reason)
        wrong = editor.text()
        span = error.span or (0, len(wrong))

        def choose(reading: Reading) -> None:
            if editor.text() == wrong:  # or the user has typed on, and the span is out of date
                editor.substitute(span, reading.text)

        self._choices = [partial(choose, reading) for reading in error.readings]
        fit_rows(self.buttons, len(error.readings), self._list, self._button)
        for button, (text, meaning) in zip(self.buttons, error.readings, strict=True):
            title = f"{brief(text)}   ({meaning})" if meaning else brief(text)
            button.setText(title.replace("&", "&&"))
            explain(button, f"Write {title}", f"Write {title}. Undo reverses it.")
        return self

    def _button(self, index: int) -> QToolButton:
        button = tool_button("auto-fix", "Reading", "", "Reading")
        button.setMinimumWidth(1)  # a long one must not widen the form
        button.clicked.connect(lambda: self._choices[index]())
        return button


class NameField(Field):
    """A field for a name. It is as narrow as the captions, unless the name is longer."""

    # A name and its value were pasted or typed together, as in x ~ N(0, 1) or V(r) = r^2.
    declared = Signal(str, str)
    renamed = Signal(str, str)  # the name before it was edited, and now that the edit has ended

    def __init__(self, name: str, tip: str) -> None:
        super().__init__(name, tip)
        self.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        self.textChanged.connect(self.updateGeometry)
        self.editingFinished.connect(self._finish)
        self.takes_paste: Callable[[str], bool] = lambda text: False  # in place of this field
        self._before_edit, self._column_width = "", 0

    def show_text(self, text: str) -> None:
        if text != self.text():
            self._before_edit = text
        super().show_text(text)

    def set_column_width(self, width: int) -> None:
        """Take the width that a column of names shares; 0 for its own."""
        if width != self._column_width:
            self._column_width = width
            self.updateGeometry()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if not event.matches(QKeySequence.StandardKey.Paste):
            super().keyPressEvent(event)
        elif not self.takes_paste(QApplication.clipboard().text()):
            self.paste()
            self._split()

    def _finish(self) -> None:
        self._split()
        before, self._before_edit = self._before_edit, self.text()
        if before != self.text():
            self.renamed.emit(before, self.text())

    def _split(self) -> None:
        if self.isModified() and (match := _DECLARATION.fullmatch(self.text().strip("$ \r\n"))):
            self.declared.emit(match[1].strip(), match[2])

    def sizeHint(self) -> QSize:
        needed = self.fontMetrics().horizontalAdvance(self.text()[:40]) + 20
        width = self._column_width or min(max(needed, NAME_WIDTH), 2 * NAME_WIDTH)
        return QSize(width, super().sizeHint().height())
