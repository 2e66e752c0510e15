"""A run as a short Python script, over the public API, that gives the same number to the bit.

The user's texts go into it only as string literals, and never into a comment.
"""

import json
import math
import re
import textwrap
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from mcdesk.algorithms.registry import methods_named
from mcdesk.data.columns import as_list, column_of
from mcdesk.data.floats import array_of
from mcdesk.errors import ProblemError
from mcdesk.model.statement import formula_text
from mcdesk.problem.settings import Settings
from mcdesk.results.outcome import Outcome
from mcdesk.results.wording import versions

_WIDTH, _INDENT = 88, "    "
_MOST_COPIED = 1000  # rows of a column that has a file
_NEVER = 10**9  # seconds
_ENDING = """
result = mcdesk.run(problem)

print("estimate", result.estimate)
print("standard error", result.std_error)
print("interval", result.interval)
for warning in result.warnings:
    print("warning:", warning.code)
"""
_OUTPUTS = """
for name, output in result.outputs.items():
    print(name, "mean", output["estimate"], "standard error", output["std_error"])
    print(name, "sd", output["sd"])
    for quantile in output["quantiles"] or ():
        print(name, "quantile", quantile["p"], quantile["estimate"])
"""
_SENSITIVITY = """\
    for variable, index in (output.get("sensitivity") or {}).items():
        print(name, "total index of", variable, index["total"]["estimate"])
"""
_STATES = """
for name, state in result.states.items():
    for kind, band in state.items():
        print(name, kind, "last mean", band["estimate"][-1], "sd", band["sd"][-1])
"""


def script(outcome: Outcome) -> str:
    """Return the text of the script."""
    job, record, same = outcome.snapshot.job, outcome.snapshot.record, _same_run(outcome)
    statement = job.statement
    keys = {
        "title": outcome.title,
        "integrand": statement.integrand,
        "output": {name: _output(formula, unit) for name, formula, unit in statement.outputs},
        "target": dict(statement.target),
        "correlation": [
            {"between": between, kind: _as_typed(value)}
            for between, kind, value in statement.correlations
        ],
        "define": {name: _as_typed(value) for name, value in statement.define},
        "data": {name: _column(outcome, name, values) for name, values in statement.data},
        "steps": _as_typed(statement.steps),
        "state": dict(statement.state),
        "observe": dict(statement.observe),
        **dict(statement.weights),
        "proposal": dict(statement.proposal),
        "control": [{"formula": g, "mean": _as_typed(mean)} for g, mean in statement.controls],
        "exact": job.exact,
        "run": _run_table(same or job.settings.with_budget(record.evaluations), job.seed),
    }
    given = {key: value for key, value in keys.items() if value not in ("", None, {}, [])}
    lines = (f"{_INDENT}{key}={_literal(given[key], 1, len(key) + 1)},\n" for key in given)
    arguments = "".join(lines)
    remarks = " ".join(_remarks(outcome, same))
    comment = textwrap.fill(remarks, _WIDTH, initial_indent="# ", subsequent_indent="# ")
    ending = _ENDING + _OUTPUTS * bool(statement.outputs)
    ending += _SENSITIVITY * bool(statement.outputs and job.settings.sensitivity)
    ending += _STATES * bool(statement.state)
    return f"{comment}\n\nimport mcdesk\n\nproblem = mcdesk.Problem(\n{arguments}){ending}"


def _same_run(outcome: Outcome) -> Settings | None:
    """Return settings under which a fresh run draws the same points and ends at the same one."""
    if outcome.snapshot.adaptation_deadline < np.inf:  # which the clock has decided
        return None
    record = outcome.snapshot.record
    own = outcome.snapshot.job.settings
    cut = own.with_budget(record.evaluations)
    for chosen in (own, cut) if record.stopped in ("samples", "tolerance") else (cut,):
        # A method plans for a shorter run if it has a time limit, even one that is never reached.
        for settings in (replace(chosen, seconds=None), replace(chosen, seconds=_NEVER)):
            if outcome.job.starts_alike(settings) and _ends_alike(outcome, settings):
                return settings
    return None


def _ends_alike(outcome: Outcome, settings: Settings) -> bool:
    record, algorithm = outcome.snapshot.record, outcome.snapshot.algorithm
    budget = replace(outcome.job, settings=settings).own_settings.budget
    if record.stopped == "tolerance" and settings.has_tolerance:
        return budget is None or budget >= outcome.snapshot.pilot + outcome.snapshot.count
    if any(method.adapt for method in methods_named(settings.method)):  # for its whole budget
        return record.stopped == "samples" and not outcome.snapshot.extended
    design = algorithm.estimand.design
    units = budget and design.units_within(budget - algorithm.spent)
    return units is not None and max(units, 1) * design.unit == outcome.snapshot.count


def _remarks(outcome: Outcome, same: Settings | None) -> Iterator[str]:
    record = outcome.snapshot.record
    yield f"With {versions()}, {record.evaluations:,} evaluations gave"
    yield "no estimate." if record.estimate is None else f"the estimate {record.estimate!r}."
    if same is None:
        how = "was extended by More points" if outcome.snapshot.extended else "was stopped early"
        yield (
            f"This script CANNOT give exactly that number: the run {how}, and its design or pilot "
            "was planned for another budget. It makes a fresh run of about as many points, which "
            "should agree within the error."
        )
        return
    yield "This script gives exactly the same number, with those versions on the same platform."
    if record.stopped not in ("samples", "tolerance"):
        yield "The run was stopped early, so samples is the count that it had reached."
    if same.seconds:
        yield (
            "The time limit is never reached, but the method's plan depends on it, so do not "
            "remove it."
        )


def _run_table(settings: Settings, seed: int) -> dict[str, object]:
    usual, own = vars(Settings()), vars(replace(settings, seed=seed, repeat=1, unused=()))
    changed = {key: value for key, value in own.items() if value != usual[key] and key != "options"}
    return {"method": settings.method, **changed, **dict(settings.options)}


def _output(formula: str, unit: str) -> object:
    return {"formula": formula, "unit": unit} if unit else formula


def _column(outcome: Outcome, name: str, values: bytes) -> object:
    """Return a column's numbers; or its link, if they are many and the file still has them."""
    if len(array_of(values)) > _MOST_COPIED and name in outcome.links:
        file, column = outcome.links[name]
        with suppress(ProblemError):
            if column_of(Path(file), column) == values:
                return {"file": file, "column": column}
    return as_list(values)


def _as_typed(value: object) -> object:
    """Return a formula that is just a number, or a matrix of them, as that: it needs no quotes."""
    if isinstance(value, str) and re.fullmatch(r"\[\[[][0-9e.,+ -]*+", value):
        with suppress(ValueError, RecursionError):
            if formula_text(rows := json.loads(value)) == value:
                return rows
    for kind in (int, float) if isinstance(value, str) else ():
        with suppress(ValueError):
            if str(number := kind(str(value))) == value and abs(number) < 1e308:
                return number
    return value


def _literal(value: object, depth: int, taken: int = 0) -> str:
    """Return Python source for a value: on one line if it fits beside `taken` characters."""
    if isinstance(value, str):
        has_quotes = '"' in value or "'" in value
        return repr(value) if has_quotes else f'"{repr(value)[1:-1]}"'
    if isinstance(value, Mapping):
        keys = [f"{_literal(key, 0)}: " for key in value]
        pairs = zip(keys, value.values(), strict=True)
        items, ends = [key + _literal(item, depth + 1, len(key)) for key, item in pairs], "{}"
    elif isinstance(value, list | tuple):
        items, ends = [_literal(item, depth + 1) for item in value], "[]"
    else:
        if isinstance(value, float) and math.isnan(value):  # a step that was not observed
            return 'float("nan")'
        return f"{value:_}" if isinstance(value, int) and value % 10_000 == 0 else repr(value)
    line, indent = ", ".join(items), _INDENT * (depth + 1)
    if len(_INDENT) * depth + taken + len(line) + 3 <= _WIDTH and "\n" not in line:
        return ends[0] + line + ends[1]
    if isinstance(value, list | tuple) and all(isinstance(item, float) for item in value):
        longest = max(map(len, items)) + 2
        step = (_WIDTH - len(indent)) // longest
        items = [", ".join(items[start : start + step]) for start in range(0, len(items), step)]
    return "\n".join([ends[0], *(f"{indent}{item}," for item in items), _INDENT * depth + ends[1]])
