"""How far the terms reach in each tail, by a fixed probe.

Evenly spread points leave little error but that of their outermost cell. If the terms are unbounded
there, most runs meet only the smaller ones, and their spread then understates it.
"""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mcdesk.arrays import Array, quiet
from mcdesk.errors import ProblemError
from mcdesk.methods.core.batch import Integral
from mcdesk.methods.core.cube import CubePoints
from mcdesk.methods.core.outskirts import LUCKY, rings
from mcdesk.methods.core.warp import Warp, drawn
from mcdesk.summaries.groups import norm

_CHANCES = 2 ** -np.arange(1, 45, 0.25)
_RAREST = 0.1  # the expected number of points at which a term no longer counts as larger
_NEAR, _NEARER, _STEEPEST = 2.0**-20, 2.0**-30, 100  # distances to a face; spreads of the terms


@dataclass(frozen=True)
class Reach:
    quantiles: tuple[tuple[float, ...], ...] = ()  # on each side, what is passed by each chance

    def error(self, probability: float, points: float) -> float:
        """The standard error that the outermost cells alone would give."""
        inside = (probability >= _CHANCES) & (probability * _RAREST / points <= _CHANCES)
        if not (self.quantiles and inside.any()):
            return 0.0
        shares, sides = (
            _CHANCES[inside] / _CHANCES[inside].sum(),
            np.array(self.quantiles)[:, inside],
        )
        sides = sides / 2 - sides[:, :1] / 2
        deviations = (sides - (sides @ shares)[:, None]) * np.sqrt(shares)
        return norm(deviations.ravel()) * (2 * probability / math.sqrt(points))


@lru_cache(maxsize=16)
@quiet
def reach_of(integral: Integral, from_proposal: bool, warp: Warp | None) -> Reach:
    terms, log_shares = [], []
    for points, log_share in rings(integral):
        with suppress(ProblemError):  # so far out, a sound integrand may overflow
            terms.append(integral.evaluate(drawn(integral, points, from_proposal, warp)).terms)
            log_shares.append(log_share)
    if not terms:
        return Reach()
    values, shares = np.concatenate(terms), np.exp(np.concatenate(log_shares))
    return Reach(tuple(_passed(side, shares) for side in (values, -values)))


@lru_cache(maxsize=16)
@quiet
def ends_gently(integral: Integral, from_proposal: bool, warp: Warp | None) -> bool:
    """Whether the terms are smooth, and meet every face of the cube with a finite slope."""
    d = integral.dimension
    if not integral.smooth or d > 64:
        return False
    index = np.arange(128)
    u = np.random.default_rng(0).random((d + 1, len(index)))

    def terms_at(distance: float) -> Array:
        moved = u.copy()
        moved[index // 2 % d, index] = np.where(index % 2, 1 - distance, distance)
        return integral.evaluate(drawn(integral, CubePoints(moved), from_proposal, warp)).terms

    try:
        near, nearer, inside = terms_at(_NEAR), terms_at(_NEARER), terms_at(0.4)
    except ProblemError:
        return False
    return bool(np.abs(near - nearer).max() <= _STEEPEST * _NEAR * np.ptp([near, inside]))


def _passed(values: Array, shares: Array) -> tuple[float, ...]:
    falling = np.argsort(-values)[min(LUCKY, len(values) - 1) :]
    places = np.searchsorted(np.cumsum(shares[falling]), _CHANCES)
    return tuple(values[falling].take(places, mode="clip").tolist())
