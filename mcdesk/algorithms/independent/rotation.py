"""Rotation: turn the normal coordinates so that f changes most along the first, then the second.

    estimate = (1/N) Σ f(Q·zᵢ),  where Q's first columns are the leading eigenvectors of E[∇f ∇fᵀ]

Those span the active subspace (Constantine, 2015). Q·z is standard normal as z is, so there is no
weight, and the standard error is the design's own. Independent points gain nothing. Sobol points
and strata do, as they are at their best in the leading coordinates.
"""

from dataclasses import dataclass

import numpy as np

from mcdesk.algorithms.algorithm import Adaptation, Pilot
from mcdesk.algorithms.independent.adaptation import run_round, served
from mcdesk.algorithms.method import Adapted, Method, Setup, Stage
from mcdesk.algorithms.seeds import Seeds
from mcdesk.arrays import Array, matmul, quiet
from mcdesk.model.points import NormalPoints, Points
from mcdesk.model.proposal import NORMAL, CubeTransform, Transformed

_MOST_DIRECTIONS, _MOST_GRADIENTS = 12, 128
_STEP = 1e-4


@dataclass(frozen=True, eq=False)
class Rotation(CubeTransform):
    """The orthogonal matrix Q = I + left @ right, which is cheap in any dimension."""

    left: Array  # (dimension, directions)
    right: Array
    leading_share: float  # of the gradients' mean square, along the first direction
    reweights, through_normal = False, True

    @staticmethod
    def towards(directions: Array, leading_share: float) -> "Rotation":
        """Return the Q that takes the first axes onto the columns, by Householder reflections."""
        left, right = np.zeros(directions.shape), np.zeros(directions.shape[::-1])
        for axis, direction in enumerate(directions.T):
            normal = direction + direction @ left @ right
            normal[axis] += np.copysign(1, normal[axis])
            normal /= np.linalg.norm(normal)
            left[:, axis], right[axis] = -2 * (normal + left @ (right @ normal)), normal
        return Rotation(left, right, leading_share)

    @property
    def cost(self) -> int:
        return self.left.size // 4

    def apply(self, points: Points) -> Transformed:
        z = points.draw(NORMAL, 0, (len(self.left),))
        if len(z) <= 2 * _MOST_DIRECTIONS:
            return Transformed(NormalPoints(matmul(np.eye(len(z)) + self.left @ self.right, z)))
        turned = matmul(self.left, matmul(self.right, z))
        turned += z
        return Transformed(NormalPoints(turned))

    def details(self) -> dict[str, object]:
        return {"leading_share": self.leading_share}


def fit(setup: Setup, pilot: Pilot, seeds: Seeds, budget: int) -> Adaptation[Rotation | None]:
    """Fit Q to finite differences of f, or of an event's limit state; None if all are 0."""
    d = setup.model.dimension
    are_flat = [m.event_value is not None and not m.is_posterior for m, _ in served(setup.model)]
    count = min(min(budget, setup.largest_round) // (d + 1), _MOST_GRADIENTS)
    if d == 1 or not count:
        return None
    centres = seeds.in_round(0).shared().standard_normal((d, count, 1))
    z = centres + _STEP * np.eye(d, d + 1, 1)[:, None]
    points = Transformed(NormalPoints(z.reshape(d, -1)))
    sample = yield from run_round(pilot, points, limit_states=any(are_flat))
    parts = zip(are_flat, sample.means, sample.states, strict=False)
    values = [states.max(axis=0) if is_flat else mean.terms for is_flat, mean, states in parts]
    return _active_subspace(np.hstack([_gradients(each.reshape(count, d + 1)) for each in values]))


@quiet
def _gradients(values: Array) -> Array:
    """Return a gradient for each row of f at a point and a step along each axis; at most 1."""
    gradients = np.nan_to_num(values[:, 1:] / 2 - values[:, :1] / 2, posinf=0, neginf=0).T
    return np.asarray(gradients / (np.abs(gradients).max() or 1))


def _active_subspace(gradients: Array) -> Rotation | None:
    """Return Q from the gradients' SVD."""
    if not gradients.any():
        return None
    directions, sizes, _ = np.linalg.svd(gradients, full_matrices=False)
    share = float(sizes[0] ** 2 / np.square(sizes).sum())
    return Rotation.towards(directions[:, :_MOST_DIRECTIONS], share)


def adapt(setup: Setup, pilot: Pilot, seeds: Seeds) -> Adaptation[Adapted]:
    transform = yield from fit(setup, pilot, seeds, setup.allowance(1 / 16, 1 / 10))
    return Adapted(transform, details={"leading_share": None})


METHOD = Method(
    name="rotation",
    title="Rotation",
    explanation=(
        "Rotates the coordinates so that f changes most along the first. With Sobol points or "
        "strata, it helps if f depends mostly on a sum of many normal variables."
    ),
    stages=(Stage.DRAW,),
    adapt=adapt,
    transforms=True,
)
