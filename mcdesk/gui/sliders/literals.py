"""The numbers that are typed in a problem, any of which can become a definition with a slider."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import chain, combinations, count, islice
from typing import Any, NamedTuple

from mcdesk.errors import Span
from mcdesk.formula.tokens import NAME
from mcdesk.gui.forms import kinds
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.state.rows import DefinitionRow, bare_name
from mcdesk.gui.state.values import plain_number
from mcdesk.model.statement import CORRELATIONS, is_number

MOST_NUMBERS = 300
_LONGEST_TEXT, _CONTEXT = 2000, 12  # characters: of a formula; shown on each side of a number
# A number between operators, where a name would mean the same: not as in 2x, x[1], x^2 or 1,000.
_LITERAL = re.compile(
    r"(?:^|[-+*/<>=(≤≥]|(?<!\d),|,\s)\s*(?<!\*\*)(?<![\d.][eE][-+])"
    r"(\d+(?:\.\d+)?(?:[eE][-+]?\d+)?)(?=\s*(?:$|[-+*/<>=)^≤≥]|,(?!\d)|(?:and|or)\b))"
)
_STEP = re.compile(r"\w\[\s*t\b[^][]*\]")  # such as x[t - 1 - 1], whose lag must be whole
_ORDERED = re.compile(r"low|mode|median|high|p[\d.]+")


class Literal(NamedTuple):
    """One number of the problem."""

    label: str
    text: str
    name: str  # its own, if it is a definition; else one to suggest
    # Returns the draft with a name in the number's place. None if it is a definition already.
    replaced: Callable[[Draft, str], Draft] | None = None
    bounds: tuple[float, float] = (-math.inf, math.inf)  # that other parameters set

    def defined(self, draft: Draft) -> tuple[Draft, DefinitionRow]:
        """Return the draft in which this number is a definition, and that definition."""
        if self.replaced is None:
            return draft, next(row for row in draft.definitions if row.key == self.name)
        names = (f"{self.name}{number}" for number in chain([""], count(2)))
        row = DefinitionRow(next(name for name in names if name not in draft.names), self.text)
        draft = self.replaced(draft, row.key)
        return replace(draft, definitions=(*draft.definitions, row)), row


def literals_of(draft: Draft) -> list[Literal]:
    """Return the definitions that are numbers, then parameters, correlations and other numbers."""
    rows = (row for row in draft.definitions if row.number is not None)
    defined = (Literal(f"{row.key} = {row.text}", row.text, row.key) for row in rows)
    every = chain(defined, _parameters(draft), _correlations(draft), _in_formulas(draft))
    return list(islice(every, MOST_NUMBERS))


def _parameters(draft: Draft) -> Iterator[Literal]:
    for table, column in (("variables", "target"), ("observations", "text")):
        for index, row in enumerate(getattr(draft, table)):
            put = partial(_put, table, index, column)
            yield from _in_distribution(bare_name(row.key), getattr(row, column), put)
    for index in range(len(draft.states)):
        yield from literals_of_state(draft, index)


def literals_of_state(draft: Draft, index: int) -> Iterator[Literal]:
    """Yield the numbers in one line of a state, apart from those that name a step."""
    row, put = draft.states[index], partial(_put, "states", index, "text")
    stem = row.name if row.step == "t" else f"{row.name}_start"
    for literal in _in_distribution(row.label, row.text or " ", put):
        yield literal._replace(name=_name(f"{stem}_{literal.name.rpartition('_')[2]}"))


def _in_distribution(variable: str, whole: str, put: Callable[..., Draft]) -> Iterator[Literal]:
    named = list(_named_numbers(whole))
    values = {name: plain_number(whole[slice(*span)]) or 0 for name, span in named}
    for name, span in named:
        text = whole[slice(*span)]
        label = f"{name} of {variable} = {text}"
        bounds = _bounds(name, float(plain_number(text) or 0), values)
        yield Literal(label, text, _name(f"{variable}_{name}"), partial(put, span), bounds)
    for span in _spans(whole):
        if not any(start <= span[0] < end for _, (start, end) in named):
            yield _in_text(variable, whole, span, put)


def _bounds(name: str, value: float, values: Mapping[str, float]) -> tuple[float, float]:
    """Return how far a parameter can go, if it must keep its order, as low, mode and high must."""
    ordered = [each for key, each in values.items() if _ORDERED.fullmatch(key)]
    # It stops short of its neighbour, as two of them may not be equal.
    ends = [float(f"{each + (value - each) / 10:.12g}") for each in ordered]
    ends *= bool(_ORDERED.fullmatch(name))
    low = max((end for end in ends if end < value), default=-math.inf)
    return low, min((end for end in ends if end > value), default=math.inf)


def _named_numbers(text: str, offset: int = 0) -> Iterator[tuple[str, Span]]:
    """Yield each parameter of a distribution that is a plain number, with its place."""
    kind, entries = kinds.decompose(text)
    for entry, spec in zip(entries, kinds.specs_of(kind, len(entries)), strict=True):
        if not text.startswith(entry.text, entry.start):  # a default, which is not typed
            continue
        start = offset + entry.start
        if spec.nested:
            yield from _named_numbers(entry.text, start)
        elif plain_number(entry.text) is not None and kind is not kinds.SHIFTED:
            yield entry.name, (start, start + len(entry.text))


def _correlations(draft: Draft) -> Iterator[Literal]:
    for index, table in enumerate(draft.correlations):
        kind = next(kind for kind in CORRELATIONS if kind in table)
        names, value = list(table["between"]), table[kind]
        pairs: dict[tuple[int, int] | None, Any] = {None: value}
        if _is_square(value, len(names)):
            pairs = {(i, j): value[i][j] for i, j in combinations(range(len(names)), 2)}
        for pair, number in pairs.items():
            if is_number(number) or (isinstance(number, str) and plain_number(number) is not None):
                between = [names[place] for place in pair] if pair else names
                label = f"{kind} correlation of {' and '.join(between)} = {number}"
                name = _name("_".join(["rho", *between[:2]]))
                yield Literal(
                    label, str(number), name, partial(_put_correlation, index, kind, pair)
                )


def _is_square(value: object, size: int) -> bool:
    rows = value if isinstance(value, list | tuple) else ()
    return len(rows) == size and all(isinstance(r, list | tuple) and len(r) == size for r in rows)


def _in_formulas(draft: Draft) -> Iterator[Literal]:
    def put_in_integrand(span: Span, draft: Draft, name: str) -> Draft:
        return replace(draft, integrand=_spliced(draft.integrand, span, name))

    for span in _spans(draft.integrand):
        yield _in_text("integrand", draft.integrand, span, put_in_integrand)
    for table in ("outputs", "definitions", "weights"):
        for index, row in enumerate(getattr(draft, table)):
            is_listed = table == "definitions" and row.number is not None
            for span in () if is_listed else _spans(row.text):
                yield _in_text(
                    bare_name(row.key), row.text, span, partial(_put, table, index, "text")
                )


def _spans(text: str) -> Iterator[Span]:
    if len(text) <= _LONGEST_TEXT and "\\" not in text:  # in LaTeX, a name needs other signs
        steps = [match.span() for match in _STEP.finditer(text)]
        for match in _LITERAL.finditer(text):
            if not any(start < match.start(1) < end for start, end in steps):
                yield match.span(1)


def _in_text(owner: str, text: str, span: Span, put: Callable[..., Draft]) -> Literal:
    start, end = max(span[0] - _CONTEXT, 0), span[1] + _CONTEXT
    around = f"{'…' * (start > 0)}{text[start:end]}{'…' * (end < len(text))}"
    number = text[slice(*span)]
    return Literal(
        f"{number} in {owner}:  {around}", number, _name(f"{owner}_number"), partial(put, span)
    )


def _name(wanted: str) -> str:
    name = re.sub(r"\W+", "_", wanted).strip("_")[:24]
    return name if re.fullmatch(NAME, name) else "swept"


def _spliced(text: str, span: Span, name: str) -> str:
    return text[: span[0]] + name + text[span[1] :]


def _put(table: str, index: int, column: str, span: Span, draft: Draft, name: str) -> Draft:
    rows = list(getattr(draft, table))
    rows[index] = replace(
        rows[index], **{column: _spliced(getattr(rows[index], column), span, name)}
    )
    changes: dict[str, Any] = {table: tuple(rows)}
    return replace(draft, **changes)


def _put_correlation(
    index: int, kind: str, pair: tuple[int, int] | None, draft: Draft, name: str
) -> Draft:
    tables: list[Mapping[str, Any]] = list(draft.correlations)
    value: Any = name
    if pair:
        value = [list(row) for row in tables[index][kind]]
        value[pair[0]][pair[1]] = value[pair[1]][pair[0]] = name
    tables[index] = {**tables[index], kind: value}
    return replace(draft, correlations=tuple(tables))
