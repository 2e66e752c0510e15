"""The widgets that draw the typeset problem."""

from collections.abc import Iterator

from PySide6.QtCore import QByteArray, QRectF, QSize, QSizeF
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtSvg import QSvgRenderer
from PySide6.QtWidgets import QSizePolicy, QWidget

from mcdesk.gui.kit import theme
from mcdesk.gui.state.draft import Draft

_SMALLEST_IN_A_ROW = 0.7
_GAP, _SMALLER, _LEAST_HEIGHT, _ROW_HEIGHT = 5, 0.8, 76, 50
_LEAST_WITH_OUTPUTS, _MOST_TYPESET_INPUTS = 22, 5


class Typeset(QWidget):
    """A widget that draws the typeset problem, one line below another."""

    def __init__(self, height: int | None = None) -> None:
        """With a `height`, in pixels at the usual size of type, the lines do not change it."""
        super().__init__(accessibleName="The problem, typeset")
        self._height = height
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self._sources: tuple[bytes, ...] = ()
        self._lines: list[QSvgRenderer] = []
        self._faded = self._is_brief = self._is_model = False
        self._least_height = _LEAST_HEIGHT

    def fit_to(self, draft: Draft) -> None:
        """Leave the room to a table of inputs. If that is long, show only the first line."""
        least = _LEAST_WITH_OUTPUTS if draft.outputs else _LEAST_HEIGHT
        is_model = draft.is_model
        is_brief = (
            not is_model and bool(draft.outputs) and len(draft.variables) > _MOST_TYPESET_INPUTS
        )
        if is_model != self._is_model:  # the lines, even faded, are of another problem
            self._sources = ()
        if (least, is_brief, is_model) != (self._least_height, self._is_brief, self._is_model):
            self._least_height, self._is_brief, self._is_model = least, is_brief, is_model
            self.restyle()

    def show_lines(self, sources: tuple[bytes, ...]) -> None:
        """Show these lines of SVG. If there are none, the previous lines stay, faded."""
        self._faded, self._sources = not sources, sources or self._sources
        self.restyle()

    def clear(self) -> None:
        self._sources = ()
        self.restyle()

    def restyle(self) -> None:
        shown = self._sources[:1] if self._is_brief else self._sources
        ink = theme.colours().text.encode()
        coloured = (svg.replace(b"black", ink) for svg in shown)
        self._lines = [QSvgRenderer(QByteArray(svg)) for svg in coloured]
        self.updateGeometry()
        self.update()

    def _full_sizes(self) -> list[QSizeF]:
        sizes = [line.viewBoxF().size() * theme.scale() for line in self._lines]
        large = 0 if self._is_model else 1  # a model's lines are of equal rank
        return sizes[:large] + [size * _SMALLER for size in sizes[large:]]

    def _sizes(self) -> list[QSizeF]:
        return [size * min(1, self.width() / max(size.width(), 1)) for size in self._full_sizes()]

    def sizeHint(self) -> QSize:
        if self._height:
            return QSize(200, theme.scaled(self._height))
        needed = sum(size.height() + _GAP for size in self._sizes())
        least, most = theme.scaled(self._least_height), theme.scaled(2 * _LEAST_HEIGHT)
        return QSize(200, min(max(round(needed), least), most))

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
    """The typeset problem in one row, with as many lines as fit at a readable size."""

    def __init__(self, height: int = _ROW_HEIGHT) -> None:
        super().__init__(height)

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
