"""The Pareto distribution: P(X > x) = (x / scale)^-shape."""

import numpy as np

from mcdesk.arrays import Real
from mcdesk.distributions.base import POSITIVE, Family, parameter


class Pareto(Family):
    """A power-law tail that starts at `scale`."""

    name = "pareto"
    shape_power = -1

    shape: Real = parameter(
        "3", "The tail index; the variance is finite if it is above 2", POSITIVE
    )
    scale: Real = parameter("1", "The smallest value", POSITIVE, role="scale")

    @property
    def support(self) -> tuple[Real, Real]:
        return self.scale, np.inf

    @property
    def moments(self) -> tuple[Real, Real]:
        mean, variance = self.exact_moments
        return np.where(self.shape > 2, mean, np.nan), np.where(self.shape > 4, variance, np.nan)

    @property
    def exact_moments(self) -> tuple[Real, Real]:
        mean = np.where(self.shape > 1, self.scale * self.shape, np.nan) / (self.shape - 1)
        return mean, np.where(self.shape > 2, mean**2, np.nan) / self.shape / (self.shape - 2)

    def _log_density(self, x: Real) -> Real:
        return np.log(self.shape / self.scale) - (self.shape + 1) * np.log(x / self.scale)

    def _cdf(self, x: Real) -> Real:
        return -np.expm1(-self.shape * np.log(x / self.scale))

    def _sf(self, x: Real) -> Real:
        return np.power(x / self.scale, -self.shape)

    def quantile(self, u: Real) -> Real:
        return self.upper_quantile(1 - u)

    def upper_quantile(self, u: Real) -> Real:
        return self.scale * np.power(u, -1 / self.shape)
