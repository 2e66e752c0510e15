"""The sections of the form that state the integral: the integrand and the weight."""

from functools import partial

from PySide6.QtWidgets import QCheckBox, QMenu

from mcdesk.errors import ProblemError
from mcdesk.formula.dialects import Translation
from mcdesk.gui.forms.section import InputOffer, ListSection, RowEditor, Section
from mcdesk.gui.kit import theme
from mcdesk.gui.kit.fields import NAME_WIDTH, ErrorLabel
from mcdesk.gui.kit.formula_edit import FormulaEdit
from mcdesk.gui.kit.layout import add_items, column, container, fit_rows, row
from mcdesk.gui.kit.widgets import Picker, attach_menu, explain, label, set_message, tool_button
from mcdesk.gui.state.document import Document
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.state.pasting import (
    describe_integral,
    pasted_integral,
    whole_integral,
    with_new_integral,
)
from mcdesk.gui.state.rows import WeightRow, bare_name

_INTEGRAND_TIP = (
    "The function f to integrate or average, such as 4/(1+x^2). A condition such as x >= 25 is an "
    "indicator: it is 1 if true and 0 if false, so its average is a probability. You can paste "
    "LaTeX, Mathematica, R, Python, MATLAB or a spreadsheet's formula, even a whole integral."
)
_EXAMPLE, _OPTIONAL = "a formula, such as x^2", "optional: a formula whose mean you want"
_EXACT_TIP = (
    "The true value, if you know it. It is drawn as a line, and never affects the estimate. If you "
    "change the integral, this value is not used until you tick it again."
)
# {x} is the first coordinate, and {all} a list of all of them.
_PRESETS = (
    {
        "The mean": "{x}",
        "The second moment": "{x}^2",
        "A high power": "{x}^10",
    },
    {
        "A tail probability": "{x} >= 2",
        "A rare event": "{x} >= 25",
        "A probability between limits": "0.25 <= {x} <= 0.75",
    },
    {
        "The derivative of 4 arctan": "4/(1+{x}^2)",
        "An exponential": "e^{x}",
        "A Gaussian": "exp(-{x}^2)",
        "A wave": "sin({x})",
        "A narrow peak": "exp(-2000*({x} - 0.3)^2)",
        "A call option's payoff": "max({x} - 1, 0)",
    },
    {
        "The unit ball": "sum({all}^2) <= 1",
        "The square of the sum": "sum({all})^2",
        "The largest coordinate": "max({all})",
    },
)
_OUTPUTS_TIP = (
    "Find the distribution and percentiles of one or more results, such as a total cost, "
    "in place of one integral."
)
_WEIGHT_TIP = (
    "An unnormalised factor, such as a likelihood. The result is then the posterior expectation "
    "E[f·w] / E[w], with the target as the prior, and E[w] is the evidence."
)


class IntegrandSection(Section):
    """The section for the integrand and its exact value."""

    def __init__(self, document: Document) -> None:
        tip = "Choose a ready-made integrand."
        self.presets = tool_button("function-variant", "Presets", tip, "Presets")
        self.switch = tool_button("swap-horizontal", "Switch to outputs", _OUTPUTS_TIP, "Outputs")
        super().__init__(document, "&Integrand f", _INTEGRAND_TIP, self.switch, self.presets)
        self._is_wanted = self._wants_exact = False  # although they are empty
        document.replaced.connect(self.fold)
        self.preset_menu = attach_menu(self.presets, self._list_presets)

        self.formula = FormulaEdit("Integrand", _INTEGRAND_TIP, self, _EXAMPLE)
        self.formula.textEdited.connect(self._set_integrand)
        self.formula.editingFinished.connect(self.finish_typing)
        self.exact_on = explain(QCheckBox("Exact"), "Use the exact value", _EXACT_TIP)
        self.exact_on.clicked.connect(lambda on: document.change(exact_on=on))
        self.exact = FormulaEdit("Exact value", _EXACT_TIP, self, "the true value, if known")
        self.exact.textEdited.connect(self._set_exact)
        self.heading.setBuddy(self.formula)
        self._reasons = {"integrand": ErrorLabel(), "exact": ErrorLabel()}

        self._exact_row = container(row(self.exact_on, self.exact))
        self.offer = InputOffer(self)
        add_items(self.body, self.formula, self.remark, self._reasons["integrand"], self.offer)
        add_items(self.body, self._exact_row, self._reasons["exact"])

    @property
    def is_needed(self) -> bool:
        draft = self.draft
        return bool(self._is_wanted or self.has_exact or draft.shows_integrand)

    @property
    def has_exact(self) -> bool:
        return self._wants_exact or bool(self.draft.exact)

    def start(self) -> None:
        self._is_wanted = True
        self.rearranged.emit()
        self.formula.setFocus()

    def start_exact(self) -> None:
        self._wants_exact = True
        self.rearranged.emit()
        self.exact.setFocus()

    def fold(self) -> None:
        """Let the fields be hidden again, while they are empty and not needed."""
        self._is_wanted = self._wants_exact = False

    def offer_inputs(self, error: ProblemError | None) -> None:
        """Offer to declare the integrand's unknown names, if that would mend this error."""
        is_unknown = (
            error and error.field == "integrand" and error.reason.startswith("unknown name")
        )
        self.offer.consider(self.formula.text() if is_unknown and not self.typed_integral else "")

    def _set_integrand(self, text: str) -> None:
        self._is_wanted = bool(self.draft.outputs or self.draft.is_model)  # or it would vanish
        self.document.change("integrand", integrand=text)

    def _list_presets(self, menu: QMenu) -> None:
        for group in presets(self.draft):
            menu.addSeparator()
            for title, text in group.items():
                choose = partial(self.document.change, integrand=text)
                menu.addAction(f"{title}\t{text}", choose)

    @property
    def typed_integral(self) -> Translation | None:
        """The whole integral that the user is typing, whose limits are not yet under Target."""
        draft = self.draft
        is_typed = draft.integrand != draft.saved.get("integrand")  # a file's own fault is shown
        return whole_integral(draft.integrand, draft) if is_typed else None

    def finish_typing(self) -> None:
        if integral := self.typed_integral:
            self._take(integral)

    def paste(self, field: FormulaEdit, text: str) -> None:
        if self.takes_rows(text):
            return
        integral = field is self.formula and pasted_integral(text, field.surroundings, self.draft)
        if integral:
            self._take(integral)
        else:
            super().paste(field, text)

    def _take(self, integral: Translation) -> None:
        before = self.draft
        self.document.edit(with_new_integral(before, integral))
        set_message(self.remark, describe_integral(integral, before, self.draft))

    def _set_exact(self, text: str) -> None:
        self._wants_exact = True
        self.document.change("exact", exact=text, exact_on=bool(text.strip()))

    def show_draft(self) -> None:
        draft = self.draft
        self.formula.show_text(draft.integrand)
        if self.typed_integral:
            set_message(
                self.remark, "This is a whole integral. Press Enter to put its limits under Target."
            )
        # With outputs alone, an exact value is that of the first one's mean.
        has_formula = self._is_wanted or draft.shows_integrand
        for part in (self.heading, self.presets, self.formula):
            part.setVisible(has_formula)
        self.switch.setVisible(has_formula and not draft.is_model)
        self.formula.setPlaceholderText(
            _OPTIONAL if draft.outputs or draft.is_posterior or draft.states else _EXAMPLE
        )
        self._exact_row.setVisible(self.has_exact)
        self.exact.show_text(draft.exact)
        self.exact_on.setChecked(draft.exact_on)
        self.exact_on.setEnabled(bool(draft.exact.strip()))
        is_unconfirmed = draft.exact.strip() and not draft.exact_on
        self.exact_on.setText("Still exact?" if is_unconfirmed else "Exact")
        theme.set_kind(self._exact_row, "greyed" if is_unconfirmed else "", with_children=True)

    def show_error(self, error: ProblemError) -> ErrorLabel | None:
        if error.field not in self._reasons:
            return None
        field = self.exact if error.field == "exact" else self.formula
        return self._reasons[error.field].show_error(error, field)


def presets(draft: Draft) -> list[dict[str, str]]:
    """Return groups of ready-made integrands by title, written in the draft's variables."""
    keys = [row.key.strip() for row in draft.variables] or ["x"]
    name = bare_name(keys[0])
    scalars = [key for key in keys if "[" not in key]
    first = every = name
    if draft.states:
        every = draft.state_names[0]
        first = f"{every}[steps]"
    elif name != keys[0]:
        first = f"{name}[1]"
    elif len(scalars) > 1:
        every = f"[{', '.join(scalars)}]"
    return [
        {title: text.format(x=first, all=every) for title, text in group.items()}
        for group in _PRESETS
    ]


class _WeightEditor(RowEditor):
    """The row for the weight or its logarithm."""

    def __init__(self, section: "WeightSection", index: int) -> None:
        example = "such as exp(-(x - 1)^2/2)"
        self.formula = FormulaEdit("Weight", _WEIGHT_TIP, section, example)
        super().__init__(section, index, "weight", text=self.formula)
        self.kind = Picker("Weight or its log", "Whether the formula gives w, or its natural log.")
        self.kind.set_choices({"weight": "w", "log_weight": "log w"}, "weight")
        self.kind.setMinimumWidth(NAME_WIDTH)
        self.kind.activated.connect(lambda: section.change(index, None, key=self.kind.key))
        line = row(self.kind, label("=", "muted"), self.formula, self.remove)
        self.setLayout(column(line, self.reason))


class WeightSection(ListSection):
    """The section for the weight of a Bayesian integral."""

    field = "weights"

    def __init__(self, document: Document) -> None:
        self.add = tool_button("plus", "Add a weight", _WEIGHT_TIP, "Weight")
        super().__init__(document, "Weight w", _WEIGHT_TIP, self.add)
        self.add.clicked.connect(self.start)
        self.rows: list[_WeightEditor] = []
        self._list = column()
        add_items(self.body, self._list)

    def start(self) -> None:
        self.document.change(weights=(WeightRow("weight", ""),))
        self.rows[-1].formula.setFocus()

    def show_draft(self) -> None:
        weights = self.draft.weights
        fit_rows(self.rows, len(weights), self._list, partial(_WeightEditor, self))
        self.add.setVisible(not weights)
        for line, weight in zip(self.rows, weights, strict=True):
            line.kind.choose(weight.key)
            line.kind.setEnabled(len(weights) == 1)
            line.formula.show_text(weight.text)

    def show_error(self, error: ProblemError) -> ErrorLabel | None:
        for line in self.rows:
            if error.field == line.kind.key:
                return line.reason.show_error(error, line.formula)
        return None
