"""Cross-entropy on rare events, against SciPy's tail probabilities."""

from math import exp, hypot, pi, sqrt

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad
from scipy.special import k0

import mcdesk
from mcdesk.algorithms.independent.cross_entropy import Mixture
from mcdesk.model.points import IndependentPoints
from mcdesk.survey.modes import Gaussian
from tests.support import SIGMAS, assert_agrees, codes, sd_of, solve

NORMAL, UNIT, above = "normal(0, 1)", "interval(0, 1)", stats.norm.sf
TWO = {"x": NORMAL, "y": NORMAL}
EVENTS = {
    "lifetime": ("x >= 25", "exponential(1)", exp(-25)),
    "beyond the floats below 1": ("x >= 60", "exponential(1)", exp(-60)),
    "lower tail": ("x < -7", NORMAL, above(7)),
    "ten normals": ("sum(x) > 7sqrt(10)", {"x[10]": NORMAL}, above(7)),
    "two sides": ("abs(x) > 7", NORMAL, 2 * above(7)),
    "unequal sides": ("(x - 0.3)^2 > 30", NORMAL, above(30**0.5 + 0.3) + above(30**0.5 - 0.3)),
    "two sides in 30-D": ("sum(x)^2 > 25*30", {"x[30]": NORMAL}, 2 * above(5)),
    "limit states of unlike scale": ("x > 5 or 1000y > 5200", TWO, above(5) + above(5.2)),
    "series system": ("min(5 - x, 1e-3(5.2 - y), 5 + y) < 0", TWO, 2 * above(5) + above(5.2)),
    "both at once": ("x > 5 and y > 4", TWO, above(5) * above(4)),
    "any of eight": ("max(x) > 6", {"x[8]": NORMAL}, 8 * above(6)),
    "load and strength": (
        "r < s",
        {"r": "lognormal(2, 0.1)", "s": "lognormal(1, 0.12)"},
        above(1 / hypot(0.1, 0.12)),
    ),
    "correlated": (
        "sum(x) > 11",
        {"x[2]": "mvnormal([0, 0], [[1, 0.5], [0.5, 1]])"},
        above(11 / sqrt(3)),
    ),
    "dependent": ("y > 9", {"x": NORMAL, "y": "normal(x, 1)"}, above(9 / sqrt(2))),
    "count": ("x > 24", "poisson(3)", stats.poisson.sf(24, 3)),
    "heavy tail": ("x > 1e6", "pareto(2, 1)", 1e-12),
    "small ball": ("norm(x - 0.3) < 0.002", {"x[3]": UNIT}, 4 / 3 * pi * 0.002**3),
    "payoff": ("max(x - 6, 0)", NORMAL, stats.norm.pdf(6) - 6 * above(6)),
    "rare loss": ("if(x > 5, 1e9, 100)", NORMAL, 100 + (1e9 - 100) * above(5)),
}


@pytest.mark.slow
@pytest.mark.parametrize("method", ["cross-entropy", "auto"])
@pytest.mark.parametrize(("integrand", "target", "truth"), EVENTS.values(), ids=EVENTS)
def test_it_finds_all_of_a_rare_event(integrand, target, truth, method):
    result = solve(integrand, target, method=method, samples=200_000)
    assert_agrees(result, truth)
    assert sd_of(result) < 4 * truth
    assert codes(result) == []


@pytest.mark.slow
@pytest.mark.parametrize("name", ["lifetime", "two sides", "limit states of unlike scale"])
def test_its_intervals_contain_the_true_value(name):
    integrand, target, truth = EVENTS[name]
    problem = mcdesk.Problem(integrand, target if target is TWO else {"x": target}, exact=truth)
    repeats = mcdesk.run(
        problem, method="cross-entropy", samples=16_000, repeat=250, seed=1
    ).repeats
    assert abs(repeats.coverage - 0.95) < SIGMAS * sqrt(0.95 * 0.05 / 250)
    assert abs(repeats.mean - truth) < SIGMAS * sqrt(repeats.variance / 250)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_boundary_that_curves_leaves_no_heavy_tail(seed):
    """Either of two loads can be the large one, or both can be fairly large."""
    target = {"x": "gumbel(0, 1)", "y": "gumbel(0, 1)", "z[3]": NORMAL}
    result = solve("x + y + sum(z) > 17", target, method="auto", samples=1e6, seed=seed)

    def exceeding(total):  # the sum of two Gumbels has the density 2 exp(-s) K0(2 exp(-s/2))
        return 2 * exp(-total) * k0(2 * exp(-total / 2)) * above((17 - total) / sqrt(3))

    assert_agrees(result, quad(exceeding, -5, 60, points=[10, 17, 25], epsabs=0)[0])
    assert codes(result) == []


def test_a_mixtures_weights_give_the_standard_normal_moments():
    axes = np.linalg.qr(np.random.default_rng(0).standard_normal((3, 2)))[0].T
    slanted = Gaussian(np.array([[2.0], [0], [-1]]), axes, np.array([[0.3], [2.0]]), 1.3)
    components, limits = (slanted, Gaussian.isotropic(np.zeros((3, 1)), 1.2)), (-np.inf, np.inf)
    mixture = Mixture(components, np.array([0.7, 0.3]), limits, 1, 1, False)
    transformed = mixture.apply(IndependentPoints(np.random.default_rng(1), 200_000))
    z = transformed.points.z
    for values, mean in ((1, 1), (z[0], 0), (z[2] ** 2, 1), (z[0] * z[1], 0)):
        terms = values * np.exp(transformed.log_weight)
        assert abs(terms.mean() - mean) < SIGMAS * terms.std() / sqrt(len(terms))


def test_an_event_that_cannot_happen_gets_the_plain_bound():
    result = solve("x > 2", UNIT, method="cross-entropy", samples=10_000)
    assert (result.estimate, codes(result), result.details.mixture_parts) == (0, ["no-hits"], 0)
    assert result.interval[1] == pytest.approx(3 / (10_000 - result.details.pilot), rel=0.01)
    assert "two continuous quantities" in result.warnings[0].message


def test_an_impossible_failure_mode_does_not_delay_it():
    result = solve("abs(x) > 25", "exponential(1)", method="cross-entropy", samples=200_000)
    assert_agrees(result, exp(-25))
    assert codes(result) == []


def test_it_keeps_out_of_where_a_correct_formula_is_undefined():
    target = {"x": NORMAL, "y": "normal(8, 1)"}
    assert_agrees(solve("x + 0sqrt(y) > 6", target, method="cross-entropy"), above(6))


def test_it_says_when_its_points_ran_out():
    result = solve("max(x) > 6", {"x[10]": NORMAL}, method="cross-entropy", samples=20_000)
    assert not result.details.mixture_finished
    assert "adaptation used all its points" in result.warnings[0].message


def test_it_finds_a_narrow_posterior_and_its_evidence():
    result = solve("x", NORMAL, log_weight="-5000(x - 3.5)^2", method="cross-entropy")
    assert_agrees(result, 35000 / 10001, 1e-4)
    log_evidence = -(3.5**2) / 2 / 1.0001 - np.log(10001) / 2
    error = result.details.log_evidence_std_error
    assert abs(result.details.log_evidence - log_evidence) < SIGMAS * error < 0.05
