"""Points with no structure, which a distribution's direct sampler may draw."""

from dataclasses import dataclass

import numpy as np

from mcdesk.arrays import Array, Shape
from mcdesk.distributions.base import Distribution
from mcdesk.methods.core.batch import Integral, Points
from mcdesk.methods.core.design import Design
from mcdesk.methods.core.seeds import Seeds


@dataclass(frozen=True)
class IndependentPoints:
    rng: np.random.Generator
    count: int

    def draw(self, distribution: Distribution, coordinate: int, shape: Shape) -> Array:
        values: Array = distribution.sample(self.rng, (*shape, self.count))
        return values


@dataclass(frozen=True)
class Independent(Design):
    independent = True

    def points(self, seeds: Seeds, start: int, units: int) -> Points:
        return IndependentPoints(seeds.block(start), units)


def probe_points(integral: Integral) -> Points:
    """The same few each time, for a look at a problem that no budget pays for."""
    return IndependentPoints(np.random.default_rng(0), min(4096, 2**19 // integral.width + 1))
