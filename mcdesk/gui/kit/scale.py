"""The round numbers at which a slider stops. No Qt here."""

import math
from dataclasses import dataclass
from functools import cached_property

_FEWEST_STEPS = 100


@dataclass(frozen=True)
class Scale:
    low: float
    high: float  # above `low`
    whole: bool = False

    @cached_property
    def _spacing(self) -> float:
        wanted = self.high / _FEWEST_STEPS - self.low / _FEWEST_STEPS
        decade = 10.0 ** math.floor(math.log10(wanted) + 1e-9)
        spacing = next(k * decade for k in (5, 2, 1) if k * decade <= wanted * (1 + 1e-6))
        return max(spacing, 1) if self.whole else spacing

    @property
    def _first(self) -> int:
        return math.floor(self.low / self._spacing + 1e-6)

    @property
    def steps(self) -> int:
        return max(math.ceil(self.high / self._spacing - 1e-6) - self._first, 1)

    def number(self, step: int) -> float:
        """An int where it is whole, so that it is written as one."""
        number = float(f"{(self._first + step) * self._spacing:.15g}")
        number = min(max(number, self.low), self.high)
        return int(number) if number == int(number) and abs(number) < 1e15 else number

    def step_of(self, number: float) -> int:
        if number <= self.low or number >= self.high:
            return 0 if number <= self.low else self.steps
        return round(number / self._spacing) - self._first
