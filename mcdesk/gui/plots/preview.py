"""The Preview plot, which follows the form and needs no run."""

import numpy as np
from PySide6.QtWidgets import QWidget

from mcdesk import rounding
from mcdesk.arrays import Array, quiet
from mcdesk.diagnostics import support
from mcdesk.engine.preview import Curves
from mcdesk.estimands.histograms import MOST_BINS
from mcdesk.gui.kit.widgets import Picker
from mcdesk.gui.plots.axis import Range, extent, extent_without_poles
from mcdesk.gui.plots.legend import Key
from mcdesk.gui.plots.panel import PlotPanel
from mcdesk.gui.threads.inspector import Inspection

_TIP = (
    "The problem in the form, each curve scaled to its own peak. Under a proposal q, the flatter "
    "f·p/q is, the smaller the error. Other variables are held near their medians."
)


class PreviewPlot(PlotPanel):
    """The curves of f, p, q and f·p/q along one coordinate, each scaled to its own peak."""

    def __init__(self, *tools: QWidget) -> None:
        self.along = Picker("Preview coordinate", "The coordinate to look along.")
        super().__init__("preview", "Preview", _TIP, self.along, *tools)

    def show_inspection(self, inspection: Inspection) -> None:
        """Show the form's curves. While the form cannot be read, the last ones stay, faded."""
        self.plot.getPlotItem().setOpacity(1 if inspection.labels else 0.3)
        if inspection.labels:
            self.show_data(inspection, None)

    @property
    def _curves(self) -> Curves | None:
        return self.inspection.curves.get(int(self.along.key or 0)) if self.inspection else None

    def draw(self) -> None:
        labels = self.inspection.labels if self.inspection else ()
        if labels:
            self.along.set_choices({str(index): name for index, name in enumerate(labels)}, "0")
        self.along.setVisible(len(labels) > 1)
        curves = self._curves
        series = _series(curves) if curves else {}
        scaled = {k: y / (max(map(abs, extent_without_poles(y))) or 1) for k, y in series.items()}
        horizontal = Range(self.along.currentText() or "x", *extent(curves.x if curves else []))
        lowest = max(extent(0, *scaled.values())[0], -1)
        self.set_axes(horizontal, Range("height ÷ peak", lowest, 1))
        for key, y in scaled.items():
            assert curves is not None
            self._draw_series(curves, key, y)
        if curves and len(labels) > 1:
            self.note("slice", "(a slice near the medians)")
        foreseen = (self.inspection and self.inspection.foreseen) or ()
        has_gap = any(diagnosis.code == support.CODE for diagnosis in foreseen)
        if curves and has_gap and len(gaps := _gaps(curves)):
            floor, top = (np.resize([lowest, up, up, lowest], len(gaps)) for up in (lowest, 1))
            self.band("gap", Key("left out by q", "gold", "area"), gaps, floor, top)

    def _draw_series(self, curves: Curves, key: Key, y: Array) -> None:
        if _is_data_sample(curves):
            size = 5 if key.style == "line" else 3  # the dashed ones lie on the others
            self.dots(key.role, key._replace(style="dot"), curves.x, y, size)
            return
        self.line(key.role, key, curves.x, y)
        if curves.discrete:
            self.dots(key.role, key._replace(text=""), curves.x, y, 6)

    def describe(self, x: float, y: float) -> str:
        if not (curves := self._curves):
            return super().describe(x, y)
        nearest = np.abs(curves.x - self.x_axis.from_view(x)).argmin()
        values = {self.along.currentText(): curves.x}
        values |= {key.text: y for key, y in _series(curves).items()}
        return "\n".join(f"{name} = {rounding.short(y[nearest])}" for name, y in values.items())


def _is_data_sample(curves: Curves) -> bool:
    """Whether the variable is drawn from a long list of data, which lines should not join."""
    return curves.discrete and len(curves.x) > MOST_BINS and bool(np.any(curves.x % 1))


def _gaps(curves: Curves) -> Array:
    """Return each end, twice, of the intervals that the proposal leaves out."""
    x = curves.x
    edges = np.concatenate([x[:1], x[1:] / 2 + x[:-1] / 2, x[-1:]])
    changes = np.diff(curves.left_out, prepend=False, append=False)
    return np.repeat(edges[changes], 2)


@quiet
def _series(curves: Curves) -> dict[Key, Array]:
    """Return the curves to draw. Dashed ones come last, as they often lie on the others."""
    posterior = np.exp(curves.log_target - np.fmax.reduce(curves.log_target))
    series = {Key("f", "blue"): curves.f}
    if curves.has_own_q or not curves.is_interval:
        series[Key("p", "green")] = curves.p
    if curves.weighted:
        series[Key("p·w", "text")] = posterior
    if curves.has_own_q:
        series[Key("q", "orange", "dashed")] = curves.q
        series[Key("f·p·w/q" if curves.weighted else "f·p/q", "purple", "dashed")] = curves.term
    elif not (curves.is_interval or curves.weighted):
        series[Key("f·p", "purple", "dashed")] = curves.f * curves.p
    return series
