"""Observations: the lines of [observe], which say from what distribution each datum was drawn."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import ClassVar

import numpy as np

from mcdesk.arrays import Array, Mask, Real, any_at_point, quiet
from mcdesk.distributions.base import PROBABILITY, Constraint, Distribution, nearly_whole
from mcdesk.errors import ProblemError
from mcdesk.formula.constraints import describe_violation
from mcdesk.formula.distributions import DistributionSpec
from mcdesk.formula.graph import Node
from mcdesk.formula.indexing import Column
from mcdesk.formula.likelihoods import families_in, log_likelihood
from mcdesk.formula.program import Program
from mcdesk.formula.simplify import simplified


@dataclass(frozen=True, eq=False)
class Observation:
    """Data whose rows are independent draws from a distribution, given the variables."""

    column: Column
    spec: DistributionSpec
    observed: Node  # a constant: a number, a vector or a matrix
    is_by_step: ClassVar[bool] = False

    @property
    def name(self) -> str:
        return self.column.name

    @property
    def key(self) -> str:
        """The field that errors name."""
        return f"observe.{self.name}"

    @property
    def written(self) -> list[Node]:
        """The distribution's parameters, as the user wrote them."""
        return self.spec.nodes

    @cached_property
    def data(self) -> Array:
        """The observed numbers, in one dimension. Those of a matrix come row after row."""
        return np.ravel(self.observed.value)

    @cached_property
    def log_likelihood(self) -> Node:
        """The graph of the log density of all the data, in its fast and stable form."""
        return log_likelihood(self.spec, self.observed)

    @quiet
    def simulate(self, values: Mapping[str, Array], count: int, rng: np.random.Generator) -> Array:
        """Draw new data at each point, shaped (rows, count). NaN where a parameter is invalid."""
        simulated = np.full((len(self.data), count), np.nan)
        if (valid := self._is_valid(values, count)).any():
            points = int(valid.sum())
            made = self._at({name: x[..., valid] for name, x in values.items()}, points, [])
            # A joint distribution draws one row of a matrix at a time.
            length = self.spec.shape[0] if self.spec.joint else len(self.data)
            for block in np.split(np.arange(len(self.data)), len(self.data) // length):
                simulated[np.ix_(block, valid)] = made.sample(rng, (length, points))
        return simulated

    @quiet
    def mean(self, values: Mapping[str, Array], count: int) -> Array:
        """Return each row's mean at each point, or its median where it has no formula for one."""
        made = self._at(values, count, [])
        mean = made.exact_moments[0]
        if not np.isfinite(mean).all():
            half = np.full((*self.spec.shape, count), 0.5)
            mean = np.where(np.isfinite(mean), mean, made.quantile(half))
        rows = np.broadcast_to(mean, (*self.observed.shape, count)).reshape(-1, count)
        return np.where(self._is_valid(values, count), rows, np.nan)

    def log_at(self, values: Mapping[str, Array]) -> float:
        """Return the log-likelihood at one point."""
        (log,) = Program(simplified([self.log_likelihood]))(values, 1)
        return float(np.ravel(log)[0])

    @quiet
    def fault(self, values: Mapping[str, Array], point: str) -> ProblemError:
        """Return the error that says why the log-likelihood is not finite at one point."""
        constraints: list[Constraint] = []
        made = self._at(values, 1, constraints)
        for constraint in constraints:
            if (broken := ~np.asarray(constraint.satisfied)).any():
                reason = describe_violation(constraint, broken)
                if broken.shape == (len(self.data), 1):
                    reason += f" for {self.column.place(int(broken.argmax())).rstrip(',')},"
                remedy = next(self._remedies(values), "choose priors for which this is always true")
                return ProblemError(f"{reason} at {point}; {remedy}", self.key)
        return ProblemError(self._unlikely(made, point), self.key)

    def _unlikely(self, made: Distribution, point: str) -> str:
        """Say which datum has a density of 0, or an infinite one."""
        remedy = "check the value, or choose priors or a distribution that allow it"
        if self.spec.joint:
            return f"the density of {self.name} is 0 at {point}; {remedy}"
        x = nearly_whole(self.data) if made.discrete and not made.listed else self.data
        logs = np.ravel(made.log_density(x[:, None]))
        if np.isfinite(logs).all():
            return f"the likelihood is too small to compute at {point}; choose narrower priors"
        place = int(np.isfinite(logs).argmin())
        kind = "probability" if made.discrete else "density"
        size = "0" if logs[place] < 0 else "infinite" if logs[place] > 0 else "undefined"
        return f"{self.quote(place)}, and its {kind} is {size} at {point}; {remedy}"

    def quote(self, place: int) -> str:
        """Return words such as "row 3 of y is -4" for one number of `data`."""
        value, shape = float(self.data[place]), self.observed.shape
        if len(shape) < 2:
            return self.column.quote(place, value) if shape else f"{self.name} is {value:.15g}"
        row, column = divmod(place, shape[1])
        return f"column {column + 1} of {self.column.quote(row, value)}"

    def _remedies(self, values: Mapping[str, Array]) -> Iterator[str]:
        """Yield advice for each parameter of a family that is outside its range at one point."""
        found = self._parameters_at(values, 1)
        for family, nodes in families_in(self.spec):
            for parameter, node in zip(family.parameters(), nodes, strict=True):
                value, name = found[node], parameter.name
                if np.isnan(value).any():
                    yield f"look in its {name} for the log or the root of a negative number"
                elif parameter.domain.contains(value).all():
                    continue
                elif parameter.domain is PROBABILITY and node.name:
                    yield f"give {node.name} a prior between 0 and 1, such as beta(1, 1)"
                elif parameter.domain is PROBABILITY:
                    yield "to make a probability of any number, put it inside expit(...)"
                elif np.any(value <= 0) and (variable := _variable_behind(node)):
                    yield f"give {variable} a prior on positive numbers, such as exponential(1)"
                elif np.any(value <= 0):
                    yield f"to keep the {name} positive, put its formula inside exp(...)"
                else:
                    yield f"its {name} is too large there; choose narrower priors"

    @cached_property
    def _parameters(self) -> Program:
        return Program(self.spec.nodes)

    def _parameters_at(self, values: Mapping[str, Array], count: int) -> dict[Node, Real]:
        return dict(zip(self._parameters.outputs, self._parameters(values, count), strict=True))

    def _at(
        self, values: Mapping[str, Array], count: int, constraints: list[Constraint]
    ) -> Distribution:
        return self.spec.build(self._parameters_at(values, count), constraints)

    def _is_valid(self, values: Mapping[str, Array], count: int) -> Mask:
        """Return whether the parameters are valid in all rows, at each point."""
        constraints: list[Constraint] = []
        self._at(values, count, constraints)
        broken = (any_at_point(~np.asarray(each.satisfied), count) for each in constraints)
        return ~reduce(np.logical_or, broken, np.zeros(count, dtype=bool))


def _variable_behind(node: Node) -> str:
    """Return the name of the variable that a node is, or is a part of; else ""."""
    is_part = node.operation and node.operation.takes is not None
    return (node.arguments[0] if is_part else node).name
