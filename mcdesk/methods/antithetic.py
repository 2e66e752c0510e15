"""Antithetic pairs: each point U with its mirror image 1 - U. A pair's mean is one value.

With correlation ρ inside a pair, the variance is 1 + ρ times that of as many independent points.
"""

from dataclasses import dataclass, replace

import numpy as np

from mcdesk.distributions.base import open_uniform
from mcdesk.methods.core.batch import Points
from mcdesk.methods.core.cube import CubePoints, inside
from mcdesk.methods.core.design import Design, group_facts
from mcdesk.methods.core.method import Method, Setup, Stage
from mcdesk.methods.core.pipeline import Pipeline
from mcdesk.methods.core.seeds import Seeds


@dataclass(frozen=True)
class Pairs(Design):
    dimension: int
    unit = 2

    def points(self, seeds: Seeds, start: int, units: int) -> Points:
        u = open_uniform(seeds.block(start), (self.dimension, units))
        return CubePoints(inside(np.stack([u, 1 - u], axis=-1).reshape(self.dimension, -1)))


def install(pipeline: Pipeline, setup: Setup) -> Pipeline:
    design = Pairs(setup.integral.dimension + pipeline.spare)
    return replace(pipeline, design=design).sketching(joined=2)


METHOD = Method(
    name="antithetic",
    title="Antithetic pairs",
    explanation="Pairs each point with its mirror image, U with 1 − U. It helps where f only rises "
    "or only falls, and doubles the variance where f is symmetric.",
    stages=(Stage.POINTS,),
    install=install,
    facts={"pair_correlation": group_facts},
    usually_compared=True,
)
