"""interval(low, high): the dx of an ordinary integral."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mcdesk.arrays import Real
from mcdesk.distributions.base import Distribution
from mcdesk.distributions.combinators import Affine, Mixture, Truncated
from mcdesk.distributions.families.cauchy import Cauchy
from mcdesk.distributions.families.student_t import StudentT
from mcdesk.distributions.families.uniform import Uniform


@dataclass(frozen=True, eq=False)
class Student:
    """A Student's t distribution over an infinite interval's offsets."""

    centre: Real = 0.0
    scale: Real = 1.0
    df: Real = 1.0

    @cached_property
    def cost(self) -> int:
        return int(np.size(self.df)) * (Cauchy.cost if np.all(self.df == 1) else StudentT.cost)

    def distribution(self, half_line: bool) -> Distribution:
        whole: Distribution = StudentT(self.df, self.centre, self.scale)
        if np.all(self.df == 1):
            whole = Cauchy(self.centre, self.scale)
        return Truncated(whole, 0.0, np.inf) if half_line else whole


@dataclass(frozen=True, eq=False)
class TailMap:
    """How an infinite interval is sampled, and what the survey found along it."""

    components: tuple[Student, ...] = (Student(),)  # one for each peak
    extent: float = 0.0  # the size of x beyond which the integrand is negligible
    slow: frozenset[str] = frozenset()  # the formulas that have not died away where the floats end


@dataclass(frozen=True, eq=False)
class Interval:
    """A density of 1 between two limits; of -1 if they are reversed."""

    start: Real
    end: Real

    @cached_property
    def support(self) -> tuple[Real, Real]:
        return np.minimum(self.start, self.end), np.maximum(self.start, self.end)

    @property
    def length(self) -> Real:
        """end - start, which is negative if the limits are reversed."""
        return self.end - self.start

    def log_density(self, x: Real) -> Real:
        low, high = self.support
        return np.where((x >= low) & (x <= high), 0.0, -np.inf)

    def move_off_limits(self, x: Real) -> Real:
        """Move draws that rounded onto a limit inside, as the integrand may be singular there."""
        low, high = self.support
        if not np.any((x == low) | (x == high)):
            return x
        inside = [np.nextafter(low, high), np.nextafter(high, low)]
        return np.select([x == low, x == high], inside, x)

    def offset(self, x: Real) -> Real:
        """Return the distance from a half-line's limit, or x itself on the whole line."""
        low, high = self.support
        return np.where(np.isfinite(low), x - low, np.where(np.isfinite(high), high - x, x))

    def at_offset(self, offset: Real) -> Real:
        low, high = self.support
        from_limits = [low + np.abs(offset), high - np.abs(offset)]
        return np.select([np.isfinite(low), np.isfinite(high)], from_limits, offset)

    def sampler(self, tail_map: TailMap | None) -> Distribution:
        """Return the distribution to draw from without a proposal. If infinite, it needs a map."""
        low, high = self.support
        if tail_map is None:
            return Uniform(low, high)
        from_low, from_high = (not np.all(np.isinf(limit)) for limit in (low, high))
        parts = tuple(each.distribution(from_low or from_high) for each in tail_map.components)
        offset = parts[0] if len(parts) == 1 else Mixture(np.ones((len(parts), 1)), parts)
        if from_low:
            return Affine(offset, low, 1.0)
        return Affine(offset, high, -1.0) if from_high else offset
