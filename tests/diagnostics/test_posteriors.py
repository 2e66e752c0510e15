"""The warnings about posteriors and chains: where each points, and that its remedy is a cure."""

from types import SimpleNamespace

import numpy as np
import pytest

import mcdesk
from mcdesk.diagnostics import heavy_marginals
from mcdesk.diagnostics.base import Plan
from mcdesk.engine.job import Job
from mcdesk.engine.run import Run
from mcdesk.estimands.sample import Drawn
from mcdesk.gui.state.draft import Draft
from mcdesk.results.warnings import remedy_label, warning_message, warning_plot
from tests.benchmarks import posterior_problems as problems
from tests.benchmarks.posterior_problems import HALF_LINE, LINE, posterior
from tests.support import SIGMAS


def record_of(problem, **settings):
    run = Run(Job.of(problem, {"seed": 1, **settings}), traced=False)
    while not run.stopped:
        run.advance()
    return run.snapshot().record


def causes(record):
    return [each.cause for each in record.diagnoses]


def first_warning(case, method, samples=20_000, **options):
    """Return a run's first warning, and a function that makes the run after its first remedy."""
    keys = {**case.keys, "run": {**case.keys.get("run", {}), **options}}
    keys["run"] |= {"method": method, "samples": samples}
    found = record_of(mcdesk.Problem(**keys)).diagnoses[0]
    return found, lambda: record_of(Draft.of(keys).with_remedy(found.remedies[0]).problem())


def assert_cured(record, case):
    assert causes(record) == []
    for label, mean in case.means.items():
        entry = record.outputs[label]
        assert abs(entry["estimate"] - mean) < SIGMAS * entry["std_error"]


@pytest.mark.parametrize("method", ["hmc", "metropolis", "gibbs", "smc", "laplace", "auto"])
def test_an_improper_posterior_warns_under_every_method(method):
    """Every method would agree with itself here, as none goes where the area is infinite."""
    record = record_of(problems.flat_log_sd().problem, method=method, samples=30_000)
    found = record.diagnoses[0]
    assert (found.code, found.values["variables"]) == ("improper", ("log_tau",))
    assert "does not fall fast enough as log_tau decreases" in warning_message(found)
    assert all("improper" in entry["warnings"] for entry in record.outputs.values())


@pytest.mark.parametrize(
    ("case", "variables", "label"),
    [
        (problems.separable, ("a", "b"), "Use wide normal priors"),
        (problems.group_without_events, ("a[1]",), "Use a ∼ normal(0, 10)"),
        (problems.unidentified_sum, ("a", "b"), "Use wide normal priors"),
        (problems.unconstrained_variable, ("b",), "Use b ∼ normal(0, 10)"),
        (problems.two_measurements, ("s",), "Use wide normal priors"),
    ],
)
def test_a_proper_prior_is_offered_for_the_variables_at_fault(case, variables, label):
    found, remedied = first_warning(case(), "laplace", 2000)
    assert (found.cause, found.values["variables"]) == ("infinite-area", variables)
    assert remedy_label(found.remedies[0]) == label
    assert "infinite-area" not in causes(remedied())


def test_a_group_is_named_by_its_label():
    data, observe = (
        {"k": [0, 0, 3], "site": ["Hill", "Hill", "Bay"]},
        {"k": "poisson(exp(a[site]))"},
    )
    problem = mcdesk.Problem(target={"a[2]": LINE}, data=data, observe=observe)
    (found,) = record_of(problem, method="laplace", samples=2000).diagnoses
    assert "as a[Hill] decreases" in warning_message(found)


def test_the_prior_that_is_offered_leaves_room_for_the_data():
    case = posterior({}, {"a": LINE, "b": LINE}, {"y": [3000]}, observe={"y": "normal(a + b, 1)"})
    found, _ = first_warning(case, "laplace", 2000)
    assert found.remedies[0].target == dict.fromkeys("ab", "normal(0, 10000)")


def test_a_weight_that_is_improper_at_a_limit_gets_no_prior():
    found, _ = first_warning(posterior({}, {"x": HALF_LINE}, weight="exp(-x)/x"), "metropolis")
    assert "grows too fast as x approaches its limit" in warning_message(found)
    assert found.remedies == ()


@pytest.mark.parametrize("method", ["auto", "cross-entropy"])
def test_a_pilot_run_survives_the_largest_numbers_of_an_improper_posterior(method):
    target = {"x": LINE, "y": "normal(0, 1)"}
    problem = mcdesk.Problem("x", target, weight="exp(-y^2)/sqrt(1 + x^2)")
    record = record_of(problem, method=method, samples=100_000, seed=1845661568)
    assert record.diagnoses[0].code == "improper"


def test_an_error_far_out_in_an_improper_posterior_names_the_cause():
    target = {"x": LINE, "z": "normal(0, 1)"}
    problem = mcdesk.Problem("sqrt(100 - abs(x))", target, log_weight="-z^2")
    with pytest.raises(mcdesk.ProblemError, match="improper, as nothing limits x") as error:
        mcdesk.run(problem, method="metropolis", samples=10_000, seed=1)
    assert error.value.field == "target.x"


def test_a_variable_with_no_mean_is_named_and_spares_the_others():
    target = {"a": "normal(0, 1)", "b": "cauchy(0, 2.5)"}
    data, observe = {"y": [0, 1], "x": [-1, 1]}, {"y": "bernoulli(expit(a + b*x))"}
    record = record_of(posterior({}, target, data, observe=observe).problem, method="smc")
    assert [(d.cause, d.values["variables"]) for d in record.diagnoses] == [("no-mean", ("b",))]
    assert [record.outputs[name]["warnings"] for name in "ab"] == [(), ("heavy-tail",)]


def test_a_variable_with_no_mean_does_not_doubt_a_bounded_integrand():
    problem = mcdesk.Problem("x > 0", {"x": LINE}, weight="1/(1 + x^2)")
    record = record_of(problem, samples=20_000)
    assert (causes(record), record.outputs["x"]["warnings"]) == ([], ("heavy-tail",))


def test_pareto_k_tells_heavy_draws_from_skewed_ones():
    rng = np.random.default_rng(1)
    light = [rng.lognormal(0, 0.7, (100, 4000)), rng.standard_t(4, (100, 4000))]
    draws = np.vstack([*light, rng.poisson(0.01, (5, 4000)), -rng.pareto(0.9, 4000)])
    drawn = Drawn([""] * len(draws), draws[:, None])
    run = SimpleNamespace(mixing=None, model=SimpleNamespace(path=None))
    shapes = heavy_marginals._shapes(run, drawn)
    assert np.flatnonzero(shapes).tolist() == [205]
    assert shapes[205] == pytest.approx(1 / 0.9, abs=0.4)


def test_divergences_show_the_funnel_and_non_centring_cures_it():
    found, remedied = first_warning(case := problems.centred_hierarchy(), "hmc", 100_000)
    assert (found.code, warning_plot(found)) == ("divergences", "pairs")
    assert "mostly where tau is below" in warning_message(found)
    assert_cured(remedied(), case)


@pytest.mark.parametrize(("step", "code"), [(0.002, "r-hat"), (8, "divergences")])
def test_a_bad_step_size_is_dropped(step, code):
    found, remedied = first_warning(case := problems.skewed_rates(), "hmc", step_size=step)
    assert (found.code, remedy_label(found.remedies[0])) == (code, "Adapt the step size")
    assert_cured(remedied(), case)


def test_chains_that_never_leave_their_common_start_do_not_agree():
    case = problems.skewed_rates()
    found, remedied = first_warning(case, "metropolis", 40_000, step_size=1e4, start=1)
    assert (found.code, found.cause) == ("r-hat", "stuck")
    assert_cured(remedied(), case)


def test_a_bias_that_all_chains_share_is_seen():
    case = posterior({"x": 0.0}, {"x": LINE}, log_weight="-x^2/2")
    found, remedied = first_warning(case, "metropolis", 60_000, chains=256, warmup=0, start=2)
    assert (found.cause, found.values["gap"]) == ("short-warm-up", pytest.approx(2, abs=0.2))
    assert_cured(remedied(), case)


@pytest.mark.parametrize(
    ("case", "cause"),
    [(problems.two_modes, "not-mixed"), (problems.start_in_one_mode, "unvisited-mode")],
)
def test_separate_modes_are_left_to_smc(case, cause):
    found, remedied = first_warning(case(), "metropolis", 100_000)
    assert (found.code, found.cause) == ("r-hat", cause)
    assert ("2 modes" if cause == "not-mixed" else "roughly 20%") in warning_message(found)
    assert_cured(remedied(), case())


def test_a_missed_mode_is_seen_in_many_dimensions():
    weight = "exp(-sum((x - 1)^2)*2) + exp(-sum((x + 1)^2)*2)"
    found, _ = first_warning(posterior({}, {"x[60]": LINE}, weight=weight), "hmc", start=1)
    assert (found.cause, found.values["share"]) == ("unvisited-mode", pytest.approx(0.5, abs=0.01))


def test_laplace_is_quiet_on_the_modes_that_it_covers():
    case = problems.two_modes()
    assert_cured(record_of(case.problem, method="laplace", samples=20_000), case)


def test_laplace_doubts_its_evidence_in_a_funnel():
    found, _ = first_warning(problems.typed_funnel(), "laplace")
    assert "evidence" in warning_message(found)
    assert found.remedies[0].settings == {"method": "hmc"}


def test_too_few_effective_draws_ask_for_longer_chains():
    found, remedied = first_warning(case := problems.skewed_rates(), "metropolis", 6000)
    assert found.code in ("r-hat", "low-ess")
    assert set(found.values["variables"]) <= set(case.means)
    assert_cured(remedied(), case)


@pytest.mark.parametrize(
    ("size", "method", "options"),
    [(1000, "hmc", {"samples": 30_000}), (2, "metropolis", {"chains": 512, "warmup": 100})],
    ids=["many quantities", "many short chains"],
)
def test_an_r_hat_above_the_usual_limit_can_be_sound(size, method, options):
    problem = mcdesk.Problem(target={f"x[{size}]": "normal(0, 1)"}, log_weight="-sum(x^2)")
    record = record_of(problem, **{"method": method, "samples": 130_000, **options})
    assert record.details["rhat"] > 1.01
    assert causes(record) == []


@pytest.mark.parametrize("method", ["hmc", "laplace", "smc"])
def test_the_prior_of_a_model_with_observations_is_not_surveyed(method):
    job = Job.of(problems.logistic_regression().problem, {"method": method, "samples": 100_000})
    algorithm, setup = job.begin()
    before, plan = setup.survey.evaluations, Plan.of(setup.survey, job.settings, algorithm)
    assert (plan.survey.evaluations, plan.far, plan.modes) == (before, None, ())
