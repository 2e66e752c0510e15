"""The rows of a table, from lines of text or from a workbook's sheet."""

import csv
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import islice
from typing import NamedTuple, TypeAlias

from mcdesk.data.cells import is_number
from mcdesk.errors import ProblemError
from mcdesk.formula.limits import Limit

ROWS = Limit(2**20, "a table may have {} rows", "use a sample of them")  # as a spreadsheet may
ROW_LENGTH = Limit(250_000, "a row may have {} characters", "save only the columns that you need")
HEAD = 200  # rows, among which the header is looked for
_SAMPLED_CELLS = 20_000
_HEADER_LINES = 5  # lines of a header's cell
_MARKDOWN = re.compile(
    r"```|\|?(?>(?: *+:?-{2,}+:? *+(?:\||$)){2,}) *$"
)  # a fence, or a header's rule


class Row(NamedTuple):
    """A row of the table, with its line number."""

    number: int  # of its last line, from 1
    cells: list[str]

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


@dataclass(frozen=True, eq=False)
class Text:
    """A table as lines of text, whose cells depend on the separator."""

    lines: Sequence[str]
    markup: Collection[int] = ()  # the numbers of the lines of Markdown that have been emptied

    @staticmethod
    def of(text: str) -> "Text":
        ROWS.check(text.count("\n"))
        lines = text.split("\n")
        markup = {number for number, line in enumerate(lines, start=1) if _MARKDOWN.match(line)}
        for number in markup:
            lines[number - 1] = ""
        ROW_LENGTH.check(max(map(len, lines)))
        return Text(lines, markup)

    def rows(self, separator: str, after: int = 0) -> Iterator[Row]:
        """Yield the rows below a line, without the empty ones."""
        return _rows(self.lines, separator, after)

    def empty_rows(self, separator: str, after: int, rows: Sequence[int]) -> dict[int, str]:
        """Return the text of each empty row below a line, by number. `rows` are the filled ones.

        Blank lines at the end of the file are not rows.
        """
        end = next(n for n in range(len(self.lines), 0, -1) if self.lines[n - 1].strip())
        others = set(range(after + 1, end + 1)).difference(rows, self.markup)
        for number, cells in self.rows(separator, after) if others else ():
            others.difference_update(range(number - "".join(cells).count("\n"), number))
        return {number: self.lines[number - 1] for number in sorted(others)}

    def sample(self, separator: str) -> list[Row]:
        """Return the first rows, and others from all over the table. None of them is refused."""
        sample, room, last = list[Row](), 2 * ROW_LENGTH.most, 0
        for number in _sampled(len(self.lines)):
            line = self.lines[number - 1]
            if number > last and line.strip(" \t;,") and (row := self._row_at(number, separator)):
                sample.append(row)
                room, last = room - len(line), row.number
            if room < 0:
                break
        return sample

    def _row_at(self, number: int, separator: str) -> Row | None:
        """Parse the row that starts at a line. A quote that a title leaves open ends with it."""
        near = self.lines[number - 1 : number - 1 + _HEADER_LINES]
        if not near[0].strip(f' \t"{separator}'):
            return None
        try:
            last, cells = next(_rows(near, separator))
        except (ProblemError, StopIteration):
            return Row(number, near[0].split(separator))
        if separator == " " and last == 1:
            cells = _names_over(near[0], cells, len("".join(near[1:2]).split())) or cells
        return Row(number - 1 + last, cells)

    def starts_quoted(self, row: Row) -> bool:
        return self.lines[row.number - 1].lstrip().startswith('"')


@dataclass(frozen=True, eq=False)
class Grid:
    """A workbook's sheet. It has the methods of Text, but no use for a separator."""

    name: str
    filled: Sequence[Row]  # those that are not empty, all of one length

    def rows(self, separator: str, after: int = 0) -> Iterator[Row]:
        return (row for row in self.filled if row.number > after)

    def empty_rows(self, separator: str, after: int, rows: Sequence[int]) -> dict[int, str]:
        above = after or rows[0]  # a table without a header may start anywhere on its sheet
        return dict.fromkeys(sorted(set(range(above + 1, rows[-1])).difference(rows)), separator)

    def sample(self, separator: str) -> list[Row]:
        rows = [self.filled[number - 1] for number in _sampled(len(self.filled))]
        return rows[: max(_SAMPLED_CELLS // len(rows[0].cells), 20)] if rows else []

    def starts_quoted(self, row: Row) -> bool:
        return False


Source: TypeAlias = Text | Grid


def _names_over(line: str, words: list[str], count: int) -> list[str] | None:
    """Return the names in a line above `count` cells that spaces separate, if it is such a line.

    NumPy's savetxt puts a # before them. A name may have spaces, as "Wind speed (m/s)" has.
    """
    if words[0] in ("#", "%") and len(words) - 1 == count > 0:
        return words[1:]
    if '"' in line or len(words) <= count:
        return None
    bare = re.sub(r"^[#%]\s+", "", line.strip())
    splits = (re.split(gap, bare) for gap in (r" {2,}", r" +(?![ (\[])"))
    names = next((each for each in splits if len(each) == count > 1), None)
    return names if names and not any(map(is_number, bare.split())) else None


def _sampled(count: int) -> list[int]:
    """Return numbers from 1 to `count`: the first ones, and then some at even steps."""
    first = min(count, 2 * HEAD)  # as every second line may be empty
    return [*range(1, first + 1), *range(first + 1, count + 1, 1 + count // HEAD)]


def _rows(lines: Sequence[str], separator: str, after: int = 0) -> Iterator[Row]:
    tidy = str.strip if separator == " " else str
    ended = (tidy(line) + "\n" for line in islice(lines, after, None))
    reader = csv.reader(ended, delimiter=separator, skipinitialspace=True)
    last, is_well_quoted = after, _well_quoted(separator).fullmatch
    try:
        for cells in reader:
            first, last = last + 1, after + reader.line_num
            line = lines[last - 1]
            if last > first and not _is_closed(lines[first - 1 : last], separator):
                raise ProblemError(f"a quote in row {first} is never closed; remove it")
            if last == first and '"' in line and not is_well_quoted(line.strip()):
                cells = line.split(separator)  # the csv module would read "1",12 as 1,12
            # A lone "" is how a table of one column says that a value is missing.
            if any(map(str.strip, cells)) or line == '""':
                yield Row(last, cells)
    except csv.Error:
        reason = f"a cell in row {last + 1} is too long, or has a quote that is never closed"
        raise ProblemError(reason) from None


@cache
def _well_quoted(separator: str) -> re.Pattern[str]:
    """The pattern of a line in which nothing follows a cell's closing quote."""
    mark, spaces = re.escape(separator), "" if separator == " " else " *+"
    cell = rf' *+(?:"(?>(?:[^"]++|"")*)"{spaces}|(?!")[^{mark}]*+)'
    return re.compile(rf"{cell}(?>(?:{mark}{cell})*)")


def _is_closed(lines: Sequence[str], separator: str) -> bool:
    """Whether a cell of several lines is properly quoted. Two ditto marks do not count."""
    if all('"' in map(str.strip, line.split(separator)) for line in (lines[0], lines[-1])):
        return False
    try:
        list(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        return False
    return True
