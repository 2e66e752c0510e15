"""The target's log density in unconstrained coordinates, with its gradient.

Points y have shape (dimension, count). The density is that of the prior in y, times the weight,
with all normalising constants. So its integral is the evidence.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mcdesk.arrays import Array, Mask, Real, Shape, quiet
from mcdesk.distributions.base import Distribution
from mcdesk.errors import ProblemError
from mcdesk.model.correlation.scores import score_of
from mcdesk.model.counter import count_evaluations
from mcdesk.model.density_graphs import POWER, DensityGraphs, Evaluator
from mcdesk.model.draws import Draws, describe_point
from mcdesk.model.points import IndependentPoints, Points, PointsFrom
from mcdesk.model.states.path import PathDistribution
from mcdesk.model.variable import Variable

_EXTREME = 30  # a log or logit beyond which a formula may fail by rounding alone
_MOST_CHOICES, _CHECKED = 256, 32  # values of a coordinate; draws from the prior
_BY_QUANTILE = ("quantile", "proposed")


@dataclass(frozen=True, eq=False)
class LogDensity:
    """A model's log density in one choice of coordinates. It is -inf wherever it is undefined."""

    graphs: DensityGraphs
    is_strict: bool = False  # whether a formula that is undefined raises ProblemError instead

    @property
    def dimension(self) -> int:
        return self.graphs.dimension

    @property
    def sizes(self) -> list[int]:
        """The number of coordinates of each variable."""
        return [each.size for each in self.graphs.rows]

    @property
    def has_gradient(self) -> bool:
        """Whether its variables are continuous, and it calls no Python function."""
        return self.graphs.has_gradient

    @property
    def is_continuous(self) -> bool:
        """Whether its formulas have no jumps, as a condition has."""
        return self.graphs.is_continuous

    @property
    def is_smooth(self) -> bool:
        """Whether its formulas have no corners either, as abs has."""
        return self.graphs.is_smooth

    @property
    def flat(self) -> Mask:
        """The coordinates of infinite intervals, whose prior is improper."""
        return self.graphs.mask(lambda each: each.is_infinite_interval)

    @cached_property
    def choices(self) -> dict[int, Array]:
        """The values of each coordinate that is one of a few whole numbers."""
        choices: dict[int, Array] = {}
        for each, rows in self.graphs.rows.items():
            if self.graphs.forms[each].kind == "whole":
                ends = zip(range(rows.start, rows.stop), *self.graphs.range_of(each), strict=True)
                few = ((row, low, high) for row, low, high in ends if high - low < _MOST_CHOICES)
                choices |= {row: np.arange(low, high + 1) for row, low, high in few}
        return choices

    @property
    def sign(self) -> float:
        """The sign of the evidence, which reversed limits make negative."""
        return -1.0 if self.graphs.model.volume < 0 else 1.0

    @property
    def strict(self) -> "LogDensity":
        return replace(self, is_strict=True)

    # Its values.

    def __call__(self, y: Array) -> Array:
        log_prior, log_weight = self.parts(y)
        return np.asarray(log_prior + log_weight)

    def parts(self, y: Array) -> tuple[Array, Array]:
        """Return the logs of the prior's density, as `sample` draws it, and of the weight."""
        return self._parts(y, *self.graphs.prior_at(y))

    @quiet
    def _parts(
        self, y: Array, values: Mapping[str, Array], log_prior: Array, log_weight: Array
    ) -> tuple[Array, Array]:
        weight, is_possible = self.graphs.model.weight, np.isfinite(log_prior)
        if weight and is_possible.all():
            log_weight += weight.quick_log(values, y.shape[1])
        elif weight and is_possible.any():
            there = {name: x[..., is_possible] for name, x in values.items()}
            log_weight[is_possible] += weight.quick_log(there, int(is_possible.sum()))
        if (log_prior + log_weight).max() < np.inf:
            return log_prior, log_weight
        if self.is_strict:
            self.check_defined(y[:, np.isnan(log_prior) | ~(log_weight < np.inf)])
        return _defined(log_prior), _defined(log_weight)

    @quiet
    def with_gradient(self, y: Array) -> tuple[Array, Array]:
        """Return the log density and its gradient, which is 0 where it is not finite."""
        (log,), slopes = self._run(self.graphs.gradient_program, y, {})
        if not np.isfinite(log.sum() + slopes.sum()):
            log, slopes = self._mended(log, y, self), np.nan_to_num(slopes, posinf=0, neginf=0)
        return log, slopes

    @quiet
    def tempered(self, y: Array, power: Real) -> tuple[Array, Array, Array]:
        """Return both `parts`, and the gradient of log prior + power · log weight."""
        powers = {POWER.name: np.full(y.shape[1], power)}
        (log_prior, log_weight), slopes = self._run(self.graphs.tempered_program, y, powers)
        if not np.isfinite(log_prior.sum() + log_weight.sum() + slopes.sum()):
            log_weight = self._mended(log_weight, y, lambda at: self.parts(at)[1])
            log_prior, slopes = _defined(log_prior), np.nan_to_num(slopes, posinf=0, neginf=0)
        return log_prior, log_weight, slopes

    def _run(self, program: Evaluator, y: Array, more: Mapping[str, Array]) -> tuple[Array, Array]:
        """Return a program's first results as rows, and the rest as the rows of the gradient."""
        graphs, count = self.graphs, y.shape[1]
        count_evaluations(graphs.key, count)
        results = program({**graphs.inputs(y), **more}, count)
        first = len(results) - len(graphs.rows)
        logs, slopes = np.empty((first, count)), np.empty(y.shape)
        for row, result in zip(logs, results, strict=False):
            row[:] = result
        for rows, result in zip(graphs.rows.values(), results[first:], strict=True):
            slopes[rows] = result
        return logs, slopes

    def _mended(self, log: Array, y: Array, careful: Callable[[Array], Array]) -> Array:
        """Return the logs, with those that are not finite computed again with wide exponents."""
        if (is_lost := ~np.isfinite(log)).any():
            log[is_lost] = careful(y[:, is_lost])
        return log

    # Its faults.

    def requiring_gradient(self, method: str) -> "LogDensity":
        """Return it, or raise ProblemError with the methods that need no gradient."""
        if self.has_gradient:
            return self
        discrete = (f"{each.name} is discrete" for each in self.graphs.rows if each.discrete)
        reason = (
            f"{method} needs a gradient, but {next(discrete, 'a Python function has no gradient')}"
        )
        raise ProblemError(f"{reason}; use gibbs, metropolis or smc", "run.method")

    def check_prior(self) -> None:
        """Raise ProblemError if a proper prior gives an observation an impossible parameter."""
        if self.graphs.model.observations and not self.flat.any():
            self.strict(self.sample(np.random.default_rng(0), _CHECKED))

    @quiet
    def check_defined(self, y: Array) -> None:
        """Raise the model's own ProblemError if it is undefined at a point not too far out."""
        graphs = self.graphs
        is_bounded = graphs.mask(lambda each: graphs.forms[each].kind != "line")
        y = y[:, np.all(np.abs(y[is_bounded]) < _EXTREME, axis=0) & np.isfinite(y).all(axis=0)]
        terms = graphs.prior_terms(y)
        first = terms[np.argmin(np.isfinite(terms), axis=0), np.arange(y.shape[1])]
        if len(undefined := np.flatnonzero(~np.isinf(first))):
            values, count = graphs.values(y[:, undefined]), len(undefined)
            points = IndependentPoints(np.random.default_rng(0), count)
            draws = graphs.model.as_drawn(self._with_predictions(values, points), count)
            graphs.model.check_weights(draws)

    @quiet
    def why_impossible(self, y: Array) -> ProblemError:
        """Return the error that names the term that is infinite at one point."""
        graphs, values = self.graphs, self.graphs.values(y)
        for each, term in zip(graphs.rows, graphs.prior_terms(y)[:, 0], strict=True):
            if not np.isfinite(term):
                reason = f"the density of {each.name} is 0 at {describe_point(values, 0)}"
                return ProblemError(reason, each.target.key)
        weight = graphs.model.weight
        assert weight
        reason = f"the weight is 0 at {describe_point(values, 0)}"
        return weight.blame(values) or ProblemError(reason, weight.key)

    # From coordinates to variables, and back.

    def draws(self, y: Array, points: Points) -> Draws:
        """Return the variables at y, with predictions from `points`. In a posterior, w is 1."""
        values = self._with_predictions(self.graphs.values(y), points)
        if self.graphs.is_posterior:
            return Draws(points.count, values, 0.0, 1.0)
        return self.graphs.model.as_drawn(values, points.count)

    def weighted_draws(self, y: Array, log_q: Array, points: Points) -> Draws:
        """Return the variables at draws y from a proposal q, with their importance weights."""
        values, *logs = self.graphs.prior_at(y)
        log_weight = np.add(*self._parts(y, values, *logs)) - log_q
        if (is_dead := log_weight == -np.inf).any() and not is_dead.all():
            for x in values.values():  # a prediction may be undefined there
                x[..., is_dead] = x[..., [is_dead.argmin()]]
        return Draws(points.count, self._with_predictions(values, points), log_weight, self.sign)

    @quiet
    def _with_predictions(self, known: Mapping[str, Array], points: Points) -> dict[str, Array]:
        values: dict[str, Array] = {}
        for each in self.graphs.model.variables:
            if each.name in known:
                values[each.name] = known[each.name]
                continue
            made = each.target.at(values, np.ones(points.count, dtype=bool))
            assert isinstance(made, Distribution)
            values[each.name] = points.draw(made, each.coordinate, each.shape)
        return values

    @quiet
    def sample(
        self, rng: np.random.Generator, count: int, given: Mapping[str, Array] | None = None
    ) -> Array:
        """Return independent draws of y from the prior, but for the variables that are `given`.

        The coordinates of a flat prior are standard normal.
        """
        graphs, y = self.graphs, rng.standard_normal((self.dimension, count))
        by_coordinate = {each.coordinate: each for each in graphs.model.variables}
        inverted: list[Variable] = []
        is_proposed = any(form.kind == "proposed" for form in graphs.forms.values())

        def draw(made: Distribution, coordinate: int, shape: Shape) -> Array:
            each = by_coordinate[coordinate]
            kind, x = graphs.forms[each].kind, (given or {}).get(each.name)
            own = y[graphs.rows[each]].reshape(*shape, count) if each in graphs.rows else y
            if x is not None:
                x = np.full((*shape, count), x)
            elif kind in _BY_QUANTILE:
                return np.asarray(made.from_normal(own))
            elif each.is_infinite_interval:
                low, high = made.support
                return np.asarray(
                    {"lower": low + np.exp(own), "upper": high - np.exp(own)}.get(kind, own)
                )
            x = np.asarray(made.sample(rng, (*shape, count))) if x is None else x
            if kind in _BY_QUANTILE:
                own[:] = made.scores(x) if isinstance(made, PathDistribution) else score_of(made, x)
            elif kind != "prediction":
                inverted.append(each)
            return x

        values = graphs.model.prior.draw(PointsFrom(count, draw), is_proposed).values
        for each, row in zip(inverted, graphs.inverse(inverted, values, count), strict=True):
            y[graphs.rows[each]] = row if given else np.nan_to_num(row, posinf=30, neginf=-30)
            if graphs.forms[each].kind == "whole":
                y[graphs.rows[each]] += rng.uniform(-0.5, 0.5, (each.size, count))
        return y


def _defined(log: Array) -> Array:
    return np.where(log < np.inf, log, -np.inf)
