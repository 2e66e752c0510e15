"""The figures of a run, such as its standard error, by the names that a question's formulas use."""

import re
from collections.abc import Collection, Mapping
from typing import Any

from mcdesk.course.setups import Keys, name_of
from mcdesk.engine.job import Job
from mcdesk.engine.record import Record
from mcdesk.engine.repeats import records
from mcdesk.engine.workers import Workers
from mcdesk.errors import ProblemError
from mcdesk.problem.problem import Problem

FIGURES = {
    "estimate": "the estimate",
    "std_error": "the standard error",
    "half_width": "the half-width of the confidence interval",
    "evaluations": "the number of evaluations",
    "ess": "the effective sample size",
    "acceptance_rate": "the acceptance rate",
    "rhat": "R-hat",
    "log_evidence": "the log evidence",
    "sd": "the standard deviation",
    "warnings": "the number of warnings",
}
# The figure is of the main estimate, or else of the output that is named after it, as in sd_cost.
_NAME = re.compile(
    rf"(?P<figure>{'|'.join(FIGURES)}|p(?P<percent>[1-9][0-9]?))(?:_(?P<output>\w+))?"
)
_OF_THE_RUN = ("evaluations", "acceptance_rate", "log_evidence", "warnings")
_IN_DETAILS = {"acceptance_rate": ("acceptance_rate", "acceptance", "hit_rate")}
_NEVER = float("inf")  # seconds between snapshots


def is_figure(name: str) -> bool:
    return bool(_NAME.fullmatch(name))


def figure_name(name: str, subject: str = "") -> str:
    """Return the words for a figure: "the standard deviation of cost" for sd_cost."""
    parts = _parts(name)
    words = FIGURES.get(parts["figure"], f"the percentile P{parts['percent']}")
    subject = parts["output"] or subject * (parts["figure"] not in _OF_THE_RUN)
    return f"{words} of {subject}" if subject else words


def subject_of(keys: Keys) -> str:
    """Return what the main estimate of a set-up is the mean of, if that is not an integrand."""
    tables = () if "integrand" in keys else ("output", "target", "state")
    return next((name_of(name) for table in tables for name in keys.get(table, ())), "")


def run_for(names: Collection[str], keys: Keys, seed: int | None = None) -> Record:
    """Run a set-up so that it has these figures. With no seed it takes its own, or else 1."""
    percents = {int(percent) for name in names if (percent := _parts(name)["percent"])}
    run = {"seed": 1, **keys.get("run", {}), "repeat": 1}
    run |= {"quantiles": [each / 100 for each in percents]} if percents else {}
    run |= {} if seed is None else {"seed": seed}
    run.pop("seconds", None)  # which would make a mark depend on the machine
    *_, (record, _) = records(Job.of(Problem(**{**keys, "run": run}), {}), Workers(), _NEVER)
    return record


def figure(name: str, record: Record, has_integrand: bool) -> float:
    """Return a figure of a run. Raise ProblemError if the run does not have it."""
    parts = _parts(name)
    kind, output = parts["figure"], parts["output"]
    if output:
        entry: Mapping[str, Any] = record.outputs.get(output, {})
    else:
        first: Mapping[str, Any] = {} if has_integrand else next(iter(record.outputs.values()), {})
        warnings = sum(each.doubts for each in record.diagnoses)
        entry = {**first, **record.details, **vars(record), "warnings": warnings}
    if kind == "half_width":
        low, high = entry.get("interval") or (None, None)
        value = None if low is None or high is None else (high - low) / 2
    elif parts["percent"]:
        levels = {each["p"]: each["estimate"] for each in entry.get("quantiles") or ()}
        value = levels.get(int(parts["percent"]) / 100)
    else:
        value = next((entry[key] for key in _IN_DETAILS.get(kind, [kind]) if key in entry), None)
    if not isinstance(value, int | float):
        raise ProblemError(f"the run does not give {figure_name(name)}")
    return float(value)


def _parts(name: str) -> re.Match[str]:
    parts = _NAME.fullmatch(name)
    assert parts
    return parts
