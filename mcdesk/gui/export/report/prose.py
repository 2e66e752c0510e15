"""A user's text on paper: plain words, with LaTeX typeset as it is in the notes.

Only the formulas are markup. One that cannot be typeset is printed as it was typed.
"""

import re
import unicodedata
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QPainter
from PySide6.QtSvg import QSvgRenderer

from mcdesk.gui.export.paper import GAP, Style, Text
from mcdesk.gui.export.report.layout import BODY, WIDTH, Block, drawing_of, is_tied, paragraphs
from mcdesk.gui.threads import typesetter

_DISPLAYED = re.compile(r"(\$\$[^$]{1,1000}\$\$|\\\[.{1,1000}?\\\])", re.DOTALL)
# As in the notes, "from $5 to $10" is no formula.
_INLINE = re.compile(
    r"(?<![\\\d$])\$(?!\s)([^$]{1,1000})(?<![\s\\])\$(?![\d$])|\\\((.{1,1000}?)\\\)"
)
_MOST_FORMULAS = 400  # of one text, as each takes a moment
_LARGER = 1.15  # than the words, as the formulas' font has small letters
_TALLEST, _LEAST_FRACTION = 300, 0.5  # a formula may shrink to this fraction, to fit


class _Formula(NamedTuple):
    """A typeset formula, and its box around the left end of its baseline."""

    drawing: QSvgRenderer
    box: QRectF

    def paint(self, left: float, baseline: float, painter: QPainter) -> None:
        self.drawing.render(painter, self.box.translated(left, baseline))


class _Typesetter:
    """A maker of one text's formulas, in its style."""

    def __init__(self, style: Style) -> None:
        self._style, self._count = style, 0

    def formula(self, latex: str, inline: bool) -> _Formula | None:
        self._count += 1
        # The formulas' font has no Arabic, Indic or East Asian letters.
        if self._count > _MOST_FORMULAS or "Lo" in map(unicodedata.category, latex):
            return None
        try:
            svg = typesetter.svg_of(" ".join(latex.split()), inline)
        except Exception:  # ziamath fails in many ways on faulty LaTeX
            return None
        drawing = drawing_of(svg, self._style.colour)
        box, usual = drawing.viewBoxF(), _LARGER * self._style.size / typesetter.SIZE
        scale = min(usual, (WIDTH - 1) / max(box.width(), 1), _TALLEST / max(box.height(), 1))
        if box.isEmpty() or scale < _LEAST_FRACTION * usual:
            return None
        return _Formula(drawing, QRectF(QPointF(0, box.top() * scale), box.size() * scale))


def prose(text: str, style: Style = BODY, above: float = 6, keep: bool = False) -> Iterator[Block]:
    r"""Yield the lines of a text, with $…$, \(…\), $$…$$ and \[…\] typeset."""
    maker = _Typesetter(style)
    for index, part in enumerate(_DISPLAYED.split(text)):
        if index % 2 == 0:
            for words in part.strip("\n").splitlines():
                if words.strip():
                    yield from _paragraph(words, maker, style, above, keep)
                above = 0 if words.strip() else style.size * 0.8
        elif formula := maker.formula(part[2:-2], inline=False):
            box = formula.box
            paint = partial(formula.paint, (WIDTH - box.width()) / 2, -box.top())
            yield Block(box.height() + 6, paint, max(above, 6), keep)
            above = 0
        else:
            yield from paragraphs(part, style, above, keep)
            above = 0


def _paragraph(
    words: str, maker: _Typesetter, style: Style, above: float, keep: bool
) -> Iterator[Block]:
    formulas: list[_Formula] = []

    def set_aside(match: re.Match[str]) -> str:
        if not (formula := maker.formula(match[1] or match[2], inline=True)):
            return match[0]
        formulas.append(formula)
        return GAP

    words = _INLINE.sub(set_aside, words.replace(GAP, " ").expandtabs(4)).replace("\\$", "$")
    text = Text(words, style, WIDTH, [each.box.width() for each in formulas])
    placed = list(zip(formulas, text.gaps, strict=True))
    for index in range(text.lines):
        line = _line(text, index, [(each, left) for each, (at, left) in placed if at == index])
        yield line._replace(above=above * (index == 0), keep=keep or is_tied(index, text.lines))


def _line(text: Text, index: int, formulas: list[tuple[_Formula, float]]) -> Block:
    """Return one line, which is taller if its formulas need that. Each comes with its left edge."""
    baseline = max([text.baseline, *(-each.box.top() for each, _ in formulas)])
    depth = max([text.step - text.baseline, *(each.box.bottom() for each, _ in formulas)])

    def paint(painter: QPainter) -> None:
        text.paint_line(index, painter, QPointF(0, baseline - text.baseline))
        for formula, left in formulas:
            formula.paint(left, baseline, painter)

    return Block(baseline + depth, paint)
