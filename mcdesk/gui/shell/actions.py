"""The commands of the menus and the toolbar, as data."""

from typing import NamedTuple

from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QWidget

from mcdesk.gui.kit import theme
from mcdesk.gui.kit.widgets import tooltip


class _Command(NamedTuple):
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
    "quit": _Command("&Quit", "Ctrl+Q"),
    "undo": _Command("&Undo", "Ctrl+Z", "undo", "Undo the last edit"),
    "redo": _Command("&Redo", "Ctrl+Shift+Z; Ctrl+Y", "redo", "Redo the last edit"),
    "run": _Command("&Run", "F5; Ctrl+R; Ctrl+Return", "play", "Estimate the integral"),
    "pause": _Command("&Pause", "F6", "pause", "Hold the run. Pausing never changes its result"),
    "step": _Command("S&tep", "F7", "step-forward", "Add a few points, or start with a few"),
    "stop": _Command("&Stop", "Esc; Shift+F5", "stop", "End the run, and keep the result so far"),
    "more": _Command(
        "&More points", "F8", "plus-box-multiple-outline",
        "Keep the points so far and add more. One more digit costs 100 times the points",
    ),
    "settings": _Command("&Settings…", "Ctrl+,"),
    "lessons_page": _Command("&Lessons", "Ctrl+L"),
    "notes_page": _Command("&Notes", "Ctrl+T"),
    "problem_page": _Command("Pr&oblem", "Ctrl+E"),
    "present": _Command(
        "Present&ation Mode", "F11", "presentation", "Large type and heavy lines, and no form"
    ),
    "estimate_tab": _Command("&Estimate", "Ctrl+1"),
    "compare_tab": _Command("&Compare", "Ctrl+2"),
    "repeat_tab": _Command("Re&peat", "Ctrl+3"),
    "samplers_tab": _Command("&Samplers", "Ctrl+4"),
    "generators_tab": _Command("&Generators", "Ctrl+5"),
    "dimensions_tab": _Command("&Dimensions", "Ctrl+6"),
    "reset_layout": _Command("&Reset Layout"),
    "help": _Command("Help on &This", "F1", "help-circle-outline", "The manual, at this part"),
    "manual": _Command("&Manual"),
    "formulas": _Command("&Formulas and Distributions"),
    "methods": _Command("Met&hods"),
    "about": _Command("&About mcdesk"),
}  # fmt: skip


def make_actions(window: QWidget) -> dict[str, QAction]:
    """Each action's objectName is its key."""
    actions = {}
    for name, command in _COMMANDS.items():
        action = actions[name] = QAction(command.text, window)
        action.setObjectName(name)
        action.setShortcuts(QKeySequence.listFromString(command.keys) if command.keys else [])
        if command.icon:
            theme.set_icon(action, command.icon, "on_accent" if name == "run" else "text")
        if command.tip:
            keys = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
            action.setToolTip(tooltip(f"{command.tip} ({keys})"))
    return actions
