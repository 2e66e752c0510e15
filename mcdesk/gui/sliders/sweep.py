"""The controller of the sweep."""

from functools import partial

from PySide6.QtCore import QObject, Signal

from mcdesk.engine.snapshot import Snapshot
from mcdesk.engine.sweep import Profile
from mcdesk.gui.sliders.numbers import sliders_of, with_slider, with_slider_at
from mcdesk.gui.sliders.plot import SweepPlot
from mcdesk.gui.sliders.strip import with_seed
from mcdesk.gui.state.document import Document
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.threads.backend import Task
from mcdesk.gui.threads.player import Player, State
from mcdesk.gui.threads.task_types import following, for_sweep, swept_name

_PLAY = partial(Player.play, animate=False)


class SweepController(QObject):
    """The controller that starts a sweep, and keeps its plot in step with the form."""

    slid = Signal(object)

    def __init__(
        self, parent: QObject, document: Document, task: Task[Profile], run: Task[Snapshot]
    ) -> None:
        super().__init__(parent)
        self._document, self.task, self._run = document, task, run
        self.plot, self._was_paused = SweepPlot(), False
        self.plot.dismiss.clicked.connect(task.discard)
        self.plot.picked.connect(self._picked)
        self.plot.chosen.connect(self._follow)
        run.changed.connect(self._resume_after_run)

    @property
    def is_shown(self) -> bool:
        """Whether there is a sweep, and it is of the problem that is in the form."""
        return self.task.draft is not None and not self.task.is_stale(self._document.draft)

    def begin(self, name: str) -> None:
        draft = with_seed(self._document.draft, self._run)
        row = next(each for each in sliders_of(draft) if each.key == name)
        self._document.edit(with_slider(draft, row))
        self.plot.start_over()
        self._start(for_sweep(self._document.draft, name))

    def _follow(self, output: str | None) -> None:
        if self.task.draft:
            self._start(following(self.task.draft, output))

    def _start(self, draft: Draft) -> None:
        self._was_paused = False
        self.task.begin(draft, _PLAY, State.RUNNING)

    def draw(self) -> None:
        name = swept_name(self.task.draft) if self.task.draft else ""
        for row in sliders_of(self._document.draft):
            if row.key == name and row.slider:
                ends = row.slider.low or 0, row.slider.high or 0
                self.plot.show_profile(self.task.snapshot, name, ends, row.number)

    def _picked(self, value: float) -> None:
        if self.task.draft:
            self.slid.emit(partial(with_slider_at, name=swept_name(self.task.draft), number=value))

    def _resume_after_run(self) -> None:
        """Resume a sweep that a run has paused, once that run has ended."""
        if self._run.state is State.RUNNING:
            self._was_paused |= self.task.state is State.RUNNING
        elif self._was_paused:
            self._was_paused = False
            if self.is_shown:
                self.task.send(_PLAY, State.RUNNING)
