"""Read the numbers that are typed in a setting."""

import numbers
import re
from contextlib import suppress

import numpy as np

from mcdesk.errors import ProblemError, brief
from mcdesk.formula import limits
from mcdesk.formula.digits import GROUPED, comma_error
from mcdesk.formula.parser import parse
from mcdesk.formula.scope import Scope
from mcdesk.formula.tokens import as_typed

_WHOLE = re.compile(r"[-+]?(?:[0-9]{1,30}|[1-9][0-9]{0,2}(?:[,\s_][0-9]{3}){1,9})")
_LONGEST = 200  # characters; a setting is one number, and is read again at every edit


def read_number(value: object) -> int | float:
    """Read a number, or its text: 1000000, 1,000,000, 1e6, 10^6 or 95%."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return int(value) if isinstance(value, numbers.Integral) else float(value)
    if not isinstance(value, str):
        raise ProblemError(f"needs a number, got {brief(repr(value))}")
    text = as_typed(value).strip()
    if _WHOLE.fullmatch(text):
        return int(re.sub(r"[,\s_]", "", text))
    if re.fullmatch(r"-?[0-9]+,[0-9]+(?:[eE][-+]?[0-9]+)?\s*%?", text):
        remedy = f"for a decimal comma, write {brief(text.replace(',', '.'))}"
        raise ProblemError(f"needs a number, got '{brief(text)}'; {remedy}")
    number = None
    if len(text) <= _LONGEST:
        with suppress(ProblemError):
            number = Scope({}, {}).value(parse(text.removesuffix("%"))).number
    if number is None:
        raise ProblemError(f"needs a number such as 0.5, 1e6 or 1,000,000, got '{brief(text)}'")
    return number / 100 if text.endswith("%") else number


def read_numbers(value: object) -> tuple[float, ...]:
    """Read a list of numbers, or its text, with or without the brackets."""
    if isinstance(value, str):
        limits.LENGTH.check(len(value))
        value = _items(as_typed(value).strip().removeprefix("[").removesuffix("]"))
    if not isinstance(value, list | tuple | np.ndarray) or not len(value):
        raise ProblemError(f"needs a list of numbers, such as [0.1, 0.9], got {brief(repr(value))}")
    found = [read_number(item) for item in value]
    if not all(abs(number) < 1e308 for number in found):
        raise ProblemError(f"needs finite numbers, got {brief(str(found))}")
    return tuple(map(float, found))


def _items(text: str) -> list[str]:
    """Split a list at semicolons if it has any, or else at commas, but not those of 1,000,000."""
    if ";" in text:
        return _split(text, r";|,\s")
    items = []
    for piece in _split(text, r",\s"):
        if not re.search(r"[0-9],0[0-9]", piece):
            items += _split(piece, ",")
        elif GROUPED.fullmatch(piece.strip().removeprefix("-")):
            items.append(piece)
        else:
            raise comma_error(piece.strip())
    return items


def _split(text: str, separator: str) -> list[str]:
    """Split at the separators that are outside brackets, so that max(1, 2) stays whole."""
    pieces, start, depth = [], 0, 0
    for match in re.finditer(rf"[()]|{separator}", text):
        if match[0] in "()":
            depth += 1 if match[0] == "(" else -1
        elif not depth:
            pieces.append(text[start : match.start()])
            start = match.end()
    return [*pieces, text[start:]]


def read_positive(value: object) -> float:
    number = read_number(value)
    if not 0 < number < 1e308:
        raise ProblemError(f"needs a finite number above 0, got {value}; or leave it out")
    return float(number)


def read_whole(lowest: int, value: object, highest: int = 2**63 - 1) -> int:
    if isinstance(value, str) and re.fullmatch(r"[1-9][0-9]{0,2}\.[0-9]{3}", text := value.strip()):
        remedy = f"for a thousands separator, write {text.replace('.', '')}"
        raise ProblemError(f"needs a whole number, got {text}; {remedy}")
    number = read_number(value)
    if not lowest <= number <= highest or number != int(number):
        most = f"{highest:,}" if highest < 9e18 else "9e18"  # what a TOML integer holds
        raise ProblemError(f"needs a whole number from {lowest} to {most}, got {value}")
    return int(number)


def read_between(low: float, high: float, value: object, example: str = "") -> float:
    if not low <= (number := read_number(value)) <= high:
        needs = f"a number from {low:g} to {high:g}" + f", such as {example}" * bool(example)
        raise ProblemError(f"needs {needs}, got {brief(str(value))}")
    return float(number)


def read_switch(value: object) -> bool:
    if (word := str(value).strip().lower()) not in ("true", "false"):
        raise ProblemError(f"needs true or false, got {value}")
    return word == "true"
