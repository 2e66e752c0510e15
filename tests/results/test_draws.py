"""Exported draws are of the target under every method, and weighted samples say that they are."""

from itertools import count

import numpy as np
import pytest
from scipy import stats

import mcdesk
from mcdesk.algorithms.registry import GENERAL_METHODS
from mcdesk.engine import run as runs
from mcdesk.engine.job import Job
from mcdesk.results import samples as module
from mcdesk.results.outcome import Outcome
from mcdesk.results.samples import draws, samples
from mcdesk.results.script import script
from tests.results.runs import POSTERIOR, PROBLEM, columns_of, outcome

LOSS = {
    "output": {"loss": "2 x + 1", "over": "x > 3"},
    "target": {"x": "truncated(exponential(1), 0, 30)", "y": "uniform(0, 1)"},
    "proposal": {"x": "uniform(0, 30)"},
    "control": [{"formula": "y", "mean": 0.5}],
}
SIZE = 20_000
WITHOUT_A_WEIGHT = [name for name in GENERAL_METHODS if name != "laplace"]


def assert_follows(values, distribution, worth, weights=None):
    """The proportion below each of three percentiles is right, within four standard errors."""
    for p in (0.2, 0.5, 0.8):
        below = np.average(values <= distribution.ppf(p), weights=weights)
        assert below == pytest.approx(p, abs=4 * np.sqrt(p * (1 - p) / worth))


@pytest.mark.slow
@pytest.mark.parametrize(
    "method", [*WITHOUT_A_WEIGHT, "importance+stratified", "rejection+stratified"]
)
def test_a_percentile_of_the_draws_is_right_under_every_method(method):
    run = outcome(LOSS, method, samples=SIZE, seed=1)
    drawn, own = columns_of(draws(run)), columns_of(samples(run))
    assert list(drawn) == ["draw", "x", "y", "loss", "over"]
    assert list(drawn["loss"]) == list(2 * drawn["x"] + 1)
    assert_follows(
        drawn["loss"], stats.expon(1, 2), SIZE / (30 if method in ("metropolis", "gibbs") else 2)
    )
    # The run's own points are either as good, or named as weighted and given their weights.
    assert ("probability" in own) == samples(run).title.startswith("Weighted")
    weights = np.nan_to_num(own["probability"]) if "probability" in own else None
    assert_follows(own["loss"], stats.expon(1, 2), SIZE / 40, weights)


@pytest.mark.parametrize(
    "method", ["plain", "importance+stratified", "rejection", "metropolis", "laplace"]
)
def test_those_of_a_posterior(method):
    run = outcome(POSTERIOR, method, samples=SIZE, seed=1)
    x = columns_of(draws(run))["x"]
    assert_follows(
        x, stats.norm(1 / 3, 3**-0.5), min(run.snapshot.record.details["ess"], len(x)) / 4
    )
    assert list(x) == list(run.snapshot.draws["x"].ravel()) == list(columns_of(draws(run))["f"])


def test_points_that_count_the_same_are_the_draws():
    run = outcome(LOSS, "sobol", samples=4096, seed=1)
    assert (draws(run).title, samples(run).title) == ("Draws", "Samples")
    assert list(columns_of(draws(run))["loss"]) == list(columns_of(samples(run))["loss"])


def test_a_proposal_that_covers_only_the_tail_does_not_reach_the_draws():
    keys = {"integrand": "x > 4", "target": {"x": "normal(0, 1)"}}
    run = outcome(keys | {"proposal": {"x": "uniform(4, 9)"}}, "importance", samples=SIZE, seed=1)
    drawn = columns_of(draws(run))
    assert list(drawn) == ["draw", "x", "f"]
    assert_follows(drawn["x"], stats.norm(), SIZE)
    assert samples(run).title == "Weighted samples"


def test_an_integral_has_none_and_nor_has_a_posterior_that_one_point_stands_for():
    assert draws(outcome(POSTERIOR | {"log_weight": "-1e9 x^2"}, samples=100, seed=1)) is None
    assert draws(outcome(PROBLEM, samples=100)) is None


def test_a_long_run_gives_its_first(monkeypatch):
    monkeypatch.setattr(module, "MOST_ROWS", 999)
    records = draws(outcome(LOSS, samples=5000, seed=1))
    assert records.title == "Draws (the first 999 of 5,000)"
    assert list(columns_of(records)["draw"]) == list(range(1, 1000))


@pytest.mark.slow
def test_the_samples_of_auto_are_its_own_points_when_it_serves_outputs():
    keys = {"output": {"fails": "x + y > 5", "sum": "x + y"}}
    keys["target"] = dict.fromkeys("xy", "normal(0, 1)")
    run = outcome(keys, "auto", samples=50_000, seed=1)
    mean = np.nanmean(columns_of(samples(run))["term"])
    assert mean == pytest.approx(run.snapshot.record.estimate, rel=1e-11)
    assert_follows(columns_of(draws(run))["sum"], stats.norm(0, 2**0.5), 20_000)


@pytest.mark.parametrize("method", ["auto", "cross-entropy", "metropolis"])
def test_the_samples_are_the_run_s_own_when_time_cut_its_adaptation_short(method, monkeypatch):
    calls = count()
    job = Job.of(mcdesk.Problem(**LOSS), {"method": method, "samples": 8000, "seed": 1})
    run = runs.Run(job)
    run.advance()
    # Only the adaptation's own test, which is the first of a step, finds that time is short.
    monkeypatch.setattr(runs, "is_out_of_time", lambda *_: next(calls) == 0)
    *_, last = run
    own = columns_of(samples(Outcome(last, job.settings)))
    assert "CANNOT" in script(Outcome(last, job.settings))
    assert len(own["term"]) == last.record.evaluations
    assert own["term"][own["pilot"] == 0].mean() == pytest.approx(last.record.estimate, rel=1e-12)
