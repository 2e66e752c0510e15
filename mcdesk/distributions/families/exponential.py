"""The exponential distribution: p(x) = rate exp(-rate x)."""

import numpy as np

from mcdesk.arrays import Real, Shape
from mcdesk.distributions.base import POSITIVE, Family, Parameter, Parameterisation, parameter


class Exponential(Family):
    """A waiting time or lifetime with a constant rate of failure."""

    name = "exponential"
    support = 0.0, np.inf

    rate: Real = parameter(
        "1", "The number of events per unit of time; the mean is 1/rate", POSITIVE, role="rate"
    )

    alternatives = (
        Parameterisation(
            (
                Parameter(
                    "mean", "The mean time to an event; the rate is 1/mean", POSITIVE, role="scale"
                ),
            ),
            to_own=lambda mean: (1 / mean,),
            read=lambda made: (1 / made.rate,),
        ),
    )

    @property
    def moments(self) -> tuple[Real, Real]:
        return 1 / self.rate, (1 / self.rate) ** 2

    def _log_density(self, x: Real) -> Real:
        return np.log(self.rate) - self.rate * x

    def _cdf(self, x: Real) -> Real:
        return -np.expm1(-self.rate * x)

    def _sf(self, x: Real) -> Real:
        return np.exp(-self.rate * x)

    def log_sf(self, x: Real) -> Real:
        return -self.rate * np.maximum(x, 0)

    def quantile(self, u: Real) -> Real:
        return -np.log1p(-u) / self.rate

    def upper_quantile(self, u: Real) -> Real:
        return -np.log(u) / self.rate

    def sample(self, rng: np.random.Generator, shape: Shape) -> Real:
        return rng.standard_exponential(shape) / self.rate
