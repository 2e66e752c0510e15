"""Plain sampling from data: each row is a draw, once."""

from dataclasses import dataclass

import numpy as np

from mcdesk.arrays import Array, Shape
from mcdesk.distributions.base import Distribution
from mcdesk.distributions.rows import Rows
from mcdesk.methods.core.batch import Points
from mcdesk.methods.core.independent import Independent, IndependentPoints
from mcdesk.methods.core.seeds import Seeds


@dataclass(frozen=True)
class _RowPoints(IndependentPoints):
    start: int

    def draw(self, distribution: Distribution, coordinate: int, shape: Shape) -> Array:
        if not isinstance(distribution, Rows):
            return super().draw(distribution, coordinate, shape)
        # A block is drawn whole. What lies past the last row is never used.
        return distribution.shuffled.take(self.start + np.arange(self.count), mode="clip")


@dataclass(frozen=True)
class EachRow(Independent):
    rows: int

    def units_within(self, budget: int) -> int:
        return min(budget, self.rows)

    def points(self, seeds: Seeds, start: int, units: int) -> Points:
        return _RowPoints(seeds.block(start), units, start)
