"""The integrand with the latest points: on its curve, or in the plane of two coordinates.

The method's `Overlay` says what is drawn with them, such as a box, an envelope or strata.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from PySide6.QtCore import Qt

from mcdesk import rounding
from mcdesk.algorithms.algorithm import Overlay
from mcdesk.engine.preview import Curves
from mcdesk.engine.snapshot import Snapshot
from mcdesk.estimands.histograms import LATEST
from mcdesk.gui.kit.widgets import Picker, label
from mcdesk.gui.plots.axis import Range, extent, extent_without_poles, segments
from mcdesk.gui.plots.curves import (
    describe_curves,
    draw_acceptance,
    draw_curves,
    draw_gaps,
    has_gap,
    with_zero,
)
from mcdesk.gui.plots.legend import Key
from mcdesk.gui.plots.panel import PlotPanel
from mcdesk.gui.plots.point_marks import (
    MOST_ON_A_CURVE,
    MOST_SIZED,
    PointsData,
    Rows,
    by_outcome,
    by_value,
    draw_levels,
    draw_outcomes_left_out,
    draw_points,
    in_one_colour,
    number_points,
    with_margin,
)

_TIP = (
    "The problem in the form, the latest points, and what the method does with them. With a "
    "proposal q, the error is small if f·p/q is nearly constant."
)
_MOST_SCATTERED, _MOST_RESIDUALS = 1000, 25
_SPECIAL = {"control": "control g", "rotated": "first rotated coordinate"}


class PointsPlot(PlotPanel):
    """The latest points of a run. It chooses the axes; the functions below draw in them."""

    def __init__(self) -> None:
        self.x_choice = Picker("Horizontal coordinate", "The coordinate on the horizontal axis.")
        self.y_choice = Picker("Vertical coordinate", "Another coordinate, or the integrand f.")
        self._against = label("against", "muted")
        choices = self.y_choice, self._against, self.x_choice
        # Connected before the panel's own slot, which draws.
        self.y_choice.activated.connect(lambda: self._keep_choice())
        super().__init__("points", "Integrand and points", _TIP, *choices)
        self.plot.getViewBox().sigResized.connect(self.redraw, Qt.ConnectionType.QueuedConnection)
        self._dimension, self._special = 0, ""
        self._shown: Rows = {}
        self._curves: Curves | None = None
        self._is_picked = False  # whether the user has chosen the vertical axis

    def _keep_choice(self) -> None:
        self._is_picked = True

    def fade(self, is_faded: bool) -> None:
        """Fade the last picture, as is done while the form cannot be read."""
        self.plot.getPlotItem().setOpacity(0.3 if is_faded else 1)

    def show_curves(self) -> None:
        """Choose f against a coordinate: the first at which the proposal leaves a gap, if any."""
        curves = self.inspection.curves if self.inspection else {}
        self.x_choice.choose(str(next((i for i, c in curves.items() if c.left_out.any()), 0)))
        self.y_choice.choose("f")
        self._keep_choice()

    def draw(self) -> None:
        inspection, snapshot = self.inspection, self.snapshot
        overlay = snapshot.overlay if snapshot else inspection.overlay if inspection else Overlay()
        special = "control" if overlay.fit else "rotated" if _is_rotated(snapshot) else ""
        self._offer_coordinates(inspection.labels if inspection else (), special)
        fits = snapshot and snapshot.plot_data and len(snapshot.job.plot_ranges) == self._dimension
        rows = snapshot.plot_data.latest if snapshot and snapshot.plot_data and fits else {}
        self._curves = None
        if self._dimension > 1 and not self._is_picked:
            # An empty plane would say nothing of the problem, so its curves stand in.
            has_lines = inspection and (inspection.borders or inspection.boundary is not None)
            self.y_choice.choose("1" if snapshot or has_lines else "f")
        self._show_choices()
        if snapshot and snapshot.record.outputs and not snapshot.job.statement.integrand:
            self.note("f", f"f is {next(iter(snapshot.record.outputs))}:")
        keys = self.x_choice.key, self.y_choice.key
        data = PointsData(self, overlay, rows, snapshot if rows else None, *keys)
        if self.x_choice.key == "control":
            self._shown = _draw_against_control(data)
            return
        if self.x_choice.key == "rotated":
            self._shown = _draw_against_rotated(data)
            return
        horizontal = self._range(int(self.x_choice.key), self.x_choice.currentText())
        if self.y_choice.key == "f":
            self._curves = inspection.curves.get(int(keys[0])) if inspection else None
            self._shown = _draw_against_coordinate(data, horizontal, self._curves)
            return
        vertical = self._range(int(self.y_choice.key), self.y_choice.currentText())
        both = [inspection and inspection.curves.get(int(key)) for key in keys]
        horizontal, vertical = _with_design_point(data, horizontal, vertical)
        axes = horizontal, vertical = with_margin(data, horizontal), with_margin(data, vertical)
        if overlay.joined > 2 or all(each and (each.is_interval or each.is_flat) for each in both):
            axes = self._to_scale(horizontal, vertical)
        self.set_axes(*axes)
        self._shown = _draw_in_plane(data, horizontal, vertical)

    def _offer_coordinates(self, labels: tuple[str, ...], special: str) -> None:
        """Fill the pickers. A `special` horizontal axis, of those in _SPECIAL, comes first."""
        if labels or not self._dimension:
            choices = {str(index): name for index, name in enumerate(labels or ["x"])}
            if (len(choices) > 1) != (self._dimension > 1):
                self.y_choice.clear()
                self._is_picked = False
            if special != self._special:
                self.x_choice.clear()
            self._dimension, self._special = len(choices), special
            across = {special: _SPECIAL[special]} | choices if special else choices
            self.x_choice.set_choices(across, next(iter(across)))
            self.y_choice.set_choices(choices | {"f": "f"}, "1" if len(choices) > 1 else "f")

    def _show_choices(self) -> None:
        """Show the pickers that are of use. A region of the plane has only one good picture."""
        is_region = self.inspection and self.inspection.boundary is not None
        is_fixed = bool(is_region and not (self._special or self._is_picked))
        has_vertical = self._dimension > 1 and self.x_choice.key not in _SPECIAL
        self.y_choice.setVisible(has_vertical and not is_fixed)
        for widget in (self.x_choice, self._against):
            widget.setVisible(self.x_choice.count() > 1 and not is_fixed)
        self._against.setText("against" if self.y_choice.isVisibleTo(self) else "f against")

    def _range(self, coordinate: int, title: str) -> Range:
        if not (self.inspection and coordinate < len(self.inspection.plot_ranges)):
            return Range(title, 0, 1)
        plot_range = self.inspection.plot_ranges[coordinate]
        curves, run = self.inspection.curves.get(coordinate), self.snapshot
        if run and run.overlay.chains and len(run.job.plot_ranges) == self._dimension:
            plot_range, curves = run.job.plot_ranges[coordinate], None  # where the chains are
        low, high = plot_range.low, plot_range.high
        if run and run.transform and len(run.job.plot_ranges) == self._dimension:
            moved = run.job.plot_ranges[coordinate]
            whole = curves.x if curves and self._dimension == 1 else (low, high)
            return Range(title, *extent(whole, moved.low, moved.high))
        if curves and curves.is_flat and curves.marginal and self.y_choice.key != "f":
            low, high = (low, high) if curves.has_own_q else curves.support
        # Where the points are crowded into a corner of the problem, the plot goes there.
        is_crowded = curves and curves.proposed and high - low < np.ptp(curves.x) / 10
        if curves and self.y_choice.key == "f" and (has_gap(self.inspection) or not is_crowded):
            return Range(title, *extent(curves.x))
        return Range(title, low, high)

    def _to_scale(self, horizontal: Range, vertical: Range) -> tuple[Range, Range]:
        """Widen one range so that a circle is round, if the two ranges are alike."""
        width, height = horizontal.high - horizontal.low, vertical.high - vertical.low
        if not (height / 2 < width < 2 * height and self.aspect > 0):
            return horizontal, vertical
        return _widened(horizontal, height * self.aspect), _widened(vertical, width / self.aspect)

    def describe(self, x: float, y: float) -> str:
        """Return the values of the nearest point if one is close, or else those of the curves."""
        elsewhere = super().describe(x, y)
        if self._curves and self.titles[1] == "f":
            elsewhere = describe_curves(self._curves, self.titles[0], self.x_axis.from_view(x))
        if not self._shown:
            return elsewhere
        (left, right), (bottom, top) = self.x_axis.range, self.y_axis.range
        across = (self.x_axis.to_view(self._shown["x"]) - x) / (right - left)
        up = (self.y_axis.to_view(self._shown["y"]) - y) / (top - bottom)
        gaps = np.hypot(across, up)
        if not np.any(gaps < 0.02):
            return elsewhere
        names = dict(zip(("x", "y"), self.titles, strict=True))
        names |= {name: name for name in ("f", "weight", "term") if name not in self.titles}
        return "\n".join(
            f"{name} = {rounding.short(self._shown[row][np.nanargmin(gaps)])}"
            for row, name in names.items()
            if row in self._shown
        )


def _widened(axis: Range, length: float) -> Range:
    spare = max(length - (axis.high - axis.low), 0)
    return axis._replace(low=axis.low - spare / 2, high=axis.high + spare / 2)


def _draw_against_coordinate(data: PointsData, horizontal: Range, section: Curves | None) -> Rows:
    """Draw f against one coordinate. With several, `section` is a slice that points are off."""
    plot, overlay = data.plot, data.overlay
    curves = section if plot.inspection and len(plot.inspection.labels) == 1 else None
    if curves and overlay.log_bound is not None:
        return _draw_under_envelope(data, horizontal, curves, overlay.log_bound)
    if overlay.box:
        return _draw_in_box(data, horizontal, curves, overlay.box)
    rows = data.latest(MOST_ON_A_CURVE if curves else _MOST_SCATTERED, data.x_key, "f")
    x, f = (section.x, section.f) if section else (np.zeros(0), np.zeros(0))
    if rows and (overlay.chains or not curves):
        x, f = rows["x"], rows["f"]
    seen = f[(x >= horizontal.low) & (x <= horizontal.high)]
    heights = Range("f", *extent_without_poles(seen))
    heights = with_zero(heights) if curves else heights
    heights = heights._replace(high=heights.high + 1) if heights.low == heights.high else heights
    plot.set_axes(horizontal, vertical := with_margin(data, heights))
    if section:
        draw_curves(plot, section, heights, is_slice=curves is None)
        if has_gap(plot.inspection):
            draw_gaps(plot, section, heights)
    outcomes = by_outcome(data, rows)
    draw_points(data, rows, horizontal, vertical, outcomes or in_one_colour(data, rows))
    draw_levels(data, horizontal, vertical)
    draw_outcomes_left_out(data, rows, outcomes)
    return rows


def _draw_in_box(
    data: PointsData, horizontal: Range, curves: Curves | None, box: tuple[float, float]
) -> Rows:
    plot, (low, high), name = data.plot, box, "f·p/q" if data.overlay.mapped else "f"
    curve = np.zeros(0) if not curves else curves.term if data.overlay.mapped else curves.f
    ends = extent(low, high, extent_without_poles(curve) if curves else [])
    plot.set_axes(horizontal, vertical := with_margin(data, Range(name, *ends)))
    if curves:
        plot.line("f", Key(name, "integrand"), curves.x, curve)
        plot.band("area", Key("", "area", "area"), curves.x, np.zeros_like(curve), curve)
    left, right = horizontal.low, horizontal.high
    corners = [left, right, right, left, left], [low, low, high, high, low]
    plot.line("box", Key("box", "proposal"), *corners)
    rows = data.latest(_MOST_SCATTERED, data.x_key, "dart")
    draw_points(data, rows, horizontal, vertical, outcomes := by_outcome(data, rows))
    draw_outcomes_left_out(data, rows, outcomes)
    return rows


def _draw_under_envelope(
    data: PointsData, horizontal: Range, curves: Curves, log_bound: float
) -> Rows:
    """Draw rejection sampling. Heights are divided by c if c is out of a float's range."""
    plot, log_c = data.plot, log_bound + curves.log_typed_area
    c, title = (float(np.exp(log_c)), "density") if abs(log_c) < 600 else (1.0, "density ÷ c")
    envelope, target = c * curves.q, c * np.exp(curves.log_target - log_bound)
    top = max(extent_without_poles(envelope)[1], extent_without_poles(target)[1])
    plot.set_axes(horizontal, vertical := with_margin(data, Range(title, 0, top)))
    name = "prior p" if curves.is_prior else "target p·w" if curves.weighted else "target p"
    plot.line("f", Key(name, "target"), curves.x, target)
    plot.line("box", Key("envelope c·q", "proposal"), curves.x, envelope)
    if has_gap(plot.inspection):
        draw_gaps(plot, curves, vertical)
    if rows := data.latest(_MOST_SCATTERED, data.x_key, "dart"):
        rows["y"] = rows["dart"] * np.interp(rows["x"], curves.x, envelope, np.nan, np.nan)
    newest = rows["x"][-1] if rows and data.snapshot and data.snapshot.latest_point else None
    draw_acceptance(plot, curves.x, target, envelope, newest)
    draw_points(data, rows, horizontal, vertical, outcomes := by_outcome(data, rows))
    draw_outcomes_left_out(data, rows, outcomes)
    return rows


def _draw_in_plane(data: PointsData, horizontal: Range, vertical: Range) -> Rows:
    rows = data.latest(LATEST, data.x_key, data.y_key)
    is_event = bool(rows) and set(np.unique(rows["f"])) == {0, 1}
    plain = (data.overlay.joined > 1 or data.overlay.projections) and not is_event
    outcomes = by_outcome(data, rows)
    colours = outcomes or (in_one_colour if plain else by_value)(data, rows)
    draw_points(data, rows, horizontal, vertical, colours)
    boundary = data.plot.inspection.boundary if data.plot.inspection else None
    if boundary is not None and data.x_key != data.y_key:
        x, y = (segments(*boundary[int(key)].T) for key in (data.x_key, data.y_key))
        data.plot.line("boundary", Key("boundary", "integrand"), x, y, on_top=True)
    _draw_region(data)
    if point := _design_point(data):
        x, y = np.array(point)[:, None]
        data.plot.dots("design point", Key("design point", "data", "dot"), x, y, 9, on_top=True)
        data.plot.ring("design point", Key("", "data", "ring"), x, y)
    draw_outcomes_left_out(data, rows, outcomes)
    return rows


def _draw_region(data: PointsData) -> None:
    """Outline the rectangle in which the points of two uniform variables fall."""
    curves = data.curves
    if data.x_key == data.y_key or not (
        curves and all(c.is_flat and not c.has_own_q for c in curves)
    ):
        return
    (left, right), (bottom, top) = (each.support for each in curves)
    key = Key(
        "square" if np.isclose(right - left, top - bottom, 1e-9, 0) else "rectangle", "target"
    )
    data.plot.line(
        "region", key, [left, right, right, left, left], [bottom, bottom, top, top, bottom]
    )


def _design_point(data: PointsData) -> tuple[float, float] | None:
    """Return the most likely point of failure on these axes, if f is an output that has one."""
    run = data.snapshot
    if not run or run.job.statement.integrand:
        return None
    entry: Mapping[str, Any] = next(iter(run.record.outputs.values()), {})
    point = (entry.get("reliability") or {}).get("design_point") or {}
    x, y = (point.get(run.labels[int(key)]) for key in (data.x_key, data.y_key))
    return None if x is None or y is None else (x, y)


def _with_design_point(data: PointsData, horizontal: Range, vertical: Range) -> list[Range]:
    """Return the ranges, widened to contain any design point."""
    if not (point := _design_point(data)):
        return [horizontal, vertical]
    axes = zip((horizontal, vertical), point, strict=True)
    return [Range(axis.title, *extent(axis.low, axis.high, at)) for axis, at in axes]


def _is_rotated(snapshot: Snapshot | None) -> bool:
    return bool(snapshot and snapshot.plot_data and "rotated" in snapshot.plot_data.latest)


def _draw_against_rotated(data: PointsData) -> Rows:
    """Draw f against the direction in which it changes most. Ideally the points form a curve."""
    rows = data.latest(MOST_ON_A_CURVE, "rotated", "f")
    horizontal = Range(_SPECIAL["rotated"], *extent(rows.get("x", []), -2.5, 2.5))
    data.plot.set_axes(horizontal, Range("f", *extent(rows.get("y", []))))
    for key in in_one_colour(data, rows) if rows else ():
        data.plot.dots("points", key, rows["x"], rows["y"], 7)
    return rows


def _draw_against_control(data: PointsData) -> Rows:
    plot, snapshot = data.plot, data.snapshot
    rows = {name: row[-MOST_SIZED:] for name, row in data.rows.items()}
    if not ("control" in rows and snapshot and data.overlay.fit):  # a pilot's points have none
        plot.set_axes(Range("g", 0, 1), Range("f", 0, 1))
        return {}
    x, y = rows["control"], rows["controlled"]
    times = "·p/q" if np.any(rows.get("weight", 1) != 1) else ""
    several = len(snapshot.job.statement.controls) > 1
    (centre, slope), title = data.overlay.fit, "−c·(g − E g)" if several else f"g{times}"
    horizontal = Range(title, *extent(extent_without_poles(x), centre))
    plot.set_axes(horizontal, vertical := Range(f"f{times}", *extent_without_poles(y)))
    plot.dots("points", Key("points", "estimate", "dot"), x, y, 9 if len(x) <= 30 else 5)
    if (estimate := snapshot.record.estimate) is not None:
        ends = np.array([horizontal.low, horizontal.high])
        text = "fitted line" if several else f"fitted line, slope −c = {rounding.short(slope)}"
        plot.line(
            "fit", Key(text, "derived"), ends, estimate + slope * (ends - centre), on_top=True
        )
        some, heights = x[-_MOST_RESIDUALS:], y[-_MOST_RESIDUALS:]
        residuals = segments(some, some), segments(heights, estimate + slope * (some - centre))
        plot.line("residuals", Key("residuals", "estimate", "thin"), *residuals)
        plot.ring(
            "estimate", Key("estimate", "derived", "ring"), np.array([centre]), np.array([estimate])
        )
    number_points(data, x, y)
    plot.line("mean", Key("known mean of g", "guide"), [centre] * 2, vertical[1:3])
    return {**rows, "x": x, "y": y}
