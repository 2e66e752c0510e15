"""The values under the mouse, in a small label beside it."""

from collections.abc import Callable

import pyqtgraph as pg
from PySide6.QtCore import QEvent, QObject, QPointF, Qt
from PySide6.QtWidgets import QLabel


class Readout(QLabel):
    def __init__(self, plot: pg.PlotWidget, describe: Callable[[float, float], str]) -> None:
        super().__init__(plot, textFormat=Qt.TextFormat.PlainText)
        self.setProperty("kind", "readout")
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.hide()
        self._plot, self._describe = plot, describe
        plot.scene().sigMouseMoved.connect(self._follow)
        plot.installEventFilter(self)

    def _follow(self, position: QPointF) -> None:
        plot, box = self._plot, self._plot.getViewBox()
        inside = box.sceneBoundingRect().contains(position)
        self.setVisible(inside)
        if inside:
            point, mouse = box.mapSceneToView(position), plot.mapFromScene(position)
            self.setText(self._describe(point.x(), point.y()))
            self.adjustSize()
            fits = mouse.x() + 16 + self.width() < plot.width()
            left = mouse.x() + 16 if fits else max(mouse.x() - 8 - self.width(), 0)
            self.move(left, max(min(mouse.y() + 12, plot.height() - self.height()), 0))

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Leave:
            self.hide()
        return False
