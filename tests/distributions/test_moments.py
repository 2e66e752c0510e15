"""The mean and sd of any distribution, against scipy.stats."""

import numpy as np
import pytest
from scipy import stats

from mcdesk.distributions.moments import mean_and_sd
from tests.distributions.test_contract import CASES, build

HARD = {
    "2*pareto(2.05, 1)": stats.pareto(2.05, scale=2),
    "1 + pareto(2, 1)": stats.pareto(2, 1),
    "student_t(2, 3, 1)": stats.t(2, 3),
    "student_t(0.1)": stats.t(0.1),
    "truncated(student_t(3), -inf, inf)": stats.t(3),
    "truncated(cauchy(0, 1), 0, inf)": stats.halfcauchy(),
    "truncated(lognormal(0, 3), 0, inf)": stats.lognorm(3),
    "truncated(pareto(0.5, 1), 1, 1e6)": stats.truncpareto(0.5, 1e6),
    "truncated(poisson(1e5), 0, inf)": stats.poisson(1e5),
    "truncated(bernoulli(1e-6), 0, 1)": stats.bernoulli(1e-6),
    "truncated(normal(1e9, 1), 1e9, inf)": stats.halfnorm(1e9),
    "density(x^-4, 1, inf)": stats.pareto(3),
    "density(x^-3, 1, inf)": stats.pareto(2),
}


@pytest.mark.parametrize(("text", "theirs"), (CASES | HARD).items())
def test_every_distribution_has_its_mean_and_sd(text, theirs):
    with np.errstate(all="ignore"):
        expected = theirs.mean(), theirs.std()
    tolerance = 1e-4 if "density" in text or "poisson(1e5)" in text else 1e-6
    for ours, value in zip(mean_and_sd(build(text)), expected, strict=True):
        close = pytest.approx(
            value, rel=tolerance, abs=tolerance * np.nan_to_num(expected[1], posinf=0)
        )
        assert ours == close if np.isfinite(value) else ours is None


@pytest.mark.parametrize(
    ("text", "component", "expected"),
    [
        ("-pareto(1.01, 1)", 0, (-101, None)),
        ("normal(0, 1e200)", 0, (0, 1e200)),
        ("exponential(mean=1e-200)", 0, (1e-200, 1e-200)),
        ("bernoulli(1)", 0, (1, 0)),
        ("normal([1, 2], 3)", 1, (2, 3)),
        ("student_t([1, 3])", 0, (None, None)),
        ("student_t([1, 3])", 1, (0, 3**0.5)),
        ("truncated(uniform(0, 9), 0, [1, 6])", 1, (3, 3**0.5)),
        ("mvnormal([1, 2], [[1, 1], [1, 9]])", 1, (2, 3)),
        ("truncated(mixture([1, 1], uniform(0, 1), uniform(5, 7)), 0, 6)", 0, (13 / 6, 2.374634)),
    ],
)
def test_vectors_gaps_and_extreme_scales(text, component, expected):
    for ours, value in zip(mean_and_sd(build(text), component), expected, strict=True):
        assert ours is None if value is None else ours == pytest.approx(value, rel=1e-6, abs=0)
