"""The Result tab: the answer, its warnings, and one large plot beside small ones or a table."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from mcdesk.diagnostics.base import Diagnosis, Remedy
from mcdesk.engine.snapshot import Snapshot
from mcdesk.engine.sweep import Profile
from mcdesk.estimands.design import Checkpoint
from mcdesk.estimands.histograms import FIRST
from mcdesk.gui.export.buttons import export_button
from mcdesk.gui.kit.layout import Card, column, container, row
from mcdesk.gui.kit.table import Cell, Table
from mcdesk.gui.kit.warning_list import WarningList
from mcdesk.gui.kit.widgets import Picker, label, tooltip
from mcdesk.gui.plots import efficiency
from mcdesk.gui.plots.convergence import ConvergencePlot
from mcdesk.gui.plots.histogram import HistogramPlot
from mcdesk.gui.plots.marker import Marker
from mcdesk.gui.plots.panel import PlotPanel, restore_plots
from mcdesk.gui.plots.points import PointsPlot
from mcdesk.gui.plots.posterior.intervals import IntervalsPlot
from mcdesk.gui.plots.posterior.pairs import PairsPlot
from mcdesk.gui.plots.posterior.prior import PriorPlot
from mcdesk.gui.plots.states import StatesPlot
from mcdesk.gui.sliders.sweep import SweepController
from mcdesk.gui.state.conversion import to_outputs
from mcdesk.gui.state.document import Document
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.state.traces import OutputTraces
from mcdesk.gui.threads.backend import Task
from mcdesk.gui.threads.inspector import Inspection
from mcdesk.gui.threads.player import State
from mcdesk.gui.threads.plot_worker import PlotWorker
from mcdesk.gui.views.base import View, scrolling, visible_diagnoses
from mcdesk.gui.views.large_plots import LargePlot, LargePlots, Shown
from mcdesk.gui.views.output_plots import output_plots
from mcdesk.gui.views.posterior_plots import posterior_plots
from mcdesk.gui.views.result_card import ResultCard, first_output, has_integrand
from mcdesk.gui.views.result_layout import PlotChoices, PlotGrid
from mcdesk.gui.views.stage import Stage
from mcdesk.gui.views.states_plot import states_plot
from mcdesk.gui.views.terms import TermsCard
from mcdesk.results import posterior
from mcdesk.results.facts import Listing, listings
from mcdesk.results.first_terms import has_first_terms
from mcdesk.results.outputs import Entry, statistics
from mcdesk.results.tables import Records
from mcdesk.results.warnings import Plot, warning_plot

_LONG_SECONDS, _POINTS_SECONDS = 1.0, 0.3


class EstimateView(View[Snapshot]):
    """The Result tab. The plot of the integrand follows the form; all else shows the run."""

    remedied = Signal()  # a button has changed the form, which should now run again

    def __init__(self, document: Document, task: Task[Snapshot], sweep: Task[Profile]) -> None:
        super().__init__(document, task)
        self.warnings = WarningList()
        self.warnings.plot_wanted.connect(self._show_cause)
        self.warnings.remedy_chosen.connect(self._apply_remedy)
        self.marker, self._traces = Marker(), OutputTraces()
        self.convergence, self.histogram = ConvergencePlot(), HistogramPlot(self.marker)
        self.points, self.listing = PointsPlot(), ListingCard()
        self.sweeping = SweepController(self, document, sweep, task)
        self.sweeping.slid.connect(self.slid)
        sweep.changed.connect(self.refresh)
        self.plot_worker, own = PlotWorker(self), self._own_plots()
        self._of_posteriors = posterior_plots(self.plot_worker)
        plots = states_plot(self.plot_worker), *self._of_posteriors, *output_plots(self.marker)
        self.large = LargePlots([*plots, *own])
        self.large.made.connect(self._connect_plot)
        self.large.picked.connect(self.refresh)
        self.terms = TermsCard()
        small = {"convergence": self.convergence, "histogram": self.histogram}
        panels = {"points": self.points, **small}
        self.grid = PlotGrid(self, self.warnings, self.large, panels, self.terms)
        for plot in own:
            if plot.key not in small:
                self.large.widget(plot.key)
        buttons = container(row(self.grid.others, self.grid.menu_button))
        self.result = ResultCard(self.badge, buttons)
        self.result.outputs.chosen.connect(self.select)
        self.result.outputs.unfold.clicked.connect(self.refresh)
        self.result.as_output.clicked.connect(self._show_distribution)
        parts = self.result, self.failure, self.grid.area
        self._column = column(*parts, spacing=6, stretch=self.grid.area)
        self.setLayout(column(scrolling(self._column)))
        self.stage = Stage(self, self._column, self.result, self.grid)
        self.result.outputs.enlarge.toggled.connect(self._enlarge_table)

        self.choices = PlotChoices(
            document, self.convergence, self.histogram, self.large, self.grid, self.result
        )
        self.grid.picked.connect(self.refresh)
        self._latest: Inspection | None = None
        self._readable: Inspection | None = None
        self._of_run: Inspection | None = None
        document.replaced.connect(self._opened)
        task.changed.connect(lambda: self._traces.add(task.snapshot))

    def _connect_plot(self, plot: QWidget) -> None:
        if isinstance(plot, IntervalsPlot | PairsPlot | PriorPlot):
            plot.chosen.connect(self.select)

    def _enlarge_table(self, is_enlarged: bool) -> None:
        self.grid.hide_plots(is_enlarged)
        self._column.setStretchFactor(self.result, int(is_enlarged))
        self._column.setStretchFactor(self.grid.area, int(not is_enlarged))

    def _opened(self) -> None:
        self.marker.reset()
        self.show_inspection(Inspection(Draft(), labels=("x",)))

    def _own_plots(self) -> list[LargePlot]:
        """Return the large plots that are about the run as a whole."""
        points = "The integrand, and the latest points."
        table, sweep = "The method's own table.", "The sweep across a slider's range."
        return [
            LargePlot(
                "points", "Points", points, lambda: self.points, _has_points, leads=_has_points
            ),
            LargePlot("table", "Table", table, lambda: self.listing, lambda _: bool(self._tables)),
            LargePlot(
                "efficiency",
                "Efficiency",
                efficiency.TIP,
                efficiency.EfficiencyPlot,
                lambda shown: bool(efficiency.efficiencies(shown.snapshot)),
                lambda plot, shown: plot.show_data(None, shown.snapshot),
            ),
            LargePlot(
                "sweep",
                "Sweep",
                sweep,
                lambda: self.sweeping.plot,
                lambda _: self.sweeping.is_shown,
            ),
            self._when_wanted("convergence", self.convergence),
            self._when_wanted("histogram", self.histogram),
        ]

    def _when_wanted(self, key: str, plot: PlotPanel) -> LargePlot:
        """Return a small plot as a large one. It has a tab only if it or the file asks for one."""

        def applies(_: Shown) -> bool:
            saved = self.document.draft.views.get("estimate", {}).get("plot")
            return key in (self.large.wanted, saved)

        return LargePlot(key, key.title(), plot.plot.accessibleDescription(), lambda: plot, applies)

    @property
    def _tables(self) -> list[Listing]:
        return listings(self.task.snapshot.record.details) if self.task.snapshot else []

    @property
    def shown(self) -> Shown:
        found, snapshot = self._inspection_of_run(), self.task.snapshot
        draft = self.task.draft if snapshot else found.draft if found else None
        kinds = _output_kinds(found, snapshot)
        if not (kinds or snapshot) and self._latest:  # it may not be readable yet
            kinds = _typed_outputs(self._latest.draft)
            draft = self._latest.draft if self._latest.draft.states else draft
        names = posterior.in_order(kinds) if draft and draft.is_posterior else [*kinds]
        selected = self.choices.wanted_output()
        name = selected if selected in kinds else next(iter(names), "")
        return Shown(snapshot, name, kinds.get(name, ""), names, draft)

    def select(self, output: str) -> None:
        """Choose the output that the plots show."""
        self.choices.output = output
        self.refresh()

    def _show_distribution(self) -> None:
        self.large.wanted = ""
        self.document.replace_draft(to_outputs(self.document.draft))
        self.remedied.emit()

    def show_large(self, key: str) -> None:
        """Bring a large plot to the front, now or as soon as it applies."""
        self.large.wanted = key
        self.refresh()

    def sweep(self, name: str) -> None:
        restore_plots(self)
        self.large.wanted = "sweep"
        self.sweeping.begin(name)

    def _show_cause(self, diagnosis: Diagnosis) -> None:
        """Show a warning's plot. The terms that are plotted are only those of the first mean."""
        snapshot, name = self.task.snapshot, diagnosis.output.partition(", ")[0]
        self.result.outputs.enlarge.setChecked(False)
        plot = warning_plot(diagnosis)
        if plot == "states" or (self.shown.has_states and plot in ("points", "preview")):
            self._show_step(diagnosis.values.get("step", 0))
        elif step := _step_named(diagnosis, self.shown):
            self._show_step(*step)
        elif plot in [each.key for each in self._of_posteriors]:
            self._show_variables(plot, diagnosis.values.get("variables") or [name])
        elif snapshot and name in snapshot.record.outputs and name != first_output(snapshot):
            restore_plots(self)
            self.choices.output = name
            self.show_large("distribution" if self.shown.is_quantity else "statistics")
        else:
            self.show_plot(plot)

    def _show_step(self, step: int, state: str = "") -> None:
        """Show the states, and mark the step that a warning names."""
        restore_plots(self)
        self.show_large("states")
        if isinstance(plot := self.large.widget("states"), StatesPlot):
            plot.mark_step(step, state)

    def _show_variables(self, key: str, names: Sequence[str]) -> None:
        """Show the first of these variables in a posterior's plot, or the nearest to it."""
        restore_plots(self)
        self.select(names[0] or self.choices.output)
        nearest = (each for each in (key, "traces", "prior") if each in self.large.offered)
        self.show_large(key := next(nearest, self.large.key))
        if isinstance(plot := self.large.widget(key), PairsPlot):
            plot.log.setChecked(True)
            plot.draw_against(names[1] if len(names) > 1 else "")

    def show_plot(self, name: Plot) -> None:
        """Enlarge a plot; or, if it is enlarged already, show all plots again."""
        plots = {"convergence": self.convergence, "preview": self.points, "points": self.points}
        plot = plots.get(name, self.histogram)  # which shows the "tail" and the "weights"
        was_alone = plot.enlarge.isChecked()
        self.grid.bring_forward(plot.plot.objectName())
        if name == "preview":
            self.points.show_curves()
        if plot is self.points:
            self.show_large("points")
        if plot is self.histogram:
            self.histogram.show_subject(name)
        plot.enlarge.setChecked(not was_alone)
        plot.unzoom()

    def _apply_remedy(self, remedy: Remedy) -> None:
        restore_plots(self)
        self.document.edit(self.document.draft.with_remedy(remedy))
        self.remedied.emit()

    def reset_layout(self) -> None:
        self.result.outputs.enlarge.setChecked(False)
        self.grid.bring_forward("convergence")
        super().reset_layout()

    def show_inspection(self, inspection: Inspection) -> None:
        self._latest = inspection
        self._inspection_of_run()
        self.refresh()

    def draw(self) -> None:
        snapshot, state, found = self.task.snapshot, self.task.state, self._inspection_of_run()
        diagnoses = visible_diagnoses(snapshot, state)
        is_current = found and not self.stale and found.draft.same_run(self.document.draft)
        listed = found.with_remedies(diagnoses) if found and is_current else list(diagnoses)
        self.warnings.show_diagnoses(listed, not self.stale)
        shown = self.shown
        is_of_output = bool(snapshot and shown.entry and not has_integrand(snapshot))
        doubted = _is_doubted(diagnoses, shown.entry if is_of_output else None)
        self.result.show_timings(self.shows_timings)
        has_failed = bool(self.failure.text())
        self.result.show_result(
            snapshot, found, self.stale, state, doubted, shown.output, has_failed
        )
        self.result.as_output.setVisible(self._has_hidden_distribution(shown, found))
        self._follow_output(shown, diagnoses)
        self._choose_histogram(shown)
        for plot in (self.convergence, self.histogram):
            plot.show_data(found, snapshot)
        self.choices.show_draft()
        if tables := self._tables:
            self.large.retitle(
                "table", tables[0].title.partition(",")[0] if not tables[1:] else "Tables"
            )
        self.large.draw(shown)
        self._choose_histogram(shown)  # which depends on the large plot, and that on the choices
        self.sweeping.draw()
        if self.large.key == "table":
            self.listing.show_listings(tables)
        self.grid.place(state is not State.RUNNING and _is_stepped(snapshot))
        if self.grid.shows_terms:
            is_own = shown.has_integrand and shown.kind == "variable"
            self.terms.show_terms(snapshot, "" if is_own else shown.output)
        if "points" in (self.large.key, *self.grid.small):
            self._draw_points(found, snapshot)

    def _choose_histogram(self, shown: Shown) -> None:
        """Show the selected output. Beside an integrand, Histogram has the variables by itself."""
        is_own = shown.kind == "integral" or (shown.has_integrand and shown.kind == "variable")
        name, is_large = "" if is_own else shown.output, self.large.key == "distribution"
        self.histogram.choose_output(name, posterior.shown_name(name, shown.entry), is_large)

    def _has_hidden_distribution(self, shown: Shown, found: Inspection | None) -> bool:
        """Whether the run gave only the mean of an integrand that has a distribution."""
        if not (shown.snapshot and found) or shown.kind not in ("", "variable") or self.stale:
            return False
        return shown.has_integrand and (found.weighted or not found.draft.has_interval)

    def _follow_output(self, shown: Shown, diagnoses: Sequence[Diagnosis]) -> None:
        """Make Convergence show the selected output if it can, and else the run's first mean."""
        snapshot, name, entry, statistic = shown.snapshot, "", None, "estimate"
        trace: Sequence[Checkpoint] = ()
        if snapshot and shown.entry and not (shown.has_integrand and shown.kind == "variable"):
            self._traces.add(snapshot)
            first = first_output(snapshot)
            trace = self._traces.of(shown.output) if shown.output != first else ()
            name = shown.output if trace else first or "the integrand"
            if entry := snapshot.record.outputs.get(name):
                statistic = statistics(entry, snapshot.record.confidence)[0].label
        self.convergence.doubted = _is_doubted(diagnoses, entry)
        self.convergence.follow(name, statistic, trace)

    def _draw_points(self, found: Inspection | None, snapshot: Snapshot | None) -> None:
        """Draw the form's problem. It has the run's points only while it is the one that ran."""
        self.points.fade(bool(self._latest and not self._latest.is_readable))
        is_running = self.task.state is State.RUNNING
        if self.stale and self._readable is not found and not self.failure.text():
            self.points.show_data(self._readable, None)
        elif not (is_running and _is_too_soon(self.points.snapshot, snapshot)):
            self.points.show_data(found, snapshot)

    def records(self) -> list[Records]:
        return [self.sweeping.plot.records()] if self.sweeping.is_shown else []

    def _inspection_of_run(self) -> Inspection | None:
        """Return the inspection of the problem that was run, or of the form before a run."""
        latest, run = self._latest, self.task.draft if self.task.snapshot else None
        if latest and latest.is_readable:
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


def _has_points(shown: Shown) -> bool:
    """Whether a point can be drawn against a coordinate or two. A path has too many."""
    return not shown.has_states


def _is_stepped(snapshot: Snapshot | None) -> bool:
    """Whether a run has so few points that their table says more than the small plots do."""
    is_short = snapshot and snapshot.count <= FIRST and not snapshot.overlay.projections
    return bool(is_short and has_first_terms(snapshot))


def _step_named(diagnosis: Diagnosis, shown: Shown) -> tuple[int, str] | None:
    """Return the step and the state, if a warning's first variable is one such as x[21][2]."""
    first = next(iter(diagnosis.values.get("variables") or ()), "")
    match = re.fullmatch(r"(\w+)\[(\d+)\](.*)", first)
    is_state = match and shown.draft and match[1] in shown.draft.state_names
    return (int(match[2]), match[1] + match[3]) if match and is_state else None


def _output_kinds(found: Inspection | None, snapshot: Snapshot | None) -> Mapping[str, str]:
    """Return the rows that can be selected: the outputs, and a posterior's variables."""
    if snapshot and snapshot.record.outputs:
        return {name: entry["kind"] for name, entry in snapshot.record.outputs.items()}
    if not found:
        return {}
    variables = (name for name in found.labels if found.weighted and name not in found.output_kinds)
    return {**found.output_kinds, **dict.fromkeys(variables, "variable")}


def _typed_outputs(draft: Draft) -> Mapping[str, str]:
    """Return the outputs of an unfinished form, so that no earlier integrand stays on show."""
    names = [] if draft.integrand.strip() else [row.key.strip() for row in draft.outputs]
    return dict.fromkeys(filter(None, names), "quantity")


def _is_doubted(diagnoses: Sequence[Diagnosis], entry: Entry | None) -> bool:
    """Whether the warnings on show put an output in doubt; with no entry, the integrand."""
    if entry is not None:
        return bool(diagnoses and entry["warnings"])
    return any(each.doubts and not (each.output or each.of_distributions) for each in diagnoses)


def _is_too_soon(shown: Snapshot | None, latest: Snapshot | None) -> bool:
    """Whether a run has no points yet, or is long and had them drawn a moment ago, as is slow."""
    if latest is None:
        return True
    before, now = (each.record.seconds if each else 0.0 for each in (shown, latest))
    return _LONG_SECONDS < before <= now < before + _POINTS_SECONDS


class ListingCard(Card):
    """A card with the tables among a result's details, such as its strata or Auto's trials."""

    def __init__(self) -> None:
        super().__init__()
        self._listings: Sequence[Listing] = ()
        self.heading, self.table = label(kind="heading"), Table("Details of the run")
        self.heading.setMinimumHeight(26)
        self.choice = Picker("Table", "Which table to show.")
        self.choice.activated.connect(lambda: self.show_listings(self._listings))
        self.export = export_button(self.table, "the run's table", "Save it as CSV, or copy it.")
        top = row(self.heading, None, self.choice, self.export)
        self.setLayout(column(top, self.table, spacing=2, margins=(10, 6, 6, 4)))

    def show_listings(self, listings: Sequence[Listing]) -> None:
        self._listings = listings
        self.choice.set_choices({each.title: each.title for each in listings}, listings[0].title)
        self.choice.setVisible(len(listings) > 1)
        title, meaning, headings, rows, _ = listings[self.choice.currentIndex()]
        self.heading.setText(title)
        self.heading.setToolTip(tooltip(meaning))
        self.table.fill(dict.fromkeys(headings, meaning), [[*map(Cell, row)] for row in rows])
