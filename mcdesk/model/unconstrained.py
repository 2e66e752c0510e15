"""The target as a density on all of ℝᵈ, where a Markov chain can step in any direction.

A variable on the whole line is its own coordinate y. One with a limit is limit ± eʸ, and one with
two is low + (high - low)·expit(y). The density includes the Jacobian. The limits may depend on
earlier variables. A discrete variable is F⁻¹(Φ(y)), so its y is standard normal. So is the y of a
variable that has much of its probability within rounding of a limit, as beta(0.05, 0.05) has.
A correlated variable's y is the independent standard normal number that the copula asks for.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from mcdesk.arrays import Array, Real, Shape, quiet
from mcdesk.distributions.base import Distribution
from mcdesk.errors import ProblemError
from mcdesk.model.draws import Draws
from mcdesk.model.model import Model, fixed_points
from mcdesk.model.points import Points

_FAR = 7  # every quantile is still accurate at this normal score


@dataclass(frozen=True)
class Unconstrained:
    """A model's unconstrained coordinates. Points in them have shape (dimension, count)."""

    by_quantile: frozenset[int]  # the first coordinates of the variables that are F⁻¹(Φ(y))

    @staticmethod
    def of(model: Model) -> "Unconstrained":
        return Unconstrained(frozenset(_at_limits(model, fixed_points(model), proportion=0)))

    @quiet
    def is_cut_off(self, model: Model, y: Array) -> bool:
        """Return whether a variable is within rounding of a limit at over 10% of the points y."""
        return bool(_at_limits(model, _Constraining(self, y, None), 0.1) - self.by_quantile)

    @quiet
    def check_reach(self, model: Model, y: Array) -> None:
        """Raise ProblemError if over 10% of the points y are beyond a correlated variable's reach.

        Far enough out its quantile stops rising, and chains would settle on that last value.
        """
        far = y[:, np.linalg.norm(y, axis=0) > _FAR]
        if not (model.copula and far.size):
            return
        here, further = (self.draws(model.prior, each).values for each in (far, 1.05 * far))
        for variable in filter(model.is_correlated, model.variables):
            x, next_x, target = here[variable.name], further[variable.name], variable.fixed_target
            assert target is not None
            is_inside = (x > target.support[0]) & (x < target.support[1])
            is_stuck = is_inside & ((next_x == x) | ~np.isfinite(next_x))
            if not variable.discrete and is_stuck.sum(axis=-1).max() > 0.1 * y.shape[1]:
                reason = f"the posterior of {variable.name} is too far out in its prior's tail"
                remedy = "widen the prior, or remove its correlation"
                raise ProblemError(f"{reason} for a copula; {remedy}", variable.target.key)

    def sample(self, model: Model, rng: np.random.Generator, count: int) -> Array:
        """Return independent draws from the target without its weight: from a prior."""
        y = np.zeros((model.dimension, count))

        def draw(distribution: Distribution, coordinate: int, shape: Shape) -> Array:
            rows = _rows(coordinate, shape)
            if coordinate in self.by_quantile:
                y[rows] = rng.standard_normal((*shape, count))
                return np.asarray(distribution.from_normal(y[rows]))
            x: Array = distribution.sample(rng, (*shape, count))
            y[rows] = np.nan_to_num(_unconstrain(x, *distribution.support), posinf=30, neginf=-30)
            return x

        model.prior.draw(_Points(count, draw))
        return y

    def draws(self, model: Model, y: Array) -> Draws:
        """Return the variables at y, with the weights that they would have as draws."""
        return model.draw(_Constraining(self, y, log_density=None))

    @quiet
    def log_density(self, model: Model, y: Array, is_strict: bool) -> Array:
        """Return the log of the target's density at y, up to a constant.

        Where a posterior's weight is undefined, this raises ProblemError if it `is_strict`, and
        else takes the density as 0.
        """
        draws = model.draw(_Constraining(self, y, total := np.zeros(y.shape[1])))
        if model.is_posterior:
            is_possible = total > -np.inf
            total += draws.log_size
            is_suspect = np.ndim(draws.factor) or not np.all(total < np.inf)
            if is_strict and is_suspect and is_possible.any():
                model.check_weights(draws.where(is_possible))
        return np.where(total < np.inf, total, -np.inf)


@dataclass(frozen=True)
class _Points:
    """Points whose variables come from a function."""

    count: int
    draw: Callable[[Distribution, int, Shape], Array]


@dataclass(frozen=True)
class _Constraining:
    """Points at given unconstrained coordinates. They can add up their log density."""

    coordinates: Unconstrained
    y: Array
    log_density: Array | None

    @property
    def count(self) -> int:
        return int(self.y.shape[1])

    def draw(self, distribution: Distribution, coordinate: int, shape: Shape) -> Array:
        y, total = self.y[_rows(coordinate, shape)], self.log_density
        if coordinate in self.coordinates.by_quantile:
            if total is not None:
                total -= _summed(y * y) / 2
            return np.asarray(distribution.from_normal(y))
        x, log_jacobian = _constrain(y, *distribution.support)
        if total is None:
            return x
        log = _summed(distribution.log_density(x)) + _summed(log_jacobian)
        if not (is_possible := np.isfinite(log)).all():
            # Later variables may be undefined at such a value, so they are given the median.
            median = distribution.quantile(np.full(x.shape, 0.5))
            x, log = np.where(is_possible, x, median), np.where(is_possible, log, -np.inf)
        total += log
        return x


def _at_limits(model: Model, points: Points, proportion: float) -> set[int]:
    """Return the variables that are discrete, or at a limit in over this proportion of points."""
    chosen = set[int]()

    def draw(distribution: Distribution, coordinate: int, shape: Shape) -> Array:
        x = points.draw(distribution, coordinate, shape)
        ends = (np.abs(x - end) < 1e-9 * np.abs(end) + 1e-150 for end in distribution.support)
        if distribution.discrete or any(np.any(at.mean(axis=-1) > proportion) for at in ends):
            chosen.add(coordinate)
        return x

    model.prior.draw(_Points(points.count, draw))
    return chosen


def _rows(coordinate: int, shape: Shape) -> slice | int:
    return slice(coordinate, coordinate + shape[0]) if shape else coordinate


def _summed(logs: Real) -> Real:
    """Return the sum over a vector's components, if there is a row for each."""
    return logs.sum(axis=0) if np.ndim(logs) == 2 else logs


def _constrain(y: Array, low: Real, high: Real) -> tuple[Array, Real]:
    """Return x between the limits, and log |dx/dy|."""
    has_low, has_high = np.isfinite(low), np.isfinite(high)
    if not (has_low | has_high).any():
        return y, 0.0
    x = np.where(has_low, low + np.exp(y), np.where(has_high, high - np.exp(y), y))
    log_jacobian = y * (has_low | has_high)
    if (has_both := has_low & has_high).any():
        part = (high - low) * scipy.special.expit(-np.abs(y))  # from the nearer limit
        x = np.where(has_both, np.where(y < 0, low + part, high - part), x)
        log_jacobian = np.where(has_both, np.log(part) - np.log1p(np.exp(-np.abs(y))), log_jacobian)
    return x, log_jacobian


def _unconstrain(x: Array, low: Real, high: Real) -> Array:
    """Return the y of x: the inverse of `_constrain`."""
    has_low, has_high, above, below = np.isfinite(low), np.isfinite(high), x - low, high - x
    with_low = np.log(np.where(has_high, above / below, above))
    return np.where(has_low, with_low, np.where(has_high, np.log(below), x))
