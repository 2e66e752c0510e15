"""The tornado: an output's Sobol' indices as bars, with the most important input at the top."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from mcdesk.arrays import Array
from mcdesk.engine.snapshot import Snapshot
from mcdesk.gui.kit.colours import SERIES
from mcdesk.gui.plots.axis import Range, segments
from mcdesk.gui.plots.figure import Figure, Mark
from mcdesk.gui.plots.legend import Key
from mcdesk.gui.plots.panel import PlotPanel
from mcdesk.results import sensitivity
from mcdesk.results.outputs import error_name
from mcdesk.results.sensitivity import KINDS, Indices

NOT_ASKED = "Tick Sensitivity, and run, to see which inputs matter most."
_ROLES = {"first": SERIES[0], "total": SERIES[2]}
_THICKNESS, _CAP = 0.38, 0.09  # of a bar, and of half an error bar's end, in rows
_WITH_FIGURES, _ON_PAPER = 1.1, 1.3  # the length of the axis, against that of the longest bar
_FEWEST_ROWS = 4  # that there is room for, so that two inputs do not get huge bars
_LINES_A_ROW, _PAPER_ROW, _LONGEST_NAME = 1.15, 17, 11  # in lines, in pixels, and in lines


def output_with(key: str, snapshot: Snapshot | None, wanted: str) -> str | None:
    """Return the wanted output if its entry has this key; else the first that has."""
    outputs = snapshot.record.outputs if snapshot else {}
    names = [name for name, entry in outputs.items() if key in entry]
    return wanted if wanted in names else next(iter(names), None)


class TornadoPlot(PlotPanel):
    """The first-order and total index of each input, with their Monte Carlo errors."""

    def __init__(self, *choices: QWidget) -> None:
        super().__init__("tornado", "Tornado", sensitivity.INDICES_MEANING, *choices)
        self.shown: Sequence[Indices] = ()
        self._wanted, self._paper_rows = "", 0
        self.plot.showGrid(x=True, y=False)
        self.plot.setMouseEnabled(x=True, y=False)
        self.y_axis.setStyle(tickLength=0)
        self.plot.getViewBox().sigResized.connect(self._fit_rows)

    def choose(self, output: str) -> None:
        if output != self._wanted:
            self._wanted = output
            self.unzoom()

    @property
    def _room(self) -> int:
        """The rows that fit."""
        fitting = self.plot.getViewBox().height() / (_LINES_A_ROW * self.fontMetrics().height())
        return max(self._paper_rows or int(0.9 * fitting), _FEWEST_ROWS)

    def _fit_rows(self) -> None:
        if self.shown:
            self.redraw()

    def draw(self) -> None:
        name = output_with("sensitivity", self.snapshot, self._wanted)
        record = self.snapshot.record if self.snapshot else None
        entry = record.outputs[name] if record and name else {}
        inputs = sensitivity.ranked(entry)
        self.shown = inputs[: self._room]
        ends = [100 * (index.high or 0) for each in self.shown for index in each[1:]]
        title = f"proportion of the variance of {name or 'the output'} (%)"
        rows = max(len(self.shown), _FEWEST_ROWS)
        longest = min(max(ends, default=100), 100)
        longest *= _ON_PAPER if self._paper_rows else _WITH_FIGURES
        self.set_axes(Range(title, 0, longest), Range("", 0.7 - rows, 0.3))
        self.y_axis.setTicks([self._ticks()])
        if not (record and name):
            is_asked = self.snapshot and self.snapshot.job.settings.sensitivity
            self.note("empty", "No indices yet." if is_asked else NOT_ASKED, is_hint=True)
            return
        doubts = sensitivity.indices(name, entry, record.confidence).doubts
        if self.shown:
            self._draw_bars(error_name(record.confidence), bool(doubts))
        if len(inputs) > len(self.shown):
            self.note("more", f"The largest {len(self.shown)} of {len(inputs)} inputs")
        # Before a run has ended, too few points are no news.
        is_early = not record.stopped and entry["sensitivity_doubt"] == "few-points"
        for doubt in ["Waiting for more points."] if is_early else doubts:
            for place, word in enumerate(_phrases(doubt)):
                self.note(f"doubt {place}", word)

    def _draw_bars(self, error: str, is_doubted: bool) -> None:
        xs, ys, ends = [], [], np.zeros(len(self.shown))
        for side, (kind, label) in zip((1, -1), KINDS.items(), strict=True):
            table = 100 * np.array([getattr(each, kind) for each in self.shown], dtype=float)
            value, _, low, high = table.clip(0, 100).T
            middle = side * _THICKNESS / 2 - np.arange(len(value), dtype=np.float64)
            self._bars(kind, Key(f"{label} index", _ROLES[kind], "area"), value, middle)
            ends = np.fmax(ends, high)
            if len(value) <= self._room / 2:
                self._write(kind, "muted", value, high, middle)
            elif kind == "total":  # a row has room for only one figure, in its bar's colour
                self._write(kind, _ROLES[kind], value, ends, middle + _THICKNESS / 2)
            caps = segments(middle - _CAP, middle + _CAP)
            xs += [segments(low, high), segments(low, low), segments(high, high)]
            ys += [segments(middle, middle), caps, caps]
        text, role = (f"⚠ {error}, unreliable", "warning") if is_doubted else (error, "text")
        self.line("errors", Key(text, role, "thin"), np.concatenate(xs), np.concatenate(ys))

    def _bars(self, name: str, key: Key, lengths: Array, middles: Array) -> None:
        x = self.x_axis.to_view([0 * lengths, lengths])
        y = self.y_axis.to_view([middles - _THICKNESS / 2, middles + _THICKNESS / 2])
        mark = Mark("bars", key, x, y, 1, 150)
        item = self._item(name, partial(pg.BarGraphItem, x0=[0], x1=[0], y0=[0], y1=[0]), mark)
        brush, pen = key.colour(mark.alpha), pg.mkPen(None)
        item.setOpts(x0=x[0], x1=x[1], y0=y[0], y1=y[1], brush=brush, pen=pen)

    def _write(self, kind: str, role: str, values: Array, ends: Array, middles: Array) -> None:
        """Write each value of one series after its bar."""
        x, y = self.x_axis.to_view(np.fmax(ends, values)), self.y_axis.to_view(middles)
        for row in np.flatnonzero(np.isfinite(values)).tolist():
            text, at = f"{values[row]:.1f}%", (float(x[row]), float(y[row]))
            self._text(f"{kind} {row}", role, at, text, (0, 0.5))

    def _ticks(self) -> list[tuple[float, str]]:
        """Return each row's place in view units, and its input's name."""
        metrics, places = self.fontMetrics(), self.y_axis.to_view(-np.arange(len(self.shown)))
        width, middle = _LONGEST_NAME * metrics.height(), Qt.TextElideMode.ElideMiddle
        names = (metrics.elidedText(each.name, middle, width) for each in self.shown)
        return list(zip(places.tolist(), names, strict=True))

    def figure(self, width: float, aspect: float | None = None) -> Figure:
        """Return a copy for export, with the rows that fit on it."""
        aspect = aspect or (2.2 if len(self.shown) < 10 else 1.5)
        self._paper_rows = int(0.7 * width / aspect / _PAPER_ROW)
        figure = super().figure(width, aspect)
        low, high = figure.y_axis.low, figure.y_axis.high
        ticks = tuple(((place - low) / (high - low), name) for place, name in self._ticks())
        self._paper_rows = 0
        self.redraw()
        return replace(figure, y_axis=figure.y_axis._replace(ticks=ticks))

    def describe(self, x: float, y: float) -> str:
        if not self.shown:
            return "No indices"
        row = min(max(round(-self.y_axis.from_view(y)), 0), len(self.shown) - 1)
        name, *indices = self.shown[row]
        texts = map(sensitivity.index_text, indices)
        return "\n".join([name, *map(" ".join, zip(KINDS.values(), texts, strict=True))])


def _phrases(text: str) -> list[str]:
    """Split a text at its commas and full stops, as a legend wraps only between its keys."""
    return text.replace(". ", ".\n").replace(", ", ",\n").split("\n")
