"""An output's S-curve: the probability of each value or less."""

import numpy as np
from PySide6.QtWidgets import QCheckBox

from mcdesk.arrays import Array
from mcdesk.engine.distribution_plots import Reading, reading_at, value_range
from mcdesk.estimands.cdf import Cdf
from mcdesk.gui.kit.widgets import explain
from mcdesk.gui.plots.axis import Range, extent
from mcdesk.gui.plots.canvas import LOWER_RIGHT, UPPER_RIGHT
from mcdesk.gui.plots.distribution import (
    MarkedPlot,
    note_doubts,
    percentile_labels,
    percentiles_of,
    title_of,
    why_unknown,
)
from mcdesk.gui.plots.legend import Key
from mcdesk.gui.plots.marker import Marker, known_distribution
from mcdesk.gui.plots.panel import PlotPanel
from mcdesk.results import outputs

_TIP = (
    "For each value, the probability that the output is at or below it, under the target. "
    "Drag the marker, or type a value or a percentage below the plot."
)
_BAND_LEVELS = np.sin(np.linspace(0, np.pi / 2, 15)[1:-1]) ** 2
_VISIBLE_BAND = 0.004  # the least half-width that is drawn
_RAREST = 1e-9  # probability, on a logarithmic axis


def draw_s_curve(plot: PlotPanel, name: str, key: Key, x: Array, heights: Array) -> None:
    """Draw a distribution function from its corners, and level beyond its first and last."""
    left, right = (plot.x_axis.from_view(end) for end in plot.x_axis.range)
    x = np.concatenate([[min(left, x[0])], x, [max(right, x[-1])]])
    plot.line(name, key, x, np.pad(heights, 1, "edge"))


class SCurvePlot(MarkedPlot):
    """The distribution function of one output, with its percentiles and a marker."""

    def __init__(self, marker: Marker | None = None) -> None:
        tip = "Spreads out values that span several powers of ten."
        self.log_values = explain(QCheckBox("log x"), "Logarithmic values", tip)
        tip = "Shows the small probabilities of a tail. For the upper tail, choose 'above'."
        self.log = explain(QCheckBox("log y"), "Logarithmic probabilities", tip)
        super().__init__("s-curve", "S-curve", _TIP, marker, self.log_values, self.log)
        for box in (self.log_values, self.log):
            box.toggled.connect(self.unzoom)

    def draw(self) -> None:
        snapshot, name = self.snapshot, self.output
        cdf, reading = known_distribution(snapshot, name), self.marker.reading(snapshot, name)
        side = "% above" if self.marker.is_above else "% at or below"
        if not (snapshot and cdf and reading):
            found = snapshot.distributions.get(name) if snapshot else None
            self.show_instead(why_unknown(snapshot, name, found))
            return
        (x, up_to), (levels, values) = cdf.curve(), percentiles_of(snapshot, name)
        self.log_values.setEnabled(bool(x[-1] > 0))
        percents, heights = self._percents(up_to), Range(side, 0, 100)
        if self.log.isChecked():
            least = min(extent(percents[percents > 100 * _RAREST])[0], 10)
            heights = Range(side, least, 100, log=True)
        across = self._across(cdf, [*values, reading.x], x[percents >= heights.low])
        self.set_axes(across, heights)
        draw_s_curve(self, "curve", Key("", "estimate"), x, percents)
        self._draw_marker(reading, across, heights, snapshot.record.outputs[name]["unit"])
        if labels := percentile_labels(levels, values):
            at = np.array([*labels])
            y = self._percents(np.array([levels[values == each].mean() for each in at]))
            self.dots("percentiles", Key("", "text", "dot"), at, y, 7)
            anchor = UPPER_RIGHT if self.marker.is_above else LOWER_RIGHT
            self.texts("percentiles", "text", at, y, [*labels.values()], anchor)
        self._draw_band(cdf, snapshot.record.confidence)
        note_doubts(self, name)

    def _percents(self, up_to: Array) -> Array:
        return 100 * np.clip(1 - up_to if self.marker.is_above else up_to, 0, 1)

    def _across(self, cdf: Cdf, marked: list[float], reached: Array) -> Range:
        """Return the range of the values. A logarithmic axis goes further into the tails."""
        title, ends = title_of(self.snapshot, self.output), [*value_range(cdf), *marked]
        if self.log.isChecked() and len(reached):
            ends.append(reached[-1 if self.marker.is_above else 0])
        if not (self.log_values.isChecked() and cdf.knots[-1] > 0):
            return Range(title, *extent(ends), whole=cdf.whole)
        x, up_to = cdf.curve()
        start = up_to[x > 0][0]
        wide = np.append(cdf.quantiles(start + (1 - start) * np.array([0.0005, 0.9995])), ends)
        low, high = extent(wide[wide > 0], x[-1:] if wide.max() <= 0 else [])
        return Range(title, low / 1.05, high * 1.05, log=True)

    def _draw_marker(self, reading: Reading, across: Range, heights: Range, unit: str) -> None:
        x, y = reading.x, max(100 * (reading.probability.value or 0), heights.low)
        key = Key(outputs.reading_text(reading, unit), "chosen")
        self.line("marker", key, [x, x], heights[1:3], on_top=True)
        self.line("level", Key("", "chosen", "thin"), [across.low, x], [y, y])
        self.dots("marker", Key("", "chosen"), np.array([x]), np.array([y]), 12)

    def _draw_band(self, cdf: Cdf, confidence: float) -> None:
        """Draw the Monte Carlo error of each probability, while it is wide enough to see."""
        middle = cdf.probability_below(float(cdf.quantiles([0.5])[0]), confidence)
        if (middle.half_width or 0) < _VISIBLE_BAND or self.log.isChecked():
            return
        found = (cdf.probability_below(at, confidence) for at in cdf.quantiles(_BAND_LEVELS))
        ends = (cdf.probability_below(at, confidence) for at in (-np.inf, np.inf))
        p, _, low, high = np.array(sorted([*found, *ends], key=lambda e: e.value or 0), float).T
        x, up_to = cdf.curve()
        lower, upper = (self._percents(np.interp(up_to, p, end)) for end in (low, high))
        self.band("band", Key(outputs.error_name(confidence), "estimate", "area"), x, lower, upper)

    def describe(self, x: float, y: float) -> str:
        if not (self.snapshot and (cdf := known_distribution(self.snapshot, self.output))):
            return super().describe(x, y)
        record, value = self.snapshot.record, float(self.x_axis.describe(x))
        reading = reading_at(cdf, value, record.confidence, self.marker.is_above)
        return outputs.reading_text(reading, record.outputs[self.output]["unit"])
