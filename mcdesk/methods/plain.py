"""Plain Monte Carlo: E[f(X)] is about the mean of f at independent draws of X."""

from dataclasses import dataclass, replace

import numpy as np

from mcdesk.arrays import Array, Shape
from mcdesk.distributions.base import Distribution
from mcdesk.methods.pipeline import Integral, Method, Pipeline, Stage


@dataclass(frozen=True)
class IndependentPoints:
    rng: np.random.Generator
    count: int

    def draw(self, distribution: Distribution, coordinate: int, shape: Shape) -> Array:
        # Independent points have no structure to keep, so a direct sampler may stand in.
        values: Array = distribution.sample(self.rng, (*shape, self.count))
        return values


def install(pipeline: Pipeline, integral: Integral) -> Pipeline:
    return replace(pipeline, points=IndependentPoints)


METHOD = Method(
    name="plain",
    title="Plain sampling",
    explanation="Draws independent points from the target p and averages f. "
    "The error falls as 1/√N in any dimension.",
    stage=Stage.POINTS,
    install=install,
)
