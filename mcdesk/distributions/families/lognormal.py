"""The lognormal distribution: X = exp(meanlog + sdlog Z), for standard normal Z."""

import numpy as np

from mcdesk.arrays import Real, Shape
from mcdesk.distributions.base import POSITIVE, Family, by_mean_and_sd, parameter
from mcdesk.distributions.families.normal import Normal


def _meanlog_and_sdlog(mean: Real, sd: Real) -> tuple[Real, Real]:
    variance_of_log = np.log1p((sd / mean) ** 2)
    return np.log(mean) - variance_of_log / 2, np.sqrt(variance_of_log)


class Lognormal(Family):
    """A positive quantity whose logarithm is normal."""

    name = "lognormal"
    support = 0.0, np.inf
    shape_power = 1

    meanlog: Real = parameter("0", "The mean of log x, not of x", role="log scale")
    sdlog: Real = parameter("1", "The standard deviation of log x", POSITIVE)

    alternatives = (by_mean_and_sd(POSITIVE, _meanlog_and_sdlog),)

    @property
    def _log(self) -> Normal:
        return Normal(self.meanlog, self.sdlog)

    @property
    def moments(self) -> tuple[Real, Real]:
        mean = np.exp(self.meanlog + self.sdlog**2 / 2)
        return mean, mean**2 * np.expm1(self.sdlog**2)

    def _log_density(self, x: Real) -> Real:
        return np.where(x == 0, -np.inf, self._log.log_density(np.log(x)) - np.log(x))

    def _cdf(self, x: Real) -> Real:
        return self._log.cdf(np.log(x))

    def _sf(self, x: Real) -> Real:
        return self._log.sf(np.log(x))

    def quantile(self, u: Real) -> Real:
        return np.exp(self._log.quantile(u))

    def upper_quantile(self, u: Real) -> Real:
        return np.exp(self._log.upper_quantile(u))

    def from_normal(self, z: Real) -> Real:
        return np.exp(self._log.from_normal(z))

    def sample(self, rng: np.random.Generator, shape: Shape) -> Real:
        return np.exp(self._log.sample(rng, shape))
