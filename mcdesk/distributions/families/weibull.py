"""The Weibull distribution: P(X > x) = exp(-(x / scale)^shape)."""

import numpy as np
import scipy

from mcdesk.arrays import Real
from mcdesk.distributions.base import POSITIVE, Family, parameter


class Weibull(Family):
    """A lifetime that wears out (shape > 1) or fails early (shape < 1)."""

    name = "weibull"
    support = 0.0, np.inf
    shape_power = -1

    shape: Real = parameter("2", "1 gives the exponential", POSITIVE)
    scale: Real = parameter("1", "The time by which 63% have failed", POSITIVE, role="scale")

    @property
    def moments(self) -> tuple[Real, Real]:
        first, second = (scipy.special.gamma(1 + k / self.shape) for k in (1, 2))
        return self.scale * first, self.scale**2 * (second - first**2)

    def _log_density(self, x: Real) -> Real:
        z = x / self.scale
        log_hazard = np.log(self.shape / self.scale) + scipy.special.xlogy(self.shape - 1, z)
        return log_hazard - z**self.shape

    def _cdf(self, x: Real) -> Real:
        return -np.expm1(-np.power(x / self.scale, self.shape))

    def _sf(self, x: Real) -> Real:
        return np.exp(-np.power(x / self.scale, self.shape))

    def quantile(self, u: Real) -> Real:
        return self.scale * (-np.log1p(-u)) ** (1 / self.shape)

    def upper_quantile(self, u: Real) -> Real:
        return self.scale * (-np.log(u)) ** (1 / self.shape)
