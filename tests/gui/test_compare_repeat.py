"""The Compare and Repeat tabs."""

import tomllib

import pytest
from PySide6.QtCore import QPoint

import mcdesk
from mcdesk.gui.kit.colours import SERIES
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.threads.player import State
from mcdesk.gui.threads.task_types import sizes_of
from tests.gui.user import LEFT, painted

pytestmark = [pytest.mark.shared_window, pytest.mark.slow]


def open_tab(user, name):
    tabs = user.window.tabs
    bar, view = tabs.pages.tabBar(), tabs.view(name)
    user.qtbot.mouseClick(bar, LEFT, pos=bar.tabRect(tabs.pages.indexOf(view)).center())
    return view


def rows(view):
    return {name: cells for name, *cells in view.table.texts}


@pytest.fixture
def compare(user):
    user.type(user.form.stopping.fields["samples"], "50000")
    return open_tab(user, "compare")


def test_ticked_methods_run_on_one_budget_and_sort(user, compare):
    for name in ("sobol", "rejection", "hit-or-miss"):
        compare.methods.boxes[name].click()
    user.run()
    table = rows(compare)
    assert list(table)[:2] == ["Plain sampling", "Hit-or-miss"]
    assert "Sobol points" not in table
    assert "needs a proposal" in table["Rejection sampling"][0]
    assert (table["Plain sampling"][2], table["Plain sampling"][4]) == ("1", "1")
    assert float(table["Hit-or-miss"][2]) == pytest.approx(2.25, rel=0.05)
    assert all(painted(compare.errors.plot, k.role).sum() > 100 for k in compare.errors.legend.keys)

    header = compare.table.horizontalHeader()
    for first in ("Stratified sampling", "Hit-or-miss"):
        user.qtbot.mouseClick(
            header.viewport(), LEFT, pos=QPoint(header.sectionPosition(3) + 20, 8)
        )
        assert (compare.table.texts[0][0], compare.table.texts[-1][0]) == (
            first,
            "Rejection sampling",
        )
    assert not compare.badge.isVisible()
    compare.methods.boxes["sobol"].click()
    assert compare.badge.isVisible()


def test_the_rarer_methods_are_folded_away_unless_ticked(user, compare):
    ticks = compare.methods
    assert (ticks.boxes["sobol"].isVisible(), ticks.boxes["vegas"].isVisible()) == (True, False)
    user.click(ticks.more)
    assert all(box.isVisible() for box in ticks.boxes.values())
    ticks.boxes["vegas"].click()
    user.click(ticks.more)
    assert (ticks.boxes["vegas"].isVisible(), ticks.boxes["auto"].isVisible()) == (True, False)


def test_the_efficiency_is_not_worded_like_a_reduction_of_variance(user, load):
    load('integrand = "e^x"\ntarget.x = "interval(0, 1)"\nrun = { samples = 1e6, seed = 1 }')
    compare = open_tab(user, "compare")
    user.run()
    table = rows(compare)
    assert table["Antithetic pairs"][2] == "0.0323 (31× less)"
    assert table["Antithetic pairs"][4].endswith(("× faster", "× slower"))
    assert table["Sobol points"][4] == "over 10⁶× faster"


def test_a_lecture_shows_the_tables_whole(user, load):
    load(
        'integrand = "x >= 25"\nexact = "exp(-25)"\ntarget.x = "exponential(rate=1)"\n'
        'proposal.x = "normal(m, 1)"\ndefine.m = { value = 25, min = 2, max = 50 }\n'
        'run = { method = "importance", samples = 1e4, seed = 1 }\n'
        "repeat = { copies = 5, sizes = [10000, 200000] }"
    )
    user.window.commands["present"].setChecked(True)
    user.window.resize(1366, 768)
    user.window.sidebar.show()
    for name in ("repeat", "compare"):
        table = open_tab(user, name).table
        user.run()
        user.settle()
        last = table.visualRect(table.model().index(len(table.cells) - 1, 1))
        assert table.viewport().visibleRegion().boundingRect().contains(last)
        assert table.columnWidth(0) >= table.sizeHintForColumn(0) - 2
    hidden = [table.isColumnHidden(column) for column in range(6)]
    assert hidden == [False, False, False, True, True, True]
    user.window.commands["present"].setChecked(False)


def test_several_proposals_are_compared_and_saved(user, load):
    file = load(
        'integrand = "x > 4"\n[target]\nx = "normal(0, 1)"\n[run]\nsamples = 2000\nseed = 1'
    )
    compare, document = open_tab(user, "compare"), user.window.document
    for text in ("normal(4, 1)", "uniform(4, 4.2)"):
        document.edit(document.draft.with_proposal(0, text))
        user.click(compare.methods.keep)
    user.run()
    table = rows(compare)
    assert float(table["q: normal(4, 1)"][0]) == pytest.approx(3.167e-5, rel=0.2)
    assert "The proposal leaves out a region" in table["⚠ q: uniform(4, 4.2)"][0]
    assert "No hits" in table["⚠ Plain sampling"][0]
    assert "no ratios" in compare.summary.text()
    user.press("save")
    keys = tomllib.loads(file.read_text())
    assert (keys["view"], keys["compare"]["proposals"][0]) == ("compare", {"x": "normal(4, 1)"})
    user.window.files.new()
    assert user.view.isVisible()
    user.window.files.load(file)
    assert (compare.isVisible(), len(compare.methods.proposals)) == (True, 2)
    assert mcdesk.run(mcdesk.load(file)).method == "importance"


def test_repeat_shows_histograms_intervals_and_the_figures(user):
    repeat = open_tab(user, "repeat")
    user.type(repeat.fields["copies"], "300")
    user.run()
    table = rows(repeat)
    assert list(table) == ["N = 100", "N = 1,000", "N = 10,000"]
    coverage, mean, _, observed, claimed, count = table["N = 10,000"]
    assert (count, float(mean)) == ("300", pytest.approx(5.4936, abs=0.015))
    assert (float(observed), float(claimed)) == pytest.approx((0.00324, 0.00324), rel=0.37)
    assert coverage.startswith("9")
    assert "exact value 5.4936" in repeat.truth.text()
    assert all(painted(repeat.estimates.plot, role).sum() > 50 for role in SERIES[:3])
    misses = (~repeat.task.snapshot.sizes[2].covered[:100]).sum()
    assert f"{misses} miss" in [key.text for key in repeat.intervals.legend.keys]
    assert painted(repeat.intervals.plot, "failed").sum() > 50 * misses > 0
    user.click(repeat.intervals.enlarge)
    assert (repeat.intervals.enlarge.isVisible(), repeat.estimates.isVisible()) == (True, False)


def test_repeat_says_when_it_uses_a_reference_run_and_marks_a_bias(user):
    user.form.integrand.exact_on.click()
    user.pick(user.form.method.method, "hit-or-miss")
    user.type(user.form.method.options["box"].field, "0, 2")
    repeat = open_tab(user, "repeat")
    user.type(repeat.fields["sizes"], "many")
    assert (repeat.reason.isVisible(), user.reasons()) == (True, [])
    user.type(repeat.fields["sizes"], "1,000")
    user.type(repeat.fields["copies"], "50")
    user.run()
    assert "long reference run" in repeat.truth.text()
    assert [cell[0] == "⚠" for cell in rows(repeat)["N = 1,000"]] == [1, 0, 1, 0, 0, 0]
    assert repeat.warnings.text().startswith("⚠ The box is too small, in the first replication. ")
    assert "is outside the box" in repeat.warnings.text()
    assert user.window.document.draft.to_keys()["repeat"] == {"copies": 50, "sizes": [1000]}


@pytest.mark.parametrize(
    ("text", "sizes"),
    [
        ("100, 1,000, 10,000", [100, 1000, 10_000]),
        ("100,1000,10000", [100, 1000, 10_000]),
        ("1e4; 10^2 50", [50, 100, 10_000]),
        ("10 000", [10_000]),
        ([7, 5], [5, 7]),
    ],
)
def test_sizes_are_read_as_people_type_them(text, sizes):
    assert sizes_of(Draft().with_view("repeat", sizes=text)) == sizes


@pytest.mark.parametrize("name", ["compare", "repeat"])
def test_a_comparison_pauses_the_run_and_stops_from_any_tab(user, name):
    backend = user.window.backend
    user.type(user.form.stopping.fields["samples"], "1e12")
    user.press("run")
    view = open_tab(user, name)
    user.type(user.window.tabs.repeat.fields["sizes"], "1e10")
    user.press("run")
    user.wait(lambda: backend.estimate.state is State.PAUSED and view.task.snapshot)
    open_tab(user, "estimate")
    user.press("stop")
    user.wait(lambda: view.task.state is State.FINISHED)
    assert (view.task.snapshot.stopped, backend.estimate.state) == ("cancelled", State.PAUSED)


def test_step_and_more_add_replications(user):
    repeat = open_tab(user, "repeat")
    for done in (1, 2):
        user.press("step")
        user.wait(lambda done=done: rows(repeat)["N = 100"][-1] == str(done))
    user.press("stop")
    user.wait(lambda: repeat.task.state is State.FINISHED)
    user.run("more")
    assert rows(repeat)["N = 100"][-1] == "20"


def test_an_exact_value_that_is_switched_off_leaves_the_comparison(user, load):
    load(
        'integrand = "sum(x)"\nexact = 7\n[target]\n"x[3]" = "uniform(0, 1)"\n[run]\nsamples = 500'
    )
    compare = open_tab(user, "compare")
    user.run()
    assert "exact value 7" in compare.summary.text()
    user.form.integrand.exact_on.click()
    user.settle()
    assert "exact value" not in compare.summary.text()


def test_rounding_error_is_not_compared_as_if_it_were_real(user, load):
    load(
        'integrand = "(1 + x)(1 + y)"\n[target]\nx = "normal(0, 1)"\ny = "normal(0, 1)"\n'
        '[run]\nsamples = 3e4\nseed = 1\n[compare]\nmethods = ["simplex"]'
    )
    compare = open_tab(user, "compare")
    user.run()
    *_, ratio, _, efficiency = rows(compare)["Simplexes"]
    assert (ratio, efficiency) == ("0", "∞")
    assert compare.errors.y_axis.from_view(compare.errors.plot.viewRange()[1][0]) > 1e-4
