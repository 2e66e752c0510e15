"""A table with its layout, from which columns are read.

Anything unclear, such as a last row that may be a total, is refused with its row number.
"""

import re
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from mcdesk.arrays import Array
from mcdesk.data.cells import amount_in, is_number
from mcdesk.data.layout import Layout, choose_layout
from mcdesk.data.options import KEEP, SKIP, Options, Question
from mcdesk.data.rows import HEAD, Row, Source
from mcdesk.data.totals import find_totals
from mcdesk.data.values import Cells, Notation, Values, decimal_marks, read_levels, read_values
from mcdesk.errors import ProblemError, allow_interruption, unknown

_COMMENT = re.compile(r"#(?![A-ZН]{1,5}(?:[/!?]|$))")  # not a spreadsheet's #N/A or #VALUE!
# In a table up to this size, a total in one column marks its row in all.
_SMALL_ROWS, _SMALL_COLUMNS = 2 * HEAD, 50


@dataclass(frozen=True, eq=False)
class Column:
    """A column as it was read, before any rows with missing values are left out."""

    numbers: Array  # NaN where a value is missing
    rows: NDArray[np.int64]  # the number of each one's row in the table
    length: int  # below which it has only empty cells
    gaps: Mapping[int, str]  # the text in each row that has no value, even below its end
    decimal: str = ""  # its decimal mark, if any cell depends on one
    labels: tuple[str, ...] = ()  # for which the numbers 1, 2, ... stand
    totals: tuple[int, ...] = ()  # the rows that were left out as totals
    empty_rows: tuple[int, ...] = ()  # which are steps of a series, and otherwise no rows at all
    question: Question | None = None  # if it is not clear whether those are steps

    def by_step(self) -> "Column":
        """Return the column with a missing value in each empty row of its table."""
        if self.question:
            raise Question(self.question.doubt, self.question.key, self.question.answers)
        places = np.searchsorted(self.rows, self.empty_rows)
        return replace(
            self,
            numbers=np.insert(self.numbers, places, np.nan),
            rows=np.insert(self.rows, places, self.empty_rows),
            length=self.length + int(np.sum(places < self.length)),
            gaps={**self.gaps, **dict.fromkeys(self.empty_rows, "")},
            empty_rows=(),
        )

    def indicator(self, label: str) -> "Column":
        """Return the column that is 1 where this one has the label, and 0 where it has another."""
        if label not in self.labels:
            raise ProblemError(unknown("value", label, self.labels[:40]))
        is_equal = self.numbers == self.labels.index(label) + 1
        return replace(self, numbers=np.where(np.isnan(self.numbers), np.nan, is_equal), labels=())


@dataclass(frozen=True, eq=False)
class Sheet:
    """A table, and how to read it."""

    source: Source
    options: Options
    layout: Layout

    @staticmethod
    def of(source: Source, options: Options, column: str | None = None) -> "Sheet":
        """Find the layout. The header is a row that names `column`, or else the likeliest row."""
        return Sheet(source, options, choose_layout(source, options, column))

    def index(self, column: str) -> int:
        """Return the index of a named column. With no header, its name is its position from 1."""
        layout = self.layout
        self._check_layout()
        if len(found := layout.places(column)) > 1:
            raise ProblemError(f"{len(found)} columns are called '{column}'; rename one")
        if found:
            return found[0]
        if layout.header.number:
            names = [name[:40] for name in layout.names[:40] if name]
            raise ProblemError(f"{unknown('column', column, names)} (row {layout.header.number})")
        positions = [str(index + 1) for index in range(len(layout.names))]
        if column not in positions:
            remedy = f"name '{column}' in a first row, or give a column from 1 to {len(positions)}"
            raise ProblemError(f"there is no header; {remedy}, as in column = 1")
        return positions.index(column)

    def _check_layout(self) -> None:
        if self.layout.question:
            raise self.layout.question

    def rows(self) -> Iterator[Row]:
        """Return the rows below the header and its units, without the empty ones."""
        layout = self.layout
        return self.source.rows(layout.separator, (layout.units or layout.header).number)

    @cached_property
    def notation(self) -> Notation:
        body, width = self.layout.body, len(self.layout.names)
        marks = decimal_marks([row.cell(index) for row in body] for index in range(width))
        return Notation(self.options.decimal, marks, self.layout.separator, self.options.labels)

    def column(self, index: int) -> Column:
        """Read a column. Comments, ragged rows and totals are refused."""
        self._check_layout()
        texts, rows = list[str](), list[int]()
        top, foot = list[Row](), deque[Row](maxlen=HEAD)
        for row in self._checked_rows(index):
            texts.append(row.cell(index))
            rows.append(row.number)
            (top if len(top) < HEAD else foot).append(row)
        if not texts:
            header = self.layout.header.number
            raise ProblemError(f"there are no rows below the header in row {header}")
        ends = dict([*enumerate(top), *enumerate(foot, len(texts) - len(foot))])
        values = self._values_if_any(texts)  # a total's label may be in the way
        places = self._totals(Cells(texts, rows), values, self._without_notes(ends, index))
        totals = tuple(rows[place] for place in places)
        empty_rows, question = self._empty_rows(index, rows, totals)
        for place in reversed(places):
            del texts[place], rows[place]
        length = next((n for n in range(len(texts), 0, -1) if texts[n - 1].strip()), 0)
        if self.options.factor or self.options.equals:
            values = read_levels(Cells(texts, rows), self.notation)
        elif places or values is None:
            values = read_values(Cells(texts, rows), self.notation)
        numbers, decimal, labels = values
        gaps = {rows[place]: texts[place].strip() for place in np.flatnonzero(np.isnan(numbers))}
        column = Column(numbers, np.array(rows, np.int64), length, gaps, decimal, labels, totals)
        column = replace(column, empty_rows=empty_rows, question=question)
        return column.indicator(self.options.equals) if self.options.equals else column

    def _empty_rows(
        self, index: int, rows: Sequence[int], totals: Sequence[int]
    ) -> tuple[tuple[int, ...], Question | None]:
        """Return the empty rows, and the question of whether they are steps, if that is unclear."""
        layout, choice = self.layout, self.options.empty_rows
        if choice == SKIP:
            return (), None
        empty = self.source.empty_rows(
            layout.separator, (layout.units or layout.header).number, rows
        )
        if not empty or choice == KEEP:
            return tuple(empty), None
        is_double_spaced = len(rows) > 2 and all(row + 1 in empty for row in rows[:-1])
        lacks_cells = len(layout.names) > 1 and any(
            layout.separator not in t for t in empty.values()
        )
        if not (totals or is_double_spaced or lacks_cells or (index and self._has_times())):
            return tuple(empty), None
        more = f", like {len(empty) - 1:,} more" * (len(empty) > 1)
        answers = {KEEP: "it is a step with no observation", SKIP: "it is not a step"}
        return tuple(empty), Question(f"row {min(empty)} is empty{more}", "empty_rows", answers)

    def _has_times(self) -> bool:
        """Whether the first column names or counts the rows. A step would have a cell there."""
        cells = [row.cell(0) for row in self.layout.body[:HEAD]]
        values = self._values_if_any(cells)
        if values is None or values.labels:
            return True
        return len(cells) > 3 and bool(np.all(np.diff(values.numbers) > 0))

    def _checked_rows(self, index: int) -> Iterator[Row]:
        """Yield the rows. Refuse one with too many or too few cells, as its values may have moved.

        Several short rows at the end are allowed: there the last columns have ended.
        """
        names, separator = self.layout.names, self.layout.separator
        named = max((i + 1 for i, name in enumerate(names) if name), default=len(names))
        are_marked = all(row.cells[0].startswith("#") for row in islice(self.rows(), HEAD))
        short: list[Row] = []
        for row in self.rows():
            number, cells = row
            if number % 4096 == 0:
                allow_interruption()
            if cells[0][:1] == "#" and not are_marked and _COMMENT.match(cells[0]):
                reason = f"row {number} starts with #, so it may be a comment"
                raise ProblemError(f"{reason}; remove the row, or the #")
            if len(cells) > len(names) and any(map(str.strip, cells[named:])):
                raise self._ragged(row, named)
            if len(cells) < named and separator == " ":  # which leaves no trace of an empty cell
                raise self._ragged(row, named)
            if short and len(cells) > len(short[-1].cells):
                raise self._ragged(short[-1], named)
            if index < len(cells) < named:
                short.append(row)
            yield row
        if len(short) == 1 and index > 0:  # the file may have been cut off
            raise self._ragged(short[0], named)

    def _ragged(self, row: Row, width: int) -> ProblemError:
        remedy = "give every row the same cells"
        if len(row.cells) > width and self.layout.separator == ",":
            remedy = "if a number has a comma, write it as 1.5 or separate cells by semicolons"
        return ProblemError(f"row {row.number} has {len(row.cells)} cells, not {width}; {remedy}")

    def _without_notes(self, rows: dict[int, Row], index: int) -> dict[int, Row]:
        """Cut off what stands to the right of the table, past an empty column, such as its mean."""
        names = self.layout.names
        named = max((i for i, name in enumerate(names) if name), default=len(names))
        for end in range(max(named, index) + 1, len(names)):
            if not any(row.cell(end).strip() for row in rows.values()):
                return {place: Row(row.number, row.cells[:end]) for place, row in rows.items()}
        return rows

    def _totals(self, cells: Cells, values: Values | None, ends: dict[int, Row]) -> list[int]:
        """Return the places of the rows to leave out as totals, or ask about them."""
        if self.options.totals == KEEP:
            return []
        if len(cells.texts) <= _SMALL_ROWS and len(self.layout.names) <= _SMALL_COLUMNS:
            indices = range(len(self.layout.names))
            columns = [[row.cell(index) for row in ends.values()] for index in indices]
            numbers = [self._numbers_among(each, self._values_if_any(each)) for each in columns]
        else:
            numbers = [self._numbers_among(cells.texts, values)]
        places = find_totals(numbers, {p: row.cells for p, row in ends.items()}, len(cells.texts))
        if not places or self.options.totals == SKIP:
            return places
        first = ends.get(places[0], Row(0, [])).cells
        label = next(
            (f" ('{c.strip()[:30]}')" for c in first if c.strip() and not is_number(c)), ""
        )
        more = f", like {len(places) - 1} more" * (len(places) > 1)
        doubt = f"row {cells.rows[places[0]]}{label} may be a total or a summary of others{more}"
        raise Question(doubt, "totals", {SKIP: "leave out totals", KEEP: "it is data"})

    def _values_if_any(self, texts: Sequence[str]) -> Values | None:
        with suppress(ProblemError):
            return read_values(Cells(texts, range(len(texts))), self.notation)
        return None

    def _numbers_among(self, texts: Sequence[str], values: Values | None) -> Array:
        """Return the cells' numbers, with NaN for any other cell."""
        if values:
            return np.full(len(texts), np.nan) if values.labels else values.numbers
        mark = self.notation.given or max(self.notation.elsewhere, default=".")
        return np.array([each.value(mark) if each else np.nan for each in map(amount_in, texts)])
