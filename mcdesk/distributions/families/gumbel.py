"""The Gumbel distribution: F(x) = exp(-exp(-(x - location) / scale))."""

import numpy as np

from mcdesk.arrays import Real
from mcdesk.distributions.base import FINITE, POSITIVE, Family, by_mean_and_sd, parameter


def _location_and_scale(mean: Real, sd: Real) -> tuple[Real, Real]:
    scale = sd * (np.sqrt(6) / np.pi)
    return mean - np.euler_gamma * scale, scale


class Gumbel(Family):
    """The largest of many values, such as a year's highest flood."""

    name = "gumbel"

    location: Real = parameter("0", "The most likely value", role="location")
    scale: Real = parameter("1", "The width", POSITIVE, role="scale")

    alternatives = (by_mean_and_sd(FINITE, _location_and_scale),)

    @property
    def moments(self) -> tuple[Real, Real]:
        return self.location + np.euler_gamma * self.scale, (np.pi * self.scale) ** 2 / 6

    def _log_density(self, x: Real) -> Real:
        z = (x - self.location) / self.scale
        return -z - np.exp(-z) - np.log(self.scale)

    def _cdf(self, x: Real) -> Real:
        return np.exp(-np.exp((self.location - x) / self.scale))

    def _sf(self, x: Real) -> Real:
        return -np.expm1(-np.exp((self.location - x) / self.scale))

    def quantile(self, u: Real) -> Real:
        return self.location - self.scale * np.log(-np.log(u))

    def upper_quantile(self, u: Real) -> Real:
        return self.location - self.scale * np.log(-np.log1p(-u))
