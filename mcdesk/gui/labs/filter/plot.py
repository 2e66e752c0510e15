"""The plot of the Filter tab: the particles and their ancestry, over a strip of counts."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtWidgets import QWidget

from mcdesk import rounding
from mcdesk.algorithms.filters.particle_filter import NEVER
from mcdesk.arrays import Array
from mcdesk.gui.kit import theme
from mcdesk.gui.kit.colours import SERIES
from mcdesk.gui.kit.text import truncated
from mcdesk.gui.labs.filter import wording
from mcdesk.gui.labs.filter.scene import Generations, Scene, eased, scene_of
from mcdesk.gui.plots.axis import Range, segments
from mcdesk.gui.plots.figure import Mark
from mcdesk.gui.plots.legend import Key
from mcdesk.gui.plots.shapes import CROSS, DIAMOND, around
from mcdesk.gui.plots.strips import StackedPlot
from mcdesk.labs.filter.run import FilterSnapshot

_ROOM = 0.2  # beside the latest step, for the likelihood and the copies: a share of the window
_LARGEST_DOT, _SMALLEST_DOT = 34, 2  # pixels
_MAJOR = 0.2  # the share of the particles whose common ancestors have a thick line
_MOST_DOTS, _MOST_LINES = 1600, 6000
_MOST_BARS, _MOST_WITH_MARKS, _LONGEST_NAME = 40, 60, 24
_TIP = (
    "Each dot is a particle, and its area is its weight. A line joins it to its parent. The blue "
    "lines lead to the present particles, and merge as resampling drops their ancestors."
)
_STRIP_TIP = (
    "The effective sample size after each step's weighing, and how many of that step's particles "
    "have a descendant now."
)


class ParticlesPlot(StackedPlot):
    """One state's particles in a moving window of steps, at a moment of the latest stage."""

    def __init__(self, *choices: QWidget) -> None:
        super().__init__("particles", "Particles", _TIP, *choices)
        self.counts = self.add_strip("particle counts", "ESS and ancestors", _STRIP_TIP)
        self.shown: FilterSnapshot | None = None
        self.scene: Scene | None = None
        self._before: FilterSnapshot | None = None  # from whose axes the animation starts
        self._past: Generations | None = None
        self._moment = 1.0
        self.plot.showGrid(x=False, y=False)
        self._box.sigResized.connect(self.redraw)

    def show_stage(self, shown: FilterSnapshot | None, moment: float) -> None:
        if shown is not (before := self.shown):
            self._past = Generations.of(shown) if shown and shown.steps else None
            is_same = shown and before and shown.continues(before) and shown.label == before.label
            self._before = before if is_same else None
            if not (is_same and shown and before and shown.in_view == before.in_view):
                self.fit.hide()
        self.shown, self._moment = shown, moment
        self.redraw()

    def draw(self) -> None:
        self.scene = None
        if not (shown := self.shown):
            self.set_time_axis(Range("step, t", 1, 12, whole=True))
            self.set_heights(self, Range("state", 0, 1))
            return
        room = self._fit_axes(shown)
        if past := self._past:
            size = 9 if shown.particles <= 40 else 7 if shown.particles <= 100 else 5
            gap = min(
                (size + 1) * theme.magnification() * self.pixel[0, 0],
                room / shown.steps[-1].copies.max(),
            )
            self.scene = scene = scene_of(shown, past, self._moment, gap)
            self._draw_particles(scene, size)
            self._draw_ancestry(scene, past, size)
        self._draw_data(shown)
        self._draw_likelihood(shown, room * self.scene.curve if self.scene else 0)
        self._draw_counts(shown)

    def _fit_axes(self, shown: FilterSnapshot) -> float:
        """Set the axes, which follow the animation. Return the room beside the latest step."""
        start, end = _ends(self._before or shown), _ends(shown)
        first, last, low, high = start + eased(self._moment) * (end - start)
        room = _ROOM * max(last - first, 4)
        self.set_time_axis(Range("step, t", first, last + room, whole=True))
        self.set_heights(self, Range(wording.name_of(shown), low, high, whole=shown.is_discrete))
        return float(room)

    def _draw_particles(self, scene: Scene, size: float) -> None:
        self._discs(
            "particles", Key("particles", "estimate", "dot"), scene.points, scene.weights, size
        )
        self._marks_at("dropped", Key("", "rejected"), scene.dropped, 0.4 * size * CROSS)

    def _draw_ancestry(self, scene: Scene, past: Generations, size: float) -> None:
        """Draw each particle's line from its parent. Too many lines are slow, so some then go."""
        ends = np.array([past.t, past.heights])
        ends[:, -1] = scene.ends
        particles, is_alive = past.t.shape[1], past.descendants > 0
        is_major = past.descendants >= max(_MAJOR * particles, 2)
        is_recent = past.t > past.t[-1] - _MOST_LINES // particles
        for name, key, chosen in (
            ("ended", Key("no descendants", "faint", "thin"), ~is_alive & is_recent),
            ("alive", Key("", "estimate", "thin"), is_alive & ~is_major),
            ("major", Key("ancestors", "estimate"), is_major),
        ):
            t = segments(past.t[chosen] - 1, ends[0][chosen])
            self.line(name, key, t, segments(past.parent_heights[chosen], ends[1][chosen]))
            if past.t.size <= _MOST_DOTS:
                earlier = chosen & (past.t < past.t[-1])
                points, weights = ends[:, earlier], past.weights[earlier]
                self._discs(name, key._replace(text=""), points, weights, 0.4 * size)

    def _discs(self, name: str, key: Key, points: Array, weights: Array, usual: float) -> None:
        """Draw dots whose areas are their weights. Each shows through those that overlap it."""
        sizes = np.round(2 * np.clip(usual * np.sqrt(weights), _SMALLEST_DOT, _LARGEST_DOT)) / 2
        is_known = np.isfinite(points).all(axis=0)
        x, y = self.x_axis.to_view(points[0, is_known]), self.y_axis.to_view(points[1, is_known])
        mark = Mark("dots", key, x, y, 3, 130 if key.text else 255, sizes[is_known])
        pen = key._replace(style="thin").pen() if key.text else None
        self._item(f"{name} dots", pg.ScatterPlotItem, mark).setData(
            x, y, size=mark.size * theme.magnification(), pen=pen, brush=key.colour(mark.alpha)
        )

    def _marks_at(self, name: str, key: Key, points: Array, shape: Array) -> None:
        x, y = around(points, shape, self.pixel)
        self.line(name, key, x, y, on_top=True)

    def _draw_data(self, shown: FilterSnapshot) -> None:
        """Draw the observations, the true state and Kalman's band, as far as the filter is."""
        timeline, view = shown.timeline, shown.in_view
        used = np.arange(max(view.start - 1, 0), len(shown.weighed) if shown.steps else view.stop)
        for place, series in enumerate(timeline.measuring(shown.label)):
            points = np.array([used + 1, series.values[used]])
            shape = DIAMOND * (5.5 if len(used) <= _MOST_WITH_MARKS else 3)
            role = SERIES[2] if place else "data"
            self._marks_at(f"series {place}", Key("", role), points, shape)
            name = truncated(series.name, _LONGEST_NAME)
            self.note(f"series {place}", f"◇ {name}, observed", role=role)
        if (truth := timeline.truths.get(shown.label)) is not None:
            at = np.arange(max(view.start - 1, 0), len(shown.steps) or view.stop)
            self.line("truth", Key("true state", "target"), at + 1, truth[at], on_top=True)
            last = at[-1:][: len(shown.steps)]
            self.dots("truth", Key("", "target"), last + 1, truth[last], 6, on_top=True)
        if exact := shown.exact:
            used = used[: len(shown.weighed)]
            t = used + 1.0
            if len(used) == 1:  # which would have no width
                used, t = np.repeat(used, 2), t + np.array([-8, 8]) * self.pixel[0, 0]
            key = Key("Kalman, exact", "exact")
            low, high = exact.low[used], exact.high[used]
            self.band("exact range", key._replace(text=""), t, low, high, 40)
            self.line("exact", key, t, exact.estimate[used], on_top=True)
        if view.stop > timeline.last_observed:
            t = np.repeat([timeline.last_observed + 0.5, 2 * view.stop + 4], 2)
            self.area(
                "forecast", Key("forecast", "faint", "area"), t, self.limits[1, [0, 1, 1, 0]], 40
            )

    def _draw_likelihood(self, shown: FilterSnapshot, width: float) -> None:
        """Draw the likelihood on its side. Its key is always there, so the legend stays still."""
        curve, key, t = shown.likelihood, Key("likelihood", "data"), float(len(shown.steps))
        x = y = np.empty(0)
        if curve and width and not curve.is_flat:
            x, y = t + width * curve.heights, curve.values
            if shown.is_discrete and len(np.unique(y)) <= _MOST_BARS:
                y, firsts = np.unique(y, return_index=True)
                x = np.stack(np.broadcast_arrays(t, x[firsts], x[firsts], t), axis=1).ravel()
                y = (y[:, None] + 0.3 * np.array([-1, -1, 1, 1])).ravel()
        self.line("likelihood", key, x, y)
        if len(x):
            corners = np.r_[t, x, t], np.r_[y[0], y, y[-1]]
            self.area("likelihood area", key._replace(text=""), corners[0], corners[1], 70)

    def _draw_counts(self, shown: FilterSnapshot) -> None:
        strip, size, first = self.counts, shown.particles, max(shown.in_view.start - 1, 0)
        self.set_heights(strip, Range("count", 0, size, whole=True))
        threshold = shown.settings.resample_below * size
        is_used = shown.settings.resampling != NEVER and threshold < size
        key = Key("threshold", "muted", "dotted") if is_used else Key("", "faint", "thin")
        ends = np.array([first - 1, 2 * shown.in_view.stop + 4])
        strip.line("threshold", key, ends, np.full(2, threshold if is_used else size))
        for name, key, counts in (
            ("ancestors", Key("", "estimate"), shown.ancestors[first:]),
            ("ess", Key("ESS", "derived"), shown.ess[first:]),
        ):
            t = first + 1.0 + np.arange(len(counts))
            strip.line(name, key, t, counts)
            if len(t) <= _MOST_WITH_MARKS:
                strip.dots(name, key._replace(text=""), t, counts, 5)

    def describe(self, x: float, y: float) -> str:
        """Return what is known of the step nearest to the mouse."""
        if not ((shown := self.shown) and shown.steps):
            return ""
        t = min(max(round(self.x_axis.from_view(x)), 1), len(shown.steps))
        lines = [f"t = {t:,}", rounding.several(int(shown.ancestors[t - 1]), "ancestor")]
        if t <= len(shown.weighed):
            lines.append(f"ESS {rounding.short(shown.steps[t - 1].ess, 3)}")
            seen = ((s.name, s.values[t - 1]) for s in shown.timeline.measuring(shown.label))
            lines += [f"{name} = {rounding.short(y)}" for name, y in seen if np.isfinite(y)]
        return "\n".join(lines)


def _ends(shown: FilterSnapshot) -> Array:
    """Return the first and the last step in view, and the lowest and the highest value."""
    (low, high), margin = shown.limits, 0.3 * shown.is_discrete
    return np.array([shown.in_view.start + 1, shown.in_view.stop, low - margin, high + margin])
