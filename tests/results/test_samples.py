"""The exported samples are the run's own, so they give its estimate."""

import numpy as np
import pytest

from mcdesk.algorithms.registry import GENERAL_METHODS
from mcdesk.engine.run import Run
from mcdesk.results import samples as module
from mcdesk.results.outcome import Outcome
from mcdesk.results.samples import samples
from tests.results.runs import POSTERIOR, PROBLEM, columns_of, outcome
from tests.support import weight_for

BOUNDED = {**PROBLEM, "integrand": "exp(x) + sin(y)"}
PAIRS = [
    "importance+sobol",
    "vegas+control-variates+stratified",
    "cross-entropy+sobol",
    "rejection+stratified",
    "hit-or-miss+antithetic",
    "importance+control-variates+stratified",
    "control-variates+latin-hypercube",
]


def assert_reproduces(run):
    columns, result = columns_of(samples(run)), run.snapshot.record
    term, rows = columns["term"], len(columns["point"])
    assert list(columns["point"]) == list(range(1, rows + 1))
    if result.method in ("gibbs", "hmc", "smc"):  # one draw may take several evaluations
        assert np.isfinite(term).sum() == run.snapshot.count <= rows <= result.evaluations
    else:
        assert rows == result.evaluations
    mean = np.nansum(columns["share"] * term) if "share" in columns else np.nanmean(term)
    assert mean == pytest.approx(result.estimate, rel=1e-11)
    return columns


@pytest.mark.slow
@pytest.mark.parametrize("keys", [BOUNDED, POSTERIOR], ids=["integral", "posterior"])
@pytest.mark.parametrize("method", [*GENERAL_METHODS, *PAIRS])
def test_every_method(method, keys):
    assert_reproduces(outcome(weight_for(method) | keys, method, samples=5003, seed=1))


@pytest.mark.slow
@pytest.mark.parametrize(
    "method", ["plain", "sobol", "control-variates", "stratified", "simplex", "vegas", "auto"]
)
@pytest.mark.parametrize(("until", "then"), [(2500, None), (2500, "stop"), (None, 3), (1500, 2)])
def test_paused_stopped_and_extended_runs(method, until, then):
    assert_reproduces(outcome(PROBLEM, method, until, then, samples=4000, allocation="optimal"))


def test_a_tolerance_and_rows_of_data():
    assert_reproduces(outcome(PROBLEM, rel_tol=0.02, seed=1))
    keys = {"integrand": "x^2", "target": {"x": "samples(d)"}, "data": {"d": [1, 2, 3, 5]}}
    assert sorted(assert_reproduces(outcome(keys))["x"]) == [1, 2, 3, 5]


def test_rejection_from_a_region_of_unknown_area():
    target = {"x": "interval(0, 1)", "y": "interval(0, x)"}
    keys = {"integrand": "x y", "target": target, "proposal": {"y": "uniform(0, 1)"}}
    assert_reproduces(outcome(keys, "rejection", samples=3000, seed=1))


def test_the_columns_mean_what_they_say():
    run = outcome(PROBLEM, "importance", samples=3000, seed=1)
    c = columns_of(samples(run))
    q = np.where(c["x"] < 2, (c["x"] + 0.5) / 2.5, (2.5 - c["x"]) / 0.5) / 1.5
    inside = (c["x"] > 0) & (c["x"] < 2)
    assert c["weight"] == pytest.approx(inside / q)
    assert c["f"][inside] == pytest.approx((np.exp(c["x"]) + c["y"])[inside])
    assert c["term"][inside] == pytest.approx((c["f"] * c["weight"])[inside])
    assert c["term"].std(ddof=1) / 3000**0.5 == pytest.approx(run.snapshot.record.std_error)


def test_kept_points_and_strata_are_those_that_the_result_counts():
    run = outcome(PROBLEM, "rejection+stratified", samples=3000, seed=1, strata=[0.2, 0.7])
    columns, details = columns_of(samples(run)), run.snapshot.record.details
    assert columns["kept"].mean() == details["acceptance"]
    assert list(np.bincount(columns["stratum"].astype(int))[1:]) == [
        each["points"] for each in details["strata"]
    ]


def test_a_pilot_is_marked_and_has_no_terms():
    run = outcome(PROBLEM, "control-variates", samples=5000, seed=1)
    columns = columns_of(samples(run))
    pilot = columns["pilot"] == 1
    assert pilot.sum() == run.snapshot.record.details["pilot"] == 500
    assert list(np.isnan(columns["term"])) == list(pilot)
    slope = np.polyfit(columns["x"][pilot], columns["f"][pilot], 1)[0]
    assert -slope == pytest.approx(run.snapshot.record.details["coefficients"][0])


def test_a_run_that_was_stopped_in_its_pilot():
    wide = {**PROBLEM, "target": {**PROBLEM["target"], "z[200]": "normal(0, 1)"}}
    job = outcome(wide, "control-variates", until=1).job
    (run := Run(job)).advance()
    run.cancel()
    columns = columns_of(samples(Outcome(run.snapshot(), job.settings)))
    assert list(columns["pilot"]) == [1] * run.evaluations


@pytest.mark.parametrize(
    ("method", "title", "first"),
    [("antithetic", "the first 999", 1), ("control-variates", "only 999", 501)],
)
def test_a_long_run_is_cut_and_says_so(monkeypatch, method, title, first):
    run = outcome(PROBLEM, method, samples=5000, seed=1)
    whole = columns_of(samples(run))
    monkeypatch.setattr(module, "MOST_ROWS", 999)
    assert samples(run).title == f"Samples ({title} of 5,000)"
    assert list(columns_of(samples(run))["x"]) == list(whole["x"][first - 1 :][:999])


def test_vectors_and_variables_named_like_a_column():
    target = {"z[2]": "normal(0, 1)", "term": "uniform(0, 1)"}
    columns = columns_of(samples(outcome({"integrand": "z[2] term", "target": target}, samples=9)))
    assert list(columns) == ["point", "z[1]", "z[2]", "term", "f", "weight", "(term)"]
    assert list(columns["(term)"]) == list(columns["z[2]"] * columns["term"])
