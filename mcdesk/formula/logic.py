"""Conditions. A comparison with NaN is neither true nor false, so it cannot pass for a 0."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mcdesk.arrays import Real
from mcdesk.formula import wide
from mcdesk.formula.graph import Node, Operation, apply, constant
from mcdesk.formula.wide import Wide, widen


def _comparison(test: Callable[[Real, Real], Real]) -> Operation:
    def plain(a: Real, b: Real) -> Real:
        result = test(a, b).astype(np.float64)
        if np.isnan(a).any() or np.isnan(b).any():
            return np.where(np.isnan(a) | np.isnan(b), np.nan, result)
        return result

    return Operation(plain, lambda a, b: widen(plain(wide.order(a, b), 0.0)), cost=2)


def _both(a: Real, b: Real) -> Real:
    return _zero_unless(a, _zero_unless(b, a * b))


def _zero_unless(condition: Real, value: Real) -> Real:
    """`value` has the condition as a factor, so only its NaNs can be wrong."""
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
BOTH, EITHER = Operation(_both), Operation(_either)
NOT = Operation(lambda a: 1 - a)
ALL = Operation(lambda a: np.where((a == 0).any(axis=0), 0.0, a.min(axis=0)))
CHOOSE = Operation(_choose, _choose_wide, amplifies=False)
GATE = Operation(_zero_unless, _gate_wide, amplifies=False)


def _condition(node: Node) -> Node:
    return replace(node, is_condition=True)


def compare(operator: str, a: Node, b: Node) -> Node:
    return _condition(apply(COMPARISONS[operator], a, b))


def truth(a: Node) -> Node:
    """Any number but 0 is true."""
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
    """`product`, made 0 wherever a condition among its factors is false, even against NaN."""
    gates = [gate for factor in factors if (gate := factor if factor.is_condition else factor.gate)]
    if not gates:
        return product
    gate = gates[0] if len(gates) == 1 else both(*gates)
    return replace(apply(GATE, gate, product), gate=gate)
