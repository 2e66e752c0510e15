"""A path under the methods of independent points and of chains, and gradients through its steps."""

from math import comb, exp, nan

import numpy as np
import pytest

import mcdesk
from mcdesk.algorithms.registry import GENERAL_METHODS
from mcdesk.distributions.families.binomial import Binomial
from mcdesk.distributions.families.poisson import Poisson
from mcdesk.model.compiler import compile_model
from mcdesk.model.unconstrained import Unconstrained
from mcdesk.problem.problem import statement_of
from tests.states.models import LINEAR, figures
from tests.support import SIGMAS, assert_agrees, codes

DECAY = mcdesk.Problem(
    "x[4]^2",
    steps=4,
    state={"x[0]": 2, "x[t]": "normal(x[t-1]/2, 1)"},
    proposal={"x[t]": "normal(x[t-1]/2 + 0.1, 1.2)"},
    control=[{"formula": "x[4]", "mean": 1 / 8}],
)


@pytest.mark.parametrize("method", [name for name in GENERAL_METHODS if name != "laplace"])
def test_every_method_finds_a_mean_and_the_states_of_a_path(method):
    result, t = mcdesk.run(DECAY, method=method, samples=50_000, seed=1), np.arange(1, 5)
    mean, sd = 2 * 0.5**t, np.sqrt((1 - 0.25**t) / 0.75)
    assert_agrees(result, mean[-1] ** 2 + sd[-1] ** 2, 0.1)
    (kind, band), *others = result.states["x"].items()
    assert (kind, others, band["t"]) == ("predicted", [], (1, 2, 3, 4))
    assert np.all(np.abs(band["estimate"] - mean) <= SIGMAS * np.array(band["std_error"]) + 1e-12)
    assert band["sd"] == pytest.approx(sd, rel=0.08)
    assert band["high"] == pytest.approx(mean + 1.96 * sd, abs=0.25)


@pytest.mark.parametrize("method", ["sobol", "auto"])
@pytest.mark.parametrize(
    "state",
    [
        {"z[t]": "normal(0, 1)", "S[t]": "S[t-1] exp(0.05 z[t])"},
        {"S[t]": "lognormal(log(S[t-1]), 0.05)"},
    ],
)
def test_a_recurrence_is_as_precise_as_the_same_path_with_cumsum(method, state):
    payoff, run = "max(mean(S) - 1, 0)", {"method": method, "samples": 2**15, "seed": 1}
    define, target = {"S": "exp(0.05 cumsum(z))"}, {"z[16]": "normal(0, 1)"}
    summed = mcdesk.run(mcdesk.Problem(payoff, target, define=define), **run)
    stepped = mcdesk.run(mcdesk.Problem(payoff, state={"S[0]": 1, **state}, steps=16), **run)
    assert stepped.estimate == pytest.approx(summed.estimate, abs=summed.std_error)
    assert stepped.std_error == pytest.approx(summed.std_error, rel=0.1)


@pytest.mark.parametrize("method", ["plain", "sobol"])
def test_an_epidemic_of_discrete_states_ends_as_its_chain_binomial_says(method):
    """Reed and Frost's model, in a household of one ill person and two well ones."""
    state = {"S[0]": 2, "I[0]": 1, "I[t]": "binomial(S[t-1], 1 - 0.7^I[t-1])"}
    problem = mcdesk.Problem("S[3] == 0", state=state | {"S[t]": "S[t-1] - I[t]"}, steps=3)
    result = mcdesk.run(problem, method=method, samples=20_000, seed=1)
    assert_agrees(result, 0.3**2 + comb(2, 1) * 0.3 * 0.7 * 0.3)
    assert {*result.states["S"]["predicted"]["high"]} == {2}


def test_the_steps_of_a_rare_path_are_tilted_by_a_proposal_or_by_auto():
    state, proposal = (
        {"x[0]": 0, "x[t]": "normal(x[t-1], 0.5)"},
        {"x[t]": "normal(x[t-1] + 1, 0.5)"},
    )
    problem = mcdesk.Problem("x[4] > 4", state=state, steps=4, proposal=proposal)
    for method in ("importance", "auto"):
        assert_agrees(
            result := mcdesk.run(problem, method=method, samples=50_000, seed=1), 3.1671242e-5
        )
        # The states are the target's, although the run's own paths are all far from those.
        assert result.states["x"]["predicted"]["low"][-1] == pytest.approx(-1.96, abs=0.1)


def test_sobol_indices_give_the_random_states_one_share():
    state = {"a[t]": "normal(0, 1)", "b[t]": "normal(0, 1)"}
    problem = mcdesk.Problem("u + a[1] + sum(b)", {"u": "normal(0, 1)"}, state=state, steps=2)
    found = mcdesk.run(problem, sensitivity=True, samples=20_000, seed=1).outputs["integrand"]
    shares = {name: each["total"]["estimate"] for name, each in found["sensitivity"].items()}
    assert shares == pytest.approx({"u": 0.25, "a+b": 0.75}, abs=0.02)


def test_the_last_state_gets_the_indices_if_there_is_no_formula():
    state = {"z[t]": "normal(0, 1)", "x[t]": "u + z[t]"}
    problem = mcdesk.Problem(target={"u": "normal(0, 1)"}, state=state, steps=2)
    found = mcdesk.run(problem, sensitivity=True, samples=20_000, seed=1).outputs["x[2]"]
    assert found["sensitivity"]["u"]["first"]["estimate"] == pytest.approx(0.5, abs=0.02)


def test_a_python_function_may_give_a_step():
    state = {"x[0]": 0, "x[t]": "normal(f(x[t-1]), 1)", "s[0]": 0, "s[t]": "f(s[t-1]) + x[t]"}
    problem = mcdesk.Problem("s[3]", state=state, steps=3, define={"f": lambda x: x / 2 + 1})
    assert_agrees(mcdesk.run(problem, samples=20_000, seed=1), 1.75 + 1 / 4 + 1.5 / 2 + 1.75)


@pytest.mark.parametrize("method", ["hmc", "laplace", "smc"])
@pytest.mark.parametrize("name", ["lags", "tracking", "vector"])
def test_a_posterior_over_the_whole_path_gives_the_smoothed_states(name, method):
    model = LINEAR[name]
    y = model.simulated(6, 1, gaps=[2])
    result = mcdesk.run(model.problem(y), method=method, samples=60_000, seed=1)
    (mean, sd), labels = model.exact(y)[0]["smoothed"], model.labels
    assert list(result.states[labels[0]]) == ["smoothed"]
    found, errors = (figures(result, labels, "smoothed", key) for key in ("estimate", "std_error"))
    assert np.all(np.abs(found - mean) <= SIGMAS * errors)
    assert figures(result, labels, "smoothed", "sd") == pytest.approx(sd, rel=0.1)
    assert result.draws["x"].shape[2] == 6


def test_chains_fit_the_parameter_of_a_state_that_is_a_formula():
    y, rates = [0.9, 0.5, nan, 0.4, 0.1], np.linspace(0, 1, 4001)
    problem = mcdesk.Problem(
        data={"y": y},
        target={"k": "uniform(0, 1)"},
        state={"x[0]": 1, "x[t]": "k x[t-1]"},
        observe={"y[t]": "normal(x[t], 0.1)"},
    )
    squares = np.nansum([(rates ** (t + 1) - each) ** 2 for t, each in enumerate(y)], axis=0)
    result = mcdesk.run(problem, method="hmc", samples=20_000, seed=1)
    assert_agrees(result, np.average(rates, weights=np.exp(-50 * squares)))
    assert codes(result) == []


Y = {"y": [0.3, -1.2, 0.8, 2.0, 0.1]}
POSTERIORS = {
    "garch": {
        "target": {"mu": "normal(0, 1)", "a": "beta(2, 2)", "b": "uniform(0, 1 - a)"},
        "state": {"s[1]": "exp(mu)", "s[t]": "sqrt(0.5 + a (y[t-1] - mu)^2 + b s[t-1]^2)"},
        "observe": {"y[t]": "normal(mu, s[t])"},
    },
    "coupled": {
        "target": {"k[2]": "normal(0, 1)", "u[5]": "normal(0, 1)"},
        "state": {"a[0]": "k[1]", "b[0]": 1, "b[-1]": "k[2]"}
        | {"a[t]": "sin(b[t-2]) + k[1] a[t-1]/3 + u[t]", "b[t]": "tanh(a[t] b[t-1]) + sum(k)"},
        "observe": {"y[t]": "student_t(4, a[t] + b[t-1], exp(u[t]/4))"},
    },
    "vector": {
        "target": {"q": "lognormal(0, 0.3)"},
        "state": {"x[0]": "mvnormal([0, 1], [[1, 0.3], [0.3, q + 1]])"}
        | {"x[t][2]": "normal([x[t-1][2], q x[t-1][1]]/2, q)"}
        | {"r[0]": 1, "r[t]": "lognormal(log(r[t-1]), 0.1)"},
        "observe": {"y[t]": "normal(sum(x[t]), r[t])"},
    },
    "centred": {
        "target": {"q": "lognormal(0, 0.3)"},
        "state": {"x[1]": "normal(0, 1)", "x[t]": "logistic(cos(x[t-1]) + x[1], q)"},
        "observe": {"y[t]": "normal(x[t], 1)", "y[2]": "normal(max(x[1], x[2]), 2)"},
    },
}


@pytest.mark.parametrize("non_centred", [False, True])
@pytest.mark.parametrize("name", POSTERIORS)
def test_the_gradient_through_the_steps_is_that_of_finite_differences(name, non_centred):
    model = compile_model(statement_of(mcdesk.Problem(data=Y, **POSTERIORS[name])))
    density = Unconstrained.of(model, non_centred).density(model)
    for count in (3, 40):  # fewer points than steps, and more
        y = np.random.default_rng(1).normal(0, 0.7, (density.dimension, count))
        log, slopes = density.with_gradient(y)
        steps = 1e-6 * np.eye(len(y))[..., None]
        numerical = np.array([(density(y + h) - density(y - h)) / 2e-6 for h in steps])
        assert log == pytest.approx(density(y), rel=1e-12)
        assert slopes == pytest.approx(numerical, rel=1e-5, abs=1e-6)


def test_the_likelihood_of_garch_is_that_of_a_loop():
    model = compile_model(statement_of(mcdesk.Problem(data=Y, **POSTERIORS["garch"])))
    mu, a, b = 0.2, 0.3, 0.4
    s, total = exp(mu), 0.0
    for y in Y["y"]:
        total -= ((y - mu) / s) ** 2 / 2 + np.log(s * np.sqrt(2 * np.pi))
        s = np.sqrt(0.5 + a * (y - mu) ** 2 + b * s**2)
    values = {"mu": np.array([mu]), "a": np.array([a]), "b": np.array([b])}
    assert model.weight.log(values, 1) == pytest.approx([total], rel=1e-13)


@pytest.mark.parametrize("mean", [0, 0.02, 3, 700, 1e9])
def test_the_quantiles_of_counts_whose_parameters_vary_are_exact(mean):
    rng = np.random.default_rng(1)
    u, means = rng.random((2, 300)) ** [[1], [30]], mean * rng.uniform(0.5, 1.5, 300)
    trials = np.ceil(means * rng.uniform(1, 9, 300)) + 1
    for made in (Poisson(means), Binomial(trials, means / trials)):
        k = made.quantile(u)
        assert np.all((made.cdf(k) >= u) & (made.cdf(k - 1) < u))


def test_a_path_goes_with_a_hierarchy_of_its_parameters():
    target = {"q": "lognormal(0, 0.3)", "r": "lognormal(log(q), 0.3)"}
    state = {"x[0]": "normal(0, 1)", "x[t]": "normal(x[t-1], q)"}
    problem = mcdesk.Problem(
        data=Y, target=target, state=state, observe={"y[t]": "normal(x[t], r)"}
    )
    chains, weighted = (
        mcdesk.run(problem, method=m, samples=30_000, seed=1) for m in ("hmc", "plain")
    )
    error = np.hypot(chains.std_error, weighted.std_error)
    assert abs(chains.estimate - weighted.estimate) <= SIGMAS * error < 0.1


def test_laplace_weighs_the_modes_of_a_path():
    state = {"x[0]": 0.2, "x[t]": "normal(x[t-1], 1)"}
    problem = mcdesk.Problem(
        "x[1] > 0", state=state, data={"y": [4]}, observe={"y[t]": "normal(x[t]^2, 0.3)"}
    )
    x = np.linspace(-4, 4, 8000)
    density = np.exp(-((x - 0.2) ** 2) / 2 - (x * x - 4) ** 2 / 0.18)
    result = mcdesk.run(problem, method="laplace", samples=20_000, seed=1)
    assert_agrees(result, np.average(x > 0, weights=density))
    assert (result.details.modes, codes(result)) == (2, [])
