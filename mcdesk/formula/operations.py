"""The logical, arithmetic and vector operations, as functions from nodes to nodes.

A condition is 1 or 0. A comparison with NaN is NaN, so that it cannot be mistaken for false.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial, reduce
from itertools import pairwise
from typing import Any

import numpy as np

from mcdesk.arrays import Real
from mcdesk.errors import ProblemError
from mcdesk.formula import adjoints, wide
from mcdesk.formula.graph import Calls, Node, Operation, Placed, apply, constant, describe
from mcdesk.formula.wide import Wide, widen

_Combine = Callable[[Wide, Wide], Wide]
_exact = partial(Operation, rounds=False)
_logical = partial(_exact, continuity="stepped")


def _comparison(test: Callable[[Real, Real], Real]) -> Operation:
    def plain(a: Real, b: Real) -> Real:
        result = test(a, b).astype(np.float64)
        if np.isnan(a).any() or np.isnan(b).any():
            return np.where(np.isnan(a) | np.isnan(b), np.nan, result)
        return result

    return _logical(plain, lambda a, b: widen(plain(wide.order(a, b), 0.0)), cost=2)


def _both(a: Real, b: Real) -> Real:
    return _zero_unless(a, _zero_unless(b, a * b))


def _zero_unless(condition: Real, value: Real) -> Real:
    """Return `value`, which has the condition as a factor, with 0 for NaN where that is false."""
    return np.where(condition == 0, 0.0, value) if np.isnan(value).any() else value + 0.0


def _either(a: Real, b: Real) -> Real:
    return 1 - _both(1 - a, 1 - b)


def _choose(condition: Real, a: Real, b: Real) -> Real:
    return np.where(condition == 1, a, b + condition)  # adding it passes on its NaN


def _choose_wide(condition: Wide, a: Wide, b: Wide) -> Wide:
    return wide.choose(condition.narrow() == 1, a, wide.add(b, condition))


def _gate_wide(condition: Wide, value: Wide) -> Wide:
    return wide.choose(condition.mantissa == 0, widen(0.0), value)


COMPARISONS = {
    "<": _comparison(np.less),
    "<=": _comparison(np.less_equal),
    ">": _comparison(np.greater),
    ">=": _comparison(np.greater_equal),
    "==": _comparison(np.equal),
    "!=": _comparison(np.not_equal),
}
BOTH, EITHER = _logical(_both), _logical(_either)
NOT = _logical(lambda a: 1 - a)
ALL = _logical(lambda a: np.where((a == 0).any(axis=0), 0.0, a.min(axis=0)))
CHOOSE = _exact(_choose, _choose_wide, amplifies=False, partials=lambda y, c, a, b: (0, c, ~c))
GATE = _exact(_zero_unless, _gate_wide, amplifies=False, partials=lambda y, c, a: (0, c))


def _condition(node: Node) -> Node:
    return replace(node, is_condition=True)


def compare(operator: str, a: Node, b: Node) -> Node:
    return _condition(apply(COMPARISONS[operator], a, b))


def truth(a: Node) -> Node:
    """Convert a node to a condition: any number but 0 is true."""
    return a if a.is_condition else compare("!=", a, constant(0))


def both(a: Node, b: Node) -> Node:
    return _condition(apply(BOTH, truth(a), truth(b)))


def either(a: Node, b: Node) -> Node:
    return _condition(apply(EITHER, truth(a), truth(b)))


def negation(a: Node) -> Node:
    return _condition(apply(NOT, truth(a)))


def every(a: Node) -> Node:
    return _condition(apply(ALL, truth(a), shape=a.shape[1:])) if a.shape else truth(a)


def some(a: Node) -> Node:
    return negation(every(negation(a)))


def choose(condition: Node, a: Node, b: Node) -> Node:
    condition = truth(condition)
    if a.number == 1 and b.number == 0:
        return condition
    chosen = apply(CHOOSE, condition, a, b)
    return replace(chosen, gate=condition) if b.number == 0 else chosen


def gated(product: Node, *factors: Node) -> Node:
    """Return `product`, made 0 wherever a condition among its factors is false, even if NaN."""
    gates = [gate for factor in factors if (gate := factor if factor.is_condition else factor.gate)]
    if not gates:
        return product
    gate = gates[0] if len(gates) == 1 else both(*gates)
    return replace(apply(GATE, gate, product), gate=gate)


def _power_partials(y: Real, a: Real, b: Real) -> tuple[Real, Real]:
    """Return b aᵇ⁻¹ and aᵇ log a, without the 0 × inf of a⁰ or 0ᵇ."""
    by_base = b * a ** (b - 1 + (b == 0)) if np.any(a == 0) else b * y / a
    return by_base, y * np.log(a + (a == 0))


_cheap = partial(Operation, cost=1, amplifies=False)
ADD = _cheap(np.add, wide.add, partials=lambda y, a, b: (1, 1))
SUBTRACT = _cheap(np.subtract, wide.subtract, partials=lambda y, a, b: (1, -1))
_NEGATIVE = _cheap(
    np.negative, wide.negative, rounds=False, keeps_zero=True, partials=lambda y, a: -1
)
MULTIPLY = Operation(np.multiply, wide.multiply, cost=1, partials=lambda y, a, b: (b, a))
_SCALE = replace(MULTIPLY, amplifies=False)  # by a modest constant
_SQUARE = _cheap(np.square, wide.square, keeps_zero=True, partials=lambda y, a: 2 * a)
DIVIDE = Operation(
    np.divide, wide.divide, cost=1, keeps_zero=True, partials=lambda y, a, b: (1 / b, -y / b)
)
_DIVIDE_BY_CONSTANT = replace(DIVIDE, amplifies=False)
_POWER = Operation(np.power, wide.power, cost=30, partials=_power_partials)
EXP = Operation(np.exp, wide.exp, amplifies=False, partials=lambda y, a: y)
EXPM1 = Operation(np.expm1, wide.expm1, cost=20, keeps_zero=True, partials=lambda y, a: np.exp(a))


def add(a: Node, b: Node) -> Node:
    if a.number == -1 and b.complement:
        return negative(b.complement())
    return apply(ADD, a, b)


def subtract(a: Node, b: Node) -> Node:
    if a.number == 1 and b.is_condition:
        return negation(b)
    if a.number == 1 and b.complement:
        return b.complement()
    if b.number == 1 and a.complement:
        return negative(a.complement())
    return apply(SUBTRACT, a, b)


def negative(a: Node) -> Node:
    return gated(apply(_NEGATIVE, a), a)


def multiply(a: Node, b: Node) -> Node:
    if a.is_condition and b.is_condition:
        return both(a, b)
    harmless = any(node.number is not None and abs(node.number) < 1e20 for node in (a, b))
    return gated(apply(_SCALE if harmless else MULTIPLY, a, b), a, b)


def divide(a: Node, b: Node) -> Node:
    harmless = b.number is not None and abs(b.number) > 1e-20
    return gated(apply(_DIVIDE_BY_CONSTANT if harmless else DIVIDE, a, b), a)


def exp(a: Node) -> Node:
    return replace(apply(EXP, a), complement=lambda: negative(apply(EXPM1, a)))


def power(a: Node, b: Node) -> Node:
    if a.number == math.e:
        return exp(b)
    return apply(_SQUARE, a) if b.number == 2 else apply(_POWER, a, b)


def is_linear(node: Node) -> bool:
    """Whether the node is a linear function of those of its arguments that vary."""
    varying = [argument.varies for argument in node.arguments]
    if node.operation in (MULTIPLY, _SCALE, DIVIDE, _DIVIDE_BY_CONSTANT):
        return varying == [True, False] or (node.operation.plain is np.multiply and not varying[0])
    return node.operation in (ADD, SUBTRACT, _NEGATIVE, NOT, GATE)


def event_value(node: Node) -> float | None:
    """Return c if the node is known to take only the values 0 and c, as 4*(x < 1) does."""
    value = 1.0
    while node.number is None and not node.is_condition:
        last = node.arguments[-1].number if node.arguments else None
        if node.operation is GATE:
            node = node.arguments[1]
        elif node.operation is _NEGATIVE:
            value, node = -value, node.arguments[0]
        elif node.operation in (DIVIDE, _DIVIDE_BY_CONSTANT) and last:
            value, node = value / last, node.arguments[0]
        elif node.operation in (MULTIPLY, _SCALE) and last is not None:
            value, node = value * last, node.arguments[0]
        elif node.operation in (MULTIPLY, _SCALE) and node.arguments[0].number is not None:
            value, node = value * node.arguments[0].number, node.arguments[1]
        else:
            return None if value else 0.0
    return value if node.number is None else value * node.number


def _stack(*items: Real) -> Real:
    return np.stack(np.broadcast_arrays(*map(np.atleast_1d, items)))


def _gather(vector: Real, position: Real) -> Real:
    """Return the component at each point's own position; NaN where there is no such component."""
    valid = (position == np.floor(position)) & (position >= 1) & (position <= len(vector))
    index = np.where(valid, position - 1, 0).astype(np.intp)
    vector = np.broadcast_to(vector, (len(vector), count := index.shape[-1]))
    return np.where(valid, vector[index, np.arange(count)], np.nan)


def _gather_wide(vector: Wide, position: Wide) -> Wide:
    return wide.widen(*(_gather(part, position.narrow()) for part in vector))


def _rearranging(function: Callable[..., Real], **more: Any) -> Operation:
    return _cheap(function, wide.rearranged(function), rounds=False, **more)


def _unstacked(adjoint: Node, result: Node, *items: Node) -> list[Node | None]:
    return [row(adjoint, index) if item.varies else None for index, item in enumerate(items)]


def transposed(matrix: Node) -> Node:
    return apply(_TRANSPOSE, matrix, shape=matrix.shape[::-1])


STACK = _rearranging(
    _stack,
    pullback=_unstacked,
    into=lambda out, *items: [(np.copyto, pair) for pair in zip(out, items, strict=True)],
)
_TRANSPOSE = _rearranging(
    lambda a: a.swapaxes(0, 1).copy(), pullback=lambda adjoint, y, a: [transposed(adjoint)]
)
_GATHER = _exact(_gather, _gather_wide, continuity="jumping", pullback=adjoints.of_gather)


@lru_cache(maxsize=2**16)
def _row(index: int) -> Operation:
    return _rearranging(
        lambda a: a[index].copy(),
        takes=index,
        pullback=lambda adjoint, y, a: [Placed(index, adjoint)],
    )


def row(vector: Node, index: int) -> Node:
    """Return one component of a vector, or one row of a matrix. The index counts from 0."""
    return apply(_row(index), vector, shape=vector.shape[1:])


def rows(vector: Node, index: Real) -> Node:
    """Return the components at an array of indices, which count from 0."""
    operation = _rearranging(
        lambda a: a[index],
        takes=adjoints.as_slice(index),
        pullback=lambda adjoint, y, a: [adjoints.scattered(adjoint, index)],
    )
    return apply(operation, vector, shape=(len(index), *vector.shape[1:]))


def stack(*items: Node) -> Node:
    shapes = {item.shape for item in items}
    if len(shapes) > 1 or len(items[0].shape) > 1:
        raise ProblemError("a list contains either numbers, or rows of numbers of equal length")
    return apply(STACK, *items, shape=(len(items), *items[0].shape))


def component(vector: Node, position: Node, name: str) -> Node:
    """Return the node for vector[position]. `name` stands for the vector in messages."""
    if not vector.shape:
        raise ProblemError(f"{name} is a number and has no components; write * for a product")
    if position.shape:
        raise ProblemError(f"take one component at a time, as in {name}[1]")
    if position.varies and len(vector.shape) > 1:
        columns = transposed(vector)
        return stack(
            *(component(row(columns, at), position, name) for at in range(vector.shape[1]))
        )
    if position.varies:
        return apply(_GATHER, vector, position, shape=())
    number, length = float(position.value), vector.shape[0]
    if not (1 <= number <= length and number.is_integer()):
        ends = f"the first is {name}[1] and the last {name}[{length}]"
        if math.isfinite(number) and 0 < abs(number - round(number)) < 1e-9:
            raise ProblemError(f"there is no {name}[{number!r}]; put the index inside round(...)")
        raise ProblemError(f"there is no {name}[{number:g}]; {ends}")
    taken = row(vector, int(number) - 1)
    return truth(taken) if vector.is_condition else taken


def components(vector: Node, positions: Node, name: str) -> Node:
    """Return the node for vector[positions], where the positions are a vector."""
    if positions.varies and len(vector.shape) > 1:
        raise ProblemError(f"the rows of a matrix need constant positions, as in {name}[1:3]")
    if positions.varies:
        return apply(_GATHER, vector, positions, shape=positions.shape)
    numbers = np.ravel(positions.value)
    is_whole = numbers == np.floor(numbers)
    for number in (numbers[is_whole.argmin()], numbers.min(), numbers.max()):
        component(vector, constant(number), name)  # refuses a position that it does not have
    taken = rows(vector, numbers.astype(np.intp) - 1)
    return truth(taken) if vector.is_condition else taken


def _reducing(ufunc: np.ufunc, combine: _Combine, **more: Any) -> Operation:
    """Return the operation that combines the rows of its argument."""

    def into(out: Real, a: Real) -> Calls:
        return [(ufunc.reduce, (a, 0, None, out))]

    return _cheap(ufunc.reduce, wide.reduced(combine), into=into, **more)


def _reduction(operation: Operation) -> Callable[[Node], Node]:
    def reduction(a: Node) -> Node:
        while a.shape:
            a = apply(operation, a, shape=a.shape[1:])
        return a

    return reduction


def _running(ufunc: np.ufunc, combine: _Combine, **more: Any) -> Callable[[Node], Node]:
    def plain(a: Real) -> Real:
        if a[0].size < 200:
            return ufunc.accumulate(a)
        result = np.array(a)  # NumPy's own goes point by point, which is many times slower
        for before, row in pairwise(result):
            ufunc(before, row, out=row)
        return result

    operation = Operation(plain, wide.accumulated(combine), amplifies=False, **more)
    return lambda a: apply(operation, a) if a.shape else a


def _extreme(ufunc: np.ufunc, combine: _Combine, is_first: np.ufunc) -> Callable[..., Node]:
    """Make min or max, which reduces one argument and is elementwise over several."""

    def partials(y: Real, a: Real, b: Real) -> tuple[Real, Real]:
        return is_first(a, b), ~is_first(a, b)

    kinked: dict[str, Any] = {"rounds": False, "continuity": "kinked"}
    of_one = _reduction(_reducing(ufunc, combine, pullback=adjoints.of_extreme, **kinked))
    of_two = _cheap(ufunc, combine, partials=partials, **kinked)
    return lambda *a: of_one(a[0]) if len(a) == 1 else reduce(lambda x, y: apply(of_two, x, y), a)


def _of_scaled_rows(adjoint: Node, result: Node, matrix: Node, factors: Node) -> list[Node | None]:
    by_factors = apply(SUM, transposed(multiply(adjoint, matrix)), shape=factors.shape)
    return [apply(SCALE_ROWS, adjoint, factors, shape=matrix.shape), by_factors]


SUM = _reducing(np.add, wide.add, pullback=adjoints.of_sum)
total = _reduction(SUM)
_product = _reduction(_reducing(np.multiply, wide.multiply, pullback=adjoints.of_product))
running_total = _running(np.add, wide.add, pullback=adjoints.of_running_total)
running_product = _running(np.multiply, wide.multiply, pullback=adjoints.of_running_product)
smallest = _extreme(np.minimum, wide.minimum, np.less_equal)
largest = _extreme(np.maximum, wide.maximum, np.greater_equal)
SCALE_ROWS = Operation(
    lambda a, b: a * b[:, None],
    lambda a, b: wide.multiply(a, Wide(b.mantissa[:, None], b.exponent[:, None])),
    pullback=_of_scaled_rows,
)


def product(a: Node) -> Node:
    if a.is_condition:
        return every(a)
    if len(a.shape) == 1 and a.gate is not None:
        return gated(_product(a), every(a.gate))
    return _product(a)


def dot(a: Node, b: Node) -> Node:
    """Return the dot product of two vectors, or a matrix times a vector on either side."""
    if len(a.shape) == len(b.shape) < 2:
        return total(multiply(a, b))
    if len(a.shape) == 2:
        matrix, vector = transposed(a), b
    else:
        matrix, vector = b, a
    if len(matrix.shape) != 2 or vector.shape != matrix.shape[:1]:
        raise ProblemError(f"dot cannot multiply {describe(a.shape)} by {describe(b.shape)}")
    scaled = apply(SCALE_ROWS, matrix, vector, shape=matrix.shape)
    return apply(SUM, scaled, shape=matrix.shape[1:])
