"""Sobol' indices: their values, their share of a run, and what is refused or doubted."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import mcdesk
from mcdesk.engine.compare import Comparison
from mcdesk.engine.job import Job
from mcdesk.engine.run import Run
from mcdesk.engine.sensitivity import IndexRun
from mcdesk.engine.workers import Workers
from mcdesk.estimands.sobol_indices import PickFreezeSums
from tests.support import SIGMAS

NORMALS = dict.fromkeys("abc", "normal(0, 1)")
# The variances of a, 2b and a·c are 1, 4 and 1.
MIXED, OF_MIXED = "a + 2*b + a*c", {"a": (1 / 6, 2 / 6), "b": (4 / 6, 4 / 6), "c": (0, 1 / 6)}


def problem(formula=MIXED, target=NORMALS, run=(), **keys):
    run = {"samples": 40_000, "seed": 1, "sensitivity": True, **dict(run)}
    return mcdesk.Problem(target=target, output={"y": formula}, run=run, **keys)


def output(*arguments, **keys):
    return mcdesk.run(problem(*arguments, **keys)).outputs["y"]


def assert_indices(entry, truth, worst_error=0.02):
    assert list(entry["sensitivity"]) == list(truth)
    for name, values in truth.items():
        for kind, value in zip(("first", "total"), values, strict=True):
            index = entry["sensitivity"][name][kind]
            assert abs(index["estimate"] - value) <= SIGMAS * index["std_error"] + 1e-12
            assert index["std_error"] <= worst_error
    assert entry["sensitivity_doubt"] is None


def finished(run):
    while not run.stopped:
        run.advance()
    return run.snapshot()


@pytest.mark.parametrize("method", ["plain", "sobol", "auto", "vegas", "metropolis", "importance"])
def test_the_indices_are_the_same_under_every_method(method):
    given = problem(run={"method": method}, proposal={"b": "normal(1, 2)"})
    result = mcdesk.run(given)
    assert_indices(result.outputs["y"], OF_MIXED)
    assert result.outputs["y"]["sensitivity"] == output()["sensitivity"]
    assert 0.9 * 40_000 < result.evaluations <= 40_000


@pytest.mark.parametrize("formula", ["1e9 + 0.01*({})", "1e-200*({})", "1e200*({})"])
def test_an_offset_or_a_scale_changes_nothing(formula):
    found, usual = output(formula.format(MIXED))["sensitivity"], output()["sensitivity"]
    for name in NORMALS:
        assert found[name]["first"]["interval"] == pytest.approx(
            usual[name]["first"]["interval"], abs=1e-5
        )


def test_an_input_that_does_nothing_or_everything_has_no_error():
    indices = output("exp(a/3)")["sensitivity"]
    for name, share in {"a": 1, "b": 0, "c": 0}.items():
        assert indices[name]["first"]["interval"] == (share, share)
        assert indices[name]["total"]["interval"] == pytest.approx((share, share), abs=1e-14)


def test_an_effect_that_no_point_has_met_is_not_ruled_out():
    total = output("a + (b > 5)")["sensitivity"]["b"]["total"]
    assert total["estimate"] == 0 < 3e-7 < total["interval"][1] < 0.01


def test_a_condition_has_indices():
    # Its variance is 1/4 × 3/4. The mean given a is 0 or 1/2, with a variance of 1/16.
    truth = {"a": (1 / 3, 2 / 3), "b": (1 / 3, 2 / 3), "c": (0, 0)}
    assert_indices(output("a > 0 and b > 0"), truth)


def test_variables_that_are_not_independent_are_one_input():
    target = NORMALS | {"m": "normal(0, 1)", "v[3]": "normal(0, 1)", "x": "normal(m, 1)"}
    correlation = [{"between": ["c", "a"], "linear": -0.25}]
    entry = output("a + b + c + sum(v) + x", target, correlation=correlation)
    variances = {"a+c": 1.5, "b": 1, "m+x": 2, "v": 3}
    assert_indices(entry, {name: (v / 7.5, v / 7.5) for name, v in variances.items()})


@pytest.mark.slow
def test_a_long_vector_is_one_input():
    entry = output("a + mean(v)*sqrt(1800)", {"a": "normal(0, 1)", "v[600]": "normal(0, 1)"})
    assert_indices(entry, {"a": (0.25, 0.25), "v": (0.75, 0.75)})


def test_an_integrand_alone_becomes_an_output():
    result = mcdesk.run(mcdesk.Problem(MIXED, NORMALS), samples=40_000, seed=1, sensitivity=True)
    assert_indices(result.outputs["integrand"], OF_MIXED)


@pytest.mark.parametrize(
    ("formula", "a", "doubt", "is_withheld"),
    [
        ("3", "normal(0, 1)", "constant", True),
        ("sin(a)^2 + cos(a)^2", "normal(0, 1)", "constant", True),
        ("a + b > 9", "normal(0, 1)", "no-hits", True),
        ("a + b > 4.5", "normal(0, 1)", "few-hits", True),
        ("a + b > 3.8", "normal(0, 1)", "few-hits", False),
        ("a + b", "cauchy(0, 1)", "heavy-tail", True),
        ("a + b", "student_t(2)", "heavy-tail", None),
        ("a + 3*b", "student_t(3)", "heavy-input", False),
        ("a + 3*b", "lognormal(0, 1)", "heavy-input", False),
        ("tanh(a) + b", "student_t(3)", None, False),
        ("a/1000 + b", "student_t(3)", None, False),
        ("b + 1e6*(a > 5.5)", "normal(0, 1)", "rare-case", False),
    ],
)
def test_indices_that_cannot_be_trusted_say_so(formula, a, doubt, is_withheld):
    entry = output(formula, NORMALS | {"a": a})
    assert entry["sensitivity_doubt"] == doubt
    assert is_withheld in (None, entry["sensitivity"]["a"]["first"]["estimate"] is None)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"run": {"samples": 319}}, "3 inputs needs at least 320 points, got 319"),
        ({"weight": "exp(-a^2)"}, "remove the weight"),
        ({"target": NORMALS | {"c": "interval(0, 1)"}}, "c is an interval"),
        ({"target": NORMALS | {"c": "samples(d)"}, "data": {"d": [*range(999)]}}, "use table"),
        ({"target": NORMALS | {f"x{i}": "normal(0, 1)" for i in range(498)}}, "for 500 inputs"),
        ({"formula": "log(a)"}, "undefined"),
    ],
)
def test_refusals_name_the_cause(keys, words):
    with pytest.raises(mcdesk.ProblemError, match=words):
        output(**keys)


def test_the_least_budget_is_kept_to():
    assert mcdesk.run(problem(run={"samples": 320})).evaluations == 320


@pytest.mark.parametrize("run", [{"samples": 300_000}, {"samples": 10**7, "abs_tol": 0.02}])
def test_workers_and_pacing_do_not_change_a_bit(run):
    job = Job.of(problem(run=run))
    alone = finished(Run(job)).record
    with ThreadPoolExecutor(3) as executor:
        shared = finished(Run(job, Workers(executor))).record
    paced = Run(job)
    while not paced.stopped:
        paced.advance(paced.count + 7001)
    for other in (shared, paced.snapshot().record):
        assert other.outputs["y"]["sensitivity"] == alone.outputs["y"]["sensitivity"]
        assert (other.evaluations, other.stopped) == (alone.evaluations, alone.stopped)


def test_a_loose_tolerance_still_gives_clear_indices():
    result = mcdesk.run(problem(run={"samples": None, "abs_tol": 1}))
    assert result.stopped == "tolerance"
    assert result.evaluations < 100_000
    assert_indices(result.outputs["y"], OF_MIXED, worst_error=0.01)


def test_a_time_limit_ends_the_indices_too():
    result = mcdesk.run(problem(run={"samples": None, "seconds": 0.2}))
    assert result.stopped == "time"
    assert result.details["sensitivity"]["evaluations"] <= 0.76 * result.evaluations


def test_a_run_is_stepped_stopped_and_extended():
    run = Run(Job.of(problem(run={"samples": 10**6})))
    run.advance(1)
    assert run.evaluations == run.snapshot().count == 1
    assert run.snapshot().record.outputs["y"]["sensitivity"]["a"]["first"]["estimate"] is None
    while run.count < 30_000:
        run.advance(30_000)
    run.cancel()
    stopped = run.snapshot()
    assert (stopped.stopped, stopped.count) == ("cancelled", 30_000)
    assert stopped.trace[-1].evaluations == 30_000 < stopped.record.evaluations <= 120_000
    assert_indices(stopped.record.outputs["y"], OF_MIXED)
    run.more(10)
    longer = finished(run).record
    assert 5 < longer.evaluations / stopped.record.evaluations <= 10
    assert_indices(longer.outputs["y"], OF_MIXED, worst_error=0.002)


def test_a_comparison_spends_nothing_on_indices():
    comparison = Comparison([lambda: Job.of(problem(run={"samples": 100}))])
    assert finished(comparison).entrants[0].snapshot.count == 100


def test_repeats_are_as_long_as_the_first_run():
    result = mcdesk.run(problem(run={"samples": 4000, "repeat": 200}))
    assert result.repeats["variance"] == pytest.approx(6 / 1000, rel=SIGMAS * math.sqrt(2 / 200))


def test_every_point_of_a_python_function_is_counted():
    given = []

    def model(a, b, c):
        given.append(len(a))
        return a + 2 * b + a * c

    result = mcdesk.run(problem("f(a, b, c)", define={"f": model}, run={"samples": 4000}))
    assert_indices(result.outputs["y"], OF_MIXED, worst_error=0.08)
    assert result.evaluations <= 4000
    assert sum(given) - result.evaluations == result.details["survey_evaluations"] <= 2000


def test_sums_merge_as_if_taken_together():
    values = np.random.default_rng(0).normal(size=(4, 1, 16, 64))
    values[..., 32:] = 1e3 * values[..., 32:] + 500
    parts = PickFreezeSums.of(values[..., :32]).merge(PickFreezeSums.of(values[..., 32:]))
    merged, whole = (
        np.array(
            sums.indices(np.ones((2, 1), dtype=bool), np.zeros(2, dtype=bool), {}, 0.95)[0].inputs
        )
        for sums in (parts, PickFreezeSums.of(values))
    )
    assert merged == pytest.approx(whole, rel=1e-9)


@pytest.mark.slow
def test_intervals_cover_even_for_a_polynomial():
    """A linear scramble alone would cover nearly always here."""
    job = Job.of(problem("a + 2*b", dict.fromkeys("ab", "uniform(0, 1)"), {"samples": 88_000}))
    hits, runs = 0, 300
    for seed in range(runs):
        indices = IndexRun(replace(job, seed=seed), Workers())
        while indices.is_behind(0, "samples"):
            indices.advance(0, None)
        entry = indices.added_to({"y": {"kind": "quantity", "warnings": ()}})["y"]
        low, high = entry["sensitivity"]["a"]["total"]["interval"]
        hits += low <= 0.2 <= high
    assert abs(hits / runs - 0.95) <= 3 * math.sqrt(0.95 * 0.05 / runs)
