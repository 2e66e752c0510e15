"""The answers of the homework on chapters 8 and 9, worked out without mcdesk."""

import math

import numpy as np
import pytest
from scipy import stats

from mcdesk.course.homework import for_student, read_homework
from mcdesk.course.judge import expected
from mcdesk.paths import bundled
from tests.lessons.filter_theory import kalman


def markov_chains(k, new, rho, h):
    def flow(start, end):
        return stats.gamma.pdf(start, k + 1) * stats.uniform.pdf(end, 0, 3 * start)

    lags = np.arange(1, 10_000)
    pairs = 10_000 + 2 * np.sum((10_000 - lags) * (rho**2) ** lags)
    half_kick, drift = np.array([[1, 0], [-h / 2, 1]]), np.array([[1, h], [0, 1]])
    end = half_kick @ drift @ half_kick @ [0, 2]
    return {
        "hastings": min(1, flow(new, 4) / flow(4, new)),
        "gibbs": math.sqrt(pairs) / 10_000,
        "leapfrog": end @ end / 2 - 2,
    }


def states_and_filters(noise, second, seen, places, **_):
    weights = stats.norm.pdf(seen, range(-2, 3))
    return {
        "kalman": kalman([2, second], 2, 1, math.sqrt(noise)).filtered[0, -1],
        "weights": 5 / (1 + stats.variation(weights) ** 2),
        "collapse": 50 / math.prod([0.7] * int(places)),
    }


@pytest.mark.parametrize("student", ["s1001", "s1002", "s1003"])
@pytest.mark.parametrize(
    ("name", "answers"),
    [("8-markov-chains", markov_chains), ("9-states-and-filters", states_and_filters)],
)
def test_each_number_is_right_to_half_of_its_tolerance(name, answers, student):
    homework = read_homework(bundled("resources") / "homework" / f"{name}.homework")
    questions = for_student(homework, student).questions
    truths = answers(**questions[0].numbers)
    for question in (each for each in questions if each.kind == "number"):
        value, tolerance = expected(question, question.problem)
        assert truths.pop(question.id) == pytest.approx(value, abs=tolerance / 2)
    assert not truths
