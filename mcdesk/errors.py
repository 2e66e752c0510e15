"""The one error that bad input raises."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

Span: TypeAlias = tuple[int, int]


class ProblemError(ValueError):
    """Bad input. `field` is the key at fault, such as "integrand", "target.x" or "run.samples"."""

    def __init__(self, reason: str, field: str = "", span: Span | None = None) -> None:
        super().__init__(reason)
        self.reason = reason
        self.field = field
        self.span = span  # the characters at fault in the field's text

    def __str__(self) -> str:
        field = (
            f"{self.field.replace('.', ' ', 2 if self.field.startswith('control.') else 1)}: "
            if self.field
            else ""
        )
        place = f" (at character {self.span[0] + 1})" if self.span else ""
        return f"{field}{self.reason}{place}"


class BadNameError(ProblemError):
    """The fault is in the field's name, not in its value."""


@contextmanager
def blame(field: str = "", span: Span | None = None) -> Iterator[None]:
    """Give a ProblemError raised inside its field and place, unless it knows them already."""
    try:
        yield
    except ProblemError as error:
        if not error.field:
            error.field = field
            error.span = error.span or span
        raise


def nearest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known word that `word` is most likely a slip for."""
    by_lower_case = {name.lower(): name for name in known}
    matches = difflib.get_close_matches(word.lower(), by_lower_case, n=1, cutoff=cutoff)
    return by_lower_case[matches[0]] if matches else None


def unknown(kind: str, word: str, known: Iterable[str]) -> str:
    """The reason for refusing `word`, with the nearest known one or else all of them."""
    names = list(known)
    match = nearest(word, names)
    remedy = f"did you mean '{match}'?" if match else f"choose from {', '.join(names)}"
    return f"unknown {kind} '{word}'; {remedy}"
