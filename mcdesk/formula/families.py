"""Compile the arguments of a named family: its parameters, or statistics such as p10 and cv."""

import re
from collections.abc import Callable, Mapping
from functools import partial
from itertools import pairwise

import numpy as np

from mcdesk.arrays import Real, Shape, quiet
from mcdesk.distributions.base import (
    COUNT,
    POSITIVE,
    WHOLE,
    Constraint,
    DiscreteFamily,
    Domain,
    Family,
    Parameter,
    nearly_whole,
)
from mcdesk.distributions.matching import matched, searched, why_none
from mcdesk.distributions.statistics import STATISTICS, level_of, parameter_named
from mcdesk.errors import ProblemError, error_context
from mcdesk.formula import limits
from mcdesk.formula.builtins import bind
from mcdesk.formula.constraints import ParameterCheck, pending
from mcdesk.formula.digits import with_comma_hint
from mcdesk.formula.graph import NUMERICAL, Node, Operation, apply, common_shape, constant, describe
from mcdesk.formula.symbols import as_node, symbol
from mcdesk.formula.syntax import Call, Expr

NEARLY_WHOLE = Operation(nearly_whole, rounds=False, partials=lambda y, x: 1)


def family_arguments(
    family: type[Family], call: Call, value: Callable[[Expr], Node]
) -> tuple[tuple[Node, ...], Shape, tuple[ParameterCheck, ...]]:
    """Return the family's own parameters, their common shape, and the checks that must wait."""
    own, *others = (each.names for each in family.parameterisations())
    statistics = [n for n in (*STATISTICS, *call.keywords) if n and parameter_named(family, n)]
    written = bind(call, own, [*(name for names in others for name in names), *statistics])
    given = {name: value(argument) for name, argument in written.items()}
    nodes: dict[str, Node] = {}
    checks: list[ParameterCheck] = []
    for parameter in _parameters(family, call, written):
        name = parameter.name
        nodes[name] = given[name] if name in given else constant(float(parameter.example))
        if parameter.domain in (WHOLE, COUNT):
            nodes[name] = apply(NEARLY_WHOLE, nodes[name])
        with error_context(span=written[name].span if name in written else None):
            checks += _checked(family, parameter, nodes[name])
    joint = any(parameter.rank for parameter in family.parameters())
    with with_comma_hint(written.values()):
        shape = (
            _joint_shape(family, list(nodes.values())) if joint else common_shape(nodes.values())
        )
    if set(nodes) != set(own):
        with error_context(span=call.span):
            checks += _checked_together(family, nodes)
            nodes, own_checks = _converted(family, nodes)
        checks += own_checks
    return tuple(nodes[name] for name in own), shape, tuple(checks)


def _parameters(family: type[Family], call: Call, given: Mapping[str, Expr]) -> list[Parameter]:
    """Return the parameters or statistics that a call uses. Too few or too many are refused."""
    used = family.parameterised_by(given)
    if not (extra := [name for name in given if name not in used.names]):
        for parameter in used.parameters:
            if parameter.name not in given and not parameter.optional:
                listed = ", ".join(n + "=" * (used in family.alternatives) for n in used.names)
                raise ProblemError(f"{family.name}({listed}) needs its {parameter.name}")
        return list(used.parameters)
    parameters = [each for name in given if (each := parameter_named(family, name))]
    declared = {name for each in family.parameterisations() for name in each.names}
    has_shape = any(each.is_shape for each in parameters) and None not in call.keywords
    # In lognormal(meanlog=0, sd=1), the sd is more likely to be that of the logarithm.
    if declared >= set(given) and not (has_shape and len(given) == len(used.names)):
        one, other = (" and ".join(each.names) for each in (used, family.parameterised_by(extra)))
        raise ProblemError(f"give {family.name} its {one} or its {other}, not both")
    _check_percentiles(family, given)
    _check_names(family, call, given)
    if family.has_scale() and all(each.is_shape for each in parameters):
        raise ProblemError(f"a cv does not give the size of {family.name}; give its mean or median")
    if family.has_location() and all(each.role == "scale" for each in parameters):
        raise ProblemError(
            f"these give only the size of {family.name}; give its mean or median too"
        )
    if set(given) == {"meanlog", "cv"}:  # as in lognormal(mu=355, cv=0.07)
        raise ProblemError("with a cv, give the mean= or the median= of the variable itself")
    return parameters


def _check_names(family: type[Family], call: Call, given: Mapping[str, Expr]) -> None:
    """Refuse a set of statistics and parameters that cannot determine a member of the family."""
    own = family.parameters()
    has_defaults = any(each.optional for each in own)
    for place, parameter in enumerate(own):
        name, is_needed = parameter.name, parameter.domain in (WHOLE, COUNT)
        is_needed |= has_defaults and not parameter.optional
        if is_needed and name not in given:
            raise ProblemError(f"{family.name} needs its {name}, which cannot be found from these")
        # In weibull(100, cv=0.1), the 100 is more likely to be a mean than a shape.
        if call.keywords[place : place + 1] == (None,) and not is_needed and name != "mean":
            reason = (
                f"together with {call.keywords[-1]}, this value needs a name, such as {name}= or "
                "mean="
            )
            raise ProblemError(reason, span=given[name].span)
    if len(given) != len(own):
        examples = {1: "median", 2: "p10 and p90, or mean and cv", 3: "p10, p50 and p90"}
        example = f"{own[0].name}, p10 and p90" if has_defaults else examples[len(own)]
        example = (
            " and ".join(p.name for p in own) if issubclass(family, DiscreteFamily) else example
        )
        count = f"{len(own)} value{'s' * (len(own) > 1)}"
        raise ProblemError(f"{family.name} needs {count}, such as {example}; got {len(given)}")


def _check_percentiles(family: type[Family], given: Mapping[str, Expr]) -> None:
    levels = {name: level for name in given if (level := level_of(name)) is not None}
    for name, level in levels.items():
        if issubclass(family, DiscreteFamily):
            reason = f"{family.name} is discrete, so different parameters can give the same {name}"
            reason += "; give its parameters"
        elif not 0 < level < 1 or re.match(r"p0[0-9]{2}", name):
            reason = f"{name} is not a percentile; write one between p0 and p100, as p5 or p97.5"
        elif name.startswith("p0.") and max(levels.values()) < 0.01:
            in_percent, explicit = f"p{1e4 * level:.10g}", name.replace(".", "_")
            reason = (
                f"write {in_percent} for a probability of {name[1:]}, or {explicit} for {name[1:]}%"
            )
        elif (first := next(n for n in levels if levels[n] == level)) != name:
            reason = f"{first} and {name} are the same percentile; give two different ones"
        else:
            continue
        raise ProblemError(reason, span=given[name].span)


def _checked(family: type[Family], parameter: Parameter, node: Node) -> list[ParameterCheck]:
    name, domain = parameter.name, parameter.domain
    if len(node.shape) > max(parameter.rank, 1):
        raise ProblemError(f"{family.name} cannot take {describe(node.shape)} as its {name}")
    return pending(
        _in_domain(node, domain, f"{family.name} needs {domain.description.format(name)}")
    )


def _in_domain(node: Node, domain: Domain, needs: str) -> ParameterCheck:
    def constraint(value: Real) -> Constraint:
        return Constraint(domain.contains(value), needs, (value,), domain.implies_finite)

    return ParameterCheck((node,), constraint)


def _checked_together(family: type[Family], nodes: Mapping[str, Node]) -> list[ParameterCheck]:
    """Check that percentiles rise, and lie inside the ends; and that a cv has a positive mean."""
    levels = {name: {"low": 0.0, "high": 1.0}.get(name, level_of(name)) for name in nodes}
    ranked = sorted((level, name) for name, level in levels.items() if level is not None)
    checks = []
    for (_, lower), (_, upper) in pairwise(ranked):
        rise = partial(_rising, f"{family.name} needs {lower} < {upper}")
        checks += pending(ParameterCheck((nodes[lower], nodes[upper]), rise))
    if "cv" in nodes and "mean" in nodes:
        checks += pending(_in_domain(nodes["mean"], POSITIVE, "a cv needs mean > 0"))
    return checks


def _rising(needs: str, lower: Real, upper: Real) -> Constraint:
    return Constraint(lower < upper, needs, (lower, upper))


@quiet
def _converted(
    family: type[Family], given: Mapping[str, Node]
) -> tuple[dict[str, Node], list[ParameterCheck]]:
    """Return the family's own parameters, and the check that they exist if that must wait."""
    for name in searched(family, given):
        if given[name].varies:
            reason = f"{family.name} is found from its {name} by a search, which is too slow"
            listed = " and ".join(each.name for each in family.parameters())
            remedy = f"shift and scale one with constant values, or give its {listed}"
            raise ProblemError(
                f"{reason} to repeat for each {min(given[name].variables)}; {remedy}"
            )
        limits.SEARCHES.check(np.size(given[name].value))

    def node_of(index: int) -> Node:
        def plain(*values: Real) -> Real:
            own = matched(family, dict(zip(given, values, strict=True)))[index]
            return np.array(np.broadcast_arrays(own, *values)[0])

        def expansion(*nodes: Node) -> Node:
            values = dict(zip(given, map(symbol, nodes), strict=True))
            return as_node(way.to_own(*(values[name] for name in way.names))[index])

        if set((way := family.parameterised_by(given)).names) == set(given):
            return apply(Operation(plain, cost=family.cost, expansion=expansion), *given.values())
        numerical = Operation(
            plain, cost=family.cost, partials=lambda *_: (NUMERICAL,) * len(given)
        )
        return apply(numerical, *given.values())

    def exists(*values: Real) -> Constraint:
        needs = f"{family.name} needs {' and '.join(given)} that are possible for this family"
        return Constraint(family(*values[len(given) :]).is_valid, needs, values[: len(given)])

    own = {p.name: given.get(p.name) or node_of(i) for i, p in enumerate(family.parameters())}
    check = ParameterCheck((*given.values(), *own.values()), exists)
    if any(node.varies for node in given.values()):
        return own, [check]
    if not np.all(is_valid := exists(*(node.value for node in check.nodes)).satisfied):
        *columns, is_valid = np.broadcast_arrays(*(node.value for node in given.values()), is_valid)
        first = (column.flat[is_valid.argmin()] for column in columns)
        raise ProblemError(why_none(family, dict(zip(given, first, strict=True))))
    return own, []


def _joint_shape(family: type[Family], nodes: list[Node]) -> Shape:
    """Return the vector's shape. Every list and matrix must fit it; a number stands for a list."""
    length = max((node.shape[0] for node in nodes if node.shape), default=1)
    limits.JOINT.check(length)
    for parameter, node in zip(family.parameters(), nodes, strict=True):
        wanted = (length,) * parameter.rank
        if node.shape != wanted and (node.shape or parameter.rank > 1):
            needs = f"{family.name} needs {describe(wanted)} for {parameter.name}"
            raise ProblemError(f"{needs}, got {describe(node.shape)}")
    return (length,)
