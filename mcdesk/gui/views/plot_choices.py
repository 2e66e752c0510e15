"""What a lesson wants the plots to show: its [estimate] table."""

from PySide6.QtCore import QObject, QSignalBlocker

from mcdesk.gui.plots.convergence import ConvergencePlot
from mcdesk.gui.plots.histogram import HistogramPlot
from mcdesk.gui.state.document import Document


class PlotChoices(QObject):
    """Only a problem with notes records them, so that a look at another plot is no edit."""

    def __init__(
        self,
        parent: QObject,
        document: Document,
        convergence: ConvergencePlot,
        histogram: HistogramPlot,
    ) -> None:
        super().__init__(parent)
        self._document, self._convergence, self._histogram = document, convergence, histogram
        self._obeyed: object = None
        convergence.mode.activated.connect(self._record)
        histogram.subject.activated.connect(self._record)
        histogram.log.clicked.connect(self._record)
        document.replaced.connect(self._forget)

    def _forget(self) -> None:
        self._obeyed = None

    def _record(self) -> None:
        if self._document.draft.notes:
            mode, subject = self._convergence.mode, self._histogram.subject
            draft = self._document.draft.with_view(
                "estimate",
                convergence=mode.key if mode.currentIndex() else "",
                histogram="" if subject.key[-1:].isdigit() else subject.key,
                log=self._histogram.log.isChecked() or "",
            )
            self._obeyed = draft.views["estimate"], subject.itemData(0), subject.count()
            self._document.edit(draft)

    def show_draft(self) -> None:
        """When the table has changed, or what the histogram has on offer."""
        table = self._document.draft.views.get("estimate", {})
        mode, subject, log = self._convergence.mode, self._histogram.subject, self._histogram.log
        now = table, subject.itemData(0), subject.count()
        is_free = not table and isinstance(self._obeyed, tuple) and not self._obeyed[0]
        if now == self._obeyed or is_free:
            return
        self._obeyed = now
        for picker, key in ((mode, "convergence"), (subject, "histogram")):
            picker.setCurrentIndex(max(picker.findData(str(table.get(key))), 0))
        with QSignalBlocker(log):
            log.setChecked(table.get("log") is True)
        self._convergence.unzoom()
        self._histogram.unzoom()
