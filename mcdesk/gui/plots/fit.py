"""The plots of a fit: candidates over the column's histogram, and a Q-Q plot."""

import numpy as np

from mcdesk import rounding
from mcdesk.arrays import Array, bulk
from mcdesk.distributions.sample import Sample
from mcdesk.gui.kit.colours import SERIES
from mcdesk.gui.plots.axis import Range, extent
from mcdesk.gui.plots.legend import Key
from mcdesk.gui.plots.panel import PlotPanel
from mcdesk.gui.state.column_fit import Candidate, ColumnFit

_MOST_BINS, _MOST_DOTS = 50, 300
_RIVALS = Key("", SERIES[1], "dashed"), Key("", SERIES[2], "dotted")


class _FitPlot(PlotPanel):
    """A plot of a column, with the chosen candidate and perhaps its rivals."""

    column: ColumnFit | None = None
    shown: tuple[Candidate, ...] = ()  # the chosen one first

    def show_fit(self, column: ColumnFit | None, *shown: Candidate) -> None:
        is_new, self.column, self.shown = column is not self.column, column, shown
        if is_new:
            self.fit.hide()  # which ends a zoom
        self.redraw()


class FitHistogram(_FitPlot):
    """The column's histogram, under the densities of the chosen candidate and the best others."""

    def __init__(self) -> None:
        tip = "The column, and the densities of the chosen family and the best others."
        super().__init__("fit_histogram", "Histogram", tip)

    def draw(self) -> None:
        if self.column is None:
            return
        sample, edges = self.column.sample, _edges(self.column.sample)
        counts = np.histogram(sample.values, edges, weights=sample.counts)[0]
        heights, curves = counts / sample.rows / np.diff(edges), []
        chosen, *rivals = self.shown
        for candidate, key in zip((chosen, *rivals), (Key("", "estimate"), *_RIVALS), strict=False):
            if candidate.fit:
                curves.append((key._replace(text=candidate.name), *_curve(candidate, edges)))
        top = min(extent(heights, *(y for *_, y in curves))[1], 1.6 * heights.max())
        self.set_axes(Range(self.column.name, edges[0], edges[-1]), Range("density", 0, top))
        self.bars("rows", Key("data", "faint", "area"), edges[:-1], edges[1:], 0, heights)
        for key, x, y in curves:
            self.line(key.role, key, x, np.minimum(y, 3 * top), on_top=key.style == "line")
            if chosen.distribution.discrete and key.style == "line":
                self.dots(key.role, Key("", key.role, "dot"), x, y, 7)
        if outside := sample.rows - int(counts.sum()):
            self.note("outside", f"not shown: {rounding.several(outside, 'far row')}")


def _edges(sample: Sample) -> Array:
    """Return the edges of bins over the bulk. Each holds as many of a grid's values as the next."""
    low, high = bulk(sample.quantiles(np.array([0, 0.1, 0.9, 1])), whisker=1)
    count = int(np.clip(2 * sample.rows ** (1 / 3), 5, _MOST_BINS))
    width, step = high / count - low / count, sample.step
    if not width > 1e-14 * abs(low):
        return low + (np.arange(4) - 1.5) * (step or max(abs(low), 1) / 10)
    if not step:
        return np.append(low + width * np.arange(count), high)
    width = step * (np.ceil(width / step) if high - low > 30 * step else 1)
    return low - step / 2 + width * np.arange((high - low + step / 2) // width + 2)


def _curve(candidate: Candidate, edges: Array) -> tuple[Array, Array]:
    """Return a density; if it is discrete, its mean in each bin."""
    distribution = candidate.distribution
    if distribution.discrete:
        return edges[:-1] / 2 + edges[1:] / 2, np.diff(distribution.cdf(edges)) / np.diff(edges)
    x = np.linspace(2 * edges[0] - edges[1], 2 * edges[-1] - edges[-2], 400)
    return x, np.exp(distribution.log_density(x))


class QuantilePlot(_FitPlot):
    """The column's quantiles against those of the chosen candidate."""

    def __init__(self) -> None:
        tip = "The dots of a good fit follow the line. Look at the ends: they are the tails."
        super().__init__("fit_quantiles", "Q-Q plot", tip)

    def draw(self) -> None:
        if self.column is None:
            return
        sample, chosen = self.column.sample, self.shown[0]
        ranks = np.arange(1, sample.rows + 1) if sample.rows <= _MOST_DOTS else _ranks(sample.rows)
        levels = (ranks - 0.5) / sample.rows
        x, y = chosen.distribution.quantile(levels), sample.quantiles(levels)
        low, high = extent(x, y)
        is_log = bool(low > 0 and high > 30 * np.median(y))
        axes = (
            (f"quantile of {chosen.name if chosen.fit else 'the rows'}", x),
            (self.column.name, y),
        )
        self.set_axes(*(Range(title, *extent(values), is_log) for title, values in axes))
        self.line("equal", Key("a perfect fit", "guide", "thin"), [low, high], [low, high])
        self.dots("rows", Key("data", "data", "dot"), x, y, 5)


def _ranks(rows: int) -> Array:
    """Return some ranks from 1 to `rows`, closer together in the tails."""
    lower = np.unique(np.geomspace(1, rows / 2, _MOST_DOTS // 2).round())
    return np.concatenate([lower, rows + 1 - lower[::-1]])
