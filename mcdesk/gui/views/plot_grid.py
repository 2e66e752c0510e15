"""Four plots in two rows. One can be shown alone, and a low window shows a row at a time."""

from collections.abc import Sequence

from PySide6.QtCore import QObject, Qt
from PySide6.QtWidgets import QWidget

from mcdesk.gui.plots.panel import PlotPanel
from mcdesk.gui.widgets import splitter, tool_button

_LEAST_HEIGHT = 120  # pixels; both rows' own would push the window off a small screen


class PlotGrid(QObject):
    def __init__(
        self, parent: QObject, cells: Sequence[QWidget], plots: Sequence[PlotPanel]
    ) -> None:
        """Each plot is one of the four cells, or lies in one."""
        super().__init__(parent)
        self._cells, self._plots, self._is_low = cells, plots, False
        self._upper = splitter("upper", Qt.Orientation.Horizontal, *cells[:2])
        self._lower = splitter("lower", Qt.Orientation.Horizontal, *cells[2:])
        self.rows = splitter("rows", Qt.Orientation.Vertical, self._upper, self._lower)
        self.rows.setMinimumHeight(_LEAST_HEIGHT)
        self._front = self._upper
        tip = "There is room for only two plots. Show the other two."
        self.others = tool_button("swap-vertical", "Other plots", tip, "Other plots")
        self.others.clicked.connect(self._swap)
        self.others.hide()
        for plot in plots:
            plot.enlarge.show()
            plot.enlarge.toggled.connect(self._arrange)

    def set_low(self, is_low: bool) -> None:
        if is_low != self._is_low:
            self._is_low = is_low
            self._arrange()

    def bring_forward(self, plot: QWidget) -> None:
        self._front = self._upper if self._upper.isAncestorOf(plot) else self._lower
        self.show_all()

    def show_all(self) -> None:
        for plot in self._plots:
            plot.enlarge.setChecked(False)
        self._arrange()

    def reset(self) -> None:
        self.bring_forward(self._cells[0])
        self._upper.setSizes([5900, 4100])
        self._lower.setSizes([5000, 5000])
        self.rows.setSizes([4900, 5100])

    def _swap(self) -> None:
        self.bring_forward(self._cells[2 if self._front is self._upper else 0])

    def _arrange(self) -> None:
        alone = next((plot for plot in self._plots if plot.enlarge.isChecked()), None)
        for part in (*self._cells, self._upper, self._lower):
            if alone:
                part.setVisible(part is alone or part.isAncestorOf(alone))
            else:
                part.setVisible(not self._is_low or part is self._front or part in self._cells)
        self.others.setVisible(self._is_low)
