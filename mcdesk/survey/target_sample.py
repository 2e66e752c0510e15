"""Draws of the target with their outputs, for a run whose own points come from a user's proposal.

Such a proposal is made for one mean. It may leave out most of the target, or weigh it unevenly.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from mcdesk.arrays import Array, quiet
from mcdesk.errors import ProblemError
from mcdesk.model.draws import MOST_DRAWS, Draws
from mcdesk.model.model import Model, fixed_points
from mcdesk.survey.survey import finding

_LEAST_GAIN = 4  # in the variance, for terms to be centred


class TargetSample(NamedTuple):
    """Independent draws of the target."""

    draws: Draws
    outputs: Array  # a row for each
    centres: dict[int, float]  # by place, the medians of the outputs that gain from `Centred`


@finding(most=MOST_DRAWS, share=1 / 4, otherwise=None)
def target_sample(model: Model, budget: int) -> TargetSample | None:
    """Return the sample, if the model has a proposal and outputs with a distribution."""
    if budget and model.proposed and model.outputs and not (model.weight or model.is_integral):
        with suppress(ProblemError):  # the model need be defined only where the proposal goes
            draws = model.draw(fixed_points(model, budget))
            outputs, weights = model.outputs_at(draws), model.as_proposed(draws).weight
            centres = {
                place: centre
                for place, (output, y) in enumerate(zip(model.outputs, outputs, strict=True))
                if not output.is_condition and _gains(y, centre := float(np.median(y)), weights)
            }
            return TargetSample(draws, outputs, centres)
    return None


@quiet
def _gains(y: Array, centre: float, weights: Array | float) -> bool:
    """Return whether w·(y - c) varies much less than w·y does, under the proposal.

    That variance is the target's mean of (w·y - μ)²/w. It is no number where the proposal has a
    gap, so terms that would be biased by the centre never get it.
    """
    rows = np.array([y / centre, y / centre - 1])
    gaps = weights * rows - rows.mean(axis=1, keepdims=True)
    plain, centred = np.mean(gaps**2 / weights, axis=1)
    return bool(_LEAST_GAIN * centred < plain)
