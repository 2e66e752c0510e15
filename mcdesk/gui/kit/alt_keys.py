"""The guard that keeps Alt with a letter from typing that letter."""

import sys

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QApplication, QLineEdit, QPlainTextEdit, QWidget


class AltKeyGuard(QObject):
    """A filter on every text editor that gets the focus.

    Qt types the letter of a shortcut such as Alt+M, if nothing on the screen has that shortcut.
    """

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        if sys.platform != "darwin":  # where that key is Option, which is meant for typing
            application.focusChanged.connect(self._watch)

    def _watch(self, _before: QWidget | None, focused: QWidget | None) -> None:
        # Not the whole application, as every event of every plot would pass through Python.
        if isinstance(focused, QLineEdit | QPlainTextEdit):
            focused.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() != QEvent.Type.KeyPress or not isinstance(event, QKeyEvent):
            return False
        # AltGr does type. Windows reports it as Ctrl+Alt, and X11 as a modifier of its own.
        held = event.modifiers() & ~Qt.KeyboardModifier.ShiftModifier
        is_letter = bool(event.text()) and event.text().isprintable()
        return is_letter and held == Qt.KeyboardModifier.AltModifier
