"""The weight of a Bayesian integral."""

from dataclasses import replace
from functools import partial

from PySide6.QtWidgets import QWidget

from mcdesk.errors import ProblemError
from mcdesk.gui.forms.formula_edit import FormulaEdit
from mcdesk.gui.forms.section import NAME_WIDTH, ListSection, Reason, fit_rows
from mcdesk.gui.kit.widgets import Picker, column, label, row, tool_button
from mcdesk.gui.state.document import Document
from mcdesk.gui.state.rows import WeightRow

_TIP = (
    "An unnormalised factor, such as a likelihood. The result is then the posterior expectation "
    "E[f·w] / E[w], with the target as the prior, and E[w] is the evidence."
)


class _Row(QWidget):
    def __init__(self, section: "WeightSection", index: int) -> None:
        super().__init__()
        self.kind = Picker("Weight or its log", "Whether the formula gives w, or its natural log.")
        self.kind.add("weight", "w")
        self.kind.add("log_weight", "log w")
        self.kind.setMinimumWidth(NAME_WIDTH)
        self.formula = FormulaEdit("Weight", _TIP, section.names, "such as exp(-(x - 1)^2/2)")
        self.remove = tool_button("close", "Remove the weight", "Remove the weight.")
        self.reason = Reason()
        line = row(self.kind, label("=", "muted"), self.formula, self.remove)
        self.setLayout(column(line, self.reason))
        self.kind.activated.connect(lambda: section.change(index, None, key=self.kind.key))
        self.formula.textEdited.connect(lambda text: section.change(index, self.formula, text=text))
        self.remove.clicked.connect(lambda: section.remove(index))


class WeightSection(ListSection):
    field = "weights"

    def __init__(self, document: Document) -> None:
        self.add = tool_button("plus", "Add a weight", _TIP, "Weight")
        super().__init__(document, "Weight w", _TIP, self.add)
        self.add.clicked.connect(self._add)
        self.rows: list[_Row] = []

    def _add(self) -> None:
        self.document.edit(replace(self.draft, weights=(WeightRow("weight", ""),)))
        self.rows[-1].formula.setFocus()

    def show_draft(self) -> None:
        weights = self.draft.weights
        fit_rows(self.rows, len(weights), self.body, partial(_Row, self))
        self.add.setVisible(not weights)
        for line, weight in zip(self.rows, weights, strict=True):
            line.kind.choose(weight.key)
            line.kind.setEnabled(len(weights) == 1)
            line.formula.show_text(weight.text)

    def show_error(self, error: ProblemError) -> Reason | None:
        for line in self.rows:
            if error.field == line.kind.key:
                line.formula.mark(error.span)
                return line.reason.tell(error.reason)
        return None
