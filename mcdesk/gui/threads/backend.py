"""The thread that computes all runs. Each tab has a task on it, and one task runs at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import Any, Generic, TypeAlias

from PySide6.QtCore import QObject, Signal

from mcdesk.engine.workers import WorkerPool
from mcdesk.errors import ProblemError, interruptible
from mcdesk.gui.labs.chains.settings import CHAINS
from mcdesk.gui.labs.filter.settings import FILTER
from mcdesk.gui.labs.task_types import DIMENSIONS, GENERATORS, SAMPLERS
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.threads import task_types
from mcdesk.gui.threads.player import Frame, Player, State, TaskType
from mcdesk.gui.threads.task_types import SWEEP
from mcdesk.gui.threads.worker import Mailbox, WorkerThread, as_problem_error

Failure: TypeAlias = tuple[Draft, ProblemError]
Command: TypeAlias = Callable[[Player[Any]], None]
_Request: TypeAlias = tuple["_WorkerSide", Callable[[], None]]


@dataclass(frozen=True)
class _Report:
    """A task's state, as the backend posts it to the window."""

    handled: int  # how many requests have been handled
    state: State
    draft: Draft | None
    snapshot: Any
    failure: Failure | None


class _WorkerSide:
    """The part of a task that belongs to the backend's thread."""

    def __init__(self, task_type: TaskType[Any]) -> None:
        self.task_type = task_type
        self.player: Player[Any] | None = None
        self.failure: Failure | None = None
        self.handled = 0
        self.mailbox: Mailbox[_Report] = Mailbox()
        # A draft whose set-up was interrupted, and the commands that wait for it.
        self.waiting: tuple[Draft, list[Command]] | None = None

    def begin(self, draft: Draft, command: Command) -> None:
        self.failure, self.waiting = None, (draft, [command])
        self._set_up(*self.waiting)

    def _set_up(self, draft: Draft, commands: list[Command]) -> None:
        try:
            player = Player(draft, self.task_type)
        except Exception as error:
            self.failure, self.waiting = (draft, as_problem_error(error)), None
        else:
            self.player, self.waiting = player, None
            for command in commands:
                command(player)

    def forget(self) -> None:
        self.player = self.failure = self.waiting = None

    def send(self, command: Command) -> None:
        if self.waiting:
            self.waiting[1].append(command)
        elif self.player:
            command(self.player)

    def idle_seconds(self) -> float | None:
        if self.waiting:
            return None if self._is_paused else 0.0
        return self.player.idle_seconds() if self.player else None

    @property
    def _is_paused(self) -> bool:
        return self.waiting is not None and self.waiting[1][-1] is Player.pause

    def work(self) -> bool:
        """Do one short piece of work, and return whether a report is due."""
        if self.waiting:
            self._set_up(*self.waiting)
            return True
        return self.player is not None and self.player.work()

    def report(self) -> _Report:
        if self.waiting:
            state = State.PAUSED if self._is_paused else State.RUNNING
            return _Report(self.handled, state, self.waiting[0], None, None)
        if (player := self.player) is None:
            return _Report(self.handled, State.IDLE, None, None, self.failure)
        return _Report(self.handled, player.state, player.draft, player.snapshot(), self.failure)


class Task(QObject, Generic[Frame]):
    """The window's handle on one tab's computation. Its methods never wait for the backend."""

    changed = Signal()

    def __init__(
        self, parent: QObject, task_type: TaskType[Frame], requests: SimpleQueue[_Request | None]
    ) -> None:
        super().__init__(parent)
        self.state = State.IDLE
        self.draft: Draft | None = None  # what is being run
        self.snapshot: Frame | None = None
        self.failure: Failure | None = None
        self.updates_blocked = False  # while a slider's next picture is being computed
        self.started_by_slider = False
        self.worker_side, self._type, self._requests = _WorkerSide(task_type), task_type, requests
        self._sent = self._first_of_run = 0
        self._stale_cache: tuple[Draft | None, Draft | None, bool] = None, None, False

    def is_stale(self, form: Draft) -> bool:
        """Whether the form has changed since the task began. It is cached, as every frame asks."""
        if self._stale_cache[0] is not self.draft or self._stale_cache[1] is not form:
            stale = self.draft is not None and not self._type.same(
                self._as_run(self.draft, form), form
            )
            self._stale_cache = self.draft, form, stale
        return self._stale_cache[2]

    def _as_run(self, draft: Draft, form: Draft) -> Draft:
        """Return the draft with the seed that was drawn for it, if the form now states that."""
        seed = form.run.get("seed", "")
        is_drawn_seed = seed.strip() == str(getattr(self.snapshot, "seed", None))
        return draft.with_setting("seed", seed) if is_drawn_seed else draft

    def error_in(self, form: Draft) -> ProblemError | None:
        return self.failure[1] if self.failure and self.failure[0] is form else None

    def begin(self, draft: Draft, command: Command, expected: State) -> None:
        """Start on the draft. If the draft is invalid, the previous computation comes back."""
        self._start_over(draft)
        self.started_by_slider = command is Player.play_for_slider
        self._request(lambda: self.worker_side.begin(draft, command), expected)

    def discard(self) -> None:
        self._start_over(None)
        self._request(self.worker_side.forget, State.IDLE)

    def stop(self) -> None:
        # With no frame yet, the backend may be in a long search, and there is nothing to keep.
        if self.snapshot is None:
            self.discard()
        else:
            self.send(Player.stop, self.state)

    def send(self, command: Command, expected: State) -> None:
        """Run the command on the backend's thread. The state is `expected` until it answers."""
        self._request(lambda: self.worker_side.send(command), expected)

    def _start_over(self, draft: Draft | None) -> None:
        self.draft, self.snapshot, self.failure = draft, None, None
        self._first_of_run = self._sent + 1

    def _request(self, action: Callable[[], None], expected: State) -> None:
        self._sent += 1
        self._requests.put((self.worker_side, action))
        self.state = expected
        self.changed.emit()

    def collect(self) -> None:
        """Take the newest report, unless it is from an earlier run."""
        report = self.worker_side.mailbox.take()
        if report is None or report.handled < self._first_of_run:
            return
        if report.handled == self._sent:
            self.state = report.state
        self.draft, self.snapshot, self.failure = report.draft, report.snapshot, report.failure
        self.changed.emit()


class Backend(WorkerThread[_Request]):
    """The thread that serves the tasks' requests, and advances the running task."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.pool = WorkerPool()
        self.estimate = Task(self, task_types.estimate_with(self.pool), self._requests)
        self.compare = Task(self, task_types.COMPARE, self._requests)
        self.repeat = Task(self, task_types.REPEAT, self._requests)
        self.tasks: dict[str, Task[Any]] = {
            "estimate": self.estimate,
            "compare": self.compare,
            "repeat": self.repeat,
            "samplers": Task(self, SAMPLERS, self._requests),
            "generators": Task(self, GENERATORS, self._requests),
            "dimensions": Task(self, DIMENSIONS, self._requests),
            "chains": Task(self, CHAINS, self._requests),
            "filter": Task(self, FILTER, self._requests),
        }
        self.sweep = self.tasks["sweep"] = Task(self, SWEEP, self._requests)
        self._closing = False

    def discard(self) -> None:
        for task in self.tasks.values():
            task.discard()

    def shut_down(self) -> None:
        self._closing = True
        super().shut_down()
        self.pool.dismiss()

    def _collect(self) -> None:
        for task in self.tasks.values():
            task.collect()

    def run(self) -> None:
        """Handle a request if one waits, and otherwise do a short piece of work, until shut down.

        A request interrupts a long piece of work, which starts again if it is still wanted.
        """
        busy = self.estimate.worker_side
        while True:
            try:
                request = self._requests.get(timeout=busy.idle_seconds())
            except Empty:
                self._work(busy)
                continue
            if request is None or self._closing:
                return
            side, action = request
            side.handled += 1
            with interruptible(self._has_request):
                self._attempt(side, action)
            if side is not busy and side.idle_seconds() is not None:
                busy.send(Player.pause)
                self._post(busy)
                busy = side
            self._post(side)

    def _has_request(self) -> bool:
        return not self._requests.empty()

    def _attempt(self, side: _WorkerSide, action: Callable[[], object]) -> object:
        """Return the action's result. If it raises, end the task and report the failure."""
        try:
            return action()
        except Exception as failure:
            assert side.player is not None  # setting up reports its own failures
            side.failure, side.player = (side.player.draft, as_problem_error(failure)), None
            self._post(side)
            return None

    def _work(self, side: _WorkerSide) -> None:
        is_due = None
        with interruptible(self._has_request):
            is_due = self._attempt(side, side.work)
        if is_due:
            self._post(side)

    def _post(self, side: _WorkerSide) -> None:
        if side.player and side.player.is_quiet and not (side.failure or side.waiting):
            return
        with interruptible(lambda: self._closing):  # a snapshot may run slow diagnostics
            if self._attempt(side, lambda: side.mailbox.put(side.report())):
                self._posted.emit()
