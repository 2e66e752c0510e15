"""The forest plot: a row for each variable, with its median and two credible intervals."""

import math
from collections.abc import Collection

import numpy as np
from pyqtgraph.GraphicsScene.mouseEvents import MouseClickEvent
from PySide6.QtCore import Qt, Signal

from mcdesk.arrays import Array
from mcdesk.engine.predictions import measurements
from mcdesk.engine.snapshot import Snapshot
from mcdesk.gui.kit.widgets import Picker
from mcdesk.gui.plots.axis import Range, extent, segments
from mcdesk.gui.plots.distribution import OutputPlot
from mcdesk.gui.plots.figure import Figure
from mcdesk.gui.plots.legend import Key
from mcdesk.gui.plots.posterior.base import narrow_picker, why_no_draws
from mcdesk.results import posterior

_TIP = (
    "Each variable's posterior median, with its 50% and 95% credible intervals. They show the "
    "uncertainty that remains after the data. More points do not narrow them. Click a row to "
    "select it."
)
_SCALES = {"": "best scale", "shared": "one scale", "own": "own scales"}
_SCALE_TIP = "With their own scales, the rows share only the line at 0."
_QUARTILES = [0.25, 0.5, 0.75]
_FEWEST_ROWS = 4  # that there is room for
_NARROW, _FOR_NUMBERS = 0.06, 0.6  # of the range of all rows
_MOST_RATIO = 10  # of two rows' sizes, for one scale to show both
_LINES_AROUND, _PAPER_ROW, _LONGEST_NAME = 8, 16, 9  # in lines, in pixels, and in lines


class IntervalsPlot(OutputPlot):
    """The credible intervals of as many rows as fit, or of one vector."""

    chosen = Signal(str)

    def __init__(self) -> None:
        self.group = narrow_picker("Rows", "Which variables to show.", 110)
        self.scale = Picker("Scale", _SCALE_TIP, _SCALES)
        super().__init__("intervals", "Credible intervals", _TIP, self.group, self.scale)
        self.shown: list[str] = []  # from the top down
        self._paper_rows = 0
        self.group.hide()
        self.plot.showGrid(x=True, y=False)
        self.y_axis.setStyle(tickLength=0)
        self.group.activated.connect(lambda: self.chosen.emit(self.group.key))
        self.plot.getViewBox().sigResized.connect(self.redraw, Qt.ConnectionType.QueuedConnection)
        self.plot.scene().sigMouseClicked.connect(self._click)

    def _click(self, event: MouseClickEvent) -> None:
        if self.shown and event.button() == Qt.MouseButton.LeftButton:
            self.chosen.emit(self._row_at(self._box.mapSceneToView(event.scenePos()).y()))

    def _row_at(self, y: float) -> str:
        place = round(self.y_axis.from_view(y))
        return self.shown[-1 - min(max(place, 0), len(self.shown) - 1)]

    @property
    def _room(self) -> int:
        """The rows whose names fit."""
        # Not the box's height, which follows the legend's, which follows the rows.
        fitting = self.height() / self.legend.fontMetrics().height() - _LINES_AROUND
        return max(self._paper_rows or int(0.92 * fitting), _FEWEST_ROWS)

    def draw(self) -> None:
        snapshot, self.shown = self.snapshot, []
        if (why := why_no_draws(snapshot)) or not snapshot:
            self.show_instead(why)
            return
        entries, group = snapshot.record.outputs, self._group_shown(snapshot)
        names = [name for name in group.names if posterior.interval_of(entries[name])]
        if not names:
            self.show_instead("The effective sample size is too low for credible intervals.")
            return
        table = np.array([_quantiles(snapshot, name) for name in names])
        measured = measurements(snapshot.job.statement, snapshot.draws)
        if group.vector and len(names) > self._room:
            order = np.argsort(-table[:, 2])
            names, table = [names[at] for at in order], table[order]
            self.note("sorted", f"all {len(names):,}, by median")
        self.shown, sizes = names, np.abs(table[:, [0, -1]]).max(axis=1)
        is_uneven = len(names) <= self._room and sizes.max() > _MOST_RATIO * sizes.min()
        has_own = self.scale.key == "own" or (is_uneven and not self.scale.key)
        data = np.array([np.nan if has_own else measured.get(name, np.nan) for name in names])
        if has_own:
            table = table / np.where(sizes > 0, sizes, 1)[:, None]
        self._set_axes(snapshot, table, data, has_own, group.vector)
        self._draw_rows(snapshot, table)
        if np.isfinite(data).any() and len(names) <= self._room:
            self.ring(
                "data",
                Key("observed", "data", "ring"),
                data,
                np.arange(len(data), dtype=np.float64)[::-1],
            )
        if not group.vector and len(group.names) < len(entries):
            self.note("part", f"{len(names):,} of {len(entries):,} rows")

    def _group_shown(self, snapshot: Snapshot) -> posterior.Group:
        """Return the group of the selected row, and show it in the picker."""
        groups = _pages(snapshot.record.outputs, self._room)
        shown = next((group for group in groups if self.output in group.names), groups[0])
        titles = {each.names[0]: each.title if each.vector else _title(each) for each in groups}
        self.group.set_choices(titles, shown.names[0])
        self.group.choose(shown.names[0])
        self.group.setVisible(len(groups) > 1)
        return shown

    def _set_axes(
        self, snapshot: Snapshot, table: Array, data: Array, has_own: bool, vector: str
    ) -> None:
        low, high = extent(table, data)
        if has_own or min(abs(low), abs(high)) < high - low:
            low, high = min(low, 0), max(high, 0)
        # Where the axis cannot be read for every row, the intervals are written out.
        is_narrow = np.nanmin(table[:, -1] - table[:, 0]) < _NARROW * (high - low)
        is_written = (has_own or is_narrow) and len(table) <= self._room
        across = Range(vector or "value", low, high + _FOR_NUMBERS * (high - low) * is_written)
        if has_own:
            across = across._replace(title="each row on its own scale", names=("0",))
        spare = max(_FEWEST_ROWS - len(table), 0) / 2 + 0.3
        self.set_axes(
            across, Range("", -spare, len(table) - 1 + spare, names=self._ticks(snapshot))
        )
        if is_written:
            self._write_intervals(snapshot, high + (high - low) / 50)
        if across.low <= 0 <= across.high:
            self.line(
                "zero", Key("", "guide", "thin"), [0, 0], [-len(table) - 9, 2 * len(table) + 9]
            )

    def _ticks(self, snapshot: Snapshot) -> tuple[str, ...]:
        """Return the rows' names from the bottom up. If not all fit, they are evenly spaced."""
        metrics, step = self.legend.fontMetrics(), math.ceil(len(self.shown) / self._room)
        first = self.shown.index(self.output) if self.output in self.shown else 0

        def text(name: str) -> str:
            title = posterior.row_title(name, snapshot.record.outputs[name])
            width = _LONGEST_NAME * metrics.height()
            return metrics.elidedText(title, Qt.TextElideMode.ElideMiddle, width)

        ticks = ["" if (at - first) % step else text(name) for at, name in enumerate(self.shown)]
        return tuple(reversed(ticks))

    def _draw_rows(self, snapshot: Snapshot, table: Array) -> None:
        entries, y = snapshot.record.outputs, np.arange(len(table), dtype=float)[::-1]
        is_doubted = np.array([bool(entries[name]["warnings"]) for name in self.shown])
        is_selected = (np.array(self.shown) == self.output) & (len(table) > 1)
        is_selected &= not self._paper_rows
        is_dense = len(table) > 2 * self._room
        wide = posterior.interval_name(snapshot.record.confidence)
        for role, rows in (("estimate", ~is_selected), ("chosen", is_selected)):
            if rows.any():
                low, lower, median, upper, high = table[rows].T
                across, is_named = segments(y[rows], y[rows]), role == "estimate"
                is_fine = is_dense and is_named
                outer = Key(wide * is_named, "faint" if is_fine else role, "thin")
                inner = Key("50%" * is_named, role, "thin" if is_fine else "thick")
                self.line(f"{role} wide", outer, segments(low, high), across, not is_named)
                self.line(f"{role} half", inner, segments(lower, upper), across, not is_named)
                key = Key("median" * is_named, "text", "dot")
                self.dots(role, key, median, y[rows], 2.5 if is_fine else 7, on_top=not is_named)
        if is_doubted.any():
            text = "⚠ unreliable" if is_doubted.all() else f"⚠ {is_doubted.sum():,} unreliable"
            self.note("doubted", text, role="warning")

    def _write_intervals(self, snapshot: Snapshot, left: float) -> None:
        x = float(self.x_axis.to_view(left))
        for place, name in enumerate(reversed(self.shown)):
            text = posterior.interval_text(snapshot.record.outputs[name])
            at = x, float(self.y_axis.to_view(place))
            self._text(f"interval {place}", "muted", at, text, (0, 0.5))

    def figure(self, width: float, aspect: float | None = None) -> Figure:
        """Return a copy for export, with the names that fit on it."""
        aspect = aspect or (2.2 if len(self.shown) < 14 else 1.3)
        self._paper_rows = int(0.75 * width / aspect / _PAPER_ROW)
        figure = super().figure(width, aspect)
        self._paper_rows = 0
        self.redraw()
        return figure

    def describe(self, x: float, y: float) -> str:
        if not (self.shown and self.snapshot):
            return "No intervals"
        name, record = self._row_at(y), self.snapshot.record
        return posterior.answer(name, record.outputs[name], record.confidence).replace(", ", "\n")


def _pages(names: Collection[str], room: int) -> list[posterior.Group]:
    """Return the groups. If a scalar's name would not fit, they are split until it does."""
    groups = posterior.groups_of(names)
    if groups[0].vector or len(groups[0].names) <= room:
        return groups
    groups = posterior.groups_of(names, longest_listed=0)
    scalars = () if groups[0].vector else groups.pop(0).names
    pages = (scalars[start : start + room] for start in range(0, len(scalars), room))
    return [*(posterior.Group("", page) for page in pages), *groups]


def _title(group: posterior.Group) -> str:
    return group.names[0] + ", …" * (len(group.names) > 1)


def _quantiles(snapshot: Snapshot, name: str) -> list[float]:
    """Return the ends of the table's interval, with the quartiles between them."""
    entry = snapshot.record.outputs[name]
    low, high = posterior.interval_of(entry) or (np.nan, np.nan)
    listed = {each["p"]: each["estimate"] for each in entry["quantiles"] or ()}
    if all(listed.get(p) is not None for p in _QUARTILES):
        return [low, *(listed[p] for p in _QUARTILES), high]
    if cdf := snapshot.distributions.get(name):
        return [low, *cdf.quantiles(_QUARTILES), high]
    draws = snapshot.drawn(name)
    return [low, *np.quantile([np.nan] if draws is None else draws, _QUARTILES), high]
