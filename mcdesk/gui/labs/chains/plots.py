"""The plots of the Chains tab: the target with its chains, their traces and autocorrelation."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QPen
from PySide6.QtWidgets import QGraphicsItem, QGraphicsPathItem, QWidget

from mcdesk.arrays import Array, power_of_two_within
from mcdesk.gui.kit.colours import SERIES
from mcdesk.gui.labs.chains.scene import Scene, scene_of
from mcdesk.gui.plots.axis import Range, extent
from mcdesk.gui.plots.figure import Mark
from mcdesk.gui.plots.legend import Key
from mcdesk.gui.plots.panel import PlotPanel
from mcdesk.gui.plots.shapes import CROSS, DIAMOND, around, joined
from mcdesk.labs.chains.run import FEWEST_JUDGED, ChainsSnapshot
from mcdesk.labs.chains.target import Target

_CHAIN_ROLES = SERIES[0], *SERIES[3:]
_MOST_DOTS, _MOST_IN_TRACES, _MOST_DIVERGENCES, _TRAIL = 2048, 1024, 200, 12
_MARGIN = 0.15  # of the plot's height: the room for each marginal histogram
_MOST_STRETCH = 5  # the ratio of the spans up to which both axes have one scale
_FADED = 0.05  # the autocorrelation at which the plot may end
# Shapes around a point, in pixels, as x + iy.
_RING = 8 * np.exp(1j * np.linspace(0, 2 * np.pi, 25))
_CROSS = 6 * CROSS
_DIAMOND = 7 * DIAMOND
_ARROWHEAD = np.array([-9 + 4j, 0, -9 - 4j])
_TRIANGLE = 5 * np.exp(1j * np.radians([90, 210, 330, 90]))
_SHAPE_NAMES = {
    "metropolis": {"outline": "proposal, 1 sd"},
    "gibbs": {"outline": "conditional", "slice": "slice"},
    "langevin": {"outline": "proposal, 1 sd", "arrow": "drift"},
    "hmc": {"arrow": "momentum"},
}
_TARGET_TIP = (
    "The shaded regions contain these proportions of the target. Each dot is a draw, and grows "
    "with its repeats. The histograms along the edges should approach the true marginal "
    "densities. Click to start the chains there; turn the wheel to zoom."
)


def _chain_role(chain: int) -> str:
    return _CHAIN_ROLES[chain % len(_CHAIN_ROLES)]


def _stride(count: int, most: int) -> int:
    """Return how far apart to take draws. It seldom changes, so that the picture stays calm."""
    return 1 if count <= most else 2 * power_of_two_within(count // most)


def _with_repeats(points: Array) -> tuple[Array, Array]:
    """Return the points (2, count) of a chain without their repeats, and each one's count."""
    (firsts,) = np.nonzero(np.diff(points, prepend=np.nan).any(axis=0))
    return points[:, firsts], np.diff(firsts, append=points.shape[1])


class TargetPlot(PlotPanel):
    """The target's contours, the draws, their marginal histograms, and the step being taken."""

    clicked = Signal(str)  # at this point, as text

    def __init__(self, tally: QWidget) -> None:
        super().__init__("chains", "Target", _TARGET_TIP, tally)
        self.shown: ChainsSnapshot | None = None  # whose draws are shown
        self.scene: Scene | None = None
        self._polygons: dict[str, Array] = {}  # as they were last drawn
        self.plot.setMinimumWidth(180)
        self.plot.showGrid(x=False, y=False)
        self._box.sigResized.connect(self.redraw)
        self._box.sigRangeChangedManually.connect(lambda: self.redraw())
        self.plot.scene().sigMouseClicked.connect(self._click)

    def show_step(
        self, settled: ChainsSnapshot | None, latest: ChainsSnapshot | None, moment: float
    ) -> None:
        """Show the draws of `settled`, and this moment of the last step of `latest`."""
        if not (settled and self.shown and settled.target is self.shown.target):
            self.fit.hide()
        with np.errstate(all="ignore"):
            self.shown, self.scene = settled, scene_of(latest, moment) if latest else None
        self.redraw()

    def _click(self, event: Any) -> None:
        is_inside = self._box.sceneBoundingRect().contains(event.scenePos())
        if self.shown and is_inside and event.button() == Qt.MouseButton.LeftButton:
            at = self._box.mapSceneToView(event.scenePos())
            self.clicked.emit(f"{self.x_axis.describe(at.x())}, {self.y_axis.describe(at.y())}")

    def draw(self) -> None:
        if not (self.shown and self.scene):
            self.set_axes(Range("x", -3, 3), Range("y", -3, 3))
            return
        self._fit_axes(target := self.shown.target)
        held = ", ".join(f"{100 * contour.probability:.0f}" for contour in target.contours)
        for index, contour in enumerate(target.contours):
            key = Key("" if index else f"{held}% of p", "target", "area")
            self._polygon(f"contour {index}", key, contour.polygon, 26)
        for axis in (0, 1):
            self._marginal(self.shown, axis)
        self._draws(self.shown)
        self._step(self.scene, self.shown.tuning.method)

    def _fit_axes(self, target: Target) -> None:
        """Show the whole target, beside the margins. With one scale, circles are round."""
        spans, aspect = np.array([target.grid.span(0), target.grid.span(1)]), max(self.aspect, 0.2)
        margins = _MARGIN * np.array([1 / max(aspect, 1), 1])
        sizes = np.diff(spans).ravel() / (1 - margins)
        if sizes.max() < _MOST_STRETCH * sizes.min():
            sizes = max(sizes[0] / aspect, sizes[1]) * np.array([aspect, 1])
        lows = spans.mean(axis=1) - sizes * (1 + margins) / 2
        self.set_axes(*map(Range, target.names, lows, lows + sizes))

    def _polygon(self, name: str, key: Key, corners: Array, alpha: int) -> None:
        x, y = self.x_axis.to_view(corners[0]), self.y_axis.to_view(corners[1])
        item = self._item(name, QGraphicsPathItem, Mark("band", key, x, y, 0, alpha))
        # Filling is slow, so the picture is kept from one frame to the next.
        if not np.array_equal([x, y], self._polygons.get(name, [])):
            self._polygons[name] = np.array([x, y])
            item.setPath(pg.arrayToQPath(x, y))
            item.setPen(QPen(Qt.PenStyle.NoPen))
            item.setCacheMode(QGraphicsItem.CacheMode.DeviceCoordinateCache)
        item.setBrush(key.colour(alpha))

    def _marginal(self, shown: ChainsSnapshot, axis: int) -> None:
        """Draw a variable's true density and its histogram, along its own axis."""
        grid, other = shown.target.grid, 1 - axis
        values = np.linspace(*grid.span(axis), 200)
        truth = np.interp(values, grid.knots[axis], grid.marginal_density(axis))
        floor, room = self.limits[other, 0], _MARGIN * self._box.height() * self.pixel[other, 0]

        def standing(along: Array, heights: Array) -> Array:
            tops = floor + room * np.minimum(0.8 * heights / truth.max(), 1.1)
            return np.array([tops, along] if axis else [along, tops])

        self._line(f"marginal {axis}", Key("", "target", "thin"), standing(values, truth))
        if shown.statistics:
            edges, heights = shown.statistics[axis].edges, shown.statistics[axis].heights
            heights = heights * min(shown.size / len(heights), 1)  # or a first draw would tower
            bars = standing(np.repeat(edges, 2), np.pad(np.repeat(heights, 2), 1))
            self._polygon(f"histogram {axis}", Key("", "estimate"), bars, 120)

    def _draws(self, shown: ChainsSnapshot) -> None:
        stride = _stride(shown.size, _MOST_DOTS)
        usual = 6 if shown.size <= 100 else 4.5 if shown.size <= 1000 else 3.5
        for chain in range(shown.chains):
            role = _chain_role(chain)
            points, repeats = _with_repeats(shown.draws[:, chain, ::stride])
            sizes = np.round(2 * usual * np.minimum(np.sqrt(repeats), 4)) / 2
            self.dots(f"chain {chain}", Key("", role, "dot"), points[0], points[1], sizes)
            if not shown.stopped:
                trail = shown.positions[:, chain, -2 - _TRAIL // shown.chains :]
                if shown.tuning.method == "gibbs":  # x moves first, and then y
                    x, y = np.repeat(trail, 2, axis=1)
                    trail = np.array([x[1:], y[:-1]])
                self.line(f"trail {chain}", Key("", role, "thin"), *trail)
        if shown.warmup and shown.count:
            early = shown.positions[..., : shown.warmup + 1]
            early = early[..., :: _stride(early[0].size, _MOST_DOTS)].transpose(2, 0, 1)
            self.line("warm-up", Key("", "faint", "thin"), *joined(early))
        if shown.divergences.size:
            recent = _with_repeats(shown.divergences[:, -_MOST_DIVERGENCES:])[0]
            self._line("divergences", Key("", "failed", "thin"), self._around(recent, _TRIANGLE))
            self.note("divergences", "△ divergence", role="failed")

    def _step(self, scene: Scene, method: str) -> None:
        """Draw a scene. Its method's keys are there in every phase, so the legend stays still."""
        names, arrows = _SHAPE_NAMES[method], joined(scene.arrow)
        if scene.arrow.size:
            across, up = (scene.arrow[1] - scene.arrow[0]) / self.pixel
            heads = _ARROWHEAD[:, None] * np.exp(1j * np.arctan2(up, across))
            arrows = np.hstack([arrows, self._around(scene.arrow[1], heads)])
        path = Key("", "text", "thin" if method == "hmc" else "dotted")
        for name, key, points in (
            ("outline", Key("", "proposal"), joined(scene.outline)),
            ("path", path, joined(scene.path)),
            ("slice", Key("", "derived"), joined(scene.slice)),
            ("arrow", Key("", "derived"), arrows),
            ("proposed", Key("", "proposal", "thin"), self._around(scene.proposed, _DIAMOND)),
            ("accepted", Key("", "estimate"), self._around(scene.accepted, _RING)),
            ("refused", Key("", "rejected"), self._around(scene.refused, _CROSS)),
        ):
            self._line(name, key._replace(text=names.get(name, "")), points)
        if method == "hmc":
            x, y = joined(scene.path[1:])
            self.dots("leapfrogs", Key("leapfrog steps", "text", "dot"), x, y, 4)
        self.dots("position", Key("", "text", "dot"), scene.position[0], scene.position[1], 9)
        self.note("accepted", "○ accepted", role="estimate")
        self.note("refused", "× rejected", role="rejected")

    def _line(self, name: str, key: Key, points: Array) -> None:
        self.line(name, key, points[0], points[1], on_top=True)

    def _around(self, points: Array, shape: Array) -> Array:
        """Return a line that draws a shape, whose size is in pixels, around each point."""
        return around(points, shape, self.pixel)


class _VariablePlot(PlotPanel):
    """A plot of one of the two variables."""

    shown: ChainsSnapshot | None = None
    axis = 0

    def __init__(self, name: str, title: str, tip: str, *choices: QWidget) -> None:
        super().__init__(name, title, tip, *choices)
        # The table below must stay whole on a laptop. A wrapped label stops a plot from shrinking.
        self.plot.setMinimumSize(130, 76)
        self.reason.setWordWrap(False)
        self.legend.hide()  # the large plot needs the room

    def show_chains(self, shown: ChainsSnapshot | None, axis: int) -> None:
        if (shown, axis) != (self.shown, self.axis):
            if not (shown and shown.count):
                self.fit.hide()
            self.shown, self.axis = shown, axis
            self.redraw()


class TracePlot(_VariablePlot):
    """One variable of each chain, step by step."""

    def __init__(self, variable: QWidget) -> None:
        tip = (
            "Each chain's value at each step. It is flat while moves are rejected. The dashed "
            "line is the true mean, and the warm-up is shaded."
        )
        super().__init__("chain_trace", "Trace", tip, variable)

    def draw(self) -> None:
        if not (shown := self.shown):
            self.set_axes(Range("step", 0, 10), Range("x", -3, 3))
            return
        stride = _stride(shown.positions[0].size, _MOST_IN_TRACES)
        values, grid = shown.positions[self.axis, :, ::stride], shown.target.grid
        steps, last = stride * np.arange(values.shape[1]), max(shown.count, 10)
        low, high = extent(values, np.array(grid.span(self.axis)))
        name = shown.target.names[self.axis]
        self.set_axes(Range("step", 0, last, whole=True), Range(name, low, high))
        if shown.warmup:
            ends, key = np.array([0, min(shown.warmup, last)]), Key("warm-up", "faint", "area")
            self.band("warm-up", key, ends, np.full(2, low), np.full(2, high))
        for chain, trace in enumerate(values if shown.count else ()):
            self.line(f"chain {chain}", Key("", _chain_role(chain), "thin"), steps, trace)
        if np.isfinite(mean := shown.target.true_mean(self.axis)):
            key = Key("true mean", "exact")
            self.line("mean", key, np.array([0, last]), np.full(2, mean), on_top=True)


class AutocorrelationPlot(_VariablePlot):
    """The correlation between draws so many steps apart."""

    def __init__(self) -> None:
        tip = (
            "The correlation between draws of one chain that are a given number of steps apart. If "
            "it falls to 0 quickly, the effective sample size is high."
        )
        super().__init__("chain_autocorrelation", "Autocorrelation", tip)

    def draw(self) -> None:
        shown = self.shown
        if not (shown and shown.statistics and shown.statistics[self.axis].autocorrelation.size):
            self.set_axes(Range("lag", 0, 20), Range("", 0, 1))
            is_stuck = shown and shown.draws.shape[2] >= FEWEST_JUDGED
            self.show_instead("No chain has moved." if is_stuck else f"After {FEWEST_JUDGED} draws")
            return
        by_lag = shown.statistics[self.axis].autocorrelation
        faded = np.append(np.abs(by_lag) < _FADED, True).argmax()
        last = next((lag for lag in (20, 50, 100, 200) if lag > 1.3 * faded), len(by_lag) - 1)
        by_lag, name = by_lag[: last + 1], shown.target.names[self.axis]
        lags = np.arange(len(by_lag))
        lowest = min(by_lag.min(), 0)
        self.set_axes(Range("lag", 0, last, whole=True), Range(f"of {name}", lowest, 1))
        self.bars("lags", Key("", "estimate", "area"), lags - 0.5, lags + 0.5, 0, by_lag)
