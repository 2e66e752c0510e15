"""The keyboard's way through the window: the order of Tab, and jumps between the parts."""

from collections.abc import Sequence

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QAbstractSlider, QMainWindow, QWidget

from mcdesk.gui.kit.layout import stops_in
from mcdesk.gui.plots.panel import PlotPanel
from mcdesk.gui.shell.sidebar import Sidebar
from mcdesk.gui.views.tabs import Tabs

_FORWARD, _BACK = Qt.FocusReason.TabFocusReason, Qt.FocusReason.BacktabFocusReason
_HINT = "Ctrl+J goes to the next part of the window. Ctrl+G goes to the plot."
_HINT_MILLISECONDS = 4000


class FocusOrder(QObject):
    """The mover of the focus. Qt's own order is that in which the widgets were made.

    The parts are the left column, the sliders, the tabs and the toolbar. The sliders come second,
    as the notes ask the reader to move them. Within a part, the order is that on screen.
    """

    def __init__(self, window: QMainWindow, sidebar: Sidebar, tabs: Tabs, toolbar: QWidget) -> None:
        super().__init__(window)
        self._window, self._sidebar, self._tabs, self._toolbar = window, sidebar, tabs, toolbar
        window.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """Name the shorter ways after each Tab. Its release comes here from any widget."""
        is_tab = isinstance(event, QKeyEvent) and event.key() == Qt.Key.Key_Tab
        if is_tab and event.type() == QEvent.Type.KeyRelease:
            self._show_hint()
        return False

    def _show_hint(self) -> None:
        if not isinstance(self._window.focusWidget(), PlotPanel):  # which names its own keys
            hint = _HINT + " Ctrl+D goes to the slider." * bool(self._sliders)
            self._window.statusBar().showMessage(hint, _HINT_MILLISECONDS)

    def _stops(self) -> list[QWidget]:
        parts = self._sidebar, self._tabs.sliders, self._tabs, self._toolbar, self._window
        return list(dict.fromkeys(stop for part in parts for stop in stops_in(part)))

    def tab(self, forward: bool) -> bool:
        """Move the focus to the next or the previous stop, and return whether there is one."""
        return self._move_among(self._stops(), forward)

    def next_part(self, forward: bool = True) -> None:
        """Move the focus to the main widget of the next or the previous part."""
        pages = (next(stops_in(page), None) for page in self._sidebar.shown_pages)
        bars = self._tabs.pages.tabBar(), self._toolbar
        firsts = *pages, *self._sliders[:1], *(next(stops_in(bar), None) for bar in bars)
        wanted = {*firsts, *self._plots[:1]}
        self._move_among([stop for stop in self._stops() if stop in wanted], forward)

    def go_to_slider(self) -> None:
        """Focus the first slider, or from a slider the next."""
        self._cycle(self._sliders)

    def go_to_plot(self) -> None:
        """Focus the largest plot, or from a plot the next."""
        self._cycle(self._plots)

    @property
    def _sliders(self) -> list[QWidget]:
        stops = (stop for stop in self._stops() if isinstance(stop, QAbstractSlider))
        return [stop for stop in stops if self._tabs.isAncestorOf(stop)]

    @property
    def _plots(self) -> list[QWidget]:
        plots: list[QWidget] = [stop for stop in self._stops() if isinstance(stop, PlotPanel)]
        return sorted(plots, key=lambda plot: -plot.width() * plot.height())

    def _cycle(self, widgets: Sequence[QWidget]) -> None:
        focused = self._window.focusWidget()
        if widgets:
            index = widgets.index(focused) + 1 if focused in widgets else 0
            widgets[index % len(widgets)].setFocus(_FORWARD)

    def _move_among(self, wanted: Sequence[QWidget], forward: bool) -> bool:
        """Focus the first of the wanted stops that follows the focus, or that precedes it."""
        stops, focused = self._stops()[:: 1 if forward else -1], self._window.focusWidget()
        place = _place_of(focused, stops)
        following = (stop for stop in stops[place + 1 :] + stops[: place + 1] if stop in wanted)
        if found := next(following, None):
            found.setFocus(_FORWARD if forward else _BACK)
        return found is not None


def _place_of(focused: QWidget | None, stops: list[QWidget]) -> int:
    """Return the index of the focused stop. If it is no stop, that before the nearest stop."""
    if focused in stops:
        return stops.index(focused)
    while focused is not None:
        for index, stop in enumerate(stops):
            if focused is stop or focused.isAncestorOf(stop):
                return index - 1
        focused = focused.parentWidget()
    return -1
