"""The Chains tab, as a user works it."""

import re
from functools import partial

import numpy as np
import pytest
from PySide6.QtCore import QPointF, Qt

from mcdesk.gui.export.pictures import WIDTH, Picture, caption_of
from mcdesk.gui.export.report.sections import sections_of
from mcdesk.gui.labs.chains import wording
from mcdesk.gui.labs.chains.scene import scene_of
from mcdesk.gui.threads.player import Player, State
from tests.gui.user import painted

pytestmark = pytest.mark.shared_window

FILE = """view = "chains"
integrand = "a"
target = { a = "normal(3, 1)", b = "exponential(rate=2)" }
define = { centre = "2 half", half = 5, wrong = "(" }
run.seed = 1
[chains]
steps = 200
"""


@pytest.fixture
def opened(user, load):
    def open_with(settings="", file=FILE):
        load(file + settings)
        lab = user.window.tabs.view("chains")
        user.wait(lambda: lab.latest or lab.task.failure)
        return lab

    return open_with


def stepped(user, lab):
    count = lab.latest.count
    user.press("step")
    user.wait(lambda: lab.latest.count > count)
    return lab.latest


@pytest.mark.own_window
def test_a_lab_is_built_when_it_is_first_opened(user):
    tabs = user.window.tabs
    assert list(tabs.views) == ["estimate", "compare", "repeat"]
    user.window.commands["chains_tab"].trigger()
    assert list(tabs.views)[3:] == ["chains"]
    user.wait(lambda: tabs.front.latest)
    assert tabs.front.step.text().startswith("Press Step")


def test_a_step_is_shown_in_phases_and_counted_at_its_end(user, opened):
    lab = opened("step_size = 100")
    shown = stepped(user, lab)
    first, second, last = (scene_of(shown, moment) for moment in (0, 0.5, 1))
    assert np.hypot(*(first.outline[..., 0] - first.position.T).T) == pytest.approx(100)
    assert [each.proposed.size for each in (first, second, last)] == [0, 2, 0]
    assert np.array_equal(last.refused, second.proposed)
    assert np.array_equal(last.position, first.position)
    assert "rejected" not in wording.step_text(shown, 0.5)
    user.wait(lambda: lab.settled is lab.latest)
    assert lab.step.text().endswith("α = 0:  rejected, so the chain stays here")
    assert lab.tally.text() == "1 draw, 0% accepted"


@pytest.mark.parametrize(
    ("method", "words", "key"),
    [
        ("langevin", "q ratio = ", "drift"),
        ("hmc", "energy error = ", "momentum"),
        ("gibbs", "draw y given x = ", "slice"),
    ],
)
def test_each_method_shows_its_own_move(user, opened, method, words, key):
    lab = opened()
    user.pick(lab.controls.method, method)
    user.wait(lambda: lab.latest.tuning.method == method)
    assert lab.controls.leapfrogs.isVisible() == (method == "hmc")
    shown = stepped(user, lab)
    for moment in np.linspace(0, 1, 11):
        lab.target.show_step(shown, shown, moment)
    assert words in wording.step_text(shown, 1)
    roles = {each.text: each.role for each in lab.target.legend.keys}
    assert roles[key] == "derived"
    assert roles["50, 80, 95, 99% of p"] == "target"


def test_a_typed_target_is_drawn_and_its_mistakes_are_marked(user, opened):
    lab = opened()
    controls = lab.controls
    user.type(controls.formula, "-(x - centre)^2 - yy^2 - qq")
    user.wait(controls.reason.isVisible)
    assert controls.formula.error_span[0] > 15
    assert lab.failure.isHidden()
    user.type(controls.formula, "-(x - centre)^2 - y^2")
    user.wait(lambda: "centre" in lab.latest.target.text and controls.typeset._sources)
    assert lab.latest.target.grid.mean(0) == pytest.approx(10, abs=0.01)
    assert (controls.target.key, controls.reason.isVisible()) == ("log-density", False)


@pytest.mark.slow
@pytest.mark.own_window
def test_a_mistake_shows_while_it_plays(user, opened):
    lab = opened("speed = 100", FILE.replace("200", "100_000"))
    user.pick(user.window.run_controls.pace, "animate")
    user.press("run")
    user.type(lab.controls.formula, "-x^2 - y^2 + sni(x)")
    user.wait(lab.controls.reason.isVisible)
    assert "sin" in lab.controls.reason.text()
    user.type(lab.controls.formula, "-x^2 - y^2 + sin(x)")
    user.wait(lambda: "sin" in lab.latest.target.text and lab.latest.count > 3)


def test_the_last_run_does_not_take_the_settings_of_one_that_failed(user, opened):
    lab = opened()
    good = lab.task.draft
    wrong = good.with_view("chains", chains=99, step_size=3)
    lab.task.begin(wrong, Player.pause, State.PAUSED)
    lab.task.send(partial(Player.steer, draft=wrong), State.PAUSED)
    user.catch_up()
    assert lab.task.worker_side.player.draft is good


def test_the_problems_own_target_has_its_names(user, opened):
    lab = opened('target = "problem"', FILE.replace(', wrong = "("', ""))
    assert (lab.target.titles, lab.table.headings[1:]) == (["a", "b"], ["a", "b"])
    assert lab.latest.target.grid.mean(1) == pytest.approx(0.5, abs=0.005)


@pytest.mark.parametrize(
    "setting", ["step_size = 0", "chains = 9", "start = [1]", "warmup = 200", 'method = "hcm"']
)
def test_a_wrong_setting_is_named(user, load, setting):
    load(FILE + setting)
    lab = user.window.tabs.view("chains")
    user.wait(lab.controls.reason.isVisible)
    assert lab.controls.reason.text().startswith(setting.split()[0].replace("_", " "))
    lab.controls.more.setChecked(False)


def test_a_click_sets_the_start_and_undo_takes_it_back(user, opened):
    lab = opened("chains = 2")
    spread, plot = lab.latest.positions, lab.target
    at = QPointF(plot.x_axis.to_view(1.0), plot.y_axis.to_view(-0.5))
    place = plot.plot.mapFromScene(plot.plot.getViewBox().mapViewToScene(at))
    user.qtbot.mouseClick(plot.plot.viewport(), Qt.MouseButton.LeftButton, pos=place)
    user.wait(lambda: not np.ptp(lab.latest.positions[0]))
    assert lab.latest.positions[:, 0, 0] == pytest.approx([1, -0.5], abs=0.04)
    user.window.commands["undo"].trigger()
    user.wait(lambda: np.array_equal(lab.latest.positions, spread))


@pytest.mark.slow
@pytest.mark.own_window
def test_the_slider_acts_while_it_plays(user, opened):
    lab = opened("step_size = 1\nspeed = 100", FILE.replace("200", "100_000"))
    user.pick(user.window.run_controls.pace, "animate")
    user.press("run")
    user.wait(lambda: lab.latest.count > 3)
    user.qtbot.keyClick(lab.controls.slider, Qt.Key.Key_Right)
    user.wait(lambda: lab.latest.tuning.step_size == 1.1 and lab.latest.count > 3)
    assert (lab.latest.is_continued, lab.task.state) == (True, State.RUNNING)
    user.click(lab.controls.reset)
    user.wait(lambda: not lab.latest.is_continued)
    assert (lab.latest.count, lab.task.state) == (0, State.PAUSED)


def test_a_run_gives_statistics_pictures_and_draws(user, opened):
    lab = opened("chains = 3\nwarmup = 20")
    user.run()
    draws, rows = lab.latest.draws, {name: cells for name, *cells in lab.table.cells}
    values = {name.text: [cell.value for cell in cells] for name, cells in rows.items()}
    assert re.fullmatch(r"540 draws, \d\d% accepted", lab.tally.text())
    assert values["true error"] == pytest.approx(np.abs(draws.mean(axis=(1, 2))), abs=1e-3)
    assert values["naive σ/√N"] == pytest.approx(draws.std(axis=(1, 2), ddof=1) / 540**0.5)
    assert values["σ/√ESS"][0] > 2 * values["naive σ/√N"][0]
    assert all(painted(plot.plot, "blue", 150, 60).any() for plot in lab.visible_plots())

    caption = caption_of(lab, lab.target)
    assert "Method Metropolis, step size 0.7, chains 3, steps 200, warm-up 20" in caption.text
    assert not Picture(lab.target.figure(WIDTH), caption).image().isNull()
    (section,) = sections_of("chains", lab)
    assert (len(section.figures), section.headline) == (3, lab.tally.text())
    (records,) = lab.records()
    exported = np.array(list(records.rows()))
    assert np.array_equal(exported[exported[:, 2] == 0, 3:].T, draws.reshape(2, -1))


@pytest.mark.parametrize("method", ["metropolis", "langevin", "hmc", "gibbs"])
def test_the_numbers_of_the_latest_steps_are_listed(user, opened, method):
    lab = opened(
        f'formula = "(y > 0) exp(-(x - 3)^2/2 - 2y)"\nmethod = "{method}"\nstep_size = 0.1'
    )
    assert lab.numbers.isHidden()
    lab.controls.numbers.click()
    assert lab.document.draft.views["chains"]["numbers"] is True
    user.wait(lambda: lab.numbers.texts)
    assert [any(row) for row in lab.numbers.texts] == [False] * 5
    user.run()
    user.wait(lambda: lab.numbers.texts[-1][0] == "200")
    for step, row in enumerate(lab.numbers.texts, start=195):
        old, new = (np.array(text.strip("()").split(","), dtype=float) for text in row[1:3])
        assert old == pytest.approx(lab.latest.positions[:, 0, step], abs=0.001)
        after = old if row[-1] == "rejected" else new
        assert after == pytest.approx(lab.latest.positions[:, 0, step + 1], abs=0.001)
        if method != "gibbs" and new[1] > 0:
            p_old, p_new, third, alpha, u = map(float, row[3:8])
            ratio = np.exp(((old[0] - 3) ** 2 - (new[0] - 3) ** 2) / 2 + 2 * (old[1] - new[1]))
            assert p_new / p_old == pytest.approx(ratio, rel=0.02)
            whole = {"metropolis": third, "langevin": ratio * third, "hmc": np.exp(-third)}[method]
            assert alpha == pytest.approx(min(whole, 1), rel=0.02)
            assert (u < alpha) == (row[-1] == "accepted")
