"""The record of a run: numbers and codes, with no sentences. Every output is a view of it."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

from mcdesk.arrays import Array
from mcdesk.diagnostics.base import Diagnosis
from mcdesk.estimands.estimate import Estimate

Stopped: TypeAlias = Literal["samples", "tolerance", "time", "cancelled"]


class JsonObject(Mapping[str, Any]):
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


NO_ENTRIES = JsonObject({})


@dataclass(frozen=True, kw_only=True)
class Record:
    """A run, finished or so far. Its fields are those of the public `Result`, without the words."""

    file: str | None
    method: str
    seed: int
    estimate: float | None
    std_error: float | None
    interval: tuple[float | None, float | None]
    confidence: float
    evaluations: int
    seconds: float
    stopped: Stopped | None
    diagnoses: tuple[Diagnosis, ...]
    details: JsonObject
    repeats: JsonObject | None = None
    outputs: JsonObject = NO_ENTRIES
    states: JsonObject = NO_ENTRIES
    draws: Mapping[str, Array] = field(default=NO_ENTRIES, compare=False, repr=False)

    @property
    def with_interval(self) -> Estimate:
        return Estimate(self.estimate, self.std_error, *self.interval)

    @property
    def is_posterior(self) -> bool:
        """Whether it has the results of a posterior."""
        return "marginals" in self.details

    @property
    def doubted(self) -> bool:
        """Whether a warning makes the interval unreliable."""
        return any(diagnosis.doubts for diagnosis in self.diagnoses)


def recorded(value: Any) -> Any:
    """Return a deep copy that cannot be changed, with None for any number that is not finite."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if value is None or type(value) in (JsonObject, str):  # neither can be changed
        return value
    if isinstance(value, (list, tuple)):
        return tuple(map(recorded, value))
    if isinstance(value, Mapping):
        return JsonObject({key: recorded(item) for key, item in value.items()})
    return value


def finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None


def squared(value: float | None) -> float | None:
    """Return the square; None if that is out of range, as for terms of 1e200 or 1e-170."""
    if value is None or (value and not 1e-154 < abs(value) < 1e154):
        return None
    return value * value
