"""The uncertainty budget, against derivatives worked out by hand."""

import math

import numpy as np
import pytest

import mcdesk
from mcdesk.engine.job import Job
from mcdesk.engine.run import Run
from mcdesk.results import sensitivity

NORMALS = dict.fromkeys("ab", "normal(0, 1)")


def entry_of(formula, target=NORMALS, samples=4000, **keys):
    problem = mcdesk.Problem(target=target, output={"y": formula}, **keys)
    return mcdesk.run(problem, samples=samples, seed=1, sensitivity=True).outputs["y"]


def column(budget, key):
    return {name: row[key] for name, row in budget["inputs"].items()}


def test_a_budget_has_each_input_that_the_output_uses():
    target = {"U": "normal(12, 0.1)", "R": "uniform(45, 51)", "spare": "cauchy(0, 1)"}
    budget = entry_of("U^2/R", target)["budget"]
    assert column(budget, "mean") == pytest.approx({"U": 12, "R": 48})
    assert column(budget, "sd") == pytest.approx({"U": 0.1, "R": math.sqrt(3)})
    assert column(budget, "coefficient") == pytest.approx({"U": 0.5, "R": -1 / 16}, rel=1e-9)
    assert column(budget, "contribution") == pytest.approx({"U": 0.05, "R": math.sqrt(3) / 16})
    sd = math.sqrt(0.05**2 + 3 / 256)
    assert column(budget, "share")["U"] == pytest.approx((0.05 / sd) ** 2)
    assert (budget["estimate"], budget["sd"]) == pytest.approx((3, sd))
    assert budget["interval"] == pytest.approx((3 - 1.959964 * sd, 3 + 1.959964 * sd))
    assert not budget["doubts"]


@pytest.mark.parametrize(
    ("formula", "x", "slope"),
    [
        ("x^2 - 1e12", "normal(1e6, 0.001)", 2e6),
        ("log(x)", "lognormal(mean=1e-9, sd=3e-9)", 1e9),
        ("sin(40*x)", "normal(0.1, 1)", 40 * math.cos(4)),
        ("sqrt(abs(x))", "normal(0.04, 1)", 2.5),
        ("x^2", "normal(3, 1e-30)", 6),
        ("1e200*x^3", "gamma(4, 1)", 48e200),
    ],
)
def test_slopes_are_accurate_at_any_scale(formula, x, slope):
    budget = entry_of(formula, {"x": x})["budget"]
    assert column(budget, "coefficient")["x"] == pytest.approx(
        slope, rel=1e-4 if "e-30" in x else 1e-6
    )


@pytest.mark.parametrize(
    ("formula", "target", "correlation"),
    [
        ("a - 2*b", NORMALS, {"linear": 0.5}),
        ("a - 2*b", NORMALS, {"rank": 6 / math.pi * math.asin(0.25)}),
        ("a - 2*b", {"a": "exponential(1)", "b": "uniform(0, sqrt(12))"}, {"linear": 0.5}),
        ("x[1] - x[2]", {"x[2]": "mvnormal([0, 0], [[1, 1], [1, 4]])"}, None),
    ],
)
def test_correlations_have_their_own_share(formula, target, correlation):
    tables = [{"between": ["a", "b"], **correlation}] if correlation else []
    budget = entry_of(formula, target, correlation=tables)["budget"]
    assert budget["sd"] == pytest.approx(math.sqrt(1 + 4 - 2), rel=1e-5)
    assert [*column(budget, "share").values()] == pytest.approx([1 / 3, 4 / 3], rel=1e-5)
    assert budget["correlation_share"] == pytest.approx(-2 / 3, rel=1e-4)


def test_a_full_correlation_can_cancel_everything():
    budget = entry_of("a - b", correlation=[{"between": ["a", "b"], "rank": 1}])["budget"]
    assert budget["sd"] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("formula", "target", "doubts", "has_result"),
    [
        ("a^2 + b^2", {}, {"zero-slope": ("a", "b")}, True),
        ("a*b + a", {}, {"zero-slope": ("b",)}, True),
        ("abs(a) + b", {}, {"corner": ("a",)}, True),
        ("max(a, 0) + b", {}, {"corner": ("a",)}, True),
        ("(a + 0.1)^2 + b", {}, {"curved": ("a",)}, True),
        ("a + k", {"k": "poisson(2)"}, {"discrete": ("k",)}, True),
        ("a + t", {"t": "student_t(2)"}, {"infinite-sd": ("t",)}, False),
        ("x", {"x": "normal(a, 1)"}, {"dependent": ("x",)}, False),
        ("log(abs(a))", {}, {"undefined": ("a",)}, False),
        ("(a > 0) + b", {}, {"undefined": ("a",)}, False),
        ("sign(a) + b", {}, {"undefined": ("a",)}, False),
        (
            "(1e5 + a/9)*(1 + b*c/1e7) - 1e5",
            {"c": "uniform(-1, 1)"},
            {"zero-slope": ("b", "c")},
            True,
        ),
        ("sum(v)", {"v[199]": "normal(0, 1)"}, {"too-many": ()}, False),
    ],
)
def test_it_says_when_first_order_is_of_no_use(formula, target, doubts, has_result):
    entry = entry_of(formula, NORMALS | target)
    assert dict(entry["budget"]["doubts"]) == doubts
    assert (entry["budget"]["estimate"] is not None) == has_result
    assert len(sensitivity.budget("y", entry, 0.95).doubts) == 1


@pytest.mark.parametrize(
    ("formula", "samples", "agrees", "words"),
    [
        ("a + b", 400_000, True, "The two agree"),
        ("a + b", 4000, None, "More points"),
        ("exp(a/2) + b/9", 40_000, False, "do not agree"),
        ("a^2", 4000, False, "an uncertainty of 0"),
    ],
)
def test_the_two_results_are_compared_to_two_digits(formula, samples, agrees, words):
    entry = entry_of(formula, samples=samples)
    assert entry["budget"]["agrees"] is agrees
    assert words in sensitivity.budget("y", entry, 0.95).remarks[0]


def test_a_python_function_is_given_no_point_outside_the_support():
    def root(x):
        assert np.all(x > 0)
        return np.sqrt(x)

    budget = entry_of("f(x)", {"x": "lognormal(mean=4, sd=9)"}, define={"f": root})["budget"]
    assert column(budget, "coefficient")["x"] == pytest.approx(0.25)


def test_the_first_order_range_needs_no_points():
    problem = mcdesk.Problem(target=NORMALS, output={"y": "3*a + 4*b"}, run={"sensitivity": True})
    run = Run(Job.of(problem))
    run.advance(1)
    table = sensitivity.budget("y", run.snapshot().record.outputs["y"], 0.95).listings[1]
    assert table.headings[-1] == "95% range"
    assert [row[-1] for row in table.rows] == ["-9.80 to 9.80", "–"]
