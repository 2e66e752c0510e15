"""The points of the Points plot, and what a method adds to them: groups, strata and boxes."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias, cast

import numpy as np

from mcdesk import rounding
from mcdesk.algorithms.algorithm import Overlay
from mcdesk.arrays import Array, Mask, Real
from mcdesk.engine.preview import SLICES, Curves
from mcdesk.engine.snapshot import Snapshot
from mcdesk.gui.plots.axis import Range, extent, segments
from mcdesk.gui.plots.canvas import UPPER_RIGHT
from mcdesk.gui.plots.legend import Key
from mcdesk.gui.plots.panel import PlotPanel

Rows: TypeAlias = Mapping[str, Array]  # the latest points, and "x" and "y" as they are drawn
Classes: TypeAlias = Mapping[Key, Mask]  # the points of each colour
MOST_ON_A_CURVE = 200  # more would merge into a line, and hide where they are dense
MOST_SIZED = 400
_MOST_JOINED, _MOST_CORNERS, _MOST_NUMBERED, _MOST_SLICES, _MOST_MEANS = 16, 8, 10, 32, 20
_FEW_HITS = 30  # among the latest points
_THIRDS = {"low f": "simulated", "middle f": "estimate", "high f": "integrand"}


@dataclass(frozen=True)
class PointsData:
    """What the drawing functions need: the plot, the points and the chosen coordinates."""

    plot: PlotPanel
    overlay: Overlay
    rows: Rows  # empty before a run
    snapshot: Snapshot | None
    x_key: str
    y_key: str

    def latest(self, most: int, x_key: str, y_key: str) -> dict[str, Array]:
        """Return at most `most` points: whole groups, and few enough to see the overlay."""
        if not self.rows:
            return {}
        if "kept" not in self.rows:  # accepted and rejected points are read as a whole
            joined = self.overlay.joined
            fewer = self.overlay.sized or (self.overlay.cuts and y_key != "f")
            most = min(most // 3, MOST_SIZED) if fewer and most >= MOST_ON_A_CURVE else most
            most = _grouped_count(joined) if joined > 1 else most
        rows = {name: row[-most:] for name, row in self.rows.items()}
        return {**rows, "x": rows[x_key], "y": rows[y_key]}

    @property
    def curves(self) -> list[Curves]:
        """Those of the coordinates on the axes, if all are known and none depends on another."""
        known = self.plot.inspection.curves if self.plot.inspection else {}
        found = [known.get(int(key)) for key in (self.x_key, self.y_key) if key != "f"]
        independent = [each for each in found if each and each.marginal]
        return independent if len(independent) == len(found) else []

    @property
    def volume(self) -> float | None:
        """The estimate divided by the mean of f at the points; None if there is no such factor."""
        if not (run := self.snapshot) or not run.count or self.overlay.chains:
            return None
        model = run.job.model
        is_plain = not (model.is_posterior or run.algorithm.is_reweighted(model))
        return model.volume if is_plain and 0 < abs(model.volume) < np.inf else None


def _grouped_count(size: int) -> int:
    """Return how many points to draw in groups of `size`, so that the groups stay distinct."""
    return max(_MOST_JOINED // size, 1) * size


def with_margin(data: PointsData, axis: Range) -> Range:
    """Return the range with room for the projections below its lowest value."""
    if not data.overlay.projections:
        return axis
    return axis._replace(low=axis.low - 0.06 * (axis.high - axis.low))


def draw_points(
    data: PointsData, rows: Rows, horizontal: Range, vertical: Range, classes: Classes
) -> None:
    """Draw the points with their groups, projections and strata."""
    if not rows:
        _draw_strata(data, vertical)
        return
    plot, overlay, x, y = data.plot, data.overlay, rows["x"], rows["y"]
    size: Real = np.full(len(x), 8 if len(x) <= 64 else 5 if len(x) <= MOST_ON_A_CURVE else 4)
    logs = rows["log_weight"]
    sized = overlay.sized and "kept" not in rows and logs.max() > logs.min() + 1e-9
    if sized:  # the area shows the weight
        heaviest = logs[rows["f"] != 0].max(initial=logs.min())  # ignore points where f is 0
        size = np.rint(np.clip(13 * np.nan_to_num(np.exp((logs - heaviest) / 2)), 3, 15))
    for key, members in classes.items():
        plot.dots(key.role, key, x[members], y[members], size[members])
    _mark_newest(data, x, y)
    if sized:
        plot.note("sized", "dot area ∝ weight")
    if overlay.joined > 1:
        _draw_groups(data, x, y)
    if overlay.projections:
        _draw_projections(plot, x, y if data.y_key != "f" else None, horizontal, vertical)
        _draw_boxes(data, np.array([x, y]), horizontal, vertical)
    _draw_strata(data, vertical)


def _mark_newest(data: PointsData, x: Array, y: Array) -> None:
    """Put a ring round the newest point of a short run, and number the first few."""
    if data.snapshot and data.snapshot.latest_point:
        data.plot.ring("newest", Key("newest", "chosen", "ring"), x[-1:], y[-1:])
    number_points(data, x, y)


def number_points(data: PointsData, x: Array, y: Array) -> None:
    """Label each point with its row in the table of terms, while there are only a few."""
    if data.snapshot and data.snapshot.count == len(x) <= _MOST_NUMBERED:
        numbers = [f" {number}" for number in range(1, len(x) + 1)]
        data.plot.texts("numbers", "text", x, y, numbers, UPPER_RIGHT)


def _draw_groups(data: PointsData, x: Array, y: Array) -> None:
    """Draw the edges and the mean of each pair or simplex; of a large one, one closed path."""
    size = data.overlay.joined
    count, (one, other) = min(len(x), _grouped_count(size)), np.triu_indices(size, 1)
    if size > _MOST_CORNERS:
        one, other = np.arange(size), np.roll(np.arange(size), 1)
    if count % size:  # the points are a pilot's
        return
    groups = [row[-count:].reshape(-1, size) for row in (x, y)]
    key = Key("a pair" if size == 2 else f"a simplex of {size}", "derived", "thin")
    x, y = (segments(group[:, one], group[:, other]) for group in groups)
    data.plot.line("joined", key, x, y)
    x, y = (group.mean(axis=1) for group in groups)
    data.plot.dots("means", Key("its mean", "derived", "dot"), x, y, 7, on_top=True)


def _draw_projections(
    plot: PlotPanel, x: Array, y: Array | None, horizontal: Range, vertical: Range
) -> None:
    key, tick = Key("projections", "derived", "thin"), 0.03 * (vertical.high - vertical.low)
    bottom = np.full(len(x), vertical.low)
    plot.line("below", key, segments(x, x), segments(bottom, bottom + tick))
    if y is not None:
        left, tick = np.full(len(y), horizontal.low), 0.03 * (horizontal.high - horizontal.low)
        plot.line("beside", key._replace(text=""), segments(left, left + tick), segments(y, y))


def _draw_boxes(data: PointsData, points: Array, horizontal: Range, vertical: Range) -> None:
    """Draw equally likely boxes, or else slices, if the points really have one in each."""
    count, curves = points.shape[1], data.curves
    if len(curves) < 2 or count < 2 or SLICES % count or data.x_key == data.y_key:
        return

    def cuts(axis: int, parts: int) -> Array:
        return curves[axis].slices[SLICES // parts - 1 :: SLICES // parts]

    def has_one_in_each(*parts: int) -> bool:
        across, up = (np.searchsorted(cuts(axis, n), points[axis]) for axis, n in enumerate(parts))
        return bool(len(np.unique(across * parts[1] + up)) == count)

    side = 2 ** (count.bit_length() // 2)
    if count > 2 and has_one_in_each(side, count // side):
        parts, text = (side, count // side), f"one point in each of {side} × {count // side} boxes"
    elif count <= _MOST_SLICES and has_one_in_each(count, 1) and has_one_in_each(1, count):
        parts, text = (count, count), f"one point in each of {count} rows and columns"
    else:
        return
    across, up = cuts(0, parts[0]), cuts(1, parts[1])
    (left, right), (bottom, top) = (
        np.clip(each.support, axis.low, axis.high)
        for each, axis in zip(curves, (horizontal, vertical), strict=True)
    )
    x = np.append(segments(across, across), segments(np.full_like(up, left), right))
    y = np.append(segments(np.full_like(across, bottom), top), segments(up, up))
    data.plot.line("boxes", Key(text, "faint", "thin"), x, y)


def _draw_strata(data: PointsData, vertical: Range) -> None:
    source = data.snapshot or data.plot.inspection
    borders, first = source.borders if source else {}, int(data.x_key)
    lines = []
    if data.y_key != "f":
        pair = first, int(data.y_key)
        lines += [borders[pair]] if pair in borders else []
        lines += [borders[pair[::-1]][::-1]] if pair[::-1] in borders else []
    elif (first, first) in borders:
        x, height = borders[first, first][0, :, :2], vertical.high - vertical.low
        lines = [np.array(np.broadcast_arrays(x, [vertical.low - height, vertical.high + height]))]
    if lines:
        apart = [np.pad(each, [(0, 0), (0, 0), (0, 1)], constant_values=np.nan) for each in lines]
        x, y = np.hstack([each.reshape(2, -1) for each in apart])
        key = Key("bins" if data.overlay.adaptive_bins else "strata", "guide", "thin")
        data.plot.line("cells", key, x, y, on_top=True)


def draw_levels(data: PointsData, horizontal: Range, vertical: Range) -> None:
    """Draw the mean of f as a level line: in each stratum, or else over all points."""
    plot, run, volume = data.plot, data.snapshot, data.volume
    if not (run and volume) or data.overlay.fit or data.overlay.log_bound is not None:
        return
    ends = [horizontal.low, horizontal.high]
    strata = cast("list[dict[str, Any]]", run.record.details.get("strata") or [])
    borders = run.borders.get((0, 0)) if data.x_key == "0" else None
    if borders is not None and len(strata) == borders.shape[1] + 1 <= _MOST_MEANS:
        edges = np.clip([ends[0], *np.sort(borders[0, :, 0]), ends[1]], ends[0], ends[1])
        means = np.array([each["mean"] for each in strata], dtype=float) / volume
        x, y = segments(edges[:-1], edges[1:]), segments(means, means)
        plot.line("level", Key("mean of f in a stratum", "derived"), x, y, on_top=True)
        counts = [f"{each['points']:,}" for each in strata]
        middles = edges[:-1] / 2 + edges[1:] / 2
        plot.texts("counts", "muted", middles, np.full_like(middles, vertical.high), counts)
        plot.note("counts", "numbers: points in a stratum")
    elif data.overlay.joined > 1 and plot.inspection and (truth := plot.inspection.truth):
        plot.line("level", Key(f"{truth[0]} mean", "exact"), ends, [truth[1] / volume] * 2)
    elif run.record.estimate is not None and not run.job.model.event_value:
        mean = run.record.estimate / volume
        plot.line("level", Key(f"mean of f: {rounding.short(mean)}", "derived"), ends, [mean] * 2)


# The colours of the points.


def by_outcome(data: PointsData, rows: Rows) -> Classes:
    """Return the hits and misses, or the accepted and rejected points, with the run's counts."""
    if not (rows and (run := data.snapshot)):
        return {}
    model, details = run.job.model, run.record.details
    if "kept" in rows:
        rate = details.get("hit_rate" if data.overlay.box else "acceptance")
        is_good, good = rows["kept"] == 1, round(cast("float", rate or 0) * run.count)
    elif model.event_value and not model.is_posterior:
        is_good, good = (rows["f"] != 0) & (rows["log_weight"] > -np.inf), run.hits
    else:
        return {}
    names = ("hits", "misses") if data.overlay.log_bound is None else ("accepted", "rejected")
    counts = zip(names, (good, run.count - good), strict=True)
    texts = [f"{name}: {count:,}" if run.count else name for name, count in counts]
    return {Key(texts[0], "estimate", "dot"): is_good, Key(texts[1], "rejected", "dot"): ~is_good}


def draw_outcomes_left_out(data: PointsData, rows: Rows, classes: Classes) -> None:
    """Say how many of the counted points are drawn. If few are hits, draw earlier hits too."""
    run, count = data.snapshot, len(rows.get("f", ()))
    if not (classes and run and run.plot_data and count < run.count):
        return
    (key, is_hit), _ = classes.items()
    hits, text = run.plot_data.hits, f"the latest {count:,} are drawn"
    if data.overlay.projections:
        text = f"the first {count:,} of one replicate are drawn"
    elif hits and "kept" not in rows and is_hit.sum() < min(_FEW_HITS, len(hits["f"])):
        x, y = hits[data.x_key], hits[data.y_key]
        data.plot.dots("rare hits", key._replace(text=""), x, y, 5, on_top=True)
        text = f"{len(x):,} hits and {count - is_hit.sum():,} misses are drawn"
    data.plot.note("drawn", f"({text})")


def in_one_colour(data: PointsData, rows: Rows) -> Classes:
    count, run = len(rows.get("f", ())), data.snapshot
    text = rounding.several(count, "point")
    if data.overlay.projections:
        text = f"the first {count:,} of one replicate"
    elif not (run and run.count == count):
        text = f"the latest {text}"
    return {Key(text, "estimate", "dot"): np.ones(count, dtype=bool)}


def by_value(data: PointsData, rows: Rows) -> Classes:
    f = rows.get("f", np.zeros(0))
    hit = np.isfinite(f) & (f != 0)
    classes = {Key("f = 0", "rejected", "dot"): ~hit}
    low, high = extent(f[hit])
    if low == high:
        classes[Key(f"f = {rounding.short(low)}", "estimate", "dot")] = hit
    elif hit.any():
        third = np.searchsorted(np.quantile(f[hit], [1 / 3, 2 / 3]), f)
        for index, (text, role) in enumerate(_THIRDS.items()):
            classes[Key(text, role, "dot")] = hit & (third == index)
    return {key: members for key, members in classes.items() if members.any()}
