"""Small parts that the forms, plots and views share."""

from collections.abc import Callable, Iterable
from functools import partial

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QKeyEvent, QWheelEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QMenu,
    QSplitter,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from mcdesk.gui.kit import theme


def label(
    text: str = "", kind: str = "", tip: str = "", wrap: bool = False, make: type[QLabel] = QLabel
) -> QLabel:
    """Always plain text, so that nothing a user typed can turn into markup."""
    made = make(text, textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
    made.setProperty("kind", kind)
    made.setToolTip(tooltip(tip))
    return made


def tooltip(text: str) -> str:
    """Qt wraps a long tooltip only if it is rich text."""
    return f"<p>{text.replace('&', '&amp;').replace('<', '&lt;')}</p>" if text else ""


def explain(widget: QWidget, name: str, tip: str) -> None:
    widget.setAccessibleName(name)
    widget.setAccessibleDescription(tip)
    widget.setToolTip(tooltip(tip))


def is_enter(event: QKeyEvent) -> bool:
    return event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter)


class _Button(QToolButton):
    """Enter presses it, as Space does."""

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if not is_enter(event):
            super().keyPressEvent(event)
        elif self.menu():
            self.showMenu()
        else:
            self.click()


def tool_button(icon: str, name: str, tip: str, text: str = "") -> QToolButton:
    button = _Button()
    button.setText(text)
    button.setMinimumHeight(22)  # squeezed to nothing, its icon cannot be painted
    if not text:
        button.setFixedWidth(24)
    theme.set_icon(button, icon, "accent" if text else "muted")
    explain(button, name, tip)
    if text:
        button.setProperty("kind", "link")
        button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    return button


def fold(name: str, tip: str, text: str) -> QToolButton:
    """A button that is checked while what it holds back is shown."""
    button = tool_button("chevron-right", name, tip, text)
    button.setCheckable(True)
    button.setProperty("kind", "fold")
    button.toggled.connect(partial(_turn, button))
    _turn(button, False)
    return button


def _turn(button: QToolButton, is_open: bool) -> None:
    theme.set_icon(button, "chevron-down" if is_open else "chevron-right", "muted")


def attach_menu(button: QToolButton, fill: Callable[[QMenu], None]) -> QMenu:
    """A menu that the button opens, and that is filled afresh each time."""
    menu = QMenu(button, toolTipsVisible=True)
    menu.aboutToShow.connect(menu.clear)
    menu.aboutToShow.connect(partial(fill, menu))
    # The menu swallows the mouse's leaving, which would keep the button lit.
    menu.aboutToHide.connect(partial(button.setAttribute, Qt.WidgetAttribute.WA_UnderMouse, False))
    button.setMenu(menu)
    button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
    return menu


def announce(banner: QLabel, text: str) -> None:
    """Show a label only while it has something to say."""
    banner.setText(text)
    banner.setVisible(bool(text))


def card(*items: QWidget | QLayout | None) -> QFrame:
    frame, layout = QFrame(), column(*items, spacing=4)
    frame.setProperty("kind", "card")
    layout.setContentsMargins(10, 6, 8, 6)
    frame.setLayout(layout)
    return frame


def _fill(layout: QBoxLayout, items: Iterable[QWidget | QLayout | None], spacing: int) -> None:
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(spacing)
    for item in items:
        if item is None:
            layout.addStretch(1)
        elif isinstance(item, QLayout):
            layout.addLayout(item)
        else:
            layout.addWidget(item)


def row(*items: QWidget | QLayout | None, spacing: int = 6) -> QHBoxLayout:
    """None stands for a stretch."""
    _fill(layout := QHBoxLayout(), items, spacing)
    return layout


def column(*items: QWidget | QLayout | None, spacing: int = 5) -> QVBoxLayout:
    _fill(layout := QVBoxLayout(), items, spacing)
    return layout


def splitter(name: str, orientation: Qt.Orientation, *parts: QWidget) -> QSplitter:
    """Its position is remembered under its name."""
    made = QSplitter(orientation, childrenCollapsible=False)
    made.setObjectName(name)
    for part in parts:
        made.addWidget(part)
    return made


def size_window(window: QWidget, width: int, height: int) -> None:
    """So large, or as large as leaves a margin on its screen."""
    window.resize(QSize(width, height).boundedTo(window.screen().availableSize() * 0.88))


def discard(widget: QWidget) -> None:
    widget.hide()
    widget.deleteLater()


class Picker(QComboBox):
    """A list of choices, each with a key. Scrolling the form past it does not change it."""

    def __init__(self, name: str, tip: str) -> None:
        super().__init__()
        explain(self, name, tip)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMaxVisibleItems(32)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)

    def add(self, key: str, text: str, tip: str = "") -> None:
        self.addItem(text, key)
        self.setItemData(self.count() - 1, tooltip(tip), Qt.ItemDataRole.ToolTipRole)

    def offer(
        self, choices: dict[str, str], default: str, tips: dict[str, str] | None = None
    ) -> None:
        """Replace the choices, and keep the present one if it is among them."""
        if list(choices.items()) != [
            (self.itemData(i), self.itemText(i)) for i in range(self.count())
        ]:
            chosen = self.key if self.key in choices else default
            self.clear()
            for key, text in choices.items():
                self.add(key, text, tips[key] if tips else "")
            self.choose(chosen)

    @property
    def key(self) -> str:
        return str(self.currentData() or "")

    def choose(self, key: str) -> None:
        """A key that is not listed, such as a file's unknown method, is shown as it is."""
        if self.findData(key) < 0:
            self.add(key, key)
        self.setCurrentIndex(self.findData(key))

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()
