"""The states through time: each one's mean, sd and range at every step, from draws of whole paths.

A filter has summaries of its own (filters.py). Both give the same `StateView`.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mcdesk.arrays import Array, quiet
from mcdesk.estimands.cdf_set import CdfSet
from mcdesk.estimands.mean import WeightedMean
from mcdesk.estimands.means import Means
from mcdesk.model.draws import Draws
from mcdesk.model.states.space import StateSpace

_PATHS_SHOWN = 12
_POINTS_FOR_RANGE = 2**15  # so many equally weighted paths give a range to about 0.02 sd


class Band(NamedTuple):
    """One state at each step."""

    t: Array
    estimate: Array  # its mean
    std_error: Array  # the Monte Carlo error of that; NaN if it is unknown
    sd: Array
    low: Array  # the ends of its central range
    high: Array


class StateView(NamedTuple):
    """What a run has found of the states."""

    bands: Mapping[str, Mapping[str, Band]]  # by label, and then by kind
    paths: Mapping[str, Array]  # by label: a few draws, with shape (draws, steps)
    ess: Array | None = None  # one filter's effective sample size at each step
    particles: int = 0  # of one filter

    @staticmethod
    def of(
        labels: tuple[str, ...], figures: Mapping[str, Array], paths: Array | None = None
    ) -> "StateView":
        """Return the view of arrays by kind, of shape (a band's fields but t, steps, labels)."""
        bands = {
            label: {
                kind: Band(np.arange(1, each.shape[1] + 1), *each[..., place])
                for kind, each in figures.items()
            }
            for place, label in enumerate(labels)
        }
        drawn = {} if paths is None else dict(zip(labels, paths.transpose(1, 2, 0), strict=True))
        return StateView(bands, drawn)


def side_by_side(states: Mapping[str, Array]) -> Array:
    """Return the states' series as one array of shape (steps, labels, points)."""
    parts = [x.reshape(len(x), -1, x.shape[-1]) for x in states.values()]
    return np.concatenate(parts, axis=1) if parts[1:] else parts[0]


class ShownPaths(NamedTuple):
    """A few paths for the plot: those of the highest priority, as in sample.py."""

    values: Array  # (steps, labels, draws)
    priorities: Array

    @staticmethod
    def of(values: Array, priorities: Array) -> "ShownPaths":
        kept = np.argsort(-priorities, kind="stable")[:_PATHS_SHOWN]
        kept = kept[priorities[kept] > -np.inf]
        return ShownPaths(values[..., kept], priorities[kept])

    def merge(self, later: "ShownPaths") -> "ShownPaths":
        pairs = zip(self, later, strict=True)
        return ShownPaths.of(*(np.concatenate(pair, axis=-1) for pair in pairs))


@dataclass(frozen=True, eq=False)
class PathTotals:
    """A mergeable summary of weighted paths. Each state at each step is one row."""

    means: Means
    distributions: CdfSet
    shown: ShownPaths

    @staticmethod
    @quiet
    def of(
        states: Mapping[str, Array],
        draws: Draws,
        estimand: WeightedMean,
        start: int,
        rng: np.random.Generator,
    ) -> "PathTotals":
        """Summarise the paths of a block that begins at unit `start`."""
        paths, design = side_by_side(states), estimand.design
        if not draws.are_equal:
            paths = np.where(draws.log_size > -np.inf, paths, 0.0)
        rows, logs = paths.reshape(-1, draws.count), draws.log_size
        logs = logs + np.log(leverage := design.leverage(start, draws.count))
        is_even = draws.are_equal and not np.ndim(leverage)
        means = Means.of(rows, draws, estimand, start)
        distributions = CdfSet()
        if not is_even or start * design.unit < _POINTS_FOR_RANGE:
            finite = (
                rows if np.isfinite(means.highest - means.lowest).all() else np.nan_to_num(rows)
            )
            distributions = CdfSet.of(finite, draws, design, start, has_errors=False)
        order = -start * design.unit - np.arange(draws.count, dtype=float)
        priorities = order if is_even else logs + rng.standard_exponential(draws.count)
        return PathTotals(means, distributions, ShownPaths.of(paths, priorities))

    def merge(self, later: "PathTotals") -> "PathTotals":
        return PathTotals(
            self.means.merge(later.means),
            self.distributions.merge(later.distributions),
            self.shown.merge(later.shown),
        )

    @quiet
    def view(
        self, space: StateSpace, kind: str, estimand: WeightedMean, confidence: float
    ) -> StateView | None:
        """Return the states, as of this kind; None while no path has a weight."""
        if not (cdfs := self.distributions.cdfs):
            return None
        tail = (1 - confidence) / 2
        averages = (estimand.average(self.means.accumulator(row)) for row in range(len(cdfs)))
        mean, error = np.array([each[:2] if each else (None, None) for each in averages], float).T
        spread = np.array([cdfs.sd, *cdfs.quantiles(np.array([tail, 1 - tail])).T])
        spread[:, ~(cdfs.is_known & np.isfinite(mean))] = np.nan
        figures = np.array([mean, error, *spread]).reshape(5, space.steps, -1)
        return StateView.of(space.labels, {kind: figures}, self.shown.values)
