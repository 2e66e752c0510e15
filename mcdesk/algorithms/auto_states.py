"""Auto's choice for states that are observed step by step.

    unknown parameters                        metropolis+particle-filter, if the points are enough
    trial filters keep their weights, and     particle-filter
    agree about the likelihood
    they do not, but the data are normal      ensemble-kalman

Any other such model is a posterior like the rest, with its path as one vector.
"""

import numpy as np

from mcdesk.algorithms.algorithm import Adaptation, Pilot
from mcdesk.algorithms.filters.filters import watched
from mcdesk.algorithms.filters.methods import unfit_for_ensemble, unfit_for_filters
from mcdesk.algorithms.filters.particle_filter import ParticleFilter
from mcdesk.algorithms.filters.sizes import pilot_size, usual_particles
from mcdesk.algorithms.method import Adapted, Setup
from mcdesk.algorithms.seeds import Seeds
from mcdesk.arrays import quiet
from mcdesk.estimands.filters import FilterRuns
from mcdesk.model.statement import MOST_DIMENSIONS
from mcdesk.model.states.linear import is_linear_normal
from mcdesk.model.unconstrained import Unconstrained

_TRIAL_FILTERS, _SMALLEST_TRIAL = 8, 16  # the latter in particles
_NOISY, _HOPELESS, _WINDOW = 2, 9, 50  # variances of the log-likelihood of so many steps
_LOW, _COLLAPSED, _FEWEST_EFFECTIVE = 0.05, 0.02, 3  # effective sample sizes: two shares, a count
_FILTERS_FOR_CHAINS, _MOST_PARAMETERS = 4000, 6  # each filter needs about a particle for each step


def choose(setup: Setup, pilot: Pilot, seeds: Seeds) -> Adaptation[Adapted | None]:
    """Return the methods to go on with; None if no filter suits the model."""
    model, space = setup.model, setup.model.states
    if not (space and space.observations) or unfit_for_filters(model):
        return None
    if all(line.holds.sum() == 1 for line in space.random_lines) and space.steps > 1:
        return None  # only its start is random, so a filter's particles could never spread again
    if space.parameters or model.infinite:
        return _with_parameters(setup) if space.parameters else None
    size = max(pilot_size(setup) // 4, _SMALLEST_TRIAL)
    if _TRIAL_FILTERS * size > setup.planned // 8 or unfit_for_ensemble(model):
        return Adapted.by_auto("particle-filter", "states")
    rng = seeds.in_round(6).shared()
    runs = yield from watched(ParticleFilter(), _TRIAL_FILTERS, size, pilot, rng, setup.confidence)
    observed = np.any([line.holds[space.starts :] for line in space.observations], axis=0)
    shares, noise = runs.ess[:, observed].mean(axis=0) / size, _noise(runs)
    if is_linear_normal(model) and (shares.min() < _LOW or noise > _NOISY):
        return Adapted.by_auto("ensemble-kalman", "linear-normal")
    # Any other ensemble is biased, so it is taken only if the run's larger filters would fail too.
    is_collapsed = np.median(shares) < max(_COLLAPSED, _FEWEST_EFFECTIVE / size)
    if is_collapsed or noise * size / usual_particles(setup.planned) > _HOPELESS:
        return Adapted.by_auto("ensemble-kalman", "collapse")
    return Adapted.by_auto("particle-filter", "states")


@quiet
def _noise(runs: FilterRuns) -> float:
    """Return the largest variance, between the filters, of the log-likelihood of some steps."""
    windows = np.add.reduceat(runs.increments, np.arange(0, runs.increments.shape[1], _WINDOW), 1)
    return float(np.nan_to_num(windows.var(axis=0, ddof=1), nan=np.inf).max())


def _with_parameters(setup: Setup) -> Adapted | None:
    model = setup.model
    assert model.states
    if model.dimension > MOST_DIMENSIONS:
        return Adapted.by_auto("particle-filter", "states")
    is_small = model.without_states.dimension <= _MOST_PARAMETERS
    is_affordable = (setup.budget or np.inf) >= _FILTERS_FOR_CHAINS * max(model.states.steps, 32)
    if (is_small and is_affordable) or not Unconstrained.of(model).density(model).has_gradient:
        empty = dict.fromkeys(
            ("evidence", "evidence_std_error", "log_evidence", "log_evidence_std_error")
        )
        return Adapted.by_auto("metropolis+particle-filter", "parameters").with_details(**empty)
    return None
