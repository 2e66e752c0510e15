"""mixture([weights], D1, D2, ...)."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from mcdesk.arrays import Real, Shape
from mcdesk.distributions.base import Distribution, Rule
from mcdesk.distributions.inversion import invert
from mcdesk.errors import allow_interruption


@dataclass(frozen=True, eq=False)
class Mixture(Distribution):
    weights: Real  # one row for each part
    parts: tuple[Distribution, ...]

    @property
    def discrete(self) -> bool:
        return self.parts[0].discrete

    @property
    def joint(self) -> bool:
        return self.parts[0].joint

    @property
    def resolution(self) -> float:
        return max(part.resolution for part in self.parts)

    @property
    def support(self) -> tuple[Real, Real]:
        lows, highs = zip(*(part.support for part in self.parts), strict=True)
        return reduce(np.minimum, lows), reduce(np.maximum, highs)

    @property
    def moments(self) -> tuple[Real, Real]:
        parts = [(share, *part.moments) for share, part in self._weighted()]
        mean = sum(share * own for share, own, _ in parts)
        return mean, sum(share * (variance + (own - mean) ** 2) for share, own, variance in parts)

    @cached_property
    def _shares(self) -> Real:
        relative = self.weights / self.weights.max(axis=0)
        return relative / relative.sum(axis=0)

    def rules(self) -> Iterator[Rule]:
        usable = (self.weights >= 0) & np.isfinite(self.weights)
        # One verdict a point, as a row for each part would be taken for a vector's components.
        worst = np.take_along_axis(self.weights, usable.argmin(axis=0)[None], axis=0)[0]
        yield Rule(
            usable.all(axis=0), "mixture needs finite weights that are not negative", (worst,)
        )
        yield Rule(self.weights.sum(axis=0) > 0, "mixture needs a weight above 0")

    def _weighted(self) -> Iterator[tuple[Real, Distribution]]:
        return zip(self._shares, self._each_part(), strict=True)

    def _each_part(self) -> Iterator[Distribution]:
        """There may be thousands, so no method holds an array for each."""
        for part in self.parts:
            allow_interruption()
            yield part

    def log_density(self, x: Real) -> Real:
        return reduce(
            np.logaddexp, (np.log(w) + part.log_density(x) for w, part in self._weighted())
        )

    def cdf(self, x: Real) -> Real:
        return sum(share * part.cdf(x) for share, part in self._weighted())

    def sf(self, x: Real) -> Real:
        return sum(share * part.sf(x) for share, part in self._weighted())

    def quantile(self, u: Real) -> Real:
        if self.joint:
            return self._pick(u[0], self._joint_quantiles(u))
        return invert(self.cdf, u, *_bracket(part.quantile(u) for part in self._each_part()))

    def upper_quantile(self, u: Real) -> Real:
        if self.joint:
            return self.quantile(1 - u)
        bracket = _bracket(part.upper_quantile(u) for part in self._each_part())
        return invert(lambda x: -self.sf(x), -u, *bracket)

    def _joint_quantiles(self, u: Real) -> Iterator[Real]:
        """The first coordinate picks the part, and is stretched back to (0, 1) inside it."""
        start = 0.0
        for share, part in self._weighted():
            first = np.clip((u[0] - start) / share, 2.0**-54, 1 - 2.0**-53)
            others = np.broadcast_to(u[1:], (len(u) - 1, len(first)))  # the shares may vary
            yield part.quantile(np.vstack([first, others]))
            start = start + share

    def sample(self, rng: np.random.Generator, shape: Shape) -> Real:
        choice = rng.random(shape[-1:] if self.joint else shape)
        return self._pick(choice, (part.sample(rng, shape) for part in self._each_part()))

    def _pick(self, choice: Real, draws: Iterator[Real]) -> Real:
        x = next(draws)
        for start, draw in zip(np.cumsum(self._shares, axis=0), draws, strict=False):
            x = np.where(choice >= start, draw, x)
        return x


def _bracket(quantiles: Iterator[Real]) -> tuple[Real, Real]:
    """A mixture's quantile lies between those of its parts."""
    low = high = next(quantiles)
    for quantile in quantiles:
        low, high = np.minimum(low, quantile), np.maximum(high, quantile)
    return low, high
