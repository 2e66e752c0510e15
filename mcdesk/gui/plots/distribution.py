"""An output's weighted histogram, and what it shares with the S-curve."""

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QWidget

from mcdesk import rounding
from mcdesk.arrays import Array
from mcdesk.engine.distribution_plots import Bars, Reading, bars_of
from mcdesk.engine.snapshot import Snapshot
from mcdesk.estimands.cdf import Cdf
from mcdesk.gui.kit.widgets import explain
from mcdesk.gui.plots.axis import Range, extent, segments
from mcdesk.gui.plots.canvas import UPPER_RIGHT
from mcdesk.gui.plots.legend import Key
from mcdesk.gui.plots.marker import Marker, MarkerDrag, MarkerRow, known_distribution
from mcdesk.gui.plots.panel import PlotPanel
from mcdesk.results import outputs, posterior

_TIP = (
    "The probability of each range of the output's values. The points are weighted, so this is "
    "its distribution under the target, whatever the method. Drag the marker."
)
_MOST_LABELLED = 5  # atoms
_DECADES = 12  # of logarithmic heights


class OutputPlot(PlotPanel):
    """A plot of one output of a run."""

    output = ""  # its name

    def show_output(self, snapshot: Snapshot | None, name: str) -> None:
        if name != self.output:
            self.output, self.snapshot = name, snapshot
            self.unzoom()
        self.show_data(None, snapshot)


class MarkedPlot(OutputPlot):
    """A plot of one output, with a marker and the row of fields that goes with it."""

    def __init__(
        self, name: str, title: str, tip: str, marker: Marker | None, *choices: QWidget
    ) -> None:
        super().__init__(name, title, tip, *choices)
        self.marker = marker or Marker()
        self.marker_row = MarkerRow(self.marker)
        self.add_footer(self.marker_row)
        self.plot.setFocusPolicy(Qt.FocusPolicy.ClickFocus)  # the fields are in the tab order
        MarkerDrag(self, self.marker, lambda: self.output)
        self.marker.changed.connect(self.redraw)

    def redraw(self) -> None:
        super().redraw()
        self.marker_row.show_output(self.snapshot, self.output)


class DistributionPlot(MarkedPlot):
    """The weighted histogram of one output."""

    def __init__(self, marker: Marker | None = None) -> None:
        tip = "Shows the rare values in the tails."
        self.log = explain(QCheckBox("log"), "Logarithmic probabilities", tip)
        super().__init__("distribution", "Distribution", _TIP, marker, self.log)
        self.log.toggled.connect(self.unzoom)
        self._bars: Bars | None = None

    def draw(self) -> None:
        self._bars = draw_distribution(self, self.output, self.marker, self.log.isChecked(), True)

    def describe(self, x: float, y: float) -> str:
        return describe_bar(self._bars, self.x_axis.from_view(x)) or super().describe(x, y)


def title_of(snapshot: Snapshot | None, name: str) -> str:
    entry = snapshot.record.outputs.get(name) if snapshot else None
    return posterior.row_title(name, entry) if entry else name


def why_unknown(snapshot: Snapshot | None, name: str, cdf: Cdf | None) -> str:
    """Return why a distribution is not drawn."""
    if not snapshot:
        return f"Press Run to see the distribution of {name}."
    entry = snapshot.record.outputs.get(name)
    if entry and entry["kind"] == "integral":
        return f"{name} is an integral over an interval, so it has no distribution."
    if cdf:
        return outputs.too_few_points(name, cdf.ess)
    if not snapshot.stopped:
        return "Waiting for a point with a weight above 0."
    return f"The distribution of {name} is not known: no point has a weight above 0."


def note_doubts(plot: PlotPanel, name: str) -> None:
    if plot.snapshot and plot.snapshot.record.outputs[name]["warnings"]:
        plot.note("doubted", "⚠ unreliable", role="warning")


def percentiles_of(snapshot: Snapshot, name: str) -> tuple[Array, Array]:
    """Return the levels and the values of the percentiles that were asked for."""
    found = snapshot.record.outputs[name]["quantiles"] or ()
    known = [(each["p"], each["estimate"]) for each in found if each["estimate"] is not None]
    levels, values = np.array(known, dtype=float).reshape(-1, 2).T
    return levels, values


def percentile_labels(levels: Array, values: Array) -> dict[float, str]:
    """Return a label for each value. Percentiles that fall on one atom share theirs."""
    labels = {}
    for value in dict.fromkeys(values.tolist()):
        first, *others = map(outputs.percentile_label, levels[values == value])
        labels[value] = f"{first}–{others[-1]}" if others else first
    return labels


def draw_distribution(
    plot: PlotPanel, name: str, marker: Marker, is_log: bool, is_large: bool = False
) -> Bars | None:
    """Draw an output's weighted histogram, or say why there is none."""
    snapshot, title = plot.snapshot, title_of(plot.snapshot, name)
    entry = snapshot.record.outputs.get(name) if snapshot else None
    if entry and entry["kind"] == "condition" and entry["estimate"] is not None:
        _draw_condition(plot, name, entry, is_log)
        return None
    cdf, reading = known_distribution(snapshot, name), marker.reading(snapshot, name)
    if not (snapshot and entry and cdf and reading):
        why = why_unknown(snapshot, name, snapshot.distributions.get(name) if snapshot else None)
        plot.show_instead(why)
        return None
    bars = bars_of(cdf)
    heights = _heights(bars.probabilities, bars.masses, is_log)
    room = (bars.edges[-1] / 2 - bars.edges[0] / 2) / 8 * bool(len(bars.atoms))
    plot.set_axes(
        Range(title, bars.edges[0] - room, bars.edges[-1] + room, whole=cdf.whole), heights
    )
    _draw_bars(plot, bars, reading, heights)
    if is_large:
        _draw_percentiles(plot, *percentiles_of(snapshot, name), heights)
    key = Key(outputs.reading_text(reading, entry["unit"]), "chosen")
    plot.line("marker", key, [reading.x] * 2, [heights.low, _under_labels(heights)], on_top=True)
    if bars.outside > 0.002:
        plot.note("outside", f"({bars.outside:.1%} off the axis)")
    note_doubts(plot, name)
    return bars


def _heights(probabilities: Array, masses: Array, is_log: bool) -> Range:
    """Return the vertical range. An atom that would flatten the bars goes off the top."""
    used = probabilities[probabilities > 0]
    least, most = extent(used, masses)
    if is_log:
        least = max(least, most / 10**_DECADES)
        return Range("probability", least / 3, most * (3 * most / least) ** 0.15, log=True)
    if len(used) > _MOST_LABELLED or (len(used) and 20 * used.max() < most):
        most = min(most, 1.5 * used.max())
    return Range("probability", 0, 1.15 * most)


def _draw_bars(plot: PlotPanel, bars: Bars, reading: Reading, heights: Range) -> None:
    """Draw the bars, in a stronger colour on the side that the marker counts."""
    used = bars.probabilities > 0
    left, right, top = bars.edges[:-1][used], bars.edges[1:][used], bars.probabilities[used]
    is_whole = bars.edges[1] - bars.edges[0] == 1 and bars.edges[0] % 1 == 0.5
    left, right = left + 0.12 * is_whole, right - 0.12 * is_whole  # single values stand apart
    cut = np.clip(np.floor(reading.x) + 0.5 if is_whole else reading.x, left, right)
    roles = ("faint", "estimate") if reading.is_above else ("estimate", "faint")
    for role, start, end in zip(roles, (left, cut), (cut, right), strict=True):
        if (part := end > start).any():
            plot.bars(role, Key("", role, "area"), start[part], end[part], heights.low, top[part])
    if len(bars.atoms):
        tops, key = np.minimum(bars.masses, heights.high / 1.12), Key("", "estimate")
        tops = bars.masses if heights.log else tops
        plot.line("atoms", key, segments(bars.atoms, bars.atoms), segments(heights.low, tops))
        plot.dots("atoms", key, bars.atoms, tops, 8)
        if len(bars.atoms) <= _MOST_LABELLED:
            pairs = zip(bars.masses.tolist(), tops.tolist(), strict=True)
            texts = [outputs.share_text(p) + ", off the scale" * (p > top) for p, top in pairs]
            plot.texts("atoms", "text", bars.atoms, tops, texts, UPPER_RIGHT)


def _under_labels(heights: Range) -> float:
    """Return the height at which a vertical line ends, to leave room for its label."""
    low, high = heights.low, heights.high
    return high * (low / high) ** 0.04 if heights.log else 0.96 * high


def _draw_percentiles(plot: PlotPanel, levels: Array, values: Array, heights: Range) -> None:
    labels = percentile_labels(levels, values)
    x, key = np.array([*labels]), Key("", "muted", "thin")
    top = _under_labels(heights)
    if labels:
        plot.line("percentiles", key, segments(x, x), segments(heights.low, np.full(len(x), top)))
        plot.texts("percentiles", "muted", x, np.full(len(x), top), [*labels.values()])


def _draw_condition(plot: PlotPanel, name: str, entry: outputs.Entry, is_log: bool) -> None:
    """Draw the two bars of a condition, each with its probability, as one may be too low to see."""
    probability = outputs.mean_of(entry)
    p = min(max(probability.value or 0.0, 0.0), 1.0)
    x, tops = np.array([0.0, 1.0]), np.array([1 - p, p])
    heights = _heights(tops, np.zeros(0), is_log)
    heights = heights._replace(high=heights.high * 1.2)  # room for the labels
    plot.set_axes(Range(name, -0.6, 1.6, names=("false", "true")), heights)
    used, key = tops > 0, Key(f"true: {outputs.with_error(probability)}", "estimate", "area")
    plot.bars("bars", key, x[used] - 0.35, x[used] + 0.35, heights.low, tops[used])
    texts = [outputs.share_text(top) if 0 < p < 1 else "" for top in tops]
    plot.texts("shares", "text", x, np.maximum(tops, heights.low), texts)
    note_doubts(plot, name)


def describe_bar(bars: Bars | None, x: float) -> str:
    """Return the range and the probability of the bar at x; empty if there is none."""
    if bars is None or not bars.edges[0] <= x < bars.edges[-1]:
        return ""
    index = np.searchsorted(bars.edges, x, "right") - 1
    start, end = bars.edges[index : index + 2]
    span = " to ".join(rounding.to_error(edge, end - start) for edge in (start, end))
    if end - start == 1 and start % 1 == 0.5:
        span = f"{start + 0.5:.0f}"
    return f"{span}\nprobability {outputs.share_text(bars.probabilities[index])}"
