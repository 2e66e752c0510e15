"""Python functions as models: their arguments and values, their counts, and their exceptions."""

import functools
import math
import multiprocessing
import pickle
import re
import traceback
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np
import pytest

import mcdesk
from mcdesk.algorithms.registry import GENERAL_METHODS
from tests.support import assert_agrees, weight_for

TARGET = {"x": "normal(1, 0.3)", "y": "uniform(0, 1)"}
MEAN = 1 + 0.3**2 + 0.5  # of x² + y


def load(x, y):
    return x * x + y


class Counted:
    def __init__(self, function=load):
        self.function, self.sizes = function, []

    def __call__(self, *arguments):
        self.sizes.append(len(arguments[0]))
        return self.function(*arguments)


def problem(function, formula="f(x, y)", key="f", **more):
    keys = {"integrand": formula, "target": TARGET, "run": {"seed": 1, "samples": 3000}, **more}
    return mcdesk.Problem(**{**keys, "define": {key: function, **more.get("define", {})}})


def figures(result):
    return {key: value for key, value in result.to_dict().items() if key != "seconds"}


def total(result):
    return result.evaluations + result.details.survey_evaluations


# Arguments and values.


@dataclass
class Unhashable:
    power: np.ndarray

    def __call__(self, x, y):
        return x ** self.power[0] + y


@pytest.mark.parametrize(
    "function",
    [
        load,
        lambda x, y: x * x + y,
        functools.partial(lambda power, x, y: x**power + y, 2),
        Unhashable(np.array([2, 3])),
        Unhashable(np.array([2, 3])).__call__,
        np.frompyfunc(load, 2, 1),
        np.vectorize(load),
        lambda x, y: [a * a + b for a, b in zip(x, y, strict=True)],
        lambda x, y: load(x, y)[:, None],
    ],
)
def test_any_callable_gives_the_result_of_its_formula(function):
    result = mcdesk.run(problem(function), method="sobol")
    assert_agrees(result, MEAN)
    typed = mcdesk.run(problem("x*x + y", key="f(x, y)"), method="sobol")
    assert result.estimate == pytest.approx(typed.estimate, rel=1e-13)


def test_a_function_may_be_in_a_weight_a_parameter_or_a_definition():
    normal = {"x": "normal(0, 1)"}
    posterior = problem(lambda x: -((x - 2) ** 2) / 2, "x", target=normal, log_weight="f(x)")
    assert_agrees(mcdesk.run(posterior), 1)
    assert_agrees(
        mcdesk.run(problem(load, "z", target={**TARGET, "z": "normal(f(x, y), 1)"})), MEAN
    )
    assert_agrees(mcdesk.run(problem(np.add, "g(x)", define={"g(t)": "f(t^2, y)"})), MEAN)
    assert_agrees(mcdesk.run(problem(np.square, r"\int_0^3 f(t) dt", target={})), 9)
    typed = problem(np.square, "x", target={"x": "density(f(x), 0, 1)"})
    assert_agrees(mcdesk.run(typed), 3 / 4)


def test_each_argument_has_a_row_for_each_point():
    def f(number, vector, constant, listed):
        n = len(number)
        assert (vector.shape, constant.shape, listed.shape) == ((n, 3), (n,), (n, 2))
        assert np.all(listed == [4, 5])
        return vector[:, 2] * constant

    target = {"x": "normal(0, 1)", "z[3]": "normal([1, 2, 3], 1)"}
    assert_agrees(mcdesk.run(problem(f, "f(x, z, 7, [4, 5])", target=target)), 21)


@pytest.mark.parametrize("join", [tuple, np.column_stack])
def test_a_vector_of_values_takes_one_call(join):
    f = Counted(lambda x, y: join([x, y, x * y]))
    result = mcdesk.run(problem(f, None, "f[3]", output={"v": "f(x, y)", "last": "f(x, y)[3]"}))
    for name, mean in {"v[1]": 1, "v[2]": 0.5, "v[3]": 0.5, "last": 0.5}.items():
        assert_agrees(result.outputs[name], mean)
    assert result.outputs["v[1]"]["sd"] == pytest.approx(0.3, rel=0.06)
    assert np.array_equal(result.draws["last"], result.draws["x"] * result.draws["y"])
    assert sum(f.sizes) == total(result)


def test_neither_side_can_change_the_others_arrays():
    kept = np.empty(10**5)

    def careless(x, y):
        values = kept[: len(x)]
        values[:] = load(x, y)
        x[:] = y[:] = np.nan
        return values

    formula = "f(x, y) - f(y, x) + x"
    assert figures(mcdesk.run(problem(careless, formula))) == figures(
        mcdesk.run(problem(load, formula))
    )
    given = []
    mcdesk.run(problem(lambda x: given.append((x, x.copy())) or x, "exp(2 f(x + 1))"))
    assert all(np.array_equal(*pair) for pair in given)


def test_booleans_and_whole_numbers_are_numbers():
    assert_agrees(mcdesk.run(problem(lambda x, y: y < 0.25)), 0.25, 0.05)
    assert_agrees(mcdesk.run(problem(lambda x, y: (4 * y).astype(int))), 1.5)
    payoff = np.vectorize(lambda x, y: max(y - 0.9, 0))  # which NumPy would cut to whole numbers
    assert_agrees(mcdesk.run(problem(payoff)), 0.005, 0.1)


def test_a_function_is_not_given_nan_and_cannot_hide_it():
    def positive(t):
        assert not np.isnan(t).any()
        return t > 0

    with pytest.raises(mcdesk.ProblemError, match="not a number"):
        mcdesk.run(problem(positive, "f(sqrt(y - 0.5))"))
    assert_agrees(mcdesk.run(problem(positive, "(y > 0.5) * f(sqrt(y - 0.5))")), 0.5)
    with pytest.raises(mcdesk.ProblemError, match="not a number"):
        mcdesk.run(problem(lambda x, y: np.ma.masked_less(y, 0.5)))


@pytest.mark.parametrize(
    ("function", "key", "message"),
    [
        (lambda x, y: None, "f", "returned None"),
        (lambda x, y: [None] * len(x), "f", "returned None"),
        (lambda x, y: x + 1j, "f", "complex"),
        (lambda x, y: x.astype(str), "f", "returned str"),
        (lambda x, y: {"a": x}, "f", "returned dict"),
        (lambda x, y: np.sum(x), "f", "one number for .* axis=1"),
        (lambda x, y: x[1:], "f", "returned shape"),
        (lambda x, y: (x, y), "f", r'"f\[2\]"'),
        (lambda x, y: np.c_[x, y], "f", r'"f\[2\]"'),
        (lambda x, y: np.array([x, y]), "f[2]", "a row for each point"),
        (lambda x, y: (x, y, x), "f[2]", "returned 3 values"),
        (lambda x, y: math.exp(x), "f", "np.vectorize"),
        (lambda x, y: x if x > y else y, "f", "np.vectorize"),
    ],
)
def test_what_is_not_a_value_for_each_point_is_refused(function, key, message):
    with pytest.raises(mcdesk.ProblemError, match=message) as refusal:
        mcdesk.run(problem(function, "sum(f(x, y))", key))
    assert refusal.value.field == "define.f"


@pytest.mark.parametrize(
    ("function", "formula", "key", "message"),
    [
        (load, "f(x)", "f", "missing a required argument"),
        (np.sin, "f(x, y)", "f", "takes 1, got 2"),
        (max, "f(x)", "f(a, b)", "takes 2, got 1"),
        (load, "f + 1", "f", "give it arguments"),
        (load, "f(x, y=1)", "f", "without names"),
        (load, "x", "x", "a variable too"),
        (load, "baem(x, y)", "beam", "beam"),
        (load, load, "f", "name a Python function in define"),
    ],
)
def test_a_wrong_call_is_refused_at_once(function, formula, key, message):
    with pytest.raises(mcdesk.ProblemError, match=message):
        problem(function, formula, key)


def test_a_problem_with_a_function_is_a_value():
    one = problem(load)
    assert one == problem(load) == pickle.loads(pickle.dumps(one)) != problem(np.add)
    assert hash(problem(Unhashable(np.ones(2)))) == hash(one)
    assert replace(one, integrand="2 f(x, y)").define["f"] is load


def test_a_file_cannot_name_a_function(tmp_path):
    (file := tmp_path / "p.toml").write_text(
        'integrand = "f(x)"\ndefine.f = "lambda x: x"\ntarget.x = "normal(0, 1)"'
    )
    with pytest.raises(mcdesk.ProblemError):
        mcdesk.load(file)


# Counts.

USES = {
    "outputs": {"formula": None, "output": {"a": "f(x, y)", "b": "a > 5", "c": "max(a - 4, 0)"}},
    "rare event": {"formula": "f(x, y) > 6"},
    "rare case": {"formula": "x + max(f(x, y) - 6, 0)"},
    "weight": {"formula": "x", "weight": "exp(-f(x, y))"},
    "overflow": {"formula": "y exp(400 f(x, y)) / (1 + exp(400 f(x, y)))"},
}


@pytest.mark.parametrize("method", GENERAL_METHODS)
@pytest.mark.parametrize("use", USES)
def test_every_point_is_counted_and_the_survey_keeps_to_its_budget(method, use):
    tables = {"proposal": {"x": "normal(1, 0.6)"}, "control": [{"formula": "y", "mean": 0.5}]}
    posed = problem(f := Counted(), **USES[use], **tables)
    if use == "weight" and method in ("laplace", "langevin", "hmc"):
        with pytest.raises(
            mcdesk.ProblemError, match="a Python function has no gradient; use gibbs"
        ):
            mcdesk.run(posed, method=method)
        return
    posed = posed if use == "weight" else replace(posed, **weight_for(method))
    result = mcdesk.run(posed, method=method)
    assert sum(f.sizes) == result.details.function_points.f
    if method == "gibbs" and use != "weight":  # the tries within a sweep need only the density
        assert result.details.draws < sum(f.sizes) < total(result)
    else:
        assert sum(f.sizes) == total(result)
    assert max(result.evaluations, result.details.survey_evaluations) <= 3000


@pytest.mark.parametrize(
    ("keys", "settings"),
    [
        ({}, {"samples": 50}),
        ({}, {"samples": 10**5, "rel_tol": 0.01}),
        ({"formula": "f(x, y) / f(1, 2)", "exact": "f(1, 2)"}, {}),
        ({"formula": "z", "target": {**TARGET, "z": "normal(f(x, y), 1)"}}, {"samples": 50}),
        ({"weight": "exp(-f(x, y))"}, {"method": "metropolis"}),
        ({"formula": "exp(-f(x, y))", "target": {**TARGET, "x": "interval(-inf, inf)"}}, {}),
        (USES["outputs"], {"sensitivity": True}),
        (USES["outputs"], {"sensitivity": True, "method": "auto"}),
    ],
)
def test_points_beside_the_estimate_are_counted_too(keys, settings):
    made = problem(f := Counted(), **keys)
    assert not f.sizes
    for _ in range(2):  # the second run finds nothing in a cache
        f.sizes.clear()
        for result in mcdesk.stream(made, **settings):
            assert sum(f.sizes) == total(result)


def test_two_calls_in_a_formula_are_one_evaluation_and_repeats_are_in_the_functions_count():
    result = mcdesk.run(problem(f := Counted(), "f(x, y) - f(y, x)"))
    assert sum(f.sizes) == 2 * total(result) == result.details.function_points.f
    result = mcdesk.run(problem(f := Counted()), repeat=3)
    assert sum(f.sizes) == total(result) + 2 * 3000 == result.details.function_points.f


def test_a_function_that_has_changed_is_not_taken_from_a_cache():
    centre = 0
    target = {"x": "interval(-inf, inf)"}
    made = problem(lambda x: (1 + centre) * np.exp(-((x - centre) ** 2)), "f(x)", target=target)
    folded = problem(lambda t: t + centre, "f(1) + 0 x")
    for centre in (0, 50):
        assert_agrees(mcdesk.run(made), (1 + centre) * math.sqrt(math.pi))
        assert mcdesk.run(folded).estimate == 1 + centre


def test_a_random_function_of_constants_is_refused():
    rng = np.random.default_rng(1)
    with pytest.raises(mcdesk.ProblemError, match="two values for the same arguments"):
        mcdesk.run(problem(rng.normal, "f(3)"))


def test_a_function_may_run_a_problem_of_its_own():
    inner = problem(load, run={"samples": 3000, "seed": 2})
    f = Counted(lambda x, y: x + 0 * mcdesk.run(inner).estimate)
    result = mcdesk.run(problem(f), samples=10)
    assert sum(f.sizes) == total(result) <= 2010


# Exceptions.


class Diverged(Exception):
    def __init__(self, step, residual):
        super().__init__(f"step {step} has residual {residual}")
        self.step = step


def fragile(x, y):
    if np.any((y > 0.61) & (y < 0.61001)):  # which the survey does not meet
        raise Diverged(7, 0.5)
    return x


def text_of(error):
    return "".join(traceback.format_exception(error))


@pytest.mark.parametrize("method", ["plain", "auto", "metropolis"])
@pytest.mark.parametrize("kind", [ZeroDivisionError, TimeoutError, mcdesk.ProblemError])
def test_an_exception_reaches_the_caller_with_its_point(kind, method):
    def partial_function(x, y):
        if np.any(y > 0.9):
            raise kind("too high")
        return x

    with pytest.raises(kind, match="too high") as raised:
        mcdesk.run(problem(partial_function, "f(2 x, y)"), method=method)
    note = re.match(
        r"Raised by f\((.*), (.*)\), at x = (.*), y = (.*)\.", raised.value.__notes__[0]
    )
    twice, y, x, same = map(float, note.groups())
    assert (twice, y, y > 0.9) == (2 * x, same, True)
    assert raised.traceback[-1].name == "partial_function"


def test_a_point_far_out_is_said_to_be_the_surveys_and_nan_is_the_remedy():
    target = {"x": "normal(7, 1)"}
    with pytest.raises(ValueError, match=r"(?s)math domain.*survey chose.*Return nan"):
        mcdesk.run(problem(np.vectorize(math.log), "f(x)", target=target))
    result = mcdesk.run(problem(np.sqrt, "f(x)^2", target=target))
    assert_agrees(result, 7)
    assert not result.warnings


def test_an_exception_that_no_one_point_causes_says_so():
    def once(x, y):
        if not calls.append(1) and len(calls) == 1:
            raise OSError("no licence")
        return x

    calls = []
    with pytest.raises(OSError, match="neither half"):
        mcdesk.run(problem(once))


# Executors.


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
        yield executor


@pytest.mark.slow
def test_processes_give_the_same_result_and_count(processes):
    made = problem(load, None, output={"a": "f(x, y) / f(1, 2)", "b": "a > 1"})
    for settings in ({"samples": 20_000}, {"samples": 20_000, "method": "auto"}):
        shared = mcdesk.run(made, executor=processes, **settings)
        assert figures(shared) == figures(mcdesk.run(made, **settings))
    with pytest.raises(mcdesk.ProblemError, match="top level of a module") as refusal:
        mcdesk.run(problem(lambda x, y: x), executor=processes)
    assert refusal.value.field == "executor"


@pytest.mark.slow
def test_an_exception_comes_back_from_a_process(processes):
    with pytest.raises(Diverged, match="step 7") as raised:
        mcdesk.run(problem(fragile), executor=processes, samples=10**6)
    text = text_of(raised.value)
    assert (raised.value.step, "worker process" in text, "in fragile" in text) == (7, True, True)
    assert "y = 0.6100" in text


def test_threads_count_the_tasks_that_a_tolerance_has_left_over():
    with ThreadPoolExecutor(2) as threads:
        made = problem(f := Counted())
        result = mcdesk.run(made, executor=threads, samples=10**6, rel_tol=0.005)
    assert (result.stopped, sum(f.sizes)) == ("tolerance", total(result))
