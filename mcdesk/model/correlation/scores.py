"""Normal scores. The score of a value x is z = Φ⁻¹(F(x)), which is standard normal.

A value of a discrete variable has a whole cell of scores, from Φ⁻¹(P(X < x)) to Φ⁻¹(P(X ≤ x)).
Everything here works from the nearer tail, so that no probability rounds to 1.
"""

from typing import NamedTuple

import numpy as np
import scipy

from mcdesk.arrays import Array, Mask, Real, any_at_point
from mcdesk.distributions.base import Distribution
from mcdesk.distributions.far_tails import log_tail
from mcdesk.model.points import inside

_ROUNDED = 8.5  # the score of a tail whose probability has rounded to 0
_NARROWEST = 1e-5  # a narrower cell is taken as a point, as its mass would be lost in rounding


class Cell(NamedTuple):
    """An interval of a standard normal variable. It is a point if its ends are equal."""

    low: Array
    high: Array

    @property
    def is_point(self) -> Mask:
        return ~(self.high - self.low > _NARROWEST)

    @property
    def point(self) -> Array:
        """The middle of a cell that is a point. It is finite, even outside the support."""
        return np.nan_to_num((self.low + self.high) / 2, posinf=_ROUNDED, neginf=-_ROUNDED)

    @property
    def log_mass(self) -> Array:
        _, log_outer, log_inner = self._tails()
        return np.asarray(log_inner + np.log(-np.expm1(log_outer - log_inner)))

    def level_of(self, z: Array) -> Array:
        """Return the proportion of the cell's probability that lies below z."""
        level = np.exp(Cell(self.low, np.clip(z, *self)).log_mass - self.log_mass)
        return inside(np.nan_to_num(level, nan=0.5))

    def at_level(self, level: Real) -> Array:
        """Return the z below which that proportion lies: the inverse of `level_of`."""
        sign, log_outer, log_inner = self._tails()
        inner, outer = (np.where(sign == side, level, 1 - level) for side in (1, -1))
        log = np.logaddexp(log_outer + np.log(outer), log_inner + np.log(inner))
        return np.asarray(sign * scipy.special.ndtri_exp(log))

    def _tails(self) -> tuple[Array, Array, Array]:
        """Return 1 if the lower tail is the nearer, else -1; and its log at each end."""
        is_upper = self.low > -self.high
        outer = np.where(is_upper, -self.high, self.low)
        inner = np.where(is_upper, -self.low, self.high)
        sign = np.where(is_upper, -1.0, 1.0)
        return sign, scipy.special.log_ndtr(outer), scipy.special.log_ndtr(inner)


def cell_of(distribution: Distribution, x: Array) -> Cell:
    """Return the scores of the values x."""
    if not distribution.discrete:
        z = _score(distribution.log_cdf(x), distribution.log_sf(x))
        if (lost := any_at_point(np.isinf(z), x.shape[-1])).any():  # a tail has underflowed
            tails = (log_tail(distribution, x[..., lost], upper) for upper in (False, True))
            z[..., lost] = _score(*tails)
        return Cell(z, z)
    up_to, above, mass = distribution.cdf(x), distribution.sf(x), distribution.mass_at(x)
    below = np.where(x > distribution.support[0], np.maximum(up_to - mass, 0), 0.0)
    return Cell(_score(np.log(below), np.log(above + mass)), _score(np.log(up_to), np.log(above)))


def _score(log_below: Array, log_above: Array) -> Array:
    z = scipy.special.ndtri_exp(np.minimum(log_below, log_above))
    return np.asarray(np.where(log_below < log_above, z, -z))


def score_of(distribution: Distribution, x: Real) -> Real:
    """Return a normal score whose quantile is x."""
    cell = cell_of(distribution, x)
    return cell.at_level(0.5) if distribution.discrete else cell.low
