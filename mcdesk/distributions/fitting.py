"""Fit families to a column of data by maximum likelihood, and rank them by Akaike's criterion."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context
from typing import NamedTuple

import numpy as np

from mcdesk.arrays import Array, Real, quiet
from mcdesk.distributions.base import Distribution, Family, Parameter
from mcdesk.distributions.combinators import Affine
from mcdesk.distributions.families import FAMILIES
from mcdesk.distributions.matching import matched
from mcdesk.distributions.sample import Sample
from mcdesk.errors import ProblemError, allow_interruption

FEWEST_ROWS = 5
_FEWEST_DISTINCT = 4  # for a continuous family
# Left out: arcsine, whose likelihood has no maximum, and chi2, which is a gamma.
_CONTINUOUS = (
    *("normal", "lognormal", "gamma", "weibull", "exponential", "gumbel", "logistic", "laplace"),
    *("student_t", "cauchy", "pareto", "beta", "uniform", "loguniform", "triangular", "pert"),
)
_MOST_DF = 1000.0
# √n times the Kolmogorov-Smirnov distance is below these in about 99% of true fits. They fall with
# the number of parameters, other than ends, that were fitted to the same rows.
_USUAL_DISTANCE = (1.63, 1.3, 1.1)
_NEGLIGIBLE_DISTANCE = 0.01
_ROUNDING_LOSS = 0.02  # in the log-likelihood, for each parameter


@dataclass(frozen=True)
class Fit:
    """The member of a family that fits a column best, with its parameters as they are written."""

    name: str  # of the family
    text: str
    distribution: Distribution
    aic: float
    distance: float  # Kolmogorov and Smirnov's: the largest gap between the two cdfs
    usual_distance: float  # a larger one is more than chance

    @property
    def is_poor(self) -> bool:
        return self.distance > self.usual_distance


class _Estimate(NamedTuple):
    """A member of a family, perhaps less 1, and how many parameters were fitted."""

    member: Family
    fitted: int
    less: int = 0

    @property
    def distribution(self) -> Distribution:
        return Affine(self.member, -self.less, 1.0) if self.less else self.member


@quiet
def fits_of(sample: Sample) -> list[Fit]:
    """Return the fit of each family that can have these values, the lowest AIC first."""
    if sample.rows < FEWEST_ROWS or len(sample.values) < 2:
        return []
    grouped, estimates = sample.grouped(), list[_Estimate]()
    if sample.is_whole:
        estimates += _discrete(sample, grouped)
    if len(sample.values) >= _FEWEST_DISTINCT:
        for name in _CONTINUOUS:
            with suppress(ProblemError):  # no member has the quartiles
                estimates += _continuous(FAMILIES[name], sample, grouped)
    fits = (_judged(each, sample, grouped) for each in estimates if each.member.is_valid)
    return sorted((fit for fit in fits if math.isfinite(fit.aic)), key=lambda fit: fit.aic)


def _judged(estimate: _Estimate, sample: Sample, grouped: Sample) -> Fit:
    allow_interruption()
    estimate = _rounded(estimate, grouped)
    member, distribution = estimate.member, estimate.distribution
    pairs = list(zip(member.parameters(), member.arguments, strict=True))
    text = f"{member.name}({', '.join(f'{p.name}={_written(value)}' for p, value in pairs)})"
    ends = sum(_is_end(type(member), parameter) for parameter, _ in pairs)
    usual = _USUAL_DISTANCE[min(estimate.fitted - ends, 2)] / math.sqrt(sample.rows)
    return Fit(
        member.name,
        f"{text} - {estimate.less}" if estimate.less else text,
        distribution,
        aic=2 * estimate.fitted - 2 * sample.log_likelihood(distribution),
        distance=sample.distance_from(distribution),
        usual_distance=max(usual, _NEGLIGIBLE_DISTANCE),
    )


def _written(value: Real) -> str:
    return repr(float(value) + 0.0).removesuffix(".0").replace("e+", "e").replace("e-0", "e-")


def _rounded(estimate: _Estimate, sample: Sample) -> _Estimate:
    """Round each parameter to the fewest digits, from 4, that hardly lower the likelihood."""
    for place in range(len(estimate.member.arguments)):
        least = sample.log_likelihood(estimate.distribution) - _ROUNDING_LOSS
        for member in _roundings(estimate.member, place):
            tried = estimate._replace(member=member)
            if member.is_valid and sample.log_likelihood(tried.distribution) >= least:
                estimate = tried
                break
    return estimate


def _roundings(member: Family, place: int) -> Iterator[Family]:
    """Yield the member with a parameter rounded. An end may have to go the longer way, outwards."""
    values = list(member.arguments)
    exact = float(values[place])
    for digits in range(4, 17):
        for way in (ROUND_HALF_EVEN, ROUND_FLOOR, ROUND_CEILING):
            values[place] = np.float64(Context(digits, way).create_decimal_from_float(exact))
            yield type(member)(*values)


def _discrete(sample: Sample, grouped: Sample) -> Iterator[_Estimate]:
    """Yield the estimates for whole numbers. All have a formula, but for a binomial's n."""
    low, high, mean = sample.values[0], sample.values[-1], sample.mean

    def member(name: str, *values: Real) -> Family:
        return FAMILIES[name](*values)

    if (low, high) == (0, 1):
        yield _Estimate(member("bernoulli", mean), 1)
        return
    yield _Estimate(member("integers", low, high), 2)
    if low >= 0:
        less = int(low == 0)
        yield _Estimate(member("poisson", mean), 1)
        yield _Estimate(member("geometric", 1 / (mean + less)), 1, less)
        trials = np.unique(high + np.rint(np.geomspace(1, 100 * high, 300)) - 1)
        binomials = [member("binomial", n, mean / n) for n in trials]
        best = max(binomials, key=grouped.log_likelihood)
        if best is not binomials[-1]:  # or else it tends to the Poisson
            yield _Estimate(best, 2)


def _continuous(family: type[Family], sample: Sample, grouped: Sample) -> Iterator[_Estimate]:
    """Yield the family's estimate, unless the values lie outside its support."""
    lowest, highest = sample.values[[0, -1]] + np.array([0.5, -0.5]) * sample.step
    is_outside = lowest <= 0 and not family.has_location()
    if is_outside or (not family.has_scale() and highest >= 1):
        return
    lower, upper = sample.quartiles
    spread, ratio = upper - lower, upper / lower
    start = _start(family, sample)
    if not start.is_valid:
        return

    def value(parameter: Parameter, first: Real, theta: float) -> Real:
        """Return a parameter for any real theta, so that the search has no bounds."""
        if _is_end(family, parameter):
            sign, edge = (1, highest) if parameter.name == "high" else (-1, lowest)
            beyond = sign * np.exp(4 * theta - 1)  # it shrinks fast, as the best end is often a row
            return edge + spread * beyond if parameter.role == "location" else edge * ratio**beyond
        if parameter.role == "location":
            return first + spread * theta
        if parameter.role == "log scale":
            return first + np.log(ratio) * theta
        positive = first * np.exp(theta)
        return np.clip(positive, 1, _MOST_DF) if parameter.name == "df" else positive

    def member(thetas: Array) -> Family:
        return family(*map(value, family.parameters(), start.arguments, thetas))

    def loss(thetas: Array) -> float:
        tried = member(thetas)
        return -grouped.log_likelihood(tried) if tried.is_valid else math.inf

    best = np.zeros(len(start.arguments))
    for _ in range(2):  # a simplex can collapse before it reaches the minimum
        best = _nelder_mead(loss, best)
    yield _Estimate(member(best), len(best))


def _is_end(family: type[Family], parameter: Parameter) -> bool:
    return parameter.name in ("low", "high") or (family.name, parameter.name) == ("pareto", "scale")


def _start(family: type[Family], sample: Sample) -> Family:
    """Return a member with the sample's quartiles. A mode starts between them."""
    low, high = sample.quartiles
    names = [each.name for each in family.parameters()]
    given = {"p25": low, "p75": high} if len(names) > 1 else {"p75": high}
    others = {"df": 5.0, "mode": low / 2 + high / 2}
    return family(*matched(family, given | {n: v for n, v in others.items() if n in names}))


def _nelder_mead(loss: Callable[[Array], float], start: Array) -> Array:
    """Return a minimum by the simplex method. scipy.optimize would add much to each installer."""
    points = start + 0.2 * np.eye(len(start) + 1, len(start), -1)
    losses = np.array([loss(point) for point in points])
    for _ in range(200 * len(start)):
        allow_interruption()
        order = np.argsort(losses)
        points, losses = points[order], losses[order]
        if losses[0] == math.inf or losses[-1] - losses[0] < 1e-4:
            break
        centre = points[:-1].mean(axis=0)
        reflected, expanded, contracted = (centre + k * (centre - points[-1]) for k in (1, 2, -0.5))
        tried = loss(reflected), reflected
        if tried[0] < losses[0]:
            tried = min(tried, (loss(expanded), expanded), key=lambda each: each[0])
        elif tried[0] >= losses[-2]:
            tried = min(tried, (loss(contracted), contracted), key=lambda each: each[0])
        if tried[0] < losses[-1]:
            losses[-1], points[-1] = tried
        else:
            points = (points + points[0]) / 2
            losses = np.array([loss(point) for point in points])
    return np.asarray(points[losses.argmin()])
