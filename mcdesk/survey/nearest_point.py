"""The point of a region that is locally nearest to the origin, by sequential quadratic programming.

    minimise |z|² / 2, subject to gⱼ(z) ≥ 0 for every j

Each step solves the problem with the constraints made linear. The first is the step of Hasofer,
Lind, Rackwitz and Fiessler. Later ones also learn the curvature, by damped BFGS updates, and so
converge where that step would cycle. SciPy's optimisers would add much to start-up and to the
installers, and evaluate one point at a time.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from mcdesk.arrays import Array, norm, quiet

# From points (dimension, count) to the values of the constraints (constraints, count).
Constraints: TypeAlias = Callable[[Array], Array]

_MOST_STEPS, _LONGEST_STEP, _SHORTEST_STEP = 80, 4.0, 1e-6
_DIFFERENCE = 1e-4
_INSIDE = 1e-8  # how far inside each constraint it aims, so that rounding leaves it there
_FRACTIONS = 0.4 ** np.arange(1, 9)  # of a step that was too long


class Solution(NamedTuple):
    """Where a search ended."""

    z: Array
    normal: Array  # the direction into the region there, of any length
    has_converged: bool


@quiet
def nearest_point(constraints: Constraints, z: Array) -> Solution:
    """Search from z, which may be outside the region. A constraint may be constant in z."""
    hessian, before, normal = np.eye(len(z)), None, z
    values = constraints(z[:, None])[:, 0]
    for _ in range(_MOST_STEPS):
        slopes = gradients(constraints, z)
        lengths = np.array([norm(row) for row in slopes])
        is_live = (lengths > 0) & np.isfinite(lengths) & np.isfinite(values)
        if not is_live.any() or np.any(values[~is_live] < 0):
            break
        if before:
            last_z, last_slopes, last_multipliers = before
            bend = np.nan_to_num(slopes - last_slopes, posinf=0, neginf=0).T @ last_multipliers
            hessian = _updated(hessian, z - last_z, z - last_z - bend)
        # Over its gradient's length, each constraint is roughly a distance.
        scales = np.where(is_live, lengths, 1.0)
        normals = np.where(is_live[:, None], slopes, 0.0) / scales[:, None]
        gaps = np.where(is_live, values / scales - _INSIDE, 1.0)
        step, multipliers = _quadratic_step(hessian, z, normals, gaps)
        normal = normals.T @ multipliers
        if (length := norm(step)) < _SHORTEST_STEP and np.all(values >= 0):
            return Solution(z, normal, True)
        step /= max(length / _LONGEST_STEP, 1)
        merit = _Merit(scales, 2 * multipliers.max() + 1)
        if not (moved := _line_search(constraints, merit, z, values, step, normals, multipliers)):
            return Solution(z, normal, length < 1e3 * _SHORTEST_STEP)
        before, (z, values) = (z, slopes, is_live * multipliers / scales), moved
    return Solution(z, normal, False)


def gradients(constraints: Constraints, z: Array) -> Array:
    """Return the gradients at z by central differences, with shape (constraints, dimension)."""
    steps = _DIFFERENCE * np.eye(len(z))
    above, below = np.hsplit(constraints(z[:, None] + np.hstack([steps, -steps])), 2)
    return np.asarray((above - below) / (2 * _DIFFERENCE))


class _Merit(NamedTuple):
    """The objective, plus a penalty for each constraint that is broken."""

    scales: Array
    penalty: float

    def __call__(self, points: Array, values: Array) -> Array:
        broken = np.maximum(_INSIDE - values / self.scales[:, None], 0).sum(axis=0)
        return np.asarray(np.square(points).sum(axis=0) / 2 + self.penalty * broken)


def _line_search(
    constraints: Constraints,
    merit: _Merit,
    z: Array,
    values: Array,
    step: Array,
    normals: Array,
    multipliers: Array,
) -> tuple[Array, Array] | None:
    """Return a better point along the step, with its values; None if there is none."""
    present, whole = merit(z[:, None], values[:, None])[0], (z + step)[:, None]
    there = constraints(whole)
    if merit(whole, there)[0] < present:
        return whole[:, 0], there[:, 0]
    # A good step along a curved surface leaves it. So bend the path back, to second order.
    active = multipliers > 0
    gaps = np.clip(there[active, 0] / merit.scales[active] - _INSIDE, -1, 1)
    back = np.linalg.lstsq(normals[active], -gaps, rcond=1e-8)[0]
    fractions = np.append(1.0, _FRACTIONS)
    points = z[:, None] + np.outer(step, fractions) + np.outer(back, fractions**2)
    there = constraints(points)
    best = int((merits := np.fmin(merit(points, there), np.inf)).argmin())
    return (points[:, best], there[:, best]) if merits[best] < present else None


def _quadratic_step(hessian: Array, z: Array, normals: Array, gaps: Array) -> tuple[Array, Array]:
    """Return the p that minimises z·p + p·H·p / 2 with gaps + normals·p ≥ 0, and its multipliers.

    The dual problem is one of non-negative least squares, which is solved as by Lawson and Hanson.
    """
    solved = np.linalg.solve(hessian, np.column_stack([z, normals.T]))
    free, pulls = solved[:, 0], solved[:, 1:]
    matrix, wanted = normals @ pulls + 1e-12 * np.eye(len(gaps)), normals @ free - gaps
    multipliers, active = np.zeros(len(gaps)), np.zeros(len(gaps), dtype=bool)
    for _ in range(3 * len(gaps)):
        broken = np.where(active, 0, wanted - matrix @ multipliers)
        if not broken.max() > 1e-11:
            break
        active[broken.argmax()] = True
        while active.any():
            tried = np.zeros(len(gaps))
            tried[active] = np.linalg.lstsq(matrix[np.ix_(active, active)], wanted[active])[0]
            if not (negative := np.flatnonzero(tried < 0)).size:
                multipliers = tried
                break
            reach = multipliers[negative] / (multipliers - tried)[negative]
            multipliers += reach.min() * (tried - multipliers)
            active[negative[reach.argmin()]] = False
    return pulls @ multipliers - free, multipliers


def _updated(hessian: Array, step: Array, change: Array) -> Array:
    """Return the BFGS update for a change of the gradient, with Powell's damping."""
    expected = hessian @ step
    curvature, found = step @ expected, step @ change
    if found < 0.2 * curvature:
        weight = 0.8 * curvature / (curvature - found)
        change = weight * change + (1 - weight) * expected
    updated = hessian + np.outer(change, change) / (step @ change)
    updated -= np.outer(expected, expected) / curvature
    is_sound = np.isfinite(updated).all() and np.abs(updated).max() < 1e6
    return updated if is_sound and np.linalg.slogdet(updated)[1] > -30 else np.eye(len(step))
