"""The Repeat tab, with its table and its two plots."""

from contextlib import suppress

import numpy as np

from mcdesk import rounding
from mcdesk.arrays import Array, bulk
from mcdesk.engine.record import squared
from mcdesk.engine.replications import Replications, Spread
from mcdesk.errors import ProblemError
from mcdesk.gui.export.buttons import export_button
from mcdesk.gui.kit import theme
from mcdesk.gui.kit.colours import SERIES
from mcdesk.gui.kit.fields import ErrorLabel
from mcdesk.gui.kit.layout import card, column, row
from mcdesk.gui.kit.table import Cell, Row, Table
from mcdesk.gui.kit.widgets import Picker, label, set_message
from mcdesk.gui.plots.axis import Range, extent, segments
from mcdesk.gui.plots.legend import Key
from mcdesk.gui.plots.panel import PlotPanel, allow_enlarging
from mcdesk.gui.state.document import Document
from mcdesk.gui.threads import task_types
from mcdesk.gui.threads.backend import Task
from mcdesk.gui.views.base import DoubtedCell, Inputs, OptionalPart, ScrollPage, View
from mcdesk.results import tables
from mcdesk.results.tables import Records
from mcdesk.results.warnings import warning_message, warning_title

_READERS = {"copies": task_types.replications_of, "sizes": task_types.sizes_of}
_HEADINGS = {
    "size": "The evaluations in each replication.",
    "coverage (95% interval)": (
        "The proportion of intervals that contain the true value. In brackets is a 95% confidence "
        "interval for this proportion. It should include the intervals' confidence level."
    ),
    "mean": "The mean of the estimates.",
    "bias ± s.e.": (
        "The mean of the estimates minus the true value, with its standard error. For an unbiased "
        "method, it is within two or three standard errors of 0."
    ),
    "observed variance": "The sample variance of the estimates.",
    "reported variance": "The mean of the squared standard errors that the replications reported.",
    "replications": "The number of replications that have ended.",
}
_TEST_LEVEL = 0.999  # the confidence with which a coverage is marked as too low
_SIZE_ROLES = (*SERIES[2::-1], *SERIES[3:5])
_MOST_INTERVALS = 100
_ENOUGH_FOR_BARS = 50  # replications


class RepeatView(View[Spread]):
    """The tab that checks a method's error bar against many independent replications."""

    def __init__(self, document: Document, task: Task[Spread]) -> None:
        super().__init__(document, task)
        inputs = Inputs(document, "repeat")
        tip = "The number of independent runs at each size."
        runs = inputs.field("copies", "Replications", tip, "")
        tip = f"The points in each run: up to {task_types.MOST_SIZES} numbers."
        sizes = inputs.field("sizes", "Sizes", tip, task_types.DEFAULT_SIZES)
        self.fields = inputs.fields
        theme.fix_width(runs, 80)
        theme.limit_width(sizes, 200)
        sizes.set_examples([task_types.DEFAULT_SIZES, "100", "1000", "10000", "10, 100, 1000"])
        self.truth, self.reason = label(kind="muted", wrap=True), ErrorLabel()
        self.warnings = label(kind="warning", wrap=True)
        self.table = Table("Figures of the repeated runs", whole=True)
        self.estimates, self.intervals = EstimatesPlot(), IntervalsPlot()

        tip = "Save the table, or every replication's estimate, as CSV."
        self.export = export_button(self, "the repeated runs", tip)
        sentence = label("Run"), runs, label("replications, at N ="), sizes
        top = row(*sentence, None, self.export, stretch={sizes: 100})
        truth_row = row(self.truth, self.badge, stretch=self.truth)
        plots = self.split("copies", {self.estimates: 5800, self.intervals: 4200})
        allow_enlarging(plots)
        self.optional = OptionalPart("Table", self.table, is_presented=True)
        table = card(top, self.reason, self.table, truth_row)
        self.setLayout(column(ScrollPage(table, self.failure, self.warnings, plots)))

    def records(self) -> list[Records]:
        spread = self.task.snapshot
        return [tables.estimates(spread)] if spread and len(spread.sizes[0].values) else []

    def _show_fields(self) -> None:
        draft = self.document.draft
        self.reason.hide()
        for key, field in self.fields.items():
            field.show_text(task_types.repeat_text(draft, key))
            try:
                _READERS[key](draft)
                field.unmark()
            except ProblemError as error:
                field.mark()
                self.reason.show_message(f"{field.accessibleName().lower()}: {error.reason}")
        self.fields["sizes"].setPlaceholderText(task_types.default_sizes(draft))
        with suppress(ProblemError):
            default = task_types.replications_of(draft.with_view("repeat", copies=""))
            self.fields["copies"].setPlaceholderText(f"{default:,}")

    def draw(self) -> None:
        spread = self.task.snapshot
        self._show_fields()
        rows: list[Row] = []
        if spread:
            rows = [_row(spread, index) for index in range(len(spread.sizes))]
        else:
            with suppress(ProblemError):
                sizes = task_types.sizes_of(self.document.draft)
                rows = [[Cell(f"N = {n:,}"), *[Cell(rounding.UNDEFINED)] * 6] for n in sizes]
        self.table.fill(_HEADINGS, rows)
        self.table.unrounded = tables.repeats(spread) if spread else None
        self.export.setEnabled(spread is not None)
        invitation = "" if self.failure.text() else "Press Run."
        self.truth.setText(_subject(spread) + _truth(spread) if spread else invitation)
        warnings = warnings_of(spread) if spread else []
        lines = (f"⚠ {title}. {message}" for title, message in warnings)
        set_message(self.warnings, "\n".join(lines))
        self.estimates.show_spread(spread)
        self.intervals.show_spread(spread)


def _subject(spread: Spread) -> str:
    """Return which mean is repeated, where the problem has several."""
    statement = spread.job.statement
    if statement.integrand and not statement.outputs:
        return ""
    whose = "first output" if statement.outputs else "first variable"
    if statement.state and not (statement.outputs or (statement.target and statement.is_posterior)):
        whose = "first state at its last step"
    whose = "integrand" if statement.integrand else whose
    return f"Only the mean of the {whose} is repeated. "


def _truth(spread: Spread) -> str:
    reference = spread.reference.record if spread.reference else None
    level = rounding.percent(spread.job.settings.confidence)
    if spread.job.statement.hides_exact:
        return f"{level} intervals. Homework hides the exact value, so bias and coverage are empty."
    if spread.job.exact is not None:
        value = rounding.short(spread.job.exact, 10)
        return f"{level} intervals, compared with the exact value {value}."
    if spread.quadrature:
        value = rounding.short(spread.quadrature.value, 7)
        how = "quadrature" if spread.reference else "Kalman's filter"  # which needs no long run
        return f"{level} intervals, compared with the reference value {value}, by {how}."
    if reference is None:
        return "There is no exact value, so a long reference run comes first…"
    how = f"a long reference run ({reference.evaluations:,} points, {reference.method})"
    if reference.estimate is None or reference.std_error is None:
        return f"There is no exact value, and {how} found none, so bias and coverage are unknown."
    value = rounding.to_error(reference.estimate, reference.std_error)
    return (
        f"There is no exact value, so the {level} intervals are compared with {how}: {value}, with "
        f"a standard error of {rounding.short(reference.std_error, 2)}."
    )


def warnings_of(spread: Spread) -> list[tuple[str, str]]:
    """Return the title and message of each warning. The title names the run that has it."""
    reference = None if spread.quadrature else spread.reference
    runs = {"the first replication": spread.first, "the reference run": reference}
    found = [(whose, each) for whose, run in runs.items() if run for each in run.record.diagnoses]
    return [(f"{warning_title(each)}, in {whose}", warning_message(each)) for whose, each in found]


def _row(repeated: Spread, index: int) -> Row:
    key, runs = _size_key(repeated, index), repeated.sizes[index]
    claimed = _variance(runs.claimed_sd)
    if repeated.first and repeated.first.record.diagnoses and runs.claimed_sd is not None:
        claimed = DoubtedCell(f"{claimed.text}?", None, "The warning below says why.", "warning")
    count, spread, sd = len(runs.values), runs.spread, runs.observed_sd
    done, mean = f"{count:,}", rounding.UNDEFINED
    if missing := count - int(runs.has_interval.sum()):
        done += f" ({missing:,} with no interval)"
    if spread:
        mean = rounding.to_error(spread.mean, sd and sd / spread.count**0.5)
    coverage, bias = _coverage(runs, repeated.job.settings.confidence), _bias(runs)
    return [Cell(key.text, key=key), coverage, Cell(mean), bias, _variance(sd), claimed, Cell(done)]


def _variance(sd: float | None) -> Cell:
    """Return the cell of a variance, written as a square if it is out of a float's range."""
    if sd is not None and squared(sd) is None:
        return Cell(f"({rounding.short(sd, 3)})²")
    return Cell(rounding.short(squared(sd), 3), tip=f"sd {rounding.short(sd, 3)}")


def _bias(runs: Replications) -> Cell:
    if runs.bias is None:
        return Cell("no hits" if runs.spread and not runs.spread.hits else rounding.UNDEFINED)
    bias, error = runs.bias
    text = rounding.plus_minus(bias, error)
    if abs(bias) > 4 * error and runs.spread and runs.spread.hits >= 30:
        return Cell(f"⚠ {text}", tip="This is too large to be caused by chance.", role="warning")
    return Cell(text)


def _coverage(runs: Replications, level: float) -> Cell:
    usual, strict = runs.coverage(0.95), runs.coverage(_TEST_LEVEL)
    if usual is None or strict is None:
        return Cell(rounding.UNDEFINED)
    text = "{:.1%} ({:.1%} to {:.1%})".format(*usual)
    if strict[2] < level:
        return Cell(
            f"⚠ {text}",
            tip="The intervals contain the true value less often than their confidence level says.",
            role="warning",
        )
    return Cell(text)


def _size_key(spread: Spread, index: int) -> Key:
    """Return the legend key of one size. A single size, or the third of three, is blue."""
    role = _SIZE_ROLES[index + max(3 - len(spread.sizes), 0)]
    return Key(f"N = {spread.sizes[index].size:,}", role, "area")


class _ReplicationsPlot(PlotPanel):
    """The base class of the two plots, with a choice of the size to show."""

    def __init__(self, name: str, title: str, tip: str, overlaid: bool) -> None:
        self.size_shown = Picker(f"{title} size", "The number of points in each replication.")
        super().__init__(name, title, tip, self.size_shown)
        self._spread: Spread | None = None
        self._all = {"all": "all sizes"} if overlaid else {}

    def show_spread(self, spread: Spread | None) -> None:
        if spread is not self._spread:
            self._spread = spread
            if spread:
                sizes = {str(each.size): f"N = {each.size:,}" for each in spread.sizes}
                self.size_shown.set_choices(self._all | sizes, [*sizes, *self._all][-1])
            else:
                self.fit.hide()
            self.redraw()
        self.size_shown.setVisible(spread is not None and len(spread.sizes) > 1)

    def _chosen(self) -> list[tuple[Key, Replications]]:
        spread = self._spread
        return [
            (_size_key(spread, index), runs)
            for index, runs in enumerate(spread.sizes if spread else ())
            if spread and runs.spread and self.size_shown.key in ("all", str(runs.size))
        ]

    def _draw_truth(self, truth: float | None, heights: Range) -> None:
        if self._spread and truth is not None:
            key = Key("reference" if self._spread.reference else "exact", "exact")
            self.line("truth", key, [truth] * 2, heights[1:3])


class EstimatesPlot(_ReplicationsPlot):
    """Histograms of the estimates, with the normal densities that theory predicts."""

    def __init__(self) -> None:
        tip = (
            "The estimates of all replications. Each curve is the normal density that the central "
            "limit theorem predicts: centred on the true value, with the reported standard error."
        )
        super().__init__("estimates", "Estimates", tip, overlaid=True)

    def draw(self) -> None:
        chosen = self._chosen()
        truth = chosen[0][1].truth if chosen else None
        ranges = [_estimates_range(runs) for _, runs in chosen]
        low, high = extent(ranges, [] if truth is None else truth)
        least = (high - low) / 400 or abs(high) / 100 or 0.01  # a bar that can still be seen
        pairs = zip(chosen, ranges, strict=True)
        bars = [_histogram(runs, *ends, least) for (_, runs), ends in pairs]
        peaks = [0.4 / sd for _, runs in chosen if (sd := runs.claimed_sd or 0) > least / 2]
        tallest = max((heights.max() for _, heights in bars), default=1.0)
        # With few replications the bars are rough, and the curves keep the frame still.
        if peaks and any(len(runs.values) < _ENOUGH_FOR_BARS for _, runs in chosen):
            tallest = min(tallest, 3 * max(peaks))
        top = max([tallest, *peaks])
        self.set_axes(Range("estimate", low, high), vertical := Range("density", 0, 1.05 * top))
        for (key, runs), (edges, heights) in zip(chosen, bars, strict=True):
            self.bars(key.role, key, edges[:-1], edges[1:], 0, heights, outlined=False)
            if (sd := runs.claimed_sd or 0) and runs.spread:
                z = np.linspace(-4, 4, 81)
                x = (runs.spread.mean if truth is None else truth) + sd * z
                density = np.exp(-z * z / 2) / (sd * np.sqrt(2 * np.pi))
                self.line(f"{key.role} normal", Key("", key.role), x, density)
        self._draw_truth(truth, vertical)
        if any(runs.claimed_sd for _, runs in chosen):
            self.note("normal", "curves: central limit theorem")
        if any(end - start < 8 * least for start, end in ranges) and len(ranges) > 1:
            self.note("narrow", "(choose one size to see a narrow histogram)", is_hint=True)


def _estimates_range(runs: Replications) -> tuple[float, float]:
    """Return the estimates' range without outliers, and at least that of the normal curve."""
    quantiles = np.nanquantile(runs.values, [0, 0.05, 0.95, 1])
    low, high = quantiles[1:3]
    middle, half_width = low / 2 + high / 2, 3 * (runs.claimed_sd or 0)
    if len(runs.values) > 30 and high > low:
        half_width = min(half_width, 1.5 * (high - low))
    return extent(bulk(quantiles), middle - half_width, middle + half_width)


def _histogram(runs: Replications, low: float, high: float, least: float) -> tuple[Array, Array]:
    values = runs.values[np.isfinite(runs.values)]
    width = max((high - low) / np.clip(np.sqrt(len(values)), 8, 50), least, 4e-16 * abs(high))
    # Counts of hits lie on a lattice, which bins of another width would cut unevenly.
    gaps = np.diff(np.unique(values))
    gaps = gaps[gaps > width / 50]
    if len(gaps) and np.allclose(gaps / gaps.min(), np.rint(gaps / gaps.min()), atol=1e-3):
        step = gaps.min() if len(gaps) < len(values) / 3 else width
        width = max(round(width / step), 1) * step
        low = values[0] - step / 2 - np.ceil((values[0] - low) / step) * step
    elif high - low < width:
        low -= width / 2
    edges = low + width * np.arange((high - low) // width + 2)
    return edges, np.histogram(values, edges)[0] / len(values) / width


class IntervalsPlot(_ReplicationsPlot):
    """The first confidence intervals, coloured by whether they contain the true value."""

    def __init__(self) -> None:
        tip = (
            f"The intervals of the first {_MOST_INTERVALS} replications. "
            "At 95%, about one in twenty should miss the true value."
        )
        super().__init__("ladder", "Intervals", tip, overlaid=False)

    def draw(self) -> None:
        if not (chosen := self._chosen()):
            self.set_axes(Range("estimate", 0, 1), Range("replication", 0, _MOST_INTERVALS))
            return
        runs = chosen[0][1]
        values, lows, highs = np.array([runs.values, runs.lows, runs.highs])[:, :_MOST_INTERVALS]
        numbers, truth = np.arange(1.0, len(values) + 1), runs.truth
        ends = [np.sort(end[np.isfinite(end)]) for end in (lows, highs)]
        outliers = len(values) // 50
        lowest, highest = ends[0][outliers:][:1], ends[1][::-1][outliers:][:1]
        limits = extent(lowest, highest, _estimates_range(runs), truth or [])
        vertical = Range("replication", 0, _MOST_INTERVALS + 1)
        self.set_axes(Range("estimate", *limits), vertical)
        known = runs.has_interval[:_MOST_INTERVALS]
        missed = known & ~runs.covered[:_MOST_INTERVALS] & (truth is not None)
        covering = known & ~missed
        text = "interval" if truth is None else f"{covering.sum()} contain the true value"
        kinds = {Key(text, "estimate", "thin"): covering}
        if truth is not None:
            kinds[Key(f"{missed.sum()} miss", "failed")] = missed
        if not known.all():
            kinds[Key(f"{(~known).sum()} with none", "muted", "dot")] = ~known
        for key, members in kinds.items():
            y = numbers[members]
            self.line(key.role, key, segments(lows[members], highs[members]), segments(y, y))
            self.dots(key.role, key._replace(text=""), values[members], y, 4)
        self._draw_truth(truth, vertical)

    def describe(self, x: float, y: float) -> str:
        index = round(self.y_axis.from_view(y)) - 1
        for _, runs in self._chosen():
            if 0 <= index < len(runs.lows[:_MOST_INTERVALS]) and np.isfinite(runs.lows[index]):
                span = rounding.span(runs.lows[index], runs.highs[index])
                return f"replication {index + 1}: {span}"
        return super().describe(x, y)
