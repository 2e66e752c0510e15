"""A fast quantile function for a smooth density, by cubic Hermite interpolation.

The nodes are evenly spaced in the log odds. So finding one needs no search, and the relative error
is as small in the tails as in the middle.
"""

import numpy as np
import scipy

from mcdesk.arrays import Array, quiet
from mcdesk.distributions.base import Distribution

_REACH, _CELLS = 12.0, 2048  # in the log odds; beyond, the distribution's own quantile is used


class InterpolatedQuantile:
    """The quantile function of a distribution with constant parameters, to about 10 digits."""

    @quiet
    def __init__(self, distribution: Distribution) -> None:
        self._exact = distribution.quantile
        log_odds, step = np.linspace(-_REACH, _REACH, _CELLS + 1, retstep=True)
        u = scipy.special.expit(log_odds)
        x = self._exact(u)
        slopes = step * u * (1 - u) / np.exp(distribution.log_density(x))
        rise, left, right = np.diff(x), slopes[:-1], slopes[1:]
        self._coefficients = left + right - 2 * rise, 3 * rise - 2 * left - right, left, x[:-1]

    @quiet
    def __call__(self, u: Array) -> Array:
        t = np.log(u / (1 - u))
        far = ~(np.abs(t) < _REACH - 1e-9)
        t += _REACH
        t *= _CELLS / (2 * _REACH)
        cell = t.astype(np.intp)
        t -= cell
        x: Array = self._coefficients[0].take(cell, mode="clip")
        for coefficient in self._coefficients[1:]:
            x *= t
            x += coefficient.take(cell, mode="clip")
        if far.any():
            x[far] = self._exact(u[far])
        return x
