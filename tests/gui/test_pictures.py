"""What the plots draw to show a method's idea, read back from their marks."""

from unittest import mock

import numpy as np
import pytest
from scipy import stats

from mcdesk.gui.plots.axis import Axis
from mcdesk.paths import bundled

pytestmark = pytest.mark.shared_window

SQUARE = 'target = { x = "interval(-1, 1)", y = "interval(-1, 1)" }\n'
DARTS = f'integrand = "x^2 + y^2 <= 1"\n{SQUARE}'
EXP = 'integrand = "exp(x)"\ntarget.x = "interval(0, 2)"\n'


@pytest.fixture
def run(user, load):
    def run(text):
        load(f"run.seed = 1\n{text}")
        user.wait(lambda: user.inspection.suggestions is not None)  # which follow all curves
        return user.run()

    return run


def legend(plot):
    return [key.text for key in plot.legend.keys]


def drawn(plot, name):
    """Return the x and the y of a mark, without the gaps between its segments."""
    mark = plot._marks[name]
    pairs = (plot.x_axis, mark.x), (plot.y_axis, mark.y)
    return [np.array([axis.from_view(v) for v in row[np.isfinite(row)]]) for axis, row in pairs]


def test_the_dartboard_has_its_circle_its_square_and_its_counts(user, run):
    hits, plot = round(run(DARTS + "run.samples = 4000").estimate * 1000), user.view.points
    assert legend(plot)[:2] == [f"hits: {hits:,}", f"misses: {4000 - hits:,}"]
    assert np.hypot(*drawn(plot, "boundary")) == pytest.approx(1, abs=0.001)
    assert np.abs(drawn(plot, "region")) == pytest.approx(1)
    assert np.hypot(*drawn(plot, "estimate dots")).max() <= 1
    assert np.hypot(*drawn(plot, "rejected dots")).min() > 1
    assert not plot.x_choice.isVisible()


def test_rare_hits_stay_in_the_picture(user, run):
    estimate = run(f'integrand = "x^2 + y^2 < 0.002"\n{SQUARE}run.samples = 40000').estimate
    x, y = drawn(user.view.points, "rare hits dots")
    assert len(x) == round(estimate * 10_000) > 30
    assert np.all(x**2 + y**2 < 0.002)


def test_the_mean_height_times_the_width_is_the_estimate(user, run):
    estimate = run(EXP).estimate
    assert drawn(user.view.points, "level")[1] == pytest.approx(estimate / 2)


def test_each_stratum_has_its_mean(user, run):
    run(EXP + 'run.method = "stratified"\nrun.strata = 2\nrun.samples = 20000')
    x, y = drawn(user.view.points, "level")
    assert x == pytest.approx([0, 1, 1, 2])
    error = 0.5 * np.array([1, np.e]) / np.sqrt(10_000)  # the sd of exp(U) is 0.49
    assert np.all(np.abs(y[::2] - np.diff(np.exp([0, 1, 2]))) < 4 * error)


def test_a_pair_s_mean_is_at_the_middle(user, run):
    run(EXP + 'run.method = "antithetic"')
    assert drawn(user.view.points, "means dots")[0] == pytest.approx(1)


@pytest.mark.parametrize(
    ("method", "samples", "text"),
    [
        ("latin-hypercube", 256, "one point in each of 16 rows and columns"),
        ("sobol", 1024, "one point in each of 8 × 8 boxes"),
        ("latin-hypercube", 1024, None),
    ],
)
def test_boxes_are_drawn_only_if_each_has_one_point(user, run, method, samples, text):
    target = 'target = { x = "normal(0, 1)", y = "normal(0, 1)" }\n'
    run(f'integrand = "x + y"\n{target}run.method = "{method}"\nrun.samples = {samples}')
    assert [each for each in legend(user.view.points) if "in each" in each] == [text] * bool(text)
    if method == "sobol":
        cuts = drawn(user.view.points, "boxes")[0][:14:2]
        assert cuts == pytest.approx(stats.norm.ppf(np.arange(1, 8) / 8))


def test_a_rotation_puts_the_points_on_one_curve(user, run):
    run('integrand = "sum(z)"\ntarget."z[4]" = "normal(1, 3)"\nrun.method = "rotation"')
    x, f = drawn(user.view.points, "points dots")
    assert np.abs(f - 4) == pytest.approx(6 * np.abs(x), abs=1e-3)


def test_a_step_of_rejection_shows_the_heights_that_accept(user, load):
    load(
        'integrand = "x"\ntarget.x = "density(2x, 0, 1)"\nproposal.x = "uniform(0, 1)"\n'
        'run.method = "rejection"\nrun.bound = 2\nrun.seed = 1'
    )
    user.press("step")
    user.wait(lambda: "accepted heights" in user.view.points._marks)
    (x, _), heights = drawn(user.view.points, "accepted heights")
    assert heights == pytest.approx([0, 2 * x])
    assert drawn(user.view.points, "rejected heights")[1] == pytest.approx([2 * x, 2])
    assert f"probability of acceptance at this x: {x:.2f}" in legend(user.view.points)


@pytest.mark.parametrize(
    "text",
    [
        DARTS,
        DARTS + "run.samples = 50",
        'integrand = "x > 7"\ntarget.x = "exponential(1)"',
        'integrand = "x"\ntarget.x = "uniform(0, 10)"\nlog_weight = "-200(x - 4)^2"',
    ],
    ids=["darts", "few", "rare", "posterior"],
)
def test_convergence_draws_its_band_whole(user, run, text):
    run(text)
    plot = user.view.convergence
    (left, right), (bottom, top) = plot.limits
    n, ends = drawn(plot, "band")
    assert bottom < ends.min() < ends.max() < top
    assert left < n.min() < n.max() / 10 < right


def test_a_histogram_marks_the_estimate_only_if_that_is_its_mean(user, run):
    result = run('integrand = "x"\ntarget.x = "exponential(1)"')
    assert drawn(user.view.histogram, "mean")[0] == pytest.approx(result.estimate)
    run('integrand = "x"\ntarget.x = "interval(0, 2)"')
    assert "their mean" not in legend(user.view.histogram)


@pytest.mark.parametrize("size", [40, 70, 200])
def test_an_axis_has_two_ticks_or_more(qapp, size):
    axis, rng = Axis("left"), np.random.default_rng(1)
    for low, width, is_log in zip(*10 ** rng.uniform(-2, 2, (2, 300)), [0, 1] * 150, strict=True):
        high = low * (1.1 + width**2) if is_log else low + width
        ((_, ticks),) = axis.tickValues(*axis.fit(low, high, is_log), size)
        assert len(ticks) >= 2, (low, high, is_log)


SCHOOLS = """
data = { y = [28, 8, -3], s = [15, 10, 16] }
target = { tau = "exponential(0.2)", "theta[3]" = "normal(0, tau)" }
run.samples = 4000
"""


@pytest.mark.parametrize(("mean", "data"), [("theta", [28, 8, -3]), ("2theta", None)])
def test_intervals_mark_the_data_that_measure_a_vector(user, run, mean, data):
    run(f'{SCHOOLS}observe.y = "normal({mean}, s)"\nestimate.plot = "intervals"')
    plot = user.view.large.widget("intervals")
    assert ("observed" in legend(plot)) == bool(data)
    if data:
        assert drawn(plot, "data ring")[0] == pytest.approx(data)


def test_a_file_chooses_the_pair(user, run):
    keys = 'plot = "pairs", output = "theta[2]", against = "tau", log_axes = true'
    run(f'{SCHOOLS}observe.y = "normal(theta, s)"\nestimate = {{ {keys} }}')
    plot = user.view.large.widget("pairs")
    assert (plot.titles, plot.log.isChecked()) == (["tau", "theta[2]"], True)


def test_the_table_folds_away_and_leaves_its_height_to_the_plot(user, run):
    run(f'notes = "A lesson."\n{SCHOOLS}observe.y = "normal(theta, s)"\nestimate.table = false')
    table, large, document = user.view.result.outputs, user.view.large, user.window.document
    assert (table.isVisible(), table.unfold.isVisible()) == (False, True)
    assert not user.view.result.error_name.isVisible()  # no ± is shown
    height = large.height()
    user.click(table.unfold)
    user.wait(lambda: table.isVisible() and large.height() <= height - table.height())
    assert table.names == ["tau", "theta[1]", "theta[2]", "theta[3]"]
    assert "table" not in document.draft.views["estimate"]
    table.enlarge.setChecked(True)
    user.click(table.unfold)
    assert (table.isVisible(), table.enlarge.isVisible(), large.isVisible()) == (False, False, True)
    assert document.draft.views["estimate"]["table"] is False
    assert not user.view.stale
    run(EXP)
    assert not table.unfold.isVisible()
    run(f'{SCHOOLS}observe.y = "normal(theta, s)"')
    assert table.isVisible()


def test_efficiency_has_a_bar_for_each_trial(user, run):
    trials = run(EXP + 'run.method = "auto"\nestimate.plot = "efficiency"').details.trials
    plot = user.view.large.widget(user.view.large.key)
    assert len(trials) > 2
    for row, trial in enumerate(reversed(trials)):
        mark = plot._marks[trial.method]
        assert plot.x_axis.from_view(mark.x.max()) == pytest.approx(
            trial.efficiency, abs=0, rel=1e-9
        )
        assert plot.y_axis.from_view(mark.y.mean()) == pytest.approx(row)
        assert plot.describe(0, mark.y.mean()).startswith(f"{trial.method}\n")
    assert legend(plot) == ["chosen"]
    run('integrand = "x > 25"\ntarget.x = "exponential(1)"\nrun.method = "auto"')
    user.view.show_large("efficiency")
    assert plot._marks["plain text 1"].texts == ("excluded",)
    run(EXP + 'estimate.plot = "efficiency"')
    assert user.view.large.offered == ["points"]


def test_a_file_chooses_the_generator_s_plots(user, load):
    load(EXP + 'view = "generators"\ngenerators.plots = ["triples"]')
    lab = user.window.tabs.view("generators")
    assert lab.visible_plots() == [lab.triples]
    user.click(lab.all_plots)
    assert len(lab.visible_plots()) == 4


def test_traces_show_a_mode_that_the_chains_miss(user):
    lesson = bundled("resources") / "lessons" / "8-markov-chains" / "05-missed-mode.toml"
    user.window.files.load(lesson, as_copy=True)
    user.run()
    user.view.show_large("traces")
    plot = user.view.large.widget("traces")
    assert drawn(plot, "missed")[1] == pytest.approx(4, abs=0.05)
    assert plot.limits[1, 0] < -4 < 4 < plot.limits[1, 1]


def test_an_axis_is_painted_again_if_only_its_unit_changes(user, run):
    """The ranges 0 to 5 and 0 to 0.5 are the same in view units, but need other labels."""
    run(EXP)
    axis = user.view.points.x_axis
    axis.fit(0, 5)
    with mock.patch.object(axis, "update") as update:
        assert axis.fit(0, 0.5) == pytest.approx((0, 5))
    update.assert_called_once()
