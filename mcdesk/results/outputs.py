"""A record's outputs in words and tables, for the window, the terminal and the report alike.

A "±" is always the Monte Carlo error: the half-width of a confidence interval, which shrinks as
the run goes on. A "range" is always a coverage interval of the quantity, which does not.
"""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from statistics import NormalDist
from typing import Any, NamedTuple, TypeAlias

from mcdesk import rounding
from mcdesk.engine.distribution_plots import Reading
from mcdesk.engine.first_order import reliability_index
from mcdesk.estimands.estimate import Estimate
from mcdesk.results.facts import Details, Listing

Entry: TypeAlias = Mapping[str, Any]  # one of a record's `outputs`

INDEX = "reliability index"
RANGE, CREDIBLE = "range", "credible interval"  # what a coverage interval is called
_NORMAL = NormalDist()
_WHOLE_PART = re.compile(r"(?<![\d.e])(?<!e-)\d{4,}")
_AVERAGES = {"condition": "probability", "integral": "integral"}
_MEANINGS = {
    "mean": "The average of the output under the target.",
    "probability": "The probability, under the target, that the condition is true.",
    "integral": "The integral of the output over the intervals. It has no distribution.",
    "sd": "The standard deviation of the output itself: its standard uncertainty.",
    INDEX: "β = −Φ⁻¹(p): a standard normal variable is above β with this probability.",
}
_EXACT_DIGITS, _ROUNDING = 10, 4e-16
_ENDS = ("low", "high")


class Statistic(NamedTuple):
    """One figure of an output: a number, or the two ends of a range."""

    label: str
    meaning: str
    parts: tuple[Estimate, ...]
    unit: str = ""

    @property
    def value(self) -> str:
        """The figure alone, with the digits that its Monte Carlo error supports."""
        return " to ".join(map(value_text, self.parts))

    @property
    def error(self) -> str:
        """Its Monte Carlo error: "± 1.2", or one for each end."""
        return " and ".join(map(error_text, self.parts))

    @property
    def text(self) -> str:
        """A number with its Monte Carlo error; a range without, as two "to" would confuse."""
        return with_error(self.parts[0]) if len(self.parts) == 1 else self.value


def has_distribution(entry: Entry) -> bool:
    """Whether the output has an sd and percentiles worth giving. A condition is only 0 or 1."""
    return entry["kind"] not in _AVERAGES


def mean_of(entry: Entry) -> Estimate:
    return Estimate(entry["estimate"], entry["std_error"], *entry["interval"])


def percentile_label(p: float) -> str:
    """Return "P80" for 0.8."""
    return f"P{100 * p:.10g}"


def with_unit(text: str, unit: str) -> str:
    return f"{text} {unit}" if unit and text != rounding.UNDEFINED else text


def titled(name: str, unit: str) -> str:
    """Return the title of an axis or a row: "cost (k€)"."""
    return f"{name} ({unit})" if unit else name


def error_name(confidence: float) -> str:
    return f"{rounding.percent(confidence)} Monte Carlo error"


def grouped(text: str) -> str:
    """Put commas into the long whole parts of the numbers in a text: 12,345.6."""
    return _WHOLE_PART.sub(lambda digits: f"{int(digits[0]):,}", text)


def value_text(estimate: Estimate) -> str:
    """Format a value, rounded at the first significant digit of its Monte Carlo error."""
    value, width = estimate.value, estimate.half_width
    if value is None:
        return rounding.UNDEFINED
    if width is None:
        return grouped(rounding.short(value, 4))
    if not value or width <= _ROUNDING * abs(value):
        return grouped(rounding.short(value, _EXACT_DIGITS))
    width = min(10 * width, abs(value) / 10) if abs(value) > 10 * width else width
    return grouped(rounding.to_error(value, width))


def error_text(estimate: Estimate) -> str:
    """Format a Monte Carlo error: "± 1.2", or "−0.3, +1.9" if it is far from symmetric."""
    value, _, low, high = estimate
    if value is None or low is None or high is None:
        return rounding.UNDEFINED
    if _is_symmetric(estimate):
        return f"± {_two_digits(high / 2 - low / 2, value)}"
    return f"−{_two_digits(value - low, value)}, +{_two_digits(high - value, value)}"


def _two_digits(error: float, value: float = 0.0) -> str:
    return grouped(rounding.error_beside(value, error))


def with_error(estimate: Estimate) -> str:
    """Format a value with its Monte Carlo error: 1,612.3 ± 1.2, or 0.0004 (−0.0003, +0.0011)."""
    value, std_error, low, high = estimate
    if value is None or low is None or high is None:
        return value_text(estimate)
    if std_error is None and value == low == 0:  # there were no hits
        return f"below {rounding.short(high, 2)}"
    if _is_symmetric(estimate):
        return grouped(rounding.plus_minus(value, estimate.half_width or 0.0))
    return f"{value_text(estimate)} ({error_text(estimate)})"


def _is_symmetric(estimate: Estimate) -> bool:
    """Whether one half-width describes the interval well enough for two digits."""
    value, _, low, high = (part or 0.0 for part in estimate)
    return math.isclose(high - value, value - low, rel_tol=0.35, abs_tol=1e-14 * abs(value))


def _around(value: float | None, std_error: float | None, confidence: float) -> Estimate:
    """Return a value with the normal interval of its standard error."""
    if value is None or std_error is None:
        return Estimate(value)
    width = -_NORMAL.inv_cdf((1 - confidence) / 2) * std_error
    return Estimate(value, std_error, value - width, value + width)


def statistics(entry: Entry, confidence: float, span: str = RANGE) -> list[Statistic]:
    """Return every figure of an output. The first is its mean, probability or integral."""
    average, unit = _AVERAGES.get(entry["kind"], "mean"), entry["unit"]
    first = Statistic(average, _MEANINGS[average], (mean_of(entry),), unit)
    if entry["kind"] == "condition":
        index = reliability_index(mean_of(entry))
        return [first._replace(unit=""), Statistic(INDEX, _MEANINGS[INDEX], (index,))]
    if not has_distribution(entry):
        return [first]
    sd = _around(entry["sd"], entry["sd_std_error"], confidence)
    spread = Statistic("sd", _MEANINGS["sd"], (sd,), unit)
    return [first, spread, *ranges(entry, confidence, span), *percentiles(entry)]


def percentiles(entry: Entry) -> Iterator[Statistic]:
    for each in entry["quantiles"] or ():
        meaning = f"{rounding.percent(each['p'])} of the output's values are at or below this."
        estimate = Estimate(each["estimate"], each["std_error"], *each["interval"])
        yield Statistic(percentile_label(each["p"]), meaning, (estimate,), entry["unit"])


def ranges(entry: Entry, confidence: float, span: str = RANGE) -> Iterator[Statistic]:
    """Yield the two coverage intervals: the symmetric one, and then the shortest."""
    if not (coverage := entry["coverage"]):
        return
    level = rounding.percent(coverage["probability"])
    holds = (
        f"{level} of the output's values are in this range. More points do not make it narrower."
    )
    for key, label, which in (
        (
            "symmetric",
            f"{level} {span}",
            "The coverage interval with equal probabilities below and above it",
        ),
        ("shortest", f"shortest {level} {span}", "The shortest coverage interval"),
    ):
        ends, errors = (coverage[each] or (None, None) for each in (key, f"{key}_std_error"))
        parts = tuple(_around(*end, confidence) for end in zip(ends, errors, strict=True))
        if any(part.value is not None for part in parts):
            yield Statistic(label, f"{which}: {holds}", parts, entry["unit"])


def headline(name: str, entry: Entry, confidence: float) -> str:
    """Return an output in one line.

    For example "cost: mean 1,612.3 ± 1.2 k€ (95% Monte Carlo error); sd 180.2 k€; 95% range
    1,301 to 2,010 k€".
    """
    first, *others = statistics(entry, confidence)
    if first.parts[0].value is None:
        return f"{name}: no estimate"
    known = error_name(confidence) if first.parts[0].low is not None else "no error bar"
    parts = [f"{first.label} {with_unit(first.text, first.unit)} ({known})"]
    for each in others[:2]:
        if each.parts[0].value is not None:
            parts.append(f"{each.label} {with_unit(each.value, each.unit)}")
    return f"{name}: {'; '.join(parts)}"


def error_note(confidence: float) -> str:
    return (
        f"± is the {error_name(confidence)}, which more points reduce. The sd and the ranges "
        "describe the output itself, so more points do not reduce them."
    )


def statistics_table(name: str, entry: Entry, confidence: float, span: str = RANGE) -> Listing:
    """Return one output's table: a row for each figure, with its unit and Monte Carlo error."""
    figures = statistics(entry, confidence, span)
    rows = tuple((each.label, with_unit(each.value, each.unit), each.error) for each in figures)
    unrounded = [
        {"output": name, "statistic": f"{each.label} {end}".strip(), "unit": each.unit}
        | dict(zip(("estimate", "std_error", "low", "high"), part, strict=True))
        for each in figures
        for end, part in zip(_ENDS if len(each.parts) > 1 else ("",), each.parts, strict=True)
    ]
    headings = ("statistic", "value", error_name(confidence))
    return Listing(f"Statistics of {name}", error_note(confidence), headings, rows, unrounded)


def summary(outputs: Mapping[str, Entry], confidence: float) -> dict[str, dict[str, Statistic]]:
    """Return each output's figures by their column. All first figures share one column."""
    figures = {name: statistics(entry, confidence) for name, entry in outputs.items()}
    shared = " or ".join(dict.fromkeys(first.label for first, *_ in figures.values()))
    return {
        name: {shared: first} | {each.label: each for each in others}
        for name, (first, *others) in figures.items()
    }


def columns_of(figures: Mapping[str, Mapping[str, Statistic]]) -> list[str]:
    """Return the columns of a summary: those of the quantities, and then of the conditions."""
    rows = sorted(figures.values(), key=len, reverse=True)
    return list(dict.fromkeys(column for row in rows for column in row))


def outputs_table(
    outputs: Mapping[str, Entry], confidence: float, columns: Sequence[str] | None = None
) -> Listing:
    """Return the table with a row for each output. `columns` picks some of `columns_of`."""
    figures = summary(outputs, confidence)
    columns = columns_of(figures) if columns is None else columns
    rows = tuple(
        (
            titled(name, outputs[name]["unit"]),
            *(row[column].text if column in row else "" for column in columns),
        )
        for name, row in figures.items()
    )
    unrounded = [unrounded_row(name, entry, confidence) for name, entry in outputs.items()]
    return Listing("Outputs", error_note(confidence), ("output", *columns), rows, unrounded)


def unrounded_row(name: str, entry: Entry, confidence: float) -> Details:
    """Return an output as a row of a spreadsheet: every figure, each with its standard error."""
    row = {"output": name, "kind": entry["kind"], "unit": entry["unit"]}
    for index, each in enumerate(statistics(entry, confidence)):
        for end, part in zip(_ENDS if len(each.parts) > 1 else ("",), each.parts, strict=True):
            key = f"{each.label} {end}".strip().replace(" ", "_") if index else "estimate"
            row |= {key: part.value, f"{key}_std_error" if index else "std_error": part.std_error}
    return row | {"ess": entry["ess"], "warnings": "; ".join(entry["warnings"])}


def share_text(probability: float) -> str:
    """Format a probability as a percentage, with the digits that tell it from 0 and from 100%."""
    nines = -math.floor(math.log10(1 - probability)) if 0.99 < probability < 1 - 1e-12 else 0
    return f"{rounding.short(100 * probability, 3 + nines)}%"


def _in_percent(probability: Estimate) -> Estimate:
    return Estimate(*(None if part is None else 100 * part for part in probability))


def percent_text(probability: Estimate) -> str:
    """Format a probability as a percentage with its Monte Carlo error: 72.12% ± 0.30%."""
    value, _, low, high = percent = _in_percent(probability)
    if value is None:
        return rounding.UNDEFINED
    if low is None or high is None or not (width := percent.half_width):
        return f"{value_text(percent)}%"
    if value in (0, 100):  # no point lies beyond, so there is only a bound
        gap = high - low
        return f"over {rounding.to_error(low, gap)}%" if value else f"under {_two_digits(gap)}%"
    if not _is_symmetric(percent):
        return f"{value_text(percent)}% ({error_text(percent)})"
    return f"{rounding.to_error(value, max(width, 1e-9 * value))}% ± {_two_digits(width, value)}%"


def reading_text(reading: Reading, unit: str) -> str:
    """Return a marker's sentence: "72.12% ± 0.30% are at or below 1,700 k€"."""
    value = with_error(reading.value) if reading.value.half_width else value_text(reading.value)
    side = "above" if reading.is_above else "at or below"
    return f"{percent_text(reading.probability)} are {side} {with_unit(value, unit)}"


def reading_texts(reading: Reading) -> tuple[str, str]:
    """Return a marker's percentage and value, in a form that can be typed."""
    return value_text(_in_percent(reading.probability)), value_text(reading.value).replace(",", "")


def reading_error(reading: Reading) -> str:
    """Return the Monte Carlo error of the number that the run gave."""
    if reading.value.low is None or reading.probability.low is None:
        return "too few points for an error bar"
    if reading.probability.std_error is None:
        return "no point is beyond this value"
    if reading.value.half_width:
        return f"Monte Carlo error {error_text(reading.value)}"
    return f"Monte Carlo error {error_text(_in_percent(reading.probability))}%"


def too_few_points(name: str, effective: float) -> str:
    """Return why a distribution is not shown."""
    count = rounding.several(max(round(effective), 1), "point")
    return (
        f"The distribution of {name} is not known: the run is equivalent to only about {count}. It "
        "needs more points, or weights that are more equal."
    )


def answer(name: str, entry: Entry, confidence: float) -> str:
    """Return the shortest true statement of an output, for large type."""
    first, *others = statistics(entry, confidence)
    if first.parts[0].value is None:
        return f"{name}: no estimate"
    if first.parts[0].low is None:
        return f"{name}: {first.label} {with_unit(first.text, first.unit)} (no error bar)"
    if not has_distribution(entry):
        return f"{name}: {first.label} {with_unit(first.text, first.unit)}"
    # The mean's "±" is left to the table: here it would be taken for the quantity's uncertainty.
    mean, (sd, *_) = first.parts[0], others
    spread = Estimate(mean.value, None, 0.0, (sd.parts[0].value or 0.0) / 50)
    mean = max(mean, spread, key=_width)
    text = f"{name}: mean {with_unit(value_text(mean), first.unit)}"
    if not (coverage := next(ranges(entry, confidence), None)):
        return text
    ends = (
        max(end, spread._replace(value=end.value), key=_width) if _width(end) else end
        for end in coverage.parts
    )
    return f"{text}, {coverage.label} {with_unit(' to '.join(map(value_text, ends)), first.unit)}"


def _width(estimate: Estimate) -> float:
    return estimate.half_width or 0.0
