"""Plain Monte Carlo: E[f(X)] is about the mean of f at independent draws of X."""

from dataclasses import dataclass, replace

from mcdesk.methods.core.batch import Points
from mcdesk.methods.core.design import Design
from mcdesk.methods.core.independent import IndependentPoints
from mcdesk.methods.core.method import Method, Setup, Stage
from mcdesk.methods.core.pipeline import Pipeline
from mcdesk.methods.core.seeds import Seeds


@dataclass(frozen=True)
class Independent(Design):
    independent = True

    def points(self, seeds: Seeds, start: int, units: int) -> Points:
        return IndependentPoints(seeds.block(start), units)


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
