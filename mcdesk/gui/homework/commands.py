"""The Homework menu, and the student's commands in it."""

from dataclasses import replace
from functools import partial

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QMenu, QWidget

from mcdesk.course.handin import HandIn
from mcdesk.course.homework import Homework
from mcdesk.errors import ProblemError
from mcdesk.gui.export.paper import missing_font
from mcdesk.gui.export.saver import Saver
from mcdesk.gui.homework.panel import HomeworkPanel
from mcdesk.gui.homework.worksheet import worksheet_pdf
from mcdesk.gui.shell.files import FileCommands
from mcdesk.gui.shell.sidebar import Sidebar
from mcdesk.gui.state.document import Document
from mcdesk.gui.state.homework import Work


class HomeworkCommands(QObject):
    """The commands for a hand-out or a hand-in in the window."""

    def __init__(
        self,
        window: QWidget,
        document: Document,
        files: FileCommands,
        saver: Saver,
        sidebar: Sidebar,
        panel: HomeworkPanel,
    ) -> None:
        super().__init__(window)
        self._document, self._files, self._saver = document, files, saver
        self._sidebar, self.panel = sidebar, panel
        self.menu = menu = QMenu("&Homework", window)
        menu.addAction("&Open a Hand-out or Hand-in…", files.open_homework)
        self._when_open = (
            menu.addAction("Show the &Questions", lambda: sidebar.go_to("homework")),
            menu.addAction("&Save Hand-in", files.save),
            menu.addAction("Worksheet as &PDF…", self._save_own_worksheet),
        )
        sidebar.add_homework(panel)
        panel.save.clicked.connect(files.save)
        panel.worksheet.clicked.connect(self._save_own_worksheet)
        panel.form_wanted.connect(lambda: sidebar.go_to("problem", selecting=False))
        document.changed.connect(self._enable)
        self._enable()

    def preview(self, hand_out: Homework, student: str) -> bool:
        """Open a student's version, after asking about unsaved work. Return whether it is open.

        Raises ProblemError if the ID or the hand-out is wrong.
        """
        work = Work.of(HandIn(replace(hand_out), student))  # a copy, so that the panel starts anew
        if is_allowed := self._files.may_discard():
            self._document.open_work(work)
        return is_allowed

    def save_worksheet(self, hand_in: HandIn, over: QWidget | None = None) -> bool:
        """Ask for a file, and return whether one was chosen. Another thread writes it."""
        make, stem = partial(worksheet_pdf, hand_in), Work(hand_in).file_stem
        if is_chosen := self._saver.save("Worksheet", "pdf", make, over, stem):
            texts = (answer.text for answer in hand_in.answers.values())
            self._files.failed.emit(missing_font(hand_in.name, *texts))
        return is_chosen

    def _save_own_worksheet(self) -> None:
        work = self._document.work
        assert work
        try:
            self.save_worksheet(work.completed)
        except ProblemError as error:
            self._files.failed.emit(f"The worksheet was not made – {error}")

    def _enable(self) -> None:
        work = self._document.work
        for index, action in enumerate(self._when_open):
            action.setEnabled(bool(work and (work.hand_in.student or index == 0)))
