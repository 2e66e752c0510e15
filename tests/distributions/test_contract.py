"""One suite that every distribution passes, against scipy.stats."""

from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate, stats

import mcdesk
from mcdesk.distributions.families import FAMILIES
from mcdesk.formula.parser import parse
from mcdesk.formula.scope import Scope
from tests.support import assert_agrees


def build(text):
    recipe = Scope({"x": ()}, {}).reader("x").distribution(parse(text, {"x"}))
    return recipe.build({}, [])


def example_of(name):
    parameters = FAMILIES[name].parameters()
    return build(f"{name}({', '.join(f'{p.name}={p.example}' for p in parameters)})")


def table(values, weights):
    return stats.rv_discrete(values=(values, np.asarray(weights) / np.sum(weights)))


class TwoNormals(stats.rv_continuous):
    def _pdf(self, x):
        return 0.25 * stats.norm.pdf(x, -2, 1) + 0.75 * stats.norm.pdf(x, 3, 0.5)

    def _stats(self):
        return 1.75, 0.25 * 5 + 0.75 * 9.25 - 1.75**2, None, None

    def _cdf(self, x):
        return 0.25 * stats.norm.cdf(x, -2, 1) + 0.75 * stats.norm.cdf(x, 3, 0.5)


COUNTS, FAR = np.arange(60), np.arange(300, 320)
FAMILY_CASES = {
    "uniform(2, 5)": stats.uniform(2, 3),
    "normal(1, 2)": stats.norm(1, 2),
    "exponential(4)": stats.expon(scale=0.25),
    "exponential(mean=4)": stats.expon(scale=4),
    "gamma(3, 0.5)": stats.gamma(3, scale=2),
    "gamma(scale=0.5, shape=0.4)": stats.gamma(0.4, scale=0.5),
    "gamma(mean=6, sd=3)": stats.gamma(4, scale=1.5),
    "lognormal(sd=3, mean=4)": stats.lognorm(np.sqrt(np.log(25 / 16)), scale=16 / 5),
    "gumbel(mean=-1, sd=pi)": stats.gumbel_r(-1 - np.euler_gamma * 6**0.5, 6**0.5),
    "beta(2.7, 0.6)": stats.beta(2.7, 0.6),
    "lognormal(1, 0.5)": stats.lognorm(0.5, scale=np.e),
    "cauchy(1, 2)": stats.cauchy(1, 2),
    "laplace(1, 2)": stats.laplace(1, 2),
    "logistic(1, 2)": stats.logistic(1, 2),
    "gumbel(1, 2)": stats.gumbel_r(1, 2),
    "student_t(4)": stats.t(4),
    "student_t(2.5, 1, 2)": stats.t(2.5, 1, 2),
    "chi2(5)": stats.chi2(5),
    "weibull(1.5, 2)": stats.weibull_min(1.5, scale=2),
    "pareto(3, 2)": stats.pareto(3, scale=2),
    "triangular(1, 2, 5)": stats.triang(0.25, 1, 4),
    "triangular(0, 0, 5)": stats.triang(0, 0, 5),
    "triangular(0, 5, 5)": stats.triang(1, 0, 5),
    "pert(1, 2, 5)": stats.beta(2, 4, 1, 4),
    "pert(0, 0, 5)": stats.beta(1, 5, 0, 5),
    "arcsine(-1, 3)": stats.arcsine(-1, 4),
    "loguniform(0.5, 200)": stats.loguniform(0.5, 200),
    "bernoulli(0.3)": stats.bernoulli(0.3),
    "binomial(12, 0.3)": stats.binom(12, 0.3),
    "poisson(4.5)": stats.poisson(4.5),
    "poisson(1e7)": stats.poisson(1e7),
    "geometric(0.2)": stats.geom(0.2),
    "integers(-2, 4)": stats.randint(-2, 5),
}
CASES = FAMILY_CASES | {
    "3 + 2*normal(1, 2)": stats.norm(5, 4),
    "(1 - gumbel(0, 1))/2": stats.gumbel_l(0.5, 0.5),
    "-2 exponential(1) + 1": stats.weibull_max(1, 1, 2),
    "10 - binomial(10, 0.3)": stats.binom(10, 0.7),
    "truncated(normal(0, 1), -1, 2)": stats.truncnorm(-1, 2),
    "truncated(normal(0, 1), 10, inf)": stats.truncnorm(10, np.inf),
    "truncated(normal(0, 1), -inf, -30)": stats.truncnorm(-np.inf, -30),
    "truncated(normal(0, 1), 50, inf)": stats.truncnorm(50, np.inf),
    "truncated(-normal(0, 1), 200, 201)": stats.truncnorm(200, 201),
    "truncated(exponential(1), 5000, inf)": stats.expon(5000),
    "truncated(truncated(normal(0, 1), 0, inf), 8, 9)": stats.truncnorm(8, 9),
    "truncated(density(exp(-x), 0, inf), 100, inf)": stats.expon(100),
    "truncated(integers(1, 10), 3, 6)": stats.randint(3, 7),
    "truncated(poisson(3), 2, inf)": table(COUNTS[2:], stats.poisson.pmf(COUNTS[2:], 3)),
    "truncated(poisson(1), 300, inf)": table(FAR, np.exp(stats.poisson.logpmf(FAR, 1) + 1400)),
    "mixture([1, 3], normal(-2, 1), normal(3, 0.5))": TwoNormals(),
    "mixture([1, 1], integers(1, 3), integers(4, 6))": stats.randint(1, 7),
    "density(7exp(-x^2/2), -inf, inf)": stats.norm(),
    "density(exp(-(x - 3*411)^2*50), -inf, inf)": stats.norm(1233, 0.1),
    "density(exp(-x), 1000, inf)": stats.expon(1000),
    "density(exp(-x*1e100), 0, inf)": stats.expon(scale=1e-100),
    "density(x^300*exp(-x), 0, inf)": stats.gamma(301),
    "density(10 - 2x, 0, 5)": stats.triang(0, 0, 5),
    "density(x^-0.95, 0, 1)": stats.powerlaw(0.05),
    "density(1/sqrt(x(1 - x)), 0, 1)": stats.arcsine(),
    "density(x(1 - x)^-0.7, 0, 1)": stats.beta(2, 0.3),
    "density(exp(-x)/sqrt(x - 2), 2, inf)": stats.gamma(0.5, 2),
    "density(exp(-|x|)/sqrt(|x|), -inf, inf)": stats.dgamma(0.5),
    "density(x^-1.1, 1, inf)": stats.pareto(0.1),
    "density(1/(1 + x^2), -inf, inf)": stats.cauchy(),
    "density(exp(x)/(1 + exp(x))^2, -inf, inf)": stats.logistic(),
    "density(0.3 <= x <= 0.31, 0, 100)": stats.uniform(0.3, 0.01),
}
LEVELS = np.array([0.001, 0.02, 0.11, 0.33, 0.51, 0.77, 0.93, 0.99])

each = pytest.mark.parametrize("text", CASES)


@pytest.fixture(autouse=True)
def _quiet():
    with np.errstate(all="ignore"):
        yield


@pytest.mark.parametrize("name", sorted(set(FAMILIES) - {"mvnormal"}))
def test_a_family_agrees_with_its_own_density(name):
    """So a new one is tested before it has a case above."""
    ours = example_of(name)
    x = ours.quantile(LEVELS)
    if ours.discrete:
        masses = [ours.mass_at(np.arange(a, b) + 1).sum() for a, b in pairwise(x)]
    else:
        np.testing.assert_allclose(ours.cdf(x), LEVELS)
        masses = [
            integrate.quad(lambda t: np.exp(ours.log_density(t)), a, b)[0] for a, b in pairwise(x)
        ]
    np.testing.assert_allclose(np.diff(ours.cdf(x)), masses, atol=1e-7)
    np.testing.assert_allclose(ours.sf(x), 1 - ours.cdf(x), atol=1e-12)
    np.testing.assert_allclose(ours.upper_quantile(1 - LEVELS), x, atol=1e-9)
    draws, cuts = ours.sample(np.random.default_rng(1), (20_000,)), ours.cdf(x)
    seen = np.mean(draws[:, None] <= x, axis=0)
    assert np.all(np.abs(seen - cuts) <= 4.5 * np.sqrt(cuts * (1 - cuts) / len(draws)))
    for moment, terms in zip(ours.moments, (draws, (draws - draws.mean()) ** 2), strict=True):
        assert np.isnan(moment) or abs(terms.mean() - moment) < 4.5 * stats.sem(terms) + 1e-3


@pytest.mark.parametrize("name", [name for name in FAMILIES if FAMILIES[name].alternatives])
def test_other_terms_give_the_same_distribution(name):
    own = FAMILIES[name](*(0.7 + k for k, _ in enumerate(FAMILIES[name].parameters())))
    for terms in own.alternatives:
        pairs = zip(terms.names, terms.read(own), strict=True)
        other = build(f"{name}({', '.join(f'{key}={value}' for key, value in pairs)})")
        np.testing.assert_allclose(other.quantile(LEVELS), own.quantile(LEVELS))


@pytest.mark.parametrize("name", ["lognormal", "gumbel", "gamma"])
def test_a_mean_and_sd_may_be_lists_and_may_vary(name):
    target = {"m": "uniform(3, 5)", "x[2]": f"{name}(mean=m, sd=[1, 2])"}
    problem = mcdesk.Problem("x[1] + sum((x - m)^2)", target)
    assert_agrees(mcdesk.run(problem, samples=20_000, seed=1), 4 + 1 + 4)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("lognormal(400, sd=25)", "its meanlog and sdlog or its mean and sd, not both"),
        ("gumbel(mean=1, scale=2)", "its location and scale or its mean and sd, not both"),
        ("gamma(2, rate=1, scale=1)", "its shape and rate or its shape and scale, not both"),
        ("gumbel(mean=1)", "gumbel(mean=, sd=) needs its sd"),
        ("lognormal(mean=-1, sd=1)", "mean > 0, got -1"),
        ("gamma(mean=1, sd=1e-200)", "no gamma has mean=1 and sd=1e-200"),
    ],
)
def test_mixed_or_impossible_terms_are_refused(text, words):
    with pytest.raises(mcdesk.ProblemError) as caught:
        build(text)
    assert words in caught.value.reason


@each
def test_density_and_tails(text):
    ours, theirs = build(text), CASES[text]
    x = theirs.ppf(LEVELS)
    log_density = theirs.logpmf if ours.discrete else theirs.logpdf
    np.testing.assert_allclose(ours.log_density(x), log_density(x), atol=2e-6)
    np.testing.assert_allclose(ours.cdf(x), theirs.cdf(x), atol=2e-6)
    np.testing.assert_allclose(ours.sf(x), theirs.sf(x), atol=2e-6)


@each
def test_quantiles(text):
    ours, theirs = build(text), CASES[text]
    for x in (ours.quantile(LEVELS), ours.upper_quantile(1 - LEVELS)):
        if ours.discrete:
            np.testing.assert_array_equal(x, theirs.ppf(LEVELS))
        else:
            np.testing.assert_allclose(theirs.cdf(x), LEVELS, atol=2e-6)


@each
def test_draws_follow_the_distribution(text):
    count, theirs = 20_000, CASES[text]
    draws = build(text).sample(np.random.default_rng(1), (2, count // 2))
    cuts = theirs.ppf(LEVELS[1:])
    seen, expected = np.mean(draws.reshape(-1, 1) <= cuts, axis=0), np.minimum(theirs.cdf(cuts), 1)
    assert np.all(
        np.abs(seen - expected) <= 4.5 * np.sqrt(expected * (1 - expected) / count) + 1e-9
    )


@each
def test_the_extreme_uniforms_give_finite_points(text):
    assert np.isfinite(build(text).quantile(np.array([2.0**-54, 1 - 2.0**-53]))).all()


@each
def test_nothing_lies_outside_the_support(text):
    ours = build(text)
    low, high = (np.ravel(end)[0] for end in ours.support)
    outside = np.array([low - 1, high + 1])
    assert np.all(ours.log_density(outside) == -np.inf)
    np.testing.assert_allclose(ours.cdf(outside), [0, 1], atol=1e-12)
    if ours.discrete:
        assert ours.log_density(ours.quantile(np.array([0.5])) + 0.5) == -np.inf


@pytest.mark.parametrize("text", [t for t, d in FAMILY_CASES.items() if d.support()[1] == np.inf])
def test_far_tails_keep_their_digits(text):
    ours, theirs = build(text), CASES[text]
    x = ours.upper_quantile(np.array([1e-40]))
    np.testing.assert_allclose(ours.sf(x), theirs.sf(x), rtol=1e-6)
    if ours.discrete:
        assert theirs.sf(x) <= 1e-40 < theirs.sf(x - 1)
    else:
        np.testing.assert_allclose(theirs.sf(x), 1e-40, rtol=1e-6)


@pytest.mark.parametrize("name", FAMILIES)
def test_the_form_s_examples_are_valid(name):
    made = example_of(name)
    assert np.isfinite(made.log_density(made.sample(np.random.default_rng(1), (2, 5)))).all()


def test_mvnormal():
    mean, cov = [1, -2, 0], [[4, 1, 0.5], [1, 1, 0], [0.5, 0, 2]]
    ours, rng, count = build(f"mvnormal({mean}, {cov})"), np.random.default_rng(1), 50_000
    for draws in (ours.sample(rng, (3, count)), ours.quantile(rng.random((3, count)))):
        theirs = stats.multivariate_normal(mean, cov)
        np.testing.assert_allclose(ours.log_density(draws), theirs.logpdf(draws.T))
        variances = np.diag(cov)
        assert np.all(np.abs(draws.mean(axis=1) - mean) < 4.5 * np.sqrt(variances / count))
        error = np.sqrt((np.outer(variances, variances) + np.square(cov)) / count)
        assert np.all(np.abs(np.cov(draws) - cov) < 4.5 * error)


@pytest.mark.parametrize(
    ("text", "area"),
    [
        ("density(-log(x), 0, 1)", 1),
        ("density((1 - x)^-0.9, 0, 1)", 10),
        ("density(x^-0.9 + x^-0.5, 0, 1)", 12),
        ("density(|x - 0.3|^-0.5, 0, 1)", 2 * 0.3**0.5 + 2 * 0.7**0.5),
        ("density(x/(exp(x) - 1), 0, inf)", np.pi**2 / 6),
        ("density(sin(x)^2/x^2, -inf, inf)", np.pi),
        ("density(max(sin(x), 0), 0, 20pi)", 20),
        ("density(floor(x), 0, 10)", 45),
        ("density(x^2 - 2x + 1, 0, 3)", 3),
        ("density(sqrt(1 - x^2), -1, 1)", np.pi / 2),
        ("density(x - 1e9, 1e9, 1e9 + 1)", 0.5),
        ("density(exp(-(x - 80)^2) + exp(-(x + 50)^2*4), -inf, inf)", 1.5 * np.pi**0.5),
    ],
)
def test_the_area_under_awkward_densities(text, area):
    assert np.exp(build(text).log_area) == pytest.approx(area, rel=1e-5)


@each
def test_moments_are_right_where_they_are_claimed(text):
    (mean, variance), theirs = build(text).moments, CASES[text]
    if not np.isnan(mean):
        assert mean == pytest.approx(theirs.mean(), rel=1e-6, abs=1e-9)
    if not np.isnan(variance):
        assert variance == pytest.approx(theirs.var(), rel=1e-5)
    if text in FAMILY_CASES:
        has_finite_variance = np.isfinite([theirs.var(), theirs.stats("k")])
        assert list(np.isfinite([mean, variance])) == list(has_finite_variance)


@pytest.mark.parametrize("mode", [0, 0.01, 0.3, 1])
def test_a_pert_s_interpolated_quantiles_keep_ten_digits(mode):
    ours, theirs = build(f"pert(0, {mode}, 1)"), stats.beta(1 + 4 * mode, 5 - 4 * mode)
    u = np.append(stats.logistic.cdf(np.linspace(-40, 30, 20_001)), [0, 1, np.nan])
    np.testing.assert_allclose(ours.quantile(u), theirs.ppf(u), rtol=1e-10, atol=1e-300)
    np.testing.assert_allclose(ours.upper_quantile(u), theirs.isf(u), atol=1e-10)


def test_a_uniform_s_limit_may_be_a_component():
    problem = mcdesk.Problem("y", {"x[2]": "U[1, 3[", "y": "uniform(0, x[1])"})
    assert_agrees(mcdesk.run(problem, samples=20_000, seed=1), 1)
