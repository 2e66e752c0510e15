"""A twin experiment: true states and data that are simulated from the model itself."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from mcdesk.engine.state_plots import TRUE_PREFIX
from mcdesk.errors import ProblemError
from mcdesk.formula.tokens import NAME
from mcdesk.model.compiler import compile_model
from mcdesk.model.model import Model
from mcdesk.model.points import IndependentPoints
from mcdesk.model.statement import Statement
from mcdesk.model.states.compiler import LengthNeeded
from mcdesk.model.states.keys import split_step_key
from mcdesk.problem.problem import Problem, statement_of

USUAL_STEPS = 100


def simulated_data(keys: Mapping[str, Any], seed: int) -> dict[str, list[Any]]:
    """Return new entries of [data]: each series that is observed, and each state's true values.

    `keys` are those of a problem file. The observed data need not exist. Any variables are drawn
    from the target.
    """
    by_step = dict(Statement.of(keys).observed_by_step)
    observed = {split_step_key(key).name for key in by_step}
    model = _simulator(keys, by_step, observed)
    if model.infinite:
        reason = "nothing can be drawn from an infinite interval, so no data can be simulated"
        raise ProblemError(f"{reason}; choose a distribution", model.infinite[0].target.key)
    try:
        states = model.evaluate(
            model.draw(IndependentPoints(np.random.default_rng(seed), 1))
        ).states
    except ProblemError as error:
        raise _as_typed(error, by_step) from None
    assert model.states
    for line in model.states.stages[-1].lines:
        if not np.isfinite(states.get(line.name, 0)).all():
            raise _as_typed(line.undefined("in the simulation"), by_step)
    return {
        TRUE_PREFIX * (name not in observed) + name: x[..., 0].tolist()
        for name, x in states.items()
    }


def _simulator(keys: Mapping[str, Any], by_step: Mapping[str, str], observed: set[str]) -> Model:
    """Return the model in which each observed series is one more state."""
    tables = {key: dict(keys.get(key, {})) for key in ("define", "data", "target", "state")}
    if not (tables["state"] or by_step):
        raise ProblemError("the problem has no states; add a state", "state")
    if defined := observed.intersection(tables["define"]):
        name = min(defined)
        raise ProblemError(
            f"{name} is a definition, and only a column can be simulated", f"define.{name}"
        )
    steps = keys.get("steps") or _steps_of_data(keys)
    tables["data"] = {k: v for k, v in tables["data"].items() if k not in observed}
    tables["define"] = _used(
        tables["define"],
        [*tables["target"].values(), *tables["state"].values(), *by_step.values(), steps],
    )
    lines = dict(by_step)
    while True:
        try:
            given: dict[str, Any] = tables | {"state": tables["state"] | lines}
            problem = Problem("0", steps=steps, correlation=keys.get("correlation"), **given)
            return compile_model(statement_of(problem))
        except LengthNeeded as error:
            if (key := error.field.removeprefix("state.")) not in lines or key.count("[") > 1:
                raise _as_typed(error, by_step) from None
            lines[f"{key}[{error.shape[0]}]"] = lines.pop(key)
        except ProblemError as error:
            raise _as_typed(error, by_step) from None


def _steps_of_data(keys: Mapping[str, Any]) -> int:
    """Return the steps that the problem has with its present data, if it has any."""
    try:
        space = compile_model(statement_of(Problem(**keys)).keeping(())).states
    except ProblemError:
        return USUAL_STEPS
    return space.steps if space else USUAL_STEPS


def _used(define: Mapping[str, Any], texts: list[Any]) -> dict[str, Any]:
    """Return the definitions that some formulas need. Others may use the data that are replaced."""
    by_name = {key.partition("(")[0].strip(): key for key in define}
    found: set[str] = set()
    while new := set(re.findall(NAME, " ".join(map(str, texts)))) & by_name.keys() - found:
        found |= new
        texts = [define[by_name[name]] for name in new]
    return {key: define[key] for name, key in by_name.items() if name in found}


def _as_typed(error: ProblemError, by_step: Mapping[str, str]) -> ProblemError:
    """Return an error with the field of the observation that it is about, if it is about one."""
    for key in by_step:
        if error.field.startswith(f"state.{key}"):
            error.field = f"observe.{key}"
    return error
