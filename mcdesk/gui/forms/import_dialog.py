"""The dialog that previews a table, and takes columns from it."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import (
    QApplication,
    QCheckBox,
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QPushButton,
    QScrollArea,
    QWidget,
)

from mcdesk import rounding
from mcdesk.errors import ProblemError
from mcdesk.gui.forms.formula_edit import Field
from mcdesk.gui.forms.section import fit_rows
from mcdesk.gui.kit import theme
from mcdesk.gui.kit.table import Cell, Table
from mcdesk.gui.kit.widgets import announce, card, column, explain, label, row
from mcdesk.gui.state.document import Document
from mcdesk.gui.state.imports import Source, name_for, with_data
from mcdesk.problem.statement import check_name

_Button = QDialogButtonBox.StandardButton
_FILTER = "Tables (*.csv *.CSV *.tsv *.txt *.dat);;All files (*)"
_HINT = "Open a CSV file, or copy cells in a spreadsheet and paste them here."


class _Choice(QWidget):
    """One column: whether to take it, under what name, and what it holds."""

    def __init__(self, changed: Callable[[], None], _index: int) -> None:
        super().__init__()
        self.tick, self.name = QCheckBox(), Field("Name in formulas", "What formulas call it.")
        self.tick.setFixedWidth(170)
        self.name.setFixedWidth(120)
        self.summary = label(kind="muted", wrap=True)
        layout = row(self.tick, label("as", "muted"), self.name, self.summary)
        layout.setStretchFactor(self.summary, 1)
        self.setLayout(layout)
        self.tick.toggled.connect(changed)
        self.name.textEdited.connect(changed)

    def offer(self, source: Source, index: int, name: str, ticked: bool) -> None:
        self._source, self.index, self.is_read, self.is_sound = source, index, False, False
        title = source.titles[index]
        shown = self.fontMetrics().elidedText(title, Qt.TextElideMode.ElideRight, 140)
        self.tick.setText(shown.replace("&", "&&"))
        explain(self.tick, f"Import {title}", title)
        self.name.setText(name)
        self._say("" if source.has_numbers(index) else "no numbers", "muted")
        with QSignalBlocker(self.tick):
            self.tick.setChecked(ticked)

    def read(self) -> None:
        """Only once it is ticked, as a long column takes a second."""
        try:
            values = self._source.values(self.index)
        except ProblemError as error:
            self._say(error.reason.removeprefix(self._place), "reason")
        else:
            self.is_sound = True
            ends = " to ".join(rounding.short(end, 6) for end in (values.min(), values.max()))
            self._say(f"{rows_text(len(values))}, from {ends}", "muted")
        self.is_read = True

    @property
    def _place(self) -> str:
        path = self._source.path
        return f"{path.name}, column '{self._source.titles[self.index]}': " if path else ""

    def _say(self, text: str, kind: str) -> None:
        self.summary.setText(text)
        theme.set_kind(self.summary, kind)


class ImportDialog(QDialog):
    def __init__(self, parent: QWidget, document: Document, replacing: str = "") -> None:
        """The first column that is offered takes the name `replacing`."""
        super().__init__(parent)
        self.setWindowTitle("Import data")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.resize(760, 520)
        self._document, self._replacing = document, replacing
        self._source: Source | None = None
        self.browse, self.paste = QPushButton("&Open a file…"), QPushButton("&Paste")
        self.origin, self.failure = label(_HINT, "muted", wrap=True), label(kind="error", wrap=True)
        self.preview, self.choices = Table("The table's first rows"), list[_Choice]()
        self.as_draws = QCheckBox("Use the rows as &draws of the variables")
        tip = (
            "The result is then the mean of f over the rows. Otherwise a column is a fixed vector."
        )
        explain(self.as_draws, "Use the rows as draws", tip)
        self.buttons = QDialogButtonBox(_Button.Ok | _Button.Cancel, self)
        self.accept_button = self.buttons.button(_Button.Ok)
        self.accept_button.setText("&Import")
        self._lay_out()

        self.browse.clicked.connect(self._browse)
        self.paste.clicked.connect(self._paste)
        QShortcut(QKeySequence.StandardKey.Paste, self, self._paste)
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        self.accepted.connect(self._import)
        self._check()

    def _lay_out(self) -> None:
        self._list, content = column(), QWidget()
        content.setProperty("kind", "content")
        content.setLayout(column(self._list, None))
        scroll = QScrollArea(widgetResizable=True)
        scroll.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        scroll.setWidget(content)
        top = row(self.browse, self.paste, self.origin, spacing=8)
        top.setStretchFactor(self.origin, 1)
        table = card(label("Preview", "heading"), self.preview)
        columns = card(label("Columns to import", "heading"), scroll)
        bottom = row(self.as_draws, None, self.buttons)
        layout = column(top, table, columns, self.failure, bottom, spacing=8)
        layout.setContentsMargins(12, 12, 12, 12)
        layout.setStretchFactor(table, 3)
        layout.setStretchFactor(columns, 2)
        self.setLayout(layout)
        for button in (self.browse, self.paste):
            button.setAutoDefault(False)

    def _browse(self) -> None:
        folder = self._document.path.parent if self._document.path else Path.home()
        file, _ = QFileDialog.getOpenFileName(self, "Open a table", str(folder), _FILTER)
        if file:
            self.show_file(Path(file))

    def show_file(self, path: Path) -> None:
        self._show(partial(Source.of_file, path.absolute()), "The file")

    def _paste(self) -> None:
        self._show(partial(Source.of_text, QApplication.clipboard().text()), "The clipboard")

    def _show(self, read: Callable[[], Source], what: str) -> None:
        try:
            source = self._source = read()
        except ProblemError as error:
            announce(self.failure, f"{what} cannot be imported: {error.reason}")
            return
        titles = source.titles
        self.origin.setText(_origin(source))
        columns = ([Cell(text[:30]) for text in source.cells(index)] for index in titles)
        numbers = [Cell(str(each.number), role="muted") for each in source.head]
        # Equal titles must still be different keys.
        headings = {"row": ""} | {
            title[:30] + "\u200b" * (i + 1): "" for i, title in titles.items()
        }
        self.preview.fill(headings, list(zip(numbers, *columns, strict=True)))

        fit_rows(self.choices, len(titles), self._list, partial(_Choice, self._check))
        numeric = [index for index in titles if source.has_numbers(index)]
        known = (each.column for each in self._document.draft.data if each.key == self._replacing)
        same = [index for name in known for index in numeric if titles[index] == name]
        # The first column of a file is often a mere index. What is pasted was chosen already.
        whole = [index for index in numeric[1:] if source.is_filled(index)] or numeric
        ticked = same or (whole[-1:] if source.path or self._replacing else numeric)
        taken = self._document.draft.names
        for choice, index in zip(self.choices, titles, strict=True):
            name = self._replacing if index in ticked else ""
            taken.append(name or name_for(source.sheet.names[index], taken))
            choice.offer(source, index, taken[-1], index in ticked)
        self._check()

    @property
    def _ticked(self) -> list[_Choice]:
        return [choice for choice in self.choices if choice.tick.isChecked()]

    def _check(self) -> None:
        draft, fault = self._document.draft, ""
        taken = set(draft.names) - {self._replacing}
        for choice in self.choices:
            choice.name.unmark()
        for choice in self._ticked:
            if not choice.is_read:
                choice.read()
            try:
                if (name := check_name(choice.name.text().strip())) in taken:
                    raise ProblemError(f"{name} is in use; choose another name")
                taken.add(name)
            except ProblemError as error:
                choice.name.mark()
                fault = error.reason
        announce(self.failure, fault)
        is_ready = self._ticked and all(choice.is_sound for choice in self._ticked)
        self.accept_button.setEnabled(bool(is_ready) and not fault)

    def _import(self) -> None:
        assert self._source is not None
        columns = [self._source.entry(c.index, c.name.text().strip()) for c in self._ticked]
        self._document.edit(with_data(self._document.draft, columns, self.as_draws.isChecked()))


def rows_text(count: int) -> str:
    return f"{count:,} row{'s' * (count != 1)}"


def _origin(source: Source) -> str:
    header = source.sheet.header.number
    layout = f"with its header in row {header}" if header else "with no header"
    kept = (
        "The problem will link to it" if source.path and header else "The problem will hold a copy"
    )
    return f"{source.path.name if source.path else 'Pasted'}, {layout}. {kept}."
