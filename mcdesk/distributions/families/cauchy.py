"""The Cauchy distribution: p(z) = 1 / (π (1 + z²)), for z = (x - location) / scale."""

import numpy as np

from mcdesk.arrays import Real
from mcdesk.distributions.base import POSITIVE, Family, parameter


class Cauchy(Family):
    """Symmetric, with tails so heavy that it has no mean: a safe, wasteful proposal."""

    name = "cauchy"

    location: Real = parameter("0", "The centre", role="location")
    scale: Real = parameter("1", "The width", POSITIVE, role="scale")

    def _log_density(self, x: Real) -> Real:
        z = (x - self.location) / self.scale
        return -2 * np.log(np.hypot(1, z)) - np.log(np.pi * self.scale)

    def _cdf(self, x: Real) -> Real:
        return np.arctan2(self.scale, self.location - x) / np.pi

    def _sf(self, x: Real) -> Real:
        return np.arctan2(self.scale, x - self.location) / np.pi

    def quantile(self, u: Real) -> Real:
        return self.location - self.scale / np.tan(np.pi * u)

    def upper_quantile(self, u: Real) -> Real:
        return self.location + self.scale / np.tan(np.pi * u)
