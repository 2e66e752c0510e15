"""The filters' entries in the Method menu, their options, and the models that they refuse."""

from collections.abc import Collection
from functools import partial

from mcdesk.algorithms.algorithm import Algorithm
from mcdesk.algorithms.filters.ensemble_kalman import EnsembleKalman
from mcdesk.algorithms.filters.filters import Filters
from mcdesk.algorithms.filters.particle_filter import NEVER, ParticleFilter
from mcdesk.algorithms.filters.pmmh_chains import ParticleChains
from mcdesk.algorithms.filters.sizes import NO_SMOOTHER
from mcdesk.algorithms.filters.smoothing import lacks_density
from mcdesk.algorithms.independent.sampler import Independent, Sampler
from mcdesk.algorithms.method import Method, Option, Setup
from mcdesk.algorithms.particles.resampling import SCHEMES
from mcdesk.errors import ProblemError, unknown
from mcdesk.estimands.mean import Known, Mean
from mcdesk.formula.numbers import read_between, read_whole
from mcdesk.model.model import Model
from mcdesk.model.proposal import Proposal
from mcdesk.model.states.linear import has_normal_noise

_SMOOTHERS = ("backward", "ancestral", NO_SMOOTHER)
_METHOD = "run.method"


def unfit_for_filters(model: Model) -> ProblemError | None:
    """Return the reason why no filter can run a model, if there is one."""
    if not (model.states and model.states.names):
        return ProblemError(
            "a filter needs states that step through time; add one, or use auto", _METHOD
        )
    if not model.path:
        remedy = "every state is a formula, so use auto or hmc"
        return ProblemError(f"a filter needs a random state; {remedy}", _METHOD)
    if model.weighs_whole_path:
        reason = "a filter takes the data step by step, but a weight or an observation uses a whole"
        return ProblemError(f'{reason} path; write it as in "y[t]", or use auto or hmc', _METHOD)
    return None


def unfit_for_ensemble(model: Model) -> ProblemError | None:
    """Return the reason why the ensemble Kalman filter cannot run a model that a filter can."""
    assert model.states
    other = "use particle-filter"
    if model.states.parameters or model.without_states.weight:
        remedy = "make each a state that keeps its value, or use metropolis+particle-filter"
        return ProblemError(f"ensemble-kalman cannot estimate variables; {remedy}", _METHOD)
    for line in model.states.observations:
        if not has_normal_noise(line):
            needs = "normal observations, whose spread does not depend on the states"
            return ProblemError(
                f"ensemble-kalman needs {needs}, but {line.name} is not one; {other}", _METHOD
            )
    for line in model.states.random_lines:
        if line.spec.discrete:
            reason = f"ensemble-kalman moves the states by any amount, but {line.name} is discrete"
            return ProblemError(f"{reason}; {other}", _METHOD)
    return None


def _particle_filter(setup: Setup) -> Algorithm:
    model, options = setup.model, setup.options
    if error := unfit_for_filters(model):
        raise error
    assert model.states
    is_guided = "importance" in setup.methods
    if is_guided and (own := [v for v in model.without_states.variables if v.proposal]):
        reason = (
            f"a filter takes proposals for states, but {own[0].name} is a variable; remove this"
        )
        raise ProblemError(reason, f"proposal.{own[0].name}")
    settings = {key: options[key] for key in ("resampling", "resample_below") if key in options}
    filter = ParticleFilter(**settings, is_guided=is_guided)
    if "metropolis" in setup.methods:
        return ParticleChains.begun(filter, setup)
    _check_prior(model)
    if not model.is_posterior:
        return _paths(model, is_guided)
    fault = lacks_density(model.states)
    reason = f'the backward smoother needs a transition density, but {fault}; use "ancestral"'
    return Filters.of(filter, {"backward": reason * bool(fault), "ancestral": ""}, setup)


def _ensemble_kalman(setup: Setup) -> Algorithm:
    if error := unfit_for_filters(setup.model) or unfit_for_ensemble(setup.model):
        raise error
    _check_prior(setup.model)
    if not setup.model.is_posterior:
        return _paths(setup.model, False)
    reason = 'an ensemble is never resampled, so it has no ancestors to follow; use "backward"'
    filter = EnsembleKalman(setup.options.get("inflation", 1.0))
    return Filters.of(filter, {"backward": "", "ancestral": reason}, setup)


def _check_prior(model: Model) -> None:
    if model.infinite:
        reason = (
            f"the particles start from the target, but {model.infinite[0].name} has an infinite"
        )
        remedy = "give it a distribution, or use metropolis+particle-filter"
        raise ProblemError(f"{reason} interval; {remedy}", _METHOD)


def _paths(model: Model, is_guided: bool) -> Sampler:
    """Return the algorithm for a model without data, where nothing is weighed or resampled."""
    known = Known(model.event_value, is_guided, abs(model.volume), model.piecewise)
    return Sampler(Independent(), Mean, known, proposal=Proposal(given=is_guided))


def _read_choice(kind: str, choices: Collection[str], value: object) -> str:
    if (word := str(value).strip().lower()) not in choices:
        raise ProblemError(unknown(kind, str(value), choices))
    return word


_PARTICLES = Option(
    "particles",
    "The number of particles in each filter. The number of points then decides how many filters "
    "run.",
    "automatic",
    partial(read_whole, 2, highest=2**24),
    ("50", "1000", "10000"),
)
_SMOOTHER = Option(
    "smoother",
    "How the states are found from all the data, including later observations. With none, little "
    "memory is used.",
    "backward, if the model allows it",
    partial(_read_choice, "smoother", _SMOOTHERS),
    _SMOOTHERS,
)
_RESAMPLING = Option(
    "resampling",
    "How the particles are copied in proportion to their weights.",
    "systematic",
    partial(_read_choice, "resampling", (*SCHEMES, NEVER)),
    (*SCHEMES, NEVER),
)
_RESAMPLE_BELOW = Option(
    "resample_below",
    "The filter resamples when its effective sample size is below this proportion of its "
    "particles.",
    "0.5",
    partial(read_between, 0, 1, example="0.5"),
    ("0.1", "0.5", "1"),
)
_INFLATION = Option(
    "inflation",
    "The ensemble's spread is multiplied by this factor before each observation. A small ensemble "
    "needs a factor above 1.",
    "1",
    partial(read_between, 1, 10, example="1.05"),
    ("1", "1.02", "1.1"),
)

PARTICLE_FILTER = Method(
    name="particle-filter",
    title="Particle filter",
    explanation=(
        "Estimates the states with weighted particles: predict, weight, resample. Combine it with "
        "importance sampling to use a proposal, or with Metropolis to estimate parameters."
    ),
    build=_particle_filter,
    options=(_PARTICLES, _RESAMPLING, _RESAMPLE_BELOW, _SMOOTHER),
    partners=("importance", "metropolis"),
    needs_states=True,
)
ENSEMBLE_KALMAN = Method(
    name="ensemble-kalman",
    title="Ensemble Kalman filter",
    explanation=(
        "Moves the particles towards each observation, and uses no weights. It works with many "
        "states, but is exact only if the model is linear and normal."
    ),
    build=_ensemble_kalman,
    options=(_PARTICLES, _INFLATION, _SMOOTHER),
    needs_states=True,
)
