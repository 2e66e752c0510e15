"""The forms of the homework editor: the introduction, a question, and the numbers that vary."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from PySide6.QtCore import QEvent, QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import (
    QButtonGroup,
    QCheckBox,
    QFormLayout,
    QPlainTextEdit,
    QRadioButton,
    QWidget,
)

from mcdesk.course.questions import CHOICES, keys_of, read_changeable, read_marks
from mcdesk.course.setups import described
from mcdesk.course.variation import shown
from mcdesk.errors import ProblemError
from mcdesk.gui.homework.writing import HomeworkDocument
from mcdesk.gui.kit.fields import Field, NameField, is_undo_or_redo
from mcdesk.gui.kit.layout import column, container, fit_rows, row
from mcdesk.gui.kit.widgets import explain, label, set_message, tool_button

_WRITING = "Markdown, with LaTeX between dollar signs. @b becomes the student's number b."
_USUAL_CHANGES = {
    "proposal": "Proposal",
    "control": "Control variates",
    "run.method": "Method",
    "run.samples": "Points",
}
_ANSWER = (
    "A formula, which may use the numbers that vary. It may also use exact, and the figures of a "
    "run of the problem, such as estimate, sd and p80."
)
_GOALS = (
    "std_error < 0.001",
    "ess > 1000",
    "acceptance_rate > 0.5",
    "rhat < 1.01 and ess > 400",
    "half_width < 0.01 and evaluations <= 1e5",
)


class TextBox(QPlainTextEdit):
    """A field of several lines. It leaves Undo and Redo to the document."""

    edited = Signal(str)

    def __init__(self, name: str, placeholder: str) -> None:
        super().__init__(tabChangesFocus=True, undoRedoEnabled=False, placeholderText=placeholder)
        explain(self, name, _WRITING)
        self.textChanged.connect(lambda: self.edited.emit(self.toPlainText()))
        self.setStyleSheet("margin: 0")

    def show_text(self, text: str) -> None:
        if text != self.toPlainText():
            with QSignalBlocker(self):
                self.setPlainText(text)

    def event(self, event: QEvent) -> bool:
        if is_undo_or_redo(event):
            event.ignore()
            return False
        return super().event(event)


class IntroductionForm(QWidget):
    """The title of a homework, and the text above its questions."""

    def __init__(self, document: HomeworkDocument) -> None:
        super().__init__()
        self._document = document
        self.title = Field("Title of the homework", "Students see it above the questions.")
        self.notes = TextBox(
            "Introduction", "The date, the rules, and anything that applies to all questions."
        )
        headings = label("Title", "heading"), label("Introduction", "heading")
        self.setLayout(column(headings[0], self.title, headings[1], self.notes))
        self.title.textEdited.connect(lambda text: document.change("title", title=text))
        self.notes.edited.connect(lambda text: document.change("notes", notes=text))

    def refresh(self) -> None:
        self.title.show_text(self._document.homework.title)
        self.notes.show_text(self._document.homework.notes)


class SetupRow(QWidget):
    """A question's problem or solution, in words, with a button to edit it in the main form."""

    def __init__(self, name: str, when_empty: str) -> None:
        super().__init__()
        self._when_empty, self.words = when_empty, label(kind="muted", wrap=True)
        tip = f"Build or change the {name} in the main window, where you can run it too."
        self.edit = tool_button("pencil-outline", f"Edit the {name}", tip, "Edit in the form")
        self.remove = tool_button("close", f"Remove the {name}", "Undo brings it back.")
        self.setLayout(column(self.words, row(self.edit, None, self.remove), spacing=0))

    def show_keys(self, keys: Mapping[str, object]) -> None:
        self.words.setText("\n".join(described(keys)) or self._when_empty)
        self.remove.setVisible(bool(keys))


class _ChoiceRow(QWidget):
    """One choice, with the button that makes it the right one."""

    def __init__(self, number: int) -> None:
        super().__init__()
        self.is_right = explain(QRadioButton(), f"Choice {number} is right", "The right choice.")
        self.text = Field(f"Choice {number}", _WRITING)
        self.remove = tool_button("close", f"Remove choice {number}", "Undo brings it back.")
        self.setLayout(row(self.is_right, self.text, self.remove))


class QuestionForm(QWidget):
    """The fields of one question. It shows those that the question's kind has."""

    def __init__(self, document: HomeworkDocument) -> None:
        super().__init__()
        self._document, self.index = document, -1
        self.ask = TextBox("Question", r"Estimate $\int_0^{@b} e^{-x^2} dx$ to within 1%.")
        self.marks = Field("Marks", "The marks for a right answer.")
        self.answer = Field("Answer", _ANSWER, "A formula, such as 4atan(b)")
        self.answer.set_examples(["exact", "estimate", "sd", "p80", "log_evidence"])
        tip = (
            "The largest error that is accepted: a percentage of the answer, a number or a formula."
        )
        self.tolerance = Field("Tolerance", tip, "such as 1% or 0.01")
        tip = "A condition that each of 3 runs must meet, with no warning. Say it in the question."
        self.goal = Field("Goal", tip, f"A condition, such as {_GOALS[0]}")
        self.goal.set_examples(_GOALS)
        self.may_change = {key: QCheckBox(words) for key, words in _USUAL_CHANGES.items()}
        tip = "Other keys of the problem file that a student may change, with commas between."
        self.other_changes = Field("Other changes", tip, "Also, for example: run.step_size")
        self.choices: list[_ChoiceRow] = []
        self._right, self._choices = QButtonGroup(self), column(spacing=2)
        self.add_choice = tool_button("plus", "Add a choice", "Add another choice.", "Add a choice")
        self.problem = SetupRow("problem", "None. Add one, for students to run or to change.")
        self.solution = SetupRow(
            "solution", "None. It is a change to the problem, which students never see."
        )
        self.failure = label(kind="error", wrap=True)

        self._rows: dict[str, QWidget] = {
            "marks": self.marks,
            "choices": container(column(self._choices, row(self.add_choice, None), spacing=0)),
            "answer": self.answer,
            "tolerance": self.tolerance,
            "goal": self.goal,
            "may_change": container(
                column(*self.may_change.values(), self.other_changes, spacing=2)
            ),
            "problem": self.problem,
            "solution": self.solution,
        }
        self._form = QFormLayout()
        self._form.setRowWrapPolicy(QFormLayout.RowWrapPolicy.WrapLongRows)
        for key, widget in self._rows.items():
            self._form.addRow(label(key.replace("_", " ").capitalize(), "heading"), widget)
        parts = label("Question", "heading"), self.ask, self.failure, self._form
        self.setLayout(column(*parts, None))
        self._connect()

    def _connect(self) -> None:
        self.ask.edited.connect(partial(self._edit, "ask", str))
        for key in ("answer", "tolerance", "goal"):
            getattr(self, key).textEdited.connect(partial(self._edit, key, str))
        self.marks.textEdited.connect(partial(self._edit, "marks", read_marks))
        for box in self.may_change.values():
            box.clicked.connect(self._edit_may_change)
        self.other_changes.textEdited.connect(self._edit_may_change)
        self.add_choice.clicked.connect(lambda: self._set_choices([*self._texts, ""]))
        self._right.idClicked.connect(lambda place: self._edit("answer", str, place))
        self.problem.remove.clicked.connect(lambda: self._change(problem={}, setup={}, solution={}))
        self.solution.remove.clicked.connect(lambda: self._change(solution={}))

    def _change(self, typing_in: object = None, **fields: object) -> None:
        self._document.change_question(self.index, typing_in, **fields)

    def _edit(self, key: str, read: Callable[..., object], value: object) -> None:
        """Change a key of the question. A value that cannot be read stays in its field."""
        try:
            changes = {key: read(value)}
        except ProblemError as error:
            set_message(self.failure, f"{key.replace('_', ' ').capitalize()}: {error.reason}")
        else:
            self.failure.hide()
            self._change(key, **changes)

    def _edit_may_change(self) -> None:
        ticked = [key for key, box in self.may_change.items() if box.isChecked()]
        others = self.other_changes.text().replace(",", " ").split()
        self._edit("may_change", read_changeable, [*dict.fromkeys(ticked + others)])

    @property
    def _texts(self) -> list[str]:
        return [choice.text.text() for choice in self.choices]

    def _set_choices(self, texts: Sequence[str], typing_in: object = None) -> None:
        self._change(typing_in, choices=tuple(texts))

    def _remove_choice(self, place: int) -> None:
        texts, right = self._texts, self._right.checkedId()
        answer = "" if right in (place, -1) else str(right - (right > place))
        self._change(choices=(*texts[: place - 1], *texts[place:]), answer=answer)

    def _choice_row(self, index: int) -> _ChoiceRow:
        made = _ChoiceRow(place := index + 1)
        self._right.addButton(made.is_right, place)
        made.text.textEdited.connect(lambda: self._set_choices(self._texts, ("choice", place)))
        made.remove.clicked.connect(lambda: self._remove_choice(place))
        return made

    def show_question(self, index: int) -> None:
        is_other, self.index = index != self.index, index
        question = self._document.homework.questions[index]
        for key, widget in self._rows.items():
            is_listed = key == "answer" and question.kind == "choice"
            self._form.setRowVisible(widget, key in keys_of(question.kind) and not is_listed)
        self._form.setRowVisible(
            self.solution, "solution" in keys_of(question.kind) and bool(question.problem)
        )
        for key in ("ask", "answer", "tolerance", "goal"):
            getattr(self, key).show_text(getattr(question, key))
        others = ", ".join(key for key in question.may_change if key not in _USUAL_CHANGES)
        for field, text in ((self.marks, f"{question.marks:g}"), (self.other_changes, others)):
            if is_other or not field.hasFocus():
                field.show_text(text)
        self.failure.hide()
        for key, box in self.may_change.items():
            box.setChecked(key in question.may_change)
        self._show_choices(question.choices, question.answer)
        self.problem.show_keys(question.problem)
        self.solution.show_keys(question.solution)

    def _show_choices(self, texts: Sequence[str], answer: str) -> None:
        for gone in self.choices[len(texts) :]:
            self._right.removeButton(gone.is_right)
        fit_rows(self.choices, len(texts), self._choices, self._choice_row)
        self._right.setExclusive(False)  # or the last one that was right could not be cleared
        for place, (choice, text) in enumerate(zip(self.choices, texts, strict=True), start=1):
            choice.text.show_text(text)
            choice.is_right.setChecked(answer.strip() == str(place))
        self._right.setExclusive(True)
        self.add_choice.setEnabled(len(texts) < CHOICES.most)


class _NumberRow(QWidget):
    """A number that varies: its name, its values, and its value for the student in the preview."""

    def __init__(self) -> None:
        super().__init__()
        self.name = NameField("Name of the number", "Write @ before it in a text, as in @b.")
        tip = "A range, as in 3 to 8 by 0.5; a list, as in 2, 3, 5; or a formula, as in 2b."
        self.values = Field("Values of the number", tip, "3 to 8 by 0.5")
        self.value = label(kind="muted", tip="The value for the student ID below.")
        self.value.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.remove = tool_button("close", "Remove the number", "Undo brings it back.")
        self.setLayout(row(self.name, self.values, self.value, self.remove, stretch=self.values))


class NumbersForm(QWidget):
    """The numbers that vary with the student's ID."""

    def __init__(self, document: HomeworkDocument) -> None:
        super().__init__()
        self._document, self._list = document, column(spacing=2)
        self.rows: list[_NumberRow] = []
        tip = "Add a number that differs from student to student."
        self.add = tool_button("plus", "Add a number", tip, "Add")
        self.failure = label(kind="reason", wrap=True)
        top = row(label("Numbers that vary with the ID", "heading"), None, self.add)
        self.setLayout(column(top, self._list, self.failure, spacing=2))
        self.add.clicked.connect(self._add)

    def _add(self) -> None:
        vary = self._document.homework.vary
        names = (letter + str(n or "") for n in range(len(vary) + 1) for letter in "bckma")
        self._document.change(vary={**vary, next(n for n in names if n not in vary): "2 to 9"})
        self.rows[-1].values.setFocus()
        self.rows[-1].values.selectAll()

    def _row(self, index: int) -> _NumberRow:
        made = _NumberRow()
        for field in (made.name, made.values):
            field.textEdited.connect(partial(self._edited, (index, field is made.name)))
        made.remove.clicked.connect(lambda: self._remove(index))
        return made

    def _remove(self, index: int) -> None:
        entries = list(self._document.homework.vary.items())
        self._document.change(vary=dict(entries[:index] + entries[index + 1 :]))

    def _edited(self, field: object, _text: str) -> None:
        vary = {each.name.text(): each.values.text() for each in self.rows}
        if len(vary) < len(self.rows):
            set_message(self.failure, "Two numbers have the same name. Rename one.")
        else:
            self._document.change(("vary", field), vary=vary)

    def refresh(self, numbers: Mapping[str, float], failure: str) -> None:
        vary = self._document.homework.vary
        fit_rows(self.rows, len(vary), self._list, self._row)
        for made, (name, values) in zip(self.rows, vary.items(), strict=True):
            made.name.show_text(name)
            made.values.show_text(values)
            made.value.setText(f"→ {shown(numbers[name])}" if name in numbers else "")
        set_message(self.failure, failure)
