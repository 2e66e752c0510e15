"""Outputs under every method: their means, distributions, draws and warnings."""

import json
import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import mcdesk
from mcdesk.algorithms.registry import GENERAL_METHODS
from mcdesk.engine.job import Job
from mcdesk.engine.run import Run

NORMALS = {"R": "normal(50, 4)", "S": "normal(25, 3)"}
WITHOUT_A_WEIGHT = [name for name in GENERAL_METHODS if name != "laplace"]  # see test_posteriors.py
COMBINED = ["importance+sobol", "vegas+stratified", "rejection+antithetic", "cross-entropy+lattice"]


def run(output, target=NORMALS, method="plain", samples=40_000, **keys):
    settings = {"method": method, "samples": samples, "seed": 1, **keys.pop("run", {})}
    return mcdesk.run(mcdesk.Problem(output=output, target=target, run=settings, **keys))


def assert_near(found, truth):
    assert abs(found["estimate"] - truth) <= 4.5 * found["std_error"] + 1e-12 * abs(truth)


def assert_follows(output, truth):
    assert_near(output, truth.mean())
    assert abs(output.sd - truth.std()) <= 4.5 * output.sd_std_error < truth.std() / 3
    for quantile in output.quantiles:
        assert_near(quantile, truth.ppf(quantile.p))
        assert quantile.std_error < truth.std() / 4


def codes(result):
    return [warning.code for warning in result.warnings]


@pytest.mark.parametrize("method", [*WITHOUT_A_WEIGHT, *COMBINED])
def test_every_method_describes_the_target_and_not_its_own_points(method):
    result = run(
        {"share": "a/(a + b)", "total": "a + b", "late": "total > 6"},
        {"a": "gamma(2, 1)", "b": "exponential(1)"},
        method,
        proposal={"a": "gamma(2, 0.6)", "b": "exponential(0.5)"},
        control=[{"formula": "a", "mean": 2}],
    )
    assert not result.warnings
    assert result.estimate == result.outputs["share"]["estimate"]
    assert_follows(result.outputs["share"], stats.beta(2, 1))
    assert_follows(result.outputs["total"], stats.gamma(3))
    assert_near(result.outputs["late"], stats.gamma(3).sf(6))
    draws = result.draws
    assert np.array_equal(draws["total"], draws["a"] + draws["b"])
    assert stats.kstest(draws["total"].ravel()[::8], stats.gamma(3).cdf).pvalue > 1e-4


def test_unequal_strata_are_weighted():
    given = {"strata": [0.5, 0.99], "allocation": [1, 1, 8]}
    result = run({"r": "R"}, method="stratified", run=given)
    assert_follows(result.outputs["r"], stats.norm(50, 4))
    assert abs(result.draws["r"].mean() - 50) < 4.5 * 4 / result.draws["r"].size ** 0.5


@pytest.mark.parametrize("order", [1, -1])
def test_auto_serves_a_rare_failure_and_a_quantity_far_from_0(order):
    lines = [("fails", "R < S"), ("margin", "1e6 + R - S"), ("close", "R - S < 10")]
    result = run(dict(lines[::order]), method="auto", samples=100_000)
    outputs = result.outputs
    assert not result.warnings
    assert_follows(outputs["margin"], stats.norm(1e6 + 25, 5))
    assert outputs["margin"]["std_error"] < 5 / 100_000**0.5
    for name, truth in (("fails", stats.norm.cdf(-5)), ("close", stats.norm.cdf(-3))):
        assert_near(outputs[name], truth)
        assert outputs[name]["std_error"] < 0.02 * truth
        assert outputs[name]["sd"] == pytest.approx((truth * (1 - truth)) ** 0.5, rel=0.05)


def test_an_integrand_keeps_the_estimate_and_its_seeded_value():
    keys = {"integrand": "R*S", "target": NORMALS, "run": {"seed": 1, "samples": 5000}}
    alone, both = (mcdesk.run(mcdesk.Problem(**keys, output=o)) for o in (None, {"r": "R"}))
    assert (alone.estimate, alone.std_error) == (both.estimate, both.std_error)
    assert not (alone.outputs)
    assert not (alone.draws)
    assert_follows(both.outputs["r"], stats.norm(50, 4))


def test_over_an_interval_outputs_are_integrals_wherever_each_lies():
    output = {"near": "exp(-x^2)", "far": "[1, 2]*exp(-100 (x - 300)^2)"}
    result = run(output, {"x": "interval(-inf, inf)"})
    for name, times in {"near": 1, "far[1]": 0.1, "far[2]": 0.2}.items():
        entry = result.outputs[name]
        assert_near(entry, times * np.pi**0.5)
        assert entry.std_error < 0.02 * entry.estimate
        assert entry.sd is entry.quantiles is entry.coverage is entry.ess is None
    assert not (result.draws)
    assert not (result.warnings)


@pytest.mark.parametrize("method", ["plain", "auto", "metropolis"])
def test_a_posterior_has_its_variables_and_needs_no_integrand(method):
    result = run(None, {"m[2]": "normal(0, 1)"}, method, log_weight="-sum((m - [1, 2])^2)/2")
    assert list(result.outputs) == ["m[1]", "m[2]"]
    assert result.estimate == result.outputs["m[1]"]["estimate"]
    assert_follows(result.outputs["m[2]"], stats.norm(1, 0.5**0.5))
    assert ("rhat" in result.outputs["m[2]"]) == (method == "metropolis")
    chains, draws, components = result.draws["m"].shape
    assert (chains > 1, components) == (method == "metropolis", 2)
    assert 1000 < chains * draws <= 4000


def test_a_posterior_of_one_effective_point_has_no_figures():
    result = run(None, {"m": "normal(0, 100)"}, log_weight="-1e12 (m - 1)^2", samples=1000)
    entry = result.outputs["m"]
    assert entry.sd is entry.quantiles is entry.std_error is None
    assert "low-ess" in entry.warnings
    assert result.draws["m"].size == 1


@pytest.mark.parametrize(
    ("formula", "code"),
    [("1/(R - 50)", "heavy-tail"), ("R < S", "no-hits"), ("S + 1e9 (R < S)", "rare-case")],
)
def test_a_later_output_has_its_own_warnings(formula, code):
    result = run({"first": "R", "second": formula})
    assert code in codes(result)
    assert code in result.outputs["second"]["warnings"]
    assert all(warning.message.startswith("For second: ") for warning in result.warnings)
    assert result.outputs["first"]["warnings"] == ()


def test_a_proposal_that_suits_a_mean_may_not_suit_its_percentiles():
    output = {"excess": "max(T - 5, 0)", "late": "T > 5"}
    target, proposal = {"T": "exponential(1)"}, {"T": "5 + exponential(0.5)"}
    result = run(output, target, "importance", proposal=proposal)
    assert_near(result.outputs["excess"], np.exp(-5))
    assert result.outputs["excess"]["warnings"] == ("support",)
    assert result.warnings[0].message.startswith("For the standard deviations and percentiles")
    assert result.outputs["late"]["warnings"] == ()
    assert result.outputs["late"]["quantiles"][3]["estimate"] == 0


def test_the_json_has_the_outputs_and_no_draws():
    result = run({"r": {"formula": "R", "unit": "kN"}}, run={"quantiles": "80%, 0.5"})
    printed = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    entry = printed["outputs"]["r"]
    assert "draws" not in printed
    assert entry["unit"] == "kN"
    assert [quantile["p"] for quantile in entry["quantiles"]] == [0.5, 0.8]
    for kind in ("symmetric", "shortest"):
        ends, errors = entry["coverage"][kind], entry["coverage"][f"{kind}_std_error"]
        assert np.all(
            np.abs(ends - np.array(stats.norm(50, 4).interval(0.95))) < 4.5 * np.array(errors)
        )
    assert pickle.loads(pickle.dumps(result)) == result


@pytest.mark.parametrize("method", ["plain", "importance+sobol"])
def test_the_outputs_are_the_same_to_the_bit_however_the_run_is_cut_up(method):
    settings = {"method": method, "samples": 700_000, "seed": 2}
    problem = mcdesk.Problem(
        output={"a": "R - S", "b": "R/S"},
        target=NORMALS,
        proposal={"R": "normal(50, 6)"},
        run=settings,
    )
    alone = mcdesk.run(problem)
    stepped = Run(Job.of(problem))
    for limit in (1, 100, 5000, 40_000, *[None] * 100):
        if not stepped.stopped:
            stepped.advance(limit)
    assert stepped.snapshot().record.outputs == alone.outputs
    with ThreadPoolExecutor(2) as executor:
        shared = mcdesk.run(problem, executor=executor)
    assert shared.outputs == alone.outputs
    assert np.array_equal(shared.draws["a"], alone.draws["a"])


def test_what_is_kept_does_not_grow_with_the_run():
    problem = mcdesk.Problem(output={"x": "x"}, target={"x": "uniform(0, 1)"})
    job, sizes = Job.of(problem, {"seed": 1}), []
    for samples in (2**19, 2**23):
        *_, last = Run(replace(job, settings=job.settings.with_budget(samples)), traced=False)
        sizes.append(len(pickle.dumps((last.distributions, last.draws))))
    assert sizes[1] < 1.5 * sizes[0] < 500_000


@pytest.mark.parametrize(
    ("keys", "field", "words"),
    [
        ({"output": {"y": "R +"}}, "output.y", ""),
        ({"output": {"y": "Q"}}, "output.y", "Q"),
        ({"output": {"y": "z", "z": "y"}}, "output.", "cycle"),
        ({"output": {"R": "2 R"}}, "output.R", "variable too"),
        ({"output": {"y": {"formula": "R", "units": "m"}}}, "output.y", "unit"),
        ({"output": {"y": "[[R, S], [S, R]]"}}, "output.y", "matrix"),
        ({"output": {"y": "R*(1:300)"}}, "output.y", "200 outputs"),
        ({"output": {"x": "R", "y": "sqrt(R - 50)"}}, "output.y", "undefined"),
        ({"output": {"y": "R"}, "run": {"quantiles": [80]}}, "run.quantiles", "80%"),
        ({"output": {"y": "R"}, "run": {"sensitivity": "maybe"}}, "run.sensitivity", "true"),
        ({"output": {}}, "integrand", "[output]"),
    ],
)
def test_refusals_name_the_field(keys, field, words):
    with pytest.raises(mcdesk.ProblemError) as refusal:
        mcdesk.run(mcdesk.Problem(target=NORMALS, **keys), samples=100)
    assert refusal.value.field.startswith(field)
    assert words in refusal.value.reason


@pytest.mark.parametrize("method", ["antithetic", "stratified", "sobol", "lattice"])
@pytest.mark.parametrize("samples", [100, 2**18])
def test_points_that_halve_a_line_exactly_still_leave_the_median_an_error(method, samples):
    result = run(
        {"y": "x"}, {"x": "uniform(0, 1)"}, method, samples, run={"quantiles": [0.25, 0.5]}
    )
    for quantile in result.outputs["y"]["quantiles"]:
        assert_near(quantile, quantile.p)
        assert quantile.std_error > 0


def test_auto_reaches_percentiles_far_beyond_its_number_of_points():
    settings = {"quantiles": [1e-6, 0.5, 1 - 1e-7]}
    result = run({"y": "sum(t)"}, {"t[5]": "exponential(1)"}, "auto", 100_000, run=settings)
    assert not result.warnings
    assert_follows(result.outputs["y"], stats.gamma(5))


@pytest.mark.parametrize("method", ["importance", "importance+sobol"])
def test_a_proposal_s_weights_do_not_swamp_a_quantity_far_from_zero(method):
    outputs = {"length": "1000 + x/10", "mass": "-70 + x"}
    result = run(outputs, {"x": "normal(0, 1)"}, method, proposal={"x": "normal(0, 2)"})
    for name, truth in (("length", stats.norm(1000, 0.1)), ("mass", stats.norm(-70, 1))):
        assert_follows(result.outputs[name], truth)
        assert result.outputs[name].std_error < truth.std() / 150


@pytest.mark.parametrize(
    ("formula", "proposal"),
    [("exp(x/10)", "normal(0.1, 1)"), ("(1000 + x)*(x > -2)", "truncated(normal(0, 2), -2, inf)")],
)
def test_a_proposal_that_is_made_for_the_mean_keeps_its_plain_terms(formula, proposal):
    keys = {"target": {"x": "normal(0, 1)"}, "method": "importance", "proposal": {"x": proposal}}
    assert run({"y": formula}, **keys).estimate == run({}, integrand=formula, **keys).estimate


def test_the_draws_are_of_the_target_though_a_proposal_covers_only_its_tail():
    tail = {"x": "4 + exponential(4)"}
    result = run({"fails": "x > 4"}, {"x": "normal(0, 1)"}, "importance", proposal=tail)
    assert_near(result.outputs["fails"], stats.norm.sf(4))
    assert stats.kstest(result.draws["x"].ravel(), "norm").pvalue > 0.001
    assert type(result.draws) is dict  # which ArviZ insists on
    assert result.draws["x"].shape == (1, 4000)
    assert np.array_equal(result.draws["fails"], result.draws["x"] > 4)


def test_a_heavy_tail_is_said_to_spare_the_percentiles():
    target = {"x": "cauchy(0, 1)"}
    result = run({"y": "x"}, target)
    assert "not to the percentiles" in result.warnings[0].message
    for quantile in result.outputs["y"].quantiles:
        assert_near(quantile, stats.cauchy.ppf(quantile.p))
    assert "percentiles" not in run({}, target, integrand="x").warnings[0].message


@pytest.mark.parametrize(("method", "integrand"), [("sobol", ""), ("vegas", ""), ("sobol", "a*b")])
def test_a_normal_posterior_s_variables_have_no_heavy_tail(method, integrand):
    target = {"a": "normal(5, 1)", "b": "normal(1, 1)"}
    result = run({}, target, method, 5000, log_weight="-(a - b - 2)^2/2", integrand=integrand)
    assert_near(result.outputs["b"], 5 / 3)
    assert result.warnings == result.outputs["b"].warnings == ()


def test_an_output_may_not_take_the_name_of_a_data_column():
    with pytest.raises(mcdesk.ProblemError, match="y is a data column too"):
        run({"y": "R"}, data={"y": [1, 2]})


def test_an_sd_from_evenly_spread_points_has_no_correction_for_independent_ones():
    result = run({"y": "a - b"}, {"a": "uniform(0, 2)", "b": "uniform(0, 1)"}, "lattice", 2**14)
    entry, bessel = result.outputs["y"], 1 / 2**15
    assert abs(entry.sd - (5 / 12) ** 0.5) < 4.5 * entry.sd_std_error
    assert entry.sd_std_error / entry.sd < bessel / 2
