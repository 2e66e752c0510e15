"""The uniform distribution: p(x) = 1 / (high - low)."""

from collections.abc import Iterator

import numpy as np

from mcdesk.arrays import Real, Shape, stretched
from mcdesk.distributions.base import Constraint, Family, parameter


class Uniform(Family):
    """Every value between low and high is equally likely."""

    name = "uniform"
    cost = 3

    low: Real = parameter("0", "The smallest value", role="location")
    high: Real = parameter("1", "The largest value", role="location")

    @property
    def support(self) -> tuple[Real, Real]:
        return self.low, self.high

    def constraints(self) -> Iterator[Constraint]:
        yield Constraint(self.low < self.high, "uniform needs low < high", (self.low, self.high))

    @property
    def moments(self) -> tuple[Real, Real]:
        return (self.low + self.high) / 2, (self.high - self.low) ** 2 / 12

    def _log_density(self, x: Real) -> Real:
        return -np.log(self.high - self.low)

    def _cdf(self, x: Real) -> Real:
        return (x - self.low) / (self.high - self.low)

    def _sf(self, x: Real) -> Real:
        return (self.high - x) / (self.high - self.low)

    def quantile(self, u: Real) -> Real:
        return stretched(u, self.low, self.high - self.low)

    def upper_quantile(self, u: Real) -> Real:
        return self.high - (self.high - self.low) * u

    def sample(self, rng: np.random.Generator, shape: Shape) -> Real:
        x, length = rng.random(shape), self.high - self.low
        x *= length
        x += self.low + length * 2.0**-55  # off 0, which the generator can give
        return x
