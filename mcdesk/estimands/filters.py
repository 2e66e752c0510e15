"""The states through time and the log-likelihood, from independent filters.

One filter's mean has a bias of order 1/particles, which a plain average of filters would keep.
So each filter is weighted by its likelihood Z, and the error comes from the spread between them:

    estimate = Σ Zᵣ·mᵣ / Σ Zᵣ        likelihood = Σ Zᵣ / R

Over a long series the Zᵣ grow so far apart that one filter would take all the weight. A filter
forgets its past, so Z is then that of a window of steps about the step in question.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy

from mcdesk.arrays import Array, Mask, quiet
from mcdesk.estimands.accumulator import Accumulator, merged
from mcdesk.estimands.estimate import Average
from mcdesk.estimands.particles import RunAccumulator, RunMean
from mcdesk.estimands.states import ShownPaths, StateView
from mcdesk.estimands.terms import Terms

_PARTICLES_A_STEP, _SHORTEST_WINDOW = 8, 16  # such a window keeps the sd of log Z near 0.5
_LARGEST_SQUARES = 0.3  # of the weights, for an error bar: over 3 filters must be effective


class FilterRuns(NamedTuple):
    """What some filters have found. The first axis of each array is the filter's."""

    moments: Mapping[str, Array]  # by kind: (filters, [mean, variance, low, high], steps, labels)
    increments: Array  # (filters, steps): the log-likelihood of each step, given those before
    ess: Array  # (filters, steps); NaN if the particles have no weights
    pareto_k: Array  # likewise, of each step's own weights; NaN unless a proposal drew the step
    ancestors: Array  # likewise: the effective number that the smoothed paths pass through
    paths: Array | None  # (filters, steps, labels): one smoothed path of each
    whole: Mask  # (filters, labels): whether a state's values are whole numbers
    particles: int
    is_weighted: bool  # whether their means count by their likelihoods

    def head(self, count: int) -> "FilterRuns":
        moments = {kind: x[:count] for kind, x in self.moments.items()}
        arrays = (x[:count] if isinstance(x, np.ndarray) else x for x in self[1:])
        return FilterRuns._make([moments, *arrays])

    @property
    def window(self) -> int:
        return max(self.particles // _PARTICLES_A_STEP, _SHORTEST_WINDOW)

    @quiet
    def log_likelihoods(self, ahead: int) -> Array:
        """Return each filter's log Z for each step: of the window before it, and so many more."""
        sums = np.pad(np.cumsum(self.increments, axis=1), ((0, 0), (1, 0)))
        steps = np.arange(self.increments.shape[1])
        logs = sums.take(steps + ahead, 1, mode="clip") - sums.take(
            steps - self.window, 1, mode="clip"
        )
        return np.fmax(logs, -np.inf)  # a filter that has lost all its weight never regains it

    def log_weights(self, kind: str) -> Array:
        """Return each filter's log weight at each step, for this kind of state."""
        logs = self.log_likelihoods({"predicted": 0, "filtered": 1}.get(kind, self.window))
        return logs if self.is_weighted else np.zeros_like(logs)


class Pool(NamedTuple):
    """A mergeable weighted mean over filters, at each step. The weights u add up to 1."""

    log_total: Array  # (steps, 1)
    squares: Array  # Σu², which is 1 over the effective number of filters
    within: Array  # (steps, labels): the mean of the filters' variances
    means: Array  # ([mean, low, high], steps, labels): of each filter's own three
    between: Array  # the variances of those three
    gaps: Array  # Σu²(mᵣ - mean)
    squared_gaps: Array  # Σu²(mᵣ - mean)²

    @staticmethod
    def of(log_weights: Array, moments: Array) -> "Pool":
        logs, own = log_weights[..., None], moments[:, [0, 2, 3]]
        between, zeros = np.zeros_like(own), np.zeros_like(moments[:, 1])
        return Pool(logs, np.ones_like(logs), moments[:, 1], own, between, zeros, zeros)._pooled()

    def merge(self, later: "Pool") -> "Pool":
        return Pool._make(map(np.stack, zip(self, later, strict=True)))._pooled()

    @quiet
    def _pooled(self) -> "Pool":
        """Return the pool of several, which are stacked on the first axis."""
        log_total = np.logaddexp.reduce(self.log_total)
        shares = np.exp(self.log_total - log_total)

        def total(values: Array, power: int = 1) -> Array:
            own = shares[:, None] if values.ndim > shares.ndim else shares
            return np.asarray(np.where(own > 0, own**power * values, 0.0).sum(axis=0))

        apart = self.means - (means := total(self.means))
        gap = apart[:, 0]
        return Pool(
            log_total,
            total(self.squares, 2),
            total(self.within),
            means,
            total(self.between + apart**2),
            total(self.gaps + self.squares * gap, 2),
            total(self.squared_gaps + (2 * self.gaps + self.squares * gap) * gap, 2),
        )

    @property
    def variance(self) -> Array:
        """That of the state."""
        return np.asarray(self.within + self.between[0])

    @property
    @quiet
    def std_error(self) -> Array:
        """That of the mean; NaN with too few effective filters.

        It divides by n - 3 and not n - 1, which gives the sd of Student's t. So ±1.96 of it is a
        95% interval, although the spread is measured on few filters.
        """
        variance = np.maximum(self.squared_gaps, 0) / (1 - 3 * self.squares)
        return np.where(self.squares < _LARGEST_SQUARES, np.sqrt(variance), np.nan)

    @quiet
    def figures(self, whole: Mask, confidence: float) -> Array:
        """Return a band's fields but t. They are NaN once no filter has a weight.

        The mean of the filters' ranges is narrower than the range of all their particles. So each
        end moves out by as much as its scatter would move that of a mixture of normals.
        """
        z = scipy.special.ndtri((1 - confidence) / 2) * np.array([1, -1])[:, None, None]
        wider = z * (np.sqrt(self.within + self.between[1:]) - np.sqrt(self.within))
        ends = np.where(whole, np.rint(self.means[1:]), self.means[1:] + wider)
        figures = np.array([self.means[0], self.std_error, np.sqrt(self.variance), *ends])
        return np.where(self.log_total > -np.inf, figures, np.nan)


@dataclass(frozen=True, eq=False)
class FilterTotals:
    """A mergeable summary of filters. Its size does not depend on their number."""

    count: int
    pools: Mapping[str, Pool]  # by kind
    likelihoods: Sequence[Pool]  # with the weights alone: before each step's data, and after them
    ess: Array  # the sum over the filters, at each step
    pareto_k: Array  # likewise
    ancestors: Array  # likewise
    shown: ShownPaths | None
    whole: Mask
    particles: int
    window: int

    @staticmethod
    def of(runs: FilterRuns, start: int = 0) -> "FilterTotals":
        count, steps = runs.increments.shape
        nothing, order = np.zeros((count, 4, steps, 0)), -start - np.arange(count, dtype=float)
        return FilterTotals(
            count,
            {kind: Pool.of(runs.log_weights(kind), x) for kind, x in runs.moments.items()},
            [Pool.of(runs.log_likelihoods(ahead), nothing) for ahead in (0, 1)],
            runs.ess.sum(axis=0),
            runs.pareto_k.sum(axis=0),
            runs.ancestors.sum(axis=0),
            None if runs.paths is None else ShownPaths.of(np.moveaxis(runs.paths, 0, -1), order),
            np.logical_and.reduce(runs.whole),
            runs.particles,
            runs.window,
        )

    def merge(self, later: "FilterTotals") -> "FilterTotals":
        return replace(
            self,
            count=self.count + later.count,
            pools={kind: pool.merge(later.pools[kind]) for kind, pool in self.pools.items()},
            likelihoods=list(map(Pool.merge, self.likelihoods, later.likelihoods)),
            ess=self.ess + later.ess,
            pareto_k=self.pareto_k + later.pareto_k,
            ancestors=self.ancestors + later.ancestors,
            shown=merged(self.shown, later.shown),
            whole=self.whole & later.whole,
        )

    def by_step(self, sums: Array) -> Array | None:
        """Return one filter's mean of `ess`, `pareto_k` or `ancestors`, if that is known."""
        return None if np.isnan(sums).all() else sums / self.count

    @property
    @quiet
    def effective_filters(self) -> Array:
        """(ΣZ)² / ΣZ² at each step; 0 once no filter has a weight."""
        squares = self.likelihoods[1].squares[:, 0]
        return np.where(squares > 0, 1 / squares, 0.0)

    @quiet
    def log_likelihood(self) -> tuple[float | None, float | None]:
        """Return it with its standard error. The windows' errors add up as independent ones."""
        before, after = self.likelihoods
        if not np.isfinite(log := float(np.sum(after.log_total - before.log_total))):
            return None, None
        squares = after.squares[::-1][:: self.window + 1]
        variance = np.maximum(self.count * squares - 1, 0).sum() / (self.count - 3)
        # With fewer effective filters, their spread cannot show how far off they all are.
        return log, float(np.sqrt(variance)) if squares.max() < _LARGEST_SQUARES else None

    def view(self, labels: tuple[str, ...], confidence: float) -> StateView:
        figures = {kind: pool.figures(self.whole, confidence) for kind, pool in self.pools.items()}
        view = StateView.of(labels, figures, self.shown.values if self.shown else None)
        return view._replace(ess=self.by_step(self.ess), particles=self.particles)


@dataclass(frozen=True, eq=False, kw_only=True)
class FilterTerms(Terms):
    """The terms at the filters' last particles, with what the filters found on their way."""

    runs: FilterRuns

    def head(self, count: int) -> "FilterTerms":
        cut = super().head(count)
        assert isinstance(cut, FilterTerms)
        return replace(cut, runs=self.runs.head(count // self.runs.particles))


@dataclass(frozen=True, slots=True)
class FilterAccumulator(RunAccumulator):
    """An accumulator with the filters' totals too."""

    filters: FilterTotals | None = None

    def merge(self, later: Accumulator) -> "FilterAccumulator":
        assert isinstance(later, FilterAccumulator)
        both, filters = Accumulator.merge(self, later), merged(self.filters, later.filters)
        return FilterAccumulator(both.terms, both.weights, both.groups, filters=filters)


class FilterMean(RunMean):
    """The weighted mean over filters."""

    def accumulate(self, terms: Terms, start: int) -> FilterAccumulator:
        block = super().accumulate(terms, start)
        filters = FilterTotals.of(terms.runs, start) if isinstance(terms, FilterTerms) else None
        return FilterAccumulator(block.terms, block.weights, block.groups, filters=filters)

    def average(self, total: Accumulator, index: int = 0) -> Average | None:
        """Return the mean. Its degrees of freedom are those of the effective filters."""
        average, count = (
            self.design.average(self.column(total, index)),
            total.count / self.design.unit,
        )
        if not (average and (effective := total.weights.effective_size / self.design.unit)):
            return None
        if average.std_error is None or effective < 2:
            return Average(average.value)
        correction = math.sqrt(effective / (effective - 1) * (count - 1) / count)
        return Average(average.value, average.std_error * correction, effective - 1)


def filters_in(total: Accumulator) -> FilterTotals | None:
    return total.filters if isinstance(total, FilterAccumulator) else None
