"""The triangular distribution, whose density peaks at 2 / (high - low)."""

from collections.abc import Iterator

import numpy as np

from mcdesk.arrays import Array, Real
from mcdesk.distributions.base import Constraint, Family, parameter


class ThreePointFamily(Family):
    """A family that is given by its smallest, most likely and largest values."""

    low: Real = parameter("0", "The smallest value", role="location")
    mode: Real = parameter("0.5", "The most likely value", role="location")
    high: Real = parameter("1", "The largest value", role="location")

    @classmethod
    def shape_grids(cls) -> dict[str, Array]:
        return {"mode": np.linspace(0, 1, 257)}

    @property
    def support(self) -> tuple[Real, Real]:
        return self.low, self.high

    def constraints(self) -> Iterator[Constraint]:
        ordered = (self.low <= self.mode) & (self.mode <= self.high) & (self.low < self.high)
        needs = f"{self.name} needs low <= mode <= high and low < high"
        yield Constraint(ordered, needs, (self.low, self.mode, self.high))


class Triangular(ThreePointFamily):
    """Rises in a straight line from low to the mode, and falls to high."""

    name = "triangular"

    @property
    def moments(self) -> tuple[Real, Real]:
        left, right = self.mode - self.low, self.high - self.mode
        return self.mode + (right - left) / 3, (left**2 + left * right + right**2) / 18

    def _log_density(self, x: Real) -> Real:
        rising = np.divide(x - self.low, self.mode - self.low)
        falling = np.divide(self.high - x, self.high - self.mode)
        return np.log(2 * np.fmin(np.fmin(rising, falling), 1) / (self.high - self.low))

    def _cdf(self, x: Real) -> Real:
        width = self.high - self.low
        left = np.square(x - self.low) / (width * (self.mode - self.low))
        right = np.square(self.high - x) / (width * (self.high - self.mode))
        return np.where(x < self.mode, left, 1 - right)

    def _sf(self, x: Real) -> Real:
        return self._mirrored().cdf(-x)

    def quantile(self, u: Real) -> Real:
        width = self.high - self.low
        left = self.low + np.sqrt(u * width * (self.mode - self.low))
        right = self.high - np.sqrt((1 - u) * width * (self.high - self.mode))
        return np.where(u * width < self.mode - self.low, left, right)

    def upper_quantile(self, u: Real) -> Real:
        return -self._mirrored().quantile(u)

    def _mirrored(self) -> "Triangular":
        return Triangular(-self.high, -self.mode, -self.low)
