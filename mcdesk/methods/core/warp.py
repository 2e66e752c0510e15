"""A change of variables between the design and the problem, with the weight that undoes it."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from mcdesk.arrays import Array, Real, quiet
from mcdesk.distributions.families.normal import Normal
from mcdesk.distributions.families.uniform import Uniform
from mcdesk.methods.core.batch import Batch, Draws, Integral, Points, head
from mcdesk.methods.core.cube import CubePoints, NormalPoints

UNIFORM, NORMAL = Uniform(0.0, 1.0), Normal(0.0, 1.0)
RIM = 2.0**-44  # any nearer to an end of the cube, a variable might round onto its limit


class Warped(NamedTuple):
    """A point's weight is factor * exp(log_weight), as in `Draws`."""

    points: CubePoints | NormalPoints
    log_weight: Real = 0.0
    factor: Real = 1.0

    def part(self, start: int, stop: int) -> "Warped":
        weight = (head(each, stop, start) for each in (self.log_weight, self.factor))
        return Warped(self.points.part(start, stop), *weight)

    def draws(self, integral: Integral) -> Draws:
        return integral.draw(self.points).times(self.log_weight, self.factor)

    def batch(self, integral: Integral) -> Batch:
        return integral.evaluate(self.draws(integral))


class Warp(ABC):
    """It never changes once a run's points count, so it cannot bias them."""

    weighs = True  # whether it changes the distribution of the points
    through_normal = False  # whether it works on standard normal coordinates
    spare = False  # whether each point needs one more coordinate
    is_unfinished = False  # whether its study ran out of points while it was still moving
    periodic = False  # whether the terms fade to 0 at the cube's faces

    @property
    @abstractmethod
    def cost(self) -> int:
        """Roughly the nanoseconds that one point takes."""

    @abstractmethod
    def apply(self, points: Points) -> Warped: ...

    def log_weight_at(self, z: Array) -> Array:
        """Roughly, of points that land at these standard normal coordinates; 0 if it is mild."""
        return np.zeros(z.shape[1])

    def edges_by_round(self, coordinate: int) -> list[Array]:
        """Of the equally likely bins that it has learnt for a coordinate, if it has such."""
        return []

    def details(self) -> dict[str, object]:
        return {}


class AxisWarp(Warp):
    """Each coordinate goes through a rising function of its own, from 0 to 1."""

    @property
    @abstractmethod
    def dimension(self) -> int: ...

    @abstractmethod
    def bend(self, u: Array) -> tuple[Array, Array]:
        """The functions' values and slopes. All have shape (dimension, count)."""

    @quiet
    def apply(self, points: Points) -> Warped:
        x, slopes = self.bend(points.draw(UNIFORM, 0, (self.dimension,)))
        moved = CubePoints(np.clip(x, RIM, 1 - RIM, out=x))
        jacobian = slopes.prod(axis=0) if self.dimension > 1 else slopes[0]
        if jacobian.min() > 1e-100 and jacobian.max() < 1e100:
            return Warped(moved, factor=jacobian)
        return Warped(moved, log_weight=np.log(slopes).sum(axis=0))


def drawn(integral: Integral, points: Points, from_proposal: bool, warp: Warp | None) -> Draws:
    return warp.apply(points).draws(integral) if warp else integral.draw(points, from_proposal)
