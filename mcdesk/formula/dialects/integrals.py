"""Whole integrals: the node that the readers make, and its parting into integrand and limits."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import NamedTuple

from mcdesk.errors import ProblemError, Span
from mcdesk.formula.dialects import trees
from mcdesk.formula.syntax import Chain, Expr, Group, Name, Unary, literal


@dataclass(frozen=True, eq=False)
class Integral(Expr):
    """A definite integral. Its parts are the integrand, the variable's Name and the two limits."""


class Range(NamedTuple):
    """A variable of integration, and its limits."""

    variable: Name
    low: Expr
    high: Expr


def integral(integrand: Expr, ranges: list[Range], span: Span) -> Expr:
    """Return the integral over these ranges, the outermost first."""
    for each in reversed(ranges):
        integrand = Integral(span, (integrand, *each))
    return integrand


def sole_variable(integrand: Expr, names: Collection[str]) -> Name | None:
    """Return the variable of an integral that names none: x, or else its one unknown name."""
    free, bound = set(integrand.names()), set[str]()
    for part in integrand.walk():
        bound.update(part.parts[1].names() if isinstance(part, Integral) else ())
    free -= bound
    candidates = free & {"x"} or free.difference(names) or free
    return trees.name(candidates.pop(), integrand.span) if len(candidates) == 1 else None


def with_factors(expr: Expr, change: Callable[[Expr], Expr | None]) -> Expr | None:
    """Apply `change` to each factor of a product, but not to a divisor. None stands for 1."""
    match expr:
        case Group(parts=(inner,)) | Unary(parts=(inner,), operator="-" | "+"):
            kept = with_factors(inner, change)
            if kept is None and isinstance(expr, Group):
                return None
            return replace(expr, parts=(kept or _one(expr),))
        case Chain(operators=("*" | "/" | " ", *_)):
            signed = zip(("*", *expr.operators), expr.parts, strict=True)
            factors: list[tuple[str, Expr]] = []
            for sign, part in signed:
                kept = part if sign == "/" else with_factors(part, change)
                is_opened = isinstance(part, Integral)  # whose factors need no brackets
                if is_opened and isinstance(kept, Chain) and kept.operators[0] in "*/ ":
                    factors += zip((sign, *kept.operators), kept.parts, strict=True)
                elif kept:
                    factors.append((sign, kept))
            if factors and factors[0][0] == "/":
                factors.insert(0, ("*", _one(expr)))
            signs, parts = [sign for sign, _ in factors], [part for _, part in factors]
            return trees.chain(parts, signs[1:]) if parts else None
    return change(expr)


def _one(expr: Expr) -> Expr:
    return trees.fill("1", expr.span)


def separate(tree: Expr) -> tuple[Expr, list[Range]]:
    """Return the integrand, with any factors around the integral in it, and the ranges.

    They are outermost first. A tree with no integral is its own integrand.
    """
    if not any(isinstance(part, Integral) for part in tree.walk()):
        return tree, []
    ranges: list[Range] = []

    def opened(factor: Expr) -> Expr | None:
        if not isinstance(factor, Integral):
            return None if literal(factor) == 1 else factor
        body, variable, low, high = factor.parts
        assert isinstance(variable, Name)
        ranges.append(Range(variable, low, high))
        return with_factors(body, opened)

    integrand = with_factors(tree, opened) or _one(tree)
    for part in (integrand, *(limit for each in ranges for limit in each[1:])):
        if inner := next((each for each in part.walk() if isinstance(each, Integral)), None):
            reason = "an integral can only be multiplied or divided by something else"
            remedy = "write it all as one integral, or compute each integral as its own problem"
            raise ProblemError(f"{reason}; {remedy}", span=inner.span)
    _check_variables(tree, ranges)
    return integrand, ranges


def _check_variables(tree: Expr, ranges: list[Range]) -> None:
    """Refuse a variable of integration that also means something else, as all share one scope."""
    variables: set[str] = set()
    for variable, _, _ in ranges:
        if variable.name in variables:
            reason = f"{variable.name} is the variable of two integrals; rename one"
            raise ProblemError(reason, span=variable.span)
        variables.add(variable.name)
    pending = [(tree, variables)]
    while pending:
        expr, outside = pending.pop()
        match expr:
            case Name(builtin=False) if expr.name in outside:
                reason = f"{expr.name} is used outside the integral over {expr.name}"
                remedy = "check the order of integration, or rename one"
                raise ProblemError(f"{reason}, or in its limits; {remedy}", span=expr.span)
            case Integral(parts=(body, Name(name=name), low, high)):
                pending += [(body, outside - {name}), (low, outside), (high, outside)]
            case _:
                pending += [(part, outside) for part in expr.parts]
