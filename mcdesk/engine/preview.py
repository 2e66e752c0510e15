"""The preview: what the window shows of a problem before it runs. It is no part of a run."""

from dataclasses import dataclass, replace

import numpy as np

from mcdesk.arrays import Array, Mask, bulk, quiet
from mcdesk.model.draws import Draws
from mcdesk.model.model import Model, fixed_points
from mcdesk.model.section import Section

_LEVELS = (0.001, 0.25, 0.75, 0.999)
SLICES = 64


@dataclass(frozen=True, eq=False)
class Curves:
    """The problem along one coordinate, with the others near their medians."""

    x: Array
    f: Array
    p: Array  # 1 on an interval
    q: Array  # the density that is sampled
    term: Array  # with a weight, only its shape
    left_out: Mask  # where q is 0 and should not be
    log_target: Array  # of p times any weight; with a weight, other coordinates are held still
    log_typed_area: float  # what p was divided by
    optimal: Array | None  # q* ∝ |f|·p, in one dimension
    discrete: bool
    is_interval: bool
    proposed: bool
    has_own_q: bool  # by a proposal, or by the map of an infinite interval
    weighted: bool
    marginal: bool  # whether p and q hold whatever the other coordinates are
    support: tuple[float, float]  # of q
    slices: Array  # the borders of SLICES intervals that are equally likely under q
    is_prior: bool = False  # whether a likelihood has been left out

    @property
    def is_flat(self) -> bool:
        """Whether p is uniform on a finite interval."""
        p = self.p[self.p > 0]
        is_bounded = np.isfinite(self.support).all() or self.proposed
        return bool(len(p) and is_bounded and not self.discrete and np.ptp(p) <= 1e-12 * p[0])


def preview_draws(model: Model) -> Draws:
    """Return a fixed sample from the proposal."""
    return model.draw(fixed_points(model), from_proposal=True)


@quiet
def curves_of(model: Model, coordinate: int, by_chains: bool = False, scans: bool = True) -> Curves:
    """Return the curves along one coordinate. Markov chains have no q.

    If it `scans` for where f·p is large, the curves cover that too.
    """
    variable, component = model.coordinates[coordinate]
    sampled = Section(model, variable, component, from_proposal=True)
    target = replace(sampled, from_proposal=False)
    x = _values(sampled, target) if variable.discrete else _grid(sampled, target, scans)
    draws = sampled.draws(x)
    log_p, log_q = target.log_density(x), sampled.log_density(x)
    sign, log_contribution = sampled.log_contribution(x)
    log_term = np.where(log_q > -np.inf, log_contribution - log_q, np.nan)
    log_w = model.weight.log(draws.values, len(x)) if model.weight else 0.0
    if model.is_posterior:
        log_term -= np.nan_to_num(np.fmax.reduce(log_term))
    heights = model.integrand_at(draws)
    varies = any(conditional.varies for conditional in variable.conditionals)
    # A variable with no proposal of its own follows those that it is correlated with.
    varies |= model.proposed and model.is_correlated(variable) and not variable.proposal
    matters = (log_p + log_w > -np.inf) & ((heights != 0) | model.is_posterior)
    log_weighted = (0.0 if variable.is_interval else log_p) + log_w
    has_own_q = variable.proposal is not None or variable.is_infinite_interval
    # q* is |f|·p divided by the answer.
    has_optimal = scans and model.dimension == 1 and not (model.is_posterior or model.hides_exact)
    return Curves(
        x=x,
        f=heights,
        p=np.where(log_p > -np.inf, 1.0, 0.0) if variable.is_interval else np.exp(log_p),
        q=np.exp(log_q),
        term=sign * np.exp(log_term),
        left_out=(log_q == -np.inf) & matters,
        log_target=np.where(log_p > -np.inf, log_weighted, log_p),
        log_typed_area=model.log_typed_area,
        optimal=_optimal(target, x) if has_optimal else None,
        discrete=variable.discrete,
        is_interval=variable.is_interval,
        proposed=variable.proposal is not None,
        has_own_q=has_own_q and not by_chains,
        weighted=model.is_posterior,
        marginal=not (varies or sampled.sampler.joint or target.sampler.joint),
        support=sampled.support,
        slices=sampled.quantiles(np.arange(1, SLICES) / SLICES),
    )


@quiet
def prior_curves_of(prior: Model, coordinate: int) -> Curves:
    """Return the curves of a model's prior. Observations are left out, as they may be many."""
    curves = curves_of(prior, coordinate, scans=False)
    is_flat = curves.is_interval and not np.isfinite(curves.support).all()
    marginal = curves.marginal and not is_flat
    return replace(
        curves, weighted=True, is_prior=True, has_own_q=curves.proposed, marginal=marginal
    )


def _optimal(target: Section, x: Array) -> Array | None:
    """Return the density of the optimal proposal, |f|·p normalised."""
    log = target.log_contribution(x)[1]
    log_masses = log if target.variable.discrete else target.scanned.log_masses
    log_area = np.logaddexp.reduce(log_masses)
    return np.exp(log - log_area) if np.isfinite(log_area) else None


def _grid(sampled: Section, target: Section, scans: bool) -> Array:
    """Return points that cover p, q and f·p, each in detail however narrow it is."""
    ranges = []
    for section in (sampled, target):
        finite = np.isfinite(section.support).all() and section.variable.is_interval
        ranges.append(section.support if finite else bulk(section.quantiles(np.array(_LEVELS)), 4))
    model = target.model.normaliser if target.model.is_posterior else target.model
    along = target if model is target.model else replace(target, model=model)
    if scans and model.dimension <= 3 and (found := along.scanned).found:
        ranges.append(bulk(found.quantiles(_LEVELS), whisker=4))
        if model.is_posterior and model.dimension == 1:
            ranges = _around_posterior(ranges)
    whole = min(low for low, _ in ranges), max(high for _, high in ranges)
    # A mere sliver at an end is a pole, whose values would dwarf all the rest.
    edge = 1e-4 * (whole[1] - whole[0])
    start, end = whole[0] + edge, whole[1] - edge
    ranges = [(low, high) for low, high in ranges if high > start and low < end]
    x = np.concatenate([np.linspace(*whole, 401), *(np.linspace(*r, 101) for r in ranges)])
    return np.unique(x)


def _around_posterior(ranges: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """Return the ranges cut to near the last, the posterior's, so that a prior cannot dwarf it."""
    low, high = ranges[-1]
    ends = low - 2 * (high - low), high + 2 * (high - low)
    return [(float(np.clip(start, *ends)), float(np.clip(end, *ends))) for start, end in ranges]


def _values(sampled: Section, target: Section) -> Array:
    """Return the values of a discrete variable that are worth drawing."""
    tail = 10.0 ** -np.arange(2, 5, 0.1)
    levels = np.concatenate([tail, np.linspace(0.01, 0.99, 197), 1 - tail])
    return np.unique(np.concatenate([sampled.quantiles(levels), target.quantiles(levels)]))
