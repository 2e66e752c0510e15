"""Shorten a formula until it can be read in a narrow column."""

import re
from bisect import bisect_right
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from heapq import heappop, heappush
from itertools import count, islice

from mcdesk.formula.syntax import Call, Chain, Expr, Omitted, Vector

_TOKEN = re.compile(
    r"\\(?:text|mathbf|mathbb)\{(?P<word>[^{}]*)\}|(?:\\left|\\right)?(?:\\[a-zA-Z]+|\\?.)"
)
_FEWEST_PARTS, _MOST_PARTS = 4, 150  # of a formula that is too wide
_LETTER, _GLYPH, _SCRIPT = 0.47, 0.52, 0.72  # two widths in ems, and a factor
_WIDTHS = {
    **dict.fromkeys(["+", "-", "=", "<", ">", r"\le", r"\ge", r"\ne", r"\sim", r"\in"], 1.25),
    **dict.fromkeys([r"\sqrt", r"\int", r"\ldots", r"\cdots", r"\quad", r"\times"], 1.05),
    **dict.fromkeys([r"\,", r"\;", "."], 0.25),
    " ": 0.0,
}


def width(line: str) -> float:
    """Roughly, in ems. Typesetting it to find out would be slow."""
    return _group_width(_TOKEN.finditer(line))


def _group_width(tokens: Iterator[re.Match[str]]) -> float:
    """Up to the brace that closes the group."""

    def argument() -> float:
        next(tokens)
        return _group_width(tokens)

    total = 0.0
    for token in tokens:
        match token[0]:
            case "}":
                break
            case "{":
                total += _group_width(tokens)
            case "^" | "_":
                total += _SCRIPT * argument()
            case r"\frac":
                total += max(argument(), argument()) + _GLYPH
            case other:
                total += _LETTER * len(token["word"] or "") or _WIDTHS.get(other, _GLYPH)
    return total


def fitted(expr: Expr, write: Callable[[Expr], str], room: float) -> str:
    """As `write` gives it, less as many inner and later parts as go beyond `room` ems."""
    parts = list(islice(_by_prominence(expr), _MOST_PARTS + 1))

    def keeping(number: int) -> str:
        return write(_pruned(expr, set(parts[:number])))

    if len(parts) <= _MOST_PARTS and width(whole := write(expr)) <= room:
        return whole
    counts = range(_FEWEST_PARTS + 1, _MOST_PARTS + 1)
    return keeping(_FEWEST_PARTS + bisect_right(counts, room, key=lambda n: width(keeping(n))))


def _by_prominence(expr: Expr) -> Iterator[Expr]:
    """A step inwards counts as much as a step to the right, so a long sum keeps its first terms."""
    pending, arrival = [(0, 0, expr)], count(1)
    while pending:
        steps, _, part = heappop(pending)
        yield part
        for place, inner in enumerate(part.parts[:_MOST_PARTS], start=1):
            heappush(pending, (steps + place, next(arrival), inner))


def _pruned(expr: Expr, kept: Collection[Expr]) -> Expr:
    """One ellipsis stands for all the rest of a sum or a list."""
    if expr not in kept:
        return Omitted(expr.span, ()) if expr.parts else expr
    parts = [_pruned(part, kept) for part in expr.parts[:_MOST_PARTS]]
    shown = sum(part in kept for part in expr.parts[:_MOST_PARTS])
    while shown and isinstance(parts[shown - 1], Omitted):
        shown -= 1
    if not isinstance(expr, Call | Chain | Vector) or len(expr.parts) - shown < 2:
        return replace(expr, parts=tuple(parts))
    short = (*parts[:shown], Omitted(expr.span, ()))
    match expr:
        case Call():
            return replace(expr, parts=short, keywords=(*expr.keywords[:shown], None))
        case Chain() if shown:
            return replace(expr, parts=short, operators=expr.operators[:shown])
        case Chain():
            return short[0]
    return replace(expr, parts=short)
