"""The rows of a draft's tables, each with its text as typed and its entry in a file.

Autosave files use the field names of these dataclasses, so the names must not change.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from mcdesk.data.columns import with_one_nan
from mcdesk.data.options import RECODING_KEYS
from mcdesk.formula.tokens import NAME
from mcdesk.gui.state.values import (
    file_value,
    int_if_whole,
    plain_number,
)
from mcdesk.model.statement import OutputLine, formula_text, is_number


def bare_name(key: str) -> str:
    """Return a name without its size or its arguments: z for z[12], and V for V(r)."""
    return re.split(r"[\[(]", key, maxsplit=1)[0].strip()


@dataclass(frozen=True)
class VariableRow:
    """A variable, with the texts of its target and its proposal."""

    key: str
    target: str
    proposal: str = ""  # empty for none

    @property
    def is_interval(self) -> bool:
        return self.target.strip().lower().startswith("interval")


@dataclass(frozen=True)
class StateRow:
    """One line of a state, such as that of x[1] or x[t]: a distribution or a formula."""

    key: str
    text: str
    proposal: str = ""  # empty for none
    saved: Any = field(default=None, compare=False)  # its value in the file

    @property
    def name(self) -> str:
        return bare_name(self.key)

    @property
    def step(self) -> str:
        """The text between its first brackets: "t", or the number of a step."""
        return self.key.partition("[")[2].partition("]")[0].strip()

    @property
    def size(self) -> str:
        """The [3] of x[t][3]; nothing for a state that is one number."""
        return self.key.partition("]")[2].strip()

    @property
    def label(self) -> str:
        """Its key without spaces or a size, such as x[t]."""
        return f"{self.name}[{self.step}]"


@dataclass(frozen=True)
class OutputRow:
    """An output: its name, its formula and its unit."""

    key: str
    text: str
    unit: str = ""
    saved: Any = field(default=None, compare=False)  # its value in the file

    @staticmethod
    def of(key: str, entry: Any) -> "OutputRow":
        line = OutputLine.of(key, entry)
        return OutputRow(key, line.formula, line.unit, entry)

    @property
    def entry(self) -> object:
        """The output's value in a file: a table if it has a unit, or was one before."""
        is_table = isinstance(self.saved, Mapping)
        saved = self.saved if is_table else {"formula": self.saved}
        formula = file_value(self.text, saved["formula"], numbers=False)
        if self.unit or self.unit == saved.get("unit"):
            return {"formula": formula, "unit": self.unit}
        return {"formula": formula} if is_table and "unit" not in saved else formula


@dataclass(frozen=True)
class SliderRange:
    """The ends of a slider. A file may leave either out."""

    low: float | None = None
    high: float | None = None


@dataclass(frozen=True)
class DefinitionRow:
    """A named number, list or formula."""

    key: str
    text: str
    saved: Any = field(default=None, compare=False)  # its value in the file
    slider: SliderRange | None = None

    @staticmethod
    def of(key: str, entry: Any) -> "DefinitionRow":
        if not isinstance(entry, Mapping):
            return DefinitionRow(key, formula_text(entry), entry)
        ends = SliderRange(entry.get("min"), entry.get("max"))
        return DefinitionRow(key, formula_text(entry), entry, ends)

    @property
    def number(self) -> float | None:
        """Its value, if it is a plain number with no arguments, which can have a slider."""
        return None if "(" in self.key else plain_number(self.text)

    @property
    def arguments(self) -> list[str]:
        """The names r and t, if the key is V(r, t)."""
        return re.findall(NAME, self.key.partition("(")[2])

    @property
    def entry(self) -> object:
        """The definition's value in a file. Only a number keeps its slider."""
        saved = self.saved["value"] if isinstance(self.saved, Mapping) else self.saved
        value = file_value(self.text, saved)
        number = value if is_number(value) else self.number
        if self.slider is None or number is None or self.arguments:
            return value
        ends = {"min": self.slider.low, "max": self.slider.high}
        given = {key: int_if_whole(end) for key, end in ends.items() if end is not None}
        return {"value": number, **given}


@dataclass(frozen=True)
class DataRow:
    """A column or a matrix of data: either a link to a file, or the values themselves."""

    key: str
    file: str = ""
    column: str = ""
    values: tuple[float, ...] = ()
    options: Mapping[str, Any] = field(default_factory=dict, hash=False)  # the link's other keys
    columns: tuple[str, ...] = ()  # of a linked matrix, in place of `column`
    rows: tuple[tuple[float, ...], ...] = ()  # of a stored matrix, in place of `values`
    labels: tuple[str, ...] = ()  # a stored text for each row, in place of `values`

    @staticmethod
    def of(key: str, entry: Any) -> "DataRow":
        if isinstance(entry, Mapping):
            options = {k: v for k, v in entry.items() if k not in ("file", "column", "columns")}
            columns = tuple(map(str, entry.get("columns", ())))
            column = "" if columns else str(entry.get("column", key))
            return DataRow(key, entry["file"], column, options=options, columns=columns)
        if isinstance(entry[0], str):
            return DataRow(key, labels=tuple(entry))
        entry = with_one_nan(entry)
        if isinstance(entry[0], list | tuple):
            return DataRow(key, rows=tuple(map(tuple, entry)))
        return DataRow(key, values=tuple(entry))

    @property
    def entry(self) -> object:
        if not self.file:
            return [*self.values, *self.labels, *map(list, self.rows)]
        named = {"columns": list(self.columns)} if self.columns else {"column": self.column}
        return {"file": self.file, **named, **self.options}

    @property
    def is_matrix(self) -> bool:
        return bool(self.columns or self.rows)

    @property
    def recoding(self) -> dict[str, Any]:
        """The keys that turn its column into labels, or into an indicator."""
        return {key: self.options[key] for key in RECODING_KEYS if key in self.options}

    @property
    def linked(self) -> tuple[str, ...]:
        """The columns that it takes from its file."""
        return (self.columns or (self.column,)) if self.file else ()


@dataclass(frozen=True)
class ObservationRow:
    """The name of what was observed, and the text of its distribution."""

    key: str
    text: str

    @property
    def is_series(self) -> bool:
        """Whether it is observed step by step, as y[t] is."""
        return "[" in self.key


@dataclass(frozen=True)
class WeightRow:
    """The formula for the weight or its logarithm."""

    key: str  # "weight" or "log_weight"
    text: str


@dataclass(frozen=True)
class ControlRow:
    """A control variate and its known mean."""

    formula: str
    mean: str
    saved: Mapping[str, Any] = field(default_factory=dict, compare=False)

    @staticmethod
    def of(entry: Mapping[str, Any]) -> "ControlRow":
        formula, mean = (formula_text(entry.get(key, "")) for key in ("formula", "mean"))
        return ControlRow(formula, mean, entry)

    @property
    def entry(self) -> object:
        formula = file_value(self.formula, self.saved.get("formula"), numbers=False)
        mean = file_value(self.mean, self.saved.get("mean"), numbers="[" not in self.mean)
        return {"formula": formula, "mean": mean}
