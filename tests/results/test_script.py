"""The exported scripts are run, and give the same number to the bit."""

import ast
import subprocess
import sys
import tomllib
from dataclasses import replace

import pytest

from mcdesk.algorithms.registry import GENERAL_METHODS
from mcdesk.paths import bundled
from mcdesk.results.script import script
from tests.results.runs import POSTERIOR, PROBLEM, outcome
from tests.support import weight_for

BOUNDED = {**PROBLEM, "integrand": "exp(x) + sin(y)"}
EXAMPLES = sorted((bundled("resources") / "examples").glob("*.toml"))


def executed(run):
    exec(text := script(run), names := {})
    return names, " ".join(line[2:] for line in text.split("\n") if line.startswith("#"))


def assert_same(run):
    names, comment = executed(run)
    again, result = names["result"], run.snapshot.record
    assert "exactly the same number" in comment
    for field in ("estimate", "std_error", "interval", "evaluations", "seed"):
        assert getattr(again, field) == getattr(result, field)
    return names["problem"]


@pytest.mark.parametrize("method", GENERAL_METHODS)
def test_every_method_with_the_seed_that_was_drawn(method):
    assert_same(
        outcome(
            BOUNDED | weight_for(method), method, samples=5003, generator="philox", confidence=0.9
        )
    )


def test_observations_with_labels_and_a_matrix():
    data = {"town": ["Oslo", "Bern", "Oslo"], "X": [[1, 2], [0, 1], [2, 0]], "y": [1, 3, 2]}
    target = {"a[2]": "normal(0, 1)", "b[2]": "normal(0, 1)"}
    keys = {"data": data, "target": target, "observe": {"y": "normal(a[town] + dot(X, b), 2)"}}
    again = assert_same(outcome(keys, samples=3000))
    assert (again.observe, again.data["town"]) == (keys["observe"], tuple(data["town"]))


@pytest.mark.parametrize("file", EXAMPLES, ids=lambda file: file.stem)
def test_the_examples(file):
    keys = tomllib.loads(file.read_text("utf-8"))
    settings = {**keys.pop("run", {}), "samples": 4000}
    assert_same(run := outcome(keys, **settings))
    assert len(script(run).split("\n")) < 40


@pytest.mark.parametrize(
    "settings",
    [
        {"rel_tol": 0.02},
        {"rel_tol": 0.002, "method": "sobol", "seconds": 1000},
        {"abs_tol": 0.03, "method": "control-variates", "samples": 1e7},
        {"seconds": 0.01},
        {"samples": 3000, "repeat": 5, "box": "unread"},
        {"method": "stratified", "strata": [0.5], "allocation": [1, 3], "samples": 3000},
        {"until": 1},
        {"until": 2500, "method": "importance"},
        {"until": 70_001, "then": "stop", "method": "antithetic"},
        {"until": 70_001, "then": "stop", "method": "sobol"},
        {"until": 70_001, "then": "stop", "method": "control-variates", "seconds": 1000},
        {"until": 70_001, "then": "stop", "method": "stratified"},
        {"samples": 3000, "then": 10},
        {"rel_tol": 0.02, "then": 2},
        {"samples": 3000, "then": 10, "method": "latin-hypercube"},
    ],
    ids=str,
)
def test_however_the_run_ended(settings):
    assert_same(outcome(PROBLEM, seed=1, **settings))


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"method": "control-variates", "samples": 3000, "then": 10}, "extended by More points"),
        ({"method": "control-variates", "until": 2500, "then": "stop"}, "stopped early"),
        ({"method": "sobol", "until": 2500}, "stopped early"),
    ],
)
def test_it_says_so_where_it_cannot(settings, reason):
    run = outcome(POSTERIOR, seed=1, **settings)
    (names, comment), result = executed(run), run.snapshot.record
    assert ("CANNOT" in comment, reason in comment, "exactly the same number" in comment) == (
        True,
        True,
        False,
    )
    assert abs(names["result"].estimate - result.estimate) < 6 * result.std_error


def test_definitions_of_every_kind():
    define = {
        "a": {"value": 0.1, "min": 0, "max": 1},
        "lambda": "2a",
        "big": float("inf"),
        "v": [1, 2.5],
        "cov": [[1, 0.5], [0.5, "lambda + 1"]],
        "θ": "1e3",
    }
    keys = {"integrand": "min(sum(z), big) θ", "target": {"z[2]": "mvnormal(v, cov)"}}
    assert_same(outcome({**keys, "define": define}, samples=100))


@pytest.mark.parametrize("rows", [5, 1500])
def test_data_are_those_of_the_run_even_if_their_file_changes(tmp_path, rows):
    (file := tmp_path / "it's.csv").write_text("y\n" + "".join(f"{i / 7}\n" for i in range(rows)))
    data = {"y": {"file": str(file)}}
    run = outcome({"integrand": "x", "target": {"x": "samples(y)"}, "data": data})
    run = replace(run, links={"y": (str(file), "y")})
    assert_same(run)
    assert (file.name in script(run)) == (rows > 1000)
    file.write_text("y\n1\n2\n")
    assert_same(run)


ODD = ['"""\nraise SystemExit(3)\n#', "'); exit(3) #\\", "coding: utf-16\r\0\u2028 π 数 {x} <b>"]


@pytest.mark.parametrize("title", ODD)
def test_a_title_is_no_code(title):
    plain = outcome(PROBLEM, samples=100)
    assert assert_same(run := replace(plain, title=title)).title == title
    assert len(ast.parse(script(run)).body) == len(ast.parse(script(plain)).body)


def test_the_file_runs_by_itself(tmp_path):
    run = replace(outcome(POSTERIOR, "importance", samples=2000), title=ODD[2])
    (file := tmp_path / "again.py").write_bytes(script(run).encode())
    runner = [sys.executable, "-c", f"import runpy; runpy.run_path({str(file)!r})"]
    done = subprocess.run(
        runner, cwd=bundled("resources").parent, capture_output=True, text=True, check=True
    )
    assert done.stdout.split("\n")[0] == f"estimate {run.snapshot.record.estimate!r}"


@pytest.mark.parametrize("settings", [{}, {"method": "auto"}, {"sensitivity": True}])
def test_outputs_correlations_and_percentiles(settings, capsys):
    keys = {
        "output": {"cost": {"formula": "a + b + sum(n)", "unit": 'k"€'}, "over": "cost > 30"},
        "define": {"rho": 0.3},
        "target": {
            "a": "lognormal(p10=7, p90=12)",
            "b": "pert(1, 2, 9)",
            "n[2]": "table([1, 4, 4])",
        },
        "correlation": [
            {"between": ["a", "b", "n[1]"], "rank": [[1, 0.5, 0], [0.5, 1, -0.2], [0, -0.2, 1]]},
            {"between": ["n"], "linear": "rho"},
        ],
    }
    run = outcome(keys, samples=20_000, quantiles=[0.5, 0.8], **settings)
    assert_same(run)
    p80 = run.snapshot.record.outputs["cost"]["quantiles"][1]["estimate"]
    assert f"cost quantile 0.8 {p80!r}" in capsys.readouterr().out
    assert "[[1, 0.5, 0], [0.5" in script(run)
