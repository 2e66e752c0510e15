"""The QThread that keeps a spare copy of the document for as long as it is unsaved."""

from collections.abc import Callable
from functools import partial
from queue import SimpleQueue

from PySide6.QtCore import QObject, QTimer, Signal

from mcdesk.errors import ProblemError
from mcdesk.gui.recovery.spare import SpareCopy
from mcdesk.gui.state.contents import Contents
from mcdesk.gui.state.document import Document
from mcdesk.gui.threads.worker import Mailbox, Worker, as_problem_error
from mcdesk.paths import state_folders

_DELAY_MILLISECONDS = 400


class Keeper(Worker):
    """Off the window's thread, as a home on a network can take long to write to."""

    protected = Signal(bool)  # when writing begins to fail, or works again

    def __init__(self, parent: QObject, document: Document) -> None:
        super().__init__(parent)
        self._document, self._folders = document, state_folders()
        self._orders: SimpleQueue[Callable[[], None] | None] = SimpleQueue()
        self._outcomes: Mailbox[bool] = Mailbox()
        self._protected = True
        self._newest: Contents | None = None
        self._copy: SpareCopy | None = None  # it belongs to the worker's thread
        self._delay = QTimer(self, singleShot=True, interval=_DELAY_MILLISECONDS)
        self._delay.timeout.connect(self._write_now)
        document.changed.connect(self.follow)

    def follow(self) -> None:
        if not self._document.modified:
            self.forget()
        elif not self._delay.isActive():  # not restarted, or steady typing would put it off
            self._delay.start()

    def forget(self) -> None:
        """The work has been saved, or knowingly discarded."""
        self.adopt(None)

    def adopt(self, copy: SpareCopy | None) -> None:
        """Delete the present copy, and go on with this one."""
        self._delay.stop()
        self._newest = None
        self._orders.put(partial(self._replace, copy))

    def shut_down(self) -> None:
        """Whatever has not been forgotten stays, up to the last edit, for the next window."""
        if self._delay.isActive():
            self._write_now()
        self._orders.put(None)
        self.wait()

    def _write_now(self) -> None:
        self._delay.stop()
        self._newest = self._document.contents
        self._orders.put(partial(self._write, self._newest))

    def _collect(self) -> None:
        if (protected := self._outcomes.take()) not in (None, self._protected):
            self._protected = not self._protected
            self.protected.emit(protected)

    def run(self) -> None:
        while order := self._orders.get():
            try:
                order()
            except Exception as failure:
                as_problem_error(failure)  # which logs it
                self._post(False)
        if self._copy:
            self._copy.release()

    def _replace(self, copy: SpareCopy | None) -> None:
        if self._copy:
            self._copy.delete()
        self._copy = copy
        self._post(True)

    def _write(self, contents: Contents) -> None:
        if contents is not self._newest:
            return
        if self._copy and _written(self._copy, contents):
            self._post(True)
            return
        for folder in self._folders:
            try:
                copy = SpareCopy.create(folder)
            except OSError:
                continue
            if _written(copy, contents):
                self._replace(copy)
                return
            copy.delete()
        self._post(False)

    def _post(self, protected: bool) -> None:
        if self._outcomes.put(protected):
            self._posted.emit()


def _written(copy: SpareCopy, contents: Contents) -> bool:
    try:
        copy.write(contents)
    except ProblemError:
        return False
    return True
