"""Work on a student's input, in a process that is ended if it takes too much time or memory."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, wait
from contextlib import suppress
from typing import Any, TypeVar

import psutil

from mcdesk.course.judge import Response, Verdict, judge
from mcdesk.course.questions import Question
from mcdesk.course.setups import Keys
from mcdesk.engine.processes import Processes
from mcdesk.errors import allow_interruption

SECONDS, MEGABYTES = 60, 2000  # for one answer
_POLL_SECONDS, _START_SECONDS = 0.02, 120
_Result = TypeVar("_Result")


class OverCap(Exception):
    """Work that was ended before it was done. Its text says why."""


class CappedJudge:
    """A judge in a process of its own. One thread at a time calls it; any thread may close it."""

    def __init__(self, seconds: float = SECONDS, megabytes: float = MEGABYTES) -> None:
        self._seconds, self._megabytes = seconds, megabytes
        self._worker: Processes | None = None
        self._lock = threading.Lock()

    def judge(self, question: Question, keys: Keys, response: Response) -> Verdict:
        try:
            return self.call(judge, question, keys, response)
        except OverCap as cause:
            return Verdict(None, f"This was not judged, as {cause}.")

    def call(self, function: Callable[..., _Result], *arguments: Any) -> _Result:
        """Return the function's result, or raise its error, or raise OverCap."""
        with self._lock:
            is_new = self._worker is None
            self._worker = worker = self._worker or Processes(1)
        try:
            if is_new:  # the time that it takes to start is not the student's
                self._result(worker, worker.submit(_load), _START_SECONDS)
            future: Future[_Result] = worker.submit(function, *arguments)
            return self._result(worker, future, self._seconds)
        except MemoryError:
            raise OverCap("it needs more memory than this computer has") from None
        except BrokenExecutor:
            self.close()
            raise OverCap("the process that ran it has ended") from None

    def _result(self, worker: Processes, future: Future[_Result], seconds: float) -> _Result:
        deadline = time.monotonic() + seconds
        try:
            while not wait([future], _POLL_SECONDS).done:
                allow_interruption()
                if worker is not self._worker:
                    raise OverCap("it was stopped")
                if time.monotonic() > deadline:
                    raise OverCap(f"it takes more than {seconds:g} seconds")
                if _megabytes_of(worker) > self._megabytes:
                    raise OverCap(f"it needs more than {self._megabytes:,g} MB of memory")
        except BaseException:
            if worker is self._worker:
                self.close()
            raise
        return future.result()

    def close(self) -> None:
        """End the process. A later call starts another."""
        with self._lock:
            worker, self._worker = self._worker, None
        if worker:
            worker.shutdown()


def _load() -> None:
    """Do nothing. To find this function, the new process imports all that judging needs."""


def _megabytes_of(worker: Processes) -> float:
    with suppress(psutil.Error):  # it has just ended
        return float(
            sum(psutil.Process(each).memory_info().rss for each in worker.process_ids) / 1e6
        )
    return 0
