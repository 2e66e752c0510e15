"""Questions in a lesson's notes, and the progress that they leave."""

import multiprocessing
import shutil

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from mcdesk.course.judge import start_of
from mcdesk.course.setups import allowed_setup
from mcdesk.errors import ProblemError
from mcdesk.gui.notes.markup import page_of
from mcdesk.gui.notes.question_blocks import question_in, quick_finding
from mcdesk.gui.notes.question_card import Message
from mcdesk.gui.notes.snippets import snippets_for
from mcdesk.gui.notes.try_blocks import apply_changes
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.state.progress import Progress
from mcdesk.paths import state_folders
from mcdesk.problem.files import parse_toml
from tests.gui.test_notes import PROBLEM, click_link, lesson
from tests.gui.user import Button, button
from tests.lessons.reader import FILES, draft_of

Key = Qt.Key
NUMBER = """
kind = "number"
ask = 'What is the mean of $x^2$?'
answer = "1/3"
tolerance = "1%"
hint = 'Integrate.'
explanation = 'By calculus.'
"""
CHOICE = """
kind = "choice"
ask = 'Which?'
choices = ['First', 'Second, with $x$', 'Third']
answer = 2
hint = 'Not an end.'
"""
TASK = """
kind = "task"
ask = 'Bring the standard error under 0.005.'
setup = { run.samples = 2000 }
goal = "std_error < 0.005"
may_change = ["run.method"]
solution = { run.method = "antithetic" }
hint = 'Try pairs.'
"""
ENDLESS = TASK.replace("2000", "1e12")
START = Draft.of(parse_toml(PROBLEM))


def blocks(*questions):
    return "".join(f"\n```question{question}```\n" for question in questions)


def cards_of(user):
    notes = user.window.sidebar.notes
    user.wait(lambda: notes.reader.is_ready)
    return notes.quiz.cards


def said(user, message):
    cards_of(user)
    return message.words.toPlainText() if message.isVisible() else ""


def enter(user, card, text):
    user.type(card.answer, text)
    user.qtbot.keyClick(card.answer, Key.Key_Return)
    return said(user, card.feedback)


def check(user, card):
    user.click(card.check)
    user.wait(lambda: not card.is_busy)
    return said(user, card.feedback)


def press(user, *keys):
    for key in keys:
        user.qtbot.keyClick(QApplication.focusWidget(), key)
    return QApplication.focusWidget()


def mark_in_list(user):
    user.window.sidebar.show_page("lessons")
    return user.window.sidebar.lessons.tree.topLevelItem(0).child(0).text(1)


def test_a_number_gets_a_hint_and_then_a_tick(user, load):
    load(lesson(blocks(NUMBER)))
    (card,) = cards_of(user)
    assert enter(user, card, "") == "Type a number first."
    assert "needs a number" in (unread := enter(user, card, "<b>a third"))
    assert "Integrate" not in unread
    wrong = enter(user, card, "0.3")
    assert ("Not correct" in wrong, "Integrate." in wrong, "calculus" in wrong) == (
        True,
        True,
        False,
    )
    assert not card.tick.isVisible()
    user.qtbot.keyClicks(card.answer, "3")
    assert said(user, card.feedback) == "Hint. Integrate."
    assert enter(user, card, "1/3").split() == ["✓", "Correct.", "By", "calculus."]
    assert card.tick.isVisible()


def test_the_keyboard_goes_through_links_and_questions_in_order_and_out(user, load):
    load(lesson(f"[Bias](glossary.md){blocks(CHOICE)}\n[Seed](glossary.md){blocks(NUMBER)}"))
    choice, number = cards_of(user)
    notes, buttons = user.window.sidebar.notes, choice.answer.buttons
    assert press(user, Key.Key_Tab, Key.Key_Tab) is buttons[0]
    press(user, Key.Key_Return)
    assert "Not an end." in said(user, choice.feedback)
    assert press(user, Key.Key_Down, Key.Key_Return) is buttons[1]
    assert "Correct" in said(user, choice.feedback)
    assert press(user, Key.Key_Tab) is choice.check
    assert press(user, Key.Key_Tab).textCursor().selectedText() == "Seed"
    onward = [press(user, Key.Key_Tab) for _ in range(3)]
    assert onward == [number.answer, number.check, notes.edit]
    back = [press(user, Key.Key_Backtab) for _ in range(4)]
    assert back == [number.check, number.answer, notes.reader, choice.check]


def test_cards_keep_their_place_in_the_text_and_hide_in_a_closed_fold(user, load):
    fold = f"<details><summary>More</summary>\n{blocks(CHOICE)}\n</details>"
    load(lesson(f"{fold}\n\nAbove.{blocks(NUMBER)}\nBelow.\n\n" + "A line.\n\n" * 40))
    (folded, card), reader = cards_of(user), user.window.sidebar.notes.reader

    def is_between():
        cards_of(user)
        above, below = (reader.cursorRect(reader.document().find(x)) for x in ("Above", "Below"))
        gaps = card.y() - above.bottom(), below.top() - card.geometry().bottom()
        return all(0 <= gap < reader.line_height for gap in gaps)

    assert (is_between(), folded.isVisible()) == (True, False)
    click_link(user, "More")
    assert (is_between(), folded.isVisible()) == (True, True)
    enter(user, card, "5")
    reader.verticalScrollBar().setValue(150)
    assert is_between()


@pytest.mark.slow
def test_a_task_is_set_up_and_judged_on_the_form(user, load):
    load(lesson(blocks(TASK)))
    (card,), side = cards_of(user), user.window.sidebar
    assert "Not correct" in check(user, card)
    user.click(card.set_up)
    user.wait(lambda: user.count == 2000)
    user.click(card.form)
    user.pick(user.form.method.method, "antithetic")
    user.type(user.form.integrand.formula, "x^2 / 9")
    side.show_page("notes")
    assert "you may change only the method" in check(user, card)
    user.press("undo")
    assert "Correct" in check(user, card)
    user.click(side.notes.edit)
    user.click(card.test)
    user.wait(lambda: "Your solution: All 3 runs" in said(user, card.finding))


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["stop", "next lesson", "close"])
def test_a_long_check_ends_with_no_verdict_and_leaves_no_process(user, load, ending):
    before = set(multiprocessing.active_children())
    load(lesson(blocks(ENDLESS)))
    (card,) = cards_of(user)
    user.click(card.check)
    user.wait(lambda: set(multiprocessing.active_children()) - before)
    assert (card.busy.isVisible(), card.check.text()) == (True, "Stop")
    if ending == "stop":
        user.click(card.check)
    elif ending == "close":
        assert user.window.close()
        assert not user.window.sidebar.notes.quiz.judge_thread.isRunning()
    else:
        load(lesson(blocks(ENDLESS), title="Another"))
        (card,) = cards_of(user)
    user.wait(lambda: not set(multiprocessing.active_children()) - before)
    QApplication.processEvents()
    assert card.feedback.isHidden()


def test_progress_is_ticked_survives_a_restart_and_a_move_and_is_cleared(new_user, tmp_path):
    (folder := tmp_path / "course").mkdir()
    (folder / "a.toml").write_text(lesson(blocks(NUMBER, CHOICE)))
    first = new_user(str(folder / "a.toml"))
    first.window.preferences.choose_folders([folder])
    enter(first, cards_of(first)[0], "0.333")
    assert mark_in_list(first) == "1/2"

    shutil.move(folder, moved := tmp_path / "moved")
    second = new_user(str(moved / "a.toml"))
    second.window.preferences.choose_folders([moved])
    number, choice = cards_of(second)
    assert (number.text, number.tick.isVisible(), choice.tick.isVisible()) == ("0.333", True, False)
    second.click(choice.answer.buttons[1])
    check(second, choice)
    assert mark_in_list(second) == "✓"

    for reply, mark in ((Button.Cancel, "✓"), (Button.Yes, "")):
        second.answer(button(reply))
        second.click(second.window.sidebar.lessons.clear)
        assert mark_in_list(second) == mark
    assert (number.text, choice.text, number.tick.isHidden()) == ("", "", True)


def reopened():
    (progress := Progress(None)).reread()
    return progress


def test_two_windows_lose_none_of_each_other_s_progress(qapp):
    one, other = reopened(), reopened()
    assert one.record("A", "q1", "1")
    assert other.record("A", "q2", "2")
    assert [reopened().answer("A", key) for key in ("q1", "q2")] == ["1", "2"]
    assert not reopened().is_correct("B", "q1")


def test_a_damaged_answer_keeps_its_tick_and_a_later_format_is_left_alone(qapp, state_folder):
    reopened().record("A", "q", "1")
    (file,) = state_folder.glob("progress-v1/*")
    file.write_bytes(b"\xff\0\0")
    later = shutil.copytree(file.parent, state_folder / "progress-v2")
    assert (reopened().is_correct("A", "q"), reopened().answer("A", "q")) == (True, "")
    reopened().clear()
    assert (len(reopened()), len(list(later.iterdir()))) == (0, 1)


def test_progress_goes_to_a_temporary_folder_if_the_home_cannot_be_written(qapp, state_folder):
    state_folder.parent.write_text("a file where the folder should be")
    assert reopened().record("A", "q", "1")
    assert reopened().answer("A", "q") == "1"
    assert len(list(state_folders()[1].glob("progress-v1/*"))) == 1


def test_a_tick_that_cannot_be_saved_says_so_and_lasts_for_the_window(user, load, full_disk):
    file = load(lesson(blocks(NUMBER)))
    with full_disk():
        assert "cannot be saved" in enter(user, cards_of(user)[0], "1/3")
    user.window.files.load(file)
    assert cards_of(user)[0].tick.isVisible()


@pytest.mark.parametrize(
    ("block", "words"),
    [
        (NUMBER.replace("'Integrate.'", "'It's easy.'"), "apostrophe"),
        (NUMBER.replace("tolerance", "tolerence"), "did you mean 'tolerance'"),
        (NUMBER.replace("1/3", "1/(3"), "answer"),
        (CHOICE.replace("= 2", "= 4"), "from 1 to 3"),
        ("kind = 'text'\nask = 'Why?'", "only a homework"),
        (TASK.replace("std_error", "stderror"), "goal"),
        (TASK.replace("antithetic", "antithetc"), "did you mean 'antithetic'"),
        (TASK.replace("run.samples", "samples"), "as in run.samples"),
    ],
)
def test_an_author_s_mistake_is_named(block, words):
    try:
        mistake, is_fault = quick_finding(question_in(block), START)
    except ProblemError as error:
        mistake, is_fault = str(error), True
    assert (is_fault, words in mistake) == (True, True), mistake


def test_each_kind_of_question_can_be_inserted_and_works_as_it_is():
    found = page_of("".join(snippets_for(START).values())).questions
    assert [question_in(block).kind for block in found] == ["number", "choice", "task"]
    findings = [quick_finding(question_in(block), START) for block in found]
    assert [each and each.is_fault for each in findings] == [False, False, None]


def test_only_the_editor_shows_the_accepted_answer_and_a_mistake_lasts_until_mended(user, load):
    load(lesson(blocks(NUMBER)))
    (card,), notes = cards_of(user), user.window.sidebar.notes
    assert said(user, card.finding) == ""
    user.click(notes.edit)
    assert "0.333333" in said(user, card.finding)
    notes.editor.setPlainText(blocks(NUMBER.replace("1%", "1%%")))
    assert "will not work – tolerance" in said(user, cards_of(user)[0].finding)
    notes.editor.setPlainText(blocks(NUMBER))
    user.click(notes.edit)
    assert said(user, cards_of(user)[0].finding) == ""


def test_questions_beyond_the_limit_are_not_dropped_in_silence(user, load):
    load(lesson(blocks(*[NUMBER] * 52)))
    reader = user.window.sidebar.notes.reader
    assert len(cards_of(user)) == 50
    assert (
        sum("may have 50" in each.words.toPlainText() for each in reader.findChildren(Message)) == 1
    )


def test_a_task_leads_to_the_field_that_may_change(user, load):
    keys = "define.b", "run.samples", "run.method", "proposal", "control"
    tasks = (TASK.replace('["run.method"]', f'["{key}"]') for key in keys)
    load(lesson(blocks(*tasks)) + "[define]\na = 1\nb = 2")
    form, focused = user.form, []
    for card in cards_of(user):
        card.form.click()
        focused.append(QApplication.focusWidget())
    assert focused == [
        form.definitions.rows[1].formula,
        form.stopping.fields["samples"],
        form.method.method,
        form.proposal.rows[0].editor.picker,
        form.add,
    ]


def test_a_solved_task_is_no_unsaved_work_and_setting_it_up_ends_a_zoom(user, tmp_path):
    task = TASK.replace('["run.method"]', '["run.method", "integrand"]')
    (path := tmp_path / "lesson.toml").write_text(lesson(blocks(task)), "utf-8")
    user.window.files.load(path, as_copy=True)
    (card,), plot = cards_of(user), user.view.convergence
    plot.fit.show()  # as a zoom does
    user.click(card.set_up)
    assert plot.fit.isHidden()
    user.window.document.change(integrand="x / 1000")
    assert user.window.isWindowModified()
    assert "Correct" in check(user, card)
    assert not user.window.isWindowModified()


def test_the_list_of_changes_does_not_cover_the_task_that_made_them(user, load):
    load(lesson("A line.\n\n" * 40 + blocks(TASK)))
    (card,), notes = cards_of(user), user.window.sidebar.notes
    (bar := notes.reader.verticalScrollBar()).setValue(bar.maximum())
    user.click(card.set_up)
    user.wait(lambda: user.count == 2000 and notes.reader.is_ready)
    assert notes.changes.isVisible()
    assert notes.reader.viewport().rect().contains(card.geometry())


def test_every_question_of_the_course_can_be_asked_and_each_task_solved_in_the_form():
    for start in map(draft_of, FILES):
        for question in map(question_in, page_of(start.notes).questions):
            finding = quick_finding(question, start)
            assert not (finding and finding.is_fault), (start.title, finding)
            if question.kind == "task":
                form, _ = apply_changes(apply_changes(start, question.setup)[0], question.solution)
                task = start_of(question, start.to_keys())
                allowed_setup(task, form.to_keys(), question.may_change)  # or it raises
