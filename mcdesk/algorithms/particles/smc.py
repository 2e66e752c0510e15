"""Sequential Monte Carlo: importance sampling in small steps, from the prior to the posterior.

The particles follow p·wᵝ while β rises from 0 to 1, by weighing, resampling and moving in turn
(tempering.py). They never have to cross from one mode to another, as their weights share them out.
The product of the mean weights estimates the evidence ∫ p·w.

One run chooses the temperatures and the moves (adaptation.py). The estimate comes from independent
runs that follow its choices (runs.py), and its error from the spread between them.
"""

from mcdesk.algorithms.algorithm import Algorithm, Overlay
from mcdesk.algorithms.independent.sampler import Independent, Sampler
from mcdesk.algorithms.method import Method, Setup
from mcdesk.algorithms.particles.runs import Runs
from mcdesk.estimands.mean import Known, Mean
from mcdesk.model.unconstrained import Unconstrained
from mcdesk.survey.posterior_modes import posterior_modes
from mcdesk.survey.precision import checked_rounding_error


def build(setup: Setup) -> Algorithm:
    model, rounding = setup.model, checked_rounding_error(setup.survey)
    mass = 1.0 if model.is_posterior else abs(model.volume)
    known = Known(model.event_value, False, mass, model.piecewise, rounding_error=rounding)
    if not model.is_posterior:  # the first particles already follow the target
        return Sampler(Independent(), Mean, known)
    found = posterior_modes(setup.survey, True)
    coordinates = found.coordinates if found else Unconstrained.of(model)
    modes, overlay = found.modes if found else (), Overlay(chains=True)
    return Runs(coordinates, known, setup.budget, setup.planned, modes, overlay=overlay)


METHOD = Method(
    name="smc",
    title="Tempered particles (SMC)",
    explanation=(
        "Sequential Monte Carlo takes many particles from the prior to the posterior in small "
        "steps: weight, resample, move. It gives the evidence, and the correct probability of each "
        "mode."
    ),
    build=build,
)
