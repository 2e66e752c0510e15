"""The base class of dialogs, and those that ask a question or for a file to write."""

import os
from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QFileDialog, QMessageBox, QWidget

from mcdesk.gui.kit import theme

Button = QDialogButtonBox.StandardButton
Answer = QMessageBox.StandardButton


def size_window(window: QWidget, width: int, height: int) -> None:
    """Resize the window to suit the size of type, but keep a margin on its screen."""
    wanted = QSize(width, height) * theme.scale()
    window.resize(wanted.boundedTo(window.screen().availableSize() * 0.88))


def bring_forward(window: QWidget) -> None:
    window.show()
    window.raise_()
    window.activateWindow()


class Dialog(QDialog):
    """A dialog with a title, and a size that fits its screen."""

    def __init__(self, parent: QWidget, title: str, width: int, height: int) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self._usual_size, self._scale = (width, height), theme.scale()
        size_window(self, width, height)

    def restyle(self) -> None:
        if self._scale != theme.scale():
            self._scale = theme.scale()
            size_window(self, *self._usual_size)

    def button_box(self, buttons: Button) -> QDialogButtonBox:
        """Return a row of standard buttons, of which Cancel or Close rejects the dialog."""
        # Without a parent, it would take its icons before the style sheet could forbid them.
        box = QDialogButtonBox(buttons, self)
        box.rejected.connect(self.reject)
        return box


def ask(parent: QWidget, question: str, default: Answer, others: Answer) -> int:
    """Ask a question in plain text, and return the button that answers it."""
    box = QMessageBox(QMessageBox.Icon.Question, "mcdesk", question, default | others, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setDefaultButton(default)
    if discard := box.button(Answer.Discard):
        discard.setText("&Discard")
    answer = box.exec()
    box.deleteLater()
    return answer


def ask_save_path(
    parent: QWidget, title: str, suggestion: Path, kinds: Sequence[str], suffix: str
) -> tuple[Path, str] | None:
    """Ask for a file to write. Return its path and the chosen filter, or None if cancelled."""
    kind = kinds[0]
    while True:
        dialog = QFileDialog(parent, title, str(suggestion))
        dialog.setNameFilters(kinds)
        dialog.selectNameFilter(kind)
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setDefaultSuffix(suffix)  # added before the dialog asks about overwriting
        accepted, files, chosen = dialog.exec(), dialog.selectedFiles(), dialog.selectedNameFilter()
        dialog.deleteLater()
        if not accepted:
            return None
        path, kind = Path(files[0]), chosen if chosen in kinds else kind
        if path.suffix.lower() == f".{suffix}" or kind.endswith("(*)"):
            return path, kind
        # Qt takes the .2 of "Lab 1.2" for a suffix. It has not asked about replacing the full name.
        if not os.path.lexists(suggestion := Path(f"{path}.{suffix}")):
            return suggestion, kind
