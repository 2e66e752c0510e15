"""The errors of several runs against N, on log-log axes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mcdesk import rounding
from mcdesk.arrays import Array
from mcdesk.engine.snapshot import Snapshot
from mcdesk.gui.kit.widgets import Picker
from mcdesk.gui.plots.legend import Key
from mcdesk.gui.plots.panel import PlotPanel
from mcdesk.gui.plots.ranges import Range, extent
from mcdesk.problem.settings import DEFAULT_BUDGET

_TIP = (
    "Each run's error after N evaluations. A lower line needs fewer points; "
    "a steeper one gains more from each."
)
_FIRST = 10  # the errors of fewer points are too wild to compare


class Curve(NamedTuple):
    key: Key
    snapshot: Snapshot
    truth: float | None
    is_exact: bool = False  # but for rounding, whose line would flatten all the others


class ErrorsPlot(PlotPanel):
    def __init__(self) -> None:
        self.mode = Picker("Error shown", "What is drawn against N.")
        self.mode.add("claimed", "Standard error", "The error that each method claims.")
        self.mode.add("true", "True error", "The distance from the exact or reference value.")
        super().__init__("errors", "Errors", _TIP, self.mode)
        self.mode.activated.connect(self.unzoom)
        self._curves: Sequence[Curve] = ()
        self._budget = DEFAULT_BUDGET

    def show_curves(self, curves: Sequence[Curve], budget: int) -> None:
        self._curves, self._budget = curves, budget
        self.redraw()

    def _errors(self, curve: Curve) -> tuple[Array, Array]:
        trace = [point for point in curve.snapshot.trace if point.evaluations >= _FIRST]
        n = np.array([point.evaluations for point in trace], dtype=float)
        value, error = np.array([p.estimate[:2] for p in trace], dtype=float).reshape(-1, 2).T
        if self.mode.key == "true":
            error = np.abs(value - (np.nan if curve.truth is None else curve.truth))
        return n, np.where((error > 0) & (not curve.is_exact), error, np.nan)

    def draw(self) -> None:
        lines = [(curve.key, *self._errors(curve)) for curve in self._curves]
        most = extent(10 * _FIRST, min(self._budget, DEFAULT_BUDGET), *(n for _, n, _ in lines))[1]
        logs = [np.log10(error) for *_, error in lines if np.isfinite(error).any()]
        low, high = extent(*logs) if logs else (-3, 0)
        title = "standard error" if self.mode.key == "claimed" else "distance from the truth"
        vertical = Range(title, 10 ** max(min(low, high - 1), high - 17, -307), 10**high, log=True)
        self.frame(Range("evaluations, N", _FIRST, most, log=True), vertical)
        for index, (curve, (key, n, error)) in enumerate(zip(self._curves, lines, strict=True)):
            short = key._replace(text=key.text if len(key.text) < 42 else f"{key.text[:40]}…")
            std_error = 0 if curve.is_exact else curve.snapshot.result.std_error
            if len(n) > 1 and not std_error and np.isnan(error).all():
                why = "no hits" if std_error is None else "error 0"
                short = short._replace(text=f"{short.text} ({why})")
            self.line(str(index), short, n, error)
            self.dots(str(index), key._replace(text=""), n[-1:], error[-1:], 7)
        if self._curves and self.mode.key == "true" and all(c.truth is None for c in self._curves):
            self.note("truth", "(this needs an exact value)")

    def describe(self, x: float, y: float) -> str:
        """Each run's error at the checkpoint nearest to the mouse."""
        found = []
        for curve in self._curves:
            n, error = self._errors(curve)
            if len(n) and abs(np.log10(n[nearest := np.abs(np.log10(n) - x).argmin()]) - x) < 0.16:
                found.append(f"{curve.key.text[:40]}: {rounding.short(error[nearest], 2)}")
        return "\n".join([f"N = {rounding.roughly(self.x_axis.from_view(x))}", *found])
