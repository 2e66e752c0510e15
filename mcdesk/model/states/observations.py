"""An observation by step, such as y[t], as a term of the likelihood of a whole path."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from mcdesk.arrays import Array, quiet
from mcdesk.distributions.base import Distribution
from mcdesk.errors import ProblemError, error_context
from mcdesk.formula.graph import Node, constant
from mcdesk.formula.indexing import Column
from mcdesk.model.observations import Observation
from mcdesk.model.observed_data import check_data
from mcdesk.model.states.graphs import StateGraphs
from mcdesk.model.states.lines import Line
from mcdesk.model.states.stepper import Stepper, Values, parameters_at


@dataclass(frozen=True, eq=False)
class StepObservation(Observation):
    """Data with a row for each step. Its `spec` is the distribution at one step."""

    line: Line
    graphs: StateGraphs
    is_by_step: ClassVar[bool] = True

    @staticmethod
    def of(line: Line, graphs: StateGraphs, column: Column) -> "StepObservation":
        """Return the observation. Raises ProblemError if a number is impossible at any state."""
        values = graphs.space.values_of(line)[graphs.space.starts :]
        # A gap gets another row's value, so that the check quotes rows by their own numbers.
        data = constant(np.where(np.isnan(values), values[~np.isnan(values)][0], values))
        made = StepObservation(column, line.spec, data, line, graphs)
        if not line.spec.shape:
            with error_context(line.key):
                check_data(made)
        return made

    @property
    def key(self) -> str:
        return self.line.key

    @cached_property
    def log_likelihood(self) -> Node:
        assert self.line.log_likelihood
        return self.graphs.summed(self.line, self.line.log_likelihood)

    @property
    def written(self) -> list[Node]:
        return [self.graphs.summed(self.line, node) for node in self.line.nodes if node.varies]

    @quiet
    def fault(self, values: Mapping[str, Array], point: str) -> ProblemError:
        layout, space, line = self.graphs.layout, self.graphs.space, self.line
        stepper, now = Stepper(space, parameters_at(space, values, 1), 1), Values()

        def given(own: Line, made: Distribution) -> Array:
            return np.asarray(values[layout.name][layout.at(own, row)])

        for row in space.rows:
            now = stepper.advance(stepper.begin(now, row), row, given)
            if line.holds[row] and not np.isfinite(line.log_density_of_data(now, 1)).all():
                return line.fault(now, 0, row + space.first)
        return ProblemError(f"the likelihood is beyond the range of numbers at {point}", self.key)


def step_observations(
    graphs: StateGraphs, columns: Mapping[str, Column]
) -> tuple[Observation, ...]:
    return tuple(
        StepObservation.of(line, graphs, columns.get(line.name, Column(line.name)))
        for line in graphs.space.observations
    )
