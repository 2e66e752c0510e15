"""Numbers that vary with a student's ID."""

import hashlib
import re
import unicodedata
from collections.abc import Mapping
from decimal import Decimal

from mcdesk.course.judge import evaluate
from mcdesk.errors import ProblemError, brief, error_context
from mcdesk.formula.limits import Limit
from mcdesk.formula.numbers import read_number, read_numbers
from mcdesk.formula.tokens import as_typed

LONGEST_ID = 60
_RANGE = re.compile(r"(?i)(?:from\s+)?(.+?)\s+to\s+(.+?)(?:\s+by\s+(.+))?")
_LIST = re.compile(r"[^()]*[,;].*")
# The first part leaves out a mail address.
_PLACEHOLDER = re.compile(
    r"(?!(?<=\w)@[\w-]+\.[a-z]{2})@(?:([A-Za-z][A-Za-z0-9]*)|\{([A-Za-z][A-Za-z0-9]*)\})"
)
_BEFORE_A_SIGN = re.compile(r"(?:[\w)}]|(?:[-+−*]|\\cdot|\\times|\\,) ?)\Z")
_NO_RANGE = re.compile(r"-?[0-9.]+ ?(?:-|:|\.\.+) ?[0-9.]+")
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9]{0,29}")
_COUNT = Limit(50, "a homework may have {} numbers that vary", "use fewer")
_LENGTH = Limit(2000, "may have {} characters", "shorten it")


def student_key(student: str) -> str:
    """Return an ID without its case and spaces, and with the digits 0 to 9 for all scripts."""
    letters = unicodedata.normalize("NFKC", student).casefold()
    visible = (each for each in letters if unicodedata.category(each)[0] not in "CZ")
    key = "".join(str(unicodedata.decimal(each, each)) for each in visible)
    if not 0 < len(key) <= LONGEST_ID:
        raise ProblemError(f"needs from 1 to {LONGEST_ID} characters", "student ID")
    return key


def numbers_for(vary: Mapping[str, str], homework_id: str, student: str) -> dict[str, float]:
    """Return one student's numbers. Each is drawn by itself, so that a new one moves no other.

    The draw must never change: hand-ins of earlier releases are marked by it.
    """
    _COUNT.check(len(vary), "vary")
    numbers, key = dict[str, float](), student_key(student)
    for name, text in vary.items():
        with error_context(field := f"vary.{name}"):
            if not _NAME.fullmatch(name):
                raise ProblemError("a name here is a letter and then letters or digits, such as b2")
            _LENGTH.check(len(text))
            digest = hashlib.sha256(f"{homework_id}\n{key}\n{name}".encode()).digest()
            value = _value(as_typed(text).strip(), int.from_bytes(digest), numbers, field)
            # Rounded as it is shown, so that the student and the marking use the same number.
            numbers[name] = float(shown(value))
    return numbers


def _value(text: str, draw: int, earlier: Mapping[str, float], field: str) -> float:
    """Return a value from "3 to 8 by 0.5", from "2, 3, 5", or of a formula in earlier numbers."""
    if not text:
        raise ProblemError("needs values, as in 3 to 8 by 0.5, or 2, 3, 5, or a formula")
    if parts := _RANGE.fullmatch(text):
        low, high, step = (Decimal(repr(_finite(each or "1"))) for each in parts.groups())
        if not (low <= high and step > 0):
            raise ProblemError("needs the smaller end first and a step above 0, as in 3 to 8 by 1")
        if low < high < low + step:
            raise ProblemError(f"has only one value; give a smaller step, as in {text} by 0.1")
        return float(low + step * (draw % (int((high - low) / step) + 1)))
    if _NO_RANGE.fullmatch(text):
        raise ProblemError("write a range with the word to, as in 2 to 9")
    if _LIST.fullmatch(text):
        values = read_numbers(text)
        return values[draw % len(values)]
    return evaluate(text, earlier, field)


def _finite(text: str) -> float:
    if not abs(number := read_number(text)) < 1e300:
        raise ProblemError(f"needs finite numbers, got {brief(text)}")
    return number


def shown(number: float) -> str:
    return f"{number:.10g}".replace("e+", "e").replace("e-0", "e-")


def placeholders(text: str) -> set[str]:
    """Return the names in a text's placeholders, which are written as @b or @{b}."""
    return {bare or braced for bare, braced in _PLACEHOLDER.findall(text)}


def filled(text: str, numbers: Mapping[str, float]) -> str:
    """Return the text with a number for each placeholder, in brackets if it needs them."""

    def number(match: re.Match[str]) -> str:
        name = match[1] or match[2]
        if name not in numbers:
            return match[0]
        before, after = text[: match.start()], text[match.end() :]
        is_joined = before[-1:].isdigit()
        is_bound = after.lstrip().startswith(("^", "!")) or _BEFORE_A_SIGN.search(before[-20:])
        needs_brackets = is_joined or (numbers[name] < 0 and is_bound)
        return f"({shown(numbers[name])})" if needs_brackets else shown(numbers[name])

    return _PLACEHOLDER.sub(number, text)
