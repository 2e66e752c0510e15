"""The dialog that shows how a spreadsheet's rows are read as inputs, before it adds them."""

from collections.abc import Iterator
from functools import partial

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QColor, QKeySequence, QShortcut
from PySide6.QtWidgets import (
    QApplication,
    QCheckBox,
    QHeaderView,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from mcdesk import rounding
from mcdesk.errors import ProblemError, brief
from mcdesk.gui.kit import theme
from mcdesk.gui.kit.dialogs import Button, Dialog
from mcdesk.gui.kit.layout import card, column, fit_rows, row
from mcdesk.gui.kit.widgets import Picker, explain, label, set_message, tool_button, tooltip
from mcdesk.gui.state.document import Document
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.state.input_columns import ROLES, InputTable
from mcdesk.gui.state.input_numbers import Question
from mcdesk.gui.state.input_rows import Input, Reading

_HOW = (
    "Copy rows in a spreadsheet, with or without their headings, and press Paste. Each row is a "
    "name, and then a distribution; or low, likely and high; or a mean and an sd; or percentiles."
)
_SUM_TIP = (
    "Make a total of the ticked rows. If an output is empty, its sum also includes the earlier "
    "inputs."
)
_ROLE_TIP = "What this column contains."
_WIDEST_COLUMN = 170  # pixels


class _QuestionRow(QWidget):
    """One choice in how the rows are read."""

    def __init__(self, dialog: "PasteDialog", _index: int) -> None:
        super().__init__()
        self.key, self.caption = "", label()
        self.picker = Picker("How to read the rows", "The table below shows what this gives.")
        self.picker.setPlaceholderText("choose…")
        self.picker.activated.connect(lambda: dialog.answer(self.key, self.picker.key))
        self.setLayout(row(self.caption, self.picker, None))

    def show_question(self, key: str, question: Question) -> None:
        self.key = key
        self.caption.setText(question.caption)
        theme.set_kind(self.caption, "" if question.answer else "reason")
        self.picker.setAccessibleName(question.caption)
        self.picker.set_choices(dict(question.choices), next(iter(question.choices)))
        self.picker.setCurrentIndex(self.picker.findData(question.answer))


class PasteDialog(Dialog):
    """The dialog for pasted inputs. It adds them to `draft`, as one edit of the document."""

    def __init__(self, parent: QWidget, document: Document, draft: Draft, text: str) -> None:
        super().__init__(parent, "Paste inputs", 1060, 600)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._document, self._draft = document, draft
        self._answers: dict[str, str] = {}
        self.reading: Reading | None = None
        self.questions: list[_QuestionRow] = []
        self.role_pickers: list[Picker] = []
        self._list = column()

        self.paste = tool_button("content-paste", "Paste", "Read the clipboard again.", "Paste")
        self.paste.clicked.connect(self._paste)
        QShortcut(QKeySequence.StandardKey.Paste, self).activated.connect(self._paste)
        self.grid = QTableWidget()
        self.grid.setShowGrid(False)
        self.grid.setWordWrap(False)
        self.grid.setTabKeyNavigation(False)
        explain(self.grid, "The pasted rows", "Untick a row to leave it out.")
        self.grid.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.grid.setSelectionMode(QTableWidget.SelectionMode.NoSelection)
        self.grid.setHorizontalScrollMode(QTableWidget.ScrollMode.ScrollPerPixel)
        self.grid.verticalHeader().hide()
        self.grid.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        self.grid.horizontalHeader().setStretchLastSection(True)
        self.grid.itemChanged.connect(self._ticked)
        self.sum = explain(QCheckBox("Make their sum an output"), "Sum as an output", _SUM_TIP)
        self.sum.clicked.connect(lambda on: self.answer("sum", "yes" if on else "no"))
        self.message = label(kind="warning", wrap=True)
        buttons = self.button_box(Button.Ok | Button.Cancel)
        buttons.accepted.connect(self._add)
        self.ok = buttons.button(Button.Ok)

        table = card(self.grid)
        how = label(_HOW, "muted", wrap=True)
        top, bottom = row(how, self.paste, stretch=how), row(self.sum, None, buttons)
        parts = top, self._list, table, self.message, bottom
        self.setLayout(column(*parts, spacing=8, stretch=table, margins=(12, 12, 12, 12)))
        self.show_text(text)
        unanswered = (each.picker for each in self.questions if not each.picker.key)
        next(unanswered, self.ok if self.reading else self.paste).setFocus()

    def _paste(self) -> None:
        self.show_text(QApplication.clipboard().text())

    def show_text(self, text: str) -> None:
        self._answers, self.reading, self.role_pickers = {}, None, []
        self.grid.setRowCount(0)
        self.grid.setColumnCount(0)
        try:
            table = InputTable.of(text)
        except ProblemError as error:
            fit_rows(self.questions, 0, self._list, partial(_QuestionRow, self))
            set_message(self.message, f"{error.reason[0].upper()}{error.reason[1:]}.")
            self.ok.setEnabled(False)
            self.sum.setEnabled(False)
            return
        self._lay_out(table)
        self._read(table)

    def _lay_out(self, table: InputTable) -> None:
        """Show the pasted cells, below a line of pickers for the columns' roles."""
        grid, width = self.grid, len(table.headings)
        grid.setRowCount(len(table.rows) + 1)
        grid.setColumnCount(width + 2)
        headings = [brief(text) or f"Column {n}" for n, text in enumerate(table.headings, start=1)]
        grid.setHorizontalHeaderLabels([*headings, "Becomes", "Note"])
        grid.verticalHeader().setDefaultSectionSize(grid.fontMetrics().height() + 9)
        for index, heading in enumerate(headings):
            picker = Picker(f"Role of {heading}", _ROLE_TIP, ROLES)
            picker.activated.connect(partial(self._role_picked, index))
            self.role_pickers.append(picker)
            grid.setCellWidget(0, index, picker)
        with QSignalBlocker(grid):
            for number, cells in enumerate(table.rows, start=1):
                for index, cell in enumerate([*cells, "", ""]):
                    grid.setItem(number, index, QTableWidgetItem(brief(cell)))
        grid.resizeRowToContents(0)

    def _role_picked(self, index: int, _choice: int) -> None:
        self.answer(f"column {index}", self.role_pickers[index].key)

    def _ticked(self, item: QTableWidgetItem) -> None:
        is_taken = item.checkState() == Qt.CheckState.Checked
        self.answer(f"row {item.row() - 1}", "take" if is_taken else "skip")

    def answer(self, key: str, value: str) -> None:
        if self.reading:
            if key == "layout":  # it sets every column's role afresh
                self._answers = {k: v for k, v in self._answers.items() if "column" not in k}
            self._answers[key] = value
            self._read(self.reading.table)

    def _read(self, table: InputTable) -> None:
        self.reading = reading = Reading(table, self._draft, self._answers)
        fit_rows(self.questions, len(reading.questions), self._list, partial(_QuestionRow, self))
        for line, item in zip(self.questions, reading.questions.items(), strict=True):
            line.show_question(*item)
        for picker, role in zip(self.role_pickers, reading.roles, strict=True):
            picker.choose(role)
        with QSignalBlocker(self.grid):
            for number, found in enumerate(reading.inputs, start=1):
                self._show_input(number, found)
        self.grid.horizontalHeader().resizeSections(QHeaderView.ResizeMode.ResizeToContents)
        for index in range(len(table.headings)):
            self.grid.setColumnWidth(index, min(self.grid.columnWidth(index) + 8, _WIDEST_COLUMN))
        usual = "yes" if reading.suggests_sum else "no"
        self.sum.setChecked(self._answers.get("sum", usual) == "yes")
        self.sum.setEnabled(True)
        set_message(self.message, reading.obstacle or " ".join(self._doubts(reading)))
        self.ok.setEnabled(not reading.obstacle)
        self.ok.setText(f"Add {rounding.several(len(reading.taken), 'input')}")

    def _doubts(self, reading: Reading) -> Iterator[str]:
        if unused := [reading.table.headings[i] or f"column {i + 1}" for i in reading.unused]:
            yield f"Not used: {brief(', '.join(unused))}."
        if len(reading.units) > 1 and self.sum.isChecked():
            units = brief(", ".join(sorted(reading.units)))
            yield f"The units differ ({units}), and the sum does not convert them."

    def _show_input(self, number: int, found: Input) -> None:
        items = [self.grid.item(number, index) for index in range(self.grid.columnCount())]
        first, *_, becomes, note = cells = [item for item in items if item]
        first.setCheckState(Qt.CheckState.Checked if found.is_taken else Qt.CheckState.Unchecked)
        sign = "=" if found.is_constant else "~"
        becomes.setText(brief(f"{found.name} {sign} {found.text}") if found.text else found.name)
        note.setText(found.note)
        colours = theme.colours()
        for cell in cells:
            cell.setForeground(QColor(colours.text if found.is_taken else colours.faint))
            cell.setToolTip(tooltip(cell.text()))
        becomes.setForeground(QColor(colours.accent))
        note.setForeground(QColor(colours.error if found.is_wrong else colours.muted))

    def _add(self) -> None:
        if self.reading and not self.reading.obstacle:
            self._document.edit(self.reading.applied(self.sum.isChecked()))
            self.accept()
