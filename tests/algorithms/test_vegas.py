"""VEGAS: the map itself, and what it does for an estimate."""

from math import erf, pi, sqrt

import numpy as np
import pytest

import mcdesk
from mcdesk.algorithms.independent.vegas import BINS, Map
from tests.support import SIGMAS, assert_agrees, codes, sd_of, solve

UNIT = "interval(0, 1)"
PEAK, AREA = "exp(-100 sum((x - 0.5)^2))", (sqrt(pi) / 10 * erf(5)) ** 4


@pytest.mark.parametrize("seed", range(5))
def test_any_edges_give_a_rising_map_with_the_stated_slope(seed):
    widths = np.exp(3 * np.random.default_rng(seed).standard_normal((3, BINS)))
    edges = np.c_[np.zeros(3), np.cumsum(widths / widths.sum(axis=1, keepdims=True), axis=1)]
    u = np.tile((np.arange(32_000) + 0.5) / 32_000, (3, 1))
    x, slopes = Map((edges,)).values_and_slopes(u)
    assert slopes.min() > 0
    assert np.allclose(np.cumsum(slopes, axis=1) / 32_000 - slopes / 64_000, x, atol=1e-5)
    assert np.allclose(Map((edges,)).values_and_slopes(u[:, ::1000] - 1 / 64_000)[0], edges[:, :-1])


@pytest.mark.parametrize(
    ("method", "most"), [("vegas", 0.8), ("vegas+stratified", 0.8), ("vegas+sobol", 0.1)]
)
def test_it_finds_a_peak(method, most):
    """Plain sampling's sd is 16 times the value."""
    result = solve(PEAK, {"x[4]": UNIT}, method=method, samples=300_000)
    assert_agrees(result, AREA)
    assert sd_of(result) < most * AREA
    assert (result.details.mapped_coordinates, codes(result)) == (4, [])
    assert result.details.pilot <= 60_000


@pytest.mark.parametrize("method", ["vegas", "vegas+sobol", "vegas+stratified"])
@pytest.mark.parametrize("value", [0, 1, -2.5])
def test_a_constant_is_exact(method, value):
    result = solve(str(value), {"x[4]": "interval(-8, 8)"}, method=method)
    assert result.estimate == pytest.approx(value * 16**4, rel=1e-13)
    assert result.std_error < 1e-9
    assert (result.details.mapped_coordinates, codes(result)) == (0, [])


def test_idle_coordinates_add_little_noise():
    few, many = (
        solve("exp(-50(x[1] - 0.3)^2)", {f"x[{d}]": UNIT}, method="vegas") for d in (1, 200)
    )
    assert_agrees(many, sqrt(pi / 50) * (erf(0.7 * sqrt(50)) + erf(0.3 * sqrt(50))) / 2)
    assert sd_of(many) < 2 * sd_of(few)


def test_it_finds_a_narrow_peak_whose_terms_underflow():
    result = solve("exp(-1e9(x - 0.3)^2)", UNIT, method="vegas")
    assert_agrees(result, sqrt(pi / 1e9), 0.01)


def test_two_peaks_are_both_kept():
    f = "exp(-100 sum((x - 1/3)^2)) + 0.1exp(-100 sum((x - 2/3)^2))"
    assert_agrees(solve(f, {"x[4]": UNIT}, method="vegas", samples=400_000), 1.1 * AREA, 0.01)


@pytest.mark.slow
def test_a_map_from_few_points_does_not_bias():
    problem = mcdesk.Problem("exp(-30 sum((x - 0.5)^2))", {"x[2]": UNIT})
    repeats = mcdesk.run(problem, method="vegas", samples=1000, repeat=600, seed=1).repeats
    truth = pi / 30 * erf(sqrt(30) / 2) ** 2
    assert abs(repeats.mean - truth) < SIGMAS * sqrt(repeats.variance / 600)


def test_a_box_cannot_go_with_a_map():
    with pytest.raises(mcdesk.ProblemError, match="vegas and hit-or-miss cannot be combined"):
        solve("x", UNIT, method="vegas+hit-or-miss")
