"""A plot with low strips under it, which share its horizontal axis."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QWidget

from mcdesk.gui.kit.layout import column
from mcdesk.gui.plots.axis import Range
from mcdesk.gui.plots.canvas import X_PADDING, Y_PADDING, Canvas, padded
from mcdesk.gui.plots.figure import Figure, Pane, strip_height
from mcdesk.gui.plots.legend import Key
from mcdesk.gui.plots.panel import PlotPanel

_SHARE, _LEAST_LINES, _MOST_LINES = 0.14, 2, 6  # a strip's height: of the card, and in text lines
_LABEL_LINES, _TITLE_LINES = 1.2, 1.8  # the height of ticks' labels or a title; a title's width
_LINES_FOR_A_TITLE = 21  # a lower card leaves out the title of the horizontal axis
_LEAST_HEIGHT = 50  # pixels, of the main plot


class Strip(Canvas):
    """A low plot of one quantity, which cannot be zoomed by itself."""

    def __init__(self, name: str, title: str, tip: str, describe: Callable[[float], str]) -> None:
        super().__init__(name, title, tip)
        self._describe = describe
        self.y_axis.has_two_ticks = True
        self._box.setMouseEnabled(False, False)
        self.setLayout(column(self.plot))
        self.hide()

    def describe(self, x: float, y: float) -> str:
        return self._describe(x)


class StackedPlot(PlotPanel):
    """A plot over strips. Zoom is horizontal only, and draws the part in view again.

    `draw` calls `set_time_axis` first, and then `set_heights` for the plot and each strip that it
    draws on. Any other strip is hidden.
    """

    def __init__(self, name: str, title: str, tip: str, *choices: QWidget) -> None:
        super().__init__(name, title, tip, *choices)
        self._strips: list[Strip] = []
        self._across = Range("", 0, 1)
        self.plot.setMinimumHeight(_LEAST_HEIGHT)
        self._box.setMouseEnabled(True, False)
        self._box.sigRangeChangedManually.connect(lambda: self.redraw())

    def add_strip(self, name: str, title: str, tip: str) -> Strip:
        self._strips.append(strip := Strip(name, title, tip, lambda x: self.describe(x, 0.0)))
        self.add_footer(strip)
        return strip

    @property
    def _shown_strips(self) -> list[Strip]:
        return [strip for strip in self._strips if not strip.is_blank]

    def set_time_axis(self, x: Range) -> tuple[float, float]:
        """Set the shared axis, unless the user has zoomed. Return the ends of the part in view."""
        self._across = x
        ends = padded(*self.x_axis.fit(x.low, x.high), X_PADDING)
        self._box.setLimits(xMin=ends[0], xMax=ends[1])
        if self.fit.isHidden():
            self._box.setXRange(*ends, padding=0)
        low, high = map(self.x_axis.from_view, self._box.viewRange()[0])
        return low, high

    def set_heights(self, canvas: Canvas, y: Range) -> None:
        """Set the vertical axis of this plot, or of one of its strips."""
        canvas._name_axes(self._across, y)
        canvas.x_axis.fit(self._across.low, self._across.high)
        heights = padded(*canvas.y_axis.fit(y.low, y.high), Y_PADDING)
        ranges = np.array([self._box.viewRange()[0], heights])
        if canvas is not self or not self._is_close_to_view(ranges):
            canvas._box.setRange(xRange=ranges[0], yRange=heights, padding=0)
        canvas._box.updateMatrix()

    def _begin_frame(self) -> None:
        super()._begin_frame()
        for strip in self._strips:
            strip._begin_frame()

    def _end_frame(self) -> list[Key]:
        keys = super()._end_frame() + [key for each in self._strips for key in each._end_frame()]
        self._arrange()
        return keys

    def _arrange(self) -> None:
        """Size the strips, line up their axes, and label only the lowest horizontal axis."""
        stack, line = [self, *self._shown_strips], self.fontMetrics().height()
        height = min(max(_SHARE * self.height(), _LEAST_LINES * line), _MOST_LINES * line)
        width = round(max(each.y_axis.label_width() for each in stack) + _TITLE_LINES * line)
        has_title = self.height() > _LINES_FOR_A_TITLE * line
        below = _LABEL_LINES * line * (1 + has_title)
        for strip in self._strips:
            strip.setVisible(strip in stack)
            strip.setFixedHeight(round(height + below * (strip is stack[-1])))
        for each in stack:
            across, is_lowest = each.x_axis, each is stack[-1]
            if each.y_axis.fixedWidth != width:
                each.y_axis.setWidth(width)
            wanted = is_lowest, is_lowest and has_title
            if (across.style["showValues"], across.label.isVisible()) != wanted:
                across.setStyle(showValues=wanted[0])
                across.showLabel(wanted[1])

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._arrange()

    def restyle(self) -> None:
        for strip in self._strips:
            strip._colour_axes()
        super().restyle()

    def figure(self, width: float, aspect: float | None = None) -> Figure:
        figure, strips = super().figure(width, aspect), self._shown_strips
        panes = (
            Pane(s.y_axis.for_figure(s.titles[1], strip_height(width)), tuple(s._marks.values()))
            for s in strips
        )
        across = [self, *strips][-1].x_axis.for_figure(self.titles[0], width - 70)
        return replace(figure, x_axis=across, strips=tuple(panes))
