"""The summary of a population at each step: all that a filter keeps if it has no smoother."""

import numpy as np

from mcdesk.algorithms.filters.population import Population, Smoothed
from mcdesk.arrays import Array, Real, quiet
from mcdesk.estimands.filters import FilterRuns
from mcdesk.estimands.groups import Labels
from mcdesk.estimands.rows import slices
from mcdesk.estimands.states import side_by_side
from mcdesk.formula.recurrence import Lag

_FEWEST_SORTED, _MOST_SORTED, _SORTED_SHARE = 256, 2048, 16  # of a filter's particles, for a range


class Recorder:
    """The moments of some filters' states, by kind, as they advance."""

    def __init__(self, population: Population, confidence: float) -> None:
        space, (filters, size) = population.space, population.shape
        self._population, self._space = population, space
        self._names = [Lag(name, 0).name for name in space.names]
        shape = (filters, 4, space.steps, len(space.labels))
        self._moments = {"predicted": np.empty(shape), "filtered": np.empty(shape)}
        self._increments, self._ess = np.zeros((2, filters, space.steps))
        self._firsts = np.empty((space.steps, len(space.labels), filters))  # one particle's states
        count = min(size, max(_FEWEST_SORTED, min(size // _SORTED_SHARE, _MOST_SORTED)))
        self._levels = (np.arange(filters * count).reshape(filters, count) + 0.5) / count
        self._evenly = (self._levels * size).astype(np.intp)
        # Blom's ranks, at which a sample's quantiles are unbiased for a normal distribution's.
        rank = np.clip((1 - confidence) / 2 * (count + 0.25) - 0.625, 0, (count - 1) / 2)
        self._rank, self._part = int(rank), float(rank % 1)
        self._weights: Array | None = None
        self._shares, self._picks = np.full((filters, size), 1 / size), self._evenly
        self._equal = self._shares, self._picks
        self.steps = 0  # that are finished

    def _weighted(self) -> tuple[Array, Labels]:
        """Return the normalised weights, and the places of a few equally weighted draws."""
        if (weights := self._population.weights) is None:
            return self._equal
        if weights is not self._weights:
            self._weights, self._shares = (
                weights,
                weights * (1 / weights.sum(axis=1, keepdims=True)),
            )
            places = np.cumsum(self._shares).searchsorted(self._levels)
            self._picks = np.minimum(places, weights.size - 1)
        return self._shares, self._picks

    def predicted(self) -> None:
        if self._population.row >= self._space.starts:
            self._record("predicted")

    def filtered(self, increments: Real) -> None:
        """Record the states after an update, which has given these log-likelihoods."""
        self._increments[:, self.steps] += increments
        if self._population.row >= self._space.starts:
            self._firsts[self.steps] = self._record("filtered")[..., 0]
            self._ess[:, self.steps] = self._population.ess
            self.steps += 1

    def _record(self, kind: str) -> Array:
        population = self._population
        parts = [population.values[name].reshape(-1, *population.shape) for name in self._names]
        x = np.concatenate(parts) if parts[1:] else parts[0]
        self._summarise(
            x, *self._weighted(), self._moments[kind][:, :, self.steps].transpose(1, 2, 0)
        )
        return x

    def _summarise(self, x: Array, shares: Array, picks: Labels, out: Array) -> None:
        """Put the mean, variance and range of x, of shape (rows, filters, size), in `out`."""
        drawn = x.reshape(len(x), -1).take(picks, axis=1)
        drawn.sort()
        middle = drawn[..., drawn.shape[-1] // 2]
        gaps = x - middle[..., None]
        shift = np.einsum("crn,rn->cr", gaps, shares)
        if not np.isfinite(shift.sum()):  # a particle that has no weight may have no value
            shift = np.einsum("crn,rn->cr", gaps := np.where(shares > 0, gaps, 0.0), shares)
        gaps *= gaps
        out[0] = middle + shift
        out[1] = np.maximum(np.einsum("crn,rn->cr", gaps, shares) - shift * shift, 0)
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
            series = side_by_side(
                {name: smoothed.series[name][space.starts :] for name in space.names}
            )
            x = series.reshape(-1, *population.shape)
            found = np.empty((4, *x.shape[:2]))
            for rows in slices(len(x), x[0].size):
                self._summarise(x[rows], *self._equal, found[:, rows])
            moments["smoothed"] = np.moveaxis(found.reshape(4, steps, -1, x.shape[1]), -1, 0)
            ancestors = smoothed.ancestors[:, space.starts :]
            paths = np.moveaxis(x[..., x.shape[2] // 2].reshape(steps, -1, x.shape[1]), -1, 0)
        whole = (self._firsts[:steps] % 1 == 0).all(axis=0).T
        arrays = self._increments[:, :steps], self._ess[:, :steps], ancestors, paths, whole
        return FilterRuns(moments, *arrays, population.shape[1], population.is_weighted)
