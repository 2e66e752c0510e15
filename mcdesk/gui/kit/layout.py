"""Rows, columns, cards and the other containers in which widgets are arranged."""

from collections.abc import Callable, Iterator, Mapping
from functools import cmp_to_key, partial
from typing import Any, TypeVar

from PySide6.QtCore import QEvent, Qt, QTimer
from PySide6.QtWidgets import (
    QApplication,
    QBoxLayout,
    QFrame,
    QLayout,
    QScrollArea,
    QSizePolicy,
    QSplitter,
    QWidget,
)

_Item = QWidget | QLayout | None  # None is an empty space that stretches
_Stretch = QWidget | Mapping[Any, int] | None  # the item that gets the spare room, or each factor
_Margins = tuple[int, int, int, int]  # left, top, right, bottom
_NO_MARGINS = 0, 0, 0, 0
_Widget = TypeVar("_Widget", bound=QWidget)
_LAST = "tab_last"
_SCROLL_MARGIN = 30  # pixels; enough for a heading above, or a row of parameters below


def add_items(layout: QBoxLayout, *items: _Item, stretch: _Stretch = None) -> QBoxLayout:
    """Append widgets and layouts, and return the layout. See `_Item` and `_Stretch`."""
    factors: Mapping[Any, int] = stretch if isinstance(stretch, Mapping) else {stretch: 1}
    for item in items:
        if item is None:
            layout.addStretch(1)
        elif isinstance(item, QLayout):
            layout.addLayout(item, factors.get(item, 0))
        else:
            layout.addWidget(item, factors.get(item, 0))
    return layout


def row(
    *items: _Item, spacing: int = 6, stretch: _Stretch = None, margins: _Margins = _NO_MARGINS
) -> QBoxLayout:
    """Return a horizontal layout of the items."""
    layout = QBoxLayout(QBoxLayout.Direction.LeftToRight)
    layout.setSpacing(spacing)
    layout.setContentsMargins(*margins)
    return add_items(layout, *items, stretch=stretch)


def column(
    *items: _Item, spacing: int = 5, stretch: _Stretch = None, margins: _Margins = _NO_MARGINS
) -> QBoxLayout:
    """Return a vertical layout of the items."""
    layout = row(spacing=spacing, margins=margins)
    layout.setDirection(QBoxLayout.Direction.TopToBottom)
    return add_items(layout, *items, stretch=stretch)


def fit_rows(
    rows: list[_Widget], count: int, layout: QBoxLayout, make: Callable[[int], _Widget]
) -> None:
    """Add or remove rows at the end, until there are `count`."""
    while len(rows) > count:
        discard(rows.pop())
    while len(rows) < count:
        rows.append(make(len(rows)))
        layout.addWidget(rows[-1])


def ignore_width(widget: _Widget) -> _Widget:
    """Return the widget, which now takes the width that it is given, whatever its text."""
    widget.setSizePolicy(QSizePolicy.Policy.Ignored, widget.sizePolicy().verticalPolicy())
    return widget


def discard(widget: QWidget) -> None:
    widget.hide()
    widget.deleteLater()


def container(layout: QLayout) -> QWidget:
    """Return a plain widget with this layout, so that its items can be hidden together."""
    widget = QWidget()
    widget.setLayout(layout)
    return widget


def stops_in(part: QWidget) -> Iterator[QWidget]:
    """Yield the widgets at which Tab stops, in reading order."""
    if not (part.isVisible() and part.isEnabled()):
        return
    if part.focusPolicy() & Qt.FocusPolicy.TabFocus and part.focusProxy() is None:
        yield part
    children = [each for each in part.children() if isinstance(each, QWidget)]
    shown = (each for each in children if each.isVisible() and not each.isWindow())
    in_order = sorted(shown, key=cmp_to_key(_reading_order))
    for child in sorted(in_order, key=lambda each: bool(each.property(_LAST))):
        yield from stops_in(child)


def tab_last(widget: _Widget) -> _Widget:
    """Return the widget, which Tab now reaches after the others of its parent."""
    widget.setProperty(_LAST, True)
    return widget


def _reading_order(one: QWidget, other: QWidget) -> int:
    """Compare two widgets of one parent: the higher is first, and in one row the left."""
    a, b = one.geometry(), other.geometry()
    is_in_one_row = a.top() <= b.bottom() and b.top() <= a.bottom()
    return a.left() - b.left() if is_in_one_row else a.top() - b.top()


class Card(QFrame):
    """A framed panel."""

    def __init__(self) -> None:
        super().__init__()
        self.setProperty("kind", "card")


def card(*items: _Item) -> Card:
    """Return a card with the items in a column."""
    frame = Card()
    frame.setLayout(column(*items, spacing=4, margins=(10, 6, 8, 6)))
    return frame


def splitter(name: str, orientation: Qt.Orientation, *parts: QWidget) -> QSplitter:
    """Return a splitter of the parts. Its position is saved under its name."""
    made = QSplitter(orientation, childrenCollapsible=False)
    made.setObjectName(name)
    for part in parts:
        made.addWidget(part)
    return made


class ScrollArea(QScrollArea):
    """A scroll area that keeps the focused widget in view."""

    def __init__(self, layout: QLayout) -> None:
        super().__init__(widgetResizable=True)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._content = container(layout)
        self._content.setProperty("kind", "content")
        self.setWidget(self._content)
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        application.focusChanged.connect(self._follow)

    def reveal(self, widget: QWidget, keeping_focus: bool = False) -> None:
        """Scroll to the widget, after the event loop has laid it out."""
        QTimer.singleShot(0, widget, partial(self._scroll_to, widget, keeping_focus))

    def _follow(self, before: QWidget | None, focused: QWidget | None) -> None:
        """Reveal the newly focused widget, unless a click or a change of window moved the focus."""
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
                self.ensureVisible(left, middle, 0, each.height() // 2 + _SCROLL_MARGIN)
