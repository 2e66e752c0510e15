"""The Outputs section: named formulas with their units, and what is wanted of them."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from PySide6.QtWidgets import QCheckBox

from mcdesk.errors import BadNameError, ProblemError
from mcdesk.formula import limits
from mcdesk.gui.forms.section import InputOffer, ListSection, RowEditor, listed
from mcdesk.gui.kit.fields import ErrorLabel, Field, NameField
from mcdesk.gui.kit.formula_edit import FormulaEdit
from mcdesk.gui.kit.layout import add_items, column, fit_rows, row
from mcdesk.gui.kit.widgets import OfferButton, explain, label, tool_button
from mcdesk.gui.state.conversion import output_name
from mcdesk.gui.state.document import Document
from mcdesk.gui.state.inputs import missing_terms, terms_of
from mcdesk.gui.state.rows import OutputRow
from mcdesk.gui.state.values import percentiles_text, read_percentiles
from mcdesk.problem.settings import DEFAULT_QUANTILES

_OUTPUTS_TIP = (
    "The results whose mean, percentiles and whole distribution you want. A condition such as "
    "total > 1700 gives a probability. A formula may use another output."
)
_INTEGRAND_TIP = "Estimate one integral or mean, with the first output as the integrand."
_UNIT_TIP = "A unit such as kg, to show with the results. Nothing is converted."
_PERCENTILES_TIP = (
    "The percentiles to report, such as P50, P80. P80 is the value that 80% of outcomes are below. "
    f"If empty: {percentiles_text(DEFAULT_QUANTILES)}."
)
_SENSITIVITY_TIP = "Also find how much of each output's variance is due to each input."
_EXAMPLES = ("P50, P80", "P10, P50, P90", "P5, P50, P95", "P2.5, P50, P97.5", "P90, P95, P99")
_UNIT_WIDTH = 46  # pixels


class _OutputEditor(RowEditor):
    """The row for one output: its name, formula and unit."""

    def __init__(self, section: "OutputsSection", index: int) -> None:
        self.name = NameField("Output name", "Its name in the results and in other formulas.")
        self.formula = FormulaEdit("Output formula", _OUTPUTS_TIP, section, "a formula of inputs")
        self.unit = Field("Output unit", _UNIT_TIP, "unit")
        super().__init__(section, index, "output", key=self.name, text=self.formula, unit=self.unit)
        self.name.declared.connect(partial(section.declare, index))
        self.name.renamed.connect(section.follow_name)
        self.name.takes_paste = section.takes_rows
        self.offer = InputOffer(section)
        self.sum = OfferButton("sigma", "Write the sum in the formula.")
        self.sum.clicked.connect(lambda: section.complete_sum(index))
        parts = self.name, label("=", "muted"), self.formula, self.unit, self.remove
        self.setLayout(column(row(*parts, spacing=4), self.reason, self.offer, self.sum, spacing=2))


class OutputsSection(ListSection):
    """The section that lists the outputs, with their percentiles and a tick for sensitivity."""

    field = "outputs"

    def __init__(self, document: Document) -> None:
        self.switch = tool_button(
            "swap-horizontal", "Switch to an integrand", _INTEGRAND_TIP, "Integrand"
        )
        self.add = tool_button("plus", "Add an output", _OUTPUTS_TIP, "Output")
        super().__init__(document, "&Outputs", _OUTPUTS_TIP, self.switch, self.add)
        self.add.clicked.connect(self.start)
        self.rows: list[_OutputEditor] = []
        self.percentiles = Field("Percentiles", _PERCENTILES_TIP, "P2.5 to P97.5")
        self.percentiles.set_examples(_EXAMPLES)
        self.percentiles.textEdited.connect(
            partial(document.set_setting, "quantiles", typing_in=self)
        )
        self.percentiles.editingFinished.connect(self._spell_percentiles)
        self.sensitivity = explain(QCheckBox("Sensitivity"), "Sensitivity", _SENSITIVITY_TIP)
        self.sensitivity.clicked.connect(
            lambda on: document.set_setting("sensitivity", "true" * on)
        )
        self._list, self._reason = column(), ErrorLabel()
        self._wants_percentiles = False  # although nothing is set
        document.replaced.connect(partial(setattr, self, "_wants_percentiles", False))
        caption = label("percentiles", "muted", _PERCENTILES_TIP)
        add_items(
            self.body, self._list, row(caption, self.percentiles, self.sensitivity), self._reason
        )

    @property
    def is_needed(self) -> bool:
        """Whether there is an output, or a setting that is edited here."""
        is_set = bool(self.draft.run.keys() & {"quantiles", "sensitivity"})
        return super().is_needed or is_set or self._wants_percentiles or self.percentiles.hasFocus()

    def start_percentiles(self) -> None:
        self._wants_percentiles = True
        self.rearranged.emit()
        self.percentiles.setFocus()

    def start(self) -> None:
        self.append(OutputRow(output_name(self.draft, "y"), ""))
        self.rows[-1].name.setFocus()
        self.rows[-1].name.selectAll()

    def declare(self, index: int, key: str, text: str) -> None:
        """Set an output from "cost = a + b", which is in its name's field."""
        self.change(index, self.rows[index].name, key=key, text=text)

    def complete_sum(self, index: int) -> None:
        text = self.draft.outputs[index].text
        self.rows[index].formula.setFocus()  # the button is about to be hidden
        self.change(
            index, None, text=" + ".join([*terms_of(text), *missing_terms(text, self.draft)])
        )
        self.rows[index].formula.setCursorPosition(0)

    def _spell_percentiles(self) -> None:
        """Show how the typed percentiles have been read."""
        if self.percentiles.isModified():
            with suppress(ProblemError):
                text = percentiles_text(read_percentiles(self.percentiles.text()))
                self.document.amend(self.draft.with_setting("quantiles", text))

    def show_draft(self) -> None:
        draft, most = self.draft, limits.OUTPUTS.most
        outputs = draft.outputs[: most + 1]  # one more has to be removed anyway
        fit_rows(self.rows, len(outputs), self._list, partial(_OutputEditor, self))
        units = (self.fontMetrics().horizontalAdvance(each.unit[:20]) + 20 for each in outputs)
        width = min(max([_UNIT_WIDTH, *units]), 2 * _UNIT_WIDTH)
        for line, output in zip(self.rows, outputs, strict=True):
            line.unit.setFixedWidth(width)
            line.name.show_text(output.key)
            line.formula.show_text(output.text)
            line.unit.show_text(output.unit)
        if self.rows:
            missing = missing_terms(outputs[0].text, draft)
            self.rows[0].sum.show_offer("" if draft.is_model else _sum_offer(outputs[0], missing))
            self.rows[0].sum.setEnabled(bool(missing))
        self.add.setEnabled(len(outputs) < most)
        self.switch.setVisible(bool(outputs) and not (draft.integrand.strip() or draft.is_model))
        self.percentiles.show_text(draft.run.get("quantiles", ""))
        self.sensitivity.setChecked(draft.run.get("sensitivity", "").strip().lower() == "true")
        self.sensitivity.setVisible(self.sensitivity.isChecked() or not draft.observations)
        self.heading.setBuddy(self.rows[0].formula if self.rows else self.add)

    def offer_inputs(self) -> None:
        for line in self.rows:
            line.offer.consider(line.formula.text())

    def show_error(self, error: ProblemError) -> ErrorLabel | None:
        for line in reversed(self.rows):
            if error.field == f"output.{line.name.text().strip()}":
                wrong = line.name if isinstance(error, BadNameError) else line.formula
                if wrong is line.formula and not wrong.text() and line.sum.isVisibleTo(self):
                    wrong.mark()  # and its button says what to do, while the inputs are added
                    return line.reason
                return line.reason.show_error(error, wrong)
        if error.field == "run.quantiles":
            self.percentiles.mark()
            return self._reason.show_message(self._fault_in_percentiles() or error.reason)
        is_own = error.field in ("output", "run.sensitivity")
        return self._reason.show_message(error.reason) if is_own else None

    def _fault_in_percentiles(self) -> str:
        try:
            read_percentiles(self.percentiles.text())
        except ProblemError as error:
            return error.reason
        return ""


def _sum_offer(output: OutputRow, missing: Sequence[str]) -> str:
    if not output.text.strip():
        return "Type a formula, or click here for the sum of the inputs"
    return f"Add {listed(missing, 'inputs')} to the sum" if missing else ""
