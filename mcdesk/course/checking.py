"""The check of a homework before it is handed out: its own answers must get full marks."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from mcdesk import rounding
from mcdesk.course.capped import CappedJudge, OverCap
from mcdesk.course.figures import figure_name, subject_of
from mcdesk.course.homework import Homework, for_student
from mcdesk.course.judge import SEEDS, Response, expected, figures_in, judge, solution_of, start_of
from mcdesk.course.questions import Question, check_complete
from mcdesk.course.setups import words_in
from mcdesk.course.variation import placeholders
from mcdesk.errors import ProblemError, within_field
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
        used = words_in([question.answer, question.tolerance, question.goal])
        numbers = {name: value for name, value in question.numbers.items() if name in used}
        if (version := replace(question, numbers=numbers)) not in seen:
            seen.append(version)
            yield student, question


def first_fault(homework: Homework, capped: CappedJudge) -> tuple[int, str, Finding] | None:
    """Return the place of the first faulty question, an ID that shows the fault, and the fault."""
    for index in range(len(homework.questions)):
        for student, question in versions_of(homework, index):
            if (finding := check_version(question, capped)).is_fault:
                return index, student, finding
    return None


def check_version(question: Question, capped: CappedJudge) -> Finding:
    """Check a question under the caps that marking has."""
    try:
        return capped.call(check_question, question)
    except OverCap as cause:
        return Finding(f"This question cannot be marked, as {cause}.", is_fault=True)


def check_question(question: Question) -> Finding:
    """Check one student's version of a question, and say what answer it will accept."""
    try:
        check_complete(question)
        if names := placeholders(" ".join([question.ask, *question.choices])):
            reason = f"@{min(names)} is not a number that varies; add it, or write &#64; for @"
            raise ProblemError(reason, "ask")
        if start := start_of(question, question.problem):
            with within_field("problem"):
                Problem(**start)
        return _answer_to(question)
    except ProblemError as error:
        return Finding(str(error), is_fault=True)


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
    right = expected(question, keys)
    if not (names := figures_in([question.answer, question.tolerance], question)):
        return Finding(right.in_words(question))
    # A student's run is another one, so the lecturer's must not be far off by chance.
    others = [expected(question, keys, seed).value for seed in SEEDS]
    if (off := max(abs(each - right.value) for each in others)) > right.tolerance / 2:
        seen = f"other seeds move the answer by {rounding.short(off, 2)}"
        remedy = "widen it, or give the problem or its solution more points"
        raise ProblemError(f"{seen}, which is over half of it; {remedy}", "tolerance")
    used = " and ".join(
        figure_name(name, subject_of(solution_of(question, keys))) for name in names
    )
    return Finding(f"{right.in_words(question)} It comes from {used}.")
