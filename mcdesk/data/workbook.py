"""Read the sheets of an .xlsx or .ods workbook, with the values that were saved in it.

python-calamine reads the cells. It gives an empty cell for an error or a formula without a value,
and takes memory for the whole range between the outermost cells. So the XML is scanned first, for
those cells and for that range.
"""

import datetime
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any
from xml.parsers import expat

from mcdesk.data.cells import Stored
from mcdesk.data.rows import ROWS, Grid, Row
from mcdesk.data.values import UNCOMPUTED
from mcdesk.errors import ProblemError, allow_interruption, unknown
from mcdesk.formula.limits import Limit

SUFFIXES = (".xlsx", ".xlsm", ".ods")
UNPACKED = Limit(100 * 10**6, "a workbook may have {} bytes once unpacked", "save it as CSV")
CELLS = Limit(
    5_000_000,
    "the range that a sheet uses may have {} cells",
    "clear the cells outside the table, or save it as CSV",
)
_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_ODS, _XLSX = "content.xml", "xl/workbook.xml"
_DAMAGED = (
    "this is not an .xlsx or .ods workbook, or it is damaged; save it again as one, or as CSV"
)
_BAD_CONTENT = (ValueError, LookupError, ArithmeticError, RuntimeError, EOFError, OSError)

_Attributes = dict[str, str]


def is_workbook(raw: bytes) -> bool:
    return raw.startswith((_ZIP, _COMPOUND))


class Workbook:
    """A workbook, whose sheets are read when they are first asked for."""

    def __init__(self, raw: bytes) -> None:
        if raw.startswith(_COMPOUND):
            reason = "this is an old .xls workbook, or one with a password"
            raise ProblemError(f"{reason}; save it as .xlsx without one, or as CSV")
        self._raw, self._grids = raw, dict[str, Grid]()
        with _reading():
            self._archive = zipfile.ZipFile(io.BytesIO(raw))
            self._check_size()
            self._is_ods = _ODS in self._archive.namelist()
            # calamine reads all of an .ods at once, so that is scanned at once.
            self._index = _OdsScan() if self._is_ods else _XlsxIndex()
            self._scan(_ODS if self._is_ods else _XLSX, self._index)
            sheets = [each for each in self._open().sheets_metadata if "WorkSheet" in str(each.typ)]
        visible = [each for each in sheets if str(each.visible).endswith(".Visible")]
        self.names: list[str] = [each.name for each in sheets]
        self._visible: list[str] = [each.name for each in visible or sheets]

    def _check_size(self) -> None:
        """Check the size by unpacking, as the sizes that an archive states may be wrong."""
        UNPACKED.check(sum(member.file_size for member in self._archive.infolist()))
        if self._archive.testzip():
            raise ProblemError(_DAMAGED)

    def _open(self) -> Any:
        from python_calamine import CalamineWorkbook  # only now, to keep the start quick

        # Not kept, since threads cannot share one.
        return CalamineWorkbook.from_filelike(io.BytesIO(self._raw))

    def _scan(self, part: str, scan: "_Scan") -> None:
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler = lambda tag, given: scan.start(_local(tag), given)
        parser.EndElementHandler = lambda tag: scan.end(_local(tag))
        parser.CharacterDataHandler = scan.text
        parser.StartDoctypeDeclHandler = _refuse_doctype
        with self._archive.open(part) as stream:
            parser.ParseFile(stream)

    def filled_sheets(self) -> Iterator[Grid]:
        """Yield the sheets that are neither hidden nor empty."""
        return (grid for grid in map(self.sheet, self._visible) if grid.filled)

    def sheet(self, name: str) -> Grid:
        alike = [each for each in self.names if each.strip().lower() == name.strip().lower()]
        if not alike:
            raise ProblemError(unknown("sheet", name, self.names))
        name = name if name in alike else alike[0]
        if name not in self._grids:
            with _reading():
                self._grids[name] = self._read(name)
        return self._grids[name]

    def _read(self, name: str) -> Grid:
        faults = self._faults(name)
        values = self._open().get_sheet_by_name(name).to_python(skip_empty_area=False)
        rows = {number: [*map(_text, row)] for number, row in enumerate(values, start=1)}
        width = max([*map(len, values[:1]), *(column for _, column in faults)], default=0)
        for number, _ in faults:
            rows.setdefault(number, [])
        for cells in rows.values():
            cells += [""] * (width - len(cells))
        for (number, column), text in faults.items():
            rows[number][column - 1] = text
        filled = [Row(*row) for row in sorted(rows.items()) if any(map(str.strip, row[1]))]
        margin = next((i for i in range(width) if any(row.cells[i] for row in filled)), 0)
        return Grid(name, [Row(number, cells[margin:]) for number, cells in filled])

    def _faults(self, name: str) -> dict[tuple[int, int], str]:
        """Return the text of each error, and of each formula without a value, by row and column."""
        if isinstance(self._index, _OdsScan):
            return self._index.sheets[name]
        self._scan(self._parts[name], scan := _XlsxScan(self._index.is_stale))
        return scan.faults

    @cached_property
    def _parts(self) -> dict[str, str]:
        """The file that holds each sheet of an .xlsx."""
        assert isinstance(self._index, _XlsxIndex)
        self._scan("xl/_rels/workbook.xml.rels", self._index)
        targets = {name: self._index.targets[key] for name, key in self._index.keys.items()}
        return {name: "xl/" + re.sub("^/?xl/", "", target) for name, target in targets.items()}


@contextmanager
def _reading() -> Iterator[None]:
    from python_calamine import CalamineError

    try:
        yield
    except ProblemError:
        raise
    except (CalamineError, expat.ExpatError, zipfile.BadZipFile, zlib.error, *_BAD_CONTENT):
        raise ProblemError(_DAMAGED) from None


def _refuse_doctype(*_: object) -> None:
    raise ProblemError(_DAMAGED)  # no spreadsheet writes one, and its entities can expand vastly


def _local(tag: str) -> str:
    return tag.rpartition(":")[2]


def _text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        text = repr(value).removesuffix(".0")
        return Stored(text) if text[-1].isdigit() else text  # not inf or nan
    if isinstance(value, datetime.timedelta):
        return "{}:{:02}".format(*divmod(int(value.total_seconds() // 60), 60))
    return str(value)


class _Scan:
    """A listener to the XML of a workbook, which keeps the range that its cells use in bounds."""

    def __init__(self) -> None:
        self.faults: dict[tuple[int, int], str] = {}
        self.row = self.column = 0  # from 1
        self.height = self.width = 0
        self.cell: _Attributes | None = None
        self.content = ""

    def start(self, tag: str, given: _Attributes) -> None:
        raise NotImplementedError

    def end(self, tag: str) -> None:
        pass

    def text(self, text: str) -> None:
        if self.cell is not None and len(self.content) < 40:
            self.content += text

    def use(self, row: int, column: int, elsewhere: int = 0) -> None:
        if row > self.height or column > self.width:
            allow_interruption()
            self.height, self.width = max(self.height, row), max(self.width, column)
            ROWS.check(self.height)
            CELLS.check(self.height * self.width + elsewhere)


class _XlsxIndex(_Scan):
    """The list of the sheets in an .xlsx, and of their files."""

    def __init__(self) -> None:
        super().__init__()
        self.keys, self.targets = dict[str, str](), dict[str, str]()
        self.is_stale = False  # a program has written formulas that it could not compute

    def start(self, tag: str, given: _Attributes) -> None:
        if tag == "sheet":
            self.keys[given["name"]] = {_local(key): given[key] for key in given}["id"]
        elif tag == "Relationship":
            self.targets[given["Id"]] = given["Target"]
        elif tag == "calcPr":
            self.is_stale = given.get("fullCalcOnLoad") in ("1", "true")


class _XlsxScan(_Scan):
    """The scan of one sheet of an .xlsx."""

    def __init__(self, is_stale: bool) -> None:
        super().__init__()
        self._is_stale, self._parts = is_stale, set[str]()

    def start(self, tag: str, given: _Attributes) -> None:
        if tag == "row":
            self.row, self.column = int(given.get("r", self.row + 1)), 0
        elif tag == "c":
            self.cell, self._parts = given, set()
            self.column += 1
            if place := given.get("r"):
                letters = place.rstrip("0123456789").upper()[:8]
                self.row, self.column = int(place[len(letters) :]), 0
                for letter in letters:
                    self.column = 26 * self.column + ord(letter) - ord("A") + 1
        else:
            self._parts.add(tag)
        self.content = ""

    def end(self, tag: str) -> None:
        if tag != "c" or self.cell is None:
            return
        kind, value = self.cell.get("t"), self.content.strip() if "v" in self._parts else ""
        # XlsxWriter stores 0 for every formula. An empty text is a value that was computed.
        is_unknown = (not value and kind != "str") or (self._is_stale and value in ("", "0"))
        if kind == "e":
            self.faults[self.row, self.column] = value or "#ERROR!"
        elif "f" in self._parts and is_unknown:
            self.faults[self.row, self.column] = UNCOMPUTED
        if self._parts:
            self.use(self.row, self.column)
        self.cell = None


class _OdsScan(_Scan):
    """The scan of all sheets of an .ods, in which one element may stand for many equal cells."""

    def __init__(self) -> None:
        super().__init__()
        self.sheets: dict[str, dict[tuple[int, int], str]] = {}
        self._repeated = 0  # rows that the present one stands for
        self._earlier = self._characters = 0  # cells of earlier sheets; text in all
        self._length, self._has_paragraph = 0, False  # of the present cell's text

    def start(self, tag: str, given: _Attributes) -> None:
        if tag == "table":
            self._earlier += self.height * self.width
            self.row = self.height = self.width = 0
            self.faults = self.sheets[given.get("table:name", "")] = {}
        elif tag == "table-row":
            self._repeated = max(int(given.get("table:number-rows-repeated", 1)), 1)
            self.row, self.column = self.row + self._repeated, 0
        elif tag in ("table-cell", "covered-table-cell"):
            self.cell, self.content, self._length, self._has_paragraph = given, "", 0, False
        elif tag == "p":
            self._has_paragraph = True
        elif tag == "s" and self.cell is not None:  # a run of spaces
            self._length += max(int(given.get("text:c", 1)), 1)

    def text(self, text: str) -> None:
        super().text(text)
        if self.cell is not None:
            self._length += len(text)

    def end(self, tag: str) -> None:
        if tag not in ("table-cell", "covered-table-cell") or (cell := self.cell) is None:
            return
        count = max(int(cell.get("table:number-columns-repeated", 1)), 1)
        self.cell, self.column = None, self.column + count
        has_value = any(key.startswith("office:") for key in cell) or bool(self._length)
        if has_value or "table:formula" in cell:
            self.use(self.row, self.column, self._earlier)
            self._length += len(cell.get("office:string-value", ""))
            self._characters += self._length * count * self._repeated
            UNPACKED.check(self._characters)
        is_error = cell.get("calcext:value-type") == "error"
        # LibreOffice writes an empty paragraph, and no value, for a formula that gives "".
        if is_error or ("table:formula" in cell and not has_value and not self._has_paragraph):
            for row in range(self.row - self._repeated, self.row):
                for column in range(self.column - count, self.column):
                    text = self.content.strip() or "#ERROR!" if is_error else UNCOMPUTED
                    self.faults[row + 1, column + 1] = text
