"""The notice that leads back to the homework editor or the marks."""

from collections.abc import Callable

from PySide6.QtWidgets import QWidget

from mcdesk.gui.kit.dialogs import bring_forward
from mcdesk.gui.kit.widgets import Notice, OfferButton


class ReturnNotice(Notice):
    """A notice in the main window, for other windows that are hidden so as not to cover it."""

    def __init__(self) -> None:
        keep = OfferButton("check", "Copy the form into the question, and go back.")
        back = OfferButton("arrow-left", "Go back, and change nothing there.")
        super().__init__("", keep, back)
        self.keep, self.back = keep, back
        self.windows: list[QWidget] = []
        self.hidden: list[QWidget] = []
        self._on_keep: Callable[[], object] = lambda: None
        self.dismiss.hide()
        back.clicked.connect(self.go_back)
        keep.clicked.connect(self._keep)

    def stand_in(
        self,
        text: str,
        name: str,
        keep_text: str = "",
        on_keep: Callable[[], object] = lambda: None,
    ) -> None:
        """Hide the windows, and offer to go back to them, of which the front one has this name."""
        shown = [window for window in self.windows if window.isVisible()]
        self.hidden += sorted(shown, key=QWidget.isActiveWindow)
        self._on_keep = on_keep
        self.keep.show_offer(keep_text)
        self.back.show_offer(f"Back to {name}")
        self.show_message(text)
        for window in shown:
            window.hide()
        bring_forward(self.window())

    def go_back(self) -> None:
        windows, self.hidden = self.hidden, []
        self.hide()
        for window in windows:
            bring_forward(window)

    def _keep(self) -> None:
        self.go_back()
        self._on_keep()
