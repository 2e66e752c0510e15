"""Compile a syntax tree such as normal(m, 1) or interval(0, 1) to a distribution or an interval.

Parameters are formulas and may depend on other variables. So the result is a specification, from
which the distribution is built for each block of points.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from mcdesk.arrays import Real, Shape, quiet
from mcdesk.distributions.base import (
    Constraint,
    DiscreteFamily,
    Distribution,
    Family,
)
from mcdesk.distributions.combinators import Affine, Mixture, Truncated
from mcdesk.distributions.families import FAMILIES
from mcdesk.distributions.tabulated import Density, Empirical
from mcdesk.errors import ProblemError, allow_interruption, error_context
from mcdesk.formula import hints, operations
from mcdesk.formula.builtins import CALLABLE, DISTRIBUTIONS, WHOLE_TARGETS, bind_all
from mcdesk.formula.constraints import ParameterCheck, require
from mcdesk.formula.digits import comma_hint
from mcdesk.formula.families import family_arguments
from mcdesk.formula.graph import Node, broadcast, common_shape, constant
from mcdesk.formula.program import Program
from mcdesk.formula.syntax import Call, Chain, Expr, Group, Name, Unary
from mcdesk.formula.tables import table_arguments

_ZERO, _ONE = constant(0), constant(1)


@dataclass(frozen=True, eq=False)
class DistributionSpec:
    """A distribution whose parameters are nodes of the graph."""

    make: Callable[..., Distribution]  # takes the values of the parts
    parts: "tuple[Node | DistributionSpec, ...]"
    shape: Shape = ()  # of the parameters, taken together
    discrete: bool = False
    joint: bool = False
    cost: int = 50
    checks: tuple[ParameterCheck, ...] = ()
    rows: int = 0  # if the draws are given as data

    @property
    def nodes(self) -> list[Node]:
        """The nodes that must be evaluated before `build`."""
        inner = [[part] if isinstance(part, Node) else part.nodes for part in self.parts]
        checked = [check.nodes for check in self.checks]
        return [node for nodes in (*checked, *inner) for node in nodes]

    def build(self, values: Mapping[Node, Real], constraints: list[Constraint]) -> Distribution:
        """Build the distribution, and add to `constraints` what the caller must check."""
        for check in self.checks:
            constraints.append(check.constraint(*(values[node] for node in check.nodes)))
        arguments = [
            values[part] if isinstance(part, Node) else part.build(values, constraints)
            for part in self.parts
        ]
        made = self.make(*arguments)
        constraints.extend(made.constraints())
        return made

    @quiet
    def folded(self) -> "DistributionSpec":
        """Return a spec that is already built and checked, if all its parameters are constant."""
        if any(node.varies for node in self.nodes):
            return self
        allow_interruption()
        constraints: list[Constraint] = []
        made = self.build({node: node.value for node in self.nodes}, constraints)
        for constraint in constraints:
            require(constraint)
        return replace(self, make=lambda: made, parts=(), checks=())


@dataclass(frozen=True, eq=False)
class IntervalSpec:
    """The two ends of an interval."""

    start: Node
    end: Node

    @property
    def nodes(self) -> list[Node]:
        return [self.start, self.end]

    @property
    def infinite(self) -> bool:
        return any(node.constant is not None and np.isinf(node.value).any() for node in self.nodes)


class TypedDensity(Density):
    """The distribution of density(formula, low, high). The formula is of the variable `name`."""

    def __init__(self, formula: Node, name: str, low: float, high: float) -> None:
        self.formula, program = formula, Program([formula])
        super().__init__(
            lambda x: program.log_abs({name: x}, np.size(x)), low, high, program.constants
        )


def is_distribution(expr: Expr) -> bool:
    if isinstance(expr, Call):
        is_gamma_function = expr.name == "gamma" and expr.keywords == (None,)
        return expr.name in DISTRIBUTIONS and not is_gamma_function
    return isinstance(expr, Group | Unary | Chain) and any(map(is_distribution, expr.parts))


@dataclass(frozen=True)
class DistributionReader:
    """A compiler of distributions, which calls `value` to compile their parameters."""

    value: Callable[[Expr], Node]
    truncate: Callable[[Distribution, Real, Real], Distribution]  # between constant limits
    # Builds density(formula, low, high). Only a declaration has a variable for the formula.
    density: Callable[[Expr, float, float], Distribution] | None = None
    kind: str = "variable"  # what has the distribution, for messages

    def target(self, expr: Expr) -> DistributionSpec | IntervalSpec:
        if isinstance(expr, Call) and expr.name in WHOLE_TARGETS:
            with error_context(span=expr.span):
                return self._limits(expr) if expr.name == "interval" else self._samples(expr)
        return self.distribution(expr)

    def distribution(self, expr: Expr) -> DistributionSpec:
        with error_context(span=expr.span):
            return self._spec(expr).folded()

    def _spec(self, expr: Expr) -> DistributionSpec:
        match expr:
            case Call(name=name) if name in FAMILIES:
                return self._family(expr, FAMILIES[name])
            case Call(name="table"):
                return self._table(expr)
            case Call(name="truncated"):
                return self._truncated(expr)
            case Call(name="mixture"):
                return self._mixture(expr)
            case Call(name="density"):
                return self._density(expr)
            case Call(name="interval"):
                raise ProblemError("only a whole target can be an interval; use uniform here")
            case Call(name="samples"):
                remedy = "shift or scale the column inside it"
                raise ProblemError(f"only a whole target can be samples(...); {remedy}")
            case Group(parts=(inner,)) | Unary(parts=(inner,), operator="+"):
                return self._spec(inner)
            case Unary(parts=(inner,), operator="-"):
                return _affine(self.distribution(inner), _ZERO, constant(-1))
            case Chain(operators=("+" | "-" | "*" | "/" | " ", *_)) if is_distribution(expr):
                return self._shifted_or_scaled(expr)
        if isinstance(expr, Call | Name) and (advice := hints.for_distribution(expr.name)):
            raise ProblemError(f"this is not a distribution that mcdesk has; {advice}")
        if isinstance(expr, Call) and expr.name not in CALLABLE:
            others = "choose a family from the manual, or write its formula in density(...)"
            remedy = hints.suggestion(expr.name, DISTRIBUTIONS) or others
            raise ProblemError(f"this is not a distribution that mcdesk has; {remedy}")
        remedy = "write one such as normal(0, 1), or make a formula a definition"
        raise ProblemError(f"this is not a distribution; {remedy}")

    def _family(self, call: Call, family: type[Family]) -> DistributionSpec:
        nodes, shape, checks = family_arguments(family, call, self.value)
        discrete = issubclass(family, DiscreteFamily)
        joint = any(parameter.rank for parameter in family.parameters())
        is_elementwise = bool(shape) or any(node.varies for node in nodes)
        cost = max(family.cost, family.elementwise_cost * is_elementwise)
        return DistributionSpec(family, nodes, shape, discrete, joint, cost, checks)

    def _table(self, call: Call) -> DistributionSpec:
        make, nodes, checks, cost = table_arguments(call, self.value)
        return DistributionSpec(make, nodes, discrete=True, cost=cost, checks=checks)

    def _shifted_or_scaled(self, chain: Chain) -> DistributionSpec:
        adds = chain.operators[0] in "+-"
        operands = list(zip(("+" if adds else "*", *chain.operators), chain.parts, strict=True))
        random = [(operator, part) for operator, part in operands if is_distribution(part)]
        if len(random) > 1 or random[0][0] == "/":
            reason = "a distribution can only be shifted and scaled, as in a + b*D"
            remedy = f"declare a {self.kind} for each, and combine those in a formula"
            raise ProblemError(f"{reason}; {remedy}")
        steps = {"+": operations.add, "-": operations.subtract, "/": operations.divide}
        rest = _ZERO if adds else _ONE
        for operator, part in operands:
            if part is not random[0][1]:
                rest = steps.get(operator, operations.multiply)(rest, self.value(part))
        base = self.distribution(random[0][1])
        if adds:
            return _affine(base, rest, constant(-1 if random[0][0] == "-" else 1))
        return _affine(base, _ZERO, rest)

    def _truncated(self, call: Call) -> DistributionSpec:
        inner, *ends = bind_all(call, ["distribution", "low", "high"])
        base, bounds = self.distribution(inner), [self.value(end) for end in ends]
        if base.joint:
            raise ProblemError("mvnormal cannot be truncated; put the condition in the integrand")
        shape = broadcast([base.shape, common_shape(bounds)])
        varies = any(node.varies for node in (*base.nodes, *bounds))
        make = Truncated if varies else self.truncate
        return DistributionSpec(make, (base, *bounds), shape, base.discrete, cost=base.cost * 2)

    def _mixture(self, call: Call) -> DistributionSpec:
        remedy = "write mixture([weights], D1, D2, ...), with one weight for each distribution"
        has_weights = len(call.parts) > 1 and call.keywords[0] in (None, "weights")
        if not has_weights or is_distribution(call.parts[0]):
            raise ProblemError(remedy)
        weights, parts = self.value(call.parts[0]), [self.distribution(p) for p in call.parts[1:]]
        if weights.shape != (len(parts),):
            raise ProblemError(remedy + comma_hint(call.parts[0]), span=call.parts[0].span)
        if len({(part.discrete, part.joint) for part in parts}) > 1:
            kinds = "all discrete, all continuous or all mvnormal"
            other = "for a loss that may not occur, multiply it by a bernoulli variable"
            raise ProblemError(f"a mixture's parts must be {kinds}; {other}")
        return replace(
            parts[0],
            make=Mixture.of,
            parts=(weights, *parts),
            shape=broadcast(part.shape for part in parts),
            cost=16 * sum(part.cost for part in parts),  # its quantile is a search
            checks=(),
        )

    def _density(self, call: Call) -> DistributionSpec:
        formula, *ends = bind_all(call, ["formula", "low", "high"])
        if self.density is None:
            raise ProblemError("density(...) can only declare a variable; write the formula itself")
        low, high = (self.value(end).number for end in ends)
        if low is None or high is None:
            wrong = ends[0] if low is None else ends[1]
            raise ProblemError("the limits of a density must be constant numbers", span=wrong.span)
        made = self.density(formula, low, high)
        return DistributionSpec(lambda: made, (), cost=200)

    def _samples(self, call: Call) -> DistributionSpec:
        (column,) = map(self.value, bind_all(call, ["column"]))
        if column.varies or len(column.shape) != 1:
            raise ProblemError("samples needs a column of data, or a constant list")
        if not np.isfinite(values := np.ravel(column.value)).all():
            raise ProblemError(f"value {np.isfinite(values).argmin() + 1} is not a finite number")
        made = Empirical(values)
        return DistributionSpec(lambda: made, (), discrete=True, rows=len(values))

    def _limits(self, call: Call) -> IntervalSpec:
        interval = IntervalSpec(*map(self.value, bind_all(call, ["low", "high"])))
        common_shape(interval.nodes)
        values = [node.value for node in interval.nodes if node.constant is not None]
        for value in values:
            require(Constraint(~np.isnan(value), "interval needs numbers for limits", (value,)))
            if np.isinf(value).any() and np.any(value != np.ravel(value)[0]):
                remedy = "declare the components with infinite limits as a variable of their own"
                raise ProblemError(remedy)
        if len(values) == 2 and np.any(np.isinf(values[0]) & (values[0] == values[1])):
            remedy = "did you mean interval(-inf, inf)?"
            raise ProblemError(f"both limits are the same infinity; {remedy}")
        return interval


def _affine(base: DistributionSpec, shift: Node, scale: Node) -> DistributionSpec:
    shape = broadcast([base.shape, shift.shape, scale.shape])
    return replace(base, make=Affine, parts=(base, shift, scale), shape=shape, checks=())
