"""Fitting families to a column, against scipy.stats's own maximum likelihood."""

import numpy as np
import pytest
from scipy import stats

from mcdesk.distributions.fitting import fits_of
from mcdesk.distributions.sample import Sample
from tests.distributions.test_contract import LEVELS, build
from tests.distributions.test_matching import MEMBERS

RNG = np.random.default_rng
FIXED = {name: {"floc": 0} for name in ("exponential", "gamma", "lognormal", "weibull", "pareto")}
FIXED["beta"] = {"floc": 0, "fscale": 1}


def fits(column):
    return {fit.name: fit for fit in fits_of(Sample.of(np.asarray(column, dtype=float)))}


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(set(MEMBERS) - {"arcsine", "chi2"}))
def test_the_true_family_is_at_its_maximum_and_among_the_best(name):
    true = MEMBERS[name][0]
    column = true.rvs(3000, random_state=1)
    found = fits(column)
    fit, best = found[name], next(iter(found.values()))
    with np.errstate(all="ignore"):
        written = build(fit.text)
        np.testing.assert_allclose(written.quantile(LEVELS), fit.distribution.quantile(LEVELS))
        assert fit.distance == pytest.approx(stats.kstest(column, written.cdf).statistic)
        if name not in ("pert", "loguniform", "triangular"):  # SciPy has no reliable fit of these
            fixed = FIXED.get(name, {})
            true = true.dist(*true.dist.fit(column, **fixed))
        ours = written.log_density(column).sum()
    assert ours >= true.logpdf(column).sum() - 0.1
    assert fit.aic == pytest.approx(2 * len(written.arguments) - 2 * ours)
    assert fit.aic < best.aic + 4
    assert not fit.is_poor


@pytest.mark.parametrize(
    ("true", "start"),
    [
        (stats.poisson(3), "poisson(mean="),
        (stats.binom(12, 0.6), "binomial(n=12, "),
        (stats.geom(0.3), "geometric("),
        (stats.geom(0.3, loc=-1), "geometric("),
        (stats.bernoulli(0.2), "bernoulli("),
        (stats.randint(-2, 5), "integers(low=-2, high=4)"),
    ],
)
def test_counts_get_their_discrete_family(true, start):
    column = true.rvs(2000, random_state=1)
    best = next(fit for fit in fits(column).values() if fit.distribution.discrete)
    assert best.text.startswith(start)
    assert not best.is_poor
    assert build(best.text).moments[0] == pytest.approx(column.mean(), abs=0.1)


def test_rounded_values_stand_for_their_cells():
    column = RNG(1).exponential(1, 5000).round(1)
    assert column.min() == 0
    found = fits(column)
    assert not found["exponential"].is_poor
    assert found["gamma"].distribution.shape == pytest.approx(1, abs=4 * 0.018)


def test_a_long_column_is_fitted_as_if_each_row_were_used():
    column = RNG(1).lognormal(1, 2, 200_000)
    name, fit = next(iter(fits(column).items()))
    exact = stats.lognorm(np.log(column).std(), scale=np.exp(np.log(column).mean()))
    assert name == "lognormal"
    assert fit.aic == pytest.approx(4 - 2 * exact.logpdf(column).sum(), abs=1)


@pytest.mark.parametrize("scale", [1e-200, -1, 1e200])
def test_the_fit_follows_the_units(scale):
    column = RNG(1).normal(50, 2, 200)
    found = fits(scale * column)
    expected = scale * column.mean(), abs(scale) * column.std()
    assert found["normal"].distribution.arguments == pytest.approx(expected, rel=2e-3, abs=0)
    assert ("lognormal" in found) == (scale > 0)


@pytest.mark.parametrize(
    "column",
    [
        np.where(RNG(1).random(300) < 0.4, 0, RNG(2).gamma(2, 3, 300)),
        np.append(RNG(1).normal(0, 1, 200), RNG(2).normal(8, 1, 200)),
    ],
    ids=["many zeros", "two peaks"],
)
def test_every_fit_is_poor_where_no_family_is_true(column):
    assert all(fit.is_poor for fit in fits(column).values())


@pytest.mark.parametrize("column", [[7] * 50, [1.5, 2.5, 9], [0.5, 0.25] * 20])
def test_too_few_values_get_no_fit(column):
    assert not fits(column)
