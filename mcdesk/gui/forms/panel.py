"""The whole form: the typeset problem above its sections."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise

from PySide6.QtCore import QByteArray, QRectF, QSize, QSizeF, Qt, Signal
from PySide6.QtGui import QKeyEvent, QKeySequence, QPainter, QPaintEvent
from PySide6.QtSvg import QSvgRenderer
from PySide6.QtWidgets import QApplication, QMenu, QSizePolicy, QWidget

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
from mcdesk.gui.forms.outputs import OutputsSection
from mcdesk.gui.forms.section import Section
from mcdesk.gui.forms.stopping import StoppingSection
from mcdesk.gui.forms.target import TargetSection
from mcdesk.gui.kit import theme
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

_SMALLEST_IN_A_ROW = 0.7
_GAP, _SMALLER, _LEAST_HEIGHT, _ROW_HEIGHT = 5, 0.8, 76, 50
_LEAST_WITH_OUTPUTS, _MOST_TYPESET_INPUTS = 22, 5
_ADD_TIP = "Add an output, a correlation, a definition, data or another part."
_PARTS = {
    "Output": "A result whose distribution and percentiles you want.",
    "Inputs from a spreadsheet…": "Rows that you have copied, with a name and numbers in each.",
    "Correlation": "Inputs that tend to be high or low together.",
    "Definition": "A name for a number, a list or a formula.",
    "Data…": "Columns of a CSV file or a workbook.",
    "Weight": "A likelihood, for a posterior expectation.",
    "Control": "A formula whose mean is known, to reduce the error.",
    "Integrand": "A formula whose mean alone you want, beside the outputs.",
    "Exact value": "The true value, to compare the estimate with.",
}


class Typeset(QWidget):
    """A widget that draws the typeset problem, one line below another."""

    def __init__(self) -> None:
        super().__init__(accessibleName="The problem, typeset")
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self._sources: tuple[bytes, ...] = ()
        self._lines: list[QSvgRenderer] = []
        self._faded = self._is_brief = False
        self._least_height = _LEAST_HEIGHT

    def fit_to(self, draft: Draft) -> None:
        """Leave the room to a table of inputs. If that is long, show only the first line."""
        least = _LEAST_WITH_OUTPUTS if draft.outputs else _LEAST_HEIGHT
        is_brief = bool(draft.outputs) and len(draft.variables) > _MOST_TYPESET_INPUTS
        if (least, is_brief) != (self._least_height, self._is_brief):
            self._least_height, self._is_brief = least, is_brief
            self.restyle()

    def show_lines(self, sources: tuple[bytes, ...]) -> None:
        """Show these lines of SVG. If there are none, the previous lines stay, faded."""
        self._faded, self._sources = not sources, sources or self._sources
        self.restyle()

    def clear(self) -> None:
        self._sources = ()
        self.restyle()

    def restyle(self) -> None:
        shown = self._sources[:1] if self._is_brief else self._sources
        ink = theme.colours().text.encode()
        coloured = (svg.replace(b"black", ink) for svg in shown)
        self._lines = [QSvgRenderer(QByteArray(svg)) for svg in coloured]
        self.updateGeometry()
        self.update()

    def _full_sizes(self) -> list[QSizeF]:
        sizes = [line.viewBoxF().size() for line in self._lines]
        return sizes[:1] + [size * _SMALLER for size in sizes[1:]]

    def _sizes(self) -> list[QSizeF]:
        return [size * min(1, self.width() / max(size.width(), 1)) for size in self._full_sizes()]

    def sizeHint(self) -> QSize:
        needed = sum(size.height() + _GAP for size in self._sizes())
        return QSize(200, min(max(round(needed), self._least_height), 2 * _LEAST_HEIGHT))

    def _boxes(self) -> Iterator[QRectF]:
        sizes = self._sizes()
        needed = sum(size.height() + _GAP for size in sizes) or 1
        shrink = min(1, self.height() / needed)
        top = (self.height() - (needed - _GAP) * shrink) / 2
        for size in sizes:
            width, height = size.width() * shrink, size.height() * shrink
            yield QRectF((self.width() - width) / 2, top, width, height)
            top += height + _GAP * shrink

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setOpacity(0.3 if self._faded else 1)
            for line, box in zip(self._lines, self._boxes(), strict=False):
                line.render(painter, box)


class TypesetRow(Typeset):
    """The typeset problem in one row, with as many lines as fit at a readable size."""

    def sizeHint(self) -> QSize:
        return QSize(200, _ROW_HEIGHT)

    def _boxes(self) -> Iterator[QRectF]:
        sizes, gap = self._full_sizes(), 5 * _GAP
        room = self.width() / _SMALLEST_IN_A_ROW
        while len(sizes) > 1 and sum(size.width() + gap for size in sizes) > room:
            sizes.pop()
        needed = sum(size.width() + gap for size in sizes) or 1
        tallest = max([1, *(size.height() for size in sizes)])
        scale = min(1.2, self.width() / needed, self.height() / tallest)
        left = (self.width() - (needed - gap) * scale) / 2
        for size in sizes:
            width, height = size.width() * scale, size.height() * scale
            yield QRectF(left, (self.height() - height) / 2, width, height)
            left += width + gap * scale


def _table_of(diagnosis: Diagnosis) -> str:
    return diagnosis.field.partition(".")[0].removeprefix("log_")


class FormPanel(Card):
    """The form. It passes each draft, inspection and error to its sections."""

    entered = Signal()  # Enter was pressed in a field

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
        self.correlation = CorrelationSection(document)
        self.data, self.weight = DataSection(document), WeightSection(document)
        self.proposal, self.method = ProposalSection(document), MethodSection(document)
        self.stopping, self.controls = StoppingSection(document), ControlsSection(document)
        self._sections: tuple[Section, ...] = (
            *(self.integrand, self.outputs, self.target, self.correlation),
            *(self.definitions, self.data, self.weight),
            *(self.proposal, self.method, self.stopping, self.controls),
        )
        self._elsewhere = ErrorLabel()
        self._before_outputs: Draft | None = None
        self._offered_for: Draft | None = None
        self.integrand.switch.clicked.connect(self._switch_to_outputs)
        self.outputs.switch.clicked.connect(self._switch_to_integrand)
        self.add = tool_button("plus", "Add a part", _ADD_TIP, "Add")
        self.add_menu = attach_menu(self.add, self._list_parts)
        parts = self._elsewhere, *self._sections, None
        self._scroll = ScrollArea(column(*parts, spacing=6, margins=(12, 2, 12, 4)))
        for section in self._sections:
            section.rearranged.connect(self._rearrange)
            section.wants_seen.connect(self._scroll.reveal)
            section.rows_pasted.connect(self.target.open_paste_dialog)
            section.variables_added.connect(self.target.open_row)
        owners = {
            "integrand": self.integrand,
            "output": self.outputs,
            "target": self.target,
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
        for section in self._sections:
            section.show_draft()
            section.setVisible(section.is_needed)
        for warnings in self.warning_lists.values():
            warnings.show_diagnoses(warnings.diagnoses, remedies_enabled=False)
        self._order_tabs()

    def _order_tabs(self) -> None:
        # Fields are added and removed, and Qt's tab order is the order of creation.
        # The widget tree has the layouts' order. (QLayout.itemAt leaves dangling wrappers.)
        children = self._scroll.findChildren(QWidget)
        focusable = (each for each in children if each.focusPolicy() & Qt.FocusPolicy.TabFocus)
        fields = [each for each in focusable if each.window() is self.window()]
        for earlier, later in pairwise([self.title, *fields, self.add]):
            QWidget.setTabOrder(earlier, later)

    def _rearrange(self) -> None:
        self._show_draft()
        self._place_error()

    def _list_parts(self, menu: QMenu) -> None:
        """Fill the Add menu. A part that the form has already gets one more row."""
        draft, integrand = self._document.draft, self.integrand
        starts: dict[str, Callable[[], object] | None] = {
            "Output": self.outputs.start if draft.outputs else self._add_first_output,
            "Inputs from a spreadsheet…": self.target.open_paste_dialog,
            "Correlation": self._add_correlation,
            "Definition": self.definitions.start,
            "Data…": self.data.open_dialog,
            "Weight": None if draft.weights else self.weight.start,
            "Control": self.controls.start,
            "Integrand": None if integrand.formula.isVisibleTo(self) else integrand.start,
            "Exact value": None if integrand.has_exact else integrand.start_exact,
        }
        for title, start in starts.items():
            if start:
                menu.addAction(title, partial(start)).setToolTip(tooltip(_PARTS[title]))

    def _add_correlation(self) -> None:
        self.target.close_rows()  # to make room for the grid
        self.correlation.start()

    def _add_first_output(self) -> None:
        """Add an output beside the user's own integrand, or in place of the starting example."""
        if has_own_integrand(self._document.draft):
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
        """Give the focus to the integrand, or else to the first output, and return its field."""
        has_integrand = self.integrand.formula.isVisibleTo(self) or not self.outputs.rows
        field = self.integrand.formula if has_integrand else self.outputs.rows[0].formula
        field.setFocus()
        return field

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
        shown = next(filter(None, placed), None) or self._elsewhere.show_message(str(error))
        if shown.buttons:
            self._order_tabs()
        return shown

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
