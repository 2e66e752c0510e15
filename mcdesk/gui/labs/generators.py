"""The Generators tab, with its table of checks and its list of the latest numbers."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLayout, QMenu, QWidget

from mcdesk import rounding
from mcdesk.gui.kit.layout import Card, card, column, container, row
from mcdesk.gui.kit.table import Cell, Row, Table
from mcdesk.gui.kit.widgets import attach_menu, label, set_message, tool_button
from mcdesk.gui.labs import generator_plots, task_types
from mcdesk.gui.plots.panel import allow_enlarging, plots_in
from mcdesk.gui.state.document import Document
from mcdesk.gui.threads.backend import Task
from mcdesk.gui.views.base import Inputs, OptionalPart, ScrollPage, View
from mcdesk.labs.generators.algorithms import Recurrence, modulus_text, whole_text
from mcdesk.labs.generators.checks import (
    ALPHA,
    BINS,
    FEWEST_NUMBERS,
    LAGS,
    RADIUS,
    VOLUME,
    CheckResults,
    GeneratorSnapshot,
)
from mcdesk.results.tables import Records

_ABOUT = {
    "randu": "x ← 65539·x mod 2^31. IBM's generator of the 1960s.",
    "mt19937": "A state of 19,937 bits. The generator of R and of Python's random.",
    "pcg64": "A congruential state of 128 bits, scrambled. The generator of NumPy.",
}
_STACKED_CUBE = 320  # pixels
_CONSTANT_TIP = "A whole number up to 2^64. Arithmetic such as 2^31 - 1 is exact."
_LONGEST_WORKED = 2**32  # a modulus whose arithmetic can still be read
_UNUSUAL = 0.01
_PASSED, _DOUBTED, _FAILED = "✓", "?", "⚠"


class GeneratorsView(View[GeneratorSnapshot]):
    """The tab that shows where uniform numbers come from, and how they can be bad."""

    def __init__(self, document: Document, task: Task[GeneratorSnapshot]) -> None:
        super().__init__(document, task)
        self.inputs = Inputs(document, "generators")
        self.seed = self.inputs.seed_field()
        tip = "The algorithm that makes the numbers."
        titles = task_types.GENERATOR_TITLES
        self.generator = self.inputs.picker("generator", "Generator to test", tip, titles)
        tip = "Choose ready-made values of a, c and m."
        self.presets = tool_button("format-list-bulleted", "Preset constants", tip, "Presets")
        attach_menu(self.presets, self._offer_presets)
        self._constants, self.about = self._constants_row(), label(kind="muted", wrap=True)
        self.table = Table("Checks of the generator", whole=True)
        self.remark = label(kind="badge", wrap=True)
        self.latest, self.triples = LatestCard(), generator_plots.TriplesPlot()
        self.uniformity, self.lag = generator_plots.UniformityPlot(), generator_plots.LagPlot()
        self.autocorrelation = generator_plots.AutocorrelationPlot()

        upper = self.split("generators upper", {self.latest: 5000, self.uniformity: 5000})
        lower = self.split("generators lower", {self.lag: 5000, self.autocorrelation: 5000})
        flat = self.split("generators rows", {upper: 5000, lower: 5000}, vertical=True)
        self._flat = ScrollPage(flat)  # they scroll by themselves, and the cube stays whole
        self._plots = self.split("generators", {self._flat: 6300, self.triples: 3700})
        allow_enlarging(self._plots)
        self._parts: dict[str, QWidget] = {
            "latest": self.latest,
            "uniformity": self.uniformity,
            "lag": self.lag,
            "autocorrelation": self.autocorrelation,
            "triples": self.triples,
        }
        self._rows, self._groups = flat, (upper, lower, self._flat)
        self.all_plots = tool_button(
            "view-grid-outline", "All plots", "Show all five.", "All plots"
        )
        self.all_plots.setCheckable(True)
        for button in (self.all_plots, *(plot.enlarge for plot in plots_in(self._plots))):
            button.toggled.connect(self._show_chosen_plots)
        document.replaced.connect(lambda: self.all_plots.setChecked(False))
        factors = {self._constants: 1, self.about: 1}
        rule = row(self.generator, self._constants, self.about, stretch=factors)
        self.optional = OptionalPart("Table", self.table)
        top = card(rule, self._run_row(), self.table)
        page = ScrollPage(top, self.failure, self._plots)
        page.narrowed.connect(self._stack)
        self.setLayout(column(page))
        document.replaced.connect(self.triples.reset)

    def _constants_row(self) -> QWidget:
        constants = zip(Recurrence._fields, "acm", task_types.DEFAULT_LCG, strict=True)
        fields = []
        for key, letter, usual in constants:
            tip = f"The {key}, {letter}. {_CONSTANT_TIP}"
            fields.append(self.inputs.field(key, key.capitalize(), tip, str(usual)))
        a, c, m = fields
        recurrence = label("x ← ("), a, label("· x +"), c, label(") mod"), m
        return container(row(*recurrence, self.presets, spacing=4))

    def _run_row(self) -> QLayout:
        tip = "How many numbers Run draws."
        default = f"{task_types.DEFAULT_NUMBERS:,}"
        numbers = self.inputs.field("numbers", "Numbers to draw", tip, default)
        fields = label("Seed"), self.seed, label("Numbers"), numbers
        return row(
            *fields, self.remark, None, self.badge, self.all_plots, stretch={self.remark: 100}
        )

    def _offer_presets(self, menu: QMenu) -> None:
        for name, constants in task_types.GENERATOR_PRESETS.items():
            text = "{}\ta = {}, c = {}, m = {}".format(name, *constants)
            entries = dict(zip(Recurrence._fields, constants, strict=True))
            menu.addAction(text, partial(self.document.set_view, "generators", None, **entries))

    def _stack(self, is_narrow: bool) -> None:
        self._flat.set_expanded(is_narrow)
        orientation = Qt.Orientation.Vertical if is_narrow else Qt.Orientation.Horizontal
        self._plots.setOrientation(orientation)
        self._plots.setSizes([6300, 3700])
        self.triples.setMinimumHeight(_STACKED_CUBE * is_narrow)

    def _show_chosen_plots(self) -> None:
        """Show the plots that the file lists under `plots`, or else all of them."""
        listed = self.document.draft.views.get("generators", {}).get("plots")
        chosen = [
            part for key, part in self._parts.items() if isinstance(listed, list) and key in listed
        ]
        self.all_plots.setVisible(bool(chosen))
        if self.all_plots.isChecked() or not chosen:
            chosen = [*self._parts.values()]
        is_few = len(chosen) <= 2  # they are then side by side
        self._rows.setOrientation(Qt.Orientation.Horizontal if is_few else Qt.Orientation.Vertical)
        if not any(plot.enlarge.isChecked() for plot in plots_in(self._plots)):
            for part in (*self._parts.values(), *self._groups):
                part.setVisible(any(part is each or part.isAncestorOf(each) for each in chosen))

    def draw(self) -> None:
        self._show_chosen_plots()
        snapshot, error = self.task.snapshot, self.task.error_in(self.document.draft)
        self.inputs.show_draft(error)
        self._constants.setVisible(self.generator.key == "lcg")
        set_message(self.about, _ABOUT.get(self.generator.key, ""))
        self.table.fill(*_checks_table(snapshot))
        set_message(self.remark, snapshot.tested.seed_remark if snapshot and not self.stale else "")
        self.latest.show_snapshot(snapshot)
        for plot in (self.uniformity, self.lag, self.autocorrelation, self.triples):
            plot.show_results(snapshot.tested if snapshot else None)

    def records(self) -> list[Records]:
        if not (snapshot := self.task.snapshot):
            return []
        u = snapshot.tested.first.tolist()
        return [Records("First numbers", ("n", "u"), lambda: enumerate(u, 1))]


class LatestCard(Card):
    """A card with the newest numbers, and the arithmetic that made the last one."""

    def __init__(self) -> None:
        super().__init__()
        heading = label("Latest numbers", "heading", "The newest is at the top.")
        heading.setMinimumHeight(26)  # as in a plot
        self.arithmetic, self.table = label(kind="muted", wrap=True), Table("Latest numbers")
        self.table.setMinimumHeight(40)
        layout = column(heading, self.arithmetic, self.table, spacing=2, margins=(10, 6, 6, 4))
        self.setLayout(layout)

    def show_snapshot(self, snapshot: GeneratorSnapshot | None) -> None:
        headings = {
            "n": "Its place in the sequence. The seed is number 0.",
            "output x" if snapshot and not snapshot.rule else "state x": "A whole number.",
            "u": "x as a fraction of its range. This is what a simulation uses.",
        }
        numbers = _numbers(snapshot) if snapshot else []
        newest = snapshot.count if snapshot else 0
        rows: list[Row] = []
        for back, (x, u) in enumerate(numbers):
            uniform = Cell("seed", role="muted") if u is None else Cell(f"{min(u, 0.9999):.4f}", u)
            rows.append([Cell(f"{newest - back:,}"), Cell(str(x)), uniform])
        self.table.fill(headings, rows)
        text = (
            _arithmetic(snapshot)
            if snapshot
            else "Press Step for one number, or Run for all of them."
        )
        self.arithmetic.setText(text)


def _numbers(snapshot: GeneratorSnapshot) -> list[tuple[int, float | None]]:
    """Return each latest x and u, newest first, and the seed while it is among them."""
    latest = snapshot.tested.latest
    seed = [(snapshot.seed, None)] if snapshot.rule and snapshot.count == len(latest) else []
    return [*reversed(latest), *seed]


def _arithmetic(snapshot: GeneratorSnapshot) -> str:
    if snapshot.rule is None:
        return "Each x is computed from a larger, hidden state."
    (a, c, m), numbers = snapshot.rule, _numbers(snapshot)
    if len(numbers) < 2 or max(a, c, m) > _LONGEST_WORKED:
        return "x ← (a·x + c) mod m, and u = x/m"
    product = f"{a} × {numbers[1][0]}"
    return f"{f'({product} + {c})' if c else product} mod {modulus_text(m)} = {numbers[0][0]}"


class _CheckResult(NamedTuple):
    """The result of one check, in words."""

    result: str
    mark: str = ""
    comment: str = "too few numbers to test"


def _from_p_value(result: str, p_value: float, passed: str, failed: str) -> _CheckResult:
    if p_value < ALPHA:
        return _CheckResult(result, _FAILED, failed)
    if p_value < _UNUSUAL:
        return _CheckResult(result, _DOUBTED, "unusual: try another seed")
    return _CheckResult(result, _PASSED, passed)


def _p_text(p_value: float) -> str:
    if not ALPHA <= p_value <= 1 - ALPHA:
        return f"p < {ALPHA}" if p_value < ALPHA else f"p > {1 - ALPHA}"
    return f"p = {p_value:.{2 if _UNUSUAL <= p_value <= 1 - _UNUSUAL else 3}f}"


def _period(results: CheckResults, count: int) -> _CheckResult:
    length, tail, searched = results.period
    result = whole_text(length) + f" after a tail of {tail}" * bool(tail)
    result += " (found)" if searched else " (theory)"
    fresh = length + max(tail - 1, 0)  # the seed itself is not among the numbers
    if length == 1:
        return _CheckResult(result, _FAILED, "repeats one number")
    if count > fresh:
        return _CheckResult(result, _FAILED, f"repeating since number {fresh + 1:,}")
    used = f"{rounding.short(100 * count / fresh, 2)}%" if count * 10**6 > fresh else "almost none"
    return _CheckResult(result, _PASSED, f"{used} of it used")


def _uniformity(results: CheckResults, count: int) -> _CheckResult:
    if (p_value := results.uniformity.p_value) is None:
        return _CheckResult(rounding.UNDEFINED)
    failed = "not uniform" if p_value < 0.5 else "too uniform to be random"
    return _from_p_value(
        _p_text(p_value), min(p_value, 1 - p_value), "consistent with uniform", failed
    )


def _correlation(results: CheckResults, count: int) -> _CheckResult:
    if (found := results.correlations) is None:
        return _CheckResult(rounding.UNDEFINED)
    if found.p_value is None:
        return _CheckResult(rounding.UNDEFINED, _FAILED, "the numbers are almost constant")
    worst = rounding.short(found.values[found.worst_lag - 1], 2)
    failed = f"correlated: {worst} at lag {found.worst_lag}"
    return _from_p_value(
        _p_text(found.p_value), found.p_value, "no significant correlation", failed
    )


def _integral(results: CheckResults, count: int) -> _CheckResult:
    ball = results.ball
    if ball.points < 2:
        return _CheckResult(rounding.UNDEFINED)
    result = f"{rounding.plus_minus(ball.estimate, ball.half_width)} (95%)"
    result = result if ball.hits else "0: no hits"
    if ball.p_value is None:
        return _CheckResult(result)
    off = abs(ball.std_errors_off)
    distance = f"{off:,.{1 if off < 10 else 0}f} standard errors"
    failed = f"wrong: {distance} too {'low' if ball.estimate < VOLUME else 'high'}"
    return _from_p_value(result, ball.p_value, f"agrees: the error is {distance}", failed)


_CHECKS: dict[Cell, Callable[[CheckResults, int], _CheckResult]] = {
    Cell(
        "Period",
        tip=(
            "How many numbers the generator gives before they repeat. A short period is found by "
            "running the generator. A tail is a part at the start of the sequence that is never "
            "repeated."
        ),
    ): _period,
    Cell(
        "Uniformity",
        tip=(
            f"The χ² test on {BINS} equal bins. It needs {FEWEST_NUMBERS} numbers. The p-value is "
            "the probability that truly random numbers would be at least this uneven. The test "
            "fails if p is very near 0 or very near 1."
        ),
    ): _uniformity,
    Cell(
        "Correlation",
        tip=(
            "The p-value is the probability that truly random numbers would be at least this "
            f"strongly correlated, at any lag from 1 to {LAGS}."
        ),
    ): _correlation,
    Cell(
        f"Ball's volume, exactly {rounding.short(VOLUME)}",
        tip=(
            f"The proportion of triples within {RADIUS} of the centre, with its 95% confidence "
            "interval."
        ),
    ): _integral,
}


def _checks_table(snapshot: GeneratorSnapshot | None) -> tuple[dict[str, str], list[Row]]:
    """Return the headings with their tooltips, and the rows."""
    reference = snapshot.reference.title if snapshot else "a good generator"
    headings = {
        "check": "Hover over a check to read what it does.",
        snapshot.tested.title if snapshot else "result": "The generator that was run.",
        "verdict": (
            f"A p-value below {ALPHA} fails the test. A good generator also fails sometimes, by "
            "chance."
        ),
        f"{reference}, to compare": (
            "A good generator, with the same seed and the same count of numbers."
        ),
    }
    if snapshot is None:
        return headings, [[name, *[Cell(rounding.UNDEFINED)] * 3] for name in _CHECKS]
    rows: list[Row] = []
    for name, check in _CHECKS.items():
        own, other = (check(each, snapshot.count) for each in (snapshot.tested, snapshot.reference))
        verdict = _marked(own, own.comment)
        rows.append([name, Cell(own.result), verdict, _marked(other, other.result)])
    return headings, rows


def _marked(check: _CheckResult, text: str) -> Cell:
    role = {_FAILED: "error", _DOUBTED: "warning", _PASSED: "text"}.get(check.mark, "muted")
    return Cell(f"{text} {check.mark}".strip(), tip=check.comment, role=role)
