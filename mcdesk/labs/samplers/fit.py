"""Pearson's chi-squared test of whether draws follow a distribution."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from mcdesk.arrays import Array, quiet
from mcdesk.labs.samplers.curve import Curve

FEWEST_DRAWS = 50
_LEAST_EXPECTED = 10  # in a class, for the statistic to have its chi-squared distribution
_TAILS = 0.5 ** np.arange(6, 15)
_LEVELS = np.concatenate([_TAILS, np.arange(1, 32) / 32, 1 - _TAILS])


class Fit(NamedTuple):
    chi_squared: float
    degrees: int  # of freedom
    p_value: float


@dataclass(frozen=True, eq=False)
class Classes:
    """Fixed before any draw is seen. Each includes its upper edge, and none is left out."""

    edges: Array
    probabilities: Array

    @staticmethod
    @quiet
    def of(curve: Curve) -> "Classes":
        edges = np.unique(curve.distribution.quantile(_LEVELS))
        if not curve.discrete:  # beside a pole, rounding a draw can take it across an edge
            below, above = (
                curve.distribution.cdf(np.nextafter(edges, to)) for to in (-1e308, 1e308)
            )
            edges = edges[above - below < 1e-6]
        return Classes(edges, curve.masses(edges) if len(edges) else np.ones(1))

    def fit(self, counts: Array) -> Fit | None:
        """None while there are too few draws."""
        expected = counts.sum() * self.probabilities
        starts = _pooled(expected)
        if counts.sum() < FEWEST_DRAWS or len(starts) < 2:
            return None
        observed, expected = np.add.reduceat(counts, starts), np.add.reduceat(expected, starts)
        chi_squared, degrees = float(np.sum((observed - expected) ** 2 / expected)), len(starts) - 1
        return Fit(chi_squared, degrees, float(scipy.special.chdtrc(degrees, chi_squared)))


def count_between(edges: Array, x: Array) -> Array:
    """Up to the first edge, between each two, and beyond the last."""
    return np.bincount(np.searchsorted(edges, x), minlength=len(edges) + 1).astype(float)


def _pooled(expected: Array) -> list[int]:
    """Where each run of classes starts that expects enough. What is left over joins the last."""
    starts, total = [0], 0.0
    for index, each in enumerate(expected, start=1):
        if (total := total + each) >= _LEAST_EXPECTED:
            starts.append(index)
            total = 0.0
    return starts[:-1]
