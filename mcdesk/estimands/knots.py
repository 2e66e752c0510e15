"""The knots of a distribution function: the values at which its summary is exact.

They are closer together in the tails. They include every value that has much weight of its own,
and both ends of every wide gap. So they need no range beforehand, and suit discrete values too.
"""

import math
from functools import lru_cache

import numpy as np

from mcdesk.arrays import Array, Real
from mcdesk.estimands.groups import Labels

_FARTHEST, _TAIL_STEP = 1e-10, 80  # the last knot's level; levels rise by at most this over cells
_FEWEST_ROUNDED, _LOOKED_AT, _MOST_EQUAL = 2**16, 256, 8  # values, for single precision
_MOST_PER_STEP, _STRIDE = 0.1, 16  # values between two such floats; knots to measure that over


@lru_cache(maxsize=8)
def knot_levels(cells: int) -> Array:
    """Return the levels of the knots: as sin² in the bulk, and geometric in the tails."""
    half = np.sin((np.arange(cells // 2) + 0.5) * np.pi / 2 / cells) ** 2
    ratio = 1 + _TAIL_STEP / cells
    half = half[np.argmax(half[1:] < ratio * half[:-1]) :]
    tail = half[0] * ratio ** np.arange(-math.ceil(math.log(half[0] / _FARTHEST, ratio)), 0)
    return np.concatenate([tail, half, 1 - half[::-1], 1 - tail[::-1]])


def shifted_levels(cells: int, y: Array) -> Array:
    """Return the levels for a block's values, shifted by a part of a cell that is as if random.

    With the same ranks in every block, the pattern of a point set would add up to a bias.
    """
    levels, shift = knot_levels(cells), math.frexp(y[-1])[0] * 2**20 % 1
    return levels[:-1] + shift * np.diff(levels)


def knots_at(rising: Array, ranks: Labels, up_to: Array | None = None) -> Array:
    """Return the values at these ranks, the first and the last, and the ends of wide gaps.

    A gap is wide if its share of a cell's width is far above its share of the cell's probability.
    Only a summary has any probability between its values; `up_to` is then its F.
    """
    ranks = distinct(np.concatenate([[0], ranks.clip(0, len(rising) - 1), [len(rising) - 1]]))
    low, high = rising[ranks[:-1]] / 2, rising[ranks[1:]] / 2
    ends = np.searchsorted(rising, low + high).clip(1, len(rising) - 1)
    excess: Real = (rising[ends] / 2 - rising[ends - 1] / 2) / (high - low)
    if up_to is not None:
        in_cell = up_to[2 * ranks[1:]] - up_to[2 * ranks[:-1] + 1]
        excess -= (up_to[2 * ends] - up_to[2 * ends - 1]) / (in_cell + 1e-300)
    ends = ends[(excess > 0.5) & (high > low)]
    knots: Array = distinct(rising[np.sort(np.concatenate([ranks, ends - 1, ends]))])
    return knots + 0.0


def distinct(rising: Real) -> Real:
    return rising[np.append(True, rising[1:] != rising[:-1])]


def places_of(rising: Array, knots: Array) -> Labels:
    """Return the number of values below each knot, and then up to it."""
    below, up_to = np.searchsorted(rising, knots), np.searchsorted(rising, knots, "right")
    return np.column_stack([below, up_to]).ravel()


def ranked_knots(y: Array, cells: int, is_exact: bool) -> tuple[Array, Labels]:
    """Return the knots of equally weighted values, and their `places_of`.

    Single precision sorts twice as fast. Its rounding does no harm unless it makes many values
    equal, or a value that is common, such as 0.1, should be kept exactly.
    """
    ranks = np.ceil(shifted_levels(cells, y) * len(y)).astype(np.intp) - 1
    if not (is_exact or len(y) < _FEWEST_ROUNDED):
        first = np.sort(y[:_LOOKED_AT])
        centre = first[_LOOKED_AT // 2] if first[-1] - first[0] < abs(first[0]) else 0.0
        if np.all(first[1:] > first[:-1]):
            rising: Real = (y - centre if centre else y).astype(np.float32)
            rising.sort()
            places = places_of(rising, knots := knots_at(rising, ranks))
            unrounded = knots.astype(float) + centre
            if _is_resolved(knots, places) and np.all(np.diff(unrounded) > 0):
                return unrounded, places
    rising = np.sort(y)
    return (knots := knots_at(rising, ranks)), places_of(rising, knots)


def _is_resolved(knots: Real, places: Labels) -> bool:
    """Return whether rounded values lie far apart beside their rounding, as far as can be seen."""
    some = np.append(np.arange(0, len(knots) - _STRIDE, _STRIDE), len(knots) - 1)
    steps = np.spacing(np.maximum(np.abs(knots[some[1:]]), np.abs(knots[some[:-1]])))
    per_step = np.diff(places[2 * some]) * steps / np.diff(knots[some])
    return bool(np.all(per_step < _MOST_PER_STEP) and np.diff(places)[::2].max() <= _MOST_EQUAL)
