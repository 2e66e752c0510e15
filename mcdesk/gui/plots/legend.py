"""A legend above a plot, where it can cover no data."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen, QResizeEvent
from PySide6.QtWidgets import QWidget

from mcdesk.gui import theme

_SAMPLE, _GAP = 20, 12


class Key(NamedTuple):
    """How one series is named and drawn."""

    text: str
    role: str  # a field of the theme's Colours
    mark: Literal["line", "dashed", "dotted", "thin", "area", "dot", "words"] = "line"

    def colour(self, alpha: int = 255) -> QColor:
        colour = QColor(getattr(theme.colours(), self.role))
        colour.setAlpha(alpha)
        return colour

    @property
    def indent(self) -> int:
        return 0 if self.mark == "words" else _SAMPLE + 4

    def pen(self) -> QPen:
        width = (1 if self.mark == "thin" else 2) * theme.magnification()
        pen = QPen(self.colour(), width, c=Qt.PenCapStyle.FlatCap)
        if self.mark in ("dashed", "dotted"):
            pen.setDashPattern([3.5, 2.5] if self.mark == "dashed" else [1, 1.2])
        pen.setCosmetic(True)
        return pen


class Legend(QWidget):
    def __init__(self) -> None:
        super().__init__(accessibleName="Legend")
        self.keys: list[Key] = []

    def show_keys(self, keys: Sequence[Key]) -> None:
        if list(keys) != self.keys:
            self.keys = list(keys)
            self.setAccessibleDescription(", ".join(key.text for key in keys))
            self._fit()
            self.update()

    def _places(self) -> Iterator[tuple[Key, int, int]]:
        """Left to right, and on to a new line where there is no room."""
        x = y = 0
        for key in self.keys:
            width = key.indent + self.fontMetrics().horizontalAdvance(key.text)
            if x and x + width > self.width():
                x, y = 0, y + self.fontMetrics().height()
            yield key, x, y
            x += width + _GAP

    def _fit(self) -> None:
        last = max((y for _, _, y in self._places()), default=0)
        self.setFixedHeight(last + self.fontMetrics().height() + 2)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def paintEvent(self, event: QPaintEvent) -> None:
        metrics = self.fontMetrics()
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for key, x, y in self._places():
                middle = y + metrics.height() / 2 + 1
                painter.setPen(key.pen())
                painter.setBrush(key.colour())
                if key.mark == "area":
                    painter.fillRect(QRectF(x, middle - 5, _SAMPLE, 10), key.colour(110))
                elif key.mark == "dot":
                    painter.drawEllipse(QPointF(x + _SAMPLE - 6, middle), 2.5, 2.5)
                elif key.mark != "words":
                    painter.drawLine(QPointF(x + 1, middle), QPointF(x + _SAMPLE - 1, middle))
                painter.setPen(QColor(theme.colours().text) if key.indent else key.colour())
                painter.drawText(x + key.indent, y + metrics.ascent() + 1, key.text)
