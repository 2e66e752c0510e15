"""The plots of the Generators tab: three flat ones, and a cube that can be turned."""

import math
from itertools import product
from operator import is_
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QEasingCurve, QEvent, QObject, QPointF, Qt, QVariantAnimation
from PySide6.QtGui import QKeyEvent, QMouseEvent
from PySide6.QtWidgets import QWidget

from mcdesk import rounding
from mcdesk.arrays import Array
from mcdesk.gui.kit.widgets import Picker, tool_button
from mcdesk.gui.plots.axis import Range, extent, segments
from mcdesk.gui.plots.legend import Key
from mcdesk.gui.plots.panel import PlotPanel
from mcdesk.labs.generators.checks import (
    BINS,
    FEWEST_NUMBERS,
    LAGS,
    RADIUS,
    STRIP_WIDTH,
    CheckResults,
    triples,
)

_MOST_PAIRS = 2000
_MAGNIFIED_FROM = 200  # numbers in a bin
_BAND = Key("95% band", "muted", "area")
_TRIPLES_TIP = (
    "Each dot is three successive numbers. Drag the cube, or use the arrow keys, and look for a "
    "direction from which the dots form lines. With Shift, a key turns the cube further."
)
_RANDU_NORMAL = 9, -6, 1
_MOST_SEEN = 60  # planes
_MOST_BLUR = 0.4  # a blur that still leaves gaps between them
_HALF_EXTENT = 0.76  # from the middle; only a corner seen from afar sticks out further
_DEGREES_A_PIXEL, _DEGREES_A_KEY, _TURN_MILLISECONDS = 0.3, 2, 900
_ARROWS: dict[int, tuple[int, int]] = {
    Qt.Key.Key_Left: (-1, 0),
    Qt.Key.Key_Right: (1, 0),
    Qt.Key.Key_Up: (0, -1),
    Qt.Key.Key_Down: (0, 1),
}
_CORNERS = np.array(list(product((0.0, 1.0), repeat=3)))
_EDGES = np.array([(p, q) for p in _CORNERS for q in _CORNERS if sorted(q - p) == [0, 0, 1]])
_CIRCLE = np.exp(np.linspace(0, 2j * np.pi, 49))


class GeneratorPlot(PlotPanel):
    """The base class of the plots of a generator's numbers."""

    def __init__(self, name: str, title: str, tip: str, *choices: QWidget) -> None:
        super().__init__(name, title, tip, *choices)
        self.plot.setMinimumWidth(120)  # three of these stand side by side
        self.results: CheckResults | None = None
        self.plot.getViewBox().sigResized.connect(self.redraw)

    def show_results(self, results: CheckResults | None) -> None:
        if results is None:
            self.fit.hide()
        before, self.results = self.results, results
        parts = self.drawn_parts
        if not (before and results and all(map(is_, parts(before), parts(results)))):
            self.redraw()

    def drawn_parts(self, results: CheckResults) -> tuple[object, ...]:
        """Return the parts of the results that it draws. It redraws only when they change."""
        return (results,)


def _dot_size(count: int) -> float:
    return 6 if count < 40 else 4 if count < 400 else 2.5


class UniformityPlot(GeneratorPlot):
    """The histogram of the numbers, with a 95% band."""

    def __init__(self) -> None:
        tip = (
            f"How many numbers are in each of {BINS} equal bins. For truly random numbers, about "
            "one bar is outside the 95% band, and the bars are not all equal."
        )
        super().__init__("uniformity", "Uniformity", tip)

    def draw(self) -> None:
        counts = np.array(self.results.uniformity.counts if self.results else [0] * BINS)
        expected, edges = counts.sum() / BINS, np.linspace(0, 1, BINS + 1)
        half_width = 1.96 * np.sqrt(expected * (1 - 1 / BINS))
        # With many numbers, bars from zero would all look alike, even where they should not.
        least, most = extent(counts, expected - 1.3 * half_width, expected + 1.3 * half_width)
        floor = max(least - (most - least) / 3, 0) if expected > _MAGNIFIED_FROM else 0
        self.set_axes(Range("u", 0, 1), Range("count", floor, max(most, 3)))
        if expected:
            self.bars("counts", Key("", "estimate", "area"), edges[:-1], edges[1:], 0, counts)
            self.line("due", Key("expected", "exact"), [0, 1], [expected, expected])
        if counts.sum() >= FEWEST_NUMBERS:
            level = np.full(BINS + 1, expected)
            self.band("chance", _BAND, edges, level - half_width, level + half_width)
        if floor:
            self.note("floor", "zoomed")

    def describe(self, x: float, y: float) -> str:
        index = int(np.clip(self.x_axis.from_view(x) * BINS, 0, BINS - 1))
        count = self.results.uniformity.counts[index] if self.results else 0
        return f"{count:,} from {rounding.span(index / BINS, (index + 1) / BINS)}"


class LagPlot(GeneratorPlot):
    """The plot of each number against the one before."""

    def __init__(self) -> None:
        self.part = Picker("Part of the lag plot", "Which pairs are drawn.")
        self.part.add("all", "Whole square", "The first pairs, in the whole unit square.")
        self.part.add(
            "edge", "Left edge", f"The pairs whose first number is below {STRIP_WIDTH}, magnified."
        )
        tip = (
            "Each number against the one before. Independent numbers fill the square with no "
            "pattern."
        )
        super().__init__("lag", "Lag plot", tip, self.part)

    def drawn_parts(self, results: CheckResults) -> tuple[object, ...]:
        return results.first, results.in_strip if self.part.key == "edge" else None

    def draw(self) -> None:
        in_strip = self.part.key == "edge"
        right = 1.06 * STRIP_WIDTH if in_strip else 1
        self.set_axes(Range("u", 0, right), Range("next u", -0.04, 1.04))
        if self.results:
            u = self.results.first[: _MOST_PAIRS + 1]
            pairs = self.results.in_strip if in_strip else np.stack([u[:-1], u[1:]])
            count, pairs = pairs.shape[1], np.unique(pairs, axis=1)
            text = rounding.several(count, "pair")
            text += f", {pairs.shape[1]:,} different" * (pairs.shape[1] < count)
            x, y = pairs
            self.dots("pairs", Key(text, "estimate", "dot"), x, y, _dot_size(len(x)))


def _with_ticks(most: float) -> tuple[float, float]:
    """Return a range about 0 that has room to label a round value on each side."""
    decade = 10 ** np.floor(np.log10(most))
    half_width = next(1.2 * k * decade for k in (1, 2, 5, 10) if 1.2 * k * decade >= most)
    return -half_width, half_width


class AutocorrelationPlot(GeneratorPlot):
    """The autocorrelation at each lag, with a 95% band."""

    def __init__(self) -> None:
        tip = (
            "The correlation of each number with the number that is a given lag later. For truly "
            "random numbers, about 1 lag in 20 is outside the band."
        )
        super().__init__("autocorrelation", "Autocorrelation", tip)

    def draw(self) -> None:
        found, lags = self.results and self.results.correlations, np.arange(1.0, LAGS + 1)
        most = extent(np.abs(found.values), 3 * found.std_errors)[1] if found else 1
        self.set_axes(Range("lag", 0, LAGS + 1), Range("correlation", *_with_ticks(most)))
        if found:
            half_width = 1.96 * found.std_errors
            self.band("chance", _BAND, lags, -half_width, half_width)
            stems = segments(lags, lags), segments(0, found.values)
            self.line("stems", Key("", "estimate", "thin"), *stems)
            self.dots("values", Key("", "estimate", "dot"), lags, found.values, 4)
        elif self.results:
            self.note("few", f"needs {FEWEST_NUMBERS} numbers")

    def describe(self, x: float, y: float) -> str:
        lag = int(np.clip(round(self.x_axis.from_view(x)), 1, LAGS))
        found = self.results and self.results.correlations
        return f"lag {lag}: {rounding.short(found.values[lag - 1] if found else None, 2)}"


class Camera(NamedTuple):
    """The direction from which the unit cube is seen, in degrees."""

    azimuth: float = 25
    elevation: float = 20

    def moved(self, azimuth: float, elevation: float) -> "Camera":
        return Camera(self.azimuth + azimuth, min(max(self.elevation + elevation, -90), 90))

    @property
    def axes(self) -> Array:
        """The directions to the right, upwards and towards the eye, as rows."""
        azimuth, elevation = np.radians(self)
        right, level = [np.cos(azimuth), np.sin(azimuth), 0], [np.sin(azimuth), -np.cos(azimuth), 0]
        eye = np.cos(elevation) * np.array(level) + [0, 0, np.sin(elevation)]
        return np.array([right, np.cross(eye, right), eye])

    def project(self, points: Array) -> Array:
        """Project points without perspective, so that parallel planes stay parallel."""
        return np.asarray(self.axes[:2] @ (points - 0.5))

    def blur(self, normal: tuple[int, int, int]) -> float:
        """Return how wide the planes with this normal look, divided by the gap between them."""
        return abs(float(self.axes[2] @ normal))

    def edge_on(self, normal: tuple[int, int, int]) -> "Camera":
        """Return the nearest view along the planes, from the usual elevation if possible."""
        x, y, z = normal
        if not (x or y):
            return Camera(self.azimuth, 0)
        rise = -z * math.tan(math.radians(elevation := Camera().elevation)) / math.hypot(x, y)
        if abs(rise) > 1:
            rise = elevation = 0
        bearing, offset = math.degrees(math.atan2(y, x)), math.degrees(math.asin(rise))
        turns = (bearing + each - self.azimuth for each in (offset, 180 - offset))
        ways = [(turn + 180) % 360 - 180 for turn in turns]
        return Camera(self.azimuth + min(ways, key=abs), elevation)


class TriplesPlot(GeneratorPlot):
    """Triples of successive numbers, in a cube that can be turned."""

    def __init__(self) -> None:
        tip = (
            "Turn the cube so that the generator's planes appear as lines. If it has no planes, "
            "use the direction that shows RANDU's planes."
        )
        self.edge_on = tool_button("rotate-3d-variant", "Show planes", tip, "Show planes")
        super().__init__("triples", "Triples", _TRIPLES_TIP, self.edge_on)
        self.camera, self._last_position = Camera(), QPointF()
        self._turning = QVariantAnimation(self, duration=_TURN_MILLISECONDS)
        self._turning.setEasingCurve(QEasingCurve.Type.InOutCubic)
        self._turning.valueChanged.connect(lambda at: self.set_camera(Camera(at.x(), at.y())))
        self.edge_on.clicked.connect(self._turn_edge_on)

        for side in ("left", "bottom"):
            self.plot.hideAxis(side)
        self.plot.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.plot.viewport().setCursor(Qt.CursorShape.OpenHandCursor)
        self.plot.installEventFilter(self)
        self.plot.viewport().installEventFilter(self)

    def set_camera(self, camera: Camera) -> None:
        self.camera = camera
        self.redraw()

    def rotate(self, right: float, down: float) -> None:
        """Move the near side of the cube by so many degrees."""
        self._turning.stop()
        self.set_camera(self.camera.moved(-right, down))

    def reset(self) -> None:
        self._turning.stop()
        self.set_camera(Camera())

    @property
    def _normal(self) -> tuple[int, int, int]:
        planes = self.results and self.results.planes
        return planes.normal if planes else _RANDU_NORMAL

    def _turn_edge_on(self) -> None:
        ends = QPointF(*self.camera), QPointF(*self.camera.edge_on(self._normal))
        self._turning.stop()
        self._turning.setKeyValues([(0, ends[0]), (1, ends[1])])
        self._turning.start()

    def drawn_parts(self, results: CheckResults) -> tuple[object, ...]:
        return results.first, results.hits

    def draw(self) -> None:
        starts, ends = (self.camera.project(each.T) for each in _EDGES.swapaxes(0, 1))
        aspect = max(self.aspect, 0.01)
        up = max(_HALF_EXTENT / aspect, _HALF_EXTENT, np.abs(starts[1]).max() / 1.08)
        self.set_axes(Range("", -up * aspect, up * aspect), Range("", -up, up))
        edges = segments(starts[0], ends[0]), segments(starts[1], ends[1])
        self.line("cube", Key("", "muted", "thin"), *edges)
        if self.results:
            points = triples(self.results.first)
            count, (x, y) = points.shape[1], self.camera.project(np.unique(points, axis=1))
            key = Key(rounding.several(count, "triple"), "estimate", "dot")
            self.dots("triples", key, x, y, _dot_size(len(x)))
        ball, key = RADIUS * _CIRCLE, Key(f"ball, radius {RADIUS}", "integrand", "thin")
        self.line("ball", key, ball.real, ball.imag, on_top=True)
        if self.results and self.results.hits.size:
            x, y = self.camera.project(self.results.hits)
            self.dots("hits", Key("first points in the ball", "chosen", "dot"), x, y, 2.5)
        if self.results and self.camera.blur(self._normal) <= _MOST_BLUR:
            self.note("planes", self._planes_text(self.results))
        else:
            self.note("planes", "Drag to turn the cube", is_hint=True)

    def _planes_text(self, results: CheckResults) -> str:
        if not (planes := results.planes):
            return "RANDU's planes would be visible from here"
        if planes.number > _MOST_SEEN:
            return f"{planes.number:,} planes, too close together to see"
        return f"All points lie on {rounding.several(planes.number, 'plane')}"

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """Make the mouse and the arrow keys turn the cube, and not pan the plot."""
        if isinstance(event, QMouseEvent):
            moved, self._last_position = event.position() - self._last_position, event.position()
            is_move = event.type() == QEvent.Type.MouseMove
            if is_move and event.buttons() & Qt.MouseButton.LeftButton:
                self.rotate(moved.x() * _DEGREES_A_PIXEL, moved.y() * _DEGREES_A_PIXEL)
            return True
        is_key = event.type() == QEvent.Type.KeyPress
        if is_key and isinstance(event, QKeyEvent) and (way := _ARROWS.get(event.key())):
            is_large = event.modifiers() & Qt.KeyboardModifier.ShiftModifier
            self.rotate(*(each * _DEGREES_A_KEY * (5 if is_large else 1) for each in way))
            return True
        return event.type() == QEvent.Type.Wheel
