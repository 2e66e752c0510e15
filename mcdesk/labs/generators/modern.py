"""The Mersenne Twister and PCG64, seeded as other programs seed them."""

import numpy as np

from mcdesk.arrays import Array
from mcdesk.labs.generators.source import Period


class Twister:
    """Gives the words of C++'s std::mt19937(seed)."""

    title = "Mersenne Twister"

    def __init__(self, seed: int) -> None:
        self._seed, self._bits = seed, np.random.MT19937()
        # Only NumPy's older interface seeds it as its authors did.
        np.random.RandomState(self._bits).seed(seed % 2**32)

    def draw(self, count: int) -> tuple[list[int], Array]:
        words = self._bits.random_raw(count)
        return words.tolist(), words / 2**32

    def period(self) -> Period:
        return Period(2**19937 - 1)

    def planes(self) -> None:
        return None

    def seed_remark(self) -> str:
        used = self._seed % 2**32
        return "" if used == self._seed else f"Its seeds have 32 bits, so this one acts as {used}."


class Pcg64:
    """Gives the numbers of NumPy's default_rng(seed).random()."""

    title = "PCG64"

    def __init__(self, seed: int) -> None:
        self._bits = np.random.PCG64(seed)

    def draw(self, count: int) -> tuple[list[int], Array]:
        words = self._bits.random_raw(count)
        return words.tolist(), (words >> np.uint64(11)) / 2**53

    def period(self) -> Period:
        return Period(2**128)

    def planes(self) -> None:
        return None

    def seed_remark(self) -> str:
        return ""
