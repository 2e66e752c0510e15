"""truncated(D, low, high), at any distance into a tail."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mcdesk.arrays import Real
from mcdesk.distributions.affine import Affine, either, either_quantile
from mcdesk.distributions.base import Distribution, Rule
from mcdesk.distributions.categorical import Categorical
from mcdesk.distributions.density import Density

_LONGEST_TABLE = 200_000


def truncate(base: Distribution, low: Real, high: Real) -> Distribution:
    """`base` kept between two limits. Where its cdf cannot resolve them, its density is used."""
    truncated = Truncated(base, low, high)
    if np.size(truncated.mass) > 1 or np.all(truncated.resolved):
        return truncated
    start, end = (np.asarray(limit).item() for limit in truncated.support)
    if isinstance(base, Affine) and start <= end:
        inner = np.sort(np.ravel([(limit - base.shift) / base.scale for limit in (low, high)]))
        return Affine(truncate(base.base, *inner), base.shift, base.scale)
    if not base.discrete and start < end:
        return Density(lambda x: (1.0, np.ravel(base.log_density(x))), start, end)
    if base.discrete and start <= end:
        # The mass lies at the limit that is nearer the bulk.
        steps = np.arange(_LONGEST_TABLE)
        values = np.ceil(start) + steps if np.all(base.cdf(start) > 0.5) else np.floor(end) - steps
        values = np.sort(values[(values >= start) & (values <= end)])
        logs = np.ravel(base.log_density(values))
        whole = len(values) < _LONGEST_TABLE or min(logs[0], logs[-1]) < logs.max() - 40
        if whole and np.isfinite(logs).any():
            return Categorical(values, logs)
    return truncated


def is_tabulated(made: Distribution) -> bool:
    """Whether `truncate` had to build a table, which takes time and memory."""
    return is_tabulated(made.base) if isinstance(made, Affine) else not isinstance(made, Truncated)


@dataclass(frozen=True, eq=False)
class Truncated(Distribution):
    """Works from whichever tail of `base` is nearer, so that no probability rounds to 1."""

    base: Distribution
    low: Real
    high: Real

    @property
    def discrete(self) -> bool:
        return self.base.discrete

    @property
    def resolution(self) -> float:
        return 1e-4  # its cdf is a difference, which cancels near the limits

    @property
    def support(self) -> tuple[Real, Real]:
        low, high = self.base.support
        return np.maximum(low, self.low), np.minimum(high, self.high)

    @cached_property
    def _below(self) -> Real:
        return np.maximum(self.base.cdf(self.low) - self.base.mass_at(self.low), 0)

    @cached_property
    def _above(self) -> Real:
        return self.base.sf(self.high)

    @cached_property
    def mass(self) -> Real:
        """The probability that `base` gives to the part that is kept."""
        return self._mass_up_to(self.high)

    @cached_property
    def resolved(self) -> Real:
        """Whether that mass has neither underflowed nor been lost in a subtraction."""
        subtracted = np.minimum(self._below, self._above)
        return (self.mass > self.base.resolution) & (self.mass > 1e-9 * subtracted)

    @cached_property
    def _from_low(self) -> Real:
        return self.base.sf(self.low) + self.base.mass_at(self.low)

    @cached_property
    def _up_to_high(self) -> Real:
        return self.base.cdf(self.high)

    def _mass_up_to(self, x: Real) -> Real:
        return either(
            self._below < 0.5,
            lambda: self.base.cdf(x) - self._below,
            lambda: self._from_low - self.base.sf(x),
        )

    def rules(self) -> Iterator[Rule]:
        limits = self.low, self.high
        ordered = self.low <= self.high if self.discrete else self.low < self.high
        yield Rule(ordered, "truncated needs low < high", limits)
        needs = "truncated needs limits with some of the distribution's probability between them"
        yield Rule(self.resolved, needs, limits)

    def log_density(self, x: Real) -> Real:
        outside = (x < self.low) | (x > self.high)
        return np.where(outside, -np.inf, self.base.log_density(x) - np.log(self.mass))

    def cdf(self, x: Real) -> Real:
        return np.clip(self._mass_up_to(x) / self.mass, 0, 1)

    def sf(self, x: Real) -> Real:
        beyond = either(
            self._above < 0.5,
            lambda: self.base.sf(x) - self._above,
            lambda: self._up_to_high - self.base.cdf(x),
        )
        return np.clip(beyond / self.mass, 0, 1)

    def quantile(self, u: Real) -> Real:
        return self._between(u, 1 - u)

    def upper_quantile(self, u: Real) -> Real:
        return self._between(1 - u, u)

    def _between(self, share_below: Real, share_above: Real) -> Real:
        below = self._below + share_below * self.mass
        above = self._above + share_above * self.mass
        # One tail serves all points, at half the cost, unless some are close to its far end.
        lower = True if np.all(above > 1e-6) else False if np.all(below > 1e-6) else below < 0.5
        return np.clip(either_quantile(self.base, lower, below, above), *self.support)
