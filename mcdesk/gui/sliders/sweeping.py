"""Starts a sweep, and keeps its plot in step with the form."""

from functools import partial

from PySide6.QtCore import QObject, Signal

from mcdesk.engine.snapshot import Snapshot
from mcdesk.engine.sweep import Profile
from mcdesk.gui.sliders.numbers import changed, ends_of, moved, sliders_of
from mcdesk.gui.sliders.sliding import seeded
from mcdesk.gui.sliders.sweep_plot import SweepPlot
from mcdesk.gui.sliders.work import for_sweep, swept_name
from mcdesk.gui.state.document import Document
from mcdesk.gui.threads.backend import Lane
from mcdesk.gui.threads.driver import Driver, State

_PLAY = partial(Driver.play, animate=False)


class Sweeping(QObject):
    slid = Signal(object)

    def __init__(
        self, parent: QObject, document: Document, lane: Lane[Profile], run: Lane[Snapshot]
    ) -> None:
        super().__init__(parent)
        self._document, self.lane, self._run = document, lane, run
        self.plot, self._was_displaced = SweepPlot(), False
        self.plot.dismiss.clicked.connect(lane.discard)
        self.plot.picked.connect(self._picked)
        run.changed.connect(self._take_turns)

    @property
    def is_shown(self) -> bool:
        """A sweep of another problem would only mislead."""
        return self.lane.draft is not None and not self.lane.is_stale(self._document.draft)

    def begin(self, name: str) -> None:
        draft = seeded(self._document.draft, self._run)
        row = next(each for each in sliders_of(draft) if each.key == name)
        self._document.edit(changed(draft, name, slider=ends_of(draft, row)))
        self._was_displaced = False
        self.lane.begin(for_sweep(self._document.draft, name), _PLAY, State.RUNNING)

    def draw(self) -> None:
        name = swept_name(self.lane.draft) if self.lane.draft else ""
        for row in sliders_of(self._document.draft):
            if row.key == name and row.slider:
                ends = row.slider.low or 0, row.slider.high or 0
                self.plot.show_profile(self.lane.snapshot, name, ends, row.number)

    def _picked(self, value: float) -> None:
        if self.lane.draft:
            self.slid.emit(partial(moved, name=swept_name(self.lane.draft), number=value))

    def _take_turns(self) -> None:
        """A run pauses the sweep, which goes on when that run has ended."""
        if self._run.state is State.RUNNING:
            self._was_displaced |= self.lane.state is State.RUNNING
        elif self._was_displaced:
            self._was_displaced = False
            if self.is_shown:
                self.lane.tell(_PLAY, State.RUNNING)
