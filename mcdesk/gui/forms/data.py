"""The Data section of the form."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path

from PySide6.QtCore import Signal

from mcdesk.data.floats import LABELS_IN_TIP, remark_on, size_of
from mcdesk.errors import BadNameError, ProblemError
from mcdesk.gui.forms.import_dialog import ImportDialog
from mcdesk.gui.forms.section import ListSection, RowEditor
from mcdesk.gui.kit.fields import ErrorLabel, NameField
from mcdesk.gui.kit.layout import column, fit_rows, ignore_width, row
from mcdesk.gui.kit.widgets import label, set_message, tool_button, tooltip
from mcdesk.gui.state.document import Document
from mcdesk.gui.state.rows import DataRow

_DATA_TIP = (
    "Columns of a CSV file or a spreadsheet. A formula can use one as a vector, as in "
    "sum(logpdf(poisson(rate), y)), and a variable can use its rows as draws."
)


class _DataEditor(RowEditor):
    """The row for one column of data: its name, source and length."""

    def __init__(self, section: "DataSection", index: int) -> None:
        self.name = NameField("Data name", "The name of this column in formulas.")
        super().__init__(section, index, "column", key=self.name)
        self.name.renamed.connect(section.follow_name)
        self.source, self.rows = ignore_width(label()), label(kind="muted")
        tip = "Look at the table, or choose a column from another table."
        self.change = tool_button("table-edit", "Change the column", tip)
        self.change.clicked.connect(lambda: section.open_dialog(section.draft.data[index]))
        tip = "Fit a distribution to this column, and use it for a variable."
        self.fit = tool_button("chart-bell-curve", "Fit a distribution", tip, "Fit")
        self.fit.clicked.connect(lambda: section.fit_column(index))
        buttons = self.fit, self.change, self.remove
        parts = self.name, label("=", "muted"), self.source, self.rows, *buttons
        self.remark = label(kind="muted", wrap=True)
        self.setLayout(column(row(*parts, stretch=self.source), self.remark, self.reason))
        self.remark.hide()


class DataSection(ListSection):
    """The section that lists the columns of data."""

    field = "data"
    outdated = Signal(str)
    regression_wanted = Signal(object)  # from this ImportedTable

    def __init__(self, document: Document) -> None:
        self.add = tool_button("table-arrow-left", "Import data", _DATA_TIP, "Import")
        super().__init__(document, "Data", _DATA_TIP, self.add)
        self.add.clicked.connect(lambda: self.open_dialog())
        self.rows: list[_DataEditor] = []
        self._read: dict[DataRow, bytes] = {}

    def open_dialog(self, entry: DataRow | None = None, as_series: bool = False) -> ImportDialog:
        dialog = ImportDialog(self.window(), self.document, entry.key if entry else "", as_series)
        dialog.regression_wanted.connect(self.regression_wanted)
        if entry and entry.file:
            dialog.show_file(Path(entry.file), entry)
        dialog.open()
        return dialog

    def fit_column(self, index: int) -> None:
        """Offer fits to a column: for the variable that takes its rows, or else for a new one."""
        from mcdesk.gui.forms.fit_dialog import open_fit  # only now, to start sooner

        name = self.draft.data[index].key
        uses = f"samples({name})", f"table({name})"
        users = (i for i, each in enumerate(self.draft.variables) if each.target.strip() in uses)
        open_fit(self, self.document, name, next(users, None))

    def show_draft(self) -> None:
        fit_rows(self.rows, len(self.draft.data), self.body, partial(_DataEditor, self))
        for line, entry in zip(self.rows, self.draft.data, strict=True):
            line.name.show_text(entry.key)
            has_name, names = entry.options.get("header") is not False, ", ".join(entry.linked)
            names += f" is {entry.options['equals']}" if "equals" in entry.options else ""
            linked = f"{'' if has_name else 'column '}{names} in {Path(entry.file).name}"
            line.source.setText(linked if entry.file else "stored in this problem")
            line.source.setToolTip(tooltip(entry.file and f"{names} in {entry.file}"))
            line.fit.setVisible(not (entry.is_matrix or self.draft.is_model))

    def show_columns(self, columns: Mapping[str, bytes]) -> None:
        """Show the length of each column just read, and emit `outdated` if a file has changed."""
        before = self._read
        self._read = {}
        for line, entry in zip(self.rows, self.draft.data, strict=True):
            values = columns.get(entry.key.strip(), b"")
            line.rows.setText(size_of(values) if values else "")
            set_message(line.remark, remark_on(values))
            line.remark.setToolTip(tooltip(remark_on(values, LABELS_IN_TIP)))
            if entry.file:
                self._read[entry] = values or before.get(entry, b"")
                if before.get(entry) not in (None, b"", self._read[entry]):
                    name = Path(entry.file).name
                    self.outdated.emit(f"{name} has changed, so earlier results are out of date.")

    def show_error(self, error: ProblemError) -> ErrorLabel | None:
        for line in reversed(self.rows):
            if error.field == f"data.{line.name.text().strip()}":
                if isinstance(error, BadNameError):
                    line.name.mark()
                return line.reason.show_message(error.reason)
        return None
