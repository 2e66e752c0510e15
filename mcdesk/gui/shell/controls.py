"""Run, Pause, Step, Stop and More points: what each does, and when it can."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from PySide6.QtCore import QObject, QSettings
from PySide6.QtGui import QAction, QActionGroup
from PySide6.QtWidgets import QMenu, QWidget

from mcdesk.gui.kit.widgets import Picker
from mcdesk.gui.state.document import Document
from mcdesk.gui.state.settings import stored_text
from mcdesk.gui.threads.backend import Backend, Lane
from mcdesk.gui.threads.driver import Driver, State


class _Amounts(QMenu):
    """A menu of amounts for a command. Choosing one carries the command out too."""

    def __init__(
        self, title: str, texts: dict[int, str], default: int, command: QAction, window: QWidget
    ) -> None:
        super().__init__(title, window)
        self._group = QActionGroup(self)
        for amount, text in texts.items():
            action = self._group.addAction(self.addAction(text))
            action.setCheckable(True)
            action.setChecked(amount == default)
            action.setData(amount)
        self._group.triggered.connect(command.trigger)

    @property
    def amount(self) -> int:
        return int(self._group.checkedAction().data())


class Controls(QObject):
    def __init__(
        self,
        window: QWidget,
        actions: Mapping[str, QAction],
        document: Document,
        backend: Backend,
        settings: QSettings,
    ) -> None:
        super().__init__(window)
        self._actions, self._document, self._settings = actions, document, settings
        self._lanes = backend.lanes
        self.lane = next(iter(self._lanes.values()))  # that of the tab in front
        steps = {1: "1 point", 10: "10 points", 100: "100 points"}
        self.step_menu = _Amounts("Step &By", steps, 1, actions["step"], window)
        factors = {2: "Twice the points", 10: "10 times the points", 100: "100 times the points"}
        self.more_menu = _Amounts("Go &On To", factors, 10, actions["more"], window)

        self.pace = Picker("Pace", "How fast the run is shown. It never changes the result.")
        self.pace.add("animate", "Animate", "Grows N for two seconds, then runs flat out.")
        self.pace.add("instant", "Instant", "Runs flat out from the first point.")
        self.pace.choose("instant" if stored_text(settings, "pace") == "instant" else "animate")
        self.pace.activated.connect(self._pace_chosen)

        actions["run"].triggered.connect(self._run)
        actions["step"].triggered.connect(self._step)
        actions["more"].triggered.connect(self._more)
        actions["pause"].triggered.connect(lambda: self.watched.tell(Driver.pause, State.PAUSED))
        actions["stop"].triggered.connect(lambda: self.watched.stop())
        for lane in self._lanes.values():
            lane.changed.connect(self._enable)
        document.changed.connect(self._enable)

    def show_tab(self, view: str) -> None:
        self.lane = self._lanes[view]
        self._enable()

    @property
    def watched(self) -> Lane[Any]:
        """The one that is running, whichever tab is in front, so that it can always be stopped."""
        return next(
            (lane for lane in self._lanes.values() if lane.state is State.RUNNING), self.lane
        )

    @property
    def _stale(self) -> bool:
        return self.lane.is_stale(self._document.draft)

    @property
    def _animate(self) -> bool:
        return self.pace.key == "animate"

    def _go(self, order: Callable[[Driver[Any]], None], expected: State) -> None:
        """Go on with the present run, unless it is over or the form has moved on."""
        self._document.end_typing()
        if self._stale or self.lane.state in (State.IDLE, State.FINISHED):
            self.lane.begin(self._document.draft, order, expected)
        else:
            self.lane.tell(order, expected)

    def _run(self) -> None:
        self._go(partial(Driver.play, animate=self._animate), State.RUNNING)

    def run_afresh(self) -> None:
        order = partial(Driver.play, animate=self._animate)
        self.lane.begin(self._document.draft, order, State.RUNNING)

    def _step(self) -> None:
        self._go(partial(Driver.step, points=self.step_menu.amount), State.PAUSED)

    def _more(self) -> None:
        order = partial(Driver.extend, factor=self.more_menu.amount, animate=self._animate)
        self.lane.tell(order, State.RUNNING)

    def _pace_chosen(self) -> None:
        self._settings.setValue("pace", self.pace.key)
        if self.watched.state is State.RUNNING:
            self.watched.tell(partial(Driver.play, animate=self._animate), State.RUNNING)

    def _enable(self) -> None:
        if self.lane.is_held:
            return
        state, watched, stale = self.lane.state, self.watched.state, self._stale
        self._actions["run"].setEnabled(state is not State.RUNNING or stale)
        self._actions["pause"].setEnabled(watched is State.RUNNING)
        self._actions["stop"].setEnabled(watched in (State.RUNNING, State.PAUSED))
        self._actions["more"].setEnabled(state is State.FINISHED and not stale)
