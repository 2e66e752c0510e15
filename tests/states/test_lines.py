"""The lines of a model in time: what they mean, and which are refused."""

from math import nan

import numpy as np
import pytest

import mcdesk
from mcdesk.formula import program
from mcdesk.formula.graph import in_order
from mcdesk.model.compiler import compile_model
from mcdesk.problem.problem import statement_of

WALK = {"x[0]": 0, "x[t]": "normal(x[t-1], 1)"}


def series(state, steps=5, **keys):
    """Return the one path of states that are formulas. The variable u is 2."""
    problem = mcdesk.Problem(target={"u": "table([2], [1])"}, state=state, steps=steps, **keys)
    states = mcdesk.run(problem, samples=16, seed=1).states
    return {name: list(kinds["predicted"]["estimate"]) for name, kinds in states.items()}


@pytest.mark.parametrize(
    ("state", "expected"),
    [
        ({"x[0]": "u", "x[t]": "x[t-1] + t"}, [3, 5, 8, 12, 17]),
        ({"x[1]": 1, "x[2]": "u - 1", "x[t]": "x[t-1] + x[t-2]"}, [1, 1, 2, 3, 5]),
        ({"x[-2]": 7, "x[-1]": "u", "x[0]": 1, "x[t]": "x[t-3]"}, [7, 2, 1, 7, 2]),
        ({"x[0]": 0, "x[t]": "x[t-1] + u", "x[3]": "10 x[2]"}, [2, 4, 40, 42, 44]),
        ({"x[1]": "u", "x[t]": "x[t-1] x[1]"}, [2, 4, 8, 16, 32]),
        ({"x[0]": 1, "y[0]": "u", "x[t]": "y[t-1]", "y[t]": "x[t] + x[t-1]"}, [2, 3, 5, 8, 13]),
        ({"x[1]": "2 z[1]", "z[t]": "u t", "x[t]": "z[t-1]"}, [4, 2, 4, 6, 8]),
        ({"x[0]": "u", "x[1]": "3 x[0]", "x[t]": "x[t-1] - x[0]"}, [6, 4, 2, 0, -2]),
        ({"x[t]": "steps - t"}, [4, 3, 2, 1, 0]),
        ({"x[0]": "u", "x[t]": "x[t] = x[t - 1]*exp(0)"}, [2] * 5),  # and not an exponential
        ({"x[0]": "u", "x[t]": "x_{t-1} + 1"}, [3, 4, 5, 6, 7]),
    ],
)
def test_a_recurrence_gives_its_terms(state, expected):
    assert series(state)["x"] == pytest.approx(expected)


def test_a_line_reads_data_definitions_and_functions_at_its_step():
    define = {"trend": "u t", "season": [10, 20], "f(a)": "a + t", "lag": 2}
    state = {"a[t]": "y[t] + trend[t]", "b[t]": "f(season[mod(t, lag) + 1])"}
    found = series(state, steps=None, data={"y": [5, 6, 7]}, define=define)
    assert found == {"a": [7, 10, 13], "b": [21, 12, 23]}


def test_a_vector_state_has_an_entry_for_each_component():
    found = series({"x[0]": [1, "u"], "x[t][2]": "[x[t-1][2], sum(x[t-1])]"}, steps=3)
    assert found == {"x[1]": [2, 3, 5], "x[2]": [3, 5, 8]}


def test_other_formulas_take_a_vector_states_step_or_its_component():
    output = {"step": "x[2]", "one": "x[2][1]", "over_time": "x[t][2]", "some": "max(x[1:2][1])"}
    keys = {"target": {"u": "table([2], [1])"}, "state": {"x[t][2]": "[t, 10 u t]"}, "steps": 3}
    outputs = mcdesk.run(mcdesk.Problem(output=output, **keys), samples=16).outputs
    assert [each["estimate"] for each in outputs.values()] == [2, 40, 2, 20, 40, 60, 2]


def test_a_long_vector_state_has_all_its_components_but_few_outputs():
    result = mcdesk.run(mcdesk.Problem(state={"x[t][300]": "normal(0, 1)"}, steps=2), samples=16)
    assert (len(result.states), len(result.outputs)) == (300, 12)


def test_other_formulas_see_the_steps_from_1():
    state, target = {"x[0]": 100, "x[t]": "t u"}, {"u": "table([2], [1])"}
    output = {"largest": "max(x)", "third": "x[3]", "last": "x[steps]", "sum": "dot(t, x)"}
    problem = mcdesk.Problem(target=target, state=state, steps="2*2", output=output)
    outputs = mcdesk.run(problem, samples=16).outputs
    assert [each["estimate"] for each in outputs.values()] == [8, 6, 8, 60]


def test_without_a_formula_the_estimate_is_the_first_state_at_its_last_step():
    result = mcdesk.run(mcdesk.Problem(state={"a[t]": "t + 0", **WALK}, steps=7), samples=100)
    assert (list(result.outputs), result.estimate) == (["a[7]", "x[7]"], 7)
    assert result.draws["x"].shape == (1, 100, 7)


def test_the_graphs_do_not_grow_with_the_steps(monkeypatch):
    def size(steps):
        state = WALK | {"s[0]": 0, "s[t]": "max(s[t-1], x[t]) + cos(t)"}
        problem = mcdesk.Problem("s[steps]", state=state, steps=steps)
        return len(in_order([compile_model(statement_of(problem)).graph])), len(programs)

    programs, schedule = [], program.schedule
    monkeypatch.setattr(program, "schedule", lambda *a: programs.append(0) or schedule(*a))
    (nodes, first), (later_nodes, both) = size(11), size(10_001)
    assert (later_nodes, both - first) == (nodes, first)


SEEN = {"data": {"y": [1, nan, 3]}, "observe": {"y[t]": "normal(x[t], 1)"}, "steps": None}


@pytest.mark.parametrize(
    ("keys", "field", "words"),
    [
        ({"state": {"x[t]": "normal(x[t-1], 1)"}}, "state.x[t]", "step 1 needs x[0]"),
        ({"state": {"x[1]": 0, "x[t]": "normal(x[t-2], 1)"}}, "state.x[t]", "step 2 needs x[0]"),
        ({"state": WALK | {"x[t]": "normal(x[t+1], 1)"}}, "state.x[t]", "x[t+1] is a later step"),
        ({"state": WALK | {"x[2]": "x[3]"}}, "state.x[2]", "x[3] is a later step"),
        ({"state": WALK | {"x[t]": "normal(x[t], 1)"}}, "state.x[t]", "x[t] cannot use itself"),
        ({"state": {"a[t]": "b[t]", "b[t]": "normal(a[t], 1)"}}, "state.a[t]", "b[t], which comes"),
        ({"state": WALK | {"a[t]": "x[t]", "x[2]": "a[2]"}}, "state.", "in a cycle"),
        ({"state": WALK | {"m[t]": "mean(x)"}}, "state.m[t]", "name one step of it"),
        ({"state": WALK | {"m[t]": "x[1:t]"}}, "state.m[t]", "range must be constant"),
        ({"state": WALK | {"m[t]": "x[ceil(t/2)]"}}, "state.m[t]", "is not a fixed step"),
        ({"state": WALK | {"m[t]": "x[t - 0.5]"}}, "state.m[t]", "one whole number"),
        (
            {"state": WALK | {"m[t]": "top"}, "define": {"top": "max(x)"}},
            "state.m[t]",
            "whole path",
        ),
        ({"state": {"x[0]": 0, "x[t+1]": "x[t]"}}, "state.x[t+1]", "left side must be x[t]"),
        ({"state": {"x": "normal(0, 1)"}}, "state.x", "name the step too"),
        ({"state": {"x[k]": "normal(0, 1)"}}, "state.x[k]", "must be t, or a whole number"),
        ({"state": {"x[1]": "normal(0, 1)"}}, "state.x[1]", "no line for step 2"),
        ({"state": WALK | {"x[9]": 0}}, "state.x[9]", "the last step is 5"),
        ({"state": WALK | {"x[ t ]": 0}}, "state.x[ t ]", "x[t] has two lines"),
        ({"state": {"x[t][1]": 0, "x[t][2]": 0}}, "state.x[t][2]", "length, not a component"),
        ({"state": {"x[t]": "normal([0, 1], 1)"}}, "state.x[t]", '"x[t][2]"'),
        ({"state": WALK | {"x[t]": "x[t-1] + t(5)"}}, "state.x[t]", "student_t(5)"),
        ({"state": WALK | {"x[t]": "exp(normal(0, 1))"}}, "state.x[t]", "a state of its own"),
        ({"state": WALK | {"x[t]": "normal(0, 1) normal(0, 1)"}}, "state.x[t]", "a state for each"),
        ({"define": {"d": "x[t-1]"}}, "define.d", "t is all the steps at once"),
        (
            {"define": {"d": "sin(t)"}, "state": WALK | {"a[t]": "d"}},
            "state.a[t]",
            "5, but a[t] is a number; take one step",
        ),
        ({"state": WALK | {"a[t]": "x[t] + eps"}}, "state.a[t]", 'add a state "eps[t]"'),
        ({"state": {"x_t": "normal(0, 1)"}}, "state.x_t", "name the step too: x[t]"),
        ({"integrand": "x[0.3/0.1]"}, "integrand", "inside round(...)"),
        (
            SEEN | {"data": {"z": [nan, 1, 2]}, "define": {"y": "cumsum(z)"}},
            "observe",
            "leave 3 values",
        ),
        ({"integrand": "x[0]"}, "integrand", "there is no x[0]; the first is x[1]"),
        (SEEN | {"integrand": "x[1] - mean(y)"}, "integrand", "a missing value of y"),
        ({"state": WALK | {"x[t]": ""}}, "state.x[t]", "missing"),
        ({"state": {"x[t]": "t"}}, "state.x[t]", "nothing is random"),
        ({"steps": None}, "steps", "give the number of steps"),
        ({"steps": 2.5}, "steps", "whole number from 1 up, got 2.5"),
        ({"steps": "n"}, "steps", "unknown name 'n'"),
        ({"steps": 10**6}, "steps", "100,000 steps"),
        ({"state": None, "integrand": "u", "target": {"u": "normal(0, 1)"}}, "steps", "[state]"),
        ({"data": {"t": [1, 2, 3, 4, 5]}}, "data.t", "t is the number of the step"),
        ({"define": {"x": 1}}, "define.x", "x is a state too"),
        ({"target": {"u": "normal(x[1], 1)"}}, "target.u", "drawn before the states"),
        (
            {"data": {"y": [1, 2]}, "state": WALK | {"a[t]": "y[t]"}},
            "state.a[t]",
            "its rows are 1 to 2",
        ),
        (SEEN | {"state": WALK | {"a[t]": "y[t]"}}, "state.a[t]", "y[2], which is missing"),
        (
            SEEN | {"observe": {"y[t]": "poisson(x[t]^2)"}, "data": {"y": [1, nan, -3]}},
            "obs",
            "row 3",
        ),
        (SEEN | {"data": {"y": [nan, nan]}}, "observe.y[t]", "no value at steps 1 to 2"),
        (SEEN | {"data": {}}, "observe.y[t]", "no data named 'y'"),
        (SEEN | {"observe": {"x[t]": "normal(0, 1)"}, "data": {}}, "observe.x[t]", "x is a state"),
        (SEEN | {"data": {"z": [1, nan, -1]}, "define": {"y": "log(z)"}}, "observe", "row 3 of y"),
        ({"proposal": {"x[0]": "normal(0, 1)"}}, "proposal.x[0]", "x is a formula there"),
        ({"proposal": {"x[t]": "poisson(1)"}}, "proposal.x[t]", "x is continuous"),
        ({"proposal": {"z[t]": "normal(0, 1)"}}, "proposal.z[t]", "unknown state 'z'"),
    ],
)
def test_a_fault_is_refused_by_its_line(keys, field, words):
    run = {"method": "importance"} if "proposal" in keys else {}
    with pytest.raises(mcdesk.ProblemError) as refusal:
        mcdesk.Problem(**{"state": WALK, "steps": 5, "run": run} | keys)
    assert refusal.value.field.startswith(field)
    assert words in refusal.value.reason


@pytest.mark.parametrize("method", ["plain", "sobol", "particle-filter"])
@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("normal(0, 3 - t)", "normal needs sd > 0, got 0 at step 3"),
        ("normal(0, x[t-1] + 1)", "at step 2, where x[t-1] = -"),
        ("sqrt(x[t] + 1)", "undefined at step 1"),
    ],
)
def test_a_fault_during_a_run_names_the_line_and_the_step(method, line, words):
    keys = {"state": WALK | {"a[t]": line}, "data": {"y": [0] * 5}}
    problem = mcdesk.Problem(**keys, observe={"y[t]": "normal(x[t], 1)"})
    with pytest.raises(mcdesk.ProblemError) as refusal:
        mcdesk.run(problem, method=method, samples=4000, seed=1)
    assert (refusal.value.field, words in refusal.value.reason) == ("state.a[t]", True)


def test_the_gaps_of_a_formula_of_data_are_those_of_the_data():
    keys = {"state": WALK, "observe": {"y[t]": "normal(x[t], 1)"}, "run": {"seed": 1}}
    logs = mcdesk.Problem(data={"z": [1, nan, np.e]}, define={"y": "log(z)"}, **keys)
    plain = mcdesk.Problem(data={"y": [0, nan, 1]}, **keys)
    assert mcdesk.run(logs, samples=99).states == mcdesk.run(plain, samples=99).states
