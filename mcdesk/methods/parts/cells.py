"""A grid of cells in the unit cube, and the order in which points visit them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mcdesk.arrays import Array
from mcdesk.summaries.groups import Labels

_PERIOD = 25_200  # most small totals divide it, so that shares such as 4:5:1 come out exactly
_IN_ORDER = 100


@dataclass(frozen=True)
class Cells:
    """The same `edges`, from 0 to 1, on each of `depth` leading coordinates."""

    edges: tuple[float, ...]
    depth: int

    @property
    def count(self) -> int:
        return int((len(self.edges) - 1) ** self.depth)

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        """The low and high corners, of shape (depth, count). The last coordinate runs fastest."""
        edges = np.array(self.edges)
        index = np.indices([len(edges) - 1] * self.depth).reshape(self.depth, -1)
        return edges[index], edges[index + 1]

    @cached_property
    def probabilities(self) -> Array:
        low, high = self.bounds
        return np.asarray(np.prod(high - low, axis=0))


def schedule(shares: Array) -> Labels:
    """The cell of each point, for one period.

    Every cell is visited twice at once, for its variance. From there on, any start of the
    schedule gives each cell its share, to within a point.
    """
    # Many cells take turns in a scattered order, so that any stretch of points covers the cube.
    turn = np.arange(len(shares)) * (0.618034 if len(shares) > _IN_ORDER else 1 / len(shares)) % 1
    if np.allclose(shares, shares[0], rtol=1e-9, atol=0):
        return np.argsort(turn, kind="stable")
    period = _PERIOD * math.ceil(16 * len(shares) / _PERIOD)
    visits = np.maximum(np.rint(period * shares / shares.sum()), 2).astype(np.intp)
    cell = np.repeat(np.arange(len(shares)), visits)
    visit = np.arange(len(cell)) - (np.cumsum(visits) - visits)[cell]
    due = np.where(visit < 2, visit - 2, (visit + 0.5) / visits[cell])
    return cell[np.lexsort((turn[cell], due))]
