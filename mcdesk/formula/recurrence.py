"""A recurrence as a graph: from the formulas of one step to the series of each state.

States that depend on each other's past are found in one loop over the steps. Any other state, and
any part of a formula that does not wait for the loop, is computed for all steps at once.

The gradient is a second loop, from the last step back: backpropagation through time (Werbos, 1990).
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from graphlib import TopologicalSorter
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from mcdesk.arrays import Array, Real, Shape
from mcdesk.formula.buffered import BufferedProgram
from mcdesk.formula.gradient import gradient
from mcdesk.formula.graph import Node, Operation, Substitution, apply, constant, variable
from mcdesk.formula.linear import joined
from mcdesk.formula.operations import add, multiply, total
from mcdesk.formula.series import (
    count_of,
    hoisted,
    leaves_of,
    looping,
    over_steps,
    part_of,
    reshaped,
    rows_of,
)


class Lag(NamedTuple):
    """A state at this step, or so many steps before."""

    state: str
    steps: int

    @property
    def name(self) -> str:
        """The name of its variable in a step's formula, such as x[t-1]."""
        return f"{self.state}[t-{self.steps}]" if self.steps else f"{self.state}[t]"


class Piece(NamedTuple):
    """Successive steps that have the same formulas."""

    rows: range  # of the states' series
    bodies: Mapping[str, Node]  # by state; each comes after those whose same step it uses
    inputs: Mapping[str, Node]  # for each of their variables that is no lag; see series.py


def series_of(
    shapes: Mapping[str, Shape], pieces: Sequence[Piece], lags: Mapping[str, Lag]
) -> dict[str, Node]:
    """Return the series of each state. It is 0 at any step for which the state has no formula."""
    uses: dict[str, set[str]] = {state: set() for state in shapes}
    for piece in pieces:
        for state, body in piece.bodies.items():
            uses[state] |= {lags[name].state for name in body.variables if name in lags}
    found: dict[str, Node] = {}
    for group in _groups(uses):
        own = {state: shapes[state] for state in group}
        ready = [_given(piece, own, found, lags) for piece in pieces]
        if group[0] in uses[group[0]] or group[1:]:
            found |= _Loop.of(own, ready, lags).series
        else:
            found[group[0]] = _without_loop(group[0], own[group[0]], ready)
    return {state: found[state] for state in shapes}


def lagged(found: Mapping[str, Node], lag: Lag, rows: Real) -> Node:
    """Return the input for a lag at some rows, from the states' series."""
    return rows_of(found[lag.state], np.asarray(rows) - lag.steps)


def _groups(uses: Mapping[str, set[str]]) -> Iterator[tuple[str, ...]]:
    """Yield the sets of states that depend on each other, each after those that it uses."""
    reach = {state: {state, *used} for state, used in uses.items()}
    for middle in uses:  # Warshall's algorithm
        for reached in reach.values():
            reached |= reach[middle] if middle in reached else set()
    group = {a: tuple(b for b in uses if b in reach[a] and a in reach[b]) for a in uses}
    before = {group[a]: [group[b] for b in uses if b in reach[a] - {*group[a]}] for a in uses}
    return iter(TopologicalSorter(before).static_order())


def _given(
    piece: Piece, own: Mapping[str, Shape], found: Mapping[str, Node], lags: Mapping[str, Lag]
) -> Piece:
    """Return the piece for some states alone, with those that are found as further inputs."""
    bodies = {state: body for state, body in piece.bodies.items() if state in own}
    used = (lags[leaf.name] for leaf in leaves_of(bodies.values()) if leaf.name in lags)
    earlier = {lag.name: lagged(found, lag, piece.rows) for lag in used if lag.state not in own}
    return Piece(piece.rows, bodies, {**piece.inputs, **earlier})


def _without_loop(state: str, shape: Shape, pieces: Sequence[Piece]) -> Node:
    parts = []
    for rows, bodies, inputs in pieces:
        part = over_steps(bodies.get(state, constant(np.zeros(shape))), inputs, len(rows))
        parts.append(reshaped(part, (math.prod(part.shape),)) if pieces[1:] else part)
    return reshaped(joined(parts), (pieces[-1].rows.stop, *shape))


@dataclass(frozen=True, eq=False)
class _Pass:
    """The part of a loop for one piece."""

    rows: range
    bodies: Mapping[str, Node]
    lags: Sequence[Lag]
    inputs: Mapping[str, Node]

    @staticmethod
    def of(piece: Piece, lags: Mapping[str, Lag]) -> "_Pass":
        inputs, same_step = dict[str, Node](), Substitution()
        for state, body in piece.bodies.items():
            same_step.variables[Lag(state, 0).name] = same_step(body)

        def as_input(node: Node) -> Node:
            name = f"input {len(inputs)}"
            is_given = node.name in piece.inputs
            steps = len(piece.rows)
            inputs[name] = (
                piece.inputs[node.name] if is_given else over_steps(node, piece.inputs, steps)
            )
            return replace(variable(name, node.shape), is_condition=node.is_condition)

        nodes = list(same_step.variables.values())
        nodes = hoisted(nodes, lambda leaf: leaf.name not in piece.inputs, as_input)
        used = [lags[leaf.name] for leaf in leaves_of(nodes) if leaf.name not in inputs]
        return _Pass(piece.rows, dict(zip(piece.bodies, nodes, strict=True)), used, inputs)

    @cached_property
    def leaves(self) -> dict[str, Node]:
        return {leaf.name: leaf for leaf in leaves_of(self.bodies.values())}

    @cached_property
    def forward(self) -> BufferedProgram:
        return BufferedProgram(list(self.bodies.values()))

    @cached_property
    def backward(self) -> BufferedProgram:
        """The program that passes the states' adjoints on to the lags, and then to the inputs."""
        terms = (
            total(multiply(variable(f"the adjoint of {state}", body.shape), body))
            for state, body in self.bodies.items()
        )
        names = (*(lag.name for lag in self.lags), *self.inputs)
        return BufferedProgram(gradient(reduce(add, terms), [self.leaves[n] for n in names]))

    def at(self, series: Array, lag: int = 0) -> Array:
        return series[self.rows.start - lag : self.rows.stop - lag]

    def by_row(self, name: str, x: Real) -> Real:
        """Return an input's value at each step. One that all steps share is not copied."""
        return x if np.ndim(x) > len(self.leaves[name].shape) + 1 else [x] * len(self.rows)

    def values(self, series: Mapping[str, Array], arguments: Iterator[Real]) -> dict[str, Real]:
        """Return each variable's value at each step. The lags are views of the series."""
        values = {lag.name: self.at(series[lag.state], lag.steps) for lag in self.lags}
        return values | {name: self.by_row(name, next(arguments)) for name in self.inputs}


@dataclass(frozen=True, eq=False)
class _Loop:
    """The loop over the steps, as an operation. Its result is the states' series, end to end."""

    shapes: Sequence[tuple[str, Shape]]  # of the series
    passes: Sequence[_Pass]

    @staticmethod
    def of(
        shapes: Mapping[str, Shape], pieces: Sequence[Piece], lags: Mapping[str, Lag]
    ) -> "_Loop":
        rows = pieces[-1].rows.stop
        passes = [_Pass.of(piece, lags) for piece in pieces if piece.bodies]
        return _Loop([(state, (rows, *shape)) for state, shape in shapes.items()], passes)

    @property
    def series(self) -> dict[str, Node]:
        states, shapes = zip(*self.shapes, strict=True)
        longest = max(self.passes, key=lambda each: len(each.rows))
        bodies = [body for each in self.passes for body in each.bodies.values()]
        operation = looping(self._forward, self._pullback, bodies, len(longest.rows) / self._size)
        inputs = (node for each in self.passes for node in each.inputs.values())
        whole = apply(operation, *inputs, shape=(self._size,))
        return dict(zip(states, _parts(whole, shapes), strict=True))

    @property
    def _size(self) -> int:
        return sum(math.prod(shape) for _, shape in self.shapes)

    def _by_state(self, whole: Array) -> dict[str, Array]:
        states, shapes = zip(*self.shapes, strict=True)
        return dict(zip(states, _views(whole, shapes), strict=True))

    def _forward(self, *arguments: Real, variables: object = None) -> Array:
        count, given = count_of(arguments), iter(arguments)
        series = self._by_state(whole := np.zeros((self._size, count)))
        for each in self.passes:
            results = [each.at(series[state]) for state in each.bodies]
            each.forward.in_turn(each.values(series, given), results, count)
        return whole

    def _pullback(self, adjoint: Node, result: Node, *inputs: Node) -> list[Node]:
        shapes = [node.shape for node in inputs]

        def backward(adjoint: Real, whole: Array, *arguments: Real) -> Array:
            count = whole.shape[-1]
            found = np.zeros((sum(map(math.prod, shapes)), count))
            self._backward(
                np.array(adjoint + 0 * whole[:1]), whole, arguments, _views(found, shapes)
            )
            return found

        size = sum(map(math.prod, shapes))
        operation = Operation(backward, cost=3 * result.operation.cost if result.operation else 1)
        return _parts(apply(operation, adjoint, result, *inputs, shape=(size,)), shapes)

    def _backward(
        self, adjoint: Array, whole: Array, arguments: Sequence[Real], found: Sequence[Array]
    ) -> None:
        """Add the inputs' adjoints to `found`. A step also adds to the adjoints of earlier ones."""
        series, adjoints = self._by_state(whole), self._by_state(adjoint)
        given, targets = iter(arguments), iter(found)
        views = [(p, p.values(series, given), p.values(adjoints, targets)) for p in self.passes]
        for each, values, results in reversed(views):
            values |= {f"the adjoint of {name}": each.at(adjoints[name]) for name in each.bodies}
            each.backward.in_turn(
                {name: x[::-1] for name, x in values.items()},
                [x[::-1] for x in results.values()],
                whole.shape[-1],
                adds=True,
            )


def _parts(vector: Node, shapes: Sequence[Shape]) -> list[Node]:
    starts = accumulate(map(math.prod, shapes), initial=0)
    return [part_of(vector, start, shape) for start, shape in zip(starts, shapes, strict=False)]


def _views(whole: Array, shapes: Sequence[Shape]) -> list[Array]:
    ends = list(accumulate(map(math.prod, shapes), initial=0))
    parts = zip(ends, ends[1:], shapes, strict=False)
    return [whole[start:stop].reshape(*shape, whole.shape[-1]) for start, stop, shape in parts]
