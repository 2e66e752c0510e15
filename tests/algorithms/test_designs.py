"""Pairs, simplexes, strata, Latin hypercubes and Sobol points."""

from itertools import product
from math import e, sqrt

import numpy as np
import pytest
from scipy import special, stats

import mcdesk
from mcdesk.algorithms.independent import latin_hypercube
from mcdesk.algorithms.independent.latin_hypercube import LatinHypercubes
from mcdesk.algorithms.independent.simplex import Simplexes
from mcdesk.algorithms.independent.sobol import Sobol, direction_numbers
from mcdesk.algorithms.independent.stratified import schedule
from mcdesk.algorithms.seeds import GENERATORS, Seeds
from mcdesk.engine.job import Job
from mcdesk.engine.run import Run
from mcdesk.model.draws import Draws
from mcdesk.results.facts import facts
from tests.support import SIGMAS, assert_agrees, refusal, sd_of, solve

SEEDS = Seeds("pcg64", 1)
VARIANCE_OF_EXP = (e**2 - 1) / 2 - (e - 1) ** 2


def test_pairs_cut_the_variance_of_an_exponential_by_their_correlation():
    result, correlation = solve("e^x", "interval(0, 1)", method="antithetic"), -0.96767
    assert (e - (e - 1) ** 2) / VARIANCE_OF_EXP == pytest.approx(correlation, abs=1e-5)
    assert result.details.pair_correlation == pytest.approx(correlation, abs=0.001)
    assert sd_of(result) ** 2 == pytest.approx(VARIANCE_OF_EXP * (1 + correlation), rel=0.02)
    assert "is better" in facts(result.details)[0].text


def test_pairs_say_when_they_hurt():
    result = solve("x^2", "normal(0, 1)", method="antithetic")
    assert sd_of(result) == pytest.approx(2, rel=0.04)
    assert facts(result.details)[0].text == "1.000, which is worse: 2 times the variance"


def test_pairs_that_all_agree_on_an_event_still_allow_for_a_rare_exception():
    result = solve("x > 1e-7", "normal(0, 1)", method="antithetic")
    assert (result.estimate, result.std_error) == (0.5, 0)
    assert result.interval == pytest.approx((0.5 - 6e-5, 0.5 + 6e-5), abs=1e-6)


@pytest.mark.parametrize("d", [1, 2, 5, 12])
def test_a_simplex_is_regular_and_each_corner_is_standard_normal(d):
    count = 4000
    z = special.ndtri(Simplexes(d).points(SEEDS, 0, count).u).reshape(d, count, d + 1)
    assert np.abs(z.sum(axis=2)).max() < 1e-6
    products = np.einsum("inj,ink->njk", z, z)
    angles = products / products[:, :1, :1]
    assert np.allclose(angles, np.eye(d + 1) * (1 + 1 / d) - 1 / d, atol=1e-6)
    for corner in (z[..., 0], z[..., d]):
        assert np.abs(corner.mean(axis=1)).max() < SIGMAS / sqrt(count)
        assert np.abs(corner @ corner.T / count - np.eye(d)).max() < SIGMAS * sqrt(2 / count)
        assert stats.kstest(np.sum(corner**2, axis=0), stats.chi2(d).cdf).pvalue > 1e-5


def test_simplex_states_its_limit():
    assert "1,000" in refusal("sum(x)", {"x[1001]": "normal(0, 1)"}, method="simplex").reason


def strata(integrand, target, **run):
    return solve(integrand, target, method="stratified", **run)


@pytest.mark.parametrize(
    ("options", "points"),
    [
        ({}, [40_000, 50_000, 10_000]),
        ({"allocation": [1, 1, 2]}, [25_000, 25_000, 50_000]),
        ({"allocation": "4, 5, 1"}, [40_000, 50_000, 10_000]),
    ],
)
def test_given_cells_have_the_textbook_table_and_variance(options, points):
    result, widths = strata("x", "uniform(0, 1)", strata=[0.4, 0.9], **options), [0.4, 0.5, 0.1]
    assert_agrees(result, 0.5)
    variance = sum(p**4 / 12 / n for p, n in zip(widths, points, strict=True))
    assert result.std_error == pytest.approx(sqrt(variance), rel=0.01)
    for row, p, n, mean in zip(
        result.details.strata, widths, points, (0.2, 0.65, 0.95), strict=True
    ):
        assert (row.points, row.probability) == (n, pytest.approx(p))
        assert row.sd == pytest.approx(p / sqrt(12), rel=0.02)
        assert abs(row.mean - mean) < SIGMAS * row.sd / sqrt(n)


@pytest.mark.parametrize(
    ("shares", "points"),
    [
        ([4, 5, 1], [4, 5, 1]),
        ([0.4, 0.5, 0.1], [8, 10, 2]),
        ([7, 3, 1], [70_000, 30_000, 10_000]),
        ([50_000, 1, 2], [200_000, 4, 8]),
    ],
)
def test_a_given_allocation_is_followed_to_the_point(shares, points):
    run = {"strata": [0.4, 0.9], "allocation": shares, "samples": sum(points)}
    result = strata("x", "uniform(0, 1)", **run)
    assert [row.points for row in result.details.strata] == points
    assert (result.std_error is None) == (1 in points)


def test_optimal_allocation_comes_close_to_neyman_s():
    edges = np.linspace(0, 1, 11)
    sds = np.sqrt(np.diff(edges**21) / 2.1 - (np.diff(edges**11) / 1.1) ** 2)
    result = strata("x^10", "interval(0, 1)", allocation="optimal")
    assert_agrees(result, 1 / 11)
    assert 0.98 * sds.mean() < sd_of(result) < 1.08 * sds.mean()
    assert sum(row.points for row in result.details.strata) + result.details.pilot == 100_000


def test_optimal_allocation_allows_for_the_sizes_of_the_cells():
    result = strata("x", "uniform(0, 1)", strata=[0.8], allocation="optimal")
    assert sd_of(result) == pytest.approx((0.8**2 + 0.2**2) / sqrt(12), rel=0.03)


def test_only_the_cells_that_vary_give_degrees_of_freedom():
    result = strata("max(x, 0.75)", "uniform(0, 1)", strata=4, samples=32)
    low, high = result.interval
    assert (high - low) / 2 == pytest.approx(stats.t.ppf(0.975, 7) * result.std_error)


def test_optimal_allocation_still_visits_a_cell_that_its_pilot_found_flat():
    result = strata(
        "x (x > 0.9) + 50(x < 0.0003)", "uniform(0, 1)", allocation="optimal", samples=1e6
    )
    assert_agrees(result, 0.095 + 0.015, 0.05)
    assert min(row.points for row in result.details.strata) > 9000


@pytest.mark.parametrize(
    ("dimension", "options", "cells"),
    [(2, {"strata": 30}, 900), (9, {"strata": 10}, 10**4), (9, {}, 1000), (3, {"strata": 1}, 1)],
)
def test_strata_cover_as_many_coordinates_as_the_budget_allows(dimension, options, cells):
    result = strata("sum(x)", {f"x[{dimension}]": "uniform(0, 1)"}, **options)
    depth, rows = len(result.details.strata[0].low), result.details.strata
    variance = (depth / options.get("strata", 10) ** 2 + dimension - depth) / 12
    assert (result.details.cells, len(rows) <= 100) == (cells, True)
    assert sd_of(result) == pytest.approx(sqrt(variance), rel=0.02)
    assert sum(row.probability * row.mean for row in rows) == pytest.approx(result.estimate)


def test_every_start_of_a_schedule_keeps_the_shares():
    shares = np.array([0.001, 0.299, 0.7])
    order = schedule(shares)
    assert list(order[:6]) == [0, 1, 2, 0, 1, 2]
    for count in (100, 5001, len(order)):
        assert np.abs(np.bincount(order[:count]) - shares * count).max() <= 2


@pytest.mark.parametrize(
    ("options", "field", "words"),
    [
        *(({"strata": k}, "strata", "whole number") for k in (0, 2.5, -3, 1e6)),
        *(({"strata": cuts}, "strata", "rise") for cuts in ([0.9, 0.4], [0, 0.5], [2, 3])),
        ({"strata": 100, "samples": 150}, "strata", "at least 200 points"),
        ({"allocation": "optiml"}, "allocation", "'optimal'"),
        ({"allocation": [1, 0]}, "allocation", "above 0"),
        ({"strata": 3, "allocation": [1, 2]}, "allocation", "3 strata"),
        ({"allocation": [4, 5, 1], "samples": 8}, "allocation", "allow 20 points"),
        ({"allocation": [1e9, 1]}, "allocation", "a millionth"),
    ],
)
def test_wrong_strata_are_refused(options, field, words):
    error = refusal("x", "uniform(0, 1)", method="stratified", **options)
    assert (error.field, words in error.reason) == (f"run.{field}", True)


def test_direction_numbers_give_scipy_s_points():
    theirs = stats.qmc.Sobol(2000, scramble=False).random_base2(9)
    gray = np.arange(512) ^ (np.arange(512) >> 1)
    chosen = (gray[:, None, None] >> np.arange(9) & 1).astype(np.uint64)
    ours = np.bitwise_xor.reduce(direction_numbers(2000)[:, :9] * chosen, axis=2)
    assert np.array_equal(ours / 2**52, theirs)
    far = stats.qmc.Sobol(20, scramble=False).fast_forward(2**22 - 1).random(1)[0]
    assert np.array_equal(direction_numbers(20)[:, 21] / 2**52, far)


def one_in_each_slice(u):
    """Whether the points along the middle axis have one in each equal slice."""
    slices = np.sort((u * u.shape[1]).astype(int), axis=1)
    return np.all(slices == np.arange(u.shape[1])[:, None])


@pytest.mark.parametrize("kind", [Sobol, LatinHypercubes])
@pytest.mark.parametrize("generator", GENERATORS)
def test_each_replicate_has_a_point_in_every_slice_at_every_doubling(kind, generator):
    design, seeds = kind(5, 16), Seeds(generator, 7)
    u = np.concatenate([design.rows(seeds, *block) for block in ((0, 64), (64, 64), (128, 128))], 1)
    assert all(one_in_each_slice(u[:, :count]) for count in (2, 16, 128, 256))
    assert len(np.unique(u)) == u.size


def test_sobol_points_are_even_in_the_plane_far_into_a_run():
    u = Sobol(16, 2).rows(SEEDS, 2**40, 256)
    assert one_in_each_slice((np.floor(u[:1] * 16) + u[1:]) / 16)


def test_a_long_run_goes_on_to_fresh_hypercubes(monkeypatch):
    monkeypatch.setattr(latin_hypercube, "_MOST_NUMBERS", 64 * 2 * 16)
    first, second = (LatinHypercubes(16, 2).rows(SEEDS, start, 64) for start in (0, 64))
    assert one_in_each_slice(second)
    assert abs(np.corrcoef(first.ravel(), second.ravel())[0, 1]) < SIGMAS / sqrt(first.size)


def test_a_hypercube_leaves_only_the_interaction():
    target = {"x": "uniform(0, 1)", "y": "uniform(0, 1)"}
    result = solve("x y", target, method="latin-hypercube", samples=8192, repeat=300)
    assert abs(result.repeats.variance * 8192 * 144 - 1) < SIGMAS * sqrt(2 / 300)


@pytest.mark.parametrize("method", ["sobol", "latin-hypercube"])
@pytest.mark.parametrize("samples", [100_000, 2**17, 999_999])
def test_replicates_keep_their_accuracy_at_any_budget(method, samples):
    result = solve("e^x", "interval(0, 1)", method=method, samples=samples)
    assert_agrees(result, e - 1, 1e-6)
    assert 16 <= result.details.replicates < 32


@pytest.mark.parametrize("method", ["plain", "sobol", "latin-hypercube", "lattice"])
def test_single_points_have_the_sample_s_standard_error(method):
    result = solve("x > 0.5", "uniform(0, 1)", method=method, samples=16)
    assert result.std_error == pytest.approx(sqrt(result.estimate * (1 - result.estimate) / 15))


def test_replicates_that_all_err_alike_at_a_jump_do_not_claim_no_error():
    result = solve("x < 0.5000001", "uniform(0, 1)", method="sobol", samples=2**14)
    assert (result.estimate, result.std_error) == (0.5, 1.5 * 2**-14)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "options"),
    [("sobol", {}), ("latin-hypercube", {}), ("stratified", {"strata": 2500})],
)
@pytest.mark.parametrize("key", ["integrand", "weight"])
def test_a_jump_beside_a_smooth_part_is_in_the_interval(method, options, key):
    keys = {"integrand": "x", key: "x < 0.33" if key == "weight" else "x (x < 0.33)"}
    exact = 0.165 if key == "weight" else 0.33**2 / 2
    problem = mcdesk.Problem(target={"x": "uniform(0, 1)"}, exact=exact, **keys)
    result = mcdesk.run(problem, method=method, samples=10_000, seed=1, repeat=200, **options)
    assert result.repeats.coverage > 0.95 - SIGMAS * sqrt(0.95 * 0.05 / 200)
    assert result.interval[1] - result.interval[0] < 5e-4
    assert key == "integrand" or result.details.evidence_std_error > 5e-5


@pytest.mark.parametrize("integrand", ["exp(-1e4(x - 0.3)^2)", "abs(x - 0.3)", "sqrt(x)", "log(x)"])
def test_peaks_kinks_and_steep_ends_are_no_jumps(integrand):
    job = Job.of(mcdesk.Problem(integrand, {"x": "interval(0, 1)"}), {"method": "sobol"})
    assert job.algorithm.known.jumps == (0,)


@pytest.mark.parametrize("method", ["antithetic", "control-variates"])
def test_a_kink_that_no_point_has_met_is_allowed_for(method):
    result = solve("abs(x)", "normal(4.5, 1)", controls={"x": 4.5}, method=method, samples=1000)
    exact = stats.foldnorm(4.5).mean()
    assert result.std_error < 1e-15 < 1e-6 < exact - result.estimate
    assert exact < result.interval[1] < 4.55


def test_optimal_allocation_finds_a_small_cell_that_holds_all_the_variance():
    result = strata("x > 4", "normal(0, 1)", strata=[0.9999], allocation="optimal")
    assert_agrees(result, stats.norm.sf(4), 0.01)


@pytest.mark.parametrize("method", ["sobol", "latin-hypercube"])
def test_replicates_that_are_stopped_go_back_to_their_last_power_of_two(method):
    problem = mcdesk.Problem("e^x", {"x": "interval(0, 1)"}, run={"method": method, "seed": 1})
    run = Run(Job.of(problem, {"samples": 2**30}))
    while run.count < 90_000:
        run.advance()
    assert "between powers of two" in facts(run.snapshot().record.details)[0].text
    run.cancel()
    assert (run.count, run.estimate.value) == (2**16, mcdesk.run(problem, samples=2**16).estimate)


def test_any_stretch_of_many_cells_covers_the_cube():
    assert set(schedule(np.ones(1000))[-100:] // 100) == set(range(10))


@pytest.mark.slow
@pytest.mark.parametrize("method", ["antithetic", "control-variates"])
@pytest.mark.parametrize("rule", [{"samples": 1000}, {"rel_tol": 0.001, "samples": 1e6}])
def test_a_rare_case_that_is_all_that_is_left_is_in_the_interval(method, rule):
    exact, control = (
        30 * stats.norm.cdf(3) + 10 * stats.norm.pdf(3),
        [{"formula": "x", "mean": 100}],
    )
    payoff = mcdesk.Problem(
        "max(x - 70, 0)", {"x": "normal(100, 10)"}, control=control, exact=exact
    )
    coverage = mcdesk.run(payoff, method=method, seed=1, repeat=200, **rule).repeats.coverage
    assert coverage > 0.95 - SIGMAS * sqrt(0.95 * 0.05 / 200)


def test_no_two_streams_of_seeds_are_the_same():
    words, rounds = [0, 1, 2, 2**32, 2**32 + 1], [(), (0,), (1,), (0, 0), (1, 0), (0, 0, 0)]
    firsts = [
        stream(Seeds("pcg64", 1, repetition, pilot, within), index).integers(2**63)
        for repetition, pilot, within, index in product(words, [False, True], rounds, words)
        for stream in (Seeds.block, Seeds.shared)
    ]
    assert len(set(firsts)) == len(firsts)


@pytest.mark.parametrize("log_weight", [-2.0, np.full(3, -2.0)])
def test_draws_take_on_a_further_weight(log_weight):
    draws = Draws(3, {}, 0.5, 2.0).times(log_weight, 3.0)
    assert draws.weight == pytest.approx(6 * np.exp(-1.5))
