"""The model's outputs: the quantities whose mean and distribution a run reports."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from mcdesk.errors import ProblemError, error_context
from mcdesk.formula import limits
from mcdesk.formula.graph import Node, constant, describe, variable
from mcdesk.formula.operations import component
from mcdesk.formula.program import Program
from mcdesk.model.formulas import Formula
from mcdesk.model.statement import Statement
from mcdesk.model.variable import Variable

MOST_COORDINATES = 64  # that are plotted and summarised one by one


@dataclass(frozen=True, eq=False)
class Output:
    """One number at each point: a line of [output], a posterior's variable, or a component."""

    name: str  # such as cost, or theta[2]
    unit: str
    graph: Node
    key: str  # the field that errors name
    is_declared: bool = True  # whether it is in [output]

    @property
    def is_condition(self) -> bool:
        return self.graph.is_condition

    @cached_property
    def formula(self) -> Formula:
        with error_context(self.key):
            return Formula(Program([self.graph]), self.key)


def outputs_of(statement: Statement, node_of: Callable[[str], Node]) -> tuple[Output, ...]:
    """Return the lines of [output], with one output for each component of a vector."""
    outputs: list[Output] = []
    for name, _, unit in statement.outputs:
        with error_context(key := f"output.{name}"):
            node = node_of(name)
            if len(node.shape) > 1:
                reason = f"this is {describe(node.shape)}, but an output is a number or a vector"
                raise ProblemError(f"{reason}; take one row, as in {name}[1]")
            limits.OUTPUTS.check(len(outputs) + (node.shape[0] if node.shape else 1))
            outputs += [Output(label, unit, part, key) for label, part in _components(name, node)]
    return tuple(outputs)


def variables_as_outputs(
    variables: Iterable[Variable], declared: Iterable[Output] = ()
) -> tuple[Output, ...]:
    """Return an output for each of the first coordinates, unless it is one already."""
    every = (
        Output(label, "", part, each.target.key, is_declared=False)
        for each in variables
        for label, part in _components(each.name, variable(each.name, each.shape))
    )
    taken = {output.name for output in declared}
    return tuple(each for each in islice(every, MOST_COORDINATES) if each.name not in taken)


def _components(name: str, node: Node) -> Iterator[tuple[str, Node]]:
    if not node.shape:
        yield name, node
    for number in range(1, node.shape[0] + 1) if node.shape else ():
        yield f"{name}[{number}]", component(node, constant(number), name)
