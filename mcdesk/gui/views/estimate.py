"""The Estimate tab: the result, its warnings, and a grid of four plots."""

from collections.abc import Sequence
from dataclasses import replace

from PySide6.QtCore import QEvent, QObject, QSignalBlocker, Signal
from PySide6.QtWidgets import QSplitter, QStackedWidget, QWidget

from mcdesk.diagnostics.base import Remedy
from mcdesk.engine.snapshot import Snapshot
from mcdesk.engine.sweep import Profile
from mcdesk.gui.export.buttons import export_button
from mcdesk.gui.kit.layout import Card, column, row
from mcdesk.gui.kit.table import Cell, Table
from mcdesk.gui.kit.warning_list import WarningList
from mcdesk.gui.kit.widgets import Picker, label, tool_button, tooltip
from mcdesk.gui.plots.convergence import ConvergencePlot
from mcdesk.gui.plots.histogram import HistogramPlot
from mcdesk.gui.plots.panel import PlotPanel, allow_enlarging, restore_plots
from mcdesk.gui.plots.points import PointsPlot
from mcdesk.gui.plots.preview import PreviewPlot
from mcdesk.gui.sliders.sweep import SweepController
from mcdesk.gui.state.document import Document
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.threads.backend import Task
from mcdesk.gui.threads.inspector import Inspection
from mcdesk.gui.threads.player import State
from mcdesk.gui.views.base import View, visible_diagnoses
from mcdesk.gui.views.result_card import ResultCard
from mcdesk.results.facts import Listing, listings
from mcdesk.results.tables import Records
from mcdesk.results.warnings import Plot

_LONG_SECONDS, _POINTS_SECONDS = 1.0, 0.3
_LEAST_SIZE = 480, 120  # pixels; the plots' own would push the window off a small screen
_LINES_FOR_TWO_ROWS = 24  # of text


class EstimateView(View[Snapshot]):
    """The tab of a single run. The preview follows the form; all else shows the run."""

    remedied = Signal()  # a remedy has changed the form, which should now run again

    def __init__(self, document: Document, task: Task[Snapshot], sweep: Task[Profile]) -> None:
        super().__init__(document, task)
        self.warnings = WarningList()
        self.warnings.plot_wanted.connect(self.show_plot)
        self.warnings.remedy_chosen.connect(self._apply_remedy)
        self.to_table = tool_button("table", "Show the table", "Show the run's table.", "Table")
        self.convergence, self.preview = ConvergencePlot(), PreviewPlot(self.to_table)
        self.histogram, self.points, self.listing = HistogramPlot(), PointsPlot(), ListingCard()
        # A run's table takes the preview's place, until the form changes.
        self._upper_right, self._prefers_table = QStackedWidget(), True
        self._upper_right.addWidget(self.preview)
        self._upper_right.addWidget(self.listing)
        self.to_table.clicked.connect(lambda: self._prefer_table(True))
        self.listing.to_preview.clicked.connect(lambda: self._prefer_table(False))
        # A sweep takes the place of the points.
        self.sweeping = SweepController(self, document, sweep, task)
        self._lower_right = QStackedWidget()
        self._lower_right.addWidget(self.points)
        self._lower_right.addWidget(self.sweeping.plot)
        self.sweeping.slid.connect(self.slid)
        sweep.changed.connect(self.refresh)
        cells = self.convergence, self._upper_right, self.histogram, self._lower_right
        self.grid = PlotGrid(self, *cells)
        self.result = ResultCard(self.badge, self.grid.others)
        parts = self.result, self.failure, self.warnings, self.grid.rows
        self.setLayout(column(*parts, spacing=6, stretch=self.grid.rows))

        self._choices = PlotChoices(self)
        self._latest: Inspection | None = None
        self._previewed: Inspection | None = None
        self._readable: Inspection | None = None
        self._of_run: Inspection | None = None
        document.replaced.connect(lambda: self.show_inspection(Inspection(Draft(), labels=("x",))))

    def sweep(self, name: str) -> None:
        self.grid.bring_forward(self.sweeping.plot)
        self.sweeping.begin(name)

    def show_plot(self, name: Plot) -> None:
        """Enlarge a plot; or, if it is enlarged already, show all plots again."""
        plots = {"convergence": self.convergence, "preview": self.preview, "points": self.points}
        plot = plots.get(name, self.histogram)  # which shows the "tail" and the "weights"
        was_alone = plot.enlarge.isChecked()
        self.grid.bring_forward(plot)
        if plot is self.points:
            self.sweeping.task.discard()
        if plot is self.histogram:
            self.histogram.show_subject(name)
        self._prefer_table(self._prefers_table and name != "preview")
        plot.enlarge.setChecked(not was_alone)
        plot.unzoom()

    def _apply_remedy(self, remedy: Remedy) -> None:
        restore_plots(self.grid.rows)
        self.document.edit(self.document.draft.with_remedy(remedy))
        self.remedied.emit()

    def reset_layout(self) -> None:
        self.grid.bring_forward(self.convergence)
        super().reset_layout()

    def show_inspection(self, inspection: Inspection) -> None:
        self._latest = inspection
        self._inspection_of_run()
        self.refresh()

    def _prefer_table(self, preferred: bool) -> None:
        self._prefers_table = preferred
        self.refresh()

    def draw(self) -> None:
        if self._latest and self._latest is not self._previewed:
            self._previewed = self._latest
            self.preview.show_inspection(self._latest)
        snapshot, state, shown = self.task.snapshot, self.task.state, self._inspection_of_run()
        diagnoses = visible_diagnoses(snapshot, state)
        is_current = shown and not self.stale and shown.draft.same_run(self.document.draft)
        listed = shown.with_remedies(diagnoses) if shown and is_current else list(diagnoses)
        self.warnings.show_diagnoses(listed, not self.stale)
        doubted = any(each.doubts for each in diagnoses)
        busy = state in (State.RUNNING, State.PAUSED)
        self.result.show_result(snapshot, shown, self.stale, busy, doubted)
        self.convergence.doubted = doubted
        for plot in (self.convergence, self.histogram):
            plot.show_data(shown, snapshot)
        if not (state is State.RUNNING and _is_too_soon(self.points.snapshot, snapshot)):
            self.points.show_data(shown, snapshot)
        lower_right = self.sweeping.plot if self.sweeping.is_shown else self.points
        self._lower_right.setCurrentWidget(lower_right)
        self.sweeping.draw()
        self._choices.show_draft()
        tables = listings(snapshot.record.details) if snapshot and not self.stale else []
        self.to_table.setVisible(bool(tables))
        is_listed = tables and self._prefers_table and not self.preview.enlarge.isChecked()
        self._upper_right.setCurrentWidget(self.listing if is_listed else self.preview)
        if tables:
            self.listing.show_listings(tables)

    def records(self) -> list[Records]:
        return [self.sweeping.plot.records()] if self.sweeping.is_shown else []

    def _inspection_of_run(self) -> Inspection | None:
        """Return the inspection of the problem that was run, or of the form before a run."""
        latest, run = self._latest, self.task.draft if self.task.snapshot else None
        if latest and latest.labels:
            self._readable = latest
        if run is None:
            if self._readable and self._readable is not latest:  # the form has become unreadable
                return replace(self._readable, exact=None, reference=None)
            return self._readable
        for found in (self._readable, self._of_run):
            if found and found.draft.mathematics == run.mathematics:
                self._of_run = found
                return found
        return None  # the run was quicker than its inspection


def _is_too_soon(shown: Snapshot | None, latest: Snapshot | None) -> bool:
    """Whether a long run's points were drawn a moment ago. Drawing them is slow."""
    before, now = (each.record.seconds if each else 0.0 for each in (shown, latest))
    return _LONG_SECONDS < before <= now < before + _POINTS_SECONDS


class PlotGrid(QObject):
    """Four cells of plots in two rows. A low window shows one row at a time."""

    def __init__(self, view: EstimateView, *cells: QWidget) -> None:
        super().__init__(view)
        self._is_low = False
        self._upper = view.split("upper", {cells[0]: 5900, cells[1]: 4100})
        self._lower = view.split("lower", {cells[2]: 5000, cells[3]: 5000})
        self.rows = view.split("rows", {self._upper: 4900, self._lower: 5100}, vertical=True)
        self.rows.setMinimumSize(*_LEAST_SIZE)
        self.rows.installEventFilter(self)
        self._front = self._upper
        tip = "There is room for only two plots. Show the other two."
        self.others = tool_button("swap-vertical", "Other plots", tip, "Other plots")
        self.others.clicked.connect(self._swap)
        self.others.hide()
        allow_enlarging(self.rows)
        self._plots = self.rows.findChildren(PlotPanel)
        for plot in self._plots:
            plot.enlarge.toggled.connect(self._arrange)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            is_low = self.rows.height() < _LINES_FOR_TWO_ROWS * self.rows.fontMetrics().height()
            if is_low != self._is_low:
                self._is_low = is_low
                self._arrange()
        return False

    def bring_forward(self, plot: QWidget) -> None:
        self._show_row(self._upper if self._upper.isAncestorOf(plot) else self._lower)

    def _show_row(self, pair: QSplitter) -> None:
        self._front = pair
        restore_plots(self.rows)
        self._arrange()

    def _swap(self) -> None:
        self._show_row(self._lower if self._front is self._upper else self._upper)

    def _arrange(self) -> None:
        if not any(plot.enlarge.isChecked() for plot in self._plots):
            for pair in (self._upper, self._lower):
                pair.setVisible(not self._is_low or pair is self._front)
        self.others.setVisible(self._is_low)


class ListingCard(Card):
    """A card with the tables among a result's details, such as its strata or its posterior."""

    def __init__(self) -> None:
        super().__init__()
        self._listings: Sequence[Listing] = ()
        self.heading, self.table = label(kind="heading"), Table("Details of the run")
        self.heading.setMinimumHeight(26)
        self.choice = Picker("Table", "Which table to show.")
        self.choice.activated.connect(lambda: self.show_listings(self._listings))
        tip = "Show the curves of the problem in the form."
        self.to_preview = tool_button("chart-bell-curve", "Show the preview", tip, "Preview")
        self.export = export_button(self.table, "the run's table", "Save it as CSV, or copy it.")
        top = row(self.heading, None, self.choice, self.to_preview, self.export)
        self.setLayout(column(top, self.table, spacing=2, margins=(10, 6, 6, 4)))

    def show_listings(self, listings: Sequence[Listing]) -> None:
        self._listings = listings
        self.choice.set_choices({each.title: each.title for each in listings}, listings[0].title)
        self.choice.setVisible(len(listings) > 1)
        title, meaning, headings, rows, _ = listings[self.choice.currentIndex()]
        self.heading.setText(title)
        self.heading.setToolTip(tooltip(meaning))
        self.table.fill(dict.fromkeys(headings, meaning), [[*map(Cell, row)] for row in rows])


class PlotChoices(QObject):
    """The link between the plots' choices and the file's [estimate] table.

    Only a problem with notes records the choices, so that a look at another plot is no edit.
    """

    def __init__(self, view: EstimateView) -> None:
        super().__init__(view)
        document, convergence, histogram = view.document, view.convergence, view.histogram
        self._document, self._convergence, self._histogram = document, convergence, histogram
        self._applied: object = None
        convergence.mode.activated.connect(self._record)
        histogram.subject.activated.connect(self._record)
        histogram.log.clicked.connect(self._record)
        document.replaced.connect(self._forget)

    def _forget(self) -> None:
        self._applied = None

    def _record(self) -> None:
        if self._document.draft.notes:
            mode, subject = self._convergence.mode, self._histogram.subject
            draft = self._document.draft.with_view(
                "estimate",
                convergence=mode.key if mode.currentIndex() else "",
                histogram="" if subject.key[-1:].isdigit() else subject.key,
                log=self._histogram.log.isChecked() or "",
            )
            self._applied = draft.views["estimate"], subject.itemData(0), subject.count()
            self._document.edit(draft)

    def show_draft(self) -> None:
        """Apply the table, if it or the histogram's list of subjects has changed."""
        table = self._document.draft.views.get("estimate", {})
        mode, subject, log = self._convergence.mode, self._histogram.subject, self._histogram.log
        now = table, subject.itemData(0), subject.count()
        is_free = not table and isinstance(self._applied, tuple) and not self._applied[0]
        if now == self._applied or is_free:
            return
        self._applied = now
        for picker, key in ((mode, "convergence"), (subject, "histogram")):
            picker.setCurrentIndex(max(picker.findData(str(table.get(key))), 0))
        with QSignalBlocker(log):
            log.setChecked(table.get("log") is True)
        self._convergence.unzoom()
        self._histogram.unzoom()
