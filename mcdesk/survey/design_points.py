"""A condition's design points, for the first-order reliability method (FORM).

In standard normal coordinates z, the design point is the point of the condition's boundary that
is nearest to the origin. Its distance is the index of Hasofer and Lind. The search follows rays
from the origin to the boundary, and goes on from the nearest crossings to their local minima.
No search can be sure to find a small, separate region.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from mcdesk.arrays import Array, Mask, norm
from mcdesk.formula import operations
from mcdesk.formula.graph import Node
from mcdesk.model.counter import OverBudget
from mcdesk.model.inputs import MOST_DIFFERENTIATED, score_factor
from mcdesk.model.model import Model
from mcdesk.model.points import NormalPoints
from mcdesk.survey.failure_region import FARTHEST, Region
from mcdesk.survey.nearest_point import Constraints, gradients, nearest_point
from mcdesk.survey.survey import finding

_MOST_FOR_ONE, _MOST_FOR_ALL = 2**17, 2**20  # evaluations
_RADII = np.concatenate([np.arange(0.5, 8.1, 0.5), np.geomspace(9, FARTHEST, 6)])
_MOST_RAYS = 512
_SEARCHED_BEYOND = 2.0  # how far the rays go on after the nearest crossing
_ALIKE = 0.97  # the cosine between two starts that would lead to one place
_MOST_IN_VAIN = 6  # starts in a row that find nothing new
_ENOUGH = 8  # design points; a sphere would have no end of them
_NUDGE = 0.02  # moves a start off any line of symmetry, on which a search would end at a saddle
_PROBE = 1e-4  # the step that shows whether a function is smooth along a coordinate
_HOPS = np.array([-2, -1, -0.5, -0.1, 0.1, 0.5, 1, 2])  # along a coordinate that has steps


class DesignPoint(NamedTuple):
    """A point of the boundary that is locally nearest to the origin."""

    distance: float  # negative if the condition holds at the origin
    values: dict[str, float]  # of each coordinate, in its own units
    medians: dict[str, float]  # the values at the origin
    importance: dict[str, float]  # these add up to 1
    has_converged: bool
    has_steps: bool  # whether it lies at a jump, as of a discrete variable


@finding(most=_MOST_FOR_ALL, share=0.8, otherwise={})
def design_points(model: Model, budget: int) -> dict[str, tuple[DesignPoint, ...]]:
    """Return the design points of each output that is a condition, the nearest first.

    A condition is left out if the budget ended before the search had found one or given up.
    """
    conditions = [output for output in model.outputs if output.is_condition]
    found = {}
    for done, output in enumerate(conditions if model.dimension <= MOST_DIFFERENTIATED else ()):
        share = min(budget // (len(conditions) - done), _MOST_FOR_ONE)
        search = _Search(model, output.graph, share)
        with suppress(OverBudget):
            found[output.name] = search.run()
        budget -= share - search.region.budget
    return found


class _Candidate(NamedTuple):
    """A point in the region, from which no local search gets nearer to the origin."""

    z: Array
    mode: int
    normal: Array
    has_converged: bool
    is_held: Mask  # the coordinates along which the functions are flat, or jump

    @property
    def distance(self) -> float:
        return norm(self.z)


class _Start(NamedTuple):
    """A place to search from."""

    distance: float  # of the boundary along its ray; infinite if the ray does not cross it
    mode: int
    z: Array


class _Search:
    """The search for one condition's design points."""

    def __init__(self, model: Model, condition: Node, budget: int) -> None:
        self._model, self._condition = model, condition
        self.region = Region(model, condition, budget)
        self._origin, self._rng = np.zeros(self.region.dimension), np.random.default_rng(0)
        self._found: list[_Candidate] = []

    def run(self) -> tuple[DesignPoint, ...]:
        sign = 1
        if not self._condition.varies:
            return ()
        if self._holds(self._origin):  # then look for the nearest point at which it does not
            opposite = operations.negation(self._condition)
            sign, self.region = -1, Region(self._model, opposite, self.region.budget)
            if self._holds(self._origin):  # a constant part of it decides
                return ()
        try:
            self._try_starts()
            while self._found and self._hop(self._found[0]):
                pass
        except OverBudget:
            if not self._found:
                raise
        kept = self._found[:1] + [each for each in self._found[1:] if each.has_converged]
        return tuple(_described(self._model, self.region, each, sign) for each in kept)

    def _holds(self, z: Array) -> bool:
        return bool(self.region.margins(z[:, None]).max() >= 0)

    def _try_starts(self) -> None:
        tried: list[_Start] = []
        in_vain = 0
        for start in self._starts():
            same_mode = [each.z for each in tried if each.mode == start.mode]
            if start.distance < np.inf and same_mode:
                is_tried = max(_cosine(start.z, z) for z in same_mode) > _ALIKE
                if is_tried or in_vain >= _MOST_IN_VAIN:
                    continue
            tried.append(start)
            is_new = self._keep(self._descend(start.mode, start.z))
            in_vain = 0 if is_new and len(self._found) <= _ENOUGH else in_vain + 1

    def _starts(self) -> Iterator[_Start]:
        """Yield the rays' crossings, nearest first; then the origin and each mode's best point."""
        rays, modes = self._rays(), range(self.region.modes)
        crossings: dict[tuple[int, int], _Start] = {}
        below, inner, nearest = self.region.margins(self._origin[:, None]), 0.0, np.inf
        heights, highest = below[:, 0].copy(), np.zeros((len(modes), len(rays)))
        for radius in _RADII:
            if radius > min(nearest + _SEARCHED_BEYOND, self.region.farthest):
                break
            margins = self.region.margins(radius * rays)
            fractions = np.nan_to_num(below / (below - margins), nan=1.0)
            for mode, ray in np.argwhere(margins >= 0).tolist():
                distance = inner + (radius - inner) * fractions[mode, ray]
                crossings.setdefault((mode, ray), _Start(distance, mode, radius * rays[:, ray]))
                nearest = min(nearest, distance)
            is_higher = margins.max(axis=1) > heights
            highest[is_higher] = radius * rays.T[margins.argmax(axis=1)[is_higher]]
            below, inner, heights = margins, radius, np.maximum(heights, margins.max(axis=1))
        yield from sorted(crossings.values(), key=lambda start: start.distance)
        yield from (_Start(np.inf, mode, self._nudged(self._origin)) for mode in modes)
        yield from (_Start(np.inf, mode, highest[mode]) for mode in modes if heights[mode] < 0)

    def _rays(self) -> Array:
        """Return unit vectors: uphill for each mode, along the axes, and at random."""
        d, region = len(self._origin), self.region
        slopes = np.nan_to_num(
            gradients(region.margins, self._nudged(self._origin)), False, 0, 0, 0
        )
        uphill = [row / length for row in slopes if (length := norm(row))]
        count = min(_MOST_RAYS, 2 ** (2 * d + 3), region.budget // (3 * len(_RADII)))
        axes = [*np.eye(d), *-np.eye(d)] if 2 * d <= count else []
        random = self._rng.standard_normal((max(count - len(axes), 1), d))
        rays = np.array([*map(self._nudged, uphill + axes), *random]).T
        return np.asarray(rays / np.linalg.norm(rays, axis=0))

    def _nudged(self, z: Array) -> Array:
        return z + self._rng.normal(0, _NUDGE / len(z) ** 0.5, len(z))

    def _descend(self, mode: int, z: Array) -> _Candidate | None:
        """Search from z: by gradients along smooth coordinates, and by trials along the rest."""
        constraints, best = partial(self.region.of_mode, mode), None
        is_held = _held_coordinates(constraints, z)
        for _ in range(4):
            moved, normal, has_converged = z.copy(), np.zeros(len(z)), True
            if not is_held.all():
                along = partial(_along, constraints, z, ~is_held)
                moved[~is_held], normal[~is_held], has_converged = nearest_point(along, z[~is_held])
            reached = _inside(constraints, moved, z)
            if reached is None:
                break
            has_converged = has_converged and norm(reached - moved) < 1e-3
            is_pulled = is_held if has_converged else np.ones(len(z), dtype=bool)
            z = _pulled_in(constraints, reached, is_pulled)
            if not (best and best.distance < norm(z) - 1e-6):
                best = _Candidate(z, mode, normal, has_converged, is_held)
            if has_converged and np.array_equal(z, reached):
                break
            is_held = _held_coordinates(constraints, z)
        return best

    def _hop(self, best: _Candidate) -> bool:
        """Search from the nearby steps of each held coordinate. Return whether that gained."""
        hops = [
            np.where(np.arange(len(best.z)) == coordinate, value, best.z)
            for coordinate in np.flatnonzero(best.is_held)
            for value in (0.0, *(best.z[coordinate] + _HOPS))
        ]
        if not hops:
            return False
        # Of the hops that land on one step, the first is enough.
        points = np.array([best.z, *hops]).T
        _, firsts = np.unique(self.region.of_mode(best.mode, points), axis=1, return_index=True)
        for index in np.sort(firsts)[1:]:
            self._keep(self._descend(best.mode, points[:, index]))
        return self._found[0].distance < best.distance - 1e-3

    def _keep(self, new: _Candidate | None) -> bool:
        """Add a candidate to those found, and return whether it is at a new place."""
        if new is None:
            return False
        radius = 0.1 * max(new.distance, 1)
        alike = [each for each in self._found if norm(each.z - new.z) < radius]
        apart = [each for each in self._found if norm(each.z - new.z) >= radius]
        if not alike and apart and new.distance > apart[0].distance and self._holds(0.98 * new.z):
            return False  # it lies within another mode, and so not on the boundary

        def rank(each: _Candidate) -> float:
            return each.distance - 1e-4 * each.has_converged

        self._found = sorted([*apart, min([*alike, new], key=rank)], key=rank)
        return not alike


def _cosine(a: Array, b: Array) -> float:
    return float(a @ b) / (norm(a) * norm(b) or 1)


def _along(constraints: Constraints, z: Array, is_free: Mask, free: Array) -> Array:
    """Return the constraints as functions of the free coordinates alone."""
    points = np.repeat(z[:, None], free.shape[1], axis=1)
    points[is_free] = free
    return constraints(points)


def _held_coordinates(constraints: Constraints, z: Array) -> Mask:
    """Return the coordinates along which every function is flat at z, or any one jumps."""
    steps = _PROBE * np.eye(len(z))
    values = constraints(z[:, None] + np.hstack([0 * steps[:, :1], steps, -steps]))
    above, below = np.hsplit(np.abs(values[:, 1:] - values[:, :1]), 2)
    larger, smaller = np.fmax(above, below), np.minimum(above, below)
    jumps = larger > 30 * smaller.max(axis=1, keepdims=True)
    return np.asarray((jumps & (larger > 0)).any(axis=0) | ~(larger > 0).any(axis=0))


def _inside(constraints: Constraints, z: Array, otherwise: Array) -> Array | None:
    """Return the first point in the region: z, a point just beyond it, or `otherwise`."""
    points = np.column_stack([np.outer(z, [1, 1 + 1e-6, 1 + 1e-4, 1.01]), otherwise])
    holds = constraints(points).min(axis=0) >= 0
    return points[:, holds.argmax()] if holds.any() else None


def _pulled_in(constraints: Constraints, z: Array, is_chosen: Mask) -> Array:
    """Return z, with each chosen coordinate in turn as near to 0 as the region allows."""
    z = z.copy()
    for coordinate in np.flatnonzero(is_chosen & (z != 0)):
        alone, outside = np.arange(len(z)) == coordinate, 0.0
        while abs(z[coordinate] - outside) > _PROBE / 10:
            tried = np.linspace(outside, z[coordinate], 12)
            holds = _along(constraints, z, alone, tried[None]).min(axis=0) >= 0
            first = int(np.append(holds[:-1], True).argmax())
            outside, z[coordinate] = tried[max(first - 1, 0)], tried[first]
    return z


def _described(model: Model, region: Region, found: _Candidate, sign: int) -> DesignPoint:
    """Return a candidate in the variables' own terms.

    The importance factors are the squares of the boundary's unit normal. They are taken along each
    variable's own normal score, as in Der Kiureghian's vector γ. For correlated variables the
    coordinates z depend on their order, but those scores do not.
    """
    normal = found.normal if found.distance < 1e-4 and found.normal.any() else found.z
    squares = np.square(
        np.linalg.lstsq(score_factor(model).T, region.in_model(normal / norm(normal)))[0]
    )
    draws = model.draw(NormalPoints(np.outer(region.in_model(found.z), [1, 0])))
    table = np.column_stack([draws.coordinates(model.dimension), squares / squares.sum()])
    labels = [variable.label(component) for variable, component in model.coordinates]
    values, medians, importance = (dict(zip(labels, row, strict=True)) for row in table.T.tolist())
    distance, has_steps = sign * found.distance, bool(found.z[found.is_held].any())
    return DesignPoint(distance, values, medians, importance, found.has_converged, has_steps)
