"""A cache for what a sweep would compute from the same points at every value.

That is a mixture's transform, and the slow quantile functions of variables that do not change.
"""

import hashlib
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from mcdesk.algorithms.independent.cross_entropy import Mixture
from mcdesk.algorithms.independent.sobol import Sobol
from mcdesk.algorithms.seeds import Seeds
from mcdesk.arrays import Array, Shape
from mcdesk.distributions.base import Distribution, Family
from mcdesk.model.points import CubePoints, NormalPoints, Points
from mcdesk.model.proposal import Transformed

_MOST_BYTES = 2**26

_Value = TypeVar("_Value")


class PointCache:
    """The latest result for each array of points, in bounded memory."""

    def __init__(self) -> None:
        self._results: dict[Hashable, tuple[Hashable, Any]] = {}
        self._bytes = 0

    def result(self, points: Array, how: Hashable, compute: Callable[[], _Value]) -> _Value:
        """Return `compute()`, unless the last result for these points was made in the same way."""
        key = points.shape, hashlib.blake2b(points.tobytes()).digest()
        if key not in self._results:
            if self._bytes + points.nbytes > _MOST_BYTES:
                return compute()
            self._results[key], self._bytes = (how, compute()), self._bytes + points.nbytes
        elif self._results[key][0] != how:
            self._results[key] = how, compute()
        value: _Value = self._results[key][1]
        return value

    def drawn(self, rows: Array, distribution: Distribution, draw: Callable[[], Array]) -> Array:
        """Return a variable's values, from its rows of the points."""
        if not (isinstance(distribution, Family) and distribution.cost > Family.cost):
            return draw()
        parameters = tuple(np.asarray(each).tobytes() for each in distribution.arguments)
        return self.result(rows, (type(distribution), parameters), draw)


@dataclass(frozen=True)
class _CachedCube(CubePoints):
    cache: PointCache = field(kw_only=True)

    def draw(self, distribution: Distribution, coordinate: int, shape: Shape) -> Array:
        draw, rows = super().draw, _rows(self.u, coordinate, shape)
        return self.cache.drawn(rows, distribution, lambda: draw(distribution, coordinate, shape))


@dataclass(frozen=True)
class _CachedNormal(NormalPoints):
    cache: PointCache

    def draw(self, distribution: Distribution, coordinate: int, shape: Shape) -> Array:
        draw, rows = super().draw, _rows(self.z, coordinate, shape)
        return self.cache.drawn(rows, distribution, lambda: draw(distribution, coordinate, shape))


def _rows(points: Array, coordinate: int, shape: Shape) -> Array:
    return points[coordinate : coordinate + shape[0]] if shape else points[coordinate]


@dataclass(frozen=True)
class CachedSobol(Sobol):
    """Sobol points whose variables are kept."""

    cache: PointCache

    def points(self, seeds: Seeds, start: int, units: int) -> CubePoints:
        return _CachedCube(super().points(seeds, start, units).u, cache=self.cache)


@dataclass(frozen=True, eq=False)
class CachedMixture(Mixture):
    """A mixture whose points and variables are kept."""

    cache: PointCache = field(kw_only=True)

    def apply(self, points: Points) -> Transformed:
        apply = super().apply
        if not isinstance(points, CubePoints) or points.rng:
            return apply(points)
        moved = self.cache.result(points.u, self, lambda: apply(points))
        assert isinstance(moved.points, NormalPoints)
        return moved._replace(points=_CachedNormal(moved.points.z, self.cache))
