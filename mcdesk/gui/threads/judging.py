"""The thread that waits for a question's runs, which are made in a process under caps."""

import threading
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any, NamedTuple

from PySide6.QtCore import QObject

from mcdesk.course.capped import CappedJudge, OverCap
from mcdesk.errors import ProblemError, interruptible
from mcdesk.gui.threads.worker import WorkerThread, as_problem_error


class Request(NamedTuple):
    """A call to make in the capped process."""

    call: Callable[[], Any]  # it must be picklable
    reply: Callable[[Any], None]  # gets the result, or an OverCap, or a ProblemError
    cancelled: threading.Event


class JudgeThread(WorkerThread[Request]):
    """Makes one call at a time, and replies on the window's thread. It starts when it is needed."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._judge = CappedJudge()
        self._pending: list[Request] = []
        self._outcomes: SimpleQueue[tuple[Request, object]] = SimpleQueue()

    def request(self, call: Callable[[], Any], reply: Callable[[Any], None]) -> threading.Event:
        """Ask for a call. Set the returned event to cancel it; there is then no reply."""
        self._pending.append(request := Request(call, reply, threading.Event()))
        self._requests.put(request)
        self.start()
        return request.cancelled

    def cancel_all(self) -> None:
        """Cancel every request, and end the process, which would otherwise keep its memory."""
        for request in self._pending:
            request.cancelled.set()
        self._judge.close()

    def shut_down(self) -> None:
        self.cancel_all()
        super().shut_down()

    def run(self) -> None:
        for request in iter(self._requests.get, None):
            self._outcomes.put((request, self._outcome(request)))
            self._posted.emit()
        self._judge.close()

    def _outcome(self, request: Request) -> object:
        with interruptible(request.cancelled.is_set):
            try:
                return None if request.cancelled.is_set() else self._judge.call(request.call)
            except (OverCap, ProblemError) as error:
                return error.with_traceback(None)
            except Exception as error:
                return as_problem_error(error)
        return None

    def _collect(self) -> None:
        while not self._outcomes.empty():
            request, outcome = self._outcomes.get()
            self._pending.remove(request)
            if not request.cancelled.is_set():
                request.reply(outcome)
