"""The model's outputs: the quantities whose mean and distribution a run reports."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mcdesk.errors import ProblemError, error_context
from mcdesk.formula import limits
from mcdesk.formula.graph import Node, constant, describe, variable
from mcdesk.formula.operations import component, row, rows
from mcdesk.formula.program import Program
from mcdesk.model.formulas import Formula
from mcdesk.model.statement import Statement
from mcdesk.model.states.graphs import StateGraphs
from mcdesk.model.variable import Variable

MOST_COORDINATES = 64  # that have a histogram of their points, and one in the record
_MOST_LAST_STATES = 12


@dataclass(frozen=True, eq=False)
class Output:
    """One number at each point: a line of [output], a posterior's variable, or a component."""

    line: str  # the name of the line or the variable
    index: int | None  # from 0, if that is a vector
    unit: str
    whole: Node  # the graph of the line or the variable
    key: str  # the field that errors name
    is_declared: bool = True  # whether it is in [output]

    @cached_property
    def name(self) -> str:
        """Its name in the record, such as cost or theta[2]."""
        return self.line if self.index is None else f"{self.line}[{self.index + 1}]"

    @property
    def is_condition(self) -> bool:
        return self.whole.is_condition

    @cached_property
    def graph(self) -> Node:
        if self.index is None:
            return self.whole
        return component(self.whole, constant(self.index + 1), self.line)

    @cached_property
    def formula(self) -> Formula:
        with error_context(self.key):
            return Formula(Program([self.graph]), self.key)


def outputs_of(statement: Statement, node_of: Callable[[str], Node]) -> tuple[Output, ...]:
    """Return the lines of [output], with one output for each component of a vector."""
    outputs: list[Output] = []
    limit = limits.POSTERIOR_OUTPUTS if statement.is_posterior else limits.OUTPUTS
    for name, _, unit in statement.outputs:
        with error_context(key := f"output.{name}"):
            node = node_of(name)
            if len(node.shape) > 1:
                reason = f"this is {describe(node.shape)}, but an output is a number or a vector"
                raise ProblemError(f"{reason}; take one row, as in {name}[1]")
            limit.check(len(outputs) + (node.shape[0] if node.shape else 1))
            outputs += _components(name, unit, node, key, is_declared=True)
    return tuple(outputs)


def variables_as_outputs(
    variables: Iterable[Variable], declared: Iterable[Output] = ()
) -> tuple[Output, ...]:
    """Return an output for each coordinate, unless it is one already."""
    outputs, taken = list[Output](), {output.line for output in declared}
    for each in variables:
        if each.name not in taken:
            node = variable(each.name, each.shape)
            outputs += _components(each.name, "", node, each.target.key, is_declared=False)
    return tuple(outputs)


def last_states(graphs: StateGraphs) -> tuple[Output, ...]:
    """Return an output for each of the first states at the last step, such as x[100]."""
    steps, outputs = graphs.space.steps, list[Output]()
    keys = {line.name: line.key for line in graphs.space.stages[-1].lines}
    for name, series in graphs.states.items():
        if len(outputs) < _MOST_LAST_STATES:
            last = row(series, steps - 1)
            if last.shape > (MOST_COORDINATES,):
                last = rows(last, np.arange(_MOST_LAST_STATES))
            outputs += _components(f"{name}[{steps}]", "", last, keys[name], is_declared=True)
    return tuple(outputs)


def _components(name: str, unit: str, node: Node, key: str, is_declared: bool) -> Iterator[Output]:
    for index in range(node.shape[0]) if node.shape else [None]:
        yield Output(name, index, unit, node, key, is_declared)
