"""The logistic distribution: F(x) = 1 / (1 + exp(-(x - location) / scale))."""

import numpy as np
import scipy

from mcdesk.arrays import Real
from mcdesk.distributions.base import POSITIVE, Family, parameter


class Logistic(Family):
    """Like the normal, but with exponential tails."""

    name = "logistic"

    location: Real = parameter("0", "The centre", role="location")
    scale: Real = parameter("1", "The width", POSITIVE, role="scale")

    @property
    def moments(self) -> tuple[Real, Real]:
        return self.location, (np.pi * self.scale) ** 2 / 3

    def _log_density(self, x: Real) -> Real:
        z = np.abs(x - self.location) / self.scale
        return -z - 2 * np.log1p(np.exp(-z)) - np.log(self.scale)

    def _cdf(self, x: Real) -> Real:
        return scipy.special.expit((x - self.location) / self.scale)

    def _sf(self, x: Real) -> Real:
        return scipy.special.expit((self.location - x) / self.scale)

    def quantile(self, u: Real) -> Real:
        return self.location + self.scale * scipy.special.logit(u)

    def upper_quantile(self, u: Real) -> Real:
        return self.location - self.scale * scipy.special.logit(u)
