"""The states in the terminal, as CSV, in a script and in a saved run."""

import json
import tomllib

import numpy as np
import pytest

from mcdesk.cli import main
from mcdesk.errors import ProblemError
from mcdesk.results.differences import Overlay, differing
from mcdesk.results.samples import draws
from mcdesk.results.saved_run import SavedRun
from mcdesk.results.script import script
from tests.results.runs import columns_of, outcome, rows_of

# Its filtered means are 1/2, 1/2, 31/14 and 31/14.
LEVEL = """
steps = 4
data = { y = [1, nan, 2.9], true_x = [0.7, 1.5, 2.5] }
state = { "x[1]" = "normal(0, 1)", "x[t]" = "normal(x[t-1], 1)" }
observe = { "y[t]" = "normal(x[t], 1)" }
"""
FILTER = LEVEL + 'run = { method = "particle-filter", samples = 40000, seed = 1 }'
WALK = {"integrand": "max(x)", "state": {"x[0]": "0", "x[t]": "normal(x[t-1], 1)"}}


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(text, *options):
        (tmp_path / "p.toml").write_text(text, encoding="utf-8")
        return main(["run", "p.toml", "--workers", "1", *options]), capsys.readouterr()

    return run


def saved(keys, method="plain", samples=20_000, seed=1):
    snapshot = outcome(keys, method, samples=samples, seed=seed).snapshot
    return SavedRun.parse(SavedRun.of("kept", keys, snapshot).text())


def test_the_terminal_gives_a_few_steps_and_the_file_all_of_them(run, tmp_path):
    status, printed = run(FILTER, "--states", "states.csv")
    lines = [line.split() for line in printed.out.partition("\nStates\n")[2].splitlines()[1:4]]
    assert status == 0
    assert [line[1:3] for line in lines] == [
        ["1", "smoothed"],
        ["3", "smoothed"],
        ["4", "forecast"],
    ]
    assert float(lines[0][3]) == pytest.approx(0.5 + 2.4 / 7, abs=0.04)
    assert "log-likelihood" in printed.out

    headings, *rows = rows_of((tmp_path / "states.csv").read_bytes())
    columns = dict(zip(headings, zip(*rows, strict=True), strict=True))
    assert headings[:4] == ["t", "forecast", "y", "true_x"]
    assert columns["y"] == ("1.0", "", "2.9", "")
    assert columns["forecast"] == ("0", "0", "0", "1")
    means = [*map(float, columns["x_filtered_mean"])]
    assert means == pytest.approx([0.5, 0.5, 31 / 14, 31 / 14], abs=0.04)
    assert float(columns["x_filtered_low_95%"][0]) == pytest.approx(0.5 - 1.96 * 0.5**0.5, abs=0.06)
    assert {"x_predicted_sd", "x_smoothed_monte_carlo_std_error", "ess"} <= {*headings}


def test_after_an_impossible_observation_the_earlier_steps_are_given_as_filtered(run):
    text = FILTER.replace('"normal(x[t], 1)"', '"uniform(x[t] - 1, x[t] + 1)"').replace("2.9", "99")
    first = run(text)[1].out.partition("\nStates, unreliable\n")[2].splitlines()[1].split()
    assert first[:3] == ["x", "1", "filtered"]
    assert 0 < float(first[3]) < 2


def test_the_option_is_refused_before_a_run_with_no_states(run):
    status, printed = run('integrand = "x"\ntarget.x = "normal(0, 1)"', "--states", "a.csv")
    assert status == 2
    assert "--states needs a [state] table" in printed.err


@pytest.mark.parametrize("method", ["particle-filter", "ensemble-kalman", "plain"])
def test_a_script_with_a_gap_in_its_data_gives_the_same_states(method, capsys):
    ran = outcome(tomllib.loads(LEVEL), method, samples=4000, seed=1)
    exec(script(ran), names := {})
    assert names["result"].states == ran.snapshot.record.states
    assert "last mean" in capsys.readouterr().out


def test_draws_of_a_path_have_each_step_once():
    keys = {"steps": 3, "state": WALK["state"], "target": {"a": "uniform(5, 6)"}}
    columns = columns_of(draws(outcome(keys, samples=2000, seed=1)))
    assert [*columns] == ["draw", "a", "x[3]", "x[1]", "x[2]"]
    assert [columns[f"x[{t}]"].var() for t in (1, 2, 3)] == pytest.approx([1, 2, 3], rel=0.15)
    assert columns["a"].min() >= 5


def test_saved_runs_differ_in_their_states_and_their_likelihood():
    keys = tomllib.loads(LEVEL)
    wider = keys | {"observe": {"y[t]": "normal(x[t], 2)"}}
    runs = [saved(each, "particle-filter") for each in (keys, wider)]
    overlay = Overlay("x, by step", runs)
    assert overlay.kinds == ["smoothed", "filtered", "predicted"]
    differences = dict(zip(overlay.labels, overlay.differences(runs[1]), strict=True))
    assert differences["filtered at 1"].change.value == pytest.approx(1 / 5 - 1 / 2, abs=0.04)
    assert Overlay("log-likelihood", runs).differences(runs[1])[0].change.std_error < 0.05
    assert [*differing(runs)] == ["observe y[t]"]
    assert np.isnan(runs[0].keys_to_restore({})["data"]["y"][1])


def test_the_last_states_of_unlike_lengths_are_not_subtracted():
    runs = [saved(WALK | {"steps": steps}, samples=500) for steps in (5, 9)]
    assert Overlay("x, by step", runs).differences(runs[1])[0].change.value is None


@pytest.mark.slow
def test_a_long_path_is_saved_at_evenly_spaced_steps():
    run = saved(WALK | {"steps": 3000}, samples=400)
    band = run.quantities["x, by step"].bands["predicted"]
    assert (len(band.t), band.t[0], band.t[-1]) == (1000, 1, 3000)
    assert band.sd == pytest.approx(np.sqrt(band.t), rel=0.2)


def test_a_run_with_no_states_opens_and_one_with_a_short_list_is_damaged():
    entries = json.loads(saved(WALK | {"steps": 5}, samples=500).text())
    entries["result"]["states"]["x"]["predicted"]["sd"].pop()
    with pytest.raises(ProblemError, match="damaged"):
        SavedRun.parse(json.dumps(entries))
    del entries["result"]["states"]
    assert len(SavedRun.parse(json.dumps(entries)).quantities) == 1
