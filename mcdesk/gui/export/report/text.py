"""Running text. It is laid out as plain text, so nothing in it can be markup."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QTextLayout, QTextOption

from mcdesk.gui.export.paper import INK, font, printable
from mcdesk.gui.export.report.pages import WIDTH, Strip, rule


class Style(NamedTuple):
    size: int = 12
    colour: str = INK.text
    bold: bool = False
    align: Qt.AlignmentFlag = Qt.AlignmentFlag.AlignLeft


BODY, MUTED, NOTE = Style(), Style(colour=INK.muted), Style(10, INK.muted)
_LEADING, _PADDING = 1.42, 9


class Text:
    """One paragraph, wrapped to a width."""

    def __init__(self, text: str, style: Style, width: float) -> None:
        self._colour, self.step = QColor(style.colour), style.size * _LEADING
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


def paragraphs(
    text: str, style: Style = BODY, above: float = 6, keep: bool = False
) -> Iterator[Strip]:
    """No page ends with a paragraph's first line, or begins with its last."""
    for words in text.splitlines():
        if not words.strip():
            above = style.size * 0.8
            continue
        block = Text(words.expandtabs(4), style, WIDTH)
        for index in range(block.lines):
            is_tied = index < block.lines - 1 and index in (0, block.lines - 2)
            yield Strip(block.step, partial(block.paint_line, index), above, keep or is_tied)
            above = 0


def heading(text: str) -> Iterator[Strip]:
    yield from paragraphs(text, Style(17, INK.accent, bold=True), above=22, keep=True)
    yield Strip(4, lambda painter: rule(painter, 1), keep=True)


def subheading(text: str) -> Iterator[Strip]:
    return paragraphs(text, Style(12, bold=True), above=12, keep=True)


def callout(title: str, message: str, keep: bool = False) -> Iterator[Strip]:
    """A warning, on a tint."""
    left, width = _PADDING + 5, WIDTH - 2 * _PADDING - 5
    head, body = Text(title, Style(12, INK.warning, True), width), Text(message, Style(11), width)
    height = head.height + body.height + 2 * _PADDING

    def paint(painter: QPainter) -> None:
        painter.fillRect(QRectF(0, 0, WIDTH, height), QColor(INK.warning_back))
        painter.fillRect(QRectF(0, 0, 3, height), QColor(INK.gold))
        head.paint(painter, left, _PADDING)
        body.paint(painter, left, _PADDING + head.height)

    yield Strip(height, paint, 8, keep)
