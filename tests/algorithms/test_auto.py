"""Auto: what it chooses, what it says of that, and that it takes whatever plain sampling takes."""

from dataclasses import replace
from math import e, factorial, sqrt

import pytest
from scipy import stats

import mcdesk
from mcdesk.engine import run, tasks
from tests.benchmarks.contest import classics, genz
from tests.benchmarks.problems import WELL_BEHAVED
from tests.support import SIGMAS, assert_agrees, codes, solve

UNIT, NORMAL = "interval(0, 1)", "normal(0, 1)"
BENCHMARKS = {entry.name: entry.problem for entry in (*classics(), *genz(6, 0))}


@pytest.mark.parametrize(
    ("name", "chosen"),
    [
        ("arctangent", "smoothing+lattice"),
        ("peak", "vegas+sobol"),
        ("Asian call", "rotation+sobol"),
        ("Genz continuous", "vegas+sobol"),
    ],
)
def test_it_chooses_what_suits_and_that_can_be_asked_for(name, chosen):
    problem = BENCHMARKS[name]
    auto, named = (mcdesk.run(problem, method=m, samples=2**18, seed=1) for m in ("auto", chosen))
    assert (auto.method, auto.details.chosen, codes(auto)) == ("auto", chosen, [])
    assert "times that of plain sampling" in auto.details.reason or name == "arctangent"
    assert dict(auto.details.trials[0]) == {"method": chosen, "cost": 1, "efficiency": 1}
    assert auto.details.pilot <= 2**18 / 8
    assert named.std_error / 10 < auto.std_error < 10 * named.std_error


@pytest.mark.parametrize("problem", BENCHMARKS.values(), ids=BENCHMARKS)
def test_it_beats_plain_sampling_on_the_benchmarks(problem):
    auto, plain = (mcdesk.run(problem, method=m, samples=2**17, seed=2) for m in ("auto", "plain"))
    assert_agrees(auto, problem.exact)
    assert auto.std_error < plain.std_error / 1.5


@pytest.mark.parametrize("case", WELL_BEHAVED, ids=lambda case: case.name)
@pytest.mark.parametrize("samples", [3000, 50_000])
def test_it_takes_what_plain_takes(case, samples):
    result = mcdesk.run(case.problem, method="auto", samples=samples, seed=1)
    if result.std_error is None:
        assert (samples, codes(result)) == (3000, ["no-hits"])
    else:
        assert_agrees(result, case.problem.exact, 1)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["peak", "ball", "Keister"])
def test_its_intervals_contain_the_true_value(name):
    result = mcdesk.run(BENCHMARKS[name], method="auto", samples=2**14, repeat=150, seed=1)
    assert result.repeats.coverage > 0.95 - SIGMAS * sqrt(0.95 * 0.05 / 150)
    error = sqrt(result.repeats.variance / 150)
    assert abs(result.repeats.mean - BENCHMARKS[name].exact) < SIGMAS * error


def test_the_choice_does_not_depend_on_the_clock(monkeypatch):
    def result():
        return replace(
            mcdesk.run(BENCHMARKS["ball"], method="auto", samples=1e5, seed=3), seconds=0
        )

    usual, ticks = result(), (n**3 for n in range(10**6))
    for module in (tasks, run):
        monkeypatch.setattr(module, "work_clock", lambda: next(ticks))
    assert result() == usual


def test_a_wrong_proposal_and_control_are_not_trusted():
    result = solve("e^x", UNIT, proposal="uniform(0, 0.5)", controls={"x": 0.6}, method="auto")
    assert_agrees(result, e - 1)
    assert set(result.details.unused) == {"proposal", "control"}


@pytest.mark.parametrize(
    ("integrand", "target", "truth"),
    [
        ("0sqrt(x + 6) + x^2", NORMAL, 1),
        ("(x - 5000)^-0.2", "interval(5000, 5001)", 1.25),
        ("(x > -4.5)(x^2 + 0sqrt(7 - x)) + (x <= -4.5)x^2", NORMAL, 1),
    ],
)
def test_it_does_not_stray_to_where_the_integrand_is_undefined(integrand, target, truth):
    assert_agrees(solve(integrand, target, method="auto"), truth)


def test_a_budget_too_small_for_trials_goes_to_sobol_points():
    auto, sobol = (solve("e^x", UNIT, method=method, samples=512) for method in ("auto", "sobol"))
    assert (auto.details.chosen, auto.estimate) == ("sobol", sobol.estimate)


def test_data_is_used_row_by_row():
    problem = mcdesk.Problem("x", {"x": "samples(d)"}, data={"d": [1, 2, 6]})
    result = mcdesk.run(problem, method="auto")
    assert (result.estimate, result.evaluations, result.details.chosen) == (3, 3, "plain")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rule", "reason"), [({"rel_tol": 1e-6}, "tolerance"), ({"seconds": 2}, "time")]
)
def test_it_needs_no_budget(rule, reason):
    problem = BENCHMARKS["Genz Gaussian"]
    result = mcdesk.run(problem, method="auto", seed=1, **rule)
    assert result.stopped == reason
    assert result.details.pilot <= 2**15
    assert result.estimate == pytest.approx(problem.exact, rel=0.01)
    assert 0 < result.std_error < 0.01 * problem.exact


def test_it_combines_with_no_other_method():
    with pytest.raises(mcdesk.ProblemError, match="auto and sobol both decide"):
        solve("x", UNIT, method="auto+sobol")


@pytest.mark.parametrize("method", ["auto", "vegas+sobol", "cross-entropy", "rotation"])
def test_a_time_limit_shorter_than_the_adaptation_still_gives_an_estimate(method):
    result = mcdesk.run(BENCHMARKS["Genz Gaussian"], method=method, seconds=1e-9, seed=1)
    assert result.stopped == "time"
    assert_agrees(result, BENCHMARKS["Genz Gaussian"].exact)
    assert method != "auto" or "time was too short" in result.details.reason


def test_it_does_not_concentrate_points_where_the_formula_loses_its_digits():
    result = solve("(exp(x) - 1 - x)/x^2", UNIT, method="auto")
    assert_agrees(result, sum(1 / factorial(k + 2) / (k + 1) for k in range(20)), 1e-6)


@pytest.mark.slow
def test_a_map_that_would_undersample_a_rare_event_is_not_chosen():
    normals, (near, far) = {"x": "normal(0, 1)", "y": "normal(0, 1)"}, stats.norm.sf([2, 4])
    runs = [
        solve("x > 2 or y > 4", normals, method="auto", rel_tol=1e-3, samples=1e6, seed=seed)
        for seed in range(60)
    ]
    held = sum(run.interval[0] <= near + far - near * far <= run.interval[1] for run in runs)
    assert held > 0.95 * 60 - SIGMAS * (60 * 0.95 * 0.05) ** 0.5
