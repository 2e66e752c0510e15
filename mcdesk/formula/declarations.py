"""Read a syntax tree as a distribution or an interval."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mcdesk.arrays import Real
from mcdesk.distributions.affine import Affine
from mcdesk.distributions.base import Distribution
from mcdesk.distributions.families import FAMILIES
from mcdesk.distributions.family import LIMIT, Family
from mcdesk.distributions.mixture import Mixture
from mcdesk.distributions.rows import Rows
from mcdesk.distributions.truncated import Truncated
from mcdesk.errors import ProblemError, blame, nearest
from mcdesk.formula import arithmetic
from mcdesk.formula.arguments import bind, bind_all
from mcdesk.formula.digits import comma_hint
from mcdesk.formula.graph import Node, broadcast, common_shape, constant
from mcdesk.formula.parameters import family_recipe
from mcdesk.formula.recipe import Check, Recipe, require
from mcdesk.formula.syntax import Call, Chain, Expr, Group, Unary
from mcdesk.formula.vocabulary import COMBINATORS, WHOLE_TARGETS

_ZERO, _ONE = constant(0), constant(1)


@dataclass(frozen=True, eq=False)
class Limits:
    """The two ends of an interval."""

    start: Node
    end: Node

    @property
    def nodes(self) -> list[Node]:
        return [self.start, self.end]

    @property
    def infinite(self) -> bool:
        return any(node.constant is not None and np.isinf(node.value).any() for node in self.nodes)


def is_distribution(expr: Expr) -> bool:
    if isinstance(expr, Call):
        is_gamma_function = expr.name == "gamma" and expr.keywords == (None,)
        return expr.name in (*FAMILIES, *COMBINATORS, *WHOLE_TARGETS) and not is_gamma_function
    return isinstance(expr, Group | Unary | Chain) and any(map(is_distribution, expr.parts))


@dataclass(frozen=True)
class Reader:
    value: Callable[[Expr], Node]
    truncate: Callable[[Distribution, Real, Real], Distribution]  # between constant limits
    # Builds density(formula, low, high). Only a declaration has a variable for the formula.
    density: Callable[[Expr, float, float], Distribution] | None = None

    def target(self, expr: Expr) -> Recipe | Limits:
        if isinstance(expr, Call) and expr.name in WHOLE_TARGETS:
            with blame(span=expr.span):
                return self._limits(expr) if expr.name == "interval" else self._samples(expr)
        return self.distribution(expr)

    def distribution(self, expr: Expr) -> Recipe:
        with blame(span=expr.span):
            return self._recipe(expr).settled()

    def _recipe(self, expr: Expr) -> Recipe:
        match expr:
            case Call(name=name) if name in FAMILIES:
                return self._family(expr, FAMILIES[name])
            case Call(name="truncated"):
                return self._truncated(expr)
            case Call(name="mixture"):
                return self._mixture(expr)
            case Call(name="density"):
                return self._density(expr)
            case Call(name="interval"):
                raise ProblemError("only a whole target can be an interval; use uniform here")
            case Call(name="samples"):
                raise ProblemError(
                    "only a whole target can be samples(...); shift or scale the column inside it"
                )
            case Group(parts=(inner,)) | Unary(parts=(inner,), operator="+"):
                return self._recipe(inner)
            case Unary(parts=(inner,), operator="-"):
                return _affine(self.distribution(inner), _ZERO, constant(-1))
            case Chain(operators=("+" | "-" | "*" | "/" | " ", *_)) if is_distribution(expr):
                return self._shifted_or_scaled(expr)
        match = (
            nearest(expr.name, [*FAMILIES, *COMBINATORS, *WHOLE_TARGETS])
            if isinstance(expr, Call)
            else None
        )
        remedy = f"did you mean '{match}'?" if match else "write one such as normal(0, 1)"
        raise ProblemError(f"this is not a distribution; {remedy}")

    def _family(self, call: Call, family: type[Family]) -> Recipe:
        own, *others = (each.names for each in family.parameterisations())
        bound = bind(call, own, [name for names in others for name in names])
        given = {name: self.value(argument) for name, argument in bound.items()}
        return family_recipe(family, given, bound)

    def _shifted_or_scaled(self, chain: Chain) -> Recipe:
        adds = chain.operators[0] in "+-"
        operands = list(zip(("+" if adds else "*", *chain.operators), chain.parts, strict=True))
        random = [(operator, part) for operator, part in operands if is_distribution(part)]
        if len(random) > 1 or random[0][0] == "/":
            raise ProblemError(
                "a distribution can only be shifted and scaled, as in a + b*D; "
                "declare a variable for each, and combine those in a definition"
            )
        steps = {"+": arithmetic.add, "-": arithmetic.subtract, "/": arithmetic.divide}
        rest = _ZERO if adds else _ONE
        for operator, part in operands:
            if part is not random[0][1]:
                rest = steps.get(operator, arithmetic.multiply)(rest, self.value(part))
        base = self.distribution(random[0][1])
        if adds:
            return _affine(base, rest, constant(-1 if random[0][0] == "-" else 1))
        return _affine(base, _ZERO, rest)

    def _truncated(self, call: Call) -> Recipe:
        inner, *ends = bind_all(call, ["distribution", "low", "high"])
        base, limits = self.distribution(inner), [self.value(end) for end in ends]
        if base.joint:
            raise ProblemError("mvnormal cannot be truncated; put the condition in the integrand")
        shape = broadcast([base.shape, common_shape(limits)])
        varies = any(node.varies for node in (*base.nodes, *limits))
        make = Truncated if varies else self.truncate
        return Recipe(make, (base, *limits), shape, base.discrete, cost=base.cost * 2)

    def _mixture(self, call: Call) -> Recipe:
        remedy = "write mixture([weights], D1, D2, ...), with one weight for each distribution"
        if len(call.parts) < 2 or call.keywords[0] not in (None, "weights"):
            raise ProblemError(remedy)
        if is_distribution(call.parts[0]):
            raise ProblemError(remedy)
        weights, parts = self.value(call.parts[0]), [self.distribution(p) for p in call.parts[1:]]
        if weights.shape != (len(parts),):
            raise ProblemError(remedy + comma_hint(call.parts[0]), span=call.parts[0].span)
        if len({(part.discrete, part.joint) for part in parts}) > 1:
            raise ProblemError(
                "a mixture's parts must be all discrete, all continuous or all mvnormal"
            )
        return replace(
            parts[0],
            make=lambda weights, *parts: Mixture(weights, parts),
            parts=(weights, *parts),
            shape=broadcast(part.shape for part in parts),
            cost=16 * sum(part.cost for part in parts),  # its quantile is a search
            checks=(),
        )

    def _density(self, call: Call) -> Recipe:
        formula, *ends = bind_all(call, ["formula", "low", "high"])
        if self.density is None:
            raise ProblemError("density(...) can only declare a variable; write the formula itself")
        low, high = (self.value(end).number for end in ends)
        if low is None or high is None:
            wrong = ends[0] if low is None else ends[1]
            raise ProblemError("the limits of a density must be constant numbers", span=wrong.span)
        made = self.density(formula, low, high)
        return Recipe(lambda: made, (), cost=200)

    def _samples(self, call: Call) -> Recipe:
        (column,) = map(self.value, bind_all(call, ["column"]))
        if column.varies or len(column.shape) != 1:
            raise ProblemError("samples needs a column of data, or a constant list")
        if not np.isfinite(values := np.ravel(column.value)).all():
            raise ProblemError(f"value {np.isfinite(values).argmin() + 1} is not a finite number")
        made = Rows(values)
        return Recipe(lambda: made, (), discrete=True, rows=len(values))

    def _limits(self, call: Call) -> Limits:
        limits = Limits(*map(self.value, bind_all(call, ["low", "high"])))
        common_shape(limits.nodes)
        values = [node.value for node in limits.nodes if node.constant is not None]
        for value in values:
            require(Check(limits.start, LIMIT, "interval needs numbers for limits").rule(value))
            if np.isinf(value).any() and np.any(value != np.ravel(value)[0]):
                raise ProblemError(
                    "declare the components with infinite limits as a variable of their own"
                )
        if len(values) == 2 and np.any(np.isinf(values[0]) & (values[0] == values[1])):
            raise ProblemError(
                "both limits are the same infinity; did you mean interval(-inf, inf)?"
            )
        return limits


def _affine(base: Recipe, shift: Node, scale: Node) -> Recipe:
    shape = broadcast([base.shape, shift.shape, scale.shape])
    return replace(base, make=Affine, parts=(base, shift, scale), shape=shape, checks=())
