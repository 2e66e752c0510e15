"""What every distribution can do."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from mcdesk.arrays import Array, Real, Shape


class Rule(NamedTuple):
    """A requirement on parameters. They may vary from point to point, and then so does `holds`."""

    holds: Real
    needs: str  # "normal needs sd > 0"
    got: tuple[Real, ...] = ()


def open_uniform(rng: np.random.Generator, shape: Shape) -> Array:
    """Uniform numbers strictly inside (0, 1), so that every quantile is finite."""
    u = rng.random(shape)
    return np.maximum(u, 2.0**-54, out=u)


def off_pole(x: Real, end: float, inside: float, power: Real) -> Real:
    """Draws that rounded onto an `end` where the cdf goes as a power, moved to the float `inside`.

    Only where they are rare. If they are not, moving them would bias the result unseen; left
    where they are, they are refused by any integrand or weight that is singular there.
    """
    return np.where((x == end) & (np.power(abs(inside - end), power) < 1e-4), inside, x)


class Distribution(ABC):
    """A quantile function and a log density. All methods act elementwise and broadcast."""

    @property
    def discrete(self) -> bool:
        return False

    @property
    def joint(self) -> bool:
        """Whether it draws a whole vector at once, and has one density for the vector."""
        return False

    @property
    def resolution(self) -> float:
        """The smallest tail probability that `cdf` and `sf` still give accurately."""
        return 1e-280

    @property
    def moments(self) -> tuple[Real, Real]:
        """The mean and the variance, for controls.

        Each is NaN if it has no formula, or if x or x² would itself have an infinite variance.
        """
        return np.nan, np.nan

    @property
    @abstractmethod
    def support(self) -> tuple[Real, Real]:
        """The lowest and highest value."""

    @abstractmethod
    def log_density(self, x: Real) -> Real:
        """The log of the density, or of the probability if discrete; -inf off the support."""

    @abstractmethod
    def cdf(self, x: Real) -> Real:
        """P(X <= x)."""

    @abstractmethod
    def sf(self, x: Real) -> Real:
        """P(X > x), accurate where 1 - cdf would round to 0."""

    @abstractmethod
    def quantile(self, u: Real) -> Real:
        """The smallest x with cdf(x) >= u."""

    @abstractmethod
    def upper_quantile(self, u: Real) -> Real:
        """The smallest x with sf(x) <= u, accurate where 1 - u would round to 1."""

    def log_cdf(self, x: Real) -> Real:
        return np.log(self.cdf(x))

    def log_sf(self, x: Real) -> Real:
        return np.log(self.sf(x))

    def mass_at(self, x: Real) -> Real:
        """P(X = x)."""
        return np.exp(self.log_density(x)) if self.discrete else 0.0

    def sample(self, rng: np.random.Generator, shape: Shape) -> Real:
        """Independent draws. A family overrides this where it has a faster way."""
        return self.quantile(open_uniform(rng, shape))

    def from_normal(self, z: Real) -> Real:
        """The quantile at Φ(z), as accurate in the upper tail as in the lower."""
        x = self.quantile(np.clip(scipy.special.ndtr(z), 1e-300, 1 - 2.0**-53))
        if self.joint or not np.any(far := z > 4):
            return x
        return np.where(far, self.upper_quantile(np.clip(scipy.special.ndtr(-z), 1e-300, 0.5)), x)

    def rules(self) -> Iterator[Rule]:
        """What the parameters must satisfy together."""
        return iter(())
