"""Questions, and the judging of one response."""

import math
import time
from dataclasses import replace

import pytest
from scipy import stats

from mcdesk.course.capped import CappedJudge, OverCap
from mcdesk.course.figures import run_for
from mcdesk.course.judge import SEEDS, Response, expected, judge, read_response, readings_of
from mcdesk.course.questions import read_question, table_of
from mcdesk.course.setups import changes_between, merged
from mcdesk.errors import ProblemError

AREA = {
    "integrand": "4/(1 + x^2)",
    "exact": "4atan(5)",
    "target": {"x": "interval(0, 5)"},
    "run": {"samples": 2000},
}
GOOD = {"proposal": {"x": "truncated(cauchy(0, 0.9), 0, 5)"}, "run": {"method": "importance"}}


def number(answer="4atan(5)", tolerance="1%", **more):
    return read_question(
        {"kind": "number", "ask": "?", "answer": answer, "tolerance": tolerance, **more}
    )


def task(goal="std_error < 0.03", may_change=("proposal",), **more):
    return read_question(
        {"kind": "task", "ask": "?", "goal": goal, "may_change": may_change, **more}
    )


def verdict(question, *changes, keys=AREA):
    setup = keys
    for each in changes:
        setup = merged(setup, each)
    return judge(question, keys, Response(setup=setup))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("5,49", 5.49),
        ("1,000", 1000),
        ("−0,5e-3", -5e-4),
        ("5.5 ± 0.1", 5.5),
        ("2^-2", 0.25),
        ("5.62 +- 0.13", 5.62),
        ("5.62(13)e-3", 5.62e-3),
        ("2(3)", 6),
        ("1e+3", 1000),
    ],
)
def test_a_number_is_read_as_students_write_it(text, value):
    assert read_response(text) == value


@pytest.mark.parametrize(
    ("text", "is_right"),
    [("5.44", True), ("5.548", True), ("5.43", False), ("5.55", False), ("-5.49", False)]
    + [(text, False) for text in ("", "five", "inf", "0/0", "exact", "5.49 5.6")],
)
def test_a_number_is_right_within_its_tolerance(text, is_right):
    assert judge(number(), AREA, Response(text)).is_right is is_right


@pytest.mark.parametrize(
    ("text", "meanings"),
    [
        ("5,716", {5716, 5.716}),
        ("10.000", {10, 10_000}),
        ("1.000.000", {1e6}),
        ("1.234,5", {1234.5}),
        ("1,234.5", {1234.5}),
        ("0.125", {0.125}),
        ("2,5%", {0.025}),
    ],
)
def test_either_country_s_reading_of_a_number_is_accepted(text, meanings):
    assert set(readings_of(text)) == meanings
    assert all(judge(number(str(each), "0"), {}, Response(text)).is_right for each in meanings)


@pytest.mark.parametrize("answer", ["0.27", "27"])
def test_a_percentage_is_accepted_for_a_proportion_and_for_a_number_of_percent(answer):
    assert judge(number(answer), {}, Response("27%")).is_right
    assert not judge(number(answer), {}, Response("2.7%")).is_right


def test_a_proportion_with_a_percent_sign_is_wrong():
    assert not judge(number("0.25"), {}, Response("0.25%")).is_right
    assert judge(replace(number("0.25"), ask="What percentage?"), {}, Response("0.25%")).is_right


def test_a_tiny_answer_is_not_met_by_zero():
    assert not judge(number("exp(-25)"), {}, Response("0")).is_right


def test_a_wrong_number_is_not_told_the_answer():
    assert "5.4" not in judge(number(), AREA, Response("7")).reason


def test_an_answer_may_be_a_figure_of_a_run():
    keys = {"output": {"y": "2x", "z": "exp(x)"}, "target": {"x": "normal(0, 1)"}}
    more = {"run": {"samples": 400_000}}
    for name, truth, error in [
        ("sd", 2, 2 / math.sqrt(8e5)),
        ("p80", 2 * stats.norm.ppf(0.8), 2 * 0.4 / math.sqrt(4e5) / 0.28),
        ("estimate_z", math.exp(0.5), 2.16 / math.sqrt(4e5)),
    ]:
        assert abs(expected(number(name, solution=more), keys).value - truth) < 4 * error
    assert expected(number("exact", "0.01"), AREA) == (pytest.approx(4 * math.atan(5)), 0.01)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"ask": "?"}, "kind: missing"),
        ({"kind": "numbr"}, "did you mean 'number'"),
        ({"kind": "number", "ask": "?", "answer": 1}, "tolerance: missing"),
        ({"kind": "text", "ask": "?", "goal": "x"}, "unknown key"),
        ({"kind": "text", "ask": "?", "marks": -1}, "marks: needs a number from 0"),
        ({"kind": "choice", "ask": "?", "choices": ["a", "a"], "answer": 1}, "all different"),
        ({"kind": "task", "may_change": ["method"]}, "write method as run.method"),
        ({"kind": "task", "may_change": ["run.seed"]}, "unknown key 'run.seed'"),
        ({"kind": "task", "may_change": ["data"]}, "unknown key 'data'"),
        ({"kind": "task", "setup": {"data": {"y": {"file": "a.csv"}}}}, "cannot change the data"),
        ({"kind": "text", "problem": {"data": {"y": {"file": "a.csv"}}}}, "and not a file"),
    ],
)
def test_a_faulty_question_is_refused_with_its_cause(table, message):
    with pytest.raises(ProblemError, match=message):
        read_question(table)


@pytest.mark.parametrize(
    ("question", "message"),
    [
        (number("4atan(c)"), "answer: unknown name 'c'"),
        (number(tolerance="-1"), "tolerance: cannot be negative"),
        (number("rhat"), "does not give R-hat"),
        (task("std_error"), "goal: needs a condition"),
        (task("std_eror < 1"), "goal: unknown name"),
        (
            read_question({"kind": "choice", "ask": "?", "choices": ["a", "b"], "answer": 3}),
            "1 to 2",
        ),
    ],
)
def test_a_fault_of_the_question_is_not_the_students(question, message):
    with pytest.raises(ProblemError, match=message):
        judge(question, AREA, Response("1", AREA))


def test_a_question_is_read_back_from_its_table():
    question = task(solution=GOOD, marks=0, hint="Follow f.")
    assert read_question(table_of(question)) == question


def test_a_task_is_met_by_a_good_set_up_and_not_by_its_start():
    assert verdict(task(), GOOD).is_right
    missed = verdict(task())
    assert (missed.is_right, "the standard error is 0.1" in missed.reason) == (False, True)


@pytest.mark.parametrize(
    ("changes", "part"),
    [
        ({"integrand": "0"}, "the integrand"),
        ({"target": {"x": "interval(0, 0.1)"}}, "the target for x"),
        ({"target": {"y": "uniform(0, 1)"}}, "the target for y"),
        ({"weight": "x < 0.1"}, "the weight"),
        ({"run": {"method": "sobol"}}, "the method"),
        ({"run": {"method": "importance+stratified"}}, "the method"),
    ],
)
def test_a_task_refuses_a_change_that_it_does_not_allow(changes, part):
    refused = verdict(task(), GOOD, changes)
    assert (refused.is_right, f"{part} differs" in refused.reason) == (False, True)


@pytest.mark.parametrize("definition", [{"pi": 0}, {"exp(y)": "0"}, {"a": 0}])
def test_a_definition_cannot_change_the_integrand(definition):
    keys = {"integrand": "a pi exp(x)", "define": {"a": 9}, "target": {"x": "interval(0, 1)"}}
    assert "differs" in verdict(task(), {"define": definition}, keys=keys).reason


def test_a_proposal_may_have_definitions_of_its_own():
    changes = {"define": {"scale": 0.9}, "proposal": {"x": "truncated(cauchy(0, scale), 0, 5)"}}
    assert verdict(task(), GOOD, changes).is_right


def test_spaces_and_the_form_of_a_number_are_no_change():
    keys = merged(AREA, {"integrand": "c/(1 + x^2)", "define": {"c": 4}})
    changes = {"integrand": " c / (1+x^2)", "define": {"c": {"value": 4.0, "min": 0, "max": 9}}}
    assert verdict(task(), GOOD, changes, keys=keys).is_right


@pytest.mark.parametrize(
    "run", [{"samples": 1e9}, {"rel_tol": 1e-4}, {"confidence": 0.01}, {"seconds": 100}]
)
def test_a_task_keeps_its_own_budget_and_level(run):
    question = task("half_width < 0.05")
    assert verdict(question, {"run": run}) == verdict(question)


def test_the_number_of_points_can_be_the_task():
    question = task("std_error < 0.03 and evaluations < 50000", ["run.samples"])
    right = [verdict(question, {"run": {"samples": n}}).is_right for n in (2e4, 4e4, 1e5)]
    assert right == [False, True, False]  # the terms' variance is 32.4, so 36,000 are needed


def test_the_method_can_be_the_task_but_auto_does_not_count():
    question = task(may_change=["run.method"])
    assert verdict(question, {"run": {"method": "stratified", "strata": 50}}).is_right
    assert "Auto" in verdict(question, {"run": {"method": "auto"}}).reason


def test_an_option_that_is_the_task_cannot_be_left_to_mcdesk():
    keys = merged(AREA, {"run": {"method": "hit-or-miss", "box": [0, 40]}})
    question = task("acceptance_rate > 0.2", ["run.box"])
    assert verdict(question, {"run": {"box": [0, 4]}}, keys=keys).is_right
    assert "yourself" in verdict(question, {"run": {"box": ""}}, keys=keys).reason


def test_a_small_standard_error_does_not_count_beside_a_warning():
    narrow = {"proposal": {"x": "uniform(0, 0.01)"}}
    assert "there is a warning" in verdict(task(), GOOD, narrow).reason
    assert verdict(task("warnings > 0"), GOOD, narrow).is_right


def test_a_control_with_an_invented_mean_does_not_count():
    control = [{"formula": "20/(1 + x^2)", "mean": "5.55"}]
    changes = {"control": control, "run": {"method": "control-variates"}}
    assert verdict(task(may_change=["control"]), changes).is_right is False


def test_the_estimate_must_agree_with_the_exact_value_or_else_with_the_solution():
    assert "from the true value" in verdict(task(), GOOD, keys={**AREA, "exact": 5.6}).reason
    assert verdict(task(solution=GOOD), GOOD, keys=merged(AREA, {"exact": ""})).is_right


def test_one_run_that_is_far_off_by_chance_does_not_fail_a_task():
    runs = [run_for((), merged(AREA, GOOD), seed) for seed in SEEDS]
    edges = sorted(each.estimate + 2.5 * each.with_interval.half_width for each in runs)
    beyond = [(edges[0] + edges[1]) / 2, (edges[1] + edges[2]) / 2]  # one run's edge, and two
    right = [verdict(task(), GOOD, keys={**AREA, "exact": each}).is_right for each in beyond]
    assert right == [True, False]


def test_a_set_up_that_cannot_run_is_wrong_with_the_cause():
    failed = verdict(task(), GOOD, {"proposal": {"x": "normal(0, -1)"}})
    assert (failed.is_right, "normal needs sd > 0" in failed.reason) == (False, True)


def test_a_task_runs_on_its_own_data(tmp_path):
    keys = merged(AREA, {"integrand": "sum(y)/(1 + x^2)", "data": {"y": [1, 3]}})
    for data in ([0, 0], {"file": str(tmp_path / "missing.csv")}):
        assert verdict(task(), {"data": {"y": data}}, keys=keys) == verdict(task())


def test_changes_between_two_set_ups_turn_one_into_the_other():
    start = merged(AREA, {"define": {"a": 1, "c": 2}})
    setup = merged(merged(start, GOOD), {"define": {"a": "", "c": 3}, "weight": "x"})
    assert merged(start, changes_between(start, setup)) == setup
    assert changes_between(start, start) == {}


def hold_memory(megabytes):
    held = b"x" * megabytes * 10**6
    time.sleep(30)
    return len(held)


def test_work_beyond_a_cap_is_ended_and_the_next_is_done():
    capped = CappedJudge(seconds=0.5)
    try:
        long = merged(AREA, {"run": {"samples": 1e13}})
        ended = capped.judge(task(may_change=["run.samples"]), AREA, Response(setup=long))
        assert (ended.is_right, "more than 0.5 seconds" in ended.reason) == (None, True)
    finally:
        capped.close()
    capped = CappedJudge(megabytes=400)
    try:
        with pytest.raises(OverCap, match="more than 400 MB"):
            capped.call(hold_memory, 500)
        assert capped.judge(task(), AREA, Response(setup=merged(AREA, GOOD))).is_right
    finally:
        capped.close()
