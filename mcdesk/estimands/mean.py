"""The estimand: a weighted mean, Σ wᵢ fᵢ / Σ wᵢ, and the ordinary mean as its special case.

An estimand turns each block of terms into an `Accumulator`. Accumulators merge, so blocks can be
made in any process, and memory does not grow with the run. From their total it gives the estimate.
"""

import math
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from mcdesk.arrays import Array, norm, quiet
from mcdesk.estimands.accumulator import Accumulator, Moments
from mcdesk.estimands.design import Design
from mcdesk.estimands.estimate import Average
from mcdesk.estimands.groups import Column, Groups
from mcdesk.estimands.tails import Floors, Tails
from mcdesk.estimands.terms import Terms
from mcdesk.survey.samples import TRIMMED

_CHANCES = 2 ** -np.arange(1, 45, 0.25)
_RAREST = 0.1  # the expected number of points at which a term no longer counts as larger


@dataclass(frozen=True)
class OuterQuantiles:
    """The terms' quantiles far out in both tails, from the survey.

    Evenly spread points leave little error but that of their outermost cell. If the terms are
    unbounded there, most runs meet only the smaller ones, and their spread is then too small.
    """

    sides: tuple[tuple[float, ...], ...] = ()  # what is exceeded with each of _CHANCES

    @staticmethod
    def of(terms: Array, probabilities: Array) -> "OuterQuantiles":
        def exceeded(values: Array) -> tuple[float, ...]:
            falling = np.argsort(-values)[min(TRIMMED, len(values) - 1) :]
            places = np.searchsorted(np.cumsum(probabilities[falling]), _CHANCES)
            return tuple(values[falling].take(places, mode="clip").tolist())

        return OuterQuantiles((exceeded(terms), exceeded(-terms)))

    def cell_error(self, probability: float, points: float) -> float:
        """Return the standard error from the outermost cells alone, each with so many points."""
        inside = (probability >= _CHANCES) & (probability * _RAREST / points <= _CHANCES)
        if not (self.sides and inside.any()):
            return 0.0
        shares, sides = _CHANCES[inside] / _CHANCES[inside].sum(), np.array(self.sides)[:, inside]
        sides = sides / 2 - sides[:, :1] / 2
        deviations = (sides - (sides @ shares)[:, None]) * np.sqrt(shares)
        return norm(deviations.ravel()) * (2 * probability / math.sqrt(points))


@dataclass(frozen=True)
class Known:
    """What is known of the terms before the run: from the formulas, the method and the survey."""

    event_value: float | None  # c, if each term is its weight times 0 or c
    proposed: bool  # whether the points come from another distribution than the target
    mass: float  # the mean that the weights' sizes should have; inf, or NaN for unknown
    piecewise: bool = False  # whether the integrand has cases
    exact_part: float = 0.0  # is added to the mean
    adjusted: bool = False  # whether control variates have been added to the terms
    jumps: tuple[float, ...] = ()  # the largest in each column of `influence`
    outer: OuterQuantiles = field(default_factory=OuterQuantiles)
    boundary_error: float = 0.0  # from beyond a transform's last points
    rounding_error: float = 0.0  # of the result, from digits that the formulas lose
    centre: float = 0.0  # roughly the result; a weighted mean's extremes are measured from it


@dataclass(frozen=True)
class WeightedMean:
    """The self-normalised estimator R = Σ wᵢ fᵢ / Σ wᵢ. The weights may lack a constant factor.

    Its error is by the delta method: R errs as the plain mean of w·(f - R) / mean(w) does. So every
    design's rule for a plain mean serves it too. See Owen (2013), section 9.2.
    """

    design: Design
    known: Known
    self_normalised: ClassVar[bool] = True
    has_marginals: ClassVar[bool] = True  # whether the weighted draws describe the target

    # From a block of terms to its summaries.

    def accumulate(self, terms: Terms, start: int) -> Accumulator:
        """Summarise the block that begins at unit `start`."""
        return Accumulator(
            Moments.of(terms.columns[terms.raw]),
            terms.draws.sums,
            self._groups(terms, start),
            terms.darts and terms.darts.counts(),
        )

    def _groups(self, terms: Terms, start: int) -> Groups | None:
        return self.design.summarise(
            _weighted_columns(terms), terms.draws.relative_weights[1], start
        )

    @quiet
    def linearised(self, terms: Terms, typical: int | None = None) -> Array:
        """Return w·(column - R) for each column, with R from the first `typical` points."""
        columns = _weighted_columns(terms)
        ratios = columns[:-1, :typical].mean(axis=1, keepdims=True) / columns[-1, :typical].mean()
        return np.asarray(columns[:-1] - np.nan_to_num(ratios) * columns[-1])

    @quiet
    def influence(self, terms: Terms, typical: int | None = None) -> Array:
        """Return rows whose plain means err as the estimates do. The last is the denominator's."""
        weights = terms.draws.relative_weights[0]
        rows = np.vstack([self.linearised(terms, typical), weights])
        return np.asarray(rows / abs(float(weights[:typical].mean())))

    @quiet
    def _pulls(self, terms: Terms) -> tuple[Array, Array]:
        """Return each f - R, and the log of |w·(f - R)|."""
        gap = terms.columns[0] + (self.known.exact_part - self.known.centre)
        return gap, terms.draws.log_size + np.log(np.abs(gap))

    def extremes(self, terms: Terms) -> tuple[Array, Array]:
        """Return how far each point pulls the estimate up, and down; here as logarithms."""
        gap, logs = self._pulls(terms)
        return np.where(gap > 0, logs, -np.inf), np.where(gap < 0, logs, -np.inf)

    def tails(self, terms: Terms, block: Accumulator, floors: Floors) -> Tails:
        """Return those of a block's extremes that are above the run's `floors`."""
        gap, logs = self._pulls(terms)
        up, down = (gap > 0) & (logs > floors[0]), (gap < 0) & (logs > floors[1])
        return Tails.of((logs.compress(up), logs.compress(down)), in_logs=True)

    # From the run's total to its estimate.

    def denominator(self, total: Accumulator) -> Average | None:
        """Return the mean weight, over exp(total.groups.log_scale)."""
        return self.design.average(total.grouped.column(-1))

    def log_denominator(self, total: Accumulator) -> float:
        """Return the log of what the sum of the terms is divided by."""
        return total.weights.log_sum

    @quiet
    def column(self, total: Accumulator, index: int = 0) -> Column:
        """Return the summary of R + w·(f - R) / mean(w), whose plain mean is the estimate R."""
        column, weight = total.grouped.column(index), self.denominator(total)
        if not (weight and weight.value and (numerator := self.design.average(column))):
            return column
        ratio = numerator.value / weight.value  # R = Σ w·f / Σ w
        size, mean, deviation = total.grouped.column(index, less=ratio)
        return Column(size, ratio + mean / weight.value, deviation / abs(weight.value))

    def average(self, total: Accumulator, index: int = 0) -> Average | None:
        """Return a column's mean and its standard error; None if there is no mean yet."""
        average, weight = self.design.average(self.column(total, index)), self.denominator(total)
        if not (average and weight and weight.value):
            return None
        # A few heavy points fit their own ratio closely, and so understate its error. So Bessel's
        # correction n / (n - 1) takes the effective sample size as n. Below 2 there is no error.
        freedom = total.weights.effective_size - 1
        if average.std_error is None or freedom < 1:
            return Average(average.value)
        correction = math.sqrt((freedom + 1) / freedom * (total.count - 1) / total.count)
        return Average(average.value, average.std_error * correction, min(average.freedom, freedom))

    def trials(self, total: Accumulator) -> float:
        """Return the number of independent, equal points that the run is surely worth."""
        trials = self.design.trials(total.grouped.column(0))
        return trials * total.weights.effective_size / total.count

    def jump_error(self, total: Accumulator, index: int = 0) -> float:
        """Return how far one point at a jump moves a column's mean."""
        jumps = self.known.jumps
        return jumps[index] / self.design.trials(total.grouped.column(0)) if jumps else 0.0

    def evidence(self, total: Accumulator) -> dict[str, float | None]:
        """Return the details of the evidence E[w]. Its log is known even beyond a float's range."""
        (mean, error, _), scale = self.denominator(total) or Average(0.0), total.grouped.log_scale
        if error is not None:
            error = max(error, abs(mean) * self.jump_error(total, -1)) if mean else None
        return {
            "evidence": _unscaled(mean, scale) if mean else None,
            "evidence_std_error": error and _unscaled(error, scale),
            "log_evidence": scale + math.log(mean) if mean > 0 else None,
            "log_evidence_std_error": error / mean if error is not None and mean > 0 else None,
        }


class Mean(WeightedMean):
    """The ordinary mean, Σ termᵢ / N: a weighted mean whose weights are all 1.

    Any importance weight p/q is inside the term. The denominator has no error, so each step is a
    shorter form of the general one.
    """

    self_normalised = has_marginals = False

    def _groups(self, terms: Terms, start: int) -> Groups | None:
        if self.design.independent and len(terms.columns) == 1:
            return None  # the moments say it all
        return self.design.summarise(self.linearised(terms), None, start)

    def linearised(self, terms: Terms, typical: int | None = None) -> Array:
        return np.array(terms.columns) if terms.columns[1:] else terms.columns[0][None]

    def influence(self, terms: Terms, typical: int | None = None) -> Array:
        return self.linearised(terms)

    def extremes(self, terms: Terms) -> tuple[Array, Array]:
        return terms.columns[0], -terms.columns[0]

    def tails(self, terms: Terms, block: Accumulator, floors: Floors) -> Tails:
        if terms.raw:
            return Tails.of(self.extremes(terms), False, floors)
        # The moments have the range of these terms, and most blocks of a long run add no extreme.
        values, (high, low) = terms.columns[0], floors
        above = values[values > high] if block.terms.highest > high else values[:0]
        below = values[values < -low] if block.terms.lowest < -low else values[:0]
        return Tails.of((above, -below), in_logs=False)

    def log_denominator(self, total: Accumulator) -> float:
        return math.log(total.count)

    def column(self, total: Accumulator, index: int = 0) -> Column:
        return total.grouped.column(index)

    def average(self, total: Accumulator, index: int = 0) -> Average | None:
        return self.design.average(self.column(total, index))

    def trials(self, total: Accumulator) -> float:
        return self.design.trials(self.column(total))


def _weighted_columns(terms: Terms) -> Array:
    """Return each column times the relative weights, and last the weights themselves."""
    weights = terms.draws.relative_weights[0]
    return np.array([*(column * weights for column in terms.columns), weights])


def _unscaled(value: float, log_scale: float) -> float | None:
    log = log_scale + math.log(abs(value))
    return math.copysign(math.exp(log), value) if abs(log) < 708 else None
