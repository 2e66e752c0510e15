"""The stochastic ensemble Kalman filter: it moves the particles, and does not weigh them.

    forecast    xᵢ ~ p(x[t] | xᵢ[t-1]),   and   yᵢ ~ p(y[t] | xᵢ), which is normal about h(xᵢ)
    analysis    xᵢ ← xᵢ + K·(y - yᵢ),   with the gain   K = Cov(x, h) · (Cov(h) + R)⁻¹

The covariances are the ensemble's, and R is that of the observation's noise. No weight can
collapse, so it works in many dimensions. But the analysis is Bayes's rule only if the model is
linear and normal. See Evensen (1994), and Burgers, van Leeuwen and Evensen (1998).

The smoother is the ensemble form of Rauch, Tung and Striebel's (Raanes, 2016).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mcdesk.algorithms.filters.population import Generation, Population, Smoothed
from mcdesk.algorithms.filters.smoothing import empty_series, store
from mcdesk.arrays import LARGEST_PRODUCT, LONGEST_DOT, Array, Real, matmul, quiet
from mcdesk.errors import ProblemError, allow_interruption
from mcdesk.model.states.linear import covariance_of
from mcdesk.model.states.stepper import Stepper, Values


@dataclass(frozen=True)
class EnsembleKalman:
    """The settings of an ensemble Kalman filter."""

    inflation: float = 1.0  # of each member's distance from the mean, before an analysis

    @property
    def details(self) -> dict[str, object]:
        return {"inflation": self.inflation}

    def population(self, stepper: Stepper, filters: int, rng: np.random.Generator) -> "Ensemble":
        return Ensemble(self.inflation, stepper, filters, rng)


class Ensemble(Population):
    """Equally weighted members. Its matrices have shape (filters, components, members)."""

    is_weighted = False

    def __init__(
        self, inflation: float, stepper: Stepper, filters: int, rng: np.random.Generator
    ) -> None:
        super().__init__(stepper, filters, rng)
        self._inflation, self._forecast = inflation, Values()

    @quiet
    def update(self) -> Real:
        """Make the analysis. The likelihood is that of a normal forecast of the data."""
        self._forecast = self.states
        if not self.space.observed_at(self.row):
            return 0.0
        names = list(self._forecast)
        x = self._matrix([self.values[name] for name in names])
        if self._inflation != 1:
            x += (self._inflation - 1) * _anomalies(x)
            self.values = self.values | self._by_name(x, names, self.values)
            self._forecast = self.states
        y, h, simulated, noise = self._observations()
        spread = _covariance(h, h) + noise
        gain = np.linalg.solve(spread, _covariance(h, x)).swapaxes(1, 2)
        x += _times(gain, y - simulated)
        self.values = self.values | self._by_name(x, names, self.values)
        gap = y - h.mean(axis=2, keepdims=True)
        distances = (gap * np.linalg.solve(spread, gap)).sum(axis=(1, 2))
        return -(distances + np.linalg.slogdet(2 * np.pi * spread)[1]) / 2

    def _observations(self) -> tuple[Array, Array, Array, Array]:
        """Return the data that there are, each member's h(x) and simulated data, and R."""
        lines, count = self.space.observed_at(self.row), self.stepper.count
        made = [self.stepper.distribution(line, self.values, self.row) for line in lines]
        pairs = [(line, each) for line, each in zip(lines, made, strict=True) if each]
        y = np.vstack([self.values[line.observed].reshape(-1, 1) for line in lines])
        h = self._matrix([np.broadcast_to(d.moments[0], (*line.shape, count)) for line, d in pairs])
        simulated = self._matrix([self._drawn(*pair) for pair in pairs])
        noise, start = np.zeros((len(y), len(y))), 0
        for line, each in pairs:
            own = slice(start, start := start + (line.shape or (1,))[0])
            noise[own, own] = covariance_of(each, own.stop - own.start)
        if not np.abs(h).max() < 1e150:
            reason = f"the ensemble has grown without limit by step {self.row + self.space.first}"
            raise ProblemError(
                f"{reason}; use a shorter time step, or more particles", lines[0].key
            )
        seen = np.flatnonzero(~np.isnan(y))
        return y[seen], h[:, seen], simulated[:, seen], noise[np.ix_(seen, seen)]

    def _matrix(self, parts: list[Array]) -> Array:
        return np.concatenate([x.reshape(-1, *self.shape).swapaxes(0, 1) for x in parts], axis=1)

    def _by_name(self, matrix: Array, names: list[str], like: Values) -> Values:
        rows, found, start = matrix.swapaxes(0, 1).reshape(-1, self.stepper.count), {}, 0
        for name in names:
            stop = start + like[name].size // self.stepper.count
            found[name], start = rows[start:stop].reshape(like[name].shape), stop
        return found

    @cached_property
    def kept(self) -> list[str]:
        """Those of any filter, and what is observed, through which the data correct the past."""
        seen = (lag.name for line in self.space.observations for lag in line.lags)
        return list(dict.fromkeys([*super().kept, *seen]))

    @property
    def generation(self) -> Generation:
        return Generation(self.states, None, None, self._forecast)

    @quiet
    def smoothed(self, history: list[Generation], smoother: str) -> Smoothed:
        """Pass each correction back: by regression on the next step's forecast."""
        series, later = empty_series(self.space, self.stepper.count), history.pop()
        store(series, self.space.rows[-1], states := later.states)
        for row in reversed(self.space.rows[:-1]):
            allow_interruption()
            own, names = history.pop(), list(later.forecast)
            forecast = self._matrix([later.forecast[name] for name in names])
            correction = self._matrix([states[name] for name in names]) - forecast
            x = self._matrix(list(own.states.values()))
            x += _times(_regression(x, forecast), correction)
            states, later = self._by_name(x, list(own.states), own.states), own
            store(series, row, states)
        return Smoothed(series, self.last(), np.full((self.shape[0], len(self.space.rows)), np.nan))


def _anomalies(x: Array) -> Array:
    return np.asarray(x - x.mean(axis=2, keepdims=True))


def _covariance(a: Array, b: Array) -> Array:
    """Return each filter's covariance of a with b. It goes in pieces, so BLAS uses one core."""
    a, b, members = _anomalies(a), _anomalies(b).swapaxes(1, 2), a.shape[2]
    step = min(LARGEST_PRODUCT // (a.shape[1] * b.shape[2]) + 1, LONGEST_DOT)
    pieces = (a[..., at : at + step] @ b[:, at : at + step] for at in range(0, members, step))
    return np.asarray(sum(pieces) / (members - 1))


def _times(matrices: Real, x: Array) -> Array:
    return np.array(list(map(matmul, matrices, x)))


def _regression(x: Array, on: Array) -> Array:
    """Return Cov(x, on)·Cov(on)⁻¹. States may be constant, or formulas of each other."""
    covariance = np.nan_to_num(_covariance(on, on), posinf=0, neginf=0)
    sd = np.sqrt(np.einsum("rii->ri", covariance))
    scale = np.where(sd > 1e-13 * np.abs(on[..., 0]), 1 / sd, 0.0)[:, None]
    inverse = np.linalg.pinv(covariance * scale * scale.swapaxes(1, 2), 1e-10, hermitian=True)
    return np.asarray((_covariance(x, on) * scale) @ inverse * scale)
