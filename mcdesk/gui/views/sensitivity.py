"""The tables that explain an output: its Sobol' indices, uncertainty budget and reliability."""

from collections.abc import Callable
from typing import ClassVar

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QRectF
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import QStyledItemDelegate, QStyleOptionViewItem, QWidget

from mcdesk.engine.snapshot import Snapshot
from mcdesk.errors import brief
from mcdesk.gui.export.buttons import export_button
from mcdesk.gui.kit.layout import Card, ScrollArea, column, row
from mcdesk.gui.kit.table import Cell, Table
from mcdesk.gui.kit.widgets import label, set_message
from mcdesk.gui.plots.legend import Key
from mcdesk.gui.plots.tornado import NOT_ASKED, output_with
from mcdesk.gui.threads.inspector import Inspection
from mcdesk.results import sensitivity
from mcdesk.results.facts import Listing
from mcdesk.results.outputs import Entry
from mcdesk.results.sensitivity import Section
from mcdesk.results.tables import Records

_SHARES = {
    "% of variance": "share",
    "importance": "importance",
    "first-order": "first",
    "total": "total",
}


class _SharesTable(Table):
    """A listing as a table, with a bar behind each share."""

    def __init__(self, name: str) -> None:
        super().__init__(name, whole=True)
        self.shares: dict[tuple[int, int], float] = {}  # by row and column
        self.setItemDelegate(_Bars(self))

    def show_listing(self, listing: Listing | None) -> None:
        self.setVisible(listing is not None)
        title, meaning, headings, rows, unrounded = listing or Listing("", "", (), (), ())
        self.shares.clear()
        self.shares |= {
            (place, column): numbers[_SHARES[heading]] or 0.0
            for column, heading in enumerate(headings)
            for place, numbers in enumerate(unrounded if heading in _SHARES else ())
        }
        self.fill(dict.fromkeys(headings, meaning), [[*map(Cell, cells)] for cells in rows])
        values = [list(numbers.values()) for numbers in unrounded]
        self.unrounded = Records(title, list(unrounded[0]), values.copy) if values else None


class _Bars(QStyledItemDelegate):
    """Paints a share as a bar behind its text."""

    def __init__(self, table: _SharesTable) -> None:
        super().__init__(table)
        self._shares = table.shares

    def paint(
        self,
        painter: QPainter,
        option: QStyleOptionViewItem,
        index: QModelIndex | QPersistentModelIndex,
    ) -> None:
        if (share := self._shares.get((index.row(), index.column()), 0.0)) > 0:
            bar = QRectF(option.rect).adjusted(10, 3, 0, -3)
            bar.setWidth(bar.width() * min(share, 1))
            painter.fillRect(bar, Key("", "estimate").colour(70))
        super().paint(painter, option, index)


class _SectionView(Card):
    """A card with one section of an output: a summary, its remarks, and a row for each input."""

    key: ClassVar[str]  # of the output's entry
    title: ClassVar[str]
    meaning: ClassVar[str]
    absent: ClassVar[str] = NOT_ASKED
    section: Callable[[str, Entry, float], Section]

    def __init__(self, *choices: QWidget) -> None:
        super().__init__()
        self.setObjectName(self.key)
        self.snapshot: Snapshot | None = None
        self._wanted = ""
        self.heading = label(self.title, "heading", self.meaning)
        self.heading.setMinimumHeight(26)  # as in a plot
        self.summary, self.table = _SharesTable(f"{self.title} summary"), _SharesTable(self.title)
        self.remarks, self.doubts = label(wrap=True), label(kind="warning", wrap=True)
        self.explanation = label(kind="muted", wrap=True)
        self.export = export_button(self.table, f"the {self.title} table", "Save it, or copy it.")
        parts = self.summary, self.remarks, self.doubts, self.table, self.explanation, None
        body = ScrollArea(column(*parts, spacing=8))
        top = row(self.heading, None, *choices, self.export)
        self.setLayout(column(top, body, spacing=2, stretch=body, margins=(10, 6, 6, 4)))
        self._refill()

    def show_data(self, inspection: Inspection | None, snapshot: Snapshot | None) -> None:
        if snapshot is not self.snapshot:
            self.snapshot = snapshot
            self._refill()

    def choose(self, output: str) -> None:
        if output != self._wanted:
            self._wanted = output
            self._refill()

    def _refill(self) -> None:
        found, name = Section([], [], []), output_with(self.key, self.snapshot, self._wanted)
        if self.snapshot and name:
            record = self.snapshot.record
            found = self.section(name, record.outputs[name], record.confidence)
        tables = {each.headings[0] == "method": each for each in found.listings}
        self.summary.show_listing(tables.get(True))
        self.table.show_listing(by_input := tables.get(False))
        self.export.setEnabled(by_input is not None)
        self.heading.setText(f"{self.title} of {brief(name)}" if name else self.title)
        set_message(self.remarks, " ".join(found.remarks))
        set_message(self.doubts, " ".join(found.doubts))
        set_message(self.explanation, by_input.meaning if by_input else "" if name else self.absent)


class IndicesView(_SectionView):
    """The numbers of the tornado, for every input."""

    key, title, meaning = "sensitivity", "Sensitivity", sensitivity.INDICES_MEANING
    section = staticmethod(sensitivity.indices)


class BudgetView(_SectionView):
    """The uncertainty budget, with the first-order result beside the Monte Carlo one."""

    key, title, meaning = "budget", "Uncertainty budget", sensitivity.BUDGET_MEANING
    section = staticmethod(sensitivity.budget)


class ReliabilityView(_SectionView):
    """A condition's probability, reliability index, design point and importance factors."""

    key, title, meaning = "reliability", "Reliability", sensitivity.DESIGN_POINT_MEANING
    absent = "Run a problem with an output that is a condition, such as load > strength."
    section = staticmethod(sensitivity.reliability)
