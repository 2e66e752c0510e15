"""The sweep of the answer in the window, and the choice of any number for it."""

import math

import pytest
from scipy.stats import norm

import mcdesk
from mcdesk.gui.sliders.dialog import SweepDialog
from mcdesk.gui.sliders.literals import literals_of
from mcdesk.gui.sliders.numbers import only_moves_the_points, sweep_range
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.threads.player import State
from tests.gui.user import painted

COST = """
[output]
cost = { formula = "a + b", unit = "<b>k€" }
over = "cost > 12"

[target]
a = "normal(4, 3)"
b = "normal(6, 4)"

[run]
samples = 4096
seed = 1
quantiles = [0.8]
"""
EVERY_KIND = {
    "integrand": "2x + max(x,0) - 1.5e-1*z[2]^2 + y/4 + 1,000",
    "output": {"over": "x + g > 1700 and y < 3"},
    "define": {"k": 2, "g": "7*k", "y_sd": 9},
    "target": {
        "x": "truncated(normal(-1, sd=k), -5, 8)",
        "y": "normal(x + 3, 0.5)",
        "z[2]": "normal(0, 1)",
        "u": "uniform(0, 1)",
        "v": "uniform(0, 1)",
        "w": "uniform(0, 1)",
    },
    "correlation": [{"between": ["u", "v", "w"], "rank": [[1, 0.6, 0], [0.6, 1, 0], [0, 0, 1]]}],
    "run": {"samples": 100, "seed": 1},
}


def test_a_number_that_becomes_a_definition_leaves_the_result_as_it_was():
    draft = Draft.of({**EVERY_KIND, "integrand": EVERY_KIND["integrand"].replace(" + 1,000", "")})
    before, names = mcdesk.run(draft.problem()), {}
    for literal in literals_of(draft):
        changed, row = literal.defined(draft)
        after, names[row.key] = mcdesk.run(changed.problem()), row.number
        assert (after.estimate, after.outputs) == (before.estimate, before.outputs)
    wanted = {"k": 2, "x_mean": -1, "y_sd2": 0.5, "y_number": 3, "rho_u_v": 0.6, "g_number": 7}
    assert wanted.items() <= names.items()


def test_only_numbers_that_a_name_can_replace_are_listed():
    labels = [literal.label.partition(":")[0] for literal in literals_of(Draft.of(EVERY_KIND))]
    in_formulas = [label.split()[0] for label in labels if label.endswith(("integrand", "over"))]
    assert in_formulas == ["0", "1.5e-1", "4", "1700", "3"]


@pytest.mark.parametrize(
    ("label", "ends"), [("rank correlation of u and v", (-0.95, 0.95)), ("sd of y", (0.25, 0.75))]
)
def test_the_suggested_range(label, ends):
    draft = Draft.of(EVERY_KIND)
    literal = next(each for each in literals_of(draft) if each.label.startswith(label))
    found = sweep_range(*literal.defined(draft))
    assert (found.low, found.high) == ends


@pytest.mark.parametrize(
    ("target", "ranges"),
    [
        ("pert(400, 500, 800)", [("200", "490"), ("410", "750"), ("530", "1200")]),
        ("lognormal(p10=90, p90=100)", [("45", "99"), ("91", "150")]),
        ("normal(100, 90)", [("50", "150"), ("45", "135")]),
    ],
)
def test_a_suggested_range_keeps_the_parameters_in_order(user, load, target, ranges):
    load(f'output.y = "x"\ntarget.x = "{target}"')
    dialog = SweepDialog(user.window, user.window.document)
    for index, ends in enumerate(ranges):
        dialog.number.setCurrentIndex(index)
        assert (dialog.low.text(), dialog.high.text()) == ends


def test_only_a_number_of_the_method_alone_opens_on_the_standard_error():
    keys = {"integrand": "x > t", "target": {"x": "normal(0, 1)"}, "run": {"method": "importance"}}
    define = {"t": 3, "s": 1, "m": "t + s"}
    draft = Draft.of({**keys, "define": define, "proposal": {"x": "normal(m, 1)"}})
    assert [only_moves_the_points(draft, name) for name in "ts"] == [False, True]


@pytest.mark.slow
def test_a_parameter_is_swept_from_the_menu(user, load):
    def finished():
        user.wait(lambda: user.window.backend.sweep.state is State.FINISHED)
        user.wait(lambda: plot.profile is user.window.backend.sweep.snapshot)

    def pick(picker, text):
        picker.setCurrentIndex(picker.findText(text))
        picker.activated.emit(picker.currentIndex())
        finished()

    load(COST)
    before, plot = user.window.document.draft, user.view.sweeping.plot
    user.window.commands["sweep"].trigger()
    dialog = user.window.findChild(SweepDialog)
    dialog.number.setCurrentIndex(dialog.number.findText("sd of b = 4"))
    dialog.high.setText("1")
    assert (dialog.start.isEnabled(), "lower one first" in dialog.message.text()) == (False, True)
    dialog.low.setText("-1")
    dialog.high.setText("7")
    user.click(dialog.start)
    finished()
    assert user.window.document.draft.variables[1].target == "normal(6, b_sd)"
    assert (plot.isVisible(), plot.titles) == (True, ["b_sd", "mean of cost (<b>k€)"])
    assert " cannot run" in plot.legend.accessibleDescription()

    pick(plot.figure_shown, "P80")
    at_four = next(stop for stop in plot.profile.stops if stop.value == 4)
    slope = at_four.slopes[0.8]
    assert abs(slope.value - norm.ppf(0.8) * 4 / 5) < 4.5 * slope.std_error
    assert "slope at 4" in plot.legend.accessibleDescription()
    assert plot.conclusion.startswith("At b_sd = 4: P80 of cost 14.")
    assert all(painted(plot.plot, role).sum() > 20 for role in ("estimate", "derived", "failed"))
    user.click(plot.slope)
    assert plot.titles[1] == "slope of P80 of cost by b_sd"
    user.click(plot.slope)

    pick(plot.output, "over")
    assert plot.titles[1] == "probability of over"
    last = plot.profile.stops[-1]
    assert abs(last.estimate - norm.sf(2 / math.hypot(3, 7))) < 4.5 * last.std_error
    pick(plot.figure_shown, "standard error")
    assert plot.titles[1] == "standard error"
    assert plot.profile.stops[-1].std_error == pytest.approx(math.hypot(3, 7) / 64, rel=0.05)
    pick(plot.figure_shown, "answer")
    assert plot.titles[1] == "probability of over"

    user.press("undo")
    assert (user.window.document.draft, plot.isVisible()) == (before, False)


def test_a_sweep_leaves_a_run_with_no_seed_up_to_date(user, load):
    slider = "define.a = { value = 2, min = 1, max = 3 }"
    load('integrand = "a x"\ntarget.x = "uniform(0, 1)"\nrun.samples = 200\n' + slider)
    seed, document = user.run().seed, user.window.document
    user.view.sweep("a")
    assert (document.draft.run["seed"], user.view.stale) == (str(seed), False)
    document.set_setting("seed", str(seed + 1))
    assert user.view.stale
