"""What is lost where a warp crowds its points against the faces of the cube.

They stop at a rim, and what lies beyond is taken to be as it is there. That matters only for an
integrand that is still growing. The probe does not count in the budget.
"""

from functools import lru_cache

import numpy as np

from mcdesk.arrays import quiet
from mcdesk.errors import ProblemError
from mcdesk.methods.batch import Batch, Integral
from mcdesk.methods.cube import CubePoints, held_levels
from mcdesk.methods.independent import probe_points
from mcdesk.methods.mean import Mean
from mcdesk.methods.warp import RIM, AxisWarp, Warped

_LEVELS = np.array([RIM, 8 * RIM, 64 * RIM, 1 - RIM, 1 - 8 * RIM, 1 - 64 * RIM])
_MOST_COORDINATES = 32


@lru_cache(maxsize=16)
@quiet
def rim_error(integral: Integral, warp: AxisWarp) -> float | None:
    """Its size, to stand as a standard error. None if the integrand is undefined so far out."""
    held, slopes = warp.bend(held_levels(integral.dimension)[:, None])
    coordinates = np.repeat(np.arange(min(integral.dimension, _MOST_COORDINATES)), len(_LEVELS))
    u = np.tile(held, len(coordinates))
    u[coordinates, np.arange(len(coordinates))] = np.resize(_LEVELS, len(coordinates))
    of_others = np.log(slopes).sum() - np.log(slopes[coordinates, 0])
    try:
        terms = (batch := Warped(CubePoints(u), of_others).batch(integral)).terms
        if integral.weighted:
            typical = warp.apply(probe_points(integral)).batch(integral)
            scores, count = Mean(True).score(Batch.joined([typical, batch])), typical.draws.count
            terms = scores.linear(count)[0, count:] / abs(scores.weights[0][:count].mean())
    except ProblemError:
        return None
    outer, inner = np.abs(np.diff(RIM * terms.reshape(-1, 3))).T
    # If f grows as u^-a, the rim loses a / (1 - a) times what it keeps.
    power = np.clip(np.nan_to_num(np.log(outer / inner) / np.log(8)), 0.1, 0.99)
    return float(np.sum(outer / (1 - 8**-power) * power / (1 - power)))
