"""The whole form: the typeset problem above its sections."""

from collections.abc import Callable, Mapping
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import QApplication, QComboBox, QLineEdit, QMenu, QWidget

from mcdesk.diagnostics.base import Diagnosis
from mcdesk.errors import ProblemError
from mcdesk.gui.forms.correlation import CorrelationSection
from mcdesk.gui.forms.data import DataSection
from mcdesk.gui.forms.definitions import DefinitionsSection
from mcdesk.gui.forms.integral import (
    IntegrandSection,
    WeightSection,
)
from mcdesk.gui.forms.method import ControlsSection, MethodSection, ProposalSection
from mcdesk.gui.forms.observations import ObservationsSection
from mcdesk.gui.forms.outputs import OutputsSection
from mcdesk.gui.forms.section import Section
from mcdesk.gui.forms.states import StatesSection
from mcdesk.gui.forms.stopping import StoppingSection
from mcdesk.gui.forms.target import TargetSection
from mcdesk.gui.forms.typeset import Typeset
from mcdesk.gui.kit.fields import ErrorLabel, Field
from mcdesk.gui.kit.formula_edit import FormulaEdit
from mcdesk.gui.kit.layout import Card, ScrollArea, column, row
from mcdesk.gui.kit.warning_list import WarningList
from mcdesk.gui.kit.widgets import attach_menu, is_enter, set_message, tool_button, tooltip
from mcdesk.gui.state.conversion import (
    describe_conversion,
    has_own_integrand,
    to_integrand,
    to_outputs,
)
from mcdesk.gui.state.document import Document
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.threads.inspector import Inspection

_ADD_TIP = "Add an output, observations, a correlation, a definition, data or another part."
_PARTS = {
    "Output": "A result whose distribution and percentiles you want.",
    "Inputs from a spreadsheet…": "Rows that you have copied, with a name and numbers in each.",
    "Correlation": "Inputs that tend to be high or low together.",
    "Definition": "A name for a number, a list or a formula.",
    "Data…": "Columns of a CSV file or a workbook.",
    "Observations": "Data and the distribution that they came from, for a posterior.",
    "States": "Quantities that change at each time step: a path, or a series to filter and smooth.",
    "Parameter": "An unknown or uncertain number that the states or the observations use.",
    "Regression from a table…": "Start a new problem that explains one column by others.",
    "Percentiles": "The percentiles to report for each parameter.",
    "Weight": "A likelihood as one formula, for a posterior expectation.",
    "Proposal": "A distribution to draw from in place of the prior.",
    "Control": "A control variate: a formula whose mean is known, to reduce the variance.",
    "Integrand": "A formula for which you want only the mean, in addition to the outputs.",
    "Exact value": "The true value, to compare the estimate with.",
}


def _table_of(diagnosis: Diagnosis) -> str:
    return diagnosis.field.partition(".")[0].removeprefix("log_")


class FormPanel(Card):
    """The form. It passes each draft, inspection and error to its sections."""

    entered = Signal()  # Enter was pressed in a field
    regression_wanted = Signal(object)  # from this ImportedTable, or None for one to be chosen

    def __init__(self, document: Document) -> None:
        super().__init__()
        self.setMinimumWidth(340)
        self._document = document
        self._error: ProblemError | None = None
        tip = "A name for the problem, which is saved with it."
        self.title = Field("Title", tip, "Untitled problem")
        self.title.setProperty("kind", "title")
        self.title.textEdited.connect(lambda text: document.change("title", title=text))
        self.typeset = Typeset()
        self.integrand, self.outputs = IntegrandSection(document), OutputsSection(document)
        self.target, self.definitions = TargetSection(document), DefinitionsSection(document)
        self.states, self.observations = StatesSection(document), ObservationsSection(document)
        self.correlation = CorrelationSection(document)
        self.data, self.weight = DataSection(document), WeightSection(document)
        self.proposal, self.method = ProposalSection(document), MethodSection(document)
        self.stopping, self.controls = StoppingSection(document), ControlsSection(document)
        self._sections: tuple[Section, ...] = (
            *(self.integrand, self.outputs, self.states, self.observations, self.target),
            *(self.correlation, self.definitions, self.data, self.weight),
            *(self.proposal, self.method, self.stopping, self.controls),
        )
        self._elsewhere = ErrorLabel()
        self._before_outputs: Draft | None = None
        self._offered_for: Draft | None = None
        self.integrand.switch.clicked.connect(self._switch_to_outputs)
        self.outputs.switch.clicked.connect(self._switch_to_integrand)
        self.data.regression_wanted.connect(self.regression_wanted)
        self.observations.list_added.connect(self._enter_list)
        self.observations.data_wanted.connect(self._import_observed)
        self.add = tool_button("plus", "Add a part", _ADD_TIP, "Add")
        self.add_menu = attach_menu(self.add, self._list_parts)
        self._list, self._is_model = column(*self._sections, spacing=6), False
        parts = self._elsewhere, self._list, None
        self._scroll = ScrollArea(column(*parts, spacing=6, margins=(12, 2, 12, 4)))
        for section in self._sections:
            section.rearranged.connect(self._rearrange)
            section.wants_seen.connect(self._scroll.reveal)
            section.rows_pasted.connect(self.target.open_paste_dialog)
            section.variables_added.connect(self.target.open_row)
        self._owners = owners = {
            "integrand": self.integrand,
            "output": self.outputs,
            "target": self.target,
            "state": self.states,
            "observe": self.observations,
            "weight": self.weight,
            "run": self.method,
            "proposal": self.proposal,
            "control": self.controls,
        }
        self.warning_lists = {table: WarningList(narrow=True) for table in owners}
        for table, warnings in self.warning_lists.items():
            owners[table].body.addWidget(warnings)
            warnings.remedy_chosen.connect(
                lambda remedy: document.edit(document.draft.with_remedy(remedy))
            )
        top = column(self.title, self.typeset, spacing=0, margins=(8, 6, 8, 0))
        bottom = row(self.add, None, margins=(8, 0, 8, 3))  # always in sight
        self.setLayout(column(top, self._scroll, bottom, spacing=2))
        document.changed.connect(self._show_draft)
        document.replaced.connect(self._clear)

    def _clear(self) -> None:
        self.typeset.clear()
        self._before_outputs = None
        self._scroll.verticalScrollBar().setValue(0)
        self.show_error(None)
        for warnings in self.warning_lists.values():
            warnings.show_diagnoses([], False)
        self._show_draft()  # now, so that the first formula can take the focus

    def _show_draft(self) -> None:
        draft = self._document.draft
        self.title.show_text(draft.title)
        self.typeset.fit_to(draft)
        if self._is_model != draft.is_model:
            self._is_model = not self._is_model
            self._order_sections()
        for section in self._sections:
            section.show_draft()
            section.setVisible(section.is_needed)
        for warnings in self.warning_lists.values():
            warnings.show_diagnoses(warnings.diagnoses, remedies_enabled=False)

    def _order_sections(self) -> None:
        """Put a model's own parts first, as on a blackboard, and what is asked of it after them."""
        own = self.states, self.observations, self.definitions, self.target
        model = own if self._is_model else ()
        for section in dict.fromkeys([*model, *self._sections]):
            self._list.removeWidget(section)
            self._list.addWidget(section)

    def _rearrange(self) -> None:
        self._show_draft()
        self._place_error()

    def _list_parts(self, menu: QMenu) -> None:
        """Fill the Add menu. A part that the form has already gets one more row."""
        draft, integrand = self._document.draft, self.integrand
        lacks_percentiles = (draft.is_posterior or draft.states) and not self.outputs.is_needed
        lacks_proposal = self.proposal.choices and not self.proposal.is_needed
        lacks_exact = not (integrand.has_exact or draft.hides_exact)
        starts: dict[str, Callable[[], object] | None] = {
            "Output": self.outputs.start if draft.outputs else self._add_first_output,
            "Inputs from a spreadsheet…": self.target.open_paste_dialog,
            "Correlation": self._add_correlation,
            "Definition": self.definitions.start,
            "Data…": self.data.open_dialog,
            "Observations": self.observations.start,
            "States": self.states.start,
            "Parameter": None if self.target.is_needed else self.target.start,
            "Regression from a table…": partial(self.regression_wanted.emit, None),
            "Percentiles": self.outputs.start_percentiles if lacks_percentiles else None,
            "Weight": None if draft.weights else self.weight.start,
            "Proposal": self.proposal.start if lacks_proposal else None,
            "Control": self.controls.start,
            "Integrand": None if integrand.formula.isVisibleTo(self) else integrand.start,
            "Exact value": integrand.start_exact if lacks_exact else None,
        }
        for title, start in starts.items():
            if start:
                menu.addAction(title, partial(start)).setToolTip(tooltip(_PARTS[title]))

    def _import_observed(self, index: int) -> None:
        """Import data, and observe the last new column in this row."""
        known = self._document.draft.names

        def observe() -> None:
            new = [row.key for row in self._document.draft.data if row.key not in known]
            self.observations.observe(index, "".join(new[-1:]))

        if self._document.draft.states:
            self.data.open_dialog(as_series=True).observed_in = index
        else:
            self.data.open_dialog().accepted.connect(observe)

    def _enter_list(self) -> None:
        (field := self.definitions.rows[-1].formula).setFocus()
        field.setCursorPosition(1)  # between its brackets

    def _add_correlation(self) -> None:
        self.target.close_rows()  # to make room for the grid
        self.correlation.start()

    def _add_first_output(self) -> None:
        """Add an output beside the user's own integrand, or in place of the starting example."""
        if has_own_integrand(draft := self._document.draft) or draft.is_model:
            self.outputs.start()
        else:
            self._switch_to_outputs()

    def _switch_to_outputs(self) -> None:
        self._before_outputs = before = self._document.draft
        self.integrand.fold()
        self.typeset.clear()
        self._document.replace_draft(to_outputs(before))
        self._rearrange()  # the draft is the same if the integrand was empty
        set_message(self.outputs.remark, describe_conversion(before, self._document.draft))
        self.outputs.rows[0].formula.setFocus()

    def _switch_to_integrand(self) -> None:
        before = self._document.draft
        self._document.replace_draft(to_integrand(before, self._before_outputs))
        self.integrand.start()
        set_message(self.integrand.remark, describe_conversion(before, self._document.draft))

    def focus_formula(self) -> FormulaEdit:
        """Give the focus to the first formula that is shown, and return its field."""
        fields = [line.formula for line in self.states.rows]
        fields += [*self.observations.findChildren(FormulaEdit), self.integrand.formula]
        fields += [line.formula for line in self.outputs.rows]
        field = next((each for each in fields if each.isVisibleTo(self)), self.integrand.formula)
        field.setFocus()
        return field

    def focus_key(self, key: str) -> None:
        """Give the focus to the field for a key of the file, such as run.samples or define.n."""
        table, _, name = key.partition(".")
        options = {option: editor.field for option, editor in self.method.options.items()}
        named: dict[str, Mapping[str, QWidget]] = {
            "run": {**self.stopping.fields, **options},
            "define": {line.name.text(): line.formula for line in self.definitions.rows},
        }
        section = self._owners.get(table, self.definitions if table == "define" else self.method)
        inputs = (x for x in section.findChildren(QWidget) if isinstance(x, QLineEdit | QComboBox))
        fields = named.get(table, {}).get(name), *inputs
        field = next((each for each in fields if each and each.isVisibleTo(self)), self.add)
        field.setFocus()

    def finish_typing(self) -> None:
        """Take what has been typed as complete. A command does not move the focus, which would."""
        if isinstance(field := self.focusWidget(), Field):
            field.editingFinished.emit()
        self.integrand.finish_typing()

    def show_inspection(self, inspection: Inspection) -> None:
        if inspection.typeset is not None:
            self.typeset.show_lines(inspection.typeset)
        self.target.show_findings(inspection.summaries, inspection.map_notes)
        if inspection.draft is not self._offered_for:  # once, as an inspection comes in parts
            self._offered_for = inspection.draft
            self.integrand.offer_inputs(inspection.error)
            self.outputs.offer_inputs()
            self.target.offer_to_declare(inspection.error)
            self.observations.offer_parameters(inspection.data)
            self.states.show_findings(inspection.error, inspection.data)
        self.data.show_columns(inspection.data)
        self.controls.show_inspection(inspection)
        # Until a typed integral's limits replace the variables, the two may well clash.
        self.show_error(None if self.integrand.typed_integral else inspection.error)
        if inspection.foreseen is not None or inspection.error:
            self._show_warnings(inspection.with_remedies(inspection.foreseen or ()))

    def _show_warnings(self, diagnoses: list[Diagnosis]) -> None:
        for table, warnings in self.warning_lists.items():
            own = [each for each in diagnoses if _table_of(each) == table]
            is_news = own and own != warnings.diagnoses
            warnings.show_diagnoses(own, remedies_enabled=True)
            if is_news:
                self._reveal(warnings)

    def show_error(self, error: ProblemError | None) -> None:
        if error is not self._error:
            before, self._error = self._error, error
            if (shown := self._place_error()) and str(error) != str(before):
                self._reveal(shown)

    def _place_error(self) -> ErrorLabel | None:
        """Show the present error, and no other, at its field. Return its label."""
        for field in self.findChildren(Field):
            field.unmark()
        for reason in self.findChildren(ErrorLabel):
            reason.hide()
        if not (error := self._error):
            return None
        placed = (section.show_error(error) for section in self._sections)
        return next(filter(None, placed), None) or self._elsewhere.show_message(str(error))

    def _reveal(self, news: QWidget) -> None:
        """Scroll to the widget. Once the user has edited, the focused field stays in view."""
        self._scroll.reveal(news, keeping_focus=self._document.can_undo)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if is_enter(event) and isinstance(self.focusWidget(), Field):
            self.entered.emit()
        elif event.matches(QKeySequence.StandardKey.Paste):  # on a button, say
            self.target.takes_rows(QApplication.clipboard().text())
        else:
            super().keyPressEvent(event)
