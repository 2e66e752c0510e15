"""The floats of a column or a matrix, and what the user should know of how they were read."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mcdesk import rounding
from mcdesk.arrays import Array
from mcdesk.errors import brief
from mcdesk.formula.limits import Limit

NUMBERS = Limit(10**7, "the data may contain {} numbers in all", "use fewer rows or columns")
_LISTED_LABELS, LABELS_IN_TIP = 12, 200


class Floats(bytes):
    """The bytes of a column from a table. Only they count when two are compared."""

    labels: tuple[str, ...] = ()  # for which the numbers 1, 2, ... stand
    left_out = 0  # rows
    file_rows = b""  # the number of each row in its file, as 64-bit integers


class Matrix(Floats):
    """The bytes of several columns, row by row. Its width counts too when two are compared."""

    width = 1

    @staticmethod
    def of(rows: Array | Sequence[Sequence[float]]) -> "Matrix":
        numbers = np.asarray(rows, dtype=float)
        matrix = Matrix(numbers.tobytes())
        matrix.width = numbers.shape[1]
        return matrix

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Matrix) and self.width == other.width and super().__eq__(other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = bytes.__hash__


def array_of(values: bytes) -> Array:
    """Return the numbers of a column, shaped (rows,), or of a matrix, shaped (rows, columns)."""
    numbers = np.frombuffer(values)
    return numbers.reshape(-1, values.width) if isinstance(values, Matrix) else numbers


def labels_of(values: bytes) -> tuple[str, ...]:
    """Return the texts for which a column's numbers 1, 2, ... stand, if it has any."""
    return values.labels if isinstance(values, Floats) else ()


def file_rows_of(values: bytes) -> bytes:
    return values.file_rows if isinstance(values, Floats) else b""


def size_of(values: bytes) -> str:
    """Return "85 rows" for a column, or "85 rows × 3" for a matrix."""
    rows, *width = array_of(values).shape
    return " × ".join([rounding.several(rows, "row"), *map(str, width)])


def details_of(values: bytes) -> dict[str, Any]:
    """Return what a result records of a column or a matrix."""
    floats = values if isinstance(values, Floats) else Floats()
    sizes = dict(zip(("rows", "columns"), array_of(values).shape, strict=False))
    return {**sizes, "left_out": floats.left_out, "labels": [*floats.labels]}


def remark_on(values: bytes, most_labels: int = _LISTED_LABELS) -> str:
    """Return how many rows a column has lost, and how its labels are numbered; or else ""."""
    if not isinstance(values, Floats):
        return ""
    numbering = [f"{n} = {brief(label)}" for n, label in enumerate(values.labels, start=1)]
    if len(numbering) > most_labels:
        numbering[most_labels - 1 : -1] = ["…"]
    left_out = f"{rounding.several(values.left_out, 'row')} left out" * bool(values.left_out)
    count = int(np.isnan(array_of(values)).sum())
    gaps = f"{rounding.several(count, 'value')} missing" * bool(count)
    return "; ".join(filter(None, [left_out, gaps, ", ".join(numbering)]))
