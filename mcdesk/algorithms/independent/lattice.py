"""A randomly shifted rank-1 lattice rule, with the generating vector z and a uniform shift Δ.

    uᵢ = (i·z/n + Δ) mod 1        estimate = (1/n) Σ f(uᵢ)        variance = Σ |F(h)|²

The last sum is of f's Fourier coefficients at the h ≠ 0 with h·z ≡ 0 mod n, so it is tiny for
smooth periodic f. Other f are made periodic by the tent (baker's) transform u → 1 - |2u - 1|. The
first 2, 4, 8, ... points are lattices too. The standard error is from replicates (replicates.py).
See Cranley and Patterson (1976) for the shift, and Cools, Kuo and Nuyens (2006) for z.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mcdesk.algorithms.independent.replicates import Replicates
from mcdesk.algorithms.independent.sampler import Sampler
from mcdesk.algorithms.method import Method, Setup, Stage
from mcdesk.algorithms.seeds import Seeds
from mcdesk.arrays import Array
from mcdesk.estimands.groups import Column
from mcdesk.survey.smoothness import has_finite_slopes

# The search that found these, for up to 2^20 points, is in tests/algorithms/lattice_search.py.
SEARCHED_BITS = 20
SEARCHED = (
    1, 433461, 497801, 240805, 1006777, 746457, 854517, 585293, 1005553, 598041, 585057, 294161,
    1039777, 304753, 595745, 641421, 848193, 687509, 1007477, 124025, 855333, 188225, 515437,
    379853, 315413, 538333, 23565, 856297, 558277, 265609, 719449, 333037, 337057, 297305,
    498285, 880481, 437997, 465713, 44421, 15625,
)  # fmt: skip
_BITS = 51  # so that the sum of two coordinates is exact


@dataclass(frozen=True)
class Lattice(Replicates):
    """The design whose replicates are shifts of one lattice."""

    tent: bool = True  # whether to apply the tent transform
    finite_slopes: bool = False  # of the terms at the faces; then the outer cells err like others

    def rows(self, seeds: Seeds, start: int, count: int) -> Array:
        offset = np.zeros(self.dimension)
        for bit in range(start.bit_length()):
            if start >> bit & 1:
                offset = (offset + _step(self.dimension, bit)) % 1
        u = _first_rows(self, seeds, count) + offset[:, None, None]
        if not self.tent:
            u -= np.floor(u)
            return u
        u -= np.rint(u)
        u *= 2
        return np.abs(u, out=u)  # the tent: twice the distance to the nearest whole number

    def finest_cell(self, column: Column) -> tuple[float, float] | None:
        """Return the outer cell. The tent doubles it, and ties a coordinate's two ends together."""
        if self.finite_slopes:
            return None
        share = 2 if self.tent else 1
        return share / float(column.size[0]), self.replicates / share


@lru_cache(maxsize=2)
def _first_rows(design: Lattice, seeds: Seeds, count: int) -> Array:
    """Return (i·z/n + Δ) mod 1 for i < n = `count`. Δ ends in half a digit, so none is 0 or 1."""
    lattice = np.zeros((design.dimension, count))
    for bit in range(count.bit_length() - 1):
        lattice[:, 1 << bit : 2 << bit] = lattice[:, : 1 << bit] + _step(len(lattice), bit)[:, None]
        lattice -= np.floor(lattice)
    shifts = seeds.shared().integers(2**_BITS, size=(design.dimension, 1, design.replicates)) + 0.5
    u = lattice[..., None] + shifts / 2**_BITS
    return np.asarray(u - np.floor(u))


def _step(dimension: int, bit: int) -> Array:
    """Return what one bit of a point's index adds to the point."""
    size = 2 << bit % _BITS
    return generating_vector(dimension) % size / size


@lru_cache(maxsize=4)
def generating_vector(dimension: int) -> np.typing.NDArray[np.int64]:
    """Return z. Digits and coordinates beyond the search are arbitrary, and on average good."""
    z = (np.random.PCG64(0).random_raw(dimension) >> np.uint64(64 - _BITS)).astype(np.int64) | 1
    searched = z[: len(SEARCHED)]
    searched += np.array(SEARCHED[:dimension]) - searched % 2**SEARCHED_BITS
    return z


def install(sampler: Sampler, setup: Setup) -> Sampler:
    is_periodic = sampler.proposal.transform is not None and sampler.proposal.transform.periodic
    finite = has_finite_slopes(setup.survey, sampler.proposal)
    return Lattice.install(sampler, setup, tent=not is_periodic, finite_slopes=finite)


METHOD = Method(
    name="lattice",
    title="Lattice points",
    explanation=(
        "Quasi-Monte Carlo on a slanted grid, shifted at random. For a smooth f it can be more "
        "accurate than Sobol points, especially when combined with smoothing."
    ),
    stages=(Stage.POINTS,),
    install=install,
)
