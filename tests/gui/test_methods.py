"""Every method in the window: its fields, its figures and its picture."""

import re
import tomllib
from math import e

import pytest

import mcdesk
from mcdesk.algorithms.registry import GENERAL_METHODS
from mcdesk.gui.kit.table import Cell, Table
from tests.gui.user import painted
from tests.support import assert_agrees

pytestmark = [pytest.mark.shared_window, pytest.mark.slow]

PROBLEM = """
integrand = "{integrand}"
[target]
{target}
[proposal]
x = "beta(1, 0.7)"
[[control]]
formula = "x"
mean = 0.5
[run]
samples = 20000
seed = 1
"""
LINE = PROBLEM.format(integrand="e^x", target='x = "interval(0, 1)"')
PLANE = PROBLEM.format(integrand="2y*e^x", target='x = "interval(0, 1)"\ny = "interval(0, 1)"')
DOTS = (
    "^(f, area under f, the latest 200 points(, mean of f: .*)?|low f, middle f, high f, square)$"
)
# A pattern for its picture's legend, a colour that it brings, and a pattern for its figures.
# None stands for no colour of its own, or for no figures at all.
PICTURES = {
    "plain": (DOTS, None, None),
    "hit-or-miss": ("misses: ", "rejected", "box"),
    "rejection": ("rejected: ", "rejected", "1/c"),
    "importance": ("area ∝ weight", None, None),
    "control-variates": ("fitted line", "derived", "variance reduction"),
    "antithetic": ("a pair", "derived", "is better"),
    "simplex": ("a (pair|simplex of 3)", "derived", "pair correlation"),
    "stratified": ("strata", None, "proportional"),
    "latin-hypercube": ("projections", "derived", "replicates"),
    "sobol": ("projections", "derived", "replicates"),
    "lattice": ("projections", "derived", "replicates"),
    "vegas": ("bins", None, "moved"),
    "cross-entropy": (DOTS, None, "fitted proposal"),
    "smoothing": (DOTS, None, None),
    "rotation": ("the latest 200 points", None, "rotation.*(none|along the first axis)"),
    "metropolis": (DOTS, None, "acceptance rate.*R.hat"),
    "gibbs": (DOTS, None, "R.hat"),
    "langevin": (DOTS, None, "acceptance rate.*R.hat"),
    "hmc": (DOTS, None, "acceptance rate.*R.hat"),
    "auto": ("projections", "derived", "chosen"),
}
# These fit themselves to a weight. A pattern for the figures of each.
FOR_POSTERIORS = {"laplace": "degrees of freedom", "smc": "particles"}


def legend(plot):
    return ", ".join(key.text for key in plot.legend.keys)


def test_every_method_has_a_picture_to_check():
    assert {*PICTURES, *FOR_POSTERIORS} == set(GENERAL_METHODS)


@pytest.mark.parametrize("text", [LINE, PLANE], ids=["line", "plane"])
def test_each_method_runs_and_draws_its_own_picture(user, load, text):
    file, plot = load(text), user.view.points.plot
    user.run()
    for method in PICTURES:
        user.pick(user.form.method.method, method)
        user.settle()
        result, (words, colour, figure) = user.run(), PICTURES[method]
        assert_agrees(result, e - 1, 0.04 if GENERAL_METHODS[method].build else 0.02)
        assert result.estimate == mcdesk.run(mcdesk.load(file), method=method).estimate
        assert re.search(words, legend(user.view.points)), method
        assert re.search(figure or "^$", user.text("facts")), method
        assert not colour or colour in {key.role for key in user.view.points.legend.keys}, method
        assert not colour or painted(plot, colour, 200, within=50).sum() > 20, method


@pytest.mark.parametrize("method", FOR_POSTERIORS)
def test_a_method_for_posteriors_runs_and_shows_its_figures(user, load, method):
    file = load(f'weight = "x"{LINE}')
    user.pick(user.form.method.method, method)
    user.settle()
    assert_agrees(result := user.run(), 2)  # ∫x·eˣ = 1, over ∫x = 1/2
    assert result.estimate == mcdesk.run(mcdesk.load(file), method=method).estimate
    assert re.search(FOR_POSTERIORS[method], user.text("facts"))


def test_smoothing_s_points_are_drawn_crowded_at_the_limits(user, load):
    """The outer tenths hold 49% of them, and 20% of plain's."""
    load(LINE + 'method = "smoothing"')
    user.run()
    assert (abs(user.view.points._shown["x"] - 0.5) > 0.4).mean() > 0.35


@pytest.mark.parametrize(
    ("allocation", "curve"),
    [
        ('"proportional"', "sampling density"),
        ('"optimal"', "proportional allocation"),
        ("[1, 3]", "proportional allocation"),
    ],
)
def test_a_curve_that_strata_do_not_follow_is_not_called_their_density(
    user, load, allocation, curve
):
    load(f'{LINE}method = "stratified"\nallocation = {allocation}')
    user.run()
    assert curve in legend(user.view.histogram)


def test_the_optimal_proposal_is_drawn_over_the_chosen_one(user, load):
    load(LINE + 'method = "importance"')
    assert legend(user.view.histogram) == "proposal q, optimal q* ∝ |f|·p"
    curves = user.inspection.curves[0]
    assert curves.optimal == pytest.approx(e**curves.x / (e - 1), rel=0.002)


def test_only_combinations_that_work_are_offered(user):
    section = user.form.method
    user.pick(section.method, "sobol")
    user.choose(section.combine_menu, "Hit-or-miss")
    assert user.window.document.draft.method == "sobol+hit-or-miss"
    picker = section.partners[0].picker
    others = {"hit-or-miss", "rejection", "importance", "control-variates"}
    others |= {"vegas", "cross-entropy", "smoothing", "rotation", "laplace"}
    assert {picker.itemData(index) for index in range(picker.count())} == others
    user.pick(picker, "rejection")
    assert not section.combine.isEnabled()
    user.pick(section.method, "importance")
    assert (user.window.document.draft.method, section.partners) == ("importance", [])


def test_options_appear_with_their_method_and_stay_greyed_without_it(user):
    section = user.form.method
    assert not any(row.isVisible() for row in section.options.values())
    user.pick(section.method, "stratified")
    user.type(section.options["strata"].field, "0.9, 0.4")
    assert "rise" in user.reasons()[0]
    user.type(section.options["strata"].field, "0.4, 0.9")
    user.choose(section.options["allocation"].field.examples, "optimal")
    assert user.run().details.allocation == "optimal"
    user.view.show_large("table")
    assert user.view.listing.isVisible()
    assert [row[0] for row in user.view.listing.table.texts] == ["0–0.4", "0.4–0.9", "0.9–1"]
    user.pick(section.method, "plain")
    assert section.options["strata"].unused.isVisible()
    assert user.run().details.unused == ("strata", "allocation")
    assert user.view.points.isVisible()


def test_a_low_box_warns_and_a_missing_one_is_explained_in_the_form(user):
    user.pick(user.form.method.method, "hit-or-miss")
    user.type(user.form.method.options["box"].field, "0, 2")
    user.run()
    assert "is outside the box" in user.warnings
    user.type(user.form.method.options["box"].field, "")
    user.type(user.form.integrand.formula, "1/x")
    assert "no box can contain" in user.reasons()[0]


def test_a_suggested_control_is_one_click_from_a_run(user):
    user.pick(user.form.method.method, "control-variates")
    assert "at least one control" in user.reasons()[0]
    user.wait(lambda: user.inspection.suggestions)
    user.choose(user.form.controls.suggestion_menu, "x, with integral 12.5")
    assert user.reasons() == []
    assert user.run().details.variance_saved > 0.7


def test_a_weight_gives_the_posterior(user, load):
    load('integrand = "x"\nexact = 0\n[target]\nx = "normal(0, 1)"\n[run]\nseed = 1')
    user.click(user.form.weight.add)
    user.type(user.form.weight.rows[0].formula, "-(x - 1)^2/2")
    assert "negative" in user.reasons()[0]
    user.pick(user.form.weight.rows[0].kind, "log_weight")
    assert (user.reasons(), user.form.integrand.exact_on.isChecked()) == ([], False)
    assert_agrees(user.run(), 0.5)
    assert "log evidence" in user.text("facts")
    user.settle()
    ((name, mean, sd, interval, *_),) = user.view.result.outputs.texts
    figures = [float(text) for text in (mean, sd, *interval.split(" to "))]
    assert figures == pytest.approx([0.5, 0.707, -0.886, 1.886], abs=0.015)
    assert (name, user.view.histogram.subject.currentText()) == ("x", "posterior of x")
    assert user.view.result.outputs.horizontalScrollBar().maximum() == 0
    assert painted(user.view.histogram.plot, "blue", 130).sum() > 2000


def test_controls_weights_and_options_are_saved_with_the_file_s_comments(user, load):
    text = LINE.replace("mean = 0.5", "mean = 0.5  # by symmetry") + "box = [0, 3]  # e < 3\n"
    file = load(text)
    user.click(user.form.controls.add)
    user.type(user.form.controls.rows[1].fields["formula"], "x^2")
    user.type(user.form.controls.rows[1].fields["mean"], "1/3")
    user.type(user.form.method.options["box"].field, "1,500")
    user.click(user.form.weight.add)
    user.type(user.form.weight.rows[0].formula, "1")
    user.press("save")
    saved = file.read_text()
    assert "mean = 0.5  # by symmetry" in saved
    assert "box = [1, 500]  # e < 3" in saved
    keys = tomllib.loads(saved)
    assert keys["control"] == [{"formula": "x", "mean": 0.5}, {"formula": "x^2", "mean": "1/3"}]
    assert (keys["weight"], keys["run"]["method"]) == ("1", "control-variates")
    assert mcdesk.run(mcdesk.load(file)).estimate == user.run().estimate


def test_a_plot_can_fill_the_view(user):
    points, before = user.view.points, user.view.points.size()
    user.click(points.enlarge)
    user.wait(lambda: points.width() > 1.5 * before.width())
    user.click(points.enlarge)
    assert user.view.convergence.isVisible()


def test_a_refused_run_leaves_the_last_one_s_picture(user):
    user.pick(user.form.method.method, "hit-or-miss")
    user.settle()
    user.run()
    before = legend(user.view.points)
    user.pick(user.form.method.method, "control-variates")
    user.settle()
    user.run()
    assert "at least one control" in user.view.failure.text()
    assert legend(user.view.points) == before
    assert before.startswith("f, box, hits: ")


def test_a_table_narrows_again_once_its_long_texts_are_gone(qtbot):
    qtbot.addWidget(table := Table("Figures"))
    table.resize(300, 100)
    table.show()
    for text in ("9" * 60, "9"):
        table.fill(dict.fromkeys("abc", ""), [[Cell("x"), Cell(text), Cell("1")]])
    assert table.horizontalHeader().length() <= table.viewport().width()


def test_no_points_are_planned_for_a_fraction_of_zero(user, load):
    load('integrand = "x"\n[target]\nx = "normal(0, 1)"\n[run]\nsamples = 1e4\nseed = 1')
    user.run()
    assert "may be 0" in user.text("plan")
    user.click(user.view.result.details)
    user.type(user.view.result.sample_size.wanted, "0.01")
    assert "about 38,000 points" in user.text("plan") or "about 39,000" in user.text("plan")
