"""The beta distribution: p(x) = x^(a-1) (1 - x)^(b-1) / B(a, b)."""

import numpy as np
import scipy

from mcdesk.arrays import TINY, Array, Real, Shape
from mcdesk.distributions.base import (
    POSITIVE,
    PROPORTION,
    Family,
    by_mean_and_sd,
    move_off_pole,
    parameter,
)


def _a_and_b(mean: Real, sd: Real) -> tuple[Real, Real]:
    total = mean * (1 - mean) / sd / sd - 1
    return mean * total, (1 - mean) * total


class Beta(Family):
    """A proportion between 0 and 1, with mean a/(a + b)."""

    name = "beta"
    support = 0.0, 1.0
    cost = 2000

    a: Real = parameter("2", "A larger value moves the distribution towards 1", POSITIVE)
    b: Real = parameter("2", "A larger value moves the distribution towards 0", POSITIVE)

    alternatives = (by_mean_and_sd(PROPORTION, _a_and_b),)

    @classmethod
    def shape_grids(cls) -> dict[str, Array]:
        return {"a": np.logspace(-4, 9, 79), "b": np.logspace(-4, 15, 115)}

    @property
    def moments(self) -> tuple[Real, Real]:
        mean = self.a / (self.a + self.b)
        return mean, mean * (1 - mean) / (self.a + self.b + 1)

    def _log_density(self, x: Real) -> Real:
        kernel = scipy.special.xlogy(self.a - 1, x) + scipy.special.xlog1py(self.b - 1, -x)
        return kernel - scipy.special.betaln(self.a, self.b)

    def _cdf(self, x: Real) -> Real:
        return scipy.special.betainc(self.a, self.b, x)

    def _sf(self, x: Real) -> Real:
        return scipy.special.betaincc(self.a, self.b, x)

    def quantile(self, u: Real) -> Real:
        return self._inside(scipy.special.betaincinv(self.a, self.b, u))

    def upper_quantile(self, u: Real) -> Real:
        return self._inside(scipy.special.betainccinv(self.a, self.b, u))

    def sample(self, rng: np.random.Generator, shape: Shape) -> Real:
        return self._inside(rng.beta(self.a, self.b, shape))

    def _inside(self, x: Real) -> Real:
        return move_off_pole(move_off_pole(x, 0, TINY, self.a), 1, 1 - 2.0**-53, self.b)
