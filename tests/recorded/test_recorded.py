"""No change moves a seeded result unnoticed. See record.py for how to record a wanted change."""

import pytest

import mcdesk
from mcdesk.algorithms.registry import GENERAL_METHODS
from tests.recorded.record import lessons, recorded, run

RECORDED = recorded()
# Their results, points or warnings differ between the kernels of OpenBLAS.
UNSTABLE = {("07-change-point", "rotation"), ("13-unknown-parameters", "auto")}
SENSITIVE = {"auto", "particle-filter"}


def rounding(estimate, _, low, high, codes, is_sensitive):
    """How far the rounding of another processor may move a result."""
    size = abs(estimate or 0)
    if low is None and high is None:
        return 1e-3 * size
    width = (high or 0) - (low or 0)
    if is_sensitive:
        return width
    # Chains that do not mix make small differences large.
    return width * (1 / 2 if "r-hat" in codes else 1 / 100) + 1e-13 * size


def test_every_lesson_and_method_is_recorded():
    assert RECORDED.keys() == lessons().keys()
    assert all(table.keys() >= GENERAL_METHODS.keys() for table in RECORDED.values())


@pytest.mark.slow
@pytest.mark.parametrize("lesson", RECORDED)
def test_a_lesson_gives_its_recorded_results(lesson):
    problem = mcdesk.load(lessons()[lesson])
    for method, expected in RECORDED[lesson].items():
        # On a path, most directions have no slope, so rounding decides how they are turned.
        if (lesson, method) in UNSTABLE or (problem.state and method == "rotation"):
            continue
        row = run(problem, method)
        if expected is None or row is None:
            assert row == expected, method
            continue
        *numbers, evaluations, codes = expected
        # One particle that is resampled otherwise, or one move of a chain, changes all later steps.
        is_sensitive = bool(problem.state and problem.observe) and method in SENSITIVE
        tolerance = rounding(*numbers, codes, is_sensitive)
        assert row[:4] == pytest.approx(numbers, abs=tolerance), method
        assert row[4:] == [evaluations, codes], method
