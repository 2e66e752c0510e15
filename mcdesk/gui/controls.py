"""Run, Pause, Step, Stop and More points: what each does, and when it can."""

from collections.abc import Callable, Mapping
from functools import partial

from PySide6.QtCore import QObject, QSettings
from PySide6.QtGui import QAction, QActionGroup
from PySide6.QtWidgets import QMenu, QWidget

from mcdesk.gui.backend import Backend
from mcdesk.gui.document import Document
from mcdesk.gui.driver import Driver, State
from mcdesk.gui.widgets import Picker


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
        self._actions, self._document, self._backend, self._settings = (
            actions,
            document,
            backend,
            settings,
        )
        steps = {1: "1 point", 10: "10 points", 100: "100 points"}
        self.step_menu = _Amounts("Step &By", steps, 1, actions["step"], window)
        factors = {2: "Twice the points", 10: "10 times the points", 100: "100 times the points"}
        self.more_menu = _Amounts("Go &On To", factors, 10, actions["more"], window)

        self.pace = Picker("Pace", "How fast the run is shown. It never changes the result.")
        self.pace.add("animate", "Animate", "Grows N for two seconds, then runs flat out.")
        self.pace.add("instant", "Instant", "Runs flat out from the first point.")
        self.pace.choose("instant" if settings.value("pace") == "instant" else "animate")
        self.pace.activated.connect(self._pace_chosen)

        actions["run"].triggered.connect(self._run)
        actions["step"].triggered.connect(self._step)
        actions["more"].triggered.connect(self._more)
        actions["pause"].triggered.connect(lambda: backend.tell(Driver.pause, State.PAUSED))
        actions["stop"].triggered.connect(backend.stop)
        backend.changed.connect(self._enable)
        document.changed.connect(self._enable)

    @property
    def stale(self) -> bool:
        """Whether the form has changed since the run began."""
        running = self._backend.draft
        return running is not None and not running.same_run(self._document.draft)

    @property
    def _animate(self) -> bool:
        return self.pace.key == "animate"

    def _go(self, order: Callable[[Driver], None], expected: State) -> None:
        """Go on with the present run, unless it is over or the form has moved on."""
        self._document.end_typing()
        if self.stale or self._backend.state in (State.IDLE, State.FINISHED):
            self._backend.begin(self._document.draft, order, expected)
        else:
            self._backend.tell(order, expected)

    def _run(self) -> None:
        self._go(partial(Driver.play, animate=self._animate), State.RUNNING)

    def _step(self) -> None:
        self._go(partial(Driver.step, points=self.step_menu.amount), State.PAUSED)

    def _more(self) -> None:
        order = partial(Driver.extend, factor=self.more_menu.amount, animate=self._animate)
        self._backend.tell(order, State.RUNNING)

    def _pace_chosen(self) -> None:
        self._settings.setValue("pace", self.pace.key)
        if self._backend.state is State.RUNNING:
            self._backend.tell(partial(Driver.play, animate=self._animate), State.RUNNING)

    def _enable(self) -> None:
        state, stale = self._backend.state, self.stale
        self._actions["run"].setEnabled(state is not State.RUNNING or stale)
        self._actions["pause"].setEnabled(state is State.RUNNING)
        self._actions["stop"].setEnabled(state in (State.RUNNING, State.PAUSED))
        self._actions["more"].setEnabled(state is State.FINISHED and not stale)
