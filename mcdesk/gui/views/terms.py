"""The card with a run's first points, and the calculation of the estimate from them."""

import math

from mcdesk import rounding
from mcdesk.engine.snapshot import Snapshot
from mcdesk.gui.export.buttons import export_button
from mcdesk.gui.kit.layout import Card, column, row
from mcdesk.gui.kit.table import Cell, Table
from mcdesk.gui.kit.widgets import label, set_message
from mcdesk.results.first_terms import FirstTerms, has_first_terms

_TIP = "The first points of the run, in order. The estimate is computed from the terms."
_LINES = {
    "calculation": "What is computed.",
    "formula": "How it is computed.",
    "value": "The result.",
}
_BEFORE_A_RUN = "Press Step to draw a point. Its numbers appear here."
_NO_TERMS = "This table needs independent points. Markov chains, particles and states have none."


class TermsCard(Card):
    """A table with a row for each of the first points, above their sum, mean and error."""

    def __init__(self) -> None:
        super().__init__()
        self.heading = label("Terms", "heading", _TIP)
        self.heading.setMinimumHeight(26)
        self.table, self.lines = Table("First terms"), Table("Calculation", whole=True)
        self.message = label(kind="muted", wrap=True)
        self.export = export_button(self.table, "the terms", "Save them as CSV, or copy them.")
        parts = row(self.heading, None, self.export), self.table, self.message, self.lines
        self.setLayout(column(*parts, spacing=2, stretch=self.table, margins=(10, 6, 6, 4)))

    def show_terms(self, snapshot: Snapshot | None, output: str) -> None:
        is_filled = has_first_terms(snapshot)
        self.lines.setVisible(is_filled)
        self.export.setEnabled(is_filled)
        if not (snapshot and is_filled):
            self.table.fill({}, [])
            set_message(self.message, _NO_TERMS if snapshot and snapshot.count else _BEFORE_A_RUN)
            return
        terms, before = FirstTerms(snapshot, output), len(self.table.cells)
        columns, headings = terms.columns(), dict[str, str]()
        for each in columns:  # a variable may have the name of another column
            headings[_unused(each.heading, headings)] = each.meaning
        cells = ([*map(_cell, each.values)] for each in columns)
        self.table.fill(headings, [*zip(*cells, strict=True)])
        if before < terms.count == snapshot.count:
            self.table.scrollToBottom()
        lines = [
            (Cell(name), Cell(formula, role="muted"), Cell(rounding.short(value), value))
            for name, formula, value in terms.lines()
        ]
        self.lines.fill(_LINES, lines)
        part = f"From the first {terms.count} of the {snapshot.count:,} points:"
        set_message(self.message, part * (terms.count < snapshot.count))


def _unused(heading: str, taken: dict[str, str]) -> str:
    return _unused(f"{heading} ", taken) if heading in taken else heading


def _cell(value: float | str) -> Cell:
    if isinstance(value, str):
        return Cell(value)
    return Cell("") if math.isnan(value) else Cell(rounding.short(value), value)
