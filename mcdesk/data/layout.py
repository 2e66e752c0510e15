"""Choose the layout of a table: its separator, its header, and whether its rows have names.

Each separator gives one layout, which is scored by how consistent the rows are under it: the
proportion that have the right number of cells, times the proportion of cells that look whole.
A library such as CleverCSV finds the separator alone. Here it depends on the header and the decimal
mark too, and a tie is put to the user.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from statistics import fmean, mode

from mcdesk import rounding
from mcdesk.data.cells import Kind, amount_in, is_number, kind_of
from mcdesk.data.header import Header, find_header, is_counting, normalised, units_below
from mcdesk.data.options import NO_SEPARATOR, SEPARATORS, Options, Question
from mcdesk.data.rows import Grid, Row, Source
from mcdesk.data.units import bare_unit
from mcdesk.errors import ProblemError

_SCORED_COLUMNS = 50
_NUMERIC = (Kind.NUMBER, Kind.TRUTH)
_JOINED = re.compile(r'[\t;|"]|,(?! )')  # a sign that a text is several cells
_QUARTERS = {"25", "5", "75"}  # the digits after the decimal mark
_SEPARATOR_NAMES = {separator: name for name, separator in SEPARATORS.items()}


@dataclass(frozen=True, eq=False)
class Layout:
    """One way to read a table."""

    separator: str
    header: Row  # row 0, with empty names, if there is none
    body: Sequence[Row]  # a sample of the rows below
    units: Row | None = None  # just below the header
    skipped: int = 0  # rows above the header that start with a number, and so may be data
    has_row_names: bool = False  # then `header` has been given an empty name for them
    question: Question | None = None  # if the table may be read in another way too

    @property
    def separator_name(self) -> str:
        return _SEPARATOR_NAMES[self.separator]

    @property
    def names(self) -> list[str]:
        return [cell.strip().replace("\n", " ") for cell in self.header.cells]

    @property
    def titles(self) -> list[str]:
        """The names with their units, such as "Snow load (kN/m)"."""
        pairs = zip(self.names, self._units, strict=True)
        return [f"{name} ({unit})" if unit else name for name, unit in pairs]

    @property
    def _units(self) -> list[str]:
        units = self.units or Row(0, [])
        return [bare_unit(units.cell(index)) for index in range(len(self.header.cells))]

    def places(self, column: str) -> list[int]:
        """Return the indices of the columns with this name, title or unit; exact case wins."""
        for texts in (self.names, self.titles, self._units):
            alike = [i for i, text in enumerate(texts) if normalised(text) == normalised(column)]
            if alike:
                return [i for i in alike if texts[i] == column.strip()] or alike
        return []

    @cached_property
    def score(self) -> float:
        """How consistent the rows are, from 0 to 1."""
        if not self.body:
            return 0
        width = len(self.header.cells)
        # Columns may end early, but without a header nothing says that these are columns.
        may_end = self.header.number and len(self.body[0].cells) >= width and self.separator != " "
        are_fitting = (
            not any(map(str.strip, row.cells[width:])) and bool(may_end or len(row.cells) >= width)
            for row in self.body
        )
        cells = (cell for row in self.body for cell in row.cells[:_SCORED_COLUMNS])
        names = fmean(0.5 if _JOINED.search(name) else 1 for name in self.header.cells)
        fitting = sum(are_fitting) / (len(self.body) + self.skipped)
        return max(fitting, 0.1) * fmean(map(_wholeness, cells)) * names

    @property
    def has_numbers(self) -> bool:
        cells = (cell for row in self.body for cell in row.cells[self.has_row_names :])
        return any(kind_of(cell) in _NUMERIC for cell in cells)


def _wholeness(cell: str) -> float:
    """Return 1 for a cell that looks whole, and less for several cells or a part of one."""
    kind = kind_of(cell)
    if kind is Kind.NUMBER:
        return 0.9 if re.match(r"0[0-9]|.*,$", cell) else 1  # such as the 05 of 1,05
    if _JOINED.search(cell):
        return 0.1
    if kind is Kind.OTHER:
        return 1 if cell[:1].isalpha() and not re.search(r"\s[-+]?[.0-9]+\s", cell) else 0.6
    return 1


def choose_layout(source: Source, options: Options, column: str | None = None) -> Layout:
    """Return the most consistent layout that `options` allow, and that has `column` if any has."""
    samples = _samples(source, options)
    if not samples:
        raise ProblemError("this is empty")
    layouts = [_layout(source, options, column, *sample) for sample in samples.items()]
    layouts = [each for each in layouts if column and each.places(column)] or layouts
    most = max(each.score for each in layouts)
    best = [each for each in layouts if each.score > most - 1e-9]
    best = [each for each in best if each.has_numbers] or best
    best = [each for each in best if not _is_coincidence(each)] or best
    best = [each for each in best if each.header.number and not _doubts_header(each)] or best
    first, *rivals = best
    if rivals and first.has_numbers and first.separator in ", ":
        return replace(first, question=_which_separator(first, rivals[0]) or first.question)
    return first


def _samples(source: Source, options: Options) -> dict[str, list[Row]]:
    """Return a sample of the rows under each separator that is worth trying."""
    if isinstance(source, Grid) or options.separator:
        separator = SEPARATORS["none" if isinstance(source, Grid) else options.separator]
        return {separator: rows} if (rows := source.sample(separator)) else {}
    samples = {separator: source.sample(separator) for separator in SEPARATORS.values()}
    return {
        separator: rows
        for separator, rows in samples.items()
        if rows and (separator == NO_SEPARATOR or any(len(row.cells) > 1 for row in rows))
    }


def _layout(
    source: Source, options: Options, column: str | None, separator: str, rows: Sequence[Row]
) -> Layout:
    if options.header is None:
        header, is_doubtful = find_header(rows, column)
    else:
        header, is_doubtful = _given_header(rows, options.header)
    if header is None:
        width = mode(len(row.cells) for row in reversed(rows))
        return Layout(separator, Row(0, [""] * width), rows)
    units = units_below(header, rows)
    body = [row for row in rows if row.number > (units or header).number]
    above = (row.cells[0] for row in rows if row.number < header.number)
    skipped = sum(bool(re.match(r"[-+.]?[0-9]", cell)) for cell in above)
    layout = Layout(separator, header, body, units, skipped)
    if is_doubtful:
        doubt = f"row {header.number} ({_shown(header)}) may be the header, or data"
        answers = {header.number: "it is the header", False: "it is data"}
        layout = replace(layout, question=Question(doubt, "header", answers))
    return _with_row_names(layout, source, options.row_names)


def _given_header(rows: Sequence[Row], number: int) -> Header:
    if not number:
        return Header()
    # An empty row stands for the next, and a header's first line for its last.
    return Header(next((row for row in rows if row.number >= number), Row(number, [""])))


def _with_row_names(layout: Layout, source: Source, is_given: bool) -> Layout:
    """Move the names one column to the right if the rows have names, as R's write.table gives."""
    header, body = layout.header, layout.body
    moved = replace(layout, header=Row(header.number, ["", *header.cells]), has_row_names=True)
    if is_given:
        return moved
    firsts = [row.cells[0] for row in body]
    is_one_short = {len(row.cells) for row in body} == {len(header.cells) + 1}
    is_closed = not any(row.cells[-1].strip() for row in body)  # by a separator, as in 1;2;
    if not is_one_short or is_closed or len(set(firsts)) < len(firsts):
        return layout
    if all(map(source.starts_quoted, (header, *body))):
        return moved
    if len(header.cells) == 1 and not moved.has_numbers:  # such as 5 kg
        return layout
    # Else the last column may just lack a name, or a number may have been split in two.
    are_names = is_counting(firsts) or not any(map(is_number, firsts))
    if are_names and kind_of(body[0].cells[-1]) in _NUMERIC and not _may_be_split(layout):
        return moved
    doubt = f"row {body[0].number} has {len(body[0].cells)} cells, not {len(header.cells)}"
    if layout.separator == ",":
        doubt += " (a number with a comma needs quotes, or semicolons between cells)"
    question = Question(doubt, "row_names", {True: "the first cell names the row"})
    return replace(moved, question=question)


def _may_be_split(layout: Layout) -> bool:
    """Whether two neighbouring cells, with the separator, make one number in every row."""
    joined = ([*map(layout.separator.join, pairwise(row.cells[1:]))] for row in layout.body)
    return any(all(map(is_number, cells)) for cells in zip(*joined, strict=True))


def _doubts_header(layout: Layout) -> bool:
    return layout.question is not None and layout.question.key == "header"


def _is_coincidence(layout: Layout) -> bool:
    """Whether what looks like row names is more likely the start of each number, as in 3,25."""
    if not layout.has_row_names or layout.separator not in ", ":
        return False
    firsts = [row.cells[0] for row in layout.body]
    if layout.separator == ",":
        return len(firsts) < 2 or _are_decimals(firsts, [row.cells[-1] for row in layout.body])
    return all(map(str.isdecimal, firsts)) and not _are_rising(firsts)


def _are_rising(cells: Sequence[str]) -> bool:
    return all(map(str.isdecimal, cells)) and [*cells] == sorted(cells, key=float)


def _are_decimals(wholes: Sequence[str], fractions: Sequence[str]) -> bool:
    """Whether rows such as 3,25 are decimal numbers, and hardly R's row names with values."""
    # A program writes a fixed number of decimals, or else no zero at the end.
    is_uneven = len({*map(len, fractions)}) > 1 and any(each.endswith("0") for each in fractions)
    if is_uneven and all(map(str.isdecimal, fractions)):
        return not _are_rising(wholes)
    if not is_counting(wholes) or len({*fractions}) == 1 or {*fractions} <= _QUARTERS:
        return True
    # R counts from 1, so a count from 0 must be too long for chance. Nor does R write units.
    return (wholes[0] == "0" and len(wholes) < 6) or all(map(_has_unit, fractions))


def _has_unit(cell: str) -> bool:
    return bool((amount := amount_in(cell)) and amount.unit)


def _which_separator(one: Layout, other: Layout) -> Question | None:
    """Return the question of which layout is meant, unless they have the same cells."""
    for first, second in zip(one.body[::-1], other.body[::-1], strict=False):
        if first.cells != second.cells:
            break
    else:
        return None
    row = next(each for each in one.body if len(each.cells) > 1)
    twin = next((each for each in other.body if each.number == row.number), None)
    first, second = (row, twin) if twin and twin.cells != row.cells else (first, second)
    answers = {
        layout.separator_name: f"{rounding.several(len(row.cells), 'cell')}: {_shown(row)}"
        for layout, row in ((one, first), (other, second))
    }
    return Question(f"row {first.number} can be read in two ways", "separator", answers)


def _shown(row: Row) -> str:
    return " | ".join(cell.strip()[:12] for cell in row.cells[:4]) + " | …" * (len(row.cells) > 4)
