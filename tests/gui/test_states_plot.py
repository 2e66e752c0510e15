"""A problem with states in the Result tab: its plot, the other views, and the exports."""

import time
import tomllib

import numpy as np
import pytest
from pypdf import PdfReader

from mcdesk.gui.state.draft import Draft
from mcdesk.gui.threads.player import Player, State
from mcdesk.gui.threads.task_types import ESTIMATE
from tests.gui.test_export import entries
from tests.gui.user import file_name, painted
from tests.results.runs import rows_of

RNG = np.random.default_rng(1)
X = RNG.normal(size=30).cumsum().round(2)
Y = (X + RNG.normal(size=30)).round(2)
DATA = f"data = {{ y = {Y.tolist()}, true_x = {X.tolist()} }}\n"
WALK = 'state = { "x[0]" = "0", "x[t]" = "normal(x[t-1], 1)" }\n'
LEVEL = f'steps = 36\n{DATA}{WALK}observe = {{ "y[t]" = "normal(x[t], 1)" }}\n'
SPREAD = f'{DATA}{WALK}observe = {{ "y[t]" = "normal(0, exp(x[t]/4))" }}\n'
UNKNOWN = (
    f'{DATA}{WALK}observe = {{ "y[t]" = "normal(x[t], s)" }}\ntarget.s = "lognormal(0, 0.3)"\n'
)
MIXED = """
data = { y = [[1, 2], [nan, nan], [2, 2], [3, 1]], w = [1.0, 1.3, 0.8] }
target.s = "lognormal(0, 0.3)"
state = { "x[0][2]" = "normal(0, 1)", "x[t][2]" = "normal(x[t-1], s)" }
observe = { "y[t]" = "normal(x[t], 1)", w = "normal(s, 0.5)" }
"""
PATH = f'steps = 20\nintegrand = "max(x)"\n{WALK}'


def run(method, samples=8000):
    return f'run = {{ method = "{method}", samples = {samples}, seed = 1 }}\n'


def keys(plot):
    return [key.text for key in plot.legend.keys]


def states(user, waiting_for):
    assert user.view.large.key == "states"
    plot = user.view.large.widget("states")
    user.wait(lambda: waiting_for in keys(plot))
    return plot


def test_a_filter_is_drawn_over_its_observations_beside_kalman(user, load):
    load(LEVEL + run("particle-filter"))
    assert "mean" not in keys(states(user, "y, observed"))

    result = user.run()
    plot = states(user, "Kalman, exact")
    assert {"mean", "95% credible interval", "5 paths", "true state", "forecast"} <= {*keys(plot)}
    assert (plot.kind.key, plot.kind.count()) == ("smoothed", 3)
    assert painted(plot.plot, "orange").any()
    assert plot.ess.isVisible()
    assert not plot.observations.isVisible()
    assert "log-likelihood" in user.text("facts")
    user.wait(lambda: user.view.result.truth.text().startswith("reference mean"))
    assert user.inspection.truth[1] == plot.kalman.bands["x"]["smoothed"].estimate[-1]

    user.pick(plot.kind, "predicted")
    (mean,) = (mark for mark in plot.figure(640).marks if mark.key.text == "mean")
    drawn = [*map(plot.y_axis.from_view, mean.y)]
    assert drawn == pytest.approx(result.states["x"]["predicted"]["estimate"])
    assert "5 paths" not in keys(plot)
    assert f"y = {Y[6]}" in plot.describe(float(plot.x_axis.to_view(7)), 0)


def test_observations_on_another_scale_have_a_strip_that_follows_the_zoom(user, load):
    load(SPREAD + run("particle-filter"))
    user.run()
    plot = states(user, "mean")
    box = plot.plot.getViewBox()
    box.scaleBy(x=0.3)
    box.sigRangeChangedManually.emit([True, False])
    figure = plot.figure(640)
    assert [strip.y_axis.title for strip in figure.strips] == ["y", "ESS"]
    assert "y, observed" not in [mark.key.text for mark in figure.marks]
    assert len(figure.strips[0].marks[0].x) < 15
    assert plot.ess.plot.getViewBox().viewRange()[0] == box.viewRange()[0]


def test_a_file_chooses_the_state_and_the_kind_and_records_another_choice(user, load):
    state = 'state = { "x[0][2]" = "0", "x[t][2]" = "normal(x[t-1], 1)" }\n'
    observe = 'observe = { "y[t]" = "normal(x[t][1], 1)" }\n'
    view = 'notes = "Two."\nestimate = { state = "x[2]", kind = "filtered" }\n'
    load(f"data.y = {Y.tolist()}\n" + state + observe + view + run("particle-filter"))
    user.run()
    plot = states(user, "mean")
    assert (plot.state.key, plot.kind.key) == ("x[2]", "filtered")
    assert "y, observed" not in keys(plot)
    user.pick(plot.state, "x[1]")
    assert "y, observed" in keys(plot)
    assert user.window.document.draft.views["estimate"] == {"state": "x[1]", "kind": "filtered"}


def test_a_warning_shows_the_step_at_which_the_weights_collapsed(user, load):
    load(LEVEL + run("particle-filter").replace("seed", 'resampling = "none", seed'))
    user.run()
    diagnosis = user.view.task.snapshot.record.diagnoses[0]
    user.view.show_large("statistics")
    user.view.warnings.plot_wanted.emit(diagnosis)
    assert "⚠ unreliable" in keys(states(user, f"step {diagnosis.values['step']}"))


@pytest.mark.slow
def test_compare_runs_the_filters_and_repeat_judges_them_by_kalman(user, load):
    load(LEVEL + run("particle-filter") + "repeat = { copies = 5, sizes = [2000] }")
    tabs = user.window.tabs
    tabs.show_view("compare")
    user.run()
    rows = tabs.compare.task.snapshot.entrants
    methods = [row.snapshot.record.method for row in rows]
    assert methods == ["plain", "particle-filter", "ensemble-kalman"]
    tabs.show_view("repeat")
    user.run()
    assert "Kalman's filter" in tabs.view("repeat").truth.text()
    assert tabs.view("repeat").task.snapshot.reference is None


def stepped(player):
    while player.idle_seconds() is not None:
        player.work()
    return len(player.snapshot().states.bands["x"]["filtered"].t)


def test_step_takes_the_first_filter_through_time():
    player = Player(Draft.of(tomllib.loads(LEVEL + run("particle-filter"))), ESTIMATE)
    for points, reached in ((1, 1), (1, 2), (10, 12), (100, 36)):
        player.step(points)
        assert stepped(player) == reached
    assert player.snapshot().count == 0


def test_an_animation_waits_between_the_steps_of_the_filter():
    player = Player(Draft.of(tomllib.loads(LEVEL + run("auto"))), ESTIMATE)
    player.play(animate=True)
    while not (player.idle_seconds() or player.state is State.FINISHED):
        player.work()
    assert len(player.snapshot().states.bands["x"]["filtered"].t) < 36


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "method", "kinds"),
    [
        (PATH, "plain", 1),
        (PATH, "sobol", 1),
        (PATH, "auto", 1),
        (LEVEL, "particle-filter", 3),
        (LEVEL, "ensemble-kalman", 2),
        (LEVEL, "hmc", 1),
        (UNKNOWN, "metropolis+particle-filter", 1),
        (UNKNOWN, "hmc", 1),
        (MIXED, "particle-filter", 3),
        (MIXED, "smc", 1),
    ],
    ids=lambda value: "" if "\n" in str(value) else None,
)
def test_every_plot_and_export_on_offer_works(user, load, tmp_path, text, method, kinds):
    load(text + run(method, 100_000 if "+" in method else 20_000))
    user.run()
    assert states(user, "mean").kind.count() >= kinds
    for key in user.view.large.offered:
        user.view.show_large(key)
        if hasattr(plot := user.view.large.widget(key), "is_blank"):
            user.wait(lambda plot=plot: plot.reason.text() != "Computing…")
            assert not plot.is_blank, (key, plot.reason.text())
    assert not user.view.convergence.is_blank
    assert not user.view.histogram.is_blank
    for words, action in entries(user.window.exports.menu).items():
        if "CSV" in words and action.isEnabled():
            user.answer(file_name(file := tmp_path / f"{time.monotonic_ns()}.csv"))
            action.trigger()
            user.wait(lambda: not user.window.exports.saver.writer.waiting)
            headings, *rows = rows_of(file.read_bytes())
            assert {*map(len, rows)} == {len(headings)}, words


@pytest.mark.slow
def test_the_report_has_the_lines_the_plot_and_the_table(user, load, tmp_path):
    load(LEVEL + run("particle-filter"))
    user.run()
    user.window.exports.report.trigger()
    user.answer(file_name(file := tmp_path / "report.pdf"))
    user.click(user.window.exports.dialog.save)
    user.wait(lambda: file.exists() and not user.window.exports.saver.writer.waiting)
    text = " ".join(" ".join(page.extract_text() for page in PdfReader(file).pages).split())
    for words in ("x[t] ∼ normal(x[t-1], 1)", "x[0] = 0", "Kalman, exact", "36 forecast"):
        assert words in text
