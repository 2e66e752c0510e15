"""Each warning speaks for every method that it applies to, and is otherwise quiet."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import mcdesk
from mcdesk.algorithms.registry import GENERAL_METHODS
from mcdesk.estimands.tails import Tails, pareto_shape
from tests.benchmarks.calibration import is_meant, run
from tests.benchmarks.problems import PATHOLOGICAL, WELL_BEHAVED
from tests.support import SIGMAS, codes, solve

CASES = {case.name: case for case in (*WELL_BEHAVED, *PATHOLOGICAL)}
ADAPTIVE = ["vegas", "cross-entropy", "auto"]  # these may cure what the others can only warn of
FIXED = [name for name in GENERAL_METHODS if name not in (*ADAPTIVE, "smoothing", "laplace")]
OWN_POINTS = [
    name for name, method in GENERAL_METHODS.items() if method.build
]  # chains and particles
CURED = ("control-variates", *OWN_POINTS)  # these do not average under the collapsed weights alone
UNBOXED = [name for name in FIXED if name != "hit-or-miss"]
NORMAL, UNIT = "normal(0, 1)", "interval(0, 1)"


def warned(name, method, points=20_000, seed=1):
    return codes(run(CASES[name], method, points, seed))


@pytest.mark.parametrize("method", UNBOXED)
@pytest.mark.parametrize("name", ["pole 0.75", "inner pole", "product, 30-D", "rare loss"])
def test_heavy_tails(name, method):
    # In 30 dimensions the budget gives Gibbs too few sweeps to show a tail, or to mix.
    code = "r-hat" if (name, method) == ("product, 30-D", "gibbs") else "heavy-tail"
    assert code in warned(name, method)


@pytest.mark.slow
@pytest.mark.parametrize("method", ADAPTIVE)
@pytest.mark.parametrize(
    "case", [each for each in PATHOLOGICAL if not each.only], ids=lambda c: c.name
)
def test_a_method_that_learns_is_right_or_warns(case, method):
    try:
        result = run(case, method, 20_000, 1)
    except mcdesk.ProblemError as error:
        result = error
    if isinstance(result, mcdesk.ProblemError):  # it has gone right up to a pole
        assert (method, "infinite" in result.reason, "pole" in case.name) == (
            "cross-entropy",
            True,
            True,
        )
    else:
        assert (
            result.diagnoses
            or abs(result.estimate - case.problem.exact) < SIGMAS * result.std_error
        )


@pytest.mark.parametrize("method", [*FIXED, "vegas", "smoothing"])
def test_no_hits_is_never_convergence(method):
    problem = CASES["unreached event"].problem
    result = mcdesk.run(problem, method=method, samples=5000, abs_tol=0.1, seed=1)
    found = [code for code in codes(result) if (code, method) != ("low-ess", "gibbs")]
    assert (found, result.stopped) == (["no-hits", "not-converged"], "samples")
    assert result.std_error is None
    bound = 0.4 if method in OWN_POINTS else 0.01
    assert result.interval[0] <= problem.exact < result.interval[1] < bound


@pytest.mark.parametrize("method", [name for name in FIXED if name not in CURED])
def test_collapsed_weights(method):
    assert {"low-ess", "no-hits"} & {*warned("collapsed posterior", method)}


@pytest.mark.parametrize(
    ("name", "method", "code"),
    [
        ("lifetime, normal proposal", "importance+sobol", "heavy-tail"),
        ("mismatch, 40-D", "importance", "low-ess"),
        ("a corner left out, 3-D", "rejection+stratified", "support"),
        ("a far gap, 2-D", "importance", "support"),
        ("one side of two", "importance", "heavy-tail"),
        ("one side of two", "importance+hit-or-miss", "heavy-tail"),
        ("one mode of two", "importance+sobol", "heavy-tail"),
        ("low box", "hit-or-miss+antithetic", "envelope"),
        ("slightly wrong control mean", "control-variates", "control-mean"),
        ("slightly wrong control mean", "control-variates+sobol", "control-mean"),
    ],
)
def test_other_faults(name, method, code):
    assert code in warned(name, method)


@pytest.mark.slow
@pytest.mark.parametrize("case", WELL_BEHAVED, ids=lambda case: case.name)
def test_well_behaved_problems_are_quiet(case):
    for method in ("plain", "importance", "control-variates", "sobol"):
        has_control = case.problem.control or method != "control-variates"
        if is_meant(case, method) and has_control:
            assert warned(case.name, method, 50_000) == []


@pytest.mark.parametrize("scale", ["1e-170*", "-1e200*", "1e9 + "])
def test_a_tail_is_seen_at_any_scale(scale):
    assert codes(solve(f"{scale}abs(x - 0.3)^-0.8", UNIT)) == ["heavy-tail"]
    assert codes(solve(f"{scale}exp(x)", NORMAL)) == []


def test_a_handful_of_hits_is_doubted_unless_their_size_is_known():
    assert codes(solve("exp(-1e7(x - 0.3)^2)", UNIT, samples=1000)) == ["heavy-tail"]
    assert codes(solve("abs(x - 0.3) < 0.002", UNIT, samples=1000)) == []


@pytest.mark.parametrize("name", ["weight on the whole line", "corner peak, 3-D", "thirteen hits"])
def test_what_only_looks_heavy_is_quiet(name):
    method = "control-variates" if CASES[name].only else "plain"
    assert [warned(name, method, 10_000, seed) for seed in range(10)] == [[]] * 10


def test_a_box_above_the_curve_is_blamed_before_its_lack_of_hits():
    assert codes(solve("x", UNIT, method="hit-or-miss", box=[4, 5])) == ["envelope", "no-hits"]


def test_a_far_gap_in_whole_numbers():
    def after(last):
        return codes(solve("x >= 30", "poisson(4)", proposal=f"{last} + geometric(0.8)"))

    assert (after(30), after(29)) == (["support"], [])


def test_a_mode_that_a_low_bound_hides():
    target = "mixture([0.5, 0.5], normal(5, 0.5), normal(-5, 0.5))"
    result = solve("x", target, proposal="normal(5, 0.7)", method="rejection", bound=1)
    assert "lower the estimate by roughly 5" in result.warnings[0]["message"]


@pytest.mark.parametrize(
    ("integrand", "target"),
    [("tan(x)", "interval(0, 2)"), ("1/x", "normal(3, 1)"), ("x/y", {"x": NORMAL, "y": NORMAL})],
)
def test_no_box_holds_an_inner_pole(integrand, target):
    with pytest.raises(mcdesk.ProblemError, match="no box can contain"):
        solve(integrand, target, method="hit-or-miss")


def test_a_tail_is_seen_under_a_tiny_weight():
    assert codes(solve("1e9 + x^-0.8", UNIT, log_weight="-x - 2000")) == ["heavy-tail"]


def test_terms_that_differ_by_rounding_have_no_tail():
    assert codes(solve("x^-0.9", UNIT, proposal="beta(0.1, 1)")) == []
    controls = {"exp(2x)": "e^2"}
    assert codes(solve("3exp(2x)", NORMAL, controls=controls, method="control-variates")) == []


def test_a_rounded_control_mean_matters_only_to_a_long_run():
    def with_points(samples):
        keys = {"controls": {"1/(1 + x)": 0.6931}, "method": "control-variates"}
        return codes(solve("exp(-x)", UNIT, samples=samples, **keys))

    assert (with_points(1000), with_points(2_000_000)) == ([], ["control-mean"])


def test_warnings_do_not_depend_on_the_workers():
    problem = CASES["inner pole"].problem
    with ThreadPoolExecutor(3) as executor:
        shared = mcdesk.run(problem, samples=3e6, seed=2, executor=executor)
    assert shared.warnings == mcdesk.run(problem, samples=3e6, seed=2).warnings != ()


def test_tails_are_the_extremes_whatever_the_floors():
    values, tails = np.random.default_rng(1).standard_cauchy(60_000), None
    for x in np.split(values, 6):
        more = Tails.of((x, -x), False, *([tails.floors] if tails else []))
        tails = tails.merge(more) if tails else more
    for side, all_values in zip(tails.sides, (values, -values), strict=True):
        assert side.tolist() == sorted(all_values)[-2001:]


@pytest.mark.parametrize("shape", [-0.4, 0, 0.5, 1.5])
def test_the_fit_finds_a_pareto_shape(shape):
    excesses = np.sort(stats.genpareto(shape).rvs(2000, random_state=1))[::-1]
    assert abs(pareto_shape(excesses) - shape) < SIGMAS * (1 + shape) / 2000**0.5


def test_a_few_points_that_miss_a_light_tail_are_not_called_heavy():
    runs = [solve("exp(x/2)", NORMAL, samples=10, seed=seed) for seed in range(20)]
    messages = [warning.message for result in runs for warning in result.warnings]
    assert messages
    assert all(message.endswith("Use more points.") for message in messages)
