"""The table of a run's first terms, and the choice of the large and the small plots."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

pytestmark = pytest.mark.shared_window

ARCTAN = 'integrand = "4/(1 + x^2)"\ntarget.x = "interval(0, 5)"\n'
EXP = 'integrand = "exp(x)"\ntarget.x = "uniform(0, 1)"\n'


@pytest.fixture
def load(user, tmp_path):
    def load(text):
        (path := tmp_path / "problem.toml").write_text(f"run.seed = 1\n{text}", encoding="utf-8")
        user.window.files.load(path, as_copy=True)
        user.settle()

    return load


def step(user, times):
    """Return the columns of the table, and the lines of the calculation, after so many steps."""
    for _ in range(times):
        before = user.view.task.snapshot.count if user.view.task.snapshot else 0
        user.press("step")
        user.wait(lambda n=before: user.view.task.snapshot and user.view.task.snapshot.count > n)
    card = user.view.terms
    user.wait(lambda: len(card.table.cells) == user.view.task.snapshot.count)
    assert card.isVisible()
    cells = zip(card.table.headings, zip(*card.table.cells, strict=True), strict=True)
    columns = {
        name: np.array([cell.text if cell.value is None else cell.value for cell in column], object)
        for name, column in cells
    }
    return columns, {name.text: value.value for name, _, value in card.lines.cells}


def numbers(column):
    return np.array([value for value in column if value != ""], dtype=float)


def assert_is_mean_of(values, lines, user):
    assert lines["sum"] == pytest.approx(values.sum())
    assert lines["sd"] == pytest.approx(values.std(ddof=1))
    assert lines["standard error"] == pytest.approx(stats.sem(values))
    assert lines["estimate"] == pytest.approx(values.mean()) == user.result.estimate


def test_steps_fill_the_table_and_a_run_brings_the_small_plots_back(user, load):
    load(ARCTAN)
    assert not user.view.terms.isVisible()
    columns, lines = step(user, 5)
    assert [*columns] == ["i", "x", "f", "term = 5·f"]
    terms = 20 / (1 + numbers(columns["x"]) ** 2)
    assert numbers(columns["term = 5·f"]) == pytest.approx(terms)
    assert_is_mean_of(terms, lines, user)
    assert user.view.points.isVisible()
    assert not user.view.convergence.isVisible()
    user.run()
    user.wait(user.view.convergence.isVisible)
    assert not user.view.terms.isVisible()


def test_a_proposal_adds_the_densities_and_the_weight(user, load):
    load(
        'integrand = "x^2"\ntarget.x = "normal(0, 1)"\nproposal.x = "normal(0, 2)"\n'
        'run.method = "importance"'
    )
    columns, lines = step(user, 3)
    x = numbers(columns["x"])
    p, q = stats.norm.pdf(x), stats.norm.pdf(x, scale=2)
    for heading, expected in {"p": p, "q": q, "w = p/q": p / q}.items():
        assert numbers(columns[heading]) == pytest.approx(expected)
    assert_is_mean_of(x**2 * p / q, lines, user)


def test_a_control_adds_its_column_and_its_coefficient(user, load):
    load(EXP + 'control = [{formula = "x", mean = 0.5}]\nrun.method = "control-variates"')
    columns, lines = step(user, 3)
    x = numbers(columns["g"])
    assert_is_mean_of(np.exp(x) + lines["c"] * (x - 0.5), lines, user)


def test_pairs_are_averaged_first(user, load):
    load(EXP + 'run.method = "antithetic"')
    columns, lines = step(user, 3)
    x = numbers(columns["x"])[::2]
    means = (np.exp(x) + np.exp(1 - x)) / 2
    assert numbers(columns["pair mean"]) == pytest.approx(means)
    assert_is_mean_of(means, lines, user)


def test_strata_have_their_own_means(user, load):
    load(EXP + 'run.method = "stratified"\nrun.strata = [0.25]')
    columns, lines = step(user, 6)
    x = numbers(columns["x"])
    assert np.array_equal(numbers(columns["stratum"]), 1 + (x > 0.25))
    low, high = np.exp(x[x < 0.25]), np.exp(x[x > 0.25])
    assert lines["mean in stratum 1"] == pytest.approx(low.mean())
    assert lines["estimate"] == pytest.approx(low.mean() / 4 + 3 * high.mean() / 4)
    error = np.hypot(stats.sem(low) / 4, 3 * stats.sem(high) / 4)
    assert lines["standard error"] == pytest.approx(error)


def test_a_dart_is_a_hit_below_the_curve(user, load):
    load(EXP + 'run.method = "hit-or-miss"\nrun.box = [1, 3]')
    columns, lines = step(user, 5)
    hits = numbers(columns["height"]) < np.exp(numbers(columns["x"]))
    assert np.array_equal(columns["result"] == "hit", hits)
    assert_is_mean_of(1 + 2.0 * hits, lines, user)


def test_rejection_averages_the_accepted_points(user, load):
    load(
        'integrand = "x"\ntarget.x = "density(2x, 0, 1)"\nproposal.x = "uniform(0, 1)"\n'
        'run.method = "rejection"\nrun.bound = 2'
    )
    columns, lines = step(user, 7)
    x = numbers(columns["x"])
    assert numbers(columns["p/(c·q)"]) == pytest.approx(x)
    accepted = numbers(columns["u"]) < x
    assert np.array_equal(columns["result"] == "accepted", accepted)
    assert lines["acceptance rate"] == accepted.mean()
    assert_is_mean_of(x[accepted], lines, user)


@pytest.mark.parametrize(("shift", "heading"), [(0, "weight w"), (2000, "w ÷ largest w")])
def test_a_posterior_has_a_weighted_mean(user, load, shift, heading):
    load(EXP + f'log_weight = "-x - {shift}"')
    columns, lines = step(user, 5)
    x = numbers(columns["x"])
    w = np.exp(-x + (x.min() if shift else 0))
    assert numbers(columns[heading]) == pytest.approx(w)
    assert lines["effective sample size"] == pytest.approx(w.sum() ** 2 / (w**2).sum())
    assert lines["estimate"] == pytest.approx(np.average(np.exp(x), weights=w))
    assert lines["standard error"] == pytest.approx(user.result.std_error)


def test_the_table_follows_the_selected_output(user, load):
    load('output.a = "2x"\noutput.b = "x^2"\ntarget.x = "normal(0, 1)"')
    columns, lines = step(user, 3)
    x = numbers(columns["x"])
    assert_is_mean_of(2 * x, lines, user)
    user.view.select("b")
    columns, lines = step(user, 0)
    assert [*columns] == ["i", "x", "a", "b"]
    assert lines["estimate"] == pytest.approx((x**2).mean())


def test_a_file_keeps_the_table_through_a_run(user, load):
    load(ARCTAN + 'estimate.plot = "terms"')
    assert "Press Step" in user.view.terms.message.text()
    columns, _ = step(user, 2)
    user.run()
    user.wait(lambda: "first 20 of the" in user.view.terms.message.text())
    assert user.view.terms.isVisible()
    assert [row[1].value for row in user.view.terms.table.cells[:2]] == [*columns["x"]]


def widths(view):
    plots = {"points": view.points, "convergence": view.convergence, "histogram": view.histogram}
    return {name: plot.width() for name, plot in plots.items() if plot.isVisible()}


@pytest.mark.parametrize(
    ("keys", "shown"),
    [
        ('plot = "convergence"', ["convergence", "points", "histogram"]),
        ('plot = "histogram"\nbeside = ["convergence"]', ["histogram", "convergence"]),
        ("beside = []", ["points"]),
        ("", ["points", "convergence", "histogram"]),
    ],
)
def test_a_file_chooses_the_large_and_the_small_plots(user, load, keys, shown):
    load(f"{ARCTAN}[estimate]\n{keys}")
    user.run()
    found = widths(user.view)
    assert set(found) == set(shown)
    assert max(found, key=found.get) == shown[0]


def test_the_menu_arranges_the_plots_and_a_lesson_records_that(user, load):
    load(f'notes = "A lesson."\n{ARCTAN}')
    user.window.document.edit(replace(user.window.document.draft, title="Mine"))
    menu = user.view.grid.menu_button.menu()
    user.choose(menu, "Large: Convergence")
    user.choose(menu, "Small: Histogram")
    user.come_back()
    assert set(widths(user.view)) == {"convergence", "points"}
    table = user.window.document.draft.views["estimate"]
    assert (table["plot"], table["beside"]) == ("convergence", ["points"])
