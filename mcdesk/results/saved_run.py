"""A run as plain data, with the assumptions that it was run on, and its stored form as JSON.

docs/saved-runs.md describes the format. A later release may add fields under the same version.
"""

import hashlib
import json
import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import lru_cache
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from mcdesk.arrays import Array
from mcdesk.data.floats import array_of
from mcdesk.engine.output_totals import INTEGRAND
from mcdesk.engine.record import Record, recorded
from mcdesk.engine.snapshot import Snapshot
from mcdesk.errors import ProblemError
from mcdesk.estimands.cdf import Cdf
from mcdesk.estimands.estimate import Estimate, student_factor
from mcdesk.estimands.states import Band
from mcdesk.problem.schema import VIEWS, thawed
from mcdesk.results import outputs, states
from mcdesk.results.result import result_of

FORMAT = 1
LONGEST_NAME = 80
_MOST_COPIED = 10_000  # numbers of a column that is typed in; of more, only the fingerprint is kept
_CURVE_POINTS, _DEEPEST = 500, 40
_MOST_OF_A_POSTERIOR, _MOST_IN_FULL = 32, 200  # outputs with a distribution; with percentiles
# Percentiles that every run keeps, so that it can be compared with one that asks for others.
_LEVELS = (0.01, 0.025, 0.05, 0.1, 0.2, 0.25, 0.5, 0.75, 0.8, 0.9, 0.95, 0.975, 0.99)
_MOST_STEPS, _FEWEST_STEPS, _STEPS_OF_ALL_STATES = 1000, 20, 4000
_LOG_LIKELIHOOD = "log-likelihood"
_TRACE = ("evaluations", "estimate", "std_error", "low", "high")
_LIST_OF_NUMBERS = re.compile(r"\[\n[-+.,\dnule \n]++\]")


class Quantity(NamedTuple):
    """What a run found for its integrand, one output or one state."""

    unit: str
    figures: Mapping[str, Estimate]  # by their labels, such as "mean", "sd" and "P80"
    levels: tuple[float, ...] = ()  # of the percentiles that the run asked for
    s_curve: tuple[Array, Array] | None = None  # values, and the probability at or below each
    histogram: tuple[Array, Array] | None = None  # edges, and the probability between them
    is_doubted: bool = False
    bands: Mapping[str, Band] = MappingProxyType({})  # of a state, by kind


class Fingerprint(NamedTuple):
    """What identifies a column of data."""

    rows: int
    sha256: str  # of its numbers, as little-endian doubles


@dataclass(frozen=True, eq=False)
class SavedRun:
    """A run that can be stored, listed and compared without its model."""

    entries: Mapping[str, Any]  # the stored object, with any fields that this release does not know
    name: str
    date: datetime
    problem: Mapping[str, Any]  # the keys of a problem file
    data: Mapping[str, Fingerprint]
    method: str
    seed: int
    evaluations: int
    seconds: float
    confidence: float
    is_finished: bool
    warnings: tuple[str, ...]  # their messages
    quantities: Mapping[str, Quantity]  # the first is the one that `trace` follows
    trace: Array  # a row for each of evaluations, estimate, standard error, low and high

    @property
    def is_posterior(self) -> bool:
        return any(self.problem.get(key) for key in ("observe", "weight", "log_weight"))

    @staticmethod
    def of(
        name: str, keys: Mapping[str, Any], snapshot: Snapshot, only: Collection[str] | None = None
    ) -> "SavedRun":
        """Return the run of a problem with these keys. `only` names the distributions to keep."""
        record, rows = snapshot.record, [(n, *estimate) for n, estimate in snapshot.trace]
        most = _MOST_OF_A_POSTERIOR if snapshot.job.statement.is_posterior else None
        distributions = {
            output: _distribution(cdf, record.confidence)
            for output in (list(record.outputs)[:most] if only is None else only)
            if output in record.outputs
            and outputs.has_distribution(record.outputs[output])
            and (cdf := snapshot.distributions.get(output))
            and cdf.is_known
        }
        brief = {
            output: entry if place < _MOST_IN_FULL else {**entry, "quantiles": ()}
            for place, (output, entry) in enumerate(record.outputs.items())
        }
        trace = {column: [row[index] for row in rows] for index, column in enumerate(_TRACE)}
        kept = replace(_thinned(record), file=None, outputs=recorded(brief))
        entries = {
            "format": FORMAT,
            "name": name,
            "date": datetime.now().astimezone().isoformat(timespec="seconds"),
            "problem": _assumed(keys),
            "data": {key: fingerprint(raw)._asdict() for key, raw in snapshot.job.statement.data},
            "result": result_of(kept).to_dict(),
            "doubted": record.doubted,
            "trace": thawed(recorded(trace)),
            "distributions": thawed(recorded(distributions)),
        }
        return _read(entries)

    @staticmethod
    def parse(text: str | bytes) -> "SavedRun":
        """Read a stored run. Raise ProblemError if it is damaged, or of a later format."""
        try:
            entries = json.loads(text, parse_constant=_finite, parse_float=_finite)
            if _typed(entries["format"], int) > FORMAT:
                raise ProblemError("a newer mcdesk wrote it; update mcdesk to read it")
            _check_depth(entries, _DEEPEST)
            return _read(entries)
        except ProblemError:
            raise
        except (ValueError, TypeError, LookupError, ArithmeticError, RecursionError, OSError):
            raise ProblemError("it is damaged") from None

    def changed(self, **entries: Any) -> "SavedRun":
        """Return the run with these fields replaced, and all others as they were."""
        return _read({**self.entries, **entries})

    def text(self) -> str:
        """Return the stored form, with each list of numbers on one line."""
        if len(self.quantities) > _MOST_IN_FULL + 1:  # indents would double its size
            return json.dumps(self.entries, ensure_ascii=False, allow_nan=False) + "\n"
        text = json.dumps(self.entries, indent=2, ensure_ascii=False, allow_nan=False)
        return _LIST_OF_NUMBERS.sub(lambda m: f"[{' '.join(m[0][1:-1].split())}]", text) + "\n"

    @property
    def day(self) -> str:
        """Its date and local time, as in "3 Mar 2027, 14:05"."""
        return f"{self.date.day} {self.date:%b %Y, %H:%M}"

    @property
    def is_doubted(self) -> bool:
        return any(each.is_doubted for each in self.quantities.values())

    def keys_to_restore(self, present: Mapping[str, Any]) -> dict[str, Any]:
        """Return the problem's keys. A column too long to be kept is taken from `present` data."""
        kept = {name: _with_gaps(entry) for name, entry in self.problem.get("data", {}).items()}
        columns = {**present, **kept}
        if missing := [name for name in self.data if name not in columns]:
            raise ProblemError(f"its data {missing[0]} were too long to keep; import them first")
        return {**self.problem, "data": {name: columns[name] for name in self.data}}


@lru_cache(maxsize=8)
def fingerprint(column: bytes) -> Fingerprint:
    doubles = array_of(column).astype("<f8", copy=False)
    return Fingerprint(len(doubles), hashlib.sha256(doubles.data).hexdigest())


def _thinned(record: Record) -> Record:
    """Return the record with evenly spaced steps of its states, from the first to the last."""
    if not record.states:
        return record
    most = min(max(_STEPS_OF_ALL_STATES // len(record.states), _FEWEST_STEPS), _MOST_STEPS)

    def thin(values: Sequence[Any]) -> list[Any]:
        places = np.linspace(0, len(values) - 1, min(len(values), most)).round().astype(int)
        return [values[place] for place in places.tolist()]

    kept = {
        label: {kind: {key: thin(band[key]) for key in band} for kind, band in entry.items()}
        for label, entry in record.states.items()
    }
    details = {
        key: thin(value) if value and key.endswith("_by_step") else value
        for key, value in record.details.items()
    }
    return replace(record, states=recorded(kept), details=recorded(details))


def _assumed(keys: Mapping[str, Any]) -> Any:
    """Return the keys that a run depends on, and its title."""
    kept = {key: value for key, value in keys.items() if key not in ("notes", "view", *VIEWS)}
    if columns := kept.get("data"):
        kept["data"] = {name: each for name, each in columns.items() if _is_short(each)}
    return _for_json(kept)


def _is_short(entry: Any) -> bool:
    """Whether an entry of [data] is a link, or a list that is short enough to keep."""
    is_matrix = isinstance(entry, list | tuple) and isinstance(entry[0], list | tuple)
    return len(entry) * (len(entry[0]) if is_matrix else 1) <= _MOST_COPIED


def _for_json(value: Any) -> Any:
    """Return a value of a problem file in JSON's types, which have no inf."""
    if isinstance(value, Mapping):
        return {key: _for_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_for_json, value))
    is_plain = isinstance(value, int) or (isinstance(value, float) and math.isfinite(value))
    return value if is_plain else str(value)


def _with_gaps(entry: Any) -> Any:
    """Return an entry of [data] with NaN again where `_for_json` wrote a text among numbers."""
    if not isinstance(entry, list) or all(isinstance(item, str) for item in entry):
        return entry

    def number(item: Any) -> Any:
        if isinstance(item, list):
            return [*map(number, item)]
        return math.nan if item == "nan" else item

    return number(entry)


def _distribution(cdf: Cdf, confidence: float) -> dict[str, Any]:
    values, below = cdf.curve()
    edges, probabilities = cdf.histogram()
    kept = np.unique(np.linspace(0, len(values) - 1, _CURVE_POINTS).round().astype(int))
    quantiles = zip(_LEVELS, cdf.quantile_estimates(_LEVELS, confidence), strict=True)
    return {
        "s_curve": {"x": values[kept].tolist(), "p": _brief(below[kept])},
        "histogram": {"edges": edges.tolist(), "probabilities": _brief(probabilities)},
        "quantiles": [
            {"p": p, "estimate": value, "std_error": std_error, "interval": interval}
            for p, (value, std_error, *interval) in quantiles
        ],
    }


def _brief(probabilities: Array) -> list[float]:
    return [float(f"{p:.7g}") for p in probabilities]


def _read(entries: Mapping[str, Any]) -> SavedRun:
    """Check the type of all that is used, so that a damaged file fails here and nowhere else."""
    result, problem = _typed(entries["result"], dict), _typed(entries["problem"], dict)
    confidence, is_doubted = float(result["confidence"]), bool(entries["doubted"])
    _typed(problem.get("data", {}), dict)
    quantities = {}
    if "integrand" in problem or not result.get("outputs"):
        # A run under Compare has only its estimate, even of a problem with outputs.
        lines = _typed(problem.get("output", {}), dict) if "integrand" not in problem else {}
        unnamed = (
            INTEGRAND if "integrand" in problem or "state" not in problem else "the first mean"
        )
        name, line = next(iter(lines.items()), (unnamed, ""))
        unit = str(line.get("unit", "")) if isinstance(line, dict) else ""
        figures = {"estimate": _checked(outputs.mean_of(result))}
        quantities[name] = Quantity(unit, figures, is_doubted=is_doubted)
    for name, entry in _typed(result.get("outputs", {}), dict).items():
        distribution = _typed(entries["distributions"], dict).get(name)
        quantities[name] = _quantity(entry, distribution, confidence)
    if not 0 < confidence < 1:
        raise ValueError("not a probability")
    quantities |= _of_states(result, confidence, is_doubted)
    return SavedRun(
        entries,
        " ".join(_typed(entries["name"], str).split())[:LONGEST_NAME],
        datetime.fromisoformat(entries["date"]).astimezone(),
        problem,
        {
            name: Fingerprint(_typed(each["rows"], int), _typed(each["sha256"], str))
            for name, each in _typed(entries["data"], dict).items()
        },
        _typed(result["method"], str),
        _typed(result["seed"], int),
        int(float(result["evaluations"])),
        float(result["seconds"]),
        confidence,
        result["stopped"] not in (None, "cancelled"),
        tuple(_typed(each["message"], str) for each in result["warnings"]),
        quantities,
        np.array([_numbers(entries["trace"][column]) for column in _TRACE]),
    )


def _quantity(entry: Any, distribution: Any, confidence: float) -> Quantity:
    levels = tuple(float(each["p"]) for each in entry["quantiles"] or ())
    s_curve = histogram = None
    if distribution:
        entry = {**entry, "quantiles": [*distribution["quantiles"], *(entry["quantiles"] or ())]}
        s_curve = _numbers(distribution["s_curve"]["x"]), _numbers(distribution["s_curve"]["p"])
        bars = distribution["histogram"]
        histogram = _numbers(bars["edges"]), _numbers(bars["probabilities"])
        if not 0 < len(s_curve[0]) == len(s_curve[1]) or len(histogram[0]) != len(histogram[1]) + 1:
            raise ValueError("lists of different lengths")
    statistics = outputs.statistics(entry, confidence)
    figures = {each.label: _checked(*each.parts) for each in statistics if len(each.parts) == 1}
    levels *= outputs.has_distribution(entry)
    unit = _typed(entry["unit"], str)
    return Quantity(unit, figures, levels, s_curve, histogram, bool(entry["warnings"]))


def _of_states(result: Any, confidence: float, is_doubted: bool) -> dict[str, Quantity]:
    """Return each state, with its means at a few steps for figures, and any log-likelihood."""
    found, factor = {}, student_factor(math.inf, confidence)

    def figure(value: float, std_error: float | None) -> Estimate:
        if std_error is None or math.isnan(std_error):
            return _checked(Estimate(None if math.isnan(value) else value))
        width = factor * std_error
        return _checked(Estimate(value, std_error, value - width, value + width))

    for label, entry in _typed(result.get("states", {}), dict).items():
        bands = {kind: _band(entry[kind]) for kind in states.kinds_in(_typed(entry, dict))}
        *_, best = bands.values()
        figures = {f"mean at {best.t[-1]:,.0f}": figure(best.estimate[-1], best.std_error[-1])}
        for kind, band in bands.items():
            for at in (0, (len(band.t) - 1) // 2):
                mean = figure(band.estimate[at], band.std_error[at])
                figures[f"{kind} at {band.t[at]:,.0f}"] = mean
        found[f"{label}, by step"] = Quantity("", figures, is_doubted=is_doubted, bands=bands)
    details = _typed(result["details"], dict) if found else {}
    if (log := details.get("log_evidence")) is not None:
        figures = {"estimate": figure(log, details.get("log_evidence_std_error"))}
        found[_LOG_LIKELIHOOD] = Quantity("", figures, is_doubted=is_doubted)
    return found


def _band(entry: Any) -> Band:
    band = Band._make(_numbers(entry[key]) for key in Band._fields)
    if {*map(len, band)} != {len(band.t)} or not np.isfinite(band.t).all():
        raise ValueError("lists of different lengths")
    return band


def _check_depth(value: Any, levels: int) -> None:
    if not levels:
        raise ValueError("nested too deeply")
    for item in value.values() if isinstance(value, dict) else value:
        if isinstance(item, dict | list):
            _check_depth(item, levels - 1)


def _typed(value: Any, kind: type) -> Any:
    if not isinstance(value, kind):
        raise TypeError(f"not a {kind.__name__}")
    return value


def _finite(number: str | float) -> float:
    if not math.isfinite(value := float(number)):
        raise ValueError("not finite")
    return value


def _checked(estimate: Estimate) -> Estimate:
    return Estimate._make(None if part is None else _finite(part) for part in estimate)


def _numbers(values: Any) -> Array:
    """Return a list of numbers as an array, with NaN for null."""
    return np.array(_typed(values, list), dtype=float).reshape(len(values))
