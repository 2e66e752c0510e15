"""Importing columns, and keeping them through a save."""

import threading
from pathlib import Path

import pytest
from PySide6.QtCore import QEvent, Qt, QTimer
from PySide6.QtWidgets import QApplication, QProgressDialog, QPushButton

import mcdesk
from mcdesk.data.sheet import Sheet
from mcdesk.errors import allow_interruption
from mcdesk.gui.autosave import decode, encode
from mcdesk.gui.forms.import_dialog import ImportDialog
from mcdesk.gui.state.draft import Draft
from tests.support import assert_agrees

pytestmark = pytest.mark.shared_window

TABLE = "Wind survey\n\nDay;Speed (m/s);Note\n1;1,5;calm\n2;2,5;\n3;5,0;gusts\n"


@pytest.fixture
def dialog(user):
    user.click(user.form.data.add)
    return user.window.findChild(ImportDialog)


@pytest.fixture
def table(tmp_path):
    (file := tmp_path / "wind.csv").write_text(TABLE, encoding="utf-16")
    return file


def test_rows_of_a_file_become_draws_and_stay_linked(user, dialog, table, tmp_path):
    dialog.show_file(table)
    assert dialog.preview.texts[0] == ["4", "1", "1.5", "calm"]
    assert [choice.tick.isChecked() for choice in dialog.choices] == [False, True, False]
    assert dialog.choices[1].summary.text() == "3 rows, from 1.5 to 5"
    dialog.as_draws.click()
    assert "x ∼ interval(0, 5) is replaced by x ∼ samples(speed)" in dialog.changes.text()
    user.click(dialog.accept_button)
    user.come_back()
    user.type(user.form.integrand.formula, "x")
    assert (user.run().estimate, user.count) == (pytest.approx(3), 3)

    (folder := tmp_path / "problems").mkdir()
    user.window.document.save(folder / "p.toml")
    keys = 'column = "Speed (m/s)", separator = ";", header = 3, decimal = ","'
    assert f'speed = {{file = "../wind.csv", {keys}}}' in (folder / "p.toml").read_text()
    table.write_text(TABLE.replace("5,0", "8"))
    assert mcdesk.run(mcdesk.load(folder / "p.toml")).estimate == pytest.approx(4)
    user.window.files.load(folder / "p.toml")
    user.settle()
    assert user.run().estimate == pytest.approx(4)

    table.write_text(TABLE)
    user.window.changeEvent(QEvent(QEvent.Type.ActivationChange))
    user.wait(lambda: "wind.csv has changed" in user.window.tabs.notice.text())

    table.unlink()
    user.window.files.load(folder / "p.toml")
    assert "wind.csv" in user.reasons()[0]


def test_pasted_cells_are_stored_in_the_problem(user, dialog, tmp_path):
    QApplication.clipboard().setText("1\t0,5\r\n2\t0,25\r\n")
    user.click(dialog.paste)
    assert [choice.name.text() for choice in dialog.choices] == ["y", "y2"]
    user.click(dialog.accept_button)
    user.come_back()
    user.type(user.form.integrand.formula, "x*sum(y*y2)")
    user.window.document.save(tmp_path / "p.toml")
    assert_agrees(user.run(), 12.5)
    assert mcdesk.load(tmp_path / "p.toml").data == {"y": (1, 2), "y2": (0.5, 0.25)}
    user.pick(user.form.target.rows[0].editor.picker, "samples")
    assert user.run().estimate == pytest.approx(0.375)


def test_a_bad_cell_or_name_cannot_be_imported(user, dialog):
    QApplication.clipboard().setText("a\tb\n1\t2\n3\tn/a")
    user.click(dialog.paste)
    assert "row 3 has 'n/a'" in dialog.choices[1].summary.text()
    assert not dialog.accept_button.isEnabled()
    dialog.choices[1].tick.setChecked(False)
    assert dialog.accept_button.isEnabled()
    user.type(dialog.choices[0].name, "x")
    assert "x is in use" in dialog.failure.text()
    assert not dialog.accept_button.isEnabled()
    dialog.reject()
    assert not user.window.document.modified


BEAM = """integrand = "strength - load"
[target]
strength = "normal(400, 1)"
load = "normal(5, 1)"
[data]
tested = { file = "tests.csv", column = "MPa" }
[run]
method = "sobol"
"""


@pytest.fixture
def beam(user, load, tmp_path):
    (file := tmp_path / "tests.csv").write_text("Yield,Snow\nMPa,kN/m\n440,10\n360,30\n")
    load(BEAM)
    dialog = user.form.data.open_dialog()
    dialog.show_file(file)
    return dialog


def targets(user):
    return {row.key: row.target for row in user.window.document.draft.variables}


def test_a_column_replaces_only_the_variable_that_is_chosen_and_says_so(user, beam):
    assert not beam.as_draws.isVisible()
    assert not beam.changes.isVisible()
    assert beam.choices[1].tick.text() == "Snow (kN/m)"
    beam.choices[1].use.setFocus()
    user.qtbot.keyClick(beam.choices[1].use, Qt.Key.Key_End)
    assert beam.changes.text() == (
        "load ∼ normal(5, 1) is replaced by load ∼ samples(snow). "
        "The method changes from Sobol points to Plain sampling. "
        "Each row is used once, so a run ends at N = 2."
    )
    user.click(beam.accept_button)
    user.come_back()
    assert targets(user) == {"strength": "normal(400, 1)", "load": "samples(snow)"}
    assert user.run().estimate == pytest.approx(380, abs=4)


def test_a_column_as_a_new_variable(user, beam):
    user.qtbot.keyClick(beam.choices[1].use, Qt.Key.Key_Down)
    assert "New: snow ∼ samples(snow_data)." in beam.changes.text()
    before = targets(user)
    user.click(beam.accept_button)
    assert targets(user) == before | {"snow": "samples(snow_data)"}
    assert user.reasons() == []


def test_two_columns_cannot_go_to_one_variable(user, beam):
    for choice in beam.choices:
        choice.tick.setChecked(True)
        user.qtbot.keyClick(choice.use, Qt.Key.Key_End)
    assert beam.failure.text() == "Two columns cannot both be the draws of load"
    assert not beam.accept_button.isEnabled()


def test_a_column_that_goes_by_its_unit_is_found_again(user, beam):
    beam.reject()
    dialog = user.form.data.open_dialog(user.window.document.draft.data[0])
    assert [choice.tick.isChecked() for choice in dialog.choices] == [True, False]
    assert dialog.changes.text() == "The data tested are replaced."


def test_tab_reaches_the_columns_before_the_buttons(beam):
    first, second = beam.choices
    beam.preview.setFocus()
    for expected in (first.tick, *second.controls, beam.as_series, beam.accept_button):
        beam.focusNextChild()
        assert beam.focusWidget() is expected


def test_the_dialog_fits_a_small_screen(beam):
    assert beam.width() < beam.screen().size().width()
    assert beam.minimumSizeHint().height() < 475


@pytest.fixture
def show(dialog, tmp_path):
    def show(text):
        (file := tmp_path / "table.csv").write_text(text)
        dialog.show_file(file)

    return show


def imported(user, dialog):
    user.click(dialog.accept_button)
    user.come_back()
    user.settle()
    draft = user.window.document.draft
    assert decode(encode(draft, Draft), Draft) == draft
    return draft.data[-1]


def shown(dialog):
    pickers = dialog.controls.pickers.values()
    return [picker.currentText() for picker in pickers if picker.isVisible()]


def test_the_layout_is_shown_and_can_be_changed(user, dialog, show):
    show('"","w"\n"1",12\n"2",7\n"3",30\n')
    assert shown(dialog) == ["Comma", "Point (1.5)", "Row 1"]
    assert dialog.choices[1].summary.text() == "3 rows, from 7 to 30"
    user.pick(dialog.controls.pickers["header"], "2")
    assert dialog.preview.texts == [["3", "2", "7"], ["4", "3", "30"]]
    assert imported(user, dialog).options == {"separator": ",", "header": 2}


@pytest.mark.parametrize(
    ("text", "answer", "rows", "keys"),
    [
        ("1,12\n2,7\n3,30", 0, "3 rows, from 7 to 30", {"separator": ",", "header": False}),
        ("1,12\n2,7\n3,30", 1, "3 rows, from 1.12 to 3.3", {"separator": "none", "decimal": ","}),
        ("w\n1.200\n950", 1, "2 rows, from 950 to 1200", {"decimal": ","}),
        ("0\n1.5\n2.5", 0, "2 rows, from 1.5 to 2.5", {"header": 1}),
        ("0\n1.5\n2.5", 1, "3 rows, from 0 to 2.5", {"header": False}),
        (
            "k;w\na;11\nb;25\nRazem;36",
            0,
            "2 rows, from 11 to 25; 1 row left out",
            {"totals": "skip"},
        ),
        ("a,w\n1,2,5\n2,3,6", 0, "2 rows, from 5 to 6", {"row_names": True}),
    ],
)
def test_two_readings_are_asked_about(user, dialog, show, text, answer, rows, keys):
    show(text)
    assert dialog.question.isVisible()
    assert not dialog.accept_button.isEnabled()
    user.click(dialog.question.buttons[answer])
    assert not dialog.question.isVisible()
    assert dialog.choices[-1].summary.text() == rows
    assert imported(user, dialog).options.items() >= keys.items()
    assert (user.reasons(), user.form.data.rows[0].rows.text()) == ([], rows[:6])


def test_rows_with_gaps_are_left_out_of_every_column(user, dialog, show, tmp_path):
    show("site,u,v\nb,1,10\na,NA,20\na,3,\nc,4,40\n")
    assert not dialog.accept_button.isEnabled()
    assert dialog.skip_gaps.text() == "&Leave out 1 row with missing values"
    for choice in dialog.choices:
        choice.tick.setChecked(True)
    assert dialog.skip_gaps.text() == "&Leave out 2 rows with missing values"
    dialog.skip_gaps.click()
    assert [row[0] for row in dialog.preview.texts] == ["2", "3 (left out)", "4 (left out)", "5"]
    imported(user, dialog)
    assert user.form.data.rows[0].remark.text() == "2 rows left out; 1 = a, 2 = b, 3 = c"
    user.type(user.form.integrand.formula, "sum(u*v)/5")
    assert user.run().estimate == pytest.approx(170)

    again = user.form.data.open_dialog(user.window.document.draft.data[1])
    assert again.skip_gaps.isChecked()
    assert again.choices[1].summary.text() == "2 rows, from 1 to 4; 2 rows left out"
    again.reject()


def test_an_answer_about_labels_is_recorded_for_their_column_alone(user, dialog, show):
    show("k,w\nR 120,5\nR 95,6\n")
    dialog.choices[0].tick.setChecked(True)
    user.click(dialog.question.buttons[0])
    assert dialog.choices[0].summary.text() == "2 rows, from 1 to 2; 1 = R 95, 2 = R 120"
    assert "labels" not in imported(user, dialog).options
    assert user.window.document.draft.data[0].options["labels"] is True


def test_a_sheet_of_a_workbook_is_chosen(user, dialog):
    dialog.show_file(Path(__file__).parents[1] / "formats" / "1" / "costs.xlsx")
    assert shown(dialog) == ["Costs", "Point (1.5)", "Row 1"]
    user.pick(dialog.controls.pickers["sheet"], "Notes")
    assert not dialog.question.isVisible()
    user.pick(dialog.controls.pickers["sheet"], "Costs")
    user.click(dialog.question.buttons[0])
    assert dialog.skip_totals.isChecked()
    assert dialog.choices[2].summary.text() == "3 rows, from 0.075 to 0.8; 1 row left out"
    assert imported(user, dialog).options == {"sheet": "Costs", "header": 1, "totals": "skip"}


def test_the_ticked_column_has_the_first_choice_of_a_name(dialog, show):
    show(",0,1\n0,3,14\n1,4,6\n")
    assert dialog.choices[2].name.text() == "y"
    show("Town,2031,2032\nAyr,1,14\nEly,5,6\n")
    assert dialog.choices[2].name.text() == "y2032"


@pytest.mark.parametrize("is_cancelled", [False, True])
def test_a_slow_table_is_read_behind_a_sign_that_can_cancel(
    dialog, show, monkeypatch, is_cancelled
):
    released, read = threading.Event(), Sheet.column

    def held(sheet, index):
        while not released.wait(0.01):
            allow_interruption()
        return read(sheet, index)

    def answer():
        if sign := dialog.findChild(QProgressDialog):
            (sign.findChild(QPushButton).click if is_cancelled else released.set)()

    monkeypatch.setattr(Sheet, "column", held)
    timer = QTimer(dialog, interval=10, timeout=answer)
    timer.start()
    show("y\n4\n9\n")
    timer.stop()
    assert dialog.choices[0].tick.isChecked() is not is_cancelled
    assert dialog.accept_button.isEnabled() is not is_cancelled
