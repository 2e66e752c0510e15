"""The copula's parameters against closed forms, and the refusal of what cannot be had."""

import re
import tomllib
from itertools import combinations
from math import asin, e, expm1, log1p, pi, sin, sqrt

import numpy as np
import pytest
from scipy import stats

import mcdesk
from mcdesk.distributions.families import FAMILIES
from mcdesk.distributions.interpolation import Interpolated
from mcdesk.model.compiler import compile_model
from mcdesk.model.correlation.fitting import CorrelationError
from mcdesk.model.correlation.matrices import nearest_possible
from mcdesk.model.points import IndependentPoints
from mcdesk.model.statement import Statement
from tests.support import SIGMAS

NORMAL, UNIFORM = "normal(0, 1)", "uniform(0, 1)"
NORMALS = dict.fromkeys("abc", NORMAL)


def model_of(target, *tables, **more):
    correlation = [{"between": names.split(), kind: value} for names, kind, value in tables]
    keys = {"integrand": "1", "target": target, "correlation": correlation, **more}
    return compile_model(Statement.of(keys))


def refusal(*arguments, **more):
    with pytest.raises(mcdesk.ProblemError) as caught:
        model_of(*arguments, **more)
    return caught.value


def drawn(model, count=100_000):
    points = IndependentPoints(np.random.default_rng(1), count)
    return np.array(model.draw(points).coordinates(64))


@pytest.mark.parametrize(
    ("a", "b", "kind", "value", "r"),
    [
        ("cauchy(0, 1)", "pert(1, 2, 5)", "rank", 0.6, 2 * sin(pi * 0.6 / 6)),
        ("normal(1e10, 1e-3)", NORMAL, "linear", -0.999, -0.999),
        (UNIFORM, NORMAL, "linear", 0.5, 0.5 * sqrt(pi / 3)),
        ("1e300 uniform(0, 1)", "1 - uniform(0, 1)", "linear", -0.3, 2 * sin(-pi * 0.3 / 6)),
        ("lognormal(0, 1)", "lognormal(5, 1)", "linear", -0.3, log1p(-0.3 * (e - 1))),
        ("lognormal(0, 8)", "lognormal(0, 8)", "linear", 0.01, log1p(0.01 * expm1(64)) / 64),
        ("bernoulli(0.5)", "table([2.5, 7], [0.5, 0.5])", "rank", -0.8, sin(-pi * 0.8 / 2)),
        ("bernoulli(0.5)", "bernoulli(0.5)", "linear", 0.99, sin(pi * 0.99 / 2)),
        ("bernoulli(0.5)", NORMAL, "linear", 0.7, 0.7 * sqrt(pi / 2)),
        ("bernoulli(0.5)", NORMAL, "rank", 0.7, sqrt(2) * sin(0.7 * pi / sqrt(12))),
        ("density(abs(a) < 1, -2, 3)", UNIFORM, "linear", 0.6, 2 * sin(pi * 0.6 / 6)),
        ("mixture([1, 1], uniform(0, 1), uniform(1, 2))", NORMAL, "linear", 0.5, sqrt(pi / 12)),
        ("exponential(1)", "exponential(3)", "linear", 1, 1),
        ("exponential(1)", "exponential(3)", "linear", "1 - pi^2/6", -1),
    ],
)
def test_the_correlation_of_the_scores_is_solved_for(a, b, kind, value, r):
    copula = model_of({"a": a, "b": b}, ("a b", kind, value)).copula
    assert copula.matrix[0, 1] == pytest.approx(r, abs=1e-8)


@pytest.mark.parametrize("name", [name for name in FAMILIES if name not in ("cauchy", "mvnormal")])
def test_every_family_with_a_variance_can_have_a_linear_correlation(name):
    text = f"{name}({', '.join(each.example for each in FAMILIES[name].parameters())})"
    model = model_of({"a": text, "b": NORMAL}, ("a b", "linear", 0.4))
    z = np.linspace(-12, 12, 24_000)
    weights = stats.norm.pdf(z) * (z[1] - z[0])
    with np.errstate(all="ignore"):
        x = model.variables[0].fixed_target.from_normal(z)
    sd = sqrt(weights @ (x - weights @ x) ** 2)
    assert model.copula.matrix[0, 1] * (weights @ (x * z)) / sd == pytest.approx(0.4, abs=2e-4)


def test_draws_have_the_stated_rank_correlations_with_ties():
    target = {"a": "poisson(1)", "z[2]": "binomial([3, 20], 0.3)", "b": "pareto(1, 1)"}
    matrix = np.array(
        [[1, 0.5, -0.3, 0.2], [0.5, 1, 0, 0.4], [-0.3, 0, 1, 0.5], [0.2, 0.4, 0.5, 1]]
    )
    x = drawn(model_of(target, ("a z b", "rank", matrix.tolist())), 40_000)
    assert stats.spearmanr(x.T).statistic == pytest.approx(matrix, abs=SIGMAS / sqrt(x.shape[1]))


def test_one_number_is_for_every_pair_and_other_pairs_have_none():
    target = {"x[3]": NORMAL, "a": "uniform(0, 1)", "b": NORMAL, "c": UNIFORM}
    define = {"rho": {"value": 0.3, "min": 0, "max": 1}}
    tables = ("x", "linear", "2 rho"), ("c a", "rank", -0.5), ("a b", "rank", 0)
    model = model_of(target, *tables, define=define)
    expected = np.eye(6)
    expected[:3, :3] += 0.6 * (1 - np.eye(3))
    expected[3, 5] = expected[5, 3] = -0.5
    assert np.corrcoef(drawn(model)) == pytest.approx(expected, abs=SIGMAS / sqrt(100_000))
    assert model.copula.linear == pytest.approx(expected, abs=1e-12)
    assert model.groups == [("x",), ("a", "c"), ("b",)]


def test_a_singular_matrix_is_possible():
    assert np.abs(drawn(model_of(NORMALS, ("a b c", "linear", -0.5))).sum(axis=0)).max() < 1e-6
    a, b = drawn(model_of({"a": "exponential(1)", "b": UNIFORM}, ("a b", "rank", -1)))
    assert np.exp(-a) == pytest.approx(b)


@pytest.mark.parametrize(
    "text",
    ["pert(4, 5, 9)", "beta(0.05, 0.3)", "student_t(1.5)", "mixture([1, 3], chi2(1), -chi2(2))"],
)
def test_a_table_of_slow_quantiles_is_as_good_as_they_are(text):
    exact, z = model_of({"a": text}).variables[0].fixed_target, np.linspace(-6, 6, 2003)
    x = Interpolated(exact).from_normal(z)
    with np.errstate(all="ignore"):
        low, high = exact.from_normal(z - 1e-9), exact.from_normal(z + 1e-9)
    assert np.all((x >= low - 1e-12 * abs(low)) & (x <= high + 1e-12 * abs(high)))


@pytest.mark.parametrize(
    ("a", "b", "kind", "value", "ends"),
    [
        ("lognormal(0, 1)", "lognormal(0, 1)", "linear", -0.5, (-1 / e, 1)),
        (NORMAL, UNIFORM, "linear", 1, (-sqrt(3 / pi), sqrt(3 / pi))),
        ("bernoulli(0.1)", "bernoulli(0.5)", "rank", 0.5, (-1 / 3, 1 / 3)),
        ("lognormal(0, 4)", "lognormal(0, 4)", "linear", -0.1, (-(e**-16), 1)),
    ],
)
def test_an_unreachable_value_is_refused_with_ends_that_are_accepted(a, b, kind, value, ends):
    error = refusal({"a": a, "b": b}, ("a b", kind, value))
    low, high = map(float, re.search(r"only (\S+) to (\S+);", error.reason).groups())
    assert (error.field, (low, high)) == (f"correlation.1.{kind}", pytest.approx(ends, rel=0.01))
    assert [change.new for change in error.changes] == [low if value < 0 else high]
    for end in (low, high):
        model_of({"a": a, "b": b}, ("a b", kind, end))


def test_the_nearest_matrix_is_that_of_highams_example():
    nearest = nearest_possible(np.array([[1.0, 1, 0], [1, 1, 1], [0, 1, 1]]))
    assert nearest[0] == pytest.approx([1, 0.7607, 0.1573], abs=1e-4)


def test_the_nearest_matrix_can_be_typed_in_from_the_message():
    target = NORMALS | {"d": NORMAL, "f": NORMAL}
    error = refusal(target, ("a b", "rank", 0.9), ("b c", "rank", 0.8), ("d f", "rank", 0.9))
    assert "a, b and c contradict each other (pairs not given are 0)" in error.reason
    table = tomllib.loads(error.reason.partition("matrix has ")[2].replace(" and ", "\n"))
    assert table["between"] == ["a", "b", "c"]
    model_of(target, ("a b c", "rank", table["rank"]))


def test_a_matrix_that_only_the_copula_cannot_give_is_refused_as_such():
    error = refusal({"x[3]": UNIFORM}, ("x", "rank", -0.5))
    assert "no Gaussian copula" in error.reason
    assert f"rank = {6 / pi * asin(-0.25):.2f} for every pair" in error.reason


@pytest.mark.parametrize("seed", range(6))
def test_every_offer_is_accepted(seed):
    rng = np.random.default_rng(seed)
    texts = [NORMAL, "lognormal(0, 0.5)", "poisson(5)", UNIFORM, "exponential(1)"]
    target = {f"v{i}": rng.choice(texts) for i in range(7 + 2 * seed)}
    values = {
        f"{a} {b}": (rng.choice(["rank", "linear"]), round(rng.uniform(-0.6, 0.8), 2))
        for a, b in combinations(target, 2)
    }
    error = refusal(target, *((pair, *entry) for pair, entry in values.items()))
    assert isinstance(error, CorrelationError)
    values |= {f"{c.first} {c.second}": (c.kind, c.new) for c in error.changes}
    copula = model_of(target, *((pair, *entry) for pair, entry in values.items())).copula
    assert np.linalg.eigvalsh(copula.matrix)[0] < 0.03  # so it was shrunk no more than need be


@pytest.mark.parametrize(
    ("b", "table", "words"),
    [
        (NORMAL, ("a bb", "rank", 0.5), "1 between: unknown variable 'bb'; did you mean 'b'"),
        (NORMAL, ("a", "rank", 0.5), "two variables or more"),
        (NORMAL, ("x x[2]", "rank", 0.5), "x[2] is named twice"),
        (NORMAL, ("a x[3]", "rank", 0.5), "components 1 to 2"),
        (NORMAL, ("a b[1]", "rank", 0.5), "b is one number"),
        (NORMAL, ("a b", "rank", 60), "for 60%, write 0.6"),
        (NORMAL, ("a b", "rank", "60%"), "0.05 for 5%"),
        (NORMAL, ("a b", "rank", "0/0"), "from -1 to 1"),
        (NORMAL, ("a b", "rank", "a"), "must be a constant"),
        (NORMAL, ("a b", "rank", [0.5, 0.5]), "2 rows of 2 numbers"),
        (NORMAL, ("a x", "rank", [[1, 0.5], [0.5, 1]]), "3 rows of 3 numbers"),
        (NORMAL, ("a b", "rank", [[1, 0], [0.5, 1]]), "must be symmetric"),
        (NORMAL, ("a b", "linear", [[4, 0.5], [0.5, 1]]), "diagonal must be all 1, got 4 for a"),
        ("interval(0, 1)", ("a b", "rank", 0.5), "an interval"),
        ("normal(a, 1)", ("a b", "rank", 0.5), "depend on a"),
        ("samples([1, 2, 4])", ("a b", "rank", 0.5), "use table"),
        ("bernoulli(1)", ("a b", "rank", 0.5), "always has the same value"),
        ("student_t(2)", ("a b", "linear", 0.1), "infinite variance"),
        ("pareto(2, 1)", ("a b", "linear", 0.01), "use rank"),
        ("density(1/(1 + b^2), -inf, inf)", ("a b", "linear", 0.01), "use rank"),
    ],
)
def test_bad_input_is_refused_with_its_cause(b, table, words):
    assert words in str(refusal({"a": NORMAL, "b": b, "x[2]": NORMAL}, table))


def test_other_refusals():
    assert "in correlation 1" in str(refusal(NORMALS, ("a b c", "rank", 0.5), ("b a", "rank", 0.4)))
    model_of(NORMALS, ("a b c", "rank", 0.5), ("b a", "rank", 0.5))
    joint = {"x[2]": "mvnormal([0, 0], [[1, 0], [0, 1]])"}
    assert "own covariance" in str(refusal(joint, ("x", "rank", 0.5)))
    assert "256" in str(refusal({"x[257]": NORMAL}, ("x", "rank", 0.5)))
    assert refusal(NORMALS, ("a b", "rank", 1), proposal=NORMALS).field == "proposal.b"
