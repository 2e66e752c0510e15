"""Smoothing: substitute u = 10t³ - 15t⁴ + 6t⁵ in every coordinate (Korobov, 1963).

The terms then fade to 0 at the cube's faces, with their slopes, so that they are smooth even when
the cube is wrapped round. That is what a lattice needs. It also tames a pole at a limit.
"""

from dataclasses import dataclass

from mcdesk.arrays import Array
from mcdesk.errors import ProblemError
from mcdesk.methods.core.method import Method, Setup, Stage
from mcdesk.methods.core.pipeline import Pipeline
from mcdesk.methods.core.warp import AxisWarp

MOST_DIMENSIONS = 12  # each one multiplies the mean square of the terms by about 10/7


@dataclass(frozen=True)
class Smoothing(AxisWarp):
    coordinates: int
    periodic = True

    @property
    def dimension(self) -> int:
        return self.coordinates

    @property
    def cost(self) -> int:
        return 4 * self.dimension

    def bend(self, t: Array) -> tuple[Array, Array]:
        square = t * t
        slope = t - square
        u = 6 * slope
        u += 9 * t
        u -= 10
        u *= square
        u *= -t
        slope *= slope
        slope *= 30
        return u, slope


def install(pipeline: Pipeline, setup: Setup) -> Pipeline:
    if (dimension := setup.integral.dimension) > MOST_DIMENSIONS:
        reason = f"smoothing takes at most {MOST_DIMENSIONS} dimensions, got {dimension:,}"
        raise ProblemError(f"{reason}, as its weights multiply up; do without it", "run.method")
    return pipeline.warped(Smoothing(dimension))


METHOD = Method(
    name="smoothing",
    title="Smoothing",
    explanation="Changes variables so that the terms fade out at every limit. With a lattice, a "
    "smooth f in a few dimensions then gives many more digits.",
    stages=(Stage.DRAW,),
    install=install,
    warps=True,
)
