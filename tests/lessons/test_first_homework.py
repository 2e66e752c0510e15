"""The answers of the homework on chapters 1, 2, 5 and 7, worked out without mcdesk."""

import math

import numpy as np
import pytest
from scipy import optimize, special, stats

from mcdesk.course.homework import for_student, read_homework
from mcdesk.course.judge import expected
from mcdesk.paths import bundled
from tests.lessons.theory import curve, integral

pytestmark = pytest.mark.slow


def estimation(b, s, heads, **_):
    box = 4 * b
    return {
        "hit-or-miss": box / 1000 * stats.binom(1000, integral(curve, 0, b) / box).std(),
        "interval": (stats.norm.ppf(0.975) * s / 0.05) ** 2,
        "posterior": stats.beta(1 + heads, 1 + 20 - heads).sf(1 / 2),
    }


def drawing_samples(first, k, u, v, **_):
    def area(x):
        return integral(lambda t: t**k, 0, x)

    state = first
    for _ in range(3):
        state = (13 * state + 7) % 32
    return {
        "generator": state,
        "inverse": optimize.brentq(lambda x: area(x) / area(2) - u, 0, 2),
        "box-muller": stats.rayleigh.ppf(v) * math.sin(2 * math.pi * 0.6),
    }


def applications(d, last, **numbers):
    price = stats.lognorm(0.2, scale=100 * math.exp(0.05 - 0.2**2 / 2))
    volume = math.prod(2 * math.pi / each for each in range(2, int(d) + 1, 2))
    means = 40 * 2 ** (-np.array([0, 2, 6]) / np.array([[2], [3]]))
    return {
        "option": 10 * math.exp(-0.05) * price.sf(numbers["K"]),
        "ball": 100_000 * volume / 2**d,
        "decay": special.softmax(stats.poisson.logpmf([40, 22, last], means).sum(axis=1))[1],
    }


def risk(worst, du, c, **_):
    u = stats.qmc.Sobol(3, seed=1).random_base2(16).T
    tiles = stats.triang(20 / (worst - 80), 80, worst - 80)
    cost = 40 + 20 * u[0] + tiles.ppf(u[1]) + stats.norm(70, 10).ppf(u[2])
    a, b = stats.norm.ppf(u[:2])
    return {
        "budget": np.quantile(cost, 0.9),
        "cylinder": math.hypot(2 * math.pi * 5 * 12 * du, math.pi * 5**2 * 0.2),
        "index": np.var(2 * b) / np.var(a + 2 * b + c * a * b),
    }


@pytest.mark.parametrize("student", ["s1001", "s1002", "s1003"])
@pytest.mark.parametrize(
    ("name", "answers"),
    [
        ("1-estimation", estimation),
        ("2-drawing-samples", drawing_samples),
        ("5-applications", applications),
        ("7-risk-and-uncertainty", risk),
    ],
)
def test_each_number_is_right_to_half_of_its_tolerance(name, answers, student):
    homework = read_homework(bundled("resources") / "homework" / f"{name}.homework")
    questions = for_student(homework, student).questions
    truths = answers(**{key: value for each in questions for key, value in each.numbers.items()})
    for question in (each for each in questions if each.kind == "number"):
        value, tolerance = expected(question, question.problem)
        assert truths.pop(question.id) == pytest.approx(value, abs=tolerance / 2)
    assert not truths
