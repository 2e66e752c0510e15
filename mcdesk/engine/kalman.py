"""Kalman's filter and smoother: the exact answer for a model that is linear and normal.

Every state is then a mean plus a matrix A times independent standard normal numbers ξ. The model's
own step, at the mean and at one point along each of those numbers, gives the next mean and matrix.
The data are normal too, with a matrix B, and conditioning on them is a projection:

    mean ← mean + A·Bᵀ(B·Bᵀ)⁻¹·(y - its mean)        A ← A·(I - Bᵀ(B·Bᵀ)⁻¹B)

This square-root form needs no inverse of a state's covariance, so a state may be a formula. See
Kalman (1960), and Rauch, Tung and Striebel (1965).
"""

import math
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from mcdesk.arrays import Array, quiet
from mcdesk.distributions.base import Distribution
from mcdesk.errors import allow_interruption
from mcdesk.estimands.states import Band, StateView
from mcdesk.formula.recurrence import Lag
from mcdesk.model.model import Model
from mcdesk.model.states.linear import is_linear_normal
from mcdesk.model.states.lines import Line
from mcdesk.model.states.space import StateSpace
from mcdesk.model.states.stepper import Stepper, Values

_MOST_NUMBERS = 2**25  # in the matrices of all steps


class Kalman(NamedTuple):
    """The exact distribution of each state, and the log-likelihood."""

    bands: Mapping[str, Mapping[str, Band]]  # by label, and then by kind
    log_likelihood: float


class _Step(NamedTuple):
    """One step of the filter. Given its data, ξ is `shift + projection @ ξ'`, for a new ξ'."""

    mean: Array  # of the user's states, before the data
    matrix: Array
    shift: Array
    projection: Array
    onward: Array  # the next step's first numbers are its transpose times ξ'
    log_likelihood: float


@lru_cache(maxsize=4)
@quiet
def kalman_of(model: Model, confidence: float = 0.95) -> Kalman | None:
    """Return the exact answer; None unless the model is linear and normal, and small enough."""
    if model.hides_exact or not ((space := model.states) and is_linear_normal(model)):
        return None
    if len(space.rows) * (forward := _Filter(space)).size ** 2 > _MOST_NUMBERS:
        return None
    steps, z = list(forward.steps()), -scipy.special.ndtri((1 - confidence) / 2)
    identity = np.eye(len(steps[0].shift))
    found = {"predicted": [(0 * each.shift, identity) for each in steps]}
    if space.observations:
        found["filtered"] = [(each.shift, each.projection) for each in steps]
        found["smoothed"] = list(_smoothed(steps))[::-1]

    def figures(step: _Step, mean: Array, covariance: Array) -> list[Array]:
        allow_interruption()
        centre = step.mean + step.matrix @ mean
        sd = np.sqrt(np.maximum((step.matrix @ covariance * step.matrix).sum(axis=1), 0))
        return [centre, 0 * sd, sd, centre - z * sd, centre + z * sd]

    arrays = {
        kind: np.stack(
            [figures(s, *xi) for s, xi in zip(steps, own, strict=True)][space.starts :], 1
        )
        for kind, own in found.items()
    }
    bands = StateView.of(space.labels, arrays).bands
    return Kalman(bands, math.fsum(each.log_likelihood for each in steps))


def _smoothed(steps: list[_Step]) -> Iterator[tuple[Array, Array]]:
    """Yield the mean and covariance of each step's ξ given all the data, from the last back."""
    identity = np.eye(len(steps[0].shift))
    mean, covariance = np.zeros(len(identity)), identity
    for step in reversed(steps):
        allow_interruption()
        own = slice(step.onward.shape[1])
        mean = step.shift + step.projection @ step.onward @ mean[own]
        later = identity + step.onward @ (covariance - identity)[own, own] @ step.onward.T
        yield mean, (covariance := step.projection @ later @ step.projection)


class _Filter:
    """The forward pass. Point 0 is at ξ = 0, and each other point has one number at 1."""

    def __init__(self, space: StateSpace) -> None:
        self._space, self._kept = space, space.size_of([lag.state for lag in space.memory])
        noises = {(line.name, line.shape) for line in (*space.random_lines, *space.observations)}
        self.size = self._kept + sum(math.prod(shape) for _, shape in noises)
        self._stepper, self._used = Stepper(space, {}, 1 + self.size), 0

    def _drawn(self, line: Line, made: Distribution) -> Array:
        z = np.eye(math.prod(line.shape), 1 + self.size, 1 + self._used)
        self._used += len(z)
        return np.asarray(made.from_normal(z if line.shape else z[0]))

    def _normal(self, parts: list[Array]) -> tuple[Array, Array]:
        """Return the mean and the matrix of some values at the points."""
        points = np.vstack([np.zeros((0, 1 + self.size)), *parts])
        return points[:, 0], points[:, 1:] - points[:, :1]

    def steps(self) -> Iterator[_Step]:
        space, stepper, values = self._space, self._stepper, Values()
        for row in space.rows:
            self._used = self._kept
            values = stepper.advance(stepper.begin(values, row), row, self._drawn)
            shift, projection, log = self._conditioned(values, row)
            shown = [values[Lag(name, 0).name] for name in space.names if row >= space.starts]
            kept = {lag.name: values[lag.name] for lag in space.memory if lag.name in values}
            mean, matrix = self._normal(list(kept.values()))
            onward, root = np.linalg.qr((matrix @ projection).T)
            yield _Step(*self._normal(shown), shift, projection, onward, log)
            points = np.tile((mean + matrix @ shift)[:, None], 1 + self.size)
            points[:, 1 : 1 + len(root)] += root.T
            rows = iter(points)
            values = {
                name: np.reshape([next(rows) for _ in np.atleast_2d(x)], x.shape)
                for name, x in kept.items()
            }

    def _conditioned(self, values: Values, row: int) -> tuple[Array, Array, float]:
        """Return the shift and the projection that a step's data give, and their log density."""
        lines = self._space.observed_at(row)
        made = (self._stepper.distribution(line, values, row) for line in lines)
        mean, matrix = self._normal(
            [self._drawn(a, b) for a, b in zip(lines, made, strict=True) if b]
        )
        gap = np.concatenate([[], *(values[line.observed].ravel() for line in lines)]) - mean
        basis, root = np.linalg.qr(matrix[~np.isnan(gap)].T)
        scores = np.linalg.solve(root.T, gap[~np.isnan(gap)])
        log = -scores @ scores / 2 - np.log(np.abs(np.diag(root)) * math.sqrt(2 * math.pi)).sum()
        return basis @ scores, np.eye(self.size) - basis @ basis.T, float(log)
