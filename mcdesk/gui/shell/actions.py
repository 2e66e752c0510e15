"""The window's commands, and the menu bar and toolbar that show them."""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMainWindow, QMenu, QSizePolicy, QToolBar, QToolButton, QWidget

from mcdesk.gui.export.exports import Exports
from mcdesk.gui.forms.typeset import TypesetRow
from mcdesk.gui.kit import theme
from mcdesk.gui.kit.layout import ignore_width, row
from mcdesk.gui.kit.widgets import label, tooltip
from mcdesk.gui.shell.files import FileCommands
from mcdesk.gui.shell.run_controls import RunControls
from mcdesk.gui.state.document import Document
from mcdesk.gui.state.preferences import Preferences
from mcdesk.gui.threads.inspector import Inspection
from mcdesk.problem.schema import VIEWS
from mcdesk.system_settings import THEMES

_RUN_COMMANDS = "run", "pause", "step", "stop", "more"
_INTEGRATING = ("estimate", "compare", "repeat")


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
        "Keep the points so far and add more. One more digit costs 100 times the points",
    ),
    "keep": _Command("&Keep Run…", "Ctrl+K", "bookmark-plus-outline"),
    "saved_runs": _Command("Sa&ved Runs", "Ctrl+Shift+K"),
    "sweep": _Command("S&weep…"),
    "settings": _Command("&Settings…", "Ctrl+,"),
    "lessons_page": _Command("&Lessons", "Ctrl+L"),
    "notes_page": _Command("&Notes", "Ctrl+T"),
    "problem_page": _Command("Pr&oblem", "Ctrl+E"),
    "present": _Command(
        "Present&ation Mode", "F11", "presentation", "Large type and heavy lines, and no form"
    ),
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
            list(_RUN_COMMANDS),
            [controls.step_menu, controls.more_menu],
            ["sweep"],
            ["keep", "saved_runs"],
        ],
        "&View": [
            ["lessons_page", "notes_page", "problem_page"],
            [f"{view}_tab" for view in VIEWS],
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


class Toolbar(QToolBar):
    """The toolbar, with the widget `middle` in its spare room."""

    def __init__(
        self, actions: Mapping[str, QAction], controls: RunControls, middle: QWidget
    ) -> None:
        super().__init__("Commands", movable=False, iconSize=QSize(20, 20))
        self.toggleViewAction().setVisible(False)
        for group in (("new", "open", "save"), ("undo", "redo")):
            self.addActions([actions[name] for name in group])
            self.addSeparator()
        self._editing, self._run = self.actions(), actions["run"]
        amounts = {"step": controls.step_menu, "more": controls.more_menu}
        for name in _RUN_COMMANDS:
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
        """Hide the editing buttons in presentation mode, to make room for the typeset problem."""
        for action in self._editing:
            self.removeAction(action)
        if not presenting:
            self.insertActions(self._run, self._editing)


class ProblemBanner(QWidget):
    """The typeset problem in the toolbar, in presentation mode. A lab shows the title instead."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self._document, self._is_presenting = document, False
        self.typeset, self.title = TypesetRow(), ignore_width(label(kind="title"))
        self.title.setIndent(24)
        self.setLayout(row(self.typeset, self.title))
        document.changed.connect(self.refresh)
        document.replaced.connect(self.typeset.clear)

    def present(self, presenting: bool) -> None:
        self._is_presenting = presenting
        # One height for every tab, so that the tabs do not move under the mouse.
        self.setMinimumHeight(self.typeset.sizeHint().height() * presenting)
        self.refresh()

    def show_inspection(self, inspection: Inspection) -> None:
        if inspection.typeset is not None:
            self.typeset.show_lines(inspection.typeset)

    def refresh(self) -> None:
        is_integrating = self._document.view in _INTEGRATING
        self.title.setText(self._document.draft.title[:200])
        self.title.setVisible(self._is_presenting and not is_integrating)
        self.typeset.setVisible(self._is_presenting and is_integrating)
