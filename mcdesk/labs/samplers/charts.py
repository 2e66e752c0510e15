"""The curves and bars of the lab's plots, which are worked out once, before any draw."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mcdesk.arrays import Array, bulk, quiet
from mcdesk.labs.samplers.curve import Curve
from mcdesk.labs.samplers.envelope import Envelope

_BARS, _MOST_VALUES, _POINTS = 48, 80, 400


class Line(NamedTuple):
    x: Array
    y: Array


@dataclass(frozen=True, eq=False)
class Grid:
    """Where to evaluate curves. A few discrete values each get a column, of some width."""

    x: Array
    width: float  # of a column; 0 if there are none

    @staticmethod
    def over(target: Curve, *others: Curve) -> "Grid":
        """The others' tails are left out, or heavy ones would squeeze the target."""
        curves, (low, high) = (target, *others), target.window
        for other in others:
            deciles = other.distribution.quantile(np.array([0.1, 0.9]))
            start, end = bulk(np.insert(other.window, 1, deciles), reach=0.5)
            low, high = min(low, start), max(high, end)
        marks = np.unique(np.concatenate([curve.landmarks for curve in curves]))
        x = marks[(marks >= low) & (marks <= high)]
        if target.discrete and len(x) <= _MOST_VALUES:
            gap = np.diff(x).min() if len(x) > 1 else max(1, 1e-3 * abs(x[0]))
            return Grid(x, max(0.8 * gap, (high - low) / 200))
        x = np.append(x[:: len(x) // _POINTS + 1], x[-1])
        if target.discrete:
            return Grid(np.unique(x), 0.0)
        margin = (high - low) / 50
        ends = np.ravel([curve.support for curve in curves])
        ends = ends[(ends >= low) & (ends <= high)]
        beside = np.add.outer(ends, [-margin / 100, margin / 100]).ravel()  # for upright sides
        even = np.linspace(low - margin, high + margin, _POINTS)
        return Grid(np.unique(np.concatenate([x, beside, even])), 0.0)

    @property
    def span(self) -> tuple[float, float]:
        return self.x[0] - self.width, self.x[-1] + self.width

    def line(self, heights: Array) -> Line:
        heights = np.nan_to_num(heights)
        if not self.width:
            return Line(self.x, heights)
        x = np.add.outer(self.x, self.width * np.array([-0.5, -0.5, 0.5, 0.5]))
        return Line(x.ravel(), np.outer(heights, [0, 1, 1, 0]).ravel())


@quiet
def cdf_line(target: Curve) -> Line:
    grid = Grid.over(target)
    up_to = target.distribution.cdf(grid.x)
    if not grid.width:
        return Line(grid.x, up_to)
    steps = np.column_stack([up_to - target.density(grid.x), up_to]).ravel()
    return Line(np.insert(grid.span, 1, np.repeat(grid.x, 2)), np.pad(steps, 1, mode="edge"))


@dataclass(frozen=True, eq=False)
class Cover:
    """The target as typed, and the envelope, at the same x."""

    grid: Grid
    target: Line
    envelope: Line
    top: float

    @staticmethod
    @quiet
    def of(envelope: Envelope) -> "Cover":
        pairing = envelope.pairing
        grid = Grid.over(pairing.target, pairing.proposal)
        # With the same top for any lower c, it is the envelope that is seen to move.
        bound = max(envelope.bound, min(1.15 * pairing.usual, 1000 * pairing.area))
        top = max(pairing.area * pairing.target.peak, bound * pairing.proposal.peak)
        target, cover = map(grid.line, envelope.heights(grid.x))
        return Cover(grid, target, cover, top)


@dataclass(frozen=True, eq=False)
class Backdrop:
    """The histogram's bins and curves: densities, or for a discrete target each bar's share."""

    grid: Grid
    edges: Array
    truth: Line
    drawn: Line | None  # what the sampler really draws, if that is something else
    top: float

    @staticmethod
    @quiet
    def of(target: Curve, envelope: Envelope | None = None) -> "Backdrop":
        grid = Grid.over(target)
        edges = _edges(target, grid)

        def line(density: Callable[[Array], Array], cdf: Callable[[Array], Array]) -> Line:
            if grid.width or not target.discrete:
                return grid.line(density(grid.x))
            return Line(np.repeat(edges, 2), np.pad(np.repeat(np.diff(cdf(edges)), 2), 1))

        truth, drawn = line(target.density, target.distribution.cdf), None
        top = truth.y.max() if target.discrete else target.peak
        if envelope and not envelope.is_valid and envelope.covered:
            drawn = line(envelope.drawn_density, envelope.drawn_cdf)
            top = max(top, min(drawn.y.max(), 3 * top))
        return Backdrop(grid, edges, truth, drawn, top)


def _edges(target: Curve, grid: Grid) -> Array:
    if grid.width:
        return np.insert(
            np.add(grid.x[[0, -1]], [-grid.width / 2, grid.width / 2]), 1, _middles(grid.x)
        )
    low, high = target.window
    if not target.discrete:
        return np.linspace(low, high, _BARS + 1)
    step = np.diff(target.landmarks).min()  # so that each bar holds as many of a lattice's values
    width = step * np.ceil((high - low + step) / step / _BARS)
    return np.asarray(low - step / 2 + width * np.arange(np.floor((high - low) / width) + 2))


def _middles(x: Array) -> Array:
    return x[:-1] / 2 + x[1:] / 2
