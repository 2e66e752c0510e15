"""Columns of data."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QSizePolicy, QWidget

from mcdesk import rounding
from mcdesk.errors import BadNameError, ProblemError
from mcdesk.gui.forms.import_dialog import ImportDialog
from mcdesk.gui.forms.section import ListSection, NameField, Reason, fit_rows
from mcdesk.gui.kit.widgets import column, label, row, tool_button, tooltip
from mcdesk.gui.state.document import Document
from mcdesk.gui.state.rows import DataRow

_TIP = (
    "Columns of a CSV file or a spreadsheet. A formula can use one as a vector, as in "
    "sum(logpdf(poisson(rate), y)), and a variable can take its rows as draws."
)


class _Row(QWidget):
    def __init__(self, section: "DataSection", index: int) -> None:
        super().__init__()
        self.name = NameField("Data name", "What formulas call this column.")
        self.source, self.rows, self.reason = label(), label(kind="muted"), Reason()
        self.source.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        tip = "Look at the table, or take this column from another one."
        self.change = tool_button("table-edit", "Change the column", tip)
        self.remove = tool_button("close", "Remove the column", "Remove this column.")
        line = row(self.name, label("=", "muted"), self.source, self.rows, self.change, self.remove)
        line.setStretchFactor(self.source, 1)
        self.setLayout(column(line, self.reason))
        self.name.textEdited.connect(lambda key: section.change(index, self.name, key=key))
        self.change.clicked.connect(lambda: section.offer(section.draft.data[index]))
        self.remove.clicked.connect(lambda: section.remove(index))


class DataSection(ListSection):
    field = "data"
    outdated = Signal(str)

    def __init__(self, document: Document) -> None:
        self.add = tool_button("table-arrow-left", "Import data", _TIP, "Import")
        super().__init__(document, "Data", _TIP, self.add)
        self.add.clicked.connect(lambda: self.offer())
        self.rows: list[_Row] = []
        self._read: dict[DataRow, bytes] = {}

    def offer(self, entry: DataRow | None = None) -> ImportDialog:
        dialog = ImportDialog(self.window(), self.document, entry.key if entry else "")
        if entry and entry.file:
            dialog.show_file(Path(entry.file))
        dialog.open()
        return dialog

    def show_draft(self) -> None:
        fit_rows(self.rows, len(self.draft.data), self.body, partial(_Row, self))
        for line, entry in zip(self.rows, self.draft.data, strict=True):
            line.name.show_text(entry.key)
            linked = f"{entry.column} in {Path(entry.file).name}"
            line.source.setText(linked if entry.file else "held in this problem")
            line.source.setToolTip(tooltip(entry.file and f"{entry.column} in {entry.file}"))

    def show_columns(self, columns: Mapping[str, bytes]) -> None:
        """As they have just been read; none if the form has a mistake."""
        before = self._read
        self._read = {}
        for line, entry in zip(self.rows, self.draft.data, strict=True):
            values = columns.get(entry.key.strip(), b"")
            line.rows.setText(rounding.several(len(values) // 8, "row") if values else "")
            if entry.file:
                self._read[entry] = values or before.get(entry, b"")
                if before.get(entry) not in (None, b"", self._read[entry]):
                    name = Path(entry.file).name
                    self.outdated.emit(f"{name} has changed, so earlier results are out of date.")

    def show_error(self, error: ProblemError) -> Reason | None:
        for line in reversed(self.rows):
            if error.field == f"data.{line.name.text().strip()}":
                if isinstance(error, BadNameError):
                    line.name.mark()
                return line.reason.tell(error.reason)
        return None
