"""The marker on an output's distribution, which the user drags, types or moves by keyboard."""

import math
from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QEvent, QObject, QPointF, Qt, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent
from PySide6.QtWidgets import QWidget

from mcdesk.engine.distribution_plots import Reading, atoms_of, reading_at, reading_of, value_range
from mcdesk.engine.snapshot import Snapshot
from mcdesk.errors import ProblemError
from mcdesk.estimands.cdf import Cdf
from mcdesk.formula.numbers import read_number
from mcdesk.gui.kit import theme
from mcdesk.gui.kit.fields import Field
from mcdesk.gui.kit.layout import ignore_width, row
from mcdesk.gui.kit.widgets import FittedLabel, Picker, label
from mcdesk.gui.plots.panel import PlotPanel
from mcdesk.results import outputs

_Key = Qt.Key
_STEPS: dict[int, int] = {
    _Key.Key_Up: 1,
    _Key.Key_Down: -1,
    _Key.Key_PageUp: 10,
    _Key.Key_PageDown: -10,
}
_SIDEWAYS: dict[int, int] = {_Key.Key_Right: 1, _Key.Key_Left: -1}
_GRIP = 6  # pixels on either side of the marker, or of an atom
_STEPS_ACROSS = 100


class Marker(QObject):
    """Where each output's marker is. It holds a value or a level, and the run gives the other."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.is_above = False  # whether its probability is that of larger values
        self._values: dict[str, float] = {}
        self._levels: dict[str, float] = {}

    def reset(self) -> None:
        self.is_above, self._values, self._levels = False, {}, {}

    def turn(self, is_above: bool) -> None:
        self.is_above = is_above
        self.changed.emit()

    def move_to(self, name: str, value: float) -> None:
        self._values[name] = value
        self.changed.emit()

    def move_to_probability(self, name: str, probability: float) -> None:
        self._values.pop(name, None)
        self._levels[name] = 1 - probability if self.is_above else probability
        self.changed.emit()

    def reading(self, snapshot: Snapshot | None, name: str) -> Reading | None:
        """Return what the marker reads. It starts at the last of a few asked percentiles."""
        if not (snapshot and (cdf := known_distribution(snapshot, name))):
            return None
        confidence, asked = snapshot.record.confidence, snapshot.job.settings.quantiles
        if name in self._values:
            return reading_at(cdf, self._values[name], confidence, self.is_above)
        level = self._levels.get(name, asked[-1] if 0 < len(asked) < 4 else 0.5)
        return reading_of(cdf, level, confidence, self.is_above)


def known_distribution(snapshot: Snapshot | None, name: str) -> Cdf | None:
    """Return a quantity's distribution, if enough points are effective to show it."""
    entry = snapshot.record.outputs.get(name) if snapshot else None
    cdf = snapshot.distributions.get(name) if snapshot and entry else None
    return cdf if cdf and entry and cdf.is_known and outputs.has_distribution(entry) else None


def _round_step(length: float) -> float:
    """Return the power of ten that is at most so long."""
    return float(10.0 ** math.floor(math.log10(length))) if 0 < length < math.inf else 1.0


def _snapped(value: float, step: float) -> float:
    return float(f"{round(value / step) * step:.15g}")


def stepped(cdf: Cdf, value: float, steps: int) -> float:
    """Return a round value so many steps on. A discrete output goes from value to value."""
    values, masses = atoms_of(cdf)
    if masses.sum() > 0.999 and len(onward := values[(values - value) * steps > 0]):
        return float(onward[:: 1 if steps > 0 else -1][: abs(steps)][-1])
    low, high = value_range(cdf)
    step = max(_round_step(3 * (high - low) / _STEPS_ACROSS), cdf.whole)
    return _snapped(value + steps * step, step)


class MarkerDrag(QObject):
    """The mouse and the arrow keys on a plot with a marker.

    A press anywhere moves the marker. In a zoomed plot it must be near, as dragging also pans.
    """

    def __init__(self, panel: PlotPanel, marker: Marker, output: Callable[[], str]) -> None:
        super().__init__(panel)
        self._panel, self._marker, self._output = panel, marker, output
        self._is_dragging = False
        panel.plot.viewport().installEventFilter(self)
        panel.plot.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        kinds = QEvent.Type
        if event.type() == kinds.MouseButtonRelease and self._is_dragging:
            self._is_dragging = False
            return True
        is_wanted = event.type() in (kinds.MouseButtonPress, kinds.KeyPress) or (
            event.type() == kinds.MouseMove and self._is_dragging
        )
        if not is_wanted:
            return False
        snapshot, name = self._panel.snapshot, self._output()
        cdf, reading = known_distribution(snapshot, name), self._marker.reading(snapshot, name)
        if not (cdf and reading):
            return False
        if isinstance(event, QKeyEvent) and (steps := (_STEPS | _SIDEWAYS).get(event.key())):
            self._marker.move_to(name, stepped(cdf, reading.x, steps))
            return True
        if isinstance(event, QMouseEvent) and watched is not self._panel.plot:
            self._is_dragging = self._is_dragging or self._grips(event, reading.x)
            if self._is_dragging:
                self._panel.readout.hide()
                self._marker.move_to(name, self._value_under(event.position(), cdf))
            return self._is_dragging
        return False

    def _value_at(self, position: QPointF, offset: float = 0) -> float:
        plot, axis = self._panel.plot, self._panel.x_axis
        scene = plot.mapToScene(position.toPoint()) + QPointF(offset, 0)
        return axis.from_view(axis.within(plot.getViewBox().mapSceneToView(scene).x()))

    def _grips(self, event: QMouseEvent, x: float) -> bool:
        plot, at = self._panel.plot, event.position()
        is_inside = plot.getViewBox().sceneBoundingRect().contains(plot.mapToScene(at.toPoint()))
        is_near = self._value_at(at, -_GRIP) <= x <= self._value_at(at, _GRIP)
        is_left = event.button() == Qt.MouseButton.LeftButton
        return is_left and is_inside and (is_near or self._panel.fit.isHidden())

    def _value_under(self, position: QPointF, cdf: Cdf) -> float:
        """Return the atom under the mouse, or else a round value."""
        low, x, high = (self._value_at(position, offset) for offset in (-_GRIP, 0, _GRIP))
        values, _ = atoms_of(cdf)
        if len(near := values[(low <= values) & (values <= high)]):
            return float(near[abs(near - x).argmin()])
        return _snapped(x, max(_round_step((high - low) / 3), cdf.whole))


class MarkerRow(QWidget):
    """The marker as a sentence with two fields. Typing in either gives the other."""

    def __init__(self, marker: Marker) -> None:
        super().__init__()
        self._marker, self._name = marker, ""
        self._snapshot: Snapshot | None = None
        self._typing_in: Field | None = None
        keys = "The Up and Down keys move it."
        self.percent = Field("Marker's percentage", f"Type one to find its percentile. {keys}")
        self.value = Field("Marker's value", f"Type one to find its probability. {keys}")
        sides = {"below": "at or below", "above": "above"}
        self.side = Picker("Marker's side", "Which side of the marker to count.", sides)
        self.side.activated.connect(lambda: marker.turn(self.side.key == "above"))
        self.unit, self.error = label(), ignore_width(label(kind="muted", make=FittedLabel))
        theme.limit_width(self.unit, 80)
        for field, width in ((self.percent, 70), (self.value, 95)):
            theme.limit_width(field, width)
            field.setAlignment(Qt.AlignmentFlag.AlignRight)
            field.textEdited.connect(partial(self._typed, field))
            field.editingFinished.connect(self._finish_typing)
            field.installEventFilter(self)
        parts = self.percent, label("% are"), self.side, self.value, self.unit, self.error
        self.setLayout(row(*parts, spacing=5, stretch=self.error, margins=(0, 0, 0, 2)))
        policy = self.sizePolicy()
        policy.setRetainSizeWhenHidden(True)  # so that the plot stays still as a run starts
        self.setSizePolicy(policy)

    def show_output(self, snapshot: Snapshot | None, name: str) -> None:
        self._snapshot, self._name = snapshot, name
        reading = self._marker.reading(snapshot, name)
        self.setVisible(reading is not None)
        self.side.choose("above" if self._marker.is_above else "below")
        self.unit.setText(snapshot.record.outputs[name]["unit"] if snapshot and reading else "")
        texts = outputs.reading_texts(reading) if reading else ("", "")
        for field, text in zip((self.percent, self.value), texts, strict=True):
            if field is not self._typing_in:
                field.unmark()
                field.show_text(text)
        if not (self._typing_in and self._typing_in.error_span):
            self._say(outputs.reading_error(reading) if reading else "")

    def _say(self, text: str, kind: str = "muted") -> None:
        self.error.setText(text)
        theme.set_kind(self.error, kind)

    def _typed(self, field: Field, text: str) -> None:
        self._typing_in, is_percent = field, field is self.percent
        try:
            number = float(read_number(text.strip().removesuffix("%") if is_percent else text))
        except (ProblemError, OverflowError):
            number = math.nan
        if not (0 < number < 100 if is_percent else math.isfinite(number)):
            field.mark()
            wanted = "above 0 and below 100" if is_percent else "such as 1700 or 2.5e-3"
            self._say(f"needs a number {wanted}", "reason")
            return
        field.unmark()
        if is_percent:
            self._marker.move_to_probability(self._name, number / 100)
        else:
            self._marker.move_to(self._name, number)

    def _finish_typing(self) -> None:
        self._typing_in = None
        self.show_output(self._snapshot, self._name)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        is_pressed = event.type() == QEvent.Type.KeyPress
        if not (is_pressed and isinstance(event, QKeyEvent) and event.key() in _STEPS):
            return False
        self._typing_in = None
        self._step(watched is self.percent, _STEPS[event.key()])
        return True

    def _step(self, by_percent: bool, steps: int) -> None:
        cdf = known_distribution(self._snapshot, self._name)
        if not (cdf and (reading := self._marker.reading(self._snapshot, self._name))):
            return
        if by_percent:
            percent = round(100 * reading.asked) + steps
            self._marker.move_to_probability(self._name, min(max(percent, 1), 99) / 100)
        else:
            self._marker.move_to(self._name, stepped(cdf, reading.x, steps))
