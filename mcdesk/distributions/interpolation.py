"""Tables of a quantile function, for a distribution whose own is slow.

The nodes are evenly spaced in a score: the normal one, or the log odds. So finding a cell needs no
search, and the relative error is as small in the tails as in the middle.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import scipy

from mcdesk.arrays import Array, quiet
from mcdesk.distributions.base import Distribution

_CELLS = 2048  # on each side of the score 0
_LARGEST_NORMAL, _LARGEST_LOG_ODDS = 4, 12
_TOLERANCE = 1e-10  # a value is the exact one of a score at most this far away


class Interpolated:
    """The quantiles of a continuous distribution with scalar parameters, to about 10 digits."""

    def __init__(self, exact: Distribution) -> None:
        self._exact = exact

    def from_normal(self, z: Array) -> Array:
        return _completed(self._by_normal_score(z), self._exact.from_normal, z)

    @quiet
    def quantile(self, u: Array) -> Array:
        return _completed(self._by_log_odds(np.log(u / (1 - u))), self._exact.quantile, u)

    @cached_property
    def _by_normal_score(self) -> "_Cubics":
        return _Cubics(self._exact.from_normal, _LARGEST_NORMAL)

    @cached_property
    def _by_log_odds(self) -> "_Cubics":
        return _Cubics(lambda t: self._exact.quantile(scipy.special.expit(t)), _LARGEST_LOG_ODDS)


class _Cubics:
    """A rising function of a score, as a cubic through the four nearest nodes.

    It is NaN beyond the largest score, and in a cell with a kink or a jump.
    """

    @quiet
    def __init__(self, function: Callable[[Array], Array], largest: float) -> None:
        self._per_unit = _CELLS / largest
        x = function(np.arange(-_CELLS - 2, _CELLS + 3) / self._per_unit)
        first, second, third, fourth = (np.diff(x, order) for order in range(1, 5))
        first, second, third = first[2:-2], second[1:-2], third[1:-1]
        # Newton's form on each cell, as powers of the position t in it.
        powers = [x[2:-3], first - second / 2 - third / 6, second / 2, third / 6]
        error = 3 / 128 * np.maximum(np.abs(fourth[:-1]), np.abs(fourth[1:]))
        is_good = error < _TOLERANCE * self._per_unit * first
        self._powers = np.full((4, len(first) + 2), np.nan)
        self._powers[:, 1:-1] = np.where(is_good, powers, np.nan)

    @quiet
    def __call__(self, scores: Array) -> Array:
        t = scores * self._per_unit
        t -= (start := np.floor(t))
        start += _CELLS + 1
        cell = start.astype(np.intp)
        x: Array = self._powers[3].take(cell, mode="clip")
        for power in self._powers[2::-1]:
            x *= t
            x += power.take(cell, mode="clip")
        return x


@quiet
def _completed(x: Array, exact: Callable[[Array], Array], arguments: Array) -> Array:
    """Return the values from a table, with exact ones where it has none."""
    if (missing := np.isnan(x)).any():
        x[missing] = exact(arguments[missing])
    return x
