"""A summary of each input's distribution: its shape, mean, sd and range. No Qt here.

Each is found by itself, so a mistake elsewhere in the draft does not take it away.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mcdesk import rounding
from mcdesk.arrays import Array, bulk, quiet
from mcdesk.data.columns import read_columns
from mcdesk.distributions.base import Distribution
from mcdesk.distributions.moments import mean_and_sd
from mcdesk.errors import ProblemError, allow_interruption
from mcdesk.formula.distributions import DistributionSpec, IntervalSpec
from mcdesk.formula.graph import variables_in
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.state.inputs import names_in
from mcdesk.gui.state.rows import bare_name
from mcdesk.model.names import Names, names_of
from mcdesk.model.statement import Statement
from mcdesk.problem.schema import check_keys

MOST_SUMMARIES = 1000
_BINS = 40
_LEVELS = np.array([0.001, 0.25, 0.75, 0.999])


class Summary(NamedTuple):
    """One input's distribution in brief."""

    words: str
    heights: tuple[float, ...] = ()  # the probability in each of some equal bins; at most 1
    is_discrete: bool = False


def summaries_of(draft: Draft) -> dict[str, Summary]:
    """Return the first variables' summaries by name. An interval has none, nor has a wrong text."""
    declared, found, linked = set(draft.names), {}, {}
    for row in draft.variables[:MOST_SUMMARIES]:
        allow_interruption()
        name = bare_name(row.key)
        if row.is_interval:
            continue
        if declared.intersection(names_in(row.target)) <= {name}:
            found[name] = _standing_alone(name, row.target)
        else:
            linked[name] = row.target
    if linked and (names := _names(draft)):
        found |= _summaries(names, linked)
    known = {name: summary for name, summary in found.items() if summary}
    if draft.hides_exact:  # a question may ask for a mean or a percentile
        return {name: s._replace(words="") if s.heights else s for name, s in known.items()}
    return known


def _names(draft: Draft) -> Names | None:
    """Return the draft's variables, definitions and data, or None if any of those is wrong."""
    variables = tuple(replace(row, target=" ", proposal="") for row in draft.variables)
    with suppress(ProblemError):
        keys = Draft(variables=variables, definitions=draft.definitions, data=draft.data).to_keys()
        check_keys(keys)
        return names_of(Statement.of(keys, read_columns(keys.get("data", {}), draft.series)))
    return None


@lru_cache(maxsize=2 * MOST_SUMMARIES)
def _standing_alone(name: str, text: str) -> Summary | None:
    return _summaries(_only(name), {name: text}).get(name)


@lru_cache(maxsize=MOST_SUMMARIES)
@quiet
def range_of(name: str, text: str) -> str:
    """Return the range of a distribution that uses no other name, or raise ProblemError."""
    names = _only(name)
    scope = names.scope([(f"target.{name}", text)])
    distribution = _scalar(scope.reader(name).target(names.parse(text, name)))
    return _range(distribution) if distribution else ""


def _only(name: str) -> Names:
    return Names({name: ()}, {}, frozenset([name]), frozenset())


def _summaries(names: Names, texts: Mapping[str, str]) -> dict[str, Summary | None]:
    """Return the summaries of these targets, by name, without those that are wrong."""
    trees, found = {}, {}
    for name, text in texts.items():
        with suppress(ProblemError):
            trees[name] = names.parse(text, name)
    with suppress(ProblemError):
        scope = names.scope((f"target.{name}", texts[name]) for name in trees)
        for name, tree in trees.items():
            with suppress(ProblemError):
                found[name] = _summary(scope.reader(name).target(tree))
    return found


def _scalar(spec: DistributionSpec | IntervalSpec) -> Distribution | None:
    """Return the distribution, unless it is an interval, or varies by component or by point."""
    if isinstance(spec, IntervalSpec) or spec.shape or spec.joint or variables_in(spec.nodes):
        return None
    return spec.build({node: node.value for node in spec.nodes}, [])


def _range(distribution: Distribution) -> str:
    return f"5–95%: {rounding.span(*np.ravel(distribution.quantile(np.array([0.05, 0.95]))))}"


def _summary(spec: DistributionSpec | IntervalSpec) -> Summary | None:
    if parents := sorted(variables_in(spec.nodes)):
        return Summary(f"It depends on {', '.join(parents[:3])}{', …' * (len(parents) > 3)}.")
    return _described(distribution) if (distribution := _scalar(spec)) else None


@quiet
def _described(distribution: Distribution) -> Summary:
    moments = zip(("mean", "sd"), mean_and_sd(distribution), strict=True)
    words = [f"{name} {rounding.short(value)}" for name, value in moments if value is not None]
    words.append(_range(distribution))
    quantiles = np.ravel(distribution.quantile(_LEVELS))
    # A long tail would squeeze a density to a spike, but a far value of a table must show.
    low, high = quantiles[[0, -1]] if distribution.discrete else bulk(quantiles, whisker=3)
    heights = _heights(distribution, low, high)
    return Summary(", ".join(words), tuple(heights.tolist()), distribution.discrete)


def _heights(distribution: Distribution, low: float, high: float) -> Array:
    """Return the probabilities of equal bins around a range, scaled so that the largest is 1."""
    is_counted = distribution.discrete and high - low < _BINS and low % 1 == high % 1 == 0
    if is_counted and high > low:
        edges = np.arange(low - 0.5, high + 1)
    else:
        margin = (high - low) / 12 or abs(high) or 1
        edges = np.linspace(low - margin, high + margin, _BINS + 1)
    masses = np.maximum(np.diff(np.ravel(distribution.cdf(edges))), 0)
    return masses / masses.max() if masses.max() > 0 else np.empty(0)
