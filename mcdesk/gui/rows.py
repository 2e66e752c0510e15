"""The lines of the form's lists. No Qt here."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


def bare_name(key: str) -> str:
    """z, of z[12]."""
    return key.partition("[")[0].strip()


@dataclass(frozen=True)
class VariableRow:
    key: str
    target: str
    proposal: str = ""  # none


@dataclass(frozen=True)
class DefinitionRow:
    key: str
    text: str
    saved: Any = field(default=None, compare=False)  # its value in the file, such as a slider


@dataclass(frozen=True)
class DataRow:
    """A column of a file, or else the values themselves."""

    key: str
    file: str = ""
    column: str = ""
    values: tuple[float, ...] = ()

    @staticmethod
    def of(key: str, entry: Any) -> "DataRow":
        if isinstance(entry, Mapping):
            return DataRow(key, entry["file"], str(entry.get("column", key)))
        return DataRow(key, values=tuple(entry))

    @property
    def entry(self) -> object:
        return {"file": self.file, "column": self.column} if self.file else list(self.values)


@dataclass(frozen=True)
class WeightRow:
    key: str  # "weight" or "log_weight"
    text: str


@dataclass(frozen=True)
class ControlRow:
    formula: str
    mean: str
    saved: Mapping[str, Any] = field(default_factory=dict, compare=False)
