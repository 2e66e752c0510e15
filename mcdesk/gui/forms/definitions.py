"""The section of the form for named numbers, lists, formulas and functions."""

from collections.abc import Sequence
from functools import partial

from mcdesk.errors import BadNameError, ProblemError, brief
from mcdesk.formula import limits
from mcdesk.gui.forms.section import ListSection, RowEditor
from mcdesk.gui.kit.fields import ErrorLabel, NameField
from mcdesk.gui.kit.formula_edit import FormulaEdit
from mcdesk.gui.kit.layout import column, fit_rows, row
from mcdesk.gui.kit.widgets import label, set_message, tool_button
from mcdesk.gui.sliders.numbers import MOST_SLIDERS, range_of, sliders_of
from mcdesk.gui.state.document import Document
from mcdesk.gui.state.pasting import (
    fitted,
)
from mcdesk.gui.state.rows import DefinitionRow

_DEFINITION_TIP = (
    "A name for a number, a list such as [1, 2, 3], or a formula. Any other field may use it. "
    "A name with arguments, such as V(r), makes a function."
)
_SLIDER_TIP = (
    "Add a slider for this number, or remove the slider. It needs a plain number, such as 0.33 and "
    f"not 1/3. There can be {MOST_SLIDERS} sliders."
)
_MOST_ROWS = 100  # thousands of fields would take minutes to lay out
_LONGEST_SHOWN = 200_000  # characters; a field takes a second to lay out each million


class _DefinitionEditor(RowEditor):
    """The row for one definition: its name, formula and slider button."""

    def __init__(self, section: "DefinitionsSection", index: int) -> None:
        self.name = NameField("Definition name", _DEFINITION_TIP)
        self.formula = FormulaEdit("Definition", _DEFINITION_TIP, section)
        super().__init__(section, index, "definition", key=self.name, text=self.formula)
        self.slider = tool_button("tune-variant", "Slider", _SLIDER_TIP)
        self.slider.setCheckable(True)
        self.slider.clicked.connect(lambda on: section.give_slider(index, on))
        self.name.declared.connect(partial(section.declare, index))
        line = row(self.name, label("=", "muted"), self.formula, self.slider, self.remove)
        self.setLayout(column(line, self.reason))


class DefinitionsSection(ListSection):
    """The section that lists the named numbers, lists and formulas."""

    field = "definitions"

    def __init__(self, document: Document) -> None:
        self.add = tool_button("plus", "Add a definition", _DEFINITION_TIP, "Definition")
        super().__init__(document, "Definitions", _DEFINITION_TIP, self.add)
        self.add.clicked.connect(self.start)
        self.rows: list[_DefinitionEditor] = []
        self._others = label(kind="muted", wrap=True)
        self.body.addWidget(self._others)

    def start(self) -> None:
        self.append(DefinitionRow(self.unused_name("abcdk"), "1"))
        self.rows[-1].name.setFocus()
        self.rows[-1].name.selectAll()

    def declare(self, index: int, key: str, text: str) -> None:
        """Set a definition from "V(r) = r^2", which is in its name's field."""
        insertion = fitted(text, ("", ""), self.draft, DefinitionRow(key, text).arguments)
        self.change(index, self.rows[index].name, key=key, text=insertion.text)
        self.follow_up(insertion)

    def _index_of(self, field: FormulaEdit) -> int:
        return [line.formula for line in self.rows].index(field)

    def arguments_in(self, field: FormulaEdit) -> Sequence[str]:
        return self.draft.definitions[self._index_of(field)].arguments

    def paste(self, field: FormulaEdit, text: str) -> None:
        """Insert a text. A list may be longer than a formula, and than the field could show."""
        if len(text) > limits.LENGTH.most:
            before, after = field.surroundings
            self.change(self._index_of(field), None, text=before + text.strip() + after)
        else:
            super().paste(field, text)

    def give_slider(self, index: int, on: bool) -> None:
        ends = range_of(self.draft, self.draft.definitions[index])
        self.change(index, None, slider=ends if on else None)

    def show_draft(self) -> None:
        definitions, total = self.draft.definitions[:_MOST_ROWS], len(self.draft.definitions)
        note = f"The first {_MOST_ROWS} of {total:,}. Edit the others in the file."
        set_message(self._others, note if total > _MOST_ROWS else "")
        self.add.setEnabled(total < _MOST_ROWS)
        fit_rows(self.rows, len(definitions), self.body, partial(_DefinitionEditor, self))
        has_room = len(sliders_of(self.draft)) < MOST_SLIDERS
        for line, definition in zip(self.rows, definitions, strict=True):
            line.name.show_text(definition.key)
            line.slider.setChecked(definition.slider is not None)
            line.slider.setVisible(not definition.arguments)
            may_get_one = has_room and definition.number is not None
            line.slider.setEnabled(bool(definition.slider) or may_get_one)
            text = definition.text
            is_cut = len(text) > _LONGEST_SHOWN and text != line.formula.text()
            line.formula.setReadOnly(is_cut)
            line.formula.show_text(brief(text) if is_cut else text)

    def show_error(self, error: ProblemError) -> ErrorLabel | None:
        for line in reversed(self.rows):
            if error.field == f"define.{line.name.text().strip()}":
                wrong = line.name if isinstance(error, BadNameError) else line.formula
                return line.reason.show_error(error, wrong)
        return None
