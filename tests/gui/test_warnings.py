"""Warnings in the window: how they look, what they open, and what one click does."""

import math

import pytest

from mcdesk.gui.threads.player import State
from tests.gui.user import painted
from tests.support import assert_agrees, codes

pytestmark = pytest.mark.shared_window

RUN = "\n[run]\nseed = 1\nsamples = 20000\n"
LIFETIME = (
    'integrand = "x >= 25"\ntarget.x = "exponential(1)"\nproposal.x = "normal(25, 1)"'
    f'{RUN}method = "importance"'
)


def remedy(user, notices, words):
    def offered():
        buttons = notices.rows[0].buttons if notices.rows else []
        return [button for button in buttons if words in button.text() and button.isEnabled()]

    user.wait(offered)
    return offered()[0]


def test_a_heavy_tail_is_doubted_shown_and_mended(user, load):
    load(LIFETIME)
    view = user.view
    assert codes(user.run()) == ["heavy-tail"]
    assert view.result.doubt.isVisible()
    assert painted(view.result.estimate, "warning").sum() > 200
    assert "unreliable" in view.convergence.legend.accessibleDescription()

    user.click(view.warnings.rows[0].plot)
    assert (view.histogram.titles[1], view.convergence.isVisible()) == ("size of term", False)
    assert painted(view.histogram.plot, "derived", within=40).sum() > 100
    user.click(view.warnings.rows[0].plot)
    assert view.convergence.isVisible()

    user.click(view.warnings.rows[0].plot)
    user.settle()
    user.click(remedy(user, view.warnings, "heavier-tailed"))
    assert view.convergence.isVisible()
    user.wait(lambda: not view.stale and view.task.state is State.FINISHED)
    assert_agrees(user.result, math.exp(-25))
    assert view.warnings.isHidden()
    assert view.result.doubt.isHidden()
    user.press("undo")
    assert user.window.document.draft.variables[0].proposal == "normal(25, 1)"


@pytest.mark.parametrize(("integrand", "shaded"), [("x^2", True), ("0 < x < 1", False)])
def test_the_preview_shades_a_gap_that_matters(user, load, integrand, shaded):
    keys = f'integrand = "{integrand}"\ntarget.x = "normal(0, 1)"\nproposal.x = "uniform(-1, 2)"'
    load(f'{keys}{RUN}method = "importance"')
    user.wait(lambda: user.view.points.inspection.foreseen is not None)
    assert ("left out" in user.view.points.legend.accessibleDescription()) == shaded


def test_a_remedy_is_not_offered_for_another_problem(user, load):
    load(LIFETIME)
    user.run()
    remedy(user, user.view.warnings, "heavier-tailed")
    user.type(user.form.integrand.formula, "x >= 3")
    assert not any(button.isEnabled() for button in user.view.warnings.rows[0].buttons)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "table", "words"),
    [
        (f'proposal.x = "uniform(0, 0.5)"{RUN}method = "importance"', "proposal", "defensive"),
        (f'{RUN}method = "hit-or-miss"\nbox = [0, 0.5]', "run", "box from 0 to 1"),
        (f'proposal.x = "uniform(0, 2)"{RUN}method = "rejection"\nbound = 1', "run", "bound to 2"),
        (
            f'control = [{{formula = "x", mean = 0.51}}]{RUN}method = "control-variates"',
            "control",
            "it to 0.5",
        ),
    ],
)
def test_what_is_known_beforehand_shows_in_the_form(user, load, keys, table, words):
    load(f'integrand = "x^2"\ntarget.x = "interval(0, 1)"\n{keys}')
    notices = user.form.warning_lists[table]
    user.click(remedy(user, notices, words))
    assert user.result is None
    user.wait(notices.isHidden)
    assert codes(user.run()) == []
    assert_agrees(user.result, 1 / 3, 0.04)


@pytest.mark.parametrize("key", ["integrand", "log_weight"])
def test_a_formula_s_own_warning_shows_under_it(user, load, key):
    keys = {"integrand": "x", key: "(x - mean(x))^2", "target.x": "uniform(0, 1)"}
    load("".join(f'{name} = "{text}"\n' for name, text in keys.items()))
    notices = user.form.warning_lists[key.removeprefix("log_")]
    user.wait(notices.isVisible)
    assert [each.code for each in notices.diagnoses] == ["reduction"]


def test_several_warnings_unfold_one_at_a_time(user, load):
    load(f'integrand = "x^-0.9"\ntarget.x = "interval(0, 1)"{RUN}rel_tol = 1e-9')
    assert codes(user.run()) == ["heavy-tail", "not-converged"]
    rows = user.view.warnings.rows
    user.wait(rows[1].isVisible)
    assert [row.message.isVisible() for row in rows] == [True, False]
    user.click(rows[1].read)
    assert [row.message.isVisible() for row in rows] == [False, True]


def test_compare_doubts_the_figures_too(user, load):
    load(
        'view = "compare"\nintegrand = "x^2"\ntarget.x = "normal(0, 1)"\n'
        f'proposal.x = "normal(0, 0.5)"\ncompare.methods = ["importance"]{RUN}'
    )
    user.run()
    compare = user.window.tabs.compare
    quiet, warned = compare.table.texts
    assert not any("?" in text or "⚠" in text for text in quiet)
    assert warned[0].startswith("⚠")
    assert [text.endswith("?") for text in warned[2:]] == [True, True, False, True]
    assert "⚠" in compare.runs.list.items.item(1).text()
