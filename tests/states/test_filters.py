"""The particle filter, the ensemble Kalman filter and Kalman's own, against exact answers."""

import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from math import nan

import numpy as np
import pytest
from scipy import stats

import mcdesk
from mcdesk.algorithms.filters.population import standard_normal
from mcdesk.algorithms.particles import resampling
from mcdesk.engine.job import Job
from mcdesk.engine.kalman import kalman_of
from mcdesk.engine.run import Run
from mcdesk.model.compiler import compile_model
from mcdesk.problem.problem import statement_of
from tests.states.models import KINDS, LINEAR, figures
from tests.support import SIGMAS, assert_agrees, codes

LEVEL = LINEAR["level"]
Y = LEVEL.simulated(20, 1, gaps=[5, 6, 18, 19])
FILTER = {"method": "particle-filter", "samples": 40_000, "seed": 1}


def model_of(problem):
    return compile_model(statement_of(problem))


def assert_matches(result, model, y, kinds=KINDS):
    """The means are within their errors, and the sds, ranges and log-likelihood are right."""
    exact, log_likelihood = model.exact(y)
    assert list(result.states[model.labels[0]]) == list(kinds)
    for kind in kinds:
        found, errors, sds, lows = (
            figures(result, model.labels, kind, key)
            for key in ("estimate", "std_error", "sd", "low")
        )
        mean, sd = exact[kind]
        # A range that rests on few particles is somewhat too narrow.
        counts = result.details["ancestors_by_step" if kind == "smoothed" else "ess_by_step"]
        effective = min(counts or [np.inf])
        assert np.all(np.abs(found - mean) <= (SIGMAS + 0.5) * errors), kind  # of some hundreds
        assert np.all(errors < sd / 8), kind
        assert sds == pytest.approx(sd, rel=0.1), kind
        assert np.all(np.abs(lows - (mean - 1.96 * sd)) < sd * (0.2 + 9 / effective)), kind
    details = result.details
    assert abs(details.log_evidence - log_likelihood) <= SIGMAS * details.log_evidence_std_error
    assert (details.log_evidence_std_error < 0.1, codes(result)) == (True, [])


@pytest.mark.parametrize("name", LINEAR)
def test_kalman_gives_the_conditional_distributions(name):
    model = LINEAR[name]
    y = model.simulated(9, 2, gaps=[0, 4, (6, 0), 8])
    found, (exact, log_likelihood) = kalman_of(model_of(model.problem(y))), model.exact(y)
    assert found.log_likelihood == pytest.approx(log_likelihood, rel=1e-10)
    for kind, (place, label) in product(KINDS, enumerate(model.labels)):
        band, (mean, sd) = found.bands[label][kind], exact[kind][..., place]
        assert np.array([band.estimate, band.sd]) == pytest.approx(np.array([mean, sd]), abs=1e-9)
        assert band.high == pytest.approx(mean + 1.959964 * sd, abs=1e-5)


@pytest.mark.parametrize(
    ("step", "observed", "is_linear"),
    [
        ("normal(cos(t) x[t-1]/2 - t, 1 + t)", "3 - 2*normal(x[t], 1)", True),
        ("normal(if(t > 2, x[t-1], -x[t-1]), 1)", "normal(mean([x[t], x[t-1]]), 1)", True),
        ("normal(abs(x[t-1]), 1)", "normal(x[t], 1)", False),
        ("normal(x[t-1], 1)", "normal(x[t] x[t-1], 1)", False),
        ("normal(x[t-1], 1)", "normal(1/x[t], 1)", False),
        ("normal(x[t-1], 1)", "normal(0, exp(x[t]))", False),
        ("x[t-1]*normal(1, 1)", "normal(x[t], 1)", False),
        ("normal(x[t-1] (x[t-1] > 0), 1)", "normal(x[t], 1)", False),
        ("normal(x[t-1], 1)", "student_t(30, x[t], 1)", False),
        ("truncated(normal(x[t-1], 1), 0, inf)", "normal(x[t], 1)", False),
        ("normal(x[t-1] + u, 1)", "normal(x[t], 1)", False),
    ],
)
def test_a_linear_and_normal_model_is_recognised(step, observed, is_linear):
    keys = {"state": {"x[0]": 1, "x[t]": step}, "observe": {"y[t]": observed}}
    problem = mcdesk.Problem(data={"y": [1, 2, 3]}, target={"u": "normal(0, 1)"}, **keys)
    assert (kalman_of(model_of(problem)) is not None) == is_linear


@pytest.mark.parametrize("method", ["particle-filter", "ensemble-kalman", "auto"])
@pytest.mark.parametrize("name", LINEAR)
def test_a_filter_agrees_with_the_exact_answer(name, method):
    model = LINEAR[name]
    y = model.simulated(12, 3, gaps=[4, (7, 0), 11])
    result = mcdesk.run(model.problem(y), **FILTER | {"method": method})
    assert_matches(result, model, y)
    has_density = name != "tracking" or method == "ensemble-kalman"
    assert result.details.smoother == ("backward" if has_density else "ancestral")


@pytest.mark.parametrize(
    "settings",
    [
        *({"resampling": name} for name in ("stratified", "residual", "multinomial")),
        {"resample_below": 1},
        {"smoother": "ancestral"},
        {"method": "particle-filter+importance"},
        {"particles": 400},
        {"generator": "mt19937"},
    ],
    ids=str,
)
def test_each_setting_keeps_the_answer(settings):
    assert_matches(mcdesk.run(LEVEL.problem(Y), **FILTER | settings), LEVEL, Y)


def test_steps_beyond_the_data_are_a_forecast_and_data_beyond_the_steps_are_not_used():
    longer, shorter = LEVEL.problem(Y[:15], steps=18), LEVEL.problem(Y, steps=10)
    assert_matches(mcdesk.run(longer, **FILTER), LEVEL, np.vstack([Y[:15], [[nan]] * 3]))
    assert_matches(mcdesk.run(shorter, **FILTER), LEVEL, Y[:10])


@pytest.mark.parametrize("method", ["particle-filter", "ensemble-kalman"])
def test_an_output_is_judged_on_all_the_data(method):
    problem = LEVEL.problem(Y, output={"early": "x[3]", "up": "x[steps] > 5"})
    result, (mean, sd) = (
        mcdesk.run(problem, **FILTER | {"method": method}),
        LEVEL.exact(Y)[0]["smoothed"],
    )
    assert_agrees(result, mean[2, 0])
    assert result.outputs["early"]["sd"] == pytest.approx(sd[2, 0], rel=0.05)
    up, chance = result.outputs["up"], stats.norm.sf(5, mean[-1, 0], sd[-1, 0])
    assert abs(up["estimate"] - chance) <= SIGMAS * up["std_error"]
    assert result.draws["early"] == pytest.approx(result.draws["x"][..., 2])


def test_a_hidden_markov_chain_agrees_with_the_forward_and_backward_sums():
    y, moves, rates = [0, 1, 5, nan, 4, 0, 2], np.array([[0.9, 0.1], [0.3, 0.7]]), [1, 4]
    problem = mcdesk.Problem(
        data={"y": y},
        define={"P": moves, "rate": rates},
        state={"s[0]": 1, "s[t]": "table([1, 2], P[s[t-1]])"},
        observe={"y[t]": "poisson(rate[s[t]])"},
    )
    likelihoods = np.nan_to_num(stats.poisson.pmf(np.c_[y], rates), nan=1)
    forward, backward = [np.array([1.0, 0])], [np.ones(2)]
    for own, later in zip(likelihoods, likelihoods[::-1], strict=True):
        forward.append(forward[-1] @ moves * own)
        backward.insert(0, moves @ (later * backward[0]))
    result, both = mcdesk.run(problem, **FILTER), np.multiply(forward, backward)
    for kind, sums in (("filtered", np.array(forward)[1:]), ("smoothed", both[1:])):
        band = result.states["s"][kind]
        gaps = band["estimate"] - sums @ [1, 2] / sums.sum(axis=1)
        assert np.all(np.abs(gaps) <= SIGMAS * np.array(band["std_error"]))
        assert {*band["low"], *band["high"]} == {1, 2}
    error = result.details.log_evidence - np.log(forward[-1].sum())
    assert abs(error) <= SIGMAS * result.details.log_evidence_std_error


def test_the_weighted_filters_lose_the_bias_that_each_small_one_has():
    """One step, with 10 particles that the datum is far from. A plain average would be 1.25."""
    keys = {"state": {"x[t]": "normal(0, 1)"}, "observe": {"y[t]": "normal(x[t], 1)"}}
    result = mcdesk.run(mcdesk.Problem(data={"y": [3]}, **keys), **FILTER, particles=10)
    band = result.states["x"]["filtered"]
    assert abs(band["estimate"][0] - 1.5) <= SIGMAS * band["std_error"][0] < 0.1
    assert_agrees(result, 1.5)


def test_a_long_series_keeps_its_filters_effective():
    y = LEVEL.simulated(1000, 4)
    problem = LEVEL.problem(y)
    result = mcdesk.run(problem, **FILTER | {"samples": 17_000, "smoother": "none"})
    exact, band = kalman_of(model_of(problem)), result.states["x"]["filtered"]
    scores = (band["estimate"] - exact.bands["x"]["filtered"].estimate) / band["std_error"]
    assert 0.85 < scores.std() < 1.25
    error = result.details.log_evidence - exact.log_likelihood
    assert abs(error) <= SIGMAS * result.details.log_evidence_std_error


@pytest.mark.parametrize(("shift", "scale"), [(1e9, 1), (0, 1e-100), (0, 1e100)])
@pytest.mark.parametrize("method", ["particle-filter", "ensemble-kalman"])
def test_the_result_follows_a_shift_or_a_scale(method, shift, scale):
    def states(a, b):
        state = {"x[0]": f"normal({a + 5 * b}, {2 * b})", "x[t]": f"normal(x[t-1], {b / 2})"}
        keys = {"state": state, "observe": {"y[t]": f"normal(x[t], {b})"}, "proposal": None}
        result = mcdesk.run(LEVEL.problem(a + b * Y[:8], **keys), **FILTER | {"method": method})
        band = result.states["x"]["filtered"]
        return np.array([np.subtract(band["estimate"], a), band["sd"]]) / b

    assert states(shift, scale) == pytest.approx(states(0, 1), abs=0.02)


@pytest.mark.parametrize("method", ["particle-filter+importance", "ensemble-kalman", "sobol"])
def test_a_seed_fixes_every_bit_on_any_executor(method):
    problem, run = LEVEL.problem(Y), FILTER | {"method": method}
    with ThreadPoolExecutor(3) as pool:
        shared = mcdesk.run(problem, executor=pool, **run)
    streamed = list(mcdesk.stream(problem, **run))[-1]
    alone = mcdesk.run(pickle.loads(pickle.dumps(problem)), **run).to_dict() | {"seconds": 0}
    assert shared.to_dict() | {"seconds": 0} == streamed.to_dict() | {"seconds": 0} == alone


@pytest.mark.parametrize("samples", [2, 3, 19, 47, 1025, 70_001])
@pytest.mark.parametrize("method", ["particle-filter", "ensemble-kalman", "auto"])
def test_it_keeps_to_its_budget(method, samples):
    result = mcdesk.run(LEVEL.problem(Y[:4]), method=method, samples=samples, seed=1)
    assert 0.6 * samples <= result.evaluations <= samples
    assert result.estimate is not None


def test_a_tolerance_ends_it():
    result = mcdesk.run(LEVEL.problem(Y[:4]), **FILTER | {"samples": None, "abs_tol": 0.003})
    assert (result.stopped, result.interval[1] - result.estimate <= 0.003) == ("tolerance", True)


def test_the_pilot_run_shows_the_states_step_by_step():
    run, lengths = Run(Job.of(LEVEL.problem(Y), FILTER)), []
    for _ in range(3):
        run.advance()
        lengths.append(len(run.snapshot().states.bands["x"]["filtered"].t))
    assert (lengths, run.snapshot().record.states) == ([1, 2, 3], {})


def test_without_a_smoother_memory_does_not_hold_the_steps_particles():
    def peak(smoother):
        problem = LEVEL.problem(LEVEL.simulated(200, 1))
        tracemalloc.start()
        result = mcdesk.run(
            problem, **FILTER | {"samples": 9000}, particles=8000, smoother=smoother
        )
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most / (8 * 8000 * 200), list(result.states["x"])

    (without, kinds), (with_one, _) = peak("none"), peak("ancestral")
    assert (without < 0.5, 1 < with_one < 5, kinds) == (True, True, ["predicted", "filtered"])


def test_a_smoother_that_would_not_fit_is_left_out_unless_it_is_needed():
    problem, run = LEVEL.problem(Y, steps=100_000), FILTER | {"samples": 10**6}
    assert Job.of(problem, run).algorithm.sizes.smoother == "none"
    for needing in (LEVEL.problem(Y, steps=100_000, integrand="x[1]"), problem):
        more = {} if needing.integrand else {"smoother": "backward"}
        with pytest.raises(mcdesk.ProblemError, match=r"takes 1,526 MB, and the limit is 256 MB"):
            mcdesk.stream(needing, **run, **more).__next__()


@pytest.mark.parametrize(
    ("keys", "run", "words"),
    [
        ({"integrand": "x[2]"}, {"smoother": "none"}, "needs a smoother"),
        (LINEAR["tracking"].keys, {"smoother": "backward"}, "x is a formula, and a later step"),
        ({}, {"resampling": "sistematic"}, "did you mean 'systematic'"),
        ({}, {"resample_below": 50}, "from 0 to 1"),
        ({}, {"particles": 10**5}, "takes 100,000 points at a time"),
        ({}, {"method": "ensemble-kalman", "smoother": "ancestral"}, "no ancestors"),
        ({}, {"method": "metropolis+particle-filter"}, "the states use no variable"),
        ({}, {"method": "particle-filter+sobol"}, "cannot be combined"),
        ({"log_weight": "-sum(x)"}, {}, "uses a whole path"),
        ({"observe": {"y[t]": "cauchy(x[t], 1)"}}, {"method": "ensemble-kalman"}, "normal obs"),
        ({"target": {"u": "interval(0, inf)"}}, {}, "u has an infinite interval"),
        (
            {"proposal": {"x[t]": "uniform(x[t-1] - 1, x[t-1] + 1)"}},
            {"method": "particle-filter+importance"},
            "this proposal never draws",
        ),
    ],
)
def test_what_a_filter_cannot_do_is_refused(keys, run, words):
    with pytest.raises(mcdesk.ProblemError, match=words):
        mcdesk.run(LEVEL.problem(Y, **keys), **FILTER | run)


@pytest.mark.parametrize("scheme", resampling.SCHEMES)
def test_a_scheme_gives_each_particle_its_expected_copies(scheme):
    rng, weights, rows = np.random.default_rng(1), np.array([0, 0.05, 0.3, 0, 0.65, 0]), 4000
    drawn = resampling.ancestors(
        np.tile(3 * weights, (rows, 1)), 7, rng, resampling.SCHEMES[scheme]
    )
    copies = np.bincount(drawn.ravel(), minlength=6 * rows).reshape(rows, 6)
    assert np.all(copies.sum(axis=1) == 7)
    errors = copies.std(axis=0) / rows**0.5
    assert np.all(np.abs(copies.mean(axis=0) - 7 * weights) <= SIGMAS * errors)
    worst = {"systematic": 1, "stratified": 2, "residual": 1, "multinomial": 7}[scheme]
    assert np.abs(copies - 7 * weights).max() < worst
    if scheme == "multinomial":
        assert copies.var(axis=0) == pytest.approx(7 * weights * (1 - weights), rel=0.15)


def test_the_quick_normal_numbers_are_normal_and_independent():
    z = standard_normal(np.random.default_rng(1), (2, 500_001))
    assert stats.kstest(z.ravel(), "norm").pvalue > 1e-4
    for values, mean in ((z**2, 1), (z**4, 3), (abs(z) > 4, 6.334e-5), (z[0] ** 2 * z[1] ** 2, 1)):
        assert abs(values.mean() - mean) <= SIGMAS * values.std() / values.size**0.5
