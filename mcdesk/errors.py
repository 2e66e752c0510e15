"""The error that bad input raises, helpers for its messages, and the interruption of work."""

import difflib
import heapq
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from string import ascii_lowercase
from typing import NamedTuple, TypeAlias

Span: TypeAlias = tuple[int, int]

_LONGEST_QUOTED, _MOST_COMPARED, _MOST_LISTED = 80, 200, 40
_VOWELS = "aeiouy"
_is_unwanted: ContextVar[Callable[[], bool] | None] = ContextVar("is_unwanted", default=None)


class Reading(NamedTuple):
    """One meaning of an ambiguous text."""

    text: str  # replaces the characters in the error's span
    meaning: str = ""  # in a few words, if the text does not say it


class ProblemError(ValueError):
    """Bad input. `field` is the key at fault, such as "integrand", "target.x" or "run.samples"."""

    def __init__(self, reason: str, field: str = "", span: Span | None = None) -> None:
        super().__init__(reason)
        self.reason = reason
        self.field = field
        self.span = span  # the characters at fault in the field's text
        self.readings: tuple[Reading, ...] = ()  # if the text is ambiguous

    def __str__(self) -> str:
        dots = 2 if self.field.startswith(("control.", "correlation.")) else 1
        field = f"{self.field.replace('.', ' ', dots)}: " if self.field else ""
        place = f" (at character {self.span[0] + 1})" if self.span else ""
        return f"{brief(field)}{self.reason}{place}"


class BadNameError(ProblemError):
    """Bad input whose fault is in the field's name, not in its value."""


def ambiguity_error(span: Span, *readings: Reading | str) -> ProblemError:
    """Return the error for the characters in `span`, which one of the `readings` may replace."""
    choices = tuple(Reading(each) if isinstance(each, str) else each for each in readings)
    shown = (brief(text) + f" for {meaning}" * bool(meaning) for text, meaning in choices)
    either = (", or " if choices[0].meaning else " or ").join(shown)
    ways = "two" if len(choices) == 2 else "several"
    reason = f"this can be read in {ways} ways; write either {either}"
    return error_with_readings(reason, span, choices)


def error_with_readings(reason: str, span: Span, readings: Iterable[Reading]) -> ProblemError:
    error = ProblemError(reason, span=span)
    error.readings = tuple(readings)
    return error


@contextmanager
def error_context(field: str = "", span: Span | None = None) -> Iterator[None]:
    """Give a ProblemError raised inside this field and span, unless it has a field already."""
    try:
        yield
    except ProblemError as error:
        if not error.field:
            error.field = field
            error.span = error.span or span
        raise


@contextmanager
def within_field(field: str) -> Iterator[None]:
    """Report a ProblemError raised inside under this field. Its own field stays in its text."""
    try:
        yield
    except ProblemError as error:
        raise ProblemError(str(error), field) from None


def capitalised(text: str) -> str:
    """Return the text with a capital first letter. Unlike str.capitalize, it keeps the rest."""
    return text[:1].upper() + text[1:]


def brief(text: str) -> str:
    """Return the text, without its middle if it is too long for a message."""
    half = _LONGEST_QUOTED // 2
    return text if len(text) <= _LONGEST_QUOTED else f"{text[:half]} ... {text[-half:]}"


def nearest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """Return the known word of which `word` is most likely a misspelling."""
    if len(word) > _LONGEST_QUOTED:
        return None
    by_lower_case, letters = {name.lower(): name for name in known}, set(word.lower())

    # A close comparison is slow, so it is kept for those with much the same letters.
    def distance(name: str) -> int:
        return len(letters.symmetric_difference(name)) + abs(len(name) - len(word))

    likely = heapq.nsmallest(_MOST_COMPARED, by_lower_case, key=distance)
    matches = difflib.get_close_matches(word.lower(), likely, n=1, cutoff=cutoff)
    return by_lower_case[matches[0]] if matches else None


def mistyped(word: str, known: Iterable[str]) -> str | None:
    """Return the known word of which `word` is a slip of typing, and so cannot be another word.

    In mathematics a letter more or less at either end makes another name, as in sinc or erfi, and
    so does another consonant or digit, as in log1m. None of those counts as a slip.
    """
    if len(word) > _LONGEST_QUOTED:
        return None
    by_lower_case = {name.lower(): name for name in known}
    matches = (by_lower_case.get(meant) for meant in _without_slip(word.lower()))
    return next(filter(None, matches), None)


def _without_slip(word: str) -> Iterator[str]:
    """Yield the word, and then each that one slip of typing would turn into it."""
    yield word
    for place in range(1, len(word)):
        before, letter, after = word[:place], word[place], word[place + 1 :]
        if not (before[-1] + letter).isalpha():
            continue
        if len(word) > 2:
            yield before[:-1] + letter + before[-1] + after
        if letter == before[-1] and (place > 2 or not after):  # not dllogis
            yield before + after
        if len(word) > 3:
            yield from (before + missing + letter + after for missing in ascii_lowercase)
        if len(word) > 4 and after and letter in _VOWELS:
            yield from (before + vowel + after for vowel in _VOWELS)


def unknown(
    kind: str,
    word: str,
    known: Iterable[str],
    suggest: Callable[[str, Iterable[str]], str | None] = nearest,
) -> str:
    """Return the message for an unknown `word`, with a suggestion or else all the known words."""
    names = list(known)
    match = suggest(word, names)
    listed = ", ".join(names[:_MOST_LISTED]) + ", ..." * (len(names) > _MOST_LISTED)
    remedy = f"did you mean '{match}'?" if match else f"choose from {listed}"
    return f"unknown {kind} '{brief(word)}'; {remedy}"


class Interrupted(BaseException):
    """The signal that work is no longer wanted. It is not an Exception, so no handler caches it."""


@contextmanager
def interruptible(is_unwanted: Callable[[], bool]) -> Iterator[None]:
    """Abandon the work inside once `is_unwanted()` is true. It affects this thread alone."""
    token = _is_unwanted.set(is_unwanted)
    try:
        yield
    except Interrupted:
        pass
    finally:
        _is_unwanted.reset(token)


def allow_interruption() -> None:
    """Raise Interrupted if the work is unwanted. Every loop that can be slow should call it."""
    if (is_unwanted := _is_unwanted.get()) and is_unwanted():
        raise Interrupted
