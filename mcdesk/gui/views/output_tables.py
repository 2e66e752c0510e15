"""The tables of outputs: one row for each, and all the figures of one."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence

from PySide6.QtCore import QModelIndex, Qt, Signal
from PySide6.QtGui import QKeyEvent, QKeySequence, QResizeEvent
from PySide6.QtWidgets import QTableView

from mcdesk.engine.snapshot import Snapshot
from mcdesk.gui.export.buttons import export_button
from mcdesk.gui.kit.layout import Card, column, ignore_width, row
from mcdesk.gui.kit.table import Cell, Row, Table
from mcdesk.gui.kit.text import truncated
from mcdesk.gui.kit.widgets import expander, is_enter, label
from mcdesk.gui.plots.distribution import why_unknown
from mcdesk.gui.threads.player import State
from mcdesk.problem.settings import DEFAULT_QUANTILES
from mcdesk.results import outputs, posterior
from mcdesk.results.facts import Listing
from mcdesk.results.outputs import Entry, Statistic
from mcdesk.results.tables import Records, records_of

_MEDIAN = "P50"  # the one percentile in a row, if none were asked for
_SHARE_OF_WINDOW, _SHARE_IF_WARNED, _SHARE_IF_TALL = 0.16, 0.1, 0.26  # that the rows may take
_UNLIMITED = 2**24 - 1  # Qt's largest height
_REST_FOR_WORK = 4  # the time between two fillings while a run goes on, over that of one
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
    """The answer, in one row for each output. The selected row is the one that the plots show.

    A posterior's long vector is one row, until a click unfolds it or the table is sorted.
    """

    chosen = Signal(str)

    def __init__(self) -> None:
        super().__init__("Outputs")
        self.setObjectName("outputs")
        self.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.horizontalHeader().setHighlightSections(False)
        self.setWordWrap(False)
        self.enlarge = expander(
            "All rows", "Hide the plots, to show more of the table.", "All rows"
        )
        self.enlarge.toggled.connect(self._fit_height)
        self.enlarge.hide()
        tip = "Show this table, or hide it to make the plot larger."
        self.unfold = expander("Table of results", tip, "Table")
        self.unfold.setChecked(True)
        self.unfold.toggled.connect(self._show_or_hide)
        self.unfold.hide()
        self._has_rows = False
        self._vectors: dict[str, Sequence[str]] = {}  # the components of each long one
        self._unfolded: set[str] = set()
        self._selected, self._rested_at = "", 0.0
        self._snapshot: Snapshot | None = None
        self._stale = self._is_filling = self._is_tall = False
        self.selectionModel().currentRowChanged.connect(self._choose)
        self.horizontalScrollBar().rangeChanged.connect(self._fit_height)
        self.horizontalHeader().sortIndicatorChanged.connect(self._refill)
        self.clicked.connect(self._fold)
        self.hide()

    @property
    def names(self) -> list[str]:
        """The name of each row's output, or long vector."""
        return [str(cells[0].value) for cells in self.cells]

    def _choose(self) -> None:
        if not self._is_filling and (index := self.currentIndex().row()) >= 0:
            name = self.names[index]
            members = self._vectors.get(name, [name])
            self._selected = self._selected if self._selected in members else members[0]
            self.chosen.emit(self._selected)

    def _fold(self, index: QModelIndex) -> None:
        if index.isValid() and (name := self.names[index.row()]) in self._vectors:
            self._unfolded ^= {name}
            self._refill()
            self._highlight(name)
            self.scrollTo(self.currentIndex(), QTableView.ScrollHint.PositionAtTop)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if is_enter(event) or event.key() == Qt.Key.Key_Space:
            self._fold(self.currentIndex())
        else:
            super().keyPressEvent(event)

    def _refill(self) -> None:
        if self._snapshot and not self._is_filling:
            self._fill(self._snapshot)
            self._highlight(self._selected)

    def _highlight(self, name: str) -> None:
        """Highlight a row, or the row of its vector if that is folded."""
        names, self._is_filling = self.names, True
        name = name if name in names else posterior.vector_of(name)
        if len(names) == 1 or name not in names:
            self.clearSelection()
        elif not self.selectionModel().isRowSelected(index := names.index(name)):
            self.selectRow(index)
        self._is_filling = False

    def _show_or_hide(self) -> None:
        """Show the table, if it has rows and is not folded away."""
        self.unfold.setVisible(self._has_rows)
        self.setVisible(self._has_rows and self.unfold.isChecked())
        if self.isHidden():
            self.enlarge.setChecked(False)
        self._fit_height()

    def show_outputs(
        self, snapshot: Snapshot | None, selected: str, stale: bool, state: State
    ) -> None:
        """Show the outputs of a run; nothing, if none is selected. A long table skips frames."""
        is_running, busy = state is State.RUNNING, state in (State.RUNNING, State.PAUSED)
        if not (snapshot and selected in snapshot.record.outputs):
            # While the next run starts, the names stay, so that the plots do not move.
            self._has_rows &= bool(busy and selected)
            self._show_or_hide()
            if self._snapshot:
                blank = [Cell("")] * (len(self.headings) - 1)
                names = [cells[0] for cells in self.cells]  # without the last run's warnings
                names = [Cell(each.text.removeprefix("⚠ "), each.value) for each in names]
                self.fill(self._headings, [[name, *blank] for name in names])
            self._snapshot = self.listing = None
            return
        if not self._has_rows:
            self._has_rows = True
            self._show_or_hide()
        is_resting = is_running and self._snapshot and time.perf_counter() < self._rested_at
        if stale != self._stale or (snapshot is not self._snapshot and not is_resting):
            self._snapshot, self._stale = snapshot, stale
            self._fill(snapshot)
        current = self.currentIndex().row()
        is_on_vector = current >= 0 and self.names[current] == posterior.vector_of(selected)
        if not (is_on_vector and selected == self._selected):
            self._highlight(selected)
        self._selected = selected

    def _fill(self, snapshot: Snapshot) -> None:
        began, self._is_filling = time.perf_counter(), True
        is_posterior, header = snapshot.job.statement.is_posterior, self.horizontalHeader()
        header.setSectionsClickable(is_posterior)
        self.setAccessibleName(posterior.TITLE if is_posterior else "Outputs")
        if is_posterior:
            self._fill_posterior(snapshot.record.outputs, snapshot.record.confidence)
        else:
            header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
            self._fill_outputs(snapshot)
        self._fit_height()
        self._is_filling = False
        self._rested_at = (now := time.perf_counter()) + _REST_FOR_WORK * (now - began)

    def _fill_posterior(self, entries: Mapping[str, Entry], confidence: float) -> None:
        columns, groups = posterior.Columns(entries, confidence), posterior.groups_of(entries)
        is_sorted = 0 <= self.horizontalHeader().sortIndicatorSection() <= len(columns.meanings)
        self._vectors = {group.vector: group.names for group in groups if group.vector}
        rows: list[Row] = []
        for group in groups:
            is_open = is_sorted or not group.vector or group.vector in self._unfolded
            if group.vector and not is_sorted:
                rows.append(self._vector_row(group, entries, is_open))
            for name in group.names if is_open else ():
                first = self._title(name, entries[name])
                figures = columns.figures(entries[name])
                rows.append([first, *(Cell(*figure, role=first.role) for figure in figures)])
        self.fill({"variable": f"{_ROW_TIP} Click a heading to sort.", **columns.meanings}, rows)
        self.listing = lambda: posterior.table(entries, confidence, ())

    def _vector_row(
        self, group: posterior.Group, entries: Mapping[str, Entry], is_open: bool
    ) -> Row:
        is_doubted = any(entries[name]["warnings"] for name in group.names)
        role = "muted" if self._stale else "warning" if is_doubted else "accent"
        tip = f"Click to {'hide' if is_open else 'list'} its {len(group.names):,} components."
        title = Cell(f"{'▾' if is_open else '▸'} {group.title}", group.vector, tip, role)
        about = posterior.about_vector(group, entries)
        return [title, Cell(about, tip=tip, role="warning" if is_doubted else "muted")]

    def _title(self, name: str, entry: Entry) -> Cell:
        role = "muted" if self._stale else "warning" if entry["warnings"] else "text"
        title = posterior.row_title(name, entry)
        brief = truncated(title, _LONGEST_NAME)
        tip = f"{title}. Do not rely on it: see the warning." if entry["warnings"] else title
        return Cell(f"⚠ {brief}" if entry["warnings"] else brief, name, tip, role)

    def _fill_outputs(self, snapshot: Snapshot) -> None:
        entries, confidence = snapshot.record.outputs, snapshot.record.confidence
        figures = outputs.summary(entries, confidence)
        meanings = {key: each.meaning for row in figures.values() for key, each in row.items()}
        is_usual = snapshot.job.settings.quantiles == DEFAULT_QUANTILES
        columns = [each for each in outputs.columns_of(figures) if _is_in_rows(each, is_usual)]
        note = outputs.error_note(confidence)
        if " or " in columns[0]:
            meanings[columns[0]] = "The mean of a quantity, or the probability of a condition."
        headings = {"output": _ROW_TIP} | {c: f"{meanings[c]} {note}" for c in columns}
        self._vectors = {}
        self.fill(headings, [[*self._row(n, entries[n], figures[n], columns)] for n in entries])
        self.listing = lambda: outputs.outputs_table(entries, confidence)

    def _row(
        self, name: str, entry: Entry, figures: Mapping[str, Statistic], columns: list[str]
    ) -> Iterator[Cell]:
        yield (first := self._title(name, entry))
        for heading in columns:
            if figure := figures.get(heading):
                tip = f"{figure.label}, with a Monte Carlo error of {figure.error}"
                yield Cell(figure.text, tip=tip, role=first.role)
            else:
                yield Cell("")

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit_height()

    def make_tall(self, is_tall: bool) -> None:
        """Show more rows, as the table is beside the large plot and takes none of its height."""
        self._is_tall = is_tall
        self._fit_height()

    def _fit_height(self) -> None:
        """Take the height of the rows. Of too many, half of one more shows that they scroll."""
        line, bar = self.verticalHeader().defaultSectionSize(), self.horizontalScrollBar()
        is_warned = self._snapshot and self._snapshot.record.diagnoses
        share = _SHARE_IF_TALL if self._is_tall else _SHARE_OF_WINDOW
        share = _SHARE_IF_WARNED if is_warned else share
        most = max(int(share * self.window().height() / line), 2)
        count = len(self.cells)
        self.enlarge.setVisible(not self.isHidden() and (count > most or self.enlarge.isChecked()))
        if self.enlarge.isChecked():
            self.setMinimumHeight(3 * line)
            self.setMaximumHeight(_UNLIMITED)
            return
        rows = count if count <= most else most - 0.5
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
        self.heading.setText(f"Statistics of {posterior.shown_name(name, entry)}")
        if not (snapshot and entry):
            self.table.fill({}, [])
            self.table.listing = None
            self.note.setText(why_unknown(snapshot, name, None))
            return
        span = outputs.CREDIBLE if snapshot.job.statement.is_posterior else outputs.RANGE
        listing = outputs.statistics_table(name, entry, snapshot.record.confidence, span)
        figures = outputs.statistics(entry, snapshot.record.confidence, span)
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
