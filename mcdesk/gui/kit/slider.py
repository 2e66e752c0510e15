"""A slider over a range of real numbers."""

import math

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QMouseEvent, QWheelEvent
from PySide6.QtWidgets import QSlider, QStyle

from mcdesk.gui.kit.scale import Scale
from mcdesk.gui.kit.widgets import explain

_HANDLE = 16  # pixels, as in the style sheet


class Slider(QSlider):
    moved = Signal(object)  # to this number, by the user

    def __init__(self, name: str, tip: str) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        explain(self, name, tip)
        self.setMinimumWidth(90)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self._scale = Scale(0, 1)
        self.valueChanged.connect(lambda step: self.moved.emit(self._scale.number(step)))

    def show_number(self, number: float, scale: Scale) -> None:
        """Leaves the handle alone while the user holds it."""
        if not self.isSliderDown():
            with QSignalBlocker(self):
                self._scale = scale
                self.setRange(0, scale.steps)
                self.setPageStep(math.ceil(scale.steps / 10))
                self.setValue(scale.step_of(number))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        """A click on the groove brings the handle there."""
        if event.button() == Qt.MouseButton.LeftButton:
            place, span = round(event.position().x()) - _HANDLE // 2, self.width() - _HANDLE
            if abs(place - span * self.value() / self.maximum()) > _HANDLE / 2:
                self.setValue(QStyle.sliderValueFromPosition(0, self.maximum(), place, span))
        super().mousePressEvent(event)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()
