"""The Filter tab. It follows its settings at once, and animates each stage if there is time."""

from PySide6.QtCore import Qt

from mcdesk.errors import ProblemError
from mcdesk.gui.kit import theme
from mcdesk.gui.kit.layout import Card, card, column, container, row
from mcdesk.gui.kit.widgets import FittedLabel, label, set_message, tool_button
from mcdesk.gui.labs.filter import settings, wording
from mcdesk.gui.labs.filter.controls import Controls
from mcdesk.gui.labs.filter.numbers import ParticlesTable
from mcdesk.gui.labs.filter.plot import ParticlesPlot
from mcdesk.gui.labs.filter.settings import LAB, LiveSettings
from mcdesk.gui.labs.filter.weights import WeightsPlot
from mcdesk.gui.labs.stepped import SteppedView
from mcdesk.gui.plots.panel import allow_enlarging
from mcdesk.gui.state.document import Document
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.threads.backend import Task
from mcdesk.gui.views.base import OptionalPart, ScrollPage
from mcdesk.labs.filter.run import FilterSnapshot
from mcdesk.labs.filter.steps import Stage
from mcdesk.results.tables import Records

_LEAST_TABLE_WIDTH = 25  # heights of a line
_STAGE_SECONDS = 0.9  # of the animation after a press of Step
_STAGE_TIPS = {
    Stage.PREDICT: "Move each particle to the next step.",
    Stage.WEIGH: "Multiply each weight by the likelihood of the step's observations.",
    Stage.RESAMPLE: "Copy the particles in proportion to their weights.",
}
_TALLY_TIP = (
    "The effective sample size, 1/ΣW², of the present weights; and how many particles of step 1 "
    "have a descendant now."
)
_EXAMPLE = "Replace the problem with an example"
_EXAMPLE_TIP = "A noisy random walk, with simulated data. Undo brings your problem back."


class FilterView(SteppedView[FilterSnapshot]):
    """The tab that shows a particle filter on the problem's own states."""

    def __init__(self, document: Document, task: Task[FilterSnapshot]) -> None:
        super().__init__(document, task)
        self.latest: FilterSnapshot | None = None
        self.controls = Controls(document)
        self.tally = label(kind="heading", tip=_TALLY_TIP, make=FittedLabel)
        self.tally.setMinimumWidth(1)
        self.particles = ParticlesPlot(self.tally)
        self.weights, self.numbers = WeightsPlot(), ParticlesTable()
        self._listed = card(self.numbers)
        self._listed.hide()
        self.stages = {s: label(s.name.title(), "muted", tip) for s, tip in _STAGE_TIPS.items()}
        self.sentence, self.remark = label(wrap=True), label(kind="muted", wrap=True)
        self.lacking = label(kind="figure", wrap=True)
        self.example = tool_button("swap-horizontal", _EXAMPLE, _EXAMPLE_TIP, _EXAMPLE)
        self._lay_out()
        self.controls.reset.clicked.connect(lambda: self._restart(is_playing=False))
        self.example.clicked.connect(lambda: document.restore(settings.example()))

    def _lay_out(self) -> None:
        stages = column(*self.stages.values(), spacing=0)
        words = Card()
        texts = column(self.sentence, self.remark, spacing=0)
        line = row(stages, texts, spacing=16, stretch={texts: 1})
        words.setLayout(column(line, margins=(10, 2, 8, 2)))
        side = self._listed, self.weights
        beside = container(column(*side, spacing=6, stretch=dict.fromkeys(side, 1)))
        plots = self.split(LAB, {self.particles: 7800, beside: 2200})
        allow_enlarging(plots, self.particles)
        self.lacking.setAlignment(Qt.AlignmentFlag.AlignCenter)
        offer = column(
            None, self.lacking, row(None, self.example, None), None, margins=(40, 0, 40, 0)
        )
        self._offer = card(offer)
        self.optional = OptionalPart("Controls", self.controls)
        self._page = ScrollPage(self.controls, self.badge, self.failure, plots, words)
        self.setLayout(column(self._page, self._offer))

    def records(self) -> list[Records]:
        return settings.records_of(self.latest) if self.latest and self.latest.weighed else []

    def _live_settings(self, draft: Draft) -> LiveSettings:
        return settings.live_settings(draft)

    def _error(self) -> ProblemError | None:
        lacking = settings.what_to_add(self.document.draft)
        return ProblemError(lacking, LAB) if lacking else super()._error()

    def draw(self) -> None:
        error, lacking = self._error(), settings.what_to_add(self.document.draft)
        self.lacking.setText(lacking)
        self._page.setHidden(bool(lacking))
        self._offer.setVisible(bool(lacking))
        if self._has_frame and self.task.snapshot is not self.latest:
            self._take(self.task.snapshot)
        self.controls.show_draft(self.latest, error)
        if error and error.field.startswith(f"{LAB}."):
            self.failure.hide()  # the controls show it
        self.badge.setVisible(bool(self.stale and error))
        self._show_words(self.latest)
        self._listed.setVisible(is_listed := self.controls.numbers.isChecked())
        if is_listed:
            self._listed.setMinimumWidth(_LEAST_TABLE_WIDTH * self.fontMetrics().height())
            self.numbers.show_filter(self.latest)
        self._next_frame()
        if not error:
            self._follow_draft()

    def _take(self, shown: FilterSnapshot | None) -> None:
        """Take a new frame, and animate its stage if it is just one stage on from the last."""
        before, self.latest = self.latest, shown
        count = before.count if before and shown and shown.continues(before) else 0
        if shown and shown.count == count + 1 and self.isVisible() and self.task.draft:
            speed = settings.live_settings(self.task.draft).speed
            self._animate(speed, _STAGE_SECONDS / min(speed, 1))
        elif not (shown and shown.count == count > 0):
            self._end_animation()

    def _show_words(self, shown: FilterSnapshot | None) -> None:
        self.tally.setText(wording.tally(shown) if shown else "")
        self.sentence.setText(wording.stage_text(shown) if shown else "")
        set_message(self.remark, wording.remark(shown) if shown else "")
        theme.set_kind(self.sentence, "reason" if shown and (shown.is_lost or shown.fault) else "")
        for stage, name in self.stages.items():
            is_last = bool(shown and shown.stage is stage)
            name.setText(f"{'●' if is_last else '○'} {stage.name.title()}")
            theme.set_kind(name, "" if is_last else "muted")

    def _show_moment(self, moment: float) -> None:
        self.particles.show_stage(self.latest, moment)
        self.weights.show_stage(self.latest, moment)
