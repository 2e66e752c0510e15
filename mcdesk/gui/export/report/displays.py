"""What is set apart from the text: tables, formulas and plots."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import accumulate

import numpy as np
from PySide6.QtCore import QByteArray, QPointF, QRectF, Qt
from PySide6.QtGui import QFontMetricsF, QPainter
from PySide6.QtSvg import QSvgRenderer

from mcdesk.gui.export.holdings import figure_of
from mcdesk.gui.export.paper import INK, Style, Text, clipped, font
from mcdesk.gui.export.report.pages import WIDTH, Strip, rule
from mcdesk.gui.export.report.text import BODY, MUTED, NOTE, paragraphs
from mcdesk.gui.kit.table import Cell, Row
from mcdesk.gui.plots.figure import Figure
from mcdesk.gui.plots.panel import PlotPanel

Pairs = Sequence[tuple[str, str]]

_TYPE, _GAP, _SAMPLE = 11, 12, 22
_LONGEST_CELL, _LONGEST_VALUE, _UNBROKEN_ROWS = 600, 20_000, 14
_LABEL, _GUTTER = 150, 24
_FIGURE_SCALE, _LEAST_FORMULA_SCALE = 0.8, 0.4
# In a PDF, QtSvg outlines shapes that have no stroke, which makes a formula bold.
_NO_OUTLINE = b'<svg stroke="white" stroke-opacity="0" '


def pairs(entries: Pairs, columns: int = 1) -> Iterator[Strip]:
    """Names and values. One whose value is too long for a column gets a line to itself."""
    share, advance = (WIDTH + _GUTTER) / columns, QFontMetricsF(font(BODY.size)).horizontalAdvance
    short = [
        each for each in entries if advance(each[1]) < share - _GUTTER - _LABEL or columns == 1
    ]
    depth = -(-len(short) // columns)
    lines = [short[index::depth] for index in range(depth)]
    lines += [[each] for each in entries if each not in short]
    strips = [strip for line in lines for strip in _abreast(line, share)]
    for index, strip in enumerate(strips):
        yield strip._replace(above=strip.above if index else 7, keep=_is_tied(index, len(strips)))


def _abreast(entries: Pairs, share: float) -> Iterator[Strip]:
    """Line by line, as a long formula may run on to the next page."""
    cells = []
    for column, (name, value) in enumerate(entries):
        left, whole = column * share, clipped(value, _LONGEST_VALUE)
        cells.append((left, Text(clipped(name, _LONGEST_CELL), MUTED, _LABEL - 6)))
        cells.append((left + _LABEL, Text(whole, BODY, WIDTH - left - _LABEL)))

    def paint(index: int, painter: QPainter) -> None:
        for left, text in cells:
            if index < text.lines:
                text.paint_line(index, painter, QPointF(left, 0))

    for index in range(max(text.lines for _, text in cells)):
        yield Strip(cells[0][1].step, partial(paint, index), 2 * (index == 0))


def _is_tied(index: int, count: int) -> bool:
    """A short table stays whole, and a long one leaves at least three rows on a page."""
    return index < count - 1 and (count <= _UNBROKEN_ROWS or not 2 <= index < count - 3)


def table(headings: Sequence[str], rows: Sequence[Row]) -> Iterator[Strip]:
    edges = [0.0, *accumulate(_widths(headings, rows))]
    header = _row([Cell(text, role="muted") for text in headings], edges, INK.muted)
    yield header._replace(above=10, keep=True)
    for index, row in enumerate(rows):
        strip = _row(row, edges, INK.muted if index == len(rows) - 1 else INK.window)
        yield strip._replace(keep=_is_tied(index, len(rows)), header=header)


def _widths(headings: Sequence[str], rows: Sequence[Row]) -> list[float]:
    """Where there is too little room, headings wrap first, and then the widest columns."""
    advance = QFontMetricsF(font(_TYPE)).horizontalAdvance
    for parts in ([[text] for text in headings], [text.split() for text in headings]):
        widths = [max(map(advance, words), default=0) + _GAP + 1 for words in parts]
        for row in rows:
            for column, cell in enumerate(row if len(row) == len(headings) else row[:-1]):
                needed = (
                    advance(clipped(cell.text, _LONGEST_CELL)) + _GAP + 1 + _SAMPLE * bool(cell.key)
                )
                widths[column] = max(widths[column], needed)
        if (spare := WIDTH + _GAP - sum(widths)) >= 0:
            return [width + spare / len(widths) for width in widths]
    ordered = sorted(widths)
    most = max((WIDTH + _GAP - sum(ordered[:k])) / (len(widths) - k) for k in range(len(widths)))
    return [min(width, most) for width in widths]


def _row(row: Row, edges: Sequence[float], line: str) -> Strip:
    """As in the window, the last cell of a short row spans the columns that are left."""
    cells = []
    for column, cell in enumerate(row):
        left = edges[column] + _SAMPLE * bool(cell.key)
        right = edges[column + 1 if column < len(row) - 1 else -1] - _GAP
        style = Style(_TYPE, getattr(INK, cell.role))
        if column and len(row) == len(edges) - 1:
            style = style._replace(align=Qt.AlignmentFlag.AlignRight)
        cells.append((left, Text(clipped(cell.text, _LONGEST_CELL), style, right - left)))
    height = max(text.height for _, text in cells) + 6

    def paint(painter: QPainter) -> None:
        for left, text in cells:
            text.paint(painter, left, 3)
        for left, cell in zip(edges, row, strict=False):
            if cell.key:
                painter.setPen(cell.key.pen(on_paper=True))
                painter.drawLine(QPointF(left, 11), QPointF(left + _SAMPLE - 6, 11))
        rule(painter, height, line)

    return Strip(height, paint)


def formulas(lines: Sequence[bytes]) -> Iterator[Strip]:
    """Lines of SVG, which stay vectors. The first is the integral."""
    for index, source in enumerate(lines):
        inked = source.replace(b"black", INK.text.encode()).replace(b"<svg ", _NO_OUTLINE, 1)
        drawing = QSvgRenderer(QByteArray(inked))
        size = drawing.viewBoxF().size()
        scale = min(0.78 if index else 1, WIDTH / max(size.width(), 1), 300 / max(size.height(), 1))
        if scale < _LEAST_FORMULA_SCALE:
            words = "(A formula that is too long to typeset is given below as it was typed.)"
            yield from paragraphs(
                words, NOTE._replace(align=Qt.AlignmentFlag.AlignHCenter), 8, True
            )
            continue
        size *= scale
        room = QRectF(QPointF((WIDTH - size.width()) / 2, 0), size)
        paint = partial(_paint_drawing, drawing, room)
        yield Strip(size.height() + 4, paint, 2 if index else 10, keep=True)


def _paint_drawing(drawing: QSvgRenderer, room: QRectF, painter: QPainter) -> None:
    drawing.render(painter, room)


def figures_of(plots: Sequence[PlotPanel]) -> list[Figure]:
    """On the window's thread. They go two abreast, after a wide one if their number is odd."""
    plots = [plot for plot in plots if not plot.is_blank and _has_points(figure_of(plot, WIDTH))]
    wide, half = (WIDTH / _FIGURE_SCALE, 2.9), ((WIDTH - _GUTTER) / 2 / _FIGURE_SCALE, 1.55)
    return [
        figure_of(plot, *(wide if index == 0 and len(plots) % 2 else half))
        for index, plot in enumerate(plots)
    ]


def _has_points(figure: Figure) -> bool:
    return any((np.isfinite(mark.x) & np.isfinite(mark.y)).any() for mark in figure.marks)


def plots(figures: Sequence[Figure]) -> Iterator[Strip]:
    for end in range(2 - len(figures) % 2, len(figures) + 1, 2):
        abreast = figures[max(end - 2, 0) : end]
        height = _FIGURE_SCALE * max(figure.height for figure in abreast)
        yield Strip(height, partial(_paint_figures, abreast), 14)


def _paint_figures(figures: Sequence[Figure], painter: QPainter) -> None:
    painter.scale(_FIGURE_SCALE, _FIGURE_SCALE)
    for figure in figures:
        figure.paint(painter)
        painter.translate(figure.width + _GUTTER / _FIGURE_SCALE, 0)
