"""The Laplace distribution: p(x) = exp(-|x - location| / scale) / (2 scale)."""

import numpy as np

from mcdesk.arrays import Real
from mcdesk.distributions.base import POSITIVE, Family, parameter


def _standard_cdf(z: Real) -> Real:
    tail = np.exp(-np.abs(z)) / 2
    return np.where(z < 0, tail, 1 - tail)


def _standard_quantile(u: Real) -> Real:
    return np.copysign(np.log(2 * np.minimum(u, 1 - u)), u - 0.5)


class Laplace(Family):
    """Two exponential tails, back to back."""

    name = "laplace"

    location: Real = parameter("0", "The centre", role="location")
    scale: Real = parameter("1", "The width", POSITIVE, role="scale")

    @property
    def moments(self) -> tuple[Real, Real]:
        return self.location, 2 * self.scale**2

    def _log_density(self, x: Real) -> Real:
        return -np.abs(x - self.location) / self.scale - np.log(2 * self.scale)

    def _cdf(self, x: Real) -> Real:
        return _standard_cdf((x - self.location) / self.scale)

    def _sf(self, x: Real) -> Real:
        return _standard_cdf((self.location - x) / self.scale)

    def quantile(self, u: Real) -> Real:
        return self.location + self.scale * _standard_quantile(u)

    def upper_quantile(self, u: Real) -> Real:
        return self.location - self.scale * _standard_quantile(u)
