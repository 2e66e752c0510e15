"""Tempered particles, against posteriors and evidences that are known in closed form."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import mcdesk
from mcdesk.algorithms.particles.adaptation import next_power
from mcdesk.algorithms.particles.mixture import Mixture, fit, spread_of
from mcdesk.engine.job import Job
from mcdesk.engine.run import Run
from mcdesk.errors import Interrupted, interruptible
from mcdesk.estimands.histograms import PlotRange
from mcdesk.model.draws import effective_size
from tests.support import SIGMAS, codes

LINE, LOG_ROOT = "interval(-inf, inf)", math.log(2 * math.pi) / 2
TWO_MODES = "0.3*exp(-8*sum((x - 3)^2)) + 0.7*exp(-8*sum((x + 3)^2))"
NORMAL = mcdesk.Problem("x", {"x": "normal(0, 10)"}, log_weight="logpdf(normal(x, 0.1), 3)")
NORMAL_MEAN, NORMAL_LOG_EVIDENCE = 300 / 100.01, stats.norm.logpdf(3, 0, 100.01**0.5)

# Each has its mean and its log evidence.
KNOWN = {
    "normal": (NORMAL, NORMAL_MEAN, NORMAL_LOG_EVIDENCE),
    "two modes": (
        mcdesk.Problem("x[1] > 0", {"x[4]": "uniform(-10, 10)"}, weight=TWO_MODES),
        *(0.3, 4 * (LOG_ROOT - math.log(80))),
    ),
    "a spike on a mode": (
        mcdesk.Problem(
            "sum(x^2)",
            {"x[6]": "uniform(-6, 6)"},
            weight="exp(-sum(x^2)/2) + 10^6*exp(-50*sum(x^2))",
        ),
        *(3.03, 6 * (LOG_ROOT - math.log(12)) + math.log(2)),
    ),
    "mostly no weight": (
        mcdesk.Problem("sum(x^2)", {"x[3]": "interval(-3, 3)"}, weight="sum(x^2) < 1"),
        *(0.6, math.log(4 * math.pi / 3)),
    ),
    "a triangle": (
        mcdesk.Problem("x", {"x": "interval(0, 2)", "y": "interval(0, x)"}, weight="y"),
        *(1.5, math.log(4 / 3)),
    ),
    "flat on a half-line": (
        mcdesk.Problem("x", {"x": "interval(0, inf)"}, log_weight="4*log(x) - x/100"),
        *(500, math.log(24 * 100**5)),
    ),
    "flat, far and discrete": (
        mcdesk.Problem("x", {"x": LINE, "k": "bernoulli(0.3)"}, log_weight="-(x - 500 - k)^2/2"),
        *(500.3, LOG_ROOT),
    ),
    "an unbounded count": (
        mcdesk.Problem("k", {"k": "poisson(3)"}, log_weight="k*log(4)"),
        *(12, 9),
    ),
}


def run(problem, samples=100_000, seed=1, **settings):
    return mcdesk.run(problem, method="smc", samples=samples, seed=seed, **settings)


@pytest.mark.parametrize("name", KNOWN)
def test_it_finds_the_mean_and_the_evidence(name):
    problem, mean, log_evidence = KNOWN[name]
    result = run(problem)
    details = result.details
    assert abs(result.estimate - mean) < SIGMAS * result.std_error
    assert abs(details.log_evidence - log_evidence) < SIGMAS * details.log_evidence_std_error
    assert details.log_evidence_std_error < 0.12
    assert details.ess > 300
    assert 95_000 < result.evaluations <= 100_000
    assert np.all(np.diff(details.temperatures) > 0)
    assert (details.temperatures[-1], codes(result)) == (1, [])


@pytest.mark.slow
def test_both_error_bars_are_the_real_spread():
    results = [run(NORMAL, 12_000, seed) for seed in range(40)]
    errors = [(each.estimate - NORMAL_MEAN) / each.std_error for each in results]
    of_evidence = [
        (each.details.log_evidence - NORMAL_LOG_EVIDENCE) / each.details.log_evidence_std_error
        for each in results
    ]
    for z in (errors, of_evidence):
        assert abs(np.mean(z)) < SIGMAS / 40**0.5
        assert abs(np.std(z) - 1) < SIGMAS / 80**0.5


def test_an_output_s_effective_size_is_its_variance_over_its_squared_error():
    target = {"x": "normal(0, 10)", "future": "normal(x, 1)"}
    outputs = run(mcdesk.Problem(target=target, log_weight="-50*(x - 3)^2"), 30_000).outputs
    for entry, sd in zip(outputs.values(), (0.1, 1.005), strict=True):
        assert entry["sd"] == pytest.approx(sd, rel=0.05)
        assert entry["ess"] == pytest.approx((entry["sd"] / entry["std_error"]) ** 2, rel=0.05)


def test_it_counts_every_evaluation_of_a_python_function():
    counts = []

    def log_likelihood(x):
        counts.append(np.size(x))
        return -50 * (x - 3) ** 2

    define = {"fit": log_likelihood}
    problem = mcdesk.Problem("x", {"x": "normal(0, 10)"}, define=define, log_weight="fit(x)")
    result = run(problem, 20_000)
    assert result.details.moves == "random-walk"
    assert result.evaluations <= sum(counts) <= 20_000 + result.details.survey_evaluations


def test_without_a_weight_the_first_particles_are_the_answer():
    problem = mcdesk.Problem("x^2", {"x": "gamma(3, 2)"})
    assert run(problem, 5000).estimate == mcdesk.run(problem, samples=5000, seed=1).estimate


def test_too_small_a_budget_is_refused_with_one_that_will_do():
    with pytest.raises(mcdesk.ProblemError, match=r"smc needs about ([\d,]+) points") as caught:
        run(KNOWN["two modes"][0], 3000)
    needed = str(caught.value).partition("about ")[2].split()[0]
    assert run(KNOWN["two modes"][0], int(needed.replace(",", ""))).std_error


@pytest.mark.parametrize(
    ("target", "weight", "message"),
    [
        ("normal(0, 1)", "x > 9", "the weight is 0 at all"),
        ("normal(0, 1)", "sqrt(x)", "undefined"),
        (LINE, "sqrt(x)*exp(-x^2)", "undefined"),
    ],
)
def test_a_weight_that_it_cannot_start_with_is_refused(target, weight, message):
    with pytest.raises(mcdesk.ProblemError, match=message):
        run(mcdesk.Problem("x", {"x": target}, weight=weight), 20_000)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("target", "log_weight", "samples", "cause"),
    [
        ({"x[40]": "normal(0, 1)"}, "-30*sum((x - 1)^2)", 60_000, "uneven-runs"),
        ({"x[3]": "uniform(-4.5, 4.5)"}, "30*sum(cos(2*pi*x))", 300_000, "collapsed"),
        ({"v": LINE, "x[9]": LINE}, "-v^2/18 - 9v/2 - sum(x^2)*exp(-v)/2", 150_000, "narrow-neck"),
    ],
)
def test_it_warns(target, log_weight, samples, cause):
    result = run(mcdesk.Problem("x[1]", target, log_weight=log_weight), samples)
    assert cause in [each["cause"] for each in result.warnings]


def test_a_run_shows_each_temperature_and_can_be_interrupted_and_extended():
    job = Job.of(NORMAL, {"method": "smc", "samples": 20_000, "seed": 1})
    paced = Run(replace(job, plot_ranges=(PlotRange(-30, 30),)))
    while not paced.count:
        paced.advance(1)
    snapshot = paced.snapshot()
    assert snapshot.count == snapshot.record.details.particles
    assert [each.power for each in snapshot.temperatures] == [
        0,
        *snapshot.record.details.temperatures,
    ]
    for power, values in snapshot.temperatures:
        assert values["x"].std() == pytest.approx((0.01 + 100 * power) ** -0.5, rel=0.35)
    assert pickle.loads(pickle.dumps(snapshot.algorithm)) == snapshot.algorithm
    with interruptible(lambda: True), pytest.raises(Interrupted):
        paced.advance()
    first = list(paced)[-1].record
    assert first.estimate == run(NORMAL, 20_000).estimate
    paced.more(4)
    assert list(paced)[-1].record.std_error < 0.75 * first.std_error


@pytest.mark.parametrize("scale", [10, 1e9])
def test_the_next_temperature_leaves_half_of_the_particles_effective(scale):
    logs = -scale * np.random.default_rng(1).chisquare(5, 1000)
    power = next_power(logs, np.zeros(1000), 0.0)
    assert effective_size(power * logs) == pytest.approx(500, rel=0.02)


def test_a_mixture_has_a_component_for_each_cluster_and_the_scale_within_them():
    rng = np.random.default_rng(1)
    y = 0.1 * rng.standard_normal((3, 3000)) + rng.choice([-5, 0, 5], 3000, p=[0.25, 0.5, 0.25])
    mixture, within = fit(y, np.full(3000, 1 / 3000), 3000, spread_of(y).metric)
    assert np.sort(mixture.shares) == pytest.approx([0.25, 0.25, 0.5], abs=0.03)
    assert within.sds == pytest.approx(0.1, rel=0.2)


def test_a_mixture_s_density_and_gradient():
    rng = np.random.default_rng(1)
    parts = [spread_of(rng.normal(centre, [[1], [3]], (2, 100))) for centre in (0, 4)]
    mixture, y = Mixture(tuple(parts), np.array([0.2, 0.8])), rng.normal(2, 3, (2, 10))
    peers = [stats.multivariate_t(t.centre[:, 0], t.metric.columns**2, t.freedom) for t in parts]
    exact = np.log(0.2 * peers[0].pdf(y.T) + 0.8 * peers[1].pdf(y.T))
    assert mixture.log_density(y) == pytest.approx(exact)
    slope = (mixture.log_density(y + np.c_[[1e-6, 0]]) - exact) / 1e-6
    assert mixture.gradient(y)[0] == pytest.approx(slope, abs=1e-4)
