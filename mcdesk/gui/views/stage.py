"""The tabs in presentation mode: where the typeset problem and the answer go."""

from PySide6.QtCore import QEvent, QObject, QTimer, Signal
from PySide6.QtWidgets import QBoxLayout, QWidget

from mcdesk.gui.forms.typeset import Typeset, TypesetRow
from mcdesk.gui.kit.layout import column, container
from mcdesk.gui.state.document import Document
from mcdesk.gui.threads.inspector import Inspection
from mcdesk.gui.views.result_card import ResultCard
from mcdesk.gui.views.result_layout import PlotGrid

_LEAST_WIDTH = 44  # heights of a line of text, for the plot and the answer side by side
_ANSWER_WIDTH, _MOST_OF_WIDTH = 23, 0.42  # in those heights; as a fraction of the tab
_WITH_A_PROBLEM = "estimate", "compare", "repeat"  # a lab states its own


class Stage(QObject):
    """The layout of the Result tab in presentation mode.

    The large plot takes the whole height. The typeset problem and the answer stand beside it.
    A narrow tab keeps its usual layout, and so does one whose table of outputs is enlarged.
    """

    changed = Signal()

    def __init__(self, view: QWidget, usual: QBoxLayout, card: ResultCard, grid: PlotGrid) -> None:
        super().__init__(view)
        self._view, self._usual, self._card, self._grid = view, usual, card, grid
        self.is_on = self._is_presenting = False
        self.typeset = Typeset()
        self._column = column(self.typeset, spacing=6)
        self._answer = container(self._column)
        grid.add_answer(self._answer)
        view.installEventFilter(self)
        card.outputs.enlarge.toggled.connect(self._arrange)

    def present(self, presenting: bool) -> None:
        self._is_presenting = presenting
        self._arrange()

    def restyle(self) -> None:
        self._arrange()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            QTimer.singleShot(0, self, self._arrange)  # Qt may crash if a layout changes as it runs
        return False

    def _arrange(self) -> None:
        width, line = self._view.width(), self._view.fontMetrics().height()
        is_wide = width >= _LEAST_WIDTH * line
        is_on = self._is_presenting and is_wide and not self._card.outputs.enlarge.isChecked()
        if is_on != self.is_on:
            self.is_on = is_on
            if is_on:
                self._column.addWidget(self._card)
            else:
                self._usual.insertWidget(0, self._card, int(self._card.outputs.enlarge.isChecked()))
            self._card.stack(is_on)
            self._card.show()
            self._grid.show_answer(is_on)
            self.changed.emit()
        self._card.outputs.make_tall(is_on)  # which also fits it to the window's new height
        if is_on:
            side = min(_ANSWER_WIDTH * line, round(_MOST_OF_WIDTH * width))
            self._grid.columns.setSizes([width - side, side])


class ProblemBanner(TypesetRow):
    """The typeset problem above a tab in presentation mode, unless the stage shows it."""

    def __init__(self, document: Document, stage: Stage) -> None:
        super().__init__()
        self._document, self._stage, self._is_presenting = document, stage, False
        document.replaced.connect(self.clear)
        document.replaced.connect(stage.typeset.clear)
        stage.changed.connect(self.refresh)
        self.hide()

    def present(self, presenting: bool) -> None:
        self._is_presenting = presenting
        self._stage.present(presenting)
        self.refresh()

    def show_inspection(self, inspection: Inspection) -> None:
        if inspection.typeset is not None:
            self._stage.typeset.fit_to(inspection.draft)
            for each in (self, self._stage.typeset):
                each.show_lines(inspection.typeset)

    def refresh(self) -> None:
        view = self._document.view
        is_staged = view == "estimate" and self._stage.is_on
        self.setVisible(self._is_presenting and view in _WITH_A_PROBLEM and not is_staged)
