"""The summary of a population at each step: all that a filter keeps if it has no smoother.

The mean and the variance are those of all the weighted particles. The range is from a few hundred
equally weighted draws, as sorting all would take longer than the filter itself.
"""

import operator
from typing import NamedTuple

import numpy as np

from mcdesk.algorithms.filters.population import Population, Smoothed
from mcdesk.arrays import Array, Real, quiet
from mcdesk.estimands.filters import FilterRuns
from mcdesk.estimands.groups import Labels
from mcdesk.estimands.rows import slices
from mcdesk.estimands.states import side_by_side
from mcdesk.formula.recurrence import Lag

_FEWEST_SORTED, _MOST_SORTED, _SORTED_SHARE = 256, 512, 16  # of a filter's particles


class _Weights(NamedTuple):
    """The weights of some filters' particles, ready for use."""

    values: Array | None  # None if they are equal
    sums: Real
    picks: Labels  # the places of the equally weighted draws

    def mean(self, x: Array) -> Array:
        """Return each filter's weighted mean of rows of shape (rows, filters, particles)."""
        if self.values is None:
            return np.asarray(x.sum(axis=-1) / self.sums)
        if not np.isfinite(sums := np.einsum("crn,rn->cr", x, self.values)).all():
            x = np.where(self.values > 0, x, 0.0)  # a particle with no weight may have no value
            sums = np.einsum("crn,rn->cr", x, self.values)
        return np.asarray(sums / self.sums)


class _Rows(NamedTuple):
    """Values of shape (rows, filters, particles), with their gaps from a typical one."""

    values: Array
    centres: Array
    gaps: Array
    squares: Array

    @staticmethod
    def of(values: Array, picks: Labels) -> "_Rows":
        centres = values.reshape(len(values), -1).take(picks[:, picks.shape[1] // 2], axis=1)
        return _Rows(values, centres, gaps := values - centres[..., None], gaps * gaps)


class Recorder:
    """The moments of some filters' states, by kind, as they advance."""

    def __init__(self, population: Population, confidence: float) -> None:
        space, (filters, size) = population.space, population.shape
        self._population, self._space = population, space
        self._names = [Lag(name, 0).name for name in space.names]
        shape = (filters, 4, space.steps, len(space.labels))
        self._moments = {"predicted": np.empty(shape), "filtered": np.empty(shape)}
        self._increments, self._ess, self._pareto_k = np.zeros((3, filters, space.steps))
        self._typical = np.empty((space.steps, len(space.labels), filters))  # one particle's states
        count = min(size, max(_FEWEST_SORTED, min(size // _SORTED_SHARE, _MOST_SORTED)))
        self._levels = (np.arange(filters * count).reshape(filters, count) + 0.5) / count
        self._equal = self._weights = _Weights(None, size, (self._levels * size).astype(np.intp))
        self._rows: tuple[list[Array], _Rows] | None = None  # the latest, with the arrays of it
        rank = np.clip((1 - confidence) / 2 * count - 0.5, 0, (count - 1) / 2)
        self._rank, self._part = int(rank), float(rank % 1)
        self.steps = 0  # that are finished

    def predicted(self) -> None:
        if self._population.row >= self._space.starts:
            self._record("predicted")

    def filtered(self, increments: Real) -> None:
        """Record the states after an update, which has given these log-likelihoods."""
        self._increments[:, self.steps] += increments
        if self._population.row >= self._space.starts:
            self._typical[self.steps] = self._record("filtered").centres
            self._ess[:, self.steps] = self._population.ess
            self._pareto_k[:, self.steps] = self._population.pareto_k
            self.steps += 1

    def _record(self, kind: str) -> _Rows:
        population, weights = self._population, self._present_weights()
        states = [population.values[name] for name in self._names]
        is_known = self._rows and all(map(operator.is_, states, self._rows[0]))
        # With few effective particles, the old centre may be so far off that digits are lost.
        if not (self._rows and is_known and population.ess.min() > _FEWEST_SORTED):
            parts = [x.reshape(-1, *population.shape) for x in states]
            values = np.concatenate(parts) if parts[1:] else parts[0]
            self._rows = states, _Rows.of(values, weights.picks)
        out = self._moments[kind][:, :, self.steps].transpose(1, 2, 0)
        self._summarise(self._rows[1], weights, out)
        return self._rows[1]

    def _present_weights(self) -> _Weights:
        population = self._population
        if (values := population.weights) is None:
            return self._equal
        if values is not self._weights.values:
            # The draws come from every k-th particle, as long as enough of those are effective.
            stride = max(int(population.ess.min()) // (2 * self._levels.shape[1]), 1)
            sums = np.cumsum(values[:, ::stride], axis=1)
            sums /= sums[:, -1:].copy()
            sums += np.arange(len(sums))[:, None]
            filters, places = np.divmod(sums.ravel().searchsorted(self._levels), sums.shape[1])
            picks = filters * values.shape[1] + places * stride
            self._weights = _Weights(values, values.sum(axis=1), picks)
        return self._weights

    def _summarise(self, rows: _Rows, weights: _Weights, out: Array) -> None:
        """Put each row's mean, variance and range in `out`."""
        shift = weights.mean(rows.gaps)
        out[0] = rows.centres + shift
        out[1] = np.maximum(weights.mean(rows.squares) - shift * shift, 0)
        drawn = rows.values.reshape(len(shift), -1).take(weights.picks, axis=1)
        drawn.sort()
        for end, rising in ((2, drawn), (3, drawn[..., ::-1])):
            outer, inner = rising[..., self._rank], rising[..., self._rank + (self._part > 0)]
            out[end] = outer + self._part * (inner - outer)

    @quiet
    def runs(self, smoothed: Smoothed | None = None) -> FilterRuns:
        """Return what the filters have found so far."""
        population, space, steps = self._population, self._space, self.steps
        moments = {kind: x[:, :, :steps] for kind, x in self._moments.items()}
        ancestors, paths = np.full((population.shape[0], steps), np.nan), None
        if smoothed:
            series = {name: smoothed.series[name][space.starts :] for name in space.names}
            moments["smoothed"], paths = self._of_paths(side_by_side(series))
            ancestors = smoothed.ancestors[:, space.starts :]
        whole = (self._typical[:steps] % 1 == 0).all(axis=0).T
        increments, ess, k = (x[:, :steps] for x in (self._increments, self._ess, self._pareto_k))
        arrays = increments, ess, k, ancestors, paths, whole
        return FilterRuns(moments, *arrays, population.shape[1], population.is_weighted)

    def _of_paths(self, paths: Array) -> tuple[Array, Array]:
        """Return the moments of equally weighted paths, and one path of each filter."""
        filters, size = self._population.shape
        x = paths.reshape(-1, filters, size)
        found = np.empty((4, len(x), filters))
        for rows in slices(len(x), filters * size):
            self._summarise(_Rows.of(x[rows], self._equal.picks), self._equal, found[:, rows])
        moments = np.moveaxis(found.reshape(4, *paths.shape[:2], filters), -1, 0)
        return moments, np.moveaxis(paths[..., size // 2 :: size], -1, 0).copy()
