"""The PERT distribution: a beta on [low, high] whose mean is (low + 4 mode + high) / 6."""

from functools import cached_property, lru_cache

import numpy as np

from mcdesk.arrays import Real, Shape, stretched
from mcdesk.distributions.families.beta import Beta
from mcdesk.distributions.families.triangular import ThreePointFamily
from mcdesk.distributions.interpolation import Interpolated


@lru_cache(maxsize=256)
def _interpolated(a: float, b: float) -> Interpolated:
    return Interpolated(Beta(a, b))


def _quantile(beta: Beta, u: Real) -> Real:
    """Return a beta's quantiles. With both shapes from 1 to 5, it is smooth enough to tabulate."""
    if np.ndim(beta.a) or not np.ndim(u):
        return beta.quantile(u)
    return _interpolated(float(beta.a), float(beta.b)).quantile(u)


class Pert(ThreePointFamily):
    """A smooth curve through a lowest, a most likely and a highest value, as for a cost."""

    name = "pert"
    elementwise_cost = Beta.cost

    @property
    def _width(self) -> Real:
        return np.subtract(self.high, self.low)

    @cached_property
    def _from_low(self) -> Beta:
        """The distribution of the distance from low, as a share of the width."""
        left, right = self.mode - self.low, self.high - self.mode
        return Beta(1 + 4 * left / self._width, 1 + 4 * right / self._width)

    @property
    def _from_high(self) -> Beta:
        return Beta(self._from_low.b, self._from_low.a)

    @property
    def moments(self) -> tuple[Real, Real]:
        mean, variance = self._from_low.moments
        return self.low + self._width * mean, self._width**2 * variance

    def _log_density(self, x: Real) -> Real:
        return self._from_low.log_density((x - self.low) / self._width) - np.log(self._width)

    def _cdf(self, x: Real) -> Real:
        return self._from_low.cdf((x - self.low) / self._width)

    def _sf(self, x: Real) -> Real:
        return self._from_high.cdf((self.high - x) / self._width)

    def quantile(self, u: Real) -> Real:
        return self.low + self._width * _quantile(self._from_low, u)

    def upper_quantile(self, u: Real) -> Real:
        return self.high - self._width * _quantile(self._from_high, u)

    def sample(self, rng: np.random.Generator, shape: Shape) -> Real:
        if not np.ndim(self._from_low.a):
            return super().sample(rng, shape)
        return stretched(self._from_low.sample(rng, shape), self.low, self._width)
