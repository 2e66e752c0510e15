"""The body of a tab, which scrolls where it has too little room, and so never asks for more."""

from functools import partial

from PySide6.QtCore import QEvent, QObject, QSize, Qt, QTimer, Signal
from PySide6.QtGui import QResizeEvent, QWheelEvent
from PySide6.QtWidgets import QScrollArea, QScrollBar, QWidget

from mcdesk.gui.kit.widgets import column
from mcdesk.gui.plots.panel import PlotPanel

_LEAST = QSize(510, 120)  # any narrower, and it would have to scroll sideways too
_NARROW = 48  # heights of a line of text, so that it holds in presentation mode
_LEAST_BOX, _NARROW_BOX, _ENLARGED_BOX = 75, 110, 200  # pixels; the height inside a plot's axes
_AXIS_LINES = 3
_SETTLING = 50  # milliseconds


class _Content(QWidget):
    def __init__(self, *parts: QWidget, stretched: QWidget) -> None:
        super().__init__()
        self.setProperty("kind", "content")
        self._column = column(*parts, spacing=6)
        self._column.setStretchFactor(stretched, 1)
        self.setLayout(self._column)

    def heightForWidth(self, width: int) -> int:
        """The least, as a scroll area would otherwise grant each plot all that it would like."""
        return self._column.minimumHeightForWidth(width)


class _Wheel(QObject):
    """While there is something to scroll to, the wheel zooms a plot only with Ctrl."""

    def __init__(self, bar: QScrollBar) -> None:
        super().__init__(bar)
        self._bar = bar

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if not (isinstance(event, QWheelEvent) and self._bar.maximum()):
            return False
        if event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            return False
        self._bar.wheelEvent(event)
        event.accept()
        return True


class Page(QScrollArea):
    narrowed = Signal(bool)  # whether there is no room for three plots abreast

    def __init__(self, *parts: QWidget, stretched: QWidget) -> None:
        """The parts stand one above another, and the room to spare goes to one of them."""
        super().__init__(widgetResizable=True)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._content = _Content(*parts, stretched=stretched)
        self.setWidget(self._content)
        self._is_narrow = self._is_unrolled = False
        self._plots = self.findChildren(PlotPanel)
        self._wheel = _Wheel(self.verticalScrollBar())
        for panel in self._plots:
            panel.plot.viewport().installEventFilter(self._wheel)
            panel.enlarge.toggled.connect(self._size_plots)
            panel.enlarge.clicked.connect(partial(self._bring_into_sight, panel))
        self._size_plots()

    def unroll(self, is_unrolled: bool) -> None:
        """Ask for room for everything, and leave the scrolling to a page around this one."""
        self._is_unrolled = is_unrolled
        self.updateGeometry()

    def minimumSizeHint(self) -> QSize:
        return self._content.minimumSizeHint() if self._is_unrolled else _LEAST

    def _size_plots(self) -> None:
        least = _NARROW_BOX if self._is_narrow else _LEAST_BOX
        for panel in self._plots:
            box = _ENLARGED_BOX if panel.enlarge.isChecked() else least
            panel.plot.setMinimumHeight(box + _AXIS_LINES * self.fontMetrics().height())

    def _bring_into_sight(self, panel: PlotPanel, _checked: bool = False) -> None:
        """Once the other plots have gone, or come back."""
        QTimer.singleShot(_SETTLING, self, lambda: self.ensureWidgetVisible(panel, 0, 0))

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.FontChange:
            self._size_plots()
            self._measure()
        elif event.type() == QEvent.Type.LayoutRequest and self._is_unrolled:
            self.updateGeometry()
        return super().event(event)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._measure()
        super().resizeEvent(event)

    def _measure(self) -> None:
        if (self.width() < _NARROW * self.fontMetrics().height()) != self._is_narrow:
            self._is_narrow = not self._is_narrow
            self._size_plots()
            self.narrowed.emit(self._is_narrow)
