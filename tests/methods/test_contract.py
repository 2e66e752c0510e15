"""One suite that every method passes."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from math import e, erfc, sqrt

import pytest

import mcdesk
from mcdesk.methods.registry import METHODS
from tests.support import SIGMAS, assert_agrees

# Each has a proposal, for the methods that need one.
PROBLEMS = {
    "interval": mcdesk.Problem(
        "e^x", {"x": "interval(0, 1)"}, proposal={"x": "density(1 + x, 0, 1)"}, exact=e - 1
    ),
    "event": mcdesk.Problem(
        "x > 1",
        {"x": "normal(0, 1)"},
        proposal={"x": "student_t(5, 1)"},
        exact=erfc(1 / sqrt(2)) / 2,
    ),
    "discrete": mcdesk.Problem(
        "x^2", {"x": "poisson(3)"}, proposal={"x": "geometric(0.2) - 1"}, exact=12
    ),
    "dependent": mcdesk.Problem(
        "sum(z^2)",
        {"s": "uniform(1, 2)", "z[3]": "normal(0, s)"},
        proposal={"z": "normal(0, 1.3s)"},
        exact=7,
    ),
}

pytestmark = pytest.mark.parametrize("method", METHODS)
each_problem = pytest.mark.parametrize("problem", PROBLEMS.values(), ids=PROBLEMS)


@each_problem
def test_it_finds_the_value(method, problem):
    result = mcdesk.run(problem, method=method, samples=100_000, seed=1)
    assert_agrees(result, problem.exact)
    assert (result.method, result.stopped, result.warnings) == (method, "samples", ())


@each_problem
def test_its_error_bar_is_the_real_spread(method, problem):
    runs = 400
    result = mcdesk.run(problem, method=method, samples=2048, seed=2, repeat=runs)
    precise = mcdesk.run(problem, method=method, samples=2048 * 100, seed=3)
    repeats = result.repeats
    assert abs(repeats.mean - problem.exact) < SIGMAS * sqrt(repeats.variance / runs)
    assert abs(repeats.coverage - 0.95) < SIGMAS * sqrt(0.95 * 0.05 / runs)
    assert abs(repeats.variance / (100 * precise.std_error**2) - 1) < SIGMAS * sqrt(2 / runs)


@each_problem
def test_a_seed_fixes_every_bit_on_any_executor(method, problem):
    def run(seed, executor=None):
        result = mcdesk.run(problem, method=method, samples=150_001, seed=seed, executor=executor)
        return replace(result, seconds=0)

    with ThreadPoolExecutor(3) as executor:
        assert run(5, executor) == run(5)
    assert run(6).estimate != run(5).estimate


@pytest.mark.parametrize("samples", [1, 2, 1023, 1024, 1025, 70_000])
def test_it_keeps_to_its_budget(method, samples):
    result = mcdesk.run(PROBLEMS["interval"], method=method, samples=samples, seed=1)
    assert result.evaluations == samples
    assert (result.std_error is None) == (samples == 1)


def test_it_says_when_it_ignores_the_proposal(method):
    unused = mcdesk.run(PROBLEMS["event"], method=method, samples=100, seed=1).details["unused"]
    assert unused == (() if METHODS[method].needs_proposal else ("proposal",))
