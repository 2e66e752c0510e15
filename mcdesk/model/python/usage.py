"""What one run has given to its Python functions: the counts, and the latest calls.

Several parts of a run look at the same points in turn, such as the integrand and its limit states.
That is cheap for a formula but not for a function, so the calls at the latest points are kept.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from concurrent.futures import Future
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from mcdesk.arrays import Array

_MOST_KEPT = 2**23  # numbers, in the calls of one function


class NotInRun(Exception):
    """Raised in place of a call outside a run, as its points would be counted nowhere."""


class Call(NamedTuple):
    """One call of a function. Points run along the last axis."""

    variables: Mapping[str, Array]
    arguments: Array  # a row for each component of each argument
    values: Array

    def starts_with(self, variables: Mapping[str, Array]) -> bool:
        """Whether its first points are these. Either side may lack variables that come later."""
        shared = self.variables.keys() & variables.keys()
        return all(_starts_with(self.variables[name], variables[name]) for name in shared)


def _starts_with(whole: Array, start: Array) -> bool:
    return np.array_equal(whole[..., : start.shape[-1]], start, equal_nan=True)


@dataclass
class LatestCalls:
    """The calls of one function at the latest points. Formulas may call it in several places."""

    calls: list[Call] = field(default_factory=list)

    def move_to(self, variables: Mapping[str, Array]) -> None:
        """Forget the calls that were made at other points."""
        self.calls = [call for call in self.calls if call.starts_with(variables)]

    def add(self, call: Call) -> None:
        if not self.calls or (len(self.calls) + 1) * call.arguments.size <= _MOST_KEPT:
            self.calls.append(call)

    def values_for(self, arguments: Array) -> Array | None:
        """Return the values of a call that began with these arguments, if there was one."""
        same = (call for call in self.calls if _starts_with(call.arguments, arguments))
        return next((call.values[..., : arguments.shape[1]] for call in same), None)

    def by_point(self) -> dict[bytes, Array]:
        """Return each known value, by the bytes of its arguments."""
        pairs = (zip(call.arguments.T, call.values.T, strict=True) for call in self.calls)
        return {arguments.tobytes(): value for each in pairs for arguments, value in each}


@dataclass
class Counts:
    """The points that each function has been given, by its name."""

    points: Counter[str] = field(default_factory=Counter)
    evaluations: Counter[str] = field(default_factory=Counter)  # f(x) - f(y) is one, of two points

    def add(self, other: "Counts") -> None:
        self.points += other.points
        self.evaluations += other.evaluations


@dataclass
class Usage:
    """The use of the functions by one run, or by one of its tasks."""

    counts: Counts = field(default_factory=Counts)
    latest: dict[str, LatestCalls] = field(default_factory=dict)
    # Tasks that workers had begun when the run ended. Each result ends with the task's counts.
    abandoned: list[Future[Any]] = field(default_factory=list)

    def total(self, wait: bool) -> Counts:
        """Return the counts; if told to `wait`, with those of the abandoned tasks."""
        while wait and self.abandoned:
            if not (task := self.abandoned.pop()).cancelled() and not task.exception():
                self.counts.add(task.result()[-1])
        return self.counts


_usage: ContextVar[Usage | None] = ContextVar("usage", default=None)


def current_usage() -> Usage | None:
    return _usage.get()


@contextmanager
def recording(usage: Usage | None) -> Iterator[None]:
    """Record in `usage` the calls that this thread makes inside. With None, it may make none."""
    token = _usage.set(usage)
    try:
        yield
    finally:
        _usage.reset(token)
