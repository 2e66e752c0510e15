"""The check of a homework before it is handed out: its own answers must get full marks."""

from collections.abc import Iterator
from typing import NamedTuple

from mcdesk import rounding
from mcdesk.course.homework import Homework, for_student, hand_out
from mcdesk.course.judge import Response, expected, judge, solution_of, start_of
from mcdesk.course.questions import Question, check_complete
from mcdesk.errors import ProblemError
from mcdesk.problem.problem import Problem

TRIAL_IDS = tuple(f"trial{number}" for number in range(1, 9))


class Finding(NamedTuple):
    """What the check of one question found."""

    text: str
    is_fault: bool = False


def versions_of(homework: Homework, index: int) -> Iterator[tuple[str, Question]]:
    """Yield the trial IDs for which a question differs, with the question as each gets it."""
    seen = []
    for student in TRIAL_IDS:
        question = for_student(homework, student).questions[index]
        given = for_student(hand_out(homework), student).questions[index]
        if given not in seen:
            seen.append(given)
            yield student, question


def check_question(question: Question) -> Finding:
    """Check one student's version of a question, and say what answer it will accept."""
    try:
        check_complete(question)
        if start := start_of(question, question.problem):
            _check_problem(start)
        return _answer_to(question)
    except ProblemError as error:
        return Finding(str(error), is_fault=True)


def _check_problem(keys: dict[str, object]) -> None:
    try:
        Problem(**keys)  # type: ignore[arg-type]
    except ProblemError as error:
        raise ProblemError(str(error), "problem") from None


def _answer_to(question: Question) -> Finding:
    keys = question.problem
    if question.kind == "text":
        return Finding("You mark this answer yourself.")
    if question.kind == "task":
        if not keys:
            raise ProblemError("missing; a task needs one to start from", "problem")
        if judge(question, keys, Response(setup=start_of(question, keys))).is_right:
            raise ProblemError("the problem meets it already, with no change", "goal")
        if not question.solution:
            return Finding("With no solution, it is not known whether the goal can be met.")
        verdict = judge(question, keys, Response(setup=solution_of(question, keys)))
        return Finding(f"Your solution: {verdict.reason}", not verdict.is_right)
    value, tolerance = expected(question, keys)
    if question.kind == "choice":
        return Finding(f"The right choice is number {value:g}.")
    if not tolerance:
        return Finding(f"The answer is exactly {rounding.short(value, 10)}.")
    accepted = rounding.between(value - tolerance, value + tolerance, tolerance)
    return Finding(f"The answer is {rounding.short(value, 6)}. Accepted: {accepted}.")
