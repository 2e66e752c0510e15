"""The public `Result`: a record, with its warnings and reasons in words."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from mcdesk.arrays import Array
from mcdesk.engine.record import NO_ENTRIES, JsonObject, Record, Stopped, recorded
from mcdesk.problem.schema import thawed
from mcdesk.results.facts import reason_for_choice, reason_for_widening
from mcdesk.results.warnings import warning_message
from mcdesk.results.wording import library_versions
from mcdesk.version import __version__


@dataclass(frozen=True, kw_only=True)
class Result:
    """The result of a run, finished or so far. A number that is undefined is None.

    Attributes:
        file: The problem file, if the problem was loaded from one.
        version, numpy_version, scipy_version: The versions of mcdesk, NumPy and SciPy. The seed
            gives this result again only with the same three.
        method: The method, as it was asked for.
        seed: The seed, which was chosen at random if none was given.
        estimate: The estimate of the integral or expectation.
        std_error: Its standard error. `details["widened"]` says if that was raised, and why.
        interval: The ends of its confidence interval.
        confidence: The level of that interval.
        evaluations: The points of the run, with any adaptation or warm-up, without the survey.
        seconds: The time that the run took.
        stopped: "samples", "tolerance", "time" or "cancelled"; None while the run goes on.
        warnings: Each has a `code`, a `cause` and a `message`.
        details: Figures of the method and of the diagnostics.
        repeats: With `repeat` above 1: the `count`, `mean`, `variance` and `coverage` of the runs.
        outputs: By name, each output's mean, sd, quantiles and coverage intervals, with their
            Monte Carlo errors. Under a weight, each variable has an entry too.
        states: By name, each state as "predicted", "filtered" or "smoothed": lists with its mean,
            that mean's standard error, its sd and its central range at each step.
        draws: By name, a bounded and equally weighted sample of the variables, states and outputs,
            in arrays of shape (chain, draw, ...). It is empty if no output has a distribution.
    """

    file: str | None
    version: str
    method: str
    seed: int
    estimate: float | None
    std_error: float | None
    interval: tuple[float | None, float | None]
    confidence: float
    evaluations: int
    seconds: float
    stopped: Stopped | None
    warnings: tuple[JsonObject, ...]
    details: JsonObject
    repeats: JsonObject | None = None
    numpy_version: str = ""
    scipy_version: str = ""
    outputs: JsonObject = NO_ENTRIES
    states: JsonObject = NO_ENTRIES
    draws: Mapping[str, Array] = field(default_factory=dict, compare=False, repr=False)

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `mcdesk run --json` prints: all but the draws."""
        entries = {
            each.name: thawed(getattr(self, each.name)) for each in fields(self) if each.repr
        }
        if self.repeats is None:
            del entries["repeats"]
        return entries


def result_of(record: Record) -> Result:
    details = dict(record.details)
    if "chosen" in details:
        details["reason"] = reason_for_choice(details)
    if widened := details["widened"]:
        details["widened"] = {**widened, "message": reason_for_widening(widened)}
    warnings = [
        {"code": each.code, "cause": each.cause, "message": warning_message(each)}
        for each in record.diagnoses
    ]
    same = {name: value for name, value in vars(record).items() if name != "diagnoses"}
    worded = {"warnings": warnings, "details": details, "version": __version__}
    entries = recorded(same | worded | library_versions())
    return Result(**{**entries, "draws": dict(record.draws)})  # ArviZ takes no other mapping
