"""The model: it draws the variables with their importance weights, and evaluates the terms."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice

import numpy as np

from mcdesk.arrays import Array, Mask, Real, Shape, any_at_point, quiet
from mcdesk.distributions.base import Distribution
from mcdesk.distributions.interval import Interval, Student, TailMap
from mcdesk.errors import ProblemError, allow_interruption
from mcdesk.formula.conditions import Case, cases_in
from mcdesk.formula.graph import Node, constant, variables_in
from mcdesk.formula.limit_states import limit_states_of
from mcdesk.formula.program import Program
from mcdesk.model.correlation.copula import Copula, Scores
from mcdesk.model.draws import Batch, Draws, describe_point
from mcdesk.model.formulas import Formula, known_event, undefined_ratio
from mcdesk.model.observations import Observation
from mcdesk.model.outputs import MOST_COORDINATES, Output
from mcdesk.model.points import IndependentPoints, Points
from mcdesk.model.states.graphs import StateGraphs
from mcdesk.model.states.path import PathVariable
from mcdesk.model.states.space import StateSpace
from mcdesk.model.variable import Variable
from mcdesk.model.weight import Weight

_ONE = Formula(Program([constant(1)]), "integrand")
_STEP_NANOSECONDS = 10**4  # Python's own, for one state at one step


@dataclass(frozen=True, eq=False)
class Model:
    """A compiled problem: what is random, and what is averaged. Any thread may use it.

    The result is E_p[f], for the integrand f and the target p. If the problem has a `weight` L,
    such as a likelihood, p is a prior, and the result is the posterior mean E_p[f·L] / E_p[L].
    """

    variables: tuple[Variable, ...]
    integrand: Formula
    event_value: float | None  # c, if the integrand is known to take no values but 0 and c
    tail_maps: Mapping[str, TailMap]  # one for each infinite interval
    weight: Weight | None = None
    controls: tuple[Formula, ...] = ()
    control_means: tuple[float, ...] = ()
    graph: Node = field(default_factory=lambda: constant(1))  # the integrand's
    outputs: tuple[Output, ...] = ()  # if the problem has no integrand, the first one is f
    has_integrand: bool = True
    copula: Copula | None = None  # if any variables are correlated
    left_out: Weight | None = None  # the weight, in the `prior` of a posterior
    # The text label of each component that a column of labels indexes, as {"a[3]": "Anoka"}.
    component_names: Mapping[str, str] = field(default_factory=dict)
    in_time: StateGraphs | None = None  # if it has states, or observations by step
    reports_states: bool = True  # whether a batch has the states too
    hides_exact: bool = False  # as its statement does

    @property
    def states(self) -> StateSpace | None:
        return self.in_time.space if self.in_time else None

    @property
    def path(self) -> PathVariable | None:
        """The variable that holds all random states."""
        return next((last for last in self.variables[-1:] if isinstance(last, PathVariable)), None)

    @cached_property
    def dimension(self) -> int:
        return sum(variable.size for variable in self.variables)

    @property
    def piecewise(self) -> bool:
        """Whether the integrand has cases, as with a condition, abs or max."""
        return self.integrand.program.piecewise

    @property
    def smooth(self) -> bool:
        """Whether neither the formulas nor the variables have cases or steps."""
        is_stepped = any(variable.discrete for variable in self.variables)
        is_stepped |= self.path is not None and self.path.is_piecewise
        has_cases = self.weight is not None and bool(self.weight.continuities - {"smooth"})
        return not (is_stepped or self.piecewise or has_cases)

    @cached_property
    def proposed(self) -> bool:
        """Whether any variable has a proposal."""
        return any(variable.proposal for variable in self.variables)

    @cached_property
    def rows(self) -> int:
        """The number of draws, if a target is samples(...); else 0."""
        return max((variable.rows for variable in self.variables), default=0)

    @property
    def is_posterior(self) -> bool:
        """Whether the problem has observations, a `weight` or a `log_weight`."""
        return self.weight is not None

    @property
    def observations(self) -> tuple[Observation, ...]:
        return self.weight.observations if self.weight else ()

    @cached_property
    def is_integral(self) -> bool:
        """Whether its results are integrals over an interval, which have no distribution."""
        return not self.weight and any(variable.is_interval for variable in self.variables)

    @cached_property
    def volume(self) -> float:
        """The result for f = 1 and no L. It may be negative, inf, or NaN for unknown."""
        return math.inf if self.tail_maps else math.prod(v.volume for v in self.variables)

    @property
    def log_typed_area(self) -> float:
        """The log of what typed densities were divided by, to make them integrate to 1."""
        return sum(variable.log_typed_area for variable in self.variables)

    @cached_property
    def normaliser(self) -> "Model":
        """The model with f = 1, whose result is the normalising constant."""
        return self._with_integrand(_ONE, constant(1))

    def of_output(self, place: int) -> "Model":
        """Return the model whose integrand is one of the outputs."""
        if place not in self._of_outputs:
            output = self.outputs[place]
            self._of_outputs[place] = self._with_integrand(output.formula, output.graph)
        return self._of_outputs[place]

    @cached_property
    def _of_outputs(self) -> dict[int, "Model"]:
        return {}

    def _with_integrand(self, integrand: Formula, graph: Node) -> "Model":
        alone = replace(self, controls=(), control_means=(), outputs=(), has_integrand=True)
        alone = replace(alone, reports_states=False)
        return replace(alone, integrand=integrand, graph=graph, event_value=known_event(graph))

    @cached_property
    def prior(self) -> "Model":
        """The model without its weight. Drawing from it evaluates no likelihood."""
        return replace(self, weight=None, left_out=self.weight) if self.weight else self

    @cached_property
    def without_states(self) -> "Model":
        """The model of the target's variables alone, without the observations by step."""
        weight = self.weight
        others = tuple(each for each in self.observations if not each.is_by_step)
        weight = Weight(weight.typed, others) if weight and (weight.typed or others) else None
        variables = tuple(each for each in self.variables if each is not self.path)
        return replace(
            self.normaliser, variables=variables, weight=weight, left_out=None, in_time=None
        )

    @cached_property
    def weighs_whole_path(self) -> bool:
        """Whether a typed weight, or an observation that has no step, uses a random state."""
        weight = self.without_states.weight
        return bool(self.path and weight and self.path.name in variables_in(weight.written))

    def states_at(self, values: Mapping[str, Array], count: int) -> dict[str, Array]:
        """Return each state's series, from the values of the variables and the path."""
        found = self._states_program(values, count)
        pairs = zip(self._state_nodes.items(), found, strict=True)
        return {name: np.broadcast_to(x, (*node.shape, count)) for (name, node), x in pairs}

    @cached_property
    def _states_program(self) -> Program:
        return Program(list(self._state_nodes.values()))

    @cached_property
    def uncorrelated(self) -> "Model":
        """The model without its correlations. Each variable keeps its own distribution."""
        return replace(self, copula=None) if self.copula else self

    @cached_property
    def groups(self) -> list[tuple[str, ...]]:
        """The variables' names, in groups that no correlation joins, in the order of the target."""
        group_of = {name: g for g in (self.copula.groups if self.copula else ()) for name in g}
        groups = (group_of.get(variable.name, (variable.name,)) for variable in self.variables)
        return list(dict.fromkeys(groups))

    def is_correlated(self, variable: Variable) -> bool:
        return self.copula is not None and variable.name in self.copula.rows

    @property
    def programs(self) -> list[Program]:
        """The programs of the integrand with any outputs, of the controls and of the weight."""
        parts = [self._with_outputs, *self.controls, self.weight]
        return [part.program for part in parts if isinstance(part, Formula | Weight)]

    @cached_property
    def _with_outputs(self) -> Formula:
        """The integrand, the outputs and the states as one program, which shares their work."""
        lines = [each.whole for each in self.outputs if not each.index]
        if not (lines := [*lines, *self._state_nodes.values()]):
            return self.integrand
        return replace(self.integrand, program=Program([self.graph, *lines]))

    @property
    def _state_nodes(self) -> Mapping[str, Node]:
        return self.in_time.states if self.in_time and self.reports_states else {}

    @cached_property
    def infinite(self) -> list[Variable]:
        """The variables on infinite intervals."""
        return [variable for variable in self.variables if variable.name in self.tail_maps]

    def student(self, variable: Variable) -> Student:
        """Return the first component of an infinite interval's map."""
        return self.tail_maps[variable.name].components[0]

    def with_maps(self, tail_maps: Mapping[str, TailMap]) -> "Model":
        return replace(self, tail_maps={**self.tail_maps, **tail_maps})

    @cached_property
    def coordinates(self) -> list[tuple[Variable, int]]:
        return [(v, component) for v in self.variables for component in range(v.size)]

    @cached_property
    def plotted(self) -> list[tuple[Variable, int]]:
        """The first coordinates. A posterior's path is left out, as a filter does not draw one."""
        own = (v for v in self.variables if not (self.is_posterior and v is self.path))
        return list(islice(((v, at) for v in own for at in range(v.size)), MOST_COORDINATES))

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """The names of those, such as x and z[2]."""
        return tuple(variable.label(component) for variable, component in self.plotted)

    @cached_property
    def width(self) -> int:
        """The most numbers that one array holds for each point."""
        return max(self.dimension, self.parameter_width, *(each.width for each in self.programs))

    @cached_property
    def parameter_width(self) -> int:
        widths = (each.program.width for v in self.variables for each in v.conditionals)
        return max(widths, default=1)

    @cached_property
    def cost(self) -> int:
        """Roughly the nanoseconds for one point. It is from the formulas, not from a clock."""
        cost = sum(program.cost for program in self.programs)
        cost += self.copula.cost if self.copula else 0
        for variable in self.variables:
            for conditional in variable.conditionals:
                cost += conditional.program.cost + variable.size * conditional.cost
        students = (student for each in self.tail_maps.values() for student in each.components)
        return cost + sum(student.cost for student in students)

    @property
    def overhead(self) -> int:
        """Roughly the nanoseconds that a loop over the steps takes, for any number of points."""
        return self.states.steps * len(self.states.names) * _STEP_NANOSECONDS if self.states else 0

    @property
    def quantile_cost(self) -> int:
        """The part of the cost that independent points save, as they have direct samplers."""
        return sum(v.quantile_cost for v in self.variables if not self.is_correlated(v))

    @quiet
    def draw(self, points: Points, from_proposal: bool = False) -> Draws:
        """Draw each variable in turn, given the earlier ones, and multiply up the weight p/q.

        A variable comes from its target, and then adds no weight, unless it has a proposal and
        `from_proposal` is set. An interval has density 1, so it adds 1/q. A posterior adds L.
        A correlated variable is drawn through the copula, which has a part in its p/q.
        """
        values: dict[str, Array] = {}
        log_weight: Real = 0.0
        factor: Real = 1.0
        # `live` marks the points whose weight is not 0, and `beyond` those that are far out on an
        # infinite interval. They are updated only on need, as there may be thousands of variables.
        live: Mask | None = None
        is_dead, beyond, unchecked = False, np.zeros(points.count, dtype=bool), list[str]()
        order, copula = self._order(from_proposal)
        scores = Scores(copula, points.count) if copula else None
        for variable in order:
            if self.tail_maps and variable.target.varies:
                while unchecked:
                    beyond |= self._is_beyond(unchecked.pop(), values, points.count)
                log_weight = np.where(_lost_in_tail(variable, values, beyond), -np.inf, log_weight)
                live = None
            if live is None:
                live = np.full(points.count, (log_weight != -np.inf) & (factor != 0))
                is_dead = not live.any()
            allow_interruption()
            if is_dead:
                values[variable.name] = np.full((*variable.shape, points.count), np.nan)
                continue
            # Draw x from q, and multiply the weight by p(x)/q(x) where q is not p.
            p = variable.target.at(values, live)
            q = variable.proposal.at(values, live) if from_proposal and variable.proposal else p
            if isinstance(q, Interval):
                q = q.sampler(self.tail_maps.get(variable.name))
            if not (scores and self.is_correlated(variable)):
                x = points.draw(q, variable.coordinate, variable.shape)
            elif from_proposal and variable.proposal:
                x, log_c = scores.propose(variable, q, points)
                log_weight = log_weight + log_c
            else:
                x = scores.draw(variable, points)
            is_mapped = variable.name in self.tail_maps
            if has_own_q := is_mapped or (from_proposal and variable.proposal is not None):
                x = p.move_off_limits(x) if isinstance(p, Interval) else x
                ratio, live = _log_importance_weight(variable, p, q, x), None
                is_first = not (np.ndim(log_weight) or log_weight)  # which saves adding 0
                log_weight = ratio if is_first else log_weight + ratio
            if isinstance(p, Interval):  # a uniform q has 1/q = the interval's signed length
                lengths = np.sign(p.length) if has_own_q else p.length
                log_weight, factor = _times(log_weight, factor, lengths, variable.size)
                live = live if np.isscalar(lengths) and lengths else None
            values[variable.name] = x
            unchecked += [variable.name] * is_mapped
        if order is not self.variables:
            values = {variable.name: values[variable.name] for variable in self.variables}
        if self.weight:
            dead = (log_weight == -np.inf) | (factor == 0)
            log_weight = np.where(dead, -np.inf, log_weight + self.weight.log(values, points.count))
        return Draws(points.count, values, log_weight, factor)

    def _order(self, from_proposal: bool) -> tuple[Sequence[Variable], Copula | None]:
        """Return the variables in the order in which they are drawn, and the copula for that."""
        if not (from_proposal and self.copula and (leaders := self.copula.leaders)):
            return self.variables, self.copula
        return sorted(self.variables, key=lambda v: v.name not in leaders), self.copula.proposed

    def _is_beyond(self, name: str, values: Mapping[str, Array], count: int) -> Mask:
        """Return whether a variable lies so far out that the integrand is negligible."""
        return any_at_point(np.abs(values[name]) > self.tail_maps[name].extent, count)

    def as_drawn(self, values: Mapping[str, Array], count: int) -> Draws:
        """Return points with the weights that they would have as draws from the target."""
        return self.uncorrelated.draw(self._given(Draws(count, values, 0.0, 1.0)))

    def as_proposed(self, draws: Draws) -> Draws:
        """Return the same points, with the weights they would have as draws from the proposal."""
        drawn = self.uncorrelated.draw(self._given(draws), from_proposal=True)
        return drawn.times(self._log_copula(draws, from_proposal=True)[0], 1.0)

    def log_sampled(self, draws: Draws, from_proposal: bool) -> tuple[Draws, Array]:
        """Return the same points as if they had been drawn, and the log of the sampled density."""
        points = self._given(draws)
        in_weight, in_density = self._log_copula(draws, from_proposal)
        drawn = self.uncorrelated.draw(points, from_proposal).times(in_weight, 1.0)
        total = np.zeros(draws.count) + in_density
        for coordinate, sampler in points.samplers.items():
            total += np.atleast_2d(sampler.log_density(points.values[coordinate])).sum(axis=0)
        return drawn, total

    def _log_copula(self, draws: Draws, from_proposal: bool) -> tuple[Real, Real]:
        """Return the log of the copula's density in two parts: in the weight, and as sampled."""
        _, copula = self._order(from_proposal)
        logs = copula.log_factors(draws.values, draws.count) if copula else {}
        weighted = [logs.pop(v) for v in logs.copy() if from_proposal and v.proposal]
        return sum(weighted, 0.0), sum(logs.values(), 0.0)

    def _given(self, draws: Draws) -> "_GivenPoints":
        values = {variable.coordinate: draws.values[variable.name] for variable in self.variables}
        return _GivenPoints(values, draws.count, {})

    def integrand_at(self, draws: Draws) -> Array:
        """Return f at the draws, which may be infinite or no number."""
        return self.integrand.values(draws)

    def outputs_at(self, draws: Draws) -> Array:
        """Return a row for each output, which may be infinite or no number."""
        return self.formulas_at(draws)[1]

    def formulas_at(self, draws: Draws) -> tuple[Array, Array]:
        """Return f, and a row for each output, with no check."""
        return self._formulas_at(draws)[:2]

    def _formulas_at(self, draws: Draws) -> tuple[Array, Array, dict[str, Array]]:
        """Return those, and each state's series."""
        integrand, *lines = self._with_outputs.rows(draws)
        first = len(lines) - len(self._state_nodes)
        lines, states = lines[:first], dict(zip(self._state_nodes, lines[first:], strict=True))
        if len(lines) > 1:
            return integrand, np.vstack(lines), states
        return integrand, np.atleast_2d(lines[0]) if lines else np.zeros((0, draws.count)), states

    def evaluate(self, draws: Draws) -> Batch:
        """Evaluate the terms, f·p/q or a posterior's f. Raises ProblemError unless finite."""
        self.check_weights(draws)
        integrand, outputs, states = self._formulas_at(draws)
        if self.states:
            self.states.check_defined(states, draws.log_size > -np.inf)
        terms = self.terms(self.integrand, draws, integrand)
        controls = tuple(self.terms(g, draws, g.values(draws)) for g in self.controls)
        return Batch(draws, integrand, terms, controls, outputs=outputs, states=states)

    def terms(self, formula: Formula, draws: Draws, values: Array) -> Array:
        """Return the terms of a formula that has these values at the draws."""
        return (formula.without_weight if self.weight else formula.times_weight)(draws, values)

    def check_weights(self, draws: Draws) -> None:
        """Raise ProblemError if a posterior's weights are not finite, or differ in sign."""
        if not (weight := self.weight):
            return
        if not (finite := draws.log_size < np.inf).all():
            index = int(finite.argmin())
            there = {name: value[..., [index]] for name, value in draws.values.items()}
            point = describe_point(draws.values, index)
            raise weight.refusal(there, point) or undefined_ratio(point)
        signs = np.sign(draws.factor) * (draws.log_weight > -np.inf)
        if np.min(signs) < 0 < np.max(signs):
            point = describe_point(draws.values, int(np.argmin(signs)))
            reason = f"an interval's limits are reversed at {point}, and not at other points"
            raise ProblemError(f"{reason}; a posterior needs them in one order", weight.key)

    @quiet
    def log_terms(self, draws: Draws) -> tuple[Array, Array]:
        """Return the sign and the log of the size of each term f·p/q, with no check."""
        sign, log = self.integrand.log_abs(draws)
        nothing = (draws.log_size == -np.inf) | (sign == 0)
        return sign * np.sign(draws.factor), np.where(nothing, -np.inf, log + draws.log_size)

    def limit_states(self, draws: Draws) -> Array:
        """Return a row for each way in which a term can be other than 0; ≥ 0 where it is.

        A posterior adds a row that always holds, as all of it is needed for the denominator.
        """
        rows = [*self._limit_states(draws.values, draws.count), *[np.inf] * self.is_posterior]
        limit_states = np.array([np.broadcast_to(row, (draws.count,)) for row in rows])
        return np.asarray(np.fmax(limit_states, -1e308))  # for NaN too

    @cached_property
    def cases(self) -> list[Case]:
        """Both cases of each condition in the integrand."""
        return cases_in(self.graph)

    def meets(self, case: int, draws: Draws) -> bool:
        """Return whether one of the `cases` occurs at any of the draws that have a weight."""
        (occurs,) = self.cases[case].program(draws.values, draws.count)
        return bool(np.any((occurs == 1) & (draws.log_size > -np.inf)))

    @cached_property
    def _limit_states(self) -> Program:
        return Program(limit_states_of(self.graph))


@dataclass(frozen=True)
class _GivenPoints:
    """Points whose variables have given values."""

    values: Mapping[int, Array]  # by each variable's first coordinate
    count: int
    samplers: dict[int, Distribution]  # those that were asked for

    def draw(self, distribution: Distribution, coordinate: int, shape: Shape) -> Array:
        self.samplers[coordinate] = distribution
        return self.values[coordinate]


def _lost_in_tail(variable: Variable, values: Mapping[str, Array], beyond: Mask) -> Mask:
    """Return which of the points `beyond` the integrand's extent have parameters that overflow."""
    lost = beyond.copy()
    if lost.any():
        lost[beyond] = variable.target.out_of_range(values, beyond)
    return lost


def _log_importance_weight(
    variable: Variable, p: Distribution | Interval, q: Distribution, x: Array
) -> Real:
    """Return log p(x) - log q(x) for one variable; -inf outside the target, whatever q is."""
    log_p, log_q = p.log_density(x), q.log_density(x)
    if variable.shape:
        log_p, log_q = (log.sum(axis=0) if np.ndim(log) == 2 else log for log in (log_p, log_q))
    ratio = log_p - log_q
    return np.where(log_p == -np.inf, -np.inf, ratio) if np.isnan(ratio).any() else ratio


def _times(log_weight: Real, factor: Real, lengths: Real, size: int) -> tuple[Real, Real]:
    """Multiply a weight by the signed lengths of `size` intervals, in logarithms if need be."""
    is_simple = size == 1 and isinstance(lengths, float) and isinstance(factor, float)
    if is_simple and 1e-100 < abs(factor * lengths) < 1e100:
        return log_weight, factor * lengths
    if np.ndim(lengths) < 2:
        product, sign = lengths**size if size > 1 else lengths, np.sign(lengths) ** size
    else:
        product, sign = lengths.prod(axis=0), np.sign(lengths).prod(axis=0)
    magnitude = np.abs(product := factor * product)
    if np.all((magnitude < 1e100) & ((magnitude > 1e-100) | (sign * factor == 0))):
        return log_weight, product
    logs = np.log(np.abs(lengths))
    return log_weight + (size * logs if np.ndim(logs) < 2 else logs.sum(axis=0)), factor * sign


def fixed_points(model: Model, most: int = 4096) -> Points:
    """Return independent points that are the same each time, for the survey and the plots."""
    return IndependentPoints(np.random.default_rng(0), min(most, 2**19 // model.width + 1))
