"""The QThread on which runs are computed."""

from collections.abc import Callable
from dataclasses import dataclass
from queue import Empty, SimpleQueue

from PySide6.QtCore import QObject, Signal

from mcdesk.engine.snapshot import Snapshot
from mcdesk.errors import ProblemError
from mcdesk.gui.draft import Draft
from mcdesk.gui.driver import Driver, State
from mcdesk.gui.worker import Mailbox, Worker, as_problem_error


@dataclass(frozen=True)
class _Frame:
    command: int  # the number of the last one that was obeyed
    state: State
    snapshot: Snapshot | None = None
    error: ProblemError | None = None


class Backend(Worker):
    """The public methods and attributes belong to the window's thread, and never wait."""

    changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.state = State.IDLE
        self.draft: Draft | None = None  # what is being run
        self.snapshot: Snapshot | None = None
        self.error: ProblemError | None = None
        self._sent = self._first_of_run = 0
        self._commands: SimpleQueue[Callable[[], None] | None] = SimpleQueue()
        self._frames: Mailbox[_Frame] = Mailbox()
        # These belong to the worker's thread.
        self._driver: Driver | None = None
        self._failure: ProblemError | None = None
        self._obeyed = 0

    def load(self, draft: Draft | None) -> None:
        """Abandon the present run. A draft becomes the next, paused before its first point."""

        def prepare() -> None:
            self._failure = None
            self._driver = Driver(draft) if draft else None

        self.draft, self.snapshot, self.error = draft, None, None
        self._first_of_run = self._sent + 1
        self._send(prepare, State.PAUSED if draft else State.IDLE)

    def play(self, animate: bool) -> None:
        self._tell(lambda driver: driver.play(animate), State.RUNNING)

    def pause(self) -> None:
        self._tell(Driver.pause, State.PAUSED)

    def step(self, points: int) -> None:
        self._tell(lambda driver: driver.step(points), State.PAUSED)

    def extend(self, factor: int, animate: bool) -> None:
        self._tell(lambda driver: driver.extend(factor, animate), State.RUNNING)

    def stop(self) -> None:
        # With no frame yet, the worker may be deep in a probe, and there is nothing to keep.
        if self.snapshot is None:
            self.load(None)
        else:
            self._tell(Driver.stop, self.state)

    def shut_down(self) -> None:
        self._commands.put(None)
        self.wait()

    def _tell(self, order: Callable[[Driver], None], expected: State) -> None:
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
        self.snapshot, self.error = frame.snapshot, frame.error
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
            self._driver, self._failure = None, as_problem_error(failure)
            self._post()

    def _work(self) -> None:
        if self._driver and self._driver.work():
            self._post()

    def _post(self) -> None:
        if self._driver:
            frame = _Frame(self._obeyed, self._driver.state, self._driver.snapshot())
        else:
            frame = _Frame(self._obeyed, State.IDLE, error=self._failure)
        if self._frames.put(frame):
            self._posted.emit()
