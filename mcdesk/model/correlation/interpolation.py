"""A table of x = F⁻¹(Φ(z)), for a distribution whose quantile is slow.

An independent variable has a direct sampler, but a correlated one needs its quantile, which for
pert takes twenty times as long. A cubic through four neighbours in the table is as quick.
"""

from functools import lru_cache

import numpy as np

from mcdesk.arrays import Array, quiet
from mcdesk.distributions.base import Distribution

_REACH, _PER_UNIT = 4, 512  # the table's largest score, and its cells for each unit of score
_TOLERANCE = 1e-10  # of the score: a value is the exact one of a score at most this far away


class Interpolated:
    """The values of a continuous distribution at normal scores. Its parameters are scalars."""

    @quiet
    def __init__(self, distribution: Distribution) -> None:
        self._exact = distribution.from_normal
        steps = _REACH * _PER_UNIT + 2
        x = self._exact(np.arange(-steps, steps + 1) / _PER_UNIT)
        first, second, third, fourth = (np.diff(x, order) for order in range(1, 5))
        first, second, third = first[2:-2], second[1:-2], third[1:-1]
        # Newton's form on each cell, as powers of the position t in it.
        powers = [x[2:-3], first - second / 2 - third / 6, second / 2, third / 6]
        error = 3 / 128 * np.maximum(np.abs(fourth[:-1]), np.abs(fourth[1:]))
        is_good = error < _TOLERANCE * _PER_UNIT * first
        # NaN marks a cell with a kink or a jump, and the two for all scores beyond the table.
        self._powers = np.full((4, len(first) + 2), np.nan)
        self._powers[:, 1:-1] = np.where(is_good, powers, np.nan)

    @quiet
    def from_normal(self, z: Array) -> Array:
        t = z * _PER_UNIT
        t -= (start := np.floor(t))
        cell = (start + (_REACH * _PER_UNIT + 1)).astype(np.intp)
        x: Array = self._powers[3].take(cell, mode="clip")
        for power in self._powers[2::-1]:
            x *= t
            x += power.take(cell, mode="clip")
        if (missing := np.isnan(x)).any():
            x[missing] = self._exact(z[missing])
        return x


interpolated = lru_cache(maxsize=256)(Interpolated)
