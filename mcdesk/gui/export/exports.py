"""The Export menu."""

from PySide6.QtCore import QObject, QSettings
from PySide6.QtWidgets import QMainWindow, QMenu

from mcdesk.gui.document import Document
from mcdesk.gui.views.tabs import Tabs


class Exports(QObject):
    def __init__(
        self, window: QMainWindow, document: Document, tabs: Tabs, settings: QSettings
    ) -> None:
        super().__init__(window)
        self.menu = QMenu("E&xport", window)

    def shut_down(self) -> None:
        """End and join any thread. Safe to call again."""
