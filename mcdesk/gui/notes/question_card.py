"""The card that asks one question in a lesson, and shows the verdict on its answer."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QFrame, QProgressBar, QToolButton

from mcdesk.course.checking import Finding
from mcdesk.course.questions import Question
from mcdesk.course.setups import part_name
from mcdesk.gui.kit import theme
from mcdesk.gui.kit.fields import Field
from mcdesk.gui.kit.layout import add_items, column, container, row
from mcdesk.gui.kit.widgets import ToolButton, explain, label, tool_button
from mcdesk.gui.notes.answer_fields import ChoiceList
from mcdesk.gui.notes.markup import as_markdown
from mcdesk.gui.notes.reader import Passage

LONGEST_ANSWER = 200  # characters
_NUMBER_TIP = "A number such as 0.25 or 1e6, or a formula such as 1/sqrt(12). Enter checks it."
_TASK_TIP = "Run the form as it is now on three fixed seeds, and compare each run with the goal."
_SET_UP_TIP = "Put this question's problem in the form, and run it. Undo reverses it."
_TEST_TIP = "Run what this question needs, and show which answer it will accept."


class Message(QFrame):
    """A coloured box with a text. Its kind is "correct", "notice", "fault" or "remark"."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.words = Passage(name)
        self.setLayout(column(self.words, margins=(9, 7, 9, 7)))
        self.hide()

    def show_message(self, kind: str, *paragraphs: str, folder: Path | None = None) -> None:
        """Show the paragraphs of Markdown that are not empty, or hide the box if all are."""
        theme.set_kind(self, kind)
        self.words.show_text("\n\n".join(filter(None, paragraphs)), folder)
        self.setVisible(any(paragraphs))


def faulty_card(mistake: str) -> Message:
    """Return what stands in the place of a question that cannot be read."""
    card = Message("Mistake in a question")
    card.show_message("fault", _fault_text(mistake))
    return card


def _fault_text(mistake: str) -> str:
    return as_markdown(f"⚠ This question will not work – {mistake}")


class QuestionCard(QFrame):
    """A question, with the means to answer it. It judges nothing itself."""

    check_wanted = Signal()
    stop_wanted = Signal()
    set_up_wanted = Signal()
    form_wanted = Signal(str)  # at this key
    test_wanted = Signal()  # by its author

    def __init__(self, question: Question, folder: Path | None) -> None:
        super().__init__()
        self.setProperty("kind", "question")
        self.question, self._folder = question, folder
        self._hint = ""  # until an answer has been wrong
        self.heading, self.tick = label(kind="caption"), label("✓ Correct", "tick")
        self.ask = Passage("Question")
        self.ask.show_text(question.ask, folder)
        self.set_up = _button("Set this up and run", _SET_UP_TIP, self.set_up_wanted.emit)
        self.check = _button("Check", "Check your answer.", self._press_check)
        self.check.setProperty("kind", "check")
        self.feedback, self.finding = Message("Verdict"), Message("For the author")
        self.test = tool_button(
            "flask-outline", "Test the question", _TEST_TIP, "Test the question"
        )
        self.test.clicked.connect(self.test_wanted)
        bar = QProgressBar(maximum=0, textVisible=False)
        bar.setAccessibleName("Checking")
        bar.setFixedHeight(8)
        self.busy = container(row(label("Checking…", "muted"), bar, stretch=bar))
        self.answer: Field | ChoiceList | None = None

        self._body = column(row(self.heading, None, self.tick), self.ask, spacing=8)
        self._body.setContentsMargins(11, 9, 11, 11)
        self.setLayout(self._body)
        if question.kind == "task":
            self._add_task()
        else:
            self._add_answer()
        add_items(self._body, self.busy, self.feedback, self.finding, row(self.test, None))
        for part in (self.tick, self.busy, self.test):
            part.hide()
        self._check_text = self.check.text()

    def _add_answer(self) -> None:
        add_items(self._body, row(self.set_up, None))
        self.set_up.setVisible(bool(self.question.setup))
        if self.question.kind == "choice":
            self.answer = ChoiceList(self.question.choices, self._folder)
            self.answer.entered.connect(self.check_wanted)
            self.answer.changed.connect(self._changed)
            add_items(self._body, self.answer, row(self.check, None))
        else:
            self.answer = Field("Your answer", _NUMBER_TIP, "Your answer")
            self.answer.setMaxLength(LONGEST_ANSWER)
            self.answer.returnPressed.connect(self.check_wanted)
            self.answer.textEdited.connect(self._changed)
            add_items(self._body, row(self.answer, self.check, stretch=self.answer))

    def _add_task(self) -> None:
        parts = " and ".join(map(part_name, self.question.may_change))
        rule = Passage("What you may change")
        rule.show_text(f"*You may change {as_markdown(parts)}.*")
        self.set_up.setText("1. Set up the task")
        self.check.setText("3. Check my set-up")
        explain(self.check, "Check my set-up", _TASK_TIP)
        first = self.question.may_change[0]
        tip = "Show the form. Change it, run it, and then come back to Notes."
        self.form = _button("2. Change the form", tip, partial(self.form_wanted.emit, first))
        steps = row(self.set_up, self.form, None), row(self.check, None)
        add_items(self._body, rule, column(*steps, spacing=6))

    @property
    def text(self) -> str:
        return self.answer.text().strip() if self.answer else ""

    @property
    def is_busy(self) -> bool:
        return not self.busy.isHidden()

    def set_number(self, number: int) -> None:
        self.heading.setText(name := f"Question {number}")
        self.setAccessibleName(name)

    def set_busy(self, is_busy: bool) -> None:
        """While it is busy, Check becomes Stop, and so keeps the keyboard's focus."""
        self.busy.setVisible(is_busy)
        self.check.setText("Stop" if is_busy else self._check_text)
        if is_busy:
            self.feedback.hide()

    def show_correct(self, answer: str, reason: str = "", remark: str = "") -> None:
        if self.answer and answer != self.text:
            self.answer.show_text(answer)
        self._hint = ""
        self.tick.show()
        verdict = f"**✓ Correct.** {as_markdown(reason)}"
        self._show("correct", verdict, self.question.explanation, remark)

    def show_wrong(self, reason: str) -> None:
        self._hint = self.question.hint and f"**Hint.** {self.question.hint}"
        self._show("notice", f"**✗ Not correct.** {as_markdown(reason)}", self._hint)

    def show_remark(self, text: str) -> None:
        """Say why there is no verdict."""
        self._show("remark", as_markdown(text))

    def show_fault(self, mistake: str) -> None:
        self._show("fault", _fault_text(mistake))

    def show_finding(self, finding: Finding | None, can_test: bool) -> None:
        """Tell the author what is known of the question, and offer a test that needs runs."""
        self.test.setVisible(can_test)
        if finding and finding.is_fault:
            self.finding.show_message("fault", _fault_text(finding.text))
        else:
            self.finding.show_message("remark", as_markdown(finding.text if finding else ""))

    def forget(self) -> None:
        """Go back to being unanswered."""
        self._hint = ""
        self.tick.hide()
        self.feedback.hide()
        if self.answer:
            self.answer.show_text("")

    def _show(self, kind: str, *paragraphs: str) -> None:
        self.feedback.show_message(kind, *paragraphs, folder=self._folder)

    def _press_check(self) -> None:
        (self.stop_wanted if self.is_busy else self.check_wanted).emit()

    def _changed(self) -> None:
        """Take back a verdict that was on another answer. A hint is still of use, so it stays."""
        self.stop_wanted.emit()
        self._show("remark", self._hint)


def _button(text: str, tip: str, slot: Callable[[], None]) -> QToolButton:
    button = explain(ToolButton(), text, tip)
    button.setText(text)
    button.setProperty("kind", "button")
    button.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
    button.clicked.connect(lambda: slot())
    return button
