"""The log-uniform distribution: p(x) = 1 / (x log(high / low))."""

from collections.abc import Iterator

import numpy as np

from mcdesk.arrays import Array, Real
from mcdesk.distributions.base import POSITIVE, Constraint, Family, parameter


def _log_ratio(larger: Real, smaller: Real) -> Real:
    """Return log(larger / smaller), whether the two are very close or very far apart."""
    excess = np.subtract(larger, smaller) / smaller
    return np.where(excess < 1, np.log1p(excess), np.log(larger) - np.log(smaller))


class Loguniform(Family):
    """Every order of magnitude between low and high is equally likely."""

    name = "loguniform"

    low: Real = parameter(
        "1", "The smallest value itself, not its logarithm", POSITIVE, role="scale"
    )
    high: Real = parameter("10", "The largest value", POSITIVE, role="scale")

    @classmethod
    def shape_grids(cls) -> dict[str, Array]:
        return {"high": np.exp(np.geomspace(1e-12, 700, 385))}

    @property
    def support(self) -> tuple[Real, Real]:
        return self.low, self.high

    def constraints(self) -> Iterator[Constraint]:
        yield Constraint(self.low < self.high, "loguniform needs low < high", (self.low, self.high))

    @property
    def _log_width(self) -> Real:
        return _log_ratio(self.high, self.low)

    @property
    def moments(self) -> tuple[Real, Real]:
        mean = (self.high - self.low) / self._log_width
        return mean, mean * ((self.high + self.low) / 2 - mean)

    def _log_density(self, x: Real) -> Real:
        return -np.log(x) - np.log(self._log_width)

    def _cdf(self, x: Real) -> Real:
        return _log_ratio(x, self.low) / self._log_width

    def _sf(self, x: Real) -> Real:
        return _log_ratio(self.high, x) / self._log_width

    def quantile(self, u: Real) -> Real:
        return self._at_log(np.log(self.low) + u * self._log_width)

    def upper_quantile(self, u: Real) -> Real:
        return self._at_log(np.log(self.high) - u * self._log_width)

    def _at_log(self, log_x: Real) -> Real:
        return np.clip(np.exp(log_x), self.low, self.high)
