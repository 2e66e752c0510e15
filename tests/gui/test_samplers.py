import numpy as np
import pytest
from PySide6.QtCore import Qt

from mcdesk.gui.threads.player import State
from tests.gui.user import painted

pytestmark = pytest.mark.shared_window

SLOPE = """
view = "samplers"
integrand = "x +"
target.x = "density((10 - 2x)/25, 0, 5)"
run.seed = 1
samplers.sampler = "rejection"
"""


@pytest.fixture
def lab(user):
    user.window.tabs.show_view("samplers")
    return user.window.tabs.view("samplers")


def shown(user, lab, count):
    """The frame with so many points, once it is for the form as it is now."""
    task = lab.task
    user.wait(lambda: task.snapshot and not (lab.stale or user.is_sliding))
    user.wait(lambda: task.snapshot.count == count and task.state is not State.RUNNING)
    return task.snapshot


def test_the_curves_come_first_and_a_step_shows_one_draw(user, lab):
    shown(user, lab, 0)
    (cdf,) = lab.stages["inverse"]
    assert painted(cdf.plot, "target").sum() > 200
    assert not painted(cdf.plot, "chosen").any()
    assert (lab.export.isEnabled(), lab.records()) == (False, [])
    user.press("step")
    (u,), (x,) = shown(user, lab, 1).recent
    assert x == pytest.approx(5 * u)
    assert f"u = {u:.4f}  →  x = {x:.4g}" in lab.latest.text()
    assert painted(cdf.plot, "chosen").sum() > 100
    assert lab.p_value.text() == "No p-value yet"
    user.run()
    assert lab.p_value.text() == f"p-value {lab.task.snapshot.fit.p_value:.2g}"
    assert painted(lab.draws.plot, "blue", 130).mean() > 0.3


def test_box_muller_marks_the_latest_point_in_each_stage(user, lab):
    user.pick(lab.sampler, "box-muller")
    shown(user, lab, 0)
    stages = lab.stages["box-muller"]
    assert not any(painted(stage.plot, "chosen").any() for stage in stages)
    user.press("step")
    shown(user, lab, 1)
    assert all(painted(stage.plot, "chosen", within=40).sum() > 30 for stage in stages)
    assert all(stage.isVisible() for stage in stages)
    assert not lab.stages["inverse"][0].isVisible()


def test_the_slider_shows_the_bias_on_the_same_points(user, lab, load):
    load(SLOPE)
    user.run()
    valid, (plot,) = shown(user, lab, 10_000), lab.stages["rejection"]
    assert "uniform(0, 5), chosen automatically" in lab.subject.text()
    assert lab.bound.acceptance.text().endswith("in theory 50%")
    assert not lab.warning.isVisible()
    for _ in range(2):
        user.qtbot.keyClick(lab.bound.slider, Qt.Key.Key_PageDown)
    low = shown(user, lab, 10_000)
    assert float(lab.bound.field.text()) == low.sampler.envelope.bound < 1
    assert np.array_equal(low.recent[0], valid.recent[0])
    assert lab.warning.isVisible()
    assert "c is too low" in lab.warning.text()
    assert "do not follow the target" in lab.meaning.text()
    assert painted(plot.plot, "unreliable", 70).sum() > 2000
    assert painted(lab.draws.plot, "unreliable").sum() > 100
    user.click(lab.bound.smallest)
    assert shown(user, lab, 10_000).fit == valid.fit
    assert not lab.warning.isVisible()


def test_a_preset_edits_the_form_and_can_be_undone(user, lab):
    before = user.window.document.draft
    user.choose(lab.preset_menu, "A count")
    assert shown(user, lab, 0).sampler.target.discrete
    assert "poisson(3)" in lab.subject.text()
    user.press("undo")
    assert user.window.document.draft == before
    assert not shown(user, lab, 0).sampler.target.discrete


def test_draws_outlast_an_edit_and_a_refusal(user, lab):
    user.run()
    draws = lab.task.snapshot
    user.type(lab.points, "1e12")
    assert (lab.badge.isVisible(), bool(lab.points.error_span)) == (True, True)
    user.run()
    assert "from 1 to 10,000,000" in lab.failure.text()
    assert lab.task.snapshot.fit == draws.fit


def test_the_variable_is_picked_among_those_that_stand_alone(user, lab, load):
    assert not lab.variable.isVisible()
    targets = 'x = "interval(0, inf)"\ny = "normal(x, 1)"\nt = "beta(2, 2)"'
    load(f'view = "samplers"\nintegrand = "1"\n[target]\n{targets}')
    user.wait(lambda: "infinite interval" in lab.failure.text())
    assert lab.variable.count() == 2
    user.pick(lab.variable, "t")
    assert shown(user, lab, 0).sampler.name == "t"
    assert not lab.failure.isVisible()


@pytest.mark.own_window
def test_export_offers_the_draws_that_were_shown(user, lab, load):
    load(SLOPE + "samplers.points = 300")
    user.run()
    x, *_, kept = lab.task.snapshot.recent
    offered = []
    lab.export_wanted.connect(offered.append)
    user.answer(lambda dialog: dialog.reject())
    user.click(lab.export)
    assert list(offered[0].rows()) == [[each] for each in x[kept > 0]]


@pytest.mark.slow
@pytest.mark.parametrize("sampler", ["inverse", "box-muller", "rejection"])
def test_it_needs_little_room(user, lab, load, sampler):
    load(SLOPE.replace("rejection", sampler) + "samplers.bound = 1")
    user.run()
    size = lab.minimumSizeHint()
    assert size.width() <= 640
    assert size.height() <= 480
