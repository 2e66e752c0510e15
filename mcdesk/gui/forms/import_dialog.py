"""The dialog that shows a table as it is understood, and imports its columns."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QApplication, QCheckBox, QPushButton, QWidget

from mcdesk import rounding
from mcdesk.data.cells import Kind
from mcdesk.data.floats import LABELS_IN_TIP, Floats, remark_on
from mcdesk.data.links import (
    Link,
    rows_left_out,
    side_by_side,
    values_of,
)
from mcdesk.data.options import KEEP, SKIP, Question
from mcdesk.data.sheet import Column
from mcdesk.errors import ProblemError, brief
from mcdesk.gui.forms.table_layout import (
    BUSY,
    GAPS_TIP,
    LayoutControls,
    QuestionBar,
    ask_for_table,
    fill_preview,
    offer_to_skip,
    wait_for_columns,
)
from mcdesk.gui.kit import theme
from mcdesk.gui.kit.dialogs import Button, Dialog
from mcdesk.gui.kit.fields import Field
from mcdesk.gui.kit.layout import ScrollArea, card, column, container, fit_rows, row
from mcdesk.gui.kit.table import Table
from mcdesk.gui.kit.widgets import Picker, explain, label, set_message, tooltip
from mcdesk.gui.state import data_import
from mcdesk.gui.state.data_import import DATA, FIRST, NEW, SERIES, ChosenColumn, ImportedTable
from mcdesk.gui.state.document import Document
from mcdesk.gui.state.rows import DataRow, bare_name
from mcdesk.gui.state.series import without_data
from mcdesk.gui.threads.waiting import wait_for
from mcdesk.model.statement import check_name

_HINT = "Open a CSV file or a workbook, or copy cells in a spreadsheet and paste them here."
_USE_TIP = (
    "A column of data is a fixed vector, for use in any formula. A series in time has a row for "
    "each step, and may have missing values. If the column is the draws of a variable, each row is "
    "one point."
)
_MATRIX_TIP = "One name for all the ticked columns. dot(X, b) multiplies the matrix by a vector b."
_SERIES_TIP = (
    "Each row is a step in time, and an empty cell is a step with no observation. "
    "A problem without states gets a model that smooths the series and forecasts it."
)
_TOTALS_TIP = "These rows seem to be sums or summaries of the others."
_CONTENTS = {frozenset([Kind.LABEL]): "text", frozenset([Kind.DATE]): "dates or times"}
_REGRESSION_TIP = "Start a new problem that explains one column of this table by others."


class ColumnChoice(QWidget):
    """One line of the import dialog: whether to import a column, by what name, and as what."""

    def __init__(self, changed: Callable[[], None], _index: int) -> None:
        super().__init__()
        self.tick, self.name = QCheckBox(), Field("Name in formulas", "Its name in formulas.")
        self.use, self.summary = Picker("What it becomes", _USE_TIP), label(kind="muted", wrap=True)
        self.controls = self.tick, self.name, self.use
        for control, width in zip(self.controls, (190, 120, 170), strict=True):
            theme.fix_width(control, width)
        terms = row(label("named", "muted"), self.name, label("as", "muted"), self.use)
        self._terms = container(terms)
        self.setMinimumHeight(self._terms.sizeHint().height())  # so that a tick moves no line
        self.setLayout(row(self.tick, self._terms, self.summary, stretch=self.summary))
        self.tick.toggled.connect(changed)
        self.name.textEdited.connect(changed)
        self.use.activated.connect(changed)

    def set_column(
        self, source: ImportedTable, index: int, name: str, ticked: bool, uses: dict[str, str]
    ) -> None:
        self.source, self.index = source, index
        self.entry: DataRow | None = None  # once it has been read without an error
        self.values = Floats()
        title = source.titles[index]
        shown = self.fontMetrics().elidedText(title, Qt.TextElideMode.ElideRight, 160)
        self.tick.setText(shown.replace("&", "&&"))
        explain(self.tick, f"Import {title}", title)
        self.name.setText(name)
        self.use.set_choices(uses, DATA)
        self.use.choose(DATA)
        with QSignalBlocker(self.tick):
            self.tick.setChecked(ticked)

    @property
    def taken(self) -> ChosenColumn:
        assert self.entry is not None
        named = replace(self.entry, key=self.name.text().strip())
        return ChosenColumn(named, self.use.key, self.values)

    def refresh(
        self, read: Callable[[Column], Floats], skips_gaps: bool, is_named: bool
    ) -> Question | None:
        """Show what `read` makes of the column. Return what must be answered first."""
        self.name.unmark()
        self._terms.setVisible(self.tick.isChecked() and is_named)
        self.entry = None
        if not self.tick.isChecked():
            kind = _CONTENTS.get(frozenset(self.source.kinds[self.index]), "no numbers")
            self._set_summary("" if self.source.has_numbers(self.index) else kind, "muted")
            return None
        try:
            self.values = values = read(self.source.column(self.index))
            self.entry = self.source.entry(self.index, values, skips_gaps)
        except Question as question:
            is_gap = question.key == "missing"  # which the dialog's check box answers
            self._set_summary(
                f"{question.doubt}; tick Leave out or A series, below" * is_gap, "reason"
            )
            return None if is_gap else question
        except ProblemError as error:
            self._set_summary(error.reason, "reason")
        else:
            self._describe(values)
        return None

    def _describe(self, values: bytes) -> None:
        numbers, remark = np.frombuffer(values), remark_on(values, 6)
        ends = " to ".join(
            rounding.short(end, 6) for end in (np.nanmin(numbers), np.nanmax(numbers))
        )
        text = f"{rounding.several(len(numbers), 'row')}, from {ends}"
        self._set_summary(f"{text}; {remark}" if remark else text, "muted")
        self.summary.setToolTip(tooltip(remark_on(values, LABELS_IN_TIP)))

    def _set_summary(self, text: str, kind: str) -> None:
        self.summary.setText(text)
        self.summary.setToolTip("")
        theme.set_kind(self.summary, kind)


class ImportDialog(Dialog):
    """A dialog that previews a table, and adds the chosen columns to the problem."""

    regression_wanted = Signal(ImportedTable)

    def __init__(
        self, parent: QWidget, document: Document, replacing: str = "", as_series: bool = False
    ) -> None:
        """Create the dialog. The first ticked column takes the name `replacing`, if it is given."""
        super().__init__(parent, "Import data", 860, 600)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._document, self._replacing = document, replacing
        self.observed_in: int | None = None  # the row of the observations that a series is for
        self._source: ImportedTable | None = None
        self._earlier: dict[str, list[Link]] = {}  # the problem's other links to the same table
        self.controls, self.question = LayoutControls(self._choose), QuestionBar(self._choose)
        self.skip_gaps = explain(QCheckBox(), "Leave out rows with missing values", GAPS_TIP)
        self.skip_totals = explain(QCheckBox("Leave out &totals"), "Leave out totals", _TOTALS_TIP)
        self.browse, self.paste = QPushButton("&Open a file…"), QPushButton("&Paste")
        self.regression = explain(QPushButton("&Regression…"), "Regression", _REGRESSION_TIP)
        self.origin, self.failure = label(_HINT, "muted", wrap=True), label(kind="error", wrap=True)
        self.preview, self.choices = Table("The table's first rows"), list[ColumnChoice]()
        self.changes = label(kind="warning", wrap=True)
        # With only one variable, one check box can choose it.
        variables = [bare_name(each.key) for each in document.draft.variables]
        self.as_draws = QCheckBox(f"Use the rows as &draws of {brief(''.join(variables[:1]))}")
        tip = "The result is the mean of f over the rows."
        explain(self.as_draws, "Use the rows as draws", tip)
        self.as_series = explain(QCheckBox("A &series in time"), "A series in time", _SERIES_TIP)
        self._wants_series = as_series or bool(without_data(document.draft) and not replacing)
        self._replaced = next((row for row in document.draft.data if row.key == replacing), None)
        self.as_matrix = explain(QCheckBox("As one &matrix"), "As one matrix", _MATRIX_TIP)
        self.as_matrix.setChecked(bool(self._replaced and self._replaced.is_matrix))
        self.matrix_name = Field("Name of the matrix", "Its name in formulas.")
        self.matrix_name.setText(replacing or data_import.name_for("X", document.draft.names))
        theme.fix_width(self.matrix_name, 120)
        self._order: list[int] = []  # the columns that the replaced link has, in its order
        self.buttons = self.button_box(Button.Ok | Button.Cancel)
        self.accept_button = self.buttons.button(Button.Ok)
        self.accept_button.setText("&Import")
        self._lay_out()
        self.as_draws.setVisible(len(variables) == 1)

        self.as_draws.clicked.connect(self._use_as_draws)
        self.as_series.clicked.connect(self._use_as_series)
        self.as_matrix.clicked.connect(self._check)
        self.matrix_name.textEdited.connect(self._check)
        self.skip_gaps.clicked.connect(self._check)
        self.skip_totals.clicked.connect(lambda on: self._choose("totals", SKIP if on else KEEP))
        self.browse.clicked.connect(self._browse)
        self.regression.clicked.connect(self._hand_on)
        self.paste.clicked.connect(self._paste)
        QShortcut(QKeySequence.StandardKey.Paste, self, self._paste)
        self.buttons.accepted.connect(self.accept)
        self.accepted.connect(self._import)
        self._check()

    def _lay_out(self) -> None:
        self._list = column()
        top = row(
            self.browse, self.paste, self.origin, self.regression, spacing=8, stretch=self.origin
        )
        table = card(row(label("Preview", "heading"), None, self.controls), self.preview)
        self._scroll = ScrollArea(column(self._list, None))
        heading = label("Columns to import", "heading")
        columns = card(row(heading, None, self.as_matrix, self.matrix_name), self._scroll)
        bottom = row(
            self.skip_gaps,
            self.skip_totals,
            self.as_series,
            self.as_draws,
            None,
            self.buttons,
            spacing=12,
        )
        parts = top, table, self.question, columns, self.changes, self.failure, bottom
        factors = {table: 1, columns: 1}
        self.setLayout(column(*parts, spacing=8, stretch=factors, margins=(12, 12, 12, 12)))
        self.accept_button.setDefault(True)  # for Enter, unless another button has the focus
        self.browse.setFocus()

    def _browse(self) -> None:
        folder = self._document.path.parent if self._document.path else Path.home()
        if path := ask_for_table(self, folder):
            self.show_file(path)

    def _hand_on(self) -> None:
        self.reject()
        self.regression_wanted.emit(self._source)

    def show_file(self, path: Path, link: DataRow | None = None) -> None:
        """Show a file; as `link` reads it, if that is given."""
        self.skip_gaps.setChecked(bool(link and link.options.get("missing")))
        self._show(partial(ImportedTable.of_file, path.absolute(), link), "The file")

    def _paste(self) -> None:
        self.skip_gaps.setChecked(False)
        self._show(partial(ImportedTable.of_text, QApplication.clipboard().text()), "The clipboard")

    def _choose(self, key: str, value: Any) -> None:
        assert self._source is not None
        self._show(partial(self._source.choosing, key, value), f"This {key}", is_same_file=True)

    def _show(
        self, read: Callable[[], ImportedTable], what: str, is_same_file: bool = False
    ) -> None:
        draft = self._document.draft
        try:
            found = wait_for(lambda: (table := read(), table.links_in(draft)), self, BUSY)
        except ProblemError as error:
            self._check()
            set_message(self.failure, f"{what} cannot be imported: {error.reason}")
            return
        if found is None:
            self._check()  # which puts the controls back
            return
        source, self._earlier = found
        has_same_columns = is_same_file and self._source and self._source.titles == source.titles
        self._source = source
        self._earlier.pop(self._replacing, None)
        self.origin.setText(_origin(source))
        if has_same_columns:
            for choice in self.choices:
                choice.source = source
        else:
            self._list_columns(source)
        for choice in self.choices:
            if self._replaced and choice.index in self._order:
                choice.source = source.recoded(self._replaced.recoding)
        self._check()

    def _list_columns(self, source: ImportedTable) -> None:
        draft, layout = self._document.draft, source.sheet.layout
        fit_rows(self.choices, len(source.titles), self._list, partial(ColumnChoice, self._check))
        self._order_tabs()
        known = self._replaced.linked if self._replaced else ()
        same = [index for name in known for index in layout.places(name)]
        same += [index for index in source.titles if source.link_name(index) in known]
        # Pasted columns are all wanted.
        self._order = same if self.as_matrix.isChecked() else same[:1]
        ticked = self._order or source.likely_columns(only_one=bool(source.path or self._replacing))
        taken, uses = draft.names, data_import.uses_in(draft)
        lines = zip(self.choices, source.titles, strict=True)
        # The ticked columns have the first choice of a name.
        for choice, index in sorted(lines, key=lambda line: line[1] not in ticked):
            name = self._replacing if index in ticked[:1] else ""
            taken.append(name or data_import.name_for(layout.names[index], taken))
            choice.set_column(source, index, taken[-1], index in ticked, uses)
        for choice in self._ticked[:1]:
            self._scroll.reveal(choice)
        for choice in self._ticked[-1:] if self._wants_series else ():
            choice.use.choose(SERIES)

    def _order_tabs(self) -> None:
        """Put the columns before the buttons in the tab order, although they are made later."""
        controls = (each for choice in self.choices for each in choice.controls)
        boxes = [self.as_matrix, self.matrix_name, self.skip_gaps, self.skip_totals]
        boxes += [self.as_series, self.as_draws]
        for first, second in pairwise([self.preview, *self.question.buttons, *controls, *boxes]):
            self.setTabOrder(first, second)

    @property
    def _ticked(self) -> list[ColumnChoice]:
        return [choice for choice in self.choices if choice.tick.isChecked()]

    @property
    def _earlier_links(self) -> list[Link]:
        return [link for links in self._earlier.values() for link in links]

    def _taken(self) -> list[ChosenColumn]:
        """Return what is imported. A replaced matrix keeps the order of its columns."""
        if not self.as_matrix.isChecked():
            return [choice.taken for choice in self._ticked]
        choices = sorted(self._ticked, key=lambda c: [*self._order, c.index].index(c.index))
        values = side_by_side({c.source.titles[c.index]: c.values for c in choices})
        name, use = self.matrix_name.text().strip(), SERIES if self._has_series else DATA
        if use == SERIES and not self._document.draft.states:
            raise ProblemError("To observe a matrix as a series, first add States to the problem")
        return [data_import.as_matrix(name, [choice.taken for choice in choices], values, use)]

    @property
    def _has_series(self) -> bool:
        return any(choice.use.key == SERIES for choice in self._ticked)

    def _series(self) -> dict[ColumnChoice, str]:
        """Return the name of each ticked column that is a series: by choice, or by its name."""
        is_matrix, ticked = self.as_matrix.isChecked(), self._ticked
        names = {c: (self.matrix_name if is_matrix else c.name).text().strip() for c in ticked}
        series = self._document.draft.series_among(names.values())
        series |= {names[choice] for choice in ticked if choice.use.key == SERIES}
        return {choice: name for choice, name in names.items() if name in series}

    def _use_as_series(self, wanted: bool) -> None:
        """Make the last ticked column a series. Those before it are often dates or an index."""
        for choice in self.choices:
            if choice.use.key == SERIES:
                choice.use.choose(DATA)
        for choice in self._ticked[-1:] if wanted else ():
            choice.use.choose(SERIES)
        self._check()

    def _use_as_draws(self, wanted: bool) -> None:
        """Give the first column to the problem's one variable, and any others to new ones."""
        for place, choice in enumerate(self._ticked):
            choice.use.choose((NEW if place else FIRST) if wanted else DATA)
        self._check()

    def _check(self) -> None:
        columns = self._columns()
        series, known = self._series(), self._document.draft.series
        stepped = next(iter([*series.values(), *(n for n in self._earlier if n in known)]), None)
        left_out = self._leave_out(columns, are_steps=stepped is not None)
        skips_gaps = self.skip_gaps.isChecked() and not self.skip_gaps.isHidden()
        is_matrix = self.as_matrix.isChecked()
        self.as_matrix.setVisible(is_matrix or len(self._ticked) > 1)
        self.matrix_name.setVisible(is_matrix)

        def read(choice: ColumnChoice, column: Column) -> Floats:
            return values_of(column, left_out, stepped, choice in series)

        questions = [c.refresh(partial(read, c), skips_gaps, not is_matrix) for c in self.choices]
        layout_question = self._source.sheet.layout.question if self._source else None
        question = next(filter(None, [layout_question, *questions]), None)
        self.question.ask(question)
        self.regression.setVisible(bool(self._source and self._source.path and not self._replacing))
        self.controls.show_table(self._source, question)
        if self._source:
            fill_preview(self.preview, self._source, left_out)
        error_text, ticked = self._name_error(is_matrix), self._ticked
        is_ready = bool(ticked) and all(choice.entry for choice in ticked) and not error_text
        try:
            chosen = self._taken() if is_ready else []
        except ProblemError as error:
            chosen, is_ready, error_text = [], False, error.reason
        sentences = [*data_import.describe_changes(self._document.draft, chosen)] if chosen else []
        sentences += self._on_alignment(chosen, left_out) if chosen else []
        if chosen and series and self._source and all(choice.index for choice in series):
            sentences += filter(None, [self._source.remark_on_times])
        set_message(self.changes, " ".join(sentences))
        set_message(self.failure, error_text)
        self.as_draws.setEnabled(bool(ticked) and not is_matrix)
        self.as_draws.setChecked(any(choice.use.key == FIRST for choice in ticked))
        self.as_series.setEnabled(bool(ticked))
        self.as_series.setChecked(self._has_series if self._source else self._wants_series)
        self.as_series.setVisible(self._replacing not in known)
        self.accept_button.setEnabled(is_ready)

    def _columns(self) -> list[Column]:
        """Return the ticked columns that can be read. Untick any whose reading is cancelled."""
        wait_for_columns({choice.index: choice.source for choice in self._ticked}, self)
        for choice in self._ticked:
            with QSignalBlocker(choice.tick):
                choice.tick.setChecked(choice.source.has_read(choice.index))
        columns = []
        for choice in self._ticked:
            with suppress(ProblemError):
                columns.append(choice.source.column(choice.index))
        return columns

    def _leave_out(self, columns: list[Column], are_steps: bool) -> set[int]:
        """Offer to leave out gaps and totals, and return the rows that are left out."""
        gaps = {number for each in columns for number in each.gaps}
        offer_to_skip(self.skip_gaps, () if are_steps else gaps)
        totals = self._source.sheet.options.totals if self._source else ""
        self.skip_totals.setVisible(bool(totals))
        self.skip_totals.setChecked(totals == SKIP)
        links = (Link(each, self.skip_gaps.isChecked()) for each in columns)
        return rows_left_out([*links, *self._earlier_links], are_steps)

    def _on_alignment(self, chosen: list[ChosenColumn], left_out: set[int]) -> list[str]:
        """Say what leaving out rows means for the table's other columns."""
        if left_out and not all(each.column.file for each in chosen):
            return [
                "Rows that are left out of a copy cannot be restored, so import all related "
                "columns at the same time."
            ]
        if self._earlier and left_out > rows_left_out(self._earlier_links):
            return [f"The same rows are left out of {brief(', '.join(self._earlier))}."]
        return []

    def _name_error(self, is_matrix: bool) -> str:
        """Return the first error in the chosen names and uses, or "". Mark a wrong name."""
        names, uses = set(self._document.draft.names) - {self._replacing}, set[str]()
        named = [(choice.name, choice.use.key, choice.use.currentText()) for choice in self._ticked]
        self.matrix_name.unmark()
        for field, use, words in [(self.matrix_name, DATA, "")] if is_matrix else named:
            name = field.text().strip()
            try:
                if check_name(name) in names or (name, use) == (self._replacing, NEW):
                    raise ProblemError(f"{name} is in use; choose another name")
            except ProblemError as error:
                field.mark()
                return error.reason
            if use in uses - {DATA, NEW}:
                both = "a series; import one at a time" if use == SERIES else f"the {words}"
                return f"Two columns cannot both be {both}"
            names.add(name)
            uses.add(use)
        return ""

    def _import(self) -> None:
        draft = self._document.draft
        self._document.edit(data_import.with_columns(draft, self._taken(), self.observed_in))


def _origin(source: ImportedTable) -> str:
    layout, name = source.sheet.layout, source.path.name if source.path else "Pasted"
    remarks = ", with row names" * layout.has_row_names
    remarks += f", with units in row {layout.units.number}" if layout.units else ""
    return f"{name}{remarks}. The problem will {'link to it' if source.path else 'store a copy'}."
