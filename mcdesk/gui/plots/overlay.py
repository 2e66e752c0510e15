"""The plot of several runs, laid over each other."""

from collections.abc import Sequence

import numpy as np

from mcdesk import rounding
from mcdesk.arrays import Array
from mcdesk.estimands.states import Band
from mcdesk.gui.kit.widgets import Picker
from mcdesk.gui.plots.axis import Range, extent, extent_without_poles
from mcdesk.gui.plots.legend import Key
from mcdesk.gui.plots.panel import PlotPanel
from mcdesk.results import outputs
from mcdesk.results.differences import Overlay
from mcdesk.results.saved_run import SavedRun
from mcdesk.results.states import KINDS, range_name, rounded

_VIEWS = {
    "s-curve": ("S-curves", "The probability that the output is at or below each value."),
    "histogram": ("Histograms", "The density of the output."),
    "convergence": ("Convergence", "The estimate after N points, with its Monte Carlo error."),
    "error": ("Error, log-log", "The standard error of the estimate after N points."),
    **{kind: (kind.capitalize(), meaning) for kind, meaning in KINDS.items()},
}
_TAIL = 0.001  # the probability that may lie beyond each end of the axis
_FIRST_COUNT = 10  # the estimates of fewer points are too noisy to compare
_GUIDES = (0.5, 0.8)


class OverlayPlot(PlotPanel):
    """The distribution, the convergence or the band through time of one quantity in each run."""

    def __init__(self) -> None:
        self.subject = Picker("Output to compare", "The output that is drawn and tabulated.")
        self.mode = Picker("Overlay view", "What is drawn for each run.")
        tip = "The ticked runs, in one plot."
        super().__init__("overlay", "Overlay", tip, self.subject, self.mode)
        self._overlay = Overlay("", ())
        self._keys: Sequence[Key] = ()

    def show_overlay(self, overlay: Overlay, keys: Sequence[Key]) -> None:
        """Draw the runs, each in the style of its key."""
        views = list(_VIEWS)[:2] * any(q.s_curve is not None for q in overlay.quantities)
        views += list(_VIEWS)[2:4] * any(map(overlay.is_traced, overlay.runs))
        views += overlay.kinds
        chosen, was_default = self.mode.key, self.mode.currentIndex() <= 0
        texts, tips = ({view: _VIEWS[view][part] for view in views} for part in (0, 1))
        self.mode.set_choices(texts, views[0] if views else "", tips)
        if views and (was_default or chosen not in views):
            self.mode.setCurrentIndex(0)
        self.mode.setVisible(bool(views))
        self._overlay, self._keys = overlay, keys
        self.redraw()

    def draw(self) -> None:
        if not self._overlay.runs:
            self.set_axes(Range("", 0, 1), Range("", 0, 1))
        elif self.mode.key in ("s-curve", "histogram"):
            self._draw_distributions()
        elif self.mode.key in KINDS:
            self._draw_bands()
        elif self.mode.key in _VIEWS:
            self._draw_traces()
        else:
            self.set_axes(Range("", 0, 1), Range("", 0, 1))
            self.note("none", f"{self._overlay.name} has no distribution to draw: see the table.")

    def _draw_distributions(self) -> None:
        pairs = list(zip(self._keys, self._overlay.quantities, strict=True))
        curves = [(key, own.s_curve) for key, own in pairs if own.s_curve]
        low, high = extent(*(_body(*curve) for _, curve in curves))
        horizontal = Range(self._overlay.title, low, high)
        if self.mode.key == "s-curve":
            self.set_axes(horizontal, Range("% at or below", 0, 100))
            for index, (key, (x, p)) in enumerate(curves):
                across = np.r_[min(low, x[0]), x, max(high, x[-1])]
                self.line(str(index), key, across, 100 * np.pad(p, 1, "edge"))
            self._mark_percentiles()
        else:
            steps = [(key, *_outline(*own.histogram)) for key, own in pairs if own.histogram]
            _, top = extent(*(y for *_, y in steps))
            self.set_axes(horizontal, Range("density", 0, top))
            for index, (key, x, y) in enumerate(steps):
                self.band(f"{index} area", key._replace(text=""), x, np.zeros(len(y)), y)
                self.line(str(index), key, x, y)
        for index, (key, own) in enumerate(pairs):
            if not own.s_curve:
                self.note(str(index), f"({key.text} has too few effective points to draw)")

    def _mark_percentiles(self) -> None:
        labels = list(map(outputs.percentile_label, _GUIDES))
        for index, (key, own) in enumerate(zip(self._keys, self._overlay.quantities, strict=True)):
            if own.s_curve and all(label in own.figures for label in labels):
                x = np.array([own.figures[label].value for label in labels], dtype=float)
                self.dots(str(index), key._replace(text=""), x, 100 * np.array(_GUIDES), 7)
        self.note("guides", f"dots: {' and '.join(labels)}")

    def _bands(self) -> list[tuple[Key, Band]]:
        pairs, kind = zip(self._keys, self._overlay.quantities, strict=True), self.mode.key
        return [(key, own.bands[kind]) for key, own in pairs if kind in own.bands]

    def _draw_bands(self) -> None:
        bands = self._bands()
        ends = (extent_without_poles(edge) for _, band in bands for edge in (band.low, band.high))
        heights = extent(np.ravel([*ends]), *(band.estimate for _, band in bands))
        steps = Range("step, t", *extent(1, 2, *(band.t for _, band in bands)), whole=True)
        self.set_axes(steps, Range(self._overlay.name.partition(",")[0], *heights))
        for index, (key, band) in enumerate(bands):
            self.band(f"{index} band", key._replace(text=""), band.t, band.low, band.high)
            self.line(str(index), key, band.t, band.estimate)
        levels = dict.fromkeys(range_name(r.confidence, r.is_posterior) for r in self._overlay.runs)
        self.note("band", f"bands: {' or '.join(levels)}")
        for index, key in enumerate(self._keys):
            if key not in dict(bands):
                self.note(str(index), f"({key.text} has no {self.mode.key} states)")

    def _traces(self) -> list[tuple[Key, Array]]:
        pairs = zip(self._keys, self._overlay.runs, strict=True)
        return [(key, _settled(run)) for key, run in pairs if self._overlay.is_traced(run)]

    def _draw_traces(self) -> None:
        traces = self._traces()
        counts = extent(_FIRST_COUNT, 10 * _FIRST_COUNT, *(trace[0] for _, trace in traces))
        horizontal = Range("evaluations, N", *counts, log=True)
        if self.mode.key == "error":
            errors = [np.where(trace[2] > 0, trace[2], np.nan) for _, trace in traces]
            low, high = extent(*map(np.log10, errors))
            low = max(min(low, high - 1), high - 17, -307)
            self.set_axes(horizontal, Range("standard error", 10**low, 10**high, log=True))
            for index, ((key, trace), error) in enumerate(zip(traces, errors, strict=True)):
                self.line(str(index), key, trace[0], error)
            return
        # The first estimates are far out, and would squeeze the last ones together.
        late = (trace[[1, 3, 4]][:, len(trace[0]) // 4 :] for _, trace in traces)
        self.set_axes(horizontal, Range("estimate", *extent(*late)))
        for index, (key, (n, value, _, lows, highs)) in enumerate(traces):
            self.band(f"{index} band", key._replace(text=""), n, lows, highs)
            self.line(str(index), key, n, value)
        self.note("band", "bands: Monte Carlo error")

    def describe(self, x: float, y: float) -> str:
        """Return each run's value at the mouse."""
        at = float(self.x_axis.from_view(x))
        if self.mode.key in ("s-curve", "histogram"):
            pairs = zip(self._keys, self._overlay.quantities, strict=True)
            below = [(key, np.interp(at, *own.s_curve)) for key, own in pairs if own.s_curve]
            lines = [f"{key.text}: {p:.1%}" for key, p in below]
            return "\n".join([f"At or below {self.x_axis.describe(x)}", *lines])
        if self.mode.key in KINDS:
            return "\n".join(_near_step(key, band, at) for key, band in self._bands())
        lines = [f"N = {rounding.roughly(at)}"]
        for key, (n, value, error, *_) in self._traces():
            if len(n):
                nearest = np.abs(np.log10(n) - x).argmin()
                shown = rounding.to_error(value[nearest], error[nearest])
                lines.append(f"{key.text}: {shown} (s.e. {rounding.short(error[nearest], 2)})")
        return "\n".join(lines)


def _near_step(key: Key, band: Band, step: float) -> str:
    at = np.abs(band.t - step).argmin()
    return f"{key.text}: mean {rounded(band.estimate[at], band.sd[at])} at step {band.t[at]:,.0f}"


def _body(x: Array, p: Array) -> Array:
    """Return the values of an S-curve without its far tails."""
    first, last = np.searchsorted(p, [_TAIL, 1 - _TAIL])
    return x[max(first - 1, 0) : last + 1]


def _outline(edges: Array, probabilities: Array) -> tuple[Array, Array]:
    """Return the corners of a histogram, as a density."""
    return np.repeat(edges, 2), np.r_[0, np.repeat(probabilities / np.diff(edges), 2), 0]


def _settled(run: SavedRun) -> Array:
    return run.trace[:, (run.trace[0] >= _FIRST_COUNT) & np.isfinite(run.trace[1])]
