"""The sidebar's Homework page: who the student is, the questions one at a time, and saving."""

from dataclasses import replace

from PySide6.QtCore import Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QLineEdit, QPushButton, QWidget

from mcdesk.course.handin import NAME
from mcdesk.course.homework import Homework
from mcdesk.errors import ProblemError
from mcdesk.gui.homework.question import QuestionPage, is_allowed, marks_text, remark_on, unreadable
from mcdesk.gui.kit.layout import Card, ScrollArea, column, container, discard, ignore_width, row
from mcdesk.gui.kit.text import truncated
from mcdesk.gui.kit.widgets import Notice, Picker, explain, label, set_message, tool_button
from mcdesk.gui.notes.reader import Passage
from mcdesk.gui.notes.try_blocks import apply_try_block
from mcdesk.gui.state.document import Document
from mcdesk.gui.state.homework import Work
from mcdesk.gui.threads.inspector import Inspection
from mcdesk.gui.views.tabs import Tabs

_LONGEST_TITLE = 120
_ABOUT_THE_ID = (
    "Type your ID exactly as your lecturer has it. The numbers in the questions may depend on it, "
    "so a wrong ID gives you other numbers. You can correct it later."
)
_NEW_NUMBERS = (
    "The new ID has other numbers. Your set-ups now use them. "
    "Your answers and plots are for the old numbers, so check each question again."
)
_HOW_IT_WORKS = (
    "Exact values are hidden in homework, and mcdesk does not say whether an answer is right. "
    "Save your hand-in, and send that one file to your lecturer. You can open it again to continue."
)


class IdentityForm(QWidget):
    """The fields for the student's ID and name."""

    entered = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.student, self.name = QLineEdit(maxLength=NAME.most), QLineEdit(maxLength=NAME.most)
        explain(self.student, "Student ID", "Capitals and spaces do not matter.")
        explain(self.name, "Your name", "It is shown to your lecturer, and on the worksheet.")
        self.reason = label(kind="reason", wrap=True)
        self.start, self.cancel = QPushButton("Continue"), QPushButton("Cancel")
        explain(self.start, "Continue", "Show the questions for this ID.")
        explain(self.cancel, "Cancel", "Keep the ID and the name as they were.")
        student = (
            label("Student ID", "heading"),
            self.student,
            label(_ABOUT_THE_ID, "muted", wrap=True),
        )
        name = label("Your name", "heading"), self.name
        buttons = row(self.start, self.cancel, None)
        self.setLayout(column(*student, *name, self.reason, buttons, None, spacing=8))
        self.student.returnPressed.connect(self.name.setFocus)
        self.name.returnPressed.connect(self.entered)
        self.start.clicked.connect(self.entered)

    def show_work(self, work: Work) -> None:
        self.student.setText(work.hand_in.student)
        self.name.setText(work.hand_in.name)
        self.cancel.setVisible(bool(work.hand_in.student))
        self.reason.hide()


class HomeworkPanel(Card):
    """The student's page. It shows the document's `work`, and sends every edit back to it."""

    manual_wanted = Signal(str)
    tried = Signal(str)  # a button in a question has set up the form, for this tab
    form_wanted = Signal()

    def __init__(self, document: Document, tabs: Tabs, notice: Notice) -> None:
        """`notice` is above the tabs, so that it is seen while the form hides this page."""
        super().__init__()
        self._document, self._tabs, self._notice = document, tabs, notice
        self._shown: tuple[Homework, str] | None = None  # the hand-out and the ID
        self._version: Homework | None = None
        self._inspection: Inspection | None = None
        self.page: QuestionPage | None = None
        self.title, self.author = label(kind="title", wrap=True), ignore_width(label(kind="muted"))
        self.change = tool_button("pencil-outline", "Change ID or name", "Correct them.", "Change")
        self.identity, self.new_numbers = IdentityForm(), Notice("warning")
        self.picker = ignore_width(Picker("Question", "Go to the introduction or a question."))
        self.previous = tool_button("chevron-left", "Previous question", "Go back one question.")
        self.next = tool_button("chevron-right", "Next question", "Go to the next one.", "Next")
        self.notes = Passage("Introduction")
        self.progress, self.file = label(wrap=True), label(kind="muted", wrap=True)
        self.save, self.worksheet = QPushButton("Save hand-in"), QPushButton("Worksheet PDF…")
        explain(self.save, "Save hand-in", "Save all your answers in one file. (Ctrl+S)")
        explain(self.worksheet, "Worksheet PDF", "The questions and your answers, for printing.")
        self._lay_out()

        self.change.clicked.connect(self.ask_for_identity)
        self.identity.entered.connect(self._identify)
        self.identity.cancel.clicked.connect(lambda: self._show_questions(True))
        self.picker.currentIndexChanged.connect(self._turn_page)
        self.previous.clicked.connect(lambda: self.go_to(self.picker.currentIndex() - 1))
        self.next.clicked.connect(lambda: self.go_to(self.picker.currentIndex() + 1))
        self.notes.manual_wanted.connect(self.manual_wanted)
        document.replaced.connect(self._opened)
        document.changed.connect(self._refresh)
        document.changed.connect(self._check_task)
        document.answered.connect(self._refresh)

    def _lay_out(self) -> None:
        self._introduction = container(column(self.notes, label(_HOW_IT_WORKS, "muted", wrap=True)))
        self._pages = column(self._introduction)
        self._scroll = ScrollArea(column(self._pages, None, margins=(0, 4, 4, 4)))
        author = row(self.author, self.change, stretch=self.author)
        steps = row(self.previous, self.picker, self.next, stretch=self.picker)
        foot = self.progress, self.file, row(self.save, self.worksheet, None)
        parts = author, self.new_numbers, steps, self._scroll, *foot
        self._questions = container(column(*parts, stretch=self._scroll))
        stretch = {self.identity: 1, self._questions: 1}
        parts_in_all = self.title, self.identity, self._questions
        self.setLayout(column(*parts_in_all, stretch=stretch, margins=(12, 8, 10, 8)))

    def _focus_first(self) -> None:
        self.setFocusProxy(self.picker if self.identity.isHidden() else self.identity.student)
        self.setFocus()

    def go_to(self, number: int) -> None:
        """Show a question by its place from 1, or the introduction for 0."""
        self.picker.setCurrentIndex(number)

    def ask_for_identity(self) -> None:
        if work := self._document.work:
            self.identity.show_work(work)
            self._show_questions(False)

    def show_inspection(self, inspection: Inspection) -> None:
        before, self._inspection = self._form_error, inspection
        if self._form_error is not before:
            self._refresh()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._refresh()

    @property
    def _form_error(self) -> ProblemError | None:
        found = self._inspection
        return found.error if found and found.draft is self._document.draft else None

    def _show_questions(self, are_shown: bool) -> None:
        self._questions.setVisible(are_shown)
        self.identity.setVisible(not are_shown)
        self._focus_first()

    def _identify(self) -> None:
        work, form = self._document.work, self.identity
        assert work
        student, name = (" ".join(field.text().split()) for field in (form.student, form.name))
        if not (student and name):
            set_message(form.reason, f"Type your {'name' if student else 'student ID'}.")
            (form.name if student else form.student).setFocus()
            return
        try:
            named = work.with_student(student, name)
        except ProblemError as error:
            set_message(form.reason, f"Nothing was changed – {error}")
            return
        self._document.set_work(named)
        self._show_questions(True)
        if work.hand_in.student and named.version != work.version:
            self.new_numbers.show_message(_NEW_NUMBERS)

    def _opened(self) -> None:
        """Build the pages again. The question in view stays, if only the form has changed."""
        work, before = self._document.work, self._shown
        self._shown = (work.hand_in.hand_out, work.hand_in.student) if work else None
        is_same_homework = bool(work and before and before[0] is work.hand_in.hand_out)
        if is_same_homework and before == self._shown:
            return
        place = max(self.picker.currentIndex(), 0) if is_same_homework else 0
        self._version = work.version if work else None
        self.new_numbers.hide()
        self.picker.clear()
        if work:
            self.title.setText(truncated(work.version.title or "Homework", _LONGEST_TITLE))
            self.notes.show_text(work.version.notes, self._document.folder)
            self.picker.addItems(["Introduction"] + [""] * len(work.version.questions))
            self.go_to(place)
            self.identity.show_work(work)
            self._show_questions(bool(work.hand_in.student))

    def _turn_page(self, number: int) -> None:
        if self.page:
            discard(self.page)
        self.page = None
        self._introduction.setVisible(number == 0)
        if number > 0 and self._version:
            question = self._version.questions[number - 1]
            self.page = page = QuestionPage(self._document, self._tabs, question)
            page.manual_wanted.connect(self.manual_wanted)
            page.form_wanted.connect(self.form_wanted)
            page.try_block_chosen.connect(self._try)
            self._pages.addWidget(page)
        self._scroll.verticalScrollBar().setValue(0)
        self.previous.setEnabled(number > 0)
        self.next.setEnabled(number < self.picker.count() - 1)
        self._refresh()

    def _try(self, question_id: str, block: str) -> None:
        work = self._document.work
        assert work
        try:
            draft, view = apply_try_block(work.start_for(question_id), block)
        except ProblemError as error:
            self._tabs.show_error(f"This button does not work – {error}")
            return
        self._document.set_work(replace(work, in_form=question_id))
        self._document.replace_draft(draft)
        self.tried.emit(view)

    def _refresh(self) -> None:
        document, work = self._document, self._document.work
        if not (work and work.hand_in.student and self.isVisible()):
            return
        self.author.setText("  ·  ".join(filter(None, [work.hand_in.student, work.hand_in.name])))
        unanswered, unread, refused = work.unanswered, [], []
        for number, question in enumerate(work.version.questions, start=1):
            state = "no answer" if number in unanswered else "answered"
            if question.kind == "number" and unreadable(work.answer(question.id).text):
                state = "not a number"
                unread.append(number)
            elif not is_allowed(question, work.answer(question.id).setup):
                state = "not allowed"
                refused.append(number)
            text = f"Question {number} ({marks_text(question.marks)}): {state}"
            self.picker.setItemText(number, text)
        self.progress.setText(_progress(unanswered, unread, refused))
        is_saved = document.path and not document.modified
        self.file.setText(f"Saved as {document.name}" if is_saved else "Not saved yet.")
        if self.page:
            self.page.show_work(self._form_error)

    def _check_task(self) -> None:
        work, remark = self._document.work, ""
        if work and work.in_form and self._version:
            number = work.number_of(work.in_form)
            remark = remark_on(self._version.questions[number - 1], self._document.draft).text
            remark = remark and f"Question {number}: {remark}"
        self._notice.show_message(remark)


def _progress(unanswered: list[int], unread: list[int], refused: list[int]) -> str:
    lists = {
        "No answer yet": unanswered,
        "Not a number": unread,
        "Has a change that is not allowed": refused,
    }
    parts = [f"{words}: {', '.join(map(str, own))}." for words, own in lists.items() if own]
    return " ".join(parts) or "Every question has an answer."
