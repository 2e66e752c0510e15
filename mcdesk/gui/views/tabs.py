"""The part of the window to the right of the form."""

from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtCore import QEvent, QObject, QSignalBlocker, QSize, Qt, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent
from PySide6.QtWidgets import QMenu, QStackedWidget, QTabWidget, QWidget

from mcdesk.gui.kit import theme
from mcdesk.gui.kit.layout import column
from mcdesk.gui.kit.widgets import is_enter, label, set_message, tooltip
from mcdesk.gui.labs.chains.view import ChainsView
from mcdesk.gui.labs.dimensions import DimensionsView
from mcdesk.gui.labs.filter.view import FilterView
from mcdesk.gui.labs.generators import GeneratorsView
from mcdesk.gui.labs.samplers import SamplersView
from mcdesk.gui.sliders.strip import SliderStrip
from mcdesk.gui.state.comparison import candidates_of, title_of
from mcdesk.gui.state.document import Document
from mcdesk.gui.state.history import History
from mcdesk.gui.threads.backend import Backend, Task
from mcdesk.gui.threads.inspector import Inspection
from mcdesk.gui.views.base import View
from mcdesk.gui.views.compare import CompareView
from mcdesk.gui.views.estimate import EstimateView
from mcdesk.gui.views.repeat import RepeatView
from mcdesk.gui.views.stage import ProblemBanner
from mcdesk.results.tables import Records

_TIPS = {
    "estimate": "One run of the method in the form.",
    "compare": "Several methods or proposals on the same number of points.",
    "repeat": "Many independent runs: how often does the interval contain the true value?",
    "samplers": "How uniform numbers become draws from a distribution.",
    "generators": "Where the uniform numbers come from, and how a generator can fail.",
    "dimensions": "Grids against random and Sobol points, as the dimension grows.",
    "chains": "Markov chains on a target of two variables, one step at a time.",
    "filter": "A particle filter on the problem's states: predict, weigh and resample.",
}
_TITLES = {"estimate": "Result", "compare": "Compare", "repeat": "Repeat"}
_LABS: dict[str, Callable[[Document, Task[Any]], View[Any]]] = {
    "samplers": SamplersView,
    "generators": GeneratorsView,
    "dimensions": DimensionsView,
    "chains": ChainsView,
    "filter": FilterView,
}
_LABS_TIP = "Five labs: samplers, generators, dimensions, chains and filter."


class _TabWidget(QTabWidget):
    """A QTabWidget that does not repaint the whole page whenever a label on it changes."""

    _needs: tuple[QSize, QSize] | None = None

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.LayoutRequest:
            before, self._needs = self._needs, (self.minimumSizeHint(), self.tabBar().sizeHint())
            if before == self._needs:
                return True
        return super().event(event)


class Tabs(QWidget):
    """The tabs, with the notices above them and the sliders below.

    A lab is built when it is first wanted, so that the window starts sooner.
    """

    chosen = Signal(str)
    built = Signal(View)  # a lab, which is now in `views`
    slid = Signal(object)  # these two are passed on from every view
    export_wanted = Signal(Records)

    def __init__(self, document: Document, backend: Backend, *notices: QWidget) -> None:
        super().__init__()
        self._document, self._backend, self.history = document, backend, History(self, document)
        self.estimate = EstimateView(document, backend.estimate, backend.sweep)
        self.sliders = SliderStrip(document)
        self.compare = CompareView(document, backend.compare, self.history, backend.estimate)
        self.repeat = RepeatView(document, backend.repeat)
        self._is_presenting = False
        self.views: dict[str, View[Any]] = {}  # those that have been built
        self.notice, self.pages = label(kind="error", wrap=True), _TabWidget(documentMode=True)
        self.pages.tabBar().setDrawBase(False)
        self.pages.tabBar().setFocusPolicy(Qt.FocusPolicy.StrongFocus)  # so that F1 follows a click
        self.pages.setAccessibleName("Views")
        self._labs, self.labs_menu = QStackedWidget(), QMenu("Labs", self, toolTipsVisible=True)
        for index, name in enumerate(_TIPS):
            tip = tooltip(f"{_TIPS[name]} (Ctrl+{index + 1})")
            if name in _TITLES:
                self._add(name, view := getattr(self, name))
                self.pages.setTabToolTip(self.pages.addTab(view, _TITLES[name]), tip)
            else:
                action = self.labs_menu.addAction(name.title(), partial(self.show_view, name))
                action.setToolTip(tip)
        self._labs_index = self.pages.addTab(self._labs, "Labs ▾")
        self.pages.setTabToolTip(self._labs_index, tooltip(_LABS_TIP))
        self.pages.tabBar().installEventFilter(self)
        self.banner = ProblemBanner(document, self.estimate.stage)
        self.chosen.connect(self.banner.refresh)
        above = *notices, self.compare.runs.notice, self.notice, self.banner
        self.setLayout(column(*above, self.pages, self.sliders, stretch=self.pages))

        self.pages.currentChanged.connect(self._changed)
        self.sliders.slid.connect(self.slid)
        self.sliders.sweep_wanted.connect(lambda: self.show_view("estimate"))
        self.sliders.sweep_wanted.connect(self.estimate.sweep)
        self.compare.page_chosen.connect(self._changed)
        document.replaced.connect(self._opened)
        document.changed.connect(lambda: self.show_error(""))
        backend.estimate.changed.connect(self._remember_estimate)
        backend.compare.changed.connect(self._remember_comparison)

    def _add(self, name: str, view: View[Any]) -> None:
        self.views[name] = view
        view.slid.connect(self.slid)
        view.export_wanted.connect(self.export_wanted)

    def view(self, name: str) -> View[Any]:
        """Return a tab's view. A lab is built if it is not there yet."""
        if name not in self.views:
            self._add(name, lab := _LABS[name](self._document, self._backend.tasks[name]))
            self._labs.addWidget(lab)
            lab.ensurePolished()
            theme.restyle_within(lab)  # it has the window's fonts only now
            self._show_optional_parts()
            self.built.emit(lab)
        return self.views[name]

    def show_timings(self, are_shown: bool) -> None:
        for view in (self.estimate, self.compare):
            view.shows_timings = are_shown
            view.refresh()

    def present(self, presenting: bool) -> None:
        """In presentation mode the toolbar chooses the tab, and the typeset problem is shown."""
        self.pages.tabBar().setHidden(presenting)
        self.banner.present(presenting)
        self._is_presenting = presenting
        self._show_optional_parts()

    def present_optional(self, is_shown: bool) -> None:
        """Choose whether the tab in front shows its optional part in presentation mode."""
        if part := self.front.optional:
            part.is_presented = is_shown
        self._show_optional_parts()

    def _show_optional_parts(self) -> None:
        for view in self.views.values():
            if view.optional:
                view.show_optional(view.optional.is_presented or not self._is_presenting)

    def show_inspection(self, inspection: Inspection) -> None:
        self.banner.show_inspection(inspection)
        for view in self.views.values():
            view.show_inspection(inspection)

    def show_error(self, text: str) -> None:
        """Show an error above the tabs until the next edit. An empty text hides it."""
        set_message(self.notice, text)

    @property
    def front(self) -> View[Any]:
        """The view in front, which may be a page within a tab."""
        view = self.view(self._document.view)
        return self.compare.runs if view is self.compare and self.compare.shows_runs else view

    def show_runs(self) -> None:
        self.compare.show_runs()
        self.show_view("compare")

    def show_view(self, name: str) -> None:
        before, view = self._in_front, self.view(name)
        with QSignalBlocker(self.pages):
            if name not in _TITLES:
                self._labs.setCurrentWidget(view)
            self.pages.setCurrentWidget(view if name in _TITLES else self._labs)
        if name != before:
            self._changed()

    @property
    def _in_front(self) -> str:
        page = self.pages.currentWidget()
        if page is self._labs and not self._labs.count():  # the arrow keys have led to their tab
            self.view(next(iter(_LABS)))
        front = self._labs.currentWidget() if page is self._labs else page
        return next(name for name, view in self.views.items() if view is front)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """Open the menu of labs at a click on their tab, or at Down, Space or Enter on it."""
        bar, is_asked = self.pages.tabBar(), False
        if isinstance(event, QMouseEvent) and event.type() == QEvent.Type.MouseButtonPress:
            is_asked = bar.tabAt(event.position().toPoint()) == self._labs_index
        elif isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress:
            opens = is_enter(event) or event.key() in (Qt.Key.Key_Down, Qt.Key.Key_Space)
            is_asked = opens and bar.currentIndex() == self._labs_index
        if is_asked:
            bar.setFocus()
            self.labs_menu.popup(bar.mapToGlobal(bar.tabRect(self._labs_index).bottomLeft()))
        return is_asked

    def _changed(self) -> None:
        self._document.view = name = self._in_front
        lab = "" if name in _TITLES else f": {name.title()}"
        self.pages.setTabText(self._labs_index, f"Labs{lab} ▾")
        self.sliders.refresh()
        self.chosen.emit(self._document.view)

    def _opened(self) -> None:
        self.show_view(self._document.view)

    def _remember_estimate(self) -> None:
        task = self._backend.estimate
        if task.draft and task.snapshot and task.snapshot.stopped and not task.started_by_slider:
            self.history.add(title_of(task.draft.method), task.draft, task.snapshot)

    def _remember_comparison(self) -> None:
        task = self._backend.compare
        if task.draft and task.snapshot and task.snapshot.stopped and not task.started_by_slider:
            rows = task.snapshot.entrants
            for candidate, row in zip(candidates_of(task.draft), rows, strict=True):
                if row.snapshot:
                    self.history.add(*candidate, row.snapshot)
