"""Mixtures of normal distributions over the standard normal coordinates, and how to fit them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mcdesk.arrays import Array, quiet, transformed
from mcdesk.methods.batch import Points
from mcdesk.methods.cube import NormalPoints
from mcdesk.methods.warp import NORMAL, UNIFORM, Warp, Warped

_MOST_AXES = 24
_FEWEST = 6  # points on each side of a split
_WIDE, _APART = 2.5, 0.85  # a variance; the share of it that lies between two clumps
_USUAL_REACH, _BELL_REACH = 8.3, 7  # as far as a float below 1 goes; in a bell's own sds


@dataclass(frozen=True, eq=False)
class Bell:
    """A normal distribution whose sd is `rest` in all directions but a few."""

    mean: Array  # (dimension, 1)
    axes: Array  # orthonormal rows
    sds: Array  # along those: (axes, 1)
    rest: float = 1.0

    @staticmethod
    def central(dimension: int, sd: float) -> "Bell":
        return Bell(np.zeros((dimension, 1)), np.zeros((0, dimension)), np.zeros((0, 1)), sd)

    def widened(self, factor: float) -> "Bell":
        """Where it is narrower than the target, by that factor or up to the target's width."""
        return replace(self, sds=np.maximum(self.sds, np.minimum(factor * self.sds, 1)))

    def place(self, y: Array) -> Array:
        """From standard normal points."""
        z = self.rest * y + self.mean
        if len(self.axes):
            z += transformed(self.axes.T, (self.sds - self.rest) * transformed(self.axes, y))
        return z

    def log_density(self, z: Array) -> Array:
        """But for the constant of a standard normal."""
        gaps = z - self.mean
        squares = np.einsum("in,in->n", gaps, gaps) / self.rest**2
        if len(self.axes):
            along = np.square(transformed(self.axes, gaps))
            squares += np.sum(along * (self.sds**-2 - self.rest**-2), axis=0)
        log_volume = np.log(self.sds / self.rest).sum() + len(z) * np.log(self.rest)
        return np.asarray(-squares / 2 - log_volume)


@dataclass(frozen=True, eq=False)
class Mixture(Warp):
    bells: tuple[Bell, ...]
    shares: Array
    regions: int = 0  # that the bells were fitted to
    rounds: int = 0
    spare = through_normal = True

    @property
    def cost(self) -> int:
        return sum(15 + 2 * bell.mean.size + bell.axes.size // 4 for bell in self.bells)

    @cached_property
    def _limits(self) -> tuple[Array, Array]:
        """A wide bell's stray points are held in, as a sound formula may be undefined out there."""
        means = np.hstack([bell.mean for bell in self.bells])
        low, high = means.min(axis=1, keepdims=True), means.max(axis=1, keepdims=True)
        return np.minimum(low - _BELL_REACH, -_USUAL_REACH), np.maximum(
            high + _BELL_REACH, _USUAL_REACH
        )

    @quiet
    def apply(self, points: Points) -> Warped:
        d = len(self.bells[0].mean)
        y = points.draw(NORMAL, 0, (d,))
        chosen = np.searchsorted(np.cumsum(self.shares[:-1]), points.draw(UNIFORM, d, ()))
        z = np.empty_like(y)
        for index, bell in enumerate(self.bells):
            own = np.flatnonzero(chosen == index)
            z[:, own] = bell.place(y.take(own, axis=1))
        logs = np.array([bell.log_density(z) for bell in self.bells])
        logs += np.log(self.shares)[:, None]
        top = logs.max(axis=0)
        logs -= top
        log_q = top + np.log(np.exp(np.maximum(logs, -50, out=logs), out=logs).sum(axis=0))
        log_weight = -np.einsum("in,in->n", z, z) / 2 - log_q
        return Warped(NormalPoints(np.clip(z, *self._limits, out=z)), log_weight)

    def details(self) -> dict[str, object]:
        return {"mixture_rounds": self.rounds, "mixture_parts": self.regions}


def clumps(z: Array, shares: Array, most: int) -> list[tuple[Array, Array]]:
    """The points and their shares, split where one bell would not fit them.

    Within a convex region, normal points vary by at most 1 in any direction. So more than that
    shows that there are several regions. Light points count for more here, or a region that holds
    a small share would be lost.
    """
    if most < 2 or len(shares) < 2 * _FEWEST:
        return [(z, shares)]
    weights = np.sqrt(shares) / np.sqrt(shares).sum()
    variances, axes, noise = _spread(z, weights)
    along = axes[0] @ (z - (z @ weights)[:, None])
    order = np.argsort(along)
    below, pull = (
        np.cumsum(each[order])[_FEWEST - 1 : -_FEWEST] for each in (weights, weights * along)
    )
    between = pull**2 / np.maximum(below * (1 - below), 1e-12)
    is_wide = variances[0] > _WIDE * (_rest(variances, len(z), noise) * (1 + noise)) ** 2
    if not (is_wide or between.max() > _APART * variances[0]):
        return [(z, shares)]
    halves = np.split(order, [int(between.argmax()) + _FEWEST])
    return [clump for half in halves for clump in clumps(z[:, half], shares[half], most // 2)]


def fitted(z: Array, shares: Array) -> Bell:
    """By the points' mean and covariance, as far as those differ from the target's beyond noise."""
    weights = shares / shares.sum()
    variances, axes, noise = _spread(z, weights)
    rest = _rest(variances, len(z), noise)
    low, high = (rest * max(1 - 1.2 * noise, 0)) ** 2, (rest * (1 + 1.2 * noise)) ** 2
    own = np.flatnonzero((variances < 0.8 * low) | (variances > 1.2 * high))[-_MOST_AXES:]
    # So few points cannot show how narrow the region is.
    sds = np.sqrt(np.maximum(variances[own], 1e-24)) / (1 - min(noise, 0.8))
    sds = np.where(variances[own] < low, sds, np.sqrt(variances[own]))
    error = np.sqrt(
        np.minimum(np.square(z - (z @ weights)[:, None]) @ weights, 1) * (weights @ weights)
    )
    return Bell(_denoised(z @ weights, error)[:, None], axes[own], sds[:, None], rest)


def _spread(z: Array, weights: Array) -> tuple[Array, Array, float]:
    """The principal variances from the largest down, their axes, and the noise in their roots.

    That noise is Marchenko and Pastur's: √(dimension / effective points).
    """
    scaled = (z - (z @ weights)[:, None]) * np.sqrt(weights)
    _, sds, axes = np.linalg.svd(scaled.T, full_matrices=False)
    return sds**2, axes, float(np.sqrt(len(z) * (weights @ weights)))


def _rest(variances: Array, dimension: int, noise: float) -> float:
    """The sd in all but the widest direction, if that is surely over 1."""
    variance = float(variances[1:].sum()) / max(dimension - 1, 1)
    return float(np.sqrt(variance)) if variance > 1 + 5 * noise / dimension else 1.0


def _denoised(mean: Array, error: Array) -> Array:
    """Coordinates that do not stand out are shrunk together, by James and Stein's rule."""
    scores = np.square(mean / np.maximum(error, 1e-300))
    faint = scores < 4 + 2 * np.log(len(mean))
    if (count := int(faint.sum())) < 3:
        return mean
    return np.where(faint, max(1 - count / max(scores[faint].sum(), 1e-9), 0) * mean, mean)
