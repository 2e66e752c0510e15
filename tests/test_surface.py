"""All that is public, by name. Every later release keeps it: add to these lists, and never cut."""

import inspect
import re

import pytest

import mcdesk
from mcdesk.cli import main
from mcdesk.diagnostics import registry
from mcdesk.distributions.families import FAMILIES
from mcdesk.problem.schema import KEYS
from mcdesk.problem.settings import RUN_KEYS

TABLES = (
    "output correlation define data state steps observe proposal weight log_weight control run "
    "exact title notes"
)
GROUPS, REPLICATES = "group_size pair_correlation", "replicates replicate_size"
ALWAYS = "ess unused widened pareto_k survey_evaluations"
CHAINS = (
    "chains warmup acceptance_rate autocorrelation_time rhat pilot "
    "draws divergences ess_bulk ess_tail"
)
EVIDENCE = "marginals evidence evidence_std_error log_evidence log_evidence_std_error"
DETAILS = {
    "plain": "",
    "importance": "",
    "smoothing": "",
    "hit-or-miss": "box box_around hit_rate",
    "rejection": "acceptance expected_acceptance bound log_bound",
    "control-variates": "coefficients correlation variance_saved pilot",
    "antithetic": GROUPS,
    "simplex": GROUPS,
    "stratified": "cells allocation strata",
    "latin-hypercube": REPLICATES,
    "sobol": REPLICATES,
    "lattice": REPLICATES,
    "vegas": "map_rounds mapped_coordinates pilot",
    "cross-entropy": "mixture_rounds mixture_parts mixture_finished pilot",
    "rotation": "leading_share pilot",
    "metropolis": CHAINS,  # which draws from the proposal; a random walk has a step_size too
    "gibbs": CHAINS,
    "langevin": f"{CHAINS} step_size",
    "hmc": f"{CHAINS} step_size leapfrogs",
    "auto": f"chosen reason reason_code efficiency_gain trials pilot {REPLICATES}",
}
DETAILS_UNDER_A_WEIGHT = {
    "plain": EVIDENCE,
    "laplace": f"{EVIDENCE} modes degrees_of_freedom pilot",
    "hmc": f"{CHAINS} step_size leapfrogs marginals",
    "smc": f"{EVIDENCE} log_evidence_spread particles runs effective_runs temperatures moves pilot",
}


def problem(**more):
    return mcdesk.Problem(
        "exp(x y)",
        {"x": "uniform(0, 1)", "y": "uniform(0, 1)"},
        proposal={"x": "beta(1, 1)"},
        control=[{"formula": "x", "mean": 0.5}],
        run={"samples": 20_000, "seed": 1},
        **more,
    )


def words(text):
    return set(text.split())


def public(value):
    return {name for name in dir(value) if not name.startswith("_")}


def parameters(function):
    declared = inspect.signature(function).parameters.values()
    bare = [each.replace(annotation=each.empty, default=each.empty) for each in declared]
    return re.sub(r"[(),]", "", str(inspect.Signature(bare)))


def test_the_package():
    names = words("Problem ProblemError Result __version__ load run stream")
    assert set(mcdesk.__all__) == set(dir(mcdesk)) == names


def test_the_calls():
    assert parameters(mcdesk.load) == "path"
    assert parameters(mcdesk.run) == parameters(mcdesk.stream) == "problem * executor **settings"
    assert parameters(mcdesk.Problem) == f"integrand target * {TABLES} view format **view_settings"


def test_the_values():
    assert public(problem()) == words(f"integrand target {TABLES}")
    assert public(result := mcdesk.run(problem(), repeat=2, samples=10)) == words(
        "file version method seed estimate std_error interval confidence evaluations seconds "
        "stopped warnings details repeats numpy_version scipy_version outputs states draws to_dict"
    )
    assert set(result.to_dict()) == public(result) - {"to_dict", "draws"}
    assert set(result.repeats) == words("count mean variance coverage")
    with pytest.raises(mcdesk.ProblemError) as refusal:
        mcdesk.run(problem(), samples=0)
    assert (refusal.value.field, isinstance(refusal.value, ValueError)) == ("run.samples", True)


@pytest.mark.parametrize("method", DETAILS)
def test_the_details_of_each_method(method):
    assert set(mcdesk.run(problem(), method=method).details) == words(f"{ALWAYS} {DETAILS[method]}")


@pytest.mark.parametrize("method", DETAILS_UNDER_A_WEIGHT)
def test_the_details_under_a_weight(method):
    details = mcdesk.run(problem(weight="x"), method=method).details
    assert set(details) == words(f"{ALWAYS} {DETAILS_UNDER_A_WEIGHT[method]}")
    assert set(details["marginals"]["x"]) == words("mean sd quantiles edges probabilities")


@pytest.mark.parametrize(
    ("command", "flags"),
    [
        ([], "help self-test version"),
        (["run"], "help method samples seed repeat workers json draws table states"),
        (["mark"], "help table"),
    ],
)
def test_the_flags(command, flags, capsys):
    with pytest.raises(SystemExit):
        main([*command, "--help"])
    assert set(re.findall(r"--([\w-]+)", capsys.readouterr().out)) == words(flags)


def test_the_words_of_a_file_and_the_codes_of_warnings():
    """A new family, option or warning may join these without a word here."""
    assert set(KEYS) == words(
        f"format integrand target view {TABLES} "
        "estimate compare repeat samplers generators dimensions chains filter"
    )
    assert set(RUN_KEYS) >= words(
        "method samples seed rel_tol abs_tol seconds confidence repeat generator "
        "strata allocation box bound chains warmup step_size quantiles sensitivity "
        "start leapfrogs noncentring particles resampling resample_below smoother inflation"
    )
    assert set(FAMILIES) >= words(
        "uniform normal exponential gamma beta lognormal cauchy laplace logistic gumbel student_t "
        "chi2 weibull pareto triangular bernoulli binomial poisson geometric integers mvnormal"
    )
    assert {inspect.getmodule(check).CODE for check in registry._CHECKS} >= words(
        "no-hits heavy-tail low-ess support envelope control-mean not-converged r-hat "
        "reduction precision rare-case divergences degeneracy approximation"
    )
