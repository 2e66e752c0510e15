"""Plots against the number of points N: one run's estimate, and the errors of several runs."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from mcdesk import rounding
from mcdesk.arrays import Array
from mcdesk.engine.snapshot import Snapshot
from mcdesk.estimands.design import Checkpoint
from mcdesk.gui.kit.text import truncated
from mcdesk.gui.kit.widgets import Picker
from mcdesk.gui.plots.axis import Range, extent
from mcdesk.gui.plots.legend import Key
from mcdesk.gui.plots.panel import PlotPanel
from mcdesk.problem.settings import DEFAULT_BUDGET
from mcdesk.results import wording

_CONVERGENCE_TIP = "The estimate after each number of points N. Its band narrows as 1/√N."
_ERRORS_TIP = (
    "Each run's error after N evaluations. A lower line needs fewer points; a steeper line "
    "converges faster."
)
_ERROR = "Monte Carlo error"
_FIRST_COUNT = 10  # the errors of fewer points are too noisy to compare
_FEWEST_FOR_A_BAND, _LONGEST_SHOWN_WHOLE, _WIDEST_START = 4, 200, 2


class ConvergencePlot(PlotPanel):
    """The estimate and its confidence band against N, or its error on log-log axes."""

    def __init__(self) -> None:
        self.mode = Picker("Convergence view", "What is drawn against N.")
        self.mode.add("estimate", "Estimate", "The estimate, with its confidence band.")
        tip = "With a slope of −1/2, one more correct digit needs 100 times as many points."
        self.mode.add("error", "Error, log-log", tip)
        super().__init__("convergence", "Convergence", _CONVERGENCE_TIP, self.mode)
        self.doubted = False
        self._subject = "", "estimate"
        self._own_trace: Sequence[Checkpoint] = ()

    def follow(self, name: str, statistic: str, trace: Sequence[Checkpoint] = ()) -> None:
        """Name what is estimated. With a trace, it is another mean than the run's first."""
        subject = name, statistic
        is_other, self._subject, self._own_trace = subject != self._subject, subject, trace
        if is_other:
            self.unzoom()

    @property
    def output(self) -> str:
        """The output that it follows; empty for the run's own estimate."""
        return self._subject[0] if self._own_trace else ""

    @property
    def _trace(self) -> Sequence[Checkpoint]:
        return (self._own_trace or self.snapshot.trace) if self.snapshot else ()

    @property
    def _truth(self) -> tuple[str, float] | None:
        return self.inspection.truth if self.inspection and not self._own_trace else None

    def draw(self) -> None:
        trace, truth = self._trace, self._truth
        n = np.array([point.evaluations for point in trace], dtype=float)
        value, _, low, high = np.array([p.estimate for p in trace], dtype=float).reshape(-1, 4).T
        level = rounding.percent(self.snapshot.record.confidence) if self.snapshot else ""
        if self.mode.key == "error":
            self._draw_error(n, value, high / 2 - low / 2, truth, level)
            return
        own = n - (pilot := self.snapshot.pilot if self.snapshot else 0)
        # The bounds from a few points, or from before a rare event's first hit, are far too wide.
        has_band = (own >= _FEWEST_FOR_A_BAND) & ((value != 0) | ~value.any())
        start = _first_shown(own, pilot, *np.where(has_band, [low, high], value))
        has_band[:start] = False
        limits = extent(value[start:], low[has_band], high[has_band], truth[1] if truth else [])
        if len(n) and high[-1] - low[-1] <= 1e-13 * abs(value[-1]) and np.isclose(*limits, 1e-6, 0):
            limits = value[-1], value[-1]  # there is no variance: do not magnify mere rounding
        counts = self._count_range(n)
        counts = counts._replace(low=n[start]) if start else counts
        self.set_axes(counts, Range(self._subject[1], *limits))
        if len(n):
            self.line("estimate", Key(self._subject[0], "estimate"), n, value)
            band = n[has_band], low[has_band], high[has_band]
            self.band("band", self._key(f"{level} {_ERROR}", "area"), *band)
            self.dots("latest", Key("", "estimate"), n[-1:], value[-1:], 8)
        if truth:
            self.line("truth", Key(truth[0], "exact"), [1, counts.high], [truth[1]] * 2)

    def _key(self, text: str, mark: Literal["area", "line"]) -> Key:
        return (
            Key(f"⚠ {text.replace(_ERROR, 'error')}, unreliable", "unreliable", mark)
            if self.doubted
            else Key(text, "estimate", mark)
        )

    def _count_range(self, n: Array) -> Range:
        """Return the range of N. It includes a near budget, so the axis stays still in a run."""
        if not (self.snapshot and len(n)):
            return Range("points, N", 1, DEFAULT_BUDGET, log=True)
        if self.snapshot.stopped and n[-1] > n[0]:
            return Range("points, N", n[0], n[-1], log=True)
        # The first estimate comes after any pilot run, or a point in every stratum.
        start = n[0] if self.snapshot.overlay.chains else 10.0 ** np.floor(np.log10(n[0]))
        decade = max(10.0 ** np.ceil(np.log10(n[-1])), DEFAULT_BUDGET)
        end = min(self.snapshot.job.settings.budget or decade, decade)
        return Range("points, N", start, max(end, 2 * start), log=True)

    def _draw_error(
        self, n: Array, value: Array, half_width: Array, truth: tuple[str, float] | None, level: str
    ) -> None:
        error = np.abs(value - truth[1]) if truth else np.full_like(value, np.nan)
        widths = half_width[half_width > 0]
        wanted = self._tolerance(value)
        logs = map(np.log10, (widths, error[-1:], error.max(initial=0), wanted))
        low, high = extent(*logs)
        counts = self._count_range(n)
        if self._subject[0]:
            self.note("subject", f"{self._subject[0]}:")
        self.set_axes(counts, Range("error", 10 ** max(low - 1, -307), 10**high, log=True))
        if truth and len(n):
            self.line("error", Key(f"distance from {truth[0]}", "derived"), n, error)
        if len(widths):
            self.line("width", self._key(f"{level} half-width", "line"), n, half_width)
            ends = np.array([counts.low, counts.high])
            guide = 2 * widths[-1] * np.sqrt(n[half_width > 0][-1] / ends)
            self.line("guide", Key("slope of 1/√N", "guide"), ends, guide)
        if wanted:
            self.line("tolerance", Key("tolerance", "chosen"), counts[1:3], [wanted] * 2)

    def _tolerance(self, values: Array) -> float:
        """Return the half-width at which the run stops; 0 if it has no such rule."""
        if not (self.snapshot and len(values)) or self._own_trace:
            return 0.0
        return self.snapshot.job.settings.tolerance(np.nan_to_num(values[-1]))

    def describe(self, x: float, y: float) -> str:
        if not (self.snapshot and (trace := self._trace)):
            return super().describe(x, y)
        count, estimate = min(trace, key=lambda p: abs(np.log10(float(p.evaluations)) - x))
        lines = [f"N = {count:,}", wording.headline(estimate, self.snapshot.record.confidence)]
        lines[-1] += ", unreliable" * self.doubted
        if (truth := self._truth) and estimate.value is not None:
            distance = rounding.short(abs(estimate.value - truth[1]), 2)
            lines.append(f"{distance} from the {truth[0]} value")
        return "\n".join(lines)


def _first_shown(counts: Array, pilot: int, low: Array, high: Array) -> int:
    """Return the checkpoint at which the axis of N begins. The band from there on is drawn whole.

    The first points of a long run swing so widely that they would leave no room to see the rest.
    """
    if not len(counts) or counts[-1] <= _LONGEST_SHOWN_WHOLE:
        return 0
    total = counts[-1]
    # After a pilot run, the first few points would all be at one place on the axis.
    earliest = max(10.0 ** max(np.floor(np.log10(total) / 3), 1), min(pilot, total) / 10)
    first, last = np.searchsorted(counts, [earliest, max(total**0.6, earliest)])
    if not high[-1] > low[-1]:
        return min(int(first), max(len(counts) - 2, 0))
    spans = np.fmax.accumulate(high[::-1])[::-1] - np.fmin.accumulate(low[::-1])[::-1]
    usual = (high[-1] - low[-1]) * np.sqrt(total / earliest)  # by the rule of 1/√N
    is_too_wide = spans[first:last] > _WIDEST_START * usual
    return min(int(first + is_too_wide.sum()), max(len(counts) - 2, 0))


class Curve(NamedTuple):
    """One run in the plot of errors."""

    key: Key
    snapshot: Snapshot
    truth: float | None
    is_exact: bool = False  # apart from rounding error, whose curve would flatten the others


class ErrorsPlot(PlotPanel):
    """The errors of several runs against N, on log-log axes."""

    def __init__(self) -> None:
        self.mode = Picker("Error shown", "What is drawn against N.")
        self.mode.add("claimed", "Standard error", "The error that each method reports.")
        self.mode.add("true", "True error", "The distance from the exact or reference value.")
        super().__init__("errors", "Errors", _ERRORS_TIP, self.mode)
        self._curves: Sequence[Curve] = ()
        self._budget = DEFAULT_BUDGET

    def show_curves(self, curves: Sequence[Curve], budget: int) -> None:
        self._curves, self._budget = curves, budget
        self.redraw()

    def _errors(self, curve: Curve) -> tuple[Array, Array]:
        trace = [point for point in curve.snapshot.trace if point.evaluations >= _FIRST_COUNT]
        n = np.array([point.evaluations for point in trace], dtype=float)
        value, error = np.array([p.estimate[:2] for p in trace], dtype=float).reshape(-1, 2).T
        if self.mode.key == "true":
            error = np.abs(value - (np.nan if curve.truth is None else curve.truth))
        return n, np.where((error > 0) & (not curve.is_exact), error, np.nan)

    def draw(self) -> None:
        lines = [(curve.key, *self._errors(curve)) for curve in self._curves]
        counts = (n for _, n, _ in lines)
        _, most = extent(10 * _FIRST_COUNT, min(self._budget, DEFAULT_BUDGET), *counts)
        logs = [np.log10(error) for *_, error in lines if np.isfinite(error).any()]
        low, high = extent(*logs) if logs else (-3, 0)
        title = "standard error" if self.mode.key == "claimed" else "distance from the true value"
        vertical = Range(title, 10 ** max(min(low, high - 1), high - 17, -307), 10**high, log=True)
        self.set_axes(Range("evaluations, N", _FIRST_COUNT, most, log=True), vertical)
        for index, (curve, (key, n, error)) in enumerate(zip(self._curves, lines, strict=True)):
            short = key._replace(text=truncated(key.text, 41))
            std_error = 0 if curve.is_exact else curve.snapshot.record.std_error
            if len(n) > 1 and not std_error and np.isnan(error).all():
                why = "no error bar" if std_error is None else "error 0"
                short = short._replace(text=f"{short.text} ({why})")
            self.line(str(index), short, n, error)
            self.dots(str(index), key._replace(text=""), n[-1:], error[-1:], 7)
        if self._curves and self.mode.key == "true" and all(c.truth is None for c in self._curves):
            self.note("truth", "(this needs an exact value)")

    def describe(self, x: float, y: float) -> str:
        """Return each run's error at the checkpoint nearest to the mouse."""
        found = []
        for curve in self._curves:
            n, error = self._errors(curve)
            if len(n) and abs(np.log10(n[nearest := np.abs(np.log10(n) - x).argmin()]) - x) < 0.16:
                found.append(f"{curve.key.text[:40]}: {rounding.short(error[nearest], 2)}")
        return "\n".join([f"N = {rounding.roughly(self.x_axis.from_view(x))}", *found])
