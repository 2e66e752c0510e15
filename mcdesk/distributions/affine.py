"""shift + scale * D."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from mcdesk.arrays import Real, Shape
from mcdesk.distributions.base import Distribution, Rule
from mcdesk.errors import allow_interruption


@dataclass(frozen=True, eq=False)
class Affine(Distribution):
    base: Distribution
    shift: Real
    scale: Real

    @property
    def discrete(self) -> bool:
        return self.base.discrete

    @property
    def joint(self) -> bool:
        return self.base.joint

    @property
    def resolution(self) -> float:
        return self.base.resolution

    @property
    def support(self) -> tuple[Real, Real]:
        one, other = (self.shift + self.scale * end for end in self.base.support)
        return np.minimum(one, other), np.maximum(one, other)

    @property
    def moments(self) -> tuple[Real, Real]:
        mean, variance = self.base.moments
        return self.shift + self.scale * mean, self.scale**2 * variance

    def rules(self) -> Iterator[Rule]:
        yield Rule(np.isfinite(self.shift), "a distribution needs a finite shift", (self.shift,))
        usable = np.isfinite(self.scale) & (self.scale != 0)
        yield Rule(usable, "a distribution needs a finite factor other than 0", (self.scale,))

    def _standard(self, x: Real) -> Real:
        z = (x - self.shift) / self.scale
        if not self.discrete:
            return z
        # Undoing the arithmetic must not round a value off its lattice.
        slack = 1e-14 * (np.abs(x) + np.abs(self.shift)) / np.abs(self.scale)
        return np.where(np.abs(z - np.rint(z)) <= slack, np.rint(z), z)

    def log_density(self, x: Real) -> Real:
        z = self._standard(x)
        log_stretch = 0.0 if self.discrete else np.log(np.abs(self.scale))
        if self.joint:
            log_stretch = np.broadcast_to(log_stretch, z.shape).sum(axis=0)
        return self.base.log_density(z) - log_stretch

    def cdf(self, x: Real) -> Real:
        z = self._standard(x)
        return either(
            self.scale > 0, lambda: self.base.cdf(z), lambda: self.base.sf(z) + self.base.mass_at(z)
        )

    def sf(self, x: Real) -> Real:
        z = self._standard(x)
        return either(
            self.scale > 0,
            lambda: self.base.sf(z),
            lambda: np.maximum(self.base.cdf(z) - self.base.mass_at(z), 0),
        )

    def quantile(self, u: Real) -> Real:
        return self._from_tail(self.scale > 0, u)

    def upper_quantile(self, u: Real) -> Real:
        return self._from_tail(self.scale < 0, u)

    def _from_tail(self, lower: Real, u: Real) -> Real:
        if self.joint:
            return self.shift + self.scale * self.base.quantile(np.where(lower, u, 1 - u))
        return self.shift + self.scale * either_quantile(self.base, lower, u, u)

    def from_normal(self, z: Real) -> Real:
        return self.shift + self.scale * self.base.from_normal(z * np.sign(self.scale))

    def sample(self, rng: np.random.Generator, shape: Shape) -> Real:
        return self.shift + self.scale * self.base.sample(rng, shape)


def either_quantile(base: Distribution, lower: Real, below: Real, above: Real) -> Real:
    """The quantile with mass `below` under it where `lower`, else the one with `above` over it."""
    return either(lower, lambda: base.quantile(below), lambda: base.upper_quantile(above))


def either(condition: Real, one: Callable[[], Real], other: Callable[[], Real]) -> Real:
    """np.where, without a side that is not needed: that would double the work at each level."""
    allow_interruption()
    if np.all(condition):
        return one()
    return np.where(condition, one(), other()) if np.any(condition) else other()
