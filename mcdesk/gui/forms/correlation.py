"""The form's section for correlations: a grid, and the offer that comes with a refusal."""

from collections.abc import Iterable, Sequence
from functools import partial

from PySide6.QtWidgets import QApplication, QMenu

from mcdesk import rounding
from mcdesk.errors import ProblemError, brief
from mcdesk.gui.forms.correlation_grid import Cell, CorrelationGrid
from mcdesk.gui.forms.section import Section
from mcdesk.gui.kit.fields import ErrorLabel
from mcdesk.gui.kit.layout import add_items, row
from mcdesk.gui.kit.widgets import Picker, attach_menu, label, set_message, tool_button
from mcdesk.gui.state import correlations
from mcdesk.gui.state.correlations import Entry, Pair
from mcdesk.gui.state.document import Document
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.state.rows import bare_name
from mcdesk.model.correlation.fitting import Change, CorrelationError

_MOST_AT_START, _MOST_IN_MENU, _MOST_CHANGES = 12, 60, 6
_TIP = (
    "Variables that tend to be high or low together. Each keeps its own distribution, and a "
    "Gaussian copula joins them."
)
_KINDS = {"rank": "Rank", "linear": "Linear"}
_KIND_TIPS = {
    "rank": "Spearman's correlation, of the ranks. It suits any distribution.",
    "linear": (
        "Pearson's correlation, of the values: the covariance divided by both standard deviations."
    ),
    "mixed": "The file has both kinds. Hover over a cell to see its kind.",
}


class _Refusal(ErrorLabel):
    """An error, with any nearest possible values and the button that takes them."""

    changes: Sequence[Change] = ()

    def __init__(self, section: "CorrelationSection") -> None:
        super().__init__()
        self._section = section
        self.listing = label(kind="note", wrap=True)
        tip = "Make the changes that are listed. Undo reverses them."
        self.accept = tool_button("auto-fix", "Use the nearest possible correlations", tip, "Use")
        for widget in (self.listing, self.accept):
            self._list.addWidget(widget)

    def show_offer(self, text: str, changes: Sequence[Change]) -> ErrorLabel:
        self.changes = sorted(changes, key=lambda change: -abs(change.new - change.old))
        lines = [
            f"{change.first} and {change.second}:  {change.old:g} → {change.new:g}".replace(
                "-", "−"
            )
            for change in self.changes[:_MOST_CHANGES]
        ]
        if (more := len(changes) - _MOST_CHANGES) > 0:
            lines.append(f"and {rounding.several(more, 'smaller change')}")
        set_message(self.listing, "\n".join(["The nearest possible:", *lines]) * bool(lines))
        self.accept.setText(f"Use the nearest possible {'matrix' if lines[1:] else 'value'}")
        self.accept.setVisible(bool(changes))
        self.accept.setEnabled(True)
        return self.show_message(text)

    def setVisible(self, visible: bool) -> None:
        super().setVisible(visible)
        if self.changes and not visible:
            self.changes = ()
            self._section.show_grid()


class CorrelationSection(Section):
    """The correlations. The grid shows the variables that have one, and any others on request."""

    def __init__(self, document: Document) -> None:
        self.kind = Picker("Kind of correlation", " ".join(_KIND_TIPS[kind] for kind in _KINDS))
        tip = "Choose the variables in the grid, or paste a matrix."
        self.chooser = tool_button("chevron-down", "Correlated variables", tip, "Variables")
        self.remove = tool_button("close", "Remove the correlations", "Remove all correlations.")
        super().__init__(document, "Correlation", _TIP, self.kind, self.chooser, self.remove)
        self.grid, self.reason = CorrelationGrid(), _Refusal(self)
        self.hint = label(kind="note", wrap=True)
        add_items(self.body, row(self.grid), self.hint, self.reason)
        self.heading.setBuddy(self.grid)
        self.menu = attach_menu(self.chooser, self._fill_menu)
        self._is_started = False
        self._chosen: set[str] = set()  # labels that are shown even if they have no correlation
        self._entries: dict[Pair, Entry] = {}
        self._named: list[str] = []  # by the tables
        self._shown: object = None  # the parts of the draft that the grid was made from
        self._before: Draft | None = None  # the typing in a cell
        self._is_typing = False
        self.kind.activated.connect(self._set_kind)
        self.remove.clicked.connect(self._remove_all)
        self.reason.accept.clicked.connect(self._accept)
        self.grid.typed.connect(self._type)
        self.grid.finished.connect(self._finish)
        self.grid.paste_wanted.connect(self._paste)
        self.grid.copy_wanted.connect(self._copy)
        document.replaced.connect(self._reset)

    @property
    def is_needed(self) -> bool:
        return self._is_started or bool(self.draft.correlations)

    def start(self) -> None:
        """Show the section with the first variables in its grid, ready to be typed in."""
        self._is_started = True
        self._choose(self._candidates()[:_MOST_AT_START])
        self.rearranged.emit()
        (self.grid if self.grid.isVisibleTo(self) else self.chooser).setFocus()
        self.wants_seen.emit(self)

    def show_draft(self) -> None:
        draft = self.draft
        self.reason.accept.setEnabled(False)  # until this draft has been checked
        if not self._is_typing:
            self._before = None
            self.grid.stop_editing()
        parts = draft.correlations, [row.key for row in draft.variables], draft.definitions
        if parts != self._shown:
            self._shown = parts
            self._named, self._entries = correlations.entries_of(draft)
            self.show_grid()

    def show_grid(self) -> None:
        order = [label for own in correlations.labels_of(self.draft).values() for label in own]
        labels = correlations.in_order([*self._named, *self._chosen.intersection(order)], order)
        self.grid.show_cells(labels, self._cells())
        self.grid.setVisible(len(labels) > 1)
        kinds = {entry.kind for entry in self._entries.values()}
        mixed = {"mixed": "Mixed"} if len(kinds) > 1 else {}
        self.kind.set_choices(_KINDS | mixed, "rank", _KIND_TIPS)
        self.kind.choose("mixed" if mixed else next(iter(kinds), self.kind.key))
        hint = "Click a pair's cell, and type a number from −1 to 1."
        hint = hint if len(labels) > 1 else "Choose two or more variables that have a distribution."
        set_message(self.hint, "" if self._entries else hint)

    def show_error(self, error: ProblemError) -> ErrorLabel | None:
        if error.field.partition(".")[0] != "correlation":
            return None
        if isinstance(error, CorrelationError):
            shown = self.reason.show_offer(error.summary, error.changes)
        else:
            shown = self.reason.show_offer(error.reason, ())
        self.show_grid()
        return shown

    def _cells(self) -> dict[Pair, Cell]:
        numbers = {row.key.strip(): row.number for row in self.draft.definitions}
        cells = {}
        for pair, (kind, value) in self._entries.items():
            typed = correlations.value_of(value) if isinstance(value, str) else value
            number = numbers.get(typed) if isinstance(typed, str) else typed
            is_wrong = number is not None and not abs(number) <= 1
            cells[pair] = Cell(
                str(value or ""), None if is_wrong else number, f" ({kind})", is_wrong
            )
        for first, second, _, _, new in self.reason.changes:
            cell = cells.get(pair := Pair({first, second}), Cell())
            cells[pair] = cell._replace(tip=f"{cell.tip}. Nearest possible: {new:g}", is_wrong=True)
        return cells

    def _candidates(self) -> list[str]:
        """Return the labels of the variables that are random."""
        intervals = {bare_name(row.key) for row in self.draft.variables if row.is_interval}
        labels = correlations.labels_of(self.draft).items()
        return [label for name, own in labels if name not in intervals for label in own]

    def _fill_menu(self, menu: QMenu) -> None:
        shown, candidates = self.grid.triangle.labels, self._candidates()[:_MOST_IN_MENU]
        menu.addAction("Show all variables", partial(self._choose, candidates))
        menu.addAction("Show only those with a correlation", partial(self._choose, ()))
        menu.addAction("Paste a matrix", self._paste)
        menu.addAction("Copy the matrix", self._copy).setEnabled(len(shown) > 1)
        menu.addSeparator()
        for name in dict.fromkeys([*candidates, *shown[:_MOST_IN_MENU]]):
            action = menu.addAction(brief(name).replace("&", "&&"), partial(self._toggle, name))
            action.setCheckable(True)
            action.setChecked(name in shown)

    def _choose(self, labels: Iterable[str]) -> None:
        self._chosen = set(labels)
        self.show_grid()

    def _toggle(self, name: str) -> None:
        """Add a variable to the grid, or take it out with its correlations."""
        shown, self._is_started = self.grid.triangle.labels, True
        self._choose(set(shown) ^ {name})
        self.document.edit(correlations.without_label(self.draft, name))

    def _reset(self) -> None:
        self._is_started, self._chosen, self._shown = False, set(), None
        self.kind.setCurrentIndex(0)

    def _remove_all(self) -> None:
        self._reset()
        self.document.change(correlations=())
        self.rearranged.emit()

    def _set_kind(self) -> None:
        if self.kind.key in _KINDS:
            self.document.edit(correlations.with_kind(self.draft, self.kind.key))

    def _edited(self, draft: Draft, values: dict[Pair, float | str]) -> Draft:
        """Return the draft with these values. The grid keeps its variables, even at 0."""
        self._is_started = True
        self._chosen.update(self.grid.triangle.labels)
        kind = self.kind.key if self.kind.key in _KINDS else "rank"
        return correlations.with_entries(draft, {p: Entry(kind, v) for p, v in values.items()})

    def _type(self, pair: Pair, text: str) -> None:
        if "\t" in text.strip():  # a block of cells was pasted into this one
            self._finish(is_cancelled=True)
            self.grid.stop_editing()
            self._paste()
            return
        # Each key edits the tables as they were, so that the 0 of 0.5 removes nothing.
        self._before = self._before or self.draft
        self._edit_in_cell(self._edited(self._before, {pair: correlations.value_of(text)}))

    def _finish(self, is_cancelled: bool) -> None:
        if is_cancelled and self._before:
            self._edit_in_cell(self._before)
        self._before = None
        self.end_typing()

    def _edit_in_cell(self, draft: Draft) -> None:
        self._is_typing = True
        self.document.change(self.grid, correlations=draft.correlations)
        self._is_typing = False

    def _accept(self) -> None:
        entries = {Pair({c.first, c.second}): Entry(c.kind, c.new) for c in self.reason.changes}
        self.grid.setFocus()
        self.document.edit(correlations.with_entries(self._edited(self.draft, {}), entries))

    def _paste(self) -> None:
        text, pair = QApplication.clipboard().text(), self.grid.current_pair
        labels: list[str] = []
        try:
            if pair and len(text.split()) == 1 and not text.startswith("["):
                values = {pair: correlations.value_of(text)}
            else:
                shown = self.grid.triangle.labels
                labels, values = correlations.read_matrix(text, shown, self._candidates())
        except ProblemError as error:
            set_message(self.remark, f"Nothing was pasted: {error.reason}.")
            return
        self._choose([*self._chosen, *labels])
        self.document.edit(self._edited(self.draft, values))
        if labels and self.kind.key == "rank":
            remark = "Pasted as rank correlations. If they come from CORREL, choose Linear."
            set_message(self.remark, remark)

    def _copy(self) -> None:
        text = correlations.matrix_text(self.grid.triangle.labels, self._entries)
        QApplication.clipboard().setText(text)
