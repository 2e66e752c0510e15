"""The sections of the form that say how to sample: method, proposal and control variates."""

from dataclasses import replace
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel, QMenu, QWidget

from mcdesk.algorithms.method import Method, Option
from mcdesk.algorithms.registry import (
    AUTOMATIC,
    BASELINE,
    MENU,
    METHODS,
    OPTIONS,
    partners,
    with_method,
)
from mcdesk.errors import ProblemError, brief
from mcdesk.gui.forms import kinds
from mcdesk.gui.forms.distribution_editor import DistributionEditor
from mcdesk.gui.forms.section import ListSection, RowEditor, Section
from mcdesk.gui.forms.target import MOST_ALWAYS_OPEN, PAGE
from mcdesk.gui.kit import theme
from mcdesk.gui.kit.fields import NAME_WIDTH, ErrorLabel, Field
from mcdesk.gui.kit.formula_edit import FormulaEdit
from mcdesk.gui.kit.layout import add_items, column, fit_rows, row
from mcdesk.gui.kit.widgets import OfferButton, Picker, attach_menu, label, tool_button, tooltip
from mcdesk.gui.state.document import Document
from mcdesk.gui.state.rows import ControlRow, StateRow, VariableRow, bare_name
from mcdesk.gui.state.states import is_random
from mcdesk.gui.threads.inspector import Inspection

_METHOD_TIP = "How the points are chosen and averaged."
_AUTO_TIP = "Plain sampling draws from the prior, and few such points fit many observations."
_COMBINE_TIP = "Use a second method as well, such as Sobol points with importance sampling."
_PROPOSAL_TIP = (
    "The distribution q that points are drawn from in place of p. Each term is then f·p/q. q must "
    "be above 0 wherever f·p is not 0, and its tails should be at least as heavy as those of f·p."
)
_CONTROL_TIP = (
    "A control variate: a formula g that is correlated with f, and whose mean is known. The error "
    "in the mean of g is used to correct the estimate."
)
_MEAN_TIP = "The exact result if g were the integrand. Over an interval, that is its integral."
_SUGGEST_TIP = "List controls whose means are known, starting with the one most correlated with f."


def _caption(text: str, tip: str, kind: str = "muted") -> QLabel:
    made = label(text, kind, tip)
    made.setMinimumWidth(NAME_WIDTH)
    made.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
    return made


class _PartnerEditor(QWidget):
    """The row for a method that is combined with the first."""

    def __init__(self, section: "MethodSection", index: int) -> None:
        super().__init__()
        self.picker = Picker("Combined method", _COMBINE_TIP)
        self.remove = tool_button("close", "Remove the method", "Stop using this method.")
        layout = row(_caption("with", _COMBINE_TIP), self.picker, self.remove, stretch=self.picker)
        self.setLayout(layout)
        self.picker.activated.connect(lambda: section.change(index + 1, self.picker.key))
        self.remove.clicked.connect(lambda: section.change(index + 1, None))


class _OptionEditor(QWidget):
    """The row for one option of a method."""

    def __init__(self, document: Document, option: Option) -> None:
        super().__init__()
        name = option.name.replace("_", " ")
        self.field = Field(name.capitalize(), option.meaning, option.default)
        if option.examples:
            self.field.set_examples(option.examples)
        self.unused = label("unused", "note", "This method does not use it.")
        self.caption = _caption(name, option.meaning)
        self.setLayout(row(self.caption, self.field, self.unused))
        self.field.textEdited.connect(partial(document.set_setting, option.name, typing_in=self))


class MethodSection(Section):
    """The section for the methods and their options. It offers only valid combinations."""

    def __init__(self, document: Document) -> None:
        self.combine = tool_button("plus", "Combine with another method", _COMBINE_TIP, "Combine")
        super().__init__(document, "&Method", _METHOD_TIP, self.combine)
        self.combine_menu = attach_menu(self.combine, self._list_partners)
        self.method = Picker("Method", _METHOD_TIP)
        for title, group in MENU.items():
            if title:
                self.method.add_heading(title)
            for method in group:
                self.method.add(method.name, method.title, method.explanation)
        self._listed = self.method.count()
        self.heading.setBuddy(self.method)
        self.method.activated.connect(self._picked)
        self.partners: list[_PartnerEditor] = []
        self.options = {name: _OptionEditor(document, option) for name, option in OPTIONS.items()}
        self._list, self._reason = column(), ErrorLabel()
        self.offer = OfferButton("auto-fix", _AUTO_TIP)
        self.offer.clicked.connect(self._take_offer)
        add_items(self.body, self.method, self.offer, self._list)
        add_items(self.body, *self.options.values(), self._reason)

    def _take_offer(self) -> None:
        self.method.setFocus()  # the button is about to be hidden
        self.document.set_setting("method", AUTOMATIC.name)

    @property
    def _chosen(self) -> list[Method]:
        """The chosen methods, without plain sampling if there is any other. A filter is first."""
        methods = sorted(self.draft.methods, key=lambda method: not method.partners)
        return [method for method in methods if method is not BASELINE] or methods

    def _picked(self) -> None:
        if (method := METHODS.get(self.method.key)) and [method] != self._chosen[:1]:
            others = self._chosen[1:] if method in partners([]) else []
            self.document.set_setting("method", with_method(others, method))

    def change(self, index: int, name: str | None) -> None:
        names = [method.name for method in self._chosen]
        names[index : index + 1] = [name] if name else []
        self.document.set_setting("method", "+".join(names))

    def _list_partners(self, menu: QMenu) -> None:
        chosen = self._chosen
        for method in partners(chosen):
            action = menu.addAction(method.title, partial(self.change, len(chosen), method.name))
            action.setToolTip(tooltip(method.explanation))

    def show_draft(self) -> None:
        draft, chosen = self.draft, self._chosen
        first = chosen[0].name if chosen else draft.method
        self.method.removeItem(self._listed)  # a file's unknown method, if there was one
        _show_method(self.method, first)
        for method in METHODS.values():
            self.method.enable(method.name, bool(draft.states) or not method.needs_states)
        is_plain = bool(draft.observations) and chosen == [BASELINE]
        self.offer.show_offer("Use Auto, which suits a posterior" * is_plain)
        self.combine.setEnabled(bool(chosen and partners(chosen)))
        fit_rows(self.partners, len(chosen[1:]), self._list, partial(_PartnerEditor, self))
        for line, method in zip(self.partners, chosen[1:], strict=True):
            others = partners(each for each in chosen if each is not method)
            tips = {each.name: each.explanation for each in others}
            line.picker.set_choices({each.name: each.title for each in others}, method.name, tips)
            _show_method(line.picker, method.name)
        for name, option in self.options.items():
            text, used = draft.run.get(name, ""), draft.uses(name)
            option.field.show_text(text)
            option.setVisible(used or bool(text))
            option.unused.setVisible(not used)
            theme.set_kind(option, "" if used else "greyed", with_children=True)
        captions = [each.caption for each in self.options.values() if not each.isHidden()]
        width = max([NAME_WIDTH, *(each.sizeHint().width() for each in captions)])
        for caption in captions:
            caption.setMinimumWidth(width)

    def show_error(self, error: ProblemError) -> ErrorLabel | None:
        table, _, key = error.field.partition(".")
        if table != "run" or key not in ("method", *self.options):
            return None
        if key in self.options:
            self.options[key].field.mark()
        return self._reason.show_message(f"{key}: {error.reason}")


def _show_method(picker: Picker, name: str) -> None:
    picker.choose(name)
    picker.setToolTip(tooltip(METHODS[name].explanation if name in METHODS else _METHOD_TIP))


class _ProposalEditor(QWidget):
    """The row for one variable's proposal."""

    def __init__(self, section: "ProposalSection", _place: int) -> None:
        super().__init__()
        self.index = 0  # of its variable
        self.name = _caption("", _PROPOSAL_TIP, kind="")
        theme.limit_width(self.name, 2 * NAME_WIDTH)
        self.variable = ""
        self.editor = DistributionEditor(
            "Proposal",
            section,
            lambda: self.variable,
            [kinds.NONE],
            [self.name],
            has_sliders=True,
        )
        self.reason = ErrorLabel()
        self.setLayout(column(self.editor, self.reason))
        self.editor.edited.connect(
            lambda field: section.change(self.index, self.editor.text(), field)
        )
        self.editor.slider_wanted.connect(
            lambda field, name: section.slide_number(field, f"q_{name}")
        )


class ProposalSection(Section):
    """The section with a proposal distribution for each variable, or for a few of many."""

    def __init__(self, document: Document) -> None:
        self.add = tool_button("plus", "Give a variable a proposal", _PROPOSAL_TIP, "Proposal")
        self._same = label("same as the target", "muted", _PROPOSAL_TIP)
        super().__init__(document, "&Proposal q", _PROPOSAL_TIP, self._same, self.add)
        self.variable_menu = attach_menu(self.add, self._list_variables)
        self._chosen = ""  # a variable whose row is shown even without a proposal
        document.replaced.connect(partial(setattr, self, "_chosen", ""))
        self.rows: list[_ProposalEditor] = []
        self._reason, self._list = ErrorLabel(), column(spacing=9)
        self.unused = label("This method does not use the proposal.", "note", wrap=True)
        add_items(self.body, self._list, self.unused, self._reason)

    @property
    def is_needed(self) -> bool:
        """Whether it is shown. For a model, only a method that uses it calls for it."""
        is_given = any(each.proposal for each in self._variables) or bool(self._chosen)
        return not self.draft.is_model or is_given or self.draft.uses("proposal")

    def start(self) -> None:
        self._choose(self.choices[0].key)

    @property
    def _variables(self) -> tuple[VariableRow, ...]:
        return self.draft.proposable

    @property
    def choices(self) -> list[VariableRow]:
        """What can be given a proposal. A state that is a formula cannot."""
        draft = self.draft
        fixed = {row.label for row in draft.states if not is_random(row, draft)}
        return [row for row in self._variables if row.proposal or row.key not in fixed]

    def _list_variables(self, menu: QMenu) -> None:
        for variable in self.choices:
            action = menu.addAction(brief(variable.key).replace("&", "&&"))
            action.triggered.connect(partial(self._choose, variable.key))

    def _choose(self, key: str, _checked: bool = False) -> None:
        self._chosen = key
        self.rearranged.emit()
        for line in self.rows:
            if self._variables[line.index].key == key:
                line.editor.picker.setFocus()

    def change(self, index: int, text: str, typing_in: object) -> None:
        self._chosen = self._variables[index].key
        self.document.edit(self.draft.with_proposal(index, text), typing_in)

    def show_draft(self) -> None:
        variables = self._variables
        is_folded = len(variables) > MOST_ALWAYS_OPEN
        is_folded |= bool(self.draft.outputs or self.draft.is_model)
        given = [index for index, each in enumerate(variables) if each.proposal][:PAGE]
        chosen = [index for index, each in enumerate(variables) if each.key == self._chosen][:1]
        shown = sorted({*given, *chosen}) if is_folded else range(len(variables))
        fit_rows(self.rows, len(shown), self._list, partial(_ProposalEditor, self))
        for line, index in zip(self.rows, shown, strict=True):
            variable = variables[index]
            line.index, line.variable = index, bare_name(variable.key)
            is_state = line.variable in self.draft.state_names
            line.name.setText(f"{variable.key if is_state else line.variable} ∼")
            line.editor.inherited = variable.target
            line.editor.show_text(variable.proposal)
        self.add.setVisible(is_folded)
        self.add.setEnabled(bool(self.choices))
        self.add.setText("Variable" if self.rows else "Change")
        hidden = sum(bool(each.proposal) for each in variables) - len(given)
        self._same.setText(f"{hidden:,} more not shown" if hidden else "same as the target")
        self._same.setVisible(bool(hidden) or not self.rows)
        self.heading.setBuddy(self.rows[0].editor.picker if self.rows else self.add)
        greyed = bool(given) and not self.draft.uses("proposal")
        self.unused.setVisible(greyed)
        # Greyed, not disabled: choosing a proposal is the natural way into a method that uses one.
        theme.set_kind(self, "greyed" if greyed else "", with_children=True)

    def show_error(self, error: ProblemError) -> ErrorLabel | None:
        table, _, key = error.field.partition(".")
        if table != "proposal":
            return None
        for line in reversed(self.rows):
            is_state = line.variable in self.draft.state_names
            has_step = self._variables[line.index].key in (key, StateRow(key, "").label)
            if key and line.variable == bare_name(key) and (has_step or not is_state):
                return line.reason.show_error(error, line.editor)
        return self._reason.show_message(f"{brief(key)}: " * bool(key) + error.reason)


class _ControlEditor(RowEditor):
    """The row for one control variate: its formula and its known mean."""

    def __init__(self, section: "ControlsSection", index: int) -> None:
        formula = FormulaEdit("Control", _CONTROL_TIP, section, "a formula")
        mean = FormulaEdit("Control's mean", _MEAN_TIP, section, "exact")
        self.fields = {"formula": formula, "mean": mean}
        super().__init__(section, index, "control", **self.fields)
        self.link = label(kind="muted", tip=_MEAN_TIP)
        self.setLayout(column(row(formula, self.link, mean, self.remove), self.reason))


class ControlsSection(ListSection):
    """The section that lists the control variates, and suggests more."""

    field = "controls"

    def __init__(self, document: Document) -> None:
        self.suggest = tool_button("lightbulb-outline", "Suggest controls", _SUGGEST_TIP, "Suggest")
        self.add = tool_button("plus", "Add a control", _CONTROL_TIP, "Control")
        super().__init__(document, "Controls g", _CONTROL_TIP, self.suggest, self.add)
        self.suggestion_menu = attach_menu(self.suggest, self._list_suggestions)
        self.add.clicked.connect(self.start)
        self.rows: list[_ControlEditor] = []
        self._inspection: Inspection | None = None
        self._reason, self._list = ErrorLabel(), column()
        self.unused = label("This method does not use controls.", "note", wrap=True)
        add_items(self.body, self._list, self.unused, self._reason)

    @property
    def _mean(self) -> str:
        return "integral" if self.draft.has_interval else "mean"

    def _add(self, control: ControlRow) -> None:
        """Add a control, and choose a method that uses it."""
        rows = [row for row in self.draft.controls if row.formula or row.mean]
        self.document.edit(replace(self.draft, controls=(*rows, control)).using("control"))

    def start(self) -> None:
        self._add(ControlRow("", ""))
        self.rows[-1].fields["formula"].setFocus()

    def show_inspection(self, inspection: Inspection) -> None:
        waiting = self._inspection is None or self._inspection.suggestions is None
        self._inspection = inspection
        if waiting and self.suggestion_menu.isVisible():
            self.suggestion_menu.clear()
            self._list_suggestions(self.suggestion_menu)

    def _list_suggestions(self, menu: QMenu) -> None:
        found = self._inspection
        if found and found.draft.integral != self.draft.integral:
            found = self._inspection = None
        taken = [control.formula.replace(" ", "") for control in self.draft.controls]
        for formula, mean, correlation in (found and found.suggestions) or ():
            text = f"{formula}, with {self._mean} {mean}\tcorrelation {correlation:z.3f}"
            add = partial(self._add, ControlRow(formula, mean))
            action = menu.addAction(text.replace("&", "&&"), add)
            action.setEnabled(formula.replace(" ", "") not in taken)
        if menu.isEmpty():
            menu.addAction(_why_none(found)).setEnabled(False)

    @property
    def is_needed(self) -> bool:
        return super().is_needed or self.draft.uses("control")

    def show_draft(self) -> None:
        controls = self.draft.controls
        fit_rows(self.rows, len(controls), self._list, partial(_ControlEditor, self))
        for line, control in zip(self.rows, controls, strict=True):
            line.fields["formula"].show_text(control.formula)
            line.link.setText(f"has {self._mean}")
            line.fields["mean"].show_text(control.mean)
        greyed = bool(controls) and not self.draft.uses("control")
        self.unused.setVisible(greyed)
        theme.set_kind(self, "greyed" if greyed else "", with_children=True)

    def show_error(self, error: ProblemError) -> ErrorLabel | None:
        for number, line in enumerate(self.rows, start=1):
            for key, field in line.fields.items():
                if error.field == f"control.{number}.{key}":
                    return line.reason.show_error(error, field)
        return self._reason.show_message(error.reason) if error.field == "control" else None


def _why_none(found: Inspection | None) -> str:
    if found and not found.is_readable:
        return "Correct the form first"
    if found is None or found.suggestions is None:
        return "Searching…"
    if found.draft.hides_exact:
        return "None: homework hides exact values"
    if found.weighted:
        return "None: with a weight, no mean is known in advance"
    return "None: no formula's mean is known for this target"
