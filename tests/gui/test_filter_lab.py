"""The Filter tab, as a user works it."""

import re

import numpy as np
import pytest

from mcdesk.gui.export.pictures import WIDTH, Picture, caption_of
from mcdesk.gui.export.report.sections import sections_of
from mcdesk.gui.labs.filter import wording
from mcdesk.gui.labs.filter.scene import Generations, scene_of
from mcdesk.gui.threads.player import State
from tests.gui.user import painted

pytestmark = pytest.mark.shared_window

FILE = """view = "filter"
steps = 7
run.seed = 1
data = { y = [0.4, 1.9, nan, 3.2, 2.6, 4.0], true_x = [0, 1, 2, 3, 3, 4] }
observe."y[t]" = "normal(x[t], 0.7)"
[state]
"x[1]" = "normal(0, 2)"
"x[t]" = "normal(x[t-1], 1)"
"""
VELOCITY = '"v[1]" = "normal(0, 1)"\n"v[t]" = "normal(v[t-1], 1)"\n'


@pytest.fixture
def opened(user, load):
    def open_with(settings="", file=FILE):
        load(f"{file}[filter]\n{settings}")
        lab = user.window.tabs.view("filter")
        user.wait(lambda: lab.latest or lab.task.failure)
        return lab

    return open_with


def stepped(user, lab, stages=1):
    """Return the sentence after so many presses of Step, at the end of the animation."""
    count = lab.latest.count
    for _ in range(stages):
        user.press("step")
    user.wait(lambda: lab.latest.count == count + stages)
    for moment in (0, 0.5, 1):
        lab._show_moment(moment)
    return lab.sentence.text()


def test_each_stage_is_told_with_its_numbers(user, opened):
    lab = opened()
    assert stepped(user, lab).startswith("30 particles are drawn from the model for step 1")
    text, step = stepped(user, lab), lab.latest.steps[0]
    assert f"likelihood of y[1] = 0.4, so the ESS falls from 30 to {step.ess:.3g}." in text
    assert lab.particles.scene.weights == pytest.approx(30 * step.weights)
    dropped = np.count_nonzero(step.copies == 0)
    assert f"{dropped} dropped" in stepped(user, lab)
    assert lab.tally.text() == f"Step 1 of 7, ESS 30, {30 - dropped} ancestors at step 1"
    assert lab.particles.scene.weights == pytest.approx(np.ones(30))
    assert len(lab.weights._marks["copies dots"].x) == 30
    assert "has no observation" in stepped(user, lab, 4)
    assert "this is a forecast" in stepped(user, lab, 10)


def test_a_particle_moves_from_its_parent(user, opened):
    stepped(user, lab := opened(), 4)
    shown, (first, second) = lab.latest, lab.latest.steps
    start, end = (scene_of(shown, Generations.of(shown), moment, 0.1) for moment in (0, 1))
    assert np.array_equal(start.points, [np.ones(30), first.values[0, first.drawn]])
    assert end.points == pytest.approx(np.array([np.full(30, 2), second.values[0]]))


def test_a_low_threshold_keeps_the_weights(user, opened):
    lab = opened("resample_below = 0.1")
    assert "is not below 3, so nothing is resampled" in stepped(user, lab, 3)
    user.pick(lab.controls.scheme, "none")
    user.wait(lambda: lab.latest.settings.resampling == "none")
    assert not lab.controls.threshold.isVisible()
    user.run()
    assert (lab.latest.resamplings, lab.latest.ancestors[0]) == (0, 30)


def test_a_guided_filter_uses_the_forms_proposal(user, opened):
    lab = opened(file=f'{FILE}[proposal]\n"x[t]" = "normal(x[t-1], 2)"\n')
    assert "from the model" in stepped(user, lab, 4)
    user.pick(lab.controls.proposal, "guided")
    user.wait(lambda: lab.latest.settings.is_guided)
    assert "from the proposal" in stepped(user, lab, 4)
    assert "and by p/q" in stepped(user, lab)


def test_another_state_is_shown_without_starting_again(user, opened):
    lab = opened(file=FILE + VELOCITY)
    user.run()
    before = lab.latest
    user.pick(lab.controls.state, "v")
    user.wait(lambda: lab.latest.label == "v")
    assert (lab.latest.continues(before), lab.task.state) == (True, State.FINISHED)
    assert lab.particles.titles[1] == "v"


def test_the_particles_of_a_discrete_state_do_not_hide_each_other(user, opened):
    file = FILE.replace("normal(0, 2)", "poisson(1)").replace("normal(x[t-1], 1)", "poisson(3)")
    stepped(user, lab := opened(file=file), 2)
    heights = lab.particles.scene.points[1]
    assert len(set(heights)) == 30
    assert np.array_equal(np.round(heights), lab.latest.steps[0].values[0])


def test_a_filter_without_weight_says_so(user, opened):
    file = FILE.replace("normal(x[t], 0.7)", "uniform(x[t] - 1, x[t] + 1)").replace("1.9", "50")
    lab = opened(file=file)
    user.run()
    assert lab.sentence.text().startswith("No particle could have given y[2] = 50")
    assert lab.particles.scene.dropped.shape == (2, 30)


def test_a_fault_in_the_model_ends_the_run_and_keeps_its_picture(user, opened):
    lab = opened(file=FILE.replace("x[t-1], 1)", "x[t-1], 3.5 - t + 0 x[t-1])"))
    user.run()
    assert lab.sentence.text().startswith("The filter cannot take step 4 – state x[t]: normal")
    assert (len(lab.latest.steps), lab.particles.is_blank) == (3, False)


@pytest.mark.parametrize(
    "setting",
    [
        *("particles = 1", "particles = 201", "resample_below = 2", 'resampling = "sys"'),
        *("window = 0", "speed = 0", 'state = "z"', 'proposal = "best"', 'proposal = "guided"'),
    ],
)
def test_a_wrong_setting_is_named(user, load, setting):
    load(f"{FILE}[filter]\n{setting}")
    lab = user.window.tabs.view("filter")
    user.wait(lab.controls.reason.isVisible)
    assert lab.controls.reason.text().startswith(setting.split()[0].replace("_", " "))
    assert lab.failure.isHidden()


@pytest.mark.parametrize(
    ("file", "words"),
    [
        ('view = "filter"\nintegrand = "a"\ntarget.a = "interval(0, inf)"', "add states"),
        (re.sub("observe.*", "", FILE).replace("nan", "0"), "add an observation"),
    ],
)
def test_a_problem_that_lacks_something_is_offered_an_example(user, load, file, words):
    load(file)
    lab, before = user.window.tabs.view("filter"), user.window.document.draft
    assert words in lab.lacking.text()
    user.click(lab.example)
    user.wait(lambda: lab.latest)
    assert "Kalman" in stepped(user, lab, 2)
    user.window.commands["undo"].trigger()
    assert (user.window.document.draft, lab.example.isVisible()) == (before, True)


def test_a_run_gives_pictures_a_report_and_its_particles(user, opened):
    lab = opened("particles = 20")
    user.run()
    user.wait(lambda: not lab._frames.isActive())
    shown = lab.latest
    assert f"{shown.kalman.log_likelihood:.1f}" in lab.remark.text()
    assert {"true state", "Kalman, exact", "forecast"} < {k.text for k in lab.particles.legend.keys}
    assert painted(lab.particles.plot, "blue", 150, 60).any()
    for plot in lab.visible_plots():
        caption = caption_of(lab, plot)
        assert "particles 20, resampling systematic" in caption.text
        assert not Picture(plot.figure(WIDTH), caption).image().isNull()
    (section,) = sections_of("filter", lab)
    assert (len(section.figures), section.headline) == (2, wording.tally(shown))
    (records,) = lab.records()
    step, _, parent, weight, x = np.array(list(records.rows())).T.reshape(5, 7, 20)
    assert (weight * x).sum(axis=1) == pytest.approx(shown.means())
    assert np.array_equal(parent[1], shown.steps[0].drawn + 1)
    assert (parent[0].max(), step[-1, 0]) == (0, 7)


def test_the_numbers_of_the_particles_are_listed_stage_by_stage(user, opened):
    lab = opened("particles = 5\nnumbers = true")
    assert (lab.controls.numbers.isChecked(), lab.numbers.texts) == (True, [])
    stepped(user, lab)
    assert [row[2:] for row in lab.numbers.texts] == [["0.2", "", "", ""]] * 5
    u = float(re.search(r"\(u = (.*?)\)", stepped(user, lab, 2))[1])
    _, x, _, likelihood, weight, copies = np.array(lab.numbers.texts, dtype=float).T
    density = np.exp(-(((0.4 - x) / 0.7) ** 2) / 2) / (0.7 * np.sqrt(2 * np.pi))
    assert likelihood == pytest.approx(density, rel=0.04)
    assert weight == pytest.approx(likelihood / likelihood.sum(), rel=0.01)
    assert list(copies.cumsum()) == list(np.floor(5 * weight.cumsum() + u))
    lab.controls.numbers.click()
    user.wait(lambda: not lab.numbers.isVisible())
    assert ("numbers" in lab.document.draft.views["filter"], lab.latest.count) == (False, 3)
