"""The integrand and its exact value."""

from dataclasses import replace
from functools import partial

from PySide6.QtWidgets import QCheckBox, QMenu, QWidget

from mcdesk.errors import ProblemError
from mcdesk.gui.forms.formula_edit import FormulaEdit
from mcdesk.gui.forms.presets import presets
from mcdesk.gui.forms.section import Reason, Section
from mcdesk.gui.kit import theme
from mcdesk.gui.kit.widgets import attach_menu, explain, row, tool_button
from mcdesk.gui.state.document import Document

_INTEGRAND = (
    "The function f to integrate or average, such as 4/(1+x^2). "
    "A condition such as x >= 25 is worth 1 or 0, so its average is a probability."
)
_EXACT = (
    "The true value, if you know it. It is drawn as a line, and never affects the estimate. "
    "Once the integral changes, it is not used until you tick it again."
)


class IntegrandSection(Section):
    def __init__(self, document: Document) -> None:
        self.presets = tool_button(
            "function-variant", "Presets", "Choose a ready-made integrand.", "Presets"
        )
        super().__init__(document, "&Integrand f", _INTEGRAND, self.presets)
        self.preset_menu = attach_menu(self.presets, self._list_presets)

        self.formula = FormulaEdit("Integrand", _INTEGRAND, self.names, "a formula, such as x^2")
        self.formula.textEdited.connect(partial(self._set_integrand, typing_in="integrand"))
        self.exact_on = QCheckBox("Exact")
        explain(self.exact_on, "Use the exact value", _EXACT)
        self.exact_on.clicked.connect(lambda on: document.edit(replace(self.draft, exact_on=on)))
        self.exact = FormulaEdit("Exact value", _EXACT, self.names, "the true value, if known")
        self.exact.textEdited.connect(self._set_exact)
        self.heading.setBuddy(self.formula)
        self._reasons = {"integrand": Reason(), "exact": Reason()}

        self.body.addWidget(self.formula)
        self.body.addWidget(self._reasons["integrand"])
        self._exact_row = QWidget()
        self._exact_row.setLayout(row(self.exact_on, self.exact))
        self.body.addWidget(self._exact_row)
        self.body.addWidget(self._reasons["exact"])

    def _list_presets(self, menu: QMenu) -> None:
        for group in presets(self.draft):
            menu.addSeparator()
            for title, text in group.items():
                menu.addAction(f"{title}\t{text}", partial(self._set_integrand, text))

    def _set_integrand(self, text: str, typing_in: object = None) -> None:
        self.document.edit(replace(self.draft, integrand=text), typing_in)

    def _set_exact(self, text: str) -> None:
        self.document.edit(replace(self.draft, exact=text, exact_on=bool(text.strip())), "exact")

    def show_draft(self) -> None:
        draft = self.draft
        self.formula.show_text(draft.integrand)
        self.exact.show_text(draft.exact)
        self.exact_on.setChecked(draft.exact_on)
        self.exact_on.setEnabled(bool(draft.exact.strip()))
        is_unconfirmed = draft.exact.strip() and not draft.exact_on
        self.exact_on.setText("Still exact?" if is_unconfirmed else "Exact")
        theme.set_kind(self._exact_row, "greyed" if is_unconfirmed else "", with_children=True)

    def show_error(self, error: ProblemError) -> Reason | None:
        if error.field not in self._reasons:
            return None
        (self.exact if error.field == "exact" else self.formula).mark(error.span)
        return self._reasons[error.field].tell(error.reason)
