"""The tables of outputs: one row for each, and all the figures of one."""

from collections.abc import Callable, Iterator, Mapping

from PySide6.QtCore import Signal
from PySide6.QtGui import QKeyEvent, QKeySequence, QResizeEvent
from PySide6.QtWidgets import QTableView

from mcdesk.engine.snapshot import Snapshot
from mcdesk.gui.export.buttons import export_button
from mcdesk.gui.kit.layout import Card, column, ignore_width, row
from mcdesk.gui.kit.table import Cell, Row, Table
from mcdesk.gui.kit.text import truncated
from mcdesk.gui.kit.widgets import label
from mcdesk.gui.plots.distribution import why_unknown
from mcdesk.problem.settings import DEFAULT_QUANTILES
from mcdesk.results import outputs
from mcdesk.results.facts import Listing
from mcdesk.results.outputs import Entry, Statistic
from mcdesk.results.tables import Records, records_of

_MEDIAN = "P50"  # the one percentile in a row, if none were asked for
_SHARE_OF_WINDOW, _SHARE_IF_WARNED = 0.16, 0.1  # that the rows may take
_LONGEST_NAME = 40  # characters
_ROW_TIP = "Click a row, or use the arrow keys, to choose what the plots show."


class _ExportedTable(Table):
    """A table that exports a listing, with all its digits. That is made only when asked for."""

    copy_wanted = Signal(Records)

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.listing: Callable[[], Listing] | None = None

    def records(self) -> Records | None:
        listing = self.listing() if self.listing else None
        return records_of(listing.title, listing.unrounded) if listing else None

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Copy) and (records := self.records()):
            self.copy_wanted.emit(records)
        else:
            super().keyPressEvent(event)


class OutputsTable(_ExportedTable):
    """The answer, in one row for each output. The selected row is the one that the plots show."""

    chosen = Signal(str)

    def __init__(self) -> None:
        super().__init__("Outputs")
        self.setObjectName("outputs")
        self.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.horizontalHeader().setHighlightSections(False)
        self.setWordWrap(False)
        self.names: list[str] = []
        self._snapshot: Snapshot | None = None
        self._stale = self._is_filling = False
        self.selectionModel().currentRowChanged.connect(self._choose)
        self.horizontalScrollBar().rangeChanged.connect(self._fit_height)
        self.hide()

    def _choose(self) -> None:
        if not self._is_filling and (index := self.currentIndex().row()) >= 0:
            self.chosen.emit(self.names[index])

    def show_outputs(
        self, snapshot: Snapshot | None, selected: str, stale: bool, busy: bool
    ) -> None:
        """Show the outputs of a run; nothing, if none is selected."""
        if not (snapshot and selected in snapshot.record.outputs):
            # While the next run starts, the names stay, so that the plots do not move.
            self.setVisible(bool(busy and selected and not self.isHidden()))
            if self._snapshot:
                blank = [Cell("")] * (len(self.headings) - 1)
                self.fill(self._headings, [[cells[0], *blank] for cells in self.cells])
            self._snapshot = self.listing = None
            return
        self.show()
        self._is_filling = True
        if stale != self._stale or snapshot is not self._snapshot:
            self._snapshot, self._stale = snapshot, stale
            self._fill(snapshot)
        if len(self.names) == 1:
            self.clearSelection()
        elif not self.selectionModel().isRowSelected(index := self.names.index(selected)):
            self.selectRow(index)
        self._is_filling = False

    def _fill(self, snapshot: Snapshot) -> None:
        entries, confidence = snapshot.record.outputs, snapshot.record.confidence
        figures = outputs.summary(entries, confidence)
        meanings = {key: each.meaning for row in figures.values() for key, each in row.items()}
        is_usual = snapshot.job.settings.quantiles == DEFAULT_QUANTILES
        columns = [each for each in outputs.columns_of(figures) if _is_in_rows(each, is_usual)]
        note = outputs.error_note(confidence)
        if " or " in columns[0]:
            meanings[columns[0]] = "The mean of a quantity, or the probability of a condition."
        headings = {"output": _ROW_TIP} | {c: f"{meanings[c]} {note}" for c in columns}
        self.names = [*entries]
        self.fill(headings, [[*self._row(n, entries[n], figures[n], columns)] for n in entries])
        self.listing = lambda: outputs.outputs_table(entries, confidence)
        self._fit_height()

    def _row(
        self, name: str, entry: Entry, figures: Mapping[str, Statistic], columns: list[str]
    ) -> Iterator[Cell]:
        role = "muted" if self._stale else "warning" if entry["warnings"] else "text"
        title = outputs.titled(name, entry["unit"])
        brief = truncated(title, _LONGEST_NAME)
        tip = f"{title}. Do not rely on it: see the warning." if entry["warnings"] else title
        yield Cell(f"⚠ {brief}" if entry["warnings"] else brief, tip=tip, role=role)
        for heading in columns:
            if figure := figures.get(heading):
                tip = f"{figure.label}, with a Monte Carlo error of {figure.error}"
                yield Cell(figure.text, tip=tip, role=role)
            else:
                yield Cell("")

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit_height()

    def _fit_height(self) -> None:
        """Take the height of the rows. Of too many, half of one more shows that they scroll."""
        line, bar = self.verticalHeader().defaultSectionSize(), self.horizontalScrollBar()
        is_warned = self._snapshot and self._snapshot.record.diagnoses
        share = _SHARE_IF_WARNED if is_warned else _SHARE_OF_WINDOW
        most = max(int(share * self.window().height() / line), 2)
        rows = len(self.names) if len(self.names) <= most else most - 0.5
        others = self.horizontalHeader().sizeHint().height() + 2
        self.setFixedHeight(
            round(rows * line) + others + bar.sizeHint().height() * (bar.maximum() > 0)
        )


def _is_in_rows(heading: str, has_usual_percentiles: bool) -> bool:
    if heading.startswith("P") and has_usual_percentiles:
        return heading == _MEDIAN
    return not heading.startswith("shortest")


class StatisticsCard(Card):
    """A card with every figure of one output, each with its unit and its Monte Carlo error."""

    def __init__(self) -> None:
        super().__init__()
        self._shown: tuple[Snapshot | None, str] | None = None
        self.heading, self.table = ignore_width(label(kind="heading")), _ExportedTable("Statistics")
        self.heading.setMinimumHeight(26)
        self.note = label(kind="note", wrap=True)
        self.export = export_button(self.table, "the statistics", "Save them as CSV, or copy them.")
        parts = row(self.heading, self.export, stretch=self.heading), self.table, self.note
        self.setLayout(column(*parts, spacing=2, stretch=self.table, margins=(10, 6, 6, 6)))

    def show_output(self, snapshot: Snapshot | None, name: str) -> None:
        if self._shown == (snapshot, name):
            return
        self._shown, entry = (
            (snapshot, name),
            snapshot.record.outputs.get(name) if snapshot else None,
        )
        self.heading.setText(f"Statistics of {name}")
        if not (snapshot and entry):
            self.table.fill({}, [])
            self.table.listing = None
            self.note.setText(why_unknown(snapshot, name, None))
            return
        listing = outputs.statistics_table(name, entry, snapshot.record.confidence)
        figures = outputs.statistics(entry, snapshot.record.confidence)
        role = "warning" if entry["warnings"] else "text"
        rows: list[Row] = [
            [Cell(text, tip=figure.meaning, role=role) for text in texts]
            for figure, texts in zip(figures, listing.rows, strict=True)
        ]
        self.table.fill(dict.fromkeys(listing.headings, listing.meaning), rows)
        self.table.listing = lambda: listing
        cdf, note = snapshot.distributions.get(name), listing.meaning
        if outputs.has_distribution(entry) and not (cdf and cdf.is_known):
            note = why_unknown(snapshot, name, cdf)
        self.note.setText(
            "⚠ Do not rely on these: see the warning. " * bool(entry["warnings"]) + note
        )
