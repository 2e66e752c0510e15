"""Follow a link to columns of a file, and leave the same rows out of all columns of a table."""

import hashlib
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcdesk.data.floats import NUMBERS, Floats, Matrix, array_of, size_of
from mcdesk.data.options import SKIP, Options, Question
from mcdesk.data.rows import ROWS, Grid, Source, Text
from mcdesk.data.sheet import Column, Sheet
from mcdesk.data.workbook import Workbook, is_workbook
from mcdesk.errors import ProblemError, brief, error_context
from mcdesk.files import decode, read_bytes

_LARGEST_TABLE = 100  # MB
_CACHE_SIZE = 256  # columns
# Between double quotes, TOML has made a line break of the \n in "data\new.csv".
_SLASHES = str.maketrans({"\\": "/", "\n": "/n", "\t": "/t", "\r": "/r", "\b": "/b", "\f": "/f"})


class Link(NamedTuple):
    """The column that a link names, and the table that it is in."""

    column: Column
    skips_gaps: bool = False
    digest: bytes = b""  # of its file
    sheet: str = ""


class _File(NamedTuple):
    raw: bytes
    digest: bytes


# Each edit reads the columns again. The key is a file's hash, as a time stamp can miss a change.
_cache: dict[tuple[bytes, str, Options], Link] = {}


def read_links(
    entries: Mapping[str, Mapping[str, Any]], with_gaps: Collection[str] = ()
) -> dict[str, bytes]:
    """Return the floats of each link. A row that one leaves out is left out of all its table.

    The links in `with_gaps` are series. Each row of their table is a step, so none is left out
    for a missing value.
    """
    links, size = {name: dict[str, Link]() for name in entries}, 0
    contents = cache(_contents)  # many links share a file
    for name, entry in entries.items():
        with error_context(f"data.{name}"):
            for column in columns_named(entry, name):
                link = links[name][column] = _follow(entry, column, contents(Path(entry["file"])))
                NUMBERS.check(size := size + link.column.length)
    tables = defaultdict[tuple[bytes, str], list[Link]](list)
    for link in (link for own in links.values() for link in own.values()):
        tables[link.digest, link.sheet].append(link)
    series = {
        (link.digest, link.sheet): name
        for name, own in links.items()
        if name in with_gaps
        for link in own.values()
    }
    left_out = {table: rows_left_out(own, table in series) for table, own in tables.items()}
    found: dict[str, bytes] = {}
    for name, entry in entries.items():
        columns, file = dict[str, Floats](), Path(entry["file"]).name
        with error_context(f"data.{name}"):
            for column, link in links[name].items():
                with _error_prefix(f"{file}, column '{column}'"):
                    table = link.digest, link.sheet
                    columns[column] = values_of(
                        link.column, left_out[table], series.get(table), name in with_gaps
                    )
            with _error_prefix(file):
                found[name] = side_by_side(columns) if "columns" in entry else columns[column]
    return found


def columns_named(link: Mapping[str, Any], name: str) -> list[str]:
    """Return the columns that a link names. By default, that is the link's own name."""
    return [str(column) for column in link.get("columns", [link.get("column", name)])]


def side_by_side(columns: Mapping[str, Floats]) -> Matrix:
    """Return the matrix of these columns, which must hold numbers and have one length."""
    (first, floats), *_ = columns.items()
    for name, column in columns.items():
        if column.labels:
            reason = f"column '{name}' has labels such as '{brief(column.labels[0])}', not numbers"
            raise ProblemError(f"{reason}; give it a link of its own, and use it as an index")
        if len(column) != len(floats):
            reason = f"column '{name}' has {size_of(column)}, but '{first}' has {size_of(floats)}"
            raise ProblemError(f'{reason}; fill the cells, or add to the link missing = "{SKIP}"')
    matrix = Matrix.of(np.column_stack([*map(array_of, columns.values())]))
    matrix.left_out, matrix.file_rows = floats.left_out, floats.file_rows
    return matrix


def rows_left_out(links: Iterable[Link], are_steps: bool = False) -> set[int]:
    """Return the rows that any of these links to one table leaves out."""
    rows = set[int]()
    for column, skips_gaps, *_ in links:
        rows.update(column.totals, column.gaps if skips_gaps and not are_steps else ())
    return rows


def values_of(
    column: Column, left_out: Collection[int], series: str | None, is_series: bool
) -> Floats:
    """Return a column's numbers. `series` is the name of a series in its table, if it has one."""
    if is_series:
        return series_of(column, left_out)
    if series is None:
        return bytes_of(column, left_out)
    return _beside_series(column, left_out, series)


def bytes_of(column: Column, left_out: Collection[int]) -> Floats:
    """Return a column without some rows. It may end early, but may have no other gap."""
    is_kept = ~np.isin(column.rows, list(left_out))
    places = np.flatnonzero(is_kept[: column.length])
    numbers, rows = column.numbers[places], column.rows[places]
    if len(gaps := rows[np.isnan(numbers)]):
        text = column.gaps[gaps[0]]
        doubt = f"row {gaps[0]} has '{text}'" if text else f"the cell in row {gaps[0]} is empty"
        if len(gaps) > 1:
            doubt += f", and {len(gaps):,} values are missing in all"
        raise Question(doubt, "missing", {SKIP: "leave out such rows"})
    return _floats(column, places, is_kept)


def series_of(column: Column, totals: Collection[int] = ()) -> Floats:
    """Return a column with a number for each step, which is NaN where a value is missing."""
    column = column.by_step()
    is_kept = ~np.isin(column.rows, list(totals))
    if len(lost := column.rows[: column.length][~is_kept[: column.length]]):
        reason = f"row {lost[0]} is a step here, but another link leaves it out as a total"
        raise ProblemError(f"{reason}; remove the row, or give both links the same totals")
    return _floats(column, np.flatnonzero(is_kept), is_kept)


def _beside_series(column: Column, totals: Collection[int], series: str) -> Floats:
    """Return a column of a table whose rows are steps. It may end early, but may have no gap."""
    column = column.by_step()
    ends = np.flatnonzero(~np.isnan(column.numbers))[-1:] + 1
    try:
        return bytes_of(replace(column, length=int(ends.sum())), totals)
    except Question as gap:
        reason = f"{gap.doubt}, but no row can be left out, as each is a step of {series}"
        raise ProblemError(f"{reason}; fill the cells, or remove this column") from None


def _floats(column: Column, places: NDArray[np.intp], is_kept: NDArray[np.bool_]) -> Floats:
    numbers, rows = column.numbers[places], column.rows[places]
    if np.isnan(numbers).all():
        raise ProblemError("no row is left with a value; choose another column")
    floats = Floats(numbers.tobytes())
    floats.labels, floats.left_out = column.labels, int(np.sum(~is_kept)) + len(column.totals)
    floats.file_rows = rows.astype(np.int64).tobytes()
    return floats


def follow(link: Mapping[str, Any], column: str) -> Link:
    """Read one column of a link's file, in the way that the link's keys say."""
    return _follow(link, column, _contents(Path(link["file"])))


def _follow(link: Mapping[str, Any], column: str, file: _File) -> Link:
    path, options = Path(link["file"]), Options.of(link)
    label, skips_gaps = options.equals, options.missing == SKIP
    options = replace(options, missing="", equals="", factor=options.factor or bool(label))
    key = file.digest, column, options
    if (linked := _cache.get(key)) is None:
        with _error_prefix(path.name):
            source = source_with(column, _opened(file.raw), options)
            sheet = Sheet.of(source, options, column)
            index = sheet.index(column)
        with _error_prefix(f"{path.name}, column '{column}'"):
            place = source.name if isinstance(source, Grid) else ""
            linked = Link(sheet.column(index), digest=key[0], sheet=place)
        cached = sum(len(each.column.rows) for each in _cache.values())
        if len(_cache) >= _CACHE_SIZE or cached > NUMBERS.most:
            _cache.clear()
        _cache[key] = linked
    with _error_prefix(f"{path.name}, column '{column}'"):
        read = linked.column.indicator(label) if label else linked.column
    return linked._replace(column=read, skips_gaps=skips_gaps)


def source_with(column: str, file: Text | Workbook, options: Options) -> Source:
    """Return the sheet that the options name, or else the only one that has the column."""
    if isinstance(file, Text):
        if options.sheet:
            raise ProblemError("only a workbook has sheets; remove sheet from the link")
        return file
    if options.sheet:
        return file.sheet(options.sheet)
    if not (grids := list(file.filled_sheets())):
        raise ProblemError("this is empty")
    grids = [g for g in grids if Sheet.of(g, options, column).layout.places(column)] or grids
    if len(grids) > 1:
        answers = {grid.name: f"sheet {n}" for n, grid in enumerate(grids[:5], start=1)}
        raise Question(f"it is not clear which sheet has '{column}'", "sheet", answers)
    return grids[0]


def open_table(path: Path) -> Text | Workbook:
    """Return the contents of a text file or a workbook."""
    raw = _contents(path).raw
    with _error_prefix(path.name):
        return _opened(raw)


def _opened(raw: bytes) -> Text | Workbook:
    if is_workbook(raw):
        return _workbook(raw)
    ROWS.check(max(raw.count(b"\n"), raw.count(b"\r") // 2))  # before the cost of decoding
    return Text.of(decode(raw, every_letter=False))


_workbook = lru_cache(maxsize=1)(Workbook)  # which is slow to read again for each column


def _contents(path: Path) -> _File:
    path = _resolved(path)
    with suppress(OSError):
        if path.is_fifo() or path.is_char_device():  # which could be waited on for ever
            raise ProblemError(f"{path} is not a file")
    raw = read_bytes(path, _LARGEST_TABLE, "a table")
    return _File(raw, hashlib.sha256(raw).digest())


@contextmanager
def _error_prefix(place: str) -> Iterator[None]:
    try:
        yield
    except ProblemError as error:
        raise ProblemError(f"{place}: {error.reason}") from None


def _resolved(path: Path) -> Path:
    """Return the file that a path means. One from Windows may have backslashes, and any case."""
    with suppress(OSError, ValueError):
        if not path.exists():
            path = Path(str(path).translate(_SLASHES))
            name = path.name.lower()
            alike = [each for each in path.parent.iterdir() if each.name.lower() == name]
            path = alike[0] if len(alike) == 1 else path
    return path
