"""The Gaussian copula, which draws correlated variables from independent points.

The normal scores are z = L e, for independent standard normal e and the Cholesky factor L of their
correlations. Each variable is x = F⁻¹(Φ(z)), so it keeps its own distribution. As L is triangular,
a score is normal given the earlier ones. This is the Rosenblatt transform, and e are the points'
own coordinates, so no method needs to know of the copula.

A variable that comes from a proposal q has its score worked out from its value. Its weight is
p(x)/q(x) times c = p(x | the earlier scores) / p(x), which is its part of the copula's density.
A discrete value has a cell of scores. One of them is drawn, as in the GHK simulator.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mcdesk.arrays import Array, Real, matmul, quiet
from mcdesk.distributions.base import Distribution
from mcdesk.distributions.families.normal import Normal
from mcdesk.distributions.interpolation import Interpolated
from mcdesk.formula.distributions import DistributionSpec
from mcdesk.model.correlation.marginal import Marginal, Relation, marginal_of
from mcdesk.model.correlation.matrices import cholesky, connected
from mcdesk.model.correlation.scores import Cell, cell_of
from mcdesk.model.points import Points
from mcdesk.model.variable import Variable

_NORMAL = Normal(0.0, 1.0)
_SLOW = 500  # nanoseconds for a quantile
_BAND = 32  # rows


class Member(NamedTuple):
    """One correlated number: a scalar variable, or a component of a vector."""

    variable: Variable
    component: int

    @property
    def label(self) -> str:
        return self.variable.label(self.component)

    @property
    def coordinate(self) -> int:
        return self.variable.coordinate + self.component

    def marginal(self, kind: str) -> Marginal:
        component = 0 if _has_alike_components(self.variable) else self.component
        return marginal_of(_target(self.variable), component, kind)


@dataclass(frozen=True, eq=False)
class Copula:
    """The correlated numbers, in the order in which they are drawn, and how their scores relate."""

    members: tuple[Member, ...]
    matrix: Array  # the correlations of the scores

    @cached_property
    def root(self) -> Array:
        """The Cholesky factor L."""
        return cholesky(self.matrix)

    @cached_property
    def rows(self) -> dict[str, list[int]]:
        """Each variable's rows of the matrix, by its name. They are neighbours."""
        rows: dict[str, list[int]] = {}
        for row, member in enumerate(self.members):
            rows.setdefault(member.variable.name, []).append(row)
        return rows

    @cached_property
    def groups(self) -> list[tuple[str, ...]]:
        """The variables' names, in groups that are independent of each other."""
        names = np.array([member.variable.name for member in self.members])
        joined = (self.matrix != 0) | (names == names[:, None])
        return [tuple(dict.fromkeys(names[rows].tolist())) for rows in connected(joined)]

    @cached_property
    def linear(self) -> Array:
        """The members' own linear (Pearson) correlations; NaN where a variance is infinite."""
        linear, relation_of = np.eye(len(self.members)), cache(Relation)
        for i, j in np.argwhere(np.tril(self.matrix, -1)):
            pair = self.members[i].marginal("linear"), self.members[j].marginal("linear")
            linear[i, j] = linear[j, i] = math.nan
            if all(each.can_be_correlated for each in pair):
                linear[i, j] = linear[j, i] = relation_of(*pair).correlation(self.matrix[i, j])
        return linear

    @property
    def cost(self) -> int:
        """Roughly the nanoseconds that it adds to one point."""
        return len(self.members) * (30 + len(self.members) // 4)

    @cached_property
    def leaders(self) -> dict[str, Variable]:
        """The variables whose proposal uses no other variable, by name."""
        variables = (member.variable for member in self.members)
        return {v.name: v for v in variables if v.proposal and not v.proposal.varies}

    @cached_property
    def proposed(self) -> "Copula":
        """The same copula with its `leaders` first, as it is drawn under a proposal.

        The other variables then follow them, given their scores, and add nothing to the weight.
        """
        is_later = [member.variable.name not in self.leaders for member in self.members]
        order = np.argsort(is_later, kind="stable")
        return Copula(tuple(self.members[row] for row in order), self.matrix[np.ix_(order, order)])

    @quiet
    def log_factors(self, values: Mapping[str, Array], count: int) -> dict[Variable, Array]:
        """Return each variable's log c at given values. A discrete one takes its median score."""
        scores, variables = Scores(self, count), dict.fromkeys(v for v, _ in self.members)
        return {v: scores.observe(v, values[v.name], 0.5) for v in variables}


class Scores:
    """The normal scores of one block of points, which are found one variable at a time."""

    def __init__(self, copula: Copula, count: int) -> None:
        self._copula = copula
        self._e = np.zeros((len(copula.members), count))

    def draw(self, variable: Variable, points: Points) -> Array:
        """Draw a variable from its target, given the earlier ones."""
        rows = self._copula.rows[variable.name]
        own = slice(rows[0], rows[-1] + 1)
        e = points.draw(_NORMAL, variable.coordinate, variable.shape)
        if len(rows) == variable.size:
            self._e[own] = e
            z = self._scores(own).reshape(e.shape)
        else:
            components, z = [member.component for member in self._copula.members[own]], e.copy()
            self._e[own] = e[components]
            z[components] = self._scores(own)
        target = _target(variable)
        return np.asarray(
            (_interpolated(target) if _is_tabulated(variable) else target).from_normal(z)
        )

    def propose(self, variable: Variable, q: Distribution, points: Points) -> tuple[Array, Array]:
        """Draw a variable from its proposal, and return it with log c."""
        if not q.discrete:
            x = points.draw(q, variable.coordinate, variable.shape)
            return x, self.observe(variable, x, 0.5)
        # Where the point lies within its value's cell is a uniform number that is still unused.
        z = points.draw(_NORMAL, variable.coordinate, variable.shape)
        x = np.asarray(q.from_normal(z))
        return x, self.observe(variable, x, cell_of(q, x).level_of(z))

    def observe(self, variable: Variable, x: Array, level: Real) -> Array:
        """Take a variable's values as given, and return log c. `level` places a discrete score."""
        target, log_c = _target(variable), np.zeros(self._e.shape[1])
        low, high, level = np.broadcast_arrays(*np.atleast_2d(*cell_of(target, x), level))
        for row in self._copula.rows[variable.name]:
            if not (sd := self._copula.root[row, row]):
                continue  # the earlier scores determine it
            component, mean = (
                self._copula.members[row].component,
                self._sum(slice(row, row + 1), row)[0],
            )
            cell = Cell(low[component], high[component])
            z = cell.point
            e = (z - mean) / sd
            log = (z - e) * (z + e) / 2 - math.log(sd)
            if target.discrete:
                given = Cell((cell.low - mean) / sd, (cell.high - mean) / sd)
                e = np.where(cell.is_point, e, given.at_level(level[component]))
                log = np.where(cell.is_point, log, given.log_mass - cell.log_mass)
            self._e[row] = e
            log_c += log
        return log_c

    def _scores(self, rows: slice) -> Array:
        """Return these rows of L e, in bands: a larger product would be shared among threads."""
        ends = [*range(rows.start, rows.stop, _BAND), rows.stop]
        bands = [self._sum(slice(start, stop), stop) for start, stop in pairwise(ends)]
        return np.vstack(bands) if len(bands) > 1 else bands[0]

    def _sum(self, rows: slice, end: int) -> Array:
        """Return these rows of L e, from the columns before `end`."""
        factors = self._copula.root[rows, :end]
        if not len(used := np.flatnonzero(factors.any(axis=0))):
            return np.zeros((len(factors), 1))
        return matmul(factors[:, used[0] :], self._e[used[0] : end])


def _target(variable: Variable) -> Distribution:
    target = variable.fixed_target
    assert isinstance(target, Distribution)  # any other was refused
    return target


def _has_alike_components(variable: Variable) -> bool:
    source = variable.target.source
    return isinstance(source, DistributionSpec) and not source.shape


_interpolated = lru_cache(maxsize=256)(Interpolated)


def _is_tabulated(variable: Variable) -> bool:
    """Return whether its quantile, which a copula needs in place of its sampler, is slow."""
    is_slow = variable.target.cost >= _SLOW and not variable.discrete
    return is_slow and _has_alike_components(variable)
