"""The warnings of filters, their remedies, and Auto's choice among the filters."""

import numpy as np
import pytest

import mcdesk
from mcdesk.engine.job import Job
from mcdesk.engine.run import Run
from mcdesk.results.warnings import remedy_label, warning_message
from tests.states.models import LINEAR

LEVEL = LINEAR["level"]
Y = LEVEL.simulated(60, 1)
FILTER = {"method": "particle-filter", "samples": 20_000, "seed": 1}
OUTLIER = np.where(np.arange(60)[:, None] == 29, Y + 30, Y)
TREND = Y + 1.5 * np.arange(60)[:, None]  # which the particles fall behind, a little at each step
UNKNOWN = {"state": {"x[0]": 5, "x[t]": "normal(x[t-1], q)"}, "target": {"q": "lognormal(0, 1)"}}


def warnings_of(problem, **run):
    return list(Run(Job.of(problem, FILTER | run)))[-1].record.diagnoses


def many_states(size, step="x[t-1]"):
    y = np.random.default_rng(1).normal(size=(6, size))
    state = {"x[0]": 0, f"x[t][{size}]": f"normal({step}, 1)"}
    return mcdesk.Problem(data={"y": y}, state=state, observe={"y[t]": "normal(x[t], 0.5)"})


@pytest.mark.parametrize(
    ("problem", "run", "cause", "label"),
    [
        (LEVEL.problem(Y), {"resampling": "none"}, "collapsed-weights", "Resample"),
        (LEVEL.problem(Y), {"samples": 300}, "collapsed-weights", "Use more particles"),
        (many_states(10), {}, "collapsed-weights", "Try Ensemble Kalman filter"),
        (
            LEVEL.problem(Y),
            {"smoother": "ancestral", "resampling": "multinomial", "resample_below": 1},
            "collapsed-ancestors",
            "Use the backward smoother",
        ),
        (
            LEVEL.problem(Y),
            {"method": "ensemble-kalman", "inflation": 1.1},
            "inflated",
            "Switch inflation off",
        ),
        (
            LEVEL.problem(Y),
            {"method": "ensemble-kalman", "particles": 8},
            "small-ensemble",
            "Use more particles",
        ),
        (
            many_states(1, "sin(x[t-1])"),
            {"method": "ensemble-kalman"},
            "not-linear",
            "Try Particle filter",
        ),
    ],
)
def test_a_warning_has_a_remedy_that_removes_it(problem, run, cause, label):
    (found,) = warnings_of(problem, **run)
    assert found.cause == cause
    remedy = next(each for each in found.remedies if remedy_label(each) == label)
    settings = {key: text or None for key, text in remedy.settings.items()}
    assert cause not in [each.cause for each in warnings_of(problem, **run | settings)]


def test_degeneracy_names_the_step_of_an_outlier():
    (found,) = warnings_of(LEVEL.problem(OUTLIER))
    assert (found.code, found.values["step"]) == ("degeneracy", 30)
    assert "collapsed at step 30" in warning_message(found)


def test_filters_that_fall_behind_the_data_are_doubted_and_give_no_error_for_the_likelihood():
    result = mcdesk.run(LEVEL.problem(TREND), **FILTER | {"samples": 100_000})
    assert result.warnings[0].cause in ("uneven-filters", "collapsed-weights")
    assert result.details.log_evidence_std_error is None


def test_an_ensemble_follows_such_data_but_doubts_its_likelihood():
    problem = LEVEL.problem(Y + 6 * np.arange(60)[:, None])
    (found,) = warnings_of(problem, method="ensemble-kalman")
    assert (found.cause, found.doubts) == ("rough-likelihood", False)


def test_an_impossible_observation_ends_the_states_at_its_step():
    problem = LEVEL.problem(OUTLIER, observe={"y[t]": "uniform(x[t] - 4, x[t] + 4)"})
    result = mcdesk.run(problem, **FILTER)
    assert [each.cause for each in result.warnings] == ["impossible-data"]
    assert "At step 30" in result.warnings[0].message
    known = [value is not None for value in result.states["x"]["filtered"]["estimate"]]
    assert (known, result.estimate) == ([True] * 29 + [False] * 31, None)
    assert result.details.log_evidence is None


def test_one_filter_that_takes_all_the_weight_gives_no_error_bar():
    result = mcdesk.run(many_states(40), **FILTER)
    assert (result.std_error, result.warnings[0].code) == (None, "degeneracy")


@pytest.mark.parametrize("smoother", ["ancestral", "none"])
def test_a_variable_whose_draws_die_out_is_sent_to_chains(smoother):
    problem = LEVEL.problem(LEVEL.simulated(400, 1), **UNKNOWN)
    (found,) = warnings_of(problem, samples=8000, smoother=smoother)
    assert (found.code, remedy_label(found.remedies[0])) == ("degeneracy", "Add Metropolis chains")


@pytest.mark.parametrize(("share", "is_narrow"), [(0.65, True), (0.9, False), (4, False)])
def test_a_proposal_whose_weights_have_an_infinite_variance_is_named(share, is_narrow):
    """The best proposal has the variance 1/2. With a share s of its sd, the Pareto k is 1 - s²."""
    y = np.cumsum(np.random.default_rng(1).normal(size=30))
    problem = mcdesk.Problem(
        data={"y": y},
        state={"x[0]": 0, "x[t]": "normal(x[t-1], 1)"},
        observe={"y[t]": "normal(x[t], 1)"},
        proposal={"x[t]": f"normal((x[t-1] + y[t])/2, {share} sqrt(1/2))"},
    )
    found = warnings_of(problem, method="particle-filter+importance", samples=50_000)
    assert [each.cause for each in found] == ["narrow-proposal"] * is_narrow
    for each in found:
        assert each.values["k"] == pytest.approx(1 - share**2, abs=0.08)
        assert "wider" in warning_message(each)
        assert warnings_of(problem, **each.remedies[0].settings) == ()


def test_a_state_that_never_moves_is_found_to_have_few_distinct_particles():
    state = {"x[0]": 5, "q[0]": "lognormal(0, 1)", "q[t]": "q[t-1]", "x[t]": "normal(x[t-1], q[t])"}
    problem = LEVEL.problem(LEVEL.simulated(600, 1), state=state)
    (found,) = warnings_of(problem, smoother="none", resampling="multinomial", resample_below=1)
    assert found.code == "degeneracy"


@pytest.mark.parametrize(
    ("problem", "samples", "chosen"),
    [
        (LEVEL.problem(Y), 20_000, "particle-filter"),
        (LEVEL.problem(TREND), 50_000, "ensemble-kalman"),
        (LEVEL.problem(OUTLIER), 20_000, "ensemble-kalman"),
        (many_states(10, "sin(x[t-1])"), 20_000, "ensemble-kalman"),
        (LEVEL.problem(Y[:5], **UNKNOWN), 130_000, "metropolis+particle-filter"),
        (LEVEL.problem(Y[:5], **UNKNOWN), 10_000, "hmc"),
        (
            LEVEL.problem(Y, state={"x[0]": "normal(5, 9)", "x[t]": "x[t-1]"}),
            10_000,
            "laplace+sobol",
        ),
    ],
)
def test_auto_chooses_by_the_model_and_a_trial(problem, samples, chosen):
    details = mcdesk.run(problem, method="auto", samples=samples, seed=1).details
    assert (details.chosen, details.reason[-1]) == (chosen, ".")
