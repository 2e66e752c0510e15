"""The mean and standard deviation of any distribution, by a formula or else by quadrature."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
import scipy

from mcdesk.arrays import Array, norm, quiet
from mcdesk.distributions.base import Distribution
from mcdesk.errors import allow_interruption

_FURTHEST_SCORE = 30  # a tail probability of 5e-198
_TOLERANCE, _MOST_ROUNDS, _MOST_NUMBERS = 1e-9, 30, 2**18


def mean_and_sd(
    distribution: Distribution, component: int = 0
) -> tuple[float | None, float | None]:
    """Return the mean and the sd. Each is None if it is infinite or undefined.

    The parameters must not vary from point to point. A vector's `component` counts from 0.
    """
    mean, sd = (float(each[component if len(each) > 1 else 0]) for each in _of(distribution))
    return mean if math.isfinite(mean) else None, sd if math.isfinite(sd) else None


@lru_cache(maxsize=64)
@quiet
def _of(distribution: Distribution) -> tuple[Array, Array]:
    """Return the mean and sd of each component, or of all if they are alike."""
    try:
        mean, variance = distribution.exact_moments
    except OverflowError:
        mean = variance = np.nan
    is_in_range = np.isfinite(variance) & (variance > 1e-290)
    if not (distribution.joint or np.all(is_in_range)):
        found_mean, sd = _integrated(distribution)
        return np.where(np.isfinite(np.ravel(mean)), np.ravel(mean), found_mean), sd
    return np.ravel(mean), np.sqrt(np.ravel(variance))


def _integrated(distribution: Distribution) -> tuple[Array, Array]:
    """Return E[X] = ∫ F⁻¹(Φ(z)) φ(z) dz, and the sd likewise.

    Beyond the last z, each tail is taken as a power law. Its k-th moment there is α/(α - k) times
    that of its first value, where α is the tail index.
    """

    def at(z: Array) -> Array:
        return np.atleast_2d(distribution.from_normal(z))

    centre = at(np.zeros(1))
    ends = np.array(
        [_furthest_score(at(sign * np.arange(7.0, _FURTHEST_SCORE))) for sign in (-1, 1)]
    )
    ends[0] *= -1
    x, weights = _simpson(lambda z: at(z) - centre, ends, _MOST_NUMBERS // len(centre))
    x = np.hstack([x, at(ends) - centre])
    index = _tail_index(distribution)

    def weights_for(power: int) -> Array:
        tails = np.where(index > power + 1e-6, 1 / (1 - power / index), np.nan)
        tails = np.broadcast_to(tails * scipy.special.ndtr(-np.abs(ends)), (len(x), 2))
        return np.hstack([np.broadcast_to(weights, (len(x), len(weights))), tails])

    offset = np.sum(weights_for(1) * x, axis=1, keepdims=True)
    sd = np.array([norm(row) for row in np.sqrt(weights_for(2)) * (x - offset)])
    return np.ravel(centre + offset), sd


def _furthest_score(quantiles: Array) -> float:
    """Return how far from 0 a normal score may go, given the quantiles at 7, 8, and so on.

    A tabulated distribution ends early, and a very heavy tail overflows.
    """
    steps = np.diff(quantiles)
    moving = np.flatnonzero(np.isfinite(steps).all(axis=0) & (steps != 0).any(axis=0))
    return 6.0 + max(moving[-1] if len(moving) else 0, 1)


def _tail_index(distribution: Distribution) -> Array:
    """Return the α of P(|X| > x) ~ x^-α for the lower and the upper tail; inf if they are light."""
    if distribution.discrete:
        return np.full((1, 2), np.inf)
    quartiles = np.atleast_2d(distribution.quantile(np.array([0.25, 0.75])))
    far = np.abs(quartiles).sum(axis=1, keepdims=True) * np.array([-1e60, 1e60])
    fall = distribution.log_density(far) - distribution.log_density(far * 1e40)
    return np.where(np.isnan(fall), np.inf, fall / np.log(1e40) - 1)


def _simpson(function: Callable[[Array], Array], ends: Array, most: int) -> tuple[Array, Array]:
    """Return a function's values at normal scores between two ends, and their weights.

    This is the adaptive Simpson rule, with about `most` cells at most. It closes in on each jump,
    as a discrete distribution or a gap has. The values have a row for each component.
    """
    fine, coarse = np.array([1, 4, 2, 4, 1]) / 12, np.array([1, 0, 4, 0, 1]) / 6
    starts, width = np.linspace(ends[0], ends[1], 256, endpoint=False, retstep=True)
    values, weights, size = [], [], None
    for rounds_left in reversed(range(_MOST_ROUNDS)):
        allow_interruption()
        z = starts[:, None] + width * np.linspace(0, 1, 5)
        x = function(z.ravel()).reshape(-1, *z.shape)
        masses = width * np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
        if size is None:
            size = np.sum(np.abs(x) * masses * fine, axis=(1, 2), keepdims=True)
        errors = np.abs((x / size * (1 + np.abs(x) / size) * masses) @ (fine - coarse))
        split = (errors > _TOLERANCE).any(axis=0) & (rounds_left > 0) & (len(starts) < most // 16)
        values.append(x[:, ~split].reshape(len(x), -1))
        weights.append((masses * (fine + (fine - coarse) / 15))[~split].ravel())
        if not split.any():
            break
        width /= 2
        starts = np.concatenate([starts[split], starts[split] + width])
    return np.hstack(values), np.concatenate(weights)
