"""The base classes for the titled parts of the form, and for their rows."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import ClassVar

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from mcdesk.errors import ProblemError, brief
from mcdesk.formula import limits
from mcdesk.gui.kit import theme
from mcdesk.gui.kit.fields import ErrorLabel, Field
from mcdesk.gui.kit.formula_edit import FormulaEdit
from mcdesk.gui.kit.layout import column, row
from mcdesk.gui.kit.widgets import OfferButton, label, set_message, tool_button
from mcdesk.gui.sliders.numbers import with_slider
from mcdesk.gui.state.document import Document
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.state.input_columns import looks_like_inputs
from mcdesk.gui.state.inputs import new_target, renamed, undeclared, unused_name, with_variables
from mcdesk.gui.state.observations import new_parameters
from mcdesk.gui.state.pasting import Insertion, fitted, with_blank_definitions
from mcdesk.gui.state.rows import DefinitionRow, VariableRow, bare_name


class Section(QWidget):
    """A titled part of the form. It shows its part of the draft, and edits the document."""

    rearranged = Signal()  # it must be shown again, although the draft has not changed
    wants_seen = Signal(QWidget)  # the form should scroll to this part
    variables_added = Signal(int)  # from this index on
    rows_pasted = Signal(str)  # a spreadsheet's rows of inputs, in one of its fields

    def __init__(self, document: Document, title: str, tip: str, *tools: QWidget) -> None:
        super().__init__()
        self.document = document
        self.heading = label(title, "heading", tip)  # Alt and its &letter focus its buddy
        theme.reserve_height(self.heading, 22)  # as high as a tool button, for even spacing
        self.top = row(self.heading, None, *tools)
        self.body = column(self.top)
        self.remark = label(kind="note", wrap=True)  # on the last edit, until the next
        self.remark.hide()
        self.setLayout(column(self.body, self.remark))
        document.changed.connect(self.remark.hide)

    @property
    def draft(self) -> Draft:
        return self.document.draft

    def names(self) -> Sequence[str]:
        return self.draft.names

    def unused_name(self, letters: str) -> str:
        """Return the first of these letters that names nothing; or else the first, numbered."""
        taken = self.names()
        numbered = (f"{letters[0]}{number}" for number in range(1, len(taken) + 2))
        return next(name for name in (*letters, *numbered) if name not in taken)

    def completions(self, field: FormulaEdit) -> Sequence[str]:
        functions = self.draft.functions
        return [*self.arguments_in(field), *(functions.get(name, name) for name in self.names())]

    def arguments_in(self, field: FormulaEdit) -> Sequence[str]:
        """Return the names that only this field knows."""
        return ()

    def end_typing(self) -> None:
        self.document.end_typing()

    def follow_name(self, old: str, new: str) -> None:
        """Put a changed name into the formulas that used the old one."""
        self.document.amend(renamed(self.draft, bare_name(old), bare_name(new)))

    def takes_rows(self, text: str) -> bool:
        """Hand on a pasted text if it is rows of inputs, and return whether it is."""
        if are_rows := looks_like_inputs(text):
            self.rows_pasted.emit(text)
        return are_rows

    def paste(self, field: FormulaEdit, text: str) -> None:
        """Insert a text in mcdesk's own spelling, unless it is too long for a formula."""
        if self.takes_rows(text):
            return
        try:
            limits.LENGTH.check(len(text))
        except ProblemError as error:
            set_message(self.remark, f"Nothing was pasted: {error.reason}.")
            return
        insertion = fitted(text, field.surroundings, self.draft, self.arguments_in(field))
        field.insert(insertion.text)
        self.follow_up(insertion)

    def follow_up(self, insertion: Insertion) -> None:
        """Add the definitions that an inserted text needs, and say how it was read."""
        self.document.amend(with_blank_definitions(self.draft, insertion.must_declare))
        set_message(self.remark, insertion.remark)

    def slide_number(self, field: FormulaEdit, name: str) -> None:
        """Turn the field's number into a definition with a slider, as one step of Undo."""
        new = DefinitionRow(unused_name(name, self.names()), field.text())
        self.document.end_typing()
        self.document.change(field, definitions=(*self.draft.definitions, new))
        field.replace_text(new.key)
        self.document.edit(with_slider(self.draft, new), field)
        self.document.end_typing()

    @property
    def is_needed(self) -> bool:
        """Whether the section is shown. The Add menu starts one that is not."""
        return True

    def start(self) -> None:
        """Add the section's first row, or one more, and give it the focus."""
        raise NotImplementedError

    def show_draft(self) -> None:
        raise NotImplementedError

    def show_error(self, error: ProblemError) -> ErrorLabel | None:
        """Mark the error and return the label that shows it, or None if its field is not here."""
        raise NotImplementedError


class ListSection(Section):
    """A section with one row for each item of the draft's tuple named `field`."""

    field: ClassVar[str]

    @property
    def is_needed(self) -> bool:
        return bool(getattr(self.draft, self.field))

    def append(self, item: object) -> None:
        self._set([*getattr(self.draft, self.field), item])

    def change(self, index: int, typing_in: object, **changes: object) -> None:
        rows = list(getattr(self.draft, self.field))
        rows[index] = replace(rows[index], **changes)
        self._set(rows, typing_in)

    def remove(self, index: int) -> None:
        rows = getattr(self.draft, self.field)
        self._set(rows[:index] + rows[index + 1 :])

    def _set(self, rows: Sequence[object], typing_in: object = None) -> None:
        self.document.change(typing_in, **{self.field: tuple(rows)})


class RowEditor(QWidget):
    """One row of a ListSection, with a Remove button and a label for its error."""

    def __init__(self, section: ListSection, index: int, noun: str, **fields: Field) -> None:
        """Create the row. Each of `fields` edits the item's attribute of the same name."""
        super().__init__()
        self.reason = ErrorLabel()
        self.remove = tool_button("close", f"Remove the {noun}", f"Remove this {noun}.")
        self.remove.clicked.connect(lambda: section.remove(index))
        for key, field in fields.items():
            field.textEdited.connect(partial(_typed, section, index, key, field))


class InputOffer(OfferButton):
    """The button that declares a formula's unknown names as variables."""

    def __init__(self, section: Section) -> None:
        super().__init__(
            "plus", "Add each unknown name as a variable, and then set its distribution."
        )
        self._section, self._names = section, list[str]()
        self.clicked.connect(self._add)

    def consider(self, formula: str) -> None:
        """Show the offer if the formula has unknown names."""
        draft = self._section.draft
        self._names = undeclared(formula, draft)
        one, many = ("an input", "inputs") if draft.outputs else ("a variable", "variables")
        one, many = ("a parameter", "parameters") if draft.observations else (one, many)
        text = f"Add {listed(self._names, 'unknown names')} as {many if self._names[1:] else one}"
        self.show_offer(text if self._names else "")

    def _add(self) -> None:
        draft = self._section.draft
        self.hide()
        names = [name for name in self._names if name not in draft.names]
        self._section.document.edit(with_variables(draft, names, new_target(draft)))
        if names:
            self._section.variables_added.emit(len(draft.variables))


class ParameterOffer(OfferButton):
    """The button that declares the unknown names in a model's lines as its parameters."""

    def __init__(self, section: Section) -> None:
        super().__init__("plus", "Add each unknown name, with a prior that you can then change.")
        self._section, self._offered = section, list[VariableRow]()
        self.clicked.connect(self._add)

    def consider(self, lines: Sequence[str], data: Mapping[str, bytes]) -> None:
        """Show the offer if the lines have unknown names. `data` give the lengths of vectors."""
        self._offered = new_parameters(self._section.draft, data, lines) if lines else []
        self.show_offer(offer_of_parameters([row.key for row in self._offered]))

    def _add(self) -> None:
        draft = self._section.draft
        self.hide()
        added = [row for row in self._offered if bare_name(row.key) not in draft.names]
        self._section.document.change(variables=(*draft.variables, *added))
        if added:
            self._section.variables_added.emit(len(draft.variables))


def offer_of_parameters(names: Sequence[str]) -> str:
    """Return the text of a button that declares these names; nothing if there are none."""
    noun = "parameters" if names[1:] else "a parameter"
    return f"Add {listed(names, 'unknown names')} as {noun}" if names else ""


def listed(names: Sequence[str], noun: str) -> str:
    """Return "a, b and c"; or "the 8 inputs", if that is too long for a button."""
    text = " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
    return brief(text) if len(text) < 30 or len(names) == 1 else f"the {len(names):,} {noun}"


def _typed(section: ListSection, index: int, key: str, field: Field, text: str) -> None:
    section.change(index, field, **{key: text})
