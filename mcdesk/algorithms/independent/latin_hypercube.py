"""Latin hypercube sampling: n points, with one in each of the n equal slices of every coordinate.

    uᵢⱼ = (πⱼ(i) + Uᵢⱼ) / n        estimate = (1/n) Σ f(uᵢ)        variance ≈ (σ² - σ²_additive) / n

Each πⱼ is a random permutation, and U is uniform. The additive part of f is the nearest sum of
functions of one coordinate each. The standard error is from replicates (replicates.py).
See McKay, Beckman and Conover (1979), Stein (1987), and Owen (2013), chapter 10.
"""

from functools import lru_cache

import numpy as np

from mcdesk.algorithms.independent.replicates import Replicates
from mcdesk.algorithms.method import Method, Stage
from mcdesk.algorithms.seeds import Seeds
from mcdesk.arrays import Array, power_of_two_within
from mcdesk.model.points import inside

_MOST_NUMBERS = 2**20  # in the hypercubes of all replicates; a longer run goes on to new ones


class LatinHypercubes(Replicates):
    """The design whose replicates are Latin hypercubes."""

    def rows(self, seeds: Seeds, start: int, count: int) -> Array:
        width = self.dimension * self.replicates
        largest = max(power_of_two_within(_MOST_NUMBERS // width), count)
        index, start = divmod(start, largest)
        size = largest if index else power_of_two_within(2 * (start + count) - 1)
        u = _hypercubes(seeds, index, (self.dimension, self.replicates, size))
        return u[..., start : start + count].transpose(0, 2, 1)


@lru_cache(maxsize=2)
def _hypercubes(seeds: Seeds, index: int, shape: tuple[int, int, int]) -> Array:
    """Return hypercubes whose first 2, 4, 8, ... points are Latin hypercubes too.

    Halving every slice leaves half of them empty, and the new points take those in a random order.
    """
    rng, u = seeds.shared(index), np.empty(shape)
    u[..., 0] = rng.random(shape[:2])
    for n in 2 ** np.arange(shape[2].bit_length() - 1):
        empty = (inside(u[..., :n]) * (2 * n)).astype(np.intp) ^ 1
        rng.permuted(empty, axis=-1, out=empty)
        u[..., n : 2 * n] = (empty + rng.random(empty.shape)) / (2 * n)  # (π + U) / n
    return inside(u)


METHOD = Method(
    name="latin-hypercube",
    title="Latin hypercube",
    explanation=(
        "Cuts every coordinate into equally probable intervals, and puts one point in each. It "
        "helps most if f is nearly a sum of functions of one variable."
    ),
    stages=(Stage.POINTS,),
    install=LatinHypercubes.install,
)
