"""One step of a state-space model, for many points at once. Paths and filters are loops over it."""

from collections.abc import Callable, Container, Mapping
from typing import TypeAlias

import numpy as np

from mcdesk.arrays import Array, Real
from mcdesk.distributions.base import Distribution
from mcdesk.errors import allow_interruption
from mcdesk.formula.graph import Node
from mcdesk.formula.program import Program
from mcdesk.formula.recurrence import Lag
from mcdesk.model.states.lines import Line
from mcdesk.model.states.space import StateSpace

# The variables of one step's formulas, by name: the lags, such as "x[t-1]", and the inputs.
Values: TypeAlias = dict[str, Array]
# Gives a random state its values, from its line and its distribution at each point.
Draw: TypeAlias = Callable[[Line, Distribution], Array]


def parameters_at(
    space: StateSpace, variables: Mapping[str, Array], count: int
) -> dict[Node, Real]:
    """Return the model's `parameters` at these values of the target's variables."""
    values = Program(space.parameters)(variables, count) if space.parameters else []
    return dict(zip(space.parameters, values, strict=True))


class Stepper:
    """The steps of so many points, each with its own parameters.

    An invalid parameter raises ProblemError, unless the point's `log_weight` is -inf. If the
    stepper `is_lenient`, a point whose states have overflowed is given that weight instead.
    """

    def __init__(
        self,
        space: StateSpace,
        parameters: Mapping[Node, Array],
        count: int,
        is_lenient: bool = False,
    ) -> None:
        self.space, self.count, self.is_lenient = space, count, is_lenient
        self.log_weight = np.zeros(count)
        self.origins: Real = None  # each point's place in the parameters, if it is another
        self._inputs: list[tuple[str, Real, Real, bool]] = [
            (name, parameters.get(node, node.value), places, node.varies)
            for name, (node, places) in space.inputs.items()
            if node in parameters or not node.varies
        ]
        self._shifts = [(lag.name, Lag(lag.state, lag.steps + 1).name) for lag in space.memory]

    def inputs(self, row: int) -> Values:
        values = {}
        for name, whole, places, varies in self._inputs:
            x = whole if places is None else whole[places[row]]
            values[name] = x.take(self.origins, -1) if varies and self.origins is not None else x
        return values

    def begin(self, before: Values, row: int) -> Values:
        """Return what is known when a step begins: its inputs, and the earlier steps' states."""
        allow_interruption()
        return self.inputs(row) | {new: before[old] for old, new in self._shifts if old in before}

    def advance(
        self, values: Values, row: int, draw: Draw, only: Container[Line] | None = None
    ) -> Values:
        """Add the step's own states to what it `begin`s with, and return that."""
        for line in self.space.lines_by_row[row]:
            if only is not None and line not in only:
                continue
            if not line.is_random:
                values[line.current] = line.value(values, self.count)
            elif made := self.distribution(line, values, row):
                values[line.current] = draw(line, made)
            else:
                values[line.current] = np.full((*line.shape, self.count), np.nan)
        return values

    def distribution(self, line: Line, values: Values, row: int) -> Distribution | None:
        """Return a line's distribution at each point; None if it is valid at none of them."""
        made, is_invalid = line.distribution(values, self.count)
        if is_invalid is None:
            return made
        self.exclude(line, values, row, is_invalid)
        return None if is_invalid.all() else made

    def log_likelihood(self, values: Values, row: int) -> Array | None:
        """Return the log density of a step's observations at each point; None if it has none."""
        total = None
        for line in self.space.observed_at(row):
            logs = line.log_density_of_data(values, self.count)
            if not logs.max() < np.inf:
                self.exclude(line, values, row, is_wrong := ~(logs < np.inf))
                logs[is_wrong] = -np.inf
            total = logs if total is None else total + logs
        return total

    def exclude(self, line: Line, values: Values, row: int, is_wrong: Real) -> None:
        """Give no weight to points at which a line is undefined, or else raise its error."""
        matters = is_wrong & (self.log_weight > -np.inf)
        if self.is_lenient:
            matters &= line.is_within_range(values, self.count)
        if matters.any():
            raise line.fault(values, int(matters.argmax()), row + self.space.first)
        self.log_weight[is_wrong] = -np.inf

    def proposed(self, line: Line, values: Values, row: int) -> Distribution | None:
        """Return the proposal for a state at this step, if it has one."""
        proposal = line.proposal
        return (
            self.distribution(proposal, values, row) if proposal and proposal.holds[row] else None
        )


def log_density(made: Distribution, x: Array) -> Array:
    """Return the log density of a state at each point, over all its components."""
    logs = made.log_density(x)
    return np.asarray(logs.sum(axis=0) if np.ndim(logs) == 2 else logs)
