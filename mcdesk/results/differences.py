"""How saved runs differ: in their figures, against the Monte Carlo error, and in assumptions."""

import json
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import combinations
from pathlib import PurePath
from typing import Any, NamedTuple

from mcdesk import rounding
from mcdesk.estimands.estimate import Estimate, student_factor
from mcdesk.model.statement import CORRELATIONS
from mcdesk.problem.settings import DEFAULT_QUANTILES
from mcdesk.results import outputs
from mcdesk.results.saved_run import Quantity, SavedRun
from mcdesk.results.states import KINDS
from mcdesk.results.tables import Records

ABSENT = "(none)"
_PREFIXES = {"target": "input ", "define": "definition ", "run": "run: "}  # or the table's name
_PERCENTILE = re.compile(r"P\d")
_SPACED_SIGN = re.compile(r" ?([^\w ]) ?")


class Difference(NamedTuple):
    """A figure of one run, less the same figure of the first run."""

    change: Estimate  # its interval is the Monte Carlo error of the difference

    @staticmethod
    def of(first: Estimate, other: Estimate) -> "Difference":
        """Add the errors in quadrature, each side apart, as an interval may be skewed."""
        if first.value is None or other.value is None:
            return Difference(Estimate())
        if not math.isfinite(change := other.value - first.value):
            return Difference(Estimate())
        if first.low is None or first.high is None or other.low is None or other.high is None:
            return Difference(Estimate(change))
        below = math.hypot(other.value - other.low, first.high - first.value)
        above = math.hypot(other.high - other.value, first.value - first.low)
        errors = [each.std_error for each in (first, other) if each.std_error is not None]
        std_error = math.hypot(*errors) if len(errors) == 2 else None
        return Difference(Estimate(change, std_error, change - below, change + above))

    @property
    def exceeds_error(self) -> bool | None:
        """Whether the interval leaves out 0. None if there is no interval."""
        return None if self.change.low is None else not self.change.holds(0.0)

    @property
    def text(self) -> str:
        return "+" * ((self.change.value or 0) > 0) + outputs.value_text(self.change)


class Overlay(NamedTuple):
    """One quantity in several runs. The first run is the one that the others are measured from."""

    name: str
    runs: Sequence[SavedRun]  # each has the quantity

    @property
    def quantities(self) -> list[Quantity]:
        return [run.quantities[self.name] for run in self.runs]

    @property
    def title(self) -> str:
        """The name with its unit."""
        units = dict.fromkeys(each.unit for each in self.quantities)
        return outputs.titled(self.name, " or ".join(filter(None, units)))

    @property
    def kinds(self) -> list[str]:
        """The kinds of a state's estimates that any run has, with the commonest and best first."""
        counts = {kind: sum(kind in each.bands for each in self.quantities) for kind in KINDS}
        return sorted(filter(counts.get, reversed(KINDS)), key=lambda kind: -counts[kind])

    def is_traced(self, run: SavedRun) -> bool:
        """Whether the run's convergence trace is of this quantity."""
        return next(iter(run.quantities)) == self.name

    @property
    def labels(self) -> list[str]:
        """The figures to list: the mean and sd, and the percentiles that any run asked for."""
        each = self.quantities
        averages = " or ".join(dict.fromkeys(next(iter(own.figures)) for own in each))
        others = [x for own in each for x in list(own.figures)[1:] if not _PERCENTILE.match(x)]
        levels = sorted({p for own in each for p in with_usual(own.levels)})
        return [averages, *dict.fromkeys(others), *map(outputs.percentile_label, levels)]

    def figures(self, run: SavedRun) -> list[Estimate]:
        own = run.quantities[self.name].figures
        return [next(iter(own.values())), *(own.get(x, Estimate()) for x in self.labels[1:])]

    def differences(self, run: SavedRun) -> list[Difference]:
        """Return the run's figures less the first run's. Unlike units have no difference."""
        first = self.runs[0]
        if run.quantities[self.name].unit != first.quantities[self.name].unit:
            return [Difference(Estimate())] * len(self.labels)
        figures = [self.figures(first), self.figures(run)]
        own, theirs = run.quantities[self.name], first.quantities[self.name]
        if own.bands and next(iter(own.figures)) != next(iter(theirs.figures)):
            figures[1][0] = Estimate()  # their last steps are not the same step
        if run.confidence != first.confidence:
            figures[1] = [_at_level(each, first.confidence) for each in figures[1]]
        return list(map(Difference.of, *figures))

    def is_doubted(self, run: SavedRun) -> bool:
        """Whether a warning puts the run's differences in doubt."""
        return any(each.quantities[self.name].is_doubted for each in (self.runs[0], run))

    @property
    def note(self) -> str:
        """What a reader must know to judge the differences."""
        first, *others = self.runs
        sentences = []
        if len({each.unit for each in self.quantities}) > 1:
            sentences.append("Values in different units are not subtracted.")
        if any(run.seed == first.seed for run in others):
            sentences.append(
                "The runs have the same seed, so a difference is usually more accurate than its "
                "stated error."
            )
        return " ".join(sentences)

    def records(self) -> Records:
        """Return a row for each figure of each run, with all its digits."""
        rows: list[Sequence[str | float | None]] = []
        for run in self.runs:
            own, is_first = run.quantities[self.name], run is self.runs[0]
            columns = self.labels, self.figures(run), self.differences(run)
            for label, figure, difference in zip(*columns, strict=True):
                against = () if is_first else (*difference.change, difference.exceeds_error)
                about = run.name, self.name, own.unit, label
                rows.append((*about, own.is_doubted, figure.value, figure.std_error, *against))
        headings = ["run", "output", "unit", "statistic", "doubted", "estimate", "std_error"]
        headings += [f"difference{part}" for part in ("", "_std_error", "_low", "_high")]
        return Records("Differences", [*headings, "exceeds_error"], lambda: rows)


def with_usual(levels: Sequence[float]) -> list[float]:
    """Return the levels of percentiles. The default ones gain P80, by which budgets are set."""
    return sorted({*levels, 0.8} if tuple(levels) == DEFAULT_QUANTILES else levels)


def _at_level(figure: Estimate, confidence: float) -> Estimate:
    """Return a figure with the normal interval of another confidence level."""
    value, std_error, *_ = figure
    if value is None or std_error is None:
        return Estimate(value)
    width = student_factor(math.inf, confidence) * std_error
    return Estimate(value, std_error, value - width, value + width)


def assumptions(run: SavedRun) -> dict[str, str]:
    """Return each line of a run's problem as text, by its label. Its settings come last."""
    keys = {k: v for k, v in run.problem.items() if k not in ("format", "title", "data", "run")}
    data = {f"data {name}": _data_text(run, name) for name in run.data}
    settings = dict(_lines("run", run.problem.get("run", {}))) | {"run: method": run.method}
    return dict(line for item in keys.items() for line in _lines(*item)) | data | settings


def differing(
    runs: Sequence[SavedRun], spelled: Callable[[str], str] = str
) -> dict[str, list[str]]:
    """Return the assumptions that are not the same in all runs, with each run's text.

    `spelled` gives one spelling to all the ways of writing a distribution.
    """
    stated = list(map(assumptions, runs))
    labels = sorted({label: 0 for own in stated for label in own}, key=is_setting)
    texts = {label: [own.get(label, ABSENT) for own in stated] for label in labels}
    for label, row in texts.items():
        if label.startswith(("input ", "proposal ")) and len(set(row)) > 1:
            row[:] = map(spelled, row)
    return {label: row for label, row in texts.items() if len({*map(_essence, row)}) > 1}


def is_setting(label: str) -> bool:
    """Whether a line is of [run], which changes the Monte Carlo error and not the answer."""
    return label.startswith(_PREFIXES["run"])


def correlated_pairs(table: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Yield the names and the correlation of each pair in a [[correlation]] table, unless 0."""
    (kind,), names = (kind for kind in CORRELATIONS if kind in table), table["between"]
    if len(names) != 2 and not isinstance(table[kind], list):
        yield ", ".join(names), f"{kind} {_text(table[kind])}"
        return
    for (i, one), (j, other) in combinations(enumerate(names), 2):
        if value := table[kind][i][j] if isinstance(table[kind], list) else table[kind]:
            yield " and ".join(sorted([one, other])), f"{kind} {_text(value)}"


def _lines(key: str, value: Any) -> list[tuple[str, str]]:
    """Return the labels and texts of any key, as a later release may have written others."""
    if key == "correlation":
        with suppress(TypeError, ValueError, LookupError):
            pairs = [pair for table in value for pair in correlated_pairs(table)]
            return [(f"correlation of {names}", text) for names, text in pairs]
    if isinstance(value, Mapping):
        prefix = _PREFIXES.get(key, f"{key} ")
        return [(f"{prefix}{name}", _text(entry)) for name, entry in value.items()]
    if isinstance(value, list):
        return [(f"{key} {number}", _text(each)) for number, each in enumerate(value, start=1)]
    return [(key.replace("_", " "), _text(value))]


def _text(value: Any) -> str:
    if isinstance(value, Mapping):
        if "value" in value:  # a slider, whose ends do not matter
            return _text(value["value"])
        rest = (f"{key} {_text(each)}" for key, each in value.items() if key != "formula")
        return "; ".join([*([_text(value["formula"])] if "formula" in value else []), *rest])
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _data_text(run: SavedRun, name: str) -> str:
    link, (rows, sha256) = run.problem.get("data", {}).get(name), run.data[name]
    source = f" of {PurePath(str(link.get('file'))).name}" if isinstance(link, Mapping) else ""
    return f"{rounding.several(rows, 'row')}{source}, fingerprint {sha256[:12]}"


def _essence(text: str) -> str:
    """Return a text without the spaces that have no meaning."""
    return _SPACED_SIGN.sub(r"\1", " ".join(text.split()))
