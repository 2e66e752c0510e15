"""The commands Run, Pause, Step, Stop and More points."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from PySide6.QtCore import QObject, QSettings
from PySide6.QtGui import QAction, QActionGroup
from PySide6.QtWidgets import QMenu, QWidget

from mcdesk.gui.kit.widgets import Picker
from mcdesk.gui.state.document import Document
from mcdesk.gui.state.preferences import stored_text
from mcdesk.gui.threads.backend import Backend, Command, Task
from mcdesk.gui.threads.player import Player, State


class _AmountMenu(QMenu):
    """A menu of amounts for a command. Choosing one also triggers the command."""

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


class RunControls(QObject):
    """The controller that sends the run commands to a task, and enables those that apply."""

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
        self._tasks = backend.tasks
        self.task = next(iter(self._tasks.values()))  # the current tab's
        steps = {1: "1 point", 5: "5 points", 10: "10 points", 100: "100 points"}
        self.step_menu = _AmountMenu("Step &By", steps, 1, actions["step"], window)
        factors = {2: "Twice the points", 10: "10 times the points", 100: "100 times the points"}
        self.more_menu = _AmountMenu("Go &On To", factors, 10, actions["more"], window)

        self.pace = Picker("Pace", "How fast the run is shown. It never changes the result.")
        self.pace.add(
            "animate", "Animate", "Increases N slowly for two seconds, then runs at full speed."
        )
        self.pace.add("instant", "Instant", "Runs at full speed from the first point.")
        self.pace.choose("instant" if stored_text(settings, "pace") == "instant" else "animate")
        self.pace.activated.connect(self._pace_chosen)

        actions["run"].triggered.connect(self._run)
        actions["step"].triggered.connect(self._step)
        actions["more"].triggered.connect(self._more)
        actions["pause"].triggered.connect(
            lambda: self.active_task.send(Player.pause, State.PAUSED)
        )
        actions["stop"].triggered.connect(lambda: self.active_task.stop())
        for task in self._tasks.values():
            task.changed.connect(self._update_actions)
        document.changed.connect(self._update_actions)

    def drive(self, task: Task[Any]) -> None:
        """Send the commands to this task from now on."""
        self.task = task
        self._update_actions()

    @property
    def active_task(self) -> Task[Any]:
        """The running task, so that it can be stopped from any tab; or else the current tab's."""
        running = (task for task in self._tasks.values() if task.state is State.RUNNING)
        return next(running, self.task)

    @property
    def _stale(self) -> bool:
        return self.task.is_stale(self._document.draft)

    @property
    def _animate(self) -> bool:
        return self.pace.key == "animate"

    def _start_or_continue(self, command: Command, expected: State) -> None:
        """Send the command to the present run, or to a new one if that is over or stale."""
        self._document.end_typing()
        if self._stale or self.task.state in (State.IDLE, State.FINISHED):
            self.task.begin(self._document.draft, command, expected)
        else:
            self.task.send(command, expected)

    def _run(self) -> None:
        self._start_or_continue(partial(Player.play, animate=self._animate), State.RUNNING)

    def run_afresh(self) -> None:
        command = partial(Player.play, animate=self._animate)
        self.task.begin(self._document.draft, command, State.RUNNING)

    def _step(self) -> None:
        self._start_or_continue(partial(Player.step, points=self.step_menu.amount), State.PAUSED)

    def _more(self) -> None:
        command = partial(Player.extend, factor=self.more_menu.amount, animate=self._animate)
        self.task.send(command, State.RUNNING)

    def _pace_chosen(self) -> None:
        self._settings.setValue("pace", self.pace.key)
        if self.active_task.state is State.RUNNING:
            self.active_task.send(partial(Player.play, animate=self._animate), State.RUNNING)

    def _update_actions(self) -> None:
        if self.task.updates_blocked:
            return
        state, active, stale = self.task.state, self.active_task.state, self._stale
        self._actions["run"].setEnabled(state is not State.RUNNING or stale)
        self._actions["pause"].setEnabled(active is State.RUNNING)
        self._actions["stop"].setEnabled(active in (State.RUNNING, State.PAUSED))
        self._actions["more"].setEnabled(state is State.FINISHED and not stale)
