"""The window in which a lecturer writes a homework, beside any student's version of it."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QSignalBlocker, Qt, QTimer, Signal
from PySide6.QtGui import QCloseEvent, QKeySequence, QShortcut
from PySide6.QtWidgets import QListWidget, QMenu, QPushButton, QStackedWidget, QWidget

from mcdesk import rounding
from mcdesk.course.capped import CappedJudge
from mcdesk.course.checking import Finding, check_version
from mcdesk.course.homework import for_student
from mcdesk.course.questions import Question
from mcdesk.course.variation import numbers_for
from mcdesk.errors import ProblemError
from mcdesk.gui.homework.editor_forms import IntroductionForm, NumbersForm, QuestionForm
from mcdesk.gui.homework.writing import HomeworkDocument, new_question
from mcdesk.gui.kit import theme
from mcdesk.gui.kit.dialogs import size_window
from mcdesk.gui.kit.fields import Field
from mcdesk.gui.kit.layout import ScrollArea, card, column, container, row, splitter
from mcdesk.gui.kit.text import truncated
from mcdesk.gui.kit.widgets import (
    Notice,
    attach_menu,
    explain,
    label,
    set_message,
    tool_button,
    tooltip,
)
from mcdesk.gui.notes.markup import as_markdown
from mcdesk.gui.notes.reader import Reader
from mcdesk.gui.threads.plot_worker import PlotWorker

_KINDS = {
    "number": ("Number", "The student types a number, which must be near enough to yours."),
    "choice": ("Choice", "The student picks one of several answers."),
    "task": ("Task", "The student changes a problem until its run meets a goal."),
    "text": ("Free text", "The student writes an answer, which you mark yourself."),
}
_CHECK_MILLISECONDS = 500
_LONGEST_ENTRY = 80


class HomeworkEditor(QWidget):
    """The editor of a homework. It is a window of its own, so that the main form stays usable."""

    manual_wanted = Signal(str)

    def __init__(self, window: QWidget, may_close: Callable[[], bool]) -> None:
        super().__init__(window, Qt.WindowType.Window)
        size_window(self, 1240, 680)
        self.document, self._may_close = HomeworkDocument(self), may_close
        self.notice, self.failure = Notice(), Notice("error")
        self._judge, self._checker = CappedJudge(), PlotWorker(self)
        self._check_timer = QTimer(self, singleShot=True, interval=_CHECK_MILLISECONDS)
        self._checked: Question | None = None
        parts = self._list_part(), self._form_part(), self._preview_part()
        halves = splitter("homework", Qt.Orientation.Horizontal, *parts)
        halves.setSizes([240, 580, 400])
        halves.setStretchFactor(1, 1)
        everything = self.failure, self.notice, halves, self._buttons()
        self.setLayout(column(*everything, stretch=halves, spacing=6, margins=(8, 8, 8, 8)))
        self._connect()
        self._checker.start()

    def _list_part(self) -> QWidget:
        self.list = explain(QListWidget(), "Questions", "Choose the part to write.")
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.setSpacing(2)
        self.add = tool_button("plus", "Add a question", "Add one after this one.", "Question")
        self.add_menu = attach_menu(self.add, self._list_kinds)
        self.copy = tool_button("content-copy", "Copy the question", "Add a copy of this question.")
        self.up = tool_button("arrow-up", "Move up", "Move this question up.")
        self.down = tool_button("arrow-down", "Move down", "Move this question down.")
        self.remove = tool_button("close", "Remove the question", "Remove it. Undo brings it back.")
        self.total = label(kind="muted")
        tools = row(self.add, None, self.copy, self.up, self.down, self.remove, spacing=0)
        return card(tools, self.list, self.total)

    def _form_part(self) -> QWidget:
        self.introduction = IntroductionForm(self.document)
        self.question = QuestionForm(self.document)
        self._forms = QStackedWidget()
        self._forms.addWidget(self.introduction)
        self._forms.addWidget(self.question)
        return card(ScrollArea(column(self._forms, margins=(0, 4, 4, 4))))

    def _preview_part(self) -> QWidget:
        self.numbers = NumbersForm(self.document)
        self.student = Field("Student ID for the preview", "Type any ID, to see that version.")
        self.student.setText("1001")
        tip = "Open the whole hand-out in the main window, as this student gets it."
        self.try_it = tool_button("account-eye-outline", "Try as this student", tip, "Try it")
        self.preview, self.finding = Reader(), label(wrap=True)
        self.preview.setAccessibleName("Preview")
        who = row(label("Preview for ID", "heading"), self.student, self.try_it)
        return card(self.numbers, who, self.preview, self.finding)

    def _buttons(self) -> QWidget:
        tips = {
            "&Save": "Save the questions and answers, for you alone. (Ctrl+S)",
            "Save &As…": "Save under another name. It still marks the same hand-ins.",
            "Make &Hand-out…": "Check every question, and write one file for the whole class.",
            "&Mark Hand-ins…": "Choose a folder of hand-ins, and get a table of marks.",
            "&Close": "Close this window.",
        }
        buttons = [explain(QPushButton(t), t.replace("&", ""), tip) for t, tip in tips.items()]
        self.save, self.save_as, self.hand_out, self.mark, self.dismiss = buttons
        return container(row(self.hand_out, self.mark, None, self.save, self.save_as, self.dismiss))

    def _connect(self) -> None:
        keys = QKeySequence.StandardKey
        for shortcut, slot in (
            (keys.Save, self.save.click),
            (keys.Undo, self.document.undo),
            (keys.Redo, self.document.redo),
            (keys.Close, self.close),
        ):
            QShortcut(shortcut, self).activated.connect(slot)
        self.document.changed.connect(self._refresh)
        self.list.currentRowChanged.connect(self._refresh)
        self.student.textChanged.connect(self._refresh)
        self.preview.manual_wanted.connect(self.manual_wanted)
        self._check_timer.timeout.connect(self._check)
        self.copy.clicked.connect(
            lambda: self._insert(self.document.homework.questions[self.index])
        )
        self.up.clicked.connect(lambda: self._move(-1))
        self.down.clicked.connect(lambda: self._move(1))
        self.remove.clicked.connect(lambda: self.document.remove(self.index))
        self.dismiss.clicked.connect(self.close)

    @property
    def index(self) -> int:
        """The place of the chosen question from 0, or -1 for the introduction."""
        return max(self.list.currentRow(), 0) - 1

    def choose(self, index: int) -> None:
        self.list.setCurrentRow(index + 1)

    def version(self) -> Question:
        """Return the chosen question as the student of the preview gets it."""
        return for_student(self.document.homework, self.student.text()).questions[self.index]

    def report(self, text: str, is_failure: bool = False) -> None:
        self.notice.show_message(text * (not is_failure))
        self.failure.show_message(text * is_failure)

    def _list_kinds(self, menu: QMenu) -> None:
        for kind, (title, tip) in _KINDS.items():
            menu.addAction(title, partial(self._insert, new_question(kind))).setToolTip(
                tooltip(tip)
            )

    def _insert(self, question: Question) -> None:
        index = self.index + 1 if self.index >= 0 else len(self.document.homework.questions)
        try:
            self.document.insert(index, question)
        except ProblemError as error:
            self.report(f"No question was added: {error}.", is_failure=True)
        else:
            self.choose(index)
            self.question.ask.setFocus()

    def _move(self, by: int) -> None:
        self.document.move(self.index, to := self.index + by)
        self.choose(to)

    def _refresh(self) -> None:
        homework, path = self.document.homework, self.document.path
        name = path.name if path else homework.title[:80] or "New homework"
        self.setWindowTitle(f"{name.replace('[*]', '')}[*] – Homework – mcdesk")
        self.setWindowModified(self.document.modified)
        self._fill_list()
        index, count = self.index, len(homework.questions)
        self.total.setText(f"{rounding.several(count, 'question')}; marks: {homework.marks:g}")
        enabled = index >= 0, index >= 0, index > 0, 0 <= index < count - 1
        for button, is_enabled in zip(
            (self.copy, self.remove, self.up, self.down), enabled, strict=True
        ):
            button.setEnabled(is_enabled)
        self._forms.setCurrentWidget(self.question if index >= 0 else self.introduction)
        self.introduction.refresh()
        if index >= 0:
            self.question.show_question(index)
        self._show_preview()

    def _fill_list(self) -> None:
        entries = ["Title and introduction"]
        for number, question in enumerate(self.document.homework.questions, start=1):
            words = truncated(" ".join(question.ask.split()), _LONGEST_ENTRY)
            entries.append(f"{number}. {_KINDS[question.kind][0]}: {words}")
        with QSignalBlocker(self.list):
            place = min(self.index + 1, len(entries) - 1)
            while self.list.count() > len(entries):
                self.list.takeItem(self.list.count() - 1)
            self.list.addItems(entries[self.list.count() :])
            for index, entry in enumerate(entries):
                self.list.item(index).setText(entry)
            self.list.setCurrentRow(place)

    def _show_preview(self) -> None:
        homework, question = self.document.homework, None
        try:
            numbers, failure = numbers_for(homework.vary, homework.id, self.student.text()), ""
            homework = for_student(homework, self.student.text())
        except ProblemError as error:
            numbers, failure = {}, str(error).removeprefix("vary ")
        self.numbers.refresh(numbers, failure)
        self.try_it.setEnabled(not failure)
        if self.index < 0:
            text = f"## {as_markdown(homework.title)}\n\n{homework.notes}"
        else:
            question = homework.questions[self.index]
            text = "\n\n".join([question.ask, *(f"○ {choice}" for choice in question.choices)])
        self.preview.show_notes(text, None)
        if (question := None if failure else question) != self._checked:
            self._checked = question
            self._show_finding(Finding("Checking…" * bool(question)), "muted")
            self._check_timer.start()

    def _check(self) -> None:
        if question := self._checked:
            work = partial(check_version, question, self._judge)
            self._checker.submit(work, partial(self._found, question))

    def _found(self, question: Question, found: Finding | ProblemError) -> None:
        if question == self._checked:
            self._show_finding(Finding(str(found), True) if isinstance(found, Exception) else found)

    def _show_finding(self, finding: Finding, kind: str = "note") -> None:
        set_message(self.finding, "⚠ " * finding.is_fault + finding.text)
        theme.set_kind(self.finding, "warning" if finding.is_fault else kind)

    def closeEvent(self, event: QCloseEvent) -> None:
        event.ignore()  # first, so that an exception in saving does not close the window
        if self._may_close():
            event.accept()
            self._judge.close()

    def shut_down(self) -> None:
        self.document.keep_recovery_copy()
        self._checker.shut_down()
        self._judge.close()
