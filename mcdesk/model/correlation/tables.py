"""Read the [[correlation]] tables as pairs of numbers, each with its correlation."""

import json
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import combinations
from typing import NamedTuple

import numpy as np

from mcdesk.arrays import Array, Mask
from mcdesk.distributions.base import Distribution
from mcdesk.errors import ProblemError, brief, error_context, unknown
from mcdesk.formula.graph import Node, describe
from mcdesk.formula.limits import Limit
from mcdesk.model.correlation.copula import Member
from mcdesk.model.statement import CorrelationTable
from mcdesk.model.variable import Variable

# Each pair may need an equation solved, and the nearest possible matrix takes many times d³ steps.
CORRELATED = Limit(
    256,
    "there may be {} correlated variables, counting each component of a vector",
    "use mvnormal, or let the variables depend on a common factor",
)
_PAIRS = Limit(100_000, "the tables may give {} pairs in all", "give each pair once")
_COMPONENT = re.compile(r"([^\[]*)\[\s*+([0-9]{1,9})\s*+\]")
_ROUNDING = 1e-9


class Stated(NamedTuple):
    """The correlation of one pair, as a table gives it."""

    kind: str
    value: float
    number: int  # of the table, from 1


# The first of each pair is the one that was declared earlier.
Pairs = dict[tuple[Member, Member], Stated]


def read_pairs(
    tables: Sequence[CorrelationTable],
    variables: Mapping[str, Variable],
    compiled: Callable[[str, str], Node],
) -> Pairs:
    """Return every pair that the tables name. `compiled` makes a node of a field and its text."""
    pairs, everyone, total = Pairs(), set[Member](), 0
    for number, table in enumerate(tables, start=1):
        with error_context(f"correlation.{number}.between"):
            members = _members(table.between, variables)
            everyone.update(members)
            CORRELATED.check(len(everyone))
            _PAIRS.check(total := total + math.comb(len(members), 2))
        with error_context(key := f"correlation.{number}.{table.kind}"):
            matrix = _matrix(_values(key, table.value, compiled), members)
            rows = sorted(enumerate(members), key=lambda row: row[1].coordinate)
            for (i, first), (j, second) in combinations(rows, 2):
                stated = Stated(table.kind, float(matrix[i, j]), number)
                earlier = pairs.setdefault((first, second), stated)
                if earlier.value != stated.value or (stated.value and earlier.kind != stated.kind):
                    reason = f"{first.label} and {second.label} have another correlation already"
                    given = f"{earlier.kind} {earlier.value:g}, in correlation {earlier.number}"
                    raise ProblemError(f"{reason}: {given}; keep one")
    return pairs


def split_label(label: str) -> tuple[str, int | None]:
    """Return the name in "x" or "x[2]", and any component's number."""
    match = _COMPONENT.fullmatch(label.strip())
    return (match[1].strip(), int(match[2])) if match else (label.strip(), None)


def _members(names: Sequence[str], variables: Mapping[str, Variable]) -> list[Member]:
    members: list[Member] = []
    for name in names:
        for member in _named(name, variables):
            CORRELATED.check(len(members) + 1)
            if member in members:
                raise ProblemError(f"{member.label} is named twice; name each variable once")
            members.append(member)
    if len(members) < 2:
        raise ProblemError('needs two variables or more, as in ["a", "b"], or a whole vector')
    return members


def _named(text: str, variables: Mapping[str, Variable]) -> Iterator[Member]:
    """Yield the numbers that "x" or "x[2]" stands for."""
    name, index = split_label(text)
    if name not in variables:
        only = "only variables of the target can be correlated, not formulas or data"
        raise ProblemError(f"{unknown('variable', name, variables)} ({only})")
    _check_kind(variable := variables[name])
    if index is None:
        CORRELATED.check(variable.size)
        yield from (Member(variable, component) for component in range(variable.size))
    elif not variable.shape:
        raise ProblemError(f"{name} is one number, with no components; write just {name}")
    elif not 1 <= index <= variable.size:
        raise ProblemError(f"{name} has components 1 to {variable.size}, got {brief(text)}")
    else:
        yield Member(variable, index - 1)


def _check_kind(variable: Variable) -> None:
    """Refuse a variable that has no one distribution of its own for a copula to keep."""
    name, target = variable.name, variable.fixed_target
    if variable.is_interval:
        reason, remedy = "an interval, which is not random", "give it a distribution, as uniform"
    elif variable.rows:
        reason = "samples(...), whose rows are used as they are"
        remedy = "use table(...), which draws the rows at random"
    elif not isinstance(target, Distribution):
        used = min(name for node in variable.target.source.nodes for name in node.variables)
        reason = f"drawn with parameters that depend on {used}"
        remedy = f"correlate a variable with constant parameters, and make {name} a definition"
    elif target.joint:
        reason = "mvnormal, which has its own covariance"
        remedy = "declare it as normal, with lists of means and sds, and give all correlations here"
    else:
        return
    raise ProblemError(f"{name} cannot be correlated, as it is {reason}; {remedy}")


def _values(key: str, text: str, compiled: Callable[[str, str], Node]) -> Array:
    """Return the number or matrix that a formula gives."""
    if not re.search("[^][0-9eE.,+ -]", text):  # a large matrix would take the parser seconds
        with suppress(ValueError, OverflowError, RecursionError):
            return np.array(json.loads(text), dtype=float)
    node = compiled(key, text)
    if node.varies:
        raise ProblemError(f"must be a constant, but uses the variable {min(node.variables)}")
    return np.reshape(node.value, node.shape).astype(float)


def _matrix(values: Array, members: Sequence[Member]) -> Array:
    """Return the checked matrix. One number is the correlation of every pair."""
    size = len(members)
    if values.shape not in ((), (size, size)):
        needs = f"needs one number, or {size} rows of {size} numbers for its {size} variables"
        raise ProblemError(f"{needs}, got {describe(values.shape)}")
    matrix = values if values.ndim else np.where(np.eye(size), 1.0, values)

    def first(faults: Mask) -> tuple[int, int, str]:
        i, j = np.argwhere(faults)[0]
        return i, j, f"{members[i].label} and {members[j].label}"

    if (wrong := np.diag(~(np.abs(np.diag(matrix) - 1) < _ROUNDING))).any():
        i, _, _ = first(wrong)
        reason = f"the diagonal must be all 1, got {matrix[i, i]:g} for {members[i].label}"
        raise ProblemError(f"{reason}; give correlations from -1 to 1, not covariances or percents")
    if (wrong := ~(np.abs(matrix) <= 1 + _ROUNDING)).any():
        i, j, pair = first(wrong)
        value = matrix[i, j]
        hint = f"; for {value:g}%, write {value / 100:g}" * bool(2 <= abs(value) <= 100)
        raise ProblemError(f"must be from -1 to 1, got {value:.10g} for {pair}{hint}")
    if (wrong := np.abs(matrix - matrix.T) > _ROUNDING).any():
        i, j, pair = first(wrong)
        both = f"{matrix[i, j]:.10g} in row {i + 1} and {matrix[j, i]:.10g} in row {j + 1}"
        raise ProblemError(f"the matrix must be symmetric, but {pair} have {both}; make them equal")
    return np.clip((matrix + matrix.T) / 2, -1, 1)
