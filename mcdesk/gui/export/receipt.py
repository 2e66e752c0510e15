"""News of an export. It floats over the status bar for a while, so that nothing moves."""

from PySide6.QtCore import QEvent, QObject, QTimer
from PySide6.QtWidgets import QWidget

from mcdesk.gui.kit.notice import Notice
from mcdesk.gui.kit.widgets import tool_button

_SHOWN_MILLISECONDS = 8000
_MARGIN = 8
_STYLE = "Receipt { border: 1px solid palette(highlight); } QToolButton { padding: 0; }"


class Receipt(Notice):
    def __init__(self, over: QWidget) -> None:
        cancel = tool_button("stop", "Cancel the export", "No file is changed.", "Cancel")
        super().__init__("", cancel)
        self.cancel, self._over = cancel, over
        self.setParent(over)
        self.setStyleSheet(_STYLE)
        if layout := self.layout():
            layout.setContentsMargins(10, 0, 4, 0)  # no taller than the bar
        self.hide()
        self._timer = QTimer(self, singleShot=True, interval=_SHOWN_MILLISECONDS)
        self._timer.timeout.connect(self.hide)
        over.installEventFilter(self)

    def report(self, text: str, busy: bool = False) -> None:
        self.cancel.setVisible(busy)
        self.dismiss.setVisible(not busy)
        self.tell(text)
        self._place()
        self.raise_()
        self._timer.start()

    def _place(self) -> None:
        tools = self.cancel if self.dismiss.isHidden() else self.dismiss
        wanted = self.words.fontMetrics().horizontalAdvance(self.words.text())
        width = min(wanted + tools.sizeHint().width() + 40, self._over.width() - 2 * _MARGIN)
        height = self.heightForWidth(width)
        left, top = (self._over.width() - width) // 2, self._over.height() - height
        self.setGeometry(left, top, width, height)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            QTimer.singleShot(0, self, self._place)  # once the type has its new size too
        return False
