"""The envelope c·q of rejection sampling over a target p, and the choice of a proposal q."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from mcdesk import rounding
from mcdesk.algorithms.independent.rejection import find_log_bound
from mcdesk.arrays import Array, quiet
from mcdesk.distributions.tabulated import Categorical
from mcdesk.errors import ProblemError
from mcdesk.formula.distributions import DistributionSpec
from mcdesk.formula.graph import constant
from mcdesk.formula.program import Program
from mcdesk.labs.samplers.target import Univariate, parse_univariate
from mcdesk.model.formulas import Formula
from mcdesk.model.model import Model
from mcdesk.model.variable import Conditional, Variable
from mcdesk.survey.survey import Survey, allowance_for

_SLACK = 1e-9  # so that rounding does not break a tight bound
_WITHOUT_BOUND = 3  # times the area, as a c to start from
_LARGEST_LOG = 100  # of c over the area

_LEAST_ACCEPTANCE = 0.005


@dataclass(frozen=True, eq=False)
class DensityRatio:
    """A target and a proposal, in cells so narrow that p/q hardly changes across one."""

    target: Univariate
    proposal: Univariate
    edges: Array
    p: Array  # each cell's probability
    q: Array
    highest: float  # log ratio
    missed: float  # the proportion of p that lies where q is 0
    smallest: float | None  # valid c, for p as typed; None if there is none

    @property
    def area(self) -> float:
        return math.exp(self.target.log_area)

    @property
    def usual(self) -> float:
        """The c to take when none is given."""
        return self.smallest or float(f"{_WITHOUT_BOUND * self.area:.2g}")


@lru_cache(maxsize=8)
@quiet
def density_ratio(target: Univariate, proposal: Univariate) -> DensityRatio:
    edges = np.union1d(target.knots, proposal.knots)
    p, q = target.masses(edges), proposal.masses(edges)
    inside = edges if target.discrete else np.append(edges[0], edges[:-1] / 2 + edges[1:] / 2)
    missed = float(p[:-1][proposal.distribution.log_density(inside) == -np.inf].sum())
    if missed > 1 - 1e-6:
        reason = (
            "it never draws a value that the target can have; choose one that covers the target"
        )
        raise ProblemError(reason, "proposal")
    highest, missed = highest_log_ratio(target, proposal), missed if missed > _SLACK else 0.0
    return DensityRatio(target, proposal, edges, p, q, highest, missed, _smallest(target, proposal))


def _log_ratio(target: Univariate, proposal: Univariate, x: Array) -> Array:
    """Return log(p/q), for p of area 1; -inf where q is 0, and at a pole that they share."""
    log_q = proposal.distribution.log_density(x)
    logs = target.distribution.log_density(x) - log_q
    return np.where(np.isfinite(log_q) & ~np.isnan(logs), logs, -np.inf)


def highest_log_ratio(target: Univariate, proposal: Univariate) -> float:
    """Return the largest log(p/q) at the knots of either distribution."""
    x = np.append(target.knots, proposal.knots)
    return float(_log_ratio(target, proposal, x).max())


def _has_pole(target: Univariate, proposal: Univariate) -> bool:
    """Whether p/q keeps rising as its top is magnified. A search would stop at the last float."""
    x, tops = target.knots, []
    for _ in range(8):
        logs = _log_ratio(target, proposal, x)
        tops.append(logs.max())
        before, after = np.take(x, logs.argmax() + np.array([-1, 1]), mode="clip")
        x = np.linspace(before, after, 33)
    return bool(tops[-1] == np.inf or tops[-1] > tops[-4] + 0.05)


def _smallest(target: Univariate, proposal: Univariate) -> float | None:
    """Return the smallest valid c, sup p/q, by the rejection method's own search; or None."""

    def conditional(univariate: Univariate) -> Conditional:
        spec = DistributionSpec(lambda: univariate.distribution, (), cost=univariate.cost)
        return Conditional(spec, "")

    if not target.discrete and _has_pole(target, proposal):
        return None
    variable = Variable("x", (), 0, conditional(target), conditional(proposal))
    model = Model((variable,), Formula(Program([constant(1)]), "integrand"), None, {})
    survey = Survey(model, allowance_for(model, 10**6))
    try:
        log_bound = find_log_bound(survey) - model.log_typed_area
    except ProblemError:
        return None
    if log_bound > _LARGEST_LOG:
        return None
    return float(f"{math.exp(log_bound + target.log_area):.12g}")


@dataclass(frozen=True, eq=False)
class Envelope:
    """The curve c·q, and what is drawn when it does not cover p."""

    ratio: DensityRatio
    bound: float  # c, for p as typed
    is_low: bool  # whether p rises above it where q is not 0
    kept: Array  # the part of each cell's p that is under it
    covered: float  # the proportion of p's area that is under it

    @staticmethod
    @quiet
    def of(ratio: DensityRatio, bound: float | None) -> "Envelope":
        bound = bound or ratio.usual
        log_bound = math.log(bound) - ratio.target.log_area
        if abs(log_bound) > _LARGEST_LOG:
            reason = (
                f"{bound:g} is much too large or too small for the target; try {ratio.usual:.4g}"
            )
            raise ProblemError(reason, "samplers.bound")
        is_low = ratio.smallest is None or ratio.highest > log_bound + _SLACK
        if not (is_low or ratio.missed):
            return Envelope(ratio, bound, False, ratio.p, 1.0)
        kept = np.minimum(ratio.p, math.exp(log_bound) * ratio.q)
        return Envelope(ratio, bound, bool(is_low), kept, min(float(kept.sum()), 1.0))

    @property
    def is_valid(self) -> bool:
        return not (self.is_low or self.ratio.missed)

    @property
    def acceptance(self) -> float:
        """The acceptance probability: the area under both curves, over that under the envelope."""
        return min(self.covered * self.ratio.area / self.bound, 1.0)

    def heights(self, x: Array) -> tuple[Array, Array]:
        """Return p(x) as typed, and c·q(x)."""
        ratio = self.ratio
        return ratio.area * ratio.target.density(x), self.bound * ratio.proposal.density(x)

    def drawn_density(self, x: Array) -> Array:
        """Return the density of the accepted points: min(p, c·q), normalised."""
        return np.asarray(np.minimum(*self.heights(x)) / self.ratio.area / self.covered)

    def drawn_cdf(self, x: Array) -> Array:
        """Return the cdf of the accepted points, to the nearest cell."""
        up_to = np.append(0, np.cumsum(self.kept)) / self.covered
        return np.asarray(up_to[np.searchsorted(self.ratio.edges, x, side="right")])


@lru_cache(maxsize=8)
@quiet
def choose_proposal(target: Univariate) -> DensityRatio:
    """Choose the simplest proposal that covers the target and accepts enough points."""
    for proposal in _candidates(target):
        if highest_log_ratio(target, proposal) > -np.log(_LEAST_ACCEPTANCE):
            continue  # before the cost of a search
        with suppress(ProblemError):
            envelope = Envelope.of(density_ratio(target, proposal), None)
            if envelope.is_valid and envelope.acceptance >= _LEAST_ACCEPTANCE:
                return envelope.ratio
    itself = replace(target, text="the target itself, because no simple proposal covers it")
    return density_ratio(target, itself)


def _candidates(target: Univariate) -> Iterator[Univariate]:
    for text in _on_whole_numbers(target) if target.discrete else _continuous(target):
        with suppress(ProblemError):
            yield parse_univariate(text)
    # A long table has values between the knots.
    has_more = target.distribution.listed and target.density(target.knots).sum() < 1 - _SLACK
    if target.discrete and not has_more:
        even = Categorical(target.knots, np.zeros(len(target.knots)))
        yield Univariate.of(f"equal probabilities for its {len(target.knots):,} values", even)


def _continuous(target: Univariate) -> Iterator[str]:
    """Yield proposals for a continuous target, each with heavier tails or poles at the ends."""
    low, high = target.support
    start, end = _exactly(low), _exactly(high)
    lower, median, upper = target.distribution.quantile(np.array([0.25, 0.5, 0.75]))
    place = f"{_exactly(float(rounding.to_error(median, upper - lower)))}, "
    place += rounding.short(0.7 * (upper - lower), 2)

    def within(text: str) -> str:
        return text if np.isinf([low, high]).all() else f"truncated({text}, {start}, {end})"

    if np.isfinite(high - low):
        yield f"uniform({start}, {end})"
        yield _moved("beta(0.4, 0.4)", low, high - low)
    yield within(f"cauchy({place})")
    yield (heavy := within(f"student_t(0.4, {place})"))
    if np.isinf(high) and np.isfinite(low):
        pole = _moved("gamma(0.2, 1)", low, float(f"{upper - low:.2g}"))
        yield f"mixture([1, 1], {pole}, {heavy})"


def _on_whole_numbers(target: Univariate) -> Iterator[str]:
    low, high = target.support
    yield f"integers({_exactly(low)}, {_exactly(high)})"
    if target.knots[0] == low:
        spread = target.distribution.quantile(np.array([0.75])).item() - low
        yield _moved(f"geometric({1 / (spread + 2):.2g})", low - 1, 1)
    yield "integers({}, {})".format(*map(_exactly, target.knots[[0, -1]]))


def _moved(text: str, shift: float, scale: float) -> str:
    text = text if scale == 1 else f"{_exactly(scale)}*{text}"
    return f"{text} {'-' if shift < 0 else '+'} {_exactly(abs(shift))}" if shift else text


def _exactly(number: float) -> str:
    return repr(float(number) + 0.0).removesuffix(".0")
