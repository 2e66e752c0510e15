"""A small picture of a distribution, on a button."""

from collections.abc import Sequence

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen

from mcdesk.gui.kit import theme
from mcdesk.gui.kit.widgets import ToolButton

_WIDTH, _ARROW, _HEIGHT = 44, 16, 22  # pixels


class Thumbnail(ToolButton):
    """A button that shows the shape of a density, with an arrow if it is enabled."""

    def __init__(self) -> None:
        super().__init__()
        self.heights: Sequence[float] = ()
        self._as_bars = False
        self.setFixedSize(_WIDTH + _ARROW, _HEIGHT)

    def show_shape(self, heights: Sequence[float], as_bars: bool) -> None:
        """Show these heights, from 0 to 1, at equal steps."""
        if (heights, as_bars) != (self.heights, self._as_bars):
            self.heights, self._as_bars = heights, as_bars
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if self.heights:
                self._paint_shape(painter, QRectF(3, 3.5, _WIDTH - 4, _HEIGHT - 7))
            if self.isEnabled():
                self._paint_arrow(painter, _WIDTH + _ARROW / 2 - 1, _HEIGHT / 2)

    def _paint_arrow(self, painter: QPainter, x: float, y: float) -> None:
        painter.setPen(QPen(QColor(theme.colours().muted), 1.3))
        corners = (x - 3.5, y - 2), (x, y + 2), (x + 3.5, y - 2)
        painter.drawPolyline([QPointF(*corner) for corner in corners])

    def _paint_shape(self, painter: QPainter, box: QRectF) -> None:
        ink, step = QColor(theme.colours().blue), box.width() / len(self.heights)
        tops = [
            QPointF(box.left() + (index + 0.5) * step, box.bottom() - height * box.height())
            for index, height in enumerate(self.heights)
        ]
        if self._as_bars:
            painter.setPen(QPen(ink, min(max(0.6 * step, 1), 6), c=Qt.PenCapStyle.FlatCap))
            for top in tops:
                painter.drawLine(top, QPointF(top.x(), box.bottom()))
            return
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(ink.red(), ink.green(), ink.blue(), 70))
        painter.drawPolygon([box.bottomLeft(), *tops, box.bottomRight()])
        painter.setPen(QPen(ink, 1.1))
        painter.drawPolyline(tops)
