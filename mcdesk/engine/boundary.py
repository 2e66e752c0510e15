"""The curve at which an integrand of two variables jumps between its two values."""

import numpy as np
import scipy

from mcdesk.arrays import Array, quiet
from mcdesk.errors import ProblemError
from mcdesk.model.draws import Draws
from mcdesk.model.model import Model
from mcdesk.model.points import CubePoints

_SIDE, _HALVINGS = 64, 8
_FARTHEST = 7.0  # normal scores


@quiet
def boundary_of(model: Model) -> Array | None:
    """Return its segments, with shape (2, segments, 2): the coordinate first, and the end last.

    It is found by marching squares on a grid of quantiles, with bisection along each edge.
    None is for any other problem, or if the grid finds no jump.
    """
    if model.dimension != 2 or model.rows or any(each.discrete for each in model.variables):
        return None
    try:
        return _segments(model)
    except ProblemError:  # a formula is undefined further out than a run would go
        return None


def _segments(model: Model) -> Array | None:
    def draws_at(u: Array) -> Draws:
        return model.draw(CubePoints(u), from_proposal=False)

    # Even levels suit a bounded variable, and normal scores reach the tails of any other.
    tail = scipy.special.ndtr(np.linspace(-_FARTHEST, -2, _SIDE // 4, endpoint=False))
    levels = np.sort([*tail, *np.linspace(0, 1, _SIDE + 1)[1:-1], *(1 - tail)])
    grid = np.array(np.meshgrid(levels, levels, indexing="ij"))
    if len(np.unique(model.integrand_at(draws_at(grid[:, ::8, ::8].reshape(2, -1))))) > 2:
        return None  # as most integrands do, at a small part of the cost
    f = model.integrand_at(draws_at(grid.reshape(2, -1))).reshape(grid.shape[1:])
    if len(values := np.unique(f)) != 2:
        return None
    # The four corners of each square in turn, so that each edge goes from one to the next.
    ends = slice(None, -1), slice(1, None)
    corners = [(..., ends[i], ends[j]) for i, j in ((0, 0), (1, 0), (1, 1), (0, 1))]
    start = np.stack([grid[corner] for corner in corners], axis=-1)
    is_high = np.stack([f[corner] == values[1] for corner in corners], axis=-1)
    crosses = is_high != np.roll(is_high, -1, axis=-1)  # an even number of a square's edges
    near, far = start[:, crosses], np.roll(start, -1, axis=-1)[:, crosses]
    for _ in range(_HALVINGS):
        middle = near / 2 + far / 2
        is_alike = (model.integrand_at(draws_at(middle)) == values[1]) == is_high[crosses]
        near, far = np.where(is_alike, middle, near), np.where(is_alike, far, middle)
    return np.array(draws_at(near).coordinates(2)).reshape(2, -1, 2)
