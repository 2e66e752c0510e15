"""Keep an executor busy, and take its results in order."""

import time
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from itertools import islice
from typing import TypeVar

_MOST_AHEAD = 4096

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")


def in_order(
    executor: Executor, function: Callable[[_Task], _Result], tasks: Iterable[_Task]
) -> Generator[tuple[_Task, _Result], None, None]:
    """Like Executor.map, but `tasks` may be endless. Closing it cancels the tasks that wait."""
    lead = _Lead(getattr(executor, "_max_workers", None))
    pending: deque[tuple[_Task, Future[tuple[_Result, float]]]] = deque()
    waiting = iter(tasks)
    try:
        while True:
            for task in islice(waiting, max(lead.tasks - len(pending), 0)):
                pending.append((task, executor.submit(_timed, function, task)))
            if not pending:
                return
            task, future = pending.popleft()
            result, seconds = future.result()
            lead.note(seconds)
            yield task, result
    finally:
        # Before Python 3.12, a pool stumbles over a cancelled task if one of its workers then dies.
        # Its few waiting tasks are short, and are left to finish.
        for _, future in () if isinstance(executor, ProcessPoolExecutor) else pending:
            future.cancel()


def _timed(function: Callable[[_Task], _Result], task: _Task) -> tuple[_Result, float]:
    began = time.perf_counter()
    return function(task), time.perf_counter() - began


class _Lead:
    """How many tasks to hand out ahead. A cluster does not give its size, so that is measured."""

    def __init__(self, workers: int | None) -> None:
        self._is_known, self.tasks = workers is not None, 2 * (workers or 4)
        self._since, self._done, self._worked = time.perf_counter(), 0, 0.0

    def note(self, seconds: float) -> None:
        self._done, self._worked = self._done + 1, self._worked + seconds
        if not self._is_known and self._done >= self.tasks:
            now = time.perf_counter()
            busy = self._worked / (now - self._since)  # workers, on average
            self.tasks = min(int(4 * busy) + 8, _MOST_AHEAD)
            self._since, self._done, self._worked = now, 0, 0.0
