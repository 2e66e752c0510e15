"""What the dialogs for tables share: the preview, and controls for how a table is read."""

from collections.abc import Callable, Collection, Mapping
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

from PySide6.QtWidgets import QCheckBox, QFileDialog, QPushButton, QWidget

from mcdesk import rounding
from mcdesk.data.options import Question
from mcdesk.data.workbook import Workbook
from mcdesk.errors import capitalised
from mcdesk.gui.kit import theme
from mcdesk.gui.kit.layout import container, row
from mcdesk.gui.kit.table import Cell, Table
from mcdesk.gui.kit.widgets import Picker, label
from mcdesk.gui.state.data_import import ImportedTable
from mcdesk.gui.threads.waiting import wait_for

_Choose: TypeAlias = Callable[[str, Any], None]  # takes a key of the link, and its value
BUSY = "Reading the table…"
GAPS_TIP = (
    "A row with an empty cell or NA in a chosen column is left out of every column of this table, "
    "so that the columns stay aligned."
)
_FILTER = "Tables (*.csv *.CSV *.tsv *.txt *.dat *.xlsx *.XLSX *.xlsm *.ods);;All files (*)"
_PICKERS = {
    "sheet": ("Sheet", "The sheet of the workbook that contains the table."),
    "separator": ("Separator", "The character between the cells of a row."),
    "decimal": ("Decimal mark", "The other mark may then separate thousands."),
    "header": ("Header", "The row with the names of the columns. Rows above it are not read."),
}
_SEPARATORS = {
    ",": "Comma",
    ";": "Semicolon",
    "tab": "Tab",
    "space": "Spaces",
    "|": "Vertical bar",
    "none": "None",
}
_DECIMALS = {".": "Point (1.5)", ",": "Comma (1,5)"}
_HEADER_ROWS = 30  # that are offered
_MOST_ANSWERS = 2


def ask_for_table(parent: QWidget, folder: Path) -> Path | None:
    file, _ = QFileDialog.getOpenFileName(parent, "Open a table", str(folder), _FILTER)
    return Path(file) if file else None


def wait_for_columns(columns: Mapping[int, ImportedTable], parent: QWidget) -> bool:
    """Read each column from its table, which may take seconds. Return False if cancelled."""
    unread = {index: table for index, table in columns.items() if not table.has_read(index)}

    def read() -> bool:
        for index, table in unread.items():
            table.read([index])
        return True

    return not unread or bool(wait_for(read, parent, BUSY))


def fill_preview(preview: Table, source: ImportedTable, left_out: Collection[int]) -> None:
    """Show a table's first rows, and mark those that are left out."""
    # Equal titles must still be different keys.
    unique = (title[:30] + "\u200b" * (i + 1) for i, title in source.titles.items())
    rows = []
    for (number, _), *texts in zip(source.head, *source.shown, strict=True):
        role = "muted" if number in left_out else "text"
        first = Cell(f"{number} (left out)" if number in left_out else str(number), role="muted")
        rows.append([first, *(Cell(text[:30], role=role) for text in texts)])
    preview.fill(dict.fromkeys(["row", *unique], ""), rows)


def offer_to_skip(box: QCheckBox, gaps: Collection[int]) -> None:
    """Show the check box that leaves out these rows, if there are any."""
    box.setText(f"&Leave out {rounding.several(len(gaps), 'row')} with missing values")
    box.setVisible(bool(gaps))


class LayoutControls(QWidget):
    """Pickers that show the sheet, separator, decimal mark and header, and can change them."""

    def __init__(self, choose: _Choose) -> None:
        super().__init__()
        self._choose = choose
        self.pickers = {key: Picker(*words) for key, words in _PICKERS.items()}
        self._parts = {}
        for key, picker in self.pickers.items():
            picker.setPlaceholderText("?")
            theme.limit_width(picker, 180)
            picker.activated.connect(partial(self._picked, key))
            self._parts[key] = container(row(label(_PICKERS[key][0], "muted"), picker))
        self.setLayout(row(*self._parts.values(), spacing=12))

    def _picked(self, key: str, _index: int) -> None:
        value = self.pickers[key].key
        self._choose(key, (int(value) or False) if key == "header" else value)

    def show_table(self, table: ImportedTable | None, question: Question | None) -> None:
        """Show how the table is read. The picker that `question` is about shows no choice."""
        self.setVisible(table is not None)
        if table is None:
            return
        keys = table.understood | {"decimal": table.decimal}
        keys["header"] = header = int(keys["header"])
        rows = sorted(
            {*range(min(table.head[-1].number if table.head else 0, _HEADER_ROWS) + 1), header}
        )
        sheets = table.contents.names if isinstance(table.contents, Workbook) else []
        choices = {
            "sheet": {name: name for name in sheets},
            "separator": _SEPARATORS,
            "decimal": _DECIMALS,
            "header": {str(number): f"Row {number}" if number else "None" for number in rows},
        }
        for key, picker in self.pickers.items():
            self._parts[key].setVisible(key in keys)
            if key in keys:
                picker.set_choices(choices[key], str(keys[key]))
                picker.choose(str(keys[key]))
            if question and question.key == key:
                picker.setCurrentIndex(-1)


class QuestionBar(QWidget):
    """A doubt about the table, with a button for each answer."""

    def __init__(self, choose: _Choose) -> None:
        super().__init__()
        self._choose = choose
        self._question: Question | None = None
        self.doubt = label(kind="warning", wrap=True)
        self.buttons = [QPushButton(autoDefault=False) for _ in range(_MOST_ANSWERS)]
        for place, button in enumerate(self.buttons):
            button.clicked.connect(lambda _=False, place=place: self._answer(place))
        self.setLayout(row(self.doubt, *self.buttons, spacing=8, stretch=self.doubt))

    def ask(self, question: Question | None) -> None:
        self._question = question
        self.setVisible(question is not None)
        if question:
            meanings = [*question.answers.values()]
            self.doubt.setText(f"{capitalised(question.doubt)}.{' Choose:' * (len(meanings) > 1)}")
            for place, button in enumerate(self.buttons):
                button.setVisible(place < len(meanings))
                button.setText(capitalised("".join(meanings[place : place + 1])).replace("&", "&&"))

    def _answer(self, place: int) -> None:
        assert self._question is not None
        self._choose(self._question.key, [*self._question.answers][place])
