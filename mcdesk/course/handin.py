"""A student's hand-in, and its file, which holds the hand-out too.

docs/homework.md describes the format. A hand-in has no computed result, and names no other file.
"""

import base64
import hashlib
import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from mcdesk.course.homework import Homework, homework_text, parse_homework
from mcdesk.course.judge import Response
from mcdesk.course.setups import Keys, with_data_inside
from mcdesk.course.variation import student_key
from mcdesk.errors import ProblemError
from mcdesk.files import read_bytes, write_bytes
from mcdesk.formula.limits import Limit
from mcdesk.problem.files import parse_toml, toml_lines
from mcdesk.problem.schema import check_keys

FORMAT = 1
HAND_IN_SUFFIX = ".handin"
NAME = Limit(200, "a name may have {} characters", "shorten it")
TEXT = Limit(20_000, "an answer may have {} characters", "shorten it")
PLOTS = Limit(6, "an answer may have {} plots", "remove one")
_LARGEST = 30  # MB
_SETUPS = ("setup", "form")
_PNG = b"\x89PNG\r\n\x1a\n"
_Value = TypeVar("_Value")


class Plot(NamedTuple):
    """A picture that a student has added to an answer."""

    title: str
    png: bytes


@dataclass(frozen=True)
class Answer:
    """A student's answer to one question."""

    text: str = ""  # a number, a choice's place from 1, or free text
    setup: Keys | None = None  # the answer to a task
    plots: tuple[Plot, ...] = ()
    form: Keys | None = None  # as the student left it; it is never marked

    @property
    def response(self) -> Response:
        return Response(self.text, self.setup)


@dataclass(frozen=True)
class HandIn:
    """A student's answers, with the hand-out that they are to."""

    hand_out: Homework
    student: str  # the ID, as typed
    name: str = ""
    answers: Mapping[str, Answer] = field(default_factory=dict)  # by the question's id
    saved: datetime | None = field(default=None, compare=False)  # by the student's own clock


def read_hand_in(path: str | os.PathLike[str]) -> HandIn:
    return parse_hand_in(read_bytes(path, _LARGEST, "a hand-in"))


def parse_hand_in(text: str | bytes) -> HandIn:
    """Read a hand-in. Raise ProblemError if it is damaged, or of a later format."""
    if not text.strip():
        raise ProblemError("the file is empty")
    try:
        entries = json.loads(text)
        if _typed(entries["handin"], int) > FORMAT:
            raise ProblemError("a newer mcdesk wrote it; update mcdesk to read it")
        if entries.pop("sha256") != _checksum(entries):
            raise ProblemError("it is damaged, or was changed outside mcdesk")
        return _hand_in(entries)
    except ProblemError:
        raise
    except (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError):
        raise ProblemError("it is damaged, or is not a hand-in") from None


def _hand_in(entries: Mapping[str, Any]) -> HandIn:
    student, name = _typed(entries["student"], str), _typed(entries["name"], str)
    NAME.check(max(len(student), len(name)))
    answers = {key: _answer(answer) for key, answer in entries["answers"].items()}
    saved = datetime.fromisoformat(entries["saved"]).astimezone()
    return HandIn(parse_homework(_typed(entries["handout"], str)), student, name, answers, saved)


def _answer(entries: Mapping[str, Any]) -> Answer:
    TEXT.check(len(text := _typed(entries.get("text", ""), str)))
    PLOTS.check(len(plots := _typed(entries.get("plots", []), list)))
    setups = {key: _setup(_typed(entries[key], str)) for key in _SETUPS if key in entries}
    return Answer(text, plots=tuple(map(_plot, plots)), **setups)


def _setup(text: str) -> Keys:
    check_keys(keys := parse_toml(text))
    if any(isinstance(entry, Mapping) for entry in keys.get("data", {}).values()):
        raise ProblemError("it points to another file, which no hand-in may do")
    return keys


def _plot(entries: Mapping[str, Any]) -> Plot:
    if not (png := base64.b64decode(entries["png"], validate=True)).startswith(_PNG):
        raise ValueError
    return Plot(_typed(entries["title"], str)[: NAME.most], png)


def _typed(value: object, kind: type[_Value]) -> _Value:
    if not isinstance(value, kind):
        raise TypeError
    if isinstance(value, str):
        value.encode()  # JSON can hold half of a character, which no file or screen can
    return value


def _checksum(entries: Mapping[str, Any]) -> str:
    """Return the sum that shows damage. It is no signature: anyone can compute it."""
    return hashlib.sha256(json.dumps(entries, sort_keys=True).encode()).hexdigest()


def hand_in_text(hand_in: HandIn) -> str:
    """Return the stored form, dated now. The data of a set-up are copied in."""
    assert hand_in.hand_out.is_hand_out
    entries = {
        "handin": FORMAT,
        "student": hand_in.student,
        "name": hand_in.name,
        "saved": datetime.now().astimezone().isoformat(timespec="milliseconds"),
        "handout": homework_text(hand_in.hand_out),
        "answers": {key: _answer_entries(answer) for key, answer in hand_in.answers.items()},
    }
    return json.dumps({**entries, "sha256": _checksum(entries)}, indent=2) + "\n"


def _answer_entries(answer: Answer) -> dict[str, Any]:
    setups = {key: toml_lines(with_data_inside(getattr(answer, key) or {})) for key in _SETUPS}
    plots = [{"title": title, "png": base64.b64encode(png).decode()} for title, png in answer.plots]
    entries = {"text": answer.text, **setups, "plots": plots}
    return {key: value for key, value in entries.items() if value}


def write_hand_in(path: Path, hand_in: HandIn) -> None:
    """Write the file, unless it could not be read again."""
    if len(text := hand_in_text(hand_in)) > _LARGEST * 10**6:
        raise ProblemError(f"a hand-in may have at most {_LARGEST} MB; remove some plots or data")
    student_key(parse_hand_in(text).student)
    write_bytes(path, [text.encode()])
