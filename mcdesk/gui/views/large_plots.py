"""The large plot of the Result tab: one of several, chosen by the problem, a lesson or the user.

To add one, list a `LargePlot` in `views/output_plots.py` or `views/posterior_plots.py`.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QMenu, QStackedWidget, QTabBar, QWidget

from mcdesk.engine.snapshot import Snapshot
from mcdesk.gui.kit.layout import column, container, ignore_width, row
from mcdesk.gui.kit.widgets import attach_menu, tool_button, tooltip
from mcdesk.gui.plots.panel import restore_plots
from mcdesk.gui.state.draft import Draft
from mcdesk.results.outputs import Entry, has_distribution


class Shown(NamedTuple):
    """What the Result tab is showing."""

    snapshot: Snapshot | None
    output: str  # the name of the selected one; empty if there is none
    kind: str  # of that output, which is known before a run
    names: Sequence[str] = ()  # all that there are to select
    draft: Draft | None = None  # that was run; before a run, the last that could be read

    @property
    def is_posterior(self) -> bool:
        asked = self.snapshot.job.statement if self.snapshot else self.draft
        return bool(asked and asked.is_posterior and self.names)

    @property
    def has_states(self) -> bool:
        if self.snapshot:
            return bool(self.snapshot.job.statement.state)
        return bool(self.draft and self.draft.states)

    @property
    def has_integrand(self) -> bool:
        return bool(self.draft and self.draft.integrand.strip())

    @property
    def column_names(self) -> dict[str, str]:
        """The headings that the columns of matrices have in their files, as {"X[:, 1]": "age"}."""
        return {
            f"{data.key.strip()}[:, {number}]": heading
            for data in (self.draft.data if self.draft else ())
            if data.is_matrix and data.file
            for number, heading in enumerate(data.linked, start=1)
        }

    @property
    def is_quantity(self) -> bool:
        return bool(self.output) and has_distribution({"kind": self.kind})

    @property
    def entry(self) -> Entry:
        """The selected output's entry in the record. It is empty before a run."""
        return self.snapshot.record.outputs.get(self.output, {}) if self.snapshot else {}


class LargePlot(NamedTuple):
    """One choice for the large plot. It may be any widget, such as a card with a table."""

    key: str  # its name in a file's [estimate] table
    title: str
    tip: str
    make: Callable[[], QWidget]  # called when it is first shown, which keeps start-up short
    applies: Callable[[Shown], bool]
    show: Callable[[Any, Shown], None] | None = None  # called for each frame, while it is in front
    leads: Callable[[Shown], bool] = lambda _: False  # whether it is shown without being asked for


class LargePlots(QWidget):
    """The large plot, under a bar of those that apply. With only one, there is no bar.

    The tabs that have no room are in a menu.
    """

    made = Signal(QWidget)
    picked = Signal()  # by the user

    def __init__(self, plots: Sequence[LargePlot]) -> None:
        super().__init__()
        self._plots = {plot.key: plot for plot in plots}
        self._widgets: dict[str, QWidget] = {}
        self.wanted = ""  # it is shown whenever it applies
        self.key = ""  # of the one in front
        self.bar = QTabBar(drawBase=False, expanding=False)
        self.bar.setAccessibleName("Large plot")
        self.bar.setProperty("kind", "plots")
        self.bar.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.bar.currentChanged.connect(self._pick)
        self._stack = QStackedWidget()
        self.more = tool_button("chevron-down", "More plots", "The other plots.", "More")
        attach_menu(self.more, self._list_others)
        more = column(self.more, margins=(0, 0, 0, 4))  # level with the tabs' titles
        self._top = ignore_width(container(row(self.bar, more, None, spacing=0)))
        self.setLayout(column(self._top, self._stack, spacing=0, stretch=self._stack))

    @property
    def offered(self) -> list[str]:
        """The keys of the plots that apply."""
        return [self.bar.tabData(index) for index in range(self.bar.count())]

    def widget(self, key: str) -> QWidget:
        if key not in self._widgets:
            self._widgets[key] = made = self._plots[key].make()
            self._stack.addWidget(made)
            self.made.emit(made)
        return self._widgets[key]

    def retitle(self, key: str, title: str) -> None:
        self._plots[key] = self._plots[key]._replace(title=title)

    def _pick(self, index: int) -> None:
        self.wanted = self.bar.tabData(index)
        self.picked.emit()

    def _list_others(self, menu: QMenu) -> None:
        for index, key in enumerate(self.offered):
            if not self.bar.isTabVisible(index):
                action = menu.addAction(self._plots[key].title)
                action.setToolTip(tooltip(self._plots[key].tip))
                action.triggered.connect(lambda _=False, index=index: self._pick(index))

    def draw(self, shown: Shown) -> None:
        plots = [plot for plot in self._plots.values() if plot.applies(shown)]
        keys = [plot.key for plot in plots]
        leading = next((plot.key for plot in plots if plot.leads(shown)), keys[0])
        before, self.key = self.key, self.wanted if self.wanted in keys else leading
        self._fill_bar(plots)
        if self._stack.indexOf(front := self.widget(self.key)) < 0:  # it was a small plot
            self._stack.addWidget(front)
        if show := self._plots[self.key].show:
            show(front, shown)
        if self.key != before or self._stack.currentWidget() is not front:
            self._stack.setCurrentWidget(front)
            restore_plots(self._stack)

    def _fill_bar(self, plots: Sequence[LargePlot]) -> None:
        bar = self.bar
        with QSignalBlocker(bar):
            listed = [(bar.tabData(index), bar.tabText(index)) for index in range(bar.count())]
            if listed != [(plot.key, plot.title) for plot in plots]:
                while bar.count():
                    bar.removeTab(0)
                for index, plot in enumerate(plots):
                    bar.setTabData(bar.addTab(plot.title), plot.key)
                    bar.setTabToolTip(index, tooltip(plot.tip))
        for part in (bar, self._top):
            part.setVisible(len(plots) > 1)
        self._fit_bar()

    def resizeEvent(self, event: QResizeEvent) -> None:
        if self.key:
            self._fit_bar()

    def _fit_bar(self) -> None:
        """Show the tab in front, and as many of the first others as have room."""
        bar, front = self.bar, self.offered.index(self.key)
        widths = [bar.tabSizeHint(index).width() for index in range(bar.count())]
        is_crowded = sum(widths) > self.width()
        room = self.width() - widths[front] - is_crowded * self.more.sizeHint().width()
        with QSignalBlocker(bar):
            for index, width in enumerate(widths):
                room -= width * (index != front)
                if bar.isTabVisible(index) != (is_shown := index == front or room >= 0):
                    bar.setTabVisible(index, is_shown)
                    bar.updateGeometry()
            bar.setCurrentIndex(front)
        self.more.setVisible(is_crowded)
