"""The region where a condition holds, in standard normal coordinates z.

It is a union of modes. A mode is an intersection: each of its limit state functions is at least 0.
In a reliability text those are a series system and a parallel system.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, cached_property, reduce
from itertools import combinations

import numpy as np

from mcdesk.arrays import Array, pieces
from mcdesk.errors import ProblemError, allow_interruption
from mcdesk.formula import operations
from mcdesk.formula.graph import Node, apply, constant, rewritten
from mcdesk.formula.limit_states import MOST_LIMIT_STATES, limit_states_of
from mcdesk.formula.program import Program
from mcdesk.model import points
from mcdesk.model.counter import OverBudget, count_evaluations
from mcdesk.model.inputs import inputs_of
from mcdesk.model.model import Model
from mcdesk.survey.survey import calls_python

FARTHEST = 37.0  # the z at which Φ(-z) leaves the range of floats
_LOGICAL = {*operations.COMPARISONS.values(), operations.BOTH, operations.EITHER, operations.NOT}
_MOST_DRAWS, _MOST_NUMBERS, _DEEPEST = 30_000, 2**18, 40
_MOST_COUNTED = 24  # conditions in a sum


class Region:
    """A condition's limit state functions. Past its budget, it raises OverBudget.

    Its z has only the coordinates of the inputs that the condition uses.
    """

    def __init__(self, model: Model, condition: Node, budget: int) -> None:
        inputs, used = inputs_of(model).values(), condition.variables
        names = {name for each in inputs if not used.isdisjoint(each) for name in each}
        self._is_used = np.array([variable.name in names for variable, _ in model.coordinates])
        self._model = replace(model, variables=tuple(v for v in model.variables if v.name in names))
        # A call takes a time for each variable, however few its points are.
        self.budget, self._calls_left = budget, _MOST_DRAWS // (len(names) + 8)
        # A Python function is given no points beyond those that the rest of the survey gives it.
        self.farthest = points.FARTHEST if calls_python(model) else FARTHEST
        states = limit_states_of(rewritten(rewritten(condition, _on_counts), _on_components))
        self._modes = [_smooth_parts(state) for state in states]
        self._programs = [Program(parts) for parts in self._modes]

    @property
    def modes(self) -> int:
        return len(self._modes)

    @property
    def dimension(self) -> int:
        return int(self._is_used.sum())

    def in_model(self, z: Array) -> Array:
        """Return z among all the model's coordinates. The others are 0."""
        whole = np.zeros((len(self._is_used), *z.shape[1:]))
        whole[self._is_used] = z
        return whole

    def of_mode(self, mode: int, z: Array) -> Array:
        """Return a row for each of one mode's functions; -inf where it is undefined."""
        return self._rows(self._programs[mode], z)

    def of_each_mode(self, z: Array) -> Sequence[Array]:
        """Return those rows for every mode, from one evaluation."""
        ends = np.cumsum([len(parts) for parts in self._modes])
        return np.split(self._rows(self._joint_program, z), ends[:-1])

    def margins(self, z: Array) -> Array:
        """Return a row for each mode, which is at least 0 where the mode occurs."""
        return np.array([rows.min(axis=0) for rows in self.of_each_mode(z)])

    @cached_property
    def _joint_program(self) -> Program:
        return Program([part for parts in self._modes for part in parts])

    def _rows(self, program: Program, z: Array) -> Array:
        allow_interruption()
        if z.shape[1] > self.budget or not self._calls_left:
            raise OverBudget
        self.budget, self._calls_left = self.budget - z.shape[1], self._calls_left - 1
        parts = pieces(z, max(len(self._is_used), self._model.width, program.width), _MOST_NUMBERS)
        return np.hstack([self._piece(program, part) for part in parts])

    def _piece(self, program: Program, z: Array) -> Array:
        rows = np.full((len(program.outputs), count := z.shape[1]), -np.inf)
        count_evaluations("limit state", count)
        try:
            z = self.in_model(np.clip(z, -self.farthest, self.farthest))
            draws = self._model.draw(points.NormalPoints(z))
            results = program(draws.values, count)
        except ProblemError:  # a parameter out of range, which a run reports if it gets there
            return rows
        for row, result in zip(rows, results, strict=True):
            np.fmax(row, result, out=row)
        return rows


def _on_counts(node: Node, arguments: tuple[Node, ...]) -> Node:
    """Rewrite a k-out-of-n system, such as sum(x > 3) >= 2, with "and" and "or" alone."""
    node = node.with_arguments(arguments)
    comparison = node.operation
    if node.shape or not comparison or comparison not in operations.COMPARISONS.values():
        return node
    a, b = arguments
    count = a if b.number is not None else b
    if {a.number, b.number} == {None} or not (parts := _counted(count)):
        return node

    def holds(number: int) -> bool:
        sides = (constant(number) if side is count else side for side in arguments)
        return bool(apply(comparison, *sides).number)

    def at_least(number: int, conditions: Sequence[Node]) -> Node:
        modes = (reduce(operations.both, each) for each in combinations(conditions, number))
        return reduce(operations.either, modes)

    numbers, n = [*filter(holds, range(len(parts) + 1))], len(parts)
    if not numbers or numbers[-1] - numbers[0] >= len(numbers) or len(numbers) > n:
        return node
    bounds = (numbers[0], parts), (n - numbers[-1], [*map(operations.negation, parts)])
    if math.prod(math.comb(n, number) for number, _ in bounds) > MOST_LIMIT_STATES:
        return node
    return reduce(operations.both, (at_least(*bound) for bound in bounds if bound[0]))


def _counted(node: Node, depth: int = 0) -> tuple[Node, ...]:
    """Return the conditions that a number counts; none if it is no such count."""
    if node.is_condition:
        return (node,)
    if node.operation is None or depth > _MOST_COUNTED:
        return ()
    kind, a = node.operation.plain, node.arguments[0]
    if kind == np.add.reduce and a.is_condition and a.shape[0] <= _MOST_COUNTED:
        return tuple(operations.component(a, constant(i + 1), "") for i in range(a.shape[0]))
    found: tuple[Node, ...] = ()
    for term in node.arguments if kind is np.add else ():
        if not (parts := _counted(term, depth + 1)) or len(found := found + parts) > _MOST_COUNTED:
            return ()
    return found


def _on_components(node: Node, arguments: tuple[Node, ...]) -> Node:
    """Rewrite (x > y)[2] as x[2] > y[2], which has a limit state that is not just 0 or 1."""

    def taken(vector: Node, position: Node) -> Node:
        if vector.operation not in _LOGICAL:
            return operations.component(vector, position, "")
        parts = (taken(each, position) if each.shape else each for each in vector.arguments)
        return replace(vector, shape=(), arguments=tuple(parts))

    row = arguments[0] if node.operation is operations.COMPARISONS["!="] else node
    for vector in row.arguments if row is not node and arguments[1].number == 0 else ():
        for number in range(vector.shape[0]) if vector.is_condition and vector.shape else ():
            position = constant(number + 1)
            if operations.component(vector, position, "").arguments[0].operation is row.operation:
                return taken(vector, position)
    return node.with_arguments(arguments)


def _smooth_parts(limit_state: Node) -> tuple[Node, ...]:
    """Return functions whose least is the limit state, so that no search meets their corner."""

    @cache
    def parts(node: Node, extreme: np.ufunc, depth: int) -> tuple[Node, ...]:
        """Return nodes whose minimum or maximum is this one."""
        if node.operation is None or depth > _DEEPEST:
            return (node,)
        kind, (a, *others), deeper = node.operation.plain, node.arguments, depth + 1
        opposite = np.maximum if extreme is np.minimum else np.minimum
        found: tuple[Node, ...] = ()
        if kind is extreme:
            found = parts(a, extreme, deeper) + parts(others[0], extreme, deeper)
        elif kind == extreme.reduce and len(a.shape) == 1 and a.shape[0] <= MOST_LIMIT_STATES:
            found = tuple(operations.component(a, constant(i + 1), "") for i in range(a.shape[0]))
        elif kind is np.absolute and extreme is np.maximum:
            found = a, operations.negative(a)
        elif kind is np.subtract:
            lefts, rights = parts(a, extreme, deeper), parts(others[0], opposite, deeper)
            if 1 < len(lefts) * len(rights) <= MOST_LIMIT_STATES:
                found = tuple(operations.subtract(x, y) for x in lefts for y in rights)
        return found if 0 < len(found) <= MOST_LIMIT_STATES else (node,)

    return parts(limit_state, np.minimum, 0)
