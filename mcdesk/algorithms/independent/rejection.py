"""Rejection sampling: draw x from q and U uniformly, and accept x if U < p(x) / (c·q(x)) ≤ 1.

    estimate = (1/n) Σ f(xᵢ), over the n accepted points        variance ≈ σ² / n

Those are draws from p, even if p is known only up to a constant. If p integrates to 1, n ≈ N/c. The
estimate is a `WeightedMean` with weight 0 for a rejected point, times the volume of any intervals.
See von Neumann (1951), and Owen (2013), section 4.7.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from mcdesk import rounding
from mcdesk.algorithms.independent.sampler import Estimator, Sampler
from mcdesk.algorithms.method import Method, Option, Setup, Stage
from mcdesk.arrays import Array, quiet
from mcdesk.errors import ProblemError
from mcdesk.estimands.accumulator import Accumulator
from mcdesk.estimands.mean import Known, Mean, WeightedMean
from mcdesk.estimands.terms import Darts, Terms
from mcdesk.formula.numbers import read_positive
from mcdesk.model.draws import Batch, Draws, describe_point
from mcdesk.model.model import Model
from mcdesk.model.points import FARTHEST, CubePoints, from_normal
from mcdesk.model.proposal import Proposal
from mcdesk.survey.optimiser import Optimiser
from mcdesk.survey.survey import finding

_SLACK = 1e-9  # in the log of p/q, so that rounding does not break a tight bound
_MOST_RISE = 5  # the most that the log of p/q is taken to rise beyond the search


@dataclass(frozen=True)
class Rejection(Estimator):
    """The estimator that gives accepted points equal weights, and the others none."""

    log_bound: float  # log c, for p as typed
    log_typed_area: float
    volume: float  # what the mean over kept points is multiplied by; NaN if that is not known
    weighted: bool
    hides_exact: bool = False  # the expected acceptance rate would give the area under p

    @property
    def expected_acceptance(self) -> float | None:
        """The area under p over c, where that area is known."""
        if self.weighted or not abs(self.volume) > 0:
            return None
        return _exp(self.log_typed_area + math.log(abs(self.volume)) - self.log_bound)

    @quiet
    def terms(self, batch: Batch) -> Terms:
        log_ratio = batch.draws.log_size + self.log_typed_area
        kept = batch.darts < np.exp(log_ratio - self.log_bound)  # U < p / (c·q)
        outside = log_ratio > self.log_bound + _SLACK + 1e-15 * abs(self.log_bound)
        log_each, sign = self.log_bound - self.log_typed_area, np.sign(batch.draws.factor)
        draws = replace(batch.draws, log_weight=np.where(kept, log_each, -np.inf), factor=sign)
        # With no volume to multiply by, each kept point stands for c of it.
        has_volume = not math.isnan(self.volume)
        terms = np.where(kept, batch.integrand * (self.volume if has_volume else sign), 0.0)
        terms = terms if has_volume else terms * np.exp(log_each)
        if not np.isfinite(terms).all():
            raise ProblemError(
                "beyond 1e308 at a point that was accepted; scale it down", "integrand"
            )
        darts = Darts(kept, outside, log_ratio)
        return Terms(draws, (terms,), darts=darts, marks={"dart": batch.darts})

    def details(self, estimand: WeightedMean, total: Accumulator) -> dict[str, object]:
        assert total.darts is not None
        return {
            "acceptance": total.darts.kept / total.count,
            "expected_acceptance": None if self.hides_exact else self.expected_acceptance,
            "bound": _exp(self.log_bound),
            "log_bound": self.log_bound,
        }

    def known(self, model: Model) -> Known:
        event = model.event_value
        if event and not math.isnan(self.volume):
            event *= self.volume
        return Known(event, proposed=False, mass=abs(self.volume))

    def of_output(self, model: Model, is_moved: bool) -> tuple[Estimator, Known]:
        return self, self.known(model)


def _exp(log: float) -> float | None:
    return float(f"{math.exp(log):.12g}") if abs(log) < 708 else None


def install(sampler: Sampler, setup: Setup) -> Sampler:
    model, bound = setup.model, setup.options.get("bound")
    volume = 1.0 if model.is_posterior else model.volume
    if math.isinf(volume):
        reason = "rejection needs a target of finite area, so an infinite interval needs"
        raise ProblemError(f"{reason} a weight; use importance", "run.method")
    log_bound = math.log(bound) if bound else find_log_bound(setup.survey)
    estimator = Rejection(
        log_bound, model.log_typed_area, volume, model.is_posterior, model.hides_exact
    )
    rate = estimator.expected_acceptance
    if rate and setup.budget and setup.expected < setup.budget < 1 / rate:
        reason = f"only one point in {rounding.roughly(1 / rate)} would be accepted"
        effect = f"{setup.budget:,} cannot reach any accuracy"
        remedy = "choose a closer proposal or a lower bound"
        raise ProblemError(f"{reason}, so {effect}; {remedy}", "run.bound")
    sampler = replace(
        sampler,
        estimator=estimator,
        known=estimator.known(model),
        kind=Mean if math.isnan(volume) else WeightedMean,
        proposal=Proposal(given=True),
        darts=True,
    )
    return sampler.with_overlay(log_bound=log_bound - model.log_typed_area)


@finding(most=2**18, share=1 / 2, otherwise=0.0)
def find_log_bound(model: Model, budget: int) -> float:
    """Return log c: the highest p/q, rounded up to three digits.

    It is looked for among the target's own draws too, as a narrow p can hide between those of q.
    """
    sides = (True,) if model.is_posterior else (True, False)
    each = budget // len(sides) - 8
    highest = max(_highest(model, each, from_proposal) for from_proposal in sides)
    if highest == -math.inf:
        if model.event_value == 0:
            return 0.0
        reason = (
            "the target is 0 wherever the proposal was tried; choose a proposal that covers the "
            "target"
        )
        raise ProblemError(reason, "proposal")
    power, fraction = divmod((highest + model.log_typed_area) / math.log(10), 1)
    digits = 10 ** (fraction + 2)
    # Allow for the search's own error, unless it has found a round number such as 2.
    is_round = abs(digits - round(digits)) < _SLACK * digits / 2
    leading = round(digits) if is_round else math.ceil(1.002 * digits)
    return (power - 2) * math.log(10) + math.log(leading)


def _highest(model: Model, budget: int, from_proposal: bool) -> float:
    """Return the highest log p/q that a search finds among the draws of q, or else of p."""

    def draw(z: Array) -> Draws:
        draws = model.draw(CubePoints(from_normal(z)), from_proposal)
        return draws if from_proposal else model.as_proposed(draws)

    def log_ratio(z: Array) -> Array:
        logs = draw(z).log_size
        return np.where(logs < np.inf, logs, np.nan)  # where q is 0, the warning is `support`

    search = Optimiser(model, log_ratio, budget)
    z, value = search.maximise()
    limits = FARTHEST - np.array([1, 2])
    nearer, nearest = search.values(np.clip(z[:, None], -limits, limits))
    if value > nearer + 0.1 > -np.inf:
        # It still rises where the floats end. If it bends over, its top is that of a parabola.
        curvature = 2 * nearer - nearest - value
        rest = (value - nearer - curvature / 2) ** 2 / (2 * curvature) if curvature > 0 else np.inf
        if rest < _MOST_RISE:
            return float(value + rest)
        where = describe_point(draw(z[:, None]).values, 0)
        reason = f"no bound c gives p ≤ c·q, because p/q grows without limit towards {where}"
        remedy = "choose a proposal that is higher there, or has heavier tails"
        raise ProblemError(f"{reason}; {remedy}", "run.bound")
    return value


METHOD = Method(
    name="rejection",
    title="Rejection sampling",
    explanation=(
        "Draws points under an envelope c·q and accepts those under the target p, which may be "
        "unnormalised. An envelope that is closer to p gives a higher acceptance rate."
    ),
    stages=(Stage.DRAW, Stage.ESTIMATOR),
    install=install,
    needs="proposal",
    options=(
        Option(
            "bound",
            "The c in p ≤ c·q, where p is the density as typed, times any weight.",
            "automatic",
            read_positive,
        ),
    ),
)
