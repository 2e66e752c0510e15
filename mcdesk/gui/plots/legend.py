"""The legend of a plot, and the colours and line styles of its series."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from PySide6.QtCore import QEvent, QPointF, QRectF, Qt
from PySide6.QtGui import (
    QColor,
    QFont,
    QFontMetricsF,
    QGuiApplication,
    QPainter,
    QPaintEvent,
    QPen,
    QResizeEvent,
)
from PySide6.QtWidgets import QWidget

from mcdesk.gui.kit import theme
from mcdesk.gui.kit.colours import LIGHT

_SAMPLE_WIDTH, _GAP = 20, 12
_Style = Literal["line", "dashed", "dotted", "thin", "thick", "area", "dot", "ring", "note", "hint"]
_WIDTHS = {"thin": 1, "thick": 5}
# The lengths of dashes and gaps, by style. A plain line has the pattern of its meaning.
_DASHES: dict[str, list[float]] = {
    "dashed": [3.5, 2.5],
    "dotted": [1, 1.2],
    "exact": [3.5, 2.5],
    "guide": [2, 2],
    "proposal": [5, 1.5, 1, 1.5],
    "chosen": [1, 1.2],
}


class Key(NamedTuple):
    """A legend key: how one series is named and drawn.

    A "note" or a "hint" is text alone. A hint is about using the window, and is not exported.
    """

    text: str
    role: str  # one of the MEANINGS or the SERIES of kit/colours.py, or a colour of text
    style: _Style = "line"

    def colour(self, alpha: int = 255, on_paper: bool = False) -> QColor:
        """Return its colour. On paper, or in a file, the light theme always applies."""
        colour = QColor((LIGHT if on_paper else theme.colours()).of(self.role))
        colour.setAlpha(alpha)
        return colour

    @property
    def indent(self) -> int:
        return 0 if self.style in ("note", "hint") else _SAMPLE_WIDTH + 4

    def pen(self, on_paper: bool = False) -> QPen:
        width = _WIDTHS.get(self.style, 2) * (0.85 if on_paper else _screen_scale())
        pen = QPen(self.colour(255, on_paper), width, c=Qt.PenCapStyle.FlatCap)
        if dashes := _DASHES.get(self.role if self.style == "line" else self.style):
            pen.setDashPattern(dashes)
        pen.setCosmetic(not on_paper)
        return pen

    def paint(self, painter: QPainter, corner: QPointF, on_paper: bool = False) -> None:
        metrics, x = QFontMetricsF(painter.font()), corner.x()
        middle = corner.y() + metrics.height() / 2 + 1
        painter.setPen(self.pen(on_paper))
        painter.setBrush(self.colour(255, on_paper))
        if self.style == "area":
            painter.fillRect(QRectF(x, middle - 5, _SAMPLE_WIDTH, 10), self.colour(110, on_paper))
        elif self.style == "dot":
            painter.drawEllipse(QPointF(x + _SAMPLE_WIDTH - 6, middle), 2.5, 2.5)
        elif self.style == "ring":
            painter.setBrush(Qt.BrushStyle.NoBrush)
            painter.drawEllipse(QPointF(x + _SAMPLE_WIDTH - 7, middle), 4.5, 4.5)
        elif self.indent:
            painter.drawLine(QPointF(x + 1, middle), QPointF(x + _SAMPLE_WIDTH - 1, middle))
        ink = self._replace(role="text") if self.indent else self
        painter.setPen(ink.colour(255, on_paper))
        painter.drawText(corner + QPointF(self.indent, metrics.ascent() + 1), self.text)


def _screen_scale() -> float:
    """Return the factor for pen widths. A cosmetic pen's width is in device pixels."""
    return theme.magnification() * QGuiApplication.primaryScreen().devicePixelRatio()


def positions(keys: Sequence[Key], font: QFont, room: float) -> Iterator[tuple[Key, QPointF]]:
    """Yield each key with its position, from left to right and in lines `room` wide."""
    metrics, x, y = QFontMetricsF(font), 0, 0
    for key in keys:
        width = key.indent + round(metrics.horizontalAdvance(key.text))
        if x and x + width > room:
            x, y = 0, y + round(metrics.height())
        yield key, QPointF(x, y)
        x += width + _GAP


class Legend(QWidget):
    """The keys of a plot. They are above it, where they cover no data."""

    def __init__(self) -> None:
        super().__init__(accessibleName="Legend")
        self.keys: list[Key] = []

    def show_keys(self, keys: Sequence[Key]) -> None:
        if list(keys) != self.keys:
            self.keys = list(keys)
            self.setAccessibleDescription(", ".join(key.text for key in keys))
            self._fit()
            self.update()

    def _fit(self) -> None:
        last = max((at.y() for _, at in positions(self.keys, self.font(), self.width())), default=0)
        self.setFixedHeight(round(last) + self.fontMetrics().height() + 2)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.FontChange:
            self._fit()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for key, corner in positions(self.keys, self.font(), self.width()):
                key.paint(painter, corner)
