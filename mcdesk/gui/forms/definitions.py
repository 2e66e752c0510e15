"""Named numbers, lists and formulas."""

from dataclasses import replace

from PySide6.QtWidgets import QWidget

from mcdesk.errors import BadNameError, ProblemError, brief
from mcdesk.gui.forms.formula_edit import FormulaEdit
from mcdesk.gui.forms.section import ListSection, NameField, Reason, fit_rows, unused_name
from mcdesk.gui.kit.widgets import column, label, row, tool_button
from mcdesk.gui.sliders.numbers import MOST_SLIDERS, ends_of, sliders_of
from mcdesk.gui.state.document import Document
from mcdesk.gui.state.rows import DefinitionRow

_TIP = "A name for a number, a list such as [1, 2, 3], or a formula. Any other field may use it."
_SLIDER_TIP = (
    "Give this number a slider, or take it away. It needs a plain number, such as 0.33 and not "
    f"1/3. There can be {MOST_SLIDERS} sliders."
)
_MOST_ROWS = 100  # thousands of fields would take minutes to lay out
_LONGEST_SHOWN = 200_000  # characters; a field takes a second to lay out each million


class _Row(QWidget):
    def __init__(self, section: "DefinitionsSection", index: int) -> None:
        super().__init__()
        self.name = NameField("Definition name", _TIP)
        self.formula = FormulaEdit("Definition", _TIP, section.names)
        self.slider = tool_button("tune-variant", "Slider", _SLIDER_TIP)
        self.slider.setCheckable(True)
        self.remove = tool_button("close", "Remove the definition", "Remove this definition.")
        self.reason = Reason()
        self.setLayout(
            column(
                row(self.name, label("=", "muted"), self.formula, self.slider, self.remove),
                self.reason,
            )
        )
        self.name.textEdited.connect(lambda key: section.change(index, self.name, key=key))
        self.formula.textEdited.connect(lambda text: section.change(index, self.formula, text=text))
        self.slider.clicked.connect(lambda on: section.give_slider(index, on))
        self.remove.clicked.connect(lambda: section.remove(index))


class DefinitionsSection(ListSection):
    field = "definitions"

    def __init__(self, document: Document) -> None:
        self.add = tool_button("plus", "Add a definition", _TIP, "Definition")
        super().__init__(document, "Definitions", _TIP, self.add)
        self.add.clicked.connect(self._add)
        self.rows: list[_Row] = []
        self._others = label("", "muted")
        self._others.setWordWrap(True)
        self._others.hide()
        self.body.addWidget(self._others)

    def _add(self) -> None:
        new = DefinitionRow(unused_name("abcdk", self.names()), "1")
        self.document.edit(replace(self.draft, definitions=(*self.draft.definitions, new)))
        self.rows[-1].name.setFocus()
        self.rows[-1].name.selectAll()

    def give_slider(self, index: int, on: bool) -> None:
        ends = ends_of(self.draft, self.draft.definitions[index])
        self.change(index, None, slider=ends if on else None)

    def show_draft(self) -> None:
        definitions, total = self.draft.definitions[:_MOST_ROWS], len(self.draft.definitions)
        self._others.setText(f"The first {_MOST_ROWS} of {total:,}. Edit the others in the file.")
        self._others.setVisible(total > _MOST_ROWS)
        self.add.setEnabled(total < _MOST_ROWS)
        fit_rows(self.rows, len(definitions), self.body, lambda index: _Row(self, index))
        has_room = len(sliders_of(self.draft)) < MOST_SLIDERS
        for line, definition in zip(self.rows, definitions, strict=True):
            line.name.show_text(definition.key)
            line.slider.setChecked(definition.slider is not None)
            line.slider.setEnabled(
                bool(definition.slider or (has_room and definition.number is not None))
            )
            text = definition.text
            is_cut = len(text) > _LONGEST_SHOWN and text != line.formula.text()
            line.formula.setReadOnly(is_cut)
            line.formula.show_text(brief(text) if is_cut else text)

    def show_error(self, error: ProblemError) -> Reason | None:
        for line in reversed(self.rows):
            if error.field == f"define.{line.name.text().strip()}":
                (line.name if isinstance(error, BadNameError) else line.formula).mark(error.span)
                return line.reason.tell(error.reason)
        return None
