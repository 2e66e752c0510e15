"""The use of a plot by keys, and its description for a screen reader."""

from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QEvent, QObject, QPointF, Qt
from PySide6.QtGui import QKeyEvent, QStatusTipEvent
from PySide6.QtWidgets import QApplication

from mcdesk import rounding
from mcdesk.arrays import Array
from mcdesk.gui.kit.widgets import is_enter, label

if TYPE_CHECKING:
    from mcdesk.gui.plots.panel import PlotPanel

_KEYS = "Arrows read values. + and − zoom, and 0 shows all. E exports."
_Key = Qt.Key
_ARROWS = {
    _Key.Key_Left: (-1, 0),
    _Key.Key_Right: (1, 0),
    _Key.Key_Up: (0, 1),
    _Key.Key_Down: (0, -1),
}
_ZOOMS = {_Key.Key_Plus: 2 / 3, _Key.Key_Equal: 2 / 3, _Key.Key_Minus: 3 / 2}
_STEP, _FINE_STEP = 0.05, 0.005  # of the view, without Shift and with it
_EDGE = 0.01  # of the view; the cursor stays this far inside it
_COMMANDS = Qt.KeyboardModifier.ControlModifier | Qt.KeyboardModifier.AltModifier


class PlotKeys(QObject):
    """The keys of one plot. The arrows move a cursor, which stands for the mouse."""

    def __init__(self, panel: "PlotPanel") -> None:
        super().__init__(panel)
        self._panel, self._box = panel, panel.plot.getViewBox()
        self._at = np.full(2, 0.5)  # as fractions of the view, from the bottom left
        self.cursor = label("+", "title")
        self.cursor.setParent(panel.plot)
        self.cursor.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.cursor.hide()
        panel.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        for button in (panel.fit, panel.export, panel.enlarge):  # each has a key instead
            button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        panel.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        kind = event.type()
        if kind == QEvent.Type.KeyPress and isinstance(event, QKeyEvent):
            return not (event.modifiers() & _COMMANDS or self._is_in_control) and self._press(event)
        if kind == QEvent.Type.FocusIn:
            self._panel.setAccessibleName(f"{self._panel.heading.text()} plot")
            self._panel.setAccessibleDescription(description_of(self._panel))
            QApplication.sendEvent(watched, QStatusTipEvent(_keys_of(self._panel)))
        elif kind == QEvent.Type.FocusOut:
            self._hide_cursor()
            QApplication.sendEvent(watched, QStatusTipEvent(""))
        return False

    @property
    def _is_in_control(self) -> bool:
        """Whether a field or a menu in the panel has the focus. Qt passes its unused keys on."""
        return self._panel.focusWidget() not in (None, self._panel, self._panel.plot)

    def _press(self, event: QKeyEvent) -> bool:
        """Obey a key, and return whether it is one of the plot's."""
        panel, key = self._panel, _Key(event.key())
        if is_enter(event) or key == _Key.Key_Space:
            self._hide_cursor()
            if panel.enlarge.isVisible():
                panel.enlarge.click()
        elif key in _ARROWS:
            is_fine = event.modifiers() & Qt.KeyboardModifier.ShiftModifier
            self._move(np.array(_ARROWS[key]) * (_FINE_STEP if is_fine else _STEP))
        elif key in _ZOOMS:
            self._zoom(_ZOOMS[key])
        elif key in (_Key.Key_0, _Key.Key_Home):
            self._hide_cursor()
            panel.unzoom()
        elif key == _Key.Key_E:
            if panel.export.isEnabled():
                panel.export.showMenu()
        else:
            return False
        return True

    @property
    def _movable(self) -> list[bool]:
        """Whether each axis can be zoomed and moved, as it can by the mouse."""
        return [bool(each) and not self._panel.is_blank for each in self._box.mouseEnabled()]

    @property
    def _point(self) -> QPointF:
        """The cursor's position, in view units."""
        low, high = np.transpose(self._box.viewRange())
        return QPointF(*(low + self._at * (high - low)))

    def _move(self, step: Array) -> None:
        """Move the cursor. At an edge of a zoomed plot, move the view instead."""
        wanted = self._at + step * self.cursor.isVisible()
        self._at = np.clip(wanted, _EDGE, 1 - _EDGE)
        beyond = (wanted - self._at) * self._movable
        if beyond.any() and self._panel.fit.isVisible():
            self._box.translateBy(QPointF(*beyond * np.ptp(self._box.viewRange(), axis=1)))
            self._box.sigRangeChangedManually.emit(self._movable)
        self._show_cursor()

    def _zoom(self, factor: float) -> None:
        if any(self._movable):
            self._box.scaleBy([factor if each else 1 for each in self._movable], self._point)
            self._box.sigRangeChangedManually.emit(self._movable)
            self._show_cursor()

    def _show_cursor(self) -> None:
        if self._panel.is_blank:
            return
        self._box.updateMatrix()
        position = self._box.mapViewToScene(self._point)
        self.cursor.adjustSize()
        self.cursor.move(self._panel.plot.mapFromScene(position) - self.cursor.rect().center())
        self.cursor.show()
        self._panel.readout.show_at(position)
        self._panel.setAccessibleDescription(self._panel.readout.text())

    def _hide_cursor(self) -> None:
        self.cursor.hide()
        self._panel.readout.hide()


def _keys_of(panel: "PlotPanel") -> str:
    return "Enter enlarges the plot. " * panel.enlarge.isVisible() + _KEYS


def description_of(panel: "PlotPanel") -> str:
    """Return a plot in words: what it is for, its axes, its legend and its keys."""
    sentences = [panel.plot.accessibleDescription(), panel.reason.text()]
    if not panel.is_blank:
        axes = zip(("Horizontal", "Vertical"), panel.titles, panel.limits, strict=True)
        sentences += [f"{way} axis: {title}, {rounding.span(*ends)}." for way, title, ends in axes]
        if shown := [key.text for key in panel.legend.keys if key.style != "hint"]:
            sentences.append(f"It shows: {'; '.join(shown)}.")
    return " ".join(filter(None, [*sentences, _keys_of(panel)]))
