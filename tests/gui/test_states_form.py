"""The States section, its presets, and the way from a noisy series to a smoothed curve."""

from dataclasses import replace
from math import nan

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from mcdesk.algorithms.registry import METHODS
from mcdesk.data.floats import array_of
from mcdesk.data.scales import level_scales, trend_scales
from mcdesk.diagnostics.base import Remedy
from mcdesk.gui.autosave import decode, encode
from mcdesk.gui.forms.import_dialog import ImportDialog
from mcdesk.gui.sliders.literals import literals_of
from mcdesk.gui.state.data_import import ImportedTable
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.state.presets import presets, with_preset
from mcdesk.gui.state.rows import DataRow, StateRow
from mcdesk.gui.state.series import own_series, with_simulated_data
from mcdesk.gui.state.states import with_starts
from mcdesk.gui.threads.inspector import inspect, latex_lines
from mcdesk.problem.files import parse_toml
from mcdesk.problem.latex import IN_THE_FORM

pytestmark = pytest.mark.shared_window

LEVEL = """steps = 6
[data]
y = [1.5, nan, 2.5, 2.0]
[state]
# The level.
"x[1]" = "normal(0, 3)"
"x[t]" = "normal(x[t-1], 0.5)"
[observe]
"y[t]" = "normal(x[t], 1)"
[run]
method = "auto"
"""


def lines(draft):
    return {row.key: row.text for row in draft.states}


def draft_of(text):
    return Draft.of(parse_toml(text))


def noisy_series(steps=120):
    """A level, and its observations with some missing."""
    random = np.random.default_rng(5)
    level = 5000 + np.cumsum(random.normal(0, 20, steps))
    seen = (level + random.normal(0, 60, steps)).round(1)
    seen[[0, 7, *range(40, 48)]] = nan
    return level, seen


def import_dialog(user):
    return [each for each in user.window.findChildren(ImportDialog) if each.isVisible()][-1]


@pytest.mark.slow
def test_a_noisy_series_is_smoothed_and_forecast_by_clicks(user, tmp_path):
    level, seen = noisy_series()
    rows = (f"{day},{'' if np.isnan(y) else y}" for day, y in enumerate(seen, start=1))
    (file := tmp_path / "sales.csv").write_text("\n".join(["day,sales", *rows]))
    user.choose(user.form.add_menu, "Data…")
    (dialog := import_dialog(user)).show_file(file)
    assert not dialog.accept_button.isEnabled()
    user.click(dialog.as_series)
    assert not dialog.skip_gaps.isVisible()
    assert "local level" in dialog.changes.text()
    user.click(dialog.accept_button)
    user.come_back()
    assert user.reasons() == []
    assert user.form.states.span.text() == "data to 120, then 12 forecast"
    hidden = user.form.integrand, user.form.target, user.form.proposal
    assert not any(section.isVisible() for section in hidden)

    band = user.run().states["x"]["smoothed"]
    assert band["t"][-1] == 132
    error = np.array(band["estimate"][:120]) - level
    assert np.sqrt(np.mean(error**2)) < 0.6 * np.nanstd(seen - level)
    assert np.mean(np.abs(error) < 2 * np.array(band["sd"][:120])) > 0.85
    assert band["sd"][-1] > 1.5 * band["sd"][119]

    while user.window.document.can_undo:
        user.window.document.undo()
    assert (user.form.states.isVisible(), user.form.integrand.isVisible()) == (False, True)


@pytest.mark.parametrize(
    ("times", "words"),
    [
        ("1991 1992 1995 1996", "from 1992 to 1995 in row 4"),
        ("2024-03-04 2024-03-03 2024-03-02 2024-03-01", "from 2024-03-04 to 2024-03-03 in row 3"),
        ("2024-01 2024-02 2024-03 2024-04", ""),
        ("7 2 9 4", ""),
        ("a b c d", ""),
    ],
)
def test_times_that_are_not_steps_forward_are_pointed_out(times, words):
    table = ImportedTable.of_text("\n".join(["when,y", *(f"{t},0.5" for t in times.split())]))
    assert words in table.remark_on_times
    assert bool(words) == bool(table.remark_on_times)


def test_a_file_with_states_is_kept_as_it_was_written(user, load):
    file = load(LEVEL + '[proposal]\n"x[t]" = "normal(x[t-1], 2)"\n')
    document = user.window.document
    assert [line.sign.text() for line in user.form.states.rows] == ["∼", "∼"]
    assert (document.draft.strays, document.modified, user.reasons()) == ((), False, [])
    assert decode(encode(document.draft, Draft), Draft) == document.draft
    before = parse_toml(file.read_text())
    document.save(file)
    assert parse_toml(file.read_text()) == {"format": 1, **before}
    assert '# The level.\n"x[1]"' in file.read_text()


def test_steps_and_lines_are_part_of_the_run():
    draft = draft_of(LEVEL)
    assert not draft.same_run(replace(draft, steps="7"))
    assert not draft.same_run(replace(draft, states=draft.states[:1]))
    guided = draft.with_remedy(Remedy("", {}, proposal={"x[t]": "normal(x[t-1], 2)"}))
    assert guided.to_keys()["proposal"] == {"x[t]": "normal(x[t-1], 2)"}
    assert guided.uses("proposal")


def test_a_path_is_built_from_the_first_screen(user):
    form, states = user.form, user.form.states
    assert not states.isVisible()
    user.choose(form.add_menu, "States")
    user.come_back()
    assert (user.reasons(), form.method.method.key) == ([], "plain")
    user.type(states.rows[1].formula, "normal(a*x[t-1] - 0.5*x[t-2], s)")
    assert user.reasons()
    assert states.offer.text() == "Add a and s as parameters"
    user.click(states.offer)
    user.settle()
    assert states.rows[1].reason.isVisible()
    assert states.starts.text() == "Add x[-1]"
    user.click(states.starts)
    assert user.reasons() == []
    assert [*lines(user.window.document.draft)] == ["x[-1]", "x[0]", "x[t]"]
    user.type(states.steps, "2.5")
    assert "whole number" in user.reasons()[0]
    assert states.steps.error_span


@pytest.mark.parametrize(
    ("given", "wanted"), [([], ["-1", "0"]), (["1"], ["1", "2"]), (["0", "1"], ["0", "1"])]
)
def test_the_starts_that_a_lag_needs_are_added(given, wanted):
    rows = *(StateRow(f"x[{step}]", "1") for step in given), StateRow("x[t]", "x[t - 2]")
    assert [row.step for row in with_starts(Draft(states=rows)).states] == [*wanted, "t"]


def test_a_new_name_or_size_reaches_the_other_lines(user, load):
    load(LEVEL)
    user.type(name := user.form.states.rows[0].name, "level[1][2]")
    user.qtbot.keyClick(name, Qt.Key.Key_Tab)
    draft = user.window.document.draft
    assert lines(draft) == {"level[1][2]": "normal(0, 3)", "level[t][2]": "normal(level[t-1], 0.5)"}
    assert draft.observations[0].text == "normal(level[t], 1)"


def test_a_number_of_a_line_gets_a_slider(user, load):
    load(LEVEL)
    user.choose(user.form.states.rows[1].number_menu, "sd of x[t]")
    draft = user.window.document.draft
    assert lines(draft)["x[t]"] == "normal(x[t-1], x_sd)"
    assert draft.definitions[0].slider.low > 0
    lagged = Draft(states=(StateRow("x[t]", "x[t - 1] + x[t-2-1] + 4"),))
    assert [literal.text for literal in literals_of(lagged)] == ["4"]


def test_only_random_lines_are_offered_a_proposal(user, load):
    load(LEVEL.replace("[observe]", '"z[t]" = "2*x[t]"\n[observe]'))
    user.choose(user.form.add_menu, "Proposal")
    user.come_back()
    proposal = user.form.proposal
    assert [row.key for row in proposal.choices] == ["x[1]", "x[t]"]
    user.choose(proposal.variable_menu, "x[t]")
    user.come_back()
    user.pick(proposal.rows[0].editor.picker, "normal")
    draft = user.window.document.draft
    assert {*draft.methods} == {METHODS["particle-filter"], METHODS["importance"]}
    assert [*draft.to_keys()["proposal"]] == ["x[t]"]
    method = user.form.method
    assert [method.method.key, method.partners[0].picker.key] == ["particle-filter", "importance"]
    user.type(proposal.rows[0].editor.inputs[1], "-1")
    assert user.reasons()
    assert proposal.rows[0].reason.isVisible()


def test_a_filter_is_offered_with_states_and_combines_with_a_chain(user, load):
    method = user.form.method
    item = method.method.model().item(method.method.findData("particle-filter"))
    assert not item.isEnabled()
    load(LEVEL.replace("0.5)", "s)") + '[target]\ns = "exponential(1)"\n')
    user.pick(method.method, "particle-filter")
    assert method.options["resampling"].isVisible()
    user.choose(method.combine_menu, METHODS["metropolis"].title)
    assert (user.window.document.draft.method, user.reasons()) == ("particle-filter+metropolis", [])
    user.click(method.partners[0].remove)
    assert user.window.document.draft.method == "particle-filter"


def test_the_model_is_typeset_as_on_the_blackboard():
    text = " ".join(latex_lines(draft_of(LEVEL.replace("steps = 6", "")), IN_THE_FORM))
    assert r"{x}_{t}\;\sim\; \text{normal}\left({x}_{t - 1},0.5\right)" in text
    assert r"{y}_{t}\;\sim\; \text{normal}\left({x}_{t},1\right)" in text


@pytest.mark.parametrize("title", presets())
def test_each_preset_is_a_valid_problem(title):
    draft = with_preset(Draft(), presets()[title])
    if draft.observations:
        assert draft.method == "auto"
        draft = with_simulated_data(draft, 1)
        assert f"true_{draft.state_names[0]}" in draft.names
    *_, found = inspect(draft)
    assert (found.error, bool(found.typeset)) == (None, True)
    # Nothing of it stays behind.
    walk = with_preset(draft, presets()["Random walk"])
    assert replace(walk, run={}) == with_preset(Draft(), presets()["Random walk"])


def test_a_preset_leaves_the_users_names_alone():
    draft = draft_of(
        'integrand = "noise*z"\n[define]\nnoise = 7\n[data]\nx = [3, 5, 4, 6, 9, 7]\n'
        '[target]\nz = "normal(0, 1)"'
    )
    preset = presets()["Local level"]
    after = with_preset(draft, preset, *own_series(draft, preset))
    assert [(row.key, row.text) for row in after.observations] == [
        ("x[t]", "normal(x2[t], noise2)")
    ]
    assert (after.integrand, after.definitions[0]) == ("noise*z", draft.definitions[0])
    assert next(inspect(after)).error is None


def test_a_linked_series_survives_a_preset_that_does_not_observe_it(tmp_path):
    (file := tmp_path / "y.csv").write_text("y\n1.5\nNA\n2.5\n2.0\n")
    draft = replace(draft_of(LEVEL), data=(DataRow("y", str(file), "y"),))
    walk = with_preset(draft, presets()["Random walk"])
    assert next(inspect(walk)).error is None
    _, series = own_series(walk, presets()["Local level"])
    np.testing.assert_array_equal(series, [1.5, nan, 2.5, 2])


@pytest.mark.parametrize("unit", [1e-9, 1, 1e12])
def test_the_scales_of_a_series_are_found_in_any_unit(unit):
    _, seen = noisy_series(1500)
    scales = level_scales(seen * unit)
    assert scales["step_sd"] / unit == pytest.approx(20, rel=0.25)
    assert scales["noise"] / unit == pytest.approx(60, rel=0.1)


@pytest.mark.parametrize("values", [[0.0], [3.0] * 9, [nan, 1, 2], list(range(30))])
def test_any_series_has_valid_scales(values):
    for fit in (level_scales, trend_scales):
        scales = fit(np.array(values, float))
        assert np.isfinite([*scales.values()]).all()
        assert min(scales["step_sd"], scales["noise"], scales["spread"]) > 0


def test_a_simulation_says_what_it_replaces(user, load, tmp_path):
    (tmp_path / "y.csv").write_text("y\n1.5\n\n2.5\n2.0\n")
    load(LEVEL.replace("[1.5, nan, 2.5, 2.0]", '{ file = "y.csv" }'))
    document, section = user.window.document, user.form.observations
    before = document.draft
    user.click(section.simulate)
    assert "replace your y from y.csv; Undo" in section.remark.text()
    assert [(row.key, len(row.values)) for row in document.draft.data] == [("y", 6), ("true_x", 6)]
    user.click(section.simulate)
    assert "replace" not in section.remark.text()
    document.undo()
    document.undo()
    assert document.draft == before


def test_a_pasted_series_takes_the_place_of_a_simulated_one(user):
    user.choose(user.form.add_menu, "States")
    user.choose(user.form.states.preset_menu, "Local level")
    user.come_back()
    assert user.reasons() == []
    user.click(user.form.observations.simulate)
    QApplication.clipboard().setText("depth\n510\n\n530\n525\nNA\n560\n541\n")
    user.form.observations.choose_column(0, "Import data…")
    user.click((dialog := import_dialog(user)).paste)
    assert "simulated data are removed" in dialog.changes.text()
    user.click(dialog.accept_button)
    user.come_back()
    draft = user.window.document.draft
    assert draft.data == (DataRow("depth", values=(510, nan, 530, 525, nan, 560, 541)),)
    assert (lines(draft)["x[1]"][:11], draft.steps, user.reasons()) == ("normal(510,", "8", [])
    assert np.isnan(array_of(user.inspection.data["depth"])).sum() == 2
