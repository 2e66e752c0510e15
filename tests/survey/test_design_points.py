"""Design points and reliability, against closed forms and SciPy's optimiser."""

from math import hypot, log, sqrt

import numpy as np
import pytest
from scipy import optimize, stats

import mcdesk
from mcdesk.engine.job import Job
from mcdesk.results import sensitivity
from mcdesk.survey.design_points import design_points
from mcdesk.survey.survey import Survey
from tests.support import SIGMAS

XY = dict.fromkeys("xy", "normal(0, 1)")
beyond = stats.norm.isf


def points_of(condition, target=XY, **keys):
    model = Job.of(mcdesk.Problem(target=target, output={"f": condition}, **keys)).model
    return design_points(Survey(model, 100_000))["f"]


def entry_of(condition, target=XY, outputs=(), method="plain", **keys):
    problem = mcdesk.Problem(target=target, output={"f": condition, **dict(outputs)}, **keys)
    return mcdesk.run(problem, method=method, samples=20_000, seed=1).outputs["f"]


@pytest.mark.parametrize(
    ("condition", "target", "distance"),
    [
        ("3*x + 4*y > 15", XY, 3),
        ("3*x + 4*y < 15", XY, -3),
        ("x > 20", XY, 20),
        ("x*y > 4", XY, sqrt(8)),
        ("y > 5 - x^2/2", XY, 3),  # the point on the axis is a saddle
        ("y > 3 + 5*x^2", XY, 3),  # the plain Rackwitz-Fiessler step cycles
        ("x > 2 and y - x > 1", XY, sqrt(13)),
        ("max(2 - x, 1 - y) < 0", XY, sqrt(5)),
        ("x > 4 or 1000*y < -3000", XY, 3),
        ("3 < x < 3.001", XY, 3),
        ("(x - 3)^2 + (y - 4)^2 < 0.01", XY, 4.9),
        ("x > 0 and log(x) > 1", XY, np.e),
        ("exp(10*x) > 1e20", XY, 2 * log(10)),
        ("1e-200*x > 3e-200", XY, 3),
        ("all(v > 1)", {"v[12]": "normal(0, 1)"}, sqrt(12)),
        ("(sum(v)*[1, 2] > [9, 8] and v > 0)[2]", {"v[2]": "normal(0, 1)"}, sqrt(8)),
        ("(x > 3) + (x + y > 4) >= 1", XY, sqrt(8)),
        ("(x > 2)*(y - x > 1) > 0", XY, sqrt(13)),
        ("(x > 1) + (y > 2) + (x + y < -9) == 2", XY, sqrt(5)),
        ("sum(v + sum(v) > [6, 6, 60]) >= 2", {"v[3]": "normal(0, 1)"}, 12 / sqrt(22)),
        ("3 > sum(v + sum(v) < [6, 6, 60, 60])", {"v[4]": "normal(0, 1)"}, 12 / sqrt(26)),
        ("sum(v) > 30", {"v[100]": "normal(0, 1)"}, 3),
        ("sum(v^2) > 49", {"v[6]": "normal(0, 1)"}, 7),
        ("R < S", {"R": "lognormal(2, 0.3)", "S": "lognormal(0, 0.4)"}, 4),
        ("u > 0.999999", {"u": "uniform(0, 1)"}, beyond(1e-6)),
        ("m > 100000.2", {"m": "normal(100000, 0.05)"}, 4),
        ("x > 4", {"m": "normal(0, 1)", "x": "normal(m, 1)"}, sqrt(8)),
    ],
)
def test_the_distance_is_that_of_the_closed_form(condition, target, distance):
    nearest = points_of(condition, target)[0]
    assert nearest.distance == pytest.approx(distance, abs=1e-5)
    assert nearest.has_converged
    assert not nearest.has_steps
    assert sum(nearest.importance.values()) == pytest.approx(1)


@pytest.mark.parametrize(
    ("condition", "target", "distance"),
    [
        ("k >= 8", {"k": "poisson(2)"}, beyond(stats.poisson.sf(7, 2))),
        ("x + 3*k > 5", XY | {"k": "bernoulli(0.1)"}, hypot(2, beyond(0.1))),
        ("k*exp(x) > 9", XY | {"k": "bernoulli(0.001)"}, hypot(log(9), beyond(0.001))),
        ("floor(x) + y > 4.5", XY, hypot(2, 2.5)),
        ("sum([1, 1, 1, 0.5]*(v > 2)) >= 2", {"v[4]": "normal(0, 1)"}, sqrt(8)),
    ],
)
def test_a_design_point_may_lie_at_a_step(condition, target, distance):
    nearest = points_of(condition, target)[0]
    assert nearest.distance == pytest.approx(distance, abs=1e-4)
    assert nearest.has_steps


def test_non_normal_variables_agree_with_another_optimiser():
    target = {"load": "gumbel(20, 4)", "strength": "weibull(12, 300)", "area": "uniform(0.2, 0.3)"}
    families = stats.gumbel_r(20, 4), stats.weibull_min(12, scale=300), stats.uniform(0.2, 0.1)

    def values(z):
        return [family.ppf(p) for family, p in zip(families, stats.norm.cdf(z), strict=True)]

    def margin(z):
        load, strength, area = values(z)
        return strength * area - load

    boundary = {"type": "eq", "fun": margin}
    z = optimize.minimize(lambda z: z @ z, [1, -1, -1], constraints=boundary, tol=1e-12).x
    nearest = points_of("load > strength*area", target)[0]
    assert [*nearest.values.values()] == pytest.approx(values(z), rel=1e-5)
    assert [*nearest.importance.values()] == pytest.approx(z**2 / (z @ z), abs=1e-5)


@pytest.mark.parametrize("order", ["abc", "cba", "bca"])
def test_correlated_variables_have_one_importance_in_any_order(order):
    matrix = [[1, 0.5, 0.3], [0.5, 1, 0], [0.3, 0, 1]]
    correlation = [{"between": [*"abc"], "linear": matrix}]
    (point,) = points_of(
        "a + 2*b > 7", dict.fromkeys(order, "normal(0, 1)"), correlation=correlation
    )
    assert point.distance == pytest.approx(sqrt(7))
    assert point.values == pytest.approx({"a": 2, "b": 2.5, "c": 0.3}, abs=1e-5)
    assert point.importance == pytest.approx({"a": 0.2, "b": 0.8, "c": 0}, abs=1e-6)


def test_a_joint_normal_is_treated_alike():
    (point,) = points_of("v[1] + v[2] > 7", {"v[2]": "mvnormal([0, 0], [[1, 1], [1, 4]])"})
    assert point.importance == pytest.approx({"v[1]": 0.2, "v[2]": 0.8}, abs=1e-6)


def test_a_boundary_through_the_medians_still_has_importance_factors():
    (point,) = points_of("x > 2*y")
    assert point.distance == pytest.approx(0, abs=1e-6)
    assert point.importance == pytest.approx({"x": 0.2, "y": 0.8})


def test_the_index_is_that_of_the_probability_and_other_design_points_are_named():
    entry = entry_of("abs(margin) > 2 or y > 2.5", outputs={"margin": "x - 0.1"})
    found, safe = entry["reliability"], stats.norm.cdf([2.1, -1.9, 2.5])
    truth = stats.norm.ppf((safe[0] - safe[1]) * safe[2])
    assert found["index"] == pytest.approx(beyond(entry["estimate"]))
    assert abs(found["index"] - truth) < SIGMAS * found["std_error"] < 0.1
    assert found["hasofer_lind"] == pytest.approx(1.9)
    assert found["form_probability"] == pytest.approx(stats.norm.sf(1.9))
    assert dict(found["design_point"]) == pytest.approx({"x": -1.9, "y": 0}, abs=1e-5)
    assert [each["hasofer_lind"] for each in found["others"]] == pytest.approx([2.1, 2.5])
    assert "other design points" in sensitivity.reliability("f", entry, 0.95).remarks[0]


@pytest.mark.parametrize(("condition", "sign"), [("x > 6", 1), ("x < 6", -1)])
def test_with_no_hits_or_only_hits_the_index_is_the_distance(condition, sign):
    found = entry_of(condition)["reliability"]
    assert (found["index"], found["index_from"]) == (pytest.approx(6 * sign), "design-point")
    bound, unknown = found["interval"][::sign]
    assert (bound, unknown) == (pytest.approx(sign * beyond(3 / 20_000), abs=0.01), None)


@pytest.mark.parametrize(
    ("condition", "keys", "doubt"),
    [
        ("x^2 < -1", {}, "not-found"),
        ("1 > 2", {}, "not-found"),
        ("x > 1", {"weight": "exp(x)"}, "posterior"),
        ("x > 1", {"target": {"x": "samples(d)"}, "data": {"d": [0, 1, 2, 3]}}, "data"),
        ("sum(v) > 9", {"target": {"v[201]": "normal(0, 1)"}}, "too-many"),
    ],
)
def test_it_says_why_there_is_no_design_point(condition, keys, doubt):
    entry = entry_of(condition, **keys)
    assert (entry["reliability"]["design_point"], entry["reliability"]["doubt"]) == (None, doubt)
    assert sensitivity.reliability("f", entry, 0.95).doubts


def test_a_distance_that_the_run_rules_out_is_not_the_index():
    entry = entry_of("1 < x < 1 + 1e-7")
    assert entry["reliability"]["hasofer_lind"] == pytest.approx(1)
    assert entry["reliability"]["index"] is None
    assert (
        "FORM's probability is very different"
        in sensitivity.reliability("f", entry, 0.95).remarks[0]
    )


def test_a_costly_function_keeps_the_search_within_the_budget():
    given = []

    def margin(v):
        given.append(v)
        return 9 - v.sum(axis=1) - v[:, 0] ** 2 / 50

    target, output = {"v[8]": "normal(0, 1)"}, {"f": "g(v) < 0"}
    problem = mcdesk.Problem(target=target, output=output, define={"g": margin})
    result = mcdesk.run(problem, samples=500, seed=1)
    formula = points_of("9 - sum(v) - v[1]^2/50 < 0", target)[0]
    assert dict(result.outputs["f"]["reliability"]["design_point"]) == pytest.approx(formula.values)
    assert sum(map(len, given)) <= 500 + 2000
    assert np.abs(np.vstack(given)).max() < 8.3
