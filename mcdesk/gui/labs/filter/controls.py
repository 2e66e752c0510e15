"""The card of settings at the top of the Filter tab."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QBoxLayout

from mcdesk.algorithms.filters.particle_filter import NEVER
from mcdesk.errors import ProblemError, unknown
from mcdesk.gui.kit import theme
from mcdesk.gui.kit.fields import ErrorLabel
from mcdesk.gui.kit.layout import Card, column, container, row
from mcdesk.gui.kit.widgets import label, tool_button
from mcdesk.gui.labs.filter import settings
from mcdesk.gui.labs.filter.settings import DEFAULT_PARTICLES, DEFAULT_THRESHOLD, LAB
from mcdesk.gui.labs.stepped import SPEED_TIP, speed_titles
from mcdesk.gui.plots.posterior.base import narrow_picker
from mcdesk.gui.state.document import Document
from mcdesk.gui.views.base import Inputs
from mcdesk.labs.filter.run import MOST_IN_VIEW, MOST_PARTICLES, USUAL_IN_VIEW, FilterSnapshot

_WINDOWS = {str(n): f"{n} steps in view" for n in (USUAL_IN_VIEW, 25, 50, 100, MOST_IN_VIEW)}
_PROPOSAL_TIP = (
    "A bootstrap filter moves the particles by the model. A guided one moves them by the form's "
    "proposal for a state, and multiplies each weight by p/q."
)
_SCHEME_TIP = "How the particles are copied in proportion to their weights."
_THRESHOLD_TIP = (
    "The filter resamples when its effective sample size is below this proportion of N. "
    "With 1 it resamples after every weighing."
)
_NARROWEST_PICKER = 80  # pixels


class Controls(Card):
    """The widgets that edit the table [filter]."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document, self.inputs = document, Inputs(document, LAB)
        self.reason = ErrorLabel()
        rows = self._filter_row(), self._view_row()
        self.setLayout(column(*rows, self.reason, spacing=3, margins=(10, 6, 8, 6)))
        self.show_draft(None, None)

    def _filter_row(self) -> QBoxLayout:
        inputs, tip = self.inputs, f"The number of particles, N, up to {MOST_PARTICLES}."
        self.proposal = inputs.picker("proposal", "Filter", _PROPOSAL_TIP, settings.PROPOSAL_TITLES)
        self.particles = inputs.field("particles", "Particles", tip, str(DEFAULT_PARTICLES))
        self.scheme = inputs.picker("resampling", "Resampling", _SCHEME_TIP, settings.SCHEME_TITLES)
        usual = f"{DEFAULT_THRESHOLD:g}"
        self.threshold = inputs.field("resample_below", "Resample below", _THRESHOLD_TIP, usual)
        for field in (self.particles, self.threshold):
            field.setAlignment(Qt.AlignmentFlag.AlignCenter)
            theme.limit_width(field, 52)
        self._when = container(row(label("if ESS/N is below", tip=_THRESHOLD_TIP), self.threshold))
        count = label("particles", tip=tip), self.particles
        return row(self.proposal, *count, self.scheme, self._when, None)

    def _view_row(self) -> QBoxLayout:
        inputs, tip = self.inputs, "The state, or the variable, to draw."
        self.state = narrow_picker("State shown", tip, 110)
        self.state.activated.connect(lambda: self._document.set_view(LAB, state=self.state.key))
        self.window_size = inputs.picker(
            "window", "Steps in view", "How many steps are shown.", _WINDOWS
        )
        self.window_size.setMinimumWidth(_NARROWEST_PICKER)  # or a narrow tab would scroll sideways
        self.speed = inputs.picker("speed", "Speed", SPEED_TIP, speed_titles("stage"))
        tip = "List each particle's value and weight, for a calculation by hand."
        self.numbers = inputs.switch("numbers", "numbers", tip)
        self.reset = tool_button("restart", "Reset the filter", "Go back to the start.", "Reset")
        seed = inputs.seed_field()
        theme.limit_width(seed, 170)
        playing = self.speed, label("seed"), seed, self.numbers, self.reset
        return row(self.state, self.window_size, *playing, None)

    def show_draft(self, shown: FilterSnapshot | None, error: ProblemError | None) -> None:
        """Show the draft's settings, and the error if it is in one of them."""
        self.inputs.show_draft(error)
        self._when.setVisible(self.scheme.key != NEVER)
        labels = shown.labels if shown else ()
        self.state.setVisible(len(labels) > 1)
        asked = settings.state_in(self._document.draft)
        if shown:
            self.state.set_choices({name: name for name in labels}, shown.label)
            self.state.choose(asked if asked in labels else shown.label)
        table, _, key = error.field.partition(".") if error else ("", "", "")
        if error and table == LAB and key:
            self.reason.show_message(f"{key.replace('_', ' ')}: {error.reason}")
        elif asked and labels and asked not in labels:
            self.reason.show_message(f"state: {unknown('state', asked, labels)}")
            self.state.show()
        else:
            self.reason.hide()
