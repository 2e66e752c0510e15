"""Every method, and how several join into one pipeline."""

from mcdesk.errors import ProblemError, unknown
from mcdesk.methods import importance, plain
from mcdesk.methods.mean import Mean
from mcdesk.methods.pipeline import Integral, Method, Pipeline, Stage

_IN_MENU_ORDER = (
    plain.METHOD,
    importance.METHOD,
)

METHODS = {method.name: method for method in _IN_MENU_ORDER}


def methods_named(names: str) -> tuple[Method, ...]:
    """The methods of a text such as "importance+plain": at most one for each stage."""
    chosen: dict[Stage, Method] = {}
    for name in names.split("+"):
        method = METHODS.get(name.strip().lower())
        if method is None:
            raise ProblemError(unknown("method", name.strip(), METHODS))
        if rival := chosen.get(method.stage):
            raise ProblemError(
                f"{rival.name} and {method.name} both decide {method.stage.value}; keep one"
            )
        chosen[method.stage] = method
    return tuple(chosen.values())


def needs_proposal(names: str) -> bool:
    return any(method.needs_proposal for method in methods_named(names))


def assemble(names: str, integral: Integral) -> Pipeline:
    pipeline = Pipeline(plain.IndependentPoints, integral.draw, Mean(integral))
    for method in methods_named(names):
        pipeline = method.install(pipeline, integral)
    return pipeline
