"""The Dimensions tab, with its table and its two plots."""

from contextlib import suppress

import numpy as np

from mcdesk import rounding
from mcdesk.errors import ProblemError
from mcdesk.gui.kit.colours import SERIES
from mcdesk.gui.kit.layout import card, column, row
from mcdesk.gui.kit.slider import Scale, Slider
from mcdesk.gui.kit.table import Cell, Row, Table
from mcdesk.gui.kit.widgets import label
from mcdesk.gui.labs.task_types import DEFAULT_DIMENSION, problem_of
from mcdesk.gui.plots.axis import Range, extent
from mcdesk.gui.plots.legend import Key
from mcdesk.gui.plots.panel import PlotPanel, allow_enlarging
from mcdesk.gui.state.document import Document
from mcdesk.gui.threads.backend import Task
from mcdesk.gui.views.base import Inputs, OptionalPart, ScrollPage, View
from mcdesk.labs import dimensions as lab
from mcdesk.labs.dimensions import ConvergenceSnapshot, ErrorCurve, Integrand
from mcdesk.results.tables import Records

_SCALE = Scale(1, lab.MOST_DIMENSIONS, whole=True)
_HEADINGS = {
    "method": "How the points are placed.",
    "fitted slope ± s.e.": (
        "The slope of the dashed line. With a slope of −1/2, one more correct digit needs 100 "
        "times as many points. With −1, it needs 10 times as many."
    ),
    "theory": (
        "The slope for very large N. When more coordinates matter, Sobol points need a larger N to "
        "reach this slope. If f has a jump, a grid's errors may cancel, and so fall faster."
    ),
    "largest N": "The number of evaluations in one estimate.",
    "error at that N": "The relative error: |estimate − exact value| / exact value.",
}
# The theoretical slopes, without a jump and with one. {} stands for the value at d.
_THEORY = {
    "grid": ("−2/d = {}", "−1/d = {} or steeper"),
    "plain": ("−1/2", "−1/2"),
    "sobol": ("about −1", "−1/2 − 1/(2d) = {}"),
}
_NOTHING = Cell(rounding.UNDEFINED)
_KEYS = {
    "grid": Key("Midpoint grid", SERIES[2]),
    "plain": Key("Plain sampling", SERIES[0]),
    "sobol": Key("Sobol points", SERIES[1]),
}
_LOWEST_ERROR = 0.1  # divided by the budget; fixed axes let the slopes be compared


class DimensionsView(View[ConvergenceSnapshot]):
    """The tab that shows how fast each method's error falls, as the dimension grows."""

    def __init__(self, document: Document, task: Task[ConvergenceSnapshot]) -> None:
        super().__init__(document, task)
        self.inputs = Inputs(document, "dimensions")
        self.seed = self.inputs.seed_field()
        titles = {key: integrand.title for key, integrand in lab.INTEGRANDS.items()}
        tip = "The function to integrate."
        self.integrand = self.inputs.picker("integrand", "Test function", tip, titles)
        tip = "The number of coordinates. Moving the slider starts a new run, with the same seed."
        self.slider, self.dimension = Slider("Dimension", tip), label(kind="heading")
        self.seed.setMinimumWidth(100)
        self.slider.moved.connect(self._slide)
        self.problem, self.remark = label(kind="figure", wrap=True), label(kind="muted", wrap=True)
        self.table = Table("Slopes of the errors", whole=True)
        self.rates, self.slopes = RatesPlot(), SlopesPlot()
        self._problem = lab.INTEGRANDS["smooth"], DEFAULT_DIMENSION  # the last that could be read

        plots = self.split("dimensions", {self.rates: 6600, self.slopes: 3400})
        allow_enlarging(plots)
        inputs = self.integrand, self.dimension, self.slider, label("Seed"), self.seed
        settings = row(*inputs, spacing=8, stretch={self.slider: 4, self.seed: 1})
        stated = row(self.problem, self.badge, stretch=self.problem)
        self.optional = OptionalPart("Table", card(self.table, self.remark))
        parts = card(settings, stated), self.failure, plots, self.optional.widget
        self.setLayout(column(ScrollPage(*parts)))

    def _slide(self, dimension: int) -> None:
        self._name_slider()
        self.slid.emit(lambda draft: draft.with_view("dimensions", dimension=dimension))

    def _name_slider(self) -> None:
        """Show d in a label of constant width, so that the slider stays under the mouse."""
        self.dimension.setText(f"d = {_SCALE.number(self.slider.value())}")
        self.dimension.setMinimumWidth(self.dimension.fontMetrics().horizontalAdvance("d = 000"))

    def draw(self) -> None:
        errors, error = self.task.snapshot, self.task.error_in(self.document.draft)
        self.inputs.show_draft(error)
        with suppress(ProblemError):
            self._problem = problem_of(self.document.draft)
        self.slider.show_number(self._problem[1], _SCALE)
        self._name_slider()

        integrand, d = (errors.integrand, errors.dimension) if errors else self._problem
        self.problem.setText(integral_text(integrand, d))
        self.table.fill(_HEADINGS, _table_rows(integrand, d, errors))
        self.remark.setText(budget_text(errors) if errors else "Press Run, or drag the slider.")
        self.remark.setMinimumHeight(2 * self.remark.fontMetrics().lineSpacing())
        self.rates.show_errors(errors)
        self.slopes.show_errors(errors, integrand.jumps)

    def records(self) -> list[Records]:
        if not (errors := self.task.snapshot):
            return []
        rows = [
            (_KEYS[name].text, errors.dimension, int(size), float(error))
            for name, curve in errors.curves.items()
            for size, error in zip(curve.sizes, curve.errors, strict=True)
        ]
        return [Records("Errors", ("method", "d", "evaluations", "relative error"), lambda: rows)]


def integral_text(integrand: Integrand, d: int) -> str:
    cube = {1: "[0, 1]", 2: "the unit square"}.get(d, f"the unit cube in {d} dimensions")
    return f"∫ {integrand.formula(d)} dx over {cube} = {rounding.short(integrand.exact(d), 6)}"


def _table_rows(integrand: Integrand, d: int, errors: ConvergenceSnapshot | None) -> list[Row]:
    table: list[Row] = []
    for name, key in _KEYS.items():
        slope = lab.theoretical_slope(name, d, integrand.jumps)
        expected = _THEORY[name][integrand.jumps].format(_signed(slope))
        fitted = size = error = _NOTHING
        if errors and len((curve := errors.curves[name]).sizes):
            largest = int(curve.sizes[-1])
            sides = f"{lab.side_of(largest, d)}^{d} = " * (name == "grid" and d > 1)
            fitted, error = _fitted(curve), _error(curve)
            size = Cell(f"{sides}{largest:,}", largest)
        table.append([Cell(key.text, key=key), fitted, Cell(expected), size, error])
    return table


def _signed(slope: float) -> str:
    return f"{slope:z.2f}".replace("-", "−")


def _fitted(curve: ErrorCurve) -> Cell:
    if (fit := curve.fit) is None:
        return Cell("too few hits" if curve.no_hits else "too few values of N", role="muted")
    if len(fit.sizes) == 2:
        tip = "A line fits any two points exactly, so this slope is unreliable."
        return Cell(f"{_signed(fit.slope)}, from only two values of N", fit.slope, tip, "warning")
    spread = "" if fit.std_error is None else f" ± {max(fit.std_error, 0.01):.2f}"
    return Cell(f"{_signed(fit.slope)}{spread}", fit.slope, f"From {len(fit.sizes)} values of N.")


def _error(curve: ErrorCurve) -> Cell:
    error = float(curve.errors[-1])
    if curve.no_hits:
        tip = "f was 0 at every point, so the estimate is 0."
        return Cell("1: no hits", error, tip, "warning")
    return Cell(rounding.short(error, 2), error)


def budget_text(errors: ConvergenceSnapshot) -> str:
    grid, d = errors.curves["grid"], errors.dimension
    side, count = lab.side_of(grid.next_size, d), len(grid.sizes)
    sizes = {
        1: "Only one grid is small enough",
        2: "Only two grids are small enough",
        3: "Only three grids are small enough",
    }
    text = (
        f"Each method may use {rounding.count(errors.budget)} evaluations. The random methods "
        f"divide them among {lab.REPLICATES} independent runs, and show their root-mean-square "
        "error."
    )
    if grid.next_size > errors.budget and count in sizes:
        text += (
            f" {sizes[count]}: the next, with {side} points along each axis, "
            f"needs {rounding.roughly(grid.next_size)}."
        )
    return text


class RatesPlot(PlotPanel):
    """The plot of each method's error against N, on log-log axes, with a fitted line."""

    def __init__(self) -> None:
        tip = (
            "The relative error: |estimate − exact value| / exact value. Both axes are "
            "logarithmic, so an error that falls as a power of N is a line, and the power is its "
            "slope."
        )
        super().__init__("rates", "Errors", tip)
        self.show_errors(None)

    def show_errors(self, errors: ConvergenceSnapshot | None) -> None:
        self._errors = errors
        self.redraw()

    def draw(self) -> None:
        curves = self._errors.curves if self._errors else {}
        budget = self._errors.budget if self._errors else lab.BUDGET
        highest = extent(2, *(curve.errors for curve in curves.values()))[1]
        vertical = Range("relative error", _LOWEST_ERROR / budget, highest, log=True)
        self.set_axes(Range("evaluations, N", 1, budget, log=True), vertical)
        for name, curve in curves.items():
            self.dots(name, _KEYS[name]._replace(style="dot"), curve.sizes, curve.errors, 7)
            self.line(name, Key("", _KEYS[name].role, "thin"), curve.sizes, curve.errors)
        for name, curve in curves.items():
            if fit := curve.fit:
                self.line(f"{name} fit", Key("", _KEYS[name].role, "dashed"), fit.sizes, fit.errors)
                self.note("fit", "dashed: fitted")

    def describe(self, x: float, y: float) -> str:
        """Return each method's error at its size nearest to the mouse."""
        lines = []
        for name, curve in self._errors.curves.items() if self._errors else ():
            if len(curve.sizes):
                at = np.abs(np.log10(curve.sizes) - x).argmin()
                error, size = rounding.short(curve.errors[at], 2), rounding.count(curve.sizes[at])
                lines.append(f"{_KEYS[name].text}: {error} at N = {size}")
        return "\n".join(lines) or super().describe(x, y)


class SlopesPlot(PlotPanel):
    """The theoretical and fitted slopes against the dimension."""

    def __init__(self) -> None:
        tip = (
            "The slopes in theory for each dimension, and the slopes fitted in your runs. Lower is "
            "better."
        )
        super().__init__("slopes", "Slopes", tip)
        self.show_errors(None, jumps=False)

    def show_errors(self, errors: ConvergenceSnapshot | None, jumps: bool) -> None:
        self._errors, self._jumps = errors, jumps
        self.redraw()

    def draw(self) -> None:
        curves = self._errors.curves if self._errors else {}
        fitted = {name: curve.fit.slope for name, curve in curves.items() if curve.fit}
        low, high = extent(-2, 0, *fitted.values())
        self.set_axes(Range("dimension, d", 0, lab.MOST_DIMENSIONS + 1), Range("slope", low, high))
        d = np.linspace(1, lab.MOST_DIMENSIONS, 96)
        for name, key in _KEYS.items():
            self.line(name, key._replace(text=""), d, lab.theoretical_slope(name, d, self._jumps))
        self.note("theory", "lines: theory")
        if self._errors:
            now = np.array([self._errors.dimension])
            self.line("now", Key("", "chosen"), now.repeat(2), [low - 1, high + 1])
            for name, slope in fitted.items():
                self.dots(name, Key("", _KEYS[name].role), now, np.array([slope]), 10)
                self.note("fitted", "dots: fitted")
