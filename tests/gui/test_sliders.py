import math
import tomllib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PySide6.QtCore import QPoint, Qt
from scipy.stats import norm

import mcdesk
from mcdesk.gui.kit.slider import Scale
from mcdesk.gui.sliders.numbers import scale_of
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.threads.player import State
from mcdesk.results.wording import doubts_about
from tests.gui.user import LEFT, painted

pytestmark = pytest.mark.shared_window

TAIL = """
integrand = "x > 3"
exact = "1 - cdf(normal(0, 1), 3)"

[define]
shift = { value = 2, min = 0, max = 6 }  # to drag
spread = 1

[target]
x = "normal(0, 1)"

[proposal]
x = "normal(shift, spread)"

[run]
method = "importance"
samples = 2e4
"""


def rest(user):
    task = user.window.run_controls.task
    user.wait(lambda: not user.is_sliding and task.state is not State.RUNNING)


def drag(user, slider, *shares):
    points = [QPoint(round(8 + share * (slider.width() - 16)), 10) for share in shares]
    user.qtbot.mousePress(slider, LEFT, pos=points[0])
    for point in points:
        user.qtbot.mouseMove(slider, point)
        user.qtbot.wait(20)
        assert not user.view.badge.isVisible()
    user.qtbot.mouseRelease(slider, LEFT, pos=points[-1])
    rest(user)


def sweep(user, index=0):
    user.click(user.window.tabs.sliders.rows[index].sweep)
    user.wait(lambda: user.window.backend.sweep.state is State.FINISHED)
    return user.view.sweeping.plot.profile


@pytest.mark.slow
def test_dragging_runs_again_with_the_same_seed_and_is_one_step_of_undo(user, load):
    file, first = load(TAIL), user.run()
    (line,) = user.window.tabs.sliders.rows
    drag(user, line.slider, *np.linspace(1 / 3, 1, 12))
    draft = user.window.document.draft
    assert (line.name.text(), user.result.seed, draft.exact_on) == ("shift = 6", first.seed, True)
    assert user.result.estimate == mcdesk.run(draft.problem()).estimate != first.estimate
    curves = user.view.points.inspection.curves[0]
    assert curves.x[curves.q.argmax()] == pytest.approx(6, abs=0.05)
    assert (user.count, len(user.window.tabs.history.runs)) == (20_000, 1)

    user.press("save")
    assert "shift = {value = 6, min = 0, max = 6}  # to drag" in file.read_text()
    user.press("undo")
    assert line.name.text() == "shift = 2"


def test_the_keyboard_moves_a_slider(user, load):
    load(TAIL)
    user.qtbot.keyClick(user.window.tabs.sliders.rows[0].slider, Qt.Key.Key_Right)
    rest(user)
    assert (user.form.definitions.rows[0].formula.text(), user.count) == ("2.05", 20_000)


def test_a_value_that_cannot_run_says_why_and_the_next_one_runs(user, load):
    load(TAIL.replace("(shift, spread)", "(3, shift)"))
    slider = user.window.tabs.sliders.rows[0].slider
    drag(user, slider, 0)
    assert "sd > 0" in user.view.failure.text()
    drag(user, slider, 0.5)
    assert (user.view.failure.isVisible(), user.count) == (False, 20_000)


def test_a_definition_gets_a_slider_and_loses_it(user, load):
    file, strip = load(TAIL), user.window.tabs.sliders
    user.run()
    user.click(user.form.definitions.rows[1].slider)
    user.type(strip.rows[1].ends["high"], "2.5")
    assert not user.view.stale
    user.click(user.form.definitions.rows[0].slider)
    user.press("save")
    spread = {"value": 1, "min": 0.1, "max": 2.5}
    assert tomllib.loads(file.read_text())["define"] == {"shift": 2, "spread": spread}

    user.type(strip.rows[0].ends["high"], "0")
    assert not strip.rows[0].slider.isEnabled()
    user.type(user.form.definitions.rows[0].formula, "1 + 1")
    assert not user.form.definitions.rows[0].slider.isEnabled()


def test_a_parameter_of_the_proposal_becomes_a_definition(user, load):
    load(TAIL.replace("normal(shift, spread)", "3 + exponential(rate=2)") + "seed = 1")
    before, first = user.window.document.draft, user.run()
    (action,) = user.form.proposal.rows[0].editor.inputs[2].inputs[0].actions()
    action.trigger()
    keys = user.window.document.draft.to_keys()
    assert keys["define"]["q_rate"] == {"value": 2, "min": 0.2, "max": 4}
    assert ("rate=q_rate" in keys["proposal"]["x"], "exact" in keys) == (True, True)
    assert (user.run().estimate, action.isVisible()) == (first.estimate, False)
    user.press("undo")
    assert user.window.document.draft == before


@pytest.mark.slow
def test_a_sweep_finds_the_best_shift(user, load):
    load(TAIL + "seed = 1")
    profile = sweep(user)
    assert (profile.stops[0].value, profile.stops[-1].value, len(profile.stops)) == (0, 6, 41)
    for shift, _, error, *_ in profile.stops[12:30]:
        variance = math.exp(shift**2) * norm.sf(3 + shift) - norm.sf(3) ** 2
        assert error == pytest.approx(math.sqrt(variance / 20_000), rel=0.06)
    assert profile.best.value == pytest.approx(3.15, abs=0.31)
    plot = user.view.sweeping.plot
    assert all(painted(plot.plot, role).sum() > 30 for role in ("estimate", "derived", "chosen"))

    user.qtbot.mouseClick(plot.plot.viewport(), LEFT, pos=QPoint(plot.plot.width() - 26, 30))
    rest(user)
    assert (user.window.document.draft.definitions[0].text, plot.isVisible()) == ("6", True)
    assert user.result.std_error == pytest.approx(profile.stops[-1].std_error)
    user.type(user.form.integrand.formula, "x > 2")
    assert (plot.isVisible(), user.view.points.isVisible()) == (False, True)


@pytest.mark.slow
def test_a_doubted_value_is_never_the_best(user, load):
    """Beyond 3 this proposal leaves out part of the event, and claims ever smaller errors."""
    load(TAIL.replace("normal(shift, spread)", "shift + exponential(3)") + "seed = 1")
    profile = sweep(user)
    assert profile.best.value == 3
    assert {stop.is_doubted for stop in profile.stops if stop.value > 3} == {True}
    assert profile.stops[-1].std_error < profile.best.std_error


def test_a_clean_run_among_doubted_ones_is_not_recommended(user, load):
    """Every normal proposal has an infinite variance here, but two runs do not show it."""
    load(
        'integrand = "x >= 25"\ntarget.x = "exponential(rate=1)"\nproposal.x = "normal(m, 1)"\n'
        "define.m = { value = 25, min = 2, max = 50 }\n"
        'run = { method = "importance", samples = 1e4, seed = 1 }'
    )
    profile, plot = sweep(user), user.view.sweeping.plot
    assert profile.best is None
    assert any("nearby values" in doubts_about(stop) for stop in profile.stops)
    assert plot.y_axis.from_view(plot.plot.viewRange()[1][0]) > 1e-14
    assert "off the scale" in plot.legend.accessibleDescription()


@pytest.mark.slow
def test_a_sweep_goes_on_after_a_slider_has_interrupted_it(user, load):
    load(TAIL)
    (line,) = user.window.tabs.sliders.rows
    user.click(line.sweep)
    drag(user, line.slider, 0.5)
    user.wait(lambda: user.window.backend.sweep.state is State.FINISHED)
    assert user.view.sweeping.plot.profile.seed == user.result.seed


@pytest.mark.parametrize(
    ("target", "entry", "numbers"),
    [
        ("binomial(a, 0.5)", {"value": 5}, (1, 2, 10)),
        ("truncated(binomial(9, a), 0, 5)", {"value": 0.8}, (0.08, 0.085, 0.99)),
        ("normal(a, 1)", {"value": 0}, (-3, -2.95, 3)),
        ("normal(a, 1)", {"value": -2, "max": 1}, (-4, -3.95, 1)),
        ("normal(a, 1)", {"value": 1, "min": 2, "max": 1}, None),
        ("normal(a, 1)", {"value": 1, "min": math.nan, "max": math.inf}, None),
    ],
)
def test_a_range_suits_the_parameter(target, entry, numbers):
    draft = Draft.of({"define": {"a": entry}, "target": {"x": target}})
    scale = scale_of(draft, draft.definitions[0])
    assert (scale and tuple(map(scale.number, (0, 1, scale.steps)))) == numbers


@given(st.floats(-1e6, 1e6), st.floats(1e-4, 1e7), st.sampled_from([1, 1e-200, 1e200]))
def test_a_scale_rises_from_end_to_end(low, width, unit):
    scale = Scale(low * unit, (low + width) * unit)
    numbers = [scale.number(step) for step in range(scale.steps + 1)]
    assert 100 <= scale.steps <= 252
    assert numbers == sorted(numbers)
    assert [numbers[0], numbers[-1]] == pytest.approx(
        [scale.low, scale.high], abs=width * unit / 1e6
    )
    assert scale.step_of(numbers[50]) == 50


def test_a_long_number_is_shown_whole(user, load):
    load(
        TAIL.replace("value = 2, min = 0, max = 6", "value = 1.234567e-9, min = 0, max = 2.4691e-9")
    )
    (line,) = user.window.tabs.sliders.rows
    for part in (line.name, line.ends["high"]):
        assert part.text().endswith("e-09")
        assert part.width() >= part.fontMetrics().horizontalAdvance(part.text())
