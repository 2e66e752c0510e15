"""An output's figures in words keep the digits that tell them apart."""

import pytest

import mcdesk
from mcdesk.results.outputs import answer, statistics


@pytest.mark.parametrize(("centre", "sd"), [(1e7, 1e-4), (9_192_631_770, 0.01), (1e-9, 1e-20)])
def test_a_precise_measurement_keeps_its_digits(centre, sd):
    problem = mcdesk.Problem(output={"f": "x"}, target={"x": f"normal({centre}, {sd})"})
    entry = mcdesk.run(problem, samples=10_000, seed=1).outputs["f"]
    shown = {each.label: each.value for each in statistics(entry, 0.95)}["95% range"]
    for text in (shown, answer("f", entry, 0.95).partition("95% range ")[2]):
        low, high = (float(end.replace(",", "")) for end in text.split(" to "))
        assert [(low - centre) / sd, (high - centre) / sd] == pytest.approx([-1.96, 1.96], abs=0.15)
