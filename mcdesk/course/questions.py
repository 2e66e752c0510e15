"""A question of a lesson or a homework, and its table in a file."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from mcdesk.errors import ProblemError, brief, error_context, unknown, within_field
from mcdesk.formula.limits import Limit
from mcdesk.formula.numbers import read_between
from mcdesk.model.statement import is_number
from mcdesk.problem.files import plain_keys
from mcdesk.problem.schema import KEYS, VIEWS, check_keys
from mcdesk.problem.settings import RUN_KEYS

# The keys that a question of each kind needs, and those that it may have.
_NEEDS = {
    "number": ("answer", "tolerance"),
    "choice": ("choices", "answer"),
    "task": ("goal", "may_change"),
    "text": (),
}
_REMEDIES = {
    "ask": "write the question",
    "answer": "give the right one",
    "tolerance": "give the largest error that is accepted, such as 1%",
    "choices": "give at least 2",
    "goal": "give a condition, such as std_error < 0.001",
    "may_change": "say what a student may change, such as the proposal",
}
_MAY_HAVE = {"number": ("solution",), "task": ("solution",)}
_COMMON = ("id", "kind", "ask", "marks", "hint", "explanation", "setup", "problem")
KINDS = tuple(_NEEDS)
# What a student must not be given with a homework.
SECRET = ("answer", "tolerance", "goal", "hint", "explanation", "solution")
_FIXED = ("format", "title", "notes", "view", "exact", "data", *VIEWS)
_MOST_MARKS = 1000
CHOICES = Limit(26, "may have {} entries", "give fewer")


@dataclass(frozen=True)
class Question:
    """A question, whose answer is a number, a choice, a set-up of the form, or free text."""

    id: str = ""  # within its homework; it does not change when the questions are reordered
    kind: str = "text"
    ask: str = ""  # in Markdown, as are the choices, the hint and the explanation
    marks: float = 1
    choices: tuple[str, ...] = ()
    answer: str = ""  # a formula for the number, or for the right choice's place from 1
    tolerance: str = ""  # a formula, or a percentage of the answer
    goal: str = ""  # a condition on the figures of a run
    may_change: tuple[str, ...] = ()  # keys, such as "proposal" and "run.method"
    hint: str = ""
    explanation: str = ""
    setup: Mapping[str, Any] = field(default_factory=dict)  # changes to the problem, as the start
    solution: Mapping[str, Any] = field(default_factory=dict)  # changes to the start
    problem: Mapping[str, Any] = field(default_factory=dict)  # a lesson's question has the lesson's
    numbers: Mapping[str, float] = field(default_factory=dict)  # those of one student; not stored

    @property
    def key(self) -> str:
        """A name under which progress is stored. It changes only with what is asked."""
        asked = " ".join(" ".join([self.kind, self.ask, *self.choices]).split())
        return hashlib.sha256(asked.encode(errors="replace")).hexdigest()[:16]


def keys_of(kind: str) -> tuple[str, ...]:
    """Return the keys that the table of this kind of question may have."""
    return *_COMMON, *_NEEDS[kind], *_MAY_HAVE.get(kind, ())


def read_question(table: Mapping[str, Any], is_complete: bool = True) -> Question:
    """Read a question. One that is handed out, or is still being written, is not complete."""
    if (kind := table.get("kind")) not in KINDS:
        reason = unknown("kind", str(kind), KINDS) if kind else f"missing; give one of {_KINDS}"
        raise ProblemError(reason, "kind")
    values: dict[str, Any] = {}
    for key, value in table.items():
        with error_context(key):
            if key not in keys_of(kind):
                raise ProblemError(unknown(f"key for a {kind} question,", key, keys_of(kind)))
            values[key] = _READERS.get(key, _text)(value)
    question = Question(**values)
    if is_complete:
        check_complete(question)
    return question


def check_complete(question: Question) -> None:
    """Refuse a question that lacks what is needed to ask it and to judge an answer."""
    for key in ("ask", *_NEEDS[question.kind]):
        if not (value := getattr(question, key)) or not str(value).strip():
            raise ProblemError(f"missing; {_REMEDIES[key]}", key)
    if question.kind == "choice":
        texts = [choice.strip() for choice in question.choices]
        if len(texts) < 2 or len({*texts} - {""}) < len(texts):
            raise ProblemError("needs at least 2, all different and none empty", "choices")


def table_of(question: Question) -> dict[str, Any]:
    """Return the question's table, without empty entries and those of other kinds."""
    names = (each.name for each in fields(question) if each.name in keys_of(question.kind))
    entries = ((name, getattr(question, name)) for name in names)
    return {
        name: list(value) if isinstance(value, tuple) else value
        for name, value in entries
        if value or name == "marks"
    }


def _text(value: object) -> str:
    if not (isinstance(value, str) or is_number(value)):
        raise ProblemError(f"needs text in quotes, got {brief(repr(value))}")
    return str(value)


def _texts(value: object) -> tuple[str, ...]:
    if not isinstance(value, list | tuple):
        raise ProblemError(f'needs a list, as in ["a", "b"], got {brief(repr(value))}')
    CHOICES.check(len(value))
    return tuple(map(_text, value))


def read_marks(value: object) -> float:
    marks = read_between(0, _MOST_MARKS, value, "2")
    return int(marks) if marks.is_integer() else marks


def read_changeable(value: object) -> tuple[str, ...]:
    keys = tuple(key.strip() for key in _texts(value))
    for table, _, name in (key.partition(".") for key in keys):
        if table in RUN_KEYS:
            raise ProblemError(f"write {table} as run.{table}")
        if table not in (known := [key for key in KEYS if key not in _FIXED]):
            raise ProblemError(unknown("key", table, known))
        if table == "run" and name not in (
            known := [k for k in RUN_KEYS if k not in _UNREPEATABLE]
        ):
            raise ProblemError(unknown("key", f"run.{name}", [f"run.{key}" for key in known]))
    return keys


def _table(value: object) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise ProblemError('needs keys of a problem, as in { run.method = "importance" }')
    return plain_keys(value)


def _changes(value: object) -> dict[str, Any]:
    if "data" in (changes := _table(value)):  # which could name any file on the machine
        raise ProblemError("cannot change the data")
    return changes


def _problem(value: object) -> dict[str, Any]:
    with within_field("problem"):
        check_keys(keys := _table(value))
    for name, entry in keys.get("data", {}).items():
        if isinstance(entry, Mapping):
            raise ProblemError(f"data {brief(name)} needs a list of numbers here, and not a file")
    return keys


_KINDS = ", ".join(KINDS)
_UNREPEATABLE = ("seed", "seconds", "repeat")
_READERS = {
    "marks": read_marks,
    "choices": _texts,
    "may_change": read_changeable,
    "setup": _changes,
    "solution": _changes,
    "problem": _problem,
}
