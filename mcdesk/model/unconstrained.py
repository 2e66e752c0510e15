"""A choice of coordinates on all of ℝᵈ, where a Markov chain can step in any direction.

Each variable gets a form of change_of_variables.py. A discrete variable goes by its quantile. So
does one that has much of its probability within rounding of a limit, as beta(0.05, 0.05) has, and
a correlated one, whose y is the independent standard normal number that the copula asks for.
The states of a posterior are their own coordinates if they have no limits, and else go by quantile.
A variable that the weight does not depend on is a prediction: it is drawn, and has no coordinate.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from mcdesk.arrays import Array, Shape, quiet
from mcdesk.distributions.base import DiscreteFamily, Distribution
from mcdesk.distributions.interval import Interval
from mcdesk.errors import ProblemError
from mcdesk.formula.graph import variables_in
from mcdesk.formula.program import Program
from mcdesk.model.change_of_variables import Form, Kind
from mcdesk.model.density import LogDensity
from mcdesk.model.density_graphs import DensityGraphs
from mcdesk.model.hierarchy import Level, levels_of
from mcdesk.model.model import Model, fixed_points
from mcdesk.model.points import PointsFrom
from mcdesk.model.statement import MOST_DIMENSIONS
from mcdesk.model.states.path import PathVariable
from mcdesk.model.variable import Variable

_FAR = 7  # every quantile is still accurate at this normal score
_LOOKED_AT, _LONGEST_RANGE = 1024, 256  # draws from the prior; whole numbers that are tried
_LEAST_INFORMATION = 0.01  # of the data, over the prior's


@dataclass(frozen=True)
class Unconstrained:
    """The form of each variable. It is plain data, from which any process can make the density."""

    forms: tuple[Form, ...]
    is_posterior: bool

    @staticmethod
    def of(model: Model, non_centred: bool = False, whole: bool = False) -> "Unconstrained":
        """Choose the forms. With `whole`, a variable of whole numbers is its own coordinate."""
        _check_dimension(model)
        drawn, observed = _drawn(model), _observed(model)
        sampled = tuple(each for each in model.variables if each.name in observed)
        levels = levels_of(sampled, model.weight) if non_centred else {}

        def kind(each: Variable) -> Kind:
            if each.name not in observed:
                return "prediction"
            if isinstance(each, PathVariable):
                is_centred = model.is_posterior and not (non_centred and each.has_funnel)
                return "line" if is_centred and each.is_on_whole_line else "quantile"
            if model.is_correlated(each) or each.coordinate not in drawn:
                return "between" if each.is_interval else "quantile"
            made, x = drawn[each.coordinate]
            if made.discrete:
                return "whole" if whole and _has_whole_values(made) else "quantile"
            if each in levels:
                return "non-centred"
            # Data keep a hierarchy's parameters away from the extremes of their prior.
            is_plain = each.is_interval or (each.target.varies and model.observations)
            return _limits(made) if is_plain or not _share_at_limit(made, x) else "quantile"

        return Unconstrained(tuple(Form(kind(v)) for v in model.variables), model.is_posterior)

    @staticmethod
    def proposed(model: Model) -> "Unconstrained | None":
        """Return the coordinates in which the problem's proposal is standard normal.

        There are none if it leaves out an infinite interval, is for a correlated variable, or
        the model has random states.
        """
        if (
            not model.proposed
            or model.path
            or any(
                model.is_correlated(each) if each.proposal else each.is_infinite_interval
                for each in model.variables
            )
        ):
            return None
        forms = (
            Form("quantile" if model.is_correlated(v) else "proposed") for v in model.variables
        )
        return Unconstrained(tuple(forms), model.is_posterior)

    def density(self, model: Model) -> LogDensity:
        return _density(_Target(model), self)

    @property
    def is_non_centred(self) -> bool:
        return any(form.kind == "non-centred" for form in self.forms)

    @quiet
    def informed(self, model: Model, y: Array, slopes: Array, curvatures: Array) -> "Unconstrained":
        """Return it with each non-centring fitted to the log density's derivatives at one point.

        `curvatures` is the diagonal of minus the Hessian.
        """
        graphs = self.density(model).graphs
        values, forms = graphs.values(y), dict(graphs.forms)
        for each, rows in graphs.rows.items():
            if forms[each].kind == "non-centred":
                forms[each] = _informed(
                    each.name,
                    graphs.levels[each],
                    forms[each],
                    values,
                    slopes[rows],
                    curvatures[rows],
                )
        return replace(self, forms=tuple(forms.values()))

    @quiet
    def is_cut_off(self, model: Model, y: Array) -> bool:
        """Return whether a variable is within rounding of a limit at over 10% of the points y."""
        graphs, live = self.density(model).graphs, np.ones(y.shape[1], dtype=bool)
        values = graphs.values(y)
        return any(
            _share_at_limit(each.target.at(values, live), values[each.name]) > 0.1
            for each in graphs.rows
            if graphs.forms[each].kind in ("lower", "upper", "between")
        )

    @quiet
    def check_reach(self, model: Model, y: Array) -> None:
        """Raise ProblemError if over 10% of the points y are beyond a correlated variable's reach.

        Far enough out its quantile stops rising, and chains would settle on that last value.
        """
        far = y[:, np.linalg.norm(y, axis=0) > _FAR]
        if not (model.copula and far.size):
            return
        here, further = map(self.density(model).graphs.values, (far, 1.05 * far))
        for variable in filter(model.is_correlated, model.variables):
            x, next_x, target = here[variable.name], further[variable.name], variable.fixed_target
            assert target is not None
            is_inside = (x > target.support[0]) & (x < target.support[1])
            is_stuck = is_inside & ((next_x == x) | ~np.isfinite(next_x))
            if not variable.discrete and is_stuck.sum(axis=-1).max() > 0.1 * y.shape[1]:
                reason = f"the posterior of {variable.name} is too far out in its prior's tail"
                remedy = "widen the prior, or remove its correlation"
                raise ProblemError(f"{reason} for a copula; {remedy}", variable.target.key)


class _Target:
    """A model as the key of a cache. Models that differ only in their integrand are equal."""

    def __init__(self, model: Model) -> None:
        self.model, self._key = model, (model.variables, model.weight, model.left_out, model.copula)

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Target) and self._key == other._key


@lru_cache(maxsize=16)
def _density(target: _Target, coordinates: Unconstrained) -> LogDensity:
    return LogDensity(DensityGraphs(target.model, coordinates.forms, coordinates.is_posterior))


def _check_dimension(model: Model) -> None:
    if model.dimension > MOST_DIMENSIONS:  # which only a path can pass
        reason = (
            f"chains, smc and laplace take at most {MOST_DIMENSIONS:,} random numbers in a path"
        )
        remedy = "use fewer steps, or another method"
        raise ProblemError(f"{reason}, got {model.dimension:,}; {remedy}", "run.method")


def _observed(model: Model) -> set[str]:
    """Return the variables that are not predictions. An interval or a correlated one never is."""
    names = set(variables_in(model.weight.program.outputs)) if model.weight else set()
    if not names:
        return {each.name for each in model.variables}
    for each in reversed(model.variables):
        if each.name in names or each.is_interval or model.is_correlated(each):
            names |= {each.name, *variables_in(each.target.source.nodes)}
    return names


@lru_cache(maxsize=4)
def _drawn(model: Model) -> dict[int, tuple[Distribution, Array]]:
    """Return each variable's distribution and its values at draws from the prior, by coordinate."""
    points, drawn = fixed_points(model.prior, _LOOKED_AT), {}

    def draw(made: Distribution, coordinate: int, shape: Shape) -> Array:
        drawn[coordinate] = made, points.draw(made, coordinate, shape)
        return drawn[coordinate][1]

    model.prior.draw(PointsFrom(points.count, draw))
    return drawn


def _limits(made: Distribution) -> Kind:
    """Return the form for its limits. If it has one only at some points, it goes by quantile."""
    has_low, has_high = map(np.isfinite, made.support)
    if any(has.any() != has.all() for has in (has_low, has_high)):
        return "quantile"
    if has_low.all():
        return "between" if has_high.all() else "lower"
    return "upper" if has_high.all() else "line"


@quiet
def _share_at_limit(made: Distribution | Interval, x: Array) -> float:
    """Return the largest proportion of a component's values that are within rounding of a limit."""
    ends = (np.abs(x - end) < 1e-9 * np.abs(end) + 1e-150 for end in made.support)
    return float(max(at.mean(axis=-1).max() for at in ends))


@quiet
def _has_whole_values(made: Distribution) -> bool:
    """Return whether a discrete distribution takes only whole numbers, with no long gaps."""
    low, high = float(np.min(made.support[0])), float(np.max(made.support[1]))
    if isinstance(made, DiscreteFamily) or not high - low < _LONGEST_RANGE:
        return isinstance(made, DiscreteFamily)
    masses = sum(made.mass_at(k) for k in np.arange(np.ceil(low), np.floor(high) + 1))
    return bool(np.all(np.abs(masses - 1) < 1e-12))


def _informed(
    name: str,
    level: Level,
    form: Form,
    values: Mapping[str, Array],
    slopes: Array,
    curvatures: Array,
) -> Form:
    """Return the form whose normal approximation of z has these derivatives in y."""
    nodes = level.location, level.scale, level.mu, level.sigma
    location, scale, mu, sigma = map(np.ravel, Program(nodes)(values, 1))
    x = values[name].ravel()
    z = ((np.log(x) if level.in_logs else x) - location) / scale
    root = np.sqrt(1 + np.array(form.precision or 0.0) * sigma**2)
    precision = curvatures.ravel() * root**2  # of z, which is 1 + qσ²
    q = (precision - 1) / sigma**2
    h = q * mu + (precision * z + slopes.ravel() * root) / sigma
    is_informed = (precision > 1 + _LEAST_INFORMATION) & np.isfinite(h)
    rows = (tuple(np.where(is_informed, row, 0.0).tolist()) for row in (q, h))
    return Form(form.kind, *rows) if is_informed.any() else Form(form.kind)
