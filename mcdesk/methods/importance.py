"""Importance sampling: E_p[f] = E_q[f p/q], for any q that covers where f p is not zero."""

from dataclasses import replace

from mcdesk.methods.core.method import Method, Setup, Stage
from mcdesk.methods.core.pipeline import Pipeline


def install(pipeline: Pipeline, setup: Setup) -> Pipeline:
    return replace(pipeline, from_proposal=True).sketching(sized=True)


METHOD = Method(
    name="importance",
    title="Importance sampling",
    explanation="Draws from a proposal q and averages f·p/q. "
    "The closer q is to the shape of |f|·p, the smaller the error.",
    stages=(Stage.DRAW,),
    install=install,
    needs="proposal",
)
