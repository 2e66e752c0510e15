"""Where the Result tab's plots are, and how a file keeps what was chosen in them."""

from typing import Any

from PySide6.QtCore import QEvent, QObject, QSignalBlocker
from PySide6.QtWidgets import QAbstractButton, QWidget

from mcdesk.gui.kit.layout import column, container
from mcdesk.gui.kit.warning_list import WarningList
from mcdesk.gui.kit.widgets import tool_button
from mcdesk.gui.plots.convergence import ConvergencePlot
from mcdesk.gui.plots.histogram import HistogramPlot
from mcdesk.gui.plots.panel import PlotPanel, allow_enlarging, plots_in, restore_plots
from mcdesk.gui.plots.states import CHOICES, StatesPlot
from mcdesk.gui.state.document import Document
from mcdesk.gui.views.base import View
from mcdesk.gui.views.large_plots import LargePlots

_LEAST_SIZE = 480, 120  # pixels; the plots' own would push the window off a small screen
_LINES_FOR_TWO_PLOTS = 20  # of text


class PlotGrid(QObject):
    """The large plot under any warnings, beside two small ones. A low window shows one of those.

    The warnings are in the left column, so they take no height from the small plots. They move
    above both columns if a small plot is enlarged, or if the window is low.
    """

    def __init__(
        self,
        view: View[Any],
        warnings: WarningList,
        large: LargePlots,
        small: tuple[PlotPanel, PlotPanel],
    ) -> None:
        super().__init__(view)
        self._is_low = False
        self._warnings, self._small, self._front = warnings, small, small[0]
        self._left = column(warnings, large, spacing=6, stretch=large)
        left = container(self._left)
        right = view.split("small", dict.fromkeys(self._small, 5000), vertical=True)
        self.columns = view.split("columns", {left: 6100, right: 3900})
        self.columns.setMinimumSize(*_LEAST_SIZE)
        self._whole = column(self.columns, spacing=6, stretch=self.columns)
        self.area = container(self._whole)
        self.area.installEventFilter(self)
        tip = "There is room for only one of Convergence and Histogram. Show the other."
        self.others = tool_button("swap-vertical", "Other plot", tip, "Other plot")
        self.others.clicked.connect(self._swap)
        self.others.hide()
        self._adopt(right)
        large.made.connect(self._adopt)

    def _adopt(self, part: QWidget) -> None:
        allow_enlarging(self.columns, part)
        for plot in plots_in(part):
            plot.enlarge.toggled.connect(self._arrange)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            lines = self.area.height() / self.area.fontMetrics().height()
            if (is_low := lines < _LINES_FOR_TWO_PLOTS) != self._is_low:
                self._is_low = is_low
                self._arrange()
        return False

    def bring_forward(self, plot: PlotPanel) -> None:
        self._front = plot if plot in self._small else self._front
        restore_plots(self.columns)
        self._arrange()

    def hide_plots(self, is_hidden: bool) -> None:
        """Leave only the warnings, while a table takes the room."""
        self.columns.setHidden(is_hidden)
        self._arrange()

    def _swap(self) -> None:
        self.bring_forward(self._small[self._front is self._small[0]])

    def _arrange(self) -> None:
        if not any(plot.enlarge.isChecked() for plot in plots_in(self.columns)):
            for plot in self._small:
                plot.setVisible(not self._is_low or plot is self._front)
        self.others.setVisible(self._is_low and not self.columns.isHidden())
        is_wide = self._is_low or any(plot.enlarge.isChecked() for plot in self._small)
        is_wide |= self.columns.isHidden()
        place = self._whole if is_wide else self._left
        if place.indexOf(self._warnings) < 0:
            place.insertWidget(0, self._warnings)
            self._warnings.setVisible(bool(self._warnings.diagnoses))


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
        details: QAbstractButton,
    ) -> None:
        super().__init__(large)
        self._document, self._convergence, self._histogram = document, convergence, histogram
        self._large, self._details = large, details
        self._applied: object = None
        self._layout: object = None
        self._states: StatesPlot | None = None  # until it is first shown
        self._of_states: dict[str, str] | None = None  # its entries, as they were last applied
        large.made.connect(self._adopt)
        large.picked.connect(self._record_layout)
        details.clicked.connect(self._record_layout)
        convergence.mode.activated.connect(self._record)
        histogram.subject.activated.connect(self._record)
        histogram.log.clicked.connect(self._record)
        document.replaced.connect(self._forget)

    def _adopt(self, plot: QWidget) -> None:
        if isinstance(plot, StatesPlot):
            self._states = plot
            plot.choose(self._of_states or {})
            plot.picked.connect(self._record_layout)

    @property
    def of_states(self) -> dict[str, str]:
        """What has been chosen for the plot of the states, by the user or by the file."""
        return dict(self._states.wanted if self._states else self._of_states or {})

    def _forget(self) -> None:
        self._applied = self._layout = self._of_states = None

    def _record_layout(self) -> None:
        """Record it, unless that would be the only change to a lesson of the course."""
        if self._document.path or self._document.modified:
            self._record()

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
                details=self._details.isChecked() or "",
                **dict.fromkeys(CHOICES, "") | self.of_states,
            )
            self._applied = draft.views["estimate"], subject.itemData(0), subject.count()
            self._document.edit(draft)

    def show_draft(self) -> None:
        """Apply the table, if it or the histogram's list of subjects has changed."""
        table = self._document.draft.views.get("estimate", {})
        if (layout := (table.get("plot", ""), table.get("details") is True)) != self._layout:
            self._layout, self._large.wanted = layout, str(layout[0])
            self._details.setChecked(layout[1])
        if (chosen := {k: str(table[k]) for k in CHOICES if k in table}) != self._of_states:
            self._of_states = chosen
            if self._states:
                self._states.choose(chosen)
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
