import pytest

from mcdesk.problem.blackboard import blackboard
from mcdesk.problem.statement import Statement


@pytest.mark.parametrize(
    ("integrand", "target", "first_line", "lines"),
    [
        ("x >= 25", {"x": "exponential(1)"}, r"P\left(x \ge 25\right)", 2),
        ("x", {"x": "normal(0, 1)"}, r"\text{E}\left[x\right]", 2),
        ("sum(z)", {"z[3]": "interval(0, 1)"}, r"\int_{[0,1]^{3}} \text{sum}\left(z\right)\;dz", 1),
        (
            "1 + y",
            {"x": "interval(0, 1)", "y": "interval(0, x)"},
            r"\int_{0}^{1} \int_{0}^{x} \left(1 + y\right)\;dy\;dx",
            1,
        ),
        (
            "y",
            {"x": "chi2(1)", "y": "interval(0, x)"},
            r"\text{E}\left[\int_{0}^{x} y\;dy\right]",
            2,
        ),
    ],
)
def test_a_problem_is_written_as_what_it_is(integrand, target, first_line, lines):
    written = blackboard(Statement.of({"integrand": integrand, "target": target}))
    assert (written[0], len(written)) == (first_line, lines)
