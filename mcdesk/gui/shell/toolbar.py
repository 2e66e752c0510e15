"""The toolbar."""

from collections.abc import Mapping

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QToolBar, QToolButton, QWidget

from mcdesk.gui.kit.widgets import label
from mcdesk.gui.shell.controls import Controls


class Toolbar(QToolBar):
    def __init__(self, actions: Mapping[str, QAction], controls: Controls, middle: QWidget) -> None:
        super().__init__("Commands", movable=False, iconSize=QSize(20, 20))
        self.toggleViewAction().setVisible(False)
        for group in (("new", "open", "save"), ("undo", "redo")):
            self.addActions([actions[name] for name in group])
            self.addSeparator()
        self._editing, self._run = self.actions(), actions["run"]
        amounts = {"step": controls.step_menu, "more": controls.more_menu}
        for name in ("run", "pause", "step", "stop", "more"):
            self.addAction(actions[name])
            button = self.widgetForAction(actions[name])
            assert isinstance(button, QToolButton)
            button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
            button.setProperty("kind", "primary" if name == "run" else "")
            if name in amounts:
                button.setMenu(amounts[name])
                button.setPopupMode(QToolButton.ToolButtonPopupMode.MenuButtonPopup)
        self.addSeparator()
        self.addWidget(label(" Pace ", "muted"))
        self.addWidget(controls.pace)
        self.addWidget(middle)
        self.addActions([actions["present"], actions["help"]])

    def present(self, presenting: bool) -> None:
        """The buttons for editing give their room to the typeset problem."""
        for action in self._editing:
            self.removeAction(action)
        if not presenting:
            self.insertActions(self._run, self._editing)
