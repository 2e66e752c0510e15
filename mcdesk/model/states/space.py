"""A state-space model: which line gives each state at each step, and what is observed there.

The steps are kept as rows. Row 0 is step 1, or else the earliest start before it.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mcdesk.arrays import Array, Mask, Shape, quiet
from mcdesk.formula.graph import Node
from mcdesk.formula.operations import STACK
from mcdesk.formula.recurrence import Lag
from mcdesk.formula.simplify import simplified
from mcdesk.model.states.lines import Input, Line


class Stage(NamedTuple):
    """Successive steps that have the same lines. Each line comes after those that it uses."""

    rows: range
    lines: tuple[Line, ...]


class Series(NamedTuple):
    """One observed column, for the plots."""

    name: str
    values: Array  # at each step; NaN where there is none
    state_label: str | None  # of the state that is its mean, if one is


@dataclass(frozen=True, eq=False)
class StateSpace:
    """The compiled lines of a model in time."""

    first: int  # the step of row 0
    steps: int
    names: tuple[str, ...]  # of the user's states
    shapes: Mapping[str, Shape]  # of those, and of any that only keep an earlier step's value
    stages: tuple[Stage, ...]
    observations: tuple[Line, ...]
    inputs: Mapping[str, Input]  # by the name of the variable
    lags: Mapping[str, Lag]  # likewise

    @property
    def rows(self) -> range:
        return range(self.steps + 1 - self.first)

    @property
    def starts(self) -> int:
        """The rows before step 1."""
        return 1 - self.first

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """The names of the states, with one for each component of a vector, such as x[2]."""
        return tuple(label for name in self.names for label in labels_of(name, self.shapes[name]))

    @cached_property
    def lines(self) -> tuple[Line, ...]:
        """The lines of the states."""
        return tuple(dict.fromkeys(line for stage in self.stages for line in stage.lines))

    @cached_property
    def random_lines(self) -> tuple[Line, ...]:
        return tuple(line for line in self.lines if line.is_random)

    @property
    def has_discrete(self) -> bool:
        """Whether any state is drawn from a discrete distribution."""
        return any(line.spec.discrete for line in self.random_lines)

    @cached_property
    def proposals(self) -> tuple[Line, ...]:
        return tuple(line.proposal for line in self.lines if line.proposal)

    @cached_property
    def lines_by_row(self) -> list[tuple[Line, ...]]:
        return [stage.lines for stage in self.stages for _ in stage.rows]

    def observed_at(self, row: int) -> list[Line]:
        return [line for line in self.observations if line.holds[row]]

    @cached_property
    def last_observed(self) -> int:
        """The last step that has an observation; 0 if none has."""
        rows = (int(np.flatnonzero(line.holds)[-1]) for line in self.observations)
        return max(rows, default=self.starts - 1) + self.first

    @cached_property
    def depths(self) -> dict[str, int]:
        """The longest lag at which each state is used."""
        depths = dict.fromkeys(self.shapes, 0)
        for line in (*self.lines, *self.proposals, *self.observations):
            for state, steps in line.lags:
                depths[state] = max(depths[state], steps)
        return depths

    @cached_property
    def memory(self) -> tuple[Lag, ...]:
        """What the next step needs of this one and of those before it."""
        return tuple(
            Lag(state, lag) for state, depth in self.depths.items() for lag in range(depth)
        )

    @cached_property
    def parameters(self) -> tuple[Node, ...]:
        """The formulas of the target's variables that the lines use."""
        return tuple(dict.fromkeys(each.node for each in self.inputs.values() if each.node.varies))

    def size_of(self, states: Sequence[str]) -> int:
        """Return the numbers that these states have at one step."""
        return sum(math.prod(self.shapes[state]) for state in states)

    @quiet
    def check_defined(self, states: Mapping[str, Array], live: Mask) -> None:
        """Raise ProblemError for the first line that gives no number, at points that are `live`."""
        faults = {}
        for name, x in states.items():
            if np.isnan(x.sum()) and (is_wrong := np.isnan(x) & live).any():
                faults[name] = int(is_wrong.reshape(len(x), -1).any(axis=1).argmax())
        if faults:
            at = min(faults.values())
            line = next(
                own for own in self.lines_by_row[at + self.starts] if faults.get(own.name) == at
            )
            raise line.undefined(f"at step {at + 1}")

    def values_of(self, observation: Line) -> Array:
        """Return the data of an observation, with a row for each of the steps' rows, or NaN."""
        node, places = self.inputs[observation.observed]
        return np.where(observation.holds, node.value[places, ..., 0].T, np.nan).T

    def series(self) -> list[Series]:
        """Return the observed columns."""
        found: dict[str, Series] = {}
        for line in self.observations:
            columns = self.values_of(line)[self.starts :].reshape(self.steps, -1).T
            for new in zip(labels_of(line.name, line.shape), columns, _measured(line), strict=True):
                old = found.get(new[0], Series(*new))
                found[old.name] = old._replace(values=np.fmax(old.values, new[1]))
        return list(found.values())


def labels_of(name: str, shape: Shape) -> list[str]:
    """Return the name of each number of an array, such as a[3] or x[100][2]."""
    return [name + "".join(f"[{at + 1}]" for at in place) for place in np.ndindex(shape)]


def _measured(observation: Line) -> Iterator[str | None]:
    """Yield, for each observed component, the label of any state that is its centre."""
    states = {lag.name: lag.state for lag in observation.lags if not lag.steps}
    centre = observation.centre and simplified([observation.centre])[0]
    for index in range(math.prod(observation.shape)):
        node, place = centre, index
        if node and node.operation is STACK:
            node, place = node.arguments[place], 0
        if node and node.operation and node.operation.takes is not None:
            taken = np.arange(node.arguments[0].shape[0])[node.operation.takes]
            node, place = node.arguments[0], int(np.ravel(taken)[place * bool(node.shape)])
        state = states.get(node.name) if node else None
        yield labels_of(state, node.shape)[place * bool(node.shape)] if state and node else None
