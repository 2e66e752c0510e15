"""Decide what each | means: the start or end of an absolute value, or "or"."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from lark import Token

from mcdesk.errors import ProblemError, allow_interruption
from mcdesk.formula import limits
from mcdesk.formula.tokens import ENDS_VALUE, span_of, two_readings

_DEEPEST = 16  # bars inside bars; each level is one more reading to follow
_CONDITIONS = frozenset({"COMPARE", "AND", "OR", "NOT"})
_STARTS_VALUE = frozenset({"NUMBER", "NAME", "FACTOR", "FUNCTION", "LPAR", "LSQB", "ROOT"})


@dataclass
class _Stretch:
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
    depth: int = 0
    last: str = ""  # the role of the last bar
    compared: bool = False  # since the last "or"
    after_or: bool = False


def pair_bars(tokens: list[Token], text: str) -> list[Token]:
    """Give every BAR its role. Bars never pair across a bracket or a comma."""
    limits.BARS.check(sum(token.type == "BAR" for token in tokens))
    levels: list[tuple[int, list[int]]] = [(0, [])]
    for index, token in enumerate([*tokens, Token("RPAR", ")")]):
        if token.type == "BAR":
            levels[-1][1].append(index)
        if token.type in ("RPAR", "RSQB", "COMMA"):
            start, bars = levels.pop()
            if bars:
                _settle(tokens, [start - 1, *bars, index], text)
        if token.type in ("LPAR", "LSQB", "COMMA"):
            levels.append((index + 1, []))
    return [token for token in tokens if token.type != "DOUBLED"]


def _settle(tokens: list[Token], cuts: list[int], text: str) -> None:
    stretches = [
        _Stretch([token.type for token in tokens[start + 1 : end]]) for start, end in pairwise(cuts)
    ]
    bars = [tokens[index] for index in cuts[1:-1]]
    readings = _readings(stretches, natural=True) or _readings(stretches, natural=False)
    span = span_of(bars[0])[0], span_of(bars[-1])[1]
    if not readings:
        deep = f", or are nested over {_DEEPEST} levels deep" * (len(bars) > 2 * _DEEPEST)
        raise ProblemError(f"these bars do not pair up{deep}; write abs(...) or 'or'", span=span)
    if len(readings) > 1:
        start, end = span_of(tokens[cuts[0] + 1])[0], span_of(tokens[cuts[-1] - 1])[1]
        one, other = (_spell(text, start, end, bars, roles) for roles in readings[:2])
        raise two_readings(one, other, span)
    for bar, role in zip(bars, readings[0], strict=True):
        bar.type = role


def _readings(stretches: list[_Stretch], natural: bool) -> list[tuple[str, ...]]:
    """The ways to read the bars, at most two to a state.

    In a `natural` one, no absolute value holds a condition, and "or" joins only conditions.
    """
    paths: dict[_State, list[tuple[str, ...]]] = {_State(): [()]}
    for before, after in pairwise(stretches):
        allow_interruption()
        extended: dict[_State, list[tuple[str, ...]]] = {}
        for state, found in paths.items():
            for following in _steps(state, before, after, natural):
                kept = extended.setdefault(following, [])
                kept += [(*path, following.last) for path in found][: 2 - len(kept)]
        paths = extended
    last = stretches[-1]
    return [
        path
        for state, found in paths.items()
        if state.depth == 0
        and (last.kinds or state.last == "CLOSE")
        and not (natural and state.after_or and not _ends_condition(state, last))
        for path in found
    ]


def _ends_condition(state: _State, stretch: _Stretch) -> bool:
    return (
        state.compared or stretch.compares or (state.last != "CLOSE" and stretch.may_be_condition)
    )


def _steps(state: _State, before: _Stretch, after: _Stretch, natural: bool) -> Iterator[_State]:
    """The roles that the bar between two stretches can take."""
    if natural and state.depth and before.compares:
        return
    after_value = before.kinds[-1] in ENDS_VALUE if before.kinds else state.last == "CLOSE"
    first = after.kinds[0] if after.kinds else "BAR"
    before_value = first in _STARTS_VALUE or first in ("BAR", "SIGN", "NOT")
    state = state._replace(compared=state.compared or before.compares)
    # In |x| - 2|y|, the sign subtracts: the bar before it opens nothing.
    subtracts = after_value and state.depth and first == "SIGN"
    if before_value and not subtracts and state.depth < _DEEPEST:
        yield state._replace(depth=state.depth + 1, last="OPEN")
    if after_value and state.depth:
        yield state._replace(depth=state.depth - 1, last="CLOSE")
    if before_value and not state.depth:
        if after_value and (not natural or _ends_condition(state, before)):
            yield _State(last="OR", after_or=True)
        if state.last == "OR" and not before.kinds:
            yield state._replace(last="DOUBLED")


def _spell(text: str, start: int, end: int, bars: list[Token], roles: tuple[str, ...]) -> str:
    words = {"OPEN": " abs(", "CLOSE": ")", "OR": " or ", "DOUBLED": ""}
    spelt = ""
    for bar, role in zip(bars, roles, strict=True):
        spelt += text[start : span_of(bar)[0]] + words[role]
        start = span_of(bar)[1]
    return " ".join((spelt + text[start:end]).split())
