"""A result's details in words and tables, for the terminal and the window alike."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from mcdesk import rounding

Details = Mapping[str, Any]


class Fact(NamedTuple):
    label: str
    text: str
    meaning: str


class Listing(NamedTuple):
    title: str
    meaning: str
    headings: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]


def facts(details: Details) -> list[Fact]:
    return [fact for key, told in _TOLD.items() if key in details for fact in told(details)]


def listings(details: Details) -> list[Listing]:
    return [listed(details) for key, listed in _LISTED.items() if details.get(key)]


def _share(fraction: float | None) -> str:
    """To three digits, and more where that would round it to 100%."""
    if fraction is None:
        return rounding.UNDEFINED
    nines = -math.floor(math.log10(1 - fraction)) if 0.99 < fraction < 1 - 1e-9 else 0
    return f"{rounding.short(100 * fraction, max(3, nines + 1))}%"


def _evidence(details: Details) -> Iterator[Fact]:
    meanings = {
        "evidence": "E[w], the normalising constant of the posterior, with one standard error.",
        "log_evidence": "The natural log of E[w], with one standard error.",
    }
    for key, meaning in meanings.items():
        value, error = details[key], details[f"{key}_std_error"]
        if value is not None:
            text = rounding.to_error(value, error)
            text += "" if error is None else f" (s.e. {rounding.short(error, 2)})"
            yield Fact(key.replace("_", " "), text, meaning)


def _box(details: Details) -> Iterator[Fact]:
    around = " around f·p/q" * (details["box_around"] == "term")
    yield Fact(
        "box", rounding.span(*details["box"]) + around, "The floor and the ceiling of the box."
    )
    yield Fact("hits", _share(details["hit_rate"]), "The share of darts that fell under the curve.")


def _acceptance(details: Details) -> Iterator[Fact]:
    log_bound, expected = details["log_bound"], details["expected_acceptance"]
    yield Fact("bound c", rounding.from_log(log_bound), "The envelope is c·q.")
    text, inverse = _share(details["acceptance"]), details["bound"] and 1 / details["bound"]
    if expected is not None:
        is_normalised = inverse and math.isclose(expected, inverse, rel_tol=1e-6)
        text += f" ({'1/c' if is_normalised else 'area of p/c'} = {_share(expected)})"
    meaning = "The share of points that were kept. It should be the area under p, over c."
    yield Fact("acceptance", text, meaning)


def _controls(details: Details) -> Iterator[Fact]:
    coefficients = [rounding.short(c) for c in details["coefficients"]]
    is_used = any(details["coefficients"])
    shown = ", ".join(coefficients[:6]) + ", …" * (len(coefficients) > 6)
    yield Fact(
        "coefficient" if len(coefficients) == 1 else "coefficients",
        f"c = {shown} in f + c·(g − E g)" if is_used else "0, as the pilot found nothing to gain",
        "The estimate is mean(f) + c·(mean(g) − E g). Some books use the opposite sign.",
    )
    is_alone = not details.keys() & {"pair_correlation", "cells", "replicates"}
    if is_alone:
        meaning = "Between f and its control; for several, between f and their best combination."
        yield Fact("correlation", rounding.short(details["correlation"]), meaning)
    meaning = "Against the same points without controls. It is the square of the correlation."
    if not is_alone:
        meaning = "Of what is left once the other method has done its part."
    saved = details["variance_saved"]
    added = saved is not None and saved < -0.05
    text = (
        f"none; it hurts: {rounding.short(1 - saved, 3)} times the variance"
        if added
        else _share(saved and round(saved, 9) * (abs(saved) > 1e-3))
    )
    yield Fact("variance saved" if is_alone else "further variance saved", text, meaning)


def _groups(details: Details) -> Iterator[Fact]:
    size, correlation = details["group_size"], details["pair_correlation"]
    text = rounding.UNDEFINED
    if correlation is not None:
        ratio = max(1 + (size - 1) * correlation, 0)
        verdict = "helps" if ratio < 0.95 else "hurts" if ratio > 1.05 else "changes little"
        times = rounding.short(ratio if ratio > 1e-12 else 0, 3)
        text = f"{correlation:z.3f}, which {verdict}: {times} times the variance"
    meaning = (
        f"ρ, between the terms of two points in one group of {size}. "
        f"The variance is 1 + {size - 1}ρ times that of as many independent points."
    )
    yield Fact("pair correlation", text, meaning.replace("+ 1ρ", "+ ρ"))


def _cells(details: Details) -> Iterator[Fact]:
    depth = len(details["strata"][0]["low"])
    where = f" in {depth} coordinates" if depth > 1 else ""
    text = f"{details['cells']:,}{where}, {details['allocation']} allocation"
    yield Fact("strata", text, "The cells, and how the points are shared among them.")


def _replicates(details: Details) -> Iterator[Fact]:
    meaning = "Independent copies of the point set. The error comes from the spread of their means."
    size = details["replicate_size"]
    text = f"{details['replicates']} of {_several(size, 'point')}"
    text += "; less accurate between powers of two" * (size.bit_count() > 1)
    yield Fact("replicates", text, meaning)


def _choice(details: Details) -> Iterator[Fact]:
    meaning = "What Auto went on with. It can be picked by name too."
    yield Fact("chosen", details["chosen"], meaning)
    yield Fact("why", details["reason"], "The table Trials has what it was chosen from.")


def _map(details: Details) -> Iterator[Fact]:
    text = f"{_several(details['mapped_coordinates'], 'coordinate')} moved"
    meaning = "A coordinate keeps its even bins unless the terms surely depend on it."
    yield Fact("map", f"{text}, in {_several(details['map_rounds'], 'round')}", meaning)


def _mixture(details: Details) -> Iterator[Fact]:
    text = "none, as no term other than 0 turned up"
    if rounds := details["mixture_rounds"]:
        text = f"{_several(details['mixture_parts'], 'part')}, after {_several(rounds, 'round')}"
    meaning = "Each part is a bell, fitted to one region or to a piece of it."
    yield Fact("learnt proposal", text, meaning)


def _rotation(details: Details) -> Iterator[Fact]:
    share = details["leading_share"]
    text = (
        "none"
        if share is None
        else f"{_share(min(share, 0.999))} of the change is along the first axis"
    )
    yield Fact("rotation", text, "The share of the mean square of the integrand's gradient.")


def _several(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _trials(details: Details) -> Listing:
    rows = tuple(
        (trial["method"], rounding.short(trial["cost"], 2), rounding.short(trial["efficiency"], 2))
        for trial in details["trials"]
    )
    meaning = (
        "What Auto tried, against its choice: the cost of a point by a fixed model, and the "
        "efficiency 1/(variance × cost) that the trial promised for the whole run."
    )
    return Listing("Trials", meaning, ("method", "cost", "efficiency"), rows)


def _pilot(details: Details) -> Iterator[Fact]:
    meaning = "Points that were spent on learning. They count as evaluations, not in the estimate."
    yield Fact("pilot", f"{details['pilot']:,} points", meaning)


def _strata(details: Details) -> Listing:
    def row(stratum: Details) -> tuple[str, ...]:
        sides = [
            "–".join(rounding.short(end, 7 if end > 0.999 else 3) for end in ends)
            for ends in zip(stratum["low"], stratum["high"], strict=True)
        ]
        while len(sides) > 1 and sides[-1] == "0–1":
            sides.pop()
        mean, sd, points = stratum["mean"], stratum["sd"], stratum["points"]
        error = None if sd is None else sd / math.sqrt(points)
        return (
            " × ".join(sides),
            rounding.short(stratum["probability"], 3),
            f"{points:,}",
            rounding.UNDEFINED if mean is None else _brief(mean, error),
            rounding.short(sd, 3),
        )

    meaning = (
        "Each cell's range and size in probability, its points, and the mean and sd of its terms "
        "f·p/q. The estimate is Σ p·mean."
    )
    rows = tuple(map(row, details["strata"]))
    title = "Strata" if len(rows) == details["cells"] else f"Strata, pooled into {len(rows)}"
    return Listing(title, meaning, ("quantiles", "p", "points", "mean term", "sd"), rows)


def _brief(value: float, error: float | None) -> str:
    """To its error, but short enough for a table unless only late digits vary."""
    return rounding.to_error(value, error and max(error, min(1e-3 * abs(value), 1e3 * error)))


def _marginals(details: Details) -> Listing:
    levels = ("2.5%", "50%", "97.5%")

    def row(name: str, marginal: Details) -> tuple[str, ...]:
        sd = marginal["sd"]
        values = (marginal["mean"], *(marginal["quantiles"][level] for level in levels))
        mean, *quantiles = (rounding.to_error(value, sd and sd / 10) for value in values)
        return name, mean, rounding.short(sd, 3), *quantiles

    meaning = "The mean, sd and quantiles of each variable under the weights."
    rows = tuple(row(name, marginal) for name, marginal in details["marginals"].items())
    return Listing("Posterior", meaning, ("", "mean", "sd", *levels), rows)


# Each is called if its key is among the details.
_TOLD: dict[str, Callable[[Details], Iterator[Fact]]] = {
    "chosen": _choice,
    "map_rounds": _map,
    "mixture_rounds": _mixture,
    "leading_share": _rotation,
    "evidence": _evidence,
    "box": _box,
    "acceptance": _acceptance,
    "coefficients": _controls,
    "pair_correlation": _groups,
    "cells": _cells,
    "replicates": _replicates,
    "pilot": _pilot,
}
_LISTED: dict[str, Callable[[Details], Listing]] = {
    "strata": _strata,
    "marginals": _marginals,
    "trials": _trials,
}
