"""Sharing work among workers. They may come and go at any task, and never change the result."""

import os
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from itertools import islice
from typing import Generic, TypeVar

from mcdesk.engine.processes import Processes
from mcdesk.model.python.usage import Counts, Usage, current_usage, recording

_SECONDS_ALONE = 0.2
_SECONDS_TO_GAIN = 1.5  # starting takes half of this, and slows the run meanwhile
_MOST_RESTARTS = 3
_MOST_AHEAD = 4096  # tasks

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")


def all_cores() -> int:
    """Return the number of cores that this process may use."""
    allowed = getattr(os, "sched_getaffinity", None)
    return len(allowed(0)) if allowed else os.cpu_count() or 1


class Workers:
    """The caller's own executor, or none. Once that breaks, the run goes on without it."""

    def __init__(self, executor: Executor | None = None) -> None:
        self._executor = executor

    def executor(self, seconds: float, seconds_left: float) -> Executor | None:
        """Return the executor, if any, for the next piece of work that has lasted `seconds`."""
        return self._executor

    def broke(self) -> None:
        self._executor = None


class WorkerPool(Workers):
    """Worker processes, which start once a run proves long. No run waits for them.

    Any thread may set `wanted`. All else is for the thread of the run.
    """

    def __init__(self, wanted: int = 1) -> None:
        self.wanted = self._size = wanted
        self._processes: Processes | None = None
        self._failures = 0

    def executor(self, seconds: float, seconds_left: float) -> Executor | None:
        if (wanted := self.wanted) != self._size:
            self.dismiss()
            self._size, self._failures = wanted, 0
        if wanted == 1 or seconds < _SECONDS_ALONE or self._failures > _MOST_RESTARTS:
            return None
        try:
            if not self._processes and seconds_left > _SECONDS_TO_GAIN:
                self._processes = Processes(wanted)
            return self._processes if self._processes and self._processes.is_ready else None
        except (OSError, BrokenExecutor):  # the former on a locked-down machine
            self.broke()
            return None

    def broke(self) -> None:
        """End the workers after a failure. New ones start later, unless that keeps happening."""
        self._failures += 1
        self.dismiss()

    def dismiss(self) -> None:
        if self._processes:
            self._processes.shutdown()
        self._processes = None


def in_order(
    executor: Executor, function: Callable[[_Task], _Result], tasks: Iterable[_Task | None]
) -> Generator[tuple[_Task, _Result], None, None]:
    """Yield each task with its result, like Executor.map, but `tasks` may be endless.

    None among them means that the next task needs an earlier result. Closing the generator
    cancels the tasks that wait.
    """
    lookahead = _Lookahead(getattr(executor, "_max_workers", None))
    pending: deque[tuple[_Task, Future[tuple[_Result, float, Counts]]]] = deque()
    waiting, usage = iter(tasks), current_usage() or Usage()
    try:
        while True:
            for task in islice(waiting, max(lookahead.tasks - len(pending), 0)):
                if task is None:
                    break
                pending.append((task, executor.submit(_timed, function, task)))
            if not pending:
                return
            task, future = pending.popleft()
            result, seconds, counts = future.result()
            usage.counts.add(counts)
            lookahead.note(seconds)
            yield task, result
    finally:
        # Before Python 3.12, a pool stumbles over a cancelled task if one of its workers then dies.
        # Its few waiting tasks are short, and are left to finish.
        for _, future in () if isinstance(executor, ProcessPoolExecutor) else pending:
            future.cancel()
        usage.abandoned += (future for _, future in pending)


def _timed(function: Callable[[_Task], _Result], task: _Task) -> tuple[_Result, float, Counts]:
    """Return a task's result, its seconds, and the points that it gave to Python functions."""
    began = time.perf_counter()
    with recording(usage := Usage()):
        return function(task), time.perf_counter() - began, usage.counts


class _Lookahead:
    """The number of tasks to hand out ahead. A cluster's size is unknown, so it is measured."""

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


class Sharing(Generic[_Task, _Result]):
    """A sequence of tasks that is shared among workers whenever there are any."""

    def __init__(self, workers: Workers, function: Callable[[_Task], _Result]) -> None:
        self._workers, self._function = workers, function
        self._executor: Executor | None = None
        self._results: Generator[tuple[_Task, _Result], None, None] | None = None

    def next_result(
        self, tasks: Callable[[], Iterator[_Task | None]], seconds: float, seconds_left: float
    ) -> tuple[_Task, _Result] | None:
        """Return the next task with its result; None if there are no workers.

        `tasks` gives those that are left. It is called again once a worker has died.
        """
        executor = self._workers.executor(seconds, seconds_left)
        if executor is not self._executor:
            self.release()
            self._executor = executor
        if executor is None:
            return None
        self._results = self._results or in_order(executor, self._function, tasks())
        try:
            return next(self._results)
        except BrokenExecutor:
            self._workers.broke()
            return None

    def release(self) -> None:
        """Withdraw the tasks that are out."""
        if self._results:
            self._results.close()
            self._results = None
