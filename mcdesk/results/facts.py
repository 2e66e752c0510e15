"""A record's details in words and tables, for the terminal and the window alike."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from mcdesk import rounding

Details: TypeAlias = Mapping[str, Any]

_WHY_CHOSEN = {
    "plain": "Evenly spread points saved less time than they cost",
    "sobol": "Sobol points did best in the trials",
    "lattice": "A lattice did best in the trials",
    "smoothing+lattice": (
        "A lattice did best, with a transform that makes the terms 0 at the limits"
    ),
    "vegas+sobol": "A transform of each coordinate made the terms more equal",
    "rotation+sobol": "The integrand changes mostly along one direction",
    "cross-entropy+sobol": (
        "Much of the integral comes from a region that plain sampling rarely draws"
    ),
}
_WHY_UNTRIED = {
    "data": "The draws are given as data, so each is used once.",
    "zero": "The integrand is 0.",
    "few-points": (
        "There are too few points for trials, and this method is rarely worse than plain sampling."
    ),
    "no-time": (
        "The time was too short for trials, and this method is rarely worse than plain sampling."
    ),
    "no-hits": (
        "No trial found a term other than 0, and this method gives an upper bound for the value."
    ),
    "nearly-normal": "A Student's t distribution at the posterior's mode fitted well in a trial.",
    "several-modes": (
        "The posterior has separate modes, and particles find the probability of each."
    ),
    "discrete": "A variable is discrete, so there is no gradient.",
    "no-gradient": "The posterior has jumps or calls Python, so there is no gradient.",
    "gradient": "The posterior is too far from normal for independent points, and has a gradient.",
    "non-centred": "The model is hierarchical. It was non-centred, to remove the funnel.",
    "states": "The states are observed step by step, which suits a particle filter.",
    "parameters": "The states have unknown parameters, so each step of a chain runs a filter.",
    "linear-normal": "Particle filters did badly in a trial, and the model is linear and normal.",
    "collapse": "Particle filters failed in a trial, and the observations are normal.",
}
# For each reason: a few words, and a sentence.
_WHY_WIDENED = {
    "jump": (
        "for a jump",
        "The terms have a jump, caused by a condition or by rounding. Evenly spread points may "
        "underestimate the error from a jump.",
    ),
    "rare-case": (
        "for a rare case",
        "The method removed nearly all the variance. A rare case that has not been drawn yet could "
        "cause a larger error.",
    ),
    "boundary": (
        "for the limits",
        "The integrand grows or loses precision very near a limit, where the run has no points.",
    ),
    "rounding": (
        "for rounding",
        "The formula loses precision, as x − sin x does near 0. More points cannot reduce that "
        "error.",
    ),
    "outermost-cell": (
        "for the tails",
        "The terms vary greatly in the outermost cells, where a run has few points.",
    ),
    "few-hits": (
        "for few hits or misses",
        "With few hits or few misses the error does not have a normal distribution, so the "
        "interval is not symmetric.",
    ),
}


class Fact(NamedTuple):
    """One labelled figure, with the text of its tooltip."""

    label: str
    text: str
    meaning: str


class Listing(NamedTuple):
    """One table."""

    title: str
    meaning: str
    headings: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    unrounded: Sequence[Details]  # the same rows, for a spreadsheet


def facts(details: Details) -> list[Fact]:
    """Return the figures that say what the method did, and why the interval is as it is."""
    by_key = {
        "evidence": _evidence,
        "chosen": _choice,
        "filters": _filters,
        "log_likelihood_sd": _filters_in_chains,
        "acceptance": _rejection,
        "map_rounds": _map,
        "mixture_rounds": _mixture,
        "leading_share": _rotation,
        "degrees_of_freedom": _laplace,
        "box": _box,
        "coefficients": _control_variates,
        "pair_correlation": _pairs,
        "cells": _strata,
        "replicates": _replicates,
        "chains": _chains,
        "temperatures": _tempering,
        "pilot": _pilot,
        "widened": _widened,
    }
    return [fact for key, worded in by_key.items() if key in details for fact in worded(details)]


def checks(details: Details) -> Iterator[Fact]:
    """Yield the figures of the checks that every run has."""
    if (k := details.get("pareto_k")) is not None:
        meaning = "How heavy the tail of the terms is. At 0.5 or more, the variance is infinite. "
        meaning += "It is only an estimate, so a value near 0.5 does not always give a warning."
        yield Fact("Pareto k", f"{k:z.2f}", meaning)
    if "resampling" in details or "inflation" in details:  # a filter has no survey
        return
    meaning = (
        "A separate search for peaks, jumps and tails. Its points are not used in the estimate."
    )
    yield Fact("survey", rounding.several(details["survey_evaluations"], "evaluation"), meaning)


def listings(details: Details) -> list[Listing]:
    """Return the tables of a record's details."""
    by_key = {"strata": _strata_table, "trials": _trials_table}
    return [listed(details) for key, listed in by_key.items() if details.get(key)]


def reason_for_choice(details: Details) -> str:
    """Return the sentence that says why Auto chose as it did."""
    if (code := details["reason_code"]) in _WHY_UNTRIED:
        return _WHY_UNTRIED[code]
    reason, gain = _WHY_CHOSEN[details["chosen"]], details["efficiency_gain"]
    if gain is None or gain <= 2:
        return f"{reason}."
    times = f"about {rounding.roughly(gain)}" if gain < 1e12 else "over 1e12"
    return f"{reason}. The efficiency is {times} times that of plain sampling."


def reason_for_widening(widened: Details) -> str:
    """Return the sentences that say why an interval was widened, and from what."""
    _, why = _WHY_WIDENED[widened["reason"]]
    error = rounding.short(widened["sample_std_error"], 2)
    return f"{why} Before widening, the standard error was {error}."


def _widened(details: Details) -> Iterator[Fact]:
    if widened := details["widened"]:
        text = _WHY_WIDENED[widened["reason"]][0]
        yield Fact("interval widened", text, reason_for_widening(widened))


def _each_with(count: int, size: int, noun: str) -> str:
    """Return the number and the size of equal groups, such as "16, each with 64 points"."""
    return f"{count:,}, {'each ' * (count != 1)}with {rounding.several(size, noun)}"


def _percent(fraction: float | None) -> str:
    """Return a percentage to three digits, and more where that would round it to 100%."""
    if fraction is None:
        return rounding.UNDEFINED
    nines = -math.floor(math.log10(1 - fraction)) if 0.99 < fraction < 1 - 1e-9 else 0
    return f"{rounding.short(100 * fraction, max(3, nines + 1))}%"


def _chains(details: Details) -> Iterator[Fact]:
    text = f"{details['chains']:,}, with a warm-up of {rounding.several(details['warmup'], 'step')}"
    yield Fact(
        "chains",
        text,
        "The warm-up (burn-in) counts as evaluations, but is not used in the estimate.",
    )
    meaning = "The proportion of proposed moves that were accepted. "
    meaning += "For Gibbs, it is the proportion of updates that found a new value."
    yield Fact("acceptance rate", _percent(details["acceptance_rate"]), meaning)
    if step_size := details.get("step_size"):
        meaning = (
            "The size of a step. If it was adapted, its unit is the posterior's standard deviation."
        )
        yield Fact("step size", rounding.short(step_size, 2), meaning)
    if leapfrogs := details.get("leapfrogs"):
        meaning = "The mean number of steps in a path. Each needs one evaluation."
        yield Fact("leapfrog steps", rounding.short(leapfrogs, 2), meaning)
    if leapfrogs and (divergences := details.get("divergences")) is not None:
        meaning = (
            "Moves after the warm-up whose numerical error became very large, because the "
            "posterior is too narrow there for the step size."
        )
        yield Fact("divergences", f"{divergences:,}", meaning)
    meaning = (
        "How many steps of a chain give as much information as one independent draw. It is "
        "measured for the first mean that the run reports."
    )
    yield Fact("autocorrelation time", rounding.short(details["autocorrelation_time"], 2), meaning)
    meaning = (
        "The spread of all chains together, divided by the spread within one chain. It is near 1 "
        "if the chains have mixed."
    )
    meaning += " This is its largest value over the variables and the outputs."
    yield Fact("R-hat", rounding.short(details["rhat"], 4), meaning)


def _laplace(details: Details) -> Iterator[Fact]:
    modes, freedom = rounding.several(details["modes"], "mode"), details["degrees_of_freedom"]
    meaning = (
        "The proposal is a Student's t distribution at each mode. Fewer degrees of freedom give it "
        "heavier tails."
    )
    yield Fact("proposal", f"{modes}, {freedom} degrees of freedom", meaning)


def _tempering(details: Details) -> Iterator[Fact]:
    powers = details["temperatures"]
    text = f"{len(powers):,}" + f", from β = {rounding.short(powers[0], 2)} to 1" * bool(powers[1:])
    meaning = "The particles have the density prior × weightᵝ, while β rises to 1. "
    yield Fact("temperatures", text, meaning + "Each rise halves the effective sample size.")
    text = _each_with(details["runs"], details["particles"], "particle")
    meaning = "Independent runs from the prior to the posterior. "
    yield Fact("runs", text, meaning + "The standard errors are computed from their spread.")
    meaning = "The effective sample size of the runs, when each is weighted by its evidence."
    yield Fact("effective runs", rounding.short(details["effective_runs"], 3), meaning)
    local = "Hamiltonian moves" if details["moves"] == "hamiltonian" else "a random walk"
    meaning = (
        "After each resampling, these Markov chain moves separate the copies. A jump can reach "
        "another mode."
    )
    yield Fact("moves", f"jumps and {local}", meaning)


def _filters(details: Details) -> Iterator[Fact]:
    text = _each_with(details["filters"], details["particles"], "particle")
    meaning = "The filters are independent. The standard errors are computed from their spread."
    yield Fact("filters", text, meaning)
    if "resampling" in details:
        below = rounding.percent(details["resample_below"])
        meaning = f"How the particles are copied, when the effective sample size is below {below}."
        yield Fact("resampling", details["resampling"], meaning)
    if details.get("inflation", 1) != 1:
        meaning = "The ensemble's spread is multiplied by this factor before each observation."
        yield Fact("inflation", rounding.short(details["inflation"]), meaning)
    yield Fact("smoother", details["smoother"], "How the states are found from all the data.")


def _filters_in_chains(details: Details) -> Iterator[Fact]:
    text = f"{details['particles']:,} in each filter"
    if (sd := details["log_likelihood_sd"]) is not None:
        text += f", log-likelihood sd {rounding.short(sd, 2)}"
    meaning = "Each step of a chain runs a filter, which estimates the likelihood. "
    yield Fact(
        "particles", text, meaning + "An sd near 1 is best; above 2, most moves are rejected."
    )


def _pilot(details: Details) -> Iterator[Fact]:
    meaning = (
        "Points that were used to adapt the method. They count as evaluations, but are not used in "
        "the estimate."
    )
    if "chains" not in details:
        yield Fact("pilot run", f"{details['pilot']:,} points", meaning)


def _pairs(details: Details) -> Iterator[Fact]:
    size, correlation = details["group_size"], details["pair_correlation"]
    text = rounding.UNDEFINED
    if correlation is not None:
        ratio = max(1 + (size - 1) * correlation, 0)
        verdict = "is better" if ratio < 0.95 else "is worse" if ratio > 1.05 else "changes little"
        times = rounding.short(ratio if ratio > 1e-12 else 0, 3)
        text = f"{correlation:z.3f}, which {verdict}: {times} times the variance"
    meaning = (
        f"The correlation ρ between the terms of two points in one group of {size}. The variance "
        f"is 1 + {size - 1}ρ times that of the same number of independent points."
    )
    yield Fact("pair correlation", text, meaning.replace("+ 1ρ", "+ ρ"))


def _evidence(details: Details) -> Iterator[Fact]:
    meanings = {
        "evidence": "E[w], the normalising constant of the posterior, with one standard error.",
        "log_evidence": "The natural log of E[w], with one standard error.",
    }
    names = {key: key.replace("_", " ") for key in meanings}
    if "filters" in details:
        meaning = "The natural log of the density of all the observations under the model, with "
        meanings = {"log_evidence": meaning + "one Monte Carlo standard error."}
        names["log_evidence"] = "log-likelihood"
    for key, meaning in meanings.items():
        value, error = details[key], details[f"{key}_std_error"]
        # That of many data, such as 1e-169, says nothing that its log does not.
        if value is not None and (key == "log_evidence" or value > 1e-20):
            text = rounding.to_error(value, error)
            text += "" if error is None else f" (s.e. {rounding.short(error, 2)})"
            yield Fact(names[key], text, meaning)


def _control_variates(details: Details) -> Iterator[Fact]:
    coefficients = [rounding.short(c) for c in details["coefficients"]]
    shown = ", ".join(coefficients[:6]) + ", …" * (len(coefficients) > 6)
    text = f"c = {shown} in f + c·(g − E g)"
    if not any(details["coefficients"]):
        text = "0, because the control did not help in the pilot run"
    meaning = "The estimate is mean(f) + c·(mean(g) − E g). Some books use the opposite sign."
    yield Fact("coefficient" if len(coefficients) == 1 else "coefficients", text, meaning)
    saved = details["variance_saved"]
    if saved is not None and saved < -0.05:
        text = f"none; it is worse: {rounding.short(1 - saved, 3)} times the variance"
    else:
        text = _percent(saved and round(saved, 9) * (abs(saved) > 1e-3))
    if details.keys() & {"pair_correlation", "cells", "replicates"}:
        meaning = (
            "The proportion of the variance that the controls remove, from the variance that is "
            "left by the other method."
        )
        yield Fact("further variance reduction", text, meaning)
    else:
        meaning = (
            "The correlation between f and its control. For several controls, it is between f and "
            "their best linear combination."
        )
        yield Fact("correlation", rounding.short(details["correlation"]), meaning)
        meaning = (
            "The proportion of the variance that the controls remove. It is the square of the "
            "correlation."
        )
        yield Fact("variance reduction", text, meaning)


def _box(details: Details) -> Iterator[Fact]:
    text = rounding.span(*details["box"]) + " around f·p/q" * (details["box_around"] == "term")
    yield Fact("box", text, "The heights of the bottom and the top of the box.")
    meaning = "The proportion of points that were under the curve."
    yield Fact("hits", _percent(details["hit_rate"]), meaning)


def _rejection(details: Details) -> Iterator[Fact]:
    log_bound, expected = details["log_bound"], details["expected_acceptance"]
    yield Fact("bound c", rounding.from_log(log_bound), "The envelope is c·q.")
    text, inverse = _percent(details["acceptance"]), details["bound"] and 1 / details["bound"]
    if expected is not None:
        is_normalised = inverse and math.isclose(expected, inverse, rel_tol=1e-6)
        text += f" ({'1/c' if is_normalised else 'area of p/c'} = {_percent(expected)})"
    meaning = (
        "The proportion of points that were accepted. In theory, it is the area under p divided by "
        "c."
    )
    yield Fact("acceptance rate", text, meaning)


def _rotation(details: Details) -> Iterator[Fact]:
    leading, text = details["leading_share"], "none"
    if leading is not None:
        text = f"{_percent(min(leading, 0.999))} of the change is along the first axis"
    yield Fact(
        "rotation",
        text,
        "The proportion of the integrand's mean squared gradient that is along the first axis.",
    )


def _map(details: Details) -> Iterator[Fact]:
    text = f"{rounding.several(details['mapped_coordinates'], 'coordinate')} moved"
    meaning = "A coordinate is transformed only if the terms clearly depend on it."
    yield Fact("map", f"{text}, in {rounding.several(details['map_rounds'], 'round')}", meaning)


def _mixture(details: Details) -> Iterator[Fact]:
    text = "none, because every term was 0"
    if rounds := details["mixture_rounds"]:
        parts = rounding.several(details["mixture_parts"], "component")
        text = f"{parts}, after {rounding.several(rounds, 'round')}"
    meaning = "Each component is a normal distribution, fitted to one region or to a piece of it."
    yield Fact("fitted proposal", text, meaning)


def _replicates(details: Details) -> Iterator[Fact]:
    meaning = "Independent randomisations of the set of points. "
    meaning += "The standard error is computed from the spread of their means."
    size = details["replicate_size"]
    text = _each_with(details["replicates"], size, "point")
    text += "; less accurate between powers of two" * (size.bit_count() > 1)
    yield Fact("replicates", text, meaning)


def _strata(details: Details) -> Iterator[Fact]:
    depth = len(details["strata"][0]["low"])
    where = f" in {depth} coordinates" if depth > 1 else ""
    text = f"{details['cells']:,}{where}, {details['allocation']} allocation"
    if any(stratum["points"] == 1 for stratum in details["strata"]):
        text += "; a standard error needs two points in each"
    yield Fact("strata", text, "The number of strata, and how the points are divided among them.")


def _strata_table(details: Details) -> Listing:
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
        "For each stratum: its range of quantiles, its probability p, its number of points, and "
        "the mean and sd of its terms f·p/q. The estimate is Σ p·mean."
    )
    rows = tuple(map(row, details["strata"]))
    title = "Strata" if len(rows) == details["cells"] else f"Strata, merged into {len(rows)} rows"
    headings = ("quantiles", "p", "points", "mean term", "sd")
    return Listing(title, meaning, headings, rows, [*map(_unrounded, details["strata"])])


def _brief(value: float, error: float | None) -> str:
    """Format a value to its error, but short enough for a table unless only late digits vary."""
    return rounding.to_error(value, error and max(error, min(1e-3 * abs(value), 1e3 * error)))


def _unrounded(stratum: Details) -> Details:
    ends = {
        f"{end}_{index + 1}": stratum[end][index]
        for index in range(len(stratum["low"]))
        for end in ("low", "high")
    }
    return ends | {key: stratum[key] for key in ("probability", "points", "mean", "sd")}


def _choice(details: Details) -> Iterator[Fact]:
    meaning = "The method that Auto chose. You can also choose it yourself."
    yield Fact("chosen", details["chosen"], meaning)
    yield Fact(
        "why", reason_for_choice(details), "The table Trials lists the methods that Auto compared."
    )


def _trials_table(details: Details) -> Listing:
    def row(trial: Details) -> tuple[str, ...]:
        efficiency = trial["efficiency"]
        text = "excluded" if efficiency == 0 else rounding.short(efficiency, 2)
        return trial["method"], rounding.short(trial["cost"], 2), text

    rows = tuple(map(row, details["trials"]))
    meaning = (
        "The methods that Auto tried, relative to the one that it chose. The cost is the estimated "
        "time for one point. The efficiency is 1/(variance × cost), as the trial predicts it for "
        "the whole run."
    )
    return Listing("Trials", meaning, ("method", "cost", "efficiency"), rows, details["trials"])
