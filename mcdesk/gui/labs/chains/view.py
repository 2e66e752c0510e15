"""The Chains tab. It follows its settings at once, and animates each step if there is time."""

from mcdesk.gui.kit.layout import ScrollArea, card, column
from mcdesk.gui.kit.table import Table
from mcdesk.gui.kit.widgets import FittedLabel, Picker, label, set_message
from mcdesk.gui.labs.chains import settings, wording
from mcdesk.gui.labs.chains.controls import Controls
from mcdesk.gui.labs.chains.numbers import StepsTable
from mcdesk.gui.labs.chains.plots import AutocorrelationPlot, TargetPlot, TracePlot
from mcdesk.gui.labs.chains.settings import LAB, LiveSettings
from mcdesk.gui.labs.stepped import SteppedView
from mcdesk.gui.plots.panel import allow_enlarging
from mcdesk.gui.state.document import Document
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.threads.backend import Task
from mcdesk.gui.threads.player import State
from mcdesk.gui.views.base import OptionalPart, ScrollPage
from mcdesk.labs.chains.moves import Sweep
from mcdesk.labs.chains.run import ChainsSnapshot
from mcdesk.results.tables import Records

_LEAST_SIDE_WIDTH = 260  # pixels
_STEP_SECONDS = 1.5  # of the animation after a press of Step
_COUNTED = 0.9  # the moment at which a step joins the draws
_STEP_TIP = (
    "A move is accepted with probability α. For Metropolis, α = min(1, p(new)/p(old)). Langevin "
    "multiplies by the q ratio, q(old | new)/q(new | old). For Hamiltonian moves, "
    "α = min(1, exp(−energy error))."
)


class ChainsView(SteppedView[ChainsSnapshot]):
    """The tab that shows Markov chains moving on a target of two variables."""

    def __init__(self, document: Document, task: Task[ChainsSnapshot]) -> None:
        super().__init__(document, task)
        self.controls, self.tally = Controls(document), label(kind="heading")
        self.target = TargetPlot(self.tally)
        self.step = label(kind="figure", tip=_STEP_TIP, make=FittedLabel)
        self.step.setMinimumWidth(1)
        self.numbers = StepsTable()
        self.numbers.hide()
        self.target.add_footer(self.step)
        self.target.add_footer(self.numbers)
        self.variable = Picker("Traced variable", "The variable of these two plots.")
        self.trace, self.autocorrelation = TracePlot(self.variable), AutocorrelationPlot()
        self.table = Table("Statistics of the draws", whole=True)
        self.warning = label(kind="warning", wrap=True)
        self._lay_out()

        # While a step is animated, the draws and statistics are still those from before it.
        self.latest: ChainsSnapshot | None = None
        self.settled: ChainsSnapshot | None = None
        self.controls.reset.clicked.connect(lambda: self._restart(is_playing=False))
        self.target.clicked.connect(self._start_at)
        self.variable.activated.connect(self._show_statistics)

    def _lay_out(self) -> None:
        side = self.trace, self.autocorrelation, card(self.table)
        # These scroll by themselves, so that the large plot and its line stay whole.
        beside = ScrollArea(column(*side, spacing=6, stretch=dict.fromkeys(side[:2], 1)))
        beside.setMinimumWidth(_LEAST_SIDE_WIDTH)
        plots = self.split(LAB, {self.target: 6700, beside: 3300})
        allow_enlarging(plots, self.target)
        self.optional = OptionalPart("Controls", self.controls)
        page = ScrollPage(self.controls, self.badge, self.failure, self.warning, plots)
        page.narrowed.connect(self.controls.stack)
        self.setLayout(column(page))

    def records(self) -> list[Records]:
        return settings.records_of(self.latest) if self.latest and self.latest.count else []

    def _live_settings(self, draft: Draft) -> LiveSettings:
        return settings.live_settings(draft)

    def draw(self) -> None:
        error = self._error()
        if self._has_frame and self.task.snapshot is not self.latest:
            self._take(self.task.snapshot)
        self.controls.show_draft(self.latest, error)
        self.numbers.setVisible(self.controls.numbers.isChecked())
        if error and error.field.startswith(f"{LAB}."):
            self.failure.hide()  # the controls show it
        self.badge.setVisible(bool(self.stale and error and self.records()))
        set_message(self.warning, wording.warning(self.latest) if self.latest else "")
        self._next_frame()
        if not error:
            self._follow_draft()

    def _steer(self, before: Draft, draft: Draft) -> None:
        ran, asked = (settings.live_settings(each)._replace(speed=0) for each in (before, draft))
        if self.task.state is State.FINISHED and ran != asked:
            self._restart(is_playing=False)
        else:
            super()._steer(before, draft)

    def _start_at(self, point: str) -> None:
        self.document.set_view(LAB, start=point)
        self._restart(is_playing=self.task.state is State.RUNNING)

    def _take(self, shown: ChainsSnapshot | None) -> None:
        """Take a new frame, and animate its step if it is just one step on from the last."""
        before, self.latest = self.latest, shown
        if before and shown and shown.count == before.count and shown.continues(before):
            return  # only the state has changed, as at a pause
        self.settled = shown
        self._end_animation()
        if shown and not shown.stopped and self.isVisible():
            before = before if before and shown.continues(before) else shown.at_start()
            if shown.count == before.count + 1:
                speed = settings.live_settings(self.task.draft).speed if self.task.draft else 1
                moves = 2 if isinstance(shown.latest, Sweep) else 1
                self.settled = before
                self._animate(speed, max(_STEP_SECONDS, 1 / speed) * moves)

    def _show_moment(self, moment: float) -> None:
        if moment > _COUNTED:
            self.settled = self.latest
        self.target.show_step(self.settled, self.latest, moment)
        self.step.setText(wording.step_text(self.latest, moment) if self.latest else "")
        self._show_statistics()

    def _show_statistics(self) -> None:
        shown = self.settled
        names = shown.target.names if shown else ("x", "y")
        self.variable.set_choices({name: name for name in names}, names[0])
        for plot in (self.trace, self.autocorrelation):
            plot.show_chains(shown, self.variable.currentIndex())
        if not self.numbers.isHidden():
            self.numbers.show_chains(shown)
        self.tally.setText(wording.tally(shown))
        headings = {"": "", **dict.fromkeys(names, "")}
        self.table.fill(headings, wording.statistics_rows(shown))
