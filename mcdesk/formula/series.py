"""One step's formula at many steps, as a single operation of a graph.

A *series* is a node with a row for each step. The formula of a step has variables of its own, and
each is given an *input*: a series, or a node of the variable's own shape, which all steps share.
The steps are laid side by side along the axis of the points. So any formula works, and it is
compiled once.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from mcdesk.arrays import Array, Real, Shape
from mcdesk.formula import operations
from mcdesk.formula.buffered import BufferedProgram
from mcdesk.formula.gradient import gradient, has_gradient
from mcdesk.formula.graph import Continuity, Node, Operation, apply, in_order, variable

_POINTS_AT_ONCE = 2**14  # steps times points
_ROUGHEST_FIRST: tuple[Continuity, ...] = ("jumping", "kinked")


def over_steps(body: Node, inputs: Mapping[str, Node], steps: int, summed: bool = False) -> Node:
    """Return the series of a step's formula, or else its sum over the steps."""
    leaves = leaves_of([body])
    given = [inputs[leaf.name] for leaf in leaves]
    if body.name and not summed and given[0].shape != body.shape:
        return given[0]
    program = cache(lambda: BufferedProgram([body]))

    def plain(*arguments: Real, variables: object = None) -> Array:
        count = count_of(arguments)
        result = np.zeros((*shape, count))
        for start in range(0, steps, most := max(_POINTS_AT_ONCE // count, 1)):
            rows, size = slice(start, start + most), (min(most, steps - start), count)
            pairs = zip(leaves, arguments, strict=True)
            values = {leaf.name: _side_by_side(x, leaf.shape, rows, size) for leaf, x in pairs}
            found = program()(values, math.prod(size))[0].reshape(*body.shape, *size)
            if summed:
                result += found.sum(axis=-2)
            else:
                result[rows] = np.moveaxis(found, -2, 0)
        return result

    def pullback(adjoint: Node, result: Node, *nodes: Node) -> list[Node | None]:
        own = variable(f"the adjoint of {len(leaves)} inputs", body.shape)
        known = {leaf.name: node for leaf, node in zip(leaves, nodes, strict=True)}
        slopes = gradient(operations.total(operations.multiply(own, body)), leaves)
        return [
            over_steps(slope, {**known, own.name: adjoint}, steps, node.shape == slope.shape)
            if node.varies
            else None
            for slope, node in zip(slopes, nodes, strict=True)
        ]

    shape = body.shape if summed else (steps, *body.shape)
    return apply(looping(plain, pullback, [body], steps / math.prod(shape)), *given, shape=shape)


def looping(
    plain: Callable[..., Real], pullback: Callable[..., Any], bodies: Sequence[Node], calls: float
) -> Operation:
    """Return an operation that evaluates these formulas, so many times for each of its values."""
    inner = [(node.operation, node.shape) for node in in_order(bodies) if node.operation]
    found = {each.continuity.replace("stepped", "jumping") for each, _ in inner}
    return Operation(
        plain,
        cost=math.ceil(calls * sum(each.cost * math.prod(shape) for each, shape in inner)) + 1,
        amplifies=False,
        continuity=next((kind for kind in _ROUGHEST_FIRST if kind in found), "smooth"),
        opaque=any(each.opaque for each, _ in inner),
        pullback=pullback if all(map(has_gradient, bodies)) else None,
    )


def _side_by_side(x: Real, shape: Shape, rows: slice, size: tuple[int, int]) -> Array:
    """Return an input at some steps, as if each step's points were further points."""
    x = np.atleast_1d(x)
    x = np.moveaxis(x[rows], 0, -2) if x.ndim > len(shape) + 1 else x[..., None, :]
    return np.broadcast_to(x, (*shape, *size)).reshape(*shape, -1)


def count_of(arguments: Iterable[Real]) -> int:
    """Return the number of points of some arrays, which may be constants."""
    return max((np.shape(x)[-1] for x in arguments if np.ndim(x)), default=1)


def leaves_of(nodes: Iterable[Node]) -> list[Node]:
    """Return a node for each variable that the nodes use."""
    return list({node.name: node for node in in_order(nodes) if node.name}.values())


def hoisted(
    nodes: Sequence[Node], is_inner: Callable[[Node], bool], outer: Callable[[Node], Node]
) -> list[Node]:
    """Return the nodes, with each largest part that uses no inner variable replaced by `outer`.

    Such a part can be computed before a loop over the steps. Constants stay as they are.
    """
    inner, replaced = dict[Node, Node](), cache(outer)

    def new(node: Node) -> Node:
        return inner.get(node) or (replaced(node) if node.varies else node)

    for node in in_order(nodes):
        is_input = len(node.shape) < 2 or node.name  # a series of matrices would be too large
        if (is_inner(node) if node.name else not inner.keys().isdisjoint(node.arguments)) or (
            node.varies and not is_input
        ):
            inner[node] = node.with_arguments(tuple(map(new, node.arguments)))
    return list(map(new, nodes))


def reshaped(node: Node, shape: Shape) -> Node:
    """Return the same numbers in another shape."""
    if node.shape == shape:
        return node
    operation = Operation(
        partial(_reshaped, shape),
        cost=1,
        amplifies=False,
        rounds=False,
        pullback=lambda adjoint, result, whole: [reshaped(adjoint, whole.shape)],
    )
    return apply(operation, node, shape=shape)


def _reshaped(shape: Shape, x: Real) -> Array:
    return np.array(x, order="C").reshape(*shape, -1)


def rows_of(series: Node, rows: Real) -> Node:
    """Return some rows of a series, by their places from 0."""
    rows = np.asarray(rows)
    is_whole = np.array_equal(rows, np.arange(series.shape[0]))
    return series if is_whole else operations.rows(series, rows)


def part_of(vector: Node, start: int, shape: Shape) -> Node:
    """Return a vector's components from `start` on, in this shape."""
    return reshaped(rows_of(vector, np.arange(start, start + math.prod(shape))), shape)
