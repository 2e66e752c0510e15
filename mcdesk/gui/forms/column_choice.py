"""One line of the import dialog: whether to take a column, by what name, and as what."""

from collections.abc import Callable
from dataclasses import replace

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QCheckBox, QWidget

from mcdesk import rounding
from mcdesk.errors import ProblemError
from mcdesk.gui.forms.formula_edit import Field
from mcdesk.gui.kit import theme
from mcdesk.gui.kit.widgets import Picker, explain, label, row
from mcdesk.gui.state.column_uses import DATA, Taken
from mcdesk.gui.state.imports import Source
from mcdesk.gui.state.rows import DataRow

_USE = (
    "A column of data is a fixed vector, for use in any formula. "
    "A variable whose draws it is takes its rows, one for each point."
)


class ColumnChoice(QWidget):
    def __init__(self, changed: Callable[[], None], _index: int) -> None:
        super().__init__()
        self.tick, self.name = QCheckBox(), Field("Name in formulas", "What formulas call it.")
        self.use, self.summary = Picker("What it becomes", _USE), label(kind="muted", wrap=True)
        self.controls = self.tick, self.name, self.use
        for control, width in zip(self.controls, (190, 120, 170), strict=True):
            control.setFixedWidth(width)
        self._terms = QWidget()
        self._terms.setLayout(
            row(label("named", "muted"), self.name, label("as", "muted"), self.use)
        )
        self.setMinimumHeight(self._terms.sizeHint().height())  # so that a tick moves no line
        layout = row(self.tick, self._terms, self.summary)
        layout.setStretchFactor(self.summary, 1)
        self.setLayout(layout)
        self.tick.toggled.connect(changed)
        self.name.textEdited.connect(changed)
        self.use.activated.connect(changed)

    def offer(
        self, source: Source, index: int, name: str, ticked: bool, uses: dict[str, str]
    ) -> None:
        self._source, self._index, self._is_read, self._rows = source, index, False, 0
        self.entry: DataRow | None = None  # once it has been read without a fault
        title = source.titles[index]
        shown = self.fontMetrics().elidedText(title, Qt.TextElideMode.ElideRight, 160)
        self.tick.setText(shown.replace("&", "&&"))
        explain(self.tick, f"Import {title}", title)
        self.name.setText(name)
        self.use.offer(uses, DATA)
        self.use.choose(DATA)
        self._say("" if source.has_numbers(index) else "no numbers", "muted")
        with QSignalBlocker(self.tick):
            self.tick.setChecked(ticked)

    @property
    def taken(self) -> Taken:
        assert self.entry is not None
        return Taken(replace(self.entry, key=self.name.text().strip()), self.use.key, self._rows)

    def refresh(self) -> None:
        is_ticked = self.tick.isChecked()
        self.name.unmark()
        self._terms.setVisible(is_ticked)
        if is_ticked and not self._is_read:  # no sooner, as a long column takes a second
            self._read()

    def _read(self) -> None:
        try:
            values = self._source.values(self._index)
        except ProblemError as error:
            self._say(error.reason.removeprefix(self._place), "reason")
        else:
            self.entry, self._rows = self._source.entry(self._index, values), len(values)
            ends = " to ".join(rounding.short(end, 6) for end in (values.min(), values.max()))
            self._say(f"{rounding.several(len(values), 'row')}, from {ends}", "muted")
        self._is_read = True

    @property
    def _place(self) -> str:
        path = self._source.path
        return f"{path.name}, column '{self._source.titles[self._index]}': " if path else ""

    def _say(self, text: str, kind: str) -> None:
        self.summary.setText(text)
        theme.set_kind(self.summary, kind)
