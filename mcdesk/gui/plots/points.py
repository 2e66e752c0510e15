"""The latest points: on the integrand's curve, or in the plane of two coordinates."""

import numpy as np
from PySide6.QtCore import Qt

from mcdesk import rounding
from mcdesk.arrays import Array, Mask
from mcdesk.gui.plots.legend import Key
from mcdesk.gui.plots.panel import PlotPanel, Range, extent, extent_without_poles
from mcdesk.gui.widgets import Picker, label

_TIP = "Where the latest points landed, and what the integrand was there."
_MOST_ON_A_CURVE = 200


class PointsPlot(PlotPanel):
    def __init__(self) -> None:
        self.across = Picker("Horizontal coordinate", "The coordinate on the horizontal axis.")
        self.up = Picker("Vertical coordinate", "Another coordinate, or the integrand f.")
        self._against = label("against", "muted")
        super().__init__("points", "Points", _TIP, self.up, self._against, self.across)
        self.across.activated.connect(self.unzoom)
        self.up.activated.connect(self.unzoom)
        self.plot.getViewBox().sigResized.connect(self.redraw, Qt.ConnectionType.QueuedConnection)
        self._dimension = 0
        self._shown = np.zeros((4, 0))  # across, up, f, term

    def draw(self) -> None:
        self._offer(self.inspection.labels if self.inspection else ())
        across, up = int(self.across.key), -2 if self.up.key == "f" else int(self.up.key)
        picture = self.snapshot.picture if self.snapshot else None
        fits = picture and len(picture.coordinates) == self._dimension
        x, y, f, _ = self._shown = (
            picture.latest[[across, up, -2, -1]] if picture and fits else np.zeros((4, 0))
        )
        size = 9 if len(x) <= 30 else 4 if self._dimension > 1 else 5
        horizontal = self._range(across, self.across.currentText())
        if up >= 0:
            vertical = self._range(up, self.up.currentText())
            both = [
                self.inspection.curves.get(i) if self.inspection else None for i in (across, up)
            ]
            is_region = all(curves and curves.is_interval for curves in both)
            self.frame(self._to_scale(horizontal, vertical) if is_region else horizontal, vertical)
            for key, members in _classes(f).items():
                self.dots(key.role, key, x[members], y[members], size)
            return
        curves = self.inspection.curves.get(0) if self.inspection and self._dimension == 1 else None
        visible = y[(x >= horizontal.low) & (x <= horizontal.high)]
        self.frame(horizontal, Range("f", *extent_without_poles(curves.f if curves else visible)))
        if curves:
            self.line("f", Key("integrand f", "muted"), curves.x, curves.f)
        if len(x):
            # More than a few hundred would merge into a line, and hide where they are dense.
            x, y, _, _ = self._shown = self._shown[:, -_MOST_ON_A_CURVE:] if curves else self._shown
            text = f"the latest {len(x):,} points" if len(x) > 1 else "the first point"
            self.dots("points", Key(text, "blue", "dot"), x, y, size)

    def _offer(self, labels: tuple[str, ...]) -> None:
        if not labels and self._dimension:
            return
        choices = {str(index): name for index, name in enumerate(labels or ["x"])}
        if (len(choices) > 1) != (self._dimension > 1):
            self.up.clear()
        self._dimension = len(choices)
        self.across.offer(choices, "0")
        self.up.offer(choices | {"f": "f"}, "1" if len(choices) > 1 else "f")
        for widget in (self.across, self.up, self._against):
            widget.setVisible(len(choices) > 1)

    def _range(self, coordinate: int, title: str) -> Range:
        if not (self.inspection and coordinate < len(self.inspection.windows)):
            return Range(title, 0, 1)
        window, curves = self.inspection.windows[coordinate], self.inspection.curves.get(coordinate)
        if curves and self._dimension == 1:
            return Range(title, *extent(curves.x))
        return Range(title, window.low, window.high)

    def _to_scale(self, horizontal: Range, vertical: Range) -> Range:
        """Where the two have like ranges, widen this one, so that a circle is round."""
        width, height = horizontal.high - horizontal.low, vertical.high - vertical.low
        spare = height * self.aspect - width
        if not (height / 2 < width < 2 * height and spare > 0):
            return horizontal
        return horizontal._replace(low=horizontal.low - spare / 2, high=horizontal.high + spare / 2)

    def describe(self, x: float, y: float) -> str:
        """Of the nearest point, if one is close."""
        across, up, f, term = self._shown
        (left, right), (bottom, top) = self.x_axis.range, self.y_axis.range
        gaps = np.hypot(
            (self.x_axis.to_view(across) - x) / (right - left),
            (self.y_axis.to_view(up) - y) / (top - bottom),
        )
        if not np.any(gaps < 0.04):
            return super().describe(x, y)
        nearest = np.nanargmin(gaps)
        values = {
            self.across.currentText(): across,
            self.up.currentText(): up,
            "f": f,
            "term": term,
        }
        return "\n".join(
            f"{name} = {rounding.short(value[nearest])}" for name, value in values.items()
        )


def _classes(f: Array) -> dict[Key, Mask]:
    """Colours for the points, by the value of the integrand."""
    hit = np.isfinite(f) & (f != 0)
    classes = {Key("f = 0", "muted", "dot"): ~hit}
    low, high = extent(f[hit])
    if low == high:
        classes[Key(f"f = {rounding.short(low)}", "blue", "dot")] = hit
    elif hit.any():
        third = np.searchsorted(np.quantile(f[hit], [1 / 3, 2 / 3]), f)
        for index, (text, role) in enumerate(
            (("low f", "blue"), ("middle f", "green"), ("high f", "orange"))
        ):
            classes[Key(text, role, "dot")] = hit & (third == index)
    return {key: members for key, members in classes.items() if members.any()}
