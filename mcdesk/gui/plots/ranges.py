"""What an axis should span, and other arithmetic that the plots share."""

from typing import NamedTuple

import numpy as np

from mcdesk.arrays import Array, Real


class Range(NamedTuple):
    title: str
    low: float
    high: float
    log: bool = False


def extent(*values: Real) -> tuple[float, float]:
    """The least and greatest of the finite values."""
    flat = np.concatenate([np.ravel(np.asarray(part, dtype=float)) for part in values])
    flat = flat[np.isfinite(flat)]
    return (float(flat.min()), float(flat.max())) if len(flat) else (0.0, 1.0)


def extent_without_poles(values: Array) -> tuple[float, float]:
    """The range of the values, less a pole that would flatten all the rest."""
    values = np.sort(values[np.isfinite(values)])
    low, high = extent(values)
    trimmed = len(values) // 60
    inner_low, inner_high = extent(values[trimmed : -trimmed or None])
    reach = inner_high - inner_low if trimmed and inner_high > inner_low else np.inf
    return max(low, inner_low - reach), min(high, inner_high + reach)


def segments(starts: Real, ends: Real) -> Array:
    """One coordinate of many separate lines."""
    starts, ends = np.broadcast_arrays(starts, ends)
    return np.stack([starts, ends, np.full(starts.shape, np.nan)], axis=-1).ravel()
