"""The Lessons panel: the course in order, with the user's progress, and the search."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor, QShowEvent
from PySide6.QtWidgets import QHeaderView, QMessageBox, QTreeWidgetItem

from mcdesk import rounding
from mcdesk.gui.kit import theme
from mcdesk.gui.kit.layout import Card, column, container, row
from mcdesk.gui.kit.widgets import label, tool_button, tooltip
from mcdesk.gui.notes import glossary
from mcdesk.gui.notes.catalogue import Group, Lesson, lesson_groups
from mcdesk.gui.notes.hit_list import HeadedList, HitList, SearchField
from mcdesk.gui.notes.question_blocks import keys_in
from mcdesk.gui.notes.reader import Definition, Summary
from mcdesk.gui.notes.search import Query
from mcdesk.gui.state.document import Document
from mcdesk.gui.state.progress import Progress

_INVITATION = "Click a lesson to open it. Its notes say what to press and what to look for."
_Button = QMessageBox.StandardButton


class LessonBrowser(Card):
    """The list of lessons, with a summary. While there is a search, its hits replace the list."""

    chosen = Signal(Path, Query)  # a lesson, and the words to show in it
    manual_wanted = Signal(str, Query)

    def __init__(
        self, document: Document, folders: Callable[[], Sequence[Path]], progress: Progress
    ) -> None:
        super().__init__()
        self._document, self._folders, self._progress = document, folders, progress
        self._groups: list[Group] | None = None  # not read before they are wanted
        self._listed: dict[QTreeWidgetItem, Lesson] = {}
        self.search, self.tree, self.summary = SearchField(), HeadedList("Lessons"), Summary()
        self.hits = HitList(self.search, self.groups)
        self.tree.setColumnCount(2)
        self.tree.header().setStretchLastSection(False)
        self.tree.header().setMinimumSectionSize(0)
        self.tree.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.tree.header().setSectionResizeMode(1, QHeaderView.ResizeMode.ResizeToContents)
        self.score = label(kind="muted")
        tip = "Remove the ticks of all lessons."
        self.clear = tool_button("eraser", "Clear progress", tip, "Clear progress")
        self._footer = container(row(self.score, None, self.clear))
        parts = self.search, self.tree, self.hits, self.summary, self._footer
        self.setLayout(column(*parts, margins=(10, 10, 10, 6)))

        self.search.textChanged.connect(self._follow_search)
        self.search.returnPressed.connect(lambda: self._open(self._first))
        self.search.left_downward.connect(self._focus_first)
        self.tree.row_chosen.connect(self._open)
        self.tree.itemEntered.connect(self._describe)
        self.tree.currentItemChanged.connect(self._describe)
        self.hits.described.connect(self.summary.show_text)
        self.hits.lesson_chosen.connect(lambda file: self.chosen.emit(file, self.hits.query))
        self.hits.topic_chosen.connect(self._open_topic)
        self.clear.clicked.connect(self._clear_progress)
        progress.changed.connect(self._show_progress)

    @property
    def _first(self) -> QTreeWidgetItem | None:
        return None if self.tree.isHidden() else next(iter(self._listed), None)

    def groups(self) -> list[Group]:
        if self._groups is None:
            self._groups = lesson_groups(self._folders())
        return self._groups

    def after(self, file: Path | None) -> Lesson | None:
        lessons = [lesson for group in self.groups() for lesson in group.lessons]
        return next((later for lesson, later in pairwise(lessons) if lesson.path == file), None)

    def reread(self) -> None:
        self._groups = None
        if self.isVisible():
            self._progress.reread()
            self._list()
            self.hits.list_again()

    def showEvent(self, event: QShowEvent) -> None:
        self.reread()

    def restyle(self) -> None:
        if self.isVisible():
            self._list()

    def _follow_search(self) -> None:
        self.tree.setVisible(self.hits.isHidden())
        if self.hits.isHidden():
            self.summary.show_text(_INVITATION)

    def _focus_first(self) -> None:
        if self._first:
            self.tree.setCurrentItem(self._first)
            self.tree.setFocus()

    def _list(self) -> None:
        self._listed, position = {}, self.tree.verticalScrollBar().value()
        self.tree.clear()
        for group in self.groups():
            heading = self.tree.add_heading(group.title)
            for number, lesson in enumerate(group.lessons, start=1):
                item = QTreeWidgetItem(heading, [f"{number:\u2007>2}.  {lesson.title}"])
                item.setTextAlignment(1, Qt.AlignmentFlag.AlignCenter)
                self._listed[item] = lesson
            if group.remark:
                remark = QTreeWidgetItem(heading, [group.remark])
                remark.setToolTip(0, tooltip(group.remark))
                remark.setFlags(Qt.ItemFlag.NoItemFlags)
        self._show_progress()
        self.tree.expandAll()
        self.tree.verticalScrollBar().setValue(position)
        self._follow_search()
        for item, lesson in self._listed.items():
            if lesson.path == self._document.source:
                self.tree.setCurrentItem(item)
                if above := self.tree.itemAbove(item):  # which may be its group's heading
                    self.tree.scrollToItem(above)

    def _show_progress(self) -> None:
        """Mark each lesson that is begun: with a tick if all its answers are correct."""
        progress, colours, complete = self._progress, theme.colours(), 0
        for item, lesson in self._listed.items():
            keys = keys_in(lesson.notes) if progress.has_begun(lesson.own_title) else ()
            correct = sum(progress.is_correct(lesson.own_title, key) for key in keys)
            complete += (is_complete := 0 < correct == len(keys))
            words = f"{correct} of {rounding.several(len(keys), 'question')} correct" * bool(
                correct
            )
            item.setText(1, "✓" if is_complete else f"{correct}/{len(keys)}" * bool(correct))
            item.setForeground(1, QColor(colours.correct if is_complete else colours.muted))
            item.setToolTip(1, tooltip(words))
            item.setData(0, Qt.ItemDataRole.AccessibleDescriptionRole, words)
        self.score.setText(
            f"{complete} of {rounding.several(len(self._listed), 'lesson')} complete"
        )
        self._footer.setVisible(len(progress) > 0)

    def _clear_progress(self) -> None:
        answers = rounding.several(len(self._progress), "correct answer")
        question = f"Clear your progress in all lessons ({answers})? This cannot be undone."
        buttons = _Button.Yes | _Button.Cancel
        if QMessageBox.question(self, "mcdesk", question, buttons, _Button.Cancel) == _Button.Yes:
            self.search.setFocus()  # the button is about to be hidden
            self._progress.clear()
            if len(self._progress):
                self.summary.show_text("Some ticks remain, as their files cannot be deleted.")

    def _describe(self, item: QTreeWidgetItem | None) -> None:
        if item is not None and (lesson := self._listed.get(item)):
            self.summary.show_text(lesson.summary)

    def _open(self, item: QTreeWidgetItem | None) -> None:
        if item is not None and self.isVisible() and (lesson := self._listed.get(item)):
            self.chosen.emit(lesson.path, Query(""))

    def _open_topic(self, topic: str) -> None:
        """Show an entry of the glossary here, and anything else in the manual."""
        page, _, name = topic.partition("#")
        if page == glossary.PAGE and (entry := glossary.look_up(name)):
            popup = Definition(self, entry, self.hits.current_box)
            popup.manual_wanted.connect(lambda other: self.manual_wanted.emit(other, Query("")))
            popup.show()
        else:
            self.manual_wanted.emit(topic, self.hits.query)
