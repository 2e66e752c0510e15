"""The strip of sliders below the plots, and the controller that reruns as one moves."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import QCoreApplication, QEvent, QObject, Qt, QTimer, Signal
from PySide6.QtWidgets import QWidget

from mcdesk.errors import brief
from mcdesk.gui.kit.fields import Field
from mcdesk.gui.kit.layout import Card, ScrollArea, column, fit_rows, row
from mcdesk.gui.kit.slider import Slider
from mcdesk.gui.kit.widgets import label, tool_button
from mcdesk.gui.shell.run_controls import RunControls
from mcdesk.gui.sliders import numbers
from mcdesk.gui.sliders.dialog import SweepDialog
from mcdesk.gui.state.document import Document
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.state.rows import DefinitionRow
from mcdesk.gui.state.values import int_if_whole, plain_number, random_seed
from mcdesk.gui.threads.backend import Task
from mcdesk.gui.threads.inspector import Inspector
from mcdesk.gui.threads.player import Player, State

_ROWS_IN_SIGHT = 3
_SHORTEST_SLIDER = 80  # pixels
_WITHOUT_SLIDERS = "generators", "dimensions"  # which use no definition
_SLIDER_TIP = "Drag it to run again with the same seed. Or press Ctrl+D, and use the arrow keys."
_SWEEP_TIP = "Plot the answer across this slider's range."
_TIMEOUT_MILLISECONDS = 700  # after which the window shows that it is still preparing
_PAINT_MILLISECONDS = 10  # the time left for painting between two values


class _SliderRow(QWidget):
    """One slider, with its name, the fields for its ends and its Sweep button."""

    def __init__(self, strip: "SliderStrip", document: Document, _index: int) -> None:
        super().__init__()
        self._strip, self._document, self._definition = strip, document, DefinitionRow("", "")
        self.name = label(kind="heading")
        self.slider = Slider("Slider", _SLIDER_TIP)
        self.ends = {
            "low": Field("Slider's first end", "The lowest value of the slider."),
            "high": Field("Slider's second end", "The highest value of the slider."),
        }
        self.sweep = tool_button("chart-bell-curve-cumulative", "Sweep", _SWEEP_TIP, "Sweep")
        self.slider.setMinimumWidth(_SHORTEST_SLIDER)
        parts = self.name, self.ends["low"], self.slider, self.ends["high"], self.sweep
        self.setLayout(row(*parts, stretch=self.slider))
        for side, field in self.ends.items():
            field.setAlignment(Qt.AlignmentFlag.AlignCenter)
            field.textEdited.connect(partial(self._set_end, side))
            field.editingFinished.connect(lambda: self.show_definition(self._definition, True))
        self.slider.sliderPressed.connect(document.end_typing)
        self.slider.moved.connect(self._moved)
        self.sweep.clicked.connect(lambda: strip.sweep_wanted.emit(self._definition.key))

    def _moved(self, number: float) -> None:
        edit = partial(numbers.with_slider_at, name=self._definition.key, number=number)
        self._strip.slid.emit(edit)

    def _set_end(self, side: str, text: str) -> None:
        field, draft = self.ends[side], self._document.draft
        if (number := plain_number(text)) is None:
            field.mark()
            return
        field.unmark()
        ends = replace(numbers.range_of(draft, self._definition), **{side: number})
        edited = numbers.with_definition(draft, self._definition.key, slider=ends)
        self._document.edit(edited, field)

    def show_definition(self, definition: DefinitionRow, done_typing: bool = False) -> None:
        self._definition, draft = definition, self._document.draft
        ends, scale = numbers.range_of(draft, definition), numbers.scale_of(draft, definition)
        number = definition.number
        shown = "= ?" if number is None else f"= {number:.10g}"
        self.name.setText(f"{brief(definition.key)[:24]} {shown}")
        self.slider.setAccessibleName(f"Slider for {definition.key}")
        for side, field in self.ends.items():
            end, text = getattr(ends, side), field.text()
            if plain_number(text) != end or done_typing:
                field.show_text(str(int_if_whole(end)))
            field.unmark() if scale else field.mark()
        for control in (self.slider, self.sweep):
            control.setEnabled(scale is not None and number is not None)
        if scale and number is not None:
            self.slider.show_number(number, scale)


class SliderStrip(Card):
    """The panel with a slider for each definition that has one."""

    slid = Signal(object)  # an edit, from Draft to Draft
    sweep_wanted = Signal(str)

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.rows: list[_SliderRow] = []
        self._list = column(spacing=2)
        self._scroll = ScrollArea(self._list)
        self._scroll.horizontalScrollBar().rangeChanged.connect(self._fit_height)
        self.setLayout(column(self._scroll, margins=(10, 3, 6, 3)))
        document.changed.connect(self.refresh)
        self.hide()

    def ask_for_sweep(self) -> None:
        """Let the user choose any number of the problem to sweep."""
        dialog = SweepDialog(self.window(), self._document)
        dialog.sweep_wanted.connect(self.sweep_wanted)
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.FontChange:
            QTimer.singleShot(0, self, self.refresh)

    def refresh(self) -> None:
        definitions = numbers.sliders_of(self._document.draft)
        fit_rows(self.rows, len(definitions), self._list, partial(_SliderRow, self, self._document))
        self.setVisible(bool(definitions) and self._document.view not in _WITHOUT_SLIDERS)
        if not definitions:
            return
        for line, definition in zip(self.rows, definitions, strict=True):
            line.show_definition(definition)
        if not any(line.slider.isSliderDown() for line in self.rows):
            self._fit_texts([f"{each.key[:24]} = -0.000000" for each in definitions])
        self._fit_height()

    def _fit_height(self) -> None:
        """Set the height, with room for a scroll bar if long names make the rows too wide."""
        if self.rows:
            line = self.rows[0].sizeHint().height() + self._list.spacing()
            bar = self._scroll.horizontalScrollBar()
            below = bar.sizeHint().height() * bool(bar.maximum())
            self._scroll.setFixedHeight(min(len(self.rows), _ROWS_IN_SIGHT) * line + below)

    def _fit_texts(self, usual: list[str]) -> None:
        """Set the widths of names and ends to fit any usual value, so sliders seldom shift."""
        names = [line.name for line in self.rows]
        texts = [*usual, *(name.text() for name in names)]
        width = max(map(names[0].fontMetrics().horizontalAdvance, texts))
        for name in names:
            name.setFixedWidth(width)
        ends = [field for line in self.rows for field in line.ends.values()]
        digits = min(max(6, *(len(field.text()) for field in ends)), 18) + 2
        for field in ends:
            field.setFixedWidth(field.fontMetrics().horizontalAdvance("0" * digits))


class SliderController(QObject):
    """The controller that runs the form again as a slider moves.

    One value is inspected, run and drawn before the handle's newest value is taken. These steps
    come in turn, as threads that compete for the interpreter take twice as long.
    """

    def __init__(
        self, parent: QObject, document: Document, controls: RunControls, inspector: Inspector
    ) -> None:
        super().__init__(parent)
        self._document, self._controls, self._inspector = document, controls, inspector
        self._wanted: Callable[[Draft], Draft] | None = None
        self._task: Task[Any] | None = None  # while a picture is awaited
        self._has_begun = False
        self._timeout = QTimer(self, singleShot=True, interval=_TIMEOUT_MILLISECONDS)
        self._paint_delay = QTimer(self, singleShot=True, interval=_PAINT_MILLISECONDS)
        self._timeout.timeout.connect(self._begin)
        self._timeout.timeout.connect(self._show)
        self._paint_delay.timeout.connect(self._follow)
        inspector.inspected.connect(self._begin)
        document.replaced.connect(self._drop)

    def slide(self, edit: Callable[[Draft], Draft]) -> None:
        self._wanted = edit
        if not (self._task or self._paint_delay.isActive()):
            self._follow()

    def _drop(self) -> None:
        self._wanted = None
        self._show()

    def _follow(self) -> None:
        edit, self._wanted = self._wanted, None
        if edit is None:
            return
        self._task = task = self._controls.task
        self._has_begun, task.updates_blocked = False, True
        task.changed.connect(self._show_if_ready)
        self._document.edit(with_seed(edit(self._document.draft), task), "slider")
        self._inspector.inspect_briefly(self._document.draft)
        self._timeout.start()

    def _begin(self) -> None:
        if self._task and not self._has_begun:
            self._has_begun = True
            self._task.begin(self._document.draft, Player.play_for_slider, State.RUNNING)

    def _show_if_ready(self) -> None:
        if self._task and self._has_begun and (self._task.snapshot or self._task.failure):
            self._show()

    def _show(self) -> None:
        task, self._task = self._task, None
        if task:
            self._timeout.stop()
            task.changed.disconnect(self._show_if_ready)
            task.updates_blocked = False
            task.changed.emit()
            QCoreApplication.sendPostedEvents(None, QEvent.Type.UpdateRequest)
            self._paint_delay.start()


def with_seed(draft: Draft, task: Task[Any]) -> Draft:
    """Return the draft with a seed: its own, or else that of the run that is shown."""
    if draft.run.get("seed", "").strip():
        return draft
    seed = task.snapshot.seed if task.snapshot else random_seed()
    return draft.with_setting("seed", str(seed))
