"""The menu bar."""

from collections.abc import Mapping
from functools import partial

from PySide6.QtGui import QAction, QActionGroup
from PySide6.QtWidgets import QMainWindow, QMenu

from mcdesk.gui.export.exports import Exports
from mcdesk.gui.shell.controls import Controls
from mcdesk.gui.shell.files import Files
from mcdesk.gui.state.preferences import Preferences
from mcdesk.problem.schema import VIEWS
from mcdesk.system_settings import THEMES


def build_menus(
    window: QMainWindow,
    actions: Mapping[str, QAction],
    files: Files,
    controls: Controls,
    preferences: Preferences,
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
        "&Edit": ["undo", "redo", None, "settings"],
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
            *("lessons_page", "notes_page", "problem_page", None),
            *(f"{view}_tab" for view in VIEWS),
            None,
            "present",
            _theme_menu(window, preferences),
            "reset_layout",
        ],
        "&Help": ["help", "manual", "formulas", "methods", None, "about"],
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


def _theme_menu(window: QMainWindow, preferences: Preferences) -> QMenu:
    menu = QMenu("&Theme", window)
    group = QActionGroup(menu)
    for mode in THEMES:
        choose = partial(preferences.choose, "theme", mode)
        group.addAction(menu.addAction(f"&{mode.title()}", choose)).setCheckable(True)
    menu.aboutToShow.connect(
        lambda: group.actions()[THEMES.index(preferences.theme)].setChecked(True)
    )
    return menu
