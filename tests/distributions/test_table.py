"""table(values, probabilities) and table(y)."""

import numpy as np
import pytest
from scipy import stats

import mcdesk
from mcdesk.distributions.moments import mean_and_sd
from tests.distributions.test_contract import build
from tests.support import assert_agrees

VALUES, MASSES = np.array([-0.7, 1e-9, 0.1, 5.5]), np.array([0.1, 0.2, 0.4, 0.3])
MESSY = "table([5.5, 0.1, -0.7, 99, 0.1, 1e-9], [0.3, 0.1, 0.1, 0, 0.3, 0.2])"
FAIR_ROWS = "table([5.5, 0.1, -0.7, 0.1, 1e-9, 5.5, 0.1, 1e-9, 0.1, 5.5])"


@pytest.fixture(autouse=True)
def _quiet():
    with np.errstate(all="ignore"):
        yield


@pytest.mark.parametrize(
    ("text", "values"),
    [
        (MESSY, VALUES),
        (FAIR_ROWS, VALUES),
        ("table([-0.7, 1e-9, 0.1, 5.5], weights=[1, 2, 4, 3])", VALUES),
        (f"0.3 + 1.7*{MESSY}", 0.3 + 1.7 * VALUES),
        (
            "1000.1 - 0.3*table([5.5, 0.1, 0, -0.7], [0.1, 0.2, 0.4, 0.3])",
            [998.45, 1000.07, 1000.1, 1000.31],
        ),
        ("truncated(table([-0.7, 1e-9, 0.1, 5.5, 6], weights=[1, 2, 4, 3, 9]), -1, 5.5)", VALUES),
        (
            "1 + mixture([3, 7], table([0.1, 0.2, 0.2]), table([0.3, 0.7], weights=[4, 3]))",
            [1.1, 1.2, 1.3, 1.7],
        ),
    ],
)
def test_a_table_has_exactly_its_probabilities(text, values):
    ours, values, up_to = build(text), np.array(values), MASSES.cumsum()
    np.testing.assert_allclose(ours.mass_at(values), MASSES)
    np.testing.assert_array_equal(ours.mass_at(values + 1e-10), 0)
    np.testing.assert_allclose(ours.cdf(values), up_to)
    np.testing.assert_allclose(ours.sf(values), 1 - up_to, atol=1e-15)
    np.testing.assert_allclose(ours.support, values[[0, -1]])
    for levels in (up_to - 1e-9, up_to - MASSES + 1e-9):
        for x in (ours.quantile(levels), ours.upper_quantile(1 - levels)):
            np.testing.assert_allclose(x, values)
            np.testing.assert_allclose(ours.mass_at(x), MASSES)
    counts = np.unique(ours.sample(np.random.default_rng(1), (2, 5000)), return_counts=True)[1]
    assert stats.chisquare(counts, 10_000 * MASSES).pvalue > 1e-4
    mean = MASSES @ values
    assert mean_and_sd(ours) == pytest.approx((mean, np.sqrt(MASSES @ (values - mean) ** 2)))


def test_a_quantile_on_a_step_is_the_lower_value():
    ours = build("table([0, 10, 50], [0.7, 0.2, 0.1])")
    assert list(ours.quantile(np.array([0.7, 0.9]))) == [0, 10]
    assert list(ours.upper_quantile(np.array([0.3, 0.1]))) == [0, 10]


def test_functions_of_a_table_do_not_round_to_whole_numbers():
    integrand = f"pdf({MESSY}, 1e-9) + 10cdf({MESSY}, 0) + 100pdf({MESSY}, 0.3/3) + 0x"
    result = mcdesk.run(mcdesk.Problem(integrand, {"x": "uniform(0, 1)"}), samples=100, seed=1)
    assert result.estimate == pytest.approx(0.2 + 1 + 40)


@pytest.mark.parametrize(
    "method", ["plain", "auto", "sobol", "latin-hypercube", "importance", "metropolis"]
)
@pytest.mark.parametrize("varies", [False, True])
def test_a_table_works_under_each_method(method, varies):
    table = "table([u, 0.1, -0.7], [u/2, 0.5 - u/2, 0.5])" if varies else MESSY
    proposal = "table([u, 0.1, -0.7])" if varies else "table([-0.7, 1e-9, 0.3/3, 5.5, 7])"
    proposals = {"x": proposal} if method == "importance" else {}
    problem = mcdesk.Problem("x + u", {"u": "uniform(0, 1)", "x": table}, proposal=proposals)
    expected = 1 / 6 + 0.025 - 0.35 if varies else MASSES @ VALUES
    assert_agrees(mcdesk.run(problem, method=method, samples=40_000, seed=1), expected + 0.5, 0.05)


def test_a_proposal_that_lacks_a_value_is_warned_of():
    problem = mcdesk.Problem("x", {"x": MESSY}, proposal={"x": "table([0.1, 5.5])"})
    result = mcdesk.run(problem, method="importance", samples=2000, seed=1)
    assert "support" in [warning["code"] for warning in result.to_dict()["warnings"]]


def test_the_rows_of_a_column_give_a_bootstrap():
    y = np.random.default_rng(1).exponential(size=50_000)
    integrand, target = "(mean(draw) - mean(y))^2", {"draw[8]": "table(y)"}
    problem = mcdesk.Problem(integrand, target, data={"y": y})
    assert_agrees(mcdesk.run(problem, method="plain", samples=20_000, seed=1), y.var() / 8)


def test_rounded_probabilities_are_scaled():
    assert build("table([1, 2, 3], [0.333, 0.333, 0.333])").mass_at(2.0) == pytest.approx(1 / 3)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("table([0, 1], [0.5, 0.49])", "add up to 1"),
        ("table([0, 1], [0.5, 0.497])", "got 0.997"),
        ("table([0, 1], [70, 30])", "write weights="),
        ("table([0, 1], [1.5, -0.5])", "not negative, got -0.5"),
        ("table([0, 1], weights=[0, 0])", "not all 0"),
        ("table([0, inf], [0.5, 0.5])", "finite values"),
        ("table([0, 1, 2], [0.5, 0.5])", "3 values but 2 probabilities"),
        ("table(3)", "cannot take a number"),
        ("table([1, 2], [0.5, 0.5], weights=[1, 1])", "write table("),
        ("truncated(table([0.5, 2.5]), 1, 2)", "probability between them"),
        ("table(x*(1:300))", "200 rows"),
    ],
)
def test_a_bad_table_is_refused(text, words):
    with pytest.raises(mcdesk.ProblemError) as caught:
        build(text)
    assert words in caught.value.reason


def test_probabilities_that_vary_must_add_up_at_every_point():
    problem = mcdesk.Problem("x", {"u": "uniform(0, 1)", "x": "table([0, 1], [u, 0.5])"})
    with pytest.raises(mcdesk.ProblemError, match=r"add up to 1.* at u ="):
        mcdesk.run(problem, samples=100, seed=1)


@pytest.mark.parametrize("define", [{"table": 3}, {"table(a)": "3a"}])
def test_a_name_of_the_user_s_may_still_be_table(define):
    problem = mcdesk.Problem("table(1 + x)", {"x": "table(2) + normal(0, 1)"}, define=define)
    assert_agrees(mcdesk.run(problem, samples=2000, seed=1), 21)


def test_a_correlated_table_keeps_its_probabilities():
    target, pair = {"x": MESSY, "z": "normal(0, 1)"}, {"between": ["x", "z"], "linear": 0.6}
    problem = mcdesk.Problem("x*z + (x == 0.1)", target, correlation=[pair])
    sd = np.sqrt(MASSES @ VALUES**2 - (MASSES @ VALUES) ** 2)
    assert_agrees(mcdesk.run(problem, method="plain", samples=40_000, seed=1), 0.6 * sd + 0.4)
