"""A scatterplot matrix of a few variables, drawn within one pair of axes."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from mcdesk import rounding
from mcdesk.arrays import Array, Real
from mcdesk.engine.distribution_plots import rank_correlation
from mcdesk.gui.kit.text import truncated
from mcdesk.gui.plots.axis import Range, round_step, segments
from mcdesk.gui.plots.legend import Key
from mcdesk.gui.plots.panel import PlotPanel

# A cell is so many units wide and high. Named ticks are at whole units, so there are many.
_CELL, _MARGIN = 1000, 60
_BINS, _BAR_HEIGHT, _LONGEST_NAME = 20, 0.6, 16
_CENTRED = 0.5, 0.5


class Variable(NamedTuple):
    """What a plot of pairs shows of one variable."""

    name: str
    axis: Range
    draws: Array
    dots: Array  # some of the draws
    divergent: Array

    def place(self, values: Real, cell: int) -> Array:
        """Return the positions of values along the grid, with NaN for those out of range."""
        low, high = self._ends
        part = (self._scaled(values) - low) / (high - low or 1)
        inside = np.where((part >= 0) & (part <= 1), part, np.nan)
        return np.asarray(cell * _CELL + _MARGIN + inside * (_CELL - 2 * _MARGIN))

    def value_at(self, position: float) -> str:
        low, high = self._ends
        value = low + (high - low) * (position % _CELL - _MARGIN) / (_CELL - 2 * _MARGIN)
        if self.axis.log:
            return rounding.short(10**value, 3)
        return rounding.to_error(value, (high - low) / 10)

    def ticks(self) -> Array:
        """Return one or two round values in its range."""
        low, high = self._ends
        if not 0 < high - low < np.inf:
            return np.zeros(0)
        step = max(round_step((high - low) / 4), float(self.axis.log or self.axis.whole))
        inner = (high - low) / 10  # so that the labels of two cells do not touch
        steps = np.arange(np.ceil((low + inner) / step), np.floor((high - inner) / step) + 1)
        ends = step * np.unique([*steps[:1], *steps[-1:]]) + 0.0  # never -0
        return np.asarray(10**ends if self.axis.log else ends)

    @property
    def _ends(self) -> list[float]:
        return [float(self._scaled(end)) for end in (self.axis.low, self.axis.high)]

    def _scaled(self, values: Real) -> Real:
        return np.log10(values) if self.axis.log else values


def draw_grid(plot: PlotPanel, variables: Sequence[Variable], draws: Key, divergences: Key) -> None:
    """Draw histograms on the diagonal, draws below it, and rank correlations above it."""
    count = len(variables)
    last, size = count - 1, count * _CELL
    # The top row has no draws, so its vertical axis has no scale.
    plot.set_axes(_axis(variables, size), _axis(variables[:0:-1], size))
    edges = np.arange(count + 1.0) * _CELL
    lines, ends = segments(edges, edges), segments(0 * edges, size)
    plot.line("frames", Key("", "muted", "thin"), np.append(lines, ends), np.append(ends, lines))
    for i, each in enumerate(variables):
        floor, left = (last - i) * _CELL, i * _CELL
        places = each.place(each.draws, i)
        counts, bins = np.histogram(places, _BINS, (left + _MARGIN, left + _CELL - _MARGIN))
        tops = floor + _BAR_HEIGHT * _CELL * counts / max(counts.max(), 1)
        plot.bars(f"bars {i}", Key("", "estimate", "area"), bins[:-1], bins[1:], floor, tops, False)
        _write(plot, truncated(each.axis.title, _LONGEST_NAME), "text", i, last - i, 0.8)
    dots, divergent = [], []
    for (i, x), (j, y) in combinations(enumerate(variables), 2):
        dots.append([x.place(x.dots, i), y.place(y.dots, last - j)])
        divergent.append([x.place(x.divergent, i), y.place(y.divergent, last - j)])
        if (correlation := rank_correlation(x.draws, y.draws)) is not None:
            role = "text" if abs(correlation) > 0.5 else "muted"
            _write(plot, f"{correlation:z.2f}", role, j, last - i, 0.5)
    across, up = np.hstack(dots)
    plot.dots("draws", draws, across, up, size=2.5)
    if len(variables[0].divergent):
        across, up = np.hstack(divergent)
        plot.dots("divergences", divergences, across, up, size=4, on_top=True)
    plot.note("rank", "numbers: rank correlations")


def pair_at(variables: Sequence[Variable], x: float, y: float) -> tuple[Variable, Variable]:
    """Return the variables of the column and of the row at a position."""
    column, row = (int(np.clip(at // _CELL, 0, len(variables) - 1)) for at in (x, y))
    return variables[column], variables[-1 - row]


def _axis(variables: Sequence[Variable], size: int) -> Range:
    names = [""] * size
    for cell, each in enumerate(variables):
        for tick in each.ticks():
            names[round(float(each.place(tick, cell)))] = rounding.short(tick, 8)
    return Range("", 0, size, names=tuple(names))


def _write(plot: PlotPanel, text: str, role: str, column: int, row: int, height: float) -> None:
    x, y = _CELL * np.array([[column + 0.5], [row + height]])
    plot.texts(f"cell {column} {row}", role, x, y, [text], _CENTRED)
