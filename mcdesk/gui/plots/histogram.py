"""The histogram of a variable, of f, of the weights or of the terms."""

import numpy as np
from PySide6.QtWidgets import QCheckBox

from mcdesk import rounding
from mcdesk.arrays import Array
from mcdesk.engine.preview import Curves
from mcdesk.gui.plots.legend import Key
from mcdesk.gui.plots.panel import PlotPanel, Range, extent, extent_without_poles
from mcdesk.gui.widgets import Picker, explain
from mcdesk.summaries.histogram import Histogram

_TIP = (
    "Where the points fell, or how their values are spread. "
    "The less the terms spread, the smaller the error."
)
_VALUES = {"integrand": "integrand f", "weights": "weights p/q", "terms": "terms f·p/q"}


class HistogramPlot(PlotPanel):
    def __init__(self) -> None:
        self.subject = Picker("Histogram subject", "A variable, or a value that each point gives.")
        self.log = QCheckBox("log")
        explain(self.log, "Logarithmic heights", "Shows rare values, such as a few huge weights.")
        super().__init__("histogram", "Histogram", _TIP, self.log, self.subject)
        self.subject.activated.connect(self.unzoom)
        self.log.toggled.connect(self.unzoom)
        self._bins: tuple[Array, Array, Array, int] | None = None  # left, right, counts, total

    def draw(self) -> None:
        labels = self.inspection.labels if self.inspection else ()
        if labels or not self.subject.count():
            self.subject.offer(
                {str(i): name for i, name in enumerate(labels or ["x"])} | _VALUES, "0"
            )
        picture, key = self.snapshot.picture if self.snapshot else None, self.subject.key
        self._bins = None
        if key in _VALUES:
            self._draw_values(getattr(picture, key) if picture else None)
            return
        index = int(key)
        known = picture and index < len(picture.coordinates)
        curves = self.inspection.curves.get(index) if self.inspection else None
        self._draw_variable(
            picture.coordinates[index] if picture and known else None, curves, index
        )

    def _draw_values(self, histogram: Histogram | None) -> None:
        if histogram is None or not len(histogram.counts):
            self.frame(Range(self.subject.currentText(), 0, 1), Range("share", 0, 1))
            return
        left, right = histogram.edges[:-1], histogram.edges[1:]
        low, high = left[0], right[-1]
        if high - low < 1e-11 * max(abs(low), 1e-280):  # all alike, but for rounding
            middle = float(f"{low:.11g}")
            margin = abs(middle) / 10 or 1.0
            left, right = (
                np.full_like(left, middle - margin / 20),
                np.full_like(left, middle + margin / 20),
            )
            low, high = middle - margin, middle + margin
        heights = histogram.counts / histogram.total
        floor = self._frame(low, high, "share", heights)
        self._draw_bars(histogram, left, right, floor, heights)

    def _draw_variable(
        self, histogram: Histogram | None, curves: Curves | None, index: int
    ) -> None:
        discrete = curves is not None and curves.discrete
        lines = _densities(curves) if curves and curves.marginal else {}
        left = right = heights = np.zeros(0)
        low, high = extent(curves.x if curves else [])
        if histogram and self.snapshot and len(histogram.counts):
            left, right = histogram.edges[:-1], histogram.edges[1:]
            window = self.snapshot.job.windows[index]
            if window.whole:
                left, right = left - 0.5, right - 0.5
            elif not discrete:
                start, end = curves.support if curves and curves.marginal else (-np.inf, np.inf)
                left, right = (
                    np.clip(edge, max(start, window.low), min(end, window.high))
                    for edge in (left, right)
                )
            widths = 1 if discrete and not window.whole else right - left
            heights = np.nan_to_num(histogram.counts / histogram.total / widths, posinf=0)
            low, high = extent(left, right, curves.x if curves else [])
        tops = [extent_without_poles(y)[1] for y in lines.values()]
        floor = self._frame(
            low, high, "probability" if discrete else "density", np.append(heights, tops)
        )
        if histogram and len(heights):
            self._draw_bars(histogram, left, right, floor, heights)
        for key, y in lines.items():
            assert curves is not None
            if discrete:
                self.dots(key.role, key._replace(mark="dot"), curves.x, y, 7)
            else:
                self.line(key.role, key, curves.x, y)

    def _frame(self, low: float, high: float, title: str, heights: Array) -> float:
        """Returns the height that bars stand on."""
        least, most = extent(heights[heights > 0])
        log = self.log.isChecked()
        floor = (least or 0.01) / 3 if log else 0.0
        self.frame(
            Range(self.subject.currentText(), low, high), Range(title, floor, most * 1.08, log)
        )
        return floor

    def _draw_bars(
        self, histogram: Histogram, left: Array, right: Array, floor: float, heights: Array
    ) -> None:
        self._bins = left, right, histogram.counts.astype(float), histogram.total
        text = f"{histogram.total:,} points" if histogram.total > 1 else "1 point"
        if self.snapshot and histogram.total < self.snapshot.result.evaluations:
            text = f"{histogram.total:,} of the points"
        if (outside := 1 - histogram.counts.sum() / histogram.total) > 0.0005:
            text += f" ({outside:.1%} off the axis)"
        used = heights > 0
        self.bars("bars", Key(text, "blue", "area"), left[used], right[used], floor, heights[used])

    def describe(self, x: float, y: float) -> str:
        if self._bins is None:
            return super().describe(x, y)
        left, right, counts, total = self._bins
        value = self.x_axis.from_view(x)
        under = (left <= value) & (value < right)
        if not under.any():
            return super().describe(x, y)
        start, end, count = left[under][0], right[under][0], counts[under].sum()
        span = " to ".join(rounding.to_error(edge, end - start) for edge in (start, end))
        return f"{span}\n{rounding.count(count)} points ({rounding.short(100 * count / total, 3)}%)"


def _densities(curves: Curves) -> dict[Key, Array]:
    lines = {} if curves.is_interval else {Key("target p", "green"): curves.p}
    if curves.proposed or curves.is_interval:
        lines[Key("proposal q" if curves.proposed else "sampling density", "orange", "dashed")] = (
            curves.q
        )
    return {key: y for key, y in lines.items() if np.isfinite(y).any()}
