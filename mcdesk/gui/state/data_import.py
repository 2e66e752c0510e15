"""The import of a table: reading it, and adding its columns to a draft. No Qt here."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count, filterfalse, islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mcdesk.algorithms.registry import BASELINE
from mcdesk.data import workbook
from mcdesk.data.cells import Kind, kind_of
from mcdesk.data.columns import with_one_nan
from mcdesk.data.floats import array_of
from mcdesk.data.links import Link, follow, open_table, source_with
from mcdesk.data.options import RECODING_KEYS, SKIP, Options, Question
from mcdesk.data.rows import Grid, Row, Text
from mcdesk.data.sheet import Column, Sheet
from mcdesk.data.times import uneven_place
from mcdesk.data.values import Cells, read_values
from mcdesk.data.workbook import Workbook
from mcdesk.errors import ProblemError, brief
from mcdesk.formula.builtins import CONSTANTS
from mcdesk.formula.tokens import NAME, WORDS
from mcdesk.gui.state.comparison import title_of
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.state.observations import true_states
from mcdesk.gui.state.rows import DataRow, VariableRow, bare_name
from mcdesk.gui.state.series import describe_series, with_series

TABLE_SUFFIXES = (".csv", ".tsv", ".dat", ".xls", *workbook.SUFFIXES)  # .xls is told what to do
_SHOWN_ROWS, _SHOWN_COLUMNS = 100, 200
_MOST_COPIED = 100_000  # rows; more would make the problem file slow to save
_MOST_TIMED = 20_000  # rows whose times are checked
_OF_ROWS = ("row_names", "labels", "totals", "empty_rows")
# The keys whose answers no longer hold once another key has changed.
_DEPENDENT = {
    "sheet": ("decimal", "header", *_OF_ROWS),
    "separator": ("decimal", *_OF_ROWS),
    "header": _OF_ROWS,
}
# The uses of a column. A number is a variable's index.
DATA, SERIES, NEW, FIRST = "data", "series", "new", "0"


@dataclass(frozen=True, eq=False)
class ImportedTable:
    """A table from a file or the clipboard, as it is read with the link's `keys` chosen so far."""

    contents: Text | Workbook
    path: Path | None
    keys: Mapping[str, Any]
    sheet: Sheet
    head: Sequence[Row]  # for the preview
    _columns: dict[int, Column | ProblemError] = field(default_factory=dict)

    @staticmethod
    def of(
        contents: Text | Workbook, path: Path | None, keys: Mapping[str, Any], column: str = ""
    ) -> "ImportedTable":
        """Find the layout. `column` is one that the table is known to have."""
        options = Options.of(keys)
        try:
            source = source_with(column, contents, options)
        except Question as question:  # show the first sheet with numbers, and offer the others
            tables = [
                ImportedTable.of(contents, path, {**keys, "sheet": s}) for s in question.answers
            ]
            return max(tables, key=lambda table: table.sheet.layout.has_numbers)
        sheet, head = Sheet.of(source, options, column or None), list[Row]()
        with suppress(ProblemError):  # which each column will report
            head.extend(islice(sheet.rows(), _SHOWN_ROWS))
        return ImportedTable(contents, path, keys, sheet, head)

    @staticmethod
    def of_text(text: str) -> "ImportedTable":
        return ImportedTable.of(Text.of(text.replace("\r\n", "\n").replace("\r", "\n")), None, {})

    @staticmethod
    def of_file(path: Path, link: DataRow | None = None) -> "ImportedTable":
        """Read a file; as `link` does, if the file still allows that."""
        contents = open_table(path)
        if link:
            with suppress(ProblemError):
                keys = {k: v for k, v in link.options.items() if k not in RECODING_KEYS}
                return ImportedTable.of(contents, path, keys, link.linked[0])
        return ImportedTable.of(contents, path, {})

    def choosing(self, key: str, value: Any) -> "ImportedTable":
        """Return the table as it is read with a key set. What depended on that key is forgotten."""
        keys = {**self.keys, **self._place}
        keys = {k: v for k, v in keys.items() if k not in _DEPENDENT.get(key, ())}
        return ImportedTable.of(self.contents, self.path, {**keys, key: value})

    @cached_property
    def as_factors(self) -> "ImportedTable":
        """The same table, in which every distinct value of a column is a label."""
        return self.recoded({"factor": True})

    def recoded(self, keys: Mapping[str, Any]) -> "ImportedTable":
        """Return the table as it is read with a link's `recoding`."""
        sheet = replace(self.sheet, options=replace(self.sheet.options, **keys))
        return replace(self, sheet=sheet, _columns={}) if keys else self

    @property
    def _place(self) -> dict[str, str]:
        source = self.sheet.source
        return {"sheet": source.name} if isinstance(source, Grid) else {}

    @property
    def understood(self) -> dict[str, Any]:
        """The keys that say how the table is being read, whether chosen or detected."""
        layout, options = self.sheet.layout, self.sheet.options
        keys: dict[str, Any] = self._place or {"separator": layout.separator_name}
        keys["header"] = layout.header.number or False
        others = {
            "row_names": layout.has_row_names,
            "totals": options.totals,
            "empty_rows": options.empty_rows,
        }
        return keys | {key: value for key, value in others.items() if value}

    @property
    def decimal(self) -> str:
        """The table's decimal mark: that of the columns that have been read, or else of others."""
        given, elsewhere, *_ = self.sheet.notation
        marks = (each.decimal for each in self._columns.values() if isinstance(each, Column))
        return given or max(marks, default="") or max(elsewhere, default=".")

    @cached_property
    def titles(self) -> dict[int, str]:
        """The title of each column that is not empty, by its index."""
        return {
            index: name or f"column {index + 1}"
            for index, name in enumerate(self.sheet.layout.titles[:_SHOWN_COLUMNS])
            if name or any(self.cells(index))
        }

    def cells(self, index: int) -> list[str]:
        return [row.cell(index).strip() for row in self.head]

    @cached_property
    def shown(self) -> list[list[str]]:
        """The first cells of each column that has a title, with the numbers as understood."""
        return [*map(self._shown, self.titles)]

    def _shown(self, index: int) -> list[str]:
        cells, notation = [row.cell(index) for row in self.head], self.sheet.notation
        if self.sheet.options.factor and Kind.NUMBER not in self.kinds[index]:
            return self.cells(index)  # with yes and no, and not 1 and 0
        with suppress(ProblemError):
            numbers, _, labels = read_values(Cells(cells, range(len(cells))), notation)
            if not labels:
                pairs = zip(cells, numbers, strict=True)
                return [cell.strip() if np.isnan(n) else f"{n:.12g}" for cell, n in pairs]
        return self.cells(index)

    @cached_property
    def kinds(self) -> dict[int, set[Kind]]:
        """What the first cells of each column hold, if they hold anything."""
        return {
            i: {kind_of(row.cell(i)) for row in self.head} - {Kind.MISSING} for i in self.titles
        }

    @cached_property
    def remark_on_times(self) -> str:
        """What the first column shows against taking each row as the next step, if anything."""
        with suppress(ProblemError, ValueError, OverflowError):
            rows = list(islice(self.sheet.rows(), _MOST_TIMED))
            if place := uneven_place([row.cell(0).strip() for row in rows]):
                before, after = (brief(row.cell(0).strip()) for row in rows[place - 1 : place + 1])
                doubt = (
                    f"The first column goes from {before} to {after} in row {rows[place].number}"
                )
                return f"{doubt}, but each row counts as one step forward in time."
        return ""

    def has_numbers(self, index: int) -> bool:
        return bool(self.kinds[index] & {Kind.NUMBER, Kind.TRUTH})

    def likely_columns(self, only_one: bool) -> list[int]:
        """Return the columns to tick at first. The first of a file is often just an index."""
        numeric = [index for index in self.titles if self.has_numbers(index)]
        numeric = [index for index in numeric if self.sheet.layout.names[index]] or numeric
        plain = [i for i in numeric if self.kinds[i] == {Kind.NUMBER} and i > 0]
        return (plain or numeric)[-1:] if only_one else numeric

    def link_name(self, index: int) -> str:
        """Return what a link calls the column, or "" if the problem must store a copy."""
        titles = self.sheet.layout.titles
        if self.path and not self.sheet.layout.header.number:
            return str(index + 1)
        return titles[index] if self.path and titles.count(titles[index]) == 1 else ""

    def has_read(self, index: int) -> bool:
        return index in self._columns

    def read(self, indices: Iterable[int]) -> None:
        """Read each of these columns once, as a long one takes a second. Errors are kept too."""
        for index in filterfalse(self.has_read, indices):
            try:
                self._columns[index] = self.sheet.column(index)
            except ProblemError as error:
                self._columns[index] = error

    def column(self, index: int) -> Column:
        self.read([index])
        if isinstance(column := self._columns[index], ProblemError):
            raise column
        return column

    def entry(self, index: int, values: bytes, skips_gaps: bool) -> DataRow:
        """Return a column, whose floats are `values`, as a row of the draft with no name yet."""
        if name := self.link_name(index):
            options, column = self.sheet.options, self.column(index)
            more = {
                "decimal": options.decimal or column.decimal,
                "labels": options.labels and bool(column.labels),
                "factor": options.factor,
                "equals": options.equals,
                "missing": SKIP * skips_gaps,
            }
            keys = self.understood | {key: value for key, value in more.items() if value}
            return DataRow("", str(self.path), name, options=keys)
        if (rows := len(values) // 8) > _MOST_COPIED:
            limit = f"at most {_MOST_COPIED:,} rows can be copied into a problem"
            raise ProblemError(f"{limit}, not {rows:,}; open a file in which the column has a name")
        return DataRow("", values=tuple(with_one_nan(np.frombuffer(values).tolist())))

    def links_in(self, draft: Draft) -> dict[str, list[Link]]:
        """Return the columns that a draft already takes from this table, by their names."""
        links = {}
        for row in draft.data:
            with suppress(ProblemError, OSError):
                if self.path and row.file and self.path.samefile(row.file):
                    own = [follow({"file": row.file, **row.options}, name) for name in row.linked]
                    if own[0].sheet == self._place.get("sheet", ""):
                        links[row.key] = own
        return links


def name_for(heading: str, taken: Collection[str]) -> str:
    """Return an unused name for a column, such as wind_speed for "Wind speed (m/s)"."""
    words = re.findall(NAME, re.split(r"[(\[,/]", heading)[0])
    stem = "_".join(words[:3])
    year = heading if re.fullmatch(r"[0-9]{4}", heading) else ""
    stem = (stem.lower() if len(stem) > 1 else stem) or f"y{year}"
    names = (f"{stem}{number if number > 1 else ''}" for number in count(1))
    return next(n for n in names if n not in taken and n.lower() not in (*WORDS, *CONSTANTS))


class ChosenColumn(NamedTuple):
    """A column to import. `use` is DATA, SERIES, NEW or the index of a variable."""

    column: DataRow
    use: str
    values: bytes

    @property
    def rows(self) -> int:
        return len(array_of(self.values))


def as_matrix(name: str, taken: Sequence[ChosenColumn], values: bytes, use: str) -> ChosenColumn:
    """Return these columns of one table as a matrix."""
    rows = [each.column for each in taken]
    if all(row.file for row in rows):
        options = {key: value for row in rows for key, value in row.options.items()}
        columns = tuple(row.column for row in rows)
        matrix = DataRow(name, rows[0].file, options=options, columns=columns)
    elif any(row.file for row in rows):
        raise ProblemError("each column of a matrix needs a name of its own in the header")
    else:
        matrix = DataRow(name, rows=tuple(zip(*(row.values for row in rows), strict=True)))
    return ChosenColumn(matrix, use, values)


def uses_in(draft: Draft) -> dict[str, str]:
    """Return the label of each use that an imported column can have."""
    draws = {str(i): f"draws of {bare_name(row.key)}" for i, row in enumerate(draft.variables)}
    return {SERIES: "a series in time", DATA: "a column of data", NEW: "a new variable", **draws}


def with_columns(
    draft: Draft, taken: Sequence[ChosenColumn], observed_in: int | None = None
) -> Draft:
    """Return the draft with the columns added. Each replaces any column of the same name.

    A series is observed, in the row `observed_in` of the observations if that is given.
    """
    draft = _with_data(draft, taken)
    for column, use, values in taken:
        if use == SERIES:
            draft = with_series(draft, column.key, array_of(values), observed_in)
    return draft


def _with_data(draft: Draft, taken: Sequence[ChosenColumn]) -> Draft:
    data, variables = {row.key: row for row in draft.data}, list(draft.variables)
    names = [*draft.names, *(each.column.key for each in taken)]
    for column, use, _ in taken:
        name = column.key
        if use == NEW:
            names.append(name := name_for(f"{name}_data", names))
            variables.append(VariableRow(column.key, f"samples({name})"))
        elif use not in (DATA, SERIES):
            key = bare_name(variables[int(use)].key)
            variables[int(use)] = VariableRow(key, f"samples({name})")
        data[name] = replace(column, key=name)
    if draft.series.intersection(each.column.key for each in taken):  # they were of other data
        data = {key: row for key, row in data.items() if row.file or key not in true_states(draft)}
    if any(each.use not in (DATA, SERIES) for each in taken) and not all(
        m.takes_rows for m in draft.methods
    ):
        draft = draft.with_setting("method", BASELINE.name)
    return replace(draft, data=tuple(data.values()), variables=tuple(variables))


def describe_changes(draft: Draft, taken: Sequence[ChosenColumn]) -> Iterator[str]:
    """Yield a sentence for each effect of the import, apart from adding columns of data."""
    after = _with_data(draft, taken)
    for column, use, _ in taken:
        if use == SERIES:
            yield describe_series(after, column.key)
    for old in draft.data:
        if old not in after.data:
            yield f"The data {old.key} are {'replaced' if old.key in after.names else 'removed'}."
    for was, now in zip(draft.variables, after.variables, strict=False):
        if was != now:
            proposal = ", and loses its proposal" * bool(was.proposal)
            yield f"{_describe_variable(was)} is replaced by {_describe_variable(now)}{proposal}."
    if added := after.variables[len(draft.variables) :]:
        yield f"New: {', '.join(map(_describe_variable, added))}."
    if after.method != draft.method:
        yield f"The method changes from {title_of(draft.method)} to {title_of(after.method)}."
    if rows := [each.rows for each in taken if each.use not in (DATA, SERIES)]:
        yield f"Each row is used once, so a run ends at N = {min(rows):,}."


def _describe_variable(variable: VariableRow) -> str:
    return f"{variable.key} ∼ {brief(variable.target)}"
