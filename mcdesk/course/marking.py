"""The marking of a folder of hand-ins, and its table of marks."""

import os
import re
from collections.abc import Collection, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from mcdesk import rounding
from mcdesk.course.capped import CappedJudge, OverCap
from mcdesk.course.handin import HAND_IN_SUFFIX, Answer, HandIn, Plot, read_hand_in
from mcdesk.course.homework import HAND_OUT_SUFFIX, Homework, for_student, hand_out, in_question
from mcdesk.course.judge import Verdict, start_of
from mcdesk.course.questions import Question, check_complete
from mcdesk.course.setups import changes_between, described, used_by
from mcdesk.course.variation import numbers_for, placeholders, student_key
from mcdesk.errors import ProblemError, allow_interruption, brief
from mcdesk.formula.limits import Limit
from mcdesk.results.tables import Records

_FILES = Limit(5000, "a folder of hand-ins may have {} files", "choose one with only the hand-ins")
_DEEPEST = 3  # folders, as a download may have one for each student
_OTHER_FOLDER = re.compile(r"^\.|^__MACOSX$|\.runs$")  # the last holds kept runs
_NOT_A_SUBMISSION = (".homework", ".csv", ".ini", ".db")


class Mark(NamedTuple):
    """The mark for one answer."""

    marks: float | None  # None if the lecturer must give it
    text: str = ""  # the student's answer, in words
    reason: str = ""


@dataclass(frozen=True)
class Marked:
    """A hand-in with its marks."""

    file: str  # its path within the folder
    student: str
    name: str
    marks: tuple[Mark, ...]
    remarks: tuple[str, ...] = ()

    @property
    def total(self) -> float:
        return round(sum(each.marks or 0 for each in self.marks), 9)

    @property
    def to_mark(self) -> int:
        return sum(each.marks is None for each in self.marks)


class Refused(NamedTuple):
    """A file that is not marked."""

    file: str
    reason: str
    student: str = ""
    name: str = ""


@dataclass(frozen=True)
class Marking:
    """The marks of a folder, so far."""

    homework: Homework
    marked: tuple[Marked, ...] = ()
    refused: tuple[Refused, ...] = ()
    waiting: int = field(default=0, compare=False)  # files that are not done yet


def mark_folder(
    homework: Homework, folder: Path, judge: CappedJudge | None = None
) -> Generator[Marking, None, None]:
    """Mark the hand-ins in a folder. Yield the marking so far after each."""
    check_markable(homework)
    files, refused = _files_in(folder), list[Refused]()
    found: dict[str, list[tuple[str, HandIn]]] = {}
    with closing(judge or CappedJudge()) as capped:
        for path in files:
            yield Marking(homework, (), tuple(refused), len(files) - len(refused))
            file = path.relative_to(folder).as_posix()
            try:
                hand_in = _read(path, folder, capped)
            except (ProblemError, OverCap) as error:
                refused.append(Refused(file, f"It cannot be read: {error}."))
            else:
                if reason := _why_foreign(hand_in, homework):
                    refused.append(Refused(file, reason, hand_in.student, hand_in.name))
                else:
                    found.setdefault(student_key(hand_in.student), []).append((file, hand_in))
        marked: list[Marked] = []
        for count, key in enumerate(sorted(found, key=lambda key: (len(key), key)), start=1):
            file, hand_in, others = _latest(found[key])
            refused += others
            row = _marked(homework, file, hand_in, capped)
            remarks = (f"{other.file} has this ID too, and is not marked." for other in others)
            marked.append(replace(row, remarks=(*row.remarks, *remarks)))
            yield Marking(homework, tuple(marked), tuple(refused), len(found) - count)
        if not found:
            yield Marking(homework, (), tuple(refused))


def check_markable(homework: Homework) -> None:
    if homework.is_hand_out:
        raise ProblemError("this is a hand-out, which has no answers; give the .homework file")
    if not homework.questions:
        raise ProblemError("this homework has no question")
    for number, question in enumerate(homework.questions, start=1):
        with in_question(number):
            check_complete(question)
    numbers_for(homework.vary, homework.id, "any")


def _files_in(folder: Path) -> list[Path]:
    """Return what may have been handed in. A link to a folder is listed, and not followed."""
    if not folder.is_dir():
        raise ProblemError(f"{folder} is not a folder")
    files: list[Path] = []
    closed: list[OSError] = []
    for parent, folders, names in os.walk(folder, onerror=closed.append):
        allow_interruption()
        here = Path(parent)
        visible = [name for name in folders if not _OTHER_FOLDER.search(name)]
        is_deepest = len(here.relative_to(folder).parts) >= _DEEPEST
        folders[:] = [name for name in visible if not (is_deepest or (here / name).is_symlink())]
        names += [name for name in visible if name not in folders]
        kept = (name for name in names if not name.lower().endswith(_NOT_A_SUBMISSION))
        files += [here / name for name in kept if not name.startswith(".")]
        _FILES.check(len(files))
    files += [Path(error.filename) for error in closed]
    if not files:
        raise ProblemError(f"there is no hand-in in {folder}")
    return sorted(files)


def _read(path: Path, folder: Path, capped: CappedJudge) -> HandIn:
    """Read a hand-in, with only what marking needs."""
    if not Path(os.path.realpath(path)).is_relative_to(folder.resolve()):
        raise ProblemError("it is a link to a place outside the folder")
    if not os.path.isfile(path):  # noqa: PTH113, as Path's own can raise
        raise ProblemError(
            "it is not a file, or is a folder that is nested too deeply or cannot be read"
        )
    if path.suffix.lower() == HAND_OUT_SUFFIX:
        raise ProblemError("it is the hand-out, which contains no student's answers")
    if HAND_IN_SUFFIX not in path.name.lower():  # a mail program may add to the name
        raise ProblemError(f"it is not a {HAND_IN_SUFFIX} file")
    return capped.call(_responses_in, path)


def _responses_in(path: Path) -> HandIn:
    hand_in = read_hand_in(path)
    student_key(hand_in.student)
    answers = {
        key: Answer(each.text, each.setup, tuple(Plot(title, b"") for title, _ in each.plots))
        for key, each in hand_in.answers.items()
    }
    return replace(hand_in, answers=answers)


def _why_foreign(hand_in: HandIn, homework: Homework) -> str:
    if hand_in.hand_out.id == homework.id:
        return ""
    return f"It is for another homework: “{brief(hand_in.hand_out.title or hand_in.hand_out.id)}”."


def _latest(found: Sequence[tuple[str, HandIn]]) -> tuple[str, HandIn, list[Refused]]:
    """Return the file that was saved last of those with one ID, and refuse the others."""
    # Of two copies, the shorter name is likely to be the original's.
    file, hand_in = max(found, key=lambda each: (each[1].saved, -len(each[0])))
    copy = f"It is a duplicate: its answers are those of {file}, which is marked."
    older = f"It is a duplicate: {file} has the same ID, was saved later, and is marked."
    others = [
        Refused(name, copy if other == hand_in else older, other.student, other.name)
        for name, other in found
        if name != file
    ]
    return file, hand_in, others


def _marked(homework: Homework, file: str, hand_in: HandIn, capped: CappedJudge) -> Marked:
    """Mark a hand-in by the lecturer's own questions. Its copy of them is only compared."""
    marks, remarks = [], []
    try:
        own = for_student(homework, hand_in.student).questions
        changes = capped.call(_changes_since, hand_in.hand_out, homework, hand_in.student)
    except (ProblemError, OverCap) as error:
        unmarked = (Mark(None),) * len(homework.questions)
        remark = f"The numbers for this ID cannot be found: {error}."
        return Marked(file, hand_in.student, hand_in.name, unmarked, (remark,))
    for number, (question, change) in enumerate(zip(own, changes, strict=True), start=1):
        answer = hand_in.answers.get(question.id, Answer())
        if change and not change.is_markable:
            verdict = Verdict(None, change.reason)
        else:
            verdict = _verdict(question, answer, capped)
        earned = None if verdict.is_right is None else question.marks * verdict.is_right
        marks.append(Mark(earned, _in_words(question, answer), _explained(question, verdict)))
        if remark := change.reason if change else verdict.reason * (earned is None):
            remarks.append(f"Question {number}: {remark}")
    return Marked(file, hand_in.student, hand_in.name, tuple(marks), tuple(remarks))


def _verdict(question: Question, answer: Answer, capped: CappedJudge) -> Verdict:
    if question.kind == "text":
        is_blank = not (answer.text.strip() or answer.plots)
        return Verdict(False, "There is no answer.") if is_blank else Verdict(None)
    try:
        return capped.judge(question, question.problem, answer.response)
    except ProblemError as error:
        return Verdict(None, f"The question itself has a mistake, for this ID: {error}.")
    except Exception as error:  # one set-up must not end the marking of a class
        return Verdict(None, f"mcdesk had an internal error: {brief(repr(error))}.")


def _in_words(question: Question, answer: Answer) -> str:
    lines = [answer.text] * bool(answer.text)
    if question.kind == "task" and answer.setup:
        changes = changes_between(start_of(question, question.problem), answer.setup)
        lines += described(changes) or ["no change"]
    return "\n".join(lines + [f"[plot: {plot.title}]" for plot in answer.plots])


def _explained(question: Question, verdict: Verdict) -> str:
    right = verdict.expected
    return f"{verdict.reason} {right.in_words(question)}".strip() if right else verdict.reason


class _Change(NamedTuple):
    """How a question differs from the one that a student was given."""

    reason: str
    is_markable: bool = False


def _changes_since(given: Homework, homework: Homework, student: str) -> list[_Change | None]:
    before = {each.id: each for each in for_student(given, student).questions}
    present = for_student(hand_out(homework), student).questions
    formulas = (
        [each.answer, each.tolerance, each.goal, *placeholders(" ".join([each.ask, *each.choices]))]
        for each in homework.questions
    )
    return [
        _change(before.get(now.id), now, used_by(texts, homework.vary))
        for now, texts in zip(present, formulas, strict=True)
    ]


def _change(before: Question | None, now: Question, used: Collection[str]) -> _Change | None:
    if before is None:
        return _Change("It was not in this student's hand-out.")
    pairs = zip(before.choices, now.choices, strict=False)
    has_moved = any(old != new and old in now.choices for old, new in pairs)
    shared = before.numbers.keys() & now.numbers.keys() & {*used}
    is_redrawn = any(before.numbers[name] != now.numbers[name] for name in shared)
    if has_moved or is_redrawn or _substance(before) != _substance(now):
        return _Change("This student's hand-out had other numbers, choices or another problem.")
    if (before.ask, before.choices) != (now.ask, now.choices):
        return _Change("This student's hand-out had other words. It is marked as it is now.", True)
    return None


def _substance(question: Question) -> object:
    """Return what is asked, apart from its words."""
    return question.kind, len(question.choices), question.may_change, question.problem


def summary_of(marking: Marking) -> str:
    marked = rounding.several(len(marking.marked), "hand-in")
    if marking.waiting:
        return f"Marked {marked} so far…"
    counts = {
        "Files not marked": len(marking.refused),
        "Answers for you to mark": sum(row.to_mark for row in marking.marked),
    }
    return " ".join([f"Marked {marked}.", *(f"{k}: {n:,}." for k, n in counts.items() if n)])


def marks_table(marking: Marking) -> Records:
    """Return a row for each student, and then one for each file that is not marked."""
    questions = dict(enumerate(marking.homework.questions, start=1))
    free = [number for number, question in questions.items() if question.kind == "text"]
    judged = [number for number in questions if number not in free]
    headings = [
        "student",
        "name",
        *(f"Q{number} (of {question.marks:g})" for number, question in questions.items()),
        f"total (of {marking.homework.marks:g})",
        "still to mark",
        *(f"Q{number} answer" for number in free),
        "file",
        "remarks",
        *(f"Q{number} {part}" for number in judged for part in ("answer", "reason")),
    ]

    def rows() -> Iterator[list[str | float | None]]:
        for row in marking.marked:
            marks = [*(each.marks for each in row.marks), row.total, row.to_mark]
            texts = [row.marks[number - 1].text for number in free]
            details = [part for number in judged for part in row.marks[number - 1][1:]]
            yield [row.student, row.name, *marks, *texts, row.file, " ".join(row.remarks), *details]
        blanks = [None] * (headings.index("file") - 2)
        for file, reason, student, name in marking.refused:
            yield [student, name, *blanks, file, f"Not marked. {reason}"]

    return Records("Marks", headings, rows)
