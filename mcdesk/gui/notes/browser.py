"""The lessons in some folders, and the list from which one is opened."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QShowEvent
from PySide6.QtWidgets import QTreeWidget, QTreeWidgetItem

from mcdesk.errors import ProblemError
from mcdesk.gui.kit import theme
from mcdesk.gui.kit.fields import Field
from mcdesk.gui.kit.layout import Card, column
from mcdesk.gui.kit.widgets import tooltip
from mcdesk.gui.notes.glossary import search_form
from mcdesk.gui.notes.markup import LONGEST, as_markdown, summary_of
from mcdesk.gui.notes.reader import Summary
from mcdesk.gui.state.document import Document
from mcdesk.paths import bundled
from mcdesk.problem.files import parse_toml, read_text

_MOST_IN_A_GROUP = 300
_LARGEST_READ = 10**6  # bytes; a larger file is listed by its name
_INVITATION = "Click a lesson to open it. Its notes say what to press and what to look for."


class Lesson(NamedTuple):
    """A problem file in the list of lessons."""

    path: Path
    title: str
    summary: str
    words: str = ""  # all that a search looks at
    is_readable: bool = True  # if not, the summary says why

    def matches(self, query: str) -> bool:
        return all(word in self.words for word in search_form(query).split())


class Group(NamedTuple):
    """The lessons in one folder."""

    title: str
    lessons: list[Lesson]
    remark: str = ""  # why it has none


def lesson_groups(folders: Iterable[Path] = ()) -> list[Group]:
    """Return the groups in the lecturer's folders, and then those of the bundled course."""
    course = bundled("resources") / "lessons"
    return [group for folder in (*folders, course) for group in groups_in(folder)]


def groups_in(folder: Path) -> list[Group]:
    """Return a group for the folder's own lessons, and one for each folder within it."""
    try:
        inner = [each for each in _entries(folder) if each.is_dir()]
    except OSError:
        return [Group(folder.name, [], f"The folder {folder} cannot be read.")]
    found = [group for each in (folder, *inner) if (group := _group(each)).lessons]
    return found or [Group(folder.name, [], f"There is no problem file in {folder}.")]


def _entries(folder: Path) -> list[Path]:
    """Return a folder's entries in natural order, with 2 before 10."""

    def order(path: Path) -> str:
        return re.sub(r"\d+", lambda digits: digits[0].zfill(12), path.name.casefold())

    return sorted((each for each in folder.iterdir() if not each.name.startswith(".")), key=order)


def _group(folder: Path) -> Group:
    group = Group(_title(folder.name), [])
    with suppress(OSError):
        files = [each for each in _entries(folder) if each.suffix.lower() == ".toml"]
        for path in filter(Path.is_file, files[:_MOST_IN_A_GROUP]):
            group.lessons.append(_lesson(path, group.title))
    return group


def _lesson(path: Path, group: str) -> Lesson:
    """Read a lesson. One that cannot be read is listed too, so that its author finds out."""
    try:
        keys = parse_toml(read_text(path)) if path.stat().st_size < _LARGEST_READ else {}
    except ProblemError as error:
        words = search_form(path.name)
        return Lesson(path, f"⚠ {path.name}", error.reason, words, is_readable=False)
    title, notes = str(keys.get("title") or _title(path.stem))[:200], str(keys.get("notes", ""))
    run = keys.get("run")
    method = run.get("method", "") if isinstance(run, dict) else ""
    words = f"{title} {group} {path.stem} {method} {keys.get('view', '')} {notes[:LONGEST]}"
    return Lesson(path, title, summary_of(notes), search_form(words))


def _title(name: str) -> str:
    """Return the title for a file name: "Drawing samples" for "2-drawing-samples"."""
    words = re.sub(r"[-_]+", " ", re.sub(r"^\d+[-_. ]+(?=\D)", "", name))
    return words[:1].upper() + words[1:]


class LessonBrowser(Card):
    """The list of lessons, with a search field and a summary."""

    chosen = Signal(Path)

    def __init__(self, document: Document, folders: Callable[[], Sequence[Path]]) -> None:
        super().__init__()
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
        self.setLayout(column(self.search, self.tree, self.summary, margins=(10, 10, 10, 6)))

        self.search.textChanged.connect(self._list)
        self.search.returnPressed.connect(lambda: self._open(next(iter(self._listed), None)))
        self.tree.itemClicked.connect(self._open)
        self.tree.itemActivated.connect(self._open)
        self.tree.itemEntered.connect(self._describe)
        self.tree.currentItemChanged.connect(self._describe)

    def after(self, file: Path | None) -> Lesson | None:
        if self._groups is None:
            self._groups = lesson_groups(self._folders())
        lessons = [lesson for group in self._groups for lesson in group.lessons]
        return next((later for lesson, later in pairwise(lessons) if lesson.path == file), None)

    def reread(self) -> None:
        self._groups = None
        if self.isVisible():
            self._groups = lesson_groups(self._folders())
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
        self.summary.show_text(_INVITATION if self._listed else "No lesson has all of these words.")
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
            text = lesson.summary if lesson.is_readable else as_markdown(lesson.summary)
            self.summary.show_text(text)

    def _open(self, item: QTreeWidgetItem | None) -> None:
        if item is not None and self.isVisible() and (lesson := self._listed.get(item)):
            self.chosen.emit(lesson.path)
