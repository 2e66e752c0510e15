"""Hit-or-miss: throw darts uniformly into a box around f, and count those that land under it.

    estimate = V·(low + (high - low)·h)        variance = V² (high - low)² h (1 - h) / N

V is the domain's volume, or 1 for a distribution, and h is the proportion of hits. The variance is
never below plain sampling's. See Hammersley and Handscomb (1964).
"""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy

from mcdesk.algorithms.independent.sampler import Estimator, Sampler
from mcdesk.algorithms.method import Method, Option, Setup, Stage
from mcdesk.arrays import Array, quiet
from mcdesk.errors import ProblemError
from mcdesk.estimands.accumulator import Accumulator
from mcdesk.estimands.mean import Known, WeightedMean
from mcdesk.estimands.terms import Darts, Terms
from mcdesk.formula.numbers import read_numbers
from mcdesk.model.draws import Batch, describe_point
from mcdesk.model.model import Model
from mcdesk.model.points import CubePoints, from_normal
from mcdesk.model.proposal import Proposal
from mcdesk.survey.optimiser import Optimiser
from mcdesk.survey.samples import typical_sample
from mcdesk.survey.survey import Survey, finding

_MISSED = 1e-10  # the proportion of the points that a found box need not contain
_CHECKS = 32  # evaluations after a search, which tell a pole from a peak
_DISTANCES = 1e-7, 1e-5, 1e-3  # of those from the extreme, in normal coordinates
_POLE = 4  # a range that grows so much from 100 · _MISSED to _MISSED is taken to be unbounded


@dataclass(frozen=True)
class HitOrMiss(Estimator):
    """The estimator whose term is the box's ceiling for a hit, and its floor for a miss."""

    low: float
    high: float
    weighted: bool
    mapped: bool  # whether the box is around the terms, on the unit cube, and not around f
    floor: float  # what a miss scores: `low`, unless the strip is known exactly
    negligible: float  # the log weight up to which f need not be in the box

    @quiet
    def terms(self, batch: Batch) -> Terms:
        draws, height = batch.draws, self.high - self.low
        if self.mapped:
            draws, curve = replace(draws, log_weight=0.0, factor=1.0), batch.terms
        else:
            curve = np.where(draws.log_size > self.negligible, batch.integrand, np.nan)
        darts = self.low + height * batch.darts
        hit, slack = darts < curve, 1e-9 * height + 1e-15 * abs(self.high)
        outside = (curve > self.high + slack) | (curve < self.low - slack)
        weight = 1.0 if self.weighted else draws.factor * np.exp(draws.log_weight)
        terms = (self.floor + height * hit) * weight
        if not np.isfinite(terms).all():
            raise ProblemError("the box's volume is beyond 1e308; scale it down", "run.box")
        return Terms(draws, (terms,), darts=Darts(hit, outside, curve), marks={"dart": darts})

    def details(self, estimand: WeightedMean, total: Accumulator) -> dict[str, object]:
        assert total.darts is not None
        return {
            "box": (self.low, self.high),
            "box_around": "term" if self.mapped else "integrand",
            "hit_rate": total.darts.kept / total.count,
        }


def install(sampler: Sampler, setup: Setup) -> Sampler:
    model, box = setup.model, setup.options.get("box")
    # A box that is free to follow the density that is sampled wastes far fewer darts.
    mapped = not model.is_posterior and (math.isinf(model.volume) or (model.proposed and not box))
    if mapped and box:
        reason = "a box over an infinite interval has an infinite volume; leave it out"
        found = "one is found around the integrand as it is mapped to a finite interval"
        raise ProblemError(f"{reason}, and {found}", "run.box")
    negligible = _negligible(setup.survey, sampler.proposal)
    low, high = box or _find_box(setup.survey, mapped, negligible)
    # The strip is the floor times the volume. Where weights vary, it is sampled with the rest.
    volume = 1.0 if mapped or model.is_posterior else model.volume
    exact = mapped or model.is_posterior or not (model.proposed or math.isnan(volume))
    floor = 0.0 if exact else low
    known = sampler.known
    if model.event_value != 0:
        known = Known(
            event_value=None if floor else high - low,
            proposed=model.proposed and not mapped,
            mass=known.mass,
            exact_part=low * volume if exact and low else 0.0,
        )
    estimator = HitOrMiss(low, high, model.is_posterior, mapped, floor, negligible)
    sampler = replace(sampler, estimator=estimator, known=known, darts=True)
    return sampler.with_overlay(box=(low, high), mapped=mapped)


def _negligible(survey: Survey, proposal: Proposal) -> float:
    """Return a log weight below which f need not be in the box, as far out in a vague prior."""
    typical = typical_sample(survey, proposal) if survey.model.is_posterior else None
    return float(typical.draws.log_size.max()) - 30 if typical else -math.inf


@finding(most=2**18, share=1 / 2, otherwise=(0.0, 1.0))
def _find_box(model: Model, budget: int, mapped: bool, negligible: float) -> tuple[float, float]:
    """Return the range of f, or of the terms if `mapped`, widened to round numbers."""
    if model.event_value and not mapped:
        return min(model.event_value, 0), max(model.event_value, 0)
    each = budget // 2 - _CHECKS
    low, inner_low, at_low = _extreme(model, each, mapped, negligible, sign=-1)
    high, inner_high, at_high = _extreme(model, each, mapped, negligible, sign=1)
    if not high >= low:
        return 0.0, 1.0  # it is nowhere a number, which the run will say
    if not high - low < 1e308 or high - low > _POLE * (inner_high - inner_low) > 0:
        where = at_high if high - inner_high >= inner_low - low or high == np.inf else at_low
        curve = "f·p/q" if mapped else "the integrand"
        reason = f"no box can contain {curve}, which grows without limit towards {where}"
        raise ProblemError(f"{reason}; choose another method", "run.box")
    if high - low <= 1e-14 * abs(high):
        low, high = (min(low, 0), max(high, 0)) if high else (0.0, 1.0)
    digits = 1 - math.floor(math.log10(high - low))
    step = 10.0**-digits
    floor, ceiling = math.floor(low / step + 1e-9) * step, math.ceil(high / step - 1e-9) * step
    return round(floor, digits) + 0.0, round(ceiling, digits) + 0.0


def _extreme(
    model: Model, budget: int, mapped: bool, negligible: float, sign: int
) -> tuple[float, float, str]:
    """Return the lowest (`sign` -1) or highest value, an inner value, and the point as text.

    The inner value is from further inside if the extreme is at a pole or at the search's edge.
    """

    def curve(z: Array) -> Array:
        draws = model.draw(CubePoints(from_normal(z)), from_proposal=True)
        if mapped:
            signs, logs = model.log_terms(draws)
            return np.asarray(sign * signs * np.exp(logs))
        return np.where(draws.log_size > negligible, sign * model.integrand_at(draws), np.nan)

    radius, inner = np.sqrt(scipy.special.chdtri(model.dimension, [_MISSED, 100 * _MISSED]))
    search = Optimiser(model, curve, budget, radius=radius)
    z, value = search.maximise()
    nearer = _beside_pole(search, value, z)
    if np.linalg.norm(z) > 0.99 * radius:
        nearer = min(nearer, float(search.values(z[:, None] * inner / radius)[0]))
    where = describe_point(model.prior.draw(CubePoints(from_normal(z[:, None])), True).values, 0)
    return sign * value, sign * nearer, where


@quiet
def _beside_pole(search: Optimiser, value: float, z: Array) -> float:
    """Return the value a little way from z if z is at a pole, and else `value`.

    Towards a pole, each hundredfold approach gains more than the last. Towards a peak, less.
    """
    directions = np.random.default_rng(0).standard_normal((len(z), 4))
    directions = np.hstack([directions, -directions])
    near, middle, far = (search.values(z[:, None] + s * directions).max() for s in _DISTANCES)
    return float(far) if near - middle > _POLE * (middle - far) > 0 else value


def _read_box(value: object) -> tuple[float, ...]:
    box = read_numbers(value)
    if len(box) != 2 or not 0 < box[1] - box[0] < 1e308:
        raise ProblemError(f"needs a low and a higher number, such as [0, 4], got {list(box)}")
    return box


METHOD = Method(
    name="hit-or-miss",
    title="Hit-or-miss",
    explanation=(
        "Draws uniform points (darts) in a box around f, and counts those under the curve. It is "
        "simple, but never more accurate than averaging f."
    ),
    stages=(Stage.ESTIMATOR,),
    install=install,
    bounds_terms=True,
    options=(
        Option(
            "box",
            "The heights of the bottom and the top of the box, such as 0, 4. All of the "
            "integrand's values must lie between them.",
            "automatic",
            _read_box,
        ),
    ),
)
