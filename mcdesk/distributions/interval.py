"""interval(low, high): the dx of an ordinary integral."""

from dataclasses import dataclass

import numpy as np

from mcdesk.arrays import Real
from mcdesk.distributions.affine import Affine
from mcdesk.distributions.base import Distribution
from mcdesk.distributions.families.cauchy import Cauchy
from mcdesk.distributions.families.student_t import StudentT
from mcdesk.distributions.families.uniform import Uniform
from mcdesk.distributions.truncated import Truncated


@dataclass(frozen=True, eq=False)
class TailMap:
    """The heavy-tailed bell through which an infinite interval is sampled.

    On a half-line, `centre` is a distance from the finite limit, so it follows a limit that moves.
    """

    centre: Real = 0.0
    scale: Real = 1.0
    df: Real = 1.0

    @property
    def cost(self) -> int:
        return int(np.size(self.df)) * (Cauchy.cost if np.all(self.df == 1) else StudentT.cost)

    def bell(self) -> Distribution:
        if np.all(self.df == 1):
            return Cauchy(self.centre, self.scale)
        return StudentT(self.df, self.centre, self.scale)


@dataclass(frozen=True, eq=False)
class Interval:
    """A density of 1 between two limits; of -1 if they are reversed."""

    start: Real
    end: Real

    @property
    def support(self) -> tuple[Real, Real]:
        return np.minimum(self.start, self.end), np.maximum(self.start, self.end)

    @property
    def length(self) -> Real:
        """Negative if the limits are reversed."""
        return self.end - self.start

    def log_density(self, x: Real) -> Real:
        low, high = self.support
        return np.where((x >= low) & (x <= high), 0.0, -np.inf)

    def sampler(self, tail_map: TailMap | None) -> Distribution:
        """Where points come from when there is no proposal. An infinite interval needs a map."""
        low, high = self.support
        if tail_map is None:
            return Uniform(low, high)
        if np.all(np.isinf(low)) and np.all(np.isinf(high)):
            return tail_map.bell()
        distance = Truncated(tail_map.bell(), 0.0, np.inf)
        return (
            Affine(distance, low, 1.0) if np.all(np.isinf(high)) else Affine(distance, high, -1.0)
        )
