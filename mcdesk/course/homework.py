"""A homework, the hand-out that is made from it, and the file that holds either.

docs/homework.md describes the format.
"""

import os
import secrets
from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from mcdesk.course.judge import start_of
from mcdesk.course.questions import SECRET, Question, read_question, table_of
from mcdesk.course.setups import Keys, merged, name_of, used_by, without_definitions, words_in
from mcdesk.course.variation import filled, numbers_for, placeholders
from mcdesk.errors import ProblemError, brief, error_context, unknown, within_field
from mcdesk.files import decode, read_bytes, write_text
from mcdesk.formula.limits import Limit
from mcdesk.problem.files import parse_toml, plain_text, rewrite, toml_lines
from mcdesk.problem.schema import VIEWS

FORMAT = 1
HOMEWORK_SUFFIX, HAND_OUT_SUFFIX = ".homework", ".handout"
QUESTIONS = Limit(50, "a homework may have {} questions", "use fewer")
_LARGEST = 5  # MB
_KINDS = ("homework", "handout")  # a file's first key, whose value is the format's version
_TEXTS = ("id", "title", "notes")
_KEYS = (*_KINDS, *_TEXTS, "vary", "question", "end")
_NOT_HANDED_OUT = ("exact", "notes")  # of a question's problem


def new_id() -> str:
    return secrets.token_hex(4)


@dataclass(frozen=True)
class Homework:
    """Questions whose numbers may vary with the student's ID. A hand-out has no answers."""

    id: str = field(default_factory=new_id)  # it links hand-ins to it, and draws the numbers
    title: str = ""
    notes: str = ""
    vary: Mapping[str, str] = field(default_factory=dict)  # the values of each number, as text
    questions: tuple[Question, ...] = ()
    is_hand_out: bool = False

    @property
    def marks(self) -> float:
        return sum(question.marks for question in self.questions)


def read_homework(path: str | os.PathLike[str]) -> Homework:
    """Read a homework or a hand-out. A homework may be unfinished; see `checking.first_fault`."""
    return parse_homework(plain_text(decode(read_bytes(path, _LARGEST, "a homework"))))


def parse_homework(text: str) -> Homework:
    keys = parse_toml(text)
    if len(kinds := [kind for kind in _KINDS if kind in keys]) != 1:
        raise ProblemError("this is neither a homework nor a hand-out")
    if type(version := keys[kinds[0]]) is not int or version < 1:
        raise ProblemError(f"needs the format's version, such as {FORMAT}", kinds[0])
    if version > FORMAT:
        raise ProblemError("a newer mcdesk wrote this file; update mcdesk to read it")
    if "handout" in kinds and "end" not in keys:
        raise ProblemError("the end of this hand-out is missing; get a new copy of it")
    for key, value in keys.items():
        with error_context(key):
            _check_key(key, value)
    if not keys.get("id", "").strip():
        raise ProblemError("missing; give a word that no other homework has", "id")
    questions: list[Question] = []
    for number, table in enumerate(keys.get("question", ()), start=1):
        with in_question(number):
            question = read_question({"id": str(number), **table}, is_complete=False)
            if question.id in (each.id for each in questions):
                raise ProblemError(f"an earlier question has the id {brief(question.id)} too")
            questions.append(question)
    vary = {name: _as_text(values) for name, values in keys.get("vary", {}).items()}
    texts = {key: keys.get(key, "") for key in _TEXTS}
    return Homework(**texts, vary=vary, questions=tuple(questions), is_hand_out="handout" in kinds)


def _check_key(key: str, value: object) -> None:
    if key not in _KEYS:
        raise ProblemError(unknown("key", key, _KEYS))
    if key in _TEXTS:
        if not isinstance(value, str):
            raise ProblemError("needs text in quotes")
    elif key == "vary" and not isinstance(value, Mapping):
        raise ProblemError("needs names and their values, under the heading [vary]")
    elif key == "question":
        if not (isinstance(value, list) and all(isinstance(each, Mapping) for each in value)):
            raise ProblemError("needs a table for each, under the heading [[question]]")
        QUESTIONS.check(len(value))


def _as_text(values: object) -> str:
    return ", ".join(map(str, values)) if isinstance(values, list) else str(values)


def in_question(number: int) -> AbstractContextManager[None]:
    """Name the question in any error that is raised inside."""
    return within_field(f"question {number}")


def homework_text(homework: Homework) -> str:
    head = {_KINDS[homework.is_hand_out]: FORMAT, "id": homework.id, "title": homework.title}
    head |= {"notes": homework.notes, "vary": homework.vary}
    parts = [rewrite("", {key: value for key, value in head.items() if value})]
    for question in homework.questions:
        table = table_of(question)
        inner = {key: table.pop(key) for key in ("problem", "setup", "solution") if key in table}
        parts.append(f"[[question]]\n{rewrite('', table)}")
        parts += [f"[question.{key}]\n{toml_lines(keys)}" for key, keys in inner.items()]
    return "\n".join(parts + ["[end]\n"] * homework.is_hand_out)  # which a cut file lacks


def write_homework(path: Path, homework: Homework) -> None:
    """Write the file, unless it could not be read again."""
    text = homework_text(homework)
    if len(text.encode(errors="replace")) > _LARGEST * 10**6:
        raise ProblemError(f"a homework may have at most {_LARGEST} MB; use less data")
    parse_homework(text)
    write_text(path, text)


def hand_out(homework: Homework) -> Homework:
    """Return the homework without answers, exact values, or the numbers that only those use."""
    questions = tuple(map(_handed_out, homework.questions))
    needed = placeholders(homework.notes)
    for question in questions:
        needed |= placeholders(" ".join([question.ask, *question.choices]))
        needed |= _used_in(question.problem) | {*map(name_of, question.problem.get("define", ()))}
    needed = used_by(list(needed), homework.vary)
    vary = {name: values for name, values in homework.vary.items() if name in needed}
    return replace(homework, vary=vary, questions=questions, is_hand_out=True)


def _handed_out(question: Question) -> Question:
    start = start_of(question, question.problem)
    problem = {key: value for key, value in start.items() if key not in _NOT_HANDED_OUT}
    secret = used_by(start.get("exact"), start.get("define", {})) - _used_in(problem)
    blank = {key: getattr(Question(), key) for key in (*SECRET, "setup")}
    return replace(question, **blank, problem=without_definitions(problem, secret))


def _used_in(problem: Keys) -> set[str]:
    """Return the names that a problem's formulas use."""
    texts = ("title", "notes", "view", "define", "data", "run", *VIEWS)
    formulas = [value for key, value in problem.items() if key not in texts]
    return used_by([formulas, list(problem.get("observe", ()))], problem.get("define", {}))


def for_student(homework: Homework, student: str) -> Homework:
    """Return a student's version, with the numbers in its texts and its problems."""
    numbers = numbers_for(homework.vary, homework.id, student)
    questions = tuple(_version(question, numbers) for question in homework.questions)
    return replace(homework, notes=filled(homework.notes, numbers), questions=questions)


def with_numbers(keys: Keys, numbers: Mapping[str, float]) -> dict[str, Any]:
    """Return a problem with the numbers as definitions, unless another table has their names."""
    tables = ("target", "data", "output", "state")
    taken = {name_of(key) for table in tables for key in keys.get(table, ())}
    own = {name: _brief(value) for name, value in numbers.items() if name not in taken}
    return {**keys, "define": {**keys.get("define", {}), **own}} if keys and own else dict(keys)


def _version(question: Question, numbers: Mapping[str, float]) -> Question:
    definitions = question.problem.get("define", {})
    solved = merged(merged(question.problem, question.setup), question.solution)
    wanted = _used_in(question.problem) | _used_in(solved) | words_in([definitions, [*definitions]])
    problem = with_numbers(question.problem, {k: v for k, v in numbers.items() if k in wanted})
    texts: dict[str, Any] = {
        key: filled(getattr(question, key), numbers) for key in ("ask", "hint", "explanation")
    }
    choices = tuple(filled(choice, numbers) for choice in question.choices)
    return replace(question, **texts, choices=choices, problem=problem, numbers=numbers)


def _brief(number: float) -> float:
    return int(number) if number.is_integer() and abs(number) < 1e15 else number
