"""What every filter has: particles that move from step to step, and their weights.

Several independent filters lie side by side in each array, so that Python's overhead is paid once
for all. A filter supplies the `update`, which takes a step's observations into account.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from mcdesk.arrays import Array, Real, Shape, any_at_point
from mcdesk.distributions.base import Distribution
from mcdesk.estimands.groups import Labels
from mcdesk.formula.recurrence import Lag
from mcdesk.model.states.linear import is_normal
from mcdesk.model.states.lines import Line
from mcdesk.model.states.stepper import Stepper, Values


class Generation(NamedTuple):
    """The particles of one step, as a smoother needs them."""

    states: Values  # after the update
    weights: Array | None  # after it too; None if they are equal
    parents: Labels | None  # in the generation before; None if each kept its place
    forecast: Values  # the states before the update, if it moves them


class Population(ABC):
    """The particles of so many filters. Each filter's are neighbours, and one row of `weights`."""

    is_weighted: ClassVar[bool] = True

    def __init__(self, stepper: Stepper, filters: int, rng: np.random.Generator) -> None:
        self.stepper, self.space, self.rng = stepper, stepper.space, rng
        self.shape = filters, stepper.count // filters
        self.row = -1  # of the steps
        self.values = Values()
        self.weights: Array | None = None  # each over its filter's largest; None if they are equal
        self.parents: Labels | None = None
        self.ess = np.full(filters, self.shape[1] if self.is_weighted else np.nan, dtype=float)
        self.pareto_k: Real = np.nan  # of each filter's weights of this step, if a proposal drew it

    def predict(self) -> None:
        """Move each particle on by one step of the model."""
        self.row += 1
        begun = self.stepper.begin(self.values, self.row)
        self.values = self.stepper.advance(begun, self.row, self._drawn)

    def _drawn(self, line: Line, made: Distribution) -> Array:
        shape = (*line.shape, self.stepper.count)
        if is_normal(made):
            return np.asarray(made.from_normal(standard_normal(self.rng, shape)))
        return np.asarray(made.sample(self.rng, shape))

    def check_defined(self) -> None:
        """Raise ProblemError if a formula has given no number, at a particle that has a weight."""
        for line in self.space.lines_by_row[self.row]:
            if not line.is_random and np.isnan((x := self.values[line.current]).sum()):
                is_wrong = any_at_point(np.isnan(x), self.stepper.count)
                self.stepper.exclude(line, self.values, self.row, is_wrong)

    @abstractmethod
    def update(self) -> Real:
        """Use the step's observations. Return each filter's log-likelihood of them."""

    def resample(self) -> None:  # noqa: B027
        """Make ready for the next step."""

    @abstractmethod
    def smoothed(self, history: list[Generation], smoother: str) -> "Smoothed":
        """Return equally weighted draws of the states at each step, given all the data."""

    def last(self) -> Labels:
        """Return the places of equally weighted draws among the present particles."""
        return np.arange(self.stepper.count)

    def steps(self) -> Iterator[Real]:
        """Run to the last step, and yield each step's log-likelihoods before it is resampled."""
        for row in self.space.rows:
            if row:
                self.resample()
            self.predict()
            yield self.update()

    @cached_property
    def kept(self) -> list[str]:
        """The names of the states at the present step, and of all that later steps need."""
        lags = (*(Lag(state, 0) for state in self.space.shapes), *self.space.memory)
        return list(dict.fromkeys(lag.name for lag in lags))

    @property
    def states(self) -> Values:
        return {name: self.values[name] for name in self.kept if name in self.values}

    @property
    def generation(self) -> Generation:
        return Generation(self.states, self.weights, self.parents, {})


class Smoothed(NamedTuple):
    """Draws of whole paths, and how many different particles they pass through."""

    series: dict[str, Array]  # by state: (rows, *its shape, draws)
    last: Labels  # the particle at which each path ends
    ancestors: Array  # (filters, rows): their effective number; NaN if it has no meaning


def standard_normal(rng: np.random.Generator, shape: Shape) -> Array:
    """Return standard normal numbers by Box and Muller's transform, in single precision.

    That is three times as fast as NumPy's own way, which would take half of a filter's time. The
    numbers have 7 digits, and reach 6.7 sds: further than one draw in 10¹⁰ goes.
    """
    pairs = -(-math.prod(shape) // 2)
    bits = rng.integers(2**64, size=pairs, dtype=np.uint64).view(np.uint32)
    radius, angle = u = (bits.astype(np.float32).reshape(2, pairs) + 0.5) * 2.0**-32
    radius, angle, z = np.sqrt(-2 * np.log(radius)), 2 * math.pi * angle, np.empty(u.shape)
    np.multiply(radius, np.cos(angle), out=z[0])
    np.multiply(radius, np.sin(angle), out=z[1])
    return z.ravel()[: math.prod(shape)].reshape(shape)
