"""The variables and their targets."""

import re
from collections.abc import Mapping
from dataclasses import replace

from PySide6.QtWidgets import QWidget

from mcdesk.distributions.families import FAMILIES
from mcdesk.errors import BadNameError, ProblemError
from mcdesk.gui.forms import kinds
from mcdesk.gui.forms.distribution_editor import DistributionEditor
from mcdesk.gui.forms.section import ListSection, NameField, Reason, fit_rows, unused_name
from mcdesk.gui.kit.widgets import column, label, tool_button
from mcdesk.gui.state.document import Document
from mcdesk.gui.state.rows import VariableRow, bare_name

_TIP = (
    "What each variable ranges over. An interval gives an ordinary integral; "
    "a distribution p gives the expectation of f."
)
_FIRST = "interval(0, 1)"


class _Row(QWidget):
    def __init__(self, section: "TargetSection", index: int) -> None:
        super().__init__()
        self.name = NameField(
            "Variable name", "The variable's name. Write z[12] for a vector of 12."
        )
        self.remove = tool_button("close", "Remove the variable", "Remove this variable.")
        self.editor = DistributionEditor(
            "Target",
            section.names,
            lambda: bare_name(self.name.text()),
            first=[kinds.INTERVAL, kinds.SAMPLES],
            before=[self.name],
            after=[self.remove],
        )
        self.note, self.reason = label(kind="note", wrap=True), Reason()
        self.note.hide()
        self.setLayout(column(self.editor, self.note, self.reason))
        self.name.textEdited.connect(lambda key: section.change(index, self.name, key=key))
        self.editor.edited.connect(lambda field: section.retarget(index, field, self.editor.text))
        self.remove.clicked.connect(lambda: section.remove(index))


class TargetSection(ListSection):
    field = "variables"

    def __init__(self, document: Document) -> None:
        self.add = tool_button(
            "plus", "Add a variable", "Integrate over one more variable.", "Variable"
        )
        super().__init__(document, "&Target p, or limits", _TIP, self.add)
        self.add.clicked.connect(self._add)
        self.rows: list[_Row] = []
        self._reason, self._list = Reason(), column(spacing=9)
        self.body.addLayout(self._list)
        self.body.addWidget(self._reason)

    def _add(self) -> None:
        row = VariableRow(unused_name("xyzwuv", self.names()), self._like_the_last())
        self.document.edit(replace(self.draft, variables=(*self.draft.variables, row)))
        self.rows[-1].name.setFocus()
        self.rows[-1].name.selectAll()

    def _like_the_last(self) -> str:
        """A second die or load is most likely of the first one's kind."""
        if not self.draft.variables:
            return _FIRST
        last = self.draft.variables[-1]
        kind, entries = kinds.decompose(last.target)
        words = {word for entry in entries for word in re.findall(r"\w+", entry.text)}
        is_bound = words & {bare_name(each.key) for each in self.draft.variables}
        is_scalar = bare_name(last.key) == last.key.strip()
        return last.target if kind.key in FAMILIES and is_scalar and not is_bound else _FIRST

    def retarget(self, index: int, typing_in: object, text: str) -> None:
        """Choosing rows of data starts with the latest column."""
        if typing_in is None and text == "samples()" and self.draft.data:
            text = f"samples({self.draft.data[-1].key})"
        self.change(index, typing_in, target=text)

    def show_draft(self) -> None:
        variables = self.draft.variables
        fit_rows(self.rows, len(variables), self._list, lambda index: _Row(self, index))
        for row, variable in zip(self.rows, variables, strict=True):
            row.name.show_text(variable.key)
            row.editor.show_text(variable.target or " ")
            row.remove.setEnabled(len(variables) > 1)
        self.heading.setBuddy(self.rows[0].editor.picker if self.rows else self.add)

    def show_notes(self, notes: Mapping[str, str]) -> None:
        for row in self.rows:
            row.note.setText(notes.get(bare_name(row.name.text()), ""))
            row.note.setVisible(bool(row.note.text()))

    def show_error(self, error: ProblemError) -> Reason | None:
        for row in reversed(self.rows):
            if error.field == f"target.{row.name.text().strip()}":
                (row.name if isinstance(error, BadNameError) else row.editor).mark(error.span)
                return row.reason.tell(error.reason)
        return self._reason.tell(error.reason) if error.field == "target" else None
