"""Whole numbers too long for a float, as they are typed and as they are shown."""

import operator
import re
from contextlib import suppress
from fractions import Fraction

from mcdesk import rounding
from mcdesk.errors import ProblemError, brief
from mcdesk.formula.characters import as_typed
from mcdesk.formula.digits import GROUPED
from mcdesk.formula.parser import parse
from mcdesk.formula.syntax import Chain, Expr, Group, Number, Power, Unary

LARGEST = 2**64
_LONGEST = 100  # characters
_MOST_BITS = 1000  # of a power on the way
_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


def read_exact(lowest: int, text: str) -> int:
    """Such as 2^61 - 1, which a formula's floats would round."""
    typed, number = as_typed(text).strip(), None
    if GROUPED.fullmatch(typed):
        typed = re.sub(r"[,\s]", "", typed)
    if len(typed) <= _LONGEST:
        with suppress(ProblemError, ValueError, ZeroDivisionError):
            number = _value(parse(typed), typed)
    if number is None or number.denominator != 1 or not lowest <= number <= LARGEST:
        raise ProblemError(
            f"needs a whole number from {lowest} to 2^64, such as 256 or 2^31 - 1, "
            f"got '{brief(text)}'"
        )
    return int(number)


def _value(expr: Expr, text: str) -> Fraction:
    parts = [_value(part, text) for part in expr.parts]
    match expr:
        case Number(value=value):
            is_exact = value.is_integer() and value < 2**53
            return Fraction(value) if is_exact else Fraction(text[slice(*expr.span)])
        case Group() | Unary(operator="+"):
            return parts[0]
        case Unary(operator="-"):
            return -parts[0]
        case Power() if parts[1].denominator == 1:
            bits = max(part.bit_length() for part in parts[0].as_integer_ratio())
            if bits * abs(parts[1]) <= _MOST_BITS:
                return parts[0] ** int(parts[1])
        case Chain(operators=signs) if set(signs) <= set(_OPERATORS):
            total = parts[0]
            for sign, part in zip(signs, parts[1:], strict=True):
                total = _OPERATORS[sign](total, part)
            return total
    raise ValueError(text)


def whole_text(number: int) -> str:
    """65,536, or 2^31 − 2 for a large one that is close to a power of two."""
    power = (number + 2).bit_length() - 1
    short_by = (1 << power) - number
    if number < 10**6 or short_by < 0:
        return rounding.count(number) if number < 10**15 else f"about {rounding.short(number, 3)}"
    return f"2^{power}" + f" − {short_by}" * bool(short_by)


def modulus_text(modulus: int) -> str:
    """Exact, and in brackets where it is a difference."""
    text = whole_text(modulus)
    return f"({text})" if "−" in text else text if "^" in text else str(modulus)
