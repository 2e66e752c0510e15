"""Scrambled Sobol points. In binary digits, with ⊕ for exclusive or, a coordinate of point i is

    uᵢ = shift ⊕ L·(i₀v₀ ⊕ i₁v₁ ⊕ ...)        estimate = (1/n) Σ f(uᵢ)

for the bits iₖ of i, the direction numbers vₖ (Sobol', 1967; Joe and Kuo, 2008), and a random shift
and lower triangular matrix L (Matoušek, 1998). For smooth f the variance is O(n⁻³ (log n)^(d-1))
(Owen, 1997). The standard error is from replicates (replicates.py).

SciPy supplies the table behind v. Its own engine takes a second to import and milliseconds for
each scramble, and gets to a later block only by stepping through all before it.
"""

from functools import lru_cache
from importlib import resources
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from mcdesk.algorithms.independent.replicates import Replicates
from mcdesk.algorithms.method import Method, Stage
from mcdesk.algorithms.seeds import Seeds
from mcdesk.arrays import Array, power_of_two_within

Words: TypeAlias = NDArray[np.uint64]

_BITS = 52
_PLACES = np.uint64(1) << np.arange(_BITS - 1, -1, -1, dtype=np.uint64)  # 1/2, 1/4, ... as words
_FIRST_COLUMNS = 10
_ONE = np.float64(1).view(np.uint64)


class Sobol(Replicates):
    """The design whose replicates are scrambles of the Sobol sequence."""

    def rows(self, seeds: Seeds, start: int, count: int) -> Array:
        """Return the first block, shifted by the direction numbers that `start` selects."""
        scramble = _scramble(self.dimension, self.replicates, seeds)
        shift = scramble.shift.copy()
        for bit in range(start.bit_length()):
            if start >> bit & 1:
                shift ^= scramble.direction(bit % _BITS)
        first = scramble.first_rows(count)
        _shift(first, shift, words := np.empty(first.shape, dtype=np.uint64))
        # As floats the words lie in [1, 2). Half a last digit is added, so that none is 0.
        u = words.view(np.float64)
        u -= 1 - 2.0 ** -(_BITS + 1)
        return u


def _shift(rows: Words, shift: Words, out: Words) -> None:
    """Write rows ⊕ shift to `out`. Many rows are taken as one, as NumPy is slow on short ones."""
    fold = min(rows.shape[1], 256)
    shape = len(rows), -1, fold * rows.shape[2]
    np.bitwise_xor(rows.reshape(shape), np.tile(shift, fold)[:, None], out=out.reshape(shape))


class _Scramble:
    """The matrix L and the shift of every replicate, as words of shape (dimension, replicates)."""

    def __init__(self, dimension: int, replicates: int, seeds: Seeds) -> None:
        self._plain, self._seeds = direction_numbers(dimension), seeds
        self._shape = dimension, replicates
        self._directions: dict[int, Words] = {}
        self._rows: Words = np.zeros((dimension, 1, replicates), dtype=np.uint64)
        self.shift, self._columns = self._draw(_FIRST_COLUMNS)

    def _draw(self, count: int) -> tuple[Words, Words]:
        """Return the shift and L's first columns. Asking for more does not change them."""
        words = self._seeds.shared().integers(2**_BITS, size=(count + 1, *self._shape), dtype="u8")
        places = _PLACES[:count, None, None]
        return words[0] | _ONE, words[1:] & (places - np.uint64(1)) | places

    def first_rows(self, count: int) -> Words:
        """Return the first points without the shift, of shape (dimension, count, replicates)."""
        if (rows := self._rows).shape[1] < count:
            known, rows = rows, np.empty((len(rows), count, rows.shape[2]), dtype=np.uint64)
            rows[:, : known.shape[1]] = known
            for bit in range(known.shape[1].bit_length() - 1, count.bit_length() - 1):
                _shift(rows[:, : 1 << bit], self.direction(bit), rows[:, 1 << bit : 2 << bit])
            self._rows = rows
        return rows[:, :count]

    def direction(self, bit: int) -> Words:
        """Return L·v for one bit's direction number v, which has no digits beyond that place."""
        if bit not in self._directions:
            if bit >= len(columns := self._columns):
                self._columns = columns = self._draw(min(bit + 4, _BITS))[1]
            digits = (self._plain[:, bit] & _PLACES[: bit + 1, None]) != 0
            self._directions[bit] = np.bitwise_xor.reduce(columns[: bit + 1] * digits[..., None])
        return self._directions[bit]


_scramble = lru_cache(maxsize=2)(_Scramble)


def direction_numbers(dimension: int) -> Words:
    """Return the direction numbers v, of shape (dimension, bits)."""
    return _direction_numbers(power_of_two_within(2 * max(dimension, 32) - 1))[:dimension]


@lru_cache(maxsize=4)
def _direction_numbers(dimension: int) -> Words:
    """Compute them by Sobol's recurrence, from Joe and Kuo's polynomials and starting values."""
    table = resources.files("scipy") / "stats" / "_sobol_direction_numbers.npz"
    with table.open("rb") as file, np.load(file) as arrays:
        polynomials, starts = arrays["poly"][:dimension], arrays["vinit"][:dimension]
    degrees, rows = np.frexp(polynomials)[1] - 1, np.arange(dimension)
    m = np.zeros((dimension, _BITS), dtype=np.int64)
    m[:, : starts.shape[1]] = starts
    for j in range(1, _BITS):
        following = m[rows, np.maximum(j - degrees, 0)]
        for k in range(1, min(j, degrees.max()) + 1):
            used = (k <= degrees) & (polynomials >> np.maximum(degrees - k, 0) & 1 == 1)
            following ^= used * (m[:, j - k] << k)
        m[:, j] = np.where(j < degrees, m[:, j], following)
    m[0] = 1
    return m.astype(np.uint64) * _PLACES


METHOD = Method(
    name="sobol",
    title="Sobol points",
    explanation=(
        "Quasi-Monte Carlo: the points are spread evenly, and then randomised. For a smooth f, the "
        "error falls much faster than 1/√N."
    ),
    stages=(Stage.POINTS,),
    install=Sobol.install,
    usually_compared=True,
)
