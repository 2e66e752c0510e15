"""The [data] table of a problem: links to the columns of tables, or lists of values."""

import math
import os
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from pathlib import Path, PurePath
from typing import Any, TypeAlias

import numpy as np

from mcdesk.data.floats import NUMBERS, Floats, Matrix, array_of, labels_of
from mcdesk.errors import ProblemError, error_context
from mcdesk.formula.tokens import NAME

# Each name, with its floats as bytes, which are quick to hash, compare and send to a worker.
Columns: TypeAlias = tuple[tuple[str, bytes], ...]
_STEP_KEY = re.compile(rf"\s*({NAME})\s*\[")


def read_columns(table: Mapping[str, Any], with_gaps: Collection[str] = ()) -> Columns:
    """Read every column of a [data] table that has passed `check_keys`.

    The names in `with_gaps` are series: a missing value stays in its place, as NaN.
    """
    columns, size = dict[str, bytes](), 0
    if links := {name: entry for name, entry in table.items() if isinstance(entry, Mapping)}:
        from mcdesk.data.links import read_links  # only now, as most problems have no table

        columns = read_links(links, with_gaps)
    for name, entry in table.items():
        with error_context(f"data.{name}"):
            if name not in links:
                columns[name] = _listed(entry)
                if name not in with_gaps:
                    _refuse_gaps(name, columns[name])
            NUMBERS.check(size := size + len(columns[name]) // 8)
    return tuple((name, columns[name]) for name in table)


def names_with_gaps(keys: Mapping[str, Any]) -> set[str]:
    """Return the data that lines such as "flow[t]" observe, directly or through definitions."""
    keyed = (_STEP_KEY.match(key) for key in keys.get("observe", ()))
    pending, found = {match[1] for match in keyed if match}, set[str]()
    texts = {key.split("(")[0].strip(): text for key, text in keys.get("define", {}).items()}
    while pending:
        found |= pending
        formulas = " ".join(str(texts[name]) for name in pending & texts.keys())
        pending = set(re.findall(NAME, formulas)) - found
    return {name for name in keys.get("data", ()) if name.strip() in found}


def _refuse_gaps(name: str, values: bytes) -> None:
    if len(places := np.argwhere(np.isnan(array_of(values)))):
        reason = f"row {places[0][0] + 1} has 'nan', not a finite number"
        raise ProblemError(f"{reason}; only a series that is observed as {name}[t] may have gaps")


def _listed(entry: Sequence[Any]) -> bytes:
    """Return the floats of a list of numbers, of labels, or of rows of numbers."""
    if isinstance(entry[0], list | tuple):
        return Matrix.of(entry)
    if not isinstance(entry[0], str):
        return np.array(entry, dtype=float).tobytes()
    from mcdesk.data.values import read_listed  # only now, as for links

    numbers, _, labels = read_listed(entry)
    floats = Floats(numbers.tobytes())
    floats.labels = labels
    return floats


def as_list(values: bytes) -> list[Any]:
    """Return a column or a matrix as a list that reads back as the same numbers."""
    numbers, labels = array_of(values), labels_of(values)
    if np.isnan(numbers).any():
        return list(with_one_nan(numbers.tolist()))
    if labels and len(np.unique(numbers)) == len(labels):
        texts = [labels[int(number) - 1] for number in numbers]
        if are_labels(labels) and _listed(texts) == values:
            return texts
    return list(numbers.tolist())


def with_one_nan(value: Any) -> Any:
    """Return a number or nested lists with `math.nan` for each NaN, so that equal lists are ==."""
    if isinstance(value, list | tuple):
        return type(value)(map(with_one_nan, value))
    return math.nan if isinstance(value, float) and math.isnan(value) else value


def are_labels(entry: Sequence[object]) -> bool:
    """Whether a list holds labels or truth values alone. A number in quotes is neither."""
    texts = [text for text in entry if isinstance(text, str)]
    if len(texts) < len(entry):
        return False
    from mcdesk.data.cells import Kind, kind_of  # only now, as for links

    return {*map(kind_of, set(texts))} <= {Kind.LABEL, Kind.TRUTH}


def column_of(path: Path, column: str) -> bytes:
    """Return the named column of a table, as the bytes of its floats."""
    return read_columns({column: {"file": path}})[0][1]


def from_folder(keys: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """Return the keys of a problem file in `folder`, with absolute paths to its data."""
    return _with_files(keys, lambda file: str(folder.absolute() / file))


def for_folder(keys: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """Return the keys with paths relative to `folder`, for data files that are near it."""

    def relative(file: str) -> str:
        with suppress(ValueError):  # on another drive
            if (path := PurePath(os.path.relpath(file, folder))).parts.count("..") <= 2:
                return path.as_posix()
        return file

    return _with_files(keys, relative)


def apart_from(keys: Mapping[str, Any], folder: Path, file: Path) -> dict[str, Any]:
    """Return the keys to save as `file`. If it is outside `folder`, data inside are copied in."""

    def is_inside(path: Path) -> bool:
        return path.resolve().is_relative_to(folder.resolve())

    table = dict(keys.get("data", {}))
    files = {name: entry["file"] for name, entry in table.items() if isinstance(entry, Mapping)}
    series = names_with_gaps(keys)
    for linked in set(files.values()):
        # The columns of one file are read together, so that they lose the same rows.
        links = {name: table[name] for name in files if files[name] == linked}
        with suppress(ProblemError, OSError, ValueError, RuntimeError):  # a broken link is kept
            if is_inside(Path(linked)) and not is_inside(file):
                table |= {name: as_list(raw) for name, raw in read_columns(links, series)}
    return {**keys, "data": table} if table else dict(keys)


def _with_files(keys: Mapping[str, Any], change: Callable[[str], str]) -> dict[str, Any]:
    """Apply `change` to each data file's path. Other values are left for `check_keys` to refuse."""

    def changed(entry: Any) -> Any:
        file = entry.get("file") if isinstance(entry, Mapping) else None
        return {**entry, "file": change(file.strip())} if file and isinstance(file, str) else entry

    if not isinstance(table := keys.get("data"), Mapping):
        return dict(keys)
    return {**keys, "data": {name: changed(entry) for name, entry in table.items()}}
