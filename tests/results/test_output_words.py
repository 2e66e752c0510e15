"""An output's figures in words keep the digits that tell them apart, in one notation."""

import pytest

import mcdesk
from mcdesk.estimands.estimate import Estimate
from mcdesk.results.outputs import answer, error_text, percent_text, statistics


@pytest.mark.parametrize(("centre", "sd"), [(1e7, 1e-4), (9_192_631_770, 0.01), (1e-9, 1e-20)])
def test_a_precise_measurement_keeps_its_digits(centre, sd):
    problem = mcdesk.Problem(output={"f": "x"}, target={"x": f"normal({centre}, {sd})"})
    entry = mcdesk.run(problem, samples=10_000, seed=1).outputs["f"]
    shown = {each.label: each.value for each in statistics(entry, 0.95)}["95% range"]
    for text in (shown, answer("f", entry, 0.95).partition("95% range ")[2]):
        low, high = (float(end.replace(",", "")) for end in text.split(" to "))
        assert [(low - centre) / sd, (high - centre) / sd] == pytest.approx([-1.96, 1.96], abs=0.15)


def around(value, width):
    return Estimate(value, width / 2, value - width, value + width)


@pytest.mark.parametrize(
    ("value", "width", "text"),
    [
        (1.234, 3e-4, "± 0.00030"),
        (2.5e-7, 3e-9, "± 3.0e-9"),
        (3, 0, "± 0"),
        (1, 2e-12, "± 2.0e-12"),
    ],
)
def test_an_error_is_written_as_its_value_is(value, width, text):
    assert error_text(around(value, width)) == text


def test_a_small_percentage_and_its_error_have_the_same_places():
    assert percent_text(around(1.7134e-4, 6e-7)) == "0.017134% ± 0.000060%"


def test_a_mean_of_one_effective_point_says_that_it_has_no_error_bar():
    problem = mcdesk.Problem(target={"s": "normal(0, 9)"}, log_weight="-1e9 s^2")
    entry = mcdesk.run(problem, samples=100, seed=1).outputs["s"]
    assert answer("s", entry, 0.95).endswith("(no error bar)")
