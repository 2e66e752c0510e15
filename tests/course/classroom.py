"""A small homework, and students who answer it in known ways."""

import math
from dataclasses import replace

from mcdesk.course.handin import Answer, HandIn
from mcdesk.course.homework import for_student, hand_out, parse_homework
from mcdesk.course.setups import merged

TEXT = r"""
homework = 1
id = "week-3"
title = "Importance sampling"
notes = "Your upper limit is @b."

[vary]
b = "3 to 8 by 0.25"
area = "4atan(b)"

[[question]]
id = "area"
kind = "number"
ask = 'Estimate $\int_0^{@b} 4/(1+x^2)\,dx$.'
marks = 2
answer = "area"
tolerance = "0.2%"
hint = "Use the arctangent."
[question.problem]
notes = "It is four times the arctangent."
integrand = "4/(1 + x^2)"
exact = "closed"
define.closed = "4atan(b)"
target.x = "interval(0, b)"

[[question]]
id = "rate"
kind = "choice"
ask = "Four times the points make the standard error"
choices = ["4 times smaller", "2 times smaller", "the same"]
answer = 2

[[question]]
id = "proposal"
kind = "task"
ask = "Find a proposal that brings the standard error under 0.03."
marks = 3
goal = "std_error < 0.03"
may_change = ["proposal"]
[question.problem]
integrand = "4/(1 + x^2)"
exact = "closed"
define.closed = "4atan(b)"
target.x = "interval(0, b)"
run.samples = 2000
[question.solution]
proposal.x = "truncated(cauchy(0, 1.1), 0, b)"
run.method = "importance"

[[question]]
id = "why"
kind = "text"
ask = "Why does your proposal help?"
marks = 4
"""
HOMEWORK = parse_homework(TEXT)
PNG = b"\x89PNG\r\n\x1a\n and the picture"
GOOD = {"proposal": {"x": "truncated(cauchy(0, 0.9), 0, b)"}, "run": {"method": "importance"}}


def limit_of(student, homework=HOMEWORK):
    """The upper limit, as the student reads it in the hand-out."""
    return for_student(hand_out(homework), student).questions[0].problem["define"]["b"]


def hand_in_of(student, error=0.0, choice="2", changes=GOOD, words="It follows f.", name=""):
    """By default, all is right."""
    given = hand_out(HOMEWORK)
    problem = for_student(given, student).questions[2].problem
    answers = {
        "area": Answer(f"{4 * math.atan(limit_of(student)) * (1 + error):.5f}"),
        "rate": Answer(choice),
        "proposal": Answer(setup=merged(problem, changes)),
        "why": Answer(words),
    }
    return HandIn(given, student, name, answers)


def with_question(index, homework=HOMEWORK, **fields):
    questions = list(homework.questions)
    questions[index] = replace(questions[index], **fields)
    return replace(homework, questions=tuple(questions))
