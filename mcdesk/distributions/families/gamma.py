"""The gamma distribution: p(x) = rate^shape x^(shape-1) exp(-rate x) / Γ(shape)."""

import numpy as np
import scipy

from mcdesk.arrays import TINY, Real, Shape, exceeds
from mcdesk.distributions.base import (
    POSITIVE,
    Family,
    Parameter,
    Parameterisation,
    by_mean_and_sd,
    move_off_pole,
    parameter,
)
from mcdesk.distributions.saddle_point import LARGE, log_poisson

_SHAPE = "The number of exponential waiting times that are added; it may be a fraction"


class Gamma(Family):
    """Positive and skewed: the sum of `shape` exponential waiting times."""

    name = "gamma"
    support = 0.0, np.inf
    cost = 1000

    shape: Real = parameter("2", _SHAPE, POSITIVE)
    rate: Real = parameter(
        "1", "The mean is shape/rate; the scale is 1/rate", POSITIVE, role="rate"
    )

    alternatives = (
        Parameterisation(
            (
                Parameter("shape", _SHAPE, POSITIVE),
                Parameter(
                    "scale",
                    "The mean is shape × scale; the rate is 1/scale",
                    POSITIVE,
                    role="scale",
                ),
            ),
            to_own=lambda shape, scale: (shape, 1 / scale),
            read=lambda made: (made.shape, 1 / made.rate),
        ),
        by_mean_and_sd(POSITIVE, lambda mean, sd: ((mean / sd) ** 2, mean / sd / sd)),
    )

    @property
    def moments(self) -> tuple[Real, Real]:
        return self.shape / self.rate, self.shape / self.rate / self.rate

    def _log_density(self, x: Real) -> Real:
        z = self.rate * x
        if exceeds(self.shape, LARGE):
            return log_poisson(self.shape - 1, z) + np.log(self.rate)
        log_kernel = scipy.special.xlogy(self.shape - 1, z) - z
        return log_kernel + np.log(self.rate) - scipy.special.gammaln(self.shape)

    def _cdf(self, x: Real) -> Real:
        return scipy.special.gammainc(self.shape, self.rate * x)

    def _sf(self, x: Real) -> Real:
        return scipy.special.gammaincc(self.shape, self.rate * x)

    def quantile(self, u: Real) -> Real:
        x = scipy.special.gammaincinv(self.shape, u) / self.rate
        return move_off_pole(x, 0, TINY, self.shape)

    def upper_quantile(self, u: Real) -> Real:
        return scipy.special.gammainccinv(self.shape, u) / self.rate

    def sample(self, rng: np.random.Generator, shape: Shape) -> Real:
        return move_off_pole(rng.standard_gamma(self.shape, shape) / self.rate, 0, TINY, self.shape)
