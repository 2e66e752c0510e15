"""Format numbers for people to read, with no more digits than their error supports."""

import math
from decimal import Context, Decimal

_EXACT = Context(prec=800)  # holds any float
UNDEFINED = "–"


def short(value: float | None, digits: int = 4) -> str:
    """Format a number to so many significant digits: 0.0123, 1.389e-11, 2e9."""
    if value is None or math.isnan(value):
        return UNDEFINED
    if 1 <= abs(value) < 1e6:
        digits = max(digits, len(str(round(abs(value)))))
    mantissa, _, exponent = f"{value + 0.0:.{digits}g}".partition("e")
    return f"{mantissa}e{int(exponent)}" if exponent else mantissa


def to_error(value: float, error: float | None, extra_digits: int = 0) -> str:
    """Format `value`, rounded at the second significant digit of `error`."""
    if not error or not math.isfinite(error):
        return short(value, 6 if error is None else 13)
    (text,), power = _rounded([value], error / 10**extra_digits or error)
    return _with_power(text, power)


def plus_minus(value: float, error: float) -> str:
    """Format a value with its error: 5.4936 ± 0.0011, or (1.389 ± 0.012)e-11."""
    if error == 0:
        return f"{short(value, 13)} ± 0"
    if error < 1e-14 * abs(value):
        return f"{short(value, 16 if error > 5e-16 * abs(value) else 14)} ± {short(error, 1)}"
    (centre, width), power = _rounded([value, error], error)
    return f"({centre} ± {width}){power}" if power else f"{centre} ± {width}"


def error_beside(value: float, error: float) -> str:
    """Format an error to two digits, with no power of ten unless its value needs one."""
    if error > 1e-9 * abs(value) or error > 1e-6:
        (_, width), power = _rounded([value, error], error)
        if not power:
            return width
    return to_error(error, error)


def between(low: float, high: float, error: float | None) -> str:
    """Format an interval's ends to the same place and in one notation: 0.00016 to 0.00117."""
    if error and math.isfinite(error):
        texts, power = _rounded([low, high], error)
        if power and 0 < 3 * low < high:  # the lower would lose its digits to a shared power
            return " to ".join(map(_scientific, (low, high)))
    else:
        texts, power = [to_error(end, error) for end in (low, high)], ""
    ends = zip((low, high), texts, strict=True)
    return " to ".join(_with_power(text, power) if end else "0" for end, text in ends)


def _with_power(digits: str, power: str) -> str:
    """Join a number's digits and its power of ten. Zero has no power."""
    return "0" if power and not float(digits) else f"{digits}{power}"


def _scientific(value: float) -> str:
    mantissa, _, exponent = f"{value:.1e}".partition("e")
    return f"{mantissa}e{int(exponent)}"


def _rounded(values: list[float], error: float) -> tuple[list[str], str]:
    """Return the values to the same decimal place, and the power of ten that they share."""
    size = Decimal(max(error, *map(abs, values))).adjusted()
    last = max(Decimal(f"{error:.1e}").adjusted() - 1, size - 14)
    rounded = [Decimal(value).quantize(Decimal(1).scaleb(last), context=_EXACT) for value in values]
    size = max(size, *(value.adjusted() for value in rounded))  # 9.99 may have become 10.0
    power = 0 if size >= -3 and (size < 6 or last <= 0) else size
    return [f"{value.scaleb(-power):zf}" for value in rounded], f"e{power}" if power else ""


def span(low: float, high: float, joined_by: str = " to ") -> str:
    """Format a range with enough digits to tell its ends apart: 0.15 to 4."""
    gap, size = abs(high / 2 - low / 2), max(abs(low), abs(high))
    digits = 4 + (max(round(math.log10(size / gap)) - 1, 0) if 0 < gap < math.inf else 0)
    return joined_by.join(short(end, min(digits, 16)) for end in (low, high))


def from_log(log: float, digits: int = 4) -> str:
    """Format the number with this natural log, even one such as 5.076e-435."""
    if not 700 < abs(log) < math.inf:
        return short(math.exp(log), digits)
    power, fraction = divmod(log / math.log(10), 1)
    return f"{short(10**fraction, digits)}e{power:.0f}" if abs(log) < 1e9 else f"exp({short(log)})"


def percent(fraction: float) -> str:
    return f"{100 * fraction:.10g}%"


def count(points: float | None) -> str:
    """Format a whole number with grouped digits, unless it is too long to read."""
    return f"{round(points):,}" if points is not None and points < 1e15 else short(points, 2)


def several(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def roughly(number: float | None) -> str:
    """Format a count to two significant digits: 340, 12,000, 4.1 million."""
    if number is None or not number < 1e15:
        return short(number, 2)
    rounded = float(f"{number:.2g}")
    for word, size in (("trillion", 1e12), ("billion", 1e9), ("million", 1e6)):
        if rounded >= size:
            return f"{rounded / size:g} {word}"
    return count(rounded)


def duration(seconds: float) -> str:
    for unit, length in (("years", 31_557_600), ("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{short(seconds / length, 2)} {unit}"
    if seconds < 1e-3:
        return "under 1 ms"
    return f"{short(seconds, 2)} s" if seconds >= 1 else f"{short(seconds * 1e3, 2)} ms"
