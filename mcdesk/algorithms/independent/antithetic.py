"""Antithetic variates: each point u of the unit cube is paired with its mirror image 1 - u.

    estimate = (1/N) Σ (f(uᵢ) + f(1 - uᵢ)), over N/2 pairs        variance = σ² (1 + ρ) / N

Here σ² is the variance of f, and ρ the correlation inside a pair. The standard error is from the
sd of the pairs' means (`Design.average`). See Hammersley and Morton (1956); Owen (2013), chapter 8.
"""

from dataclasses import dataclass, replace

import numpy as np

from mcdesk.algorithms.independent.sampler import PointDesign, Sampler
from mcdesk.algorithms.method import Method, Setup, Stage
from mcdesk.algorithms.seeds import Seeds
from mcdesk.distributions.base import open_uniform
from mcdesk.model.points import CubePoints, Points, inside


@dataclass(frozen=True)
class Pairs(PointDesign):
    """The design whose units are antithetic pairs."""

    dimension: int
    unit = 2

    def points(self, seeds: Seeds, start: int, units: int) -> Points:
        u = open_uniform(seeds.block(start), (self.dimension, units))
        return CubePoints(inside(np.stack([u, 1 - u], axis=-1).reshape(self.dimension, -1)))


def install(sampler: Sampler, setup: Setup) -> Sampler:
    design = Pairs(setup.model.dimension + sampler.extra_coordinate)
    return replace(sampler, design=design).with_overlay(joined=2)


METHOD = Method(
    name="antithetic",
    title="Antithetic pairs",
    explanation=(
        "Uses each uniform number U together with 1 − U. It reduces the variance if f only rises "
        "or only falls, and doubles it if f is symmetric."
    ),
    stages=(Stage.POINTS,),
    install=install,
    usually_compared=True,
)
