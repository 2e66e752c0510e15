"""One suite that every method passes, alone and in every pairing that is allowed."""

import json
import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import combinations
from math import e, erfc, sqrt

import numpy as np
import pytest

import mcdesk
from mcdesk.algorithms.registry import GENERAL_METHODS, methods_named, uses
from mcdesk.engine.job import Job
from mcdesk.engine.replications import Repetitions
from mcdesk.engine.run import Run
from mcdesk.estimands.histograms import PlotRange
from mcdesk.results.facts import facts, listings
from mcdesk.results.result import result_of
from tests.support import SIGMAS, assert_agrees, codes, solve, weight_for


def problem(integrand, target, proposal, control, mean, exact, **more):
    """With a proposal and a control, for the methods that need them."""
    controls = [{"formula": control, "mean": mean}]
    return mcdesk.Problem(
        integrand, target, proposal=proposal, control=controls, exact=exact, **more
    )


PROBLEMS = {
    "interval": problem("e^x", {"x": "interval(0, 1)"}, {"x": "beta(1, 0.9)"}, "x^2", 1 / 3, e - 1),
    "event": problem(
        "x + y > 1",
        {"x": "normal(0, 1)", "y": "normal(0, 1)"},
        {"x": "logistic(0.5, 1)"},
        *("x", 0, erfc(0.5) / 2),
    ),
    "discrete": problem("x^2", {"x": "poisson(3)"}, {"x": "geometric(0.2) - 1"}, "x", 3, 12),
    "dependent": problem(
        "sum(z^2)",
        {"s": "uniform(1, 2)", "z[3]": "normal(0, s)"},
        {"z": "normal(0, 1.3s)"},
        *("s", 1.5, 7),
    ),
    "reversed triangle": problem(
        "x y + 1",
        {"x": "interval(1, 0)", "y": "interval(0, x)"},
        {"x": "uniform(0, 1)"},
        "x",
        -1 / 3,
        -5 / 8,
    ),
    "posterior": problem(
        "x",
        {"x": "normal(0, 1)"},
        {"x": "normal(0.3, 1)"},
        "x^2",
        0.75,
        0.5,
        log_weight="-(x - 1)^2/2 - 1000",
    ),
}


def suited(problem, method):
    return problem if problem.log_weight else replace(problem, **weight_for(method))


def run_of(problem, method, **settings):
    return mcdesk.run(suited(problem, method), method=method, **settings)


def job_of(problem, method, **settings):
    return Job.of(suited(problem, method), {"method": method, **settings})


def is_allowed(names):
    try:
        return bool(methods_named(names))
    except mcdesk.ProblemError:
        return False


GROUPS = [
    group for size in (2, 3) for group in combinations(set(GENERAL_METHODS) - {"plain"}, size)
]
PAIRINGS = sorted(filter(is_allowed, ("+".join(sorted(group)) for group in GROUPS)))

# Adapting each of many runs takes long, so only a transform's usual pairings are calibrated.
CALIBRATED = [
    names for names in PAIRINGS if not any(each.transforms for each in methods_named(names))
]
CALIBRATED += ["vegas+sobol", "vegas+stratified", "vegas+control-variates", "rotation+sobol"]
CALIBRATED += ["cross-entropy+sobol", "cross-entropy+antithetic", "smoothing+lattice"]
# Where the weights vary by design, a constant adds variance.
REWEIGHING = {"vegas", "cross-entropy", "smoothing"}

# Their steps are slow when they are few, and many are worth one independent point.
CHAINS = {name for name, method in GENERAL_METHODS.items() if method.build} - {"smc"}
FITTED = {*CHAINS, "smc", "laplace"}  # each run has a warm-up or a pilot, so fewer are repeated

each_method = pytest.mark.parametrize("method", GENERAL_METHODS)
each_pairing = pytest.mark.parametrize(
    "method",
    [*GENERAL_METHODS, *(pytest.param(names, marks=pytest.mark.slow) for names in PAIRINGS)],
)
# A discrete variable has no gradient, and a posterior has no negative volume.
UNSUITED = {"discrete": {"laplace", "langevin", "hmc"}, "reversed triangle": {"laplace"}}


def on_each_problem(methods, slow=()):
    """Parametrize a test by each method, with each problem that it takes."""
    cases = [
        pytest.param(
            names, problem, id=f"{name}-{names}", marks=[pytest.mark.slow] * (names in slow)
        )
        for name, problem in PROBLEMS.items()
        for names in (*methods, *slow)
        if UNSUITED.get(name, set()).isdisjoint(names.split("+"))
    ]
    return pytest.mark.parametrize(("method", "problem"), cases)


def test_methods_pair_exactly_when_their_stages_differ():
    # 7 designs by: 7 draws, with and without controls; 2 under a box; rejection.
    # Then Auto, 4 kinds of chains, and SMC.
    assert len(GENERAL_METHODS) + len(PAIRINGS) == 7 * (7 * 2 + 2 + 1) + 1 + 4 + 1
    for names in ("sobol+stratified", "importance+rejection", "hit-or-miss+control-variates"):
        with pytest.raises(mcdesk.ProblemError, match=f"{names.replace('+', ' and ')} both"):
            mcdesk.run(PROBLEMS["interval"], method=names)


@pytest.mark.parametrize("method", sorted(UNSUITED["discrete"]))
def test_a_method_of_gradients_refuses_a_discrete_variable(method):
    with pytest.raises(mcdesk.ProblemError, match="needs a gradient, but x is discrete; use gibbs"):
        run_of(PROBLEMS["discrete"], method)


def test_laplace_refuses_what_is_no_posterior():
    with pytest.raises(mcdesk.ProblemError, match="needs observations or a weight"):
        mcdesk.run(PROBLEMS["reversed triangle"], method="laplace")


@on_each_problem(GENERAL_METHODS, slow=PAIRINGS)
def test_it_finds_the_value(method, problem):
    result = run_of(problem, method, samples=100_000, seed=1)
    assert_agrees(result, problem.exact, 0.06)
    assert (result.method, result.stopped, result.warnings) == (method, "samples", ())
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False)) == result.to_dict()
    assert all(fact.text for fact in facts(result.details))
    assert all(listing.rows for listing in listings(result.details))


UNIT, NORMALS = "uniform(0, 1)", {"x[3]": "normal(0, 1)"}
SQUARE = {"x[2]": UNIT}
# A problem that suits each, and the least factor by which it must cut plain sampling's error.
SUITED = {
    "auto": ("exp(sum(x))", SQUARE, {}, 1000),
    "importance": ("e^x", UNIT, {"proposal": "density(1 + x, 0, 1)"}, 2.9),
    "control-variates": ("e^x", UNIT, {"controls": {"x": 0.5}}, 7),
    "antithetic": ("sum(x) + 0.01x[1]^2", NORMALS, {}, 80),
    "simplex": ("sum(x) + 0.01x[1]^2", NORMALS, {}, 80),
    "stratified": ("sum(x)", SQUARE, {}, 9),
    "latin-hypercube": ("sum(x^2)", {"x[9]": UNIT}, {}, 300),
    "sobol": ("prod(x - 0.5)", SQUARE, {}, 100),
    "lattice": ("prod(x - 0.5)", SQUARE, {}, 100),
    "vegas": ("exp(-100 sum((x - 0.5)^2))", SQUARE, {}, 6),
    "cross-entropy": ("sum(x) > 4", NORMALS, {}, 4),
    "smoothing": ("(x (1 - x))^-0.4", UNIT, {}, 1.5),
    "rotation": ("cos(sum(x))", {"x[9]": "normal(0, 1)"}, {"method": "rotation+stratified"}, 1.4),
}


@pytest.mark.parametrize("method", SUITED)
def test_it_gains_where_it_should(method):
    integrand, target, keys, factor = SUITED[method]
    result = solve(integrand, target, samples=2**15, **{"method": method} | keys)
    assert solve(integrand, target, samples=2**15).std_error > factor * result.std_error


@each_method
def test_the_first_points_are_unbiased_too(method):
    repeats = run_of(PROBLEMS["interval"], method, samples=16, repeat=100, seed=1).repeats
    assert abs(repeats.mean - (e - 1)) < SIGMAS * sqrt(repeats.variance / 100)


def assert_calibrated(method, problem, runs):
    work = Repetitions(job_of(problem, method, seed=2, chains=32), [2048], runs)
    while not work.stopped:
        work.advance()
    (found,) = work.snapshot().sizes
    bias, error = found.bias
    assert abs(bias) < SIGMAS * error
    assert found.covered.mean() > 0.95 - SIGMAS * sqrt(0.95 * 0.05 / runs)
    # Each run's squared error less its claimed variance has mean 0.
    excess = ((found.values - problem.exact) ** 2 - found.std_errors**2) / found.claimed_sd**2
    assert abs(excess.mean()) < SIGMAS * excess.std() / sqrt(runs)


@pytest.mark.slow
@on_each_problem(GENERAL_METHODS)
def test_its_error_bar_is_the_real_spread(method, problem):
    assert_calibrated(method, problem, 100 if method in FITTED else 300)


@pytest.mark.slow
@pytest.mark.parametrize("method", CALIBRATED)
@pytest.mark.parametrize("name", ["event", "posterior"])
def test_a_pairing_s_error_bar_is_the_real_spread(method, name):
    assert_calibrated(method, PROBLEMS[name], 150)


@each_pairing
@pytest.mark.parametrize("name", ["interval", "posterior"])
def test_a_seed_fixes_every_bit_on_any_executor(method, name):
    def run(seed, executor=None):
        result = run_of(PROBLEMS[name], method, samples=70_001, seed=seed, executor=executor)
        return replace(result, seconds=0)

    with ThreadPoolExecutor(3) as executor:
        assert run(5, executor) == (alone := run(5))
    assert replace(run(6), seed=5) != alone


@each_pairing
def test_its_algorithm_can_be_sent_to_a_worker(method):
    sampler = Job.of(PROBLEMS["posterior"], {"method": method}).algorithm
    copy = pickle.loads(pickle.dumps(sampler))
    # A mixture that is fitted to a posterior is equal only to itself.
    assert repr(copy) == repr(sampler) if "laplace" in method else copy == sampler


@pytest.mark.slow
@each_method
@pytest.mark.parametrize("name", ["interval", "posterior"])
@pytest.mark.parametrize("rule", [{"samples": 20_000}, {"abs_tol": 0.02}])
def test_pacing_and_plots_change_nothing(method, name, rule):
    settings = {"method": method, "seed": 3, **rule}
    run = Run(replace(job_of(PROBLEMS[name], **settings), plot_ranges=(PlotRange(-3, 3),)))
    for limit in (1, 2, 45, 700):
        while run.count < limit:
            run.advance(limit)
        most = max(32, run.snapshot().algorithm.estimand.design.unit)  # that a step may add
        assert run.snapshot().plot_data.histograms["f"].total == run.count < limit + most
    snapshot, fresh = list(run)[-1], run_of(PROBLEMS[name], **settings)
    assert replace(result_of(snapshot.record), seconds=0) == replace(fresh, seconds=0)
    assert fresh.stopped == ("samples" if "samples" in rule else "tolerance")
    counts = [point.evaluations for point in snapshot.trace]
    assert np.all(np.diff(counts) > 0)
    assert counts[-1] == fresh.evaluations


@each_method
def test_more_points_gives_the_fresh_run_or_says_that_it_does_not(method):
    def job(samples):
        return job_of(PROBLEMS["interval"], method, samples=samples, seed=1)

    run = Run(job(3000))
    list(run)
    run.extend(30_000)
    longer, fresh = list(run)[-1], list(Run(job(30_000)))[-1]
    assert_agrees(longer.record, e - 1)
    # In one dimension a rotation has nothing to fit, which is not known until it adapts.
    assert longer.extended == (longer.estimate != fresh.estimate or method == "rotation")


@each_pairing
@pytest.mark.parametrize("samples", [1, 2, 3, 19, 47, 1025, 70_001])
def test_it_keeps_to_its_budget(method, samples):
    if (
        samples == 1
        and "group_size" in run_of(PROBLEMS["interval"], method, samples=48, seed=1).details
    ):
        with pytest.raises(mcdesk.ProblemError, match="points at a time"):
            run_of(PROBLEMS["interval"], method, samples=samples)
        return
    if method in CHAINS and samples < (least := {"gibbs": 5, "hmc": 3}.get(method, 2)):
        with pytest.raises(mcdesk.ProblemError, match=f"need {least} points"):
            run_of(PROBLEMS["interval"], method, samples=samples)
        return
    result = run_of(PROBLEMS["interval"], method, samples=samples, seed=1)
    assert 0.94 * samples - 3 <= result.evaluations <= samples
    assert samples < 19 or result.std_error > 0
    assert samples > 1 or result.std_error is None


@each_method
def test_a_time_limit_ends_it(method):
    assert run_of(PROBLEMS["interval"], method, seconds=1e-9).stopped == "time"


@each_method
def test_it_says_what_it_ignores(method):
    options = {"strata": 4, "allocation": "optimal", "box": [0, 1], "bound": 99}
    result = run_of(PROBLEMS["event"], method, samples=1000, seed=1, **options)
    assert set(result.details.unused) == {"proposal", "control", *options} - uses(method)


@each_method
@pytest.mark.parametrize(("scale", "offset"), [(1e-170, 0), (1e200, 0), (1, 1e9)])
def test_its_error_scales_with_the_integrand(method, scale, offset):
    def run(scale, offset):
        changed = problem(
            f"{offset} + {scale} e^x", {"x": "uniform(0, 1)"}, {"x": "uniform(0, 1)"}, "x", 0.5, 0
        )
        return run_of(changed, method, samples=512, seed=1)

    result = run(scale, offset)
    if not (offset and method in REWEIGHING):
        assert result.std_error == pytest.approx(scale * run(1, 0).std_error, rel=0.01, abs=0)
    assert abs(result.estimate - offset - scale * (e - 1)) < SIGMAS * result.std_error


@each_method
def test_an_unseen_event_is_never_zero_plus_or_minus_zero(method):
    event = "floor(x/90) > 0" if method in ("cross-entropy", "auto") else "x > 30"  # no limit state
    event = "x > 1e30" if method == "laplace" else event  # its Student's t reaches 30
    rare = problem(event, {"x": "exponential(1)"}, {"x": "exponential(1)"}, "x", 1, 0)
    result = run_of(rare, method, samples=10_000, seed=1)
    assert (result.estimate, result.std_error, result.warnings[0].code) == (0, None, "no-hits")
    assert result.interval[0] == 0
    assert 2.9e-4 < result.interval[1] < (6e-2 if method in CHAINS else 7e-4)


@pytest.mark.parametrize("method", [name for name in GENERAL_METHODS if name != "smoothing"])
def test_it_runs_in_many_dimensions(method):
    wide = problem(
        "mean(x)^2", {"x[120]": "uniform(0, 1)"}, {"x": "uniform(0, 1)"}, "sum(x)", 60, 0
    )
    result = run_of(wide, method, samples=12_000, seed=1)
    # Short steps need far longer to mix in so many. Metropolis jumps by the proposal.
    is_slow = method in ("gibbs", "langevin")
    assert_agrees(result, 1 / 4 + 1 / 12 / 120, 0.04 if is_slow else 0.02)
    # Laplace's weights are a product of 120 small misfits.
    assert codes(result) == ["r-hat"] * is_slow + ["heavy-tail"] * (method == "laplace")
