"""The Target section: the variables, as a table with one compact row each."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QWidget

from mcdesk.errors import BadNameError, ProblemError, brief
from mcdesk.gui.forms import kinds
from mcdesk.gui.forms.distribution_editor import DistributionEditor
from mcdesk.gui.forms.section import ListSection, offer_of_parameters
from mcdesk.gui.kit.fields import NAME_WIDTH, ErrorLabel, NameField
from mcdesk.gui.kit.formula_edit import FormulaEdit
from mcdesk.gui.kit.layout import add_items, column, container, fit_rows, row
from mcdesk.gui.kit.thumbnail import Thumbnail
from mcdesk.gui.kit.widgets import OfferButton, explain, label, set_message, tool_button, tooltip
from mcdesk.gui.state.document import Document
from mcdesk.gui.state.inputs import in_order_of_use, new_target, used_names, without_variable
from mcdesk.gui.state.observations import new_hyperparameters
from mcdesk.gui.state.pasting import distribution_in, is_arithmetic, is_joined
from mcdesk.gui.state.rows import VariableRow, bare_name
from mcdesk.gui.state.summaries import Summary

MOST_ALWAYS_OPEN = 2  # with more variables, each has one line, and only one is open
PAGE = 50  # rows; thousands of fields would take minutes to lay out
_WIDEST_NAME, _WIDEST_PARAMETER = 14, 18  # letters
_TARGET_TIP = (
    "The values that each variable takes. An interval gives an ordinary integral; a distribution p "
    "gives the expectation of f."
)
_INPUTS_TIP = "The uncertain inputs, each with its distribution. Together they are the target p."
_PRIOR_TIP = (
    "The unknown parameters, each with its distribution before the data are seen. If no "
    "observation depends on a parameter, its result is a prediction."
)
_NAME_TIP = "The variable's name. Write z[12] for a vector of 12."
_TEXT_TIP = (
    "The distribution, such as pert(4, 5, 8). The picture beside it opens a menu and fields."
)
_PASTE_TIP = "Add inputs from rows that you have copied in a spreadsheet."
_MIXED = (
    "An interval gives an integral, not an average, so the result grows with its length. For a "
    "random input between two limits, choose uniform."
)
_BY_LIMITS = re.compile(
    r"(pert|triangular|uniform)\(low=([^=,]+), (?:mode=([^=,]+), )?high=([^=,]+)\)"
)
_NO_INPUTS = "Add each uncertain input, paste rows from a spreadsheet, or name them in a formula."
_NO_PARAMETERS = "Add each unknown parameter, or name them in an observation."
# The heading, its tooltip, and what one row is called.
_AS_TARGET = "&Target p, or limits", _TARGET_TIP, "Variable"
_AS_INPUTS = "Inpu&ts", _INPUTS_TIP, "Input"
_AS_PRIOR = "&Prior", _PRIOR_TIP, "Parameter"


class _Line(QWidget):
    """What both forms of a variable's row have: its name, a thumbnail and a Remove button."""

    editor: DistributionEditor | FormulaEdit

    def __init__(self, owner: "_VariableRow") -> None:
        super().__init__()
        section = owner.section
        self.name = NameField("Variable name", _NAME_TIP)
        self.name.takes_paste = section.takes_rows
        self.name.textEdited.connect(lambda text: section.change(owner.index, self.name, key=text))
        self.name.declared.connect(lambda key, text: section.declare(owner, key, text))
        self.name.renamed.connect(section.follow_name)
        self.thumbnail = Thumbnail()
        self.remove = tool_button("close", "Remove the variable", "Remove this variable.")
        self.remove.clicked.connect(lambda: section.remove(owner.index))

    def show_variable(self, variable: VariableRow) -> None:
        raise NotImplementedError

    def show_summary(self, summary: Summary) -> None:
        self.thumbnail.show_shape(summary.heights, summary.is_discrete)


class _CompactLine(_Line):
    """A variable on one line, with its distribution as text."""

    editor: FormulaEdit

    def __init__(self, owner: "_VariableRow") -> None:
        super().__init__(owner)
        self.editor = field = FormulaEdit("Distribution", _TEXT_TIP, owner.section)
        field.textEdited.connect(lambda text: owner.section.retarget(owner.index, field, text))
        self.thumbnail.clicked.connect(lambda: owner.section.toggle(owner))
        for cell in (self.name, field):
            cell.setProperty("cell", True)
        self.remove.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # the open row has one for the keyboard
        self.setLayout(row(self.name, field, self.thumbnail, self.remove, spacing=0))

    def show_variable(self, variable: VariableRow) -> None:
        self.name.show_text(variable.key)
        self.editor.setAccessibleName(f"Distribution of {brief(variable.key)}")
        self.editor.setToolTip(tooltip(f"{brief(variable.key)} ~ {brief(variable.target)}"))
        if variable.target != self.editor.text():
            self.editor.show_text(_short(variable.target))

    def show_summary(self, summary: Summary) -> None:
        super().show_summary(summary)
        tip = "\n".join(filter(None, [summary.words, "Choose its family and parameters."]))
        explain(self.thumbnail, f"Open {brief(self.name.text())}", tip)


def _short(text: str) -> str:
    """Return pert(4, 5, 8) for pert(low=4, mode=5, high=8), as that order needs no names."""
    match = _BY_LIMITS.fullmatch(text)
    return f"{match[1]}({', '.join(filter(None, match.groups()[1:]))})" if match else text


class _OpenLine(_Line):
    """A variable with a menu of families, a field for each parameter, and its summary."""

    editor: DistributionEditor

    def __init__(self, owner: "_VariableRow") -> None:
        super().__init__(owner)
        self._section = section = owner.section
        explain(self.thumbnail, "Density", "The shape of its distribution.").setEnabled(False)
        self.fold = tool_button("chevron-up", "Close the row", "Show this variable on one line.")
        self.fold.clicked.connect(lambda: section.toggle(owner))
        is_prior = bool(section.draft.observations)
        self.editor = editor = DistributionEditor(
            "Target",
            section,
            lambda: bare_name(self.name.text()),
            first=[*kinds.FLATS, kinds.INTERVAL] if is_prior else [kinds.INTERVAL, kinds.SAMPLES],
            before=[self.name],
            after=[self.fold, self.remove],
            has_sliders=is_prior,
        )
        editor.slider_wanted.connect(
            lambda field, name: section.slide_number(field, f"{bare_name(self.name.text())}_{name}")
        )
        editor.edited.connect(lambda field: section.retarget(owner.index, field, editor.text()))
        self.words = label(kind="muted", wrap=True)
        self._summary = container(row(self.thumbnail, self.words, spacing=8, stretch=self.words))
        self.setLayout(column(editor, self._summary, spacing=3, margins=(0, 3, 0, 4)))

    def show_variable(self, variable: VariableRow) -> None:
        self.name.show_text(variable.key)
        self.editor.show_text(variable.target or " ")
        self.fold.setVisible(len(self._section.draft.variables) > MOST_ALWAYS_OPEN)
        self._summary.setVisible(not variable.is_interval)

    def show_summary(self, summary: Summary) -> None:
        super().show_summary(summary)
        self.words.setText(summary.words)


class _VariableRow(QWidget):
    """The row for one variable. It is compact or open, and builds each form when first shown."""

    def __init__(self, section: "TargetSection", _place: int) -> None:
        super().__init__()
        self.section, self.index = section, 0
        self._lines: dict[bool, _Line] = {}
        self.is_open = False
        self.mixed, self.note = label(_MIXED, "note", wrap=True), label(kind="note", wrap=True)
        self.note.hide()
        self.reason = ErrorLabel()
        self._layout = column(self.mixed, self.note, self.reason, spacing=2)
        self.setLayout(self._layout)

    @property
    def line(self) -> _Line:
        return self._lines[self.is_open]

    @property
    def name(self) -> NameField:
        return self.line.name

    @property
    def editor(self) -> DistributionEditor | FormulaEdit:
        return self.line.editor

    @property
    def remove(self) -> QWidget:
        return self.line.remove

    @property
    def entrance(self) -> QWidget:
        """The widget with which to begin choosing the distribution."""
        return self.editor.picker if isinstance(self.editor, DistributionEditor) else self.editor

    def set_open(self, is_open: bool) -> None:
        if is_open not in self._lines:
            self._lines[is_open] = _OpenLine(self) if is_open else _CompactLine(self)
            self._layout.insertWidget(0, self._lines[is_open])
            self._lines[is_open].lower()  # Tab follows the order of the children
        self.is_open = is_open
        for key, line in self._lines.items():
            line.setVisible(key == is_open)


class TargetSection(ListSection):
    """The section that lists the variables, each with its distribution or limits."""

    field = "variables"

    def __init__(self, document: Document) -> None:
        self.paste_rows = tool_button("content-paste", "Paste inputs", _PASTE_TIP, "Paste")
        self.add = tool_button("plus", "Add a variable", "Add one more variable.", "Variable")
        super().__init__(document, "", _TARGET_TIP, self.paste_rows, self.add)
        self.add.clicked.connect(self.start)
        self.paste_rows.clicked.connect(lambda: self.open_paste_dialog())
        self.rows: list[_VariableRow] = []
        self._page, self._open = 0, -1  # the index of the variable whose row is open
        self._summaries: Mapping[str, Summary] = {}
        self._notes: Mapping[str, str] = {}
        self._placeholder: VariableRow | None = None  # as it was added, before any edit
        self._reason, self._list = ErrorLabel(), column(spacing=0)
        self._hint = label(kind="note", wrap=True)
        self._is_prior = False
        self._places = label(kind="muted")
        self.earlier = tool_button("chevron-left", "Earlier variables", "Show the previous page.")
        self.later = tool_button("chevron-right", "Later variables", "Show the next page.")
        self.earlier.clicked.connect(lambda: self._turn_to(self._page - 1))
        self.later.clicked.connect(lambda: self._turn_to(self._page + 1))
        self._pager = container(row(None, self.earlier, self._places, self.later, None))
        self.offer = OfferButton("plus", "Declare each name before the variables that use it.")
        self.offer.clicked.connect(self._declare_first)
        add_items(self.body, self._pager, self._list, self._hint, self._reason, self.offer)
        document.replaced.connect(self._forget)

    @property
    def is_needed(self) -> bool:
        return bool(self.draft.variables or not self.draft.states)

    def _forget(self) -> None:
        self._page, self._open, self._summaries, self._notes = 0, -1, {}, {}
        self._placeholder = None

    def _turn_to(self, page: int) -> None:
        self._page = page
        self.rearranged.emit()

    def start(self) -> None:
        self._open = len(self.draft.variables)
        self._page = self._open // PAGE
        letters = "abcd" if self.draft.is_model else "xyzwuv"
        self._placeholder = VariableRow(self.unused_name(letters), new_target(self.draft))
        self.append(self._placeholder)
        self.rows[-1].name.setFocus()
        self.rows[-1].name.selectAll()
        self.wants_seen.emit(self.rows[-1])

    def offer_to_declare(self, error: ProblemError | None) -> None:
        """Offer to mend variables that use an unknown name, or one that comes later."""
        draft, text = self.draft, ""
        if error and error.field.startswith("target."):
            text = offer_of_parameters([row.key for row in new_hyperparameters(draft)])
            if not text and in_order_of_use(draft) != draft.variables:
                text = "Put the variables in order"
        self.offer.show_offer(text)

    def _declare_first(self) -> None:
        added = new_hyperparameters(self.draft)
        ordered = in_order_of_use(replace(self.draft, variables=(*self.draft.variables, *added)))
        self.offer.hide()
        self._open = -1
        self.document.change(variables=ordered)
        if added:
            self.open_row(ordered.index(added[0]))

    def open_row(self, index: int) -> None:
        """Show a variable's menu and fields, and give them the focus."""
        self._open = index
        self._turn_to(index // PAGE)
        self.rows[index % PAGE].entrance.setFocus()
        self.wants_seen.emit(self.rows[index % PAGE])

    def toggle(self, line: _VariableRow) -> None:
        if line.is_open:
            self.close_rows()
            line.line.thumbnail.setFocus()
        else:
            self.open_row(line.index)

    def remove(self, index: int) -> None:
        self._open = -1 if index == self._open else self._open - (index < self._open)
        before = self.draft
        self.document.edit(without_variable(before, index))
        changed = {"the sum": before.outputs != self.draft.outputs}
        changed["the correlations"] = before.correlations != self.draft.correlations
        if parts := " and ".join(part for part, is_changed in changed.items() if is_changed):
            name = brief(before.variables[index].key)
            set_message(self.remark, f"{name} has also been removed from {parts}.")

    def declare(self, line: _VariableRow, key: str, text: str) -> None:
        """Set a variable from "x ~ N(0, 1)", which is in its name's field."""
        if target := distribution_in(text, bare_name(key), self.draft):
            self.change(line.index, line.name, key=key, target=target)

    def retarget(self, index: int, typing_in: object, text: str) -> None:
        """Set a variable's target. "Rows of data" starts with the latest column."""
        if typing_in is None and text == "samples()" and self.draft.data:
            text = f"samples({self.draft.data[-1].key})"
        self.change(index, typing_in, target=text)

    def paste(self, field: FormulaEdit, text: str) -> None:
        """Insert a text. A whole distribution replaces the text of a compact row."""
        line = next((each for each in self.rows if each.editor is field), None)
        own = line and distribution_in(text.strip(), bare_name(line.name.text()), self.draft)
        if own and not (is_joined(field.surroundings) or is_arithmetic(text, self.draft)):
            field.replace_text(own)
            if own.replace(" ", "") != "".join(text.split()):
                set_message(self.remark, f"Read {brief(text.strip())} as {brief(own)}.")
        else:
            super().paste(field, text)

    def open_paste_dialog(self, text: str | None = None) -> None:
        """Offer rows, by default the clipboard's, in place of any variable that was just added."""
        from mcdesk.gui.forms.paste_dialog import PasteDialog  # only now, to start sooner

        draft, added = self.draft, self._placeholder
        if added and draft.variables[-1:] == (added,) and added.key not in used_names(draft):
            draft = without_variable(draft, len(draft.variables) - 1)
        text = QApplication.clipboard().text() if text is None else text
        dialog = PasteDialog(self.window(), self.document, draft, text)
        dialog.accepted.connect(self.close_rows)
        dialog.open()

    def close_rows(self) -> None:
        self._open = -1
        self.rearranged.emit()

    def show_draft(self) -> None:
        draft, total = self.draft, len(self.draft.variables)
        is_table = total > MOST_ALWAYS_OPEN
        if self._is_prior != bool(draft.observations):  # a prior's row has other choices
            self._is_prior = not self._is_prior
            fit_rows(self.rows, 0, self._list, partial(_VariableRow, self))
        self._show_heading(is_table)
        self._page = min(self._page, max(total - 1, 0) // PAGE)
        first = self._page * PAGE
        shown = draft.variables[first : first + PAGE]
        fit_rows(self.rows, len(shown), self._list, partial(_VariableRow, self))
        intervals = [each for each in draft.variables if each.is_interval]
        is_random = draft.has_distribution or draft.states or (draft.outputs and not draft.weights)
        noted = intervals[-1] if intervals and is_random and not self._is_prior else None
        width = self._name_width(shown) if is_table else 0
        for index, (line, variable) in enumerate(zip(self.rows, shown, strict=True), start=first):
            line.index = index
            line.set_open(not is_table or index == self._open)
            line.line.show_variable(variable)
            line.name.set_column_width(width)
            line.mixed.setVisible(variable is noted)
            line.remove.setVisible(total > 1 or bool(draft.outputs) or draft.is_model)
        self._show_findings()
        hint = _NO_PARAMETERS if self._is_prior else _NO_INPUTS * bool(draft.outputs)
        set_message(self._hint, "" if total else hint)
        self._pager.setVisible(total > PAGE)
        self._places.setText(f"{first + 1:,} to {first + len(shown):,} of {total:,}")
        self.earlier.setEnabled(first > 0)
        self.later.setEnabled(first + PAGE < total)
        self.heading.setBuddy(self.rows[0].entrance if self.rows else self.add)

    def _show_heading(self, is_table: bool) -> None:
        has_inputs = (
            bool(self.draft.outputs or self.draft.states) and not self.draft.integrand.strip()
        )
        title, tip, noun = _AS_PRIOR if self._is_prior else _AS_INPUTS if has_inputs else _AS_TARGET
        self.heading.setText(title)
        self.heading.setToolTip(tooltip(tip))
        self.add.setText(noun)
        self.paste_rows.setVisible((has_inputs or is_table) and not self._is_prior)

    def _name_width(self, shown: tuple[VariableRow, ...]) -> int:
        advance = self.fontMetrics().horizontalAdvance
        needed = max((advance(variable.key[:40]) for variable in shown), default=0) + 16
        letters = _WIDEST_PARAMETER if self._is_prior else _WIDEST_NAME
        return min(max(needed, NAME_WIDTH), advance("n" * letters))

    def show_findings(
        self, summaries: Mapping[str, Summary] | None, notes: Mapping[str, str]
    ) -> None:
        """Show the summaries, unless they are not ready, and the notes. Both are by name."""
        self._summaries = self._summaries if summaries is None else summaries
        self._notes = notes
        self._show_findings()

    def _show_findings(self) -> None:
        for line in self.rows:
            name = bare_name(line.name.text())
            line.line.show_summary(self._summaries.get(name, Summary("")))
            set_message(line.note, self._notes.get(name, ""))

    def show_error(self, error: ProblemError) -> ErrorLabel | None:
        if error.field == "target" and self.is_needed:
            is_said = self._hint.isVisibleTo(self)  # that there is no input yet
            return self._reason if is_said else self._reason.show_message(error.reason)
        variables = self.draft.variables
        places = {f"target.{each.key.strip()}": index for index, each in enumerate(variables)}
        if (index := places.get(error.field)) is None:
            return None
        if index // PAGE != self._page:
            place = f"{brief(variables[index].key)}, in row {index + 1:,}"
            return self._reason.show_message(f"{place}: {error.reason}")
        line = self.rows[index % PAGE]
        if isinstance(error, BadNameError):
            return line.reason.show_error(error, line.name)
        if isinstance(line.editor, FormulaEdit):  # the error's span is in the text as it is stored
            line.editor.show_text(variables[index].target)
        return line.reason.show_error(error, line.editor)
