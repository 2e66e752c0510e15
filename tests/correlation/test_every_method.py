"""Correlated variables under every method, against closed forms."""

from math import asin, erfc, exp, pi, sin, sqrt

import numpy as np
import pytest
from scipy import special, stats

import mcdesk
from mcdesk.algorithms.registry import GENERAL_METHODS
from mcdesk.engine.preview import curves_of
from mcdesk.engine.reference import find_reference
from mcdesk.model.compiler import compile_model
from mcdesk.model.model import fixed_points
from mcdesk.model.statement import Statement
from tests.support import SIGMAS, assert_agrees, codes, weight_for

NORMAL, UNIFORM = "normal(0, 1)", "uniform(0, 1)"
PAIRINGS = [
    *("smoothing+lattice", "rotation+sobol", "rejection+latin-hypercube"),
    "importance+control-variates+lattice",
]


def keys(integrand, target, proposal, control, exact, *tables, **more):
    correlation = [{"between": names.split(), kind: value} for names, kind, value in tables]
    controls = [{"formula": control[0], "mean": control[1]}]
    given = {"integrand": integrand, "target": target, "proposal": proposal, "exact": exact}
    return {**given, "control": controls, "correlation": correlation, **more}


# Each proposal bounds p/q, and each integrand is bounded, so that rejection and a box apply too.
PROBLEMS = {
    "orthant": keys(
        "a > 0 and b > 0",
        {"a": NORMAL, "b": NORMAL},
        {"a": "normal(0.2, 1.6)", "b": "normal(0.2, 1.6)"},
        *(("a", 0), 1 / 4 + asin(0.6) / (2 * pi), ("a b", "linear", 0.6)),
    ),
    "a proposal for the later one only": keys(
        "a b",
        {"a": UNIFORM, "b": UNIFORM},
        {"b": "beta(1, 0.8)"},
        *(("b", 0.5), 1 / 4 - 0.7 / 12, ("b a", "rank", -0.7)),
    ),
    "discrete": keys(
        "n k",
        {"n": "binomial(4, 0.5)", "k": "bernoulli(0.2)"},
        {"n": "integers(0, 4)", "k": "bernoulli(0.5)"},
        *(("n", 2), 2 * 0.2 + 0.5 * 1 * 0.4, ("n k", "linear", 0.5)),
    ),
    "discrete and continuous": keys(
        "k x",
        {"x": "pert(0, 0.5, 1)", "k": "bernoulli(0.2)"},
        {"k": "bernoulli(0.6)"},
        *(("k", 0.2), 0.1 + 0.5 * 0.4 / sqrt(28), ("x k", "linear", 0.5)),
    ),
    "components, and a variable that depends on one": keys(
        "x[1] x[2] + y x[3]",
        {"x[3]": UNIFORM, "y": "x[1] uniform(0, 1)"},
        {"y": "x[1] beta(1, 0.9)"},
        *(("x[2]", 0.5), 1 / 4 + (1 / 4 + 0.6 / 12) / 2, ("x[3] x[1]", "rank", 0.6)),
    ),
    "singular": keys(
        "a b",
        {"a": UNIFORM, "b": "uniform(0, 2)"},
        {"b": "2 beta(0.9, 1)"},
        *(("a", 0.5), 1 / 3, ("a b", "rank", -1)),
    ),
    # Given b + noise = 1, a is normal with mean 0.8/2 and variance 1 - 0.64/2.
    "posterior": keys(
        "a > 0",
        {"a": NORMAL, "b": NORMAL},
        {"a": "normal(0.4, 1.5)", "b": "normal(0.5, 1.5)"},
        *(("a", 0.4), erfc(-0.4 / sqrt(2 * 0.68)) / 2, ("a b", "linear", 0.8)),
        log_weight="-(b - 1)^2/2",
    ),
}


def model_of(keys):
    return compile_model(Statement.of(keys))


@pytest.mark.parametrize("method", [*GENERAL_METHODS, *PAIRINGS])
@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=[pytest.mark.slow] * (name != "orthant")) for name in PROBLEMS],
)
def test_it_finds_the_value(name, method):
    problem = mcdesk.Problem(**weight_for(method) | PROBLEMS[name])
    if "discrete" in name and method in ("laplace", "langevin", "hmc"):
        with pytest.raises(mcdesk.ProblemError, match="needs a gradient"):
            mcdesk.run(problem, method=method)
        return
    result = mcdesk.run(problem, method=method, samples=30_000, seed=1)
    assert_agrees(result, problem.exact, 0.08 if method == "metropolis" else 0.06)
    assert codes(result) == []


@pytest.mark.parametrize("method", ["auto", "cross-entropy", "importance"])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_far_tail_of_the_sum_is_found(method, sign):
    centre = 6 * sign
    problem = mcdesk.Problem(
        f"{sign}*ln(a b) > 12",
        {"a": "lognormal(0, 1)", "b": "lognormal(0, 1)"},
        proposal=dict.fromkeys("ab", f"lognormal({centre}, 1)"),
        correlation=[{"between": ["a", "b"], "rank": 0.3}],
    )
    result = mcdesk.run(problem, method=method, samples=100_000, seed=1)
    assert_agrees(result, stats.norm.sf(12 / sqrt(2 + 4 * sin(pi * 0.3 / 6))), 0.05)


def test_a_proposal_for_a_whole_vector_may_be_joint_and_depend_on_a_correlated_variable():
    problem = mcdesk.Problem(
        "exp((s + sum(x))/4)",
        {"s": NORMAL, "x[2]": "normal([0, 1], [1, 2])"},
        proposal={"x": "mvnormal([0.5s, 1 + s], [[2, 1], [1, 8]])"},
        correlation=[{"between": ["s", "x"], "linear": 0.5}],
    )
    result = mcdesk.run(problem, method="importance", samples=100_000, seed=1)
    assert_agrees(result, exp(1 / 4 + (6 + 5) / 32))


def test_a_typed_density_has_a_weight_beyond_its_table():
    density = "density(exp(-{}^2/2), -inf, inf)"
    problem = mcdesk.Problem(
        "a b",
        {name: density.format(name) for name in "ab"},
        proposal=dict.fromkeys("ab", "cauchy(0, 2)"),
        correlation=[{"between": ["a", "b"], "linear": 0.9}],
    )
    assert_agrees(mcdesk.run(problem, method="importance", samples=100_000, seed=1), 0.9, 0.03)


@pytest.mark.parametrize("name", ["orthant", "a proposal for the later one only"])
def test_the_survey_gives_points_the_weights_that_a_run_does(name):
    model = model_of(PROBLEMS[name])
    drawn = model.draw(fixed_points(model), from_proposal=True)
    assert list(drawn.values) == ["a", "b"]
    assert model.as_proposed(drawn).log_size == pytest.approx(drawn.log_size, abs=1e-9)


def test_the_sampled_density_is_the_joint_one():
    model = model_of(PROBLEMS["orthant"])
    drawn, log = model.log_sampled(model.draw(fixed_points(model)), from_proposal=False)
    joint = stats.multivariate_normal(cov=[[1, 0.6], [0.6, 1]])
    assert log == pytest.approx(joint.logpdf(np.array(drawn.coordinates(2)).T))


@pytest.mark.parametrize("prior", ["exponential(1)", "density(exp(-b), 0, inf)"])
def test_chains_do_not_settle_on_the_last_quantile_that_floats_have(prior):
    given = PROBLEMS["posterior"] | {"target": {"a": NORMAL, "b": prior}, "proposal": None}
    problem = mcdesk.Problem(**given | {"log_weight": "-1000(b - 900)^2"})
    with pytest.raises(mcdesk.ProblemError, match="target b: the posterior of b is too far out"):
        mcdesk.run(problem, method="metropolis", samples=30_000, seed=1)


def test_a_variable_follows_a_proposed_one_whose_tail_underflows():
    problem = mcdesk.Problem(
        "a",
        {"a": NORMAL, "b": "exponential(1)"},
        proposal={"b": "normal(900, 0.02)"},
        log_weight="-5000(b - 900)^2",
        correlation=[{"between": ["a", "b"], "rank": 0.5}],
    )
    result = mcdesk.run(problem, method="importance", samples=10_000, seed=1)
    assert_agrees(result, -2 * sin(pi / 12) * special.ndtri_exp(-900))


def test_a_proposal_that_leaves_out_a_part_is_reported():
    given = PROBLEMS["orthant"] | {"proposal": {"b": "uniform(-1, 1)"}}
    result = mcdesk.run(mcdesk.Problem(**given), method="importance", samples=20_000, seed=1)
    assert "support" in codes(result)


@pytest.mark.parametrize("name", ["a proposal for the later one only", "discrete", "singular"])
def test_the_reference_value_is_right_or_absent(name):
    found = [each for each in find_reference(model_of(PROBLEMS[name])) if each]
    assert found or name == "discrete"
    for value, error in found:
        assert abs(value - PROBLEMS[name]["exact"]) <= SIGMAS * error


def test_the_preview_shows_each_variable_with_its_own_density():
    curves = curves_of(model_of(PROBLEMS["orthant"]), 1)
    assert curves.p == pytest.approx(stats.norm.pdf(curves.x))
    assert curves.marginal
    assert not curves_of(model_of(PROBLEMS["a proposal for the later one only"]), 0).marginal
