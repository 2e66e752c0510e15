"""The promises: the Python names, the command line and its JSON."""

import dataclasses
import json
import os
import pickle
import signal
import subprocess
import sys

import numpy as np
import pytest
import scipy

import mcdesk
from mcdesk import terminal
from mcdesk.cli import main

FIELDS = [
    "file", "version", "method", "seed", "estimate", "std_error", "interval", "confidence",
    "evaluations", "seconds", "stopped", "warnings", "details", "numpy_version", "scipy_version",
    "outputs", "states",
]  # fmt: skip
PROBLEM = mcdesk.Problem("x", {"x": "normal(0, 1)"}, run={"seed": 1, "samples": 1000})


@pytest.fixture
def write(tmp_path):
    def write(integrand, more=""):
        file = tmp_path / f"{len(list(tmp_path.iterdir()))}.toml"
        file.write_text(f'integrand = "{integrand}"\n[target]\nx = "interval(0, 1)"\n{more}')
        return str(file)

    return write


def printed_json(capsys):
    return [
        json.loads(line, parse_constant=pytest.fail)
        for line in capsys.readouterr().out.splitlines()
    ]


def test_problems_and_results_are_frozen_values():
    result = mcdesk.run(PROBLEM)
    for value, name in ((PROBLEM, "integrand"), (result, "estimate")):
        assert hash(copy := pickle.loads(pickle.dumps(value))) == hash(value)
        assert copy == value
        with pytest.raises(AttributeError):
            setattr(value, name, 1)
    with pytest.raises(TypeError):
        PROBLEM.target["y"] = "normal(0, 1)"


def test_numpy_values_are_taken():
    problem = mcdesk.Problem(
        "sum(a)*b", {"x": "uniform(0, 1)"}, define={"a": np.arange(4), "b": np.float32(2)}
    )
    assert mcdesk.run(problem, samples=np.int64(10)).estimate == 12


@pytest.mark.parametrize("repeat", [1, 3])
def test_a_stream_is_stopped_only_at_its_last(repeat):
    *earlier, last = mcdesk.stream(PROBLEM, samples=100_000, repeat=repeat)
    assert {result.stopped for result in earlier} == {None}
    assert (last.stopped, last.evaluations) == ("samples", 100_000)


def test_a_stream_refuses_before_it_is_read():
    with pytest.raises(mcdesk.ProblemError, match="samples"):
        mcdesk.stream(PROBLEM, sample=5)


def test_json_has_a_line_for_each_file_in_order(write, capsys):
    files = [write("x"), write("x +"), write("x > 2")]
    assert main(["run", *files, "--json", "--seed", "3", "--samples", "1e4"]) == 2
    good, bad, empty = printed_json(capsys)
    assert list(good) == FIELDS
    expected = mcdesk.run(mcdesk.load(files[0]), seed=3, samples=10_000).to_dict()
    assert good | {"seconds": 0} == expected | {"seconds": 0}
    assert list(bad) == ["file", "error"]
    assert bad["error"].startswith("integrand: ")
    assert (empty["file"], empty["std_error"], empty["warnings"][0]["code"]) == (
        files[2],
        None,
        "no-hits",
    )


def test_a_number_out_of_range_is_null(write, capsys):
    assert (
        main(
            ["run", write("1e200x"), write("1e-200x"), "--json", "--samples", "99", "--repeat", "3"]
        )
        == 0
    )
    assert [line["repeats"]["variance"] for line in printed_json(capsys)] == [None, None]


def test_workers_give_the_same_line(write, capsys):
    file = write("x", "[run]\nseed = 1")
    assert main(["run", file, "--json"]) == main(["run", file, "--json", "--workers", "2"]) == 0
    alone, shared = printed_json(capsys)
    assert alone | {"seconds": 0} == shared | {"seconds": 0}


def test_the_readable_result(write, capsys):
    files = write("3", '[proposal]\nx = "beta(1, 2)"'), write("x > 2"), "missing.toml"
    assert main(["run", *files, "--repeat", "2"]) == 2
    out, err = capsys.readouterr()
    for words in ("3 ± 0 (95%)", "1,000,000", "proposal", "2 runs", "below 3e-6", "no-hits"):
        assert words in out
    assert "missing.toml" in err


def test_an_interrupt_prints_the_result_so_far(write, capsys, monkeypatch):
    def interrupted(*arguments, records=terminal.records):
        yield next(records(*arguments))
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(terminal, "records", interrupted)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert main(["run", write("x"), write("x"), "--json"]) == 130
    finally:
        signal.signal(signal.SIGINT, handler)
    (line,) = printed_json(capsys)
    assert (line["stopped"], line["evaluations"]) == ("cancelled", 1024)


def test_run_loads_no_qt(write):
    code = (
        f"import sys, mcdesk.cli; mcdesk.cli.main(['run', {write('x')!r}, '--json']);"
        "print([name for name in ('PySide6', 'scipy.stats') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).endswith("\n[]\n")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can lack a display")
@pytest.mark.parametrize("stale", [{}, {"WAYLAND_DISPLAY": "someone-elses"}])
def test_the_window_explains_a_missing_display(stale):
    hidden = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    environment = {name: value for name, value in os.environ.items() if name not in hidden} | stale
    done = subprocess.run(
        [sys.executable, "-m", "mcdesk"], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 1
    assert "The window" in done.stderr


INTERRUPTED_IMPORT = """
import runpy, signal, sys

class Finder:
    def find_spec(name, *_):
        if name == {module!r}:
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt:  # as a compiled module does
                raise ImportError(name)

signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, Finder)
runpy.run_module("mcdesk", run_name="__main__")
"""


@pytest.mark.parametrize(
    ("module", "runs"),
    [("argparse", True), ("numpy", True), ("scipy.special", True), ("PySide6", False)],
)
def test_an_interrupt_during_an_import_ends_it_quietly(write, module, runs):
    words = ["run", write("erf(x)"), "--samples=1e12", "--workers=1"] if runs else ["--self-test"]
    command = [sys.executable, "-c", INTERRUPTED_IMPORT.format(module=module), *words]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (130, "")


@pytest.mark.skipif(sys.platform != "linux", reason="it needs /dev/full")
@pytest.mark.parametrize("words", ["--version", "--help", "run {} --json", "run {}"])
def test_output_that_cannot_be_written_has_a_status_and_no_traceback(write, words):
    command = [sys.executable, "-m", "mcdesk", *words.format(write("x")).split()]
    reader, writer = os.pipe()
    os.close(reader)
    with open("/dev/full", "wb") as full, os.fdopen(writer, "wb") as pipe:  # noqa: PTH123
        ends = [subprocess.run(command, stdout=out, stderr=subprocess.PIPE) for out in (full, pipe)]
    message = b"mcdesk: the output could not be written: No space left on device\n"
    assert [(end.returncode, end.stderr) for end in ends] == [(1, message), (141, b"")]


def test_a_result_names_the_libraries_that_its_seed_depends_on():
    result = mcdesk.run(PROBLEM)
    assert (result.numpy_version, result.scipy_version) == (np.__version__, scipy.__version__)


def test_the_readable_result_counts_the_rows_left_out(write, tmp_path, capsys):
    (tmp_path / "table.csv").write_text("a,y\n1,2\n2,NA\n3,4\n")
    file = write("mean(y)", '[data]\ny = { file = "table.csv", missing = "skip" }')
    assert main(["run", file, "--samples", "10"]) == 0
    assert "y: 1 row left out" in capsys.readouterr().out


def test_too_many_repeats_are_refused(write, capsys):
    assert main(["run", write("x"), "--repeat", "1e12"]) == 2
    assert "run repeat: needs a whole number from 1 to 1,000,000" in capsys.readouterr().err


def test_it_runs_where_there_is_no_console(write, monkeypatch):
    """As mcdeskw.exe does on Windows."""
    monkeypatch.setattr(sys, "stdout", None)
    monkeypatch.setattr(sys, "stderr", None)
    assert [main(["run", write(integrand)]) for integrand in ("x", "x +")] == [0, 2]
    sys.stdout.close()
    sys.stderr.close()


def test_replace_gives_a_checked_copy_of_a_problem():
    keys = {"data": {"d": [1, 2]}, "view": "repeat", "repeat": {"copies": 5}, "title": "A"}
    problem = mcdesk.Problem("x sum(d)", {"x": "interval(0, 1)"}, **keys)
    assert dataclasses.replace(problem) == problem == pickle.loads(pickle.dumps(problem))
    changed = dataclasses.replace(problem, integrand="sum(d)")
    assert changed == mcdesk.Problem("sum(d)", {"x": "interval(0, 1)"}, **keys)
    assert changed != dataclasses.replace(changed, view="compare")
    assert mcdesk.run(changed, samples=10).estimate == 3
    with pytest.raises(mcdesk.ProblemError, match="integrand"):
        dataclasses.replace(problem, integrand="nothing")
