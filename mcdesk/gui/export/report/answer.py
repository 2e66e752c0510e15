"""The opening of the report: what a run found, before any assumption or method."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

from mcdesk import rounding
from mcdesk.engine.snapshot import Snapshot
from mcdesk.gui.export.paper import COLOURS, Style
from mcdesk.gui.export.report import layout
from mcdesk.gui.export.report.layout import NOTE, Part, Tile
from mcdesk.gui.export.report.report import TableData, headline, tables, warnings
from mcdesk.gui.kit.table import Cell
from mcdesk.results import outputs, wording
from mcdesk.results.differences import with_usual
from mcdesk.results.facts import Listing
from mcdesk.results.outputs import Entry, Statistic
from mcdesk.results.warnings import warning_message, warning_title

_MOST_DETAILED, _MOST_TILES = 6, 5
_LEADING = ("P50", "P80")
_SUBHEADING = Style(15, bold=True)


def answer(snapshot: Snapshot) -> Iterator[Part]:
    """Yield the estimate of an integrand, any warnings, and then each output."""
    record, entries = snapshot.record, _entries(snapshot)
    if snapshot.job.statement.integrand or not entries:
        text = wording.headline(snapshot.estimate, record.confidence)
        yield partial(headline, text, snapshot.doubted)
        yield partial(layout.paragraphs, wording.about_error(record.confidence), NOTE, 2)
    yield partial(warnings, [(warning_title(e), warning_message(e)) for e in record.diagnoses])
    parts = [_output(snapshot, *item) for item in list(entries.items())[:_MOST_DETAILED]]
    # The first output's figures lead. All the others are listed before its plots.
    if parts:
        yield from parts[0][0]
    if len(entries) > 1:
        yield _table(_summary(entries, record.confidence))
    for index, (figures, details) in enumerate(parts):
        yield from (*figures * bool(index), *details)


def _entries(snapshot: Snapshot) -> dict[str, Entry]:
    """Return the outputs to report, with P80 if the percentiles are the default ones."""
    record, found = snapshot.record, {}
    for name, entry in wording.asked_for(record.outputs, snapshot.job.statement).items():
        found[name] = entry
        if entry["quantiles"] and (cdf := snapshot.distributions.get(name)):
            levels = with_usual([each["p"] for each in entry["quantiles"]])
            estimates = ((p, cdf.quantile(p, record.confidence)) for p in levels)
            quantiles = [
                {"p": p, "estimate": value, "std_error": std_error, "interval": interval}
                for p, (value, std_error, *interval) in estimates
            ]
            found[name] = {**entry, "quantiles": quantiles}
    return found


def _summary(entries: Mapping[str, Entry], confidence: float) -> Listing:
    first, *others = outputs.columns_of(outputs.summary(entries, confidence))
    wanted = ["sd", *_leading(others), f"{rounding.percent(confidence)} range"]
    return outputs.outputs_table(entries, confidence, [first, *(x for x in wanted if x in others)])


def _leading(labels: Sequence[str]) -> list[str]:
    """Return the percentiles that a reader looks for first: P50 and P80, or those asked for."""
    percentiles = [label for label in labels if label[0] == "P"]
    usual = [label for label in percentiles if label in _LEADING]
    return percentiles if len(percentiles) <= 3 else usual or percentiles[-2:]


def _output(snapshot: Snapshot, name: str, entry: Entry) -> tuple[list[Part], list[Part]]:
    """Return an output's leading figures, and its plots and tables."""
    confidence, title = snapshot.record.confidence, outputs.titled(name, entry["unit"])
    figures = {each.label: each for each in outputs.statistics(entry, confidence)}
    first, *others = figures
    wanted = [*_leading(others), "sd", f"{rounding.percent(confidence)} range", *others[:1]]
    labels = [first, *(label for label in dict.fromkeys(wanted) if label in figures)]
    labels = [x for x in labels if x != "sd" or len(labels) <= _MOST_TILES]
    colour = COLOURS.warning if entry["warnings"] else COLOURS.text
    leading: list[Part] = [
        partial(layout.paragraphs, title, _SUBHEADING, 16, keep=True),
        partial(layout.tiles, [_tile(figures[label], colour) for label in labels]),
        partial(layout.paragraphs, _in_words(name, entry, figures, confidence), above=8),
    ]
    if entry["warnings"]:
        doubt = "⚠ Do not rely on this: the warning above says why."
        leading.insert(1, partial(layout.paragraphs, doubt, Style(12, colour), 0, keep=True))
    details: list[Part] = []
    if outputs.has_distribution(entry) and entry["sd"] is not None:
        details.append(_table(outputs.statistics_table(name, entry, confidence)))
    return leading, details


def _tile(figure: Statistic, colour: str) -> Tile:
    is_range = len(figure.parts) > 1
    below = "coverage interval" if is_range else figure.error.replace(rounding.UNDEFINED, "")
    if not is_range and figure.text.startswith("below"):  # there were no hits
        return Tile(figure.label, figure.text, "no hits", colour)
    return Tile(figure.label, outputs.with_unit(figure.value, figure.unit), below, colour)


def _in_words(name: str, entry: Entry, figures: Mapping[str, Statistic], confidence: float) -> str:
    """Return what the leading figures mean, for a reader who knows no statistics."""
    sentences = []
    if outputs.has_distribution(entry) and entry["sd"] is None:
        sentences.append(f"Too few points count to give the distribution of {name}.")
    for label in _leading(list(figures))[-1:]:
        value = outputs.with_unit(figures[label].value, entry["unit"])
        sentences.append(f"The probability is {label[1:]}% that {name} is at most {value}.")
    if (level := f"{rounding.percent(confidence)} range") in figures:
        sentences.append(f"The {level} holds {rounding.percent(confidence)} of its values.")
    if entry["kind"] == "condition" and 0 < (p := entry["estimate"] or 0) < 0.5:
        sentences.append(f"The condition holds about once in {rounding.roughly(1 / p)} times.")
    error = f"± is the {outputs.error_name(confidence)}: the error of the computation alone."
    return " ".join([*sentences, error])


def table_of(listing: Listing) -> TableData:
    rows = [[*map(Cell, row)] for row in listing.rows]
    return TableData(listing.title, listing.headings, rows, listing.meaning)


def _table(listing: Listing) -> Part:
    return partial(tables, [table_of(listing)])
