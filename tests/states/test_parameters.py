"""Unknown parameters, by particle marginal Metropolis-Hastings, and the twin experiment."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import mcdesk
from mcdesk.engine.twin import simulated_data
from mcdesk.results.facts import facts
from tests.states.models import LINEAR
from tests.support import SIGMAS, assert_agrees, codes

LEVEL = LINEAR["level"]
Y = LEVEL.simulated(8, 1, gaps=[3])
CHAINS = {"method": "metropolis+particle-filter", "samples": 150_000, "seed": 1}


def problem(prior="lognormal(-0.5, 0.5)", **more):
    state = {"x[0]": "normal(5, 2)", "x[t]": "normal(x[t-1], q)"}
    return LEVEL.problem(Y, target={"q": prior}, state=state, **more)


@pytest.fixture(scope="module")
def exact():
    """The posterior means of q and of the state at each step, on a grid of log q."""
    grid = np.exp(np.linspace(-3.5, 2.5, 61))
    found = [LEVEL._replace(Q=[[q * q]]).exact(Y) for q in grid]
    weights = stats.norm.pdf(np.log(grid), -0.5, 0.5) * np.exp([log for _, log in found])
    means = [kinds["smoothed"][0, :, 0] for kinds, _ in found]
    return np.average(grid, weights=weights), np.average(means, 0, weights)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"particles": 4, "chains": 128},  # a noisy likelihood leaves the posterior exact
        {"method": "metropolis+particle-filter+importance"},
        {"step_size": 1, "start": {"q": 3}, "chains": 16, "warmup": 50},
        {"method": "particle-filter"},  # each particle has its own q
    ],
    ids=str,
)
def test_it_finds_the_parameter_and_the_smoothed_states(exact, settings):
    result, (q, states) = mcdesk.run(problem(), **CHAINS | settings), exact
    assert_agrees(result, q, 0.03)
    band = result.states["x"]["smoothed"]
    assert np.all(np.abs(band["estimate"] - states) <= SIGMAS * np.array(band["std_error"]))
    assert 0.9 * CHAINS["samples"] < result.evaluations <= CHAINS["samples"]
    assert result.draws["x"].shape == (*result.draws["q"].shape, 8)
    assert "divergences" not in [fact.label for fact in facts(result.details)]
    assert "particles" in settings or codes(result) == []


def test_the_search_reaches_a_parameter_that_is_far_from_its_flat_priors_start():
    keys = {"state": {"x[t]": "normal(level, 30)"}, "observe": {"y[t]": "normal(x[t], 40)"}}
    far = mcdesk.Problem(target={"level": "interval(-inf, inf)"}, data={"y": [900, 1100]}, **keys)
    result = mcdesk.run(far, **CHAINS | {"samples": 300_000})
    assert_agrees(result, 1000, 0.002)
    assert result.outputs["level"]["sd"] == pytest.approx(50 / 2**0.5, rel=0.05)


def test_parameters_at_which_the_states_overflow_get_no_weight():
    state = {"x[0]": 2, "x[t]": "normal(abs(x[t-1])^a, 0.1)"}
    keys = {"data": {"y": [2] * 12}, "observe": {"y[t]": "normal(x[t], 0.3)"}, "state": state}
    result = mcdesk.run(mcdesk.Problem(target={"a": "uniform(0, 9)"}, **keys), **CHAINS)
    assert result.estimate == pytest.approx(1, abs=0.03)


def test_a_prior_that_allows_an_invalid_parameter_is_refused():
    with pytest.raises(mcdesk.ProblemError, match=r"state x\[t\]: normal needs sd > 0"):
        mcdesk.run(problem("normal(0, 1)"), **CHAINS)


def test_too_few_points_are_refused_with_the_number_that_is_needed():
    with pytest.raises(mcdesk.ProblemError, match="needs at least 8,192 points, got 8,000"):
        mcdesk.run(problem(), **CHAINS | {"samples": 8000})
    assert mcdesk.run(problem(), **CHAINS | {"samples": 8192}).evaluations <= 8192


def test_a_seed_fixes_every_bit_on_any_executor():
    run = CHAINS | {"particles": 256, "samples": 10**6, "warmup": 5}
    with ThreadPoolExecutor(2) as pool:
        shared = mcdesk.run(problem(steps=2), executor=pool, **run)
    alone = mcdesk.run(problem(steps=2), **run)
    assert shared.to_dict() | {"seconds": 0} == alone.to_dict() | {"seconds": 0}


@pytest.mark.parametrize("name", LINEAR)
def test_simulated_data_open_as_the_problems_own(name):
    keys = LINEAR[name].keys | {"steps": 7}
    data = simulated_data(keys, seed=1)
    assert data == simulated_data(keys | {"data": data}, seed=1) != simulated_data(keys, seed=2)
    result = mcdesk.run(mcdesk.Problem(**keys, data=data), method="auto", samples=2000, seed=1)
    assert {f"true_{label.partition('[')[0]}" for label in result.states} | {"y"} == set(data)
    assert {len(column) for column in data.values()} == {7}


def test_simulated_data_have_the_models_noise_and_feed_back_into_the_states():
    state = {"s[1]": 1, "s[t]": "sqrt(0.5 + 0.4 y[t-1]^2)"}
    data = simulated_data(
        {"state": state, "observe": {"y[t]": "normal(0, s[t])"}, "steps": 3000}, 1
    )
    y, s = np.array(data["y"]), np.array(data["true_s"])
    assert s[1:] == pytest.approx(np.sqrt(0.5 + 0.4 * y[:-1] ** 2))
    assert stats.kstest(y / s, "norm").pvalue > 1e-4


def test_a_simulation_names_the_observation_that_is_at_fault():
    with pytest.raises(mcdesk.ProblemError) as refusal:
        simulated_data(LEVEL.keys | {"observe": {"y[t]": "normal(0, x[t] - 99)"}}, seed=1)
    assert refusal.value.field == "observe.y[t]"
