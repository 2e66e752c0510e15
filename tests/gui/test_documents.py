"""Opening, saving, and what the window remembers."""

import tomllib
from dataclasses import replace
from pathlib import Path

import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent, QTextFrameFormat
from PySide6.QtWidgets import QApplication, QDialogButtonBox, QSplitter

import mcdesk
from mcdesk.gui.kit import theme
from mcdesk.gui.state.rows import DataRow
from tests.gui.user import Button, button, file_name

pytestmark = pytest.mark.shared_window

TEXT = """\
format = 1
# Sheet 3
integrand = "x >= years"  # survival
exact = "exp(-years)"
notes = "Try *other* proposals."
view = "estimate"

[define]
years = { value = 2, min = 1, max = 40 }

[target]
x = "exponential(1)"

[run]
samples = 1e3
repeat = 2

[estimate]
anything = true
"""


def test_saving_changes_only_what_was_edited(user, load):
    file = load(TEXT)
    user.press("save")
    assert file.read_text() == TEXT
    user.type(user.form.definitions.rows[0].formula, "3")
    assert user.window.isWindowModified()
    user.press("save")
    assert not user.window.isWindowModified()
    assert tomllib.loads(file.read_text()) == tomllib.loads(TEXT.replace("value = 2", "value = 3"))
    assert 'integrand = "x >= years"  # survival' in file.read_text()


def test_a_saved_problem_gives_the_window_s_result(user, tmp_path):
    user.type(user.form.integrand.formula, "x^2")
    user.type(user.form.stopping.fields["rel_tol"], "1%")
    user.answer(file_name(tmp_path / "mine"))
    user.press("save")
    assert mcdesk.run(mcdesk.load(tmp_path / "mine.toml")).estimate == user.run().estimate
    user.window.files.load(tmp_path / "mine.toml")
    exact, exact_on = user.form.integrand.exact, user.form.integrand.exact_on
    assert (exact.text(), exact_on.isChecked()) == ("4atan(5)", False)
    user.press("save")
    assert (tmp_path / "mine.toml").read_text().count("4atan(5)") == 1


def test_another_program_s_changes_are_not_overwritten_unasked(user, load):
    file = load(TEXT)
    file.write_text(TEXT + "# mine")
    user.answer(button(Button.Cancel))
    user.press("save")
    assert file.read_text().endswith("# mine")
    user.answer(button(Button.Yes))
    user.press("save")
    assert file.read_text() == TEXT


def test_a_half_typed_problem_is_saved_and_opens_again(user, load):
    file = load(TEXT)
    user.type(user.form.target.rows[0].editor.inputs[0], "(1 +")
    user.type(user.form.stopping.fields["seed"], "abc")
    user.press("save")
    before = user.window.document.draft
    user.press("new")
    user.answer(file_name(file))
    user.press("open")
    assert user.window.document.draft.variables == before.variables
    assert user.window.document.draft.run == before.run
    assert user.reasons()


def test_what_could_not_be_opened_again_is_not_saved(user, load):
    file = load(TEXT)
    user.click(user.form.target.add)
    user.type(user.form.target.rows[1].name, "x")
    user.press("save")
    assert "was not saved" in user.window.tabs.notice.text()
    assert (file.read_text(), user.window.isWindowModified()) == (TEXT, True)


@pytest.mark.parametrize(
    ("text", "words"), [("x = ", "not valid TOML"), ("titel = 'a'", "'title'")]
)
def test_a_file_that_cannot_be_opened_leaves_the_form(user, load, text, words):
    load(text)
    assert user.window.tabs.notice.isVisible()
    assert words in user.window.tabs.notice.text()
    assert user.form.integrand.formula.text() == "4/(1+x^2)"


def test_a_proposal_for_no_variable_is_shown_and_can_be_removed(user, load):
    load(
        'integrand = "x"\n[target]\nx = "chi2(1)"\n[proposal]\ny = "chi2(2)"\n'
        '[run]\nmethod = "importance"'
    )
    assert "unknown variable 'y'" in user.reasons()[0]
    user.pick(user.form.proposal.rows[1].editor.picker, "")
    assert len(user.form.proposal.rows) == 1


def test_unsaved_work_is_asked_about(user, load):
    file, field = load(TEXT), user.form.integrand.formula
    user.type(field, "x^5")
    user.answer(button(Button.Cancel))
    assert not user.window.close()
    user.answer(button(Button.Save))
    user.press("new")
    assert (mcdesk.load(file).integrand, field.text()) == ("x^5", "x^2")

    user.type(field, "x^6")
    user.answer(button(Button.Save), lambda dialog: dialog.reject())
    user.press("new")
    assert field.text() == "x^6"
    user.answer(button(Button.Discard))
    user.choose(user.window.files.example_menu, "Darts")
    assert (field.text(), user.window.document.path) == ("x^2 + y^2 <= 1", None)


def test_a_dropped_file_opens(user, tmp_path):
    (file := tmp_path / "dropped.toml").write_text(TEXT)
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(file)])
    for kind in (QDragEnterEvent, QDropEvent):
        event = kind(
            QPointF(9, 9),
            Qt.DropAction.CopyAction,
            data,
            Qt.MouseButton.LeftButton,
            Qt.KeyboardModifier.NoModifier,
        )
        QApplication.sendEvent(user.window, event)
    user.wait(lambda: user.window.document.path == file)


@pytest.mark.slow
def test_the_next_window_remembers(user, load, new_user):
    file = load(TEXT)
    user.window.preferences.choose("theme", "dark")
    user.window.findChild(QSplitter, "small").setSizes([100, 900])
    user.window.close()
    user.window.theme.choose("light")

    later = new_user()
    upper, lower = later.window.findChild(QSplitter, "small").sizes()
    assert lower > 1.3 * upper
    assert (theme.colours(), later.window.run_controls.pace.key) == (theme.DARK, "instant")
    later.choose(later.window.files.recent_menu, file.name)
    assert later.window.document.path == file


def test_a_name_with_a_dot_gets_its_suffix_and_replaces_nothing_unasked(user, tmp_path):
    user.answer(file_name(tmp_path / "lab 1.2"))
    assert user.window.files.save_as()
    assert user.window.document.path == tmp_path / "lab 1.2.toml"

    (other := tmp_path / "lab 1.3.toml").write_text("kept")
    user.answer(file_name(tmp_path / "lab 1.3"), lambda dialog: dialog.reject())
    assert not user.window.files.save_as()
    assert other.read_text() == "kept"


def first_offer(user):
    offered = []
    user.answer(lambda dialog: (offered.extend(dialog.selectedFiles()), dialog.reject()))
    user.window.files.save()
    return Path(offered[0])


def test_the_first_save_offers_the_title_and_a_fitting_folder(user, load, tmp_path):
    for name in ("data", "lessons"):
        (tmp_path / name).mkdir()
    load(TEXT)
    user.window.files.new()
    user.window.preferences.choose_folders([tmp_path / "lessons", tmp_path / "gone"])
    document = user.window.document
    assert first_offer(user) == tmp_path / "problem-2.toml"  # never one that is there
    document.edit(replace(document.draft, title="Week 5: Buffon's a/b"))
    assert first_offer(user) == tmp_path / "week-5-buffons-a-b.toml"
    document.edit(replace(document.draft, data=(DataRow("y", str(tmp_path / "data" / "y.csv")),)))
    assert first_offer(user).parent == tmp_path / "data"
    document.edit(replace(document.draft, notes="Needles."))
    assert first_offer(user).parent == tmp_path / "lessons"


def test_no_dialog_s_button_has_an_icon_that_the_dark_theme_would_hide(user):
    window, icons = user.window, []

    def look(dialog):
        buttons = dialog.findChild(QDialogButtonBox).buttons()
        icons.append(any(not each.icon().isNull() for each in buttons))
        dialog.reject()

    for dialog in (window.settings_dialog, window.exports.dialog, user.form.data.open_dialog()):
        look(dialog)
    for ask in (window.files.save_as, lambda: window.files.confirm_discard("Discard?")):
        user.answer(look)
        ask()
    assert icons == [False] * 5


def test_the_manual_fits_the_screen_and_its_tables_have_whole_borders(user):
    manual = user.window.manual
    manual.open_page("lessons.md")
    assert manual.width() < manual.screen().availableSize().width()
    table = manual.browser.document().rootFrame().childFrames()[0]
    assert table.format().borderStyle() == QTextFrameFormat.BorderStyle.BorderStyle_Solid
