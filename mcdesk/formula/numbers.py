"""Numbers as they are given in a setting."""

import numbers
import re
from contextlib import suppress

import numpy as np

from mcdesk.errors import ProblemError
from mcdesk.formula.parser import parse
from mcdesk.formula.scope import Scope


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


def read_numbers(value: object) -> tuple[float, ...]:
    """A list of numbers, or its text, with or without the brackets."""
    if isinstance(value, str):
        inner = value.strip().removeprefix("[").removesuffix("]")
        value = re.split(r"[,;](?![^()]*\))", inner)  # not at the comma of max(1, 2)
    if not isinstance(value, list | tuple | np.ndarray) or not len(value):
        raise ProblemError(f"needs a list of numbers, such as [0, 1], got {value!r}")
    found = [read_number(item) for item in value]
    if not all(abs(number) < 1e308 for number in found):
        raise ProblemError(f"needs finite numbers, got {found}")
    return tuple(map(float, found))


def read_positive(value: object) -> float:
    number = read_number(value)
    if not 0 < number < 1e308:
        raise ProblemError(f"needs a finite number above 0, got {value}; or leave it out")
    return float(number)


def read_whole(lowest: int, value: object) -> int:
    number = read_number(value)
    if not lowest <= number < 2**63 or number != int(number):  # what a TOML integer holds
        raise ProblemError(f"needs a whole number from {lowest} to 9e18, got {value}")
    return int(number)
