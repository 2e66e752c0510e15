"""The toolbar."""

from collections.abc import Mapping

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction, QResizeEvent
from PySide6.QtWidgets import QMenu, QMenuBar, QSizePolicy, QToolBar, QToolButton, QWidget

from mcdesk.gui.kit import theme
from mcdesk.gui.kit.widgets import attach_menu, label, tool_button, tooltip
from mcdesk.gui.shell.actions import RUN_COMMANDS
from mcdesk.gui.shell.run_controls import RunControls
from mcdesk.gui.views.tabs import Tabs

_ICON_SIZE = 20
_LINES_FOR_NAMES = 58  # the width, in heights of a line of text
_ALWAYS_NAMED = "run", "step"
_TABS = "estimate", "compare", "repeat"
_Style = Qt.ToolButtonStyle


class Toolbar(QToolBar):
    """The toolbar. In presentation mode it also stands in for the menu bar and the tab bar."""

    def __init__(
        self, actions: Mapping[str, QAction], controls: RunControls, tabs: Tabs, menus: QMenuBar
    ) -> None:
        super().__init__("Commands", movable=False)
        self.toggleViewAction().setVisible(False)
        self._actions, self._tabs, self._menus = actions, tabs, menus
        self._is_presenting = False
        self._editing = [actions["new"], actions["open"], actions["save"], self._separator()]
        self._editing += [actions["undo"], actions["redo"], self._separator()]
        self._presenting = [*self._add_tab_buttons(), self.addSeparator()]
        self._add_run_buttons(controls)
        self.addSeparator()
        self._pace = self.addWidget(label(" Pace ", "muted"))
        self.addWidget(controls.pace)
        spare = QWidget()
        spare.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self.addWidget(spare)
        tip = "Show this part of the tab, or give its room to the plots."
        self.optional = self.addAction("")
        self.optional.triggered.connect(tabs.present_optional)
        self.optional.setCheckable(True)
        self.optional.setToolTip(tooltip(tip))
        self.menu = tool_button("menu", "Menus", "All the commands of the menu bar.", "Menu")
        attach_menu(self.menu, self._list_menus)
        self._presenting.append(self.addWidget(self.menu))
        self.addActions([actions["present"], actions["help"]])
        tabs.chosen.connect(self._show_tab)
        self.present(False)
        self.restyle()

    def _separator(self) -> QAction:
        made = QAction(self)
        made.setSeparator(True)
        return made

    def _add_tab_buttons(self) -> list[QAction]:
        self.tab_buttons = {name: QToolButton() for name in (*_TABS, "labs")}
        for index, (name, button) in enumerate(self.tab_buttons.items()):
            button.setCheckable(True)
            button.setProperty("kind", "tab")
            button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
            button.setToolTip(self._tabs.pages.tabToolTip(index))
            if name in _TABS:
                button.clicked.connect(self._actions[f"{name}_tab"].trigger)
                button.clicked.connect(self._show_tab)
            else:
                button.setMenu(self._tabs.labs_menu)
                button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        return [*map(self.addWidget, self.tab_buttons.values())]

    def _add_run_buttons(self, controls: RunControls) -> None:
        amounts = {"step": controls.step_menu, "more": controls.more_menu}
        for name in RUN_COMMANDS:
            self.addAction(self._actions[name])
            button = self._button(name)
            button.setProperty("kind", "primary" if name == "run" else "")
            if name in amounts:
                button.setMenu(amounts[name])
                button.setPopupMode(QToolButton.ToolButtonPopupMode.MenuButtonPopup)

    def _button(self, name: str) -> QToolButton:
        button = self.widgetForAction(self._actions[name])
        assert isinstance(button, QToolButton)
        return button

    def _show_tab(self) -> None:
        pages = self._tabs.pages
        for index, button in enumerate(self.tab_buttons.values()):
            button.setText(pages.tabText(index))
            button.setChecked(index == pages.currentIndex())
        if part := self._tabs.front.optional:
            self.optional.setText(part.name)
            self.optional.setChecked(part.is_presented)
        self.optional.setVisible(self._is_presenting and part is not None)

    def _list_menus(self, menu: QMenu) -> None:
        menu.addActions(self._menus.actions())

    def present(self, presenting: bool) -> None:
        """Exchange the editing buttons for the tabs and the menus, or back."""
        for action in self._editing:
            self.removeAction(action)  # to hide it would also disable its shortcut
        if not presenting:
            self.insertActions(self._actions["run"], self._editing)
        for action in self._presenting:
            action.setVisible(presenting)
        self._pace.setVisible(not presenting)
        self._is_presenting = presenting
        self._show_tab()
        self._name_buttons()

    def _name_buttons(self) -> None:
        """Show only the icons of the rarer commands, where there is no room for their names."""
        is_narrow = self.width() < _LINES_FOR_NAMES * self.fontMetrics().height()
        for name in RUN_COMMANDS:
            is_named = name in _ALWAYS_NAMED or not (self._is_presenting or is_narrow)
            style = _Style.ToolButtonTextBesideIcon if is_named else _Style.ToolButtonIconOnly
            self._button(name).setToolButtonStyle(style)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._name_buttons()

    def restyle(self) -> None:
        self._name_buttons()
        self.setIconSize(QSize(_ICON_SIZE, _ICON_SIZE) * theme.scale())
