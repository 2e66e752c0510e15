"""Intervals where the textbook's ± 1.96 standard errors would fail."""

import math

import pytest
from scipy import stats

import mcdesk
from mcdesk.algorithms.registry import GENERAL_METHODS
from mcdesk.estimands.estimate import gamma_interval
from tests.support import SIGMAS, solve, weight_for

UNIT = "interval(0, 1)"
FEWEST_POINTS = {
    "antithetic": 2,
    "simplex": 2,
    "metropolis": 2,
    "langevin": 2,
    "hmc": 3,
    "gibbs": 5,
}


def every_way(integrand, method, **run):
    tables = {"proposal": "uniform(0, 1)", "controls": {"x": 0.5}, **weight_for(method)}
    return solve(integrand, UNIT, method=method, **tables, **run)


@pytest.mark.parametrize("method", GENERAL_METHODS)
@pytest.mark.parametrize(("offset", "scale"), [(1e9, 1), (0, 1e-170), (0, 1e200)])
def test_the_error_follows_an_offset_or_a_scale(method, offset, scale):
    usual = every_way("cos(60x)", method, samples=2000)
    moved = every_way(f"{offset} + {scale}cos(60x)", method, samples=2000)
    if not (
        offset and GENERAL_METHODS[method].transforms
    ):  # under varying weights, a constant adds variance
        assert moved.std_error == pytest.approx(scale * usual.std_error, rel=0.02, abs=0)
    assert abs(moved.estimate - offset - scale * math.sin(60) / 60) < SIGMAS * moved.std_error


@pytest.mark.parametrize("method", GENERAL_METHODS)
@pytest.mark.parametrize("samples", [1, 2, 3, 7])
def test_a_tiny_budget_gives_an_answer_or_names_itself(method, samples):
    try:
        result = every_way("e^x", method, samples=samples, strata=50)
    except mcdesk.ProblemError as error:
        result = error
    if isinstance(result, mcdesk.ProblemError):
        assert result.field in ("run.samples", "run.strata")
        assert method == "stratified" or samples < FEWEST_POINTS[method]
    else:
        low, high = result.interval
        assert 0 < result.evaluations <= samples
        assert 1 <= result.estimate <= 2.8 or (method == "smoothing" and 0 < result.estimate < 5)
        is_one_draw = method in ("gibbs", "hmc")  # which takes several evaluations
        assert (low is None and (samples < 7 or is_one_draw)) or low < high


@pytest.mark.parametrize("hits", [1, 3, 20])
def test_the_gamma_interval_of_equal_hits_is_the_exact_poisson_one(hits):
    exact = stats.chi2.ppf([0.025, 0.975], [2 * hits, 2 * hits + 2]) / (2 * hits)
    assert gamma_interval(hits**-0.5, 1 / hits, 0.95) == pytest.approx(exact)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("integrand", "target", "exact", "method"),
    [
        ("(x > 0.995)(1 + x)", UNIT, 0.005 * 1.9975, "plain"),
        ("x^-0.3", UNIT, 1 / 0.7, "latin-hypercube"),
        ("x^-0.3", UNIT, 1 / 0.7, "stratified"),
        ("exp(x)", "normal(0, 1)", math.exp(0.5), "sobol"),
    ],
)
def test_coverage_where_errors_are_skewed(integrand, target, exact, method):
    problem = mcdesk.Problem(integrand, {"x": target}, exact=exact)
    result = mcdesk.run(problem, method=method, samples=512, repeat=600, seed=1)
    assert result.repeats.coverage > 0.95 - SIGMAS * math.sqrt(0.95 * 0.05 / 600)
