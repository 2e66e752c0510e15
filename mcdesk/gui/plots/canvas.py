"""A pair of axes, and the lines, dots, bands, bars and texts that are drawn between them."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QObject, QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QPen
from PySide6.QtWidgets import QFrame, QGraphicsPathItem, QLabel

from mcdesk.arrays import Array, Real
from mcdesk.gui.kit import theme
from mcdesk.gui.kit.widgets import explain
from mcdesk.gui.plots.axis import Axis, Range
from mcdesk.gui.plots.figure import Mark
from mcdesk.gui.plots.legend import Key

X_PADDING, Y_PADDING = 0.025, 0.05
_RING = 15  # pixels across
_NO_PEN = QPen(Qt.PenStyle.NoPen)
_Anchor = tuple[float, float]  # the part of a label's box that is at its point, from the top left
ABOVE, UPPER_RIGHT, LOWER_RIGHT = (0.5, 1), (-0.05, 0.8), (-0.05, 0.2)


class Canvas(QFrame):
    """A pair of axes to draw on, with a read-out.

    Each item has a name, by which it is reused in the next frame. An item that is not drawn again
    is hidden.
    """

    def __init__(self, name: str, title: str, tip: str) -> None:
        super().__init__()
        self.x_axis, self.y_axis = Axis("bottom"), Axis("left")
        axes = {"bottom": self.x_axis, "left": self.y_axis}
        self.plot = pg.PlotWidget(axisItems=axes, enableMenu=False)
        self.plot.setObjectName(name)
        explain(self.plot, f"{title} plot", tip)
        self.plot.setToolTip("")  # it would cover the read-out
        self.plot.setAcceptDrops(False)
        self.plot.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.plot.setAntialiasing(True)
        self.plot.hideButtons()
        self.plot.showGrid(x=True, y=True, alpha=0.14)
        self._box = self.plot.getViewBox()
        self._box.disableAutoRange()
        self._box.setZValue(1)  # above the grid
        self._items: dict[str, Any] = {}
        self._drawn: dict[str, Key] = {}
        self._marks: dict[str, Mark] = {}  # all that is drawn, for a figure
        self.titles = ["", ""]
        self.plot.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)  # the panel shows it
        self.readout = Readout(self.plot, self.describe)

    @property
    def is_blank(self) -> bool:
        return not any(mark.x.size for mark in self._marks.values())

    def describe(self, x: float, y: float) -> str:
        """Return the read-out for the mouse at this position, in view units."""
        x_title, y_title = self.titles
        return f"{x_title} = {self.x_axis.describe(x)}\n{y_title} = {self.y_axis.describe(y)}"

    def _begin_frame(self) -> None:
        self._drawn, self._marks = {}, {}

    def _end_frame(self) -> list[Key]:
        """Hide the items that were not drawn, and return the keys for the legend."""
        for name, item in self._items.items():
            item.setVisible(name in self._drawn)
        return [key for key in self._drawn.values() if key.text]

    def _colour_axes(self) -> None:
        colours = theme.colours()
        self.plot.setBackground(colours.card)
        line = self.fontMetrics().height()  # the last tick's label sticks out by half its size
        self.plot.getPlotItem().layout.setContentsMargins(2, 0.45 * line, 1.1 * line, 2)
        for axis, title in zip((self.x_axis, self.y_axis), self.titles, strict=True):
            axis.set_font(self.font())
            axis.setPen(colours.muted)
            axis.setTextPen(colours.muted)
            axis.setLabel(title or " ", color=colours.text)
            axis.resizeEvent()  # which centres the new title

    def _name_axes(self, x: Range, y: Range) -> bool:
        """Set the titles and the kinds of ticks, and return whether the titles have changed."""
        if are_new := self.titles != [x.title, y.title]:
            self.titles = [x.title, y.title]
            self._colour_axes()
        self.x_axis.choose_ticks(x)
        self.y_axis.choose_ticks(y)
        return are_new

    def _item(self, name: str, make: Callable[[], Any], mark: Mark) -> Any:
        if name not in self._items:
            self._items[name] = make()
            self._box.addItem(self._items[name], ignoreBounds=True)
        self._items[name].setZValue(mark.depth)
        self._drawn[name], self._marks[name] = mark.key, mark
        return self._items[name]

    def line(self, name: str, key: Key, x: Real, y: Real, on_top: bool = False) -> None:
        x, y = self.x_axis.to_view(x), self.y_axis.to_view(y)
        item = self._item(name, pg.PlotCurveItem, Mark("line", key, x, y, 4 if on_top else 2))
        item.setData(x, y, pen=key.pen(), connect="finite", antialias=True)

    def dots(self, name: str, key: Key, x: Real, y: Real, size: Real, on_top: bool = False) -> None:
        x, y = self.x_axis.to_view(x), self.y_axis.to_view(y)
        shown = np.isfinite(x) & np.isfinite(y)
        alpha, size = 255 if on_top or len(x) < 100 else 150, size[shown] if np.ndim(size) else size
        mark = Mark("dots", key, x[shown], y[shown], 5 if on_top else 3, alpha, size)
        brush, size = _brush(key.colour(alpha).rgba()), size * theme.magnification()
        item = self._item(f"{name} dots", pg.ScatterPlotItem, mark)
        item.setData(mark.x, mark.y, size=size, pen=_NO_PEN, brush=brush)

    def ring(self, name: str, key: Key, x: Array, y: Array) -> None:
        """Draw a circle round each point, which leaves the point's own colour visible."""
        x, y = self.x_axis.to_view(x), self.y_axis.to_view(y)
        shown = np.isfinite(x) & np.isfinite(y)
        mark = Mark("rings", key, x[shown], y[shown], 5, size=_RING)
        item = self._item(f"{name} ring", pg.ScatterPlotItem, mark)
        item.setData(mark.x, mark.y, size=_RING * theme.magnification(), pen=key.pen(), brush=None)

    def note(self, name: str, text: str, is_hint: bool = False, role: str = "muted") -> None:
        """Add text to the legend."""
        self._drawn[f"{name} note"] = Key(text, role, "hint" if is_hint else "note")

    def texts(
        self,
        name: str,
        role: str,
        x: Array,
        y: Array,
        texts: Sequence[str],
        anchor: _Anchor = ABOVE,
    ) -> None:
        """Label points. A label that would cover an earlier one is left out."""
        x, y, metrics = self.x_axis.to_view(x), self.y_axis.to_view(y), self.fontMetrics()
        (left, right), (bottom, top) = self._box.viewRange()
        room, taken = self._box.boundingRect().size(), list[QRectF]()
        across = (x - left) / (right - left) * room.width()
        down = (top - y) / (top - bottom) * room.height()
        is_inside = (x >= left) & (x <= right) & (y >= bottom) & (y <= top)
        for index in np.flatnonzero(is_inside).tolist():
            size = metrics.horizontalAdvance(texts[index]) + 8, metrics.height() + 8
            box = QRectF(0, 0, *size)
            box.moveLeft(max(min(across[index] - anchor[0] * size[0], room.width() - size[0]), 0))
            box.moveTop(max(min(down[index] - anchor[1] * size[1], room.height() - size[1]), -4))
            if any(map(box.adjusted(6, 8, -6, -8).intersects, taken)):
                continue
            taken.append(box)
            at = x[index], y[index]
            item = self._text(f"{name} text {len(taken)}", role, at, texts[index], anchor)
            moved = (across[index] - box.left()) / size[0], (down[index] - box.top()) / size[1]
            item.setAnchor(moved)

    def _text(
        self, name: str, role: str, at: tuple[float, float], text: str, anchor: _Anchor
    ) -> pg.TextItem:
        """Write one text at a point in view units."""
        key, (x, y) = Key("", role), np.array(at)[:, None]
        mark = Mark("texts", key, x, y, 5, texts=(text,), anchor=anchor)
        item = self._item(name, pg.TextItem, mark)
        item.setFont(self.font())
        item.setText(text, key.colour())
        item.setAnchor(anchor)
        item.setPos(*at)
        return item

    def band(self, name: str, key: Key, x: Real, low: Real, high: Real, alpha: int = 70) -> None:
        known = np.isfinite(low) & np.isfinite(high)
        x, y = np.append(x[known], x[known][::-1]), np.append(low[known], high[known][::-1])
        self.area(name, key, x, y, alpha)

    def area(self, name: str, key: Key, x: Real, y: Real, alpha: int) -> None:
        """Fill the polygon with these corners."""
        x, y = self.x_axis.to_view(x), self.y_axis.to_view(y)
        item = self._item(name, QGraphicsPathItem, mark := Mark("band", key, x, y, 0, alpha))
        item.setPath(pg.arrayToQPath(x, y))
        item.setPen(_NO_PEN)
        item.setBrush(key.colour(mark.alpha))

    def bars(
        self,
        name: str,
        key: Key,
        left: Real,
        right: Real,
        floor: float,
        top: Real,
        outlined: bool = True,
    ) -> None:
        x = self.x_axis.to_view([left, right])
        y = self.y_axis.to_view(np.broadcast_arrays(floor, top))
        mark = Mark("bars", key, x, y, 1, 130, size=outlined and len(top) < 50)
        item = self._item(name, partial(pg.BarGraphItem, x0=[0], x1=[0], y0=0, y1=[0]), mark)
        base = float(self.y_axis.to_view(floor))
        pen = pg.mkPen(QColor(theme.colours().card) if mark.size else None)
        item.setOpts(x0=x[0], x1=x[1], y0=base, y1=y[1], brush=key.colour(mark.alpha), pen=pen)


def padded(low: float, high: float, fraction: float) -> tuple[float, float]:
    return low - fraction * (high - low), high + fraction * (high - low)


@cache
def _brush(rgba: int) -> QBrush:
    """Return a shared brush, as pyqtgraph caches a dot's image for the same brush and pen."""
    return QBrush(QColor.fromRgba(rgba))


class Readout(QLabel):
    """A small label beside the mouse, with the values under it."""

    def __init__(self, plot: pg.PlotWidget, describe: Callable[[float, float], str]) -> None:
        super().__init__(plot, textFormat=Qt.TextFormat.PlainText)
        self.setProperty("kind", "readout")
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.hide()
        self._plot, self._describe = plot, describe
        plot.scene().sigMouseMoved.connect(self.show_at)
        plot.installEventFilter(self)

    def show_at(self, position: QPointF) -> None:
        """Show the values at a position in the scene, if that is between the axes."""
        plot, box = self._plot, self._plot.getViewBox()
        inside = box.sceneBoundingRect().contains(position)
        self.setVisible(inside)
        if inside:
            point, mouse = box.mapSceneToView(position), plot.mapFromScene(position)
            self.setText(self._describe(point.x(), point.y()))
            self.adjustSize()
            fits = mouse.x() + 16 + self.width() < plot.width()
            left = mouse.x() + 16 if fits else max(mouse.x() - 8 - self.width(), 0)
            self.move(left, max(min(mouse.y() + 12, plot.height() - self.height()), 0))

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Leave:
            self.hide()
        return False
