"""A lecturer writes a homework in the window, hands it out, and marks a folder."""

import csv
import math

import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent

from mcdesk.course.handin import write_hand_in
from mcdesk.course.homework import for_student, hand_out, read_homework
from mcdesk.gui.homework.writing import recovery_copies
from tests.course.classroom import HOMEWORK, TEXT, hand_in_of
from tests.gui.user import LEFT, Button, button, file_name

pytestmark = pytest.mark.slow


@pytest.fixture
def editor(user, tmp_path):
    """With the homework of the tests open."""
    (path := tmp_path / "week.homework").write_text(TEXT)
    assert user.window.files.load(path)
    return user.window.lecturer.editor


def choose(menu, words):
    menu.aboutToShow.emit()
    (action,) = (each for each in menu.actions() if words in each.text().replace("&", ""))
    action.trigger()


def finding(user, editor):
    user.wait(lambda: editor.finding.text() != "Checking…")
    return editor.finding.text()


def drop(user, path):
    (data := QMimeData()).setUrls([QUrl.fromLocalFile(path)])
    copy, keys = Qt.DropAction.CopyAction, Qt.KeyboardModifier.NoModifier
    user.window.dropEvent(QDropEvent(QPointF(), copy, data, LEFT, keys))


def test_a_homework_is_written_previewed_and_handed_out(user, tmp_path):
    window = user.window
    choose(window.homework.menu, "New Homework")
    editor, notice = window.lecturer.editor, window.lecturer.notice
    form = editor.question
    user.click(editor.numbers.add)
    user.type(editor.numbers.rows[0].values, "3 to 8 by 0.5")
    choose(editor.add_menu, "Number")
    user.type(form.ask, "Integrate up to @b.")
    user.type(form.answer, "4atan(b)")
    limit = editor.version().numbers["b"]
    assert f"{4 * math.atan(limit):.6g}" in finding(user, editor)
    user.wait(lambda: editor.preview.toPlainText() == f"Integrate up to {limit:g}.")

    choose(editor.add_menu, "Task")
    user.type(form.ask, "Choose a better method.")
    user.type(form.goal, "std_error < 0.01")
    for key in ("proposal", "run.method"):
        form.may_change[key].click()
    user.click(form.problem.edit)
    assert (editor.isVisible(), notice.isVisible()) == (False, True)
    draft = window.document.draft.with_setting("samples", "4096")
    keys = {**draft.to_keys(), "exact": "4atan(b)", "target": {"x": "interval(0, b)"}}
    window.document.replace_draft(draft.of(keys))
    user.click(notice.keep)
    user.click(form.solution.edit)  # which asks nothing, as the homework has the form
    window.document.set_setting("method", "sobol")
    user.click(notice.keep)
    assert window.document.draft.method == "plain"  # the solution has left the form
    assert "All 3 runs meet the goal" in finding(user, editor)

    user.answer(file_name(tmp_path / "week"), file_name(tmp_path / "week"))
    user.click(editor.hand_out)
    assert editor.failure.words.text() == ""
    written, given = (read_homework(tmp_path / f"week.{end}") for end in ("homework", "handout"))
    assert (written, given) == (editor.document.homework, hand_out(written))
    task = written.questions[1]
    assert (task.solution, task.may_change) == ({"run": {"method": "sobol"}}, ("run.method",))
    assert "define" not in task.problem
    assert "atan" not in (tmp_path / "week.handout").read_text()


def test_a_faulty_homework_is_not_handed_out_and_the_question_is_shown(user, editor, tmp_path):
    editor.choose(2)
    user.type(editor.question.goal, "std_error < 1e-9")
    editor.choose(0)
    user.click(editor.hand_out)
    assert "question 3 has a mistake: Your solution" in editor.failure.words.text()
    assert (editor.index, list(tmp_path.glob("*.handout"))) == (2, [])
    editor.document.undo()


def test_the_right_choice_follows_its_text_and_undo_reverses_every_edit(user, editor):
    editor.choose(1)
    user.click(editor.question.choices[0].remove)
    question = editor.version()
    assert question.choices[int(question.answer) - 1] == "2 times smaller"
    user.click(editor.question.choices[0].remove)
    assert editor.version().answer == ""
    user.type(editor.question.marks, "many")
    assert "Marks: needs a number" in editor.question.failure.text()
    for each in (editor.copy, editor.up, editor.remove, editor.numbers.rows[0].remove):
        user.click(each)
    assert "unknown name 'b'" in editor.numbers.failure.text()
    for _ in range(6):
        editor.document.undo()
    assert (editor.document.homework, editor.isWindowModified()) == (HOMEWORK, False)


def test_any_students_version_opens_as_the_student_gets_it(user, editor):
    user.type(editor.student, "AB 7")
    user.click(editor.try_it)
    hand_in = user.window.document.work.hand_in
    assert (hand_in.student, hand_in.hand_out) == ("AB 7", hand_out(HOMEWORK))
    user.click(user.window.lecturer.notice.back)
    assert editor.isVisible()


def test_unsaved_homework_is_asked_about_and_survives_a_crash(user, new_user, editor):
    user.type(editor.introduction.title, "Changed")
    user.answer(button(Button.Cancel))
    assert not user.window.close()
    user.window.shut_down()
    window = new_user().window
    window.homework.menu.aboutToShow.emit()
    window.lecturer.unsaved.actions()[0].trigger()
    document = window.lecturer.editor.document
    assert (document.homework.title, document.modified) == ("Changed", True)
    assert document.homework.questions == HOMEWORK.questions
    document.discard()
    assert recovery_copies() == []


def test_an_example_becomes_a_homework_of_its_own(user):
    lecturer, ids = user.window.lecturer, set()
    lecturer.examples.aboutToShow.emit()
    for _ in range(2):
        lecturer.examples.actions()[0].trigger()
        ids.add(lecturer.editor.document.homework.id)
    assert (len(ids), lecturer.editor.document.path) == (2, None)
    assert for_student(lecturer.editor.document.homework, "7").questions


def test_a_dropped_folder_is_marked_shown_and_exported(user, tmp_path):
    (path := tmp_path / "week.homework").write_text(TEXT)
    (folder := tmp_path / "class").mkdir()
    write_hand_in(folder / "a.handin", hand_in_of("a", words="<b>It follows f.</b>"))
    write_hand_in(folder / "b.handin.txt", hand_in_of("b", error=0.1, changes={}))
    (folder / "c.handin").write_text("{")
    user.answer(file_name(path))
    drop(user, folder)
    marks = user.window.lecturer.marks
    user.wait(lambda: marks.marking and not marks.marking.waiting)
    assert [row[2:7] for row in marks.table.texts] == [[*"213?6"], [*"010?1"]]
    assert "<b>It follows f.</b>" in marks.texts.toPlainText()
    assert "c.handin" in marks.refused.toPlainText()

    user.answer(file_name(tmp_path / "marks"))
    user.click(marks.export)
    user.wait(marks.notice.isVisible)
    rows = list(csv.reader((tmp_path / "marks.csv").read_text("utf-8-sig").splitlines()))
    assert [row[6] for row in rows] == ["total (of 10)", "6", "1", ""]

    marks.table.selectRow(1)
    assert "Accepted:" in marks.details.toPlainText()
    user.click(marks.open)
    assert (user.window.document.work.hand_in.student, user.window.document.path) == ("b", None)
