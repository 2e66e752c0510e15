"""A plot as plain data, which any thread can paint at any scale, in the colours of paper.

pyqtgraph's own exports depend on the widget's size and theme, and its SVG is out of scale.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QPainter, QPen

from mcdesk.arrays import Array, Real, quiet
from mcdesk.gui.export.paper import INK, font, one_line, write
from mcdesk.gui.plots.legend import Key, places

_TYPE, _TOP, _LEFT, _RIGHT, _BOTTOM, _TICK = 12, 26, 62, 12, 44, 4
_BARE_TOP = 8  # for half of the top tick's label
_Align = Qt.AlignmentFlag


class Mark(NamedTuple):
    """One series. Bars have two rows in `x` and in `y`, for their opposite corners."""

    shape: Literal["band", "bars", "line", "dots"]
    key: Key
    x: Array
    y: Array
    depth: int
    alpha: int = 255
    size: Real = 0  # of each dot, or of the gap between bars


class Scale(NamedTuple):
    title: str
    low: float  # in view units
    high: float
    ticks: tuple[tuple[float, str], ...]  # each with its share of the way along


@dataclass(frozen=True, eq=False)
class Figure:
    title: str
    subtitle: str
    across: Scale
    up: Scale
    marks: tuple[Mark, ...]
    keys: tuple[Key, ...]
    width: float
    aspect: float  # of the box between the axes
    is_headed: bool = True  # by its title and subtitle

    @cached_property
    def _box(self) -> QRectF:
        advance = QFontMetricsF(font(_TYPE)).horizontalAdvance
        left = max([_LEFT, *(advance(text) + 28 for _, text in self.up.ticks)])
        width = self.width - left - _RIGHT
        return QRectF(left, _TOP if self.is_headed else _BARE_TOP, width, width / self.aspect)

    @cached_property
    def _legend(self) -> list[tuple[Key, QPointF]]:
        keys = [
            key._replace(text=one_line(key.text, font(_TYPE), self.width - key.indent))
            for key in self.keys
        ]
        # Under the box if that takes no more lines.
        for left in (self._box.left(), 0):
            found = list(places(keys, font(_TYPE), self.width - left))
            if not found or (found[-1][1].y() == 0 and len(keys) > 1):
                break
        return [(key, at + QPointF(left, self._box.bottom() + _BOTTOM)) for key, at in found]

    @property
    def height(self) -> float:
        return self._legend[-1][1].y() + 18 if self.keys else self._box.bottom() + _BOTTOM

    def paint(self, painter: QPainter) -> None:
        painter.save()
        if self.is_headed:
            self._paint_heading(painter)
        self._paint_axes(painter)
        for mark in sorted(self.marks, key=lambda mark: mark.depth):
            self._paint_mark(painter, mark)
        painter.setFont(font(_TYPE))
        for key, corner in self._legend:
            key.paint(painter, corner, on_paper=True)
        painter.restore()

    def _paint_heading(self, painter: QPainter) -> None:
        bold = font(_TYPE + 2, bold=True)
        write(painter, QRectF(0, 0, self.width, 20), self.title, bold)
        after = QFontMetricsF(bold).horizontalAdvance(self.title) + 10
        rest = QRectF(after, 1, self.width - after, 20)
        write(painter, rest, self.subtitle, font(_TYPE), INK.muted)

    def _paint_axes(self, painter: QPainter) -> None:
        box, usual = self._box, font(_TYPE)
        grid, edge = QPen(QColor(INK.window).darker(103), 0.8), QPen(QColor(INK.muted), 0.8)
        for share, text in self.across.ticks:
            foot = QPointF(box.left() + share * box.width(), box.bottom())
            painter.setPen(grid)
            painter.drawLine(foot, QPointF(foot.x(), box.top()))
            painter.setPen(edge)
            painter.drawLine(foot, foot + QPointF(0, _TICK))
            half = QFontMetricsF(usual).horizontalAdvance(text) / 2 + 1
            room = QRectF(min(foot.x(), self.width - half) - half, foot.y() + _TICK, 2 * half, 17)
            write(painter, room, text, usual, INK.muted, _Align.AlignHCenter)
        for share, text in self.up.ticks:
            foot = QPointF(box.left(), box.bottom() - share * box.height())
            painter.setPen(grid)
            painter.drawLine(foot, QPointF(box.right(), foot.y()))
            painter.setPen(edge)
            painter.drawLine(foot, foot - QPointF(_TICK, 0))
            room = QRectF(0, foot.y() - 8, foot.x() - _TICK - 3, 16)
            write(painter, room, text, usual, INK.muted, _Align.AlignRight)
        painter.setPen(edge)
        if self.across.ticks or self.up.ticks:
            painter.drawPolyline([box.topLeft(), box.bottomLeft(), box.bottomRight()])
        room = QRectF(box.left(), box.bottom() + 22, box.width(), 17)
        write(painter, room, self.across.title, usual, align=_Align.AlignHCenter)
        painter.rotate(-90)
        room = QRectF(-box.bottom(), 0, box.height(), 17)
        write(painter, room, self.up.title, usual, align=_Align.AlignHCenter)
        painter.rotate(90)

    @quiet
    def _paint_mark(self, painter: QPainter, mark: Mark) -> None:
        """It is cut to the box by arithmetic, as not all readers of SVG can clip."""
        u, v = (
            (values - scale.low) / (scale.high - scale.low)
            for values, scale in ((mark.x, self.across), (mark.y, self.up))
        )
        if mark.shape == "band":
            u, v = np.append(u, u[:1]), np.append(v, v[:1])
        if mark.shape in ("band", "line"):
            u, v = _with_crossings(u, v)
        inside = (np.abs(u - 0.5) <= 0.5 + 1e-9) & (np.abs(v - 0.5) <= 0.5 + 1e-9)
        x = self._box.left() + np.clip(u, 0, 1) * self._box.width()
        y = self._box.bottom() - np.clip(v, 0, 1) * self._box.height()
        known = np.isfinite(x) & np.isfinite(y)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(mark.key.colour(mark.alpha, on_paper=True))
        if mark.shape == "band":
            painter.drawPath(pg.arrayToQPath(x[known], y[known]))
        elif mark.shape == "dots":
            radii = np.broadcast_to(mark.size, x.shape) * 0.45
            for across, up, radius in np.array([x, y, radii]).T[inside].tolist():
                painter.drawEllipse(QPointF(across, up), radius, radius)
        elif mark.shape == "bars":
            for left, right, floor, top in np.vstack([x, y]).T[known.all(axis=0)].tolist():
                bar = QRectF(QPointF(left, top), QPointF(right, floor)).normalized()
                gap = min(float(mark.size) / 2, bar.width() / 8)
                painter.drawRect(bar.adjusted(gap, 0, -gap, 0))
        elif inside.any():
            painter.setPen(mark.key.pen(on_paper=True))
            painter.setBrush(Qt.BrushStyle.NoBrush)
            painter.drawPath(pg.arrayToQPath(np.where(inside, x, np.nan), y, connect="finite"))


def _with_crossings(u: Array, v: Array) -> Array:
    """A line's points, and one more wherever it crosses a side of the unit square, produced."""
    points = np.array([u, v])
    for row, side in ((0, 0), (0, 1), (1, 0), (1, 1)):
        gap = points[row] - side
        before = np.flatnonzero(gap[:-1] * gap[1:] < 0)
        share = gap[before] / (gap[before] - gap[before + 1])
        crossings = points[:, before] + share * (points[:, before + 1] - points[:, before])
        points = np.insert(points, before + 1, crossings, axis=1)
    return points
