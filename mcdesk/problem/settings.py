"""The [run] table."""

import numbers
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from mcdesk.errors import ProblemError, blame, unknown
from mcdesk.formula.parser import parse
from mcdesk.formula.scope import Scope
from mcdesk.methods.registry import methods_named

GENERATORS: dict[str, Callable[[np.random.SeedSequence], np.random.BitGenerator]] = {
    "pcg64": np.random.PCG64,
    "mt19937": np.random.MT19937,
    "philox": np.random.Philox,
    "sfc64": np.random.SFC64,
}
_LARGEST = 2**63 - 1  # what a TOML integer holds


@dataclass(frozen=True)
class Settings:
    method: str = "plain"
    samples: int | None = None
    seed: int | None = None
    rel_tol: float | None = None
    abs_tol: float | None = None
    seconds: float | None = None
    confidence: float = 0.95
    repeat: int = 1
    generator: str = "pcg64"

    @staticmethod
    def read(table: Mapping[str, object]) -> "Settings":
        """Check a [run] table. A key whose value is None counts as left out."""
        values = {}
        for key, value in table.items():
            with blame(f"run.{key}"):
                if key not in _READERS:
                    raise ProblemError(unknown("key", key, _READERS))
                if value is not None:
                    values[key] = _READERS[key](value)
        return Settings(**values)

    @property
    def has_tolerance(self) -> bool:
        return self.rel_tol is not None or self.abs_tol is not None

    @property
    def budget(self) -> int | None:
        """The most evaluations that the run may take."""
        if self.samples is not None or self.seconds is not None:
            return self.samples
        return 10**9 if self.has_tolerance else 10**6

    def tolerance(self, estimate: float) -> float:
        """The half-width at which the first of the tolerances is met."""
        return max(self.abs_tol or 0, (self.rel_tol or 0) * abs(estimate))


def read_number(value: object) -> int | float:
    """A number, or its text: 1000000, 1,000,000, 1e6, 10^6 or 95%."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return int(value) if isinstance(value, numbers.Integral) else float(value)
    if not isinstance(value, str):
        raise ProblemError(f"needs a number, got {value!r}")
    text = value.strip()
    if re.fullmatch(r"[0-9]{1,30}|[1-9][0-9]{0,2}([, _][0-9]{3}){1,9}", text):
        return int(re.sub("[, _]", "", text))
    number = None
    with suppress(ProblemError):
        number = Scope({}, {}).value(parse(text.removesuffix("%"))).number
    if number is None:
        raise ProblemError(f"needs a number such as 0.5, 1e6 or 1,000,000, got '{text}'")
    return number / 100 if text.endswith("%") else number


def _whole(lowest: int, value: object) -> int:
    number = read_number(value)
    if not lowest <= number <= _LARGEST or number != int(number):
        raise ProblemError(f"needs a whole number from {lowest} to 9e18, got {value}")
    return int(number)


def _positive(value: object) -> float:
    number = read_number(value)
    if not 0 < number < 1e308:
        raise ProblemError(f"needs a finite number above 0, got {value}; or leave it out")
    return float(number)


def _confidence(value: object) -> float:
    number = read_number(value)
    if not 0 < number < 1:
        raise ProblemError(f"needs a number above 0 and below 1, such as 0.95 or 95%, got {value}")
    return number


def _method(value: object) -> str:
    return "+".join(method.name for method in methods_named(str(value)))


def _generator(value: object) -> str:
    if (name := str(value).strip().lower()) not in GENERATORS:
        raise ProblemError(unknown("generator", str(value), GENERATORS))
    return name


_READERS: dict[str, Callable[[object], Any]] = {
    "method": _method,
    "samples": partial(_whole, 1),
    "seed": partial(_whole, 0),
    "rel_tol": _positive,
    "abs_tol": _positive,
    "seconds": _positive,
    "confidence": _confidence,
    "repeat": partial(_whole, 1),
    "generator": _generator,
}
RUN_KEYS = tuple(_READERS)
