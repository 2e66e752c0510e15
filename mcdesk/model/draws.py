"""Weighted draws: a block of points, its formulas' values, and what its weights are worth."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from mcdesk.arrays import Array, Mask, Real, quiet, sum_of_squares

# The variables at one point, by name. A vector is a tuple.
Point: TypeAlias = Mapping[str, float | tuple[float, ...]]

MOST_DRAWS = 4000  # that a result keeps
_MOST_NAMED, _MOST_COMPONENTS = 20, 12  # in a message


@dataclass(frozen=True, eq=False)
class Draws:
    """The variables at a block of points, and each point's weight, factor * exp(log_weight).

    The weight is p/q: the target's density, times any likelihood, over the density that was
    sampled. The factor holds the signs and lengths of intervals, which a logarithm would lose or
    round. Either part may be one number for all points.
    """

    count: int
    values: Mapping[str, Array]
    log_weight: Real
    factor: Real

    @staticmethod
    def joined(parts: Sequence["Draws"]) -> "Draws":
        """Return the draws one after another."""
        values = {name: np.hstack([p.values[name] for p in parts]) for name in parts[0].values}
        log_weight = np.concatenate([np.full(part.count, part.log_weight) for part in parts])
        factor = np.concatenate([np.full(part.count, part.factor) for part in parts])
        return Draws(len(factor), values, log_weight, factor)

    def head(self, count: int) -> "Draws":
        values = {name: value[..., :count] for name, value in self.values.items()}
        return Draws(count, values, head(self.log_weight, count), head(self.factor, count))

    def times(self, log_weight: Real, factor: Real) -> "Draws":
        """Return the same points, with their weights multiplied by factor * exp(log_weight)."""
        is_one = not (np.ndim(log_weight) or log_weight)
        logs = self.log_weight if is_one else self.log_weight + log_weight
        return Draws(self.count, self.values, logs, _product(self.factor, factor))

    def where(self, chosen: Mask) -> "Draws":
        values = {name: value[..., chosen] for name, value in self.values.items()}
        weight = (np.full(self.count, part)[chosen] for part in (self.log_weight, self.factor))
        return Draws(int(chosen.sum()), values, *weight)

    @cached_property
    @quiet
    def weight(self) -> Real:
        """Each point's weight. It may overflow or underflow where `log_size` does not."""
        return _product(self.factor, np.exp(self.log_weight))

    @cached_property
    @quiet
    def log_size(self) -> Array:
        """The log of each weight's absolute value."""
        return np.broadcast_to(self.log_weight + np.log(np.abs(self.factor)), (self.count,))

    @cached_property
    @quiet
    def relative_weights(self) -> tuple[Array, float]:
        """The weights divided by the largest, and the log of the largest."""
        largest = float(self.log_size.max())
        if largest == -np.inf:
            return np.zeros(self.count), largest
        return np.sign(self.factor) * np.exp(self.log_size - largest), largest

    @property
    def are_equal(self) -> bool:
        """Whether one weight, which is not 0, stands for all points."""
        is_one = not (np.ndim(self.log_weight) or np.ndim(self.factor))
        return is_one and self.log_weight > -np.inf and self.factor != 0

    @cached_property
    def sums(self) -> "WeightSums":
        return WeightSums.of_draws(self)

    def coordinates(self, most: int) -> list[Array]:
        """Return a row for each of the first `most` scalars and vector components."""
        return [row for value in self.values.values() for row in np.atleast_2d(value)[:most]][:most]


@dataclass(frozen=True, eq=False)
class Batch:
    """Draws, with the integrand f and each control g evaluated at them.

    `terms` is f times the weight, and `controls` each g times the weight. They are finite, and 0
    where the weight is. For a posterior, whose weights may be e^-1000, they hold f and each g
    alone, and the estimand applies the weights.
    """

    draws: Draws
    integrand: Array
    terms: Array
    controls: tuple[Array, ...] = ()
    darts: Real = None  # one more uniform number at each point, for hit-or-miss and rejection
    # A row for each of the model's outputs, without weights or checks.
    outputs: Array = field(default_factory=lambda: np.zeros((0, 0)))
    states: Mapping[str, Array] = field(default_factory=dict)  # each with a row for each step

    def head(self, count: int) -> "Batch":
        if count == self.draws.count:
            return self
        integrand, terms = self.integrand[:count], self.terms[:count]
        controls, outputs = tuple(x[:count] for x in self.controls), self.outputs[:, :count]
        darts, states = head(self.darts, count), {k: x[..., :count] for k, x in self.states.items()}
        return Batch(self.draws.head(count), integrand, terms, controls, darts, outputs, states)

    @staticmethod
    def joined(batches: Sequence["Batch"], keeps_variables: bool = False) -> "Batch":
        """Return the batches one after another, by default without their variables."""

        def rows(batch: Batch) -> Array:
            darts = 0.0 if batch.darts is None else batch.darts
            parts = (darts, batch.integrand, batch.terms, *batch.controls)
            return np.array([np.broadcast_to(part, batch.draws.count) for part in parts])

        darts, integrand, terms, *controls = np.hstack([*map(rows, batches)])
        draws = [b.draws if keeps_variables else replace(b.draws, values={}) for b in batches]
        return Batch(Draws.joined(draws), integrand, terms, tuple(controls), darts)


# What an adaptation yields after work that has no draws to plot.
NO_POINTS = Batch(Draws(0, {}, 0.0, 1.0), np.zeros(0), np.zeros(0))


def head(values: Real, count: int, start: int = 0) -> Real:
    """Return the points from `start` up to `count`. One number for all points stays as it is."""
    return values[..., start:count] if np.ndim(values) else values


def _product(a: Real, b: Real) -> Real:
    """Return a * b, without a pass over the points if either is just 1."""
    return b if isinstance(a, float) and a == 1 else a if isinstance(b, float) and b == 1 else a * b


def point_at(values: Mapping[str, Array], index: int) -> Point:
    """Return the variables at one point of a block."""
    at = ((name, value[..., index].tolist()) for name, value in values.items())
    return {name: tuple(value) if isinstance(value, list) else value for name, value in at}


def format_point(point: Point) -> str:
    """Return a point as in "x = -0.31, z = [0.5, 1.2]"."""

    def shown(value: float | tuple[float, ...]) -> str:
        if not isinstance(value, tuple):
            return f"{value:.4g}"
        more = ", ..." * (len(value) > _MOST_COMPONENTS)
        return f"[{', '.join(map(shown, value[:_MOST_COMPONENTS]))}{more}]"

    return ", ".join(f"{name} = {shown(x)}" for name, x in list(point.items())[:_MOST_NAMED])


def describe_point(values: Mapping[str, Array], index: int) -> str:
    """Return one point of a block as text, for an error message."""
    return format_point(point_at(values, index))


@dataclass(frozen=True, slots=True)
class WeightSums:
    """Σ|w|, Σw² and the largest |w| of a set of weights. Two sets merge."""

    log_sum: float
    log_sum_of_squares: float
    log_largest: float
    signs: frozenset[int]  # reversed limits make weights negative

    @staticmethod
    @quiet
    def of(log_weight: Real, factor: Real, count: int) -> "WeightSums":
        """Sum `count` weights factor * exp(log_weight). Either part may be one number for all."""
        if isinstance(log_weight, float) and isinstance(factor, float) and factor:
            log, log_count = log_weight + math.log(abs(factor)), math.log(count)
            signs = frozenset([1 if factor > 0 else -1] if log > -math.inf else [])
            return WeightSums(log + log_count, 2 * log + log_count, log, signs)
        logs = log_weight + np.log(np.abs(factor))
        largest = float(np.max(logs))
        if largest == -math.inf:
            return WeightSums(largest, largest, largest, frozenset())
        signs = frozenset(sign for sign in (1, -1) if np.any(sign * factor > 0))
        relative, repeats = np.exp(logs - largest), count / np.size(logs)
        log_sum = largest + math.log(repeats * relative.sum())
        log_squares = 2 * largest + math.log(repeats * np.square(relative).sum())
        return WeightSums(log_sum, log_squares, largest, signs)

    @staticmethod
    def of_draws(draws: Draws) -> "WeightSums":
        """Sum the weights of draws, without logarithms where all are positive and in range."""
        weights = draws.weight
        is_positive = np.ndim(weights) and weights.min() >= 0
        if not (is_positive and 1e-100 < (largest := float(weights.max())) < 1e100):
            return WeightSums.of(draws.log_weight, draws.factor, draws.count)
        sums = float(weights.sum()), sum_of_squares(weights), largest
        log_sum, log_squares, log_largest = map(math.log, sums)
        return WeightSums(log_sum, log_squares, log_largest, frozenset([1]))

    def merge(self, other: "WeightSums") -> "WeightSums":
        return WeightSums(
            _log_add(self.log_sum, other.log_sum),
            _log_add(self.log_sum_of_squares, other.log_sum_of_squares),
            max(self.log_largest, other.log_largest),
            self.signs | other.signs,
        )

    @property
    def effective_size(self) -> float:
        """Kish's effective sample size, (Σw)² / Σw²."""
        if self.log_sum == -math.inf:
            return 0.0
        return float(f"{math.exp(2 * self.log_sum - self.log_sum_of_squares):.12g}")


def _log_add(a: float, b: float) -> float:
    low, high = sorted((a, b))
    return high if low == -math.inf else high + math.log1p(math.exp(low - high))


@quiet
def normalised(logs: Array) -> Array:
    """Return weights that sum to 1, from logs of which some are finite."""
    weights = np.exp(logs - logs.max())
    return np.asarray(weights / weights.sum())


def effective_size(logs: Array) -> float:
    """Return Kish's effective sample size, from the logs of the weights."""
    return 1 / float(np.square(normalised(logs)).sum()) if np.any(logs > -np.inf) else 0.0


def tempered(logs: Array, least: float) -> tuple[Array, bool]:
    """Return normalised weights w^β, with β ≤ 1 lowered until `least` points are effective.

    A fit to tempered weights moves only part of the way towards a few heavy points. The second
    value is whether β is 1.
    """
    least, power = min(least, np.count_nonzero(logs > -np.inf) / 2), 1.0
    while 1 / np.square(weights := normalised(power * logs)).sum() < least:
        power *= min(0.7, 1 / np.sqrt(weights.max() * least) + 0.1)
    return weights, power == 1
