"""The States section: the number of steps, and each state's starts and step."""

from collections.abc import Mapping
from functools import partial

import numpy as np
from PySide6.QtWidgets import QMenu

from mcdesk.data.floats import array_of
from mcdesk.errors import BadNameError, ProblemError, brief
from mcdesk.gui.forms.section import ListSection, ParameterOffer, RowEditor, listed
from mcdesk.gui.forms.target import PAGE
from mcdesk.gui.kit import theme
from mcdesk.gui.kit.fields import NAME_WIDTH, ErrorLabel, NameField
from mcdesk.gui.kit.formula_edit import FormulaEdit
from mcdesk.gui.kit.layout import add_items, column, fit_rows, ignore_width, row
from mcdesk.gui.kit.widgets import (
    OfferButton,
    attach_menu,
    label,
    set_message,
    tool_button,
    tooltip,
)
from mcdesk.gui.sliders.literals import Literal, literals_of_state
from mcdesk.gui.sliders.numbers import MOST_SLIDERS, sliders_of, with_slider
from mcdesk.gui.state.document import Document
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.state.pasting import distribution_in, is_arithmetic, is_joined
from mcdesk.gui.state.presets import PATH, SMOOTHER, presets, with_preset
from mcdesk.gui.state.rows import StateRow
from mcdesk.gui.state.series import own_series
from mcdesk.gui.state.states import (
    following_key,
    is_random,
    missing_starts,
    with_starts,
    with_state,
    without_line,
)
from mcdesk.gui.threads.waiting import wait_for

_TIP = (
    "Quantities that change at each time step. Each has a start, such as x[1], and a step x[t] "
    "that may use earlier steps. Elsewhere, x is the whole path, as in max(x)."
)
_KEY_TIP = (
    "The state and its step: x[t] for every step, x[1] for the first, x[0] for a start before it. "
    "Write x[t][3] for a vector of 3."
)
_LINE_TIP = "A distribution, such as normal(x[t-1], 1), or a formula, such as 0.9*x[t-1]."
_STEPS_TIP = "The number of steps. Those after the last observation are a forecast."
_STEPS_WIDTH = 96  # pixels


class _LineEditor(RowEditor):
    """The row for one line of a state."""

    def __init__(self, section: "StatesSection", index: int) -> None:
        self.name = NameField("State and step", _KEY_TIP)
        self.formula = FormulaEdit("State", _LINE_TIP, section)
        super().__init__(section, index, "line", key=self.name, text=self.formula)
        self.name.renamed.connect(lambda before, _: section.follow_key(index, before))
        self.name.declared.connect(
            lambda key, text: section.change(index, self.name, key=key, text=text)
        )
        self.sign = label(kind="muted")
        theme.fix_width(self.sign, self.fontMetrics().horizontalAdvance("∼") + 2)
        self.slider = tool_button(
            "tune-variant", "Slider", "Add a slider for a number in this line."
        )
        self.number_menu = attach_menu(self.slider, partial(section.list_numbers, index))
        line = row(self.name, self.sign, self.formula, self.slider, self.remove, spacing=3)
        self.setLayout(column(line, self.reason))


class StatesSection(ListSection):
    """The section that states how a model steps through time."""

    field = "states"

    def __init__(self, document: Document) -> None:
        tip = "Replace the states by a ready-made model."
        self.presets = tool_button("function-variant", "Presets of states", tip, "Presets")
        self.add = tool_button("plus", "Add a state", _TIP, "State")
        super().__init__(document, "St&ates", _TIP, self.presets, self.add)
        self.preset_menu = attach_menu(self.presets, self._list_presets)
        self.add.clicked.connect(self.start)
        self.rows: list[_LineEditor] = []
        self.steps = FormulaEdit("Steps", _STEPS_TIP, self, "same as the data")
        theme.fix_width(self.steps, _STEPS_WIDTH)
        self.steps.textEdited.connect(lambda text: document.change(self.steps, steps=text))
        self._caption = label("steps", "muted", _STEPS_TIP)
        self.span = ignore_width(label(kind="muted", tip=_STEPS_TIP))
        self._list, self._reason = column(spacing=3), ErrorLabel()
        self._others = label(kind="muted", wrap=True)
        self.starts = OfferButton("plus", "Add a starting line for each state that needs one.")
        self.starts.clicked.connect(self._add_starts)
        self.offer = ParameterOffer(self)
        steps = row(self._caption, self.steps, self.span, stretch=self.span)
        add_items(self.body, self._list, self._others, self.starts, self.offer, steps, self._reason)

    @property
    def is_needed(self) -> bool:
        return bool(self.draft.states or self.draft.steps)

    def start(self) -> None:
        """Add a state. The first smooths the user's column, if there is one."""
        if self.draft.states:
            self.document.edit(with_state(self.draft, self.unused_name("xvzuw")))
        else:
            self.choose(SMOOTHER, otherwise=PATH)
        for line in self.rows[-1:]:
            line.formula.setFocus()
            self.wants_seen.emit(line)

    def _list_presets(self, menu: QMenu) -> None:
        for title, preset in presets().items():
            menu.addAction(title, partial(self.choose, title)).setToolTip(tooltip(preset.tip))

    def choose(self, title: str, otherwise: str = "") -> None:
        """Take a preset; or the one named `otherwise`, if there is no column for it to observe."""
        before = self.draft

        def joined() -> tuple[Draft, str]:
            if found := own_series(before, presets()[title]):
                return with_preset(before, presets()[title], *found), found[0]
            return with_preset(before, presets()[otherwise or title]), ""

        if (made := wait_for(joined, self, "Reading the data…")) and self.draft is before:
            after, name = made
            self.document.edit(after)
            self.rows[0].formula.setFocus()  # or the form may scroll to where the focus was
            is_fitted = bool(name and presets()[title].scales)
            has_new_budget = after.run.get("samples") != before.run.get("samples")
            kept = {each.key for each in after.data}
            lost = [each.key for each in before.data if each.key not in kept]
            sentences = {
                f"The numbers are rough estimates from {name}.": is_fitted,
                "The method is now Auto.": after.method != before.method,
                f"A run now stops at {after.run.get('samples')} points.": has_new_budget,
                f"The data {brief(', '.join(lost))} are removed.": bool(lost),
                "Undo restores the previous model.": bool(before.states) and after != before,
            }
            set_message(self.remark, " ".join(text for text, holds in sentences.items() if holds))

    def remove(self, index: int) -> None:
        self.document.edit(without_line(self.draft, index))

    def follow_key(self, index: int, before: str) -> None:
        if index < len(self.draft.states):
            self.document.amend(following_key(self.draft, index, before))

    def _add_starts(self) -> None:
        self.starts.hide()
        self.document.edit(with_starts(self.draft))

    def list_numbers(self, index: int, menu: QMenu) -> None:
        has_room = len(sliders_of(self.draft)) < MOST_SLIDERS
        for literal in literals_of_state(self.draft, index):
            action = menu.addAction(literal.label.replace("&", "&&"), partial(self._slide, literal))
            action.setEnabled(has_room)
        if menu.isEmpty():
            menu.addAction("This line has no number").setEnabled(False)

    def _slide(self, literal: Literal) -> None:
        self.document.edit(with_slider(*literal.defined(self.draft)))

    def paste(self, field: FormulaEdit, text: str) -> None:
        """Insert a text. A whole distribution, in any spelling, replaces the line."""
        is_whole = field is not self.steps and not is_joined(field.surroundings)
        own = is_whole and not is_arithmetic(text, self.draft)
        if own and (read := distribution_in(text.strip(), "_", self.draft)):
            field.replace_text(read)
        else:
            super().paste(field, text)

    def show_draft(self) -> None:
        draft = self.draft
        lines, total = draft.states[:PAGE], len(draft.states)
        fit_rows(self.rows, len(lines), self._list, partial(_LineEditor, self))
        advance = self.fontMetrics().horizontalAdvance
        width = max([NAME_WIDTH - 10, *(advance(each.key[:16]) + 20 for each in lines)])
        for editor, line in zip(self.rows, lines, strict=True):
            self._show_line(editor, line, width)
        self._caption.setMinimumWidth(width + self.fontMetrics().horizontalAdvance("∼") + 2)
        self.steps.show_text(draft.steps)
        note = f"The first {PAGE} of {total:,} lines. Edit the others in the file."
        set_message(self._others, note * (total > PAGE))
        self.add.setEnabled(total < PAGE - 1)
        self.heading.setBuddy(self.rows[0].formula if self.rows else self.steps)

    def _show_line(self, editor: _LineEditor, line: StateRow, width: int) -> None:
        editor.name.show_text(line.key)
        editor.name.set_column_width(width)
        editor.formula.show_text(line.text)
        editor.sign.setText("∼" if is_random(line, self.draft) else "=")
        role = "Step" if line.step == "t" else "Start"
        editor.formula.setAccessibleName(f"{role} of state {brief(line.key)}")

    def show_findings(self, error: ProblemError | None, data: Mapping[str, bytes]) -> None:
        """Offer what the lines lack, and say which steps are a forecast."""
        draft = self.draft
        self.offer.consider([line.text for line in draft.states], data)
        starts = missing_starts(draft) if error and error.field.startswith("state") else []
        names = listed([line.label for line in starts], "starts")
        self.starts.show_offer(f"Add {names}" if starts else "")
        series = (array_of(data[name]) for name in draft.series if name in data)
        last = max((int(np.argwhere(~np.isnan(s))[-1:, 0].sum()) + 1 for s in series), default=0)
        steps = int(draft.steps[:20]) if draft.steps.strip().isdecimal() else 0
        forecast = f", then {steps - last:,} forecast" * (steps > last)
        self.span.setText(f"data to {last:,}{forecast}" * bool(last))

    def show_error(self, error: ProblemError) -> ErrorLabel | None:
        table, _, key = error.field.partition(".")
        if error.field == "steps":
            return self._reason.show_error(error, self.steps)
        if table != "state":
            return None
        for line in reversed(self.rows):
            if error.field == f"state.{line.name.text().strip()}":
                wrong = line.name if isinstance(error, BadNameError) else line.formula
                return line.reason.show_error(error, wrong)
        return self._reason.show_message(f"{brief(key)}: " * bool(key) + error.reason)
