"""The dialog that writes a regression's problem from the columns of a table."""

from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

from PySide6.QtCore import QSignalBlocker, Qt, QTimer
from PySide6.QtWidgets import QCheckBox, QFormLayout, QPushButton, QWidget

from mcdesk import rounding
from mcdesk.data.options import Question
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
from mcdesk.gui.forms.typeset import Typeset
from mcdesk.gui.kit import theme
from mcdesk.gui.kit.dialogs import Button, Dialog
from mcdesk.gui.kit.layout import ScrollArea, card, column, fit_rows, row
from mcdesk.gui.kit.table import Table
from mcdesk.gui.kit.widgets import Picker, explain, label, set_message
from mcdesk.gui.state import regression_columns as columns
from mcdesk.gui.state.data_import import ImportedTable
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.state.regression import FAMILIES, draft_of
from mcdesk.gui.state.regression_columns import LOGISTIC, Choices, Regression, likely_family
from mcdesk.gui.threads import typesetter
from mcdesk.gui.threads.inspector import latex_lines
from mcdesk.gui.threads.waiting import wait_for
from mcdesk.problem.latex import Room

_RESPONSE_TIP = "The column that the model explains."
_FAMILY_TIP = "The distribution of the response. It is guessed from the response's values."
_EVENT_TIP = "The model gives the probability of this value."
_GROUP_TIP = "A column that puts the rows in groups, such as schools. Each gets its own intercept."
_KIND_TIP = "A number has one coefficient. Each category has one, except the base category."
_BASE_TIP = "The category that the others are compared with."
_KINDS = {"number": "a number", "categories": "categories"}
_ROOM = Room(2, 60)
_NAME_WIDTH, _MODEL_HEIGHT, _POLL_MILLISECONDS = 170, 120, 30
_PREVIEW_LINES = 11


class _PredictorChoice(QWidget):
    """One line of the list: whether a column is a predictor, and how it is taken."""

    def __init__(self, changed: Callable[[], None], _place: int) -> None:
        super().__init__()
        self.index, self.tick = 0, QCheckBox()
        self.kind, self.base = Picker("Taken as", _KIND_TIP, _KINDS), Picker("Base", _BASE_TIP)
        self.controls = self.tick, self.kind, self.base
        for control in (self.tick, self.base):
            theme.fix_width(control, _NAME_WIDTH)
        self._captions = label("as", "muted"), label("with the base", "muted")
        (policy := self.kind.sizePolicy()).setRetainSizeWhenHidden(True)  # so a tick moves no line
        self.kind.setSizePolicy(policy)
        self.setLayout(
            row(self.tick, self._captions[0], self.kind, self._captions[1], self.base, None)
        )
        self.tick.toggled.connect(changed)
        self.kind.activated.connect(changed)
        self.base.activated.connect(changed)

    def set_column(self, table: ImportedTable, index: int) -> None:
        self.index, title = index, " ".join(table.titles[index].split())
        shown = self.fontMetrics().elidedText(title, Qt.TextElideMode.ElideRight, _NAME_WIDTH - 30)
        self.tick.setText(shown.replace("&", "&&"))
        explain(self.tick, f"Predictor {title}", title)
        self.kind.choose("number" if columns.is_numeric(table, index) else "categories")
        self.base.clear()
        self.show_choice(None, is_ticked=False)

    @property
    def chosen_base(self) -> str | None:
        return self.base.key if self.kind.key == "categories" else None

    def show_choice(self, table: ImportedTable | None, is_ticked: bool) -> None:
        with QSignalBlocker(self.tick):
            self.tick.setChecked(is_ticked)
        has_base = table and is_ticked and self.chosen_base is not None
        labels = columns.categories_of(table, self.index) if table and has_base else ()
        if labels:
            self.base.set_choices({each: brief(each) for each in labels}, labels[0])
        for part in (self._captions[0], self.kind):
            part.setVisible(is_ticked)
        for part in (self._captions[1], self.base):
            part.setVisible(bool(labels))


class RegressionDialog(Dialog):
    """A dialog that asks for the response, predictors, group and family, and shows the model."""

    def __init__(self, parent: QWidget, folder: Path, take: Callable[[Draft], bool]) -> None:
        """Create the dialog. `take` is given the new problem, and returns whether it opened it."""
        super().__init__(parent, "Regression from a table", 900, 680)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._folder, self._take = folder, take
        self._table: ImportedTable | None = None
        self._choices: Choices | None = None  # the last whose columns were read
        self.draft: Draft | None = None
        self.browse, self.origin = QPushButton("&Open a file…"), label(kind="muted", wrap=True)
        self.controls, self.question = LayoutControls(self._reread), QuestionBar(self._reread)
        self.preview = Table("The table's first rows")
        self.response, self.family = (
            Picker("Response", _RESPONSE_TIP),
            Picker("Family", _FAMILY_TIP),
        )
        for key, family in FAMILIES.items():
            self.family.add(key, key, family.meaning)
        self.event_value, self.group = (
            Picker("Counts as 1", _EVENT_TIP),
            Picker("Group", _GROUP_TIP),
        )
        self.predictors: list[_PredictorChoice] = []
        self.typeset = Typeset(_MODEL_HEIGHT)  # so that no control moves under the mouse
        self._lines: list[Future[bytes]] = []
        self._typesetting = QTimer(self, interval=_POLL_MILLISECONDS)
        self.doubts, self.failure = label(kind="warning", wrap=True), label(kind="error", wrap=True)
        self.skip_gaps = explain(QCheckBox(), "Leave out rows with missing values", GAPS_TIP)
        self.buttons = self.button_box(Button.Ok | Button.Cancel)
        self.accept_button = self.buttons.button(Button.Ok)
        self.accept_button.setText("&Fit")
        self._lay_out()

        self.browse.clicked.connect(self._browse)
        self.response.activated.connect(partial(self._check, True))
        for picker in (self.family, self.event_value, self.group):
            picker.activated.connect(self._changed)
        self.skip_gaps.clicked.connect(self._changed)
        self._typesetting.timeout.connect(self._show_typeset)
        self.buttons.accepted.connect(self._fit)
        self._show(None, None)

    def _lay_out(self) -> None:
        top = row(self.browse, self.origin, self.controls, spacing=8, stretch=self.origin)
        self._roles = QFormLayout(verticalSpacing=6)
        pickers = self.response, self.family, self.event_value, self.group
        for title, picker in zip(
            ("&Response", "Fa&mily", "&1 means", "&Group"), pickers, strict=True
        ):
            theme.fix_width(picker, _NAME_WIDTH)
            (caption := label(title, "heading", picker.accessibleDescription())).setBuddy(picker)
            self._roles.addRow(caption, picker)
        self._list = column(spacing=2)
        predictors = card(label("Predictors", "heading"), ScrollArea(column(self._list, None)))
        choices = row(card(self._roles, None), predictors, spacing=8, stretch=predictors)
        table, model = card(self.preview), card(self.typeset)
        bottom = row(self.skip_gaps, None, self.buttons, spacing=12)
        parts = top, table, self.question, choices, model, self.doubts, self.failure, bottom
        # A message then takes its room from the bottom, and moves no tick under the mouse.
        table.setMaximumHeight(_PREVIEW_LINES * self.fontMetrics().height())
        factors = {table: 1, choices: 1}
        self.setLayout(column(*parts, spacing=8, stretch=factors, margins=(12, 12, 12, 12)))
        self.accept_button.setDefault(True)  # for Enter, unless another button has the focus

    def _browse(self) -> None:
        if path := ask_for_table(self, self._folder):
            self.show_file(path)

    def show_file(self, path: Path) -> None:
        self._open(partial(ImportedTable.of_file, path.absolute()))

    def show_table(self, table: ImportedTable) -> None:
        self._open(lambda: table)

    def _reread(self, key: str, value: Any) -> None:
        assert self._table is not None
        self._open(partial(self._table.choosing, key, value))

    def _open(self, read: Callable[[], ImportedTable]) -> None:
        try:
            table = wait_for(read, self, BUSY)
            if table and not table.titles:
                raise ProblemError("it has no columns")
        except ProblemError as error:
            self.controls.show_table(self._table, None)
            set_message(self.failure, f"The table cannot be read: {error.reason}")
            return
        if table is None:
            self.controls.show_table(self._table, None)
            return
        before, self._table = self._table, table
        is_new = not before or (before.path, before.titles) != (table.path, table.titles)
        if is_new:
            self._list_columns(table)
        self._choices = None
        self._check(guesses=is_new)

    def _list_columns(self, table: ImportedTable) -> None:
        assert table.path is not None
        self._folder = table.path.parent
        titles = {str(i): brief(" ".join(title.split())) for i, title in table.titles.items()}
        for picker in (self.response, self.group):
            picker.clear()
        self.response.set_choices(titles, str(columns.likely_response(table)))
        self.group.set_choices({"none": "none", **titles}, "none")
        self.skip_gaps.setChecked(False)
        fit_rows(self.predictors, len(titles), self._list, partial(_PredictorChoice, self._changed))
        for line, index in zip(self.predictors, table.titles, strict=True):
            line.set_column(table, index)
        controls = (each for line in self.predictors for each in line.controls)
        roles = self.response, self.family, self.event_value, self.group
        for first, second in pairwise([self.preview, *roles, *controls, self.skip_gaps]):
            self.setTabOrder(first, second)
        self.response.setFocus()

    def _changed(self) -> None:
        self._check(guesses=False)

    def _chosen(self) -> Choices:
        """Return what the controls say. A column has one role: response, group or predictor."""
        response = int(self.response.key)
        group = None if self.group.key in ("none", self.response.key) else int(self.group.key)
        lines = (line for line in self.predictors if line.index not in (response, group))
        predictors = {line.index: line.chosen_base for line in lines if line.tick.isChecked()}
        event, skips_gaps = self.event_value.key, self.skip_gaps.isChecked()
        return Choices(response, self.family.key, predictors, group, event, skips_gaps)

    def _check(self, guesses: bool, _index: int = 0) -> None:
        """Read what is chosen, and show its model. If the user cancels that, undo the choice."""
        if (table := self._table) is None:
            return
        choices = self._chosen()
        if guesses and wait_for_columns({choices.response: table}, self):
            choices = replace(choices, family=likely_family(table, choices.response), event="")
        if wait_for_columns(columns.readings_of(table, choices), self):
            self._choices = choices
        try:
            outcome = columns.regression_of(table, self._choices) if self._choices else None
        except ProblemError as error:
            self._show(self._choices, error)
        else:
            self._show(self._choices, outcome)

    def _show(self, choices: Choices | None, outcome: Regression | ProblemError | None) -> None:
        table, question = self._table, outcome if isinstance(outcome, Question) else None
        is_error = isinstance(outcome, ProblemError) and not question
        regression = outcome if isinstance(outcome, Regression) else None
        self.draft = regression and draft_of(regression)
        self.question.ask(question)
        self.controls.show_table(table, question)
        gaps = columns.rows_with_gaps(table, choices) if table and choices else set()
        offer_to_skip(self.skip_gaps, gaps)
        self._roles.setRowVisible(self.event_value, False)
        if table and table.path:
            rows = (
                f", {rounding.several(len(regression.response.values), 'row')}"
                if regression
                else ""
            )
            self.origin.setText(f"{table.path.name}{rows}")
            fill_preview(self.preview, table.as_factors, gaps if self.skip_gaps.isChecked() else ())
        if table and choices:
            self._show_choices(table, choices, regression)
        set_message(self.doubts, " ".join(regression.doubts) if regression else "")
        set_message(
            self.failure, outcome.reason if isinstance(outcome, ProblemError) and is_error else ""
        )
        self.accept_button.setEnabled(self.draft is not None)
        self._begin_typesetting()

    def _show_choices(
        self, table: ImportedTable, choices: Choices, regression: Regression | None
    ) -> None:
        self.response.choose(str(choices.response))
        self.family.choose(choices.family)
        self.group.choose("none" if choices.group is None else str(choices.group))
        if regression and choices.family == LOGISTIC:
            labels = regression.response.base, regression.response.label
            self.event_value.set_choices({each: brief(each) for each in sorted(labels)}, labels[1])
            self.event_value.choose(labels[1])
            self._roles.setRowVisible(self.event_value, True)
        for line in self.predictors:
            line.setEnabled(line.index not in (choices.response, choices.group))
            line.show_choice(table, line.index in choices.predictors)

    def _begin_typesetting(self) -> None:
        for line in self._lines:
            line.cancel()
        lines = latex_lines(replace(self.draft, outputs=()), _ROOM) if self.draft else []
        self._lines = [typesetter.begin(line) for line in lines]
        self._typesetting.start()

    def _show_typeset(self) -> None:
        if all(line.done() for line in self._lines):
            self._typesetting.stop()
            sources: tuple[bytes, ...] = ()
            with suppress(Exception):  # as in the form, a model that cannot be typeset still runs
                sources = tuple(line.result() for line in self._lines)
            if self.draft:
                self.typeset.fit_to(self.draft)
            self.typeset.show_lines(sources)

    def _fit(self) -> None:
        if self.draft and self._take(self.draft):
            self.accept()
