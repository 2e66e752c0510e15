"""The survey's two samples from a proposal: a typical one, and an overdispersed one for its tails.

The overdispersed points are standard normal in each coordinate, but some are stretched: in all
coordinates, or in one. Importance weights undo that, so they measure probabilities far smaller
than a run can. They come in opposite pairs, so that an odd function cancels.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy

from mcdesk.arrays import Array
from mcdesk.errors import ProblemError
from mcdesk.model.draws import Batch
from mcdesk.model.model import Model, fixed_points
from mcdesk.model.points import CubePoints, from_normal
from mcdesk.model.proposal import Proposal
from mcdesk.survey.survey import finding

TRIMMED = 4  # the largest terms that are left out, so that no one point decides
_MOST_PAIRS, _MOST_COORDINATES, _MOST_NUMBERS, _NANOSECONDS = 1024, 2**16, 2**19, 10**7  # a layer
_ALONG_ONE = 4.0  # the stretch of a single coordinate


@finding(most=4096, share=1 / 8, otherwise=None)
def typical_sample(model: Model, budget: int, proposal: Proposal) -> Batch | None:
    """Return independent draws, evaluated. None if the model is undefined at one of them."""
    with suppress(ProblemError):  # which a run reports if it gets there
        draws = proposal.draw(model, fixed_points(model, budget or 1))
        return Batch.joined([model.evaluate(draws)], keeps_variables=True)
    return None


@dataclass(frozen=True, eq=False)
class TailSample:
    """The overdispersed points, evaluated."""

    batch: Batch
    probabilities: Array  # that each point stands for
    u: Array  # the points in the unit cube


@finding(most=8 * _MOST_PAIRS, share=0.6, otherwise=None)
def tail_sample(model: Model, budget: int, proposal: Proposal) -> TailSample | None:
    """Return the overdispersed sample. None if the model is undefined in every layer."""
    batches, logs, us = [], [], []
    for points, log_probabilities in overdispersed(model, budget):
        with suppress(ProblemError):  # so far out, a correct integrand may overflow
            batch = model.evaluate(proposal.draw(model, points))
            batches.append(replace(batch, darts=points.u[-1]))
            logs.append(log_probabilities)
            us.append(points.u)
    if not batches:
        return None
    batch = Batch.joined(batches, keeps_variables=True)
    return TailSample(batch, np.exp(np.concatenate(logs)), np.hstack(us))


class Layer(NamedTuple):
    """The overdispersed points of one stretch. They have an extra coordinate, for a dart."""

    points: CubePoints
    log_probabilities: Array


def overdispersed(model: Model, most: int) -> list[Layer]:
    """Return at `most` so many points, in four layers from the typical ones outwards."""
    d, rng = model.dimension, np.random.default_rng(0)
    in_memory = min(_MOST_COORDINATES // d, _MOST_NUMBERS // model.width)
    affordable = min(in_memory, _NANOSECONDS // model.cost)
    pairs = min(_MOST_PAIRS, affordable + 1, max(most // 8, 1))
    # In many dimensions, a slight stretch of all coordinates already goes far.
    stretches = (1.0, 1 + 1 / math.sqrt(d), 1 + 2.2 / math.sqrt(d))
    one = np.where(np.arange(d)[:, None] == np.arange(pairs) * d // pairs, _ALONG_ONE, 1.0)
    layers = []
    for stretch in (*stretches, one):
        slices = rng.permuted(np.tile(np.arange(pairs), (d, 1)), axis=1)
        z = stretch * scipy.special.ndtri((slices + rng.random((d, pairs))) / pairs)
        logs = [_log_ratios(z, each).sum(axis=0) for each in stretches]
        logs.append(np.logaddexp.reduce(_log_ratios(z, _ALONG_ONE)) - math.log(d))
        log_probability = -np.logaddexp.reduce(logs) - math.log(2 * pairs)
        z = np.vstack([z, rng.standard_normal(pairs)])
        points = CubePoints(from_normal(np.hstack([z, -z])))
        layers.append(Layer(points, np.tile(log_probability, 2)))
    return layers


def _log_ratios(z: Array, stretch: float) -> Array:
    """Return the log of the stretched density over the standard one, for each coordinate."""
    return np.asarray(z * z * (1 - stretch**-2) / 2 - math.log(stretch))


def trimmed_sum(parts: Array) -> float:
    """Return the sum without the few parts of the largest size."""
    return float(parts[np.argsort(np.abs(parts))[:-TRIMMED]].sum())
