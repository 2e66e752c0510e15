"""The window's commands, and the menu bar that shows them."""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMainWindow, QMenu, QWidget

from mcdesk.gui.export.exports import Exports
from mcdesk.gui.kit import theme
from mcdesk.gui.kit.widgets import tooltip
from mcdesk.gui.shell.files import FileCommands
from mcdesk.gui.shell.run_controls import RunControls
from mcdesk.gui.state.preferences import Preferences
from mcdesk.problem.schema import VIEWS
from mcdesk.system_settings import THEMES

RUN_COMMANDS = "run", "pause", "step", "stop", "more"


class _Command(NamedTuple):
    """The text, shortcuts, icon and tooltip of an action."""

    text: str
    keys: str = ""
    icon: str = ""
    tip: str = ""


_COMMANDS = {
    "new": _Command("&New", "Ctrl+N", "file-outline", "Start from a simple integral"),
    "open": _Command("&Open…", "Ctrl+O", "folder-open-outline", "Open a problem file"),
    "save": _Command("&Save", "Ctrl+S", "content-save-outline", "Save the problem"),
    "save_as": _Command("Save &As…", "Ctrl+Shift+S"),
    "import": _Command("&Import Data…", "Ctrl+I"),
    "regression": _Command("Re&gression from a Table…"),
    "quit": _Command("&Quit", "Ctrl+Q"),
    "undo": _Command("&Undo", "Ctrl+Z", "undo", "Undo the last edit"),
    "redo": _Command("&Redo", "Ctrl+Shift+Z; Ctrl+Y", "redo", "Redo the last edit"),
    "run": _Command("&Run", "F5; Ctrl+R; Ctrl+Return", "play", "Estimate the integral"),
    "pause": _Command("&Pause", "F6", "pause", "Pause the run. This never changes its result"),
    "step": _Command("S&tep", "F7", "step-forward", "Add a few points, or start with a few"),
    "stop": _Command("&Stop", "Esc; Shift+F5", "stop", "End the run, and keep the result so far"),
    "more": _Command(
        "&More points", "F8", "plus-box-multiple-outline",
        "Keep the points so far and add more. One more correct digit needs 100 times as many "
        "points",
    ),
    "keep": _Command("&Keep Run…", "Ctrl+K", "bookmark-plus-outline"),
    "saved_runs": _Command("Sa&ved Runs", "Ctrl+Shift+K"),
    "sweep": _Command("S&weep…"),
    "settings": _Command("&Settings…", "Ctrl+,"),
    "lessons_page": _Command("&Lessons", "Ctrl+L"),
    "notes_page": _Command("&Notes", "Ctrl+T"),
    "problem_page": _Command("Pr&oblem", "Ctrl+E"),
    "present": _Command(
        "Present&ation Mode", "F11", "presentation", "Full screen with large type, or back"
    ),
    "larger_text": _Command("&Larger", "Ctrl++; Ctrl+="),
    "smaller_text": _Command("&Smaller", "Ctrl+-"),
    "usual_text": _Command("&Default Size", "Ctrl+0"),
    "timings": _Command("Show T&imings"),
    "next_part": _Command("&Next Part", "Ctrl+J"),
    "previous_part": _Command("P&revious Part", "Ctrl+Shift+J"),
    "to_slider": _Command("&Slider", "Ctrl+D"),
    "to_plot": _Command("&Plot", "Ctrl+G"),
    "estimate_tab": _Command("R&esult", "Ctrl+1"),
    "compare_tab": _Command("&Compare", "Ctrl+2"),
    "repeat_tab": _Command("Re&peat", "Ctrl+3"),
    "samplers_tab": _Command("&Samplers", "Ctrl+4"),
    "generators_tab": _Command("&Generators", "Ctrl+5"),
    "dimensions_tab": _Command("&Dimensions", "Ctrl+6"),
    "chains_tab": _Command("C&hains", "Ctrl+7"),
    "filter_tab": _Command("&Filter", "Ctrl+8"),
    "reset_layout": _Command("&Reset Layout"),
    "help": _Command("Help on &This", "F1", "help-circle-outline", "The manual, at this part"),
    "manual": _Command("&Manual"),
    "formulas": _Command("&Formulas and Distributions"),
    "methods": _Command("Met&hods"),
    "about": _Command("&About mcdesk"),
}  # fmt: skip


def make_actions(window: QWidget) -> dict[str, QAction]:
    """Return the action for each command, by its name, which is also its objectName."""
    actions = {}
    for name, command in _COMMANDS.items():
        action = actions[name] = QAction(command.text, window)
        action.setObjectName(name)
        window.addAction(action)  # so that its shortcut works while the menu bar is hidden
        action.setShortcuts(QKeySequence.listFromString(command.keys) if command.keys else [])
        if command.icon:
            theme.set_icon(action, command.icon, "on_accent" if name == "run" else "text")
        if command.tip:
            keys = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
            action.setToolTip(tooltip(f"{command.tip} ({keys})"))
    return actions


def build_menus(
    window: QMainWindow,
    actions: Mapping[str, QAction],
    files: FileCommands,
    controls: RunControls,
    preferences: Preferences,
    exports: Exports,
    homework: QMenu,
) -> None:
    """Fill the menu bar. A separator divides the groups of entries in a menu."""

    def submenu(title: str, *names: str) -> QMenu:
        made = QMenu(title, window)
        made.addActions([actions[name] for name in names])
        return made

    menus: dict[str, list[list[str | QMenu]]] = {
        "&File": [
            ["new", "open", files.recent_menu, files.example_menu],
            ["save", "save_as"],
            ["import", "regression", exports.menu],
            [homework],
            ["quit"],
        ],
        "&Edit": [["undo", "redo"], ["settings"]],
        "&Run": [
            list(RUN_COMMANDS),
            [controls.step_menu, controls.more_menu],
            ["sweep"],
            ["keep", "saved_runs"],
        ],
        "&View": [
            ["lessons_page", "notes_page", "problem_page"],
            [f"{view}_tab" for view in VIEWS],
            [submenu("&Move To", "next_part", "previous_part", "to_slider", "to_plot")],
            [submenu("Te&xt Size", "larger_text", "smaller_text", "usual_text"), "timings"],
            ["present", _theme_menu(window, preferences), "reset_layout"],
        ],
        "&Help": [["help", "manual", "formulas", "methods"], ["about"]],
    }
    for title, groups in menus.items():
        menu = window.menuBar().addMenu(title)
        for group in groups:
            if not menu.isEmpty():
                menu.addSeparator()
            for entry in group:
                menu.addAction(entry.menuAction() if isinstance(entry, QMenu) else actions[entry])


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
