"""The public Result."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from typing import Any, Literal, TypeAlias

from mcdesk.problem.schema import thawed

Stopped: TypeAlias = Literal["samples", "tolerance", "time", "cancelled"]


class Record(Mapping[str, Any]):
    """A JSON object that cannot be changed. Its entries are attributes too."""

    __slots__ = ("_entries",)

    def __init__(self, entries: Mapping[str, Any]) -> None:
        self._entries = dict(entries)

    def __getitem__(self, key: str) -> Any:
        return self._entries[key]

    def __getattr__(self, key: str) -> Any:
        if key.startswith("_") or key not in self._entries:
            raise AttributeError(key)
        return self._entries[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __hash__(self) -> int:
        return hash(frozenset(self._entries.items()))

    def __repr__(self) -> str:
        return repr(self._entries)


@dataclass(frozen=True, kw_only=True)
class Result:
    """A run, finished or so far. A number that is undefined or out of range is None."""

    file: str | None
    version: str
    method: str
    seed: int
    estimate: float | None
    std_error: float | None
    interval: tuple[float | None, float | None]
    confidence: float
    evaluations: int
    seconds: float
    stopped: Stopped | None
    warnings: tuple[Record, ...]  # each with a code and a message
    details: Record
    repeats: Record | None = None

    def to_dict(self) -> dict[str, Any]:
        """The object that `mcdesk run --json` prints."""
        entries = {field.name: thawed(getattr(self, field.name)) for field in fields(self)}
        if self.repeats is None:
            del entries["repeats"]
        return entries


def recorded(value: Any) -> Any:
    """A deep copy that cannot be changed, with None for any number that is not finite."""
    if isinstance(value, Mapping):
        return Record({key: recorded(item) for key, item in value.items()})
    if isinstance(value, list | tuple):
        return tuple(map(recorded, value))
    return finite(float(value)) if isinstance(value, float) else value


def finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None


def squared(value: float | None) -> float | None:
    """None where the square is out of range, as the variance of terms of 1e200 or 1e-170 is."""
    if value is None or (value and not 1e-154 < abs(value) < 1e154):
        return None
    return value * value
