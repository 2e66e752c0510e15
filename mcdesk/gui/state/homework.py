"""A student's work on a hand-out: the answers, and a form for each question. No Qt here.

Autosave files use the field names of `Work`, so the names must not change.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from mcdesk.course.handin import HAND_IN_SUFFIX, Answer, HandIn, read_hand_in
from mcdesk.course.homework import (
    HAND_OUT_SUFFIX,
    Homework,
    for_student,
    in_question,
    read_homework,
)
from mcdesk.course.questions import Question
from mcdesk.course.setups import Keys, with_data_inside
from mcdesk.errors import ProblemError
from mcdesk.gui.state.draft import Draft
from mcdesk.paths import bundled
from mcdesk.problem.files import parse_toml, read_text
from mcdesk.problem.schema import check_keys

SUFFIXES = HAND_OUT_SUFFIX, HAND_IN_SUFFIX
_LONGEST_IN_NAME = 40  # characters of a title or an ID, in a file's name


@dataclass(frozen=True)
class Work:
    """A hand-in while it is being written. An edit makes a new one."""

    hand_in: HandIn  # its student is empty until the ID has been given
    forms: Mapping[str, Draft] = field(default_factory=dict)  # those edited here, by question id
    in_form: str = ""  # the id of the question whose problem the form shows
    is_modified: bool = False

    @staticmethod
    def read(path: Path) -> "Work":
        """Read a hand-out or a hand-in, or raise ProblemError."""
        if path.suffix.lower() == HAND_IN_SUFFIX:
            return Work.of(read_hand_in(path))
        if not (homework := read_homework(path)).is_hand_out:
            raise ProblemError("it is a lecturer's file, and not a hand-out")
        return Work.of(HandIn(homework, ""))

    @staticmethod
    def of(hand_in: HandIn) -> "Work":
        """Return the work with its first question in the form, or raise ProblemError."""
        if not (questions := hand_in.hand_out.questions):
            raise ProblemError("it has no questions")
        work = Work(hand_in, in_form=questions[0].id if hand_in.student else "")
        for number, question in enumerate(work.version.questions, start=1):
            with in_question(number):
                work.draft_for(question.id)
        return work

    @cached_property
    def version(self) -> Homework:
        """The hand-out with this student's numbers."""
        hand_out, student = self.hand_in.hand_out, self.hand_in.student
        return for_student(hand_out, student) if student else replace(hand_out, questions=())

    @property
    def file_stem(self) -> str:
        """A name for the student's files, which differs from those of the other students."""
        parts = self.hand_in.hand_out.title or "homework", self.hand_in.student
        words = ("-".join(re.findall(r"\w+", part.lower()))[:_LONGEST_IN_NAME] for part in parts)
        return "-".join(filter(None, (each.strip("-") for each in words))) or "homework"

    def number_of(self, question_id: str) -> int:
        """Return a question's place, from 1."""
        return [each.id for each in self.hand_in.hand_out.questions].index(question_id) + 1

    def question(self, question_id: str) -> Question:
        return self.version.questions[self.number_of(question_id) - 1]

    def answer(self, question_id: str) -> Answer:
        return self.hand_in.answers.get(question_id, Answer())

    @property
    def unanswered(self) -> list[int]:
        """The places of the questions that have no answer, from 1."""
        questions = enumerate(self.hand_in.hand_out.questions, start=1)
        return [number for number, each in questions if not is_answered(each, self.answer(each.id))]

    def start_for(self, question_id: str) -> Draft:
        """Return a question's problem as it was handed out; without one, a new problem."""
        keys = self.question(question_id).problem if question_id else {}
        return self.draft_of(question_id, keys or _new_problem())

    def draft_for(self, question_id: str) -> Draft:
        """Return a question's form as the student left it."""
        if question_id in self.forms:
            return self.forms[question_id]
        answer = self.answer(question_id)
        keys = answer.form or answer.setup
        return self.draft_of(question_id, keys) if keys else self.start_for(question_id)

    def draft_of(self, question_id: str, keys: Keys) -> Draft:
        """Return the form for a set-up. Its title says whose it is, on every plot and export."""
        title = ""
        if question_id:
            problem = self.question(question_id).problem
            own = problem.get("title") if problem else "your own calculation"
            title = f"Question {self.number_of(question_id)}" + (f": {own}" if own else "")
        return replace(Draft.of(keys), title=title).hiding_exact()

    def with_form(self, draft: Draft) -> "Work":
        if not self.in_form:
            return self
        return replace(self, forms={**self.forms, self.in_form: draft}, is_modified=True)

    def with_answer(self, question_id: str, **parts: Any) -> "Work":
        """Return the work with these fields of an answer replaced."""
        if (answer := replace(self.answer(question_id), **parts)) == self.answer(question_id):
            return self
        answers = {**self.hand_in.answers, question_id: answer}
        return replace(self, hand_in=replace(self.hand_in, answers=answers), is_modified=True)

    def with_student(self, student: str, name: str) -> "Work":
        """Return the work under this ID. Its set-ups get the new numbers, and keep their edits."""
        before, hand_in = self.hand_in, replace(self.hand_in, student=student, name=name)
        if not before.student:
            return Work.of(hand_in)
        new = replace(self, hand_in=hand_in, is_modified=self.is_modified or hand_in != before)
        if new.version == self.version:
            return new
        answers = dict(self.completed.answers)
        for question in self.version.questions:
            starts = [each.start_for(question.id).to_keys() for each in (self, new)]
            answer = answers.get(question.id, Answer())
            setup, form = (own and _moved(own, *starts) for own in (answer.setup, answer.form))
            answers[question.id] = replace(answer, setup=setup, form=form)
        return replace(new, hand_in=replace(hand_in, answers=answers), forms={})

    @property
    def completed(self) -> HandIn:
        """The hand-in with the forms in it. Raises ProblemError if one could not be stored."""
        answers = dict(self.hand_in.answers)
        for question_id, draft in self.forms.items():
            with in_question(self.number_of(question_id)):
                form = None if draft == self.start_for(question_id) else setup_of(draft)
            answers[question_id] = replace(self.answer(question_id), form=form)
        return replace(self.hand_in, answers=answers)


def _new_problem() -> Keys:
    return parse_toml(read_text(bundled("resources") / "new.toml"))


def is_answered(question: Question, answer: Answer) -> bool:
    """Whether there is an answer, right or wrong. A plot alone can answer in place of a text."""
    if question.kind == "task":
        return bool(answer.setup)
    return bool(answer.text.strip() or (question.kind == "text" and answer.plots))


def setup_of(draft: Draft) -> dict[str, Any]:
    """Return a form's keys with their data inside, or raise ProblemError."""
    check_keys(keys := draft.to_keys())
    return with_data_inside(keys)


def _moved(own: Any, old: Any, new: Any) -> Any:
    """Return `own`, which was made from `old`, with `new` wherever it has not been edited.

    A slider that has not been moved is no edit.
    """
    if own == old or (old != new and isinstance(own, Mapping) and own.get("value") == old):
        return new
    if not all(isinstance(each, Mapping) for each in (own, old, new)):
        return own
    return {key: _moved(part, old.get(key), new.get(key, part)) for key, part in own.items()}
