"""The field for a search, and the list of what it finds."""

from collections.abc import Callable, Iterable
from pathlib import Path

from PySide6.QtCore import QRect, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent
from PySide6.QtWidgets import QTreeWidget, QTreeWidgetItem

from mcdesk.gui.kit import theme
from mcdesk.gui.kit.fields import Field
from mcdesk.gui.kit.widgets import is_enter, tooltip
from mcdesk.gui.notes.catalogue import Group
from mcdesk.gui.notes.search import (
    GLOSSARY,
    LESSONS,
    LONGEST_QUERY,
    MANUAL,
    Hit,
    Query,
    description,
    search,
)

_AT_FIRST = {GLOSSARY: 3, LESSONS: 7, MANUAL: 7}  # so that every kind is in sight


class SearchField(Field):
    """The field for a search. Down leaves it for the list below."""

    left_downward = Signal()

    def __init__(self) -> None:
        tip = "Find words in the glossary, the lessons and the manual."
        super().__init__("Search", tip, "Search lessons and manual")
        self.setMaxLength(LONGEST_QUERY)
        erase = self.add_button("close", "clear", "Clear the search.")
        erase.setVisible(False)
        erase.triggered.connect(self.clear)
        self.textChanged.connect(lambda text: erase.setVisible(bool(text)))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Down:
            self.left_downward.emit()
        else:
            super().keyPressEvent(event)


class HeadedList(QTreeWidget):
    """A list of rows under headings. A click or Enter chooses a row."""

    row_chosen = Signal(QTreeWidgetItem)

    def __init__(self, name: str) -> None:
        super().__init__()
        self.setHeaderHidden(True)
        self.setIndentation(0)
        self.setItemsExpandable(False)
        self.setAccessibleName(name)
        self.setMouseTracking(True)
        self.itemClicked.connect(self.row_chosen)

    def add_heading(self, text: str) -> QTreeWidgetItem:
        heading, font = QTreeWidgetItem(self, [text]), self.font()
        font.setBold(True)
        heading.setFont(0, font)
        heading.setForeground(0, QColor(theme.colours().accent))
        heading.setFlags(Qt.ItemFlag.ItemIsEnabled)
        heading.setExpanded(True)
        return heading

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if is_enter(event) and (item := self.currentItem()):
            self.row_chosen.emit(item)
        else:
            super().keyPressEvent(event)


class HitList(HeadedList):
    """What the text of a search field finds, by kind."""

    lesson_chosen = Signal(Path)
    topic_chosen = Signal(str)
    described = Signal(str)  # Markdown about the row under the mouse, or the current one

    def __init__(self, field: SearchField, groups: Callable[[], Iterable[Group]]) -> None:
        super().__init__("Search results")
        self._groups = groups
        self.query = Query("")
        self.hits: dict[QTreeWidgetItem, Hit] = {}
        self._more: dict[QTreeWidgetItem, str] = {}  # the rows that list the rest of a kind
        self._in_full: set[str] = set()
        self.hide()
        field.textChanged.connect(self._search)
        field.returnPressed.connect(lambda: self._choose(next(iter(self.hits), None)))
        field.left_downward.connect(self._focus_first)
        self.row_chosen.connect(self._choose)
        self.itemEntered.connect(self._describe)
        self.currentItemChanged.connect(self._describe)

    @property
    def current_box(self) -> QRect:
        """Where the current row is on the screen."""
        box = self.visualRect(self.currentIndex())
        return QRect(self.viewport().mapToGlobal(box.topLeft()), box.size())

    def restyle(self) -> None:
        self.list_again()

    def list_again(self) -> None:
        self.hits, self._more = {}, {}
        self.clear()
        if not self.query.stems:
            return
        for kind, hits in search(self.query, self._groups()).items():
            heading = self.add_heading(kind)
            is_short = kind in self._in_full or len(hits) <= _AT_FIRST[kind] + 1
            for hit in (shown := hits if is_short else hits[: _AT_FIRST[kind]]):
                self.hits[item := QTreeWidgetItem(heading, [hit.title])] = hit
                item.setToolTip(0, tooltip(hit.title))
            if rest := len(hits) - len(shown):
                self._more[item := QTreeWidgetItem(heading, [f"Show {rest:,} more"])] = kind
                item.setForeground(0, QColor(theme.colours().muted))
        if self.hits:
            self._describe(next(iter(self.hits)))
        else:
            self.described.emit("Nothing has all of these words. Try fewer, or other words.")

    def _search(self, text: str) -> None:
        self.query, self._in_full = Query(text), set()
        self.setVisible(bool(self.query.stems))
        self.list_again()

    def _focus_first(self) -> None:
        if self.hits:
            self.setCurrentItem(next(iter(self.hits)))
            self.setFocus()

    def _describe(self, item: QTreeWidgetItem | None) -> None:
        if item is not None and (hit := self.hits.get(item)):
            self.described.emit(description(hit, self.query))

    def _choose(self, item: QTreeWidgetItem | None) -> None:
        if item is None:
            return
        if kind := self._more.get(item):
            place, position = self.indexFromItem(item), self.verticalScrollBar().value()
            section, line = place.parent().row(), place.row()
            self._in_full.add(kind)
            self.list_again()
            self.verticalScrollBar().setValue(position)
            self.setCurrentIndex(self.model().index(line, 0, self.model().index(section, 0)))
        elif hit := self.hits.get(item):
            self.setCurrentItem(item)
            (self.topic_chosen if isinstance(hit.target, str) else self.lesson_chosen).emit(
                hit.target
            )
