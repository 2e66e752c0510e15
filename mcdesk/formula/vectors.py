"""Building vectors, taking their components and reducing them, as nodes."""

from collections.abc import Callable
from functools import lru_cache, reduce
from itertools import pairwise

import numpy as np

from mcdesk.arrays import Real
from mcdesk.errors import ProblemError
from mcdesk.formula import arithmetic, logic, wide
from mcdesk.formula.graph import Node, Operation, apply, constant, describe
from mcdesk.formula.wide import Wide


def _stack(*items: Real) -> Real:
    return np.stack(np.broadcast_arrays(*map(np.atleast_1d, items)))


def _gather(vector: Real, position: Real) -> Real:
    """Another component at each point; NaN where there is none at that position."""
    valid = (position == np.floor(position)) & (position >= 1) & (position <= len(vector))
    index = np.where(valid, position - 1, 0).astype(np.intp)
    vector = np.broadcast_to(vector, (len(vector), len(index)))
    return np.where(valid, vector[index, np.arange(len(index))], np.nan)


def _gather_wide(vector: Wide, position: Wide) -> Wide:
    return wide.widen(*(_gather(part, position.narrow()) for part in vector))


def _rearranging(function: Callable[..., Real]) -> Operation:
    return Operation(function, wide.rearranged(function), cost=1, amplifies=False)


_STACK = _rearranging(_stack)
_TRANSPOSE = _rearranging(lambda a: a.swapaxes(0, 1).copy())
_GATHER = Operation(_gather, _gather_wide)


@lru_cache(maxsize=2**16)
def _row(index: int) -> Operation:
    return _rearranging(lambda a: a[index].copy())


def stack(*items: Node) -> Node:
    shapes = {item.shape for item in items}
    if len(shapes) > 1 or len(items[0].shape) > 1:
        raise ProblemError("a list holds either numbers, or rows of numbers of equal length")
    return apply(_STACK, *items, shape=(len(items), *items[0].shape))


def component(vector: Node, position: Node, name: str) -> Node:
    """`name` stands for the vector in messages."""
    if not vector.shape:
        raise ProblemError(f"{name} is a number and has no components; write * for a product")
    if position.shape or (position.varies and len(vector.shape) > 1):
        raise ProblemError(f"take one component at a time, as in {name}[1]")
    if position.varies:
        return apply(_GATHER, vector, position, shape=())
    number, length = float(position.value), vector.shape[0]
    if not (1 <= number <= length and number.is_integer()):
        raise ProblemError(
            f"there is no {name}[{number:g}]; the first is {name}[1] and the last {name}[{length}]"
        )
    taken = apply(_row(int(number) - 1), vector, shape=vector.shape[1:])
    return logic.truth(taken) if vector.is_condition else taken


def _reduction(ufunc: np.ufunc, combine: Callable[[Wide, Wide], Wide]) -> Callable[[Node], Node]:
    operation = Operation(ufunc.reduce, wide.reduced(combine), cost=1, amplifies=False)

    def reduction(a: Node) -> Node:
        while a.shape:
            a = apply(operation, a, shape=a.shape[1:])
        return a

    return reduction


def _running(ufunc: np.ufunc, combine: Callable[[Wide, Wide], Wide]) -> Callable[[Node], Node]:
    def plain(a: Real) -> Real:
        if a[0].size < 200:
            return ufunc.accumulate(a)
        result = np.array(a)  # NumPy's own goes point by point, which is many times slower
        for before, row in pairwise(result):
            ufunc(before, row, out=row)
        return result

    operation = Operation(plain, wide.accumulated(combine), amplifies=False)
    return lambda a: apply(operation, a) if a.shape else a


def _extreme(ufunc: np.ufunc, combine: Callable[[Wide, Wide], Wide]) -> Callable[..., Node]:
    """Reduces one argument, and goes elementwise over several."""
    of_one, of_two = _reduction(ufunc, combine), Operation(ufunc, combine, 1, amplifies=False)
    return lambda *a: of_one(a[0]) if len(a) == 1 else reduce(lambda x, y: apply(of_two, x, y), a)


total = _reduction(np.add, wide.add)
_product = _reduction(np.multiply, wide.multiply)
running_total = _running(np.add, wide.add)
running_product = _running(np.multiply, wide.multiply)
smallest = _extreme(np.minimum, wide.minimum)
largest = _extreme(np.maximum, wide.maximum)
_SUM_ROWS = Operation(np.add.reduce, wide.reduced(wide.add), cost=1, amplifies=False)
_SCALE_ROWS = Operation(
    lambda a, b: a * b[:, None],
    lambda a, b: wide.multiply(a, Wide(b.mantissa[:, None], b.exponent[:, None])),
)


def product(a: Node) -> Node:
    if a.is_condition:
        return logic.every(a)
    if len(a.shape) == 1 and a.gate is not None:
        return logic.gated(_product(a), logic.every(a.gate))
    return _product(a)


def length(a: Node) -> Node:
    return constant(np.prod(a.shape))


def mean(a: Node) -> Node:
    return arithmetic.divide(total(a), length(a))


def variance(a: Node) -> Node:
    """Of a sample, over n - 1. Measured from the first value, so that equal values give just 0."""
    shifted = arithmetic.subtract(a, apply(_row(0), a, shape=()))
    squares = arithmetic.power(arithmetic.subtract(shifted, mean(shifted)), constant(2))
    return arithmetic.divide(total(squares), constant(a.shape[0] - 1))


def dot(a: Node, b: Node) -> Node:
    """The dot product of two vectors, or a matrix times a vector on either side."""
    if len(a.shape) == len(b.shape) < 2:
        return total(arithmetic.multiply(a, b))
    if len(a.shape) == 2:
        rows, vector = apply(_TRANSPOSE, a, shape=a.shape[::-1]), b
    else:
        rows, vector = b, a
    if len(rows.shape) != 2 or vector.shape != rows.shape[:1]:
        raise ProblemError(f"dot cannot multiply {describe(a.shape)} by {describe(b.shape)}")
    scaled = apply(_SCALE_ROWS, rows, vector, shape=rows.shape)
    return apply(_SUM_ROWS, scaled, shape=rows.shape[1:])
