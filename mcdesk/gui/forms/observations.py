"""The Observations section: columns of data, each with the distribution that it came from."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QApplication

from mcdesk.errors import BadNameError, ProblemError, brief
from mcdesk.formula.tokens import NAME
from mcdesk.gui.forms.distribution_editor import DistributionEditor
from mcdesk.gui.forms.section import ListSection, ParameterOffer, RowEditor
from mcdesk.gui.forms.target import PAGE
from mcdesk.gui.kit import theme
from mcdesk.gui.kit.fields import NAME_WIDTH, ErrorLabel
from mcdesk.gui.kit.layout import add_items, column, fit_rows, row
from mcdesk.gui.kit.widgets import OfferButton, Picker, label, set_message, tool_button
from mcdesk.gui.state.document import Document
from mcdesk.gui.state.inputs import unused_name
from mcdesk.gui.state.observations import observable, observed_key, with_observation
from mcdesk.gui.state.pasting import distribution_in
from mcdesk.gui.state.rows import DefinitionRow, bare_name
from mcdesk.gui.state.series import describe_simulation, with_simulated_data, without_data
from mcdesk.gui.state.values import random_seed
from mcdesk.gui.threads.waiting import wait_for

_TIP = (
    "The observed data: a column, and the distribution that each of its rows came from. Together "
    "they give the likelihood. A parameter is a formula, such as a + b*x."
)
_COLUMN_TIP = "A column of data, or a definition that uses only data, such as log(y)."
_SIMULATE_TIP = (
    "A twin experiment: draw one path of the states, and observations of it. "
    "The estimate can then be compared with the true state."
)
_IMPORT, _TYPE = "Import data…", "Type a list…"  # choices that cannot be names
_DECLARED = re.compile(rf"[\s$]*+((?>{NAME}))(?:\[t\])?\s*+(?:[~∼]|\\sim\b)")


class _ObservationEditor(RowEditor):
    """The row for one observed column and its distribution."""

    def __init__(self, section: "ObservationsSection", index: int) -> None:
        super().__init__(section, index, "observation")
        self.column = Picker("Observed column", _COLUMN_TIP)
        self.column.setPlaceholderText("column")
        self.column.setMinimumWidth(NAME_WIDTH)
        theme.limit_width(self.column, 2 * NAME_WIDTH)
        self.column.activated.connect(lambda: section.choose_column(index, self.column.key))
        paste = QShortcut(QKeySequence.StandardKey.Paste, self.column)
        paste.setContext(Qt.ShortcutContext.WidgetShortcut)
        paste.activated.connect(lambda: section.declare(index, QApplication.clipboard().text()))
        self.editor = editor = DistributionEditor(
            "Observation",
            section,
            lambda: bare_name(self.column.key),
            before=[self.column, label("∼", "muted")],
            after=[self.remove],
            has_sliders=True,
            is_wide=True,
        )
        editor.edited.connect(lambda field: section.change(index, field, text=editor.text()))
        editor.slider_wanted.connect(
            lambda field, name: section.slide_number(
                field, f"{bare_name(self.column.key) or 'y'}_{name}"
            )
        )
        self.setLayout(column(editor, self.reason))

    def show_column(self, name: str, names: list[str]) -> None:
        choices = {each: brief(each) for each in (*names, name) if each}
        self.column.set_choices(choices | {_IMPORT: _IMPORT, _TYPE: _TYPE}, _IMPORT)
        self.column.setCurrentIndex(self.column.findData(name))
        self.column.view().setMinimumWidth(
            self.column.view().sizeHintForColumn(0) + NAME_WIDTH // 2
        )


class ObservationsSection(ListSection):
    """The section that states the likelihood."""

    field = "observations"
    data_wanted = Signal(int)  # for the row with this index
    list_added = Signal()  # as the last definition

    def __init__(self, document: Document) -> None:
        self.add = tool_button("plus", "Add an observation", _TIP, "Observation")
        super().__init__(document, "O&bservations", _TIP, self.add)
        self.add.clicked.connect(self.start)
        self.rows: list[_ObservationEditor] = []
        self.get_data = OfferButton("table-arrow-left", "Take a column from a table.")
        self.get_data.clicked.connect(lambda: self.data_wanted.emit(self._first_unfilled))
        self.type_list = OfferButton("pencil-outline", "Type the numbers, as in [3, 1, 4].")
        self.type_list.clicked.connect(lambda: self.choose_column(0, _TYPE))
        self.simulate = OfferButton("dice-multiple-outline", _SIMULATE_TIP)
        self.simulate.clicked.connect(self._simulate)
        self.offer = ParameterOffer(self)
        self._list, self._reason = column(spacing=9), ErrorLabel()
        sources = row(self.get_data, self.type_list, self.simulate, None)
        add_items(self.body, self._list, sources, self._reason, self.offer)

    def start(self) -> None:
        before = self.draft
        self.document.edit(with_observation(before))
        self.rows[-1].column.setFocus()
        self.wants_seen.emit(self.rows[-1])
        if self.draft.method != before.method:
            set_message(self.remark, "The method is now Auto, which suits a posterior.")

    def choose_column(self, index: int, name: str) -> None:
        if name == _IMPORT:
            self.show_draft()  # which puts the choice back
            self.data_wanted.emit(index)
        elif name == _TYPE:
            new = DefinitionRow(unused_name("y", self.names()), "[]")
            self.document.change(definitions=(*self.draft.definitions, new))
            self.observe(index, new.key)
            self.list_added.emit()
        else:
            self.change(index, None, key=name)

    def observe(self, index: int, name: str) -> None:
        """Give a row a column that has just been added, as a part of that edit."""
        rows = list(self.draft.observations)
        if index < len(rows) and (key := observed_key(self.draft, name)) in observable(self.draft):
            rows[index] = replace(rows[index], key=key)
            self.document.amend(replace(self.draft, observations=tuple(rows)))

    def declare(self, index: int, text: str) -> None:
        """Set a row from "y ~ N(mu, 1)", or from a distribution alone."""
        match = _DECLARED.match(text)
        key = observed_key(self.draft, match[1]) if match else self.draft.observations[index].key
        given = text[match.end() :] if match and self.draft.states else text
        if own := distribution_in(given.strip(), bare_name(key), self.draft):
            self.change(index, None, key=key, text=own)
            set_message(self.remark, f"Read {brief(text.strip())} as {brief(own)}.")
        else:
            reason = "the clipboard contains no observation, such as y ~ N(mu, 1)"
            set_message(self.remark, f"Nothing was pasted: {reason}.")

    def offer_parameters(self, data: Mapping[str, bytes]) -> None:
        """Offer to declare the unknown names. The columns of `data` give the lengths of vectors."""
        self.offer.consider([row.text for row in self.draft.observations], data)

    @property
    def _first_unfilled(self) -> int:
        return next(iter(without_data(self.draft)), 0)

    def _simulate(self) -> None:
        draft, seed = self.draft, int(random_seed())
        try:
            twin = wait_for(partial(with_simulated_data, draft, seed), self, "Simulating…")
        except ProblemError as error:
            set_message(self.remark, f"Nothing was simulated: {error}")
            return
        if twin and self.draft is draft:
            self.document.edit(twin)
            set_message(self.remark, describe_simulation(draft, twin))

    def show_draft(self) -> None:
        observations = self.draft.observations[:PAGE]
        names = observable(self.draft) if observations else []
        fit_rows(self.rows, len(observations), self._list, partial(_ObservationEditor, self))
        for line, observation in zip(self.rows, observations, strict=True):
            line.show_column(observation.key, names)
            line.editor.show_text(observation.text or " ")
        has_series = any(each.is_series for each in observations) and bool(self.draft.states)
        is_unfilled = not names or (has_series and bool(without_data(self.draft)))
        self.get_data.show_offer(_IMPORT * is_unfilled)
        self.type_list.show_offer(_TYPE * (is_unfilled and not has_series))
        self.simulate.show_offer("Simulate data from this model" * has_series)
        self.add.setEnabled(len(observations) < PAGE)
        self.heading.setBuddy(self.rows[0].column if self.rows else self.add)

    def show_error(self, error: ProblemError) -> ErrorLabel | None:
        table, _, key = error.field.partition(".")
        if table != "observe":
            return None
        for line, observation in reversed([*zip(self.rows, self.draft.observations, strict=False)]):
            if key != observation.key.strip():
                continue
            if not key or (observation.is_series and bare_name(key) not in self.draft.names):
                is_said = self.get_data.isVisibleTo(self)
                return line.reason if is_said else line.reason.show_message("choose a column")
            if isinstance(error, BadNameError):
                return line.reason.show_message(error.reason)
            return line.reason.show_error(error, line.editor)
        return self._reason.show_message(f"{brief(key)}: " * bool(key) + error.reason)
