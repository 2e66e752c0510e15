"""Runs that are kept in the window, found again, and laid over each other."""

import json
from dataclasses import replace

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from mcdesk.gui.views.run_list import NameDialog
from tests.gui.user import Button, button, file_name

COST = """title = "Two items"
[output]
cost = { formula = "a + b", unit = "k€" }
over = "cost > 35"
[target]
a = "normal(10, 3)"
b = "normal(20, 4)"
[run]
samples = 4000
"""


def name_it(user, name):
    dialog = QApplication.activeModalWidget()
    assert isinstance(dialog, NameDialog)
    dialog.field.setText(name)
    user.click(dialog.ok)
    user.come_back()


def keep(user, name="Baseline"):
    user.click(user.view.result.keep)
    name_it(user, name)


def page(user):
    user.window.commands["saved_runs"].trigger()
    return user.window.tabs.compare.runs


def kept(user):
    return [each.run.name for each in user.window.tabs.history.kept]


def item(user, name):
    items = page(user).list.items
    (found,) = items.findItems(f"{name}\n", Qt.MatchFlag.MatchStartsWith)
    items.setCurrentItem(found)
    return found


def set_input(user, text):
    draft = user.window.document.draft
    user.window.document.change(
        variables=(replace(draft.variables[0], target=text), *draft.variables[1:])
    )


def stored(folder):
    return sorted(json.loads(f.read_text(encoding="utf-8"))["name"] for f in folder.glob("*.json"))


def test_a_kept_run_is_there_tomorrow_and_the_next_is_laid_over_it(user, load, new_user):
    file = load(COST)
    assert not user.view.result.keep.isVisible()
    first = user.run()
    keep(user)
    assert (stored(file.with_suffix(".runs")), user.window.document.modified) == (
        ["Baseline"],
        False,
    )

    later = new_user(str(file))
    later.pick(later.window.run_controls.pace, "instant")
    set_input(later, "normal(14, 3)")
    runs = page(later)
    second = later.run()  # here, Run makes a single run
    assert [key.text for key in runs.plot.legend.keys][:2] == ["Baseline", "Present run"]
    rows = {
        name: dict(zip(runs.table.headings[1:], cells, strict=True))
        for name, *cells in runs.table.texts
    }
    assert float(rows["difference"]["mean"]) == pytest.approx(
        second.estimate - first.estimate, abs=0.06
    )
    assert [rows["exceeds the error"][label] for label in ("mean", "P80")] == ["yes", "yes"]
    assert runs.assumptions.texts[0] == [
        "input a",
        "normal(mean=10, sd=3)",
        "normal(mean=14, sd=3)",
    ]
    assert [row[0] for row in runs.assumptions.texts[1:]] == ["run: seed"]
    later.pick(runs.plot.mode, "histogram")
    later.pick(runs.plot.subject, "over")
    assert runs.table.headings[1:] == ["probability", "reliability index"]

    item(later, "Baseline")
    later.click(runs.list.restore)
    assert later.run().estimate == first.estimate
    later.window.document.undo()
    assert later.window.document.draft.variables[0].target == "normal(14, 3)"


def test_the_present_run_has_the_name_under_which_it_was_kept(user, load):
    load(COST)
    user.run()
    keep(user)
    set_input(user, "normal(14, 3)")
    user.run()
    keep(user, "Dearer")
    assert [run.name for run in page(user).overlay.runs] == ["Baseline", "Dearer (present)"]


def test_earlier_runs_of_an_integral_are_overlaid_and_restored(user):
    user.type(user.form.stopping.fields["seed"], "")
    user.pick(user.form.method.method, "simplex")
    first = user.run()
    user.pick(user.form.method.method, "plain")
    user.type(user.form.integrand.formula, "x^2")
    user.run()
    for name in ("2. Plain sampling", "1. Simplexes"):
        item(user, name).setCheckState(Qt.CheckState.Checked)
    runs = page(user)
    assert (runs.plot.mode.key, runs.plot.is_blank) == ("convergence", False)
    assert ["integrand", "x^2", "4/(1+x^2)"] in runs.assumptions.texts
    user.click(runs.list.restore)
    assert user.form.integrand.exact_on.isChecked()
    assert (user.run().estimate, len(user.window.tabs.history.runs)) == (first.estimate, 2)


def test_a_name_is_used_once_and_a_run_is_renamed_and_deleted(user, load):
    folder = load(COST).with_suffix(".runs")
    user.run()
    keep(user)
    user.run()
    user.click(user.view.result.keep)
    dialog = QApplication.activeModalWidget()
    dialog.field.setText(" baseline")
    assert (dialog.ok.isEnabled(), dialog.refusal.isVisible()) == (False, True)
    name_it(user, "Second")
    item(user, "Second")
    user.click(page(user).list.rename)
    name_it(user, "<b>Third</b>")
    assert stored(folder) == ["<b>Third</b>", "Baseline"]
    item(user, "Baseline")
    for answer, left in ((Button.Cancel, 2), (Button.Yes, 1)):
        user.answer(button(answer))
        user.click(page(user).list.delete)
        assert len(stored(folder)) == len(kept(user)) == left


def test_the_runs_of_an_untitled_problem_are_unsaved_work(user, tmp_path):
    user.run()
    keep(user)
    assert "not stored yet" in item(user, "Baseline").text()
    asked = []
    user.answer(lambda box: (asked.append(box.text()), button(Button.Cancel)(box)))
    assert not user.window.close()
    assert "1 kept run" in asked[0]
    user.answer(button(Button.Save), file_name(tmp_path / "pi.toml"))
    assert user.window.close()
    assert stored(tmp_path / "pi.runs") == ["Baseline"]


def test_they_come_back_after_a_crash(user, new_user):
    user.run()
    keep(user)
    user.window.shut_down()
    assert kept(new_user()) == ["Baseline"]


def test_save_as_copies_the_runs(user, load, tmp_path):
    load(COST)
    user.run()
    keep(user)
    for name in ("copy", "problem"):  # and back again, which adds none

        def reply(chooser, name=name):
            chooser.setOption(chooser.Option.DontConfirmOverwrite)
            file_name(tmp_path / f"{name}.toml")(chooser)

        user.answer(reply)
        assert user.window.files.save_as()
        assert stored(tmp_path / f"{name}.runs") == kept(user) == ["Baseline"]


def test_a_run_that_cannot_be_stored_stays_and_stops_the_window_from_closing(user, load, full_disk):
    folder, notice = load(COST).with_suffix(".runs"), user.window.tabs.compare.runs.notice
    user.run()
    with full_disk():
        keep(user)
    assert (kept(user), stored(folder)) == (["Baseline"], [])
    assert "no space" in notice.words.text()
    folder.rmdir()
    folder.write_text("is not a folder")
    user.answer(button(Button.Save))
    assert not user.window.close()
    folder.unlink()
    assert user.window.files.save()
    assert (stored(folder), notice.isVisible()) == (["Baseline"], False)


def test_a_damaged_run_is_reported_and_kept_as_it_is(user, load, tmp_path):
    (folder := tmp_path / "problem.runs").mkdir()
    (damaged := folder / "old.json").write_text('{"format": 1, "na')
    load(COST)
    notice = user.window.tabs.compare.runs.notice
    assert (notice.isVisible(), "old.json" in notice.words.text()) == (True, True)
    user.run()
    keep(user)
    assert (kept(user), damaged.read_text()) == (["Baseline"], '{"format": 1, "na')


def test_restoring_says_if_the_data_have_changed(user, load, tmp_path):
    (table := tmp_path / "d.csv").write_text("d\n1\n2\n")
    load(COST.replace("a + b", "a + sum(d)") + '[data]\nd = { file = "d.csv" }')
    user.run()
    keep(user)
    table.write_text("d\n1\n2\n3\n")
    item(user, "Baseline")
    user.click(page(user).list.restore)
    user.wait(lambda: "data have changed" in page(user).notice.words.text())
