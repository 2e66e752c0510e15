"""The opening of the report: what a run found, before any assumption or method."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

from mcdesk import rounding
from mcdesk.engine.record import recorded
from mcdesk.engine.snapshot import Snapshot
from mcdesk.errors import brief
from mcdesk.estimands.estimate import Estimate
from mcdesk.gui.export.paper import COLOURS, Style
from mcdesk.gui.export.report import layout
from mcdesk.gui.export.report.layout import BODY, NOTE, Part, Tile
from mcdesk.gui.export.report.report import TableData, headline, tables, warnings
from mcdesk.gui.kit.table import Cell
from mcdesk.gui.plots.figure import Figure
from mcdesk.gui.plots.panel import PlotPanel
from mcdesk.results import outputs, sensitivity, wording
from mcdesk.results.differences import with_usual
from mcdesk.results.facts import Listing
from mcdesk.results.outputs import Entry, Statistic
from mcdesk.results.warnings import warning_message, warning_title

IN_THE_ANSWER = ("s-curve", "distribution", "tornado")  # the names of its plots
_MOST_DETAILED, _MOST_TILES = 6, 5
_LEADING = ("P50", "P80")
_SUBHEADING, _DOUBT = Style(15, bold=True), Style(colour=COLOURS.warning)


def answer(snapshot: Snapshot) -> Iterator[Part]:
    """Yield the estimate of an integrand, any warnings, and then each output of a simulation."""
    record, entries = snapshot.record, {} if snapshot.record.is_posterior else _entries(snapshot)
    if snapshot.job.statement.integrand or not record.outputs:
        text = wording.headline(snapshot.estimate, record.confidence)
        yield partial(headline, text, snapshot.doubted)
        yield partial(layout.paragraphs, wording.about_error(record.confidence), NOTE, 2)
    yield partial(warnings, [(warning_title(e), warning_message(e)) for e in record.diagnoses])
    parts = [_output(snapshot, *item) for item in list(entries.items())[:_MOST_DETAILED]]
    # The first output's figures lead. All the others are listed before its plots.
    if parts:
        yield from parts[0][0]
    if len(entries) > 1:
        yield _table(_summary(entries, record.confidence)._replace(meaning=""))
    for index, (figures, details) in enumerate(parts):
        yield from (*figures * bool(index), *details)


def _entries(snapshot: Snapshot) -> dict[str, Entry]:
    """Return the outputs to report, with P80 if the percentiles are the default ones."""
    record, found = snapshot.record, {}
    for name, entry in record.outputs.items():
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
    entries = {"⚠ " * bool(each["warnings"]) + name: each for name, each in entries.items()}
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
    if entry["kind"] == "condition":
        formulas = {line.name: line.formula for line in snapshot.job.statement.outputs}
        title = brief(": ".join([name, *formulas.get(name, "").splitlines()]))
    figures = {each.label: each for each in outputs.statistics(entry, confidence)}
    first, *others = figures
    wanted = [*_leading(others), *others[:2]]  # the sd and range, or the reliability index
    labels = [first, *(label for label in dict.fromkeys(wanted) if label in figures)]
    labels = [x for x in labels if x != "sd" or len(labels) <= _MOST_TILES]
    colour = COLOURS.warning if entry["warnings"] else COLOURS.text
    leading: list[Part] = [
        partial(layout.paragraphs, title, _SUBHEADING, 16, keep=True),
        partial(layout.tiles, [_tile(figures[label], colour) for label in labels]),
        partial(layout.paragraphs, _in_words(snapshot, name, entry, figures), BODY, 8, True),
    ]
    if entry["warnings"]:
        doubt = "⚠ Do not rely on this: the warning above says why."
        leading.insert(1, partial(layout.paragraphs, doubt, _DOUBT, 0, keep=True))
    details: list[Part] = [partial(layout.plots, _plots(snapshot, name, entry, _leading(others)))]
    if outputs.has_distribution(entry) and entry["sd"] is not None:
        details.append(_table(outputs.statistics_table(name, entry, confidence)))
    for section in sensitivity.sections(name, entry, confidence):
        details += map(_table, section.listings)
        details.append(partial(layout.paragraphs, " ".join(section.remarks)))
        details.append(partial(layout.paragraphs, " ".join(section.doubts), _DOUBT))
    return leading, details


def _tile(figure: Statistic, colour: str) -> Tile:
    is_range = len(figure.parts) > 1
    below = "coverage interval" if is_range else figure.error.replace(rounding.UNDEFINED, "")
    if not is_range and figure.text.startswith("below"):  # there were no hits
        return Tile(figure.label, figure.text, "no hits", colour)
    return Tile(figure.label, outputs.with_unit(figure.value, figure.unit), below, colour)


def _in_words(snapshot: Snapshot, name: str, entry: Entry, figures: Mapping[str, Statistic]) -> str:
    """Return what the leading figures mean, for a reader who knows no statistics."""
    sentences, confidence = [], snapshot.record.confidence
    if outputs.has_distribution(entry) and entry["sd"] is None:
        sentences.append(
            f"The effective sample size is too low to give the distribution of {name}."
        )
    for label in _leading(list(figures))[-1:]:
        value = outputs.with_unit(figures[label].value, entry["unit"])
        percentile = figures[label].parts[0].value or 0.0
        below = snapshot.distributions[name].probability_below(percentile, confidence).value or 0.0
        # The percentile of a discrete output may have much probability of its own.
        chance = "over " * (100 * below > float(label[1:]) + 0.5) + f"{label[1:]}%"
        sentences.append(f"The probability is {chance} that {name} is at most {value}.")
    if (level := f"{rounding.percent(confidence)} range") in figures:
        sentences.append(f"The {level} contains {rounding.percent(confidence)} of its values.")
    if entry["kind"] == "condition" and 0 < (p := entry["estimate"] or 0) < 0.5:
        sentences.append(f"The condition is true about 1 time in {rounding.roughly(1 / p)}.")
    if top := _most_important(entry):
        sentences.append(f"Its uncertainty depends most on {top.replace('+', ' with ')}.")
    error = f"± is the {outputs.error_name(confidence)}, which more points would reduce."
    return " ".join([*sentences, error])


def _most_important(entry: Entry) -> str:
    """Return the input with the largest total index, if the Monte Carlo error leaves no doubt."""
    top, *others = [each.total for each in sensitivity.ranked(entry)] or [Estimate()]
    is_clear = others and all((top.low or 0) > (each.high or 0) for each in others)
    return sensitivity.ranked(entry)[0].name if is_clear and not entry["sensitivity_doubt"] else ""


def _plots(snapshot: Snapshot, name: str, entry: Entry, marked: Sequence[str]) -> list[Figure]:
    """Draw an output's plots off screen, with these percentiles, and the marker at the last."""
    # Only now, as the window starts without them.
    from mcdesk.gui.plots.distribution import DistributionPlot
    from mcdesk.gui.plots.marker import Marker
    from mcdesk.gui.plots.s_curve import SCurvePlot
    from mcdesk.gui.plots.tornado import TornadoPlot

    quantiles = entry["quantiles"] or ()
    few = [each for each in quantiles if outputs.percentile_label(each["p"]) in marked]
    entry = {**entry, "quantiles": few}
    shown = replace(snapshot, record=replace(snapshot.record, outputs=recorded({name: entry})))
    plots: list[PlotPanel] = []
    if marked:
        (marker := Marker()).move_to_probability(name, few[-1]["p"])
        for curve in (SCurvePlot(marker), DistributionPlot(marker)):
            curve.show_output(shown, name)
            plots.append(curve)
    if sensitivity.ranked(entry):
        plots.append(tornado := TornadoPlot())
        tornado.show_data(None, shown)
    figures = []
    for plot, size in zip(plots, layout.figure_sizes(len(plots)), strict=True):
        figures.append(plot.figure(*size))
        plot.deleteLater()
    return figures


def table_of(listing: Listing) -> TableData:
    rows = [[*map(Cell, row)] for row in listing.rows]
    return TableData(listing.title, listing.headings, rows, listing.meaning)


def _table(listing: Listing) -> Part:
    return partial(tables, [table_of(listing)])
