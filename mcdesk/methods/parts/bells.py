"""Mixtures of normal distributions, as proposals for the standard normal coordinates."""

from dataclasses import dataclass, replace

import numpy as np

from mcdesk.arrays import Array, quiet, transformed
from mcdesk.methods.core.batch import Points
from mcdesk.methods.core.cube import NormalPoints
from mcdesk.methods.core.warp import NORMAL, UNIFORM, Warp, Warped


@dataclass(frozen=True, eq=False)
class Bell:
    """A normal distribution whose sd is `rest` in all directions but a few."""

    mean: Array  # (dimension, 1)
    axes: Array  # orthonormal rows
    sds: Array  # along those: (axes, 1)
    rest: float = 1.0

    @staticmethod
    def round(mean: Array, sd: float) -> "Bell":
        return Bell(mean, np.zeros((0, len(mean))), np.zeros((0, 1)), sd)

    @property
    def marginal_sds(self) -> Array:
        variances = self.rest**2 + np.square(self.axes.T) @ (self.sds**2 - self.rest**2)
        return np.asarray(np.sqrt(np.maximum(variances, 0)))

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
        squares = _squared_lengths(gaps) / self.rest**2
        if len(self.axes):
            along = np.square(transformed(self.axes, gaps))
            squares += np.sum(along * (self.sds**-2 - self.rest**-2), axis=0)
        log_volume = np.log(self.sds / self.rest).sum() + len(z) * np.log(self.rest)
        return np.asarray(-squares / 2 - log_volume)


@dataclass(frozen=True, eq=False)
class Mixture(Warp):
    bells: tuple[Bell, ...]
    shares: Array
    # A wide bell's stray points are held within these, as a sound formula may be undefined beyond.
    limits: tuple[Array, Array]
    parts: int  # the bells that were fitted; the others only add tails
    rounds: int
    is_unfinished: bool = False  # whether a rare case was still being approached
    spare = through_normal = True

    @property
    def cost(self) -> int:
        return sum(15 + 2 * bell.mean.size + bell.axes.size // 4 for bell in self.bells)

    @quiet
    def apply(self, points: Points) -> Warped:
        d = len(self.bells[0].mean)
        y = points.draw(NORMAL, 0, (d,))
        chosen = np.searchsorted(np.cumsum(self.shares[:-1]), points.draw(UNIFORM, d, ()))
        z = np.empty_like(y)
        for index, bell in enumerate(self.bells):
            own = np.flatnonzero(chosen == index)
            z[:, own] = bell.place(y.take(own, axis=1))
        log_weight = self.log_weight_at(z)
        return Warped(NormalPoints(np.clip(z, *self.limits, out=z)), log_weight)

    def log_weight_at(self, z: Array) -> Array:
        return -_squared_lengths(z) / 2 - self._log_density(z)

    def _log_density(self, z: Array) -> Array:
        logs = np.array([bell.log_density(z) for bell in self.bells])
        logs += np.log(self.shares)[:, None]
        logs -= (top := logs.max(axis=0))
        np.maximum(logs, -50, out=logs)  # exp is slow to underflow
        return np.asarray(top + np.log(np.exp(logs, out=logs).sum(axis=0)))

    def details(self) -> dict[str, object]:
        return {
            "mixture_rounds": self.rounds,
            "mixture_parts": self.parts,
            "mixture_finished": not self.is_unfinished,
        }


def _squared_lengths(z: Array) -> Array:
    return np.asarray(np.einsum("in,in->n", z, z))
