"""What the audience sees of the problem while the form is hidden."""

from PySide6.QtWidgets import QSizePolicy, QWidget

from mcdesk.gui.forms.typeset import TypesetRow
from mcdesk.gui.kit.widgets import label, row
from mcdesk.gui.state.document import Document
from mcdesk.gui.threads.inspection import Inspection

_INTEGRATING = ("estimate", "compare", "repeat")


class Blackboard(QWidget):
    """The toolbar's spare room. A lab does not work on the integral, and gets the title."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self._document, self._is_wanted = document, False
        self.typeset, self.title = TypesetRow(), label(kind="title")
        self.title.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.title.setIndent(24)
        self.setLayout(row(self.typeset, self.title))
        document.changed.connect(self.refresh)
        document.replaced.connect(self.typeset.clear)

    def present(self, presenting: bool) -> None:
        self._is_wanted = presenting
        # One height for every tab, so that the tabs do not move under the mouse.
        self.setMinimumHeight(self.typeset.sizeHint().height() * presenting)
        self.refresh()

    def show_inspection(self, inspection: Inspection) -> None:
        if inspection.typeset is not None:
            self.typeset.show_lines(inspection.typeset)

    def refresh(self) -> None:
        is_integrating = self._document.view in _INTEGRATING
        self.title.setText(self._document.draft.title[:200])
        self.title.setVisible(self._is_wanted and not is_integrating)
        self.typeset.setVisible(self._is_wanted and is_integrating)
