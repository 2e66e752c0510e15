"""The status bar: what the run is doing, how far it is, and the time left."""

from PySide6.QtWidgets import QProgressBar, QStatusBar

from mcdesk import rounding
from mcdesk.engine import wording
from mcdesk.engine.snapshot import Snapshot
from mcdesk.gui.driver import State
from mcdesk.gui.widgets import label

_STEPS = 1000


class ProgressBar(QStatusBar):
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

    def show_run(self, state: State, snapshot: Snapshot | None) -> None:
        self.bar.setValue(round(_STEPS * snapshot.progress) if snapshot else 0)
        self.status.setText(_status(state, snapshot))
        if snapshot is None:
            self.settings.clear()
            return
        result = snapshot.result
        unused = "".join(f", {name} unused" for name in result.details["unused"])
        self.settings.setText(f"{result.method}, seed {result.seed}{unused}")


def _status(state: State, snapshot: Snapshot | None) -> str:
    if snapshot is None:
        return "Ready" if state is State.IDLE else "Preparing…"
    result, done = snapshot.result, f"{int(100 * snapshot.progress)}%"
    if result.stopped:
        seconds = rounding.duration(result.seconds)
        return f"{wording.STOPPED[result.stopped].capitalize()}, after {seconds} of computing"
    if state is State.PAUSED:
        return f"Paused at {done}. Run goes on from here"
    left = snapshot.seconds_left
    # A first few points, or an animation, say little about the speed.
    known = left is not None and result.seconds > 0.2
    return (
        f"Running: {done}, about {rounding.duration(left or 0)} left"
        if known
        else f"Running: {done}"
    )
