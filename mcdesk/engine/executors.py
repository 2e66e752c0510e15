"""Keep an executor busy, and take its results in order."""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from typing import TypeVar

MOST_ON_WINDOWS = 61  # processes in a pool

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")


def process_pool(workers: int) -> Executor:
    """Spawned on every system, as Windows cannot fork, and a process with threads should not."""
    size = min(workers, MOST_ON_WINDOWS) if sys.platform == "win32" else workers
    return ProcessPoolExecutor(size, multiprocessing.get_context("spawn"), _serve_parent)


def _serve_parent() -> None:
    """Ctrl+C is for the parent to act on, and if that is killed, its workers must not stay."""

    def follow() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow, daemon=True).start()


def in_order(
    executor: Executor | None, function: Callable[[_Task], _Result], tasks: Iterable[_Task]
) -> Generator[tuple[_Task, _Result], None, None]:
    """Like Executor.map, but `tasks` may be endless. Closing it cancels the tasks that wait."""
    if executor is None:
        yield from ((task, function(task)) for task in tasks)
        return
    ahead = 2 * (getattr(executor, "_max_workers", None) or os.cpu_count() or 1)
    pending: deque[tuple[_Task, Future[_Result]]] = deque()
    try:
        for task in tasks:
            pending.append((task, executor.submit(function, task)))
            if len(pending) > ahead:
                first, future = pending.popleft()
                yield first, future.result()
        while pending:
            first, future = pending.popleft()
            yield first, future.result()
    finally:
        for _, future in pending:
            future.cancel()
