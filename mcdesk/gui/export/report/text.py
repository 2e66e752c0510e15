"""Running text. It is laid out as plain text, so nothing in it can be markup."""

from collections.abc import Iterator
from functools import partial

from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QPainter

from mcdesk.gui.export.paper import INK, Style, Text
from mcdesk.gui.export.report.pages import WIDTH, Strip, rule

BODY, MUTED, NOTE = Style(), Style(colour=INK.muted), Style(10, INK.muted)
_PADDING = 9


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
