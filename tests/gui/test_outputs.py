"""The outputs in the Result tab: their table, their plots and the marker."""

import math
import re

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication
from scipy import stats

from mcdesk.gui.export.pictures import WIDTH, Caption, Picture
from mcdesk.gui.state.conversion import to_outputs
from tests.gui.user import LEFT, painted

Key = Qt.Key

# The time is exponential with mean 10, and the proposal draws it three times too large.
REPAIR = """
[output]
time = { formula = "t", unit = "<b>h" }
late = "t > 30"
visits = "1 + k"
overtime = "max(t - 8, 0)"
[target]
k = "binomial(2, 0.5)"
t = "exponential(0.1)"
[proposal]
t = "exponential(1/30)"
[run]
method = "importance"
samples = 20000
seed = 1
quantiles = [0.5, 0.8]
"""
SHORT = "run = { samples = 2000, seed = 1 }"


def legend(plot):
    return plot.legend.accessibleDescription()


def numbers(text):
    return [float(each.replace(",", "")) for each in re.findall(r"\d[\d,]*\.?\d*", text)]


def assert_reads(text, truth):
    value, width = numbers(text)[:2]
    assert abs(value - truth) < 2 * width, text


@pytest.fixture
def view(user, load):
    load(REPAIR)
    user.run()
    user.settle()
    return user.view


def click_row(user, index):
    table = user.view.result.outputs
    place = table.visualRect(table.model().index(index, 0)).center()
    user.qtbot.mouseClick(table.viewport(), LEFT, pos=place)


def test_each_output_has_a_row_and_the_selected_one_is_plotted(user, view):
    table = view.result.outputs
    time, late, *_ = (dict(zip(table.headings, row, strict=True)) for row in table.texts)
    assert time["output"] == "time (<b>h)"
    assert_reads(time["mean or probability"], 10)
    assert_reads(time["sd"], 10)
    assert_reads(time["P80"], 10 * math.log(5))
    assert numbers(time["95% range"]) == pytest.approx([0.253, 36.9], rel=0.2)
    assert_reads(late["mean or probability"], math.exp(-3))
    assert_reads(late["reliability index"], stats.norm.isf(math.exp(-3)))
    assert "±" not in user.text("estimate")
    assert (view.large.key, view.histogram.titles[0]) == ("s-curve", "time (<b>h)")

    click_row(user, 1)
    assert user.text("estimate").startswith("late: probability")
    assert "s-curve" not in view.large.offered
    assert_reads(legend(view.histogram), math.exp(-3))  # 37% of the points are late
    user.qtbot.keyClick(table, Key.Key_Down)
    assert view.large.widget("s-curve").titles[0] == "visits"

    user.qtbot.keyClick(table, Key.Key_C, Qt.KeyboardModifier.ControlModifier)
    user.wait(lambda: "P80_std_error" in QApplication.clipboard().text())
    assert repr(user.result.outputs["time"]["sd"]) in QApplication.clipboard().text()


def test_the_marker_goes_from_value_to_probability_and_back(user, view):
    plot = view.large.widget("s-curve")
    fields = plot.marker_row
    user.type(fields.value, "20")
    assert_reads(legend(plot), 100 * (1 - math.exp(-2)))
    assert "are at or below 20 <b>h" in legend(view.histogram)
    user.pick(fields.side, "above")
    assert_reads(legend(plot), 100 * math.exp(-2))
    user.type(fields.percent, "1")
    assert_reads(legend(plot).partition("above")[2], 10 * math.log(100))
    user.qtbot.keyClick(fields.percent, Key.Key_Up)
    assert legend(plot).startswith("2% are above")

    for wrong in ("100", "nan", "a lot"):
        user.type(fields.percent, wrong)
        assert "above 0 and below 100" in fields.error.text()
    user.qtbot.keyClick(fields.percent, Key.Key_Return)
    assert not fields.percent.error_span


def test_the_marker_is_dragged_and_keeps_to_a_discrete_output_s_values(user, view):
    plot = view.large.widget("s-curve")

    def place(x) -> QPoint:
        point = QPointF(float(plot.x_axis.to_view(x)), float(plot.y_axis.to_view(50)))
        return plot.plot.mapFromScene(plot.plot.getViewBox().mapViewToScene(point))

    QTest.mousePress(plot.plot.viewport(), LEFT, pos=place(5))
    QTest.mouseMove(plot.plot.viewport(), place(30))
    QTest.mouseRelease(plot.plot.viewport(), LEFT, pos=place(30))
    assert float(plot.marker_row.value.text()) == pytest.approx(30, abs=0.5)
    assert plot.fit.isHidden()  # it was not panned

    view.select("visits")
    user.type(plot.marker_row.percent, "50")
    assert plot.marker_row.value.text() == "2"
    assert_reads(legend(plot), 75)  # F jumps past the 50% that was asked for
    user.qtbot.keyClick(plot.plot, Key.Key_Left)
    assert plot.marker_row.value.text() == "1"
    assert_reads(legend(plot), 25)


@pytest.mark.slow
def test_every_large_plot_of_every_output_draws_and_exports(user, view):
    for name in user.result.outputs:
        view.select(name)
        for key in set(view.large.offered) & {"s-curve", "distribution", "scatter"}:
            view.show_large(key)
            plot = view.large.widget(key)
            user.settle()
            assert painted(plot.plot, "blue", 190, within=70).sum() > 100, (name, key)
            assert not Picture(plot.figure(WIDTH), Caption()).image().isNull()
    assert plot.export.isEnabled()


def test_the_scatter_finds_the_input_that_matters(user, view):
    view.show_large("scatter")
    plot = view.large.widget("scatter")
    assert (plot.titles[0], "rank correlation 1.00" in legend(plot)) == ("t", True)
    user.pick(plot.against, "k")
    assert abs(numbers(legend(plot).partition("rank correlation")[2])[0]) < 4 / math.sqrt(4000)


def test_an_integrand_s_points_are_named_as_drawn_and_one_click_gives_its_distribution(user, load):
    load(re.sub(r"\[output\].*?(?=\[target)", 'integrand = "t"\n', REPAIR, flags=re.DOTALL))
    mean, view = user.run().estimate, user.view
    user.pick(view.histogram.subject, "f")
    assert view.histogram.titles[0] == "f as drawn"
    assert "not f's distribution" in legend(view.histogram)
    user.click(view.result.as_output)
    user.wait(lambda: user.result and user.result.outputs and user.result.stopped)
    assert user.result.estimate == pytest.approx(mean)
    assert (view.large.key, view.histogram.subject.key) == ("s-curve", "output")
    assert_reads(legend(view.histogram).partition("below")[2], 10 * math.log(5))


@pytest.mark.parametrize("asked", ['integrand = "x"', 'output.y = "2x"'])
def test_a_posterior_of_one_effective_point_is_not_drawn(user, load, asked):
    load(f'{asked}\nlog_weight = "-1e9 x^2"\ntarget.x = "normal(0, 1)"\n{SHORT}')
    assert user.run().details["ess"] < 2
    user.settle()
    view = user.view
    for key in ["s-curve", "prior", *["intervals", "pairs"] * ("output" in asked)]:
        view.show_large(key)
        for plot in (view.histogram, view.large.widget(key)):
            assert plot.is_blank
            assert plot.reason.isVisible()
            assert "is not known" in plot.reason.text()
    name, _, sd, interval, *_ = view.result.outputs.texts[-1]
    assert (name, sd, interval) == ("⚠ x", "–", "–")


def test_integrals_have_no_distribution(user, load):
    load('output = { a = "x", b = "x^2" }\ntarget.x = "interval(0, 3)"\n' + SHORT)
    assert user.view.large.offered == ["statistics", "points"]
    user.run()
    assert user.view.result.outputs.headings == ["output", "integral"]
    assert_reads(user.view.result.outputs.texts[1][1], 9)
    assert (user.view.large.key, user.view.histogram.subject.key) == ("points", "0")


@pytest.mark.slow
def test_many_outputs_and_a_warning_leave_room_for_the_plots(user, load):
    load('output.v = "z/u"\ntarget = { "z[40]" = "normal(0, 1)", u = "uniform(0, 1)" }\n' + SHORT)
    assert user.run().warnings
    user.view.select("v[40]")
    user.settle()
    view, table = user.view, user.view.result.outputs
    assert table.viewport().rect().contains(table.visualRect(table.currentIndex()).center())
    plots = view.convergence, view.histogram, view.large.widget("s-curve")
    assert min(plot.plot.height() for plot in plots) > 140


def test_a_warning_about_one_output_leaves_the_others_in_good_standing(user, load):
    load('output = { mild = "u", wild = "1/u" }\ntarget.u = "uniform(0, 1)"\n' + SHORT)
    assert user.run().warnings
    user.settle()
    view = user.view
    assert [row[0] for row in view.result.outputs.texts] == ["mild", "⚠ wild"]
    assert (view.result.doubt.isVisible(), view.convergence.doubted) == (False, False)
    user.click(view.warnings.rows[0].plot)
    assert (view.shown.output, view.result.doubt.isVisible()) == ("wild", True)
    assert "unreliable" in legend(view.large.widget("distribution"))


def test_the_first_screen_has_few_figures_and_the_rest_on_demand(user):
    user.run()
    card = user.view.result
    shown = lambda: {name for name, figure in card.figures.items() if figure.isVisible()}  # noqa: E731
    assert (shown(), card.error_name.text()) == ({"evaluations"}, "± is the Monte Carlo error")
    assert not any(each.isVisible() for each in (user.view.large.bar, card.as_output, card.outputs))
    user.click(card.details)
    assert shown() == {"evaluations", "std_error", "sd", "variance"}


def test_a_lesson_chooses_the_large_plot_and_keeps_the_user_s_choice(user, load):
    load(f'notes = "Look."\n{REPAIR}[estimate]\nplot = "scatter"\ndetails = true')
    large = user.view.large
    assert (large.key, user.view.result.details.isChecked()) == ("scatter", True)
    user.qtbot.mouseClick(
        large.bar, LEFT, pos=large.bar.tabRect(large.offered.index("points")).center()
    )
    assert user.window.document.draft.views["estimate"]["plot"] == "points"
    user.press("save")
    load(REPAIR)
    assert large.key == "s-curve"


def test_the_labs_share_a_tab_with_a_menu(user):
    tabs = user.window.tabs
    bar = tabs.pages.tabBar()
    assert [bar.tabText(i) for i in range(bar.count())] == ["Result", "Compare", "Repeat", "Labs ▾"]
    user.qtbot.mouseClick(bar, LEFT, pos=bar.tabRect(3).center())
    assert tabs.labs_menu.isVisible()
    user.choose(tabs.labs_menu, "Generators")
    assert (user.window.document.view, tabs.view("generators").isVisible()) == ("generators", True)


def test_another_output_s_mean_is_followed_as_the_run_goes_on(user, load):
    load(REPAIR)
    user.window.run_controls.step_menu.actions()[-1].setChecked(True)
    for count in (100, 200, 300):
        user.press("step")
        user.wait(lambda count=count: user.count == count)
    user.view.select("visits")
    counts, estimates = zip(*user.view.convergence._trace, strict=True)
    assert counts[-3:] == (100, 200, 300)
    assert np.isclose(estimates[-1].value, user.result.outputs["visits"]["estimate"])


def test_nothing_about_the_run_can_pass_for_the_uncertainty_of_an_output(user, load):
    load(f'exact = 2\noutput.mass = "m"\ntarget.m = "normal(2, 0.1)"\n{SHORT}')
    card = user.view.result
    user.press("step")
    user.wait(lambda: user.count == 1)
    assert "mass = " in user.text("plan")
    user.run()
    user.click(card.details)
    assert card.truth.text().endswith("inside the Monte Carlo error")
    assert card.subject.isVisible()
    assert "Monte Carlo error in the mean of mass" in card.subject.text()


def test_an_unfinished_form_of_outputs_shows_no_earlier_integrand(user):
    user.settle()
    assert user.view.large.key == "points"
    user.window.document.replace_draft(to_outputs(user.window.document.draft))
    user.settle()
    assert user.view.large.key == "s-curve"
    assert not user.view.large.widget("s-curve").marker_row.isVisible()


def test_the_menu_of_the_result_offers_the_report(user, view):
    menu = view.result.export.menu()
    menu.aboutToShow.emit()
    assert menu.actions()[0] is user.window.exports.report


def test_the_evaluations_that_went_to_sensitivity_are_told(user, load):
    load(f'output.y = "a*b"\ntarget.a = "normal(1, 1)"\ntarget.b = "normal(2, 1)"\n{SHORT}')
    user.run()
    assert not user.view.result.figures["indices"].isVisible()
    user.click(user.form.outputs.sensitivity)
    user.run()
    assert numbers(user.text("indices")) == [user.count - user.view.task.snapshot.count]
