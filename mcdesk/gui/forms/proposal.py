"""A proposal for each variable."""

from dataclasses import replace
from itertools import chain, count

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from mcdesk.errors import ProblemError
from mcdesk.gui.forms import kinds
from mcdesk.gui.forms.distribution_editor import DistributionEditor
from mcdesk.gui.forms.formula_edit import FormulaEdit
from mcdesk.gui.forms.section import NAME_WIDTH, Reason, Section, fit_rows
from mcdesk.gui.kit import theme
from mcdesk.gui.kit.widgets import column, fold, label
from mcdesk.gui.sliders.numbers import changed, ends_of
from mcdesk.gui.state.document import Document
from mcdesk.gui.state.rows import DefinitionRow, bare_name

_TIP = (
    "The distribution q that points are drawn from in place of p. Each term is then f·p/q. "
    "It must cover wherever f·p is not 0, with tails at least as heavy."
)
_MOST_UNFOLDED = 2


class _Row(QWidget):
    def __init__(self, section: "ProposalSection", index: int) -> None:
        super().__init__()
        self.name = label(tip=_TIP)
        self.name.setFixedWidth(NAME_WIDTH)
        self.name.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.variable = ""
        self.editor = DistributionEditor(
            "Proposal",
            section.names,
            lambda: self.variable,
            [kinds.NONE],
            [self.name],
            sliding=True,
        )
        self.reason = Reason()
        self.setLayout(column(self.editor, self.reason))
        self.editor.edited.connect(lambda field: section.change(index, self.editor.text, field))
        self.editor.slider_wanted.connect(section.give_slider)


class ProposalSection(Section):
    def __init__(self, document: Document) -> None:
        self.each = fold("Each variable's proposal", _TIP, "same as the target")
        super().__init__(document, "&Proposal q", _TIP, self.each)
        self.each.toggled.connect(self.show_draft)
        self.rows: list[_Row] = []
        self._reason, self._list = Reason(), column(spacing=9)
        self.unused = label("This method does not use the proposal.", "note", wrap=True)
        self.body.addLayout(self._list)
        self.body.addWidget(self.unused)
        self.body.addWidget(self._reason)

    def change(self, index: int, text: str, typing_in: object) -> None:
        self.document.edit(self.draft.with_proposal(index, text), typing_in)

    def give_slider(self, field: FormulaEdit, parameter: str) -> None:
        """The number becomes a definition, in one step of Undo."""
        names = (f"q_{parameter}{number}" for number in chain([""], count(2)))
        row = DefinitionRow(next(name for name in names if name not in self.names()), field.text())
        self.document.end_typing()
        self.document.edit(replace(self.draft, definitions=(*self.draft.definitions, row)), field)
        field.take(row.key)
        self.document.edit(changed(self.draft, row.key, slider=ends_of(self.draft, row)), field)
        self.document.end_typing()

    def show_draft(self) -> None:
        variables = (*self.draft.variables, *self.draft.strays)
        fit_rows(self.rows, len(variables), self._list, lambda index: _Row(self, index))
        for row, variable in zip(self.rows, variables, strict=True):
            row.variable = bare_name(variable.key)
            row.name.setText(f"{row.variable} ∼")
            row.editor.inherited = variable.target
            row.editor.show_text(variable.proposal)
        is_given, is_used = any(each.proposal for each in variables), self.draft.uses("proposal")
        self._fold(len(variables) > _MOST_UNFOLDED and not (is_given or is_used))
        greyed = is_given and not is_used
        self.unused.setVisible(greyed)
        # Greyed, not disabled: choosing a proposal is the natural way into a method that uses one.
        theme.set_kind(self, "greyed" if greyed else "", with_children=True)

    def _fold(self, is_idle: bool) -> None:
        """Many rows that all say the same would push the rest of the form out of sight."""
        self.each.setVisible(is_idle)
        for row in self.rows:
            row.setVisible(not is_idle or self.each.isChecked())
        self.heading.setBuddy(self.each if is_idle or not self.rows else self.rows[0].editor.picker)

    def show_error(self, error: ProblemError) -> Reason | None:
        table, _, key = error.field.partition(".")
        if table != "proposal":
            return None
        for row in reversed(self.rows):
            if key and row.variable == bare_name(key):
                row.editor.mark(error.span)
                return row.reason.tell(error.reason)
        return self._reason.tell(error.reason)
