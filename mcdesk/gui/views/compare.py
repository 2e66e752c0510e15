"""The Compare view: several methods or proposals on one budget."""

import math
from itertools import cycle
from typing import NamedTuple

from PySide6.QtCore import Qt

from mcdesk import rounding
from mcdesk.engine import wording
from mcdesk.engine.compare import Standing, Standings, against
from mcdesk.engine.facts import facts
from mcdesk.engine.snapshot import Snapshot
from mcdesk.errors import brief
from mcdesk.export import tables
from mcdesk.gui.export.buttons import export_button
from mcdesk.gui.kit.table import Cell, Row, Table
from mcdesk.gui.kit.widgets import announce, card, column, label, row, splitter
from mcdesk.gui.plots.errors import Curve, ErrorsPlot
from mcdesk.gui.plots.legend import Key
from mcdesk.gui.state.document import Document
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.state.entrants import Entrant, commonest_first, entrants_of
from mcdesk.gui.state.history import EarlierRun, History
from mcdesk.gui.threads.backend import Lane
from mcdesk.gui.threads.driver import State
from mcdesk.gui.threads.inspection import Inspection
from mcdesk.gui.views.base import View, due_findings, in_words
from mcdesk.gui.views.earlier import EarlierRuns
from mcdesk.gui.views.ticks import Ticks
from mcdesk.problem.settings import DEFAULT_BUDGET

_ROLES = ("text", "blue", "orange", "green", "purple", "gold", "sky")
_HEADINGS = {
    "method": "Click a heading to sort by it.",
    "estimate": "Rounded to the digits that its error supports.",
    "std. error": "The standard error of the estimate.",
    "variance ratio": "Its variance over that of plain sampling, at equal evaluations. "
    "Lower is better.",
    "time": "Spent on drawing, evaluating and averaging, pilots included. "
    "Plotting, and the search for a box or bound, are not.",
    "efficiency": "1 / (variance × time), over that of plain sampling: how many times sooner it "
    "reaches the same accuracy. Higher is better.",
}


class _Line(NamedTuple):
    title: str
    key: Key
    draft: Draft
    standing: Standing


class Warned(NamedTuple):
    title: str
    message: str
    who: list[str]  # the titles of the runs that have it, in these very words


class CompareView(View[Standings]):
    def __init__(self, document: Document, lane: Lane[Standings], history: History) -> None:
        super().__init__(document, lane)
        self.ticks, self.earlier = Ticks(document), EarlierRuns(document, history)
        self.errors, self.table = ErrorsPlot(), Table("Comparison", sortable=True)
        self.summary = label(kind="muted", wrap=True)
        self.warned: list[Warned] = []
        self.warning = label(kind="warning", wrap=True)
        self.export = export_button(self.table, "the comparison", "Save it as CSV, or copy it.")
        heading = row(
            label("Results", "heading"), self.summary, self.badge, self.export, spacing=12
        )
        heading.setStretchFactor(self.summary, 1)
        self._left = splitter("ticks", Qt.Orientation.Vertical, self.ticks, self.earlier)
        results = card(heading, self.table, self.warning)
        self._right = splitter("standings", Qt.Orientation.Vertical, self.errors, results)
        self._sides = splitter("compare", Qt.Orientation.Horizontal, self._left, self._right)
        self._sides.setStretchFactor(1, 1)
        layout = column(self.failure, self._sides, spacing=6)
        layout.setStretchFactor(self._sides, 1)
        self.setLayout(layout)
        self._truths: list[tuple[object, tuple[str, float]]] = []  # by integral and data
        self.earlier.ticked.connect(self.refresh)

    def reset_layout(self) -> None:
        self._sides.setSizes([235, max(self.width() - 235, 700)])
        self._left.setSizes([5800, 4200])
        self._right.setSizes([5800, 4200])

    def show_inspection(self, inspection: Inspection) -> None:
        if inspection.labels:  # the form can be read
            integral, truth = (inspection.draft.integral, inspection.data), inspection.truth
            others = [each for each in self._truths[-100:] if each[0] != integral]
            truths = [*others, (integral, truth)] if truth else others
            if truths != self._truths:
                self._truths = truths
                self.refresh()

    def _truth(self, line: _Line) -> tuple[str, float] | None:
        """What it is called, and its value."""
        own = _integral(line.draft, line.standing.snapshot)
        return next((value for integral, value in self._truths if integral == own), None)

    def _lines(self) -> list[_Line]:
        """Those of the comparison, or of the form before there is one; then those overlaid."""
        standings = self.lane.snapshot
        draft = self.lane.draft if standings and self.lane.draft else self.document.draft
        entrants = entrants_of(draft)
        found = list(standings.entrants) if standings else [Standing()] * len(entrants)
        baseline = found[0].snapshot
        keys = _keys(entrants, overlaid := self.earlier.overlaid)
        for run in overlaid:
            is_same = _integral(run.draft, run.snapshot) == _integral(
                draft, baseline or run.snapshot
            )
            title = f"{run.number}. {'' if is_same else 'Another integral: '}{run.title}"
            entrants.append(Entrant(title, run.draft))
            found.append(against(run.snapshot, baseline if is_same else None))
        lines = [
            _Line(title, _titled(key, title, _is_doubted(standing, self.lane.state)), own, standing)
            for key, (title, own), standing in zip(keys, entrants, found, strict=True)
        ]
        return sorted(lines, key=lambda line: bool(line.standing.refusal))

    def draw(self) -> None:
        lines, standings, state = self._lines(), self.lane.snapshot, self.lane.state
        curves = [
            Curve(line.key, snapshot, truth[1] if truth else None, _is_exact(line.standing))
            for line, truth in zip(lines, map(self._truth, lines), strict=True)
            if (snapshot := line.standing.snapshot)
        ]
        self.errors.show_curves(curves, standings.budget if standings else DEFAULT_BUDGET)
        self.table.fill(_HEADINGS, [_row(line, state, lines[0].standing) for line in lines])
        standing = [(line.title, line.standing) for line in lines]
        self.table.unrounded = tables.comparison(standing) if curves else None
        self.export.setEnabled(bool(curves))
        self.summary.setText(self._summary(lines[0]))
        self.warned = _warned(lines, state)
        announce(self.warning, _first_warning(self.warned))

    def _summary(self, baseline: _Line) -> str:
        if not (standings := self.lane.snapshot):
            return "Tick methods, and press Run" if self.lane.state is State.IDLE else "Starting…"
        reached = baseline.standing.snapshot.result.evaluations if baseline.standing.snapshot else 0
        so_far = "" if standings.stopped == "samples" else f"About {reached:,} of "
        parts = [f"{so_far}{standings.budget:,} points each"]
        if truth := self._truth(baseline):
            parts.append(f"{truth[0]} value {rounding.short(truth[1], 7)}")
        if standings.stopped and baseline.standing.variance_ratio is None:
            parts.append("no ratios, as plain sampling measured no variance")
        return ", ".join(parts)


def _integral(draft: Draft, run: Snapshot | None) -> object:
    """With the data as they were read, since their file may change."""
    return draft.integral, dict(run.job.statement.data if run else ())


def _warned(lines: list[_Line], state: State) -> list[Warned]:
    who: dict[tuple[str, str], list[str]] = {}
    for title, _, _, standing in lines:
        for finding in due_findings(standing.snapshot, state) if standing.snapshot else ():
            who.setdefault((finding.title, finding.message), []).append(title)
    return [Warned(*words, titles) for words, titles in who.items()]


def _first_warning(warned: list[Warned]) -> str:
    """There is room to spell out only one."""
    if not warned:
        return ""
    title, message, (first, *_) = warned[0]
    others = sum(len(titles) for each, _, titles in warned if each == title) - 1
    more = f" and {others} more" * bool(others)
    rest = " Point at another row to read its own warning." * (len(warned) > 1)
    return f"⚠ {title}, in {brief(first)}{more}. {message}{rest}"


def _keys(entrants: list[Entrant], overlaid: list[EarlierRun]) -> list[Key]:
    """A method keeps its look whatever else is ticked. Others take the looks that are left."""
    looks = [Key("", role, mark) for mark in ("line", "dashed", "thin") for role in _ROLES]
    own = dict(zip(commonest_first(), cycle(looks)))
    keys = [own.pop(entrant.draft.method, None) for entrant in entrants]
    spare = cycle([look for look in looks if look not in keys] or looks)
    earlier = [Key("", _ROLES[run.number % len(_ROLES)], "dotted") for run in overlaid]
    return [key or next(spare) for key in keys] + earlier


def _titled(key: Key, title: str, doubted: bool) -> Key:
    return Key(f"⚠ {title}", key.role, "dotted") if doubted else key._replace(text=title)


def _is_exact(standing: Standing) -> bool:
    """An error of just 0 may follow real ones, which are worth drawing."""
    snapshot = standing.snapshot
    return standing.variance_ratio == 0 and bool(snapshot and snapshot.result.std_error)


def _is_doubted(standing: Standing, state: State) -> bool:
    return bool(standing.snapshot and any(f.doubts for f in due_findings(standing.snapshot, state)))


def _row(line: _Line, state: State, baseline: Standing) -> Row:
    key, (snapshot, refusal, ratio, efficiency) = line.key, line.standing
    name = Cell(key.text, key.text, key.text, key=None if refusal else key)
    if refusal:
        return [
            name._replace(role="muted"),
            Cell(f"Cannot apply: {in_words(refusal)}", role="muted"),
        ]
    if snapshot is None or snapshot.result.estimate is None:
        is_due = snapshot and state is not State.RUNNING
        said = " ".join(w.message for w in snapshot.result.warnings) if snapshot and is_due else ""
        return [name, Cell(f"⚠ {said}" if said else "", role="warning")]
    result, estimate = snapshot.result, snapshot.estimate
    warnings = due_findings(snapshot, state)
    headline = wording.headline(estimate, result.confidence)
    told = (f"{fact.label}: {fact.text}." for fact in facts(result.details))
    tip = " ".join(
        [
            f"{headline}, from {result.evaluations:,} points.",
            *told,
            *(warning.message for warning in warnings),
        ]
    )
    text = rounding.to_error(result.estimate or 0, result.std_error)
    role = "warning" if warnings else "text"
    if warnings:
        more = f" +{len(warnings) - 1}" * (len(warnings) > 1)
        text = f"{warnings[0].title}{more}:  {text}"
        name = name._replace(tip=" ".join([f"{line.title}.", *(w.message for w in warnings)]))
    # A doubted figure has no value to sort by, so that it cannot come out best.
    error = Cell(rounding.short(result.std_error, 2), result.std_error, tip)
    ratios = [
        Cell(rounding.short(ratio, 3), ratio),
        Cell("∞" if efficiency == math.inf else _roughly(efficiency), efficiency),
    ]
    if _is_doubted(line.standing, state):
        error, *ratios = (_doubted(cell, tip) for cell in (error, *ratios))
    elif _is_doubted(baseline, state):
        why = "It is measured against plain sampling, whose own error is doubted."
        ratios = [_doubted(cell, why)._replace(value=cell.value) for cell in ratios]
    time = Cell(rounding.duration(snapshot.work), snapshot.work)
    return [name, Cell(text, result.estimate, tip, role), error, ratios[0], time, ratios[1]]


def _doubted(cell: Cell, why: str) -> Cell:
    return Cell(cell.text + "?" * (cell.value is not None), None, why, "warning")


def _roughly(ratio: float | None) -> str:
    """Timings do not support more than two digits."""
    return rounding.roughly(ratio) if ratio and 10 <= ratio < 1e6 else rounding.short(ratio, 2)
