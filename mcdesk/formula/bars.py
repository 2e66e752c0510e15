"""Decide the role of each bar. A | may open or close an absolute value, or mean "or"."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from lark import Token

from mcdesk.errors import ProblemError, allow_interruption, ambiguity_error
from mcdesk.formula import limits
from mcdesk.formula.tokens import ENDS_VALUE, STARTS_VALUE, span_of

_DEEPEST_BARS = 16  # bars inside bars; each level is one more state to search
_CONDITIONS = frozenset({"COMPARE", "AND", "OR", "NOT", "TIGHT_NOT"})
_SEPARATORS = ("COMMA", "QUESTION", "OTHERWISE", "IF", "ELSE")


@dataclass
class _Segment:
    """The tokens between two bars of one bracket, with inner brackets' tokens among them."""

    kinds: list[str]

    @cached_property
    def compares(self) -> bool:
        return not _CONDITIONS.isdisjoint(self.kinds)

    @property
    def may_be_condition(self) -> bool:
        """Whether it is a lone name, component or call, which might stand for a condition."""
        return self.kinds == ["NAME"] or self.kinds[:2] in (["NAME", "LSQB"], ["FUNCTION", "LPAR"])


class _State(NamedTuple):
    """The state of the search for the roles of the bars, after one of them."""

    depth: int = 0
    last: str = ""  # the role of the last bar
    compared: bool = False  # since the last "or"
    after_or: bool = False


def pair_bars(tokens: list[Token], text: str) -> list[Token]:
    """Give every BAR its role. Bars never pair across a bracket or a separator."""
    limits.BARS.check(sum(token.type == "BAR" for token in tokens))
    levels: list[tuple[int, list[int]]] = [(0, [])]
    for index, token in enumerate([*tokens, Token("RPAR", ")")]):
        if token.type == "BAR":
            levels[-1][1].append(index)
        if token.type in ("RPAR", "RSQB", *_SEPARATORS):
            start, bars = levels.pop()
            if bars:
                _assign_roles(tokens, [start - 1, *bars, index], text)
        if token.type in ("LPAR", "LSQB", *_SEPARATORS):
            levels.append((index + 1, []))
    return [token for token in tokens if token.type != "DOUBLED"]


def _assign_roles(tokens: list[Token], cuts: list[int], text: str) -> None:
    between = (tokens[start + 1 : end] for start, end in pairwise(cuts))
    segments = [_Segment([token.type for token in each]) for each in between]
    bars = [tokens[index] for index in cuts[1:-1]]
    assignments = _assignments(segments, natural=True) or _assignments(segments, natural=False)
    span = span_of(bars[0])[0], span_of(bars[-1])[1]
    if not assignments:
        deep = f", or are nested over {_DEEPEST_BARS} levels deep" * (len(bars) > 2 * _DEEPEST_BARS)
        raise ProblemError(
            f"these | signs do not form pairs{deep}; write abs(...) or 'or'", span=span
        )
    if len(assignments) > 1:
        start, end = span_of(tokens[cuts[0] + 1])[0], span_of(tokens[cuts[-1] - 1])[1]
        one, other = (_written_out(text, start, end, bars, roles) for roles in assignments[:2])
        raise ambiguity_error((start, end), one, other)
    for bar, role in zip(bars, assignments[0], strict=True):
        bar.type = role


def _assignments(segments: list[_Segment], natural: bool) -> list[tuple[str, ...]]:
    """Return the valid ways to give roles to the bars, at most two for each final state.

    In a `natural` one, no absolute value contains a condition, and "or" joins only conditions.
    """
    paths: dict[_State, list[tuple[str, ...]]] = {_State(): [()]}
    for before, after in pairwise(segments):
        allow_interruption()
        extended: dict[_State, list[tuple[str, ...]]] = {}
        for state, found in paths.items():
            for following in _next_states(state, before, after, natural):
                kept = extended.setdefault(following, [])
                kept += [(*path, following.last) for path in found][: 2 - len(kept)]
        paths = extended
    last = segments[-1]
    return [
        path
        for state, found in paths.items()
        if state.depth == 0
        and (last.kinds or state.last == "CLOSE")
        and not (natural and state.after_or and not _ends_condition(state, last))
        for path in found
    ]


def _ends_condition(state: _State, segment: _Segment) -> bool:
    stands_for_one = state.last != "CLOSE" and segment.may_be_condition
    return state.compared or segment.compares or stands_for_one


def _next_states(
    state: _State, before: _Segment, after: _Segment, natural: bool
) -> Iterator[_State]:
    """Yield a state for each role that the bar between two segments can take."""
    if natural and state.depth and before.compares:
        return
    after_value = before.kinds[-1] in ENDS_VALUE if before.kinds else state.last == "CLOSE"
    first = after.kinds[0] if after.kinds else "BAR"
    before_value = first in STARTS_VALUE or first in ("BAR", "SIGN", "NOT", "TIGHT_NOT")
    state = state._replace(compared=state.compared or before.compares)
    # In |x| - 2|y|, the sign subtracts: the bar before it opens nothing.
    subtracts = after_value and state.depth and first == "SIGN"
    if before_value and not subtracts and state.depth < _DEEPEST_BARS:
        yield state._replace(depth=state.depth + 1, last="OPEN")
    if after_value and state.depth:
        yield state._replace(depth=state.depth - 1, last="CLOSE")
    if before_value and not state.depth:
        if after_value and (not natural or _ends_condition(state, before)):
            yield _State(last="OR", after_or=True)
        if state.last == "OR" and not before.kinds:
            yield state._replace(last="DOUBLED")


def _written_out(text: str, start: int, end: int, bars: list[Token], roles: tuple[str, ...]) -> str:
    words = {"OPEN": " abs(", "CLOSE": ")", "OR": " or ", "DOUBLED": ""}
    spelt = ""
    for bar, role in zip(bars, roles, strict=True):
        spelt += text[start : span_of(bar)[0]] + words[role]
        start = span_of(bar)[1]
    return " ".join((spelt + text[start:end]).split())
