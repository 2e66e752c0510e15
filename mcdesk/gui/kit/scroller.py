"""A scrolling column that keeps the keyboard's focus in sight."""

from functools import partial

from PySide6.QtCore import QEvent, Qt, QTimer
from PySide6.QtWidgets import QApplication, QLayout, QScrollArea, QWidget

_MARGIN = 30  # pixels; enough for a heading above, or a row of parameters below


class Scroller(QScrollArea):
    def __init__(self, layout: QLayout) -> None:
        super().__init__(widgetResizable=True)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._content = QWidget()
        self._content.setProperty("kind", "content")
        self._content.setLayout(layout)
        self.setWidget(self._content)
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        application.focusChanged.connect(self._follow)

    def reveal(self, widget: QWidget, keeping_focus: bool = False) -> None:
        """Later, as it may only just have been given its room."""
        QTimer.singleShot(0, widget, partial(self._scroll_to, widget, keeping_focus))

    def _follow(self, before: QWidget | None, focused: QWidget | None) -> None:
        """Not when the window is merely returned to, and never under a mouse that is pressed."""
        is_clicked = QApplication.mouseButtons() != Qt.MouseButton.NoButton
        if before and focused and self._content.isAncestorOf(focused) and not is_clicked:
            self.reveal(focused)

    def _scroll_to(self, widget: QWidget, keeping_focus: bool) -> None:
        QApplication.sendPostedEvents(None, QEvent.Type.LayoutRequest)
        focused = QApplication.focusWidget() if keeping_focus else None
        for each in (widget, focused):
            if each and self._content.isAncestorOf(each):
                middle = each.mapTo(self._content, each.rect().center()).y()
                left = self.horizontalScrollBar().value()
                self.ensureVisible(left, middle, 0, each.height() // 2 + _MARGIN)
