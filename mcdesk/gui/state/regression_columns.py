"""The columns of a regression: which are chosen, and whether they suit their roles. No Qt here."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcdesk.arrays import Array
from mcdesk.data.cells import Kind, is_missing
from mcdesk.data.links import Link, rows_left_out
from mcdesk.data.options import Question
from mcdesk.data.sheet import Column
from mcdesk.errors import ProblemError, brief
from mcdesk.formula.limits import Limit
from mcdesk.gui.state.data_import import ImportedTable
from mcdesk.gui.state.rows import DataRow

NORMAL, LOGISTIC, POISSON = "normal", "logistic", "Poisson"
_CATEGORIES = Limit(30, "a predictor may have {} categories", "choose it as the group")
_COEFFICIENTS = Limit(100, "a regression may have {} coefficients", "tick fewer predictors")
_GROUPS = Limit(5000, "there may be {} groups", "choose another column")
_USUAL_RESPONSE = re.compile(r"(?i)y|response|outcome|target|result")
_FEWEST_ROWS, _LARGEST, _LEAST_OF_COUNTS = 3, 1e100, 2


@dataclass(frozen=True)
class Choices:
    """What the user has chosen. Each column is given by its index in the table."""

    response: int
    family: str = NORMAL
    # Each one's base category, with "" for the first; or None if it is taken as a number.
    predictors: Mapping[int, str | None] = field(default_factory=dict)
    group: int | None = None
    event: str = ""  # the value that counts as 1 in a logistic regression; "" for the last
    skips_gaps: bool = False


class Regressor(NamedTuple):
    """One column of the model's data: a column of the table, or an indicator made from one."""

    title: str
    link: DataRow  # with no name yet
    values: Array
    label: str = ""  # where an indicator is 1
    base: str = ""  # what that is compared with


class Regression(NamedTuple):
    """The checked data of a regression."""

    family: str
    response: Regressor
    predictors: tuple[Regressor, ...]
    group: Regressor | None
    groups: int
    left_out: int  # rows
    doubts: tuple[str, ...]  # which do not prevent a fit


class _Kept(NamedTuple):
    """A column without the rows that are left out."""

    title: str
    link: DataRow
    values: Array
    rows: NDArray[np.int64]
    labels: tuple[str, ...]

    @property
    def present(self) -> list[str]:
        return [self.labels[int(number) - 1] for number in np.unique(self.values)]

    def quote(self, is_wrong: NDArray[np.bool_]) -> str:
        """Return the first wrong row with its value, and how many there are."""
        first, count = int(is_wrong.argmax()), int(is_wrong.sum())
        value = self.values[first]
        text = brief(self.labels[int(value) - 1]) if self.labels else f"{value:.12g}"
        return f"row {self.rows[first]} has '{text}'" + f" (one of {count:,} such rows)" * (
            count > 1
        )

    def indicator(self, label: str, base: str) -> Regressor:
        options = {key: value for key, value in self.link.options.items() if key != "factor"}
        is_one_already = (self.labels, label) == (("0", "1"), "1")
        link = replace(self.link, options=options | ({} if is_one_already else {"equals": label}))
        return Regressor(
            self.title, link, (self.values == self.labels.index(label) + 1) * 1.0, label, base
        )


def is_numeric(table: ImportedTable, index: int) -> bool:
    """Whether a column is taken as numbers at first, and not as categories."""
    return Kind.NUMBER in table.kinds[index]


def likely_response(table: ImportedTable) -> int:
    """Guess the response: by its name, or as a first or last column with two values."""
    indices = [*table.titles]
    named = [index for index in indices if _USUAL_RESPONSE.fullmatch(table.titles[index])]
    binary = [index for index in (indices[-1], indices[0]) if _has_two_values(table, index)]
    numeric = [index for index in reversed(indices) if is_numeric(table, index)]
    return [*named, *binary, *numeric, indices[-1]][0]


def _has_two_values(table: ImportedTable, index: int) -> bool:
    return len({cell.casefold() for cell in table.cells(index) if not is_missing(cell)}) == 2


def likely_family(table: ImportedTable, index: int) -> str:
    """Return logistic for text or two values, Poisson for counts near 0, or else normal."""
    if not is_numeric(table, index):
        return LOGISTIC
    with suppress(ProblemError):  # which `regression_of` reports
        values = np.unique(table.column(index).numbers)
        if len(values := values[~np.isnan(values)]) == 2:
            return LOGISTIC
        if len(values) and 0 <= values[0] <= _LEAST_OF_COUNTS and not np.any(values % 1):
            return POISSON
    return NORMAL


def categories_of(table: ImportedTable, index: int) -> tuple[str, ...]:
    """Return a column's categories; none if it cannot be read, or has too many."""
    with suppress(ProblemError):
        if len(labels := table.as_factors.column(index).labels) <= _CATEGORIES.most:
            return labels
    return ()


def readings_of(table: ImportedTable, choices: Choices) -> dict[int, ImportedTable]:
    """Return each chosen column with the table that reads it: as numbers, or as categories."""
    is_factor = {choices.response: choices.family == LOGISTIC}
    is_factor |= {index: base is not None for index, base in choices.predictors.items()}
    is_factor |= {} if choices.group is None else {choices.group: True}
    return {index: table.as_factors if is_so else table for index, is_so in is_factor.items()}


def rows_with_gaps(table: ImportedTable, choices: Choices) -> set[int]:
    """Return the rows in which a chosen column that can be read has no value."""
    rows = set[int]()
    for index, reading in readings_of(table, choices).items():
        with suppress(ProblemError):
            rows.update(reading.column(index).gaps)
    return rows


@contextmanager
def _about(title: str) -> Iterator[None]:
    try:
        yield
    except Question as question:
        if question.key == "labels":  # of a column that was wanted as numbers
            raise ProblemError(f"{brief(title)}: {question.doubt}, and is not a number") from None
        doubt = f"in {brief(title)}, {question.doubt}"
        raise Question(doubt, question.key, question.answers) from None
    except ProblemError as error:
        raise ProblemError(f"{brief(title)}: {error.reason}") from None


def regression_of(table: ImportedTable, choices: Choices) -> Regression:
    """Return the data for these choices. Raises a Question or a ProblemError that names the row."""
    kept, left_out = _kept_columns(table, choices)
    with _about(kept[choices.response].title):
        response = _response(kept[choices.response], choices)
    predictors: list[Regressor] = []
    for index, base in choices.predictors.items():
        with _about(kept[index].title):
            predictors += [_number(kept[index])] if base is None else _indicators(kept[index], base)
    _COEFFICIENTS.check(len(predictors))
    group, groups = None, 0
    if choices.group is not None:
        with _about((column := kept[choices.group]).title):
            _check_group(column, choices.family)
        group, groups = Regressor(column.title, column.link, column.values), len(column.labels)
    doubts = *_on_spellings(kept), *_on_collinearity(predictors)
    return Regression(choices.family, response, (*predictors,), group, groups, left_out, doubts)


def _kept_columns(table: ImportedTable, choices: Choices) -> tuple[dict[int, _Kept], int]:
    """Return the chosen columns with the same rows, and the number of rows that are left out."""
    readings, columns = readings_of(table, choices), dict[int, Column]()
    for index, reading in readings.items():
        with _about(table.titles[index]):
            if not table.link_name(index):
                raise ProblemError("this column needs a name of its own in the header")
            columns[index] = column = reading.column(index)
            if column.gaps and not choices.skips_gaps:
                row, text = next(iter(column.gaps.items()))
                gap = f"row {row} has '{text}'" if text else f"the cell in row {row} is empty"
                raise ProblemError(f"{gap}; fill it in, or tick Leave out")
    left_out = rows_left_out(Link(column, skips_gaps=True) for column in columns.values())
    kept = {}
    for index, column in columns.items():
        is_kept = ~np.isin(column.rows, list(left_out))
        if (count := int(is_kept.sum())) < _FEWEST_ROWS:
            reason = f"a regression needs at least {_FEWEST_ROWS} complete rows, got {count}"
            raise ProblemError(reason)
        link = readings[index].entry(index, b"", skips_gaps=bool(column.gaps))
        parts = column.numbers[is_kept], column.rows[is_kept], column.labels
        kept[index] = _Kept(table.titles[index], link, *parts)
    return kept, len(left_out)


def _response(column: _Kept, choices: Choices) -> Regressor:
    if choices.family == LOGISTIC:
        return _event(column, choices.event)
    if column.labels:
        reason = f"{column.quote(np.arange(1) == 0)}, but the {choices.family} family needs numbers"
        raise ProblemError(f"{reason}; if there are two values, choose logistic")
    is_no_count = (column.values < 0) | (column.values % 1 != 0)
    if choices.family == POISSON and is_no_count.any():
        reason = f"{column.quote(is_no_count)}, but the Poisson family needs counts: 0, 1, 2, ..."
        raise ProblemError(f"{reason}; correct it, or choose normal")
    return _number(column)


def _event(column: _Kept, event: str) -> Regressor:
    """Return the indicator of one of a column's two values."""
    _check_varies(column)
    if len(present := column.present) > 2:
        commonest = np.sort(np.argsort(-np.bincount(column.values.astype(int)), kind="stable")[:2])
        one, other = (brief(column.labels[number - 1]) for number in commonest)
        third = column.quote(~np.isin(column.values, commonest))
        reason = (
            f"the logistic family needs two values, but in addition to '{one}' and '{other}', "
            f"{third}"
        )
        raise ProblemError(f"{reason}; correct it, or choose another family or response")
    base, event = present[::-1] if event == present[0] else present
    return column.indicator(event, base)


def _number(column: _Kept) -> Regressor:
    if column.labels:
        reason = f"{column.quote(np.arange(1) == 0)}, which is not a number"
        raise ProblemError(f"{reason}; take the column as categories")
    _check_varies(column)
    if not 1 / _LARGEST < np.abs(column.values).max() < _LARGEST:
        raise ProblemError("its numbers are beyond 1e100, or below 1e-100; use another unit")
    return Regressor(column.title, column.link, column.values)


def _indicators(column: _Kept, base: str) -> list[Regressor]:
    _check_varies(column)
    _CATEGORIES.check(len(present := column.present))
    if base and base not in present:
        raise ProblemError(f"no row with '{brief(base)}' is left; choose another base")
    base = base or present[0]
    return [column.indicator(label, base) for label in present if label != base]


def _check_varies(column: _Kept) -> None:
    if column.values.min() == column.values.max():
        raise ProblemError("every row has the same value; choose another column")


def _check_group(column: _Kept, family: str) -> None:
    _check_varies(column)
    _GROUPS.check(len(column.labels))
    # With counts, a group for each row is a model of extra spread.
    if family != POISSON and len(column.present) == len(column.values):
        raise ProblemError("each row has a different value, so there are no groups")


def _on_spellings(columns: Mapping[int, _Kept]) -> Iterator[str]:
    for column in columns.values():
        seen: dict[str, str] = {}
        for label in column.labels:
            if (other := seen.setdefault(label.casefold(), label)) != label:
                pair = f"'{brief(other)}' and '{brief(label)}'"
                yield f"In {brief(column.title)}, {pair} are taken as two different values."
                break


def _on_collinearity(predictors: list[Regressor]) -> Iterator[str]:
    """Yield a sentence if the data cannot tell some coefficient from the others."""
    if len(predictors) < 2:
        return
    if (rows := len(predictors[0].values)) <= len(predictors):
        yield (
            f"{rows:,} rows are too few for so many coefficients, so the result will depend mostly "
            "on the priors."
        )
        return
    x = np.column_stack([each.values - each.values.mean() for each in predictors])
    # Each diagonal entry of R is the part of a column that the earlier ones do not explain.
    own = np.abs(np.diag(np.linalg.qr(x / np.linalg.norm(x, axis=0), mode="r")))
    if (own < 1e-6).any():
        title = brief(predictors[int((own < 1e-6).argmax())].title)
        yield (
            f"{title} is a combination of the other predictors, so the data cannot separate their "
            "effects."
        )
