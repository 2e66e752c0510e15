"""Importance sampling: E_p[f] = E_q[f p/q], for any q that covers where f p is not zero."""

from dataclasses import replace
from functools import partial

from mcdesk.methods.pipeline import Integral, Method, Pipeline, Stage


def install(pipeline: Pipeline, integral: Integral) -> Pipeline:
    return replace(pipeline, draw=partial(integral.draw, from_proposal=True))


METHOD = Method(
    name="importance",
    title="Importance sampling",
    explanation="Draws from a proposal q and averages f·p/q. "
    "The closer q is to the shape of |f|·p, the smaller the error.",
    stage=Stage.DRAW,
    install=install,
    needs_proposal=True,
)
