"""Smoothing: Korobov's (1963) periodising transform, u = ψ(t) in every coordinate.

    ψ(t) = 10t³ - 15t⁴ + 6t⁵        estimate = (1/N) Σ f(ψ(tᵢ)) Πⱼ ψ'(tᵢⱼ)

The terms and their slopes then fall to 0 at the cube's faces, so they are smooth and periodic, as a
lattice needs. A pole at a limit is weakened too. The standard error is the design's, on the terms.
"""

from dataclasses import dataclass

from mcdesk.algorithms.independent.sampler import Sampler
from mcdesk.algorithms.method import Method, Setup, Stage
from mcdesk.arrays import Array
from mcdesk.errors import ProblemError
from mcdesk.model.proposal import CoordinateTransform

MOST_DIMENSIONS = 12  # each one multiplies the mean square of the terms by about 10/7


@dataclass(frozen=True)
class Smoothing(CoordinateTransform):
    """The transform ψ."""

    dimension: int = 1  # a field with no default would not replace the abstract property
    periodic = True

    @property
    def cost(self) -> int:
        return 4 * self.dimension

    def values_and_slopes(self, t: Array) -> tuple[Array, Array]:
        """Return ψ(t) and ψ'(t) = 30t²(1 - t)², computed in place for speed."""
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


def install(sampler: Sampler, setup: Setup) -> Sampler:
    if (dimension := setup.model.dimension) > MOST_DIMENSIONS:
        reason = f"smoothing takes at most {MOST_DIMENSIONS} dimensions, got {dimension:,}"
        raise ProblemError(
            f"{reason}, because the variance of its weights grows with the dimension; remove it",
            "run.method",
        )
    return sampler.with_transform(Smoothing(dimension))


METHOD = Method(
    name="smoothing",
    title="Smoothing",
    explanation=(
        "Changes variables so that the terms go smoothly to 0 at every limit. With a lattice, this "
        "gives a much smaller error for a smooth f in a few dimensions."
    ),
    stages=(Stage.DRAW,),
    install=install,
    transforms=True,
)
