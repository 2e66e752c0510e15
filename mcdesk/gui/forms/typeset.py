"""The problem as it would stand on a blackboard."""

from collections.abc import Iterator

from PySide6.QtCore import QByteArray, QRectF, QSize, QSizeF
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtSvg import QSvgRenderer
from PySide6.QtWidgets import QSizePolicy, QWidget

from mcdesk.gui.kit import theme

_SMALLEST_IN_A_ROW = 0.7
_GAP, _SMALLER, _LEAST_HEIGHT, _ROW_HEIGHT = 5, 0.8, 76, 50


class Typeset(QWidget):
    def __init__(self) -> None:
        super().__init__(accessibleName="The problem, typeset")
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self._sources: tuple[bytes, ...] = ()
        self._lines: list[QSvgRenderer] = []
        self._faded = False

    def show_lines(self, sources: tuple[bytes, ...]) -> None:
        """With none, the last problem that could be read stays, faded."""
        self._faded, self._sources = not sources, sources or self._sources
        self.restyle()

    def clear(self) -> None:
        self._sources = ()
        self.restyle()

    def restyle(self) -> None:
        ink = theme.colours().text.encode()
        self._lines = [
            QSvgRenderer(QByteArray(svg.replace(b"black", ink))) for svg in self._sources
        ]
        self.updateGeometry()
        self.update()

    def _full_sizes(self) -> list[QSizeF]:
        return [
            line.viewBoxF().size() * (_SMALLER if index else 1)
            for index, line in enumerate(self._lines)
        ]

    def _sizes(self) -> list[QSizeF]:
        return [size * min(1, self.width() / max(size.width(), 1)) for size in self._full_sizes()]

    def sizeHint(self) -> QSize:
        needed = sum(size.height() + _GAP for size in self._sizes())
        return QSize(200, min(max(round(needed), _LEAST_HEIGHT), 2 * _LEAST_HEIGHT))

    def _boxes(self) -> Iterator[QRectF]:
        sizes = self._sizes()
        needed = sum(size.height() + _GAP for size in sizes) or 1
        shrink = min(1, self.height() / needed)
        top = (self.height() - (needed - _GAP) * shrink) / 2
        for size in sizes:
            width, height = size.width() * shrink, size.height() * shrink
            yield QRectF((self.width() - width) / 2, top, width, height)
            top += height + _GAP * shrink

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setOpacity(0.3 if self._faded else 1)
            for line, box in zip(self._lines, self._boxes(), strict=False):
                line.render(painter, box)


class TypesetRow(Typeset):
    """The same lines one after another, as far as they fit and can be read."""

    def sizeHint(self) -> QSize:
        return QSize(200, _ROW_HEIGHT)

    def _boxes(self) -> Iterator[QRectF]:
        sizes, gap = self._full_sizes(), 5 * _GAP
        room = self.width() / _SMALLEST_IN_A_ROW
        while len(sizes) > 1 and sum(size.width() + gap for size in sizes) > room:
            sizes.pop()
        needed = sum(size.width() + gap for size in sizes) or 1
        tallest = max([1, *(size.height() for size in sizes)])
        scale = min(1.2, self.width() / needed, self.height() / tallest)
        left = (self.width() - (needed - gap) * scale) / 2
        for size in sizes:
            width, height = size.width() * scale, size.height() * scale
            yield QRectF(left, (self.height() - height) / 2, width, height)
            left += width + gap * scale
