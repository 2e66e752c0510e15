"""The sidebar at the left of the window, and the splitter between it and the tabs."""

from pathlib import Path
from typing import Any

from PySide6.QtCore import QSettings, QSize, Qt, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QSplitter, QTabBar, QWidget

from mcdesk.gui.forms.panel import FormPanel
from mcdesk.gui.kit import theme
from mcdesk.gui.kit.layout import column, row, splitter
from mcdesk.gui.kit.widgets import tool_button, tooltip
from mcdesk.gui.notes.browser import LessonBrowser
from mcdesk.gui.notes.panel import NotesPanel
from mcdesk.gui.notes.search import Query
from mcdesk.gui.shell.files import FileCommands
from mcdesk.gui.state.document import Document
from mcdesk.gui.state.preferences import Preferences, store_state, stored_state
from mcdesk.gui.state.progress import Progress
from mcdesk.gui.threads.inspector import Inspection
from mcdesk.gui.views.base import View
from mcdesk.gui.views.tabs import Tabs

_TIPS = {
    "lessons": "A course in Monte Carlo integration. (Ctrl+L)",
    "notes": "What this problem teaches, and what to try. (Ctrl+T)",
    "problem": "The problem and the method, to read or to change. (Ctrl+E)",
}
_HOMEWORK_TIP = "The questions of the hand-out, and your answers. (Ctrl+T)"
_COLUMN_WIDTH = 390  # pixels, at the usual size of type
_MOST_OF_WINDOW = 0.36  # that one column takes; with large type, a little more
_MOST_WITH_LARGE_TYPE = 0.42
_LARGE_TYPE = 1.25
_LEAST_TABS_WIDTH = 720  # a second column must leave this much for the tabs


class Sidebar(QWidget):
    """The left column, which shows the lessons, the open problem's notes, or its form."""

    widened = Signal(int)  # to so many columns, if the window has room

    def __init__(self, document: Document, files: FileCommands, preferences: Preferences) -> None:
        super().__init__()
        self._document, self._files, self._is_presenting = document, files, False
        progress = Progress(self)
        self.lessons = LessonBrowser(document, lambda: preferences.lesson_folders, progress)
        self.notes, self.problem = NotesPanel(document, progress), FormPanel(document)
        self._pages: dict[str, QWidget] = {name: getattr(self, name) for name in _TIPS}
        self.bar = QTabBar(drawBase=False, expanding=False)
        self.bar.setAccessibleName("Left column")
        for index, (name, tip) in enumerate(_TIPS.items()):
            self.bar.addTab(name.title())
            self.bar.setTabToolTip(index, tooltip(tip))
            self._pages[name].setMinimumWidth(self.problem.minimumWidth())
        tip = "Show the form as well as the notes: beside them if there is room, or else below."
        self.both = tool_button("book-open-outline", "Notes and form together", tip)
        self.both.setCheckable(True)
        self.dismiss = tool_button(
            "close", "Hide the left column", "Ctrl+L, Ctrl+T or Ctrl+E shows it again."
        )
        self.dismiss.clicked.connect(self.hide)
        self.dismiss.hide()
        self._stack = splitter("side", Qt.Orientation.Vertical, *self._pages.values())
        top = row(self.bar, None, self.both, self.dismiss)
        self.setLayout(column(top, self._stack, spacing=0, stretch=self._stack))

        self.bar.currentChanged.connect(self._arrange)
        self.both.toggled.connect(self._arrange)
        self.both.toggled.connect(lambda both: self.widened.emit(1 + both))
        self.lessons.chosen.connect(self.open_lesson)
        self.notes.form_wanted.connect(self._show_form)
        self.notes.next.clicked.connect(self._open_next)
        preferences.changed.connect(self.lessons.reread)
        document.replaced.connect(self._opened)
        self.show_page("problem")

    def add_homework(self, panel: QWidget) -> None:
        """Add the page that takes the place of the notes while a hand-out is open."""
        self._pages["homework"] = panel
        panel.setMinimumWidth(self.problem.minimumWidth())
        self._stack.insertWidget(0, panel)
        index = self.bar.addTab("Homework")
        self.bar.setTabToolTip(index, tooltip(_HOMEWORK_TIP))
        self.bar.setTabVisible(index, False)
        self._arrange()

    @property
    def shown_pages(self) -> list[QWidget]:
        return [page for page in self._pages.values() if page.isVisible()]

    def show_page(self, name: str) -> None:
        self.bar.setCurrentIndex(self._index_of(self._text_page if name == "notes" else name))

    def _index_of(self, name: str) -> int:
        return list(self._pages).index(name)

    @property
    def _text_page(self) -> str:
        return "homework" if self._document.work else "notes"

    def go_to(self, name: str, selecting: bool = True) -> None:
        """Show a page and give it the keyboard's focus."""
        self.show()
        self.show_page(name)
        if name == "problem":
            formula = self.problem.focus_formula()
            if selecting:
                formula.selectAll()  # to be typed over
        elif self._document.work and name != "lessons":
            self._pages["homework"].setFocus()
        else:
            (self.lessons.search if name == "lessons" else self.notes.reader).setFocus()

    def present(self, presenting: bool) -> None:
        """Hide the sidebar in presentation mode. The user can show it and hide it again."""
        self.setVisible(not presenting)
        self._is_presenting = presenting
        self.restyle()

    def restyle(self) -> None:
        """Offer to hide the column where room is short, and bring it back where it is not."""
        is_optional = self._is_presenting or theme.scale() >= _LARGE_TYPE
        self.dismiss.setVisible(is_optional)
        if not is_optional:
            self.show()

    def show_inspection(self, inspection: Inspection) -> None:
        self.problem.show_inspection(inspection)
        is_urgent = inspection.error and self.problem.isHidden()
        self.bar.setTabText(list(_TIPS).index("problem"), "Problem ⚠" if is_urgent else "Problem")

    def resizeEvent(self, event: QResizeEvent) -> None:
        # The margin lets a column that is dragged narrower reach the width at which it stacks.
        is_wide = self.width() > 2 * self.problem.minimumWidth() + 24
        orientation = Qt.Orientation.Horizontal if is_wide else Qt.Orientation.Vertical
        self._stack.setOrientation(orientation)

    def _arrange(self) -> None:
        shown = {list(self._pages)[self.bar.currentIndex()]}
        if self.both.isChecked():
            shown = {"problem", "lessons" if "lessons" in shown else self._text_page}
        # Hide pages before showing others, or the column would widen to fit them all.
        for name in sorted(self._pages, key=shown.__contains__):
            self._pages[name].setVisible(name in shown)
        self._stack.setSizes([1000] * len(self._pages))

    def _opened(self) -> None:
        for name in self._pages.keys() & {"notes", "homework"}:
            self.bar.setTabVisible(self._index_of(name), name == self._text_page)
        self._arrange()
        if self._document.work:
            self.go_to("homework")
            return
        has_notes = bool(self._document.draft.notes.strip())
        self.show_page("notes" if has_notes else "problem")
        self.notes.next.setVisible(has_notes and bool(self.lessons.after(self._document.source)))
        if has_notes:
            self.notes.reader.setFocus()
        else:
            self.problem.focus_formula()

    def open_lesson(self, file: Path, query: Query) -> None:
        """Open a copy of a lesson, at the words that a search has found in it."""
        if self._files.load(file, as_copy=True):
            self.notes.show_match(query)

    def _show_form(self, key: str) -> None:
        self.show_page("problem")
        self.problem.focus_key(key)

    def _open_next(self) -> None:
        if lesson := self.lessons.after(self._document.source):
            self._files.load(lesson.path, as_copy=True)


class MainSplitter(QSplitter):
    """The splitter of the sidebar and the tabs. It saves and restores the window's layout."""

    def __init__(self, sidebar: Sidebar, tabs: Tabs, settings: QSettings) -> None:
        super().__init__(childrenCollapsible=False)
        self.setObjectName("window")
        self._sidebar, self._tabs, self._settings = sidebar, tabs, settings
        self._scale = theme.scale()
        self.addWidget(sidebar)
        self.addWidget(tabs)
        self.setContentsMargins(8, 4, 8, 0)
        self.setStretchFactor(1, 1)
        sidebar.widened.connect(self._widen_sidebar)
        tabs.built.connect(self._lay_out_lab)

    def _widen_sidebar(self, columns: int) -> None:
        whole, one = self.window().width(), theme.scaled(_COLUMN_WIDTH)
        has_room = whole - one * columns > theme.scaled(_LEAST_TABS_WIDTH)
        most = _MOST_OF_WINDOW if theme.scale() <= 1 else _MOST_WITH_LARGE_TYPE
        width = one * columns if has_room else min(one, round(whole * most))
        self.setSizes([width, max(whole - width, 1)])

    def restyle(self) -> None:
        if self._scale != theme.scale():
            self._scale = theme.scale()
            self._widen_sidebar(1 + self._sidebar.both.isChecked())

    def reset(self) -> None:
        self._sidebar.both.setChecked(False)
        self._widen_sidebar(1)
        for view in self._tabs.views.values():
            view.reset_layout()

    def restore(self, window: QWidget) -> None:
        room = window.screen().availableSize()
        window.resize((room * 0.92).boundedTo(QSize(1440, 900)))
        self.reset()
        if geometry := stored_state(self._settings, "geometry"):
            window.restoreGeometry(geometry)
        elif room.height() < 900:
            window.setWindowState(Qt.WindowState.WindowMaximized)
        self._restore_splitters(window)

    def _lay_out_lab(self, lab: View[Any]) -> None:
        lab.reset_layout()
        self._restore_splitters(lab)

    def _restore_splitters(self, parent: QWidget) -> None:
        for part in parent.findChildren(QSplitter):
            if state := stored_state(self._settings, f"split/{part.objectName()}"):
                part.restoreState(state)

    def save(self, window: QWidget) -> None:
        store_state(self._settings, "geometry", window.saveGeometry())
        self._sidebar.both.setChecked(False)
        for part in window.findChildren(QSplitter):
            store_state(self._settings, f"split/{part.objectName()}", part.saveState())
