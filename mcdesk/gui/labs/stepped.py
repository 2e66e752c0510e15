"""The base class of the labs that follow their settings at once, and animate each step."""

import time
from functools import partial

from PySide6.QtCore import QTimer

from mcdesk.errors import ProblemError
from mcdesk.gui.state.document import Document
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.threads.backend import Task
from mcdesk.gui.threads.player import Frame, Player, State
from mcdesk.gui.views.base import View

SPEED_TIP = "How fast Run plays, while Pace is Animate. It never changes the result."
_TYPING_PAUSE, _FRAME = 200, 30  # milliseconds
_FASTEST_ANIMATED = 5  # steps a second


def speed_titles(unit: str) -> dict[str, str]:
    """Return the choices of speed, in steps or stages a second. The first is the default."""
    faster = {str(speed): f"{speed:,} {unit}s/s" for speed in (3, 10, 100, 1000)}
    return {"1": f"1 {unit}/s", **faster, "100000": "Full speed", "0.3": "Slow motion"}


class SteppedView(View[Frame]):
    """A lab whose run starts again when its settings change, unless those are live ones."""

    def __init__(self, document: Document, task: Task[Frame]) -> None:
        super().__init__(document, task)
        self._began, self._seconds = 0.0, 0.0  # of the latest step's animation
        self._sent: tuple[object, object] | None = None  # a change that is on its way
        self._frames = QTimer(self, interval=_FRAME)
        self._restart_due = QTimer(self, singleShot=True, interval=_TYPING_PAUSE)
        self._frames.timeout.connect(self._next_frame)
        document.changed.connect(self._restart_due.start)
        self._restart_due.timeout.connect(self._restart_if_stale)

    def _live_settings(self, draft: Draft) -> object:
        """Return the settings that may change during a run, or raise ProblemError."""
        raise NotImplementedError

    def _show_moment(self, moment: float) -> None:
        """Draw the latest step's animation, at a moment from 0 to 1."""
        raise NotImplementedError

    def _error(self) -> ProblemError | None:
        try:
            self._live_settings(self.document.draft)
        except ProblemError as mistake:
            return mistake
        return self.task.error_in(self.document.draft)

    @property
    def _has_frame(self) -> bool:
        """False while a run is prepared. The last frame then stays, or it would flicker."""
        return self.task.snapshot is not None or self.task.state is State.IDLE

    def _follow_draft(self) -> None:
        """Start again if the draft asks for another run, and else pass on its live settings."""
        task, draft = self.task, self.document.draft
        if task.draft is None or task.is_stale(draft):
            self._sent = None
            if not self._restart_due.isActive():
                self._restart_due.start()
            return
        ran, asked = self._live_settings(task.draft), self._live_settings(draft)
        if ran == asked:
            self._sent = None
        elif self._sent != (ran, asked):
            self._sent = ran, asked
            self._steer(task.draft, draft)

    def _steer(self, before: Draft, draft: Draft) -> None:
        """Give the run the live settings of a draft."""
        self.task.send(partial(Player.steer, draft=draft), self.task.state)

    def _restart_if_stale(self) -> None:
        task = self.task
        is_wanted = task.draft is None or task.is_stale(self.document.draft)
        if is_wanted and self.isVisible() and not self._error():
            self._restart(is_playing=task.state is State.RUNNING)

    def _restart(self, is_playing: bool) -> None:
        if is_playing:
            self.task.begin(self.document.draft, partial(Player.play, animate=True), State.RUNNING)
        else:
            self.task.begin(self.document.draft, partial(Player.step, points=0), State.PAUSED)

    def _animate(self, speed: float, step_seconds: float) -> None:
        """Start an animation, if there is time. After a press of Step it takes `step_seconds`."""
        self._began, self._seconds = time.perf_counter(), step_seconds
        if self.task.state is State.RUNNING:
            self._seconds = 1 / speed if speed <= _FASTEST_ANIMATED else 0

    def _end_animation(self) -> None:
        self._seconds = 0.0

    def _next_frame(self) -> None:
        elapsed = time.perf_counter() - self._began
        moment = min(elapsed / self._seconds, 1) if self._seconds else 1
        if moment == 1:
            self._frames.stop()
        elif not self._frames.isActive():
            self._frames.start()
        self._show_moment(moment)
