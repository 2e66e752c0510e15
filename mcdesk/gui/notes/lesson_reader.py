"""The reader of a lesson, which has a card in the place of each question.

Qt's rich text cannot hold a widget. So the page has a blank image of each card's height, and the
card is kept on top of that.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from PySide6.QtCore import QEvent, QObject, QPoint, QRect, Qt, QTimer, QUrl
from PySide6.QtGui import QImage, QResizeEvent, QTextCursor, QTextDocument
from PySide6.QtWidgets import QApplication, QLayout, QWidget

from mcdesk.gui.kit.layout import stops_in
from mcdesk.gui.notes.reader import Reader, blocks_of

_PREFIX = "question:"
_CLEARANCE = 10  # pixels around what is brought into sight


class _Stop(NamedTuple):
    """A place that Tab goes to: a link, or a widget of a card."""

    position: int  # in the document
    widget: QWidget | None = None


class LessonReader(Reader):
    """A reader that scrolls cards with its text. Tab follows the order of the page."""

    def __init__(self, cards_for: Callable[[Sequence[str]], list[QWidget]]) -> None:
        """`cards_for` gives the card for each question block, and keeps the cards as its own."""
        super().__init__()
        self._cards_for = cards_for
        self._places: dict[QWidget, int] = {}  # the position of each visible card's image
        self._wanted: QWidget | None = None  # the card to bring into sight, once it has its size
        self._place_timer = QTimer(self, singleShot=True, interval=0)
        self._place_timer.timeout.connect(self._place_cards)

    @property
    def is_ready(self) -> bool:
        passages = (each for each in self.findChildren(Reader) if each.isVisible())
        is_placed = not self._place_timer.isActive() and all(each.is_ready for each in passages)
        return super().is_ready and is_placed

    def reveal_card(self, card: QWidget) -> None:
        """Bring the end of a card into sight, unless the user has scrolled away from it."""
        if card in self._places and card.geometry().intersects(self.viewport().rect()):
            self._wanted = card
            self._place_timer.start()

    def forget_cards(self) -> None:
        """Let go of the cards, before their owner discards them."""
        self._places, self._wanted = {}, None

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.LayoutRequest and watched in self._places:
            self._place_timer.start()
        return super().eventFilter(watched, event)

    def resizeEvent(self, event: QResizeEvent) -> None:
        """Keep the focused card or link in sight, if the list of changes has taken its room."""
        super().resizeEvent(event)
        self._place_timer.start()
        if event.size().height() < event.oldSize().height():
            before, focused = QRect(QPoint(), event.oldSize()), self.window().focusWidget()
            for card in self._places:
                if focused and card.isAncestorOf(focused) and before.intersects(card.geometry()):
                    self._wanted = card
            if self._focused_link() is not None and before.intersects(self.cursorRect()):
                self._bring_into_sight(self.cursorRect())

    def _fill(self) -> None:
        self.forget_cards()
        super()._fill()
        blank = QImage(1, 1, QImage.Format.Format_ARGB32_Premultiplied)
        blank.fill(Qt.GlobalColor.transparent)
        images = {
            part.format.toImageFormat().name(): block.position() + part.start
            for block in blocks_of(self.document())
            for part in block.textFormats()
            if part.format.isImageFormat()
        }
        cards = self._cards_for(self.page.questions)
        for index in range(len(self.page.questions)):
            address = QUrl(f"{_PREFIX}{index}")
            self.document().addResource(QTextDocument.ResourceType.ImageResource, address, blank)
        for index, card in enumerate(cards):
            if card.parent() is None:
                card.setParent(self.viewport())
                card.setCursor(Qt.CursorShape.ArrowCursor)
                card.installEventFilter(self)
            if (position := images.get(f"{_PREFIX}{index}")) is not None:
                self._places[card] = position
            card.setVisible(card in self._places)  # it may be in a closed fold
        self._place_cards()

    def _box(self, position: int) -> QRect:
        """Return where the paragraph with this position is in the viewport."""
        block = self.document().findBlock(position)
        box = self.document().documentLayout().blockBoundingRect(block).toRect()
        return box.translated(
            -self.horizontalScrollBar().value(), -self.verticalScrollBar().value()
        )

    def _place_cards(self) -> None:
        """Give each card the column's width, and its image the height that the card then needs."""
        self._place_timer.stop()
        for card, position in self._places.items():
            card.resize(self._box(position).width(), card.height())
            for layout in card.findChildren(QLayout):
                layout.activate()
            card.resize(card.width(), card.sizeHint().height())
            self._set_image_height(position, card.height())
        self.document().size()  # lays it out, so that the scroll bar has its range
        for card, position in self._places.items():
            card.move(self._box(position).topLeft())
        if self._wanted:
            self._bring_into_sight(self._wanted.geometry())
            passages = self._wanted.findChildren(Reader)
            if all(each.is_ready or not each.isVisible() for each in passages):
                self._wanted = None

    def _set_image_height(self, position: int, height: int) -> None:
        cursor = QTextCursor(self.document())
        cursor.setPosition(position)
        cursor.setPosition(position + 1, QTextCursor.MoveMode.KeepAnchor)
        if (image := cursor.charFormat().toImageFormat()).height() != height:
            image.setWidth(1)
            image.setHeight(height)
            cursor.setCharFormat(image)

    def _bring_into_sight(self, box: QRect) -> None:
        """Scroll as little as will show the box, or else its end."""
        above = box.top() - _CLEARANCE
        below = box.bottom() + _CLEARANCE - self.viewport().height()
        bar = self.verticalScrollBar()
        bar.setValue(bar.value() + max(min(above, 0), below))

    def _in_viewport(self, widget: QWidget) -> QRect:
        return QRect(widget.mapTo(self.viewport(), widget.rect().topLeft()), widget.size())

    def focusNextPrevChild(self, forward: bool) -> bool:
        """Go to the next link or widget. Qt asks here for the widgets of the cards too."""
        in_cards = (_Stop(at, each) for card, at in self._places.items() for each in stops_in(card))
        stops = sorted(
            [*map(_Stop, self._link_starts()), *in_cards], key=lambda stop: stop.position
        )
        ahead = self._stops_ahead(stops if forward else stops[::-1], forward)
        self._forget_link()
        if not ahead:
            widgets = [stop.widget for stop in stops if stop.widget]
            (widgets[-1] if forward and widgets else self).setFocus()
            return QWidget.focusNextPrevChild(self, forward)
        if widget := ahead[0].widget:
            reasons = Qt.FocusReason
            widget.setFocus(reasons.TabFocusReason if forward else reasons.BacktabFocusReason)
            card = next(each for each in self._places if each.isAncestorOf(widget))
            self._bring_into_sight(card.geometry())
            self._bring_into_sight(self._in_viewport(widget))
        else:
            self.setFocus()
            self._focus_link(ahead[0].position)
        return True

    def _stops_ahead(self, stops: list[_Stop], forward: bool) -> list[_Stop]:
        """Return the stops after the focused one. If there is none, start with those in sight."""
        focused, link = QApplication.focusWidget(), self._focused_link()
        for index, stop in enumerate(stops):
            if (stop.widget is focused) if stop.widget else (stop.position == link):
                return stops[index + 1 :]
        if forward:
            return [stop for stop in stops if self._box(stop.position).bottom() > 0]
        return []
