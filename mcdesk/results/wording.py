"""A result in words, for the terminal and the window alike."""

import math

import numpy as np
import scipy

from mcdesk import rounding
from mcdesk.engine.sweep import SweepPoint
from mcdesk.estimands.estimate import Estimate
from mcdesk.model.model import Model
from mcdesk.results.warnings import warning_title
from mcdesk.version import __version__

STOPPED = {
    "samples": "all points used",
    "tolerance": "tolerance reached",
    "time": "time limit reached",
    "cancelled": "stopped early",
}
SEED_TIP = (
    "The same seed gives the same result, with the same versions of mcdesk, NumPy and SciPy. Leave "
    "it empty to get a new seed for each run."
)


def library_versions() -> dict[str, str]:
    """Return the versions that a seed's numbers depend on, beside mcdesk's own."""
    return {"numpy_version": np.__version__, "scipy_version": scipy.__version__}


def versions() -> str:
    """Return "mcdesk 1.0.0, NumPy 2.3.1, SciPy 1.16.0"."""
    return "mcdesk {}, NumPy {}, SciPy {}".format(__version__, *library_versions().values())


def headline(estimate: Estimate, confidence: float) -> str:
    """Return "5.4936 ± 0.0011 (95%)", or what can be said in its place."""
    value, std_error, low, high = estimate
    level = rounding.percent(confidence)
    if value is None:
        return "No estimate"
    if low is None or high is None:
        return f"{rounding.short(value)} (no error bar)" if value else "No hits"
    if std_error is None and low == 0:
        return f"No hits: below {rounding.short(high, 2)} ({level})"
    if std_error is None:
        ends = [rounding.short(end, 2) for end in (low, high)]
        if value:  # the strip under a box
            ends = [rounding.to_error(end, high - low) for end in (low, high)]
        return f"No hits: between {ends[0]} and {ends[1]} ({level})"
    width = high / 2 - low / 2
    if math.isclose(high - value, value - low, rel_tol=0.02, abs_tol=1e-15 * abs(value)):
        return f"{rounding.plus_minus(value, width)} ({level})"
    return f"{rounding.to_error(value, width)} ({level}: {interval(estimate)})"


def about_error(confidence: float) -> str:
    return (
        f"The {rounding.percent(confidence)} confidence interval shows the Monte Carlo error of "
        "this estimate. More points make it narrower. It is not the spread of the integrand."
    )


def interval(estimate: Estimate) -> str:
    if estimate.low is None or estimate.high is None:
        return rounding.UNDEFINED
    return rounding.between(estimate.low, estimate.high, estimate.half_width)


def describe_maps(model: Model, by_chains: bool = False) -> dict[str, str]:
    """Return, for each infinite interval, the distribution that it is sampled through."""
    notes, verb = {}, "starts from" if by_chains else "is sampled through"
    for variable in model.variables:
        if variable.is_infinite_interval and not variable.proposal:
            fitted, peaks = model.student(variable), len(model.tail_maps[variable.name].components)
            centre, scale, df = (np.ravel(v)[0] for v in (fitted.centre, fitted.scale, fitted.df))
            family = "cauchy(" if df == 1 else f"student_t({df:g}, "
            text = f"{family}{rounding.to_error(centre, scale)}, {rounding.short(scale, 2)})"
            text += f", mixed with {peaks - 1} more for other peaks" if peaks > 1 else ""
            limits = variable.target.source.nodes
            label = variable.label(0)
            if any(limit.varies or np.isfinite(limit.value).any() for limit in limits):
                label = f"The distance of {label} from its finite limit"
            others = ", and so are the other components" if variable.size > 1 else ""
            notes[variable.name] = f"{label} {verb} {text}{others}."
    return notes


def doubts_about(point: SweepPoint) -> str:
    """Return why a sweep's run at one value is unreliable; empty if it is not."""
    lucky = "The runs at nearby values are unreliable" * point.is_lucky
    return point.refusal or ", ".join(map(warning_title, point.doubts)) or lucky
