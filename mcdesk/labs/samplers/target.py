"""A distribution of one number, with what it takes to plot and search it."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import scipy

from mcdesk.arrays import Array, Real, bulk, quiet
from mcdesk.distributions.base import Distribution
from mcdesk.distributions.families.uniform import Uniform
from mcdesk.distributions.interval import Interval
from mcdesk.distributions.tabulated import Categorical, Density
from mcdesk.errors import ProblemError, brief, error_context
from mcdesk.formula.graph import variables_in
from mcdesk.model.compiler import compile_model
from mcdesk.model.points import FARTHEST, from_normal
from mcdesk.model.statement import Statement, split_variable
from mcdesk.model.variable import Conditional, Variable
from mcdesk.model.weight import Weight

_KNOTS = 2048  # of each spacing
_FEW_VALUES = 12
_POLE = 1.5  # times the highest of 50 bars

_FURTHEST_VALUE = 100_000  # from the middle of a discrete target that is weighted
_NEGLIGIBLE = 50  # in the log of a probability
_LARGEST_LOG_AREA = 500


@dataclass(frozen=True, eq=False)
class Univariate:
    """A distribution of one number, with the points and ranges needed to plot and search it."""

    text: str  # as the user would know it
    distribution: Distribution
    cost: int  # of a quantile, as a family counts it
    log_area: float  # under the density as it was typed
    knots: Array  # increasing quantiles, close together in the bulk and far into both tails
    window: tuple[float, float]  # worth plotting
    peak: float  # the height worth plotting, at area 1, which cuts off a pole
    hides_exact: bool = False  # as its statement does: the area is not to be shown

    @staticmethod
    @quiet
    def of(
        text: str, distribution: Distribution, cost: int = 50, log_area: float = 0
    ) -> "Univariate":
        if not np.all(np.abs(distribution.quantile(np.array([1e-9, 1 - 1e-9]))) < 1e300):
            raise ProblemError("its draws can be beyond 1e300, which is too large to work with")
        even = (np.arange(_KNOTS) + 0.5) / _KNOTS
        levels = np.append(even, from_normal(np.linspace(-FARTHEST, FARTHEST, _KNOTS)))
        knots = np.unique(distribution.quantile(levels))
        knots = knots[np.abs(knots) < 1e305]
        window = _window(distribution, knots)
        peak = _peak(distribution, knots, window)
        return Univariate(text, distribution, cost, log_area, knots, window, peak)

    @property
    def discrete(self) -> bool:
        return self.distribution.discrete

    @property
    def support(self) -> tuple[float, float]:
        return support_of(self.distribution)

    def density(self, x: Real) -> Array:
        return np.asarray(np.exp(self.distribution.log_density(x)))

    def masses(self, edges: Array) -> Array:
        """Return the probability up to the first edge, between each two, and beyond the last."""
        below, above = self.distribution.cdf(edges), self.distribution.sf(edges)
        from_below, from_above = np.diff(below, prepend=0, append=1), np.diff(-above, prepend=-1)
        is_upper = np.append(below > 0.5, True)  # where differences of the cdf lose their digits
        return np.maximum(np.where(is_upper, np.append(from_above, above[-1:]), from_below), 0)


def support_of(distribution: Distribution | Interval) -> tuple[float, float]:
    low, high = (np.asarray(end, dtype=float).item() for end in distribution.support)
    return low, high


def _window(distribution: Distribution, knots: Array) -> tuple[float, float]:
    if distribution.discrete and len(knots) <= _FEW_VALUES:
        return knots[0], knots[-1]
    low, high = bulk(distribution.quantile(np.array([1e-4, 0.05, 0.95, 1 - 1e-4])), whisker=0.8)
    if not (distribution.discrete or high - low > max(1e-12 * abs(low), 1e-290)):
        reason = f"its draws all lie too near {low:g} for the computer to distinguish them"
        raise ProblemError(f"{reason}; shift or scale the variable")
    (start, end), near = support_of(distribution), (high - low) / 4
    return start if low - start < near else low, end if end - high < near else high


def _peak(distribution: Distribution, knots: Array, window: tuple[float, float]) -> float:
    highest = float(np.exp(np.fmax.reduce(distribution.log_density(knots))))
    if distribution.discrete:
        return highest
    edges, width = np.linspace(*window, 51, retstep=True)
    return min(highest, float(_POLE * np.diff(distribution.cdf(edges)).max() / width))


@lru_cache(maxsize=8)
@quiet
def target_of(statement: Statement, name: str) -> Univariate:
    return replace(_target(statement, name), hides_exact=statement.hides_exact)


def _target(statement: Statement, name: str) -> Univariate:
    variable, weight = _variable(statement, name), compile_model(statement).weight
    text = _text(statement.target, name)
    with error_context(variable.target.key):
        if variable.shape:
            reason = f"{name} is a vector, and these samplers draw one number at a time"
            raise ProblemError(f"{reason}; declare a variable that is one number")
        own = _fixed(variable.target, name)
        if isinstance(own, Interval) and np.all(own.length == 0):
            raise ProblemError("the interval is empty, so there is nothing to draw")
        if weight:
            return _weighted(statement, variable, own, weight)
        if isinstance(own, Distribution):
            return _univariate(text, own, variable.target.cost, variable.log_typed_area)
        if variable.is_infinite_interval:
            reason = "there is no uniform distribution on an infinite interval"
            raise ProblemError(f"{reason}; give it finite limits, or choose a distribution")
        low, high = map(float, own.support)
        return _univariate(text, Uniform(low, high), Uniform.cost, np.log(high - low))


@lru_cache(maxsize=8)
def proposal_of(statement: Statement, name: str) -> Univariate | None:
    if not (conditional := _variable(statement, name).proposal):
        return None
    with error_context(conditional.key):
        return _plain(_text(statement.proposal, name), conditional, "it")


def parse_univariate(text: str) -> Univariate:
    """Return the distribution that a text such as "normal(0, 1)" describes."""
    (variable,) = compile_model(Statement("0", (), (("x", text),), ())).variables
    return _plain(text, variable.target, "x")


def _plain(text: str, conditional: Conditional, subject: str) -> Univariate:
    distribution = _fixed(conditional, subject)
    assert isinstance(distribution, Distribution)
    return Univariate.of(text, distribution, conditional.cost)


def _variable(statement: Statement, name: str) -> Variable:
    return next(each for each in compile_model(statement).variables if each.name == name)


def _text(table: tuple[tuple[str, str], ...], name: str) -> str:
    return next(brief(text.strip()) for key, text in table if split_variable(key)[0] == name)


def _fixed(conditional: Conditional, subject: str) -> Distribution | Interval:
    if conditional.varies:
        reason = f"{subject} depends on {min(variables_in(conditional.source.nodes))}"
        remedy = "give it constant parameters, or choose another variable"
        raise ProblemError(f"{reason}, so it has no fixed density to draw from; {remedy}")
    return conditional.at({}, np.ones(1, dtype=bool))


def _univariate(text: str, distribution: Distribution, cost: int, log_area: float) -> Univariate:
    """Make a `Univariate`. An area such as e^-1000 is scaled to 1, or no c could be typed."""
    if abs(log_area) > _LARGEST_LOG_AREA:
        return Univariate.of(f"{text}, scaled to area 1", distribution, cost)
    return Univariate.of(text, distribution, cost, float(log_area))


def _weighted(
    statement: Statement, variable: Variable, prior: Distribution | Interval, weight: Weight
) -> Univariate:
    name = variable.name
    if others := variables_in(weight.written) - {name}:
        reason = f"this uses {min(others)}, and these samplers draw {name} alone"
        part = "observations, or write them" if weight.observations else "weight, or write it"
        remedy = f"remove the {part} in terms of {name} only"
        raise ProblemError(f"{reason}; {remedy}", weight.key)

    def log_height(x: Array) -> Array:
        log = prior.log_density(x) + variable.log_typed_area
        return np.where(log > -np.inf, log + weight.log({name: x}, len(x)), -np.inf)

    text = f"{_text(statement.target, name)} times the weight"
    values = Univariate.of(text, prior).knots if isinstance(prior, Distribution) else np.empty(0)
    if isinstance(prior, Distribution) and prior.discrete:
        values = _values(prior, values)
    logs = log_height(values) if len(values) else values
    for x in values[np.isnan(logs) | (variable.discrete & (logs == np.inf))][-1:]:
        if refusal := weight.refusal({name: np.array([x])}, f"{name} = {x:.4g}"):
            raise refusal
    try:
        if isinstance(prior, Distribution) and prior.discrete:
            posterior, log_area = _table(prior, values, logs)
        else:
            hints = [*weight.program.constants[:100], *values[:: len(values) // 50 + 1]]
            posterior = Density(lambda x: (1.0, log_height(x)), *support_of(prior), hints)
            log_area = posterior.log_area
    except ProblemError as error:
        raise ProblemError(f"as a factor of the target, {error.reason}", weight.key) from None
    return _univariate(text, posterior, variable.target.cost + weight.program.cost, log_area)


def _values(prior: Distribution, knots: Array) -> Array:
    """Return a discrete prior's values, well beyond its knots, where a weight may put the mass."""
    middle = np.round(np.median(knots))
    values = np.union1d(knots, middle + np.arange(-_FURTHEST_VALUE, _FURTHEST_VALUE + 1))
    return np.compress(prior.log_density(values) > -np.inf, values)


def _table(prior: Distribution, values: Array, logs: Array) -> tuple[Distribution, float]:
    if logs.max() == -np.inf:
        raise ProblemError("it is 0 at every value")
    matters = logs > logs.max() - _NEGLIGIBLE
    is_cut = matters[[0, -1]] & (np.abs(values[[0, -1]] - support_of(prior)) >= 1)
    if is_cut.any() or np.exp(prior.log_density(values)).sum() < 1 - 1e-9:
        raise ProblemError(
            "it has too many possible values to list; choose a target with a smaller range"
        )
    return Categorical(values[matters], logs[matters]), float(scipy.special.logsumexp(logs))
