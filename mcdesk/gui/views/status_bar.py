"""The window's status bar."""

from typing import Protocol

from PySide6.QtWidgets import QProgressBar, QStatusBar

from mcdesk import rounding
from mcdesk.engine.compare import ComparisonTable
from mcdesk.engine.record import Stopped
from mcdesk.engine.replications import Spread
from mcdesk.engine.snapshot import Snapshot
from mcdesk.gui.kit.widgets import label
from mcdesk.gui.threads.player import State
from mcdesk.results import wording

_STEPS = 1000


class Progress(Protocol):
    """What the status bar needs of any task's snapshot."""

    @property
    def progress(self) -> float: ...

    @property
    def stopped(self) -> Stopped | None: ...

    @property
    def seed(self) -> int: ...


class StatusBar(QStatusBar):
    """A bar with the state of the task, its progress, the time left and its settings."""

    def __init__(self) -> None:
        super().__init__(sizeGripEnabled=False)
        self.status, self.settings = label(kind="muted"), label(kind="muted")
        self.bar = QProgressBar(maximum=_STEPS, textVisible=False)
        self.bar.setAccessibleName("Progress")
        self.bar.setFixedSize(180, 8)
        self.setContentsMargins(8, 0, 8, 0)
        self.addWidget(self.bar)
        self.addWidget(self.status, 1)
        self.addPermanentWidget(self.settings)

    def show_run(self, state: State, shown: Progress | None, with_timings: bool) -> None:
        self.bar.setValue(round(_STEPS * shown.progress) if shown else 0)
        self.status.setText(_status(state, shown, with_timings))
        self.settings.setText(_settings(shown) if shown else "")


def _settings(shown: Progress) -> str:
    if isinstance(shown, ComparisonTable):
        return f"comparison, seed {shown.seed}"
    if not isinstance(shown, Snapshot | Spread):
        return f"seed {shown.seed}"
    job, extended = shown.job, isinstance(shown, Snapshot) and shown.extended
    notes = [f"{name} unused" for name in job.unused]
    notes += ["extended: a new run with this N would differ"] * extended
    return ", ".join([job.settings.method, f"seed {job.seed}", *notes])


def _status(state: State, shown: Progress | None, with_timings: bool) -> str:
    if shown is None:
        return "Ready" if state is State.IDLE else "Preparing…"
    done, run = f"{int(100 * shown.progress)}%", shown if isinstance(shown, Snapshot) else None
    if shown.stopped:
        took = f", after {rounding.duration(run.record.seconds)} of computing" if run else ""
        took *= with_timings
        back = ". The result uses the last N at which the points were evenly spread"
        why = back if run and run.cut_back else ""
        return f"{wording.STOPPED[shown.stopped].capitalize()}{took}{why}"
    if state is State.PAUSED and not (run or shown.progress):
        return "Ready"  # a lab is set up before its first point
    if state is State.PAUSED:
        return f"Paused at {done}. Run continues from here"
    # A first few points, or an animation, say little about the speed.
    if run and run.seconds_left is not None and run.record.seconds > 0.2:
        return f"Running: {done}, about {rounding.duration(run.seconds_left)} left"
    return f"Running: {done}"
