"""The registry: every method, which of them combine, and the algorithm that they make."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import combinations

import numpy as np

from mcdesk.algorithms import auto
from mcdesk.algorithms.algorithm import Adaptation, Algorithm, Pilot
from mcdesk.algorithms.chains import gibbs, hmc, langevin, metropolis
from mcdesk.algorithms.filters import methods as filters
from mcdesk.algorithms.independent import (
    antithetic,
    control_variates,
    cross_entropy,
    hit_or_miss,
    importance,
    laplace,
    latin_hypercube,
    lattice,
    plain,
    rejection,
    rotation,
    simplex,
    smoothing,
    sobol,
    stratified,
    vegas,
)
from mcdesk.algorithms.independent.sampler import EachRow, Estimator, Independent, Sampler
from mcdesk.algorithms.method import Adapted, Method, Setup, Stage
from mcdesk.algorithms.particles import smc
from mcdesk.algorithms.seeds import Seeds
from mcdesk.arrays import Array, quiet
from mcdesk.errors import ProblemError, unknown
from mcdesk.estimands.mean import Known, Mean, OuterQuantiles, WeightedMean
from mcdesk.model.draws import Draws
from mcdesk.model.model import Model
from mcdesk.model.proposal import CoordinateTransform
from mcdesk.survey.precision import checked_rounding_error
from mcdesk.survey.samples import tail_sample, typical_sample
from mcdesk.survey.smoothness import boundary_error, jumps_of, rounding_error
from mcdesk.survey.survey import Survey
from mcdesk.survey.target_sample import target_sample

FOR_POSTERIORS, FOR_STATES = "For posteriors", "For states in time"
# The methods in the order of the menu, under its headings.
MENU = {
    "": (
        plain.METHOD,
        auto.METHOD,
    ),
    "Drawing from another distribution": (
        hit_or_miss.METHOD,
        rejection.METHOD,
        importance.METHOD,
    ),
    "Variance reduction by correlation": (
        control_variates.METHOD,
        antithetic.METHOD,
        simplex.METHOD,
    ),
    "Strata and quasi-Monte Carlo": (
        stratified.METHOD,
        latin_hypercube.METHOD,
        sobol.METHOD,
        lattice.METHOD,
    ),
    "Adaptive methods": (
        vegas.METHOD,
        cross_entropy.METHOD,
        smoothing.METHOD,
        rotation.METHOD,
    ),
    FOR_POSTERIORS: (
        laplace.METHOD,
        metropolis.METHOD,
        gibbs.METHOD,
        langevin.METHOD,
        hmc.METHOD,
        smc.METHOD,
    ),
    FOR_STATES: (
        filters.PARTICLE_FILTER,
        filters.ENSEMBLE_KALMAN,
    ),
}
_IN_MENU_ORDER = [method for group in MENU.values() for method in group]

METHODS = {method.name: method for method in _IN_MENU_ORDER}
# Those that any problem can have. The filters need states.
GENERAL_METHODS = {name: method for name, method in METHODS.items() if not method.needs_states}
OPTIONS = {option.name: option for method in _IN_MENU_ORDER for option in method.options}

# What gains are measured against; the one that chooses; the best that needs no more from the user.
BASELINE, AUTOMATIC, EVENEST = plain.METHOD, auto.METHOD, sobol.METHOD


@lru_cache(maxsize=256)
def methods_named(names: str) -> tuple[Method, ...]:
    """Return the methods of a text such as "importance+sobol": at most one for each stage."""
    methods = []
    for name in names.split("+"):
        if (method := METHODS.get(name.strip().lower())) is None:
            raise ProblemError(unknown("method", name.strip(), METHODS))
        methods.append(method)
    for one, other in combinations(methods, 2):
        if clash := _clash(one, other, methods):
            raise ProblemError(f"{one.name} and {other.name} {clash}; keep one")
    return tuple(methods)


def _clash(one: Method, other: Method, every: Sequence[Method]) -> str | None:
    """Return why two of some methods do not combine, if they do not."""
    pair = {one.name, other.name}
    if len(pair) == 2 and any(pair <= {each.name, *each.partners} for each in every):
        return None
    if (one.transforms and other.bounds_terms) or (other.transforms and one.bounds_terms):
        return (
            "cannot be combined, because the box is only valid for points that are not transformed"
        )
    if own := next((each for each in (one, other) if each.build), None):
        return f"cannot be combined, because {own.name} makes its own points"
    shared = [stage for stage in one.stages if stage in other.stages]
    return f"both decide {shared[0].value}" if shared else None


def partners(chosen: Iterable[Method]) -> list[Method]:
    """Return the methods that can join the chosen ones, and would change anything."""
    chosen = list(chosen)
    named = {name for method in chosen for name in method.partners}
    others = (m for m in _IN_MENU_ORDER if len(m.stages) < len(Stage) or m.name in named)
    others = (method for method in others if method is not BASELINE)
    return [method for method in others if not any(_clash(method, own, chosen) for own in chosen)]


def with_method(chosen: Iterable[Method], new: Method) -> str:
    """Return the names of the new method, and of the chosen ones that can stay beside it."""
    chosen = list(chosen)
    if any(new.name in method.partners for method in chosen) and new not in chosen:
        return "+".join(method.name for method in (*chosen, new))
    kept = [method for method in chosen if method in partners([new]) and not method.build]
    return "+".join(method.name for method in (new, *kept))


def user_of(table: str) -> Method:
    """Return the method that reads this table and replaces the fewest stages."""
    users = (method for method in _IN_MENU_ORDER if method.needs == table)
    return min(users, key=lambda method: len(method.stages))


@lru_cache(maxsize=256)
def uses(names: str) -> frozenset[str]:
    """Return the tables and options that these methods read."""
    methods = methods_named(names)
    options = {option.name for method in methods for option in method.options}
    return frozenset(options | {table for m in methods for table in (m.needs, m.may_use) if table})


def needs_maps(names: str, model: Model) -> bool:
    """Return whether these methods draw infinite intervals from maps, which are costly to fit."""
    return all(method.needs_maps(model) and not method.build for method in methods_named(names))


def assemble(names: str, setup: Setup, adapted: Adapted | None = None) -> Algorithm:
    """Return the algorithm of these methods. If it `is_adapting`, see `begin_adaptation`."""
    chosen = methods_named(adapted.methods or names if adapted else names)
    methods = sorted(chosen, key=lambda method: list(Stage).index(method.stages[0]))
    setup = replace(setup, methods=tuple(method.name for method in methods))
    builders = (each.build for each in sorted(methods, key=lambda each: not each.partners))
    build = next(filter(None, builders), None)
    algorithm = build(setup) if build else _combined(methods, setup, adapted)
    if adapted:
        algorithm = replace(
            algorithm, adaptation_cost=setup.adaptation_cost, adapted=adapted.details
        )
    design = algorithm.estimand.design
    if setup.budget and setup.budget < (unit := design.evaluations(design.unit)):
        reason = f"{names} takes {unit:,} points at a time, got {setup.budget:,}; allow more points"
        raise ProblemError(reason, "run.samples")
    return algorithm


def begin_adaptation(
    names: str, algorithm: Algorithm, setup: Setup, seeds: Seeds
) -> tuple[Pilot, Adaptation[Algorithm]]:
    """Return the work that comes before the estimate, not yet started, and its progress."""
    piece = algorithm.block_size(setup.model, 0, is_cut=True) * algorithm.estimand.design.unit
    is_adaptive = any(method.adapt for method in methods_named(names))
    pilot = Pilot(setup.model, piece, setup.far_levels, in_rounds=is_adaptive)
    return pilot, _adapt(names, algorithm, setup, pilot, seeds)


def _adapt(
    names: str, algorithm: Algorithm, setup: Setup, pilot: Pilot, seeds: Seeds
) -> Adaptation[Algorithm]:
    """Do a method's adaptation, and then the algorithm's own pilot run or warm-up."""
    for method in methods_named(names):
        if method.adapt:
            try:
                adapted = yield from method.adapt(setup, pilot, seeds)
            except TimeoutError:
                adapted = Adapted(pilot.transform)
            adapted = replace(adapted, centres=pilot.centres)
            algorithm = assemble(names, setup.after(pilot.evaluations), adapted)
    return (yield from algorithm.adapt(pilot, seeds)) if algorithm.is_adapting else algorithm


def _combined(methods: Sequence[Method], setup: Setup, adapted: Adapted | None = None) -> Sampler:
    """Return the plain sampler with each method installed, in the order of their stages."""
    model = setup.model
    known = Known(model.event_value, model.proposed, abs(model.volume), model.piecewise)
    sampler = Sampler(Independent(), WeightedMean if model.is_posterior else Mean, known)
    sampler = sampler.with_overlay(sized=model.is_posterior)
    if adapted and adapted.transform:
        sampler = sampler.with_transform(adapted.transform)
    for method in methods:
        sampler = method.install(sampler, setup) if method.install else sampler
    if centres := _centres(sampler, setup.survey, adapted):
        sampler = replace(sampler, centres=centres)
        sampler = sampler if model.has_integrand else sampler.centred(0)
    if model.rows:
        sampler = replace(sampler, design=EachRow(model.rows))
    if not adapted and any(method.adapt for method in methods):
        return replace(sampler, pilot_size=0, fits=(), adapts_for=(setup.budget, setup.expected))
    points = sampler.pilot_size - sampler.pilot_size % sampler.design.unit
    sampler = replace(sampler, pilot_size=points, fits=sampler.fits if points else ())
    return replace(sampler, known=_surveyed(sampler, setup.survey))


def _centres(sampler: Sampler, survey: Survey, adapted: Adapted | None) -> Mapping[int, float]:
    """Return the centres of the outputs' terms, which only reweighted points need."""
    if sampler.proposal.given:
        return sample.centres if (sample := target_sample(survey)) else {}
    transform = sampler.proposal.transform
    return adapted.centres if adapted and transform and transform.reweights else {}


def with_findings(algorithm: Algorithm, survey: Survey) -> Algorithm:
    """Return an output's algorithm, with what the survey of that output finds of its terms."""
    if isinstance(algorithm, Sampler):
        return replace(algorithm, known=_surveyed(algorithm, survey))
    return algorithm


@quiet
def _surveyed(sampler: Sampler, survey: Survey) -> Known:
    """Return what is known of the terms, with the findings that the run's points might not show."""
    known = replace(sampler.known, rounding_error=checked_rounding_error(survey))
    proposal = sampler.proposal
    if sampler.design.even:
        # Without its design, so that runs of any length share the finding.
        averaged = replace(sampler, design=Independent(), adaptation_cost=0, pilot_size=0)
        known = replace(known, jumps=jumps_of(survey, averaged))
        is_plain = sampler.kind is Mean and sampler.estimator == Estimator()
        if is_plain and (far := tail_sample(survey, proposal)):
            known = replace(known, outer=OuterQuantiles.of(far.batch.terms, far.probabilities))
    if isinstance(transform := proposal.transform, CoordinateTransform):
        # A transform goes so near a limit that the variable itself loses digits there.
        lost = (boundary_error(survey, transform) or 0.0) + rounding_error(survey, transform)
        known = replace(known, boundary_error=lost)
    if survey.model.is_posterior and (typical := typical_sample(survey, proposal)):
        known = replace(known, centre=_weighted_mean(typical.draws, typical.terms))
    return known


@quiet
def _weighted_mean(draws: Draws, values: Array) -> float:
    weights = draws.relative_weights[0]
    return float(np.nan_to_num(weights / weights.sum() @ np.where(weights, values, 0)))
