"""The controls: formulas whose means are known."""

from dataclasses import replace
from functools import partial

from PySide6.QtWidgets import QMenu, QWidget

from mcdesk.errors import ProblemError
from mcdesk.gui.forms.formula_edit import FormulaEdit
from mcdesk.gui.forms.section import ListSection, Reason, fit_rows
from mcdesk.gui.kit import theme
from mcdesk.gui.kit.widgets import attach_menu, column, label, row, tool_button
from mcdesk.gui.state.document import Document
from mcdesk.gui.state.rows import ControlRow
from mcdesk.gui.threads.inspection import Inspection

_TIP = "A formula g that moves with f, and whose mean is known. Its error corrects that of f."
_MEAN = "The exact result if g were the integrand. Over an interval, that is its integral."
_SUGGEST = "Controls whose means are known, the most closely correlated with f first."


class _Row(QWidget):
    def __init__(self, section: "ControlsSection", index: int) -> None:
        super().__init__()
        self.fields = {
            "formula": FormulaEdit("Control", _TIP, section.names, "a formula"),
            "mean": FormulaEdit("Control's mean", _MEAN, section.names, "exact"),
        }
        self.remove = tool_button("close", "Remove the control", "Remove this control.")
        self.reason = Reason()
        formula, mean = self.fields.values()
        self.link = label(kind="muted", tip=_MEAN)
        line = row(formula, self.link, mean, self.remove)
        self.setLayout(column(line, self.reason))
        formula.textEdited.connect(lambda text: section.change(index, formula, formula=text))
        mean.textEdited.connect(lambda text: section.change(index, mean, mean=text))
        self.remove.clicked.connect(lambda: section.remove(index))


class ControlsSection(ListSection):
    field = "controls"

    def __init__(self, document: Document) -> None:
        self.suggest = tool_button("lightbulb-outline", "Suggest controls", _SUGGEST, "Suggest")
        self.add = tool_button("plus", "Add a control", _TIP, "Control")
        super().__init__(document, "Controls g", _TIP, self.suggest, self.add)
        self.suggestion_menu = attach_menu(self.suggest, self._list_suggestions)
        self.add.clicked.connect(self._add_empty)
        self.rows: list[_Row] = []
        self._inspection: Inspection | None = None
        self._reason, self._list = Reason(), column()
        self.unused = label("This method does not use controls.", "note", wrap=True)
        self.body.addLayout(self._list)
        self.body.addWidget(self.unused)
        self.body.addWidget(self._reason)

    @property
    def _mean(self) -> str:
        return "integral" if self.draft.has_interval else "mean"

    def _add(self, control: ControlRow) -> None:
        """A control also chooses a method that uses it."""
        rows = [row for row in self.draft.controls if row.formula or row.mean]
        self.document.edit(replace(self.draft, controls=(*rows, control)).using("control"))

    def _add_empty(self) -> None:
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
            text = f"{formula}, with {self._mean} {mean}\tcorrelation {correlation:z.3f}".replace(
                "&", "&&"
            )
            action = menu.addAction(text, partial(self._add, ControlRow(formula, mean)))
            action.setEnabled(formula.replace(" ", "") not in taken)
        if menu.isEmpty():
            menu.addAction(_why_none(found)).setEnabled(False)

    @property
    def is_needed(self) -> bool:
        return super().is_needed or self.draft.uses("control")

    def show_draft(self) -> None:
        controls = self.draft.controls
        fit_rows(self.rows, len(controls), self._list, partial(_Row, self))
        for line, control in zip(self.rows, controls, strict=True):
            line.fields["formula"].show_text(control.formula)
            line.link.setText(f"has {self._mean}")
            line.fields["mean"].show_text(control.mean)
        greyed = bool(controls) and not self.draft.uses("control")
        self.unused.setVisible(greyed)
        theme.set_kind(self, "greyed" if greyed else "", with_children=True)

    def show_error(self, error: ProblemError) -> Reason | None:
        for number, line in enumerate(self.rows, start=1):
            for key, field in line.fields.items():
                if error.field == f"control.{number}.{key}":
                    field.mark(error.span)
                    return line.reason.tell(error.reason)
        return self._reason.tell(error.reason) if error.field == "control" else None


def _why_none(found: Inspection | None) -> str:
    if found and not found.labels:
        return "Mend the form first"
    if found is None or found.suggestions is None:
        return "Looking…"
    if found.weighted:
        return "None: under a weight, no mean is known beforehand"
    return "None: no formula's mean is known for this target"
