"""A run's states in words and tables, for the terminal, the window and the report alike."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from mcdesk import rounding
from mcdesk.engine.record import Record
from mcdesk.engine.state_plots import TRUE_PREFIX, Timeline
from mcdesk.estimands.states import StateView
from mcdesk.results import outputs
from mcdesk.results.facts import Listing
from mcdesk.results.tables import Records, distinct

Kinds: TypeAlias = Mapping[str, Mapping[str, Sequence[Any]]]  # one state's entry in a record

TITLE = "States"
# From the kind that uses the fewest observations to the one that uses the most.
KINDS = {
    "predicted": "The state given the observations before its step.",
    "filtered": "The state given the observations up to its step.",
    "smoothed": "The state given all the observations.",
}


def range_name(confidence: float, is_posterior: bool) -> str:
    """Return the name of a state's band, which is that of an output's in the same problem."""
    return f"{rounding.percent(confidence)} {outputs.CREDIBLE if is_posterior else outputs.RANGE}"


def kinds_in(entry: Mapping[str, object]) -> list[str]:
    """Return the kinds of estimate that a state has. They are in order."""
    return [kind for kind in KINDS if kind in entry]


def best_kind(means: Mapping[str, Any]) -> str:
    """Return the best informed kind that has a mean at some step, from the means by kind.

    After an impossible observation nothing is smoothed, but the earlier steps are still filtered.
    """
    kinds = kinds_in(means)
    known = [kind for kind in kinds if np.isfinite(np.asarray(means[kind], dtype=float)).any()]
    return next(reversed(known or kinds), "")


def _best_in(entry: Kinds) -> str:
    return best_kind({kind: band["estimate"] for kind, band in entry.items()})


def is_doubted(record: Record, kind: str) -> bool:
    """Whether a warning puts this kind of state in doubt. Some are about the smoother alone."""
    is_collapsed = any(each.cause == "collapsed-ancestors" for each in record.diagnoses)
    return record.doubted or (kind == "smoothed" and is_collapsed)


def steps_in(view: StateView) -> int:
    """Return the steps that the bands have so far."""
    return max((len(band.t) for own in view.bands.values() for band in own.values()), default=0)


def rounded(value: float | None, sd: float | None, std_error: float | None = None) -> str:
    """Format a state's value to a few percent of its sd, or to its Monte Carlo error if larger."""
    if value is None or not (sd and np.isfinite(sd)):
        return rounding.short(value, 6)
    return outputs.grouped(rounding.to_error(value, min(max(20 * (std_error or 0), sd / 3), sd)))


def summary(record: Record, timeline: Timeline) -> Listing:
    """Return each state's best estimate at the first, the last observed and the last step."""
    last = timeline.last_observed or (timeline.steps + 1) // 2
    steps = sorted({1, last, timeline.steps})
    rows = [row for item in record.states.items() for row in _rows(*item, steps, timeline)]
    level = range_name(record.confidence, record.is_posterior or bool(timeline.last_observed))
    meaning = (
        f"The {level} describes the state itself; more points do not make it narrower. The "
        "standard error is the Monte Carlo error of the mean."
    )
    headings = ("state", "step", "kind", "mean", "sd", level, "standard error")
    doubted = any(is_doubted(record, _best_in(entry)) for entry in record.states.values())
    return Listing(TITLE + ", unreliable" * doubted, meaning, headings, tuple(rows), ())


def _rows(
    label: str, entry: Kinds, steps: Sequence[int], timeline: Timeline
) -> Iterator[tuple[str, ...]]:
    band = entry[kind := _best_in(entry)]
    for step in steps:
        keys = "estimate", "sd", "low", "high", "std_error"
        mean, sd, low, high, error = (band[key][step - 1] for key in keys)
        yield (
            label,
            f"{step:,}",
            "forecast" if 0 < timeline.last_observed < step else kind,
            rounded(mean, sd, error),
            rounding.short(sd, 3),
            f"{rounded(low, sd, error)} to {rounded(high, sd, error)}",
            rounding.short(error, 2),
        )


def by_step(record: Record, timeline: Timeline | None) -> Records | None:
    """Return a row for each step: its observations, and every estimate of every state."""
    if not (record.states and timeline):
        return None
    level, steps = rounding.percent(record.confidence), range(1, timeline.steps + 1)
    parts = {"estimate": "mean", "sd": "sd", "low": f"low_{level}", "high": f"high_{level}"}
    parts["std_error"] = "monte_carlo_std_error"
    given = {each.name: each.values for each in timeline.series}
    given |= {TRUE_PREFIX + label: values for label, values in timeline.truths.items()}
    before: dict[str, Any] = {"t": steps}
    if 0 < timeline.last_observed < timeline.steps:
        before["forecast"] = [int(step > timeline.last_observed) for step in steps]
    after = {
        f"{label}_{kind}_{name}": entry[kind][key]
        for label, entry in record.states.items()
        for kind in kinds_in(entry)
        for key, name in parts.items()
    }
    if ess := record.details.get("ess_by_step"):
        after["ess"] = ess
    columns = [*before.values(), *given.values(), *after.values()]
    headings = distinct([*before], [*given], [*after])
    return Records(TITLE, headings, lambda: zip(*columns, strict=True))
