"""A small run of one pipeline, and the error that it promises for the whole budget."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mcdesk.arrays import Array, Mask, quiet
from mcdesk.methods.core.cube import NormalPoints
from mcdesk.methods.core.study import Seen, effective_size, shares_of
from mcdesk.methods.core.warp import Warp, Warped

COPIES = 8
_RUN_COPIES = 16
_FEWEST, _UNDERSTATED = 20, 8  # effective points; how far fewer may understate their variance
_ROUNDING = 1e-15


@dataclass(frozen=True)
class Trial:
    """Errors are over the mean size of the terms, so that one that has missed a peak looks bad."""

    methods: str
    warp: Warp | None
    variance: float  # of the estimate that the whole run would give
    cost: float  # of a point
    evenness: float  # the effective share of the points, by the sizes of their terms

    def time_for_error(self, unseen: float = 0.0) -> float:
        """The inverse of its efficiency. `unseen` is variance that its own points have missed."""
        return (self.variance + unseen + _ROUNDING**2) * self.cost


class RareCases(NamedTuple):
    """Points of a mixture's trial that lie where other trials have hardly been."""

    z: Array
    logs: Array  # of what each adds to the mean square of terms that are drawn from the target

    @staticmethod
    @quiet
    def of(seen: Seen, warped: Warped, inside: Mask) -> "RareCases | None":
        if (terms := relative_terms(seen)) is None or not isinstance(warped.points, NormalPoints):
            return None
        logs = 2 * np.log(np.abs(terms)) - warped.log_weight - np.log(len(terms))
        return RareCases(warped.points.z[:, inside], logs[inside])

    def mean_square(self, warp: Warp | None) -> float:
        logs = self.logs + (warp.log_weight_at(self.z) if warp else 0)
        return float(np.exp(np.minimum(logs, 600)).sum())


def evenness(seen: Seen) -> float:
    return effective_size(seen.log_sizes) / len(seen.log_sizes)


def independent_variance(seen: Seen, points: int) -> float:
    """Of the mean of so many independent points."""
    if (terms := relative_terms(seen)) is None:
        return math.inf
    return float(terms.var()) / points * (_UNDERSTATED if _are_few(seen) else 1)


def replicated_variance(seen: Seen, points: int, steeper: float = 0.0) -> float:
    """Of a run of so many evenly spread points, from `COPIES` interleaved replicates.

    From one point to a replicate's n, the variance has fallen as n^-rate. It is taken to go on so,
    or with a rate that is `steeper` by as much.
    """
    if (terms := relative_terms(seen)) is None:
        return math.inf
    rows = terms.reshape(-1, COPIES)
    of_one, of_all, size = float(terms.var()), float(rows.mean(axis=0).var(ddof=1)), len(rows)
    if not of_one:
        return 0.0
    if _are_few(seen):  # they say nothing of a rate, but such points seldom hurt
        return independent_variance(seen, points) / 2
    of_all = min(max(of_all, of_one / size**5), of_one / size)
    rate = min(math.log(of_one / of_all, size), 3) + steeper
    return float(of_all * min(size * _RUN_COPIES / points, 1) ** rate / _RUN_COPIES)


def _are_few(seen: Seen) -> bool:
    return effective_size(seen.log_sizes) < min(_FEWEST, len(seen.terms) / 8)


@quiet
def relative_terms(seen: Seen) -> Array | None:
    """Over their mean size. None if nothing was found."""
    if not np.any(seen.log_sizes > -np.inf):
        return None
    terms = seen.terms if seen.terms.any() else shares_of(seen.log_sizes)
    terms = terms / np.abs(terms).max()
    return np.asarray(terms / np.abs(terms).mean())
