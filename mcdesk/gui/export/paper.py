"""Fonts, colours and text layout for exports. Lengths are in pixels, at 96 to an inch."""

import unicodedata
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from PySide6.QtCore import QLocale, QPointF, QRectF, Qt
from PySide6.QtGui import (
    QColor,
    QFont,
    QFontMetricsF,
    QPageSize,
    QPainter,
    QTextCharFormat,
    QTextLayout,
    QTextLine,
    QTextOption,
)

from mcdesk.gui.kit.colours import LIGHT

COLOURS = LIGHT
PIXELS_AN_INCH = 96
GAP = "\N{OBJECT REPLACEMENT CHARACTER}"  # in a `Text`, it keeps room for a formula
_LINE_SPACING = 1.42
_MOST_NAMED = 8  # characters that cannot be printed


def font(size: int, bold: bool = False) -> QFont:
    made = QFont()
    made.setPixelSize(size)
    made.setBold(bold)
    made.setHintingPreference(QFont.HintingPreference.PreferNoHinting)  # so that it scales evenly
    return made


def usual_paper() -> QPageSize.PageSizeId:
    is_american = QLocale().measurementSystem() == QLocale.MeasurementSystem.ImperialUSSystem
    return QPageSize.PageSizeId.Letter if is_american else QPageSize.PageSizeId.A4


def printable(text: str) -> str:
    """Replace control characters by spaces. They have no shape, and would break an SVG file."""
    return "".join(
        " " if unicodedata.category(each) in ("Cc", "Cs") or each in "\ufffe\uffff" else each
        for each in text
    )


def missing_font(*texts: str) -> str:
    """Return a warning if no font of this computer has some character of the texts, or else ""."""
    has_font = QFontMetricsF(font(12)).inFontUcs4
    missing = [
        each
        for each in dict.fromkeys("".join(texts))
        if unicodedata.category(each)[0] in "LNPS" and not has_font(ord(each))
    ]
    if not missing:
        return ""
    # The characters are boxes on screen too, so their Unicode name says which font is needed.
    name = unicodedata.name(missing[0], "").partition("-")[0].title()
    shown = " ".join(missing[:_MOST_NAMED]) + " …" * (len(missing) > _MOST_NAMED)
    return (
        f"These characters will print as boxes: {shown} (the first is “{name}”). "
        "This computer has no font for them. Install one, such as a Noto font, and restart mcdesk. "
        "Or write them in Latin letters."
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
    """One paragraph, wrapped to a width. Each `GAP` in it is left empty, at its width in `gaps`."""

    def __init__(self, text: str, style: Style, width: float, gaps: Sequence[float] = ()) -> None:
        self._colour, self.step = QColor(style.colour), style.size * _LINE_SPACING
        self.baseline, text = 1.05 * style.size, printable(text)
        spaced = text.replace(GAP, "\N{NO-BREAK SPACE}")
        self._layout = layout = QTextLayout(spaced, font(style.size, style.bold))
        self._gaps = _places_of_gaps(text)[: len(gaps)]
        space = QFontMetricsF(layout.font()).horizontalAdvance("\N{NO-BREAK SPACE}")
        layout.setFormats(
            [_widened(at, by - space) for at, by in zip(self._gaps, gaps, strict=True)]
        )
        option = QTextOption(style.align)
        option.setWrapMode(QTextOption.WrapMode.WrapAtWordBoundaryOrAnywhere)
        option.setUseDesignMetrics(True)
        layout.setTextOption(option)
        layout.setCacheEnabled(True)
        layout.beginLayout()
        while (line := layout.createLine()).isValid():
            line.setLineWidth(width)
            # On one baseline, even if another script's font is taller.
            line.setPosition(QPointF(0, self.baseline - line.ascent()))
        layout.endLayout()
        self.lines = layout.lineCount()
        self.height = self.lines * self.step

    @property
    def gaps(self) -> list[tuple[int, float]]:
        """The line and the left edge of each gap."""
        found = []
        for place in self._gaps:
            line = self._layout.lineForTextPosition(place)
            edges = (line.cursorToX(place, edge)[0] for edge in QTextLine.Edge)  # type: ignore[index]
            found.append((line.lineNumber(), min(edges)))  # the text may run from right to left
        return found

    def paint(self, painter: QPainter, left: float = 0, top: float = 0) -> None:
        for index in range(self.lines):
            self.paint_line(index, painter, QPointF(left, top + index * self.step))

    def paint_line(self, index: int, painter: QPainter, corner: QPointF | None = None) -> None:
        painter.setPen(self._colour)
        self._layout.lineAt(index).draw(painter, corner or QPointF())


def _places_of_gaps(text: str) -> list[int]:
    """Return the positions of the gaps as Qt counts them, in units of UTF-16."""
    lengths = [len(part.encode("utf-16-le")) // 2 + 1 for part in text.split(GAP)[:-1]]
    return [end - 1 for end in accumulate(lengths)]


def _widened(place: int, extra: float) -> QTextLayout.FormatRange:
    """Return the format that makes one character so much wider."""
    made, spacing = QTextLayout.FormatRange(), QTextCharFormat()
    spacing.setFontLetterSpacingType(QFont.SpacingType.AbsoluteSpacing)
    spacing.setFontLetterSpacing(extra)
    made.start, made.length, made.format = place, 1, spacing
    return made
