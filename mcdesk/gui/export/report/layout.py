"""The page layout of the report.

Paragraphs, tables, formulas and plots become blocks, which are stacked on the pages of a PDF.
All text is laid out as plain text, so nothing in it can be markup.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import accumulate
from typing import NamedTuple, TypeAlias

from PySide6.QtCore import QBuffer, QByteArray, QIODevice, QMarginsF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QPageSize, QPainter, QPdfWriter, QPen
from PySide6.QtSvg import QSvgRenderer

from mcdesk.errors import allow_interruption
from mcdesk.gui.export.paper import (
    COLOURS,
    PIXELS_AN_INCH,
    Style,
    Text,
    draw_text,
    font,
    printable,
)
from mcdesk.gui.kit.table import Cell, Row
from mcdesk.gui.kit.text import truncated
from mcdesk.gui.plots.figure import Figure
from mcdesk.version import __version__

WIDTH = 660  # of the text, on any paper
_TOP, _BOTTOM, _FOOTER = 64, 80, 44
BODY, MUTED, NOTE = Style(), Style(colour=COLOURS.muted), Style(10, COLOURS.muted)
_PADDING = 9
Pairs = Sequence[tuple[str, str]]
_TABLE_FONT_SIZE, _GAP, _SAMPLE_WIDTH = 11, 12, 22
_LONGEST_CELL, _LONGEST_VALUE, _UNBROKEN_ROWS = 600, 20_000, 14
_LABEL, _GUTTER = 150, 24
_FIGURE_SCALE, _LEAST_FORMULA_SCALE = 0.8, 0.4
WIDE_FIGURE = WIDTH / _FIGURE_SCALE, 2.9  # width and aspect
HALF_FIGURE = (WIDTH - _GUTTER) / 2 / _FIGURE_SCALE, 1.55
# In a PDF, QtSvg outlines shapes that have no stroke, which makes a formula bold.
_NO_OUTLINE = b'<svg stroke="white" stroke-opacity="0" '


class Block(NamedTuple):
    """A part that no page break divides: a line, a table's row or a pair of plots."""

    height: float
    paint: Callable[[QPainter], None]  # with its top left corner at the origin
    above: float = 0  # space, unless it is at the top of a page
    keep: bool = False  # on the same page as the next
    header: "Block | None" = None  # goes above it at the top of a page


Page: TypeAlias = list[tuple[float, Block]]
Part: TypeAlias = Callable[[], Iterable[Block]]  # laid out later, on the thread that paints it


class Tile(NamedTuple):
    """A leading figure, in a box."""

    label: str
    value: str
    below: str
    colour: str


def rule(painter: QPainter, y: float, colour: str = COLOURS.border, weight: float = 0.7) -> None:
    painter.setPen(QPen(QColor(colour), weight, c=Qt.PenCapStyle.FlatCap))
    painter.drawLine(QPointF(0, y), QPointF(WIDTH, y))


def paginate(blocks: Iterable[Block], height: float) -> list[Page]:
    pages: list[Page] = [[]]
    y = 0.0
    for group in _unbreakable_groups(blocks):
        needed = sum(block.above + block.height for block in group)
        for index, block in enumerate(group):
            # A group that is taller than a page is broken where it must be.
            room = needed if index == 0 and needed <= height else block.above + block.height
            if pages[-1] and y + room > height:
                pages.append([(0, block.header)] if block.header else [])
                y = block.header.height if block.header else 0
            elif pages[-1]:
                y += block.above
            pages[-1].append((y, block))
            y += block.height
    return pages


def _unbreakable_groups(blocks: Iterable[Block]) -> Iterator[list[Block]]:
    group: list[Block] = []
    for block in blocks:
        allow_interruption()
        group.append(block)
        if not block.keep:
            yield group
            group = []
    yield group


def pdf_of(blocks: Iterable[Block], title: str, name: str, paper: QPageSize.PageSizeId) -> bytes:
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(buffer)
    writer.setPageSize(QPageSize(paper))
    writer.setPageMargins(QMarginsF())
    writer.setResolution(PIXELS_AN_INCH)
    writer.setTitle(printable(title))
    writer.setCreator(f"mcdesk {__version__}")
    pages = paginate(blocks, writer.height() - _TOP - _BOTTOM)
    with QPainter(writer) as painter:
        for number, page in enumerate(pages, start=1):
            allow_interruption()
            if number > 1:
                writer.newPage()
            footer = _footer(name, title, f"Page {number} of {len(pages)}")
            for y, block in (*page, (writer.height() - _TOP - _FOOTER - footer.height, footer)):
                painter.save()
                painter.translate((writer.width() - WIDTH) / 2, _TOP + y)
                block.paint(painter)
                painter.restore()
    return bytes(buffer.data().data())


def _footer(name: str, title: str, number: str) -> Block:
    """Return a page's footer. The name is drawn apart, as it may run from right to left."""
    indent = min(QFontMetricsF(font(10)).horizontalAdvance(name) + 14, WIDTH / 3) if name else 0

    def paint(painter: QPainter) -> None:
        rule(painter, 0)
        draw_text(painter, QRectF(0, 4, indent - 10, 16), name, font(10))
        room = QRectF(indent, 4, WIDTH - 110 - indent, 16)
        draw_text(painter, room, title, font(10), COLOURS.muted)
        room = QRectF(0, 4, WIDTH, 16)
        draw_text(painter, room, number, font(10), COLOURS.muted, Qt.AlignmentFlag.AlignRight)

    return Block(20, paint)


def paragraphs(
    text: str, style: Style = BODY, above: float = 6, keep: bool = False
) -> Iterator[Block]:
    """Yield the lines of a text. No page break isolates a paragraph's first or last line."""
    for words in text.splitlines():
        if not words.strip():
            above = style.size * 0.8
            continue
        paragraph = Text(words.expandtabs(4), style, WIDTH)
        for index in range(paragraph.lines):
            paint = partial(paragraph.paint_line, index)
            yield Block(paragraph.step, paint, above, keep or is_tied(index, paragraph.lines))
            above = 0


def is_tied(line: int, lines: int) -> bool:
    """Whether a line of a paragraph must stay on the same page as the next."""
    return line < lines - 1 and line in (0, lines - 2)


def heading(text: str) -> Iterator[Block]:
    yield from paragraphs(text, Style(17, COLOURS.accent, bold=True), above=22, keep=True)
    yield Block(4, lambda painter: rule(painter, 1), keep=True)


def callout(title: str, message: str, keep: bool = False) -> Iterator[Block]:
    """Yield a warning in a tinted box."""
    left, width = _PADDING + 5, WIDTH - 2 * _PADDING - 5
    head = Text(title, Style(12, COLOURS.warning, True), width)
    body = Text(message, Style(11), width)
    height = head.height + body.height + 2 * _PADDING

    def paint(painter: QPainter) -> None:
        painter.fillRect(QRectF(0, 0, WIDTH, height), QColor(COLOURS.warning_back))
        painter.fillRect(QRectF(0, 0, 3, height), QColor(COLOURS.gold))
        head.paint(painter, left, _PADDING)
        body.paint(painter, left, _PADDING + head.height)

    yield Block(height, paint, 8, keep)


def tiles(row: Sequence[Tile]) -> Iterator[Block]:
    """Yield figures side by side, in the largest type in which they all fit."""
    height, gap = 66, 8
    for size in range(20, 5, -1):
        advance, small = (
            QFontMetricsF(each).horizontalAdvance for each in (font(size, True), font(11))
        )
        widths = [
            max(advance(t.value), small(t.label), small(t.below)) + 2 * _PADDING + 2 for t in row
        ]
        if (spare := WIDTH + gap - sum(widths) - gap * len(row)) >= 0:
            break
    widths = [width + min(spare / len(row), 70) for width in widths]

    def paint(painter: QPainter) -> None:
        for tile, width in zip(row, widths, strict=True):
            painter.fillRect(QRectF(0, 0, width, height), QColor(COLOURS.window))
            for top, text, typeface, colour in (
                (3, tile.label, font(11), COLOURS.muted),
                (22, tile.value, font(size, True), tile.colour),
                (43, tile.below, font(10), COLOURS.muted),
            ):
                draw_text(
                    painter, QRectF(_PADDING, top, width - _PADDING, 20), text, typeface, colour
                )
            painter.translate(width + gap, 0)

    yield Block(height, paint, 8, keep=True)


def pairs(entries: Pairs, columns: int = 1) -> Iterator[Block]:
    """Yield names and values in columns. A value too long for a column gets its own line."""
    column_width = (WIDTH + _GUTTER) / columns
    advance = QFontMetricsF(font(BODY.size)).horizontalAdvance
    room = column_width - _GUTTER - _LABEL
    short = [each for each in entries if advance(each[1]) < room or columns == 1]
    depth = -(-len(short) // columns)
    lines = [short[index::depth] for index in range(depth)]
    lines += [[each] for each in entries if each not in short]
    blocks = [block for line in lines for block in _side_by_side(line, column_width)]
    for index, block in enumerate(blocks):
        above = block.above if index else 7
        yield block._replace(above=above, keep=_keeps_with_next(index, len(blocks)))


def _side_by_side(entries: Pairs, column_width: float) -> Iterator[Block]:
    """Yield entries side by side, line by line, as a long formula may cross a page break."""
    cells = []
    for column, (name, value) in enumerate(entries):
        left, whole = column * column_width, truncated(value, _LONGEST_VALUE)
        cells.append((left, Text(truncated(name, _LONGEST_CELL), MUTED, _LABEL - 6)))
        cells.append((left + _LABEL, Text(whole, BODY, WIDTH - left - _LABEL)))

    def paint(index: int, painter: QPainter) -> None:
        for left, text in cells:
            if index < text.lines:
                text.paint_line(index, painter, QPointF(left, 0))

    for index in range(max(text.lines for _, text in cells)):
        yield Block(cells[0][1].step, partial(paint, index), 2 * (index == 0))


def _keeps_with_next(index: int, count: int) -> bool:
    """Whether no page break may follow a row: in a short table, or near a long one's ends."""
    return index < count - 1 and (count <= _UNBROKEN_ROWS or not 2 <= index < count - 3)


def table(headings: Sequence[str], rows: Sequence[Row]) -> Iterator[Block]:
    edges = [0.0, *accumulate(_widths(headings, rows))]
    header = _row([Cell(text, role="muted") for text in headings], edges, COLOURS.muted)
    yield header._replace(above=10, keep=True)
    for index, row in enumerate(rows):
        block = _row(row, edges, COLOURS.muted if index == len(rows) - 1 else COLOURS.window)
        yield block._replace(keep=_keeps_with_next(index, len(rows)), header=header)


def _widths(headings: Sequence[str], rows: Sequence[Row]) -> list[float]:
    """Return the columns' widths. If room is short, headings wrap, then the widest columns."""
    advance = QFontMetricsF(font(_TABLE_FONT_SIZE)).horizontalAdvance
    for parts in ([[text] for text in headings], [text.split() for text in headings]):
        widths = [max(map(advance, words), default=0) + _GAP + 1 for words in parts]
        for row in rows:
            for column, cell in enumerate(row if len(row) == len(headings) else row[:-1]):
                text = advance(truncated(cell.text, _LONGEST_CELL))
                needed = text + _GAP + 1 + _SAMPLE_WIDTH * bool(cell.key)
                widths[column] = max(widths[column], needed)
        if (spare := WIDTH + _GAP - sum(widths)) >= 0:
            return [width + spare / len(widths) for width in widths]
    ordered = sorted(widths)
    most = max((WIDTH + _GAP - sum(ordered[:k])) / (len(widths) - k) for k in range(len(widths)))
    return [min(width, most) for width in widths]


def _row(row: Row, edges: Sequence[float], line: str) -> Block:
    """Return a table's row. The last cell of a short row spans the columns that are left."""
    cells = []
    for column, cell in enumerate(row):
        left = edges[column] + _SAMPLE_WIDTH * bool(cell.key)
        right = edges[column + 1 if column < len(row) - 1 else -1] - _GAP
        style = Style(_TABLE_FONT_SIZE, getattr(COLOURS, cell.role))
        if column and len(row) == len(edges) - 1:
            style = style._replace(align=Qt.AlignmentFlag.AlignRight)
        cells.append((left, Text(truncated(cell.text, _LONGEST_CELL), style, right - left)))
    height = max(text.height for _, text in cells) + 6

    def paint(painter: QPainter) -> None:
        for left, text in cells:
            text.paint(painter, left, 3)
        for left, cell in zip(edges, row, strict=False):
            if cell.key:
                painter.setPen(cell.key.pen(on_paper=True))
                painter.drawLine(QPointF(left, 11), QPointF(left + _SAMPLE_WIDTH - 6, 11))
        rule(painter, height, line)

    return Block(height, paint)


def formulas(lines: Sequence[bytes]) -> Iterator[Block]:
    """Yield lines of SVG as vector drawings. The first is the integral."""
    for index, source in enumerate(lines):
        drawing = drawing_of(source)
        size = drawing.viewBoxF().size()
        scale = min(0.78 if index else 1, WIDTH / max(size.width(), 1), 300 / max(size.height(), 1))
        if scale < _LEAST_FORMULA_SCALE:
            words = "(A formula that is too long to typeset is given below as it was typed.)"
            centred = NOTE._replace(align=Qt.AlignmentFlag.AlignHCenter)
            yield from paragraphs(words, centred, 8, True)
            continue
        size *= scale
        room = QRectF(QPointF((WIDTH - size.width()) / 2, 0), size)
        paint = partial(_paint_svg, drawing, room)
        yield Block(size.height() + 4, paint, 2 if index else 10, keep=True)


def drawing_of(svg: bytes, colour: str = COLOURS.text) -> QSvgRenderer:
    """Return a typeset formula as a drawing for a PDF."""
    coloured = svg.replace(b"black", colour.encode()).replace(b"<svg ", _NO_OUTLINE, 1)
    return QSvgRenderer(QByteArray(coloured))


def _paint_svg(drawing: QSvgRenderer, room: QRectF, painter: QPainter) -> None:
    drawing.render(painter, room)


def figure_sizes(count: int) -> list[tuple[float, float]]:
    """Return the width and aspect of each of so many plots. Of an odd number, the first is wide."""
    return [WIDE_FIGURE] * (count % 2) + [HALF_FIGURE] * (count - count % 2)


def plots(figures: Sequence[Figure]) -> Iterator[Block]:
    for end in range(2 - len(figures) % 2, len(figures) + 1, 2):
        pair = figures[max(end - 2, 0) : end]
        height = _FIGURE_SCALE * max(figure.height for figure in pair)
        yield Block(height, partial(_paint_figures, pair), 14)


def _paint_figures(figures: Sequence[Figure], painter: QPainter) -> None:
    painter.scale(_FIGURE_SCALE, _FIGURE_SCALE)
    for figure in figures:
        figure.paint(painter)
        painter.translate(figure.width + _GUTTER / _FIGURE_SCALE, 0)
