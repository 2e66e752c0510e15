"""A plot as plain data, which any thread can paint at any scale, in the colours for paper.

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
from mcdesk.gui.export.paper import COLOURS, draw_text, elided, font
from mcdesk.gui.plots.legend import Key, positions

_FONT_SIZE, _TOP, _LEFT, _RIGHT, _BOTTOM, _TICK = 12, 26, 62, 12, 44, 4
_BARE_TOP = 8  # for half of the top tick's label
_STRIP_GAP, _STRIP_ASPECT = 14, 10
_Align = Qt.AlignmentFlag


class Mark(NamedTuple):
    """One series. Bars have two rows in `x` and in `y`, for their opposite corners."""

    shape: Literal["band", "bars", "line", "dots", "rings", "texts"]
    key: Key
    x: Array
    y: Array
    depth: int
    alpha: int = 255
    size: Real = 0  # of each dot, or of the gap between bars
    texts: tuple[str, ...] = ()
    anchor: tuple[float, float] = (0.5, 1)  # the part of a text's box that is at its point


class FigureAxis(NamedTuple):
    """One axis of a figure."""

    title: str
    low: float  # in view units
    high: float
    ticks: tuple[tuple[float, str], ...]  # each with its position, from 0 to 1


class Pane(NamedTuple):
    """A vertical axis and what is drawn against it. A figure's panes share the other axis."""

    y_axis: FigureAxis
    marks: tuple[Mark, ...]


@dataclass(frozen=True, eq=False)
class Figure:
    """A copy of a plot for export. Its height follows from its width and its legend."""

    title: str
    subtitle: str
    x_axis: FigureAxis
    y_axis: FigureAxis
    marks: tuple[Mark, ...]
    keys: tuple[Key, ...]
    width: float
    aspect: float  # of the box between the axes
    has_heading: bool = True
    strips: tuple[Pane, ...] = ()  # under the box

    @property
    def _panes(self) -> tuple[Pane, ...]:
        return Pane(self.y_axis, self.marks), *self.strips

    @cached_property
    def _box(self) -> QRectF:
        advance = QFontMetricsF(font(_FONT_SIZE)).horizontalAdvance
        labels = (text for pane in self._panes for _, text in pane.y_axis.ticks)
        left = max([_LEFT, *(advance(text) + 28 for text in labels)])
        width = self.width - left - _RIGHT
        return QRectF(left, _TOP if self.has_heading else _BARE_TOP, width, width / self.aspect)

    @cached_property
    def _boxes(self) -> list[QRectF]:
        """The box of each pane."""
        boxes, left, width = [self._box], self._box.left(), self._box.width()
        for _ in self.strips:
            boxes.append(QRectF(left, boxes[-1].bottom() + _STRIP_GAP, width, strip_height(width)))
        return boxes

    @property
    def _legend_top(self) -> float:
        return self._boxes[-1].bottom() + _BOTTOM

    @cached_property
    def _legend(self) -> list[tuple[Key, QPointF]]:
        keys = [
            key._replace(text=elided(key.text, font(_FONT_SIZE), self.width - key.indent))
            for key in self.keys
        ]
        # Align the legend with the box, if it then fits on one line.
        for left in (self._box.left(), 0):
            found = list(positions(keys, font(_FONT_SIZE), self.width - left))
            if not found or (found[-1][1].y() == 0 and len(keys) > 1):
                break
        return [(key, at + QPointF(left, self._legend_top)) for key, at in found]

    @property
    def height(self) -> float:
        return self._legend[-1][1].y() + 18 if self.keys else self._legend_top

    @property
    def has_points(self) -> bool:
        return any((np.isfinite(mark.x) & np.isfinite(mark.y)).any() for mark in self.marks)

    def paint(self, painter: QPainter) -> None:
        painter.save()
        if self.has_heading:
            self._paint_heading(painter)
        for (y_axis, marks), box in zip(self._panes, self._boxes, strict=True):
            self._paint_axes(painter, box, y_axis)
            for mark in sorted(marks, key=lambda mark: mark.depth):
                self._paint_mark(painter, box, y_axis, mark)
        painter.setFont(font(_FONT_SIZE))
        for key, corner in self._legend:
            key.paint(painter, corner, on_paper=True)
        painter.restore()

    def _paint_heading(self, painter: QPainter) -> None:
        bold = font(_FONT_SIZE + 2, bold=True)
        draw_text(painter, QRectF(0, 0, self.width, 20), self.title, bold)
        after = QFontMetricsF(bold).horizontalAdvance(self.title) + 10
        rest = QRectF(after, 1, self.width - after, 20)
        draw_text(painter, rest, self.subtitle, font(_FONT_SIZE), COLOURS.muted)

    def _paint_axes(self, painter: QPainter, box: QRectF, y_axis: FigureAxis) -> None:
        usual, is_lowest = font(_FONT_SIZE), box is self._boxes[-1]
        grid, edge = QPen(QColor(COLOURS.window).darker(103), 0.8), QPen(QColor(COLOURS.muted), 0.8)
        for fraction, text in self.x_axis.ticks:
            tick = QPointF(box.left() + fraction * box.width(), box.bottom())
            painter.setPen(grid)
            painter.drawLine(tick, QPointF(tick.x(), box.top()))
            painter.setPen(edge)
            painter.drawLine(tick, tick + QPointF(0, _TICK))
            half = QFontMetricsF(usual).horizontalAdvance(text) / 2 + 1
            rect = QRectF(min(tick.x(), self.width - half) - half, tick.y() + _TICK, 2 * half, 17)
            draw_text(painter, rect, text * is_lowest, usual, COLOURS.muted, _Align.AlignHCenter)
        for fraction, text in y_axis.ticks:
            tick = QPointF(box.left(), box.bottom() - fraction * box.height())
            painter.setPen(grid)
            painter.drawLine(tick, QPointF(box.right(), tick.y()))
            painter.setPen(edge)
            painter.drawLine(tick, tick - QPointF(_TICK, 0))
            rect = QRectF(0, tick.y() - 8, tick.x() - _TICK - 3, 16)
            draw_text(painter, rect, text, usual, COLOURS.muted, _Align.AlignRight)
        painter.setPen(edge)
        if self.x_axis.ticks or y_axis.ticks:
            painter.drawPolyline([box.topLeft(), box.bottomLeft(), box.bottomRight()])
        rect = QRectF(box.left(), box.bottom() + 22, box.width(), 17)
        draw_text(painter, rect, self.x_axis.title * is_lowest, usual, align=_Align.AlignHCenter)
        painter.rotate(-90)
        rect = QRectF(-box.bottom(), 0, box.height(), 17)
        draw_text(painter, rect, y_axis.title, usual, align=_Align.AlignHCenter)
        painter.rotate(90)

    @quiet
    def _paint_mark(self, painter: QPainter, box: QRectF, y_axis: FigureAxis, mark: Mark) -> None:
        """Paint one series. It is clipped by arithmetic, as not all SVG readers can clip."""
        u = (mark.x - self.x_axis.low) / (self.x_axis.high - self.x_axis.low)
        v = (mark.y - y_axis.low) / (y_axis.high - y_axis.low)
        if mark.shape == "band":
            u, v = np.append(u, u[:1]), np.append(v, v[:1])
        if mark.shape in ("band", "line"):
            u, v = _with_crossings(u, v)
        inside = (np.abs(u - 0.5) <= 0.5 + 1e-9) & (np.abs(v - 0.5) <= 0.5 + 1e-9)
        x = box.left() + np.clip(u, 0, 1) * box.width()
        y = box.bottom() - np.clip(v, 0, 1) * box.height()
        known = np.isfinite(x) & np.isfinite(y)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(mark.key.colour(mark.alpha, on_paper=True))
        if mark.shape == "band":
            painter.drawPath(pg.arrayToQPath(x[known], y[known]))
        elif mark.shape in ("dots", "rings"):
            if mark.shape == "rings":
                painter.setPen(mark.key.pen(on_paper=True))
                painter.setBrush(Qt.BrushStyle.NoBrush)
            radii = np.broadcast_to(mark.size, x.shape) * 0.45
            for left, top, radius in np.array([x, y, radii]).T[inside].tolist():
                painter.drawEllipse(QPointF(left, top), radius, radius)
        elif mark.shape == "texts":
            for index in np.flatnonzero(inside):
                _paint_text(painter, mark, mark.texts[index], QPointF(x[index], y[index]))
        elif mark.shape == "bars":
            for left, right, floor, top in np.vstack([x, y]).T[known.all(axis=0)].tolist():
                bar = QRectF(QPointF(left, top), QPointF(right, floor)).normalized()
                gap = min(float(mark.size) / 2, bar.width() / 8)
                painter.drawRect(bar.adjusted(gap, 0, -gap, 0))
        elif inside.any():
            painter.setPen(mark.key.pen(on_paper=True))
            painter.setBrush(Qt.BrushStyle.NoBrush)
            painter.drawPath(pg.arrayToQPath(np.where(inside, x, np.nan), y, connect="finite"))


def strip_height(width: float) -> float:
    """Return the height of a strip under a box of this width."""
    return width / _STRIP_ASPECT


def _paint_text(painter: QPainter, mark: Mark, text: str, at: QPointF) -> None:
    small = font(_FONT_SIZE - 1)
    width, height = QFontMetricsF(small).horizontalAdvance(text) + 8, 18
    corner = at - QPointF(mark.anchor[0] * width, mark.anchor[1] * height)
    rect, colour = QRectF(corner.x(), corner.y(), width, height), COLOURS.of(mark.key.role)
    draw_text(painter, rect, text, small, colour, _Align.AlignHCenter)


def _with_crossings(u: Array, v: Array) -> Array:
    """Return a line's points, with one more wherever u or v crosses 0 or 1."""
    points = np.array([u, v])
    for row, side in ((0, 0), (0, 1), (1, 0), (1, 1)):
        gap = points[row] - side
        before = np.flatnonzero(gap[:-1] * gap[1:] < 0)
        fraction = gap[before] / (gap[before] - gap[before + 1])
        crossings = points[:, before] + fraction * (points[:, before + 1] - points[:, before])
        points = np.insert(points, before + 1, crossings, axis=1)
    return points
