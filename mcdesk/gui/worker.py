"""A thread that reports to the window, and never makes it wait."""

import logging
import threading
from typing import Generic, TypeVar

from PySide6.QtCore import QObject, QThread, Signal

from mcdesk.errors import ProblemError

_Report = TypeVar("_Report")


class Mailbox(Generic[_Report]):
    """Holds the newest report only, so a slow window drops frames and never falls behind."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._report: _Report | None = None

    def put(self, report: _Report) -> bool:
        """Returns whether it was empty, in which case the reader needs telling."""
        with self._lock:
            was_empty, self._report = self._report is None, report
        return was_empty

    def take(self) -> _Report | None:
        with self._lock:
            report, self._report = self._report, None
        return report


class Worker(QThread):
    _posted = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.setStackSize(16 * 2**20)  # some systems' default is too small for a deep formula
        self._posted.connect(self._collect)

    def _collect(self) -> None:
        """Called on the window's thread."""
        raise NotImplementedError


def as_problem_error(error: Exception) -> ProblemError:
    """Something to show for any failure, as a worker that just died would hang the window."""
    if isinstance(error, ProblemError):
        return error.with_traceback(None)
    logging.getLogger("mcdesk").error("unexpected failure", exc_info=error)
    return ProblemError(f"mcdesk failed on this problem ({error!r}). The form is unchanged.")
