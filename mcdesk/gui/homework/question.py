"""The page of one homework question: its text, its problem, and the student's answer."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QAbstractButton, QLineEdit, QPlainTextEdit, QPushButton, QWidget

from mcdesk import rounding
from mcdesk.algorithms.registry import OPTIONS
from mcdesk.course.handin import TEXT, Plot
from mcdesk.course.judge import read_response, readings_of
from mcdesk.course.questions import Question
from mcdesk.course.setups import Keys, allowed_setup, part_name
from mcdesk.errors import ProblemError, capitalised
from mcdesk.gui.homework.attachments import Attachments
from mcdesk.gui.kit import theme
from mcdesk.gui.kit.layout import add_items, column, row
from mcdesk.gui.kit.text import truncated
from mcdesk.gui.kit.widgets import explain, label, set_message, tool_button
from mcdesk.gui.notes.answer_fields import ChoiceList
from mcdesk.gui.notes.changes import changes_between
from mcdesk.gui.notes.reader import Passage
from mcdesk.gui.state.document import Document
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.state.homework import Work, setup_of
from mcdesk.gui.views.tabs import Tabs

_LONGEST_NUMBER = 200  # characters
_LONGEST_LINE = 300  # characters of one formula in the summary of a set-up
_TEXT_LINES = 9
_LOAD_TIP = "Show this question's problem, as you left it. The present one is not lost."
_OWN_FORM_TIP = "Show a new problem, for your own calculation. The present one is not lost."
_NO_PROBLEM = "This question does not need the form. You may use it for your own calculation."
_RESET_TIP = "Put the problem back as it was handed out. Undo reverses this."
_KEEP_TIP = "Make the set-up that is now in the form your answer to this task."
_RECALL_TIP = "Replace the form by the set-up that is your answer. Undo reverses this."


class Remark(NamedTuple):
    """What a student must know about a form, before it becomes the answer to a task."""

    text: str = ""
    is_refusal: bool = False


def remark_on(question: Question, draft: Draft) -> Remark:
    """Return any change that a task does not allow, or that marking would not use."""
    if question.kind != "task":
        return Remark()
    try:
        allowed = allowed_setup(question.problem, keys := draft.to_keys(), question.may_change)
    except ProblemError as error:
        return Remark(_sentence(str(error)), is_refusal=True)
    marked = Draft.of(allowed).to_keys()
    own, used = keys.get("run", {}), marked.get("run", {})
    settings = (key for key in {**own, **used} if key != "seed" and key not in OPTIONS)
    unused = [f"run.{key}" for key in settings if own.get(key) != used.get(key)]
    unused += ["data"] * (draft.data != Draft.of(question.problem).data)
    parts = " and ".join(map(part_name, unused))
    return Remark(parts and f"Marking will not use your change to {parts}.")


def changes_in(question: Question, setup: Keys) -> list[tuple[str, str]]:
    """Return the label and text of each field that differs from the question's own problem.

    For a task, those are only the fields that marking will use.
    """
    if question.kind == "task":
        with suppress(ProblemError):
            setup = allowed_setup(question.problem, setup, question.may_change)
    changes = changes_between(Draft.of(question.problem), Draft.of(setup))
    return [(change.label, change.after) for change in changes]


def is_allowed(question: Question, setup: Keys | None) -> bool:
    """Return whether a task's answer changes only what it may, as it may not under a new ID."""
    return not (setup and remark_on(question, Draft.of(setup)).is_refusal)


def rule_of(task: Question) -> str:
    return f"You may change {' and '.join(map(part_name, task.may_change))}."


def _sentence(text: str) -> str:
    return f"{capitalised(text).removesuffix('.')}."


class NumberAnswer(QWidget):
    """A field for a number, with how it is read."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.field = QLineEdit(placeholderText="a number", maxLength=_LONGEST_NUMBER)
        explain(self.field, "Your answer", "A number, such as 0.25, 1.5e-3 or 1/3.")
        self.reading = label(wrap=True)
        self.setLayout(column(self.field, self.reading, spacing=3))
        self.field.textEdited.connect(self._show_reading)
        self.field.textEdited.connect(self.changed)

    def text(self) -> str:
        return self.field.text()

    def show_text(self, text: str) -> None:
        self.field.setText(text)
        self._show_reading()

    def _show_reading(self) -> None:
        """Say what marking will read, if that could be a surprise, as with 1,500."""
        text, fault = self.text().strip(), unreadable(self.text())
        readings = readings_of(text) if text and not fault else []
        number = " or ".join(f"{each:.10g}" for each in readings)
        set_message(self.reading, fault or f"This is read as {number}." * (number != text))
        theme.set_kind(self.reading, "reason" if fault else "muted")
        theme.set_kind(self.field, "wrong" if fault else "")


def unreadable(text: str) -> str:
    """Return why an answer cannot be read as a number; empty if it can, or if there is none."""
    try:
        if text.strip() and not math.isfinite(read_response(text)):
            return "This question needs a finite number."
    except ProblemError as error:
        return f"This question {error.reason}."
    return ""


class TextAnswer(QWidget):
    """An editor for free text."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.field = QPlainTextEdit(tabChangesFocus=True)
        self.field.setAcceptDrops(False)  # a dropped file is for the window
        self.field.setStyleSheet("QPlainTextEdit { margin: 0; }")
        explain(self.field, "Your answer", r"Plain text. $\sigma^2$ is typeset in the worksheet.")
        self.excess = label(kind="reason", wrap=True)
        self.setLayout(column(self.field, self.excess, spacing=3))
        self.field.textChanged.connect(self._show_excess)
        self.field.textChanged.connect(self.changed)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self.restyle()  # it has the window's font only now

    def restyle(self) -> None:
        self.field.setFixedHeight(_TEXT_LINES * self.field.fontMetrics().lineSpacing() + 12)

    def text(self) -> str:
        return self.field.toPlainText()[: TEXT.most]

    def show_text(self, text: str) -> None:
        with QSignalBlocker(self):
            self.field.setPlainText(text)
        self._show_excess()

    def _show_excess(self) -> None:
        excess = len(self.field.toPlainText()) - TEXT.most
        words = f"The limit is {TEXT.most:,} characters. The last {excess:,} are not saved."
        set_message(self.excess, words * (excess > 0))


class TaskAnswer(QWidget):
    """The set-up that answers a task, and the buttons that copy it from and to the form."""

    def __init__(self, question: Question) -> None:
        super().__init__()
        self._question = question
        self.kept, self.state = label(wrap=True), label(kind="warning", wrap=True)
        self.keep = explain(QPushButton("Keep the form as my answer"), "Keep the form", _KEEP_TIP)
        self.recall = tool_button("restore", "Show my answer", _RECALL_TIP, "Show my answer")
        rule = label(rule_of(question), "muted", wrap=True)
        self.setLayout(column(rule, self.kept, self.state, row(self.keep, None, self.recall)))

    def show_work(self, work: Work, draft: Draft | None, error: ProblemError | None) -> None:
        """Show the answer. `draft` is the form with its error, if the form has this task."""
        question, setup = self._question, work.answer(self._question.id).setup
        changes = changes_in(question, setup) if setup else []
        lines = [f"{name}: {truncated(text, _LONGEST_LINE)}" for name, text in changes]
        self.kept.setText(
            "\n".join(lines or ["The problem as it was handed out." if setup else ""])
        )
        self.kept.setVisible(bool(setup))
        remark = remark_on(question, draft) if draft else Remark()
        fault = remark.text * remark.is_refusal
        if error and not fault:
            fault = f"The form has an error. {_sentence(str(error))}"
        is_other = bool(draft and (fault or changes_in(question, draft.to_keys()) != changes))
        unkept = f"The form differs from your answer. Press “{self.keep.text()}” to use it."
        unkept = unkept if setup else "Your changes are not your answer until you keep them."
        set_message(self.state, fault or unkept * is_other)
        self.keep.setEnabled(bool(draft and not fault and (is_other or not setup)))
        self.recall.setVisible(bool(setup) and is_other)


class QuestionPage(QWidget):
    """One question. It never says whether an answer is right, as a hand-out does not know."""

    manual_wanted = Signal(str)
    try_block_chosen = Signal(str, str)  # the question's id, and the block
    form_wanted = Signal()

    def __init__(self, document: Document, tabs: Tabs, question: Question) -> None:
        super().__init__()
        self._document, self.question = document, question
        self._error: ProblemError | None = None  # of the form
        self.ask = Passage("Question")
        self.ask.show_text(question.ask, document.folder)
        self.load: QAbstractButton
        if question.problem:
            self.load = explain(QPushButton("Load this problem"), "Load this problem", _LOAD_TIP)
        else:
            words = "Use the form for this question"
            self.load = tool_button("calculator-variant-outline", words, _OWN_FORM_TIP, words)
        self.edit = tool_button("pencil-outline", "Show the form", "(Ctrl+E)", "Show the form")
        self.reset = tool_button("restart", "Start again", _RESET_TIP, "Start again")
        self.in_form = label(kind="muted", wrap=True)
        self.answer = self._answer_field()
        self.plots = Attachments(lambda: tabs.front)
        problem = self.in_form, row(self.load, self.edit, self.reset, None)
        self.setLayout(layout := column(self.ask, *problem, spacing=7))
        add_items(layout, label("Your answer", "heading"), self.answer, self.plots)

        self.ask.manual_wanted.connect(self.manual_wanted)
        self.ask.try_block_chosen.connect(
            lambda text: self.try_block_chosen.emit(question.id, text)
        )
        self.load.clicked.connect(self._load)
        self.edit.clicked.connect(self.form_wanted)
        self.reset.clicked.connect(self._reset)
        self.plots.changed.connect(self._set_plots)

    @property
    def _work(self) -> Work:
        assert self._document.work
        return self._document.work

    def _answer_field(self) -> NumberAnswer | TextAnswer | ChoiceList | TaskAnswer:
        if (question := self.question).kind == "task":
            task = TaskAnswer(question)
            task.keep.clicked.connect(self._keep)
            task.recall.clicked.connect(self._recall)
            return task
        field: NumberAnswer | TextAnswer | ChoiceList
        if question.kind == "choice":
            field = ChoiceList(question.choices, self._document.folder)
        else:
            field = NumberAnswer() if question.kind == "number" else TextAnswer()
        field.show_text(self._work.answer(question.id).text)
        field.changed.connect(lambda: self._answer(text=field.text()))
        return field

    def show_work(self, error: ProblemError | None) -> None:
        """Show all but the typed answer, which only this page edits. `error` is the form's."""
        work, question = self._work, self.question
        is_in_form, has_problem = work.in_form == question.id, bool(question.problem)
        owner = f"question {work.number_of(work.in_form)}"
        is_given = work.question(work.in_form).problem
        other = f"The form and the plots show {owner if is_given else f'your own work on {owner}'}."
        set_message(self.in_form, _NO_PROBLEM * (not has_problem) if is_in_form else other)
        theme.set_kind(self.in_form, "warning" if has_problem and not is_in_form else "muted")
        self.load.setVisible(not is_in_form)
        self.edit.setVisible(is_in_form)
        self.reset.setVisible(has_problem and is_in_form)
        self.plots.show_plots(work.answer(question.id).plots)
        if isinstance(self.answer, TaskAnswer):
            draft = self._document.draft if is_in_form else None
            self.answer.show_work(work, draft, error if draft else None)

    def _answer(self, **parts: object) -> None:
        self._document.set_work(self._work.with_answer(self.question.id, **parts))

    def _set_plots(self, plots: tuple[Plot, ...]) -> None:
        self._answer(plots=plots)

    def _load(self) -> None:
        self._document.set_work(replace(self._work, in_form=self.question.id))
        self.edit.setFocus()

    def _reset(self) -> None:
        self._document.replace_draft(self._work.start_for(self.question.id))

    def _keep(self) -> None:
        assert isinstance(self.answer, TaskAnswer)
        try:
            self._answer(setup=setup_of(self._document.draft))
        except ProblemError as error:  # a data file has gone
            set_message(self.answer.state, _sentence(str(error)))

    def _recall(self) -> None:
        if setup := self._work.answer(self.question.id).setup:
            self._document.replace_draft(self._work.draft_of(self.question.id, setup))


def marks_text(marks: float) -> str:
    return f"{rounding.short(marks)} mark{'s' * (marks != 1)}"
