"""The list of finished runs."""

from dataclasses import dataclass, replace

from PySide6.QtCore import QObject, Signal

from mcdesk.engine.snapshot import Snapshot
from mcdesk.gui.state.draft import Draft

_MOST_RUNS = 100


@dataclass(frozen=True, eq=False)
class EarlierRun:
    """A finished run, with its last snapshot."""

    number: int
    title: str
    draft: Draft  # it gives the same run again
    snapshot: Snapshot


class History(QObject):
    """The latest finished runs, newest first."""

    changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.runs: list[EarlierRun] = []

    def add(self, title: str, draft: Draft, snapshot: Snapshot) -> None:
        """Record a run, unless it has no estimate or is listed already."""
        record, settings = snapshot.record, snapshot.job.settings
        draft = draft.with_setting("seed", str(record.seed))
        if settings.samples and not (settings.has_tolerance or settings.seconds):
            for rule in ("rel_tol", "abs_tol", "seconds"):
                draft = draft.with_setting(rule, "")
            draft = draft.with_setting("samples", f"{settings.samples:,}")
        known = (run for run in self.runs if run.snapshot.record.evaluations == record.evaluations)
        if record.estimate is None or any(run.draft.same_run(draft) for run in known):
            return
        number = self.runs[0].number + 1 if self.runs else 1
        latest = EarlierRun(number, title, draft, replace(snapshot, plot_data=None))
        self.runs = [latest, *self.runs[: _MOST_RUNS - 1]]
        self.changed.emit()

    def clear(self) -> None:
        self.runs = []
        self.changed.emit()
