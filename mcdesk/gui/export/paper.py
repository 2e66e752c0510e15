"""Type and ink for what leaves the window. Lengths are in pixels, at 96 to an inch."""

import unicodedata

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter

from mcdesk.gui.kit import theme

INK = theme.LIGHT
PIXELS_AN_INCH = 96


def font(size: int, bold: bool = False) -> QFont:
    made = QFont()
    made.setPixelSize(size)
    made.setBold(bold)
    made.setHintingPreference(QFont.HintingPreference.PreferNoHinting)  # so that it scales evenly
    return made


def printable(text: str) -> str:
    """Control characters become spaces. They have no shape, and would break an SVG file."""
    return "".join(
        " " if unicodedata.category(each) in ("Cc", "Cs") or each in "\ufffe\uffff" else each
        for each in text
    )


def one_line(text: str, face: QFont, width: float) -> str:
    return QFontMetricsF(face).elidedText(printable(text), Qt.TextElideMode.ElideRight, width)


def write(
    painter: QPainter,
    room: QRectF,
    text: str,
    face: QFont,
    colour: str = INK.text,
    align: Qt.AlignmentFlag = Qt.AlignmentFlag.AlignLeft,
) -> None:
    """One line, at half the height of its room."""
    metrics, text = QFontMetricsF(face), one_line(text, face, room.width())
    share = {Qt.AlignmentFlag.AlignHCenter: 0.5, Qt.AlignmentFlag.AlignRight: 1}.get(align, 0)
    left = room.left() + share * (room.width() - metrics.horizontalAdvance(text))
    painter.setFont(face)
    painter.setPen(QColor(colour))
    painter.drawText(QPointF(left, room.center().y() + metrics.capHeight() / 2), text)
