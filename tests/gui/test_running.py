"""Runs, from the buttons to the pixels."""

import threading
from dataclasses import replace
from math import atan, exp

import numpy as np
import pytest
from PySide6.QtCore import QPointF

import mcdesk
from mcdesk.engine import job
from mcdesk.engine import run as engine
from mcdesk.gui.threads.player import State
from tests.gui.user import painted
from tests.support import assert_agrees

pytestmark = pytest.mark.shared_window

ENDLESS = 'integrand = "x"\n[target]\nx = "normal(1, 1)"\n[run]\nsamples = 1e12\nseed = 1'


def same_as_python(user, **settings):
    expected = mcdesk.run(user.window.document.draft.problem(), **settings)
    return replace(user.result, seconds=0, stopped=None) == replace(
        expected, seconds=0, stopped=None
    )


@pytest.mark.slow
def test_the_first_run_is_animated_and_closes_on_the_truth(new_user):
    user, counts = new_user(), set()
    user.window.backend.estimate.changed.connect(lambda: counts.add(user.count))
    result = user.run()
    assert result.interval[0] < 4 * atan(5) < result.interval[1]
    assert user.text("estimate") == "5.493 ± 0.011 (95%)"
    assert user.text("evaluations") == "1,000,000"
    assert any(0 < count < 1024 for count in counts)  # inside the first block
    assert same_as_python(user)


def test_the_rare_event_by_point_and_click(user):
    user.choose(user.form.integrand.preset_menu, "rare event")
    user.pick(user.form.target.rows[0].editor.picker, "exponential")
    assert not user.form.integrand.exact_on.isChecked()
    user.run()
    assert user.text("estimate") == "No hits: below 3e-6 (95%)"
    assert user.view.warnings.isVisible()
    assert "The term was 0" in user.warnings

    proposal = user.form.proposal.rows[0].editor
    user.pick(proposal.picker, "normal")
    user.type(proposal.inputs[0], "25")
    assert user.view.badge.isVisible()
    assert user.run().estimate == pytest.approx(exp(-25), rel=0.1)
    assert "far larger than the rest" in user.warnings
    assert not user.view.badge.isVisible()
    user.wait(lambda: "reference 1.38879" in user.view.result.truth.text())


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["light", "dark"])
def test_the_curves_are_really_painted(user, mode):
    user.window.theme.choose(mode)
    convergence, histogram, points = user.view.convergence, user.view.histogram, user.view.points
    assert painted(points.plot, "sky", 70).sum() > 10_000
    assert painted(user.form.typeset, "text").sum() > 30
    assert painted(convergence.plot, "blue").sum() == 0
    assert painted(histogram.plot, "blue", 130).sum() < 30
    user.run()
    curve, truth = painted(convergence.plot, "blue"), painted(convergence.plot, "orange")
    assert curve.any(axis=0).sum() > 200
    assert painted(convergence.plot, "blue", 70).sum() > 2000
    assert painted(histogram.plot, "blue", 130).sum() > 10_000
    assert painted(points.plot, "blue", 150).sum() > 100
    # The curve ends on the truth line.
    end = np.flatnonzero(curve.any(axis=0))[-3]
    assert np.flatnonzero(curve[:, end]).mean() == pytest.approx(truth.sum(axis=1).argmax(), abs=4)


@pytest.mark.parametrize(
    ("more", "roles"),
    [
        ('target.x = "interval(0, 2)"', set()),
        ('target.x = "uniform(0, 2)"', set()),
        ('target.x = "beta(2, 3)"', {"target", "derived"}),
        ('target.x = "interval(0, inf)"', {"proposal", "derived"}),
        (
            'target.x = "beta(2, 3)"\nproposal.x = "beta(2, 1)"\nrun.method = "importance"',
            {"target", "proposal", "derived"},
        ),
    ],
)
def test_the_large_plot_draws_only_the_curves_that_differ(user, load, more, roles):
    load(f'integrand = "exp(-x)"\n{more}')
    every = ("target", "proposal", "derived")
    assert {role for role in every if painted(user.view.points.plot, role).sum() > 30} == roles


@pytest.mark.slow
@pytest.mark.parametrize("integrand", ["1e-170*x", "1e200*x", "1e9 + x", "-x"])
def test_curves_are_painted_at_any_scale(user, integrand):
    user.type(user.form.integrand.formula, integrand)
    user.run()
    user.settle()
    user.pick(user.view.histogram.subject, "term")
    assert painted(user.view.convergence.plot, "blue").any(axis=0).sum() > 150
    assert painted(user.view.histogram.plot, "blue", 130).sum() > 5000


def test_every_choice_of_every_plot_draws(user, load):
    load(
        'integrand = "sum(z^2) + k"\nexact = 5\n'
        '[target]\n"z[3]" = "normal(0, 1)"\nk = "poisson(2)"\n'
        '[proposal]\nz = "cauchy(0, 1)"\n[run]\nmethod = "importance"\nsamples = 5000\nseed = 1'
    )
    user.run()
    user.wait(lambda: len(user.inspection.curves) == 4)
    view = user.view
    user.click(view.histogram.log)
    for plot, picker, count in (
        (view.convergence, view.convergence.mode, 2),
        (view.histogram, view.histogram.subject, 8),
        (view.points, view.points.y_choice, 5),
        (view.points, view.points.x_choice, 4),
    ):
        assert picker.count() == count
        for index in range(count):
            user.pick(picker, picker.itemData(index))
            roles = {key.role for key in plot.legend.keys} - {"muted"}
            inks = [(role, alpha) for role in roles for alpha in (255, 150, 130)]
            assert any(painted(plot.plot, *ink).sum() > 20 for ink in inks)


def test_hovering_reads_out_values(user):
    user.run()
    view = user.view
    for plot, words in (
        (view.convergence, "N = 10,"),
        (view.histogram, "points ("),
        (view.points, "\nf = 0.5"),
    ):
        centre = plot.plot.getViewBox().sceneBoundingRect().center()
        plot.plot.scene().sigMouseMoved.emit(centre + QPointF(1, 0))
        assert plot.readout.isVisible()
        assert words in plot.readout.text()


def test_step_pause_and_more_points_change_nothing(user):
    for expected in (1, 2):
        user.press("step")
        user.wait(lambda expected=expected: user.count == expected)
    user.choose(user.window.run_controls.step_menu, "100 points")
    user.wait(lambda: user.count == 102)
    assert same_as_python(user, samples=102)
    user.pick(user.window.run_controls.pace, "animate")
    user.press("run")
    user.press("pause")
    user.pick(user.window.run_controls.pace, "instant")
    user.run()
    assert same_as_python(user)
    assert_agrees(user.run("more"), 4 * atan(5))
    assert user.count == 10**7
    assert same_as_python(user, samples=10**7)


def test_stop_keeps_the_partial_result(user, load):
    load(ENDLESS)
    user.press("run")
    user.wait(lambda: user.count > 10**5)
    assert "Running" in user.window.progress.status.text()
    assert user.run("stop").stopped == "cancelled"
    assert same_as_python(user, samples=user.count)
    assert not user.window.commands["stop"].isEnabled()


def test_opening_or_closing_during_a_run_is_clean(user, load):
    load(ENDLESS)
    user.press("run")
    user.wait(lambda: user.count)
    load(ENDLESS, "other.toml")
    assert (user.window.backend.estimate.state, user.result, user.count) == (State.IDLE, None, 0)
    user.press("run")
    user.wait(lambda: user.count)
    assert user.window.close()
    assert user.window.backend.isFinished()
    assert user.window.inspector.isFinished()


def test_the_window_answers_while_both_workers_are_stuck(user, monkeypatch):
    gate, entered = threading.Event(), set()

    def stuck(function):
        def wait_first(*arguments):
            entered.add(threading.get_ident())
            gate.wait()
            return function(*arguments)

        return wait_first

    monkeypatch.setattr(job, "begin_survey", stuck(job.begin_survey))
    try:
        user.type(user.form.integrand.formula, "x")
        user.press("run")
        user.wait(lambda: len(entered) == 2)
        assert threading.get_ident() not in entered
        user.press("stop")
        assert user.window.backend.estimate.state is State.IDLE
        user.type(user.form.integrand.formula, "2x")
    finally:
        gate.set()
    assert_agrees(user.run(), 25)


def test_a_run_that_fails_says_where_and_the_next_one_works(user):
    user.type(user.form.integrand.formula, "log(x - 0.00002)")  # too rare for the preview to see
    assert user.reasons() == []
    assert user.run() is None
    assert "at x = " in user.view.failure.text()
    assert "at x = " in user.reasons()[0]
    user.type(user.form.integrand.formula, "x")
    assert not user.view.failure.isVisible()
    assert_agrees(user.run(), 12.5)


def test_running_a_typo_keeps_the_last_result(user):
    before = user.run()
    user.type(user.form.integrand.formula, "x^")
    assert user.run() == before
    assert "missing after" in user.view.failure.text()
    assert user.view.badge.isVisible()


def test_an_internal_error_does_not_hang_the_window(user, monkeypatch):
    monkeypatch.setattr(engine, "perform", lambda task: 1 / 0)
    assert user.run() is None
    assert "ZeroDivisionError" in user.view.failure.text()


def test_the_figures_and_the_plan(user):
    user.run()
    assert [user.text(name) for name in ("std_error", "ess")] == ["0.0057", "1,000,000"]
    assert float(user.text("sd")) == pytest.approx(5.6964, rel=0.01)
    assert float(user.text("variance")) == pytest.approx(5.6964**2, rel=0.01)
    user.click(user.view.result.details)
    user.type(user.view.result.sample_size.wanted, "0.01")
    assert "about 1.2 million points" in user.text("plan")  # (1.96 * 5.6964 / 0.01)^2
