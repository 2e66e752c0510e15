"""The list of lessons, with a search."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QShowEvent
from PySide6.QtWidgets import QFrame, QTreeWidget, QTreeWidgetItem

from mcdesk.gui.forms.formula_edit import Field
from mcdesk.gui.kit import theme
from mcdesk.gui.kit.widgets import column, tooltip
from mcdesk.gui.notes.markup import as_markdown
from mcdesk.gui.notes.shelf import Group, Lesson, shelf
from mcdesk.gui.notes.summary import Summary
from mcdesk.gui.state.document import Document

_INVITATION = "Click a lesson to open it. Its notes say what to press and what to look for."


class LessonBrowser(QFrame):
    chosen = Signal(Path)

    def __init__(self, document: Document, folders: Callable[[], Sequence[Path]]) -> None:
        super().__init__()
        self.setProperty("kind", "card")
        self._document, self._folders = document, folders
        self._groups: list[Group] | None = None  # not read before they are wanted
        self._listed: dict[QTreeWidgetItem, Lesson] = {}
        self.search = Field("Search the lessons", "Finds words in titles and notes.", "Search")
        self.tree = QTreeWidget()
        self.tree.setHeaderHidden(True)
        self.tree.setIndentation(0)
        self.tree.setAccessibleName("Lessons")
        self.tree.setItemsExpandable(False)
        self.tree.setMouseTracking(True)
        self.summary = Summary()
        layout = column(self.search, self.tree, self.summary)
        layout.setContentsMargins(10, 10, 10, 6)
        self.setLayout(layout)

        self.search.textChanged.connect(self._list)
        self.search.returnPressed.connect(lambda: self._open(next(iter(self._listed), None)))
        self.tree.itemClicked.connect(self._open)
        self.tree.itemActivated.connect(self._open)
        self.tree.itemEntered.connect(self._describe)
        self.tree.currentItemChanged.connect(self._describe)

    @property
    def titles(self) -> list[str]:
        return [lesson.title for lesson in self._listed.values()]

    def after(self, file: Path | None) -> Lesson | None:
        if self._groups is None:
            self._groups = shelf(self._folders())
        lessons = [lesson for group in self._groups for lesson in group.lessons]
        pairs = pairwise(lessons)
        return next((later for lesson, later in pairs if lesson.path == file), None)

    def reread(self) -> None:
        self._groups = None
        if self.isVisible():
            self._groups = shelf(self._folders())
            self._list()

    def showEvent(self, event: QShowEvent) -> None:
        self.reread()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Down and self.search.hasFocus() and self._listed:
            self.tree.setCurrentItem(next(iter(self._listed)))
            self.tree.setFocus()
        else:
            super().keyPressEvent(event)

    def restyle(self) -> None:
        self._list()

    def _list(self) -> None:
        self._listed, position = {}, self.tree.verticalScrollBar().value()
        self.tree.clear()
        for group in self._groups or ():
            numbered = enumerate(group.lessons, start=1)
            found = [pair for pair in numbered if pair[1].matches(self.search.text())]
            if found or group.remark:
                heading = self._heading(group)
                for number, lesson in found:
                    item = QTreeWidgetItem(heading, [f"{number:\u2007>2}.  {lesson.title}"])
                    self._listed[item] = lesson
        self.tree.expandAll()
        self.tree.verticalScrollBar().setValue(position)
        self.summary.tell(_INVITATION if self._listed else "No lesson has all of these words.")
        for item, lesson in self._listed.items():
            if lesson.path == self._document.source:
                self.tree.setCurrentItem(item)
                if above := self.tree.itemAbove(item):  # which may be its group's heading
                    self.tree.scrollToItem(above)

    def _heading(self, group: Group) -> QTreeWidgetItem:
        heading, font = QTreeWidgetItem(self.tree, [group.title]), self.tree.font()
        font.setBold(True)
        heading.setFont(0, font)
        heading.setForeground(0, QColor(theme.colours().accent))
        heading.setFlags(Qt.ItemFlag.ItemIsEnabled)
        if group.remark:
            remark = QTreeWidgetItem(heading, [group.remark])
            remark.setToolTip(0, tooltip(group.remark))
            remark.setFlags(Qt.ItemFlag.NoItemFlags)
        return heading

    def _describe(self, item: QTreeWidgetItem | None) -> None:
        if item is not None and (lesson := self._listed.get(item)):
            self.summary.tell(lesson.summary if lesson.is_readable else as_markdown(lesson.summary))

    def _open(self, item: QTreeWidgetItem | None) -> None:
        if item is not None and self.isVisible() and (lesson := self._listed.get(item)):
            self.chosen.emit(lesson.path)
