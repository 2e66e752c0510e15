"""Saved runs: their format, their folder, and the differences between two."""

import copy
import errno
import hashlib
import json
import os
import shutil
import struct
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import mcdesk
from mcdesk.errors import ProblemError
from mcdesk.estimands.estimate import Estimate
from mcdesk.results import run_folder
from mcdesk.results.differences import Difference, Overlay, assumptions, differing
from mcdesk.results.run_folder import RunFolder
from mcdesk.results.saved_run import INTEGRAND, SavedRun
from tests.results.runs import outcome

SAMPLES = Path(__file__).parents[1] / "formats" / "1"
COST = {
    "output": {"cost": {"formula": "a + b + extra", "unit": "k€"}, "over": "cost > 35"},
    "define": {"extra": {"value": 0, "min": 0, "max": 5}},
    "target": {"a": "normal(10, 3)", "b": "normal(20, 4)"},
}


def saved(keys=COST, name="Baseline", **settings):
    settings = {"samples": 4000, "seed": 1} | settings
    return SavedRun.of(name, {**keys, "run": settings}, outcome(keys, **settings).snapshot)


@pytest.fixture(scope="module")
def baseline():
    return saved()


@pytest.fixture
def folder(tmp_path):
    return RunFolder(tmp_path / "cost.toml")


def names_in(folder):
    """As another window would find them."""
    return sorted(
        run.name for run in RunFolder(folder.path.with_suffix(".toml")).read().runs.values()
    )


def test_a_run_is_read_back_with_its_figures_and_curves(folder, baseline):
    folder.add(baseline)
    (run,) = folder.read().runs.values()
    cost, truth = run.quantities["cost"], stats.norm(30, 5)
    assert (folder.path.name, run.name, cost.unit) == ("cost.runs", "Baseline", "k€")
    assert cost.figures == baseline.quantities["cost"].figures
    assert cost.figures["P80"].value == pytest.approx(truth.ppf(0.8), abs=0.45)
    assert cost.s_curve[1] == pytest.approx(truth.cdf(cost.s_curve[0]), abs=0.03)
    assert cost.histogram[1] == pytest.approx(np.diff(truth.cdf(cost.histogram[0])), abs=0.017)
    assert list(run.trace[:2, -1]) == [4000, cost.figures["mean"].value]
    assert list(run.quantities["over"].figures) == ["probability", "reliability index"]
    again = mcdesk.run(mcdesk.Problem(**run.keys_to_restore({})))
    assert again.estimate == cost.figures["mean"].value


def test_a_long_run_takes_little_room():
    assert len(saved(samples=300_000).text()) < 60_000


def test_the_sample_of_format_1_opens_in_every_release():
    runs, complaints = RunFolder(SAMPLES / "kept.toml").read()
    (run,) = runs.values()
    cost = run.quantities["cost"]
    assert (complaints, run.name, run.date.year, cost.unit) == ([], "Baseline", 2026, "k€")
    assert cost.figures["P80"].value == pytest.approx(stats.norm(34, 37**0.5).ppf(0.8), abs=0.2)
    assert cost.s_curve[1] == pytest.approx(stats.norm(34, 37**0.5).cdf(cost.s_curve[0]), abs=0.02)
    assert assumptions(run)["correlation of a and b"] == "linear 0.5"
    result = mcdesk.run(mcdesk.Problem(**run.keys_to_restore({})))
    assert result.estimate == pytest.approx(34, abs=4 * result.std_error)


def test_renaming_keeps_fields_that_are_not_known(folder, baseline):
    file = folder.add(baseline.changed(later={"colour": ["red", 1]}))
    folder.rename(file, "=Ünder <b>offer</b>")
    entries = json.loads((folder.path / file).read_text(encoding="utf-8"))
    assert (entries["name"], entries["later"]) == ("=Ünder <b>offer</b>", {"colour": ["red", 1]})


@pytest.mark.parametrize(
    ("content", "why"),
    [
        *((text, "damaged") for text in (b"", b"\xff\0\1", b"[]", b'{"format": 1', b"[" * 10**5)),
        (b'{"format": 2}', "newer mcdesk"),
        (b" " * (10**7 + 1), "too large"),
    ],
    ids=range(7),
)
def test_a_file_that_cannot_be_read_is_reported_and_left_alone(folder, baseline, content, why):
    file = folder.path / folder.add(baseline)
    file.write_bytes(content)
    (complaint,) = folder.read().complaints
    assert why in complaint
    assert file.name in complaint
    with pytest.raises(ProblemError, match=why):
        folder.rename(file.name, "Other")
    folder.add(baseline)  # which would have the same file name
    assert (file.read_bytes(), names_in(folder)) == (content, ["Baseline"])


def places(value, path=()):
    keys = (
        value
        if isinstance(value, dict)
        else range(min(len(value), 1))
        if isinstance(value, list)
        else ()
    )
    for key in keys:
        yield (*path, key)
        yield from places(value[key], (*path, key))


@pytest.mark.slow
def test_any_wrong_field_is_refused_or_harmless(baseline):
    whole = json.loads(baseline.text())
    for *path, last in places(whole):
        for wrong in (None, "x", -1, [], [[1]], {"x": 1}, 10**400):
            part = entries = copy.deepcopy(whole)
            for key in path:
                part = part[key]
            part[last] = wrong
            try:
                run = SavedRun.parse(json.dumps(entries))
            except ProblemError:
                continue
            differing([baseline, run])
            for name in run.quantities.keys() & baseline.quantities.keys():
                overlay = Overlay(name, [run, baseline])
                assert all(each.text for each in overlay.differences(baseline))


def test_a_full_disk_leaves_no_part_of_a_file(folder, baseline, monkeypatch):
    def refuse(_descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    file = folder.add(baseline)
    monkeypatch.setattr(os, "fsync", refuse)
    with pytest.raises(ProblemError, match="no space"):
        folder.add(baseline.changed(name="Second"))
    with pytest.raises(ProblemError, match="no space"):
        folder.rename(file, "Second")
    assert (names_in(folder), len(list(folder.path.iterdir()))) == (["Baseline"], 1)


def test_what_a_killed_write_leaves_is_ignored(folder, baseline):
    folder.add(baseline)
    (folder.path / ".0123.tmp").write_text(baseline.text()[:99], encoding="utf-8")
    assert (len(folder.read().runs), folder.read().complaints) == (1, [])


def test_two_windows_lose_nothing(folder, baseline, tmp_path):
    other = RunFolder(tmp_path / "cost.toml")
    first = folder.add(baseline)
    other.add(baseline.changed(name="Theirs"))
    other.rename(first, "Renamed")
    assert sorted(run.name for run in folder.read().runs.values()) == ["Renamed", "Theirs"]
    other.delete(first)
    with pytest.raises(ProblemError, match="cannot read"):
        folder.rename(first, "Back")
    assert names_in(folder) == ["Theirs"]


def test_a_folder_has_a_limit(folder, baseline, monkeypatch):
    monkeypatch.setattr(run_folder, "MOST_RUNS", 1)
    folder.add(baseline)
    with pytest.raises(ProblemError, match=r"at most 1 runs.*delete one"):
        folder.add(baseline.changed(name="Second"))


def test_a_file_in_the_place_of_the_folder_is_left_alone(folder, baseline):
    folder.path.write_text("mine")
    assert "cannot be read" in folder.read().complaints[0]
    with pytest.raises(ProblemError, match="is not a folder"):
        folder.add(baseline)
    assert folder.path.read_text() == "mine"


def test_data_have_a_fingerprint_and_their_link_moves_with_the_folder(tmp_path):
    (old := tmp_path / "old").mkdir()
    (old / "d.csv").write_text("d\n1\n2\n")
    keys = {"integrand": "x sum(d)", "target": {"x": "uniform(0, 1)"}}
    keys["data"] = {"d": {"file": str(old / "d.csv"), "column": "d"}}
    RunFolder(old / "p.toml").add(saved(keys))
    new = Path(shutil.move(old, tmp_path / "new"))
    (run,) = RunFolder(new / "p.toml").read().runs.values()
    assert run.data["d"] == (2, hashlib.sha256(struct.pack("<2d", 1, 2)).hexdigest())
    (new / "d.csv").write_text("d\n1\n3\n")
    assert list(differing([run, saved(keys | {"data": run.problem["data"]})])) == ["data d"]


def test_a_long_typed_column_is_restored_from_the_form():
    keys = {"integrand": "x mean(d)", "target": {"x": "uniform(0, 1)"}, "data": {"d": [1] * 10_001}}
    run = saved(keys)
    assert (run.problem["data"], run.data["d"].rows) == ({}, 10_001)
    assert run.keys_to_restore(keys["data"])["data"] == keys["data"]
    with pytest.raises(ProblemError, match="data d were too long"):
        run.keys_to_restore({})


def test_only_assumptions_that_differ_are_listed(baseline):
    keys = COST | {
        "define": {"extra": {"value": 2.0, "min": -9, "max": 9}},
        "target": {"a": "normal( 10,3 )", "b": "normal(20, 5)"},
        "correlation": [{"between": ["b", "a"], "rank": [[1, 0.3], [0.3, 1]]}],
    }
    assert differing([baseline, saved(keys, seed=2)]) == {
        "definition extra": ["0", "2"],
        "input b": ["normal(20, 4)", "normal(20, 5)"],
        "correlation of a and b": ["(none)", "rank 0.3"],
        "run: seed": ["1", "2"],
    }


def test_a_shift_is_seen_in_the_mean_and_percentiles_but_not_in_the_sd(baseline):
    shifted = saved(COST | {"define": {"extra": 2}}, seed=2)
    overlay = Overlay("cost", [baseline, shifted])
    found = dict(zip(overlay.labels, overlay.differences(shifted), strict=True))
    assert [found[label].exceeds_error for label in ("mean", "sd", "P80")] == [True, False, True]
    assert found["mean"].change.std_error == pytest.approx(5 * (2 / 4000) ** 0.5, rel=0.05)
    assert found["P80"].change.value == pytest.approx(2, abs=4 * found["P80"].change.std_error)


@pytest.mark.slow
def test_runs_of_one_problem_seldom_differ_beyond_their_error():
    runs = [saved(samples=1000, seed=seed) for seed in range(120)]
    pairs = zip(runs[::2], runs[1::2], strict=True)
    verdicts = [
        d.exceeds_error for pair in pairs for d in Overlay("cost", pair).differences(pair[1])
    ]
    assert 0.01 < np.mean(verdicts) < 0.1


def test_unlike_units_and_missing_errors_give_no_verdict(baseline):
    other = saved(COST | {"output": {"cost": {"formula": "1000 (a + b)", "unit": "€"}}})
    overlay = Overlay("cost", [baseline, other])
    assert {each.change.value for each in overlay.differences(other)} == {None}
    assert "different units" in overlay.note
    assert Difference.of(Estimate(1.0), Estimate(3.0, 0.1, 2.8, 3.2)).exceeds_error is None


def test_coordinates_that_are_only_plotted_are_not_kept():
    keys = {"integrand": "x", "target": {"x": "beta(2, 2)"}, "proposal": {"x": "uniform(0, 1)"}}
    snapshot = outcome(keys, "rejection", samples=500).snapshot
    plotted = replace(snapshot, distributions=outcome(COST, samples=500).snapshot.distributions)
    assert list(SavedRun.of("Kept", keys, plotted).quantities) == [INTEGRAND]


def test_an_integral_has_its_estimate_and_trace():
    run = saved(
        {"integrand": "exp(-x)", "target": {"x": "interval(0, b)"}, "define": {"b": np.inf}}
    )
    run = SavedRun.parse(run.text())
    assert run.quantities[INTEGRAND].figures["estimate"].value == pytest.approx(1, abs=0.05)
    assert mcdesk.run(mcdesk.Problem(**run.keys_to_restore({}))).estimate == run.trace[1, -1]
