"""Importing columns, and keeping them through a save."""

import pytest
from PySide6.QtCore import QEvent
from PySide6.QtWidgets import QApplication

import mcdesk
from mcdesk.gui.forms.import_dialog import ImportDialog
from tests.support import assert_agrees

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
    assert dialog.preview.texts[0] == ["4", "1", "1,5", "calm"]
    assert [choice.tick.isChecked() for choice in dialog.choices] == [False, True, False]
    assert dialog.choices[1].summary.text() == "3 rows, from 1.5 to 5"
    dialog.as_draws.setChecked(True)
    user.click(dialog.accept_button)
    user.come_back()
    user.type(user.form.integrand.formula, "x")
    assert (user.run().estimate, user.count) == (pytest.approx(3), 3)

    (folder := tmp_path / "problems").mkdir()
    user.window.document.save(folder / "p.toml")
    assert (
        'speed = {file = "../wind.csv", column = "Speed (m/s)"}' in (folder / "p.toml").read_text()
    )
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


def test_pasted_cells_are_held_in_the_problem(user, dialog, tmp_path):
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
