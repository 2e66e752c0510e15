"""A line of text that gets smaller where it would be cut short."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QLabel


class FittedLabel(QLabel):
    """A number that lost its last digits would read as another number."""

    @property
    def scale(self) -> float:
        return min(self.width() / (self.fontMetrics().horizontalAdvance(self.text()) + 4), 1)

    def paintEvent(self, event: QPaintEvent) -> None:
        if (scale := self.scale) == 1:
            super().paintEvent(event)
            return
        with QPainter(self) as painter:
            painter.scale(scale, scale)
            width, height = round(self.width() / scale), round(self.height() / scale)
            painter.drawText(0, 0, width, height, Qt.AlignmentFlag.AlignVCenter, self.text())
