"""A variable, and the distributions that it has at a block of points."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, reduce

import numpy as np

from mcdesk.arrays import Array, Mask, Shape, any_at_point
from mcdesk.distributions.base import Constraint, Distribution, Family
from mcdesk.distributions.families.uniform import Uniform
from mcdesk.distributions.interval import Interval
from mcdesk.distributions.tabulated import Density
from mcdesk.errors import ProblemError
from mcdesk.formula.constraints import describe_violation
from mcdesk.formula.distributions import DistributionSpec, IntervalSpec
from mcdesk.formula.program import Program
from mcdesk.model.draws import describe_point


@dataclass(eq=False)
class Conditional:
    """A variable's distribution given the earlier variables: one line of [target] or [proposal]."""

    source: DistributionSpec | IntervalSpec
    key: str  # the field that errors name
    program: Program = field(init=False)

    def __post_init__(self) -> None:
        self._nodes = self.source.nodes
        self.program = Program(self._nodes)
        self.varies = any(node.varies for node in self._nodes)

    @property
    def discrete(self) -> bool:
        return isinstance(self.source, DistributionSpec) and self.source.discrete

    @property
    def cost(self) -> int:
        """Roughly the nanoseconds that one quantile takes."""
        return self.source.cost if isinstance(self.source, DistributionSpec) else Uniform.cost

    def out_of_range(self, values: Mapping[str, Array], at: Mask) -> Mask:
        """Return, for each chosen point, whether a parameter is too extreme to draw with."""
        parameters = self.program.wide(values, at)
        extreme = [(np.abs(p.exponent) > 900) & (p.mantissa != 0) for p in parameters]
        return reduce(np.logical_or, (any_at_point(mask, int(at.sum())) for mask in extreme))

    def at(self, values: Mapping[str, Array], live: Mask) -> Distribution | Interval:
        """Return the distribution at each point of a block, given the earlier variables' values.

        Points that are not `live` have weight 0. They take a live point's parameters.
        """
        return self._made(values, live) if self.varies else self._fixed

    @cached_property
    def _fixed(self) -> Distribution | Interval:
        return self._made({}, np.ones(1, dtype=bool))

    def _made(self, values: Mapping[str, Array], live: Mask) -> Distribution | Interval:
        count = len(live)
        parameters = dict(zip(self._nodes, self.program(values, count), strict=True))
        varying = [node for node in self._nodes if node.varies]
        if varying and not live.all():
            for node in varying:
                own = parameters[node]
                parameters[node] = np.where(live, own, own[..., [live.argmax()]])
        constraints: list[Constraint] = []
        if isinstance(self.source, IntervalSpec):
            needs = "interval needs a finite number where a limit uses a variable"
            limits = (parameters[node] for node in varying)
            constraints += [Constraint(np.isfinite(limit), needs, (limit,)) for limit in limits]
            made: Distribution | Interval = Interval(*(parameters[node] for node in self._nodes))
        else:
            made = self.source.build(parameters, constraints if varying else [])
        for constraint in constraints:
            if not np.all(constraint.satisfied):
                raise ProblemError(_breach_at_point(constraint, values, live), self.key)
        return made


def _breach_at_point(constraint: Constraint, values: Mapping[str, Array], live: Mask) -> str:
    broken = ~np.asarray(constraint.satisfied) & live
    point = int(any_at_point(broken, len(live)).argmax())
    only_there = broken & (np.arange(len(live)) == point)
    return f"{describe_violation(constraint, only_there)} at {describe_point(values, point)}"


@dataclass(frozen=True, eq=False)
class Variable:
    """A scalar or vector random variable, with its target p and perhaps a proposal q."""

    name: str
    shape: Shape
    coordinate: int  # its first, among those of all variables
    target: Conditional
    proposal: Conditional | None = None

    @cached_property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def is_interval(self) -> bool:
        return isinstance(self.target.source, IntervalSpec)

    @property
    def is_infinite_interval(self) -> bool:
        return isinstance(self.target.source, IntervalSpec) and self.target.source.infinite

    @property
    def rows(self) -> int:
        """The number of draws, if they are given as data; else 0."""
        return self.target.source.rows if isinstance(self.target.source, DistributionSpec) else 0

    @property
    def volume(self) -> float:
        """The target's integral: 1, or an interval's signed volume; NaN if that varies."""
        limits = self.target.source
        if not isinstance(limits, IntervalSpec):
            return 1.0
        if self.target.varies:
            return math.nan
        lengths = np.broadcast_to(np.ravel(limits.end.value - limits.start.value), self.size)
        return float(math.prod(lengths.tolist()))

    @property
    def fixed_target(self) -> Distribution | Interval | None:
        """The target, or None if it depends on earlier variables."""
        return None if self.target.varies else self.target.at({}, np.ones(1, dtype=bool))

    @property
    def log_typed_area(self) -> float:
        target = self.fixed_target
        return self.size * target.log_area if isinstance(target, Density) else 0.0

    @property
    def quantile_cost(self) -> int:
        """The nanoseconds that the family's direct sampler saves over its quantile function."""
        target = self.fixed_target
        if not isinstance(target, Family) or type(target).sample is Distribution.sample:
            return 0
        return self.size * max(target.cost - Family.cost, 0)

    @property
    def discrete(self) -> bool:
        return self.target.discrete

    @property
    def conditionals(self) -> list[Conditional]:
        return [self.target, self.proposal] if self.proposal else [self.target]

    def label(self, component: int) -> str:
        return f"{self.name}[{component + 1}]" if self.shape else self.name
