"""The normal distribution: p(x) = exp(-(x - mean)² / (2 sd²)) / (sd √(2π))."""

import numpy as np
import scipy

from mcdesk.arrays import Real, Shape, stretched
from mcdesk.distributions.base import POSITIVE, Family, parameter


class Normal(Family):
    """The Gaussian distribution. Its tails are light, which makes it a risky proposal."""

    name = "normal"
    cost = 20

    mean: Real = parameter("0", "The centre", role="location")
    sd: Real = parameter("1", "The standard deviation, not the variance", POSITIVE, role="scale")

    @property
    def moments(self) -> tuple[Real, Real]:
        return self.mean, self.sd**2

    def _log_density(self, x: Real) -> Real:
        log = (x - self.mean) / (self.sd * np.sqrt(2))
        log *= log
        return -np.log(self.sd * np.sqrt(2 * np.pi)) - log

    def _cdf(self, x: Real) -> Real:
        return scipy.special.ndtr((x - self.mean) / self.sd)

    def _sf(self, x: Real) -> Real:
        return scipy.special.ndtr((self.mean - x) / self.sd)

    def log_cdf(self, x: Real) -> Real:
        return scipy.special.log_ndtr((x - self.mean) / self.sd)

    def log_sf(self, x: Real) -> Real:
        return scipy.special.log_ndtr((self.mean - x) / self.sd)

    def quantile(self, u: Real) -> Real:
        return self.from_normal(scipy.special.ndtri(u))

    def upper_quantile(self, u: Real) -> Real:
        return self.mean - self.sd * scipy.special.ndtri(u)

    def from_normal(self, z: Real) -> Real:
        return stretched(z, self.mean, self.sd)

    def sample(self, rng: np.random.Generator, shape: Shape) -> Real:
        return self.from_normal(rng.standard_normal(shape))
