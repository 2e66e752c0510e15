"""Plain Monte Carlo: E[f(X)] is about the mean of f at independent draws of X."""

from dataclasses import replace

from mcdesk.methods.core.independent import Independent
from mcdesk.methods.core.method import Method, Setup, Stage
from mcdesk.methods.core.pipeline import Pipeline


def install(pipeline: Pipeline, setup: Setup) -> Pipeline:
    return replace(pipeline, design=Independent())


METHOD = Method(
    name="plain",
    title="Plain sampling",
    explanation="Draws independent points from the target p and averages f. "
    "The error falls as 1/√N in any dimension.",
    stages=(Stage.POINTS,),
    install=install,
    takes_rows=True,
)
