"""Simplex sampling: antithetic groups of d + 1 standard normal points that sum to zero.

    zⱼ = r·Q·vⱼ        estimate = (1/N) Σ f(z), over all groups        variance = σ² (1 + d·ρ) / N

The vⱼ are the unit corners of a regular simplex, Q is a random rotation, and r² is chi-squared with
d degrees of freedom. So each zⱼ is standard normal, and there is no bias. ρ is the correlation in a
group. The standard error is from the groups' means. Compare Genz and Monahan (1998).
"""

from dataclasses import dataclass, replace

import numpy as np

from mcdesk.algorithms.independent.sampler import PointDesign, Sampler
from mcdesk.algorithms.method import Method, Setup, Stage
from mcdesk.algorithms.seeds import Seeds
from mcdesk.arrays import Array, centred
from mcdesk.errors import ProblemError
from mcdesk.model.points import CubePoints, Points, from_normal

MOST_DIMENSIONS = 1000  # a rotation takes d³ steps
_FEW_DIMENSIONS = 8


@dataclass(frozen=True)
class Simplexes(PointDesign):
    """The design whose units are the corners of a simplex."""

    dimension: int

    @property
    def unit(self) -> int:
        return self.dimension + 1

    @property
    def cost(self) -> int:
        return self.dimension * (60 + self.dimension // 8)

    def points(self, seeds: Seeds, start: int, units: int) -> Points:
        d, rng = self.dimension, seeds.block(start)
        # d random orthonormal vectors that each sum to 0 are the coordinates of a regular simplex.
        gaussian = rng.standard_normal((d, d + 1, units))
        corners = _orthonormal(centred(gaussian))
        z = corners * np.sqrt(rng.chisquare(d, units) * (d + 1) / d)  # r·Q·v
        return CubePoints(from_normal(z.transpose(0, 2, 1).reshape(d, -1)), rng)


def _orthonormal(vectors: Array) -> Array:
    """Return the Gram-Schmidt basis of an array of shape (vectors, components, sets)."""
    if len(vectors) > _FEW_DIMENSIONS:  # below that, a call for each small matrix is slow
        q, r = np.linalg.qr(vectors.T)
        return np.asarray((q * np.sign(np.einsum("nii->ni", r))[:, None]).T)
    for index, vector in enumerate(vectors):
        vector /= np.sqrt(np.sum(vector * vector, axis=0))
        later = vectors[index + 1 :]
        later -= np.sum(later * vector, axis=1, keepdims=True) * vector
    return vectors


def install(sampler: Sampler, setup: Setup) -> Sampler:
    if (dimension := setup.model.dimension) > MOST_DIMENSIONS:
        reason = f"simplex takes at most {MOST_DIMENSIONS:,} dimensions, got {dimension:,}"
        raise ProblemError(f"{reason}; use antithetic", "run.method")
    return replace(sampler, design=Simplexes(dimension)).with_overlay(joined=dimension + 1)


METHOD = Method(
    name="simplex",
    title="Simplexes",
    explanation=(
        "Draws d + 1 points at a time, at the corners of a randomly rotated simplex. They cancel "
        "the part of f that is linear in normal variables."
    ),
    stages=(Stage.POINTS,),
    install=install,
)
