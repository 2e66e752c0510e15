"""Presentation mode: the full screen, large type, and only what a class needs to see."""

from PySide6.QtCore import QByteArray, QEvent, QObject, QRect, QSize, Qt
from PySide6.QtGui import QAction, QFontInfo, QKeyEvent
from PySide6.QtWidgets import QApplication, QMainWindow, QSplitter, QWidget
from shiboken6 import isValid

from mcdesk.gui.kit.theme import Theme
from mcdesk.gui.shell.sidebar import Sidebar
from mcdesk.gui.shell.toolbar import Toolbar
from mcdesk.gui.state.preferences import Preferences
from mcdesk.gui.views.tabs import Tabs

# A projector shows any number of pixels at the same size, so the type follows the screen.
# It grows a little less than the screen, as sharper type is easier to read.
_SCREEN, _TYPE, _GROWTH = QSize(1260, 768), 17.5, 0.7  # a screen, its type in pixels, and a power
_LEAST_SCALE = 1.1
_FULL_SCREEN = Qt.WindowState.WindowFullScreen


class Presentation(QObject):
    """The controller of presentation mode, and of the size of type in and out of it."""

    def __init__(
        self,
        window: QMainWindow,
        action: QAction,
        theme: Theme,
        preferences: Preferences,
        parts: tuple[Sidebar, Tabs, Toolbar],
    ) -> None:
        super().__init__(window)
        self._window, self._action, self._theme = window, action, theme
        self._preferences, self._parts, self._tabs = preferences, parts, parts[1]
        self._state, self._geometry = window.windowState(), QRect()
        self._splits: dict[QSplitter, QByteArray] = {}
        self._focused: QWidget | None = None
        action.setCheckable(True)
        action.toggled.connect(self._switch)
        preferences.changed.connect(self._size_type)
        window.installEventFilter(self)
        self._size_type()

    def _switch(self, is_on: bool) -> None:
        if is_on:
            self._enter()
        else:
            self._leave()

    def _enter(self) -> None:
        window = self._window
        self._state, self._geometry = window.windowState(), window.geometry()
        self._splits = {each: each.saveState() for each in window.findChildren(QSplitter)}
        self._focused = window.focusWidget()
        self._tabs.front.setFocus()  # or hiding the left column would pass the focus to a field
        window.setWindowState(self._state | _FULL_SCREEN)  # first, or the larger type would grow it
        self._place_without_manager(window.screen().geometry())
        self._arrange(True)

    def _leave(self) -> None:
        self._arrange(False)
        self._window.setWindowState(self._state)
        if self._state == Qt.WindowState.WindowNoState:
            self._window.setGeometry(self._geometry)
        self._place_without_manager(self._geometry)
        for splitter, state in self._splits.items():
            if isValid(splitter):  # a dialog's may have gone
                splitter.restoreState(state)
        if self._focused and isValid(self._focused) and self._focused.isVisible():
            self._focused.setFocus()

    def _place_without_manager(self, place: QRect) -> None:
        """Move the window, for an X server with no window manager. A manager would ignore this."""
        if QApplication.platformName() == "xcb" and (handle := self._window.windowHandle()):
            handle.setGeometry(place)

    def _arrange(self, is_on: bool) -> None:
        for bar in (self._window.menuBar(), self._window.statusBar()):
            bar.setVisible(not is_on)
        for part in self._parts:
            part.present(is_on)
        self._preferences.present(is_on)
        # The window must know its new least size before it is given its old geometry.
        QApplication.sendPostedEvents(None, QEvent.Type.LayoutRequest)

    def _size_type(self) -> None:
        scale, is_on = self._preferences.text_size / 100, self._action.isChecked()
        if is_on:
            screen = self._window.screen().size()
            ratio = min(screen.width() / _SCREEN.width(), screen.height() / _SCREEN.height())
            pixels = _TYPE * ratio**_GROWTH
            scale *= max(pixels / QFontInfo(QApplication.font()).pixelSize(), _LEAST_SCALE)
        self._theme.set_scale(scale, has_heavy_lines=is_on)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """Leave when the system ends the full screen, or at an Esc that nothing else has taken.

        While a run can be stopped, Esc is Stop's shortcut, and does not arrive here.
        """
        if event.type() == QEvent.Type.WindowStateChange and self._action.isChecked():
            if not self._window.windowState() & (_FULL_SCREEN | Qt.WindowState.WindowMinimized):
                self._action.setChecked(False)
        elif event.type() == QEvent.Type.KeyPress and _is_fresh_escape(event):
            self._action.setChecked(False)
        return False


def _is_fresh_escape(event: QEvent) -> bool:
    """Whether Esc has just been pressed. A held key may be the one that stopped a run."""
    return (
        isinstance(event, QKeyEvent)
        and event.key() == Qt.Key.Key_Escape
        and not event.isAutoRepeat()
    )
