"""Where the Result tab's plots are, and how a file keeps what was chosen in them."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import takewhile
from operator import is_not
from typing import Any

from PySide6.QtCore import QEvent, QObject, QSignalBlocker, QTimer, Signal
from PySide6.QtWidgets import QMenu, QWidget

from mcdesk.gui.kit import theme
from mcdesk.gui.kit.layout import column, container
from mcdesk.gui.kit.warning_list import WarningList
from mcdesk.gui.kit.widgets import attach_menu, tool_button
from mcdesk.gui.plots.convergence import ConvergencePlot
from mcdesk.gui.plots.histogram import HistogramPlot
from mcdesk.gui.plots.panel import PlotPanel, allow_enlarging, plots_in, restore_plots
from mcdesk.gui.plots.posterior import pairs
from mcdesk.gui.plots.states import CHOICES, StatesPlot
from mcdesk.gui.state.document import Document
from mcdesk.gui.views.base import View
from mcdesk.gui.views.large_plots import LargePlots
from mcdesk.gui.views.result_card import ResultCard

_LEAST_WIDTH, _LEAST_HEIGHT = 480, 180  # pixels; the plots' own are too large for a small screen
_LINES_FOR_TWO_PLOTS = 20  # of text
_LINES_FOR_ONE, _LINES_FOR_TWO_COLUMNS, _LINES_FOR_A_WARNING = 13, 34, 48
_COLUMNS = [6100, 3900, 5600]  # the large plot, the small, the terms
_SMALL = "convergence", "histogram"  # unless others are chosen
_TERMS = "terms"


class PlotGrid(QObject):
    """The large plot under any warnings, beside the small plots or the table of terms.

    Any of the `panels` can be the large plot, and the others are then the small ones. A low window
    shows one of those. The warnings are in the left column, so they take no height from the small
    plots. They move above both columns if a small plot is enlarged, or if the window is low.
    """

    picked = Signal()  # in the menu

    def __init__(
        self,
        view: View[Any],
        warnings: WarningList,
        large: LargePlots,
        panels: Mapping[str, PlotPanel],
        terms: QWidget,
    ) -> None:
        super().__init__(view)
        self.beside: Sequence[str] | None = None  # the keys of the small plots, if they are chosen
        self.wants_terms: bool | None = None  # with None, they are shown while a run is stepped
        self._has_answer = self._is_stepped = False
        self._fit = 2, False  # the small plots with room, and whether it was narrow
        self._warnings, self._large, self._panels, self._terms = warnings, large, panels, terms
        self._front = panels[_SMALL[0]]
        self._left = column(warnings, large, spacing=6, stretch=large)
        left = container(self._left)
        self._right = view.split("small", {panels[key]: 5000 for key in _SMALL}, vertical=True)
        self._beside = column(self._right, spacing=6, stretch=self._right)
        self._beside.addStretch(0)
        self._side, self._answer = container(self._beside), QWidget()
        self.columns = view.split(
            "columns", dict(zip((left, self._side, terms), _COLUMNS, strict=True))
        )
        self.columns.setMinimumWidth(_LEAST_WIDTH)
        theme.reserve_height(self.columns, _LEAST_HEIGHT)
        self._whole = column(self.columns, spacing=6, stretch=self.columns)
        self.area = container(self._whole)
        self.area.installEventFilter(self)
        tip = "There is room for only one small plot. Show the next."
        self.others = tool_button("swap-vertical", "Other plot", tip, "Other plot")
        self.others.clicked.connect(self._swap)
        self.others.hide()
        tip = "Choose the large plot, the small plots, or the table of terms."
        self.menu_button = tool_button("view-dashboard-outline", "Arrange the plots", tip)
        attach_menu(self.menu_button, self._fill_menu)
        self._adopt(self._right)
        large.made.connect(self._adopt_large)

    @property
    def small(self) -> list[str]:
        """The keys of the small plots. Points is one by default if it has lost the large place."""
        usual = [*self._panels] if self._large.key in _SMALL else _SMALL
        wanted = usual if self.beside is None else self.beside
        offered = (key for key in self._panels if key in _SMALL or key in self._large.offered)
        return [key for key in offered if key in wanted and key != self._large.key]

    @property
    def shows_terms(self) -> bool:
        return self._is_stepped if self.wants_terms is None else self.wants_terms

    def _adopt_large(self, made: QWidget) -> None:
        if all(made is not self._panels[key] for key in _SMALL):
            self._adopt(made)

    def _adopt(self, part: QWidget) -> None:
        allow_enlarging(self.columns, part)
        for plot in plots_in(part):
            plot.enlarge.toggled.connect(self._arrange)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize and self._fit != (
            self._plots_with_room(),
            self._is_narrow,
        ):
            QTimer.singleShot(0, self, self._arrange)  # once the layout has finished
        return False

    @property
    def _is_narrow(self) -> bool:
        """Whether a warning would take too many lines in the left column."""
        return self.area.width() < _LINES_FOR_A_WARNING * self.area.fontMetrics().height()

    def _plots_with_room(self) -> int:
        """Return how many small plots fit: 0, 1, or 2 for any number."""
        line = self.area.fontMetrics().height()
        if not self._has_answer and self.area.width() < _LINES_FOR_TWO_COLUMNS * line:
            return 0
        if not self._has_answer:
            return 1 + (self.area.height() >= _LINES_FOR_TWO_PLOTS * line)
        above = (each for each in (self._answer, self._warnings) if not each.isHidden())
        return int(
            self.area.height() - sum(each.height() for each in above) > _LINES_FOR_ONE * line
        )

    def add_answer(self, answer: QWidget) -> None:
        """Put a widget above the small plots. It is hidden until `show_answer`."""
        self._answer = answer
        self._beside.insertWidget(0, answer)
        answer.hide()
        for each in (answer, self._warnings):
            each.installEventFilter(self)

    def show_answer(self, is_shown: bool) -> None:
        """Show the answer beside the large plot, with the warnings and the terms under it."""
        self._has_answer = is_shown
        self._answer.setVisible(is_shown)
        if is_shown:
            self._beside.insertWidget(self._beside.count() - 1, self._terms, 1)
        else:
            self.columns.addWidget(self._terms)
            self.columns.setSizes(_COLUMNS)
        self._arrange()

    def place(self, is_stepped: bool) -> None:
        """Move the small plots to their column, once the large plot has been chosen."""
        self._is_stepped, small = is_stepped, self.small
        if not is_stepped:  # a table that was dismissed comes back with the next steps
            self.wants_terms = self.wants_terms or None
        for key, plot in self._panels.items():
            is_wanted = key in small or (key in _SMALL and key != self._large.key)
            if is_wanted and self._right.indexOf(plot) < 0:
                earlier = takewhile(partial(is_not, plot), self._panels.values())
                self._right.insertWidget(sum(map(self._right.isAncestorOf, earlier)), plot)
                self._right.setSizes([5000] * self._right.count())
        self._arrange()

    def bring_forward(self, key: str) -> None:
        """Make sure that one of the panels can be seen."""
        restore_plots(self.columns)
        if key in _SMALL and key != self._large.key:
            self._front = self._panels[key]
            self.wants_terms = False if self.shows_terms else self.wants_terms
            self.beside = self.beside if key in self.small else [*self.small, key]
        self._arrange()

    def hide_plots(self, is_hidden: bool) -> None:
        """Leave only the warnings, while a table takes the room."""
        self.columns.setHidden(is_hidden)
        self._arrange()

    def _swap(self) -> None:
        small = [self._panels[key] for key in self.small]
        self._front = small[(small.index(self._front) + 1) % len(small)]
        restore_plots(self.columns)
        self._arrange()

    def _arrange(self) -> None:
        self._fit = room, _ = self._plots_with_room(), self._is_narrow
        is_hidden, is_low = self.shows_terms or not room, room < 2
        small = [self._panels[key] for key in self.small if not is_hidden]
        self._front = small[0] if small and self._front not in small else self._front
        in_column = [plot for plot in self._panels.values() if self._right.isAncestorOf(plot)]
        if not any(plot.enlarge.isChecked() for plot in plots_in(self.columns)):
            for plot in in_column:
                plot.setVisible(plot in small and (not is_low or plot is self._front))
            self._right.setVisible(bool(small))
            self._side.setVisible(bool(small) or self._has_answer)
            self._terms.setVisible(self.shows_terms)
        self.others.setVisible(is_low and len(small) > 1 and not self.columns.isHidden())
        is_wide = is_low or any(plot.enlarge.isChecked() for plot in in_column)
        is_wide |= self.columns.isHidden() or self._is_narrow
        place = self._beside if self._has_answer else self._whole if is_wide else self._left
        if place.indexOf(self._warnings) < 0:
            place.insertWidget(int(self._has_answer), self._warnings)
            self._warnings.setVisible(bool(self._warnings.diagnoses))

    def _fill_menu(self, menu: QMenu) -> None:
        def add(text: str, is_checked: bool, choose: Callable[[], None]) -> None:
            action = menu.addAction(text)
            action.setCheckable(True)
            action.setChecked(is_checked)
            action.triggered.connect(lambda: self._pick(choose))

        keys = [key for key in self._panels if key in _SMALL or key in self._large.offered]
        for key in keys:
            add(f"Large: {key.title()}", key == self._large.key, partial(self._toggle_large, key))
        menu.addSeparator()
        shown = [] if self.shows_terms else self.small
        for key in keys:
            if key != self._large.key:
                add(f"Small: {key.title()}", key in shown, partial(self._toggle_small, key, shown))
        menu.addSeparator()
        add("Table of terms", self.shows_terms, self._toggle_terms)

    def _pick(self, choose: Callable[[], None]) -> None:
        restore_plots(self.columns)
        choose()
        self.picked.emit()

    def _toggle_large(self, key: str) -> None:
        self._large.wanted = "" if key == self._large.key else key

    def _toggle_small(self, key: str, shown: Sequence[str]) -> None:
        self.beside = [each for each in self._panels if (each in shown) != (each == key)]
        self.wants_terms = False if self.shows_terms else self.wants_terms

    def _toggle_terms(self) -> None:
        self.wants_terms = not self.shows_terms


class PlotChoices(QObject):
    """The link between the plots' choices and the file's [estimate] table.

    Only a problem with notes records the choices, so that a look at another plot is no edit.
    """

    def __init__(
        self,
        document: Document,
        convergence: ConvergencePlot,
        histogram: HistogramPlot,
        large: LargePlots,
        grid: PlotGrid,
        card: ResultCard,
    ) -> None:
        super().__init__(large)
        self._document, self._convergence, self._histogram = document, convergence, histogram
        self._large, self._grid = large, grid
        self._details, self._table = card.details, card.outputs.unfold
        self._applied: object = None
        self._layout: object = None
        self._states: StatesPlot | None = None  # until it is first shown
        self._of_states: dict[str, str] | None = None  # its entries, as they were last applied
        self._pairs: pairs.PairsPlot | None = None  # likewise
        self._of_pairs: dict[str, object] | None = None
        self.output = ""  # the selected one; empty for the first
        self._saved_output: str | None = None
        large.made.connect(self._adopt)
        large.picked.connect(self._record_layout)
        grid.picked.connect(self._record_layout)
        self._details.clicked.connect(self._record_layout)
        self._table.clicked.connect(self._record_layout)
        convergence.mode.activated.connect(self._record)
        histogram.subject.activated.connect(self._record)
        histogram.log.clicked.connect(self._record)
        document.replaced.connect(self._forget)

    def _adopt(self, plot: QWidget) -> None:
        if isinstance(plot, StatesPlot):
            self._states = plot
            plot.choose(self._of_states or {})
            plot.picked.connect(self._record_layout)
        elif isinstance(plot, pairs.PairsPlot):
            self._pairs = plot
            plot.choose(self._of_pairs or {})
            plot.picked.connect(self._record_layout)

    @property
    def of_states(self) -> dict[str, str]:
        """What has been chosen for the plot of the states, by the user or by the file."""
        return dict(self._states.wanted if self._states else self._of_states or {})

    def _forget(self) -> None:
        self._applied = self._layout = self._of_states = self._of_pairs = None
        self.output, self._saved_output = "", None

    def _record_layout(self) -> None:
        """Record it, unless that would be the only change to a lesson of the course."""
        if self._document.path or self._document.modified:
            self._record()

    @property
    def _chosen_small(self) -> list[str] | str:
        return "" if self._grid.beside is None else list(self._grid.beside)

    def _record(self) -> None:
        if self._document.draft.notes:
            mode, subject = self._convergence.mode, self._histogram.subject
            is_default = subject.key[-1:].isdigit() or subject.key == "output"
            draft = self._document.draft.with_view(
                "estimate",
                convergence=mode.key if mode.currentIndex() else "",
                histogram="" if is_default else subject.key,
                log=self._histogram.log.isChecked() or "",
                plot=self._large.wanted,
                beside=[_TERMS] if self._grid.wants_terms else self._chosen_small,
                details=self._details.isChecked() or "",
                table="" if self._table.isChecked() else False,
                **dict.fromkeys(CHOICES, "") | self.of_states,
                **(self._pairs.wanted if self._pairs else {}),
                output=self.output,
            )
            self._applied = draft.views["estimate"], subject.itemData(0), subject.count()
            self._layout = _layout_of(draft.views["estimate"])
            self._document.edit(draft)

    def wanted_output(self) -> str:
        """Return the selected output: the table's, until the user selects another."""
        saved = str(self._document.draft.views.get("estimate", {}).get("output", ""))
        if saved != self._saved_output:
            self.output = self._saved_output = saved
        return self.output

    def show_draft(self) -> None:
        """Apply the table, if it or the histogram's list of subjects has changed."""
        table = self._document.draft.views.get("estimate", {})
        if (layout := _layout_of(table)) != self._layout:
            self._layout, (large, small, has_details, has_table) = layout, layout
            self._large.wanted = "" if large == _TERMS else large
            self._grid.beside = None if small == [_TERMS] else small
            self._grid.wants_terms = _TERMS in (large, *(small or ())) or None
            self._details.setChecked(has_details)
            self._table.setChecked(has_table)
        if (chosen := {k: str(table[k]) for k in CHOICES if k in table}) != self._of_states:
            self._of_states = chosen
            if self._states:
                self._states.choose(chosen)
        if (of_pairs := {k: table[k] for k in pairs.CHOICES if k in table}) != self._of_pairs:
            self._of_pairs = of_pairs
            if self._pairs:
                self._pairs.choose(of_pairs)
        mode, subject, log = self._convergence.mode, self._histogram.subject, self._histogram.log
        now = table, subject.itemData(0), subject.count()
        is_free = not table and isinstance(self._applied, tuple) and not self._applied[0]
        if now == self._applied or is_free:
            return
        self._applied = now
        for picker, key in ((mode, "convergence"), (subject, "histogram")):
            picker.setCurrentIndex(max(picker.findData(str(table.get(key))), 0))
        with QSignalBlocker(log):
            log.setChecked(table.get("log") is True)
        self._convergence.unzoom()
        self._histogram.unzoom()


def _layout_of(table: Mapping[str, Any]) -> tuple[str, list[str] | None, bool, bool]:
    """Return the large plot, any choice of small ones, and whether Details and Table are open."""
    beside = table.get("beside")
    small = beside if isinstance(beside, list) else [beside] if beside else None
    are_open = table.get("details") is True, table.get("table") is not False
    return str(table.get("plot", "")), small, *are_open
