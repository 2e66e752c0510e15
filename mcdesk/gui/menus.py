"""The menu bar and the toolbar."""

from collections.abc import Mapping
from functools import partial

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction, QActionGroup
from PySide6.QtWidgets import QMainWindow, QMenu, QToolButton

from mcdesk.gui.controls import Controls
from mcdesk.gui.export.exports import Exports
from mcdesk.gui.files import Files
from mcdesk.gui.theme import MODES, Theme
from mcdesk.gui.widgets import label
from mcdesk.problem.schema import VIEWS


def build_menus(
    window: QMainWindow,
    actions: Mapping[str, QAction],
    files: Files,
    controls: Controls,
    theme: Theme,
    exports: Exports,
) -> None:
    """None stands for a separator."""
    menus: dict[str, list[str | QMenu | None]] = {
        "&File": [
            "new",
            "open",
            files.recent_menu,
            files.example_menu,
            None,
            "save",
            "save_as",
            None,
            "import",
            exports.menu,
            None,
            "quit",
        ],
        "&Edit": ["undo", "redo"],
        "&Run": [
            "run",
            "pause",
            "step",
            "stop",
            "more",
            None,
            controls.step_menu,
            controls.more_menu,
        ],
        "&View": [
            *(f"{view}_tab" for view in VIEWS),
            None,
            _theme_menu(window, theme),
            "reset_layout",
        ],
        "&Help": ["manual", "formulas", "methods", None, "about"],
    }
    for title, entries in menus.items():
        menu = window.menuBar().addMenu(title)
        for entry in entries:
            if entry is None:
                menu.addSeparator()
            elif isinstance(entry, QMenu):
                menu.addMenu(entry)
            else:
                menu.addAction(actions[entry])


def _theme_menu(window: QMainWindow, theme: Theme) -> QMenu:
    menu = QMenu("&Theme", window)
    group = QActionGroup(menu)
    for mode in MODES:
        action = group.addAction(menu.addAction(f"&{mode.title()}", partial(theme.choose, mode)))
        action.setCheckable(True)
        action.setChecked(mode == theme.mode)
    return menu


def build_toolbar(window: QMainWindow, actions: Mapping[str, QAction], controls: Controls) -> None:
    bar = window.addToolBar("Commands")
    bar.setMovable(False)
    bar.setIconSize(QSize(20, 20))
    bar.toggleViewAction().setVisible(False)
    for group in (("new", "open", "save"), ("undo", "redo")):
        bar.addActions([actions[name] for name in group])
        bar.addSeparator()
    amounts = {"step": controls.step_menu, "more": controls.more_menu}
    for name in ("run", "pause", "step", "stop", "more"):
        bar.addAction(actions[name])
        button = bar.widgetForAction(actions[name])
        assert isinstance(button, QToolButton)
        button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        button.setProperty("kind", "primary" if name == "run" else "")
        if name in amounts:
            button.setMenu(amounts[name])
            button.setPopupMode(QToolButton.ToolButtonPopupMode.MenuButtonPopup)
    bar.addSeparator()
    bar.addWidget(label(" Pace ", "muted"))
    bar.addWidget(controls.pace)
