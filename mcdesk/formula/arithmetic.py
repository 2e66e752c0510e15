"""The arithmetic operators, as nodes."""

import math

import numpy as np

from mcdesk.formula import logic, wide
from mcdesk.formula.graph import Node, Operation, apply

_ADD = Operation(np.add, wide.add, cost=1, amplifies=False)
_SUBTRACT = Operation(np.subtract, wide.subtract, cost=1, amplifies=False)
_NEGATIVE = Operation(np.negative, wide.negative, cost=1, amplifies=False)
_MULTIPLY = Operation(np.multiply, wide.multiply, cost=1)
_SCALE = Operation(np.multiply, wide.multiply, cost=1, amplifies=False)  # by a modest constant
_SQUARE = Operation(np.square, lambda a: wide.multiply(a, a), cost=1, amplifies=False)
_DIVIDE = Operation(np.divide, wide.divide, cost=1)
_DIVIDE_BY_CONSTANT = Operation(np.divide, wide.divide, cost=1, amplifies=False)
_POWER = Operation(np.power, wide.power, cost=30)
EXP = Operation(np.exp, wide.exp, amplifies=False)


def add(a: Node, b: Node) -> Node:
    return apply(_ADD, a, b)


def subtract(a: Node, b: Node) -> Node:
    if a.number == 1 and b.is_condition:
        return logic.negation(b)
    return b.complement if a.number == 1 and b.complement else apply(_SUBTRACT, a, b)


def negative(a: Node) -> Node:
    return logic.gated(apply(_NEGATIVE, a), a)


def multiply(a: Node, b: Node) -> Node:
    if a.is_condition and b.is_condition:
        return logic.both(a, b)
    harmless = any(node.number is not None and abs(node.number) < 1e20 for node in (a, b))
    return logic.gated(apply(_SCALE if harmless else _MULTIPLY, a, b), a, b)


def divide(a: Node, b: Node) -> Node:
    harmless = b.number is not None and abs(b.number) > 1e-20
    return logic.gated(apply(_DIVIDE_BY_CONSTANT if harmless else _DIVIDE, a, b), a)


def power(a: Node, b: Node) -> Node:
    if a.number == math.e:
        return apply(EXP, b)
    return apply(_SQUARE, a) if b.number == 2 else apply(_POWER, a, b)


def event_value(node: Node) -> float | None:
    """c, if the node is known to take no values but 0 and a constant c, as 4*(x < 1) is."""
    value = 1.0
    while node.number is None and not node.is_condition:
        last = node.arguments[-1].number if node.arguments else None
        if node.operation is logic.GATE:
            node = node.arguments[1]
        elif node.operation is _NEGATIVE:
            value, node = -value, node.arguments[0]
        elif node.operation in (_DIVIDE, _DIVIDE_BY_CONSTANT) and last:
            value, node = value / last, node.arguments[0]
        elif node.operation in (_MULTIPLY, _SCALE) and last is not None:
            value, node = value * last, node.arguments[0]
        elif node.operation in (_MULTIPLY, _SCALE) and node.arguments[0].number is not None:
            value, node = value * node.arguments[0].number, node.arguments[1]
        else:
            return None if value else 0.0
    return value if node.number is None else value * node.number
