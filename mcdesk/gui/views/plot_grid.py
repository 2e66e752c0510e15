"""Four plots in two rows. One can be shown alone, and a low window shows a row at a time."""

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtWidgets import QSplitter, QWidget

from mcdesk.gui.kit.widgets import splitter, tool_button
from mcdesk.gui.plots.enlarging import allow_enlarging, show_all
from mcdesk.gui.plots.panel import PlotPanel

_LEAST_SIZE = 480, 120  # pixels; the plots' own would push the window off a small screen
_LINES_FOR_TWO_ROWS = 24  # of text


class PlotGrid(QObject):
    def __init__(self, parent: QObject, *cells: QWidget) -> None:
        """Each of the four cells is a plot, or holds some."""
        super().__init__(parent)
        self._is_low = False
        self._upper = splitter("upper", Qt.Orientation.Horizontal, *cells[:2])
        self._lower = splitter("lower", Qt.Orientation.Horizontal, *cells[2:])
        self.rows = splitter("rows", Qt.Orientation.Vertical, self._upper, self._lower)
        self.rows.setMinimumSize(*_LEAST_SIZE)
        self.rows.installEventFilter(self)
        self._front = self._upper
        tip = "There is room for only two plots. Show the other two."
        self.others = tool_button("swap-vertical", "Other plots", tip, "Other plots")
        self.others.clicked.connect(self._swap)
        self.others.hide()
        allow_enlarging(self.rows)
        self._plots = self.rows.findChildren(PlotPanel)
        for plot in self._plots:
            plot.enlarge.toggled.connect(self._arrange)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            is_low = self.rows.height() < _LINES_FOR_TWO_ROWS * self.rows.fontMetrics().height()
            if is_low != self._is_low:
                self._is_low = is_low
                self._arrange()
        return False

    def bring_forward(self, plot: QWidget) -> None:
        self._show_row(self._upper if self._upper.isAncestorOf(plot) else self._lower)

    def _show_row(self, row: QSplitter) -> None:
        self._front = row
        show_all(self.rows)
        self._arrange()

    def reset(self) -> None:
        self._show_row(self._upper)
        self._upper.setSizes([5900, 4100])
        self._lower.setSizes([5000, 5000])
        self.rows.setSizes([4900, 5100])

    def _swap(self) -> None:
        self._show_row(self._lower if self._front is self._upper else self._upper)

    def _arrange(self) -> None:
        if not any(plot.enlarge.isChecked() for plot in self._plots):
            for row in (self._upper, self._lower):
                row.setVisible(not self._is_low or row is self._front)
        self.others.setVisible(self._is_low)
