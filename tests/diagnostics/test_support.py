"""The warning for a proposal that leaves a part of the integrand out."""

import pytest

from tests.support import codes, solve

GAP = "mixture([1, 1], uniform(-50, 1), uniform(1.001, 50))"


@pytest.mark.parametrize(
    ("integrand", "target", "proposal", "share"),
    [
        ("x", "uniform(0, 1)", "uniform(0, 0.5)", "75%"),
        ("x >= 37", "exponential(1)", "38 + exponential(1)", "63%"),
        ("x > 8.5", "normal(0, 1)", "8.6 + exponential(8)", "58%"),
        ("1", "normal(0, 1)", GAP, "0.02"),
        ("x", "poisson(3)", "integers(0, 5)", ""),
        ("sum(x^2)", {"x[100]": "normal(0, 1)"}, "truncated(normal(0, 1), -3.7, inf)", ""),
    ],
)
def test_a_part_that_is_left_out_is_reported(integrand, target, proposal, share):
    result = solve(integrand, target, proposal=proposal, samples=2000)
    assert codes(result) == ["support"]
    assert f"about {share}" in result.warnings[0].message


@pytest.mark.parametrize(
    ("integrand", "target", "proposal", "more"),
    [
        ("x >= 25", "exponential(1)", "25 + exponential(2)", {}),
        ("1/sqrt(x)", "interval(0, 1)", "beta(0.5, 1)", {}),
        ("4/(1+x^2)", "interval(0, 5)", "density(10 - 2x, 0, 5)", {}),
        ("exp(-x^2)", "interval(-inf, inf)", "uniform(-6, 6)", {}),
        ("x", "normal(0, 1000)", "uniform(4.9, 5.1)", {"log_weight": "-(x - 5)^2/2e-4"}),
        ("exp(-1e4sum(x^2))", {"x[3]": "interval(-5, 5)"}, "uniform(-0.05, 0.05)", {}),
    ],
)
def test_a_proposal_that_covers_what_matters_is_not(integrand, target, proposal, more):
    assert "support" not in codes(solve(integrand, target, proposal=proposal, samples=2000, **more))


def test_a_posterior_must_be_covered_even_where_the_integrand_is_0():
    tail = {"integrand": "x > 0.5", "target": "uniform(0, 1)", "proposal": "uniform(0.5, 1)"}
    assert codes(solve(**tail, samples=2000)) == []
    (warning,) = solve(**tail, weight="x", samples=2000).warnings
    assert "about 25% of the target" in warning.message
