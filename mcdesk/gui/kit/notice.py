"""A line of news above the tabs, which waits for no answer."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QToolButton

from mcdesk.gui.kit.widgets import label, row, tool_button


class Notice(QFrame):
    def __init__(self, kind: str = "", *buttons: QToolButton) -> None:
        """`kind` is that of its label."""
        super().__init__()
        self.setProperty("kind", "card")
        self.words = label(kind=kind, wrap=True)
        self.words.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.words.setMinimumWidth(1)  # or a long path would widen the window
        self.dismiss = tool_button("close", "Dismiss the notice", "Hide this notice.")
        self.dismiss.clicked.connect(self.hide)
        layout = row(self.words, *buttons, self.dismiss)
        layout.setStretchFactor(self.words, 1)
        layout.setContentsMargins(3 if kind else 13, 3, 4, 3)
        self.setLayout(layout)
        self.hide()

    def tell(self, text: str) -> None:
        """An empty text hides it."""
        self.words.setText(text)
        self.setVisible(bool(text))
