"""The result card, and the Estimate tab where there is little room."""

import math
import re

import numpy as np
import pytest
from PySide6.QtWidgets import QApplication

from mcdesk import rounding
from tests.gui.user import painted

pytestmark = [pytest.mark.shared_window, pytest.mark.slow]

RARE = 'integrand = "x > 12"\ntarget.x = "exponential(1)"\nrun.seed = 1\n'
SHIFTED = 'proposal.x = "12 + exponential(0.5)"\nrun.method = "importance"'


def test_a_step_shows_its_arithmetic(user, load):
    load(RARE + SHIFTED)
    user.press("step")
    user.wait(lambda: user.count == 1)
    x = user.window.backend.estimate.snapshot.plot_data.latest["0"][-1]
    weight = rounding.short(math.exp(-x) / (0.5 * math.exp(-0.5 * (x - 12))))
    assert user.text("plan").split() == (
        f"Point 1: x = {rounding.short(x)} → f = 1, weight w = {weight}, w·f = {weight}".split()
    )


def test_a_dart_is_a_hit_or_a_miss_and_has_no_weight(user, load):
    load('integrand = "x < 1"\ntarget.x = "interval(0, 4)"\nrun.seed = 1')
    user.press("step")
    user.wait(lambda: user.count == 1)
    assert re.fullmatch(r"Point .*→  (f = 1,  a hit|f = 0,  a miss)", user.text("plan"))


@pytest.mark.parametrize(
    ("method", "ending"),
    [
        ("hit-or-miss", "a hit|a miss"),
        ("rejection", "accepted|rejected"),
        ("control-variates", "corrected to .*"),
    ],
)
def test_a_step_never_shows_a_term_that_is_not_the_product(user, load, method, ending):
    load(
        'integrand = "exp(x)"\ntarget.x = "uniform(0, 1)"\nproposal.x = "uniform(0, 2)"\n'
        f'control = [{{ formula = "x", mean = 0.5 }}]\nrun.method = "{method}"\nrun.seed = 1'
    )
    user.press("step")
    user.wait(lambda: user.text("plan").startswith("Point"))
    assert re.fullmatch(rf"Point .*→  f = [\d.]+,  ({ending})", user.text("plan"))


def test_a_pilot_s_points_are_not_taken_for_terms(user, load):
    load(
        'integrand = "x + y"\ntarget = { x = "normal(0, 1)", y = "normal(0, 3)" }\nrun.seed = 1\n'
        'control = [{ formula = "x", mean = 0 }]\nrun.method = "control-variates"'
    )
    user.choose(user.window.run_controls.step_menu, "100 points")
    user.wait(lambda: user.text("plan").startswith("Point 100:"))
    assert abs(float(user.text("sd")) - 3) < 4 * 3 / math.sqrt(2 * 100)


def test_a_few_hits_point_to_auto(user, load):
    load(RARE)
    hits = round(user.run().estimate * 1e6)
    assert 0 < hits < 30
    assert f"only {hits}. The method Auto" in user.text("facts")


@pytest.mark.parametrize(
    ("more", "ending"), [("", None), (SHIFTED, "(ignores f)"), ('weight = "2"', "1,000,000")]
)
def test_the_effective_size_is_shown_only_for_the_user_s_own_weights(user, load, more, ending):
    load(RARE + more)
    user.run()
    figure = user.view.result.figures["ess"]
    assert figure.isVisible() == bool(ending)
    assert figure.text().endswith(ending or "")


def test_stop_says_why_it_gave_up_points(user, load):
    load('integrand = "x"\ntarget.x = "normal(0, 1)"\nrun = { method = "sobol", samples = 1e12 }')
    user.press("run")
    user.wait(lambda: user.count > 10**6)
    user.press("pause")
    user.press("step")
    user.wait(lambda: user.result.details["replicate_size"].bit_count() > 1)
    result = user.run("stop")
    assert result.details["replicate_size"].bit_count() == 1
    assert "evenly spread" in user.window.progress.status.text()


def test_a_curve_that_starts_after_a_pilot_fills_its_plot(user, load):
    load(RARE + 'run.method = "auto"\nrun.rel_tol = 0.05')
    user.run()
    plot = user.view.convergence.plot
    assert np.ptp(np.flatnonzero(painted(plot, "blue").any(axis=0))) > 0.7 * plot.width()


@pytest.mark.parametrize("presenting", [False, True])
def test_a_warned_result_fits_a_small_screen_whole(user, load, presenting):
    """960 by 540 is a usual laptop at 200%."""
    load(RARE + 'proposal.x = "normal(12, 1)"\nrun.method = "importance"\nexact = "exp(-12)"')
    user.window.commands["present"].setChecked(presenting)
    user.window.sidebar.go_to("problem")
    assert user.run().warnings
    user.wait(lambda: user.view.warnings.rows[0].buttons)
    user.window.resize(960, 510)
    QApplication.processEvents()
    assert (user.window.width(), user.window.height()) == (960, 510)
    assert not painted(user.view.result.estimate, "warning", within=90)[:, -1].any()
    assert user.view.convergence.plot.height() > 90


def test_a_problem_that_cannot_run_does_not_ask_for_run(user, load):
    load('integrand = "x + unknown"\ntarget.x = "uniform(0, 1)"')
    assert user.text("estimate") == "Press Run"
    user.press("run")
    user.wait(user.view.failure.isVisible)
    assert user.text("estimate") == "No result"
    assert not user.view.result.sample_size.isVisible()
