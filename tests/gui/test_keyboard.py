"""The window without a mouse, and without losing one's place in it."""

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QLineEdit

from mcdesk.gui.plots.panel import PlotPanel
from mcdesk.gui.sliders.strip import SliderStrip
from tests.gui.user import painted

pytestmark = pytest.mark.shared_window

Key, ALT = Qt.Key, Qt.KeyboardModifier.AltModifier
CTRL, SHIFT = Qt.KeyboardModifier.ControlModifier, Qt.KeyboardModifier.ShiftModifier
EIGHT = "".join(f'target.x{number} = "normal(0, 1)"\n' for number in range(8))


def in_sight(widget):
    return widget.visibleRegion().boundingRect() == widget.rect()


def test_alt_and_a_letter_go_to_each_part(user):
    form = user.form
    for key, widget in {
        Key.Key_T: form.target.rows[0].editor.picker,
        Key.Key_M: form.method.method,
        Key.Key_P: form.proposal.rows[0].editor.picker,
        Key.Key_S: form.stopping.fields["samples"],
        Key.Key_I: form.integrand.formula,
    }.items():
        QTest.keyClick(user.window.windowHandle(), key, ALT)
        assert QApplication.focusWidget() is widget


def test_a_slider_that_takes_the_focus_comes_into_sight(user, load):
    sliders = "".join(f"define.a{i} = {{ value = 1, min = 0, max = 2 }}\n" for i in range(8))
    load(f'integrand = "x"\ntarget.x = "interval(0, 1)"\n{sliders}')
    user.form.title.setFocus()
    last = user.window.findChild(SliderStrip).rows[-1].slider
    assert not in_sight(last)
    last.setFocus()
    user.wait(lambda: in_sight(last))


def test_enter_runs_from_a_field_and_presses_a_button(user):
    user.press("new")
    user.qtbot.keyClicks(QApplication.focusWidget(), "3x")
    user.qtbot.keyClick(QApplication.focusWidget(), Key.Key_Return)
    user.wait(lambda: user.result and user.result.stopped)
    assert abs(user.result.estimate - 1.5) < 4 * user.result.std_error
    user.qtbot.keyClick(user.form.target.add, Key.Key_Return)
    assert len(user.form.target.rows) == 2


def test_down_opens_a_field_s_examples(user):
    user.pick(user.form.method.method, "stratified")
    (field := user.form.method.options["allocation"].field).setFocus()
    QTest.keyClick(user.window.windowHandle(), Key.Key_Down, ALT)
    assert field.examples.isVisible()
    field.examples.close()


def test_the_focus_has_a_ring_wherever_it_is(user):
    form = user.form
    for widget in (form.integrand.exact_on, form.add, user.window.tabs.pages.tabBar()):
        form.title.setFocus()
        before = painted(widget, "accent").sum()
        widget.setFocus(Qt.FocusReason.TabFocusReason)
        assert painted(widget, "accent").sum() > before + 100


def test_a_standing_mistake_does_not_pull_the_form_away_from_an_edit(user, load):
    load(
        f'integrand = "strength < load"\n{EIGHT}{EIGHT.replace("x", "y")}{EIGHT.replace("x", "z")}'
    )
    user.choose(user.form.add_menu, "Definition")
    user.come_back()
    user.settle()
    user.wait(lambda: in_sight(user.form.definitions.rows[0].name))
    assert not in_sight(user.form.integrand.formula)
    user.window.commands["problem_page"].trigger()
    user.wait(lambda: in_sight(user.form.integrand.formula))


def test_many_idle_proposals_are_folded(user, load):
    load(f'integrand = "x0"\n{EIGHT}')
    proposal = user.form.proposal
    assert proposal.rows == []
    user.choose(proposal.variable_menu, "x5")
    (row,) = proposal.rows
    user.pick(row.editor.picker, "cauchy")
    assert list(user.window.document.draft.to_keys()["proposal"]) == ["x5"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("key", "first", "second"),
    [
        ("x", "integers(1, 6)", "integers(1, 6)"),
        ("x", "interval(0, 9)", "interval(0, 1)"),
        ("sd", "normal(mean=0, sd=2)", "normal(mean=0, sd=2)"),
        ("x", "density(x, 0, 2)", "uniform(low=0, high=1)"),
        ("x[2]", "normal([1, 2], 1)", "uniform(low=0, high=1)"),
    ],
)
def test_a_new_variable_starts_like_the_last(user, load, key, first, second):
    load(f'integrand = "1"\ntarget."{key}" = "{first}"')
    user.click(user.form.target.add)
    assert user.window.document.draft.variables[1].target == second


SLID = """notes = "Move the slider."
integrand = "a x^2"
target.x = "uniform(0, 1)"
define.a = { value = 1, min = 0, max = 2 }
run = { samples = 2000, seed = 1 }
"""


def press(user, key, modifier=Qt.KeyboardModifier.NoModifier):
    """Presses a key, and returns the widget that then has the focus."""
    QTest.keyClick(user.window.windowHandle(), key, modifier)
    return QApplication.focusWidget()


def test_tab_goes_from_the_notes_to_the_slider_and_through_every_plot(user, load):
    load(SLID)
    user.run()
    (start := user.window.sidebar.notes.reader).setFocus()
    stops = [press(user, Key.Key_Tab)]
    assert "Ctrl+D goes to the slider" in user.window.statusBar().currentMessage()
    while stops[-1] is not start:
        assert len(stops) < 40
        stops.append(press(user, Key.Key_Tab))
    assert stops.index(user.window.tabs.sliders.rows[0].slider) < 5
    view = user.view
    assert [each for each in stops if isinstance(each, PlotPanel)] == [
        *(view.points, view.convergence, view.histogram)
    ]
    assert [press(user, Key.Key_Backtab, SHIFT) for _ in stops[1:]] == stops[-2::-1]


def test_keys_jump_to_the_slider_the_plots_and_each_part(user, load):
    load(SLID)
    window, view = user.window, user.view
    slider, notes = window.tabs.sliders.rows[0].slider, window.sidebar.notes.reader
    parts = [press(user, Key.Key_J, CTRL) for _ in range(5)]
    assert parts[:3] == [slider, window.tabs.pages.tabBar(), view.points]
    assert (window.toolbar.isAncestorOf(parts[3]), parts[4]) == (True, notes)
    assert press(user, Key.Key_J, CTRL | SHIFT) is parts[3]
    plots = [press(user, Key.Key_G, CTRL) for _ in range(3)]
    assert (plots[0], set(plots)) == (view.points, {*view.visible_plots()})
    press(user, Key.Key_E, CTRL)
    assert press(user, Key.Key_D, CTRL) is slider
    press(user, Key.Key_Right)
    assert window.document.draft.definitions[0].number == 1.02
    user.wait(lambda: not user.is_sliding)


def test_a_plot_is_read_zoomed_and_enlarged_by_keys(user, load):
    load(SLID)
    user.run()
    plot = user.view.points
    ring, whole = painted(plot, "accent").sum(), plot.limits
    assert press(user, Key.Key_G, CTRL) is plot
    assert painted(plot, "accent").sum() > ring + 2 * plot.width()
    assert "Horizontal axis: x, " in plot.accessibleDescription()
    assert "Enter enlarges" in user.window.statusBar().currentMessage()

    press(user, Key.Key_Right)
    assert plot.readout.text().startswith("x = 0.5")
    press(user, Key.Key_Plus)
    assert np.ptp(plot.limits, axis=1) == pytest.approx(np.ptp(whole, axis=1) / 1.5)
    left = plot.limits[0, 0]
    for _ in range(14):
        press(user, Key.Key_Right)
    assert plot.limits[0, 0] > left + 0.1
    press(user, Key.Key_0)
    assert plot.limits == pytest.approx(whole)

    for is_alone in (True, False):
        assert press(user, Key.Key_Return) is plot
        assert user.view.histogram.isVisible() != is_alone


def test_enter_in_a_plot_s_field_does_not_enlarge_the_plot(user, load):
    load('output.y = "x"\ntarget.x = "normal(0, 1)"\nrun.samples = 2000')
    user.run()
    plot = user.view.large.widget("s-curve")
    plot.marker_row.findChild(QLineEdit).setFocus()
    press(user, Key.Key_Return)
    assert not plot.enlarge.isChecked()
    plot.setFocus()
    press(user, Key.Key_Return)
    assert plot.enlarge.isChecked()
