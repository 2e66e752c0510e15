"""Plain Monte Carlo: E[f(X)] is about the mean of f at independent draws of X."""

from dataclasses import dataclass, replace

import numpy as np

from mcdesk.arrays import Array, Shape
from mcdesk.distributions.base import Distribution
from mcdesk.methods.batch import Integral, Points
from mcdesk.methods.design import Design
from mcdesk.methods.method import Method, Setup, Stage
from mcdesk.methods.pipeline import Pipeline
from mcdesk.methods.seeds import Seeds


@dataclass(frozen=True)
class IndependentPoints:
    rng: np.random.Generator
    count: int

    def draw(self, distribution: Distribution, coordinate: int, shape: Shape) -> Array:
        # Independent points have no structure to keep, so a direct sampler may stand in.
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


def install(pipeline: Pipeline, setup: Setup) -> Pipeline:
    return replace(pipeline, design=Independent())


METHOD = Method(
    name="plain",
    title="Plain sampling",
    explanation="Draws independent points from the target p and averages f. "
    "The error falls as 1/√N in any dimension.",
    stages=(Stage.POINTS,),
    install=install,
)
