"""Helpers for all the tests."""

import pytest

import mcdesk

SIGMAS = 4.5


def solve(integrand, target, *, define=None, proposal=None, **run):
    """A seeded run. A lone text for `target` or `proposal` is that of x."""
    target, proposal = ({"x": t} if isinstance(t, str) else t for t in (target, proposal))
    run = {"method": "importance" if proposal else "plain", "samples": 100_000, "seed": 1} | run
    return mcdesk.run(mcdesk.Problem(integrand, target, define=define, proposal=proposal, run=run))


def assert_agrees(result, truth, worst_relative_error=0.02):
    """Within its own error bar of the truth, and with an error bar that means something."""
    assert abs(result.estimate - truth) <= SIGMAS * result.std_error + 1e-9 * abs(truth)
    assert result.std_error <= worst_relative_error * (abs(truth) or 1)


def refusal(*arguments, **keywords):
    with pytest.raises(mcdesk.ProblemError) as caught:
        solve(*arguments, **keywords)
    return caught.value
