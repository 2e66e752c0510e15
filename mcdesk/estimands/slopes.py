"""The slope of a statistic that was estimated at several values of a number, on common points.

    slope = Σ cⱼ θⱼ, over five neighbouring values        c from the polynomial through them

The errors of the θⱼ are nearly equal, and mostly cancel. So the slope's error comes from the
jackknife: the same replicate is left out at every value, and the slope is found again. To that is
added the error of the polynomial itself, which is the change from four values to five.
"""

import math
from collections.abc import Sequence

import numpy as np

from mcdesk.arrays import Array, norm, quiet
from mcdesk.estimands.estimate import Estimate, student_factor

_STENCIL, _FEWEST = 5, 3  # values
_ROUNDING = 1e-15


@quiet
def jackknifed(
    y: Array, weights: Array | None, replicates: int, levels: Sequence[float] | None
) -> Array:
    """Return rows for the mean, and with `levels` for the sd and each quantile.

    The first column is from all the points, and column r + 1 is from those not in replicate r.
    Point i is in replicate i mod `replicates`.
    """
    labels = np.arange(len(y)) % replicates
    weights = np.ones(len(y)) if weights is None else weights

    def sums(parts: Array) -> Array:
        each = np.bincount(labels, parts, replicates)
        return np.asarray(each.sum() - np.append(0.0, each))

    totals = sums(weights)
    centre = float(np.sum(weights / totals[0] * y))
    scale = float(np.abs(y - centre).max()) or 1.0  # so that no square overflows
    z = (y - centre) / scale
    shifts = sums(weights * z) / totals
    if levels is None:
        return np.array([centre + scale * shifts])
    sds = scale * np.sqrt(np.maximum(sums(weights * z * z) / totals - shifts**2, 0))
    order, quantiles = np.argsort(y), []
    y, labels, weights = y[order], labels[order], weights[order]
    for left_out, total in enumerate(totals, start=-1):
        below = np.cumsum(weights * (labels != left_out))
        ranks = np.searchsorted(below, np.array(levels) * total * (1 - 1e-12))
        quantiles.append(y.take(ranks, mode="clip"))
    return np.vstack([centre + scale * shifts, sds, np.transpose(quantiles)])


@quiet
def slopes(x: Array, estimates: Array, confidence: float) -> list[Estimate]:
    """Return the slope at each of the rising values x, which have a jackknifed row each."""
    if len(x) < _FEWEST:
        return [Estimate()] * len(x)
    factor, found = student_factor(estimates.shape[1] - 2, confidence), []
    for place, at in enumerate(x):
        first = int(np.clip(place - _STENCIL // 2, 0, max(len(x) - _STENCIL, 0)))
        near = first + np.argsort(np.abs(x[first : first + _STENCIL] - at), kind="stable")
        weights, changes = _derivative(x[near] - at), estimates[near] - estimates[place]
        slope = weights @ changes
        change = slope - _derivative(x[near[:-1]] - at) @ changes[:-1]
        # Only that part of the change counts which its own noise does not explain.
        noise = min(2 * _error(change), size := abs(float(change[0])))
        truncation = math.sqrt(size - noise) * math.sqrt(size + noise)
        rounding = _ROUNDING * float(np.abs(weights) @ np.abs(estimates[near, 0]))
        value, error = float(slope[0]), math.hypot(_error(slope), truncation, rounding)
        estimate = Estimate(value, error, value - factor * error, value + factor * error)
        found.append(estimate if math.isfinite(value + error) else Estimate())
    return found


def _derivative(offsets: Array) -> Array:
    """Return the weights that give the slope at 0 of the polynomial through these places."""
    scale = np.abs(offsets).max()
    powers = np.vander(offsets / scale, increasing=True).T
    return np.asarray(np.linalg.solve(powers, np.eye(len(offsets))[1]) / scale)


def _error(jackknife: Array) -> float:
    others = jackknife[1:]
    return norm(others - others.mean()) * math.sqrt(1 - 1 / len(others))
