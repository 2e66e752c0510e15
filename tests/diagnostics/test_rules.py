"""Each rule within a warning, by a problem for which that rule alone decides what is said."""

from math import exp

import numpy as np
import pytest

import mcdesk
from mcdesk.engine.job import Job
from mcdesk.engine.run import Run
from mcdesk.results.warnings import remedy_label, warning_message
from tests.support import assert_agrees, codes, solve

NORMAL, UNIT, DECAY = "normal(0, 1)", "interval(0, 1)", "exponential(1)"
DARTS, CONTROLLED = {"method": "hit-or-miss"}, {"method": "control-variates"}


def said(code, result):
    (message,) = (warning.message for warning in result.warnings if warning.code == code)
    return message


def last_finding(integrand, target, run, **keys):
    """As the window gets it, with its remedies."""
    problem = mcdesk.Problem(integrand, {"x": target}, run={"seed": 1} | run, **keys)
    *_, snapshot = Run(Job.of(problem))
    return snapshot.record.diagnoses[-1]


@pytest.mark.parametrize(
    ("integrand", "target", "keys", "words"),
    [
        ("x > 25", DECAY, {}, "value is smaller than 0.003. Choose a proposal"),
        ("max(x - 25, 0)", DECAY, {}, "provided that |f| stays below 1."),
        ("x > 25", DECAY, {"proposal": "exponential(0.9)"}, "no weight is larger than those seen"),
        ("x > 25", DECAY, {"proposal": "exponential(0.9)"}, "Move the proposal"),
        ("x < 1", "interval(0, inf)", {"proposal": "uniform(2, 3)"}, "no information about the"),
        ("x", UNIT, DARTS | {"box": [0, 1e9]}, "Enter a smaller box"),
        ("x", UNIT, DARTS | {"box": [4, 5]}, "Enter a box that contains the curve"),
        ("2 + (x > 0.9999999)", UNIT, DARTS | {"box": [2, 3]}, "value is within 0.003 of 2"),
        ("x", UNIT, {"method": "rejection", "proposal": "uniform(0, 1)", "bound": 1e9}, "lower b"),
    ],
)
def test_no_hits_says_what_that_means_and_what_to_try(integrand, target, keys, words):
    assert words in said("no-hits", solve(integrand, target, samples=1000, **keys))


def test_an_integrand_of_0_has_no_hits_to_miss():
    assert codes(solve("0", UNIT, samples=1000)) == []


def test_a_box_that_the_search_got_wrong_is_widened(monkeypatch):
    monkeypatch.setattr(
        "mcdesk.algorithms.independent.hit_or_miss._find_box", lambda *_: (0.0, 0.5)
    )
    diagnosis = last_finding("0.87x", UNIT, DARTS | {"samples": 2000})
    assert "The automatic box is too small" in warning_message(diagnosis)
    (remedy,) = diagnosis.remedies
    assert codes(solve("0.87x", UNIT, **DARTS, **remedy.settings)) == []


@pytest.mark.parametrize(
    ("rows", "kept", "is_few"),
    [(1000, 29, True), (1000, 31, False), (100, 9, True), (100, 11, False)],
)
def test_few_points_count_below_thirty_or_a_tenth(rows, kept, is_few):
    keys = {"define": {"d": list(range(rows))}, "weight": f"x < {kept}"}
    assert ("low-ess" in codes(solve("x", "samples(d)", **keys))) == is_few


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"method": "plain"}, "closer to the posterior"),
        ({"method": "rotation"}, "adapts for longer"),
        (
            {"method": "rejection", "proposal": {"x": NORMAL}},
            "were accepted (an acceptance rate of",
        ),
    ],
)
def test_few_points_that_count_are_explained_by_the_method(keys, words):
    result = solve("x[1]", {"x[2]": NORMAL}, log_weight="-300sum(x^2)", samples=2000, **keys)
    assert words in said("low-ess", result)


@pytest.mark.parametrize(
    ("integrand", "target", "keys", "words"),
    [
        ("1/x", "interval(1, inf)", {}, "at very large values of |x|"),
        ("x^-0.9", UNIT, {}, "Try importance sampling"),
        ("x^-0.9", UNIT, {"proposal": "uniform(0, 1)"}, "Choose a proposal with heavier tails"),
        ("sum(x^-0.9)", {"x[2]": UNIT}, {"method": "rotation"}, "adapts for longer"),
        ("x", "samples(d)", {"define": {"d": [*range(1, 5000), 1e12]}}, "Check the data's largest"),
        ("x^-0.55", UNIT, {"samples": 2000}, "their Pareto k is about"),
        ("exp(-1e7(x - 0.3)^2)", UNIT, {"log_weight": "-x", "samples": 2000}, "from a few of the"),
        ("if(x > 5, -1e9, 100)", NORMAL, {}, "Such points would lower the estimate"),
    ],
)
def test_a_heavy_tail_says_what_was_seen_and_what_to_try(integrand, target, keys, words):
    assert words in said("heavy-tail", solve(integrand, target, **{"samples": 5000} | keys))


def test_a_tail_that_is_lost_in_the_spread_of_the_rest_is_not_reported():
    assert codes(solve("(y > 0.5) + 1e-9x^-0.8", {"x": UNIT, "y": UNIT}, samples=2000)) == []


def test_a_control_makes_up_for_the_thin_end_of_a_proposal():
    keys = {"proposal": "normal(0, 0.8)", "controls": {"exp(x/2) + 0.01x": "exp(1/8)"}}
    result = solve("exp(x/2)", NORMAL, method="importance+control-variates", samples=2000, **keys)
    assert codes(result) == []
    assert_agrees(result, exp(1 / 8))


def test_a_missed_mode_is_reported_even_if_only_the_evidence_is_wrong():
    target = {"x": "uniform(-10, 10)", "y": "uniform(-10, 10)"}
    weight = "dnorm(x, -4, 0.5) dnorm(y, 0, 0.5) + dnorm(x, 4, 0.02) dnorm(y, 3, 0.02)"
    result = solve("(y - 3)^2 > -1", target, weight=weight, method="vegas")
    assert "found a peak near" in said("heavy-tail", result)


@pytest.mark.parametrize(("mean", "expected"), [(1000, []), (1100, ["control-mean"])])
def test_a_control_too_wide_to_probe_is_judged_by_the_run_s_points(mean, expected):
    keys = CONTROLLED | {"controls": {"sum(x)": mean}, "samples": 2000}
    assert codes(solve("mean(x)^2", {"x[2000]": UNIT}, **keys)) == expected


@pytest.mark.parametrize(
    ("integrand", "run", "words", "remedies"),
    [
        ("x", {"samples": 500, "abs_tol": 0.1}, "the tolerance could be tested", [["samples"]]),
        ("x > 9", {"samples": 2000, "abs_tol": 0.1}, "the error could be measured", []),
        ("x", {"samples": 2000, "abs_tol": 0.01}, "points before reaching ±0.01", [["samples"]]),
        ("x", {"samples": 2000, "abs_tol": 1e-6}, "points before reaching ±1e-6", []),
        ("x", {"samples": 2000, "rel_tol": 0.01}, "The true value may be 0", [["abs_tol"]]),
        ("x", {"seconds": 1e-9, "abs_tol": 0.001}, "used all its time", [["seconds"]]),
    ],
)
def test_a_missed_tolerance_says_why_and_leaves_the_interval_trusted(
    integrand, run, words, remedies
):
    diagnosis = last_finding(integrand, NORMAL, run)
    assert (diagnosis.code, diagnosis.doubts) == ("not-converged", False)
    assert words in warning_message(diagnosis)
    assert [list(remedy.settings) for remedy in diagnosis.remedies] == remedies


def test_a_missed_tolerance_asks_for_no_more_rows_than_there_are():
    run, data = {"samples": 2000, "abs_tol": 1}, {"d": list(range(5000))}
    diagnosis = last_finding("x", "samples(d)", run, data=data)
    assert [remedy_label(remedy) for remedy in diagnosis.remedies] == ["Use every row"]


def test_a_control_s_rare_case_that_the_probe_lacks_is_no_wrong_mean():
    keys = CONTROLLED | {"controls": {"x + 100(x > 0.999999)": 0.5001}, "samples": 2000}
    assert "control-mean" not in codes(solve("x", UNIT, **keys))


@pytest.mark.parametrize(
    ("integrand", "method", "samples"),
    [("exp(-1e7(x - 0.3)^2)", "plain", 50_000), ("sin(2pi x)", "smoothing+lattice", 256)],
)
def test_the_top_of_a_peak_or_the_edge_of_a_smooth_curve_is_no_tail(integrand, method, samples):
    assert codes(solve(integrand, UNIT, method=method, samples=samples)) == []


@pytest.mark.parametrize("seed", range(3))
def test_data_with_an_infinite_variance_are_doubted_and_skewed_data_are_not(seed):
    def result(rows):
        return mcdesk.run(mcdesk.Problem("x", {"x": "samples(d)"}, define={"d": rows}))

    rng = np.random.default_rng(seed)
    assert "Check the data" in said("heavy-tail", result(rng.pareto(1.3, 10_000)))
    assert codes(result(rng.lognormal(0, 0.8, 10_000))) == []
