"""A sentence of some notes, with its formulas typeset."""

from PySide6.QtCore import Qt

from mcdesk.gui.notes.reader import Reader

_LINES = 3


class Summary(Reader):
    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Summary of the lesson")
        self.setProperty("kind", "summary")
        self.setTextInteractionFlags(Qt.TextInteractionFlag.NoTextInteraction)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.document().setDocumentMargin(0)

    def tell(self, markdown: str) -> None:
        self.setFixedHeight(_LINES * self.pitch + 2)
        self.start_over(markdown, None)
