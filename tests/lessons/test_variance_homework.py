"""The answers of the homework on chapters 3, 4 and 6, worked out without mcdesk."""

import math

import numpy as np
import pytest
from scipy import stats

from mcdesk.course.homework import for_student, read_homework
from mcdesk.course.judge import expected
from mcdesk.paths import bundled
from tests.lessons.theory import integral, term_sd

pytestmark = pytest.mark.slow


def reducing_variance(k, a, s, **_):
    x = (np.arange(1000) + 1 / 2) / 1000
    first, second = np.meshgrid(np.arange(1, 1000), np.arange(1, 1000))
    third = 1000 - first - second
    variances = (0.1 * s) ** 2 / first + 0.6**2 / second + 0.3**2 / np.maximum(third, 1e-9)
    return {
        "variance": term_sd(lambda x: x**k, lambda x: x * x, high=1) ** 2,
        "coefficient": -stats.linregress(x, np.exp(a * x)).slope,
        "allocation": first.flat[variances.argmin()],
    }


def failing_error_bars(n, largest, edge, **_):
    return {
        "no-hits": stats.binomtest(0, int(n), alternative="less").proportion_ci(0.9).high,
        "ess": 5 / (1 + stats.variation([1, 2, 2, 3, largest]) ** 2),
        "gap": integral(lambda x: x * math.exp(-x), 0, edge) - 1,
    }


def going_faster(r, far, cost, **_):
    elite = [3, 3.5, far]
    points = 60 / 25  # in units of those that plain sampling draws in a second
    return {
        "vegas": stats.rv_histogram(([1, r], [0, 1 / 2, 1])).median(),
        "cross-entropy": np.average(
            elite, weights=stats.norm.pdf(elite) / stats.norm.pdf(elite, 2)
        ),
        "efficiency": points * cost,
    }


@pytest.mark.parametrize("student", ["s1001", "s1002", "s1003"])
@pytest.mark.parametrize(
    ("name", "answers"),
    [
        ("3-reducing-variance", reducing_variance),
        ("4-when-error-bars-fail", failing_error_bars),
        ("6-going-faster", going_faster),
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
