"""Families given by percentiles, a mean, an sd or a cv, against scipy.stats."""

from itertools import combinations

import numpy as np
import pytest
from scipy import stats

import mcdesk
from mcdesk.distributions.base import DiscreteFamily
from mcdesk.distributions.families import FAMILIES
from mcdesk.formula.latex import latex
from mcdesk.formula.parser import parse
from tests.distributions.test_contract import LEVELS, build
from tests.support import assert_agrees

# A member of each continuous family, with some of its parameters.
MEMBERS = {
    "uniform": (stats.uniform(2, 3), {"low": 2, "high": 5}),
    "normal": (stats.norm(7, 2), {}),
    "exponential": (stats.expon(scale=4), {}),
    "gamma": (stats.gamma(3, scale=2), {"shape": 3, "scale": 2}),
    "beta": (stats.beta(2.7, 6), {"a": 2.7}),
    "lognormal": (stats.lognorm(0.5, scale=9), {}),
    "cauchy": (stats.cauchy(1, 2), {"location": 1, "scale": 2}),
    "laplace": (stats.laplace(9, 2), {"scale": 2}),
    "logistic": (stats.logistic(9, 2), {"scale": 2}),
    "gumbel": (stats.gumbel_r(9, 2), {}),
    "student_t": (stats.t(3, 9, 2), {}),
    "chi2": (stats.chi2(5), {}),
    "weibull": (stats.weibull_min(1.5, scale=2), {"shape": 1.5}),
    "pareto": (stats.pareto(3, scale=2), {"scale": 2}),
    "triangular": (stats.triang(0.25, 1, 4), {"low": 1, "mode": 2}),
    "pert": (stats.beta(2, 4, 1, 4), {"mode": 2, "high": 5}),
    "arcsine": (stats.arcsine(1, 4), {"low": 1}),
    "loguniform": (stats.loguniform(0.5, 200), {"low": 0.5}),
}


def test_every_continuous_family_has_a_member():
    continuous = {name for name, each in FAMILIES.items() if not issubclass(each, DiscreteFamily)}
    assert set(MEMBERS) == continuous - {"mvnormal"}


def percentiles_of(theirs):
    return {f"p{100 * level:g}": theirs.ppf(level) for level in (0.025, 0.4, 0.9)}


def text_of(name, values):
    values = {"df": 3, **values} if name == "student_t" else values
    return f"{name}({', '.join(f'{key}={float(value)!r}' for key, value in values.items())})"


def count_of(name):
    return len(FAMILIES[name].parameters()) - (name == "student_t")


@pytest.mark.parametrize("name", MEMBERS)
def test_percentiles_or_a_mean_and_cv_give_the_member(name):
    theirs, count = MEMBERS[name][0], count_of(name)
    ways = [dict(each) for each in combinations(percentiles_of(theirs).items(), count)]
    if name != "cauchy" and count == 2:
        ways += [{"mean": theirs.mean(), "cv": theirs.std() / theirs.mean()}]
        ways += [{"sd": theirs.std(), "mean": theirs.mean()}]
    for values in ways:
        ours = build(text_of(name, values))
        np.testing.assert_allclose(ours.quantile(LEVELS), theirs.ppf(LEVELS), rtol=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("name", MEMBERS)
def test_any_mix_gives_the_member_or_says_that_there_are_several(name):
    theirs, own = MEMBERS[name]
    known = percentiles_of(theirs) | own
    if name != "cauchy":
        known |= {"mean": theirs.mean(), "sd": theirs.std(), "cv": theirs.std() / theirs.mean()}
    for items in combinations(known.items(), count_of(name)):
        try:
            found = [build(text_of(name, dict(items)))]
        except mcdesk.ProblemError as error:
            found = [build(reading.text) for reading in error.readings]
            is_unclear = any(
                words in error.reason for words in ("not both", "size", "determine a single")
            )
            if is_unclear or {"mean", "sd", "cv"} == set(dict(items)):
                continue
        expected = pytest.approx(theirs.ppf(LEVELS), rel=1e-5)
        assert any(each.quantile(LEVELS) == expected for each in found), items


@pytest.mark.parametrize(
    ("text", "theirs"),
    [
        ("normal(5, cv=0.1)", stats.norm(5, 0.5)),
        ("exponential(median=log(2))", stats.expon()),
        ("normal(P50=0, p97_5=qnorm(0.975))", stats.norm()),
        ("uniform(p0.5=0.5, p99.5=99.5)", stats.uniform(0, 100)),
        ("lognormal(median=10, sdlog=0.3)", stats.lognorm(0.3, scale=10)),
        ("triangular(low=0, mode=0, p75=1)", stats.triang(0, 0, 2)),
        ("pareto(mean=2.01/1.01, sd=2.01/1.01/sqrt(0.0201))", stats.pareto(2.01)),
        ("gamma(p5=qgamma(0.05, 0.04), p95=qgamma(0.95, 0.04))", stats.gamma(0.04)),
        ("beta(p5=qbeta(0.05, 0.8, 3e5), p95=qbeta(0.95, 0.8, 3e5))", stats.beta(0.8, 3e5)),
        ("geometric(mean=4.5)", stats.geom(1 / 4.5)),
        ("binomial(10, mean=3)", stats.binom(10, 0.3)),
        ("1 + 2*truncated(uniform(p10=1, p90=9), 0, 4)", stats.uniform(1, 8)),
        (
            "mixture([1, 1], uniform(low=0, median=1), uniform(mean=3, p75=3.5))",
            stats.uniform(0, 4),
        ),
    ],
)
def test_other_spellings_and_extremes(text, theirs):
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(build(text).quantile(LEVELS), theirs.ppf(LEVELS), rtol=1e-7)


@pytest.mark.parametrize(
    ("target", "integrand", "expected"),
    [
        ("lognormal(p10=m, p90=[2, 3]*m)", "sum(x < m) + (x[2] < 3m)", 1.1),
        ("weibull(median=m, cv=[0.2, 2])", "sum(x < m)", 1),
        ("weibull(mean=m, cv=0.3)", "sum((x/m - 1)^2)", 0.18),
        ("beta(mean=m/10, cv=m/10)", "sum(x)", 0.8),
        ("gumbel(p20=m, sd=m)", "sum(x < m)", 0.4),
        ("gamma(p10=[1, 2], p90=5)", "(x[1] < 1) + (x[2] < 2) + sum(x > 5)", 0.4),
    ],
)
def test_values_may_be_lists_and_closed_forms_may_vary(target, integrand, expected):
    problem = mcdesk.Problem(integrand, {"m": "uniform(3, 5)", "x[2]": target})
    assert_agrees(mcdesk.run(problem, method="plain", samples=20_000, seed=1), expected)


def test_a_proposal_may_be_given_by_percentiles():
    target, proposal = {"x": "gamma(p50=2, p99=k)"}, {"x": "gamma(p10=3, p90=2k)"}
    problem = mcdesk.Problem("x > k", target, proposal=proposal, define={"k": 9})
    assert_agrees(mcdesk.run(problem, method="importance", samples=20_000, seed=1), 0.01)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("normal(p90=3, p10=9)", "p10 < p90, got 9, 3"),
        ("uniform(low=10, p90=9)", "low < p90"),
        ("gamma(p10=-1, p90=5)", "p10 > 0"),
        ("beta(p10=0.1, p90=5)", "0 < p90 < 1"),
        ("normal(p10=3)", "needs 2 values"),
        ("pert(p10=3, p90=4)", "needs 3 values"),
        ("normal(p50=3, median=4)", "the same percentile"),
        ("normal(p025=3, p90=9)", "not a percentile"),
        ("normal(p10=3, p100=9)", "not a percentile"),
        ("normal(p0.1=3, p0.9=9)", "write p10 for a probability of 0.1"),
        ("normal(mean=5, p90=4)", "its mean must be below its p90"),
        ("arcsine(mean=5, median=6)", "are the same"),
        ("normal(mean=-5, cv=0.1)", "a cv needs mean > 0"),
        ("normal(p5=30, cv=1)", "no normal has p5=30 and cv=1"),
        ("cauchy(mean=1, cv=2)", "no finite mean"),
        ("student_t(2, mean=1, sd=2)", "no finite sd"),
        ("student_t(p5=1, p95=2)", "needs its df"),
        ("beta(mean=0.5, sd=0.6)", "its sd is at most about 0.5"),
        ("lognormal(mean=10, p90=40)", "its mean is at least about 17.6"),
        ("lognormal(mean=10, p90=20)", "more than one lognormal"),
        ("lognormal(mean=10, median=10)", "do not determine a single"),
        ("lognormal(meanlog=355, cv=0.07)", "of the variable itself"),
        ("triangular(p10=10, p50=11, p90=20)", "its p50 is between 13.82 and 16.18"),
        ("weibull(100, cv=0.2)", "this value needs a name"),
        ("exponential(cv=1)", "does not give the size"),
        ("poisson(p90=5)", "discrete"),
        ("gamma(p10=x, p90=9)", "by a search"),
        ("gamma(p10=1:300, p90=900)", "200 values"),
    ],
)
def test_an_impossible_request_is_refused_with_the_reason(text, words):
    with pytest.raises(mcdesk.ProblemError) as caught:
        build(text)
    assert words in caught.value.reason


@pytest.mark.parametrize(
    ("target", "words"),
    [("normal(p10=m, p90=4)", "p10 < p90"), ("normal(mean=m, p90=4)", "possible for this family")],
)
def test_values_that_become_impossible_end_the_run(target, words):
    problem = mcdesk.Problem("x", {"m": "uniform(3, 5)", "x": target})
    with pytest.raises(mcdesk.ProblemError, match=f"{words}.* at m = 4"):
        mcdesk.run(problem, samples=1000, seed=1)


def test_a_percentile_is_typeset_with_a_subscript():
    assert "P_{2.5}=1,P_{97.5}=2" in latex(parse("normal(p2.5=1, p97_5=2)"))
