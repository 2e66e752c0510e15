"""A posterior's table, for the window, the terminal and the report alike.

The *credible interval* says what the data leave open. The *Monte Carlo error* says how exactly
the run has found the mean. Only the second shrinks as the run goes on.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from mcdesk import rounding
from mcdesk.results import outputs
from mcdesk.results.facts import Details, Listing
from mcdesk.results.outputs import CREDIBLE, Entry

TITLE = "Posterior"
LONGEST_LISTED = 12  # components; a longer vector is summarised in one line until it is asked for
_OF_CHAINS = {
    "ess_bulk": (
        "bulk ESS",
        "The effective sample size for the middle of the distribution: the number of independent "
        "draws that would be as accurate.",
    ),
    "ess_tail": ("tail ESS", "The effective sample size for the 5% and 95% quantiles."),
    "rhat": (
        "R-hat",
        "The spread of all chains together, divided by the spread within one chain. It is near 1 "
        "if the chains agree.",
    ),
}
_OF_WEIGHTS = {
    "ess": (
        "ESS",
        "The effective sample size: the number of independent draws that would be as accurate.",
    ),
}


class Figure(NamedTuple):
    """One cell of the table."""

    text: str
    value: float | None  # to sort by


class Group(NamedTuple):
    """Rows that belong together: one long vector, or all that are not part of one."""

    vector: str  # its name; empty for the scalars and the short vectors
    names: tuple[str, ...]

    @property
    def title(self) -> str:
        return f"{self.vector}[1–{len(self.names)}]"


def vector_of(name: str) -> str:
    """Return "a" for "a[3]", and nothing for a scalar."""
    stem, bracket, _ = name.partition("[")
    return stem * bool(bracket)


def groups_of(names: Iterable[str], longest_listed: int = LONGEST_LISTED) -> list[Group]:
    """Return the scalars and then the short vectors as one group, and each long vector."""
    by_vector: dict[str, list[str]] = {"": []}
    for name in names:
        by_vector.setdefault(vector_of(name), []).append(name)
    long = {v: parts for v, parts in by_vector.items() if v and len(parts) > longest_listed}
    short = [name for v, parts in by_vector.items() if v not in long for name in parts]
    return [Group(v, tuple(parts)) for v, parts in ({"": short} | long).items() if parts]


def in_order(names: Iterable[str]) -> list[str]:
    return [name for group in groups_of(names) for name in group.names]


def shown_name(name: str, entry: Entry | None) -> str:
    """Return "a[Anoka]" for the component that a label stands for, and any other name as it is."""
    label = entry.get("label") if entry else None
    return f"{vector_of(name)}[{' '.join(label.split())}]" if label else name


def row_title(name: str, entry: Entry) -> str:
    return outputs.titled(shown_name(name, entry), entry["unit"])


def interval_of(entry: Entry) -> tuple[float, float] | None:
    """Return the credible interval that leaves out equal tails, if it is known."""
    if not (outputs.has_distribution(entry) and entry["coverage"]):
        return None
    low, high = entry["coverage"]["symmetric"]
    return None if low is None or high is None else (low, high)


def interval_name(confidence: float) -> str:
    return f"{rounding.percent(confidence)} {CREDIBLE}"


def _diagnostics(entries: Mapping[str, Entry]) -> dict[str, tuple[str, str]]:
    of_chains = {key: words for key, words in _OF_CHAINS.items() if _has(entries, key)}
    return of_chains if "ess_bulk" in of_chains else _OF_WEIGHTS | of_chains


def _has(entries: Mapping[str, Entry], key: str) -> bool:
    return any(key in entry for entry in entries.values())


class Columns:
    """The columns of a posterior's table. Only chains have R-hat, and two effective sizes."""

    def __init__(self, entries: Mapping[str, Entry], confidence: float) -> None:
        self._diagnostics = _diagnostics(entries)
        level = rounding.percent(confidence)
        self.meanings = {
            "mean": "The posterior mean. For a condition, this is its probability.",
            "sd": "The posterior's standard deviation. More points do not reduce it.",
            interval_name(confidence): (
                "Given the model and the data, the value is in this interval with a probability of "
                f"{level}. More points do not make it narrower."
            ),
            "Monte Carlo error": (
                f"The {outputs.error_name(confidence)} of the mean. More points reduce it."
            ),
            **dict(self._diagnostics.values()),
        }

    def figures(self, entry: Entry) -> list[Figure]:
        mean, ends, sd = outputs.mean_of(entry), interval_of(entry), entry["sd"]
        if ends and sd:
            mean_text, sd_text = (rounded(each, entry) for each in (mean.value, sd))
            sd_text = sd_text if "e" in mean_text or "e" not in sd_text else rounding.short(sd, 2)
        else:
            mean_text, sd_text = outputs.value_text(mean), rounding.short(sd, 3)
        return [
            Figure(mean_text, mean.value),
            Figure(sd_text, sd),
            Figure(interval_text(entry), ends and ends[0]),
            Figure(outputs.error_text(mean), mean.half_width),
            *(
                Figure(_diagnostic(key, entry.get(key)), entry.get(key))
                for key in self._diagnostics
            ),
        ]


def rounded(value: float | None, entry: Entry) -> str:
    """Format a value to a few percent of the sd, or to its Monte Carlo error if larger."""
    if value is None or not (sd := entry["sd"]):
        return rounding.short(value)
    step = min(max(10 * (outputs.mean_of(entry).half_width or 0.0), sd / 3), sd)
    return outputs.grouped(rounding.to_error(value, step))


def interval_text(entry: Entry) -> str:
    if not (ends := interval_of(entry)):
        return rounding.UNDEFINED
    if all(end % 1 == 0 and abs(end) < 1e6 for end in ends):  # as those of a count are
        return " to ".join(f"{end:z,.0f}" for end in ends)
    # A rate or a scale that is far below its sd would read as 0.
    is_small = 0 < ends[0] < (entry["sd"] or 0) / 10
    low = rounding.short(ends[0], 2) if is_small else rounded(ends[0], entry)
    return f"{low} to {rounded(ends[1], entry)}"


def _diagnostic(key: str, value: float | None) -> str:
    if key != "rhat" or value is None:
        return rounding.count(value)
    return f"{value:.3f}" if value < 10 else rounding.short(value, 3)


def about_vector(group: Group, entries: Mapping[str, Entry]) -> str:
    """Return a long vector in one line: the range of its means, and its worst diagnostics."""
    rows = [entries[name] for name in group.names]

    def known(*keys: str) -> list[float]:
        return [row[key] for row in rows for key in keys if row.get(key) is not None]

    parts = []
    if means := known("estimate"):
        parts.append(f"means from {rounded(min(means), rows[0])} to {rounded(max(means), rows[0])}")
    if sizes := known("ess_bulk", "ess_tail") or known("ess"):
        parts.append(f"smallest ESS {rounding.count(min(sizes))}")
    if r_hats := known("rhat"):
        parts.append(f"largest R-hat {_diagnostic('rhat', max(r_hats))}")
    if doubted := sum(bool(row["warnings"]) for row in rows):
        parts.append(f"{doubted:,} unreliable")
    return "; ".join(parts)


def note(confidence: float) -> str:
    return (
        f"The {interval_name(confidence)} shows the uncertainty that remains after the data; more "
        f"points do not make it narrower. ± is the {outputs.error_name(confidence)} of the mean, "
        "which more points reduce. ESS is the effective sample size."
    )


def table(entries: Mapping[str, Entry], confidence: float, names: Sequence[str]) -> Listing:
    """Return the table of these rows. One that a warning puts in doubt is marked."""
    columns = Columns(entries, confidence)
    rows = tuple(
        (
            "⚠ " * bool(entries[name]["warnings"]) + row_title(name, entries[name]),
            *(figure.text for figure in columns.figures(entries[name])),
        )
        for name in names
    )
    headings = ("variable", *columns.meanings)
    return Listing(TITLE, note(confidence), headings, rows, unrounded(entries, confidence))


def unrounded(entries: Mapping[str, Entry], confidence: float) -> list[Details]:
    """Return all rows for a spreadsheet, with all their digits."""
    level, diagnostics = rounding.percent(confidence), _diagnostics(entries)
    optional = [key for key in ("label", "unit") if any(e.get(key) for e in entries.values())]

    def row(name: str, entry: Entry) -> Details:
        low, high = interval_of(entry) or (None, None)
        return {
            "variable": name,
            **{key: entry.get(key) for key in optional},
            "mean": entry["estimate"],
            "sd": entry["sd"],
            f"credible_low_{level}": low,
            f"credible_high_{level}": high,
            "monte_carlo_std_error": entry["std_error"],
            **{key: entry.get(key) for key in diagnostics},
            **{f"quantile_{rounding.percent(q['p'])}": q["estimate"] for q in _quantiles(entry)},
            "warnings": "; ".join(entry["warnings"]),
        }

    return [row(name, entries[name]) for name in in_order(entries)]


def _quantiles(entry: Entry) -> Sequence[Details]:
    return (outputs.has_distribution(entry) and entry["quantiles"]) or ()


def answer(name: str, entry: Entry, confidence: float) -> str:
    """Return a row in one line. Its "±" is left out, as it would be taken for the uncertainty."""
    name, unit = shown_name(name, entry), entry["unit"]
    if entry["estimate"] is None or not outputs.has_distribution(entry):
        return outputs.answer(name, entry, confidence)
    if not interval_of(entry):
        return f"{name}: the effective sample size is too low to give its posterior"
    mean = outputs.with_unit(rounded(entry["estimate"], entry), unit)
    interval = outputs.with_unit(interval_text(entry), unit)
    return f"{name}: mean {mean}, {interval_name(confidence)} {interval}"
