"""What the plot of the largest terms is given."""

import math
from typing import NamedTuple

import numpy as np

from mcdesk.arrays import Array, quiet
from mcdesk.diagnostics.far_terms import probe_of
from mcdesk.methods.core.outskirts import LUCKY
from mcdesk.methods.core.pipeline import Pipeline
from mcdesk.problem.model import Model
from mcdesk.summaries.tails import Tails
from mcdesk.summaries.tally import Tally

_FURTHER = 1e4  # times the run's own reach
_SHOWN = 150


class TailPicture(NamedTuple):
    """Each has two rows: once in how many points a term is met, and its size. Rarest first."""

    seen: Array
    far: Array  # by the probe


@quiet
def tail_picture(model: Model, pipeline: Pipeline, tally: Tally, tails: Tails) -> TailPicture:
    """Of the side that reaches further. Under a weight, terms are over the mean weight."""
    probe, count, pictures = probe_of(model, pipeline), tally.count, []
    log_mean = tally.weights.log_sum - math.log(count)
    for side, rising in enumerate(tails.sides):
        most = min(len(rising), count // 5 + 1)
        ranks = np.unique(np.geomspace(1, max(most, 1), _SHOWN).round().astype(int))[:most]
        seen, far = np.array([count / ranks, rising[-ranks]]), np.zeros((2, 0))
        if probe:
            rarities = np.geomspace(_FURTHER * count, count / max(most, 1), _SHOWN)
            places = np.searchsorted(probe.sides[side].chances, 1 / rarities)
            sizes = probe.sides[side].sizes.take(places, mode="clip")
            far = np.array([rarities, sizes])[:, places >= LUCKY]
        lowest = seen[1].min(initial=np.inf)
        reach = np.append(seen[1], far[1]).max(initial=-np.inf) - (0 if tails.in_logs else lowest)
        for part in (seen, far):
            part[1] = np.exp(part[1] - log_mean) if tails.in_logs else part[1] - min(lowest, 0)
        pictures.append((reach, TailPicture(*(part[:, part[1] > 0] for part in (seen, far)))))
    return max(pictures, key=lambda each: each[0])[1]
