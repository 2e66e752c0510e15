"""Find the Gaussian copula that has the stated correlations, or refuse them with an offer."""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from mcdesk.arrays import Array
from mcdesk.errors import ProblemError, allow_interruption
from mcdesk.model.correlation.copula import Copula, Member
from mcdesk.model.correlation.marginal import Marginal, Relation
from mcdesk.model.correlation.matrices import connected, is_possible, nearest_possible
from mcdesk.model.correlation.tables import Pairs, Stated

_MOST_SHOWN, _MOST_NAMED = 24, 8  # variables of a matrix in a message; names in a sentence


class Change(NamedTuple):
    """A pair's correlation as it was stated, and a value that is offered in its place."""

    first: str
    second: str
    kind: str
    old: float
    new: float


class CorrelationError(ProblemError):
    """Correlations that cannot be had. The nearest possible `changes` are only ever offered."""

    changes: tuple[Change, ...] = ()
    summary = ""  # the reason without the offer, for a front end that shows the changes itself

    def offering(self, offer: str, changes: Sequence[Change]) -> "CorrelationError":
        self.summary, self.reason = self.reason, f"{self.reason}; {offer}"
        self.changes = tuple(each for each in changes if each.new != each.old)
        return self


def copula_of(pairs: Pairs) -> Copula:
    """Return the copula. A pair that no table names is uncorrelated."""
    named = {member for pair in pairs for member in pair}
    members = tuple(sorted(named, key=lambda member: member.coordinate))
    solver = _Solver()
    matrix = solver.matrix(members, pairs)
    for rows in connected(matrix):
        if not is_possible(block := matrix[np.ix_(rows, rows)]):
            raise _impossible([members[row] for row in rows], block, pairs, solver)
    _check_proposals((copula := Copula(members, matrix)).proposed)
    return copula


def _check_proposals(copula: Copula) -> None:
    for member, sd in zip(copula.members, np.diag(copula.root), strict=True):
        if member.variable.proposal and not sd:
            reason = (
                f"its correlations determine {member.label} from other variables, as a correlation "
                "of 1 does"
            )
            remedy = "remove this proposal, or make the correlations weaker"
            raise ProblemError(
                f"{reason}, so it has no p/q; {remedy}", member.variable.proposal.key
            )


class _Solver:
    """Turns correlations of variables into those of their scores. Pairs are often alike."""

    def __init__(self) -> None:
        self._marginals: dict[tuple[Member, str], Marginal] = {}
        self._relation = cache(Relation)
        self.solved = cache(Relation.solve)

    def matrix(self, members: Sequence[Member], pairs: Pairs) -> Array:
        matrix, rows = np.eye(len(members)), {member: row for row, member in enumerate(members)}
        for (first, second), stated in pairs.items():
            allow_interruption()
            if stated.value:
                i, j = rows[first], rows[second]
                matrix[i, j] = matrix[j, i] = self._solve(first, second, stated)
        return matrix

    def relation(self, first: Member, second: Member, stated: Stated) -> Relation:
        return self._relation(self._marginal(first, stated), self._marginal(second, stated))

    def _marginal(self, member: Member, stated: Stated) -> Marginal:
        if (member, stated.kind) not in self._marginals:
            self._marginals[member, stated.kind] = member.marginal(stated.kind)
        marginal = self._marginals[member, stated.kind]
        if marginal.sd == 0:
            reason = f"{member.label} always has the same value, so it has no correlation"
            raise ProblemError(f"{reason}; leave it out", _field(stated))
        if marginal.sd == math.inf:
            reason = (
                f"{member.label} has an infinite variance, or a tail that is too heavy to compute "
                "the variance"
            )
            raise ProblemError(
                f"{reason}, so it has no linear correlation; use rank", _field(stated)
            )
        return marginal

    def _solve(self, first: Member, second: Member, stated: Stated) -> float:
        relation = self.relation(first, second, stated)
        if (r := self.solved(relation, stated.value)) is None:
            raise _unreachable(first, second, stated, relation.limits)
        return r


def _field(stated: Stated) -> str:
    return f"correlation.{stated.number}.{stated.kind}"


def _towards_zero(value: float, decimals: int) -> float:
    """Round a correlation so that it stays within reach."""
    return round(math.trunc(value * 10.0**decimals * (1 + 1e-8)) / 10.0**decimals, decimals)


def _unreachable(
    first: Member, second: Member, stated: Stated, limits: tuple[float, float]
) -> CorrelationError:
    places = (2 - math.floor(math.log10(max(abs(end), 1e-300))) for end in limits)
    low, high = map(_towards_zero, limits, places)  # to three digits
    reason = f"{first.label} and {second.label} cannot have a {stated.kind} correlation of"
    reach = f"their distributions allow only {low:g} to {high:g}"
    error = CorrelationError(f"{reason} {stated.value:.10g}, as {reach}", _field(stated))
    has_ties = first.variable.discrete or second.variable.discrete
    nearest = high if stated.value > 0 else low
    change = Change(first.label, second.label, stated.kind, stated.value, nearest)
    return error.offering(
        "choose a value in that range" + ", or use rank" * (not has_ties), [change]
    )


def _impossible(
    members: Sequence[Member], matrix: Array, pairs: Pairs, solver: _Solver
) -> CorrelationError:
    """Return the refusal of a group's correlations, with the nearest that would be accepted."""
    every = list(combinations(members, 2))
    given = [pairs[pair] for pair in every if pair in pairs and pairs[pair].value]
    usual = min(given, key=lambda stated: stated.kind != "rank")._replace(value=0.0)
    old = {pair: pairs.get(pair, usual) for pair in every}
    offers = _offers(old, nearest_possible(matrix), solver)
    new = next(each for each in offers if is_possible(solver.matrix(members, each)))
    changes = [
        Change(first.label, second.label, stated.kind, stated.value, new[first, second].value)
        for (first, second), stated in old.items()
    ]
    labels = [member.label for member in members]
    named = f"{', '.join(labels[:-1])} and {labels[-1]}"
    if len(labels) > _MOST_NAMED:
        named = f"{', '.join(labels[:3])} and {len(labels) - 3} more"
    reason = f"the correlations of {named} contradict each other"
    if is_possible(_symmetric([change.old for change in changes], len(members))):
        reason = f"no Gaussian copula gives {named} all these correlations at once"
    reason += " (pairs not given are 0)" * any(pair not in pairs for pair in every)
    offer = f"the nearest possible matrix has {_described(labels, changes)}"
    return CorrelationError(reason, "correlation").offering(offer, changes)


def _offers(old: Pairs, nearest: Array, solver: _Solver) -> Iterator[Pairs]:
    """Yield the scores' matrix as rounded correlations of the variables, shrunk more each time.

    The nearest matrix is only just possible, so rounding alone might make it impossible again.
    """
    is_short = all(round(stated.value, 2) == stated.value for stated in old.values())
    decimals = 2 if is_short and len(nearest) <= 12 else 4
    scores = nearest[np.triu_indices(len(nearest), 1)]
    # Rounding moves the least eigenvalue by about this much. A small matrix may be spared that.
    likely = 10.0**-decimals * math.sqrt(len(nearest)) / 2
    shrinkages = np.geomspace(likely, 1, 3 * decimals + 2)
    for shrinkage in (0, likely / 2, *shrinkages) if len(nearest) <= _MOST_SHOWN else shrinkages:
        offer = Pairs()
        for (pair, stated), r in zip(old.items(), scores * (1 - shrinkage), strict=True):
            allow_interruption()
            relation = solver.relation(*pair, stated)
            value = round(exact := relation.correlation(r), decimals) + 0.0
            if solver.solved(relation, value) is None:
                value = _towards_zero(exact, decimals)
            offer[pair] = stated._replace(value=value)
        yield offer


def _symmetric(upper: Sequence[float], size: int) -> Array:
    matrix = np.zeros((size, size))
    matrix[np.triu_indices(size, 1)] = upper
    return matrix + matrix.T + np.eye(size)


def _described(labels: Sequence[str], changes: Sequence[Change]) -> str:
    """Return the offer in a form that can be typed in."""
    kinds, values = {each.kind for each in changes}, [each.new for each in changes]
    if len(kinds) == 1 and len(set(values)) == 1:
        return f"{changes[0].kind} = {values[0]:g} for every pair"
    if len(kinds) == 1 and len(labels) <= _MOST_SHOWN:
        rows = (", ".join(f"{value:g}" for value in row) for row in _symmetric(values, len(labels)))
        between = ", ".join(f'"{label}"' for label in labels)
        return f"between = [{between}] and {changes[0].kind} = [[{'], ['.join(rows)}]]"
    moved = sorted((c for c in changes if c.new != c.old), key=lambda c: -abs(c.new - c.old))
    shown = moved if len(labels) <= _MOST_SHOWN else moved[:_MOST_NAMED]
    listed = ", ".join(f"{c.kind} = {c.new:g} for {c.first} and {c.second}" for c in shown)
    return listed + f", and {len(moved) - len(shown):,} smaller changes" * (shown != moved)
