"""The Compare tab, its table of results and its list of methods. Its second page is the runs."""

import math
from functools import partial
from itertools import cycle
from typing import NamedTuple

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox, QStackedWidget, QTabBar, QWidget

from mcdesk import rounding
from mcdesk.algorithms.registry import BASELINE, GENERAL_METHODS, METHODS
from mcdesk.engine.compare import ComparisonRow, ComparisonTable
from mcdesk.engine.snapshot import Snapshot
from mcdesk.errors import brief
from mcdesk.gui.export.buttons import export_button
from mcdesk.gui.kit import theme
from mcdesk.gui.kit.colours import SERIES
from mcdesk.gui.kit.layout import ScrollArea, card, column, fit_rows, ignore_width, row, splitter
from mcdesk.gui.kit.table import Cell, Row, Table
from mcdesk.gui.kit.widgets import expander, explain, label, set_message, tool_button, tooltip
from mcdesk.gui.plots.convergence import Curve, ErrorsPlot
from mcdesk.gui.plots.legend import Key
from mcdesk.gui.plots.panel import PlotPanel, allow_enlarging, restore_plots
from mcdesk.gui.state import comparison
from mcdesk.gui.state.comparison import Candidate, candidates_of, commonest_first, subject_of
from mcdesk.gui.state.document import Document
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.state.history import History
from mcdesk.gui.threads.backend import Task
from mcdesk.gui.threads.inspector import Inspection
from mcdesk.gui.threads.player import State
from mcdesk.gui.views.base import (
    DoubtedCell,
    OptionalPart,
    ScrollPage,
    View,
    error_text,
    visible_diagnoses,
)
from mcdesk.gui.views.runs import RunsView
from mcdesk.problem.settings import DEFAULT_BUDGET
from mcdesk.results import tables, wording
from mcdesk.results.facts import facts
from mcdesk.results.warnings import warning_message, warning_title

_ROLES = ("text", *SERIES)
_SIDE_WIDTH = 235  # pixels
_HEADINGS = {
    "method": "Click a heading to sort by it.",
    "estimate": "The estimate, rounded according to its standard error.",
    "std. error": "The standard error of the estimate.",
    "variance ratio": (
        "Its variance divided by that of plain sampling, for the same number of evaluations. Lower "
        "is better. In brackets is its inverse, the variance reduction factor."
    ),
    "time": (
        "The time for drawing, evaluating and averaging, including pilot runs. Plotting, and the "
        "search for a box or bound, are not counted."
    ),
    "efficiency, time included": (
        "1 / (variance × time), divided by that of plain sampling: how many times sooner it "
        "reaches the same accuracy."
    ),
}
_TIMINGS = tuple(_HEADINGS)[-2:]
_LARGEST_GAIN = 1e6  # a larger gain makes no difference in practice
_METHODS_TIP = "Several methods or proposals on the same number of points."
_ADD_TIP = "Add the form's proposal to the comparison. It stays in the list if you change the form."


class _Entry(NamedTuple):
    """One method or proposal: a row of the table and a curve of the plot."""

    title: str
    key: Key
    draft: Draft
    outcome: ComparisonRow


class SharedWarning(NamedTuple):
    """A warning, and the runs that have it."""

    title: str
    message: str
    runs: list[str]  # their titles

    @property
    def heading(self) -> str:
        return f"{self.title}: {', '.join(self.runs)}"


class CompareView(View[ComparisonTable]):
    """The tab that runs several methods or proposals on the same number of points."""

    page_chosen = Signal()

    def __init__(
        self,
        document: Document,
        task: Task[ComparisonTable],
        history: History,
        estimate: Task[Snapshot],
    ) -> None:
        super().__init__(document, task)
        self.methods, self.runs = MethodList(document), RunsView(document, estimate, history)
        self.errors, self.table = ErrorsPlot(), Table("Comparison", sortable=True, whole=True)
        self.summary = label(kind="muted", wrap=True)
        self.warnings: list[SharedWarning] = []
        self.warning = label(kind="warning", wrap=True)
        self.export = export_button(self.table, "the comparison", "Save it as CSV, or copy it.")
        caption = label("Results", "heading"), self.summary, self.badge, self.export
        heading = row(*caption, spacing=12, stretch=self.summary)
        lists = card(label("Methods", "heading", self.methods.tip), self.methods)
        self._sides = splitter("compare", Qt.Orientation.Horizontal, lists, self.errors)
        self._sides.setStretchFactor(1, 1)
        self._list_width = theme.scaled(_SIDE_WIDTH)
        allow_enlarging(self._sides)
        self.optional = OptionalPart("Table", self.table, is_presented=True)
        results = card(heading, self.table, self.warning)
        self._pages, self.choices = QStackedWidget(), QTabBar(drawBase=False, expanding=False)
        self.choices.setAccessibleName("What to compare")
        self.choices.setProperty("kind", "plots")
        for page, title, tip in (
            (ScrollPage(self.failure, self._sides, results), "Methods", _METHODS_TIP),
            (self.runs, "Runs", self.runs.tip),
        ):
            self._pages.addWidget(page)
            self.choices.setTabToolTip(self.choices.addTab(title), tooltip(tip))
        self.setLayout(column(row(self.choices, None), self._pages, spacing=2, stretch=self._pages))
        self._truths: list[tuple[object, tuple[str, float]]] = []  # by integral and data
        self.choices.currentChanged.connect(self._pages.setCurrentIndex)
        self.choices.currentChanged.connect(self._page_changed)
        self._history = history
        history.changed.connect(self._count_runs)
        document.replaced.connect(self._choose_page)
        self.runs.list.kept.connect(self._choose_page)

    def _count_runs(self) -> None:
        count = len(self._history.kept)
        self.choices.setTabText(
            self._pages.indexOf(self.runs), f"Runs ({count} kept)" if count else "Runs"
        )

    def _choose_page(self) -> None:
        self.choices.setCurrentIndex(self._pages.indexOf(self.runs) if self._history.kept else 0)

    def _page_changed(self) -> None:
        if self.isVisible():
            self.page_chosen.emit()

    @property
    def shows_runs(self) -> bool:
        return self._pages.currentWidget() is self.runs

    def visible_plots(self) -> list[PlotPanel]:
        return [self.errors]

    def visible_tables(self) -> list[Table]:
        return [self.table]

    def show_runs(self) -> None:
        self.choices.setCurrentIndex(self._pages.indexOf(self.runs))

    def reset_layout(self) -> None:
        self.runs.reset_layout()
        restore_plots(self._sides)
        self._size_list()

    def _size_list(self) -> None:
        self._list_width = width = theme.scaled(_SIDE_WIDTH)
        self._sides.setSizes([width, max(self.width() - width, 700)])

    def restyle(self) -> None:
        super().restyle()
        if self._list_width != theme.scaled(_SIDE_WIDTH):
            self._size_list()

    def show_inspection(self, inspection: Inspection) -> None:
        self.runs.show_inspection(inspection)
        if inspection.is_readable:
            integral, truth = (inspection.draft.integral, inspection.data), inspection.truth
            others = [each for each in self._truths[-100:] if each[0] != integral]
            truths = [*others, (integral, truth)] if truth else others
            if truths != self._truths:
                self._truths = truths
                self.refresh()

    def _truth(self, entry: _Entry) -> tuple[str, float] | None:
        """Return the name and the number of an entry's true value, if it is known."""
        own = _integral(entry.draft, entry.outcome.snapshot)
        return next((value for integral, value in self._truths if integral == own), None)

    def _entries(self) -> list[_Entry]:
        """Return the comparison's entries, or the form's before a run."""
        comparison = self.task.snapshot
        draft = self.task.draft if comparison and self.task.draft else self.document.draft
        entrants = candidates_of(draft)
        found = list(comparison.entrants) if comparison else [ComparisonRow()] * len(entrants)
        keys = _keys(entrants)
        entries = [
            _Entry(title, _titled(key, title, _is_doubted(outcome, self.task.state)), own, outcome)
            for key, (title, own), outcome in zip(keys, entrants, found, strict=True)
        ]
        return sorted(entries, key=lambda entry: bool(entry.outcome.refusal))

    def draw(self) -> None:
        entries, comparison, state = self._entries(), self.task.snapshot, self.task.state
        curves = [
            Curve(entry.key, snapshot, truth[1] if truth else None, _is_exact(entry.outcome))
            for entry, truth in zip(entries, map(self._truth, entries), strict=True)
            if (snapshot := entry.outcome.snapshot)
        ]
        self.errors.show_curves(curves, comparison.budget if comparison else DEFAULT_BUDGET)
        rows = [_row_of(entry, state, entries[0].outcome) for entry in entries]
        self.table.fill(_HEADINGS, rows)
        self.table.hide_columns([*_empty_columns(rows), *_TIMINGS * (not self.shows_timings)])
        outcome = [(entry.title, entry.outcome) for entry in entries]
        self.table.unrounded = tables.comparison(outcome) if curves else None
        self.export.setEnabled(bool(curves))
        self.summary.setText(self._summary(entries[0]))
        self.warnings = _warnings_of(entries, state)
        set_message(self.warning, _first_warning(self.warnings))

    def _summary(self, baseline: _Entry) -> str:
        if not (comparison := self.task.snapshot):
            if self.failure.text():
                return ""
            return "Tick methods, and press Run" if self.task.state is State.IDLE else "Starting…"
        runs = [row.snapshot for row in comparison.entrants if row.snapshot]
        reached = runs[0].record.evaluations if runs else 0
        so_far = "" if comparison.stopped == "samples" else f"About {reached:,} of "
        parts = [f"{so_far}{comparison.budget:,} points each"]
        if name := subject_of(baseline.draft):
            parts.append(f"for the mean of {brief(name)}")
        if truth := self._truth(baseline):
            parts.append(f"{truth[0]} value {rounding.short(truth[1], 7)}")
        if comparison.stopped and baseline.outcome.variance_ratio is None:
            why = "cannot apply" if baseline.outcome.refusal else "measured no variance"
            parts.append(f"no ratios, as plain sampling {why}")
        return ", ".join(parts)


def _integral(draft: Draft, run: Snapshot | None) -> object:
    """Return what identifies an integral, with its data as read, since their file may change."""
    return draft.integral, dict(run.job.statement.data if run else ())


def _keys(entrants: list[Candidate]) -> list[Key]:
    """Return each curve's style. A method keeps its own, whatever else is ticked."""
    styles = [Key("", role, mark) for mark in ("line", "dashed", "thin") for role in _ROLES]
    own = dict(zip(commonest_first(entrants[0].draft), cycle(styles)))
    keys = [own.pop(entrant.draft.method, None) for entrant in entrants]
    unused = cycle([style for style in styles if style not in keys] or styles)
    return [key or next(unused) for key in keys]


def _titled(key: Key, title: str, doubted: bool) -> Key:
    return Key(f"⚠ {title}", key.role, "dotted") if doubted else key._replace(text=title)


def _is_exact(outcome: ComparisonRow) -> bool:
    """Whether its error is only rounding. An error of exactly 0 may follow real ones."""
    snapshot = outcome.snapshot
    return outcome.variance_ratio == 0 and bool(snapshot and snapshot.record.std_error)


def _warnings_of(entries: list[_Entry], state: State) -> list[SharedWarning]:
    runs: dict[tuple[str, str], list[str]] = {}
    for title, _, _, outcome in entries:
        for diagnosis in visible_diagnoses(outcome.snapshot, state):
            words = warning_title(diagnosis), warning_message(diagnosis)
            runs.setdefault(words, []).append(title)
    return [SharedWarning(*words, titles) for words, titles in runs.items()]


def _first_warning(warnings: list[SharedWarning]) -> str:
    """Return the first warning in full. There is room for only one."""
    if not warnings:
        return ""
    title, message, (first, *_) = warnings[0]
    others = sum(len(titles) for each, _, titles in warnings if each == title) - 1
    more = f" and {others} more" * bool(others)
    rest = " Hover over another row to read its own warning." * (len(warnings) > 1)
    return f"⚠ {title}, in {brief(first)}{more}. {message}{rest}"


def _is_doubted(outcome: ComparisonRow, state: State) -> bool:
    return any(diagnosis.doubts for diagnosis in visible_diagnoses(outcome.snapshot, state))


def _row_of(entry: _Entry, state: State, baseline: ComparisonRow) -> Row:
    key, (snapshot, refusal, ratio, efficiency) = entry.key, entry.outcome
    name = Cell(key.text, key.text, key.text, key=None if refusal else key)
    if refusal:
        reason = Cell(f"Cannot apply: {error_text(refusal)}", role="muted")
        return [name._replace(role="muted"), reason]
    if snapshot is None or snapshot.record.estimate is None:
        found = snapshot.record.diagnoses if snapshot and state is not State.RUNNING else ()
        text = " ".join(warning_message(warning) for warning in found)
        return [name, Cell(text and f"⚠ {text}", role="warning")]
    record = snapshot.record
    warnings = visible_diagnoses(snapshot, state)
    headline = wording.headline(snapshot.estimate, record.confidence)
    details = [f"{fact.label}: {fact.text}." for fact in facts(record.details)]
    messages = [warning_message(warning) for warning in warnings]
    tip = " ".join([f"{headline}, from {record.evaluations:,} points.", *details, *messages])
    text = rounding.to_error(record.estimate or 0, record.std_error)
    role = "warning" if warnings else "text"
    if warnings:
        more = f" +{len(warnings) - 1}" * (len(warnings) > 1)
        text = f"{warning_title(warnings[0])}{more}:  {text}"
        name = name._replace(tip=" ".join([f"{entry.title}.", *messages]))
    # A doubted figure has no value to sort by, so that it cannot come out best.
    error = Cell(rounding.short(record.std_error, 2), record.std_error, tip)
    ratios = [Cell(_variance_ratio(ratio), ratio), Cell(_efficiency(efficiency), efficiency)]
    if _is_doubted(entry.outcome, state):
        error, *ratios = (_doubted(cell, tip) for cell in (error, *ratios))
    elif _is_doubted(baseline, state):
        why = "It is measured against plain sampling, whose own error is unreliable."
        ratios = [_doubted(cell, why)._replace(value=cell.value) for cell in ratios]
    time = Cell(rounding.duration(snapshot.work), snapshot.work)
    return [name, Cell(text, record.estimate, tip, role), error, ratios[0], time, ratios[1]]


def _doubted(cell: Cell, why: str) -> Cell:
    if cell.value is None:
        return Cell(cell.text, None, why, "warning")
    return DoubtedCell(f"{cell.text}?", None, why, "warning")


def _variance_ratio(ratio: float | None) -> str:
    """Return the ratio as text, with the variance reduction factor that textbooks quote."""
    if ratio and 1 / _LARGEST_GAIN < ratio < 0.95:
        return f"{rounding.short(ratio, 3)} ({_times(1 / ratio)} less)"
    return rounding.short(ratio, 3)


def _efficiency(efficiency: float | None) -> str:
    if efficiency == math.inf:
        return "∞"
    if not efficiency or 0.95 < efficiency < 1.05:
        return rounding.short(efficiency, 1)
    return f"{_times(efficiency)} faster" if efficiency > 1 else f"{_times(1 / efficiency)} slower"


def _times(factor: float) -> str:
    """Return a factor as text, to two digits, as timings support no more."""
    if factor >= _LARGEST_GAIN:
        return "over 10⁶×"
    return f"{factor:.1f}×" if factor < 9.95 else f"{float(f'{factor:.2g}'):,.0f}×"


def _empty_columns(rows: list[Row]) -> list[str]:
    full = [row for row in rows if len(row) == len(_HEADINGS)]
    return [
        heading
        for column, heading in enumerate(_HEADINGS)
        if full and all(row[column].text == rounding.UNDEFINED for row in full)
    ]


class _ProposalRow(QWidget):
    """A proposal in the list, with a button that removes it."""

    def __init__(self, methods: "MethodList", index: int) -> None:
        super().__init__()
        self.text = ignore_width(label())
        self.remove = tool_button("close", "Remove the proposal", "Leave this proposal out.")
        self.remove.clicked.connect(lambda: methods.drop_proposal(index))
        self.setLayout(row(self.text, self.remove))


class MethodList(ScrollArea):
    """The methods and proposals to compare. Rarer methods are hidden unless they are ticked."""

    tip = "Each runs with the points, seed, proposal, controls and options of the form."

    def __init__(self, document: Document) -> None:
        super().__init__(layout := column())
        self._document = document
        self._boxes: list[QCheckBox] = []
        self.boxes: dict[str, QCheckBox] = {}
        self.proposals: list[_ProposalRow] = []
        self.more = expander("More methods", "Also show the less common methods.", "More methods")
        self.more.toggled.connect(self._show_draft)
        self.keep = tool_button("plus", "Add the form's proposal", _ADD_TIP, "Add")
        self.keep.clicked.connect(self._keep_proposal)
        hint = (
            "To compare several, choose one in the form and add it here. Then do the same for the "
            "next."
        )
        self._hint = label(hint, "note", wrap=True)
        self._methods, self._kept = column(spacing=3), column(spacing=0)
        count = len(GENERAL_METHODS)
        fit_rows(self._boxes, count, self._methods, self._make_box)  # now, for the tab order
        heading = row(label("Proposals", "heading", _ADD_TIP), None, self.keep)
        proposals = heading, self._kept, self._hint
        layout.addLayout(column(self._methods, row(self.more, None), *proposals, None))
        document.changed.connect(self._show_draft)

    def _show_draft(self) -> None:
        draft = self._document.draft
        ticked, kept = comparison.ticked_methods(draft), comparison.kept_proposals(draft)
        names = list(dict.fromkeys([*comparison.commonest_first(draft), *ticked, draft.method]))
        fit_rows(self._boxes, len(names), self._methods, self._make_box)
        self.boxes = dict(zip(names, self._boxes, strict=True))
        in_sight = {*comparison.common_methods(draft), *ticked, draft.method}
        for name, box in self.boxes.items():
            title = comparison.title_of(name)
            box.setText(title.replace("&", "&&"))
            explain(box, title, METHODS[name].explanation if name in METHODS else title)
            box.setChecked(name in ticked)
            box.setVisible(name in in_sight or self.more.isChecked())
            box.setEnabled(name != BASELINE.name)
        fit_rows(self.proposals, len(kept), self._kept, partial(_ProposalRow, self))
        for line, proposal in zip(self.proposals, kept, strict=True):
            line.text.setText(comparison.describe(proposal))
            line.text.setToolTip(tooltip(line.text.text()))
        own = comparison.proposal_of(draft)
        self.keep.setEnabled(bool(own) and own not in kept)
        self._hint.setVisible(not kept)

    def _make_box(self, _index: int) -> QCheckBox:
        box = ignore_width(QCheckBox())
        box.clicked.connect(self._ticked)
        return box

    def _ticked(self) -> None:
        ticked = [name for name, box in self.boxes.items() if box.isChecked()]
        self._document.set_view("compare", methods=ticked)

    def _keep_proposal(self) -> None:
        draft = self._document.draft
        kept = [*comparison.kept_proposals(draft), comparison.proposal_of(draft)]
        self._document.set_view("compare", proposals=kept)

    def drop_proposal(self, index: int) -> None:
        kept = comparison.kept_proposals(self._document.draft)
        self._document.set_view("compare", proposals=kept[:index] + kept[index + 1 :] or "")
