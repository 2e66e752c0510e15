"""The notice that leads back to the homework editor or the marks."""

from collections.abc import Callable

from PySide6.QtWidgets import QWidget

from mcdesk.gui.kit.dialogs import bring_forward
from mcdesk.gui.kit.widgets import Notice, OfferButton


class ReturnNotice(Notice):
    """A notice in the main window, for another window that is hidden so as not to cover it."""

    def __init__(self) -> None:
        keep = OfferButton("check", "Copy the form into the question, and go back.")
        back = OfferButton("arrow-left", "Go back, and change nothing there.")
        super().__init__("", keep, back)
        self.keep, self.back = keep, back
        self.hidden: QWidget | None = None
        self._on_keep: Callable[[], object] = lambda: None
        self.dismiss.hide()
        back.clicked.connect(self.go_back)
        keep.clicked.connect(self._keep)

    def stand_in_for(
        self,
        window: QWidget,
        text: str,
        name: str,
        on_keep: Callable[[], object] = lambda: None,
        keep_text: str = "",
    ) -> None:
        self.go_back()
        self.hidden, self._on_keep = window, on_keep
        self.keep.show_offer(keep_text)
        self.back.show_offer(f"Back to {name}")
        self.show_message(text)
        window.hide()
        bring_forward(self.window())

    def go_back(self) -> None:
        window, self.hidden = self.hidden, None
        self.hide()
        if window:
            bring_forward(window)

    def _keep(self) -> None:
        self.go_back()
        self._on_keep()
