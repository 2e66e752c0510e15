"""The ways in which the form can give a distribution, and conversion between them. No Qt here.

A way is the names of the fields, such as mean and cv, or p10 and p90.
"""

from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from itertools import product
from typing import TypeAlias

import numpy as np

from mcdesk import rounding
from mcdesk.arrays import quiet
from mcdesk.distributions.base import DiscreteFamily, Family
from mcdesk.distributions.matching import matched, searched
from mcdesk.distributions.statistics import parameter_named, value_of
from mcdesk.errors import ProblemError
from mcdesk.gui.state.values import plain_number

Way: TypeAlias = tuple[str, ...]

_MOMENTS = {1: ["mean"], 2: ["mean sd", "mean cv"]}
# By the number of values that they must give.
_PERCENTILES = {
    1: ["median", "p10", "p90", "p95"],
    2: ["p10 p90", "p5 p95", "p2.5 p97.5", "p20 p80", "p50 p90"],
    3: ["p10 mode p90", "p5 mode p95", "p10 p50 p90", "p5 p50 p95"],
}
_LEVELS = np.array([0.01, 0.5, 0.99])
_TOLERANCE = 1e-6  # in probability
_MOST_DIGITS = 15


@cache
@quiet
def ways_of(family: type[Family]) -> tuple[Way, ...]:
    """Return the ways to offer for a family. Its own parameters come first."""
    ways = [each.names for each in family.parameterisations()]
    own = family.parameters()
    if not (issubclass(family, DiscreteFamily) or any(each.rank for each in own)):
        has_defaults = any(each.optional for each in own)
        kept = [each.name for each in own if has_defaults and not each.optional]
        has_mean = np.isfinite(value_of(family.standard(), "mean"))
        count = len(own) - len(kept)
        others = _MOMENTS.get(count, []) * bool(has_mean) + _PERCENTILES[count]
        ways += [(*kept, *names.split()) for names in others]
    return tuple(dict.fromkeys(ways))


def title_of(way: Way) -> str:
    return f"{', '.join(way[:-1])} and {way[-1]}" if way[1:] else way[0]


@quiet
def converted(family: type[Family], old: Way, texts: Sequence[str], new: Way) -> Way | None:
    """Return the texts of the `new` way, in the fewest digits that keep the distribution.

    Return None unless the old texts are plain numbers, and the distribution has the new values.
    """
    if (member := _member(family, old, texts)) is None:
        return None
    kept = dict(zip(old, texts, strict=True))
    values = [float(value_of(member, name)) for name in new]
    choices = [[kept[n]] if n in kept else _roundings(v) for n, v in zip(new, values, strict=True)]
    if searched(family, new):  # too slow to try every mix of digits
        mixes = [tuple(each[min(i, len(each) - 1)] for each in choices) for i in (4, 7, 10, 15)]
    else:
        mixes = sorted(product(*choices), key=lambda each: len("".join(each)))
    points = member.quantile(_LEVELS)
    for rounded in mixes:
        near = _member(family, new, rounded)
        if near and np.all(np.abs(near.cdf(points) - member.cdf(points)) <= _TOLERANCE):
            return rounded
    return None


def _roundings(value: float) -> list[str]:
    return ["0", *(rounding.short(value, digits) for digits in range(1, _MOST_DIGITS + 1))]


def allows(family: type[Family], name: str, text: str) -> bool:
    """Whether the text is a formula, or a number that this parameter or statistic may be."""
    parameter, number = parameter_named(family, name), plain_number(text)
    return parameter is not None and (number is None or bool(parameter.domain.contains(number)))


def _member(family: type[Family], way: Way, texts: Sequence[str]) -> Family | None:
    """Return the distribution, or None unless the texts are numbers that give one."""
    numbers = dict(zip(way, map(plain_number, texts), strict=True))
    if None not in numbers.values() and all(map(allows, [family] * len(way), way, texts)):
        with suppress(ProblemError):
            member = family(*matched(family, numbers))
            return member if member.is_valid else None
    return None
