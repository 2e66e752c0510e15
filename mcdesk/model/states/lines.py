"""A compiled line of a model in time: a state's formula, or a distribution at one step."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcdesk.arrays import Array, Mask, Real, Shape, any_at_point
from mcdesk.distributions.base import Constraint, Distribution, Family
from mcdesk.distributions.combinators import Affine
from mcdesk.errors import ProblemError
from mcdesk.formula.buffered import BufferedProgram
from mcdesk.formula.constraints import describe_violation
from mcdesk.formula.distributions import DistributionSpec
from mcdesk.formula.graph import Node, in_order, variables_in
from mcdesk.formula.recurrence import Lag
from mcdesk.model.draws import describe_point

_LARGE, _HUGE = 1e50, 1e100


class Input(NamedTuple):
    """What a line reads besides the states: data, or a formula of the variables."""

    node: Node
    places: NDArray[np.intp] | None = None  # the node's row for each step; None for all of it


@dataclass(frozen=True, eq=False)
class Line:
    """One line of [state], or one of [observe] or [proposal] that has a step.

    Its graphs are those of one step. Their variables are its `lags` and the model's inputs.
    """

    name: str  # of the state or the data
    shape: Shape
    key: str  # the field that errors name
    source: Node | DistributionSpec
    holds: Mask  # at each row of the steps
    lags: tuple[Lag, ...]
    proposal: "Line | None" = None
    # For an observation: the name of the data's input, and the graph of their log density.
    observed: str = ""
    log_likelihood: Node | None = None

    @cached_property
    def current(self) -> str:
        """The name of its state's variable at the same step, such as x[t]."""
        return Lag(self.name, 0).name

    @property
    def is_random(self) -> bool:
        return isinstance(self.source, DistributionSpec)

    @property
    def spec(self) -> DistributionSpec:
        assert isinstance(self.source, DistributionSpec)
        return self.source

    @cached_property
    def nodes(self) -> list[Node]:
        """The formula, or the distribution's parameters."""
        return [self.source] if isinstance(self.source, Node) else [*dict.fromkeys(self.spec.nodes)]

    @cached_property
    def variables(self) -> frozenset[str]:
        return variables_in(self.nodes)

    @property
    def family(self) -> type[Family] | None:
        make = self.spec.make if self.is_random else None
        return make if isinstance(make, type) and issubclass(make, Family) else None

    @property
    def centre(self) -> Node | None:
        """The distribution's shift or location, or else the parameter that is its mean."""
        if self.spec.make is Affine:
            return self.spec.nodes[-2]
        parameters = self.family.parameters() if self.family else ()
        own = [at for at, p in enumerate(parameters) if p.role == "location" or p.name == "mean"]
        centre = self.spec.parts[own[0]] if len(own) == 1 else None
        return centre if isinstance(centre, Node) else None

    @cached_property
    def cost(self) -> int:
        """Roughly the nanoseconds that one step of one point takes, with quantiles for draws."""
        nodes = in_order([self.log_likelihood] if self.log_likelihood else self.nodes)
        cost = sum(node.operation.cost * math.prod(node.shape) for node in nodes if node.operation)
        is_drawn = self.is_random and not self.observed
        return cost + (self.spec.cost * math.prod(self.shape) if is_drawn else 0)

    @property
    def quantile_cost(self) -> int:
        """The part of that which a family's direct sampler saves."""
        is_direct = self.family and self.family.sample is not Distribution.sample
        return max(self.spec.cost - Family.cost, 0) * math.prod(self.shape) if is_direct else 0

    @cached_property
    def _varying(self) -> list[Node]:
        return [node for node in self.nodes if node.varies or not self.is_random]

    @cached_property
    def _program(self) -> BufferedProgram:
        return BufferedProgram(self._varying)

    @cached_property
    def _constants(self) -> dict[Node, Real]:
        return {node: node.value for node in self.nodes if not node.varies}

    @cached_property
    def _likelihood(self) -> BufferedProgram:
        assert self.log_likelihood
        return BufferedProgram([self.log_likelihood])

    def value(self, values: Mapping[str, Array], count: int) -> Array:
        """Return a formula's value at each point."""
        return self._program(values, count)[0]

    def log_density_of_data(self, values: Mapping[str, Array], count: int) -> Array:
        """Return an observation's log-likelihood at each point; NaN if a parameter is invalid."""
        return self._likelihood(values, count)[0]

    def distribution(self, values: Mapping[str, Array], count: int) -> tuple[Distribution, Real]:
        """Return the distribution at each point, and the points with an invalid parameter, if any.

        Those points get the parameters of another, if one is valid.
        """
        parameters = self._program(values, count) if self._varying else []
        made, broken = self._built(parameters)
        if not broken:
            return made, None
        is_invalid = np.any([any_at_point(~np.asarray(c.satisfied), count) for c in broken], axis=0)
        spare = is_invalid.argmin()
        parameters = [np.where(is_invalid, x[..., [spare]], x) for x in parameters]
        return self._built(parameters)[0], is_invalid

    def _built(self, parameters: list[Array]) -> tuple[Distribution, list[Constraint]]:
        """Return the distribution, and the constraints that it breaks."""
        constraints: list[Constraint] = []
        values = self._constants | dict(zip(self._varying, parameters, strict=True))
        made = self.spec.build(values, constraints)
        return made, [each for each in constraints if parameters and not _all(each.satisfied)]

    def is_within_range(self, values: Mapping[str, Array], count: int) -> Mask:
        """Return the points at which nothing that it uses is undefined or near an overflow."""
        used = (*(values[name] for name in self.variables), *self._program(values, count))
        sizes = [any_at_point(np.abs(x) > _HUGE, count) for x in used]
        lost = [any_at_point(np.isnan(values[lag.name]), count) for lag in self.lags]
        return np.asarray(~np.any([np.zeros(count, dtype=bool), *sizes, *lost], axis=0))

    def fault(self, values: Mapping[str, Array], point: int, step: int) -> ProblemError:
        """Return the error for a point at which the line is undefined."""
        there = {name: x[..., [point % x.shape[-1]]] for name, x in values.items()}
        shown = {lag.name: there[lag.name] for lag in self.lags}
        place = f"at step {step}" + f", where {describe_point(shown, 0)}" * bool(shown)
        if any(np.any(np.abs(x) > _LARGE) for x in shown.values()):
            remedy = "check its formula, or if it is a differential equation, shorten the time step"
            return ProblemError(f"the states grow without bound {place}; {remedy}", self.key)
        broken = self._built(self._program(there, 1))[1] if self.is_random and self._varying else []
        if not broken and self.observed and self.log_density_of_data(there, 1) == -np.inf:
            remedy = "check the value, or choose a distribution that allows it"
            return ProblemError(f"the data are impossible {place}; {remedy}", self.key)
        if not broken:
            return self.undefined(place)
        reason = describe_violation(broken[0], ~np.asarray(broken[0].satisfied))
        return ProblemError(f"{reason} {place}; keep the parameter within its range", self.key)

    def undefined(self, place: str) -> ProblemError:
        remedy = "check for a division by 0, the log or root of a negative number, or growth"
        return ProblemError(f"infinite or undefined {place}; {remedy} beyond 1e308", self.key)


def _all(condition: Real) -> bool:
    """Return `np.all`, without its overhead, which a loop over many steps would feel."""
    return bool(condition.all() if isinstance(condition, np.ndarray) else condition)
