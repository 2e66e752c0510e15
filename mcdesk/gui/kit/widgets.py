"""Labels, buttons and other small widgets that the forms, plots and views share."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TypeVar

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import (
    QCursor,
    QKeyEvent,
    QMoveEvent,
    QPainter,
    QPaintEvent,
    QStandardItemModel,
    QWheelEvent,
)
from PySide6.QtWidgets import QComboBox, QLabel, QMenu, QToolButton, QWidget

from mcdesk.gui.kit import theme
from mcdesk.gui.kit.layout import Card, row

_Widget = TypeVar("_Widget", bound=QWidget)


def label(
    text: str = "", kind: str = "", tip: str = "", wrap: bool = False, make: type[QLabel] = QLabel
) -> QLabel:
    """Return a plain-text label, so that nothing a user typed is read as markup."""
    made = make(text, textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
    made.setProperty("kind", kind)
    made.setToolTip(tooltip(tip))
    made.setMinimumWidth(int(wrap))  # or a long path or formula would widen the window
    return made


def tooltip(text: str) -> str:
    """Return the text as escaped rich text, which is the only kind of tooltip that Qt wraps."""
    return f"<p>{text.replace('&', '&amp;').replace('<', '&lt;')}</p>" if text else ""


def explain(widget: _Widget, name: str, tip: str) -> _Widget:
    """Set a widget's accessible name, tooltip and accessible description, and return it."""
    widget.setAccessibleName(name)
    widget.setAccessibleDescription(tip)
    widget.setToolTip(tooltip(tip))
    return widget


def is_enter(event: QKeyEvent) -> bool:
    return event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter)


class ToolButton(QToolButton):
    """A tool button that Enter presses, as Space does."""

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if not is_enter(event):
            super().keyPressEvent(event)
        elif self.menu():
            self.showMenu()
        else:
            self.click()

    def moveEvent(self, event: QMoveEvent) -> None:
        """Drop the highlight when a change of layout has taken the button from under the mouse."""
        if self.underMouse() and not self.rect().contains(self.mapFromGlobal(QCursor.pos())):
            self.setAttribute(Qt.WidgetAttribute.WA_UnderMouse, False)


def tool_button(icon: str, name: str, tip: str, text: str = "") -> QToolButton:
    button = explain(ToolButton(), name, tip)
    button.setText(text)
    theme.reserve_height(button, 22)  # squeezed to nothing, its icon cannot be painted
    theme.set_icon(button, icon, "accent" if text else "muted")
    if text:
        button.setProperty("kind", "link")
        button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    else:
        theme.fix_width(button, 24)
    return button


class OfferButton(ToolButton):
    """A button that is shown only while it has something to offer, which its text says."""

    def __init__(self, icon: str, tip: str) -> None:
        super().__init__()
        explain(self, tip, tip)
        theme.set_icon(self, icon, "accent")
        self.setProperty("kind", "link")
        self.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.setMinimumWidth(1)  # a long text must not widen the form
        theme.reserve_height(self, 22)
        self.hide()

    def show_offer(self, text: str) -> None:
        self.setText(text.replace("&", "&&"))
        self.setAccessibleName(text or self.accessibleDescription())
        self.setVisible(bool(text))


def expander(name: str, tip: str, text: str) -> QToolButton:
    """Return a button with an arrow, which is checked while its section is expanded."""
    button = tool_button("chevron-right", name, tip, text)
    button.setCheckable(True)
    button.setProperty("kind", "fold")
    button.toggled.connect(partial(_turn, button))
    _turn(button, False)
    return button


def _turn(button: QToolButton, is_open: bool) -> None:
    theme.set_icon(button, "chevron-down" if is_open else "chevron-right", "muted")


def attach_menu(button: QToolButton, fill: Callable[[QMenu], None]) -> QMenu:
    """Give the button a menu, which `fill` fills each time it opens, and return the menu."""
    menu = QMenu(button, toolTipsVisible=True)
    menu.aboutToShow.connect(menu.clear)
    menu.aboutToShow.connect(partial(fill, menu))
    # The menu takes the mouse's leave event, so the button would stay highlighted.
    menu.aboutToHide.connect(partial(button.setAttribute, Qt.WidgetAttribute.WA_UnderMouse, False))
    button.setMenu(menu)
    button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
    return menu


def set_message(banner: QLabel, text: str) -> None:
    """Set a label's text, and hide the label if the text is empty."""
    banner.setText(text)
    banner.setVisible(bool(text))


class Picker(QComboBox):
    """A combo box whose choices have keys. It ignores the wheel, which scrolls the form."""

    def __init__(self, name: str, tip: str, choices: Mapping[str, str] | None = None) -> None:
        super().__init__(maxVisibleItems=36)
        explain(self, name, tip)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        for key, text in (choices or {}).items():
            self.add(key, text)

    def add(self, key: str, text: str, tip: str = "") -> None:
        self.addItem(text, key)
        self.setItemData(self.count() - 1, tooltip(tip), Qt.ItemDataRole.ToolTipRole)

    def add_heading(self, text: str) -> None:
        """Add a line that names the choices below it, and cannot be chosen."""
        self.addItem(text)
        model = self.model()
        assert isinstance(model, QStandardItemModel)
        (font := self.font()).setBold(True)
        item = model.item(self.count() - 1)
        item.setFont(font)
        item.setFlags(Qt.ItemFlag.NoItemFlags)
        item.setSizeHint(QSize(0, self.fontMetrics().height() * 3 // 2))  # a gap above it
        item.setTextAlignment(Qt.AlignmentFlag.AlignBottom)

    def enable(self, key: str, is_enabled: bool) -> None:
        """Let a choice be chosen, or grey it."""
        model = self.model()
        assert isinstance(model, QStandardItemModel)
        model.item(self.findData(key)).setEnabled(is_enabled)

    def set_choices(
        self, choices: dict[str, str], default: str, tips: dict[str, str] | None = None
    ) -> None:
        """Replace the choices, and keep the present one if it is among them."""
        listed = [(self.itemData(i), self.itemText(i)) for i in range(self.count())]
        if list(choices.items()) != listed:
            chosen = self.key if self.key in choices else default
            self.clear()
            for key, text in choices.items():
                self.add(key, text, tips[key] if tips else "")
            self.choose(chosen)

    @property
    def key(self) -> str:
        return str(self.currentData() or "")

    def choose(self, key: str) -> None:
        """Select a key. One that is not listed, such as a file's unknown method, is added."""
        if self.findData(key) < 0:
            self.add(key, key)
        self.setCurrentIndex(self.findData(key))

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


class FittedLabel(QLabel):
    """A label that shrinks its text to fit, as a clipped number would read as another."""

    @property
    def scale(self) -> float:
        if self.wordWrap():
            return 1
        return min(self.width() / (self.fontMetrics().horizontalAdvance(self.text()) + 4), 1)

    def paintEvent(self, event: QPaintEvent) -> None:
        if (scale := self.scale) == 1:
            super().paintEvent(event)
            return
        with QPainter(self) as painter:
            painter.scale(scale, scale)
            width, height = round(self.width() / scale), round(self.height() / scale)
            painter.drawText(0, 0, width, height, Qt.AlignmentFlag.AlignVCenter, self.text())


class Notice(Card):
    """A one-line message above the tabs, which the user can dismiss. `kind` styles its text."""

    def __init__(self, kind: str = "", *buttons: QToolButton) -> None:
        super().__init__()
        self.words = label(kind=kind, wrap=True)
        self.words.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.dismiss = tool_button("close", "Dismiss the notice", "Hide this notice.")
        self.dismiss.clicked.connect(self.hide)
        margins = 3 if kind else 13, 3, 4, 3
        self.setLayout(row(self.words, *buttons, self.dismiss, stretch=self.words, margins=margins))
        self.hide()

    def show_message(self, text: str) -> None:
        """Show the text, or hide the notice if the text is empty."""
        self.words.setText(text)
        self.setVisible(bool(text))
