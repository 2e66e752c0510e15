"""The answers of each chapter's homework, worked out without mcdesk."""

import math

import numpy as np
import pytest
from scipy import optimize, special, stats

from mcdesk.course.homework import for_student, read_homework
from mcdesk.course.judge import expected
from mcdesk.paths import bundled
from tests.lessons.filter_theory import kalman
from tests.lessons.theory import curve, integral, term_sd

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


def applications(d, last, **numbers):
    price = stats.lognorm(0.2, scale=100 * math.exp(0.05 - 0.2**2 / 2))
    volume = math.prod(2 * math.pi / each for each in range(2, int(d) + 1, 2))
    means = 40 * 2 ** (-np.array([0, 2, 6]) / np.array([[2], [3]]))
    return {
        "option": 10 * math.exp(-0.05) * price.sf(numbers["K"]),
        "ball": 100_000 * volume / 2**d,
        "decay": special.softmax(stats.poisson.logpmf([40, 22, last], means).sum(axis=1))[1],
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


ANSWERS = {
    "1-estimation": estimation,
    "2-drawing-samples": drawing_samples,
    "3-reducing-variance": reducing_variance,
    "4-when-error-bars-fail": failing_error_bars,
    "5-applications": applications,
    "6-going-faster": going_faster,
    "7-risk-and-uncertainty": risk,
    "8-markov-chains": markov_chains,
    "9-states-and-filters": states_and_filters,
}


@pytest.mark.parametrize("student", ["s1001", "s1002", "s1003"])
@pytest.mark.parametrize("name", ANSWERS)
def test_each_number_is_right_to_half_of_its_tolerance(name, student):
    homework = read_homework(bundled("resources") / "homework" / f"{name}.homework")
    questions = for_student(homework, student).questions
    truths = ANSWERS[name](**questions[0].numbers)
    for question in (each for each in questions if each.kind == "number"):
        value, tolerance = expected(question, question.problem)
        assert truths.pop(question.id) == pytest.approx(value, abs=tolerance / 2)
    assert not truths
