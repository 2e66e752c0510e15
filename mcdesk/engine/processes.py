"""Worker processes that can be ended, or can die, at any moment.

The standard pool shares its pipes and their locks among the workers, so one that dies while
writing can hang it for good. Here each has a pipe of its own, whose end tells either side that the
other has gone.
"""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import contextmanager, suppress
from functools import partial
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from queue import Empty, SimpleQueue
from typing import Any

_IN_HAND = 2  # tasks for each worker, so that it never waits for its next
_DIED = "a worker process has died"


class Processes(Executor):
    """An executor that spawns, as Windows cannot fork, and a process with threads should not."""

    def __init__(self, count: int) -> None:
        self._max_workers = count  # as the standard executors call it
        self._tasks: SimpleQueue[tuple[Future[Any], bytes] | None] = SimpleQueue()
        self._processes: list[BaseProcess] = []
        self._started: list[Connection] = []
        self._is_broken = False
        context = multiprocessing.get_context("spawn")
        try:
            for _ in range(count):
                near, far = context.Pipe()
                process = context.Process(target=_serve, args=(far,), daemon=True)
                with _interrupts_blocked():
                    process.start()
                far.close()
                self._processes.append(process)
                threading.Thread(target=self._attend, args=(near,), daemon=True).start()
        except BaseException:
            self.shutdown()
            raise

    @property
    def is_ready(self) -> bool:
        """Whether all have started. Raises BrokenExecutor if one has died."""
        if self._is_broken:
            raise BrokenExecutor(_DIED)
        return len(self._started) == self._max_workers

    @property
    def process_ids(self) -> list[int | None]:
        return [process.pid for process in self._processes]

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        self._tasks.put((future, pickle.dumps(partial(fn, *args, **kwargs))))
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """End the workers at once. Tasks that are not done fail."""
        processes, self._processes = self._processes, []
        for process in processes:
            process.kill()
            self._tasks.put(None)
        for process in processes:
            process.join()

    def _attend(self, pipe: Connection) -> None:
        """Send tasks to one worker, and collect their results. Once it has gone, they fail."""
        sent: deque[Future[Any]] = deque()
        with pipe, suppress(EOFError, OSError):
            pipe.recv_bytes()
            self._started.append(pipe)
            while True:
                with suppress(Empty):
                    while len(sent) < _IN_HAND:
                        if (task := self._tasks.get(block=not sent)) is None:
                            self._tasks.put(None)  # for the loop below
                            raise EOFError
                        if task[0].set_running_or_notify_cancel():
                            sent.append(task[0])
                            pipe.send_bytes(task[1])
                result, error = pipe.recv()
                if error:
                    sent.popleft().set_exception(error)
                else:
                    sent.popleft().set_result(result)
        self._is_broken = True
        for future in sent:
            future.set_exception(BrokenExecutor(_DIED))
        for future, _ in iter(self._tasks.get, None):
            if future.set_running_or_notify_cancel():
                future.set_exception(BrokenExecutor(_DIED))


@contextmanager
def _interrupts_blocked() -> Iterator[None]:
    """Hold Ctrl+C back. A worker inherits that, and so prints no traceback while it starts."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # or the first worker would start it, which lifts the block
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(pipe: Connection) -> None:
    """Do tasks in a worker process until the parent has gone. Only the parent acts on Ctrl+C."""
    tasks: SimpleQueue[bytes] = SimpleQueue()

    def listen() -> None:
        with suppress(EOFError, OSError):
            while True:
                tasks.put(pipe.recv_bytes())
        os._exit(0)  # the parent has gone, even if it was killed

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=listen, daemon=True).start()
    with suppress(OSError):
        pipe.send_bytes(b"")
        while True:
            try:
                outcome: tuple[Any, Exception | None] = pickle.loads(tasks.get())(), None
            except Exception as error:
                outcome = None, error
            pipe.send(outcome)
