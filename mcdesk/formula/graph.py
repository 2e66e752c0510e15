"""The computation graph of a formula: array operations, whose shapes are known before it runs."""

from collections.abc import Callable, Container, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from mcdesk.arrays import Real, Shape, quiet
from mcdesk.errors import ProblemError, allow_interruption
from mcdesk.formula.wide import Wide, widen

# A kinked function has corners, a jumping one has jumps too, and a stepped one only has jumps.
Continuity: TypeAlias = Literal["smooth", "kinked", "jumping", "stepped"]
# Components of a vector: one, a slice, or an array of their indices. They count from 0.
Index: TypeAlias = Any
# Functions with their arguments, to be called in turn.
Calls: TypeAlias = list[tuple[Callable[..., object], tuple[Any, ...]]]
NUMERICAL = None  # stands for a partial derivative that has no formula


@dataclass(frozen=True, eq=False)
class Operation:
    """An array function. It never returns an argument or a view of one, as those are reused."""

    plain: Callable[..., Real]
    wide: Callable[..., Wide] | None = None  # needed only if its values can leave a float's range
    cost: int = 10  # roughly the nanoseconds that one value takes
    amplifies: bool = True  # whether an argument that underflowed to 0 could spoil the result
    flags_range: bool = True  # whether NumPy notices when it overflows or underflows
    breakpoints: tuple[float, ...] = ()  # arguments near which it changes quickly
    continuity: Continuity = "smooth"
    keeps_zero: bool = False  # whether it is 0 wherever its first argument is
    rounds: bool = True  # whether its result can have a rounding error of its own
    # Whether it calls a Python function. Both forms then take the points' `variables` too.
    opaque: bool = False

    # Its derivative is one of the next three, unless it is stepped. See `gradient.py`.
    # If it is elementwise: from its result and its arguments, as `Symbol`s, the partial
    # derivative by each argument. A tuple, unless there is one argument.
    partials: Callable[..., Real] | None = None
    # If it is not: from the nodes of its adjoint, its result and its arguments, each argument's
    # adjoint. None is 0, and a number stands for a vector of equal numbers.
    pullback: "Callable[..., Sequence[Node | Placed | None]] | None" = None
    # From the nodes of its arguments, the same function made of simpler operations.
    expansion: "Callable[..., Node] | None" = None

    # These only make a `BufferedProgram` faster.
    takes: Index = None  # if its result is just these components of its argument
    # From an array for its result and the arrays of its arguments, the calls that fill the first.
    into: Callable[..., Calls] | None = None
    # An operation on the same arguments, and its shape, whose first row is this one's result. If a
    # graph has both, as a value with its gradient does, only that one is run.
    first_row_of: "tuple[Operation, Shape] | None" = None

    def apply_wide(self, *arguments: Wide) -> Wide:
        if self.wide:
            return self.wide(*arguments)
        return widen(self.plain(*(argument.narrow() for argument in arguments)))


@dataclass(frozen=True, eq=False, repr=False)
class Node:
    """A variable, a constant, or an operation on other nodes. `shape` is that at one point."""

    shape: Shape
    varies: bool = False
    operation: Operation | None = None
    arguments: tuple["Node", ...] = ()
    constant: Wide | None = None
    is_condition: bool = False  # 1 or 0; NaN if it compared a NaN
    gate: "Node | None" = None  # a condition that makes this 0 where it is false
    # Builds 1 minus this, without the subtraction's loss of digits.
    complement: "Callable[[], Node] | None" = None
    name: str = ""  # of a variable
    folded: "Node | None" = None  # the operation on numbers that gave this constant number
    idle_reduction: str = ""  # a function such as mean, which was applied to this one number

    def made_by(self, operation: Operation) -> tuple["Node", ...]:
        """Return its arguments if it is simply the result of this operation; else nothing."""
        node = self.folded or self
        return node.arguments if node.operation is operation and not self.idle_reduction else ()

    def with_arguments(self, arguments: tuple["Node", ...]) -> "Node":
        """Return the same operation on other nodes of the same shapes, or the same constant."""
        if self.operation is None or arguments == self.arguments:
            return self
        return replace(self, arguments=arguments, gate=None, complement=None)  # of the old ones

    @property
    def variables(self) -> frozenset[str]:
        return variables_in([self])

    @cached_property
    @quiet
    def value(self) -> Real:
        """A constant's value; None for any other node."""
        return None if self.constant is None else self.constant.narrow()

    @cached_property
    def number(self) -> float | None:
        """The value, if this is one constant number that fits in a float."""
        if self.constant is None or self.shape or not self.constant.fits():
            return None
        return float(np.asarray(self.value).item())


class Placed(NamedTuple):
    """A vector that is 0 except at some components, of which none is listed twice."""

    at: Index
    value: Node


def variable(name: str, shape: Shape) -> Node:
    return Node(shape, varies=True, name=name)


def constant(value: Real) -> Node:
    """Return the node for a number, or for an array with one axis for each level of a list."""
    array = np.asarray(value, dtype=np.float64)
    return Node(array.shape, constant=widen(array[..., None] if array.ndim else array))


@quiet
def apply(operation: Operation, *arguments: Node, shape: Shape | None = None) -> Node:
    """Return an operation's node, with constants folded. Without `shape`, it is elementwise."""
    allow_interruption()
    shape = common_shape(arguments) if shape is None else shape
    constants = [argument.constant for argument in arguments if argument.constant is not None]
    if len(constants) == len(arguments):
        parts, stored = operation.apply_wide(*constants), (*shape, 1) if shape else ()
        is_of_numbers = not (shape or any(argument.shape for argument in arguments))
        folded = Node(shape, True, operation, arguments) if is_of_numbers else None
        return Node(shape, constant=Wide(*(np.reshape(p, stored) for p in parts)), folded=folded)
    return Node(shape, True, operation, arguments)


def variables_in(nodes: Iterable[Node]) -> frozenset[str]:
    """Return the variables that the nodes use. A set in each node would cost n² for a long sum."""
    return frozenset(node.name for node in in_order(nodes) if node.name)


def common_shape(nodes: Iterable[Node]) -> Shape:
    return broadcast(node.shape for node in nodes)


def broadcast(shapes: Iterable[Shape]) -> Shape:
    """Return the common shape. A number goes with anything; vectors need equal lengths."""
    lists = list(dict.fromkeys(shape for shape in shapes if shape))
    if len(lists) > 1:
        reason = f"{describe(lists[0])} cannot be combined with {describe(lists[1])}"
        raise ProblemError(f"{reason}; give them equal lengths")
    return lists[0] if lists else ()


def describe(shape: Shape) -> str:
    if len(shape) > 1:
        return f"a {' × '.join(map(str, shape))} matrix"
    return f"a vector of length {shape[0]}" if shape else "a number"


def rewritten(output: Node, rule: Callable[[Node, tuple[Node, ...]], Node]) -> Node:
    """Return a new graph, in which `rule` makes each node from the old one and its new arguments.

    A folded constant has the arguments that it was made from.
    """
    made: dict[Node, Node] = {}
    pending = [output]
    while pending:
        arguments = (pending[-1].folded or pending[-1]).arguments
        if missing := [argument for argument in arguments if argument not in made]:
            pending += missing
        elif (node := pending.pop()) not in made:
            made[node] = rule(node, tuple(made[argument] for argument in arguments))
    return made[output]


class Substitution:
    """A rewriting of graphs that puts other nodes in the place of variables. They share parts."""

    def __init__(self) -> None:
        self.variables: dict[str, Node] = {}
        self._made: dict[Node, Node] = {}

    def __call__(self, output: Node) -> Node:
        for node in in_order([output]):
            if node not in self._made:
                arguments = tuple(self._made[argument] for argument in node.arguments)
                self._made[node] = self.variables.get(node.name) or node.with_arguments(arguments)
        return self._made[output]


def in_order(outputs: Iterable[Node], known: Container[Node] = ()) -> list[Node]:
    """Return every node that the outputs need beyond the known ones, in topological order."""
    ordered: dict[Node, None] = {}
    pending = [(node, False) for node in outputs]
    while pending:
        node, ready = pending.pop()
        if ready:
            ordered[node] = None
        elif node not in ordered and node not in known:
            pending.append((node, True))
            pending.extend((argument, False) for argument in reversed(node.arguments))
    return list(ordered)
