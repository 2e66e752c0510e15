"""Choosing a distribution in the form."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QToolButton

from mcdesk.gui.forms import kinds
from tests.gui.user import painted

pytestmark = pytest.mark.shared_window


def tab(user):
    user.qtbot.keyClick(QApplication.focusWidget(), Qt.Key.Key_Tab)
    return QApplication.focusWidget()


def give_by(user, editor, title):
    (menu := editor.given_by.menu()).aboutToShow.emit()
    next(action for action in menu.actions() if action.text() == title).trigger()
    user.settle()


def test_a_family_is_switched_to_its_mean_and_sd_and_back(user, load):
    load('integrand = "x"\ntarget.x = "lognormal(0, 0.5)"')
    editor = user.form.target.rows[0].editor
    give_by(user, editor, "mean and sd")
    assert editor.text() == "lognormal(mean=1.133148, sd=0.6039)"
    assert editor.inputs[1].accessibleName() == "Target sd"
    give_by(user, editor, "meanlog and sdlog")
    assert editor.text() == "lognormal(meanlog=0, sdlog=0.5)"
    give_by(user, editor, "mean and sd")
    user.pick(editor.picker, "gumbel")
    assert editor.text() == "gumbel(mean=1.133148, sd=0.6039)"
    assert user.reasons() == []


def test_percentiles_are_kept_for_another_family_and_formulas_are_not_converted(user, load):
    load('integrand = "x"\ndefine.a = 7\ntarget.x = "lognormal(P2.5=a, p60=11)"')
    editor = user.form.target.rows[0].editor
    assert [field.accessibleName() for field in editor.inputs] == ["Target p2.5", "Target p60"]
    user.pick(editor.picker, "gamma")
    assert (editor.text(), user.reasons()) == ("gamma(p2.5=a, p60=11)", [])
    give_by(user, editor, "mean and cv")
    assert editor.text() == "gamma(mean=a, cv=11)"
    assert "could not be converted" in user.form.target.remark.text()


def test_a_table_is_chosen_from_the_list(user, load):
    load('integrand = "x"\ndata.y = [1, 5]\ntarget.x = "normal(0, 1)"')
    editor = user.form.target.rows[0].editor
    user.pick(editor.picker, "table")
    give_by(user, editor, "values and weights")
    assert editor.text() == "table(values=[0, 1, 2], weights=[0.7, 0.2, 0.1])"
    user.pick(editor.picker, "resampled")
    assert (editor.text(), user.reasons()) == ("table(y)", [])


def restated(text, way):
    kind, entries = kinds.decompose(text)
    return kinds.compose(kind, kinds.restated(kind, entries, way)[0])[0]


@pytest.mark.parametrize(
    ("text", "way", "result"),
    [
        ("exponential(4)", "mean", "exponential(mean=0.25)"),
        ("gamma(4, 2)", "shape scale", "gamma(shape=4, scale=0.5)"),
        ("gamma(4, scale=2)", "mean sd", "gamma(mean=8, sd=4)"),
        ("gamma(4, scale=2)", "mean cv", "gamma(mean=8, cv=0.5)"),
        ("uniform(0, 10)", "p10 p90", "uniform(p10=1, p90=9)"),
        ("normal(p5=3, p95=9)", "mean sd", "normal(mean=6, sd=1.82387)"),
        ("gumbel(1e6, 1)", "mean sd", "gumbel(mean=1000000.577216, sd=1.28255)"),
        ("gumbel(m, 2)", "mean sd", "gumbel(mean=m, sd=2)"),
        ("lognormal(400, 25)", "mean sd", "lognormal(mean=400, sd=25)"),
        ("lognormal(1, -2)", "mean sd", "lognormal(mean=1, sd=-2)"),
    ],
)
def test_numbers_convert_where_they_can(text, way, result):
    assert restated(text, tuple(way.split())) == result


@pytest.mark.parametrize("kind", kinds.FAMILY_KINDS, ids=lambda kind: kind.key)
def test_every_way_leads_back_to_the_same_numbers(kind):
    entries = [kinds.Entry(spec.name, spec.example) for spec in kind.specs]
    text = kinds.compose(kind, entries)[0]
    own, *others = kinds.ways_of(kind, entries)
    for way in others:
        new, is_converted = kinds.restated(kind, entries, way)
        assert is_converted or "cv" in way  # which needs a mean above 0
        assert not is_converted or restated(kinds.compose(kind, new)[0], own) == text


def test_a_built_proposal_starts_from_the_target(user, load):
    load('integrand = "x"\ntarget.x = "exponential(3)"')
    editor = user.form.proposal.rows[0].editor
    for key in ("shifted", "truncated", "mixture"):
        user.pick(editor.picker, key)
        assert "exponential(3)" in editor.text()
        user.pick(editor.picker, "")


def test_tab_reaches_the_parameters_before_the_remove_button(user):
    user.click(user.form.target.add)
    row = user.form.target.rows[1]
    user.pick(row.editor.picker, "normal")
    user.settle()
    row.editor.picker.setFocus()
    assert [tab(user) for _ in range(4)] == [*row.editor.inputs, row.editor.given_by, row.remove]


def test_the_keyboard_gives_a_proposal_s_number_a_slider(user):
    editor = user.form.proposal.rows[0].editor
    user.pick(editor.picker, "normal")
    mean = editor.inputs[0]
    mean.setFocus()
    assert not painted(mean.findChild(QToolButton), "accent").any()
    button = tab(user)
    assert painted(button, "accent").any()
    user.qtbot.keyClick(button, Qt.Key.Key_Space)
    assert (mean.text(), mean.hasFocus()) == ("q_mean", True)


def test_a_wrong_high_leaves_low_unmarked(user, load):
    load('integrand = "x"\ndefine.a = "2y"\ntarget.x = "interval(0, 1)"\ntarget.y = "chi2(1)"')
    low, high = user.form.target.rows[0].editor.inputs
    for text in ("b", "x", "1 + y", "a", "sqrt(2"):
        user.type(high, text)
        assert user.reasons()
        assert (low.error_span, bool(high.error_span)) == (None, True)
