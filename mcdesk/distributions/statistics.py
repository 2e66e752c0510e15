"""The statistics by which a family may be given: mean, sd, cv, median, and percentiles as p10."""

import re

import numpy as np

from mcdesk.arrays import Real
from mcdesk.distributions.base import FINITE, POSITIVE, PROPORTION, Domain, Family, Parameter

STATISTICS = ("mean", "sd", "cv", "median", "p10", "p90")  # and any other percentile
_PERCENTILE = re.compile(r"p([0-9]{1,9}(?:[._][0-9]{1,9})?)")


def level_of(name: str) -> float | None:
    """Return the probability below a percentile: 0.1 for p10, and 0.975 for p97.5 or p97_5."""
    match = _PERCENTILE.fullmatch("p50" if name == "median" else name)
    return float(match[1].replace("_", ".") + "e-2") if match else None


def parameter_named(family: type[Family], name: str) -> Parameter | None:
    """Return a family's parameter or statistic by its name, or None if it has no such thing."""
    for parameterisation in family.parameterisations():
        if name in parameterisation.names:
            return parameterisation.parameters[parameterisation.names.index(name)]
    if any(each.rank for each in family.parameters()):
        return None
    if name == "sd":
        return Parameter(name, "The standard deviation", POSITIVE, role="scale")
    if name == "cv":
        return Parameter(name, "The coefficient of variation: sd/mean, as 0.1 for 10%", POSITIVE)
    if name == "mean":
        return Parameter(name, "The mean", _values_of(family), role="location")
    if (level := level_of(name)) is None:
        return None
    meaning = f"The value that {100 * level:.10g}% of the draws lie below"
    return Parameter(name, meaning, _values_of(family), role="location")


def _values_of(family: type[Family]) -> Domain:
    """Return the values that lie inside the support of some member of the family."""
    if family.has_location():
        return FINITE
    return PROPORTION if np.array_equal(family.standard().support, (0, 1)) else POSITIVE


def value_of(member: Family, name: str) -> Real:
    """Return a parameter or a statistic of a distribution. It is NaN if there is none."""
    for parameterisation in member.parameterisations():
        if name in parameterisation.names:
            return parameterisation.read(member)[parameterisation.names.index(name)]
    if (level := level_of(name)) is not None:
        return member.quantile(np.float64(level))
    mean, variance = member.exact_moments
    return {"mean": mean, "sd": np.sqrt(variance), "cv": np.sqrt(variance) / mean}[name]
