"""Strips, one below another, on the numbered pages of a PDF."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, TypeAlias

from PySide6.QtCore import QBuffer, QIODevice, QMarginsF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QPageSize, QPainter, QPdfWriter, QPen

from mcdesk.errors import allow_interruption
from mcdesk.gui.export.paper import INK, PIXELS_AN_INCH, font, printable, write
from mcdesk.version import __version__

WIDTH = 660  # of the text, on any paper
_TOP, _BOTTOM, _FOOT = 64, 80, 44


class Strip(NamedTuple):
    """The least that a page can hold: a line, a table's row, a pair of plots."""

    height: float
    paint: Callable[[QPainter], None]  # with its top left corner at the origin
    above: float = 0  # space, unless it is at the top of a page
    keep: bool = False  # on the same page as the next
    header: "Strip | None" = None  # goes above it at the top of a page


Page: TypeAlias = list[tuple[float, Strip]]


def rule(painter: QPainter, y: float, colour: str = INK.border, weight: float = 0.7) -> None:
    painter.setPen(QPen(QColor(colour), weight, c=Qt.PenCapStyle.FlatCap))
    painter.drawLine(QPointF(0, y), QPointF(WIDTH, y))


def paginate(strips: Iterable[Strip], height: float) -> list[Page]:
    pages: list[Page] = [[]]
    y = 0.0
    for chain in _chains(strips):
        needed = sum(strip.above + strip.height for strip in chain)
        for index, strip in enumerate(chain):
            # A chain that no page can hold is broken where it must be.
            room = needed if index == 0 and needed <= height else strip.above + strip.height
            if pages[-1] and y + room > height:
                pages.append([(0, strip.header)] if strip.header else [])
                y = strip.header.height if strip.header else 0
            elif pages[-1]:
                y += strip.above
            pages[-1].append((y, strip))
            y += strip.height
    return pages


def _chains(strips: Iterable[Strip]) -> Iterator[list[Strip]]:
    chain: list[Strip] = []
    for strip in strips:
        allow_interruption()
        chain.append(strip)
        if not strip.keep:
            yield chain
            chain = []
    yield chain


def pdf_of(strips: Iterable[Strip], title: str, name: str, paper: QPageSize.PageSizeId) -> bytes:
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(buffer)
    writer.setPageSize(QPageSize(paper))
    writer.setPageMargins(QMarginsF())
    writer.setResolution(PIXELS_AN_INCH)
    writer.setTitle(printable(title))
    writer.setCreator(f"mcdesk {__version__}")
    pages = paginate(strips, writer.height() - _TOP - _BOTTOM)
    with QPainter(writer) as painter:
        for number, page in enumerate(pages, start=1):
            allow_interruption()
            if number > 1:
                writer.newPage()
            foot = _foot(name, title, f"Page {number} of {len(pages)}")
            for y, strip in (*page, (writer.height() - _TOP - _FOOT - foot.height, foot)):
                painter.save()
                painter.translate((writer.width() - WIDTH) / 2, _TOP + y)
                strip.paint(painter)
                painter.restore()
    return bytes(buffer.data().data())


def _foot(name: str, title: str, number: str) -> Strip:
    """The name is written by itself, so that its script's direction does not turn the title."""
    indent = min(QFontMetricsF(font(10)).horizontalAdvance(name) + 14, WIDTH / 3) if name else 0

    def paint(painter: QPainter) -> None:
        rule(painter, 0)
        write(painter, QRectF(0, 4, indent - 10, 16), name, font(10))
        write(painter, QRectF(indent, 4, WIDTH - 110 - indent, 16), title, font(10), INK.muted)
        room = QRectF(0, 4, WIDTH, 16)
        write(painter, room, number, font(10), INK.muted, Qt.AlignmentFlag.AlignRight)

    return Strip(20, paint)
