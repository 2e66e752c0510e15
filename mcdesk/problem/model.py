"""A compiled problem: draws its variables with their weights, and evaluates its integrand."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from mcdesk.arrays import Array, Mask, Real, any_at_point, quiet
from mcdesk.distributions.base import Distribution
from mcdesk.distributions.interval import Bell, Interval, TailMap
from mcdesk.errors import ProblemError
from mcdesk.formula import wide
from mcdesk.formula.program import Program
from mcdesk.formula.recipe import Recipe
from mcdesk.methods.pipeline import Batch, Draws, Points
from mcdesk.problem.variable import Variable, describe_point


@dataclass(frozen=True, eq=False)
class Model:
    """Immutable, so any thread may use it."""

    variables: tuple[Variable, ...]
    integrand: Program
    event_value: float | None
    tail_maps: Mapping[str, TailMap]  # one for each infinite interval

    @property
    def dimension(self) -> int:
        return sum(variable.size for variable in self.variables)

    @property
    def proposed(self) -> bool:
        return any(variable.proposal for variable in self.variables)

    @property
    def mass(self) -> float:
        return math.inf if self.tail_maps else math.prod(v.mass for v in self.variables)

    @property
    def infinite(self) -> list[Variable]:
        return [variable for variable in self.variables if variable.name in self.tail_maps]

    def bell(self, variable: Variable) -> Bell:
        """The first of an infinite interval's."""
        return self.tail_maps[variable.name].bells[0]

    def with_map(self, name: str, tail_map: TailMap) -> "Model":
        return replace(self, tail_maps={**self.tail_maps, name: tail_map})

    @property
    def coordinates(self) -> list[tuple[Variable, int]]:
        return [(v, component) for v in self.variables for component in range(v.size)]

    @property
    def width(self) -> int:
        """The most numbers that one array holds for each point."""
        programs = [law.program for variable in self.variables for law in variable.laws]
        return max(self.dimension, *(program.width for program in (self.integrand, *programs)))

    @property
    def cost(self) -> int:
        """Roughly the nanoseconds that one point takes, from the formulas alone."""
        cost = self.integrand.cost
        for variable in self.variables:
            for law in variable.laws:
                each = law.source.cost if isinstance(law.source, Recipe) else 10
                cost += law.program.cost + variable.size * each
        return cost + sum(bell.cost for each in self.tail_maps.values() for bell in each.bells)

    @quiet
    def draw(self, points: Points, from_proposal: bool = False) -> Draws:
        values: dict[str, Array] = {}
        log_weight: Real = 0.0
        factor: Real = 1.0
        for variable in self.variables:
            if self.tail_maps and variable.target.varies:
                lost = self._lost_in_tail(variable, values, points.count)
                log_weight = np.where(lost, -np.inf, log_weight)
            weighted = (log_weight != -np.inf) & (factor != 0)
            live = np.broadcast_to(weighted, (points.count,))
            if not np.any(weighted):
                values[variable.name] = np.full((*variable.shape, points.count), np.nan)
                continue
            target = variable.target.at(values, live)
            sampler = self._sampler(variable, target, values, live, from_proposal)
            x = points.draw(sampler, variable.coordinate, variable.shape)
            proposed = from_proposal and variable.proposal is not None
            by_density = proposed or variable.name in self.tail_maps
            if by_density and isinstance(target, Interval):
                x = target.off_limits(x)
            values[variable.name] = x
            if by_density:
                log_weight = log_weight + _log_ratio(variable, target, sampler, x)
            if isinstance(target, Interval):
                lengths = np.sign(target.length) if by_density else target.length
                log_weight, factor = _times(log_weight, factor, lengths, variable.size)
        return Draws(points.count, values, log_weight, factor)

    def _lost_in_tail(self, variable: Variable, values: Mapping[str, Array], count: int) -> Mask:
        """The points whose parameters overflow, so far out that the integrand is negligible."""
        beyond = np.zeros(count, dtype=bool)
        for name in values.keys() & self.tail_maps.keys():
            beyond |= any_at_point(np.abs(values[name]) > self.tail_maps[name].reach, count)
        if beyond.any():
            beyond[beyond] = variable.target.out_of_range(values, beyond)
        return beyond

    def _sampler(
        self,
        variable: Variable,
        target: Distribution | Interval,
        values: Mapping[str, Array],
        live: Mask,
        from_proposal: bool,
    ) -> Distribution:
        law = variable.proposal.at(values, live) if from_proposal and variable.proposal else target
        return law.sampler(self.tail_maps.get(variable.name)) if isinstance(law, Interval) else law

    @quiet
    def evaluate(self, draws: Draws) -> Batch:
        """The terms. One that is no finite number is an error, unless its weight is 0."""
        (integrand,) = self.integrand(draws.values, draws.count)
        integrand = np.broadcast_to(integrand, (draws.count,))
        weight = draws.factor * np.exp(draws.log_weight)
        terms = integrand if np.ndim(weight) == 0 and weight == 1 else integrand * weight
        extreme = np.abs(draws.log_weight) > 400
        if np.any(extreme) or not np.isfinite(terms).all():
            terms = self._careful_terms(draws, terms, extreme)
        return Batch(draws, integrand, terms)

    @quiet
    def log_terms(self, draws: Draws) -> tuple[Array, Array]:
        """The sign and the log of the size of each term, unjudged."""
        sign, log = self.integrand.log_abs(draws.values, draws.count)
        log_weight = draws.log_weight + np.log(np.abs(draws.factor))
        nothing = (log_weight == -np.inf) | (sign == 0)
        return sign * np.sign(draws.factor), np.where(nothing, -np.inf, log + log_weight)

    def _careful_terms(self, draws: Draws, terms: Array, extreme: Real) -> Array:
        """The integrand or the weight may be out of range while their product is not."""
        log_weight, factor = (
            np.broadcast_to(part, terms.shape) for part in (draws.log_weight, draws.factor)
        )
        dead = (log_weight == -np.inf) | (factor == 0)
        terms = np.where(dead, 0.0, terms)
        redo = ~dead & (extreme | ~np.isfinite(terms))
        if not redo.any():
            return terms
        (value,) = self.integrand.wide(draws.values, redo)
        weight = wide.from_log(log_weight[redo], factor[redo])
        terms[redo] = np.where(value.mantissa == 0, 0.0, wide.multiply(value, weight).narrow())
        if not (finite := np.isfinite(terms)).all():
            raise self._refusal(draws, int(finite.argmin()), terms)
        return terms

    def _refusal(self, draws: Draws, index: int, terms: Array) -> ProblemError:
        point = describe_point(draws.values, index)
        (value,) = self.integrand.wide(draws.values, np.arange(draws.count) == index)
        if np.isnan(value.mantissa).any():
            remedy = "narrow the target, or multiply by a condition that leaves such points out"
            return ProblemError(f"undefined (not a number) at {point}; {remedy}", "integrand")
        if np.isnan(terms[index]) and np.isfinite(value.mantissa).all():
            remedy = "both densities are infinite or undefined there; choose another proposal"
            return ProblemError(f"the weight p/q is not a number at {point}: {remedy}", "proposal")
        remedy = "check for a division by 0 or a divergence, or scale the integrand down"
        return ProblemError(
            f"infinite, or beyond 1e308 once weighted, at {point}; {remedy}", "integrand"
        )


def _log_ratio(
    variable: Variable, target: Distribution | Interval, sampler: Distribution, x: Array
) -> Real:
    """log p/q of one variable; -inf outside the target, whatever q is there."""
    log_p, log_q = target.log_density(x), sampler.log_density(x)
    if variable.shape:
        log_p, log_q = (log.sum(axis=0) if np.ndim(log) == 2 else log for log in (log_p, log_q))
    return np.where(log_p == -np.inf, -np.inf, log_p - log_q)


def _times(log_weight: Real, factor: Real, lengths: Real, size: int) -> tuple[Real, Real]:
    """Multiply a weight by the signed lengths of `size` intervals, in logarithms if need be."""
    if np.ndim(lengths) < 2:
        product, sign = lengths**size if size > 1 else lengths, np.sign(lengths) ** size
    else:
        product, sign = lengths.prod(axis=0), np.sign(lengths).prod(axis=0)
    magnitude = np.abs(product := factor * product)
    if np.all((magnitude < 1e100) & ((magnitude > 1e-100) | (sign * factor == 0))):
        return log_weight, product
    logs = np.log(np.abs(lengths))
    return log_weight + (size * logs if np.ndim(logs) < 2 else logs.sum(axis=0)), factor * sign
