"""The self-test passes on an intact copy, and fails on a broken one."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from mcdesk.algorithms.registry import METHODS
from mcdesk.gui.selftest import checks
from mcdesk.gui.selftest.harness import CheckFailed, verify_value
from mcdesk.paths import bundled

ROOT = Path(__file__).parent.parent.parent
LESSONS = sorted((bundled("resources") / "lessons").glob("*/*.toml"))
SOME_CHECKS = """
import sys
import mcdesk.cli
from mcdesk.gui.selftest import runner
checks = [check for check in runner.all_checks() if check.name in sys.argv[1:]]
runner.all_checks = lambda: checks
{sabotage}
sys.exit(mcdesk.cli.main(["--self-test"]))
"""


def python(*arguments, cwd=ROOT):
    environment = os.environ | {"PYTHONUTF8": "1"}
    return subprocess.run(
        [sys.executable, *arguments],
        cwd=cwd,
        env=environment,
        capture_output=True,
        encoding="utf-8",
        timeout=900,
    )


def lines(done, mark):
    """What each check with this mark saw, by its name."""
    return dict(re.findall(rf"(?m)^{mark} +(\S.*?)  +(.*)$", done.stdout))


@pytest.mark.slow
def test_an_intact_copy_passes_and_leaves_no_trace(state_folder):
    state_folder.mkdir(parents=True)
    (unsaved := state_folder / "unsaved-1.json").write_text("someone's work")
    done = python("-m", "mcdesk", "--self-test")
    assert (done.returncode, lines(done, "FAIL"), done.stderr) == (0, {}, "")
    passed = lines(done, "ok")
    assert {f"method {name}" for name in METHODS} <= set(passed)
    assert sum(name.startswith("lesson ") for name in passed) == len(LESSONS)
    assert done.stdout.endswith(f"{len(passed)} passed, 0 failed\n")
    assert [file for file in state_folder.parent.rglob("*") if file.is_file()] == [unsaved]
    assert unsaved.read_text() == "someone's work"


def test_it_knows_how_many_files_there_should_be():
    examples = list((bundled("resources") / "examples").glob("*.toml"))
    assert (len(LESSONS), len(examples)) == (checks.LESSONS, checks.EXAMPLES)
    assert f"{len(LESSONS)} lessons" in (ROOT / "README.md").read_text("utf-8")


@pytest.mark.slow
def test_each_missing_or_damaged_file_fails_its_own_check(tmp_path):
    for name in ("mcdesk", "resources", "docs"):
        shutil.copytree(ROOT / name, tmp_path / name)
    lessons = tmp_path / "resources" / "lessons"
    for pattern in (
        "**/sliders.md",
        "**/tick.svg",
        "**/1-darts.toml",
        "**/*randu*",
        "**/decay.csv",
    ):
        next(tmp_path.glob(pattern)).unlink()
    darts = next(lessons.glob("*/01-darts.toml"))
    darts.write_text(darts.read_text("utf-8").replace('exact = "pi"', "exact = 3"), "utf-8")
    broken = {"help", "icons", "examples", "course", "lesson half-life", "lesson darts"}
    done = python("-c", SOME_CHECKS.format(sabotage=""), *broken, "method plain", cwd=tmp_path)
    assert (done.returncode, set(lines(done, "FAIL"))) == (1, broken)
    assert list(lines(done, "ok")) == ["method plain"]
    assert "decay.csv" in lines(done, "FAIL")["lesson half-life"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sabotage", "checks"),
    [
        ("sys.modules['ziamath'] = None", ["typesetting"]),
        (
            "from mcdesk.gui.plots.panel import PlotPanel; PlotPanel.redraw = lambda self: None",
            ["first run", "method sobol"],
        ),
        (
            "from mcdesk.gui.plots.figure import Figure; Figure.paint = lambda *_: None",
            ["export PNG", "export SVG"],
        ),
        (  # the window survives it, and would tell a user only of the first
            "from mcdesk.gui.shell.sidebar import Sidebar; Sidebar._opened = lambda self: 1 / 0",
            ["method plain", "method simplex"],
        ),
    ],
    ids=["no typesetter", "no curves", "blank exports", "a fault in a slot"],
)
def test_a_part_that_does_not_work_is_noticed(sabotage, checks):
    done = python("-c", SOME_CHECKS.format(sabotage=sabotage), *checks)
    assert (done.returncode, list(lines(done, "FAIL"))) == (1, checks)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("folder", "words"),
    [("gone", "cannot be read"), ("empty", "no problem file"), ("broken", "a.toml: this is not")],
)
def test_it_checks_the_administrators_lessons(administer, tmp_path, folder, words):
    for name in ("empty", "broken"):
        (tmp_path / name).mkdir()
    (tmp_path / "broken" / "a.toml").write_text("title =")
    administer(f"lesson_folders = ['{folder}']")
    done = python("-c", SOME_CHECKS.format(sabotage=""), "system-wide settings")
    assert words in lines(done, "FAIL")["system-wide settings"]
    assert done.stdout.endswith("0 passed, 1 failed: system-wide settings\n")


@pytest.mark.slow
def test_closing_the_window_ends_it_without_a_pass():
    close = "checks.insert(0, runner.Check('close', lambda harness: str(harness.window.close())))"
    done = python("-c", SOME_CHECKS.format(sabotage=close), "method plain")
    assert (done.returncode, "passed" in done.stdout) == (130, False)


@pytest.mark.parametrize(
    ("value", "error"), [(1.5, 0.1), (float("nan"), 0.1), (1, float("nan")), (None, 1), (1, None)]
)
def test_no_number_agrees_by_being_undefined(value, error):
    with pytest.raises(CheckFailed):
        verify_value(value, error, 1)
