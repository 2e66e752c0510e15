"""Quantiles by search, for distributions that have no formula for them."""

from collections.abc import Callable

import numpy as np

from mcdesk.arrays import Real
from mcdesk.errors import allow_interruption

_LONGEST_TABLE = 4096


def invert(rising: Callable[[Real], Real], level: Real, low: Real, high: Real) -> Real:
    """The smallest float x in [low, high] with rising(x) >= level.

    It bisects the floats' own ordering, so 64 steps reach the last bit at any scale.
    """
    below, above = _rank(low) - 1, _rank(high)
    while np.any(below + 1 < above):
        allow_interruption()
        middle = (below >> 1) + (above >> 1) + ((below | above) & 1)
        reached = rising(_unrank(middle)) >= level
        settled = below + 1 >= above
        below = np.where(reached | settled, below, middle)
        above = np.where(reached, middle, above)
    return np.where(np.isnan(level + low), np.nan, _unrank(above) + 0.0)


def invert_whole(rising: Callable[[Real], Real], level: Real, low: Real, high: Real) -> Real:
    """The smallest whole number k in [low, high] with rising(k) >= level."""
    same_everywhere = np.size(rising(np.float64(0))) == 1
    if same_everywhere and np.size(level) > 2 and not np.isnan(level).any():
        first, last = _search(rising, np.array([level.min(), level.max()]), low, high).ravel()
        if last - first < _LONGEST_TABLE:
            return first + np.searchsorted(rising(np.arange(first, last)).ravel(), level)
    return _search(rising, level, low, high)


def _search(rising: Callable[[Real], Real], level: Real, low: Real, high: Real) -> Real:
    below, above, step = low - 1.0, low + 0.0, 1.0
    while np.any(short := (rising(above) < level) & (above < high)) and step < 2.0**60:
        allow_interruption()
        below = np.where(short, above, below)
        above = np.where(short, np.minimum(above + step, high), above)
        step *= 4
    for _ in range(int(np.log2(step))):
        allow_interruption()
        middle = np.ceil((below + above) / 2)
        reached = (rising(middle) >= level) | (middle == above)
        below, above = np.where(reached, below, middle), np.where(reached, middle, above)
    return above + 0 * level


def _rank(x: Real) -> Real:
    """Integers in the order of the floats."""
    bits = np.abs(np.asarray(x, dtype=np.float64)).view(np.int64)
    return np.where(np.isnan(x), 0, np.where(x < 0, -bits, bits))


def _unrank(rank: Real) -> Real:
    return np.copysign(np.asarray(np.abs(rank)).view(np.float64), rank)
