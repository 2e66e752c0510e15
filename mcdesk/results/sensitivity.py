"""An output's Sobol' indices, uncertainty budget and reliability in words and tables."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from mcdesk import rounding
from mcdesk.errors import brief
from mcdesk.estimands.estimate import Estimate
from mcdesk.model.draws import format_point
from mcdesk.model.inputs import MOST_DIFFERENTIATED
from mcdesk.results.facts import Listing
from mcdesk.results.outputs import (
    Entry,
    error_name,
    grouped,
    mean_of,
    titled,
    with_error,
    with_unit,
)

KINDS = {"first": "first-order", "total": "total"}
INDICES_MEANING = (
    "Sobol' indices are proportions of the output's variance. The first-order index is the part "
    "that the input causes alone. The total index adds the part that it causes together with other "
    "inputs."
)
BUDGET_MEANING = (
    "The law of propagation of uncertainty (GUM 5.2). The coefficient is the slope at the inputs' "
    "means. The contribution is |coefficient| × sd. The last column is the input's proportion of "
    "the variance."
)
DESIGN_POINT_MEANING = (
    "The design point is the most likely point at which the condition changes, in standard normal "
    "coordinates. The importance factors show how much each variable contributes to its distance "
    "from the origin. They add up to 100%."
)
_INDEX_DOUBTS = {
    "constant": "The output did not vary, so there is no variance to divide among the inputs.",
    "no-hits": (
        "The condition had the same value at all points, so there are no indices. For a rare "
        "event, see the importance factors under Reliability."
    ),
    "few-hits": "The condition changed at too few points for reliable indices. "
    "Use more points, or see the importance factors under Reliability.",
    "few-points": "There are too few points for reliable indices. Use more points.",
    "heavy-tail": (
        "A few extreme values cause most of the variance, so the indices are not reliable. If the "
        "variance is infinite, they do not exist. Try the logarithm of the output."
    ),
    "heavy-input": "An input has a heavy tail, so the errors of the indices may be too small.",
    "rare-case": "A rare case has not been drawn yet, and the indices leave it out.",
}
_BUDGET_DOUBTS = {
    "too-many": (
        f"There is no budget: it allows at most {MOST_DIFFERENTIATED} variables, counting each "
        "component of a vector."
    ),
    "no-budget": (
        "There is no budget: the model is slow, and the run has too few evaluations to compute its "
        "slopes. Use more points."
    ),
    "dependent": "There is no budget: the parameters of {} use other variables.",
    "infinite-sd": "There is no budget: the sd of {} is not finite.",
    "undefined": (
        "There is no budget: at the inputs' means, the output's slope with respect to {} is "
        "undefined."
    ),
    "unknown-correlation": "There is no budget: the linear correlation of {} is not known.",
    "zero-slope": (
        "The slope with respect to {} is 0 at the means, so the first-order method finds no effect "
        "there."
    ),
    "corner": (
        "As a function of {}, the output has a corner at the means, so it has no single slope."
    ),
    "curved": "The output is very nonlinear in {}, within one sd of the mean.",
    "discrete": "A slope does not describe a discrete input well: {}.",
}
_DESIGN_POINT_DOUBTS = {
    "posterior": "There is no design point for a problem with a weight.",
    "data": "There is no design point for draws that are given as data.",
    "too-many": (
        f"There is no design point: the search allows at most {MOST_DIFFERENTIATED} variables, "
        "counting each component of a vector."
    ),
    "no-budget": "The search for a design point used all its evaluations. Use more points.",
    "not-found": "No design point was found: the condition seems never to change.",
    "steps": (
        "The design point is at a jump, such as that of a discrete variable. So it may not be the "
        "nearest point, and the FORM probability is inaccurate."
    ),
    "not-converged": "The search did not converge, so the design point is approximate.",
}
_MOST_NAMED, _SHORT_TABLE = 5, 12
_FAR_OFF = 2  # a ratio of FORM's probability to the run's


class Section(NamedTuple):
    """The tables on one subject, and the sentences that go with them."""

    listings: list[Listing]
    remarks: list[str]
    doubts: list[str]  # why something is missing, or may mislead


class Indices(NamedTuple):
    """One input's Sobol' indices."""

    name: str
    first: Estimate
    total: Estimate


def sections(name: str, entry: Entry, confidence: float) -> list[Section]:
    """Return whichever of its indices, its budget and its reliability an output has."""
    makers = {"sensitivity": indices, "budget": budget, "reliability": reliability}
    return [make(name, entry, confidence) for key, make in makers.items() if key in entry]


def listings(name: str, entry: Entry, confidence: float) -> list[Listing]:
    return [each for section in sections(name, entry, confidence) for each in section.listings]


def remarks(name: str, entry: Entry, confidence: float) -> list[str]:
    found = sections(name, entry, confidence)
    return [each for section in found for each in (*section.remarks, *section.doubts)]


# Sobol' indices.


def ranked(entry: Entry) -> list[Indices]:
    """Return the inputs' indices from the largest total down; none if they are withheld."""
    inputs = entry.get("sensitivity", {}).items()
    found = (Indices(name, mean_of(each["first"]), mean_of(each["total"])) for name, each in inputs)
    known = (each for each in found if each.total.value is not None)
    return sorted(known, key=lambda each: -(each.total.value or 0))


def index_text(index: Estimate) -> str:
    """Format an index as a percentage, to at most three decimals: 31.39% ± 0.12%."""
    value, width = 100 * (index.value or 0), 100 * (index.half_width or 0)
    if width < 1e-9:
        return f"{value:z.3f}".rstrip("0").rstrip(".") + "%"
    decimals = 0 if width >= 10 else 1 if width >= 1 else 2 if width >= 0.01 else 3
    return f"{value:z.{decimals}f}% ± {max(width, 0.001):.{decimals}f}%"


def indices(name: str, entry: Entry, confidence: float) -> Section:
    doubts = [_INDEX_DOUBTS[code] for code in [entry["sensitivity_doubt"]] if code]
    if not (inputs := ranked(entry)):
        return Section([], [], doubts)
    rows = tuple((each.name, index_text(each.first), index_text(each.total)) for each in inputs)
    unrounded = [
        {"output": name, "input": each.name, "doubt": entry["sensitivity_doubt"]}
        | {"first": each.first.value, "first_std_error": each.first.std_error}
        | {"total": each.total.value, "total_std_error": each.total.std_error}
        for each in inputs
    ]
    meaning = f"{INDICES_MEANING} ± is the {error_name(confidence)}."
    listing = Listing(
        f"Sensitivity of {name}", meaning, ("input", *KINDS.values()), rows, unrounded
    )
    return Section([listing], [] if doubts else _on_indices(name, inputs), doubts)


def _on_indices(name: str, inputs: Sequence[Indices]) -> list[str]:
    top = inputs[0]
    alone, in_all = (_share(index.value, 0) for index in (top.first, top.total))
    found = [f"{top.name} causes {alone} of the variance of {name} alone, and {in_all} in all."]
    if any("+" in each.name for each in inputs):
        found.append("Variables joined by + are correlated or dependent, and count as one input.")
    return found


# The uncertainty budget.


def budget(name: str, entry: Entry, confidence: float) -> Section:
    found = entry["budget"]
    doubts = [_BUDGET_DOUBTS[code].format(_names(each)) for code, each in found["doubts"].items()]
    if found["estimate"] is None:
        return Section([], [], doubts)
    tables = [_budget_table(name, entry), _beside_monte_carlo(name, entry, confidence)]
    return Section(tables, _on_agreement(entry), doubts)


def _budget_table(name: str, entry: Entry) -> Listing:
    found = entry["budget"]
    inputs = sorted(found["inputs"].items(), key=lambda item: -(item[1]["contribution"] or 0))
    rows = [
        (
            label,
            _beside(row["mean"], row["sd"]),
            *(_number(row[key]) for key in ("sd", "coefficient", "contribution")),
            _share(row["share"]),
        )
        for label, row in inputs
    ]
    unrounded = [{"output": name, "input": label, **row} for label, row in inputs]
    if share := found["correlation_share"]:
        rows.append(("(correlations)", "", "", "", "", _share(share)))
        unrounded.append(dict.fromkeys(unrounded[0]) | {"output": name, "input": rows[-1][0]})
        unrounded[-1]["share"] = share
    contribution = titled("contribution", entry["unit"])
    headings = "input", "mean", "sd", "coefficient", contribution, "% of variance"
    title = f"Uncertainty budget of {name}"
    return Listing(title, BUDGET_MEANING, headings, tuple(rows), unrounded)


def _beside_monte_carlo(name: str, entry: Entry, confidence: float) -> Listing:
    found, coverage = entry["budget"], entry["coverage"] or {"symmetric": None}
    results = {
        "first order (GUM)": (found["estimate"], found["sd"], *(found["interval"] or [None] * 2)),
        "Monte Carlo": (entry["estimate"], entry["sd"], *(coverage["symmetric"] or [None] * 2)),
    }
    sd = entry["sd"] or found["sd"]
    rows = tuple(
        (method, _beside(value, sd), _number(own_sd), _range(ends, sd))
        for method, (value, own_sd, *ends) in results.items()
    )
    keys = "estimate", "sd", "low", "high"
    unrounded = [
        {"output": name, "method": method, **dict(zip(keys, numbers, strict=True))}
        for method, numbers in results.items()
    ]
    headings = (
        "method",
        titled("estimate", entry["unit"]),
        "sd",
        f"{rounding.percent(confidence)} range",
    )
    meaning = "The first-order range assumes a linear formula and a normal distribution. The Monte "
    meaning += "Carlo range assumes neither. Both are coverage intervals of the output itself."
    return Listing(
        f"First order beside Monte Carlo, for {name}", meaning, headings, rows, unrounded
    )


def _on_agreement(entry: Entry) -> list[str]:
    found = entry["budget"]
    if not found["differences"]:
        return []
    if not found["sd"] and entry["sd"]:
        return ["The first-order method gives an uncertainty of 0. Use the Monte Carlo result."]
    gap, allowed = (
        with_unit(_number(each, 2), entry["unit"])
        for each in (max(found["differences"]), found["tolerance"])
    )
    figures = f"The ends of the ranges differ by up to {gap}, and JCGM 101 allows {allowed}."
    verdicts = {
        True: f"The two agree. {figures}",
        False: f"The two do not agree, so use the Monte Carlo result. {figures}",
        None: f"More points are needed to say whether the two agree. {figures}",
    }
    return [verdicts[found["agrees"]]]


# Reliability.


def reliability(name: str, entry: Entry, confidence: float) -> Section:
    found = entry["reliability"]
    doubts = [_DESIGN_POINT_DOUBTS[code] for code in [found["doubt"]] if code]
    tables = [_beside_form(name, entry, confidence)]
    if not found["design_point"]:
        return Section(tables, [], doubts)
    variables = sorted(found["importance"].items(), key=lambda item: -(item[1] or 0))
    point, medians = found["design_point"], found["medians"]
    if len(variables) > _SHORT_TABLE:  # leave out those that play no part
        variables = [(v, s) for v, s in variables if s > 1e-20 or point[v] != medians[v]]
    rows = tuple(
        (label, *_told_apart(medians[label], point[label]), _share(share))
        for label, share in variables
    )
    unrounded = [
        {"output": name, "variable": label, "median": medians[label]}
        | {"design_point": point[label], "importance": share}
        for label, share in variables
    ]
    headings = "variable", "median", "design point", "importance"
    design = Listing(f"Design point of {name}", DESIGN_POINT_MEANING, headings, rows, unrounded)
    return Section([*tables, design], _on_design_points(entry), doubts)


def _beside_form(name: str, entry: Entry, confidence: float) -> Listing:
    found, is_own = entry["reliability"], entry["reliability"]["index_from"] == "probability"
    index = Estimate(found["index"] if is_own else None, found["std_error"], *found["interval"])
    text = with_error(index)
    if index.value is None and (index.low is None) != (index.high is None):
        text = f"{'above' if index.high is None else 'below'} {_number(index.low or index.high, 3)}"
    rows = [("Monte Carlo", with_error(mean_of(entry)), text)]
    numbers = [(entry["estimate"], index.value)]
    if (distance := found["hasofer_lind"]) is not None:
        rows.append(("FORM (Hasofer-Lind)", _number(found["form_probability"]), f"{distance:z.4f}"))
        numbers.append((found["form_probability"], distance))
    unrounded = [
        {"output": name, "method": method, "probability": p, "index": beta}
        for (method, *_), (p, beta) in zip(rows, numbers, strict=True)
    ]
    meaning = (
        "The reliability index of a probability p is β = −Φ⁻¹(p). ± is the "
        f"{error_name(confidence)}. The first-order reliability method (FORM) replaces the "
        "boundary of the failure region by a plane through the design point. Its index is the "
        "distance to that point."
    )
    headings = "method", "probability", "reliability index β"
    return Listing(f"Reliability of {name}", meaning, headings, tuple(rows), unrounded)


def _on_design_points(entry: Entry) -> list[str]:
    found, sentences = entry["reliability"], []
    if found["hasofer_lind"] < 0:
        sentences.append("The condition is true at the medians, so FORM's index is negative.")
    if others := found["others"]:
        where = f"at β = {others[0]['hasofer_lind']:.4f}: {_leading(others[0])}"
        sentences.append(
            f"There is another design point, {where}. FORM leaves it out."
            if len(others) == 1
            else f"There are other design points, which FORM leaves out. The next is {where}."
        )
    elif _is_form_far_off(entry):
        sentences.append(
            "FORM's probability is very different from the run's, because the boundary is not flat."
        )
    return sentences


def _is_form_far_off(entry: Entry) -> bool:
    (low, high), form = entry["interval"], entry["reliability"]["form_probability"]
    if None in (low, high) or set(entry["warnings"]) - {"no-hits"} or entry["reliability"]["doubt"]:
        return False
    return not low / _FAR_OFF <= form <= high * _FAR_OFF


def _leading(point: Mapping[str, Any]) -> str:
    """Return the values of a design point's most important variables."""
    names = sorted(point["importance"], key=lambda name: -point["importance"][name])[:3]
    more = ", and so on" * (len(point["importance"]) > len(names))
    return format_point({name: point["design_point"][name] or 0.0 for name in names}) + more


def _names(names: Sequence[str]) -> str:
    *first, last = [*map(brief, names[:_MOST_NAMED])] or [""]
    if len(names) > _MOST_NAMED:
        first, last = [*first, last], f"{len(names) - _MOST_NAMED} more"
    return f"{', '.join(first)} and {last}" if first else last


def _number(value: float | None, digits: int = 4) -> str:
    return grouped(rounding.short(value, digits))


def _beside(value: float | None, sd: float | None) -> str:
    """Format a value to the third digit of its sd."""
    if value is None or not sd:
        return _number(value)
    return grouped(rounding.to_error(value, sd, extra_digits=1)) if value else "0"


def _range(ends: Sequence[float | None], sd: float | None) -> str:
    return rounding.UNDEFINED if None in ends else " to ".join(_beside(end, sd) for end in ends)


def _told_apart(one: float | None, other: float | None) -> list[str]:
    """Format two values with enough digits to show their difference, unless it is only rounding."""
    if one is None or other is None or math.isclose(one, other, rel_tol=1e-11):
        return [_number(one), _number(other)]
    return grouped(rounding.span(one, other, "|")).split("|")


def _share(fraction: float | None, decimals: int = 1) -> str:
    return rounding.UNDEFINED if fraction is None else f"{100 * fraction:z,.{decimals}f}%"
