"""The base class of all plots, with a title, choices, axes, a legend, zoom and a read-out."""

from functools import partial
from itertools import count

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QLabel, QSplitter, QWidget

from mcdesk.arrays import Array
from mcdesk.engine.snapshot import Snapshot
from mcdesk.gui.export.buttons import export_button, export_on_right_click
from mcdesk.gui.kit import theme
from mcdesk.gui.kit.layout import column, row
from mcdesk.gui.kit.widgets import label, set_message, tool_button
from mcdesk.gui.plots.axis import Range
from mcdesk.gui.plots.canvas import X_PADDING, Y_PADDING, Canvas, padded
from mcdesk.gui.plots.figure import Figure
from mcdesk.gui.plots.keys import PlotKeys
from mcdesk.gui.plots.legend import Legend
from mcdesk.gui.threads.inspector import Inspection

_NEGLIGIBLE = 0.005  # change of an axis, as a fraction of its range
_SERIALS = count()


class PlotPanel(Canvas):
    """A card with one plot. A subclass redraws everything in `draw`.

    `draw` calls `set_axes`, and then `line`, `dots`, `band`, `bars` and `note`.
    """

    def __init__(self, name: str, title: str, tip: str, *choices: QWidget) -> None:
        super().__init__(name, title, tip)
        self.setProperty("kind", "card")
        self.serial = next(_SERIALS)  # menus and reports list plots in the order of their making
        self.inspection: Inspection | None = None
        self.snapshot: Snapshot | None = None
        self.plot.setMinimumSize(220, 110)
        self._figure_aspect: float | None = None
        self._instead = ""

        self.legend = Legend()
        self.reason = label(kind="instead", wrap=True)
        self.reason.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.reason.hide()
        self.plot.setLayout(column(self.reason, margins=(0, 0, 0, 0)))
        self.fit = tool_button("fit-to-screen-outline", f"Fit the {title} plot", "Undo the zoom.")
        self.fit.hide()
        self.fit.clicked.connect(self.unzoom)
        self._box.sigRangeChangedManually.connect(lambda: self.fit.show())
        self._box.sigResized.connect(self._place_texts, Qt.ConnectionType.QueuedConnection)
        for choice in choices:
            if isinstance(choice, QComboBox):
                choice.activated.connect(self.unzoom)

        enlarge_tip = "Fill the view, or go back."
        self.enlarge = tool_button("arrow-expand", f"Enlarge the {title} plot", enlarge_tip)
        self.enlarge.setCheckable(True)
        self.enlarge.hide()  # until a view makes it work

        self.export = export_button(self, f"the {title} plot", "Save it as a picture, or copy it.")
        self.export.setEnabled(False)
        export_on_right_click(self)

        self.heading, self._choices = label(title, "heading", tip), choices
        theme.reserve_height(self.heading, 26)  # that of a picker, so that plots with none line up
        top = row(self.heading, None, self.fit, *choices, self.export, self.enlarge)
        parts = top, self.legend, self.plot
        self._column = column(*parts, spacing=2, stretch=self.plot, margins=(10, 6, 6, 4))
        self.setLayout(self._column)
        self.keys = PlotKeys(self)
        self._colour_axes()

    def add_footer(self, footer: QWidget) -> None:
        self._column.addWidget(footer)

    @property
    def aspect(self) -> float:
        """The width of the axes' ranges on screen, divided by their height."""
        return (self._figure_aspect or self._box_aspect) * (0.5 + Y_PADDING) / (0.5 + X_PADDING)

    @property
    def _box_aspect(self) -> float:
        return float(self._box.width() / max(self._box.height(), 1))

    @property
    def limits(self) -> Array:
        """The lowest and the highest value in view, of each axis."""
        pairs = zip((self.x_axis, self.y_axis), self._box.viewRange(), strict=True)
        return np.array([[axis.from_view(end) for end in ends] for axis, ends in pairs])

    @property
    def pixel(self) -> Array:
        """The size of a pixel along each axis, as a column."""
        height = max(self._box.height(), 1)
        width = height * (self._figure_aspect or self._box_aspect) or 1
        return np.asarray(np.diff(self.limits) / [[width], [height]])

    def draw(self) -> None:
        raise NotImplementedError

    def show_data(self, inspection: Inspection | None, snapshot: Snapshot | None) -> None:
        if inspection is not self.inspection or snapshot is not self.snapshot:
            if snapshot is None:
                self.fit.hide()
            self.inspection, self.snapshot = inspection, snapshot
            self.redraw()

    def redraw(self) -> None:
        self._begin_frame()
        self._instead = ""
        with np.errstate(all="ignore"):
            self.draw()
        set_message(self.reason, self._instead)
        self.legend.show_keys(self._end_frame())
        self.export.setEnabled(not self.is_blank)

    def figure(self, width: float, aspect: float | None = None) -> Figure:
        """Return a copy for export. By default, its `aspect` is about that on screen."""
        self._figure_aspect = aspect = aspect or min(max(self._box_aspect, 1.1), 2.2)
        self.redraw()
        x = self.x_axis.for_figure(self.titles[0], width - 70)
        y = self.y_axis.for_figure(self.titles[1], width / aspect)
        chosen = " ".join(
            each.text() if isinstance(each, QLabel) else each.currentText()
            for each in self._choices
            if isinstance(each, QLabel | QComboBox) and each.isVisibleTo(self)
        )
        chosen *= chosen.lower() not in map(str.lower, self.titles)
        marks = tuple(self._marks.values())
        keys = tuple(key for key in self.legend.keys if key.style != "hint")
        self._figure_aspect = None
        self.redraw()
        return Figure(self.heading.text(), chosen, x, y, marks, keys, width, aspect)

    def unzoom(self) -> None:
        self.fit.hide()
        self.redraw()

    def restyle(self) -> None:
        self._colour_axes()
        self.redraw()

    def set_axes(self, x: Range, y: Range) -> None:
        """Set the titles of the axes, and their ranges unless the user has zoomed."""
        if self._name_axes(x, y):
            self.fit.hide()
        if self.fit.isHidden():
            x_range = padded(*self.x_axis.fit(x.low, x.high, x.log), X_PADDING)
            y_range = padded(*self.y_axis.fit(y.low, y.high, y.log), Y_PADDING)
            if not self._is_close_to_view(np.array([x_range, y_range])):
                self._box.setRange(xRange=x_range, yRange=y_range, padding=0)
                self._box.updateMatrix()  # or it waits for a paint, and asks for a second one

    def _is_close_to_view(self, ranges: Array) -> bool:
        """Whether a running plot would move by only about a pixel, which is not worth a layout."""
        if not self.snapshot or self.snapshot.stopped:
            return False
        return bool(np.all(np.abs(ranges - self._box.viewRange()) < _NEGLIGIBLE * np.diff(ranges)))

    def show_instead(self, reason: str) -> None:
        """Say, in place of the axes, why there is nothing to draw."""
        self._instead = reason

    def _place_texts(self) -> None:
        if any(mark.texts for mark in self._marks.values()):
            self.redraw()


def plots_in(widget: QWidget) -> list[PlotPanel]:
    return [widget] if isinstance(widget, PlotPanel) else widget.findChildren(PlotPanel)


def allow_enlarging(plots: QSplitter, part: QWidget | None = None) -> None:
    """Give each plot in the splitter, or in a part of it, a button that hides the others."""
    for plot in plots_in(part or plots):
        plot.enlarge.show()
        plot.enlarge.toggled.connect(partial(_enlarge, plots, plot))


def unzoom_plots(plots: QWidget) -> None:
    for plot in plots.findChildren(PlotPanel):
        if not plot.fit.isHidden():
            plot.unzoom()


def restore_plots(plots: QWidget) -> None:
    for plot in plots.findChildren(PlotPanel):
        plot.enlarge.setChecked(False)


def _enlarge(plots: QSplitter, plot: PlotPanel, alone: bool) -> None:
    for splitter in (plots, *plots.findChildren(QSplitter)):
        for part in filter(None, map(splitter.widget, range(splitter.count()))):
            part.setVisible(not alone or part is plot or part.isAncestorOf(plot))
