"""Rotation: turn the normal coordinates so that f changes most along the first, then the second.

Standard normal points stay standard normal, so there is no weight. Sobol points and strata are at
their best in the leading coordinates. The directions are the principal axes of f's gradients, its
active subspace (Constantine, 2015).
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mcdesk.arrays import Array, quiet, transformed
from mcdesk.methods.core.batch import Points
from mcdesk.methods.core.cube import NormalPoints
from mcdesk.methods.core.facts import Details, Fact, share
from mcdesk.methods.core.method import Method, Setup, Stage
from mcdesk.methods.core.seeds import Seeds
from mcdesk.methods.core.study import Learnt, Round, Study
from mcdesk.methods.core.warp import NORMAL, Warp, Warped

_MOST_DIRECTIONS, _MOST_GRADIENTS = 12, 128
_STEP = 1e-4


@dataclass(frozen=True, eq=False)
class Rotation(Warp):
    """The matrix 1 + left @ right, which is cheap in any dimension."""

    left: Array  # (dimension, directions)
    right: Array
    leading_share: float  # of the gradients' mean square, along the first direction
    weighs, through_normal = False, True

    @staticmethod
    def towards(directions: Array, leading_share: float) -> "Rotation":
        """By one reflection for each column, which takes the next axis onto it."""
        left, right = np.zeros(directions.shape), np.zeros(directions.shape[::-1])
        for axis, direction in enumerate(directions.T):
            mirror = direction + direction @ left @ right
            mirror[axis] += np.copysign(1, mirror[axis])
            mirror /= np.linalg.norm(mirror)
            left[:, axis], right[axis] = -2 * (mirror + left @ (right @ mirror)), mirror
        return Rotation(left, right, leading_share)

    @property
    def cost(self) -> int:
        return self.left.size // 4

    def apply(self, points: Points) -> Warped:
        z = points.draw(NORMAL, 0, (len(self.left),))
        if len(z) <= 2 * _MOST_DIRECTIONS:
            return Warped(NormalPoints(transformed(np.eye(len(z)) + self.left @ self.right, z)))
        turned = transformed(self.left, transformed(self.right, z))
        turned += z
        return Warped(NormalPoints(turned))

    def details(self) -> dict[str, object]:
        return {"leading_share": self.leading_share}


def learn(setup: Setup, seeds: Seeds, budget: int) -> Study[Rotation | None]:
    """By differences. An event is flat, so its margin stands in. None if nothing is found."""
    d, is_event = setup.integral.dimension, setup.integral.event_value is not None
    count = min(min(budget, setup.largest_round) // (d + 1), _MOST_GRADIENTS)
    if d == 1 or not count:
        return None
    centres = seeds.in_round(0).shared().standard_normal((d, count, 1))
    z = centres + _STEP * np.eye(d, d + 1, 1)[:, None]
    seen = yield Round(Warped(NormalPoints(z.reshape(d, -1))), margins=is_event)
    is_led = is_event and not setup.integral.weighted
    return _fitted((seen.margins.max(axis=0) if is_led else seen.terms).reshape(count, d + 1))


@quiet
def _fitted(values: Array) -> Rotation | None:
    gradients = np.nan_to_num(values[:, 1:] / 2 - values[:, :1] / 2, posinf=0, neginf=0).T
    if not gradients.any():
        return None
    directions, sizes, _ = np.linalg.svd(gradients / np.abs(gradients).max(), full_matrices=False)
    share = float(sizes[0] ** 2 / np.square(sizes).sum())
    return Rotation.towards(directions[:, :_MOST_DIRECTIONS], share)


def study(setup: Setup, seeds: Seeds) -> Study[Learnt]:
    warp = yield from learn(setup, seeds, setup.allowance(1 / 16, 1 / 10))
    return Learnt(warp, details={"leading_share": None})


def _facts(details: Details) -> Iterator[Fact]:
    leading = details["leading_share"]
    text = (
        "none"
        if leading is None
        else f"{share(min(leading, 0.999))} of the change is along the first axis"
    )
    yield Fact("rotation", text, "The share of the mean square of the integrand's gradient.")


METHOD = Method(
    name="rotation",
    title="Rotation",
    explanation="Turns the coordinates so that f changes most along the first. With Sobol points "
    "or strata, it helps where f follows a sum of many normal variables.",
    stages=(Stage.DRAW,),
    study=study,
    warps=True,
    facts={"leading_share": _facts},
)
