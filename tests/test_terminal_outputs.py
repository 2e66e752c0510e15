"""What `mcdesk run` prints of outputs."""

import re

import pytest

from mcdesk.cli import main

SUM = """[output]
total = { formula = "a + b", unit = "[bold]kg" }
over = "total > 40"
[target]
a = "normal(10, 3)"
b = "normal(20, 4)"
[run]
samples = 40000
seed = 1
"""


@pytest.fixture
def printed(tmp_path, capsys):
    def printed(text):
        (file := tmp_path / "p.toml").write_text(text, encoding="utf-8")
        assert main(["run", str(file), "--workers", "1"]) == 0
        return capsys.readouterr().out

    return printed


def numbers(text, label):
    line = re.search(rf"(?m)^  {label}  .*", text)[0].removeprefix(f"  {label}")
    return [float(each) for each in re.findall(r"-?\d+\.?\d*", line)]


def test_the_spread_and_the_monte_carlo_error_are_each_named(printed):
    text = printed(SUM)
    assert "95% Monte Carlo error" in text
    assert numbers(text, "mean") == pytest.approx([30, 0.049], rel=0.02)
    assert numbers(text, "sd")[0] == pytest.approx(5, abs=0.08)
    assert numbers(text, "95% range")[:2] == pytest.approx([20.2, 39.8], abs=0.3)
    assert numbers(text, "reliability index")[0] == pytest.approx(2, abs=0.06)
    assert "[bold]kg" in text
    assert "standard error" not in text


def test_sensitivity_adds_the_indices_the_budget_and_the_design_point(printed):
    text = printed(SUM + "sensitivity = true\n")
    indices, budget, design = (
        text.partition(title)[2]
        for title in ("Sensitivity of total", "budget of total", "Design point of over")
    )
    assert numbers(indices, "b")[0] == pytest.approx(64, abs=3)
    assert numbers(budget, "b") == pytest.approx([20, 4, 1, 4, 64])
    assert numbers(design, "b") == pytest.approx([20, 26.4, 64], abs=0.01)


def test_many_outputs_get_a_row_each_and_no_number_is_cut(printed):
    text = printed('[output]\nv = "z"\n[target]\n"z[25]" = "normal(0, 1)"\n[run]\nsamples = 2000')
    rows = re.findall(r"(?m)^  v\[\d+\].*", text)
    assert (len(rows), "…" in text) == (25, False)
    assert all(row.count("±") + row.count("(") == 9 for row in rows)


def test_the_error_of_an_integrand_does_not_read_as_its_uncertainty(printed):
    text = printed('integrand = "x"\n[target]\nx = "normal(0, 1)"\n[run]\nsamples = 10000')
    assert re.search(r"standard error +0\.0\d+ \(Monte Carlo error, not the integrand's sd\)", text)
