"""Fonts, colours and text layout for exports. Lengths are in pixels, at 96 to an inch."""

import unicodedata
from typing import NamedTuple

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter, QTextLayout, QTextOption

from mcdesk.gui.kit.colours import LIGHT

COLOURS = LIGHT
PIXELS_AN_INCH = 96
_LINE_SPACING = 1.42


def font(size: int, bold: bool = False) -> QFont:
    made = QFont()
    made.setPixelSize(size)
    made.setBold(bold)
    made.setHintingPreference(QFont.HintingPreference.PreferNoHinting)  # so that it scales evenly
    return made


def printable(text: str) -> str:
    """Replace control characters by spaces. They have no shape, and would break an SVG file."""
    return "".join(
        " " if unicodedata.category(each) in ("Cc", "Cs") or each in "\ufffe\uffff" else each
        for each in text
    )


def elided(text: str, typeface: QFont, width: float) -> str:
    return QFontMetricsF(typeface).elidedText(printable(text), Qt.TextElideMode.ElideRight, width)


def draw_text(
    painter: QPainter,
    room: QRectF,
    text: str,
    typeface: QFont,
    colour: str = COLOURS.text,
    align: Qt.AlignmentFlag = Qt.AlignmentFlag.AlignLeft,
) -> None:
    """Draw one line of text, vertically centred in `room`."""
    metrics, text = QFontMetricsF(typeface), elided(text, typeface, room.width())
    fraction = {Qt.AlignmentFlag.AlignHCenter: 0.5, Qt.AlignmentFlag.AlignRight: 1}.get(align, 0)
    left = room.left() + fraction * (room.width() - metrics.horizontalAdvance(text))
    painter.setFont(typeface)
    painter.setPen(QColor(colour))
    painter.drawText(QPointF(left, room.center().y() + metrics.capHeight() / 2), text)


class Style(NamedTuple):
    """The format of a paragraph."""

    size: int = 12
    colour: str = COLOURS.text
    bold: bool = False
    align: Qt.AlignmentFlag = Qt.AlignmentFlag.AlignLeft


class Text:
    """One paragraph, wrapped to a width."""

    def __init__(self, text: str, style: Style, width: float) -> None:
        self._colour, self.step = QColor(style.colour), style.size * _LINE_SPACING
        self._layout = layout = QTextLayout(printable(text), font(style.size, style.bold))
        option = QTextOption(style.align)
        option.setWrapMode(QTextOption.WrapMode.WrapAtWordBoundaryOrAnywhere)
        option.setUseDesignMetrics(True)
        layout.setTextOption(option)
        layout.setCacheEnabled(True)
        layout.beginLayout()
        while (line := layout.createLine()).isValid():
            line.setLineWidth(width)
            # On one baseline, even if another script's font is taller.
            line.setPosition(QPointF(0, 1.05 * style.size - line.ascent()))
        layout.endLayout()
        self.lines = layout.lineCount()
        self.height = self.lines * self.step

    def paint(self, painter: QPainter, left: float = 0, top: float = 0) -> None:
        for index in range(self.lines):
            self.paint_line(index, painter, QPointF(left, top + index * self.step))

    def paint_line(self, index: int, painter: QPainter, corner: QPointF | None = None) -> None:
        painter.setPen(self._colour)
        self._layout.lineAt(index).draw(painter, corner or QPointF())
