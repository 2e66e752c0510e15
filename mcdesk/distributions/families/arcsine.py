"""The arcsine distribution: p(x) = 1 / (π √((x - low)(high - x)))."""

from collections.abc import Iterator

import numpy as np

from mcdesk.arrays import Real
from mcdesk.distributions.base import Constraint, Family, parameter


class Arcsine(Family):
    """U-shaped: the value of a sine wave between low and high, at a random time."""

    name = "arcsine"

    low: Real = parameter("-1", "The smallest value", role="location")
    high: Real = parameter("1", "The largest value", role="location")

    @property
    def support(self) -> tuple[Real, Real]:
        return self.low, self.high

    def constraints(self) -> Iterator[Constraint]:
        yield Constraint(self.low < self.high, "arcsine needs low < high", (self.low, self.high))

    @property
    def moments(self) -> tuple[Real, Real]:
        return (self.low + self.high) / 2, (self.high - self.low) ** 2 / 8

    def _log_density(self, x: Real) -> Real:
        return -np.log(np.pi) - (np.log(x - self.low) + np.log(self.high - x)) / 2

    def _cdf(self, x: Real) -> Real:
        return np.arctan2(np.sqrt(x - self.low), np.sqrt(self.high - x)) * (2 / np.pi)

    def _sf(self, x: Real) -> Real:
        return np.arctan2(np.sqrt(self.high - x), np.sqrt(x - self.low)) * (2 / np.pi)

    def quantile(self, u: Real) -> Real:
        return self._inside(self.low + self._distance(u))

    def upper_quantile(self, u: Real) -> Real:
        return self._inside(self.high - self._distance(u))

    def _distance(self, u: Real) -> Real:
        """Return the distance from either end that holds the probability u."""
        return (self.high - self.low) * np.sin(u * (np.pi / 2)) ** 2

    def _inside(self, x: Real) -> Real:
        """Move the rare draws that round onto an end, where the density is infinite."""
        return np.clip(x, np.nextafter(self.low, np.inf), np.nextafter(self.high, -np.inf))
