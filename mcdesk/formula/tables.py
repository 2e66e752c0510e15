"""Compile the arguments of table(values, probabilities), table(values, weights=) and table(y)."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from mcdesk.arrays import Array, Real
from mcdesk.distributions.base import Constraint, Distribution
from mcdesk.distributions.table import Table, VaryingTable
from mcdesk.errors import ProblemError, error_context
from mcdesk.formula import limits
from mcdesk.formula.builtins import bind
from mcdesk.formula.constraints import ParameterCheck, pending
from mcdesk.formula.digits import comma_hint
from mcdesk.formula.graph import Node, constant, describe
from mcdesk.formula.syntax import Call, Expr

_USAGE = "write table([values], [probabilities]), or table(y) for the rows of a column y"
_LEAST_SLACK, _MOST_SLACK = 1e-6, 0.005  # in the sum of the probabilities


class TableArguments(NamedTuple):
    """How to make a table, and what must be checked at each point if it varies."""

    make: Callable[..., Distribution]
    nodes: tuple[Node, ...]
    checks: tuple[ParameterCheck, ...]
    cost: int


def table_arguments(call: Call, value: Callable[[Expr], Node]) -> TableArguments:
    written = bind(call, ["values", "probabilities"], ["weights"])
    if "values" not in written or len(written) > 2:
        raise ProblemError(_USAGE)
    nodes = {name: value(expr) for name, expr in written.items()}
    values, checks = nodes["values"], []
    for name, node in nodes.items():
        with error_context(span=written[name].span):
            if len(node.shape) != 1:
                raise ProblemError(
                    f"table cannot take {describe(node.shape)} as its {name}; {_USAGE}"
                )
            if node.shape != values.shape:
                counts = f"{values.shape[0]:,} values but {node.shape[0]:,} {name}"
                hint = comma_hint(written[name]) or comma_hint(written["values"])
                raise ProblemError(f"table has {counts}; give one for each value{hint}")
            for constraint in _CONSTRAINTS[name]:
                checks += pending(ParameterCheck((node,), partial(constraint, name)))
    weights = nodes.get("probabilities") or nodes.get("weights")
    if not any(node.varies for node in nodes.values()):
        made = _table(*(node.value.tobytes() for node in (values, weights) if node))
        return TableArguments(lambda: made, (), (), cost=20 if values.shape[0] < 1000 else 200)
    limits.VARYING_TABLE.check(rows := values.shape[0])
    parts = values, weights or constant(np.ones(rows))
    return TableArguments(VaryingTable, parts, tuple(checks), cost=30 * rows)


@lru_cache(maxsize=4)
def _table(*columns: bytes) -> Table:
    """Return a constant table. The cache spares a long column its sorting at each edit."""
    return Table(*map(np.frombuffer, columns))


def _in_every_row(rows: Array, is_usable: Real, needs: str) -> Constraint:
    worst = np.take_along_axis(rows, is_usable.argmin(axis=0)[None], axis=0)[0]
    return Constraint(is_usable.all(axis=0), needs, (worst,))


def _finite(name: str, rows: Array) -> Constraint:
    return _in_every_row(rows, np.isfinite(rows), f"table needs finite {name}")


def _not_negative(name: str, rows: Array) -> Constraint:
    return _in_every_row(rows, rows >= 0, f"table needs {name} that are not negative")


def _not_all_zero(name: str, rows: Array) -> Constraint:
    return Constraint(rows.max(axis=0) > 0, f"table needs {name} that are not all 0")


def _adding_to_one(name: str, rows: Array) -> Constraint:
    """Allow for rounding to the decimals that were written, as in 0.333, 0.333 and 0.333."""
    total, slack = rows.sum(axis=0), np.zeros(1)
    for decimals in range(6, 1, -1):
        is_rounded = np.all(np.abs(rows - rows.round(decimals)) < 1e-12, axis=0)
        slack = np.where(is_rounded, min(len(rows) / 2 / 10**decimals, _MOST_SLACK), slack)
    needs = f"table needs {name} that add up to 1 (for counts or percentages, write weights=)"
    return Constraint(np.abs(total - 1) <= np.maximum(slack, _LEAST_SLACK), needs, (total,))


_CONSTRAINTS: dict[str, list[Callable[[str, Array], Constraint]]] = {
    "values": [_finite],
    "probabilities": [_finite, _not_negative, _adding_to_one],
    "weights": [_finite, _not_negative, _not_all_zero],
}
