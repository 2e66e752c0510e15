"""A posterior in the report: its table and its plots, in a few pages however large it is."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain

from PySide6.QtWidgets import QWidget

from mcdesk.engine.predictions import checkable
from mcdesk.engine.snapshot import Snapshot
from mcdesk.gui.export.paper import Style
from mcdesk.gui.export.report import layout
from mcdesk.gui.export.report.layout import HALF_FIGURE, NOTE, WIDE_FIGURE, Part
from mcdesk.gui.export.report.report import TableData, tables
from mcdesk.gui.kit.table import Cell, Row
from mcdesk.gui.plots.distribution import OutputPlot
from mcdesk.gui.plots.figure import Figure
from mcdesk.gui.plots.posterior.chains import AutocorrelationPlot, TracesPlot
from mcdesk.gui.plots.posterior.intervals import IntervalsPlot
from mcdesk.gui.plots.posterior.pairs import PairsPlot
from mcdesk.gui.plots.posterior.predictions import FitPlot, ReplicatesPlot
from mcdesk.gui.plots.posterior.prior import PriorPlot
from mcdesk.gui.plots.posterior.tempering import TemperingPlot
from mcdesk.gui.threads.plot_worker import Waiter
from mcdesk.results import outputs, posterior
from mcdesk.results.outputs import Entry

PLOTS: tuple[str, ...] = ("intervals", "prior", "fit", "predictive", "pairs")
PLOTS += ("traces", "autocorrelation", "tempering")
_MOST_ROWS, _MOST_GROUPS, _MOST_PRIORS, _MOST_TRACES = 60, 3, 6, 4
_MOST_OBSERVATIONS, _MOST_CURVES = 2, 3
_MOST_NAMED, _SORTED_ROWS = 40, 12  # the height of a forest plot, in rows
_SUBHEADING = Style(15, bold=True)
_ABOUT_THE_FIT = (
    "The credible band is for the mean, and the predictive band for one new observation. If the "
    "real data look different from the simulated data, the model does not fit."
)


def posterior_parts(
    snapshot: Snapshot, column_names: Mapping[str, str], parent: QWidget
) -> Iterator[Part]:
    """Yield the table, and the plots under three headings. They are drawn here, off screen."""
    entries, computer = snapshot.record.outputs, Waiter(parent)
    if not entries:
        return
    groups = posterior.groups_of(entries)
    table = _table(entries, groups, snapshot.record.confidence)
    yield partial(tables, [table._replace(title="Variables and outputs" * bool(snapshot.states))])
    # Each long vector is represented by its first component.
    names = [name for each in groups for name in each.names[: 1 if each.vector else None]]
    names = [name for name in names if outputs.has_distribution(entries[name])]
    intervals = _intervals(snapshot, groups) if len(entries) > 1 else []
    yield from (partial(layout.plots, [figure]) for figure in intervals)
    own = [name for name in names if entries[name]["kind"] == "variable" or not snapshot.states]
    priors = [(PriorPlot(computer), name) for name in own[:_MOST_PRIORS]]
    yield from _titled("Prior and posterior", _figures(snapshot, priors, has_headings=False))
    fits = _figures(snapshot, [*_fits(snapshot, column_names, computer)])
    yield from _titled("The model and the data", fits, _ABOUT_THE_FIT)
    # The variables that a warning names come first.
    causes = (each.values.get("variables", ())[:2] for each in snapshot.record.diagnoses)
    names = [name for name in dict.fromkeys(chain(*causes, names)) if name in entries]
    checks = _figures(snapshot, [*_checks(snapshot, names)])
    yield from _titled("The chains" if snapshot.chains else "The draws", checks)
    if names and len(entries) > 1:
        yield partial(layout.plots, _pairs(snapshot, names[0]))


def _table(
    entries: Mapping[str, Entry], groups: Sequence[posterior.Group], confidence: float
) -> TableData:
    """Return the table. Unless all rows have room, each long vector takes one."""
    is_whole = len(entries) <= _MOST_ROWS
    listed = [name for each in groups if is_whole or not each.vector for name in each.names]
    listing = posterior.table(entries, confidence, listed[:_MOST_ROWS])
    rows: list[Row] = [
        [Cell(text, role="warning" if entries[name]["warnings"] else "text") for text in row]
        for name, row in zip(listed, listing.rows, strict=False)
    ]
    vectors = [each for each in groups if each.vector and not is_whole][:_MOST_ROWS]
    rows += [[Cell(each.title), Cell(posterior.about_vector(each, entries))] for each in vectors]
    note = listing.meaning + f" The table as CSV has all {len(entries):,} rows." * (not is_whole)
    return TableData("", listing.headings, rows, note)


def _intervals(snapshot: Snapshot, groups: Sequence[posterior.Group]) -> list[Figure]:
    """Return a forest plot of each group, as high as its rows need."""
    figures, (width, _) = [], WIDE_FIGURE
    for group in groups[:_MOST_GROUPS]:
        is_named = not group.vector or len(group.names) <= _MOST_NAMED
        rows = min(len(group.names), _MOST_NAMED) if is_named else _SORTED_ROWS
        (plot := IntervalsPlot()).show_output(snapshot, group.names[0])
        if not plot.is_blank:
            figure = plot.figure(width, width / (23 * max(rows, 4) + 20))
            figures.append(replace(figure, subtitle=group.title if group.vector else ""))
        plot.deleteLater()
    return figures


def _fits(
    snapshot: Snapshot, column_names: Mapping[str, str], computer: Waiter
) -> Iterator[tuple[OutputPlot, str]]:
    """Yield each observation's fit against its first few predictors, and its simulated data."""

    def fit_plot(name: str, against: str) -> FitPlot:
        plot = FitPlot(computer)
        plot.column_names = column_names
        plot.observation.choose(name)
        plot.draw_against(against)
        plot.show_output(snapshot, "")
        return plot

    for name in checkable(snapshot.job.statement)[:_MOST_OBSERVATIONS]:
        yield (first := fit_plot(name, "")), ""
        if (fit := first.latest) and fit.predictor:
            others = [key for key in fit.choices if key != fit.against][: _MOST_CURVES - 1]
            yield from ((fit_plot(name, key), "") for key in others)
        (replicates := ReplicatesPlot(computer)).observation.choose(name)
        yield replicates, ""


def _checks(snapshot: Snapshot, names: Sequence[str]) -> Iterator[tuple[OutputPlot, str]]:
    """Yield the plots of the sampling."""
    record = snapshot.record
    if snapshot.chains and names:
        yield from ((TracesPlot(), name) for name in names[:_MOST_TRACES])
        yield AutocorrelationPlot(), min(names, key=lambda name: record.outputs[name]["ess"] or 0)
    if snapshot.temperatures and names:
        yield TemperingPlot(), names[0]


def _pairs(snapshot: Snapshot, name: str) -> list[Figure]:
    """Return the grid of pairs; or, after divergences, the one pair that may show a funnel."""
    plot, (width, aspect) = PairsPlot(), WIDE_FIGURE
    if snapshot.record.details.get("divergences"):
        plot.log.setChecked(True)
        plot.draw_against("")
    plot.show_output(snapshot, name)
    plot.deleteLater()
    figures = [] if plot.is_blank else [plot.figure(width, 2.2 if plot.grid else aspect)]
    return [replace(figure, subtitle="") for figure in figures]


def _figures(
    snapshot: Snapshot, plots: Sequence[tuple[OutputPlot, str]], has_headings: bool = True
) -> list[Figure]:
    for plot, name in plots:
        plot.show_output(snapshot, name)
    drawn = [plot for plot, _ in plots if not plot.is_blank]
    sizes = ((w, 1.9 if (w, a) == HALF_FIGURE else 3.8) for w, a in layout.figure_sizes(len(drawn)))
    figures = [plot.figure(*size) for plot, size in zip(drawn, sizes, strict=True)]
    for plot, _ in plots:  # only now, as waiting for a plot runs the event loop
        plot.deleteLater()
    return [replace(figure, subtitle="", has_heading=has_headings) for figure in figures]


def _titled(title: str, figures: Sequence[Figure], note: str = "") -> Iterator[Part]:
    if figures:
        yield partial(layout.paragraphs, title, _SUBHEADING, 16, keep=True)
        yield partial(layout.paragraphs, note, NOTE, 2, keep=True)
        yield partial(layout.plots, figures)
