"""The keys of a problem file and the types of their values, apart from what formulas say."""

import os
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any

import numpy as np

from mcdesk.data.columns import are_labels
from mcdesk.data.options import OPTION_KEYS, Options
from mcdesk.errors import ProblemError, error_context, nearest, unknown
from mcdesk.formula.limits import Limit
from mcdesk.model.statement import CORRELATIONS, WEIGHTS, is_number
from mcdesk.problem.settings import RUN_KEYS

FORMAT = 1
VIEWS = (
    "estimate",
    "compare",
    "repeat",
    "samplers",
    "generators",
    "dimensions",
    "chains",
    "filter",
)
_TEXTS = ("title", "notes", "view")
_FORMULAS = ("integrand", "exact", *WEIGHTS)
_STEPS = "steps"
TABLES = ("output", "define", "data", "target", "state", "observe", "proposal", "run")
KEYS = ("format", *_TEXTS, *_FORMULAS, _STEPS, *TABLES, "correlation", "control", *VIEWS)
_CONTROL = ("formula", "mean")
_SLIDER = ("value", "min", "max")
_COLUMN = ("file", "column", "columns", *OPTION_KEYS)
_WIDTH = Limit(1000, "a matrix of data may have {} columns", "use fewer")
_OUTPUT = ("formula", "unit")
_CORRELATION = ("between", *CORRELATIONS)
_FUNCTION_ELSEWHERE = (
    'needs a formula; name a Python function in define, as in {"f": function}, and write "f(x)"'
)
ENTRY_KEYS = {
    "run": RUN_KEYS,
    "control": _CONTROL,
    "define": _SLIDER,
    "data": _COLUMN,
    "output": _OUTPUT,
    "correlation": _CORRELATION,
}


def check_keys(keys: Mapping[str, Any]) -> None:
    """Refuse unknown keys, and values of the wrong type."""
    with error_context("format"):
        _check_format(keys.get("format", FORMAT))
    for key, value in keys.items():
        with error_context(key):
            _check_key(key, value)
    for table in TABLES:
        for name, value in keys.get(table, {}).items():
            with error_context(f"{table}.{name}"):
                _check_entry(table, name, value)
    for number, control in enumerate(keys.get("control", ()), start=1):
        for name, value in control.items():
            with error_context(f"control.{number}.{name}"):
                _check_control(name, value)
    for number, correlation in enumerate(keys.get("correlation", ()), start=1):
        with error_context(f"correlation.{number}"):
            _check_correlation(correlation)


def _check_format(version: object) -> None:
    if isinstance(version, bool) or not isinstance(version, int) or version < 1:
        raise ProblemError(f"needs a whole number such as {FORMAT}, got {version!r}")
    if version > FORMAT:
        newer = f"newer than this mcdesk's format {FORMAT}"
        raise ProblemError(f"this file has format {version}, which is {newer}; update mcdesk")


def _check_key(key: str, value: object) -> None:
    if key in RUN_KEYS and not (key in VIEWS and isinstance(value, Mapping)):
        raise ProblemError("this key belongs under [run]")
    if key not in KEYS:
        raise ProblemError(unknown("key", key, KEYS))
    if key in _TEXTS and not isinstance(value, str):
        raise ProblemError(f"needs text in quotes, got {value!r}")
    if key in _FORMULAS and callable(value):
        raise ProblemError(_FUNCTION_ELSEWHERE)
    if key in (*_FORMULAS, _STEPS) and not _is_formula(value):
        raise ProblemError(f"needs a number, or a formula in quotes, got {value!r}")
    if key in (*TABLES, *VIEWS) and not isinstance(value, Mapping):
        raise ProblemError(f"needs a table of names and values, under the heading [{key}]")
    are_tables = isinstance(value, list | tuple) and all(isinstance(t, Mapping) for t in value)
    if key == "control" and not are_tables:
        raise ProblemError("needs a formula and a mean for each, under the heading [[control]]")
    if key == "correlation" and not are_tables:
        raise ProblemError("needs a table for each correlation, under the heading [[correlation]]")
    if key == "view" and value not in VIEWS:
        raise ProblemError(unknown("view", str(value), VIEWS))


def _check_entry(table: str, name: object, value: object) -> None:
    if not isinstance(name, str):
        raise ProblemError("a name must be text")
    misplaced = f"{name} belongs at the top of the file, above the first [table]"
    if table == "run":
        if name not in RUN_KEYS:
            is_top_level = name in KEYS and not nearest(name, RUN_KEYS, 0.9)
            raise ProblemError(misplaced if is_top_level else unknown("key", name, RUN_KEYS))
    elif table == "define":
        if not callable(value):
            _check_definition(value)
    elif table == "output":
        _check_output(value)
    elif table == "data":
        _check_column(value)
    elif table == "state":
        if name in (*_FORMULAS, _STEPS) or isinstance(value, Mapping):
            raise ProblemError(misplaced if name in KEYS else "needs a formula in quotes")
        _check_definition(value)
    elif (name == _STEPS and not isinstance(value, str)) or (
        name in _FORMULAS and name not in WEIGHTS
    ):
        raise ProblemError(misplaced)
    elif not isinstance(value, str):
        raise ProblemError(f'needs a distribution in quotes, such as "normal(0, 1)", got {value!r}')


def _check_control(name: object, value: object) -> None:
    if name not in _CONTROL:
        raise ProblemError(unknown("key", str(name), _CONTROL))
    if not _is_formula(value):
        raise ProblemError(f"needs a number, or a formula in quotes, got {value!r}")


def _check_output(value: object) -> None:
    table = value if isinstance(value, Mapping) else {"formula": value}
    for key in table:
        if key not in _OUTPUT:
            raise ProblemError(unknown("key", str(key), _OUTPUT))
    if callable(table.get("formula")):
        raise ProblemError(_FUNCTION_ELSEWHERE)
    if not _is_formula(table.get("formula")):
        example = '{ formula = "a + b", unit = "kg" }'
        raise ProblemError(f"needs a formula in quotes, or a table such as {example}")
    if not isinstance(table.get("unit", ""), str):
        raise ProblemError(f"needs text in quotes for its unit, got {table['unit']!r}")


def _check_correlation(table: Mapping[str, Any]) -> None:
    for key in table:
        if key not in _CORRELATION:
            raise ProblemError(unknown("key", str(key), _CORRELATION))
    names = table.get("between")
    if not (isinstance(names, list | tuple) and all(isinstance(name, str) for name in names)):
        raise ProblemError('needs the names of its variables, as in between = ["a", "b"]')
    if len(kinds := [kind for kind in CORRELATIONS if kind in table]) != 1:
        raise ProblemError("needs exactly one of rank (Spearman's) and linear (Pearson's)")
    if isinstance(value := table[kinds[0]], Mapping):
        raise ProblemError(f"needs a number or a matrix for {kinds[0]}")
    _check_definition(value)


def _check_definition(value: object) -> None:
    if isinstance(value, Mapping):
        for key, number in value.items():
            if key not in _SLIDER:
                raise ProblemError(unknown("key", key, _SLIDER))
            if not is_number(number):
                raise ProblemError(f"a slider needs a number for {key}, got {number!r}")
        if "value" not in value:
            raise ProblemError("a slider needs a value, as in { value = 25, min = 1, max = 40 }")
    elif isinstance(value, list | tuple) and value:
        for item in () if set(map(type, value)) <= {float, int} else value:  # it may be long
            _check_definition(item if not isinstance(item, Mapping) else None)
    elif not _is_formula(value):
        raise ProblemError(f"needs a number, a list, or a formula in quotes, got {value!r}")


def _check_column(value: object) -> None:
    if isinstance(value, list | tuple) and value:
        _check_rows(value)
        return
    for key in value if isinstance(value, Mapping) else ():
        if key not in _COLUMN:
            raise ProblemError(unknown("key", str(key), _COLUMN))
    link = value if isinstance(value, Mapping) else {}
    if not (link.get("file") and isinstance(link["file"], str)):
        example = '{ file = "counts.csv", column = "count" }'
        raise ProblemError(f"needs a column of a file, as in {example}, or a list of numbers")
    if "columns" in link:
        _check_matrix_link(link)
    Options.of(link)


def _check_rows(rows: Sequence[Any]) -> None:
    """Check a list of numbers, of labels, or of the rows of a matrix."""
    if are_labels(rows):
        return
    is_matrix = isinstance(rows[0], list | tuple) and bool(rows[0])
    _WIDTH.check(width := len(rows[0]) if is_matrix else 1)
    for row, entry in enumerate(rows, start=1):
        if is_matrix and not (isinstance(entry, list | tuple) and len(entry) == width):
            raise ProblemError(
                f"row {row} needs a list as long as that of row 1, which has {width}"
            )
        for number in entry if is_matrix else (entry,):
            # NaN is a gap, which only an observed series may have.
            if not (type(number) is float or is_number(number)) or abs(number) >= 1e308:
                raise ProblemError(f"row {row} has {str(number)[:30]!r}, not a finite number")


def _check_matrix_link(link: Mapping[str, Any]) -> None:
    if "column" in link:
        raise ProblemError("has both column, for a vector, and columns, for a matrix; keep one")
    names = link["columns"]
    is_list = isinstance(names, list | tuple) and all(type(name) in (str, int) for name in names)
    if not (is_list and names):
        raise ProblemError('columns needs a list of names, as in columns = ["age", "height"]')
    _WIDTH.check(len(names))
    texts = [str(name) for name in names]
    if twice := [name for name in texts if texts.count(name) > 1]:
        raise ProblemError(f"columns has '{twice[0][:30]}' twice; remove one")


def _is_formula(value: object) -> bool:
    return isinstance(value, str) or is_number(value)


def frozen(value: Any) -> Any:
    """Return a deep copy that cannot be changed, in Python's own types."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, list | tuple) and set(map(type, value)) <= {float, int}:
        return tuple(value)  # which may be long
    if isinstance(value, Mapping):
        return MappingProxyType({key: frozen(item) for key, item in value.items()})
    return tuple(map(frozen, value)) if isinstance(value, list | tuple) else value


def thawed(value: Any) -> Any:
    """Return a deep copy in dicts and lists."""
    if isinstance(value, Mapping):
        return {key: thawed(item) for key, item in value.items()}
    return list(map(thawed, value)) if isinstance(value, list | tuple) else value
