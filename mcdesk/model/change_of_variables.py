"""The change of variables from a coordinate y on the whole line to a variable x, as graphs.

    line          x = y
    lower, upper  x = limit ± eʸ
    between       x = low + (high - low)·expit(y)
    non-centred   x = location + scale·z, where z is y, shifted and narrowed by the data
    quantile      x = F⁻¹(Φ(y)), so that y is standard normal
    whole         x is y, rounded
    proposed      x = Q⁻¹(Φ(y)), for the problem's own proposal

Limits, locations and scales may depend on other variables. The density of y includes the Jacobian.
"""

import math
from collections.abc import Iterable, Mapping
from functools import reduce
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from mcdesk.distributions.families.normal import Normal
from mcdesk.distributions.families.uniform import Uniform
from mcdesk.formula import densities
from mcdesk.formula.algebra import plus, times
from mcdesk.formula.distributions import DistributionSpec, IntervalSpec
from mcdesk.formula.functions import FUNCTIONS
from mcdesk.formula.graph import Node, common_shape, constant, variable
from mcdesk.formula.operations import (
    add,
    both,
    compare,
    component,
    divide,
    dot,
    every,
    exp,
    largest,
    multiply,
    negative,
    power,
    smallest,
    stack,
    subtract,
    total,
)
from mcdesk.model.correlation.copula import Copula
from mcdesk.model.hierarchy import Level
from mcdesk.model.model import Model
from mcdesk.model.states.graphs import StateGraphs
from mcdesk.model.variable import Variable

Kind: TypeAlias = Literal[
    "line",
    "lower",
    "upper",
    "between",
    "non-centred",
    "quantile",
    "whole",
    "proposed",
    "prediction",
]
_ZERO, _ONE, _TWO = constant(0), constant(1), constant(2)
_log, _abs, _sqrt, _round = (FUNCTIONS[name].build for name in ("log", "abs", "sqrt", "round"))


class Form(NamedTuple):
    """How one variable is made from its coordinates. A prediction has none.

    The data act on each effect u = μ + σ·z of a non-centred variable like exp(h·u - q·u²/2).
    """

    kind: Kind
    precision: tuple[float, ...] = ()  # q; none for 0
    information: tuple[float, ...] = ()  # h


class Change(NamedTuple):
    """One variable's change. Each node may also use the earlier variables."""

    value: Node  # x, from y
    log_density: Node  # of y, summed over its components
    inverse: Node | None = None  # y, from x; a quantile's is not a formula
    log_length: Node = _ZERO  # of a finite interval, whose `log_density` is a uniform one's


def coordinate_of(each: Variable) -> Node:
    """Return the node of a variable's y. A message about a Python function may show its name."""
    return variable(f"unconstrained {each.name}", each.shape)


def changes_of(
    model: Model, forms: Mapping[Variable, Form], levels: Mapping[Variable, Level]
) -> dict[Variable, Change]:
    """Return the change of each variable that has coordinates, after those that it uses."""
    scores = _correlated_scores(model.copula) if model.copula else {}
    changes, last = dict[Variable, Change](), dict[Variable, Change]()
    for each, form in forms.items():
        if form.kind == "non-centred":
            (last if levels[each].is_last else changes)[each] = _non_centred(
                each, levels[each], form
            )
        elif model.in_time and each is model.path and form.kind != "prediction":
            changes[each] = _of_path(model.in_time, form, coordinate_of(each))
        elif form.kind != "prediction":
            changes[each] = _change(each, form, scores.get(each))
    return changes | last


def _change(each: Variable, form: Form, score: Node | None) -> Change:
    spec, x, y = each.target.source, variable(each.name, each.shape), coordinate_of(each)
    if form.kind == "proposed":
        return _proposed(each, y)
    if isinstance(spec, IntervalSpec):
        return _within(form.kind, *_ends(spec, form.kind), x, y)
    if form.kind == "quantile":
        return Change(densities.from_normal(spec, score or y), _log_normal(y))
    if form.kind == "whole":
        return Change(_round(y), densities.total_log_density(spec, _round(y)), x)
    value, log_uniform, inverse, log_length = _within(form.kind, *densities.support(spec), x, y)
    log = densities.total_log_density(spec, value, inside=True)
    return Change(value, sum_of([log_length, log, log_uniform]), inverse)


def _of_path(graphs: StateGraphs, form: Form, y: Node) -> Change:
    """Return the change for the random states: centred, or from each step's own normal number."""
    if form.kind == "line":
        return Change(y, graphs.log_density, graphs.path)
    return Change(graphs.from_normal(y), _log_normal(y))


def _ends(limits: IntervalSpec, kind: Kind) -> tuple[Node, Node]:
    """Return an interval's limits. Those of a half-line are in order, even if it is reversed."""
    starts_far = limits.start.constant is not None and np.isinf(limits.start.value).all()
    is_reversed = kind == ("lower" if starts_far else "upper")
    return (limits.end, limits.start) if is_reversed else (limits.start, limits.end)


def _within(kind: Kind, low: Node, high: Node, x: Node, y: Node) -> Change:
    """Return the change for an interval. Its log density and log length add up to log |dx/dy|."""
    if kind == "line":
        return Change(y, _ZERO, x)
    if kind == "lower":
        return Change(sum_of([low, exp(y)]), total(y), _log(subtract(x, low)))
    if kind == "upper":
        return Change(subtract(high, exp(y)), total(y), _log(subtract(high, x)))
    length, expit = subtract(high, low), divide(_ONE, add(_ONE, exp(negative(y))))
    return Change(
        sum_of([low, multiply(length, expit)]),
        total(subtract(multiply(_TWO, _log(expit)), y)),
        _log(divide(subtract(x, low), subtract(high, x))),
        _summed(_log(_abs(length)), y),
    )


def _proposed(each: Variable, y: Node) -> Change:
    """Return the change whose y has a normal density times p/q. Without a proposal, q is p."""
    target, log, log_length = each.target.source, _log_normal(y), _ZERO
    if isinstance(target, IntervalSpec):
        ends = smallest(*target.nodes), largest(*target.nodes)
        log_length = _ZERO if target.infinite else _summed(_log(subtract(*ends[::-1])), y)
        target = DistributionSpec(Uniform, ends, common_shape(ends))
    if not each.proposal:
        return Change(densities.from_normal(target, y), log, None, log_length)
    proposal = each.proposal.source
    assert isinstance(proposal, DistributionSpec)
    x = densities.from_normal(proposal, y)
    if each.is_infinite_interval:
        log_p = _log(every(both(compare(">", x, ends[0]), compare("<", x, ends[1]))))
    else:
        log_p = densities.total_log_density(target, x)
    log = subtract(add(log, log_p), densities.total_log_density(proposal, x, inside=True))
    return Change(x, log, None, log_length)


def _non_centred(each: Variable, level: Level, form: Form) -> Change:
    """Return the partial non-centring of Papaspiliopoulos, Roberts and Sköld (2007).

    Given μ and σ, z is about normal, with variance w = 1/(1 + qσ²) and mean wσ(h - qμ). So y is
    about standard normal whatever σ is, and there is no funnel. With q = 0, y is z itself.
    """
    x, y = variable(each.name, each.shape), coordinate_of(each)
    mu, sigma, z, log_jacobian = level.mu, level.sigma, y, None
    inverse = divide(subtract(_log(x) if level.in_logs else x, level.location), level.scale)
    if form.precision:
        q, h = (constant(np.reshape(row, each.shape)) for row in form[1:])
        precision = add(_ONE, multiply(q, power(sigma, _TWO)))
        root = _sqrt(precision)
        mean = divide(multiply(sigma, subtract(h, multiply(q, mu))), precision)
        z, log_jacobian = add(mean, divide(y, root)), total(_log(root))
        inverse = multiply(subtract(inverse, mean), root)
    value = plus(level.location, times(level.scale, z))
    log = densities.total_log_density(level.standard, z, inside=True)
    log = log if log_jacobian is None else subtract(log, log_jacobian)
    return Change(exp(value) if level.in_logs else value, log, inverse)


def _correlated_scores(copula: Copula) -> dict[Variable, Node]:
    """Return the normal scores L·e of the correlated variables, whose coordinates are e."""

    def part(vector: Node, place: int) -> Node:
        return component(vector, constant(place + 1), "") if vector.shape else vector

    e = stack(*(part(coordinate_of(each), place) for each, place in copula.members))
    z = dot(constant(copula.root), e)
    rows, scores = {(*member,): row for row, member in enumerate(copula.members)}, {}
    for each in dict.fromkeys(each for each, _ in copula.members):
        own = [
            part(z, rows[each, i]) if (each, i) in rows else part(coordinate_of(each), i)
            for i in range(each.size)
        ]
        scores[each] = stack(*own) if each.shape else own[0]
    return scores


def _log_normal(y: Node) -> Node:
    return densities.total_log_density(DistributionSpec(Normal, (_ZERO, _ONE)), y)


def sum_of(terms: Iterable[Node]) -> Node:
    """Return the sum, without any terms that are the constant 0."""
    return reduce(add, [term for term in terms if term.number != 0] or [_ZERO])


def _summed(term: Node, like: Node) -> Node:
    """Return the sum of a term over the components of `like`, which it may be the same for."""
    return total(term) if term.shape else multiply(constant(math.prod(like.shape)), term)
