"""table(values, probabilities): a discrete distribution on any numbers, given by listing them."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from mcdesk.arrays import Array, Real, Shape
from mcdesk.distributions.base import Distribution
from mcdesk.distributions.tabulated import Categorical, GuideTable

# Relative. In floats 0.7 + 0.2 is below 0.9, and 3 × 0.1 is not 0.3.
_ROUNDING = 2.0**-50


def _snapped(x: Real, nearest: Real) -> Real:
    return np.where(np.abs(x - nearest) <= _ROUNDING * np.abs(nearest), nearest, x)


class Table(Categorical):
    """Constant values, in any order and with repeats. Without weights, all are equally likely."""

    listed = True

    def __init__(self, values: Array, weights: Array | None = None) -> None:
        self._rows = values if weights is None else None
        if weights is None:
            distinct, totals = np.unique(values, return_counts=True)
        else:
            distinct, places = np.unique(values[weights > 0], return_inverse=True)
            totals = np.bincount(places, weights[weights > 0] / weights.max())
        super().__init__(distinct + 0.0, np.log(totals))
        # Sums of counts are exact, so a quantile of rows falls on the right side of each step.
        self._up_to = np.concatenate([[0], np.cumsum(totals)])
        self._from = np.concatenate([np.cumsum(totals[::-1])[::-1], [0]])
        self._up_to, self._from = self._up_to / self._up_to[-1], self._from / self._from[0]

    @property
    def moments(self) -> tuple[Real, Real]:
        return self.exact_moments

    def nearest_value(self, x: Real) -> Real:
        above = np.minimum(np.searchsorted(self._values, x), len(self._values) - 1)
        low, high = self._values[np.maximum(above - 1, 0)], self._values[above]
        return np.where(x - low < high - x, low, high)

    def log_density(self, x: Real) -> Real:
        return super().log_density(_snapped(x, self.nearest_value(x)))

    def cdf(self, x: Real) -> Real:
        return super().cdf(_snapped(x, self.nearest_value(x)))

    def sf(self, x: Real) -> Real:
        return super().sf(_snapped(x, self.nearest_value(x)))

    @cached_property
    def _guide(self) -> GuideTable:
        return GuideTable(self._up_to[1:-1] * (1 + _ROUNDING))

    def quantile(self, u: Real) -> Real:
        return self._values[self._guide.search(np.asarray(u))]

    def upper_quantile(self, u: Real) -> Real:
        return super().upper_quantile(u * (1 + _ROUNDING))

    def sample(self, rng: np.random.Generator, shape: Shape) -> Real:
        if self._rows is None:
            return super().sample(rng, shape)
        return self._rows[rng.integers(len(self._rows), size=shape)]


class VaryingTable(Distribution):
    """A short table that differs from point to point. Both arrays have shape (rows, points)."""

    discrete = listed = True

    def __init__(self, values: Array, weights: Array) -> None:
        values, weights = np.broadcast_arrays(values, weights)
        order = np.argsort(values, axis=0)
        self._values = np.take_along_axis(values, order, axis=0)
        self._masses = np.take_along_axis(weights, order, axis=0) / weights.sum(axis=0)

    @cached_property
    def support(self) -> tuple[Real, Real]:
        possible = np.where(self._masses > 0, self._values, np.nan)
        return np.fmin.reduce(possible), np.fmax.reduce(possible)

    def nearest_value(self, x: Real) -> Real:
        nearest = self._values[0]
        for value in self._values[1:]:
            nearest = np.where(np.abs(x - value) < np.abs(x - nearest), value, nearest)
        return nearest

    def _mass_where(self, compare: np.ufunc, x: Real) -> Real:
        x, rows = _snapped(x, self.nearest_value(x)), zip(self._values, self._masses, strict=True)
        return np.minimum(sum(mass * compare(value, x) for value, mass in rows), 1)

    def log_density(self, x: Real) -> Real:
        return np.log(self._mass_where(np.equal, x))

    def cdf(self, x: Real) -> Real:
        return self._mass_where(np.less_equal, x)

    def sf(self, x: Real) -> Real:
        return self._mass_where(np.greater, x)

    def quantile(self, u: Real) -> Real:
        return self._last_reached(u > up_to * (1 + _ROUNDING) for up_to in self._masses.cumsum(0))

    def upper_quantile(self, u: Real) -> Real:
        beyond = self._masses[::-1].cumsum(axis=0)[-2::-1]
        return self._last_reached(u * (1 + _ROUNDING) < mass for mass in beyond)

    def _last_reached(self, passed: Iterator[Real]) -> Real:
        """Return the value after the last row that is passed."""
        x = self._values[0]
        for value, is_passed in zip(self._values[1:], passed, strict=False):
            x = np.where(is_passed, value, x)
        return np.clip(x, *self.support)
