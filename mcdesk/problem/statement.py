"""The mathematics of a problem, as written: the key of every cache, and what a worker is sent."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

from mcdesk.arrays import Shape
from mcdesk.errors import BadNameError
from mcdesk.formula.tokens import NAME, WORDS
from mcdesk.problem.schema import is_number

MOST_DIMENSIONS = 10_000

Texts: TypeAlias = tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class Statement:
    integrand: str
    define: tuple[tuple[str, str | tuple[float, ...]], ...]
    target: Texts
    proposal: Texts

    @staticmethod
    def of(keys: Mapping[str, Any]) -> "Statement":
        """From keys that passed `check_keys`."""
        return Statement(
            formula_text(keys.get("integrand", "")),
            tuple((name, _definition(value)) for name, value in keys.get("define", {}).items()),
            tuple(keys.get("target", {}).items()),
            tuple(keys.get("proposal", {}).items()),
        )

    def without_proposal(self) -> "Statement":
        return replace(self, proposal=())


def formula_text(value: Any) -> str:
    """A number, list or slider of the file, as a formula."""
    if isinstance(value, Mapping):
        return formula_text(value["value"])
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(formula_text, value))}]"
    return str(value)


def _definition(value: Any) -> str | tuple[float, ...]:
    """A list of plain numbers skips the parser, so that it may be long."""
    if isinstance(value, list | tuple) and all(is_number(x) and abs(x) < 1e308 for x in value):
        return tuple(map(float, value))
    return formula_text(value)


def check_name(name: str) -> str:
    if not re.fullmatch(NAME, name) or name.lower() in WORDS:
        raise BadNameError(
            f"'{name}' cannot be a name; use letters, digits and _, starting with a letter"
            if name
            else "this needs a name, such as x"
        )
    return name


def split_variable(key: str) -> tuple[str, Shape]:
    """The name and shape that "x" or "z[12]" declares."""
    match = re.fullmatch(r"(.*?)\s*\[\s*(.*?)\s*\]", key.strip())
    if not match:
        return check_name(key.strip()), ()
    name, length = check_name(match[1]), match[2]
    if not re.fullmatch("0*[1-9][0-9]*", length):
        raise BadNameError(f"a vector's length must be a whole number from 1, as in {name}[3]")
    if len(length) > 20 or int(length) > MOST_DIMENSIONS:
        raise BadNameError(f"the dimension may be at most {MOST_DIMENSIONS:,}, got {length[:20]}")
    return name, (int(length),)
