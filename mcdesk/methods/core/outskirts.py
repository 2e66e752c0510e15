"""Fixed points that reach much further out than a run's do, with weights to undo that.

They are standard normal in each coordinate, but some are stretched: in all coordinates, or in one.
They come in opposite pairs, so that what is odd cancels. They do not count in the budget.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from mcdesk.arrays import Array
from mcdesk.methods.core.batch import Integral
from mcdesk.methods.core.cube import CubePoints, from_normal

LUCKY = 4  # the largest terms on each side, which are left out so that no one point decides
_MOST_PAIRS, _MOST_NUMBERS, _NANOSECONDS = 1024, 2**16, 10**7  # of one ring
_ALONG_ONE = 4.0


class Ring(NamedTuple):
    points: CubePoints
    log_share: Array  # of the whole probability that each point stands for


@lru_cache(maxsize=4)
def rings(integral: Integral) -> list[Ring]:
    """From the typical points outwards. Each has a spare coordinate, for a dart."""
    d, rng = integral.dimension, np.random.default_rng(0)
    pairs = min(_MOST_PAIRS, _MOST_NUMBERS // integral.width + 1, _NANOSECONDS // integral.cost + 1)
    # In many dimensions, a slight stretch of all coordinates already goes far.
    stretches = (1.0, 1 + 1 / math.sqrt(d), 1 + 2.2 / math.sqrt(d))
    one = np.where(np.arange(d)[:, None] == np.arange(pairs) * d // pairs, _ALONG_ONE, 1.0)
    made = []
    for stretch in (*stretches, one):
        slices = rng.permuted(np.tile(np.arange(pairs), (d, 1)), axis=1)
        z = stretch * scipy.special.ndtri((slices + rng.random((d, pairs))) / pairs)
        logs = [_log_ratios(z, each).sum(axis=0) for each in stretches]
        logs.append(np.logaddexp.reduce(_log_ratios(z, _ALONG_ONE)) - math.log(d))
        log_share = -np.logaddexp.reduce(logs) - math.log(2 * pairs)
        z = np.vstack([z, rng.standard_normal(pairs)])
        made.append(Ring(CubePoints(from_normal(np.hstack([z, -z]))), np.tile(log_share, 2)))
    return made


def sure_sum(parts: Array) -> float:
    """Of what a probe's points stand for, without the lucky ones."""
    return float(parts[np.argsort(np.abs(parts))[:-LUCKY]].sum())


def _log_ratios(z: Array, stretch: float) -> Array:
    """Of the stretched density to the standard one, for each coordinate."""
    return np.asarray(z * z * (1 - stretch**-2) / 2 - math.log(stretch))
