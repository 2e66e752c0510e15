"""The QThread on which runs are computed."""

from collections.abc import Callable
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import TypeAlias

from PySide6.QtCore import QObject, Signal

from mcdesk.engine.snapshot import Snapshot
from mcdesk.errors import ProblemError
from mcdesk.gui.draft import Draft
from mcdesk.gui.driver import Driver, State
from mcdesk.gui.worker import Mailbox, Worker, as_problem_error

Failure: TypeAlias = tuple[Draft, ProblemError]


@dataclass(frozen=True)
class _Frame:
    command: int  # the number of the last one that was obeyed
    state: State
    draft: Draft | None
    snapshot: Snapshot | None
    failure: Failure | None


class Backend(Worker):
    """The public methods and attributes belong to the window's thread, and never wait."""

    changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.state = State.IDLE
        self.draft: Draft | None = None  # what is being run
        self.snapshot: Snapshot | None = None
        self.failure: Failure | None = None
        self._sent = self._first_of_run = 0
        self._commands: SimpleQueue[Callable[[], None] | None] = SimpleQueue()
        self._frames: Mailbox[_Frame] = Mailbox()
        # These belong to the worker's thread.
        self._driver: Driver | None = None
        self._failure: Failure | None = None
        self._obeyed = 0

    def begin(self, draft: Draft, order: Callable[[Driver], None], expected: State) -> None:
        """Start a run of the draft. If it turns out to be wrong, the present run comes back."""

        def prepare() -> None:
            self._failure = None
            try:
                driver = Driver(draft)
            except Exception as error:
                self._failure = draft, as_problem_error(error)
            else:
                self._driver = driver
                order(driver)

        self._start_over(draft)
        self._send(prepare, expected)

    def discard(self) -> None:
        def forget() -> None:
            self._driver = self._failure = None

        self._start_over(None)
        self._send(forget, State.IDLE)

    def _start_over(self, draft: Draft | None) -> None:
        self.draft, self.snapshot, self.failure = draft, None, None
        self._first_of_run = self._sent + 1

    def stop(self) -> None:
        # With no frame yet, the worker may be deep in a probe, and there is nothing to keep.
        if self.snapshot is None:
            self.discard()
        else:
            self.tell(Driver.stop, self.state)

    def shut_down(self) -> None:
        self._commands.put(None)
        self.wait()

    def tell(self, order: Callable[[Driver], None], expected: State) -> None:
        """Have the order carried out on the worker. The window shows `expected` meanwhile."""
        self._send(lambda: order(self._driver) if self._driver else None, expected)

    def _send(self, command: Callable[[], None], expected: State) -> None:
        self._sent += 1
        self._commands.put(command)
        self.state = expected
        self.changed.emit()

    def _collect(self) -> None:
        frame = self._frames.take()
        if frame is None or frame.command < self._first_of_run:
            return
        if frame.command == self._sent:
            self.state = frame.state
        self.draft, self.snapshot, self.failure = frame.draft, frame.snapshot, frame.failure
        self.changed.emit()

    def run(self) -> None:
        """The worker's loop: a command if one waits, and otherwise a short piece of work."""
        while True:
            try:
                command = self._commands.get(
                    timeout=self._driver.idle_seconds() if self._driver else None
                )
            except Empty:
                self._attempt(self._work)
                continue
            if command is None:
                return
            self._obeyed += 1
            self._attempt(command)
            self._attempt(self._post)

    def _attempt(self, action: Callable[[], None]) -> None:
        try:
            action()
        except Exception as failure:
            assert self._driver is not None  # `begin` reports its own failures
            self._failure = self._driver.draft, as_problem_error(failure)
            self._driver = None
            self._post()

    def _work(self) -> None:
        if self._driver and self._driver.work():
            self._post()

    def _post(self) -> None:
        if driver := self._driver:
            frame = _Frame(
                self._obeyed, driver.state, driver.draft, driver.snapshot(), self._failure
            )
        else:
            frame = _Frame(self._obeyed, State.IDLE, None, None, self._failure)
        if self._frames.put(frame):
            self._posted.emit()
