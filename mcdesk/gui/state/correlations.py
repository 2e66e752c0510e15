"""The draft's [[correlation]] tables as one grid of pairs. An edit changes only its own table."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import combinations, islice
from typing import Any, NamedTuple, TypeAlias

from mcdesk.errors import ProblemError, brief, unknown
from mcdesk.formula.tokens import NAME
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.state.values import plain_number
from mcdesk.model.correlation.tables import CORRELATED, split_label
from mcdesk.model.statement import CORRELATIONS, is_number, split_variable

Pair: TypeAlias = frozenset[str]  # of labels, such as x and z[2]
_ELEMENT = re.compile(r"\]\[[0-9]++\]\Z")  # the end of R[1][2], which is one number


class Entry(NamedTuple):
    """The correlation of one pair: a number, or a formula."""

    kind: str
    value: float | str


@dataclass
class _Table:
    """One table, with a value for each of its pairs."""

    labels: list[str]
    kind: str
    values: dict[Pair, float | str] = field(default_factory=dict)
    saved: Mapping[str, Any] | None = None  # as it is in the draft, until it is edited

    @property
    def entry(self) -> Mapping[str, Any] | None:
        """The table for the draft; None if an edit has left it no correlation."""
        if self.saved is not None:
            return self.saved
        used = {label for pair, value in self.values.items() if value for label in pair}
        labels = [label for label in self.labels if label in used]
        matrix = [[self.values.get(Pair({a, b}), int(a == b)) for b in labels] for a in labels]
        value = matrix[1][0] if len(labels) == 2 else matrix
        return {"between": labels, self.kind: value} if labels else None


def labels_of(draft: Draft) -> dict[str, list[str]]:
    """Return each variable's labels: its name, or those of its components."""
    labels = {}
    for row in draft.variables:
        with suppress(ProblemError):
            name, shape = split_variable(row.key)
            components = (f"{name}[{index + 1}]" for size in shape for index in range(size))
            labels[name] = list(islice(components, CORRELATED.most)) or [name]
    return labels


def entries_of(draft: Draft) -> tuple[list[str], dict[Pair, Entry]]:
    """Return the labels that the tables name, and the correlation of each pair that they give."""
    tables = _tables(draft)
    labels = dict.fromkeys(label for table in tables for label in table.labels)
    return list(labels), {
        pair: Entry(table.kind, value) for table in tables for pair, value in table.values.items()
    }


def with_entries(draft: Draft, entries: Mapping[Pair, Entry]) -> Draft:
    """Return the draft with these correlations. A pair that a table has keeps that table's kind."""
    tables = _tables(draft)
    for pair, (kind, value) in entries.items():
        own = [table for table in tables if pair in table.values]
        for table in own or ([_room_for(pair, kind, tables)] if value else []):
            if table.values.get(pair) != value:
                table.values[pair], table.saved = value, None
    order = [label for labels in labels_of(draft).values() for label in labels]
    for table in tables:
        table.labels = in_order(table.labels, order) if table.saved is None else table.labels
    return _with_tables(draft, tables)


def with_kind(draft: Draft, kind: str) -> Draft:
    """Return the draft with every table of this kind. The numbers stay."""
    tables = (
        {kind if k in CORRELATIONS else k: v for k, v in t.items()} for t in draft.correlations
    )
    return replace(draft, correlations=tuple(tables))


def without_label(draft: Draft, label: str) -> Draft:
    tables = _tables(draft)
    for table in tables:
        if label in table.labels:
            table.values = {pair: v for pair, v in table.values.items() if label not in pair}
            table.saved = None
    return _with_tables(draft, tables)


def in_order(labels: Iterable[str], order: Sequence[str]) -> list[str]:
    """Return the labels once each, in this order. Any that it lacks come last."""
    places = {label: place for place, label in enumerate(order)}
    return sorted(dict.fromkeys(labels), key=lambda label: places.get(label, len(places)))


def value_of(text: str) -> float | str:
    """Return a cell's text as a number, if it is one such as 0.6, 0,6 or 60%. Nothing is 0."""
    text = text.strip()
    number = plain_number(text.removesuffix("%").replace(",", "."))
    if number is None:
        return text or 0
    return float(Decimal(str(number)).scaleb(-2)) if text.endswith("%") else number


def _with_tables(draft: Draft, tables: Iterable[_Table]) -> Draft:
    entries = (table.entry for table in tables)
    return replace(draft, correlations=tuple(entry for entry in entries if entry is not None))


def _room_for(pair: Pair, kind: str, tables: list[_Table]) -> _Table:
    """Return a table that has been given a new pair: one that can grow, or else a new one."""
    for table in tables:
        if table.kind == kind and len(new := pair.difference(table.labels)) == 1:
            added = dict.fromkeys((new | {label} for label in table.labels), 0)
            if not any(each in other.values for other in tables for each in added):
                table.labels += new
                table.values.update(added)
                return table
    tables.append(_Table(sorted(pair), kind))
    return tables[-1]


def _tables(draft: Draft) -> list[_Table]:
    own, tables = labels_of(draft), []
    definitions = {row.key.strip(): row.text.strip() for row in draft.definitions}
    for saved in draft.correlations:
        between, kind = saved["between"], next(key for key in saved if key != "between")
        labels = []
        for name, index in map(split_label, between):
            labels += own.get(name, [name]) if index is None else [f"{name}[{index}]"]
        labels = labels[: CORRELATED.most]
        rows = _rows(saved[kind], len(labels), definitions)
        pairs = combinations(enumerate(labels), 2) if rows else ()
        values = {Pair({a, b}): rows[j][i] for (i, a), (j, b) in pairs if a != b}
        tables.append(_Table(labels, kind, values, saved))
    return tables


def _rows(value: Any, size: int, definitions: Mapping[str, str]) -> list[list[Any]]:
    """Return a table's value as a matrix of numbers and formulas; none if it has another size."""
    if isinstance(value, str) and not _ELEMENT.search(value):
        texts = [value, *(definitions.get(name, "") for name in re.findall(NAME, value))]
        if any(re.search(r"\[\s*\[", text) for text in texts):
            numbers = range(1, size + 1)
            written = definitions.get(value.strip(), value)
            value = [[f"({value})[{i}][{j}]" for j in numbers] for i in numbers]
            with suppress(ValueError, RecursionError):
                value = json.loads(written)
    if is_number(value) or isinstance(value, str):
        return [[value] * size] * size
    if not (_is_row(value, size) and all(_is_row(row, size) for row in value)):
        return []
    return [[x if is_number(x) else str(x) for x in row] for row in value]


def _is_row(value: Any, size: int) -> bool:
    return isinstance(value, list | tuple) and len(value) == size


def matrix_text(labels: Sequence[str], entries: Mapping[Pair, Entry]) -> str:
    """Return the whole matrix with its names, as a spreadsheet takes it from the clipboard."""

    def cell(a: str, b: str) -> str:
        value = entries[pair].value if (pair := Pair({a, b})) in entries else int(a == b)
        return _as_text(value) if isinstance(value, str) else str(value)

    rows = [["", *map(_as_text, labels)]]
    rows += [[_as_text(a), *(cell(a, b) for b in labels)] for a in labels]
    return "".join("\t".join(row) + "\n" for row in rows)


def _as_text(text: str) -> str:
    """Keep a spreadsheet from taking a text as its own formula, or as several cells."""
    text = " ".join(text.split())
    return f"({text})" if text.startswith(("=", "+", "-", "@", '"')) else text


def read_matrix(
    text: str, shown: Sequence[str], known: Sequence[str]
) -> tuple[list[str], dict[Pair, float | str]]:
    """Return the labels and values of a pasted matrix, or of either triangle with its diagonal.

    It may have names above it, at its left, or both. With none, it is for the `shown` labels, or
    else for all that are `known`.
    """
    rows = _cells(text)
    names: list[str] = []
    if rows and not any(_is_number(cell) for cell in rows[0]):
        names = [cell for cell in rows.pop(0) if cell]
    CORRELATED.check(size := len(rows))
    if size < 2:
        raise ProblemError("this is not a matrix; copy a square block of correlations")
    names = names[-size:]  # the corner may have a title
    if all(row[0] and not _is_number(row[0]) for row in rows):
        at_left = [row.pop(0) for row in rows]
        if names and names != at_left:
            raise ProblemError("the names above the matrix differ from those at its left")
        names = at_left
    labels = [_label(name, known) for name in names] or [*(shown if len(shown) == size else known)]
    if len(set(labels)) != size or len(labels) != size or any(any(row[size:]) for row in rows):
        remedy = "copy a square block with its names, or choose as many variables first"
        raise ProblemError(f"the matrix has {size} rows, which does not fit; {remedy}")
    rows = [row + [""] * (size - len(row)) for row in rows]
    for i, label in enumerate(labels):
        if rows[i][i] and value_of(rows[i][i]) != 1:
            raise ProblemError(f"the diagonal must be all 1, got {brief(rows[i][i])} for {label}")
    values = {}
    for (i, a), (j, b) in combinations(enumerate(labels), 2):
        if len(given := {value_of(cell) for cell in (rows[i][j], rows[j][i]) if cell}) > 1:
            both = f"{brief(rows[i][j])} and {brief(rows[j][i])}"
            raise ProblemError(f"the matrix must be symmetric, but {a} and {b} have {both}")
        values[Pair({a, b})] = given.pop() if given else 0
    return labels, values


def _cells(text: str) -> list[list[str]]:
    """Split text at tabs; or else at semicolons, commas or spaces. Nested lists serve too."""
    if text.lstrip().startswith("["):
        text = re.sub(r"\]\s*,?\s*\[", "\n", text).strip("[] \r\n")
    has_decimal_commas = "." not in text and re.search(r"\d,\d+ +[-−]?\d", text)
    marks = ("\t", ";") if has_decimal_commas else ("\t", ";", ",")
    separator = next((mark for mark in marks if mark in text), None)
    lines = (line for line in text.splitlines() if line.strip())
    return [[cell.strip(' "\xa0') for cell in line.split(separator)] for line in lines]


def _is_number(text: str) -> bool:
    return bool(text) and not isinstance(value_of(text), str)


def _label(name: str, known: Sequence[str]) -> str:
    """Return the label that a spreadsheet's heading means, such as site_works for Site works."""

    def plain(text: str) -> str:
        return re.sub(r"[\W_]", "", text).casefold()

    alike = [name] if name in known else [label for label in known if plain(label) == plain(name)]
    if len(alike) != 1:
        raise ProblemError(unknown("variable", name, known))
    return alike[0]
