"""Warnings that come from the formula's form: a case never met, and a reduction of one number."""

import re

import pytest
from scipy import stats

import mcdesk
from mcdesk.engine.job import Job
from mcdesk.survey.conditions import rare_cases
from tests.support import assert_agrees, codes, solve

UNIT, NORMAL = "interval(0, 1)", "normal(0, 1)"
SQUARE = {"x": UNIT, "y": UNIT}
# The integrand, its target, the probability of its rare case, and what that adds.
RARE = [
    ("x + 4000(abs(x - 0.61) < 5e-7)", {"x": UNIT}, 1e-6, 0.004),
    ("if(0.2 < x < 0.2000001, -1e6, x)", {"x": UNIT}, 1e-7, -0.1),
    ("x - 1e6*(abs(x - 0.7) > 1e-7) + 1e6", {"x": UNIT}, 2e-7, 0.2),
    ("x + 1e11*max(0, 1e-6 - abs(x - 0.3))", {"x": UNIT}, 2e-6, 0.1),
    ("x*y + 1e7*((x - 0.3)^2 + (y - 0.6)^2 < 1e-8)", SQUARE, 3.14e-8, 0.314),
    ("z[1] + 1e9*(sum(z) > 18)", {"z[9]": NORMAL}, stats.norm.sf(6), 1e9 * stats.norm.sf(6)),
    ("u[1] + 1e7*sum(u < 1e-8)", {"u[4]": UNIT}, 4e-8, 0.4),
    ("k + 1e10*(k == 17)", {"k": "poisson(2)"}, 4.99e-11, 0.499),
]


@pytest.mark.parametrize(("integrand", "target", "probability", "shift"), RARE)
def test_the_survey_measures_a_rare_case(integrand, target, probability, shift):
    _, setup = Job.of(mcdesk.Problem(integrand, target)).begin()
    case = max(rare_cases(setup.survey), key=lambda each: abs(each.shift))
    assert 1 / 4 < case.probability / probability < 4
    assert 1 / 4 < case.shift / shift < 4


@pytest.mark.parametrize("method", ["sobol", "stratified", "lattice"])
@pytest.mark.parametrize(("integrand", "target"), [each[:2] for each in RARE])
def test_a_case_that_no_point_met_is_a_warning(integrand, target, method):
    assert "rare-case" in codes(solve(integrand, target, method=method, samples=8192))


def test_the_warning_says_which_value_was_never_seen_and_where():
    for (integrand, target, *_), words in zip(
        RARE[:4:2], ("never true", "never false"), strict=True
    ):
        message = solve(integrand, target, method="sobol", samples=4096).warnings[0].message
        assert words in message
        assert re.search(r"x = 0\.(61|7),", message)


def test_a_run_warns_exactly_when_it_has_not_met_the_case():
    """About one point in a run is expected there, so seeds differ. A hit adds about 0.01."""
    integrand, outcomes = "x + 100(abs(x - 0.25) < 5e-5)", set()
    for seed in range(8):
        result = solve(integrand, UNIT, method="sobol", samples=10_000, seed=seed)
        outcomes.add(was_met := result.estimate > 0.505)
        assert ("rare-case" in codes(result)) != was_met
    assert outcomes == {True, False}


def test_a_rare_case_of_a_posterior():
    integrand = "x + 1e7*(abs(x - 0.4) < 1e-8)"
    assert "rare-case" in codes(solve(integrand, NORMAL, log_weight="-x^2", samples=5000))


@pytest.mark.parametrize(
    ("integrand", "target"),
    [
        ("(x > 0)*log(x)", UNIT),
        ("if(x == 0, 1, sin(x)/x)", UNIT),
        ("if(x < 1e-7, 1, sin(x)/x)", UNIT),
        ("x^2*(abs(x) < 8)", NORMAL),
        ("max(x, -7)", NORMAL),
        ("x + (x > 2)", UNIT),
    ],
)
def test_a_case_that_is_impossible_or_harmless_is_no_warning(integrand, target):
    assert "rare-case" not in codes(solve(integrand, target, method="sobol", samples=8192))


@pytest.mark.parametrize(
    "integrand",
    [
        "mean(x)^3",
        "(x - mean(x))^2",
        "mean((x - mean(x))^2)",
        "mean(x^2) - mean(x)^2",
        "x*mean(x)",
        "log(mean(exp(x)))",
        "mean(x > 0)*mean(x < 1)",
        "mean(x*w)/mean(w)",
        "1/mean(w)",
        "min(x)",
        "mean(max(x))",
        "median(x)",
        "sum(x > 0)/1000",
        "x/length(x)",
        "np.max(np.abs(x))",
    ],
)
def test_a_reduction_of_one_number_is_a_warning(integrand):
    result = solve(integrand, NORMAL, define={"w": "2 + sin(x)"}, samples=1000)
    assert codes(result)[0] == "reduction"


def test_the_number_is_kept_and_the_message_says_what_to_write():
    result = solve("mean(x)^2", "normal(1, 2)")
    assert_agrees(result, 5)
    assert "in a separate run" in result.warnings[0].message
    assert "x[10]" in solve("max(x)", NORMAL, samples=100).warnings[0].message


def test_a_reduction_in_a_weight_or_a_parameter_is_a_warning():
    result = solve("x", NORMAL, log_weight="-x^2 - max(-x^2)", samples=1000)
    assert result.warnings[0].message.startswith("In the log_weight, max(...)")
    result = solve("y", {"x": NORMAL, "y": "normal(mean(x), 1)"}, samples=1000)
    assert result.warnings[0].message.startswith("In the target y, mean(...)")


def test_a_factor_before_a_mean_over_an_interval_is_a_warning():
    """It is the interval's length, which the run multiplies by already."""
    assert codes(solve("3*mean(x^2)", "interval(0, 3)", samples=1000)) == ["reduction"]


@pytest.mark.parametrize(
    ("integrand", "target"),
    [
        ("mean(x^2)", "interval(0, 3)"),
        ("4*mean(x^2 < 0.5)", UNIT),
        ("1 - mean(x > 0)", NORMAL),
        ("exp(-0.05)*mean(max(x, 0)) + mean(x)/2", NORMAL),
        ("x*max(2) + mean([1, 2])", NORMAL),
        ("norm(x) + dot(x, x)", NORMAL),
        ("mean(v)^2 + max(v)", {"v[3]": NORMAL}),
        ("max(v)", {"v[1]": NORMAL}),
    ],
)
def test_a_reduction_that_means_what_it_says_is_quiet(integrand, target):
    assert codes(solve(integrand, target, samples=2000)) == []


def test_a_likelihood_may_be_a_sum_over_one_observation():
    assert not solve("x", NORMAL, log_weight="sum(-(x - 1)^2/2)", samples=2000).warnings


def test_a_lattice_allows_for_the_jump_of_trunc():
    """The step is in the last ten-thousandth of the interval."""
    truth = 1.718281828459045 + 1 - 1 / 1.0001
    results = [
        solve("exp(x) + trunc(1.0001x)", UNIT, method="lattice", samples=10_000, seed=seed)
        for seed in range(40)
    ]
    covered = sum(low <= truth <= high for low, high in (each.interval for each in results))
    assert covered >= 35  # 38 are expected at 95%, with a standard deviation of 1.4
