"""A column of data as a sample: its likelihood under a distribution, and its distance from one.

Values that lie on a grid, as counts and rounded measurements do, stand for the cells around them.
So a continuous distribution gives each a probability, and can be compared with a discrete one.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mcdesk.arrays import Array, quiet
from mcdesk.distributions.base import Distribution

_MOST_STEPS = 1e6  # across the values; a finer grid is as good as none
_MOST_CELLS = 1000  # whose probabilities are worth finding from the cdf
_GROUPS, _GROUPS_IN_TAIL = 1000, 200
_MOST_COMPARED = 20_000


@dataclass(frozen=True, eq=False)
class Sample:
    """The distinct values of a column, in order, and how often each occurs."""

    values: Array
    counts: Array
    step: float  # of the grid that they lie on, or 0

    @staticmethod
    @quiet
    def of(column: Array) -> "Sample":
        values, counts = np.unique(column, return_counts=True)
        return Sample(values, counts.astype(float), _step_of(values, len(values) < len(column)))

    @cached_property
    def rows(self) -> int:
        return int(self.counts.sum())

    @cached_property
    def mean(self) -> float:
        return float(np.sum(self.values * (self.counts / self.rows)))

    @property
    def is_whole(self) -> bool:
        return self.step == 1 and self.values[0] % 1 == 0

    @cached_property
    def _up_to(self) -> Array:
        return np.cumsum(self.counts) / self.rows

    def quantiles(self, levels: Array) -> Array:
        return self.values[np.searchsorted(self._up_to[:-1], levels)]

    @cached_property
    def quartiles(self) -> Array:
        """The lower and upper quartile; of the distinct values, if ties make them 0 or equal."""
        levels = np.array([0.25, 0.75])
        low, high = own = self.quantiles(levels)
        return own if low not in (0, high) else np.quantile(self.values, levels)

    def grouped(self) -> "Sample":
        """Return a sample with nearly the same likelihood, and few values, which are group means.

        The groups shrink towards each end, so that the extreme values stay as they are.
        """
        if (size := len(self.values)) <= _GROUPS + 2 * _GROUPS_IN_TAIL:
            return self
        tail = np.geomspace(1, size / 20, _GROUPS_IN_TAIL).astype(int)
        even = np.linspace(0, size, _GROUPS, endpoint=False).astype(int)
        starts = np.unique(np.concatenate([even, tail, size - tail]))
        counts = np.add.reduceat(self.counts, starts)
        sizes = np.diff(starts, append=size)
        means = np.add.reduceat(self.values * (self.counts / np.repeat(counts, sizes)), starts)
        return replace(self, values=np.rint(means) if self.is_whole else means, counts=counts)

    def log_likelihood(self, distribution: Distribution) -> float:
        """Return the log of the rows' probability, or of their density if they are on no grid."""
        x, half = self.values, self.step / 2
        if distribution.discrete or not half:
            logs = distribution.log_density(x)
        else:
            logs = _log_cell_masses(distribution, x, half)
        total = float(np.sum(self.counts * logs))
        return total if total < math.inf else -math.inf

    def distance_from(self, distribution: Distribution) -> float:
        """Return the Kolmogorov-Smirnov distance: the largest gap between the two cdfs."""
        at = np.searchsorted(self._up_to[:-1], np.linspace(0, 1, _MOST_COMPARED))
        at = np.arange(len(self.values)) if len(self.values) < _MOST_COMPARED else at
        x, up_to, half = self.values[at], self._up_to[at], self.step / 2
        above = distribution.cdf(x + half) - up_to
        below = distribution.cdf(x - half) - (up_to - self.counts[at] / self.rows)
        return float(np.abs([above, below]).max())


def _log_cell_masses(distribution: Distribution, x: Array, half: float) -> Array:
    """Return log P(|X - x| < half). Many narrow cells take it from the density, but at the ends."""
    logs = np.array(np.broadcast_to(distribution.log_density(x) + np.log(2 * half), x.shape))
    at = slice(None) if len(x) <= _MOST_CELLS else [0, -1]
    low, high = x[at] - half, x[at] + half
    below = distribution.cdf(low)
    masses = distribution.cdf(high) - below
    if np.any(is_far := below > 0.999):
        masses[is_far] = distribution.sf(low[is_far]) - distribution.sf(high[is_far])
    logs[at] = np.where(masses > 1e-290, np.log(masses), logs[at])
    return logs


def _step_of(values: Array, has_ties: bool) -> float:
    """Return the step of the decimal grid that the values lie on, or 0 if it does not matter.

    Without ties, rounding matters only to whole numbers, which may be counts.
    """
    size, width = np.abs(values).max(), values[-1] - values[0]
    if not 0 < width < math.inf:
        return 0.0
    finest = math.floor(math.log10(_MOST_STEPS) - math.log10(width))
    for decimals in range(finest - 6, finest + 1):
        scaled = values * np.float64(10) ** decimals
        if size < 1e9 * width and np.all(
            np.abs(scaled - np.rint(scaled)) < 1e-15 * np.abs(scaled) + 1e-9
        ):
            step = (
                np.gcd.reduce(np.diff(np.rint(scaled)).astype(np.int64))
                / np.float64(10) ** decimals
            )
            return float(step) if has_ties or step == 1 else 0.0
    return 0.0
