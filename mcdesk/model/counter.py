"""A count of the evaluations of the model's formulas, with a limit that cannot be passed."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class OverBudget(Exception):
    """Raised in place of an evaluation that would pass the limit."""


class EvaluationCounter:
    """The points at which each formula has been evaluated."""

    def __init__(self, limit: int) -> None:
        self.limit = limit
        self._points: Counter[str] = Counter()

    @property
    def evaluations(self) -> int:
        """The count of the formula that was evaluated most. One of the model takes one of each."""
        return max(self._points.values(), default=0)

    def add(self, formula: str, points: int) -> None:
        if self._points[formula] + points > self.limit:
            raise OverBudget
        self._points[formula] += points


_counter: ContextVar[EvaluationCounter | None] = ContextVar("counter", default=None)


@contextmanager
def counting(limit: int) -> Iterator[EvaluationCounter]:
    """Count the evaluations that this thread makes inside, and allow at most `limit`."""
    token = _counter.set(counter := EvaluationCounter(limit))
    try:
        yield counter
    finally:
        _counter.reset(token)


@contextmanager
def not_counting() -> Iterator[None]:
    token = _counter.set(None)
    try:
        yield
    finally:
        _counter.reset(token)


def is_counting() -> bool:
    return _counter.get() is not None


def count_evaluations(formula: str, points: int) -> None:
    """Note that a formula is about to be evaluated. It does nothing outside `counting`."""
    if counter := _counter.get():
        counter.add(formula, points)
