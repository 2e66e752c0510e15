"""The QThread on which drafts are inspected."""

from itertools import islice
from queue import SimpleQueue

from PySide6.QtCore import QObject, QTimer, Signal

from mcdesk.errors import allow_interruption, interruptible
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.threads.inspection import Inspection, inspect
from mcdesk.gui.threads.worker import Mailbox, Worker, as_problem_error

_TYPING_PAUSE_MILLISECONDS, _SLIDING_PAUSE_MILLISECONDS = 120, 400


class Inspector(Worker):
    """Only the newest draft matters: work on an older one is interrupted."""

    inspected = Signal(Inspection)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._wanted: Draft | None = None
        self._requests: SimpleQueue[tuple[Draft, int | None] | None] = SimpleQueue()
        self._results: Mailbox[Inspection] = Mailbox()
        self._pause = QTimer(self, singleShot=True)
        self._pause.timeout.connect(self.hurry)

    def request(self, draft: Draft) -> None:
        self._wanted = draft
        self._pause.start(_TYPING_PAUSE_MILLISECONDS)

    def glance(self, draft: Draft) -> None:
        """The first curves at once, and the rest when a slider has come to rest."""
        self._wanted = draft
        self._requests.put((draft, 1))
        self._pause.start(_SLIDING_PAUSE_MILLISECONDS)

    def hurry(self) -> None:
        """Do not wait for more typing."""
        self._pause.stop()
        if self._wanted is not None:
            self._requests.put((self._wanted, None))

    def shut_down(self) -> None:
        self._wanted = None
        self._requests.put(None)
        self.wait()

    def _collect(self) -> None:
        inspection = self._results.take()
        if inspection and inspection.draft is self._wanted:
            self.inspected.emit(inspection)

    def run(self) -> None:
        while request := self._requests.get():
            draft, steps = request
            try:
                with interruptible(lambda: not self._requests.empty()):
                    self._inspect(draft, steps)
            except Exception as failure:
                self._post(Inspection(draft, as_problem_error(failure), typeset=()))

    def _inspect(self, draft: Draft, steps: int | None) -> None:
        allow_interruption()
        last = None
        for inspection in islice(inspect(draft), steps):
            if inspection is not last:
                self._post(last := inspection)
            allow_interruption()

    def _post(self, inspection: Inspection) -> None:
        if self._results.put(inspection):
            self._posted.emit()
