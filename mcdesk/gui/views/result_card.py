"""The numbers at the top of the Result tab."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QBoxLayout, QLabel, QSizePolicy, QWidget

from mcdesk import rounding
from mcdesk.algorithms.registry import AUTOMATIC
from mcdesk.engine.record import squared
from mcdesk.engine.snapshot import Snapshot
from mcdesk.errors import ProblemError, brief
from mcdesk.formula.numbers import read_number
from mcdesk.gui.export.buttons import export_button
from mcdesk.gui.kit import theme
from mcdesk.gui.kit.fields import Field
from mcdesk.gui.kit.layout import Card, column, container, ignore_width, row
from mcdesk.gui.kit.widgets import FittedLabel, expander, label, set_message, tool_button
from mcdesk.gui.threads.inspector import Inspection
from mcdesk.gui.threads.player import State
from mcdesk.gui.views.output_tables import OutputsTable
from mcdesk.results import outputs, posterior, wording
from mcdesk.results.facts import Fact, checks, facts
from mcdesk.results.states import steps_in

_STATISTICS = {
    "evaluations": ("evaluations", "The number of points N, including any adaptation or warm-up."),
    "indices": (
        "for sensitivity",
        "The part of the evaluations that went to the Sobol' indices. "
        "The means and the percentiles come from the others.",
    ),
    "std_error": (
        "standard error",
        "σ/√N: the typical distance of the estimate from the true value. The 95% confidence "
        "interval is about the estimate ± 1.96 standard errors, unless it was widened.",
    ),
    "sd": (
        "method's σ per point",
        "The standard error times √N: for independent points, the standard deviation of one term "
        "f·p/q. A better method lowers it, so it is not the uncertainty of any quantity.",
    ),
    "variance": (
        "method's σ² per point",
        "The variance of one term. The variance of the estimate is σ²/N.",
    ),
    "ess": (
        "effective sample size",
        "The number of independent, equally weighted points that would be as accurate. For chains "
        "it is N divided by the autocorrelation time. For weights it is (Σw)²/Σw², which ignores "
        "f, so a good proposal for a rare event can make it small. It is not defined for an "
        "infinite interval.",
    ),
    "rate": ("points per second", "Evaluations for each second of computing, without pauses."),
}
_ALWAYS = ("evaluations", "indices", "ess")  # wherever they apply
_DETAILS = ("std_error", "sd", "variance", "rate")  # in the order in which they find room
_ERROR_TIP = (
    "How far the estimate may be from the true value. More points reduce it. It is not the range "
    "of the values that a quantity takes."
)
_MARGIN, _GAP, _WIDE_GAP, _NARROWEST = 14, 10, 18, 480
_LINES_FOR_ONE_ROW = 40  # the width, in heights of a line, for the estimate and all beside it
_LONG_FACT = 45  # characters
_FEW_HITS, _RARE = 30, 0.01
_ACCURACY_TIP = (
    "A half-width, such as 0.001, or a percentage of the estimate, such as 0.1%. It needs N = "
    "(zσ/half-width)² points, where z = 1.96 for a 95% level."
)
_WELCOME = "Press Run to solve the problem in the form. The tab Lessons has a whole course."
_TIMED_FROM = 100_000  # the rate of fewer points is mostly that of setting up
_MOST_NAMED = 3  # coordinates of a point


class ResultCard(Card):
    """A card with the estimate, its interval, its statistics and the method's details."""

    def __init__(self, *extras: QWidget) -> None:
        super().__init__()
        self._snapshot: Snapshot | None = None
        self._true_value: tuple[str, ...] = ()
        self._is_stacked = False
        tip = (
            "The estimate and its confidence interval. Digits that are much smaller than the error "
            "are not shown."
        )
        self.estimate = _selectable("estimate", "headline", tip)
        self.truth = label(kind="muted")
        theme.reserve_height(self.truth, 32)  # for the second line that a run adds
        self.truth.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.figures: dict[str, QLabel] = {}
        self._cells = {name: self._statistic(name) for name in _STATISTICS}
        self.error_name = label(kind="muted", tip=_ERROR_TIP)
        tip = "The standard error, the method's σ, and the points that an accuracy needs."
        self.details = expander("Details of the result", tip, "Details")
        self.facts = _selectable("facts", "", "")
        self.facts.setTextFormat(Qt.TextFormat.RichText)  # no text of the user's goes into it
        self.facts.setWordWrap(True)
        self.doubt = label("⚠ Do not rely on this", "badge", "The warning below says why.")
        self.doubt.setSizePolicy(QSizePolicy.Policy.Maximum, QSizePolicy.Policy.Fixed)
        self.doubt.hide()
        tip = "Save the run: as a PDF report, as CSV tables, as JSON, or as a Python script."
        self.export = export_button(self, "the run", tip)
        tip = "Keep this run under a name, to compare it with a later run."
        self.keep = tool_button("bookmark-plus-outline", "Keep the run", tip, "Keep")
        self.keep.hide()
        beside = row(self.truth, self.keep, self.export, spacing=10, stretch=self.truth)
        top = row(self.estimate, self.doubt, beside, spacing=10, stretch=self.estimate)
        self.sample_size = SampleSizeRow()
        always = (self._cells[name] for name in _ALWAYS)
        counts = row(self.error_name, *always, None, spacing=_WIDE_GAP)
        usual = ignore_width(container(counts))
        tip = (
            "Make the integrand an output, and run again to get its sd, its percentiles and its "
            "S-curve."
        )
        self.as_output = tool_button(
            "chart-bell-curve", "Show its distribution", tip, "Distribution"
        )
        self.outputs = OutputsTable()
        folds = self.outputs.enlarge, self.outputs.unfold, self.details
        self._button_groups = row(None, *extras, self.as_output), row(None, *folds)
        buttons = row(*self._button_groups, stretch={self._button_groups[0]: 1})
        second = row(usual, buttons, stretch=usual)
        self._top, self._second, self._counts, self._buttons = top, second, counts, buttons
        self.subject = ignore_width(label(kind="muted", make=FittedLabel))  # of the details
        figures = row(*(self._cells[name] for name in _DETAILS), spacing=_GAP)
        self._more = container(column(self.subject, figures, spacing=2))
        self.details.toggled.connect(self._show_statistics)
        self.details.toggled.connect(self.sample_size.show_planning)
        rows = top, self.outputs, second, self.facts, self._more, self.sample_size
        layout = column(*rows, spacing=3, stretch=self.outputs, margins=(_MARGIN, 5, _MARGIN, 6))
        self.setMinimumWidth(_NARROWEST)
        self.setLayout(layout)

    def stack(self, is_stacked: bool) -> None:
        """Put the parts below each other, for the column beside a presented plot."""
        self._is_stacked = is_stacked
        self.setMinimumWidth(1 if is_stacked else _NARROWEST)
        self._arrange()

    def _arrange(self) -> None:
        """Break the rows that are too long, as they may be with large type."""
        is_narrow = self.width() < _LINES_FOR_ONE_ROW * self.fontMetrics().height()
        is_broken = self._is_stacked or (is_narrow and not self.doubt.isHidden())
        _turn(self._top, is_broken, _GAP)
        counts = self.error_name, *(self._cells[name] for name in _ALWAYS)
        needed = sum(each.sizeHint().width() + _WIDE_GAP for each in counts if not each.isHidden())
        spare = self.width() - 2 * _MARGIN + _WIDE_GAP - needed
        _turn(self._counts, self._is_stacked or spare < 0, _WIDE_GAP)
        buttons = sum(each.sizeHint().width() for each in self._button_groups) + 6
        _turn(self._second, self._is_stacked or 0 <= spare < buttons, 6)
        _turn(self._buttons, buttons > self.width() - 2 * _MARGIN, 6)
        side = Qt.AlignmentFlag.AlignLeft if is_broken else Qt.AlignmentFlag.AlignRight
        self.truth.setAlignment(side | Qt.AlignmentFlag.AlignVCenter)
        # An output's answer is a sentence, which would be too small in one line.
        is_sentence = str(self.estimate.property("kind")).startswith("answer")
        self.estimate.setWordWrap(self._is_stacked and is_sentence)

    def _statistic(self, name: str) -> QWidget:
        caption, tip = _STATISTICS[name]
        if name in _ALWAYS:
            figure = self.figures[name] = label(tip=tip, make=FittedLabel)
            figure.setObjectName(name)
            figure.setContentsMargins(0, 0, 6, 0)  # so that it shrinks only until the next layout
            return container(row(label(caption, "muted", tip), figure, stretch=figure))
        self.figures[name] = _selectable(name, "figure", tip)
        return container(column(label(caption, "note", tip), self.figures[name], spacing=0))

    def show_result(
        self,
        snapshot: Snapshot | None,
        inspection: Inspection | None,
        stale: bool,
        state: State,
        doubted: bool,
        output: str = "",
        has_failed: bool = False,
    ) -> None:
        """Show a run. The headline is the integrand's; without one, the selected output's."""
        busy = state in (State.RUNNING, State.PAUSED)
        self._snapshot = snapshot = snapshot if _has_begun(snapshot) else None
        texts = dict.fromkeys(_STATISTICS, rounding.UNDEFINED) | {"evaluations": "0"}
        headline, entry = "Starting…" if busy else "No result" if has_failed else "Press Run", None
        if snapshot:
            record = snapshot.record
            headline = wording.headline(snapshot.estimate, record.confidence)
            headline += " yet" * (record.estimate is None and busy)
            if entry := None if has_integrand(snapshot) else record.outputs.get(output):
                answer = posterior.answer if snapshot.job.statement.is_posterior else outputs.answer
                headline = answer(output, entry, record.confidence)
            if snapshot.adaptation_round and busy:
                headline = _adaptation(snapshot)
            elif snapshot.states and not snapshot.count and busy:
                headline = f"Filtering: step {steps_in(snapshot.states):,}"
            texts = {
                "evaluations": f"{record.evaluations:,}",
                "indices": f"{_for_indices(snapshot):,}",
                "std_error": rounding.short(record.std_error, 2),
                "sd": rounding.short(snapshot.term_sd, 3),
                "variance": rounding.short(squared(snapshot.term_sd), 3),
                "ess": _effective_size(snapshot),
                "rate": rounding.roughly(snapshot.rate),
            }
        self.estimate.setText(headline)
        self.outputs.show_outputs(snapshot, output, stale, state)
        named = _error_name(headline)
        if snapshot and output in snapshot.record.outputs and not self.outputs.isHidden():
            named = f"± is the {outputs.error_name(snapshot.record.confidence)}"
        set_message(self.error_name, named)
        set_message(self.subject, _subject_of_details(snapshot))
        self.export.setEnabled(snapshot is not None)
        self._show_facts()
        look = "headline-doubted" if doubted else "headline"
        look = look if snapshot and not stale else "headline-muted"
        theme.set_kind(self.estimate, look.replace("headline", "answer") if entry else look)
        self.doubt.setVisible(doubted)
        for name, text in texts.items():
            self.figures[name].setText(text)
        self._explain_checks()
        self._true_value = parts = _true_value(snapshot, inspection) if inspection else ()
        is_first = not (snapshot and entry) or output == next(iter(snapshot.record.outputs))
        if parts and entry and outputs.has_distribution(entry):
            parts = f"{parts[0]} mean", *parts[1:]
        self.truth.setText("\n".join([" ".join(parts[:2]), *parts[2:]]) * is_first)
        self.sample_size.show_run(snapshot, not (busy or has_failed), doubted)
        self._show_statistics()

    def show_timings(self, are_shown: bool) -> None:
        """Choose whether the speed and the computing time are shown, from the next result on."""
        self.sample_size.shows_timings = are_shown

    def _explain_checks(self) -> None:
        """Put the survey's cost and Pareto k in tooltips, which keeps the card short."""
        run = self._snapshot
        found = {fact.label: fact for fact in checks(run.record.details)} if run else {}
        for name, key in (("evaluations", "survey"), ("std_error", "Pareto k")):
            more = f"<p><b>{key}</b>: {f.text}. {f.meaning}</p>" if (f := found.get(key)) else ""
            self.figures[name].setToolTip(f"<p>{_STATISTICS[name][1]}</p>{more}")

    @property
    def _known(self) -> list[str]:
        """The names of the statistics that apply to this run."""
        run = self._snapshot
        applies = {"ess": run and _has_effective_size(run), "indices": run and _for_indices(run)}
        applies["rate"] = self.sample_size.shows_timings
        return [name for name in _STATISTICS if applies.get(name, True)]

    def _show_statistics(self) -> None:
        """Show as many statistics as have room."""
        room = self.width() - 2 * _MARGIN
        for name in _ALWAYS:
            self._cells[name].setVisible(name in self._known)
        self._more.setVisible(self.details.isChecked())
        self._arrange()
        for name in _DETAILS:
            room -= self._cells[name].sizeHint().width() + _GAP
            self._cells[name].setVisible(room > -_GAP and name in self._known)

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.LayoutRequest:  # only now are the new texts' widths known
            self._arrange()
        return super().event(event)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._show_statistics()

    def summary(self) -> list[tuple[str, str]]:
        """Return the name and text of each number beside the estimate, for the report."""
        if not (snapshot := self._snapshot):
            return []
        name, *truth = self._true_value or ("",)
        shown, details = [key for key in self._known if key != "rate"], snapshot.record.details
        seconds = rounding.duration(snapshot.record.seconds)
        entries = [
            ("interval", wording.interval(snapshot.estimate)),
            *((_STATISTICS[key][0], self.figures[key].text()) for key in shown),
            ("computing time", seconds * self.sample_size.shows_timings),
            *((fact.label, fact.text) for fact in (*_facts_of(snapshot), *checks(details))),
            (f"{name} value", ", ".join(truth)),
        ]
        return [(name, text) for name, text in entries if text not in ("", rounding.UNDEFINED)]

    def _show_facts(self) -> None:
        """Show the method's details. A line breaks only between facts, or within a long one."""
        run = self._snapshot
        shown = [*_few_hits(run), *_facts_of(run)] if run else []
        muted = theme.colours().muted
        parts = []
        for fact in shown:
            text = fact.text if len(fact.text) > _LONG_FACT else f"<nobr>{fact.text}</nobr>"
            name = fact.label.replace("R-hat", "R\N{NON-BREAKING HYPHEN}hat")
            parts.append(f"<nobr><font color={muted}>{name}</font></nobr>&nbsp;{text}")
        set_message(self.facts, f"&nbsp;&nbsp;<font color={muted}>|</font>&nbsp; ".join(parts))
        self.facts.setToolTip("".join(f"<p><b>{f.label}</b>: {f.meaning}</p>" for f in shown))

    def restyle(self) -> None:
        self._show_facts()


def _turn(layout: QBoxLayout, is_column: bool, spacing: int) -> None:
    """Make a layout a tight column, or else a row with this spacing."""
    way = QBoxLayout.Direction.TopToBottom if is_column else QBoxLayout.Direction.LeftToRight
    if layout.direction() != way:
        layout.setDirection(way)
        layout.setSpacing(1 if is_column else spacing)


def _has_begun(snapshot: Snapshot | None) -> bool:
    """Whether there is anything to show. A filter's first steps may be less than one evaluation."""
    return bool(snapshot and (snapshot.record.evaluations or snapshot.states))


def _adaptation(snapshot: Snapshot) -> str:
    """Return the headline of a run whose points do not count yet."""
    if snapshot.chains:
        return f"Warm-up: step {snapshot.chains.warmup:,}"
    if stages := snapshot.temperatures:
        return f"Tempering: β = {rounding.short(stages[-1].power, 2)}"
    stage = "Warm-up" if snapshot.overlay.chains else "Adapting"
    return f"{stage}: round {snapshot.adaptation_round}"


def has_integrand(snapshot: Snapshot) -> bool:
    """Whether the run's estimate is an integrand's, and not its first output's."""
    return bool(snapshot.job.statement.integrand)


def first_output(snapshot: Snapshot) -> str:
    """Return the output whose mean is the run's estimate; empty if that is an integrand's."""
    return "" if has_integrand(snapshot) else next(iter(snapshot.record.outputs), "")


def _subject_of_details(snapshot: Snapshot | None) -> str:
    """Return a caption that keeps the details from being read as an output's uncertainty."""
    if not (snapshot and (name := first_output(snapshot))):
        return ""
    record = snapshot.record
    average = outputs.statistics(record.outputs[name], record.confidence)[0].label
    return f"These describe the Monte Carlo error in the {average} of {brief(name)}:"


def _error_name(headline: str) -> str:
    """Return the words that say what the ± or the interval of a headline is."""
    if "±" in headline:
        return "± is the Monte Carlo error"
    return (
        "the interval is the Monte Carlo error"
        if headline.endswith(")") and "%" in headline
        else ""
    )


def _for_indices(snapshot: Snapshot) -> int:
    """Return the evaluations that the Sobol' indices took."""
    return int(snapshot.record.details.get("sensitivity", {}).get("evaluations", 0))


def _has_effective_size(snapshot: Snapshot) -> bool:
    """Whether there are chains, a weight or a proposal. Other weights are equal, or fitted to f."""
    statement = snapshot.job.statement
    if statement.is_posterior and not statement.integrand:
        return False  # the table has each variable's own
    return bool(statement.is_posterior or statement.proposal or "chains" in snapshot.record.details)


def _effective_size(snapshot: Snapshot) -> str:
    """Return the effective sample size. It ignores f, so the best proposal may lower it."""
    size, statement = snapshot.record.details["ess"], snapshot.job.statement
    ignores_f = size is not None and statement.proposal and not statement.is_posterior
    return rounding.count(size) + (" (ignores f)" if ignores_f else "")


def _facts_of(snapshot: Snapshot) -> list[Fact]:
    """Return the method's facts. Until a step counts, the record calls a warm-up a pilot."""
    is_of_chains = snapshot.chains or (snapshot.overlay.chains and not snapshot.temperatures)
    return [
        fact._replace(label="warm-up") if fact.label == "pilot" and is_of_chains else fact
        for fact in facts(snapshot.record.details)
    ]


def _few_hits(snapshot: Snapshot) -> Iterator[Fact]:
    """Yield advice if there were few hits. It is no warning, as the interval is reliable."""
    is_few = 0 < snapshot.hits < min(_FEW_HITS, _RARE * snapshot.record.evaluations)
    if is_few and snapshot.stopped and not (snapshot.transform or snapshot.job.rows):
        text = f"only {snapshot.hits}"
        if snapshot.record.method != AUTOMATIC.name:
            text += f". The method {AUTOMATIC.title} is made for rare events"
        yield Fact("hits", text, "The points at which the term was not 0.")


def _selectable(name: str, kind: str, tip: str) -> QLabel:
    """Return a selectable label whose width ignores its text, so the layout stays still."""
    made = label(kind=kind, tip=tip, make=FittedLabel if kind else QLabel)
    made.setObjectName(name)
    made.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    return ignore_width(made)


def _true_value(snapshot: Snapshot | None, inspection: Inspection) -> tuple[str, ...]:
    """Return what is known of the true value: its name, its digits, and where it lies."""
    if not inspection.truth:
        return ()
    name, value = inspection.truth
    estimate = snapshot.estimate if snapshot else None
    own_error = inspection.reference.error if inspection.reference else 0.0
    resolution = min(abs(value) * 1e-5, (estimate and estimate.std_error) or math.inf)
    error = max(resolution, abs(value) * 1e-12, 100 * own_error)
    text = rounding.to_error(value, error) if abs(value) > own_error else "0"
    if estimate is None or estimate.low is None or estimate.high is None:
        return name, text
    inside = estimate.holds(value, own_error)
    # Beside an output's 95% range, "the interval" would be taken for that.
    interval = "Monte Carlo error" if snapshot and first_output(snapshot) else "interval"
    return name, text, f"{'inside' if inside else 'outside'} the {interval}"


class SampleSizeRow(QWidget):
    """The number of points that an accuracy needs; or, after Step, the latest point."""

    def __init__(self) -> None:
        super().__init__()
        self._snapshot: Snapshot | None = None
        self._doubted = self._is_ready = self._is_planning = self.shows_timings = False
        self._caption = label("Reaching ±", "muted", _ACCURACY_TIP)
        self.wanted = Field("Wanted accuracy", _ACCURACY_TIP)
        self.wanted.setText("0.1%")
        theme.fix_width(self.wanted, 70)
        self.wanted.textEdited.connect(self._show_plan)
        self.plan = ignore_width(label(make=FittedLabel))
        self.plan.setObjectName("plan")
        self.plan.setMinimumHeight(self.wanted.sizeHint().height())
        self.setLayout(row(self._caption, self.wanted, self.plan, stretch=self.plan))

    def show_run(self, snapshot: Snapshot | None, is_ready: bool, doubted: bool) -> None:
        self._snapshot, self._is_ready, self._doubted = snapshot, is_ready, doubted
        self.show_planning(self._is_planning)

    def show_planning(self, is_planning: bool) -> None:
        snapshot, self._is_planning = self._snapshot, is_planning
        instead = _latest_point(snapshot) if snapshot else _WELCOME * self._is_ready
        self.setVisible(is_planning or bool(instead))
        for part in (self._caption, self.wanted):
            part.setVisible(not instead)
        if instead:
            self.plan.setText(instead)
        else:
            self._show_plan()

    def _show_plan(self) -> None:
        text, width = self.wanted.text().strip(), 0.0
        with suppress(ProblemError):
            width = read_number(text)
        if width > 0:
            self.wanted.unmark()
            is_relative = text.endswith("%")
            self.plan.setText(self._plan_text(width, is_relative))
        else:
            self.wanted.mark()
            self.plan.setText("needs a number above 0, such as 0.001 or 0.1%")

    def _plan_text(self, width: float, is_relative: bool) -> str:
        unknown = "needs a number of points that is known only after a run with a standard error"
        if not (snapshot := self._snapshot):
            return unknown
        record, (value, std_error, low, high) = snapshot.record, snapshot.estimate
        if self._doubted and std_error is not None:
            return "needs an unknown number of points, as the standard error is unreliable"
        if is_relative and std_error and low is not None and high is not None and low < 0 < high:
            return "is a percentage, but the value may be 0: give a plain number, such as 0.001"
        points = snapshot.points_for(width * abs(value or 0) if is_relative else width)
        if not (points and snapshot.rate):
            return unknown
        timed = self.shows_timings and record.evaluations >= _TIMED_FROM
        time = f", or {rounding.duration(points / snapshot.rate)}" if timed else ""
        # Evenly spread points converge faster than 1/√N.
        is_bound = snapshot.overlay.projections and points > record.evaluations
        count = f"{rounding.roughly(points)} point{'s' * (points >= 1.5)}"
        about = "at most" if is_bound else "about"
        return f"at {rounding.percent(record.confidence)} takes {about} {count}{time}"


def _latest_point(snapshot: Snapshot) -> str:
    """Return the arithmetic that leads from the latest point to its term."""
    if not (point := snapshot.latest_point):
        return ""
    labels = snapshot.labels[:_MOST_NAMED]
    where = ", ".join(f"{name} = {rounding.short(point[str(i)])}" for i, name in enumerate(labels))
    where += ", …" * (len(snapshot.labels) > len(labels))
    return f"Point {snapshot.count:,}:  {where}  →  {',  '.join(_steps(point, snapshot))}"


def _steps(point: Mapping[str, float], snapshot: Snapshot) -> Iterator[str]:
    """Yield what became of a point. A weight is named only if it differs from point to point."""
    model, name = snapshot.job.model, first_output(snapshot) or "f"
    yield f"{name} = {rounding.short(point['f'])}"
    if "kept" in point:
        words = ("a miss", "a hit") if snapshot.overlay.box else ("rejected", "accepted")
        yield words[bool(point["kept"])]
    elif "term" not in point:
        if not snapshot.overlay.chains:
            yield f"weight w = {rounding.from_log(point['log_weight'])}"
    elif "control" in point:
        yield f"corrected to {rounding.short(point['term'])}"
    elif snapshot.algorithm.is_reweighted(model) or not math.isfinite(model.volume):
        yield f"weight w = {rounding.short(point['weight'])}"
        yield f"w·{name} = {rounding.short(point['f'] and point['f'] * point['weight'])}"
    elif model.event_value:
        yield "a hit" if point["f"] else "a miss"
