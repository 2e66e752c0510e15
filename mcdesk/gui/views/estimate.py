"""The Estimate view: the result, what should be said about it, and the plots."""

from dataclasses import replace

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel, QWidget

from mcdesk.engine.snapshot import Snapshot
from mcdesk.errors import ProblemError
from mcdesk.gui.draft import Draft
from mcdesk.gui.driver import State
from mcdesk.gui.inspection import Inspection
from mcdesk.gui.plots.convergence import ConvergencePlot
from mcdesk.gui.plots.histogram import HistogramPlot
from mcdesk.gui.plots.points import PointsPlot
from mcdesk.gui.plots.preview import PreviewPlot
from mcdesk.gui.views.result_card import ResultCard
from mcdesk.gui.widgets import column, label, splitter
from mcdesk.summaries.trace import FIRST_TESTED


class EstimateView(QWidget):
    """The preview follows the form. All else stays with the run, and says so when they differ."""

    def __init__(self) -> None:
        super().__init__()
        self.result = ResultCard()
        self.notice, self.failure = label(kind="error", wrap=True), label(kind="error", wrap=True)
        self.warnings = label(kind="warning", wrap=True)
        self.convergence, self.preview = ConvergencePlot(), PreviewPlot()
        self.histogram, self.points = HistogramPlot(), PointsPlot()
        self._upper = splitter("upper", Qt.Orientation.Horizontal, self.convergence, self.preview)
        self._lower = splitter("lower", Qt.Orientation.Horizontal, self.histogram, self.points)
        self._rows = splitter("rows", Qt.Orientation.Vertical, self._upper, self._lower)
        layout = column(
            self.notice, self.result, self.failure, self.warnings, self._rows, spacing=6
        )
        layout.setStretchFactor(self._rows, 1)
        self.setLayout(layout)

        self._latest: Inspection | None = None
        self._of_run: Inspection | None = None
        self._draft: Draft | None = None
        self._snapshot: Snapshot | None = None
        self._stale = self._busy = False

    def reset_layout(self) -> None:
        self._upper.setSizes([6200, 3800])
        self._lower.setSizes([5000, 5000])
        self._rows.setSizes([5200, 4800])

    def clear(self) -> None:
        self.show_inspection(Inspection(Draft(), labels=("x",)))

    def tell(self, notice: str) -> None:
        _show(self.notice, notice)

    def show_inspection(self, inspection: Inspection) -> None:
        self._latest = inspection
        self.preview.show_inspection(inspection)
        self._refresh()

    def show_run(
        self,
        draft: Draft | None,
        state: State,
        snapshot: Snapshot | None,
        error: ProblemError | None,
        stale: bool,
    ) -> None:
        self._draft, self._snapshot, self._stale = draft, snapshot, stale
        self._busy = state in (State.RUNNING, State.PAUSED)
        # Without its character number, which counts in a text that the form splits into fields.
        failure = ProblemError(error.reason, error.field) if error else None
        _show(self.failure, f"This cannot run – {failure}" if failure else "")
        # A few first points without a hit are no news, and a banner that flashed would mislead.
        early = state is State.RUNNING and snapshot and snapshot.result.evaluations < FIRST_TESTED
        warnings = snapshot.result.warnings if snapshot and not early else ()
        _show(self.warnings, "\n".join(f"⚠ {warning.message}" for warning in warnings))
        self._refresh()

    def _refresh(self) -> None:
        latest, run = self._latest, self._draft if self._snapshot else None
        if (
            latest
            and latest.labels
            and (run is None or latest.draft.mathematics == run.mathematics)
        ):
            self._of_run = latest
        shown = self._of_run
        if run and shown and shown.draft.mathematics != run.mathematics:
            shown = None  # the run was quicker than its inspection
        elif run is None and shown and shown is not latest:
            shown = replace(shown, exact=None, reference=None)  # the form has become unreadable
        self.result.show_result(self._snapshot, shown, self._stale, self._busy)
        for plot in (self.convergence, self.histogram, self.points):
            plot.show_data(shown, self._snapshot)


def _show(banner: QLabel, text: str) -> None:
    banner.setText(text)
    banner.setVisible(bool(text))
