"""Bayesian integrals."""

from math import exp, log, pi, sqrt

import numpy as np
import pytest
from scipy import stats

import mcdesk
from mcdesk.algorithms.registry import GENERAL_METHODS
from mcdesk.engine.job import Job
from mcdesk.engine.preview import curves_of
from mcdesk.engine.reference import find_reference
from tests.support import SIGMAS, assert_agrees, codes, refusal, sd_of, solve

# With a standard normal prior, the posterior is normal(1/2, √(1/2)).
LIKELIHOOD, LOG_EVIDENCE = "-(x - 1)^2/2", -0.25 - log(2) / 2


@pytest.mark.parametrize("method", GENERAL_METHODS)
def test_every_method_gives_the_evidence_and_the_marginal(method):
    more = {"proposal": "normal(0, 1)", "controls": {"x^2": 0.75}, "allocation": "optimal"}
    details = solve("x", "normal(0, 1)", log_weight=LIKELIHOOD, method=method, **more).details
    if not GENERAL_METHODS[method].build:  # a chain never knows its target's normalising constant
        assert (
            abs(details.evidence - exp(LOG_EVIDENCE)) < SIGMAS * details.evidence_std_error < 0.01
        )
        assert details.log_evidence == pytest.approx(log(details.evidence))
        assert details.log_evidence_std_error == pytest.approx(
            details.evidence_std_error / details.evidence
        )
    marginal, posterior = details.marginals["x"], stats.norm(0.5, sqrt(0.5))
    assert (marginal.mean, marginal.sd) == pytest.approx((0.5, sqrt(0.5)), abs=0.02)
    levels = [float(level.strip("%")) / 100 for level in marginal.quantiles]
    assert posterior.cdf(list(marginal.quantiles.values())) == pytest.approx(levels, abs=0.012)
    assert marginal.probabilities == pytest.approx(
        np.diff(posterior.cdf(marginal.edges)), abs=0.006
    )


def test_the_error_and_the_effective_size_are_those_of_a_ratio():
    result = solve("x", "normal(0, 1)", log_weight=LIKELIHOOD)
    x = np.linspace(-9, 9, 20_001)
    p, w = stats.norm.pdf(x) * (x[1] - x[0]), np.exp(-((x - 1) ** 2) / 2)
    assert sd_of(result) == pytest.approx(sqrt(p @ (w * (x - 0.5)) ** 2) / (p @ w), rel=0.01)
    evidence_sd = result.details.evidence_std_error * sqrt(100_000)
    assert evidence_sd == pytest.approx(sqrt(p @ w**2 - (p @ w) ** 2), rel=0.01)
    assert result.details.ess / 100_000 == pytest.approx((p @ w) ** 2 / (p @ w**2), rel=0.01)


def test_weights_that_keep_a_few_points_give_student_s_interval_for_those():
    rows = np.sqrt(np.arange(200))
    kept = rows[rows < 2.3]
    result = mcdesk.run(
        mcdesk.Problem("x", {"x": "samples(d)"}, data={"d": rows}, weight="x < 2.3")
    )
    assert result.std_error == pytest.approx(stats.sem(kept))
    assert result.interval == pytest.approx(tuple(stats.ttest_1samp(kept, 0).confidence_interval()))


@pytest.mark.parametrize("shift", [-1000, 1000, -1e5])
@pytest.mark.parametrize("key", ["weight", "log_weight"])
def test_the_scale_of_the_weights_moves_only_the_evidence(key, shift):
    text = f"{LIKELIHOOD} + {shift}" if key == "log_weight" else f"exp({LIKELIHOOD} + {shift})"
    result, usual = (
        solve("x", "normal(0, 1)", **{key: text}),
        solve("x", "normal(0, 1)", log_weight=LIKELIHOOD),
    )
    assert (result.estimate, result.std_error) == pytest.approx((usual.estimate, usual.std_error))
    assert result.details.log_evidence - shift == pytest.approx(usual.details.log_evidence)
    assert result.details.evidence is None


def test_an_offset_does_not_swamp_the_error():
    near, far = (solve(f, "normal(0, 1)", log_weight=LIKELIHOOD) for f in ("x", "1e9 + x"))
    assert far.std_error == pytest.approx(near.std_error, rel=1e-4)


def test_an_infinite_interval_is_mapped_onto_the_posterior():
    result = solve("x", "interval(-inf, inf)", log_weight="-(x - 5000)^2/2e-4")
    assert abs(result.estimate - 5000) < SIGMAS * result.std_error < 3e-4
    assert (
        abs(result.details.evidence - 0.01 * sqrt(2 * pi))
        < SIGMAS * result.details.evidence_std_error
    )
    assert result.details.marginals["x"].quantiles["97.5%"] == pytest.approx(5000.0196, abs=5e-4)


def test_a_discrete_marginal_keeps_its_values():
    marginal = solve("x", "integers(1, 4)", weight="x").details.marginals["x"]
    assert list(marginal.quantiles.values()) == [1, 2, 3, 4, 4]
    assert marginal.edges == (0.5, 1.5, 2.5, 3.5, 4.5)
    assert marginal.probabilities == pytest.approx([0.1, 0.2, 0.3, 0.4], abs=0.008)


def test_a_zero_or_negligible_weight_wins():
    assert_agrees(solve("log(x)", "uniform(-1, 1)", weight="x > 0"), -1)
    assert_agrees(solve("exp(x)", "interval(-inf, inf)", log_weight="-x^2/2"), exp(0.5))


def test_a_posterior_event_with_few_hits_or_none_has_a_binomial_interval():
    none = solve("x > 9", "normal(0, 1)", log_weight=LIKELIHOOD)
    assert (none.std_error, codes(none)) == (None, ["no-hits"])
    assert none.interval == pytest.approx((0, 3 / none.details.ess), rel=0.01)
    low, high = solve("x < 9", "normal(0, 1)", log_weight=LIKELIHOOD).interval
    assert (1 - low, high) == pytest.approx((3 / none.details.ess, 1), rel=0.01)
    assert solve("2", "normal(0, 1)", log_weight=LIKELIHOOD).interval == pytest.approx((2, 2))


def test_weights_that_collapse_or_vanish_are_reported():
    assert codes(solve("x", "normal(0, 1)", log_weight="-5000(x - 3.5)^2", samples=1e4)) == [
        "low-ess"
    ]
    result = solve("x", "normal(0, 1)", weight="x > 9")
    assert (result.estimate, result.details.evidence, codes(result)) == (None, None, ["no-hits"])


@pytest.mark.parametrize(
    ("keys", "field", "words"),
    [
        ({"weight": "x"}, "weight", "negative at x = -"),
        ({"weight": "sqrt(x)"}, "weight", "not a number"),
        ({"log_weight": "log(x)"}, "log_weight", "at x = -"),
        ({"log_weight": "1/(x > 0)"}, "log_weight", "infinite"),
        ({"weight": "[x, x]"}, "weight", "one number"),
        ({"weight": "1", "log_weight": "0"}, "log_weight", "not both"),
    ],
)
def test_a_wrong_weight_is_refused(keys, field, words):
    error = refusal("x", "normal(0, 1)", **keys)
    assert (error.field, words in error.reason) == (field, True)


@pytest.mark.parametrize(
    "target", [{"x": "normal(0, 1)"}, {"x": "normal(0, 1)", "y": "uniform(0, 1)"}]
)
def test_the_reference_value_is_the_ratio(target):
    job = Job.of(mcdesk.Problem("x", target, log_weight=f"{LIKELIHOOD} - 1000"))
    *_, reference = find_reference(job.model)
    assert reference.value == pytest.approx(0.5, abs=1e-5)


def test_a_weight_that_stands_among_the_definitions_is_listed_as_unused():
    define = {"log_weight": LIKELIHOOD, "weight": 70}
    assert solve("x weight", "normal(0, 1)", define=define).details.unused == ("define.log_weight",)


def test_limits_may_be_reversed_everywhere_but_not_here_and_there():
    result = solve("x", "interval(2, 0)", weight="x")
    assert_agrees(result, 4 / 3)
    assert (result.details.evidence < 0, result.details.log_evidence) == (True, None)
    error = refusal("y", {"x": "normal(0, 1)", "y": "interval(0, x)"}, weight="1")
    assert (error.field, "reversed at x = -" in error.reason) == ("weight", True)


def test_a_long_likelihood_is_previewed_in_pieces():
    y = np.linspace(-1, 3, 5000)
    keys = {"define": {"y": y}, "log_weight": "-sum((y - x)^2)/2"}
    curves = curves_of(Job.of(mcdesk.Problem("x", {"x": "interval(0, 2)"}, **keys)).model, 0)
    assert curves.log_target == pytest.approx(-np.sum((y[:, None] - curves.x) ** 2, axis=0) / 2)


def test_pairs_that_cancel_a_symmetric_posterior_give_0_and_not_no_hits():
    result = solve("x", "uniform(-1, 1)", log_weight="-x^2", method="antithetic")
    assert (result.estimate, result.std_error) == pytest.approx((0, 0), abs=1e-15)
