"""The stages of a run, and what a method sees of the problem.

points in (0,1)^d  ->  variables and log weight  ->  integrand  ->  tally  ->  estimate
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum
from typing import Protocol

import numpy as np

from mcdesk.arrays import Array, Real, Shape
from mcdesk.distributions.base import Distribution
from mcdesk.summaries.estimate import Estimate
from mcdesk.summaries.tally import Tally


class Points(Protocol):
    """A block of points in the unit cube, which are handed out one variable at a time."""

    @property
    def count(self) -> int: ...

    def draw(self, distribution: Distribution, coordinate: int, shape: Shape) -> Array:
        """The variable whose first coordinate this is, with shape (*shape, count)."""


def _head(values: Real, count: int) -> Real:
    return values[..., :count] if np.ndim(values) else values


@dataclass(frozen=True, eq=False)
class Draws:
    """The variables at a block of points. A point's weight is factor * exp(log_weight).

    The factor holds the signs and lengths of intervals, which a logarithm would lose or round.
    """

    count: int
    values: Mapping[str, Array]
    log_weight: Real
    factor: Real

    def head(self, count: int) -> "Draws":
        values = {name: value[..., :count] for name, value in self.values.items()}
        return Draws(count, values, _head(self.log_weight, count), _head(self.factor, count))


@dataclass(frozen=True, eq=False)
class Batch:
    draws: Draws
    integrand: Array
    terms: Array  # integrand times weight; all finite

    def head(self, count: int) -> "Batch":
        if count == self.draws.count:
            return self
        return Batch(self.draws.head(count), self.integrand[:count], self.terms[:count])


class Integral(Protocol):
    @property
    def event_value(self) -> float | None:
        """c, if the integrand is known to take no values but 0 and c."""

    @property
    def proposed(self) -> bool:
        """Whether any variable has a proposal."""

    @property
    def mass(self) -> float:
        """The mean that the weights' sizes should have. It may be inf, or NaN for unknown."""

    def draw(self, points: Points, from_proposal: bool = False) -> Draws: ...

    def evaluate(self, draws: Draws) -> Batch: ...


class Estimator(Protocol):
    def tally(self, batch: Batch) -> Tally: ...

    def estimate(self, tally: Tally, confidence: float) -> Estimate: ...

    def details(self, tally: Tally) -> dict[str, object]: ...


@dataclass(frozen=True)
class Pipeline:
    points: Callable[[np.random.Generator, int], Points]
    draw: Callable[[Points], Draws]
    estimator: Estimator


class Stage(Enum):
    POINTS = "how the points are placed"
    DRAW = "the distribution that is sampled"
    ESTIMATOR = "how the terms are averaged"


@dataclass(frozen=True)
class Method:
    """All that the file, the command line and the window know about a method."""

    name: str
    title: str
    explanation: str
    stage: Stage
    install: Callable[[Pipeline, Integral], Pipeline]  # replaces that stage
    needs_proposal: bool = False
