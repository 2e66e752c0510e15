"""Adaptive methods, in the window."""

from math import erf, exp, pi

import pytest

from mcdesk.gui.threads.player import State
from tests.gui.user import painted
from tests.support import assert_agrees

pytestmark = [pytest.mark.shared_window, pytest.mark.slow]

PEAK = """
integrand = "exp(-100 sum((x - 0.4)^2))"
target = { "x[2]" = "interval(0, 1)" }
run = { method = "vegas", samples = 100000, seed = 1 }
"""
LIFETIME = """
integrand = "x >= 25"
target = { x = "exponential(1)" }
run = { method = "auto", samples = 100000, seed = 1 }
"""


def test_each_step_is_a_round_and_the_map_is_drawn_as_it_adapts(user, load):
    load(PEAK)
    task, plot, inked = user.window.backend.estimate, user.view.histogram, []
    assert plot.subject.currentText() == "map of x[1]"
    for number in (1, 2):
        user.press("step")
        user.wait(lambda n=number: task.snapshot and task.snapshot.adaptation_round == n)
        user.wait(lambda n=number: user.text("estimate") == f"Adapting: round {n}")
        assert (task.state, len(task.snapshot.transform.history)) == (State.PAUSED, number)
        assert len(task.snapshot.plot_data.latest["f"]) > 100
        inked.append(painted(plot.plot, "blue", within=90).sum())
    assert inked[1] > inked[0] + 200
    stepped = user.run()
    assert stepped.estimate == user.run().estimate
    assert task.snapshot.adaptation_round is None


@pytest.mark.parametrize("adaptive", ["vegas", "cross-entropy", "rotation"])
@pytest.mark.parametrize("other", ["control-variates", "stratified", "simplex", "lattice"])
def test_a_round_is_drawn_beside_any_other_method(user, load, adaptive, other):
    control = 'control = [{ formula = "x[1]", mean = 0.5 }]'
    load(PEAK.replace("vegas", f"{adaptive}+{other}") + control)
    user.press("step")
    user.wait(lambda: user.text("estimate") == "Adapting: round 1")
    assert_agrees(user.run(), pi / 400 * (erf(4) + erf(6)) ** 2)


def test_stop_during_an_adaptation_keeps_the_window_usable(user, load):
    load(PEAK)
    user.press("step")
    user.wait(lambda: user.result)
    assert user.run("stop").estimate is None
    assert user.run("more").estimate > 0


def test_auto_says_what_it_chose_and_the_plots_follow_its_points(user, load):
    load(LIFETIME)
    result = user.run()
    assert abs(result.estimate / exp(-25) - 1) < 0.01
    assert "cross-entropy+sobol" in user.text("facts")
    assert result.details.reason in user.text("facts")
    assert user.view.large.bar.tabText(1) == "Trials"
    histogram = user.window.backend.estimate.snapshot.plot_data.histograms["0"]
    assert histogram.counts.sum() > 0.95 * histogram.total
    assert histogram.edges[-1] > 30
