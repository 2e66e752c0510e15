"""What the tabs share: their base class, a scrolling page, and fields for their settings."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Generic

from PySide6.QtCore import QEvent, QObject, QSize, Qt, QTimer, Signal
from PySide6.QtGui import QResizeEvent, QShowEvent, QWheelEvent
from PySide6.QtWidgets import QBoxLayout, QCheckBox, QScrollArea, QSplitter, QWidget

from mcdesk.diagnostics.base import Diagnosis
from mcdesk.engine.snapshot import Snapshot
from mcdesk.errors import ProblemError
from mcdesk.estimands.design import FIRST_TESTED
from mcdesk.gui.kit.fields import Field
from mcdesk.gui.kit.layout import column, splitter
from mcdesk.gui.kit.table import Cell, Table
from mcdesk.gui.kit.widgets import Picker, explain, label, set_message
from mcdesk.gui.labs.task_types import option_text
from mcdesk.gui.plots.panel import PlotPanel, restore_plots
from mcdesk.gui.state.document import Document
from mcdesk.gui.state.values import random_seed
from mcdesk.gui.threads.backend import Task
from mcdesk.gui.threads.inspector import Inspection
from mcdesk.gui.threads.player import Frame, State
from mcdesk.results.tables import Records
from mcdesk.results.wording import SEED_TIP

# What a message calls a field. The name is empty where the reason says it already.
_FIELD_NAMES = {"proposal": "", "control": "", "run.method": "", "repeat.copies": "replications"}
_LEAST_SIZE = QSize(510, 120)  # any narrower, and it would have to scroll sideways too
_NARROW = 48  # heights of a line of text, so that it scales in presentation mode
_LEAST_BOX, _NARROW_BOX, _ENLARGED_BOX = 75, 110, 200  # pixels; the height inside a plot's axes
_AXIS_LINES = 3
_LAYOUT_DELAY = 50  # milliseconds


@dataclass
class OptionalPart:
    """The part of a tab that presentation mode can hide, to give its height to the plots."""

    name: str
    widget: QWidget
    is_presented: bool = False


class View(QWidget, Generic[Frame]):
    """A tab, which shows the results of one task. Behind another tab, it draws nothing."""

    slid = Signal(object)  # a slider's edit, from Draft to Draft, which should run at once
    export_wanted = Signal(Records)

    def __init__(self, document: Document, task: Task[Frame]) -> None:
        super().__init__()
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)  # so that F1 follows a click on a plot
        self.document, self.task = document, task
        self.shows_timings = False
        self.optional: OptionalPart | None = None
        self.failure = label(kind="error", wrap=True)
        tip = "Press Run for the problem as it is now."
        self.badge = label("Out of date: the form has changed", "badge", tip)
        self._default_sizes: dict[QSplitter, list[int]] = {}
        task.changed.connect(self.refresh)
        document.changed.connect(self.refresh)

    @property
    def stale(self) -> bool:
        return self.task.snapshot is not None and self.task.is_stale(self.document.draft)

    @property
    def problem_title(self) -> str:
        """The title of the problem that was run, even if it was typed after the run."""
        return (self.task.draft if self.task.draft and self.stale else self.document.draft).title

    def visible_plots(self) -> list[PlotPanel]:
        """Return the plots that the tab shows, or would show if it were in front."""
        shown = (plot for plot in self.findChildren(PlotPanel) if plot.isVisibleTo(self))
        return sorted(shown, key=lambda plot: plot.serial)

    def visible_tables(self) -> list[Table]:
        return [table for table in self.findChildren(Table) if table.isVisibleTo(self)]

    @contextmanager
    def all_plots_shown(self) -> Iterator[None]:
        """Draw the tab, even behind another, with nothing hidden until the block ends."""
        enlarged = [plot for plot in self.findChildren(PlotPanel) if plot.enlarge.isChecked()]
        was_shown = not (self.optional and self.optional.widget.isHidden())
        restore_plots(self)
        self.show_optional(True)
        self.draw()
        try:
            yield
        finally:
            for plot in enlarged:
                plot.enlarge.setChecked(True)
            self.show_optional(was_shown)
            self.refresh()

    def show_optional(self, is_shown: bool) -> None:
        if self.optional and self.optional.widget.isHidden() == is_shown:
            self.optional.widget.setVisible(is_shown)

    def refresh(self) -> None:
        if self.isVisible() and not self.task.updates_blocked:
            error = self.task.error_in(self.document.draft)
            set_message(self.failure, f"This cannot run – {error_text(error)}" if error else "")
            self.badge.setVisible(self.stale)
            self.draw()

    def showEvent(self, event: QShowEvent) -> None:
        self.refresh()

    def restyle(self) -> None:
        self.refresh()

    def draw(self) -> None:
        raise NotImplementedError

    def split(self, name: str, sizes: dict[QWidget, int], vertical: bool = False) -> QSplitter:
        """Return a splitter of these widgets, whose sizes `reset_layout` restores."""
        orientation = Qt.Orientation.Vertical if vertical else Qt.Orientation.Horizontal
        made = splitter(name, orientation, *sizes)
        self._default_sizes[made] = list(sizes.values())
        return made

    def reset_layout(self) -> None:
        restore_plots(self)
        for each, sizes in reversed(self._default_sizes.items()):  # the outermost first
            each.setSizes(sizes)

    def show_inspection(self, inspection: Inspection) -> None:
        """Receive the inspection of the form as it is now."""

    def records(self) -> list[Records]:
        """Return what the tab offers as CSV, besides its tables."""
        return []


class DoubtedCell(Cell):
    """A table cell whose number is marked "?", because a warning puts it in doubt."""


def error_text(error: ProblemError) -> str:
    """Return an error's message without its character number, as the form splits texts."""
    name = _FIELD_NAMES.get(error.field, error.field.removeprefix("run."))
    return str(ProblemError(error.reason, name))


def visible_diagnoses(snapshot: Snapshot | None, state: State) -> tuple[Diagnosis, ...]:
    """Return the warnings to show: none at the start of a run, when they would only flash."""
    if not snapshot or (state is State.RUNNING and snapshot.record.evaluations < FIRST_TESTED):
        return ()
    return snapshot.record.diagnoses


class _Content(QWidget):
    """The widget inside a page that scrolls."""

    def __init__(self, layout: QBoxLayout) -> None:
        super().__init__()
        self.setProperty("kind", "content")
        self._column = layout
        self.setLayout(layout)

    def heightForWidth(self, width: int) -> int:
        """Return the least height, or the scroll area would give each plot its preferred one."""
        return self._column.minimumHeightForWidth(width)


def scrolling(layout: QBoxLayout) -> QScrollArea:
    """Return an area that is filled by the layout, and scrolls down only if it is too low."""
    area = QScrollArea(widgetResizable=True)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setMinimumSize(_LEAST_SIZE)
    area.setWidget(_Content(layout))
    return area


class ScrollPage(QScrollArea):
    """A column of parts that scrolls if it must. A splitter among them gets the spare height."""

    narrowed = Signal(bool)  # whether there is no room for three plots side by side

    def __init__(self, *parts: QWidget) -> None:
        super().__init__(widgetResizable=True)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        splitters = {part: 1 for part in parts if isinstance(part, QSplitter)}
        self._content = _Content(column(*parts, spacing=6, stretch=splitters))
        self.setWidget(self._content)
        self._is_narrow = self._is_expanded = False
        self._plots = self.findChildren(PlotPanel)
        for panel in self._plots:
            panel.plot.viewport().installEventFilter(self)
            panel.enlarge.toggled.connect(self._size_plots)
            panel.enlarge.clicked.connect(partial(self._scroll_to, panel))
        self._size_plots()

    def set_expanded(self, is_expanded: bool) -> None:
        """Ask for room for everything, and leave the scrolling to a page around this one."""
        self._is_expanded = is_expanded
        self.updateGeometry()

    def minimumSizeHint(self) -> QSize:
        return self._content.minimumSizeHint() if self._is_expanded else _LEAST_SIZE

    def _size_plots(self) -> None:
        least = _NARROW_BOX if self._is_narrow else _LEAST_BOX
        for panel in self._plots:
            box = _ENLARGED_BOX if panel.enlarge.isChecked() else least
            panel.plot.setMinimumHeight(box + _AXIS_LINES * self.fontMetrics().height())

    def _scroll_to(self, panel: PlotPanel, _checked: bool = False) -> None:
        """Scroll to a plot, after the others have been hidden or shown."""
        QTimer.singleShot(_LAYOUT_DELAY, self, lambda: self.ensureWidgetVisible(panel, 0, 0))

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.FontChange:
            self._size_plots()
            self._update_narrow()
        elif event.type() == QEvent.Type.LayoutRequest and self._is_expanded:
            self.updateGeometry()
        return super().event(event)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """Make the wheel scroll a long page, and zoom a plot only with Ctrl."""
        bar, ctrl = self.verticalScrollBar(), Qt.KeyboardModifier.ControlModifier
        if isinstance(event, QWheelEvent) and bar.maximum() and not event.modifiers() & ctrl:
            bar.wheelEvent(event)
            event.accept()
            return True
        return super().eventFilter(watched, event)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._update_narrow()
        super().resizeEvent(event)

    def _update_narrow(self) -> None:
        if (self.width() < _NARROW * self.fontMetrics().height()) != self._is_narrow:
            self._is_narrow = not self._is_narrow
            self._size_plots()
            self.narrowed.emit(self._is_narrow)


class Inputs:
    """The widgets that edit the keys of one tab's table in the file, and the form's seed."""

    def __init__(self, document: Document, tab: str) -> None:
        self._document, self._tab = document, tab
        self.fields: dict[str, Field] = {}
        self.pickers: dict[str, Picker] = {}
        self._switches: dict[str, QCheckBox] = {}
        self._seed: Field | None = None

    def field(self, key: str, name: str, tip: str, default: str) -> Field:
        field = self.fields[key] = Field(name, tip, default)
        field.textEdited.connect(lambda text: self._edit(key, text, field))
        return field

    def picker(self, key: str, name: str, tip: str, choices: Mapping[str, str]) -> Picker:
        """Return a picker for a key. The first choice is the default."""
        picker = self.pickers[key] = Picker(name, tip, choices)
        picker.activated.connect(lambda: self._edit(key, picker.key))
        return picker

    def switch(self, key: str, text: str, tip: str) -> QCheckBox:
        """Return a check box for a key that is true or left out."""
        box = self._switches[key] = explain(QCheckBox(text), f"{self._tab.title()} {text}", tip)
        box.clicked.connect(lambda is_on: self._document.set_view(self._tab, **{key: is_on or ""}))
        return box

    def _edit(self, key: str, text: str, typing_in: object = None) -> None:
        self._document.set_view(self._tab, typing_in, **{key: text})

    def seed_field(self) -> Field:
        """Return a field for the form's seed, with a button that picks one at random."""
        field = self._seed = Field(f"{self._tab.title()} seed", SEED_TIP, "random")
        field.textEdited.connect(lambda text: self._document.set_setting("seed", text, field))
        dice = field.add_button("dice-5-outline", "dice", "Choose another seed at random.")
        dice.triggered.connect(lambda: self._document.set_setting("seed", random_seed()))
        return field

    def show_draft(self, error: ProblemError | None) -> None:
        """Show the draft's settings, and mark the field that the error blames."""
        draft = self._document.draft
        for key, field in self.fields.items():
            _show_setting(field, option_text(draft, self._tab, key), f"{self._tab}.{key}", error)
        if self._seed:
            _show_setting(self._seed, draft.run.get("seed", ""), "run.seed", error)
        for key, picker in self.pickers.items():
            picker.choose(option_text(draft, self._tab, key).strip().lower() or picker.itemData(0))
        for key, box in self._switches.items():
            box.setChecked(draft.views.get(self._tab, {}).get(key) is True)


def _show_setting(field: Field, text: str, key: str, error: ProblemError | None) -> None:
    field.show_text(text)
    if error and error.field == key:
        field.mark(error.span)
    else:
        field.unmark()
