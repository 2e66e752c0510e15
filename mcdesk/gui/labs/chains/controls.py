"""The card of settings at the top of the Chains tab."""

import math
from concurrent.futures import Future

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QBoxLayout, QWidget

from mcdesk import rounding
from mcdesk.errors import ProblemError
from mcdesk.gui.forms.typeset import TypesetRow
from mcdesk.gui.kit import theme
from mcdesk.gui.kit.fields import ErrorLabel, Field
from mcdesk.gui.kit.layout import Card, column, container, row
from mcdesk.gui.kit.slider import LogScale, Slider
from mcdesk.gui.kit.widgets import Picker, expander, label, tool_button
from mcdesk.gui.labs.chains import settings
from mcdesk.gui.labs.chains.settings import DEFAULT_LEAPFROGS, DEFAULT_STEPS, LAB
from mcdesk.gui.labs.stepped import SPEED_TIP, speed_titles
from mcdesk.gui.state.document import Document
from mcdesk.gui.threads import typesetter
from mcdesk.gui.views.base import Inputs
from mcdesk.labs.chains.moves import MOST_LEAPFROGS
from mcdesk.labs.chains.run import MOST_CHAINS, MOST_STEPS, ChainsSnapshot

_FORMULA_TIP = "Any formula in x and y, up to a constant. It may use the form's definitions."
_STEP_TIP = (
    "The proposal's sd, the length of a leapfrog step, or the width of the interval in Gibbs. "
    "When it changes, the chains continue from their points, and earlier draws are removed."
)
_TYPESET_HEIGHT, _LONGEST_TYPESET, _TYPESET_POLL = 34, 1500, 30  # pixels; characters; milliseconds


class Controls(Card):
    """The widgets that edit the table [chains]. The less usual ones fold out."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document, self.inputs = document, Inputs(document, LAB)
        self.reason = ErrorLabel()
        self._latex: str | None = ""
        self._typesetting: Future[bytes] = Future()
        target, self._moves = self._target_row(), self._method_row()
        self._others = self._other_settings()
        self._others.hide()
        self.more.toggled.connect(self._others.setVisible)
        parts = target, self._moves, self._others, self.reason
        self.setLayout(column(*parts, spacing=3, margins=(10, 3, 8, 6)))
        self.show_draft(None, None)

    def _target_row(self) -> QBoxLayout:
        self.target = Picker("Target", "The density to draw from.", settings.TARGET_TITLES)
        self.formula, self._left = Field("Target formula", _FORMULA_TIP), label(tip=_FORMULA_TIP)
        self.typeset = TypesetRow(_TYPESET_HEIGHT)
        self.typeset.setAccessibleName("The target, typeset")
        self.target.activated.connect(self._target_picked)
        self.formula.textEdited.connect(self._formula_edited)
        typed = row(self.target, self._left, self.formula, stretch=self.formula)
        return row(typed, self.typeset, stretch={typed: 5, self.typeset: 3})

    def _method_row(self) -> QBoxLayout:
        inputs, tip = self.inputs, "The kind of move."
        self.method = Picker("Chain method", tip, settings.METHOD_TITLES)
        self.step_size = self._short_field("step_size", "Step size", _STEP_TIP, "", 58)
        self.slider = Slider("Slider for the step size", _STEP_TIP)
        tip = f"The number of leapfrog steps in a path, up to {MOST_LEAPFROGS}."
        self.leapfrogs = self._short_field("leapfrogs", "Leapfrog steps", tip, DEFAULT_LEAPFROGS)
        self._path = container(row(label("leapfrog steps", tip=tip), self.leapfrogs))
        tip = f"How many chains, up to {MOST_CHAINS}. R-hat needs more than one."
        self.chains = self._short_field("chains", "Number of chains", tip, 1)
        count = label("chains", tip=tip), self.chains
        self.speed = inputs.picker("speed", "Speed", SPEED_TIP, speed_titles("step"))
        tip = "List the numbers of the latest steps, for a calculation by hand."
        self.numbers = inputs.switch("numbers", "numbers", tip)
        self.reset = tool_button("restart", "Reset the chains", "Go back to the start.", "Reset")
        self.more = expander("More settings of the chains", "Start, warm-up, steps, seed.", "More")
        self.method.activated.connect(self._method_picked)
        self.slider.sliderPressed.connect(self._document.end_typing)
        self.slider.moved.connect(self._slid)
        step = label("step size", tip=_STEP_TIP), self.step_size, self.slider
        moves = row(self.method, *step, self._path, stretch=self.slider)
        rest = row(*count, self.speed, self.numbers, self.reset, self.more, None)
        return row(moves, rest, stretch={moves: 1})

    def _other_settings(self) -> QWidget:
        tip = "Where every chain starts: two numbers. A click on the plot sets it too."
        self.start = self.inputs.field("start", "Start", tip, "random")
        tip = "How many of each chain's first steps are left out of the draws."
        self.warmup = self.inputs.field("warmup", "Warm-up", tip, "0")
        tip = f"The steps of each chain, with its warm-up, up to {MOST_STEPS:,}."
        self.steps = self.inputs.field("steps", "Steps", tip, f"{DEFAULT_STEPS:,}")
        lengths = label("warm-up"), self.warmup, label("steps"), self.steps
        return container(
            row(label("start"), self.start, *lengths, label("seed"), self.inputs.seed_field())
        )

    def _short_field(
        self, key: str, name: str, tip: str, default: object, width: int = 44
    ) -> Field:
        field = self.inputs.field(key, name, tip, str(default))
        field.setAlignment(Qt.AlignmentFlag.AlignCenter)
        theme.limit_width(field, width)
        return field

    def stack(self, is_narrow: bool) -> None:
        """If the tab is narrow, break the second row in two, and leave out the typesetting."""
        ways = QBoxLayout.Direction
        self._moves.setDirection(ways.TopToBottom if is_narrow else ways.LeftToRight)
        self.typeset.setHidden(is_narrow)

    def _target_picked(self) -> None:
        if self.target.key != settings.target_in(self._document.draft):
            self._document.edit(settings.with_target(self._document.draft, self.target.key))

    def _formula_edited(self, text: str) -> None:
        target = "density" if self.target.key == "density" else "log-density"
        self._document.set_view(LAB, self.formula, target=target, formula=text)

    def _method_picked(self) -> None:
        if self.method.key != settings.method_in(self._document.draft):
            self._document.set_view(LAB, method=self.method.key, step_size="")

    def _slid(self, step_size: float) -> None:
        self._document.set_view(LAB, self.slider, step_size=str(step_size))

    def show_draft(self, shown: ChainsSnapshot | None, error: ProblemError | None) -> None:
        """Show the draft's settings, and the error if it is in one of them."""
        draft = self._document.draft
        self.inputs.show_draft(error)
        self.target.choose(target := settings.target_in(draft))
        self.method.choose(method := settings.method_in(draft))
        self._path.setVisible(method == "hmc")
        self._left.setText({"density": "p =", "problem": ""}.get(target, "log p ="))
        self.formula.setEnabled(target != "problem")
        self.formula.setPlaceholderText("as in the form" if target == "problem" else "")
        self.formula.show_text("" if target == "problem" else settings.formula_in(draft))
        self._show_error(error)
        self._show_latex(shown.target.latex if shown and not error else None)
        self.slider.setEnabled(shown is not None)
        if shown:
            decade = 10.0 ** round(math.log10(shown.target.grid.width))
            self.slider.show_number(shown.tuning.step_size, LogScale(decade / 100, decade * 100))
            self.step_size.setPlaceholderText(rounding.short(shown.tuning.step_size))

    def _show_error(self, error: ProblemError | None) -> None:
        table, _, key = error.field.partition(".") if error else ("", "", "")
        if error and (table, key) == (LAB, "formula"):
            self.reason.show_error(error, self.formula)
            return
        self.formula.unmark()
        if error and table == LAB:
            self.reason.show_message(f"{key.replace('_', ' ')}: {error.reason}")
            if key in ("start", "warmup", "steps"):
                self.more.setChecked(True)
        else:
            self.reason.hide()

    def _show_latex(self, latex: str | None) -> None:
        """Typeset the target. With None, the last one stays, faded."""
        if latex == self._latex:
            return
        self._latex = latex
        self._typesetting.cancel()
        if latex is None:
            self.typeset.show_lines(())
        elif 0 < len(latex) <= _LONGEST_TYPESET:
            self._typesetting = typesetter.begin(latex)
            self._await_typesetting()
        else:
            self.typeset.clear()

    def _await_typesetting(self) -> None:
        if not self._typesetting.done():
            QTimer.singleShot(_TYPESET_POLL, self, self._await_typesetting)
        elif not self._typesetting.cancelled():
            has_failed = self._typesetting.exception()  # a valid target must still run
            self.typeset.show_lines(() if has_failed else (self._typesetting.result(),))
