"""The result in numbers."""

import math
from contextlib import suppress

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QLabel, QSizePolicy, QWidget

from mcdesk import rounding
from mcdesk.engine import wording
from mcdesk.engine.facts import facts
from mcdesk.engine.result import squared
from mcdesk.engine.snapshot import Snapshot
from mcdesk.errors import ProblemError
from mcdesk.formula.numbers import read_number
from mcdesk.gui.export.buttons import export_button
from mcdesk.gui.forms.formula_edit import Field
from mcdesk.gui.kit import theme
from mcdesk.gui.kit.widgets import announce, column, label, row
from mcdesk.gui.threads.inspection import Inspection
from mcdesk.methods.core.facts import Fact

_FIGURES = {
    "evaluations": ("evaluations", "N, the number of times that the integrand was evaluated."),
    "std_error": (
        "standard error",
        "sd/√N: how far the estimate typically is from the truth. "
        "The 95% interval is 1.96 of these either way.",
    ),
    "sd": (
        "sd of a term",
        "The standard deviation σ of one term f·p/q. Where points are not independent, it is "
        "the standard error times √N. A better method lowers it.",
    ),
    "variance": (
        "variance of a term",
        "σ², the square of the sd. The variance of the estimate is σ²/N.",
    ),
    "ess": (
        "weights' effective size",
        "(Σw)²/Σw²: how many equal points the weighted ones are worth. "
        "It looks at the weights alone, not at f, so a good proposal for a rare event can make "
        "it small. An infinite interval has none.",
    ),
    "rate": ("points a second", "Evaluations for each second of computing, without pauses."),
}
_WANTED = (
    "A half-width, such as 0.001, or a share of the estimate, such as 0.1%. "
    "It takes N = (zσ/±)² points."
)
_WELCOME = "Run estimates the problem on the left, with an error bar. Lessons has a whole course."
_LONG_HEADLINE = 32  # characters
_TIMED_FROM = 100_000  # the rate of fewer points is mostly that of setting up


class ResultCard(QFrame):
    def __init__(self, *extras: QWidget) -> None:
        super().__init__()
        self.setProperty("kind", "card")
        self._snapshot: Snapshot | None = None
        tip = (
            "The estimate and its confidence interval, rounded to the digits that the error "
            "supports."
        )
        self.estimate = _selectable("estimate", "headline", tip)
        self.estimate.setMinimumHeight(32)
        self.truth = label(kind="muted")
        self.truth.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.figures = {
            name: _selectable(name, "figure", tip) for name, (_, tip) in _FIGURES.items()
        }
        self.wanted = Field("Wanted accuracy", _WANTED)
        self.wanted.setText("0.1%")
        self.wanted.setFixedWidth(70)
        self.wanted.textChanged.connect(self._show_plan)
        self.plan = _selectable("plan", "", _WANTED)

        self._cells = {name: self._figure(name) for name in _FIGURES}
        figures = row(*self._cells.values(), spacing=10)
        self.facts = _selectable("facts", "", "")
        self.facts.setTextFormat(Qt.TextFormat.RichText)  # no text of the user's goes into it
        self.facts.setWordWrap(True)
        self.doubt = label("⚠ Do not rely on this", "badge", "The warning below says why.")
        self.doubt.setFixedHeight(24)
        self.doubt.hide()
        tip = "Save the run: its trace or samples as CSV, its result as JSON, or a Python script."
        self.export = export_button(self, "the run", tip)
        top = row(self.estimate, self.doubt, self.truth, self.export, spacing=10)
        top.setStretchFactor(self.estimate, 1)
        self._reaching = label("Reaching ±", "muted", _WANTED)
        self.plan.setMinimumHeight(self.wanted.sizeHint().height())
        planner = row(self._reaching, self.wanted, self.plan, *extras)
        planner.setStretchFactor(self.plan, 1)
        layout = column(top, figures, self.facts, planner, spacing=3)
        layout.setContentsMargins(14, 5, 14, 6)
        self.setLayout(layout)

    def _figure(self, name: str) -> QWidget:
        caption, tip = _FIGURES[name]
        heading = label(caption, "note", tip)
        if name in ("evaluations", "ess"):
            self.figures[name].setMinimumWidth(120)
        cell = QWidget()
        cell.setLayout(column(heading, self.figures[name], spacing=0))
        return cell

    def show_result(
        self,
        snapshot: Snapshot | None,
        inspection: Inspection | None,
        stale: bool,
        busy: bool,
        doubted: bool,
    ) -> None:
        self._snapshot = snapshot = snapshot if snapshot and snapshot.result.evaluations else None
        texts = dict.fromkeys(_FIGURES, rounding.UNDEFINED) | {"evaluations": "0"}
        headline = "Starting…" if busy else "Press Run"
        if snapshot:
            result = snapshot.result
            headline = wording.headline(snapshot.estimate, result.confidence)
            headline += " yet" * (result.estimate is None and busy)
            if snapshot.study_round and busy:
                headline = f"Learning: round {snapshot.study_round}"
            texts = {
                "evaluations": f"{result.evaluations:,}",
                "std_error": rounding.short(result.std_error, 2),
                "sd": rounding.short(snapshot.term_sd, 3),
                "variance": rounding.short(squared(snapshot.term_sd), 3),
                "ess": rounding.count(result.details["ess"]),
                "rate": rounding.roughly(snapshot.rate),
            }
        self.estimate.setText(headline)
        self.export.setEnabled(snapshot is not None)
        size = "font-size: 13pt" if len(headline) > _LONG_HEADLINE else ""
        if size != self.estimate.styleSheet():
            self.estimate.setStyleSheet(size)
        self._show_facts(facts(snapshot.result.details) if snapshot else [])
        look = "headline-doubted" if doubted else "headline"
        theme.set_kind(self.estimate, look if snapshot and not stale else "headline-muted")
        self.doubt.setVisible(doubted)
        for name, text in texts.items():
            self.figures[name].setText(text)
        self._cells["ess"].setVisible(bool(snapshot and _has_own_weights(snapshot)))
        for part in (self._reaching, self.wanted):
            part.setVisible(bool(snapshot or busy))
        self.truth.setText(_comparison(snapshot, inspection) if inspection else "")
        if snapshot or busy:
            self._show_plan()
        else:
            self.plan.setText(_WELCOME)

    def summary(self) -> list[tuple[str, str]]:
        """What it shows beside the estimate, each with its name."""
        if not (snapshot := self._snapshot):
            return []
        truth, _, verdict = self.truth.text().partition("\n")
        name, _, value = truth.partition(" ")
        shown = [key for key, cell in self._cells.items() if key != "rate" and not cell.isHidden()]
        entries = [
            ("interval", wording.interval(snapshot.estimate)),
            *((_FIGURES[key][0], self.figures[key].text()) for key in shown),
            ("computing time", rounding.duration(snapshot.result.seconds)),
            *((fact.label, fact.text) for fact in facts(snapshot.result.details)),
            (f"{name} value", ", ".join(filter(None, [value, verdict]))),
        ]
        return [(name, text) for name, text in entries if text not in ("", rounding.UNDEFINED)]

    def _show_facts(self, told: list[Fact]) -> None:
        """A line breaks only between facts."""
        muted = theme.colours().muted
        parts = (
            f"<nobr><font color={muted}>{fact.label}</font> {fact.text}</nobr>" for fact in told
        )
        announce(self.facts, f"&nbsp;&nbsp;<font color={muted}>|</font>&nbsp; ".join(parts))
        self.facts.setToolTip("".join(f"<p><b>{f.label}</b>: {f.meaning}</p>" for f in told))

    def restyle(self) -> None:
        self._show_facts(facts(self._snapshot.result.details) if self._snapshot else [])

    def _show_plan(self) -> None:
        snapshot, text = self._snapshot, self.wanted.text().strip()
        width = 0.0
        with suppress(ProblemError):
            width = read_number(text)
        if not width > 0:
            self.wanted.mark()
            self.plan.setText("needs a number above 0, such as 0.001 or 0.1%")
            return
        self.wanted.unmark()
        if snapshot and text.endswith("%"):
            width *= abs(snapshot.result.estimate or 0)
        if snapshot and snapshot.result.std_error is not None and not self.doubt.isHidden():
            self.plan.setText("takes … points (known once the error bar is sound)")
            return
        if snapshot and text.endswith("%") and _may_be_zero(snapshot):
            self.plan.setText("is a share of what may be 0: give a plain number, such as 0.001")
            return
        points = snapshot.points_for(width) if snapshot else None
        if not (snapshot and points and snapshot.rate):
            self.plan.setText("takes … points (known once there is an error bar)")
            return
        level = rounding.percent(snapshot.result.confidence)
        timed = snapshot.result.evaluations >= _TIMED_FROM
        time = f", or {rounding.duration(points / snapshot.rate)}" if timed else ""
        plural = "s" * (points >= 1.5)
        # Evenly spread points gain faster than the square law.
        about = (
            "at most"
            if snapshot.sketch.projections and points > snapshot.result.evaluations
            else "about"
        )
        self.plan.setText(
            f"at {level} takes {about} {rounding.roughly(points)} point{plural}{time}"
        )


def _has_own_weights(snapshot: Snapshot) -> bool:
    """Otherwise they are all equal, or were learnt for this f and say nothing without it."""
    return bool(snapshot.job.statement.weights or snapshot.job.statement.proposal)


def _may_be_zero(snapshot: Snapshot) -> bool:
    _, std_error, low, high = snapshot.estimate
    return bool(std_error and low is not None and high is not None and low < 0 < high)


def _selectable(name: str, kind: str, tip: str) -> QLabel:
    """Its width does not follow its text, so the layout stays still during a run."""
    made = label(kind=kind, tip=tip)
    made.setObjectName(name)
    made.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    made.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
    return made


def _comparison(snapshot: Snapshot | None, inspection: Inspection) -> str:
    if not inspection.truth:
        return ""
    name, value = inspection.truth
    estimate = snapshot.estimate if snapshot else None
    own_error = inspection.reference.error if inspection.reference else 0.0
    resolution = min(abs(value) * 1e-5, (estimate and estimate.std_error) or math.inf)
    error = max(resolution, abs(value) * 1e-12, 100 * own_error)
    text = f"{name} {rounding.to_error(value, error) if abs(value) > own_error else 0}"
    if estimate is None or estimate.low is None or estimate.high is None:
        return text
    inside = estimate.holds(value, own_error)
    return f"{text}\n{'inside' if inside else 'outside'} the interval"
