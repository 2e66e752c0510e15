"""The left column beside the tabs, and the memory of where every divider stood."""

from PySide6.QtCore import QSettings, QSize, Qt
from PySide6.QtWidgets import QSplitter, QWidget

from mcdesk.gui.shell.side import Side
from mcdesk.gui.state.settings import store_state, stored_state
from mcdesk.gui.views.tabs import Tabs

_COLUMN, _ROOMY = 390, 720  # pixels; the latter is the least that tabs are left by a second column


class Columns(QSplitter):
    def __init__(self, side: Side, tabs: Tabs, settings: QSettings) -> None:
        super().__init__(childrenCollapsible=False)
        self.setObjectName("window")
        self._side, self._tabs, self._settings = side, tabs, settings
        self.addWidget(side)
        self.addWidget(tabs)
        self.setContentsMargins(8, 4, 8, 0)
        self.setStretchFactor(1, 1)
        side.widened.connect(self._widen_side)

    def _widen_side(self, columns: int) -> None:
        whole = self.window().width()
        has_room = whole - _COLUMN * columns > _ROOMY
        width = _COLUMN * columns if has_room else min(_COLUMN, whole * 9 // 25)
        self.setSizes([width, max(whole - width, 1)])

    def reset(self) -> None:
        self._side.both.setChecked(False)
        self._widen_side(1)
        for view in self._tabs.views.values():
            view.reset_layout()

    def restore(self, window: QWidget) -> None:
        room = window.screen().availableSize()
        window.resize((room * 0.92).boundedTo(QSize(1440, 900)))
        self.reset()
        if geometry := stored_state(self._settings, "geometry"):
            window.restoreGeometry(geometry)
        elif room.height() < 900:
            window.setWindowState(Qt.WindowState.WindowMaximized)
        for part in window.findChildren(QSplitter):
            if state := stored_state(self._settings, f"split/{part.objectName()}"):
                part.restoreState(state)

    def save(self, window: QWidget) -> None:
        store_state(self._settings, "geometry", window.saveGeometry())
        self._side.both.setChecked(False)
        for part in window.findChildren(QSplitter):
            store_state(self._settings, f"split/{part.objectName()}", part.saveState())
