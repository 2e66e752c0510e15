"""A student does a homework in the window, from the hand-out to the hand-in and the worksheet."""

import json
from dataclasses import replace

import pytest
from pypdf import PdfReader
from PySide6.QtCore import Qt

from mcdesk.course.handin import PLOTS, TEXT, Answer, HandIn, Plot, read_hand_in, write_hand_in
from mcdesk.course.homework import for_student, hand_out, parse_homework, write_homework
from mcdesk.course.judge import judge
from mcdesk.gui.autosave import autosave_files
from mcdesk.gui.homework.worksheet import worksheet_pdf
from mcdesk.gui.notes.markup import as_prose
from mcdesk.gui.state.homework import Work
from tests.gui.user import Button, button, file_name

HOMEWORK = parse_homework(r"""
homework = 1
id = "week-3"
title = "Week 3"
notes = 'Your upper limit is $b = @b$.'
vary = { b = "2 to 3 by 0.001" }

[[question]]
kind = "number"
ask = '''Estimate $\int_0^{@b} e^x\,dx$, with **plain** sampling.

```try
exact = "exp(b) - 1"
run.samples = 500
```
'''
answer = "exp(b) - 1"
tolerance = "5%"
problem = { integrand = "exp(x)", target.x = "interval(0, b)", exact = "exp(b) - 1" }

[[question]]
kind = "choice"
ask = 'How does the standard error fall?'
choices = ['As $1/N$', 'As the root, $1/\sqrt N$']
answer = 2

[[question]]
kind = "task"
marks = 3
ask = 'Find a proposal with a standard error under 0.001.'
goal = "std_error < 0.001"
may_change = ["proposal"]
solution = { proposal.x = "b + exponential(1)", run.method = "importance" }
problem = { integrand = "x > b", target.x = "exponential(1)", run.samples = 1000 }

[[question]]
kind = "text"
ask = 'Explain your proposal.'
""")
HAND_OUT, ID, PROPOSAL = hand_out(HOMEWORK), "s101", "b + exponential(1)"


def b_of(student):
    return for_student(HOMEWORK, student).questions[0].numbers["b"]


class Student:
    def __init__(self, user, folder):
        self.user, self.window, self.panel = user, user.window, user.window.homework.panel
        self.document, self.file = user.window.document, folder / "mine.handin"

    def identify(self, student=ID, name="Ada Lovelace"):
        self.user.type(self.panel.identity.student, student)
        self.user.type(self.panel.identity.name, name)
        self.user.click(self.panel.identity.start)

    def turn_to(self, number, load=False):
        self.window.sidebar.go_to("homework")
        self.panel.go_to(number)
        self.user.wait(self.panel.page.isVisible)
        if load:
            self.user.click(self.panel.page.load)
        return self.panel.page

    def propose(self, text):
        self.document.edit(self.document.draft.with_proposal(0, text))

    def add_plot(self, title):
        self.user.choose(self.panel.page.plots.menu, title)
        self.user.come_back()

    def answer_all(self):
        self.user.type(self.turn_to(1).answer.field, f"exp({b_of(ID)}) - 1")
        self.user.run()
        self.add_plot("Convergence")
        self.user.click(self.turn_to(2).answer.buttons[1])
        page = self.turn_to(3, load=True)
        self.propose(PROPOSAL)
        self.user.click(page.answer.keep)
        self.user.type(self.turn_to(4).answer.field, "It has zero variance.")

    def save(self):
        if not self.document.path:
            self.user.answer(file_name(self.file))
        self.user.press("save")
        self.user.come_back()
        return read_hand_in(self.file)


@pytest.fixture
def handed_out(tmp_path):
    write_homework(file := tmp_path / "week3.handout", HAND_OUT)
    return file


@pytest.fixture
def student(user, handed_out, tmp_path):
    user.window.files.load(handed_out)
    (student := Student(user, tmp_path)).identify()
    return student


def tabs_of(window):
    bar = window.sidebar.bar
    return [bar.tabText(index) for index in range(bar.count()) if bar.isTabVisible(index)]


def test_the_tab_exists_only_for_homework_and_first_asks_who_you_are(user, handed_out, tmp_path):
    window, student = user.window, Student(user, tmp_path)
    assert tabs_of(window) == ["Lessons", "Notes", "Problem"]
    window.files.load(handed_out)
    assert tabs_of(window) == ["Lessons", "Problem", "Homework"]
    assert student.panel.identity.student.hasFocus()
    user.press("save")
    assert "student ID" in window.tabs.notice.text()
    for wrong, reason in (("", "Type your student ID"), ("9" * 150, "characters")):
        student.identify(wrong)
        assert reason in student.panel.identity.reason.text()
    student.identify()
    assert student.panel.progress.text() == "No answer yet: 1, 2, 3, 4."
    assert student.document.draft.problem().define["b"] == b_of(ID)
    assert not window.isWindowModified()
    window.files.new()
    user.settle()
    assert tabs_of(window) == ["Lessons", "Notes", "Problem"]
    assert not student.panel.isVisible()
    user.wait(lambda: user.inspection.truth)


def test_a_hand_in_is_marked_right_and_opens_again_to_go_on(student):
    student.answer_all()
    assert student.panel.progress.text() == "Every question has an answer."
    assert student.window.isWindowModified()
    hand_in = student.save()
    assert not student.window.isWindowModified()
    assert (hand_in.student, hand_in.name) == (ID, "Ada Lovelace")
    questions = for_student(HOMEWORK, ID).questions
    verdicts = [judge(q, q.problem, hand_in.answers[q.id].response) for q in questions]
    assert [each.is_right for each in verdicts] == [True, True, True, None]

    student.window.files.new()
    student.window.files.recent_menu.actions()[0].trigger()
    assert len(student.turn_to(1).plots.thumbnails) == 1
    assert student.turn_to(2).answer.text() == "2"
    assert PROPOSAL in student.turn_to(3).answer.kept.text()
    student.user.type(student.turn_to(4).answer.field, "More.")
    assert student.save().answers == {**hand_in.answers, "4": Answer("More.")}


def test_a_button_in_a_question_cannot_bring_the_exact_value(student):
    ask = student.turn_to(1).ask
    ask.try_block_chosen.emit(ask.page.try_blocks[0])
    student.user.wait(lambda: student.user.result and student.user.result.evaluations == 500)
    student.user.settle()
    assert student.document.draft.hides_exact
    assert student.user.inspection.exact is None


def test_a_number_shows_how_it_is_read_as_it_is_typed(student):
    answer = student.turn_to(1).answer
    for text, words in (("0.5", ""), ("1,500", "as 1500 or 1.5."), ("1,5", "read as 1.5.")):
        student.user.type(answer.field, text)
        assert answer.reading.text().endswith(words)
        assert answer.reading.isVisible() == bool(words)
    student.user.type(answer.field, "about 7")
    assert "needs a number" in answer.reading.text()
    assert student.panel.progress.text() == "No answer yet: 2, 3, 4. Not a number: 1."


def test_a_text_that_is_too_long_says_so_and_can_be_saved(student):
    answer = student.turn_to(4).answer
    answer.field.setPlainText("a" * (TEXT.most + 5))
    assert "The last 5 are not saved" in answer.excess.text()
    assert len(student.save().answers["4"].text) == TEXT.most


def test_a_task_says_at_once_what_it_does_not_allow(student):
    page, notice = student.turn_to(3, load=True), student.window.task_notice
    student.document.change(integrand="x > 0")
    assert "only the proposal; the integrand differs" in notice.words.text()
    assert not page.answer.keep.isEnabled()
    student.document.undo()
    assert not notice.isVisible()
    student.document.set_setting("samples", "1e6")
    assert "will not use your change to the number of points" in notice.words.text()
    student.propose("normal(0,")
    student.user.settle()
    assert "The form has an error" in page.answer.state.text()
    assert not page.answer.keep.isEnabled()


def test_each_question_keeps_its_form_and_a_task_keeps_its_answer_too(student):
    student.document.set_setting("samples", "777")
    page = student.turn_to(3, load=True)
    student.propose(PROPOSAL)
    student.user.click(page.answer.keep)
    student.propose("normal(3, 1)")
    assert "differs from your answer" in page.answer.state.text()
    student.turn_to(1, load=True)
    assert student.document.draft.run["samples"] == "777"
    assert student.save().answers["3"].setup["proposal"] == {"x": PROPOSAL}

    student.window.files.load(student.file)
    assert student.document.draft.run["samples"] == "777"
    page = student.turn_to(3, load=True)
    for press, proposal in (
        (None, "normal(3, 1)"),
        (page.answer.recall, PROPOSAL),
        (page.reset, ""),
    ):
        if press:
            student.user.click(press)
        assert student.document.draft.variables[0].proposal == proposal


def test_a_corrected_id_gives_the_set_ups_its_numbers(student):
    student.answer_all()
    student.user.click(student.panel.change)
    student.identify("s102")
    assert b_of("s102") != b_of(ID)
    assert student.panel.new_numbers.isVisible()
    assert not student.window.task_notice.isVisible()
    answers, task = student.save().answers, for_student(HOMEWORK, "s102").questions[2]
    assert answers["3"].setup["define"] == answers["3"].form["define"] == {"b": b_of("s102")}
    assert judge(task, task.problem, answers["3"].response).is_right
    assert answers["1"].plots


def test_a_number_that_was_given_a_slider_follows_the_id_too():
    work = Work.of(HandIn(hand_out(HOMEWORK), ID))
    slider = {"value": b_of(ID), "min": 0, "max": 99}
    setup = {**work.question("3").problem, "define": {"b": slider}}
    moved = work.with_answer("3", setup=setup).with_student("s102", "")
    assert moved.answer("3").setup["define"] == {"b": b_of("s102")}


def test_a_kept_run_outlives_its_question_and_is_stored_beside_the_hand_in(student):
    history = student.window.tabs.history
    student.user.run()
    history.keep(history.runs[0].run, "First")
    student.turn_to(3, load=True)
    assert student.window.isWindowModified()
    student.save()
    assert [(each.run.name, each.is_stored) for each in history.kept] == [("First", True)]
    assert not student.window.isWindowModified()


def test_a_hand_in_that_another_window_has_saved_is_not_overwritten_unasked(student):
    write_hand_in(student.file, replace(student.save(), answers={"1": Answer("7")}))
    student.user.answer(button(Button.Cancel))
    assert student.save().answers == {"1": Answer("7")}


def test_plots_are_added_up_to_a_limit_and_removed(student):
    plots = student.turn_to(4).plots
    student.user.run()
    student.add_plot("Convergence")
    (plot,) = student.document.work.answer("4").plots
    others = [plot._replace(title=str(number)) for number in range(1, PLOTS.most)]
    plots.changed.emit((plot, *others))
    plots.menu.aboutToShow.emit()
    assert not any(action.isEnabled() for action in plots.menu.actions())
    student.user.qtbot.keyClick(plots.thumbnails[1].remove, Qt.Key.Key_Space)
    assert student.save().answers["4"].plots == (plot, *others[1:])


def test_unsaved_answers_are_asked_about_and_a_failed_save_loses_none(student, full_disk):
    user, window = student.user, student.window
    user.type(student.turn_to(1).answer.field, "7")
    for leave in (window.close, window.files.new):
        user.answer(button(Button.Cancel))
        assert not leave()
    user.answer(button(Button.Save), file_name(student.file))
    with full_disk():
        assert not window.files.new()
    assert "was not saved" in window.tabs.notice.text()
    user.answer(button(Button.Save), file_name(student.file))
    assert window.files.new()
    assert read_hand_in(student.file).answers["1"].text == "7"


def test_a_crash_keeps_the_answers_and_still_hides_exact_values(student, new_user, tmp_path):
    student.answer_all()
    before = student.document.work.completed
    student.user.wait(lambda: any("zero variance" in f.read_text() for f in autosave_files()))
    student.window.shut_down()
    student.window.hide()
    later = Student(new_user(), tmp_path)
    assert later.document.work.completed == before
    assert later.document.draft.hides_exact
    assert later.panel.isVisible()
    assert later.window.isWindowModified()
    assert later.turn_to(4).answer.text() == "It has zero variance."


def test_a_damaged_file_or_a_lecturers_file_changes_nothing(student, tmp_path):
    student.save()
    entries, work = json.loads(student.file.read_text()), student.document.work
    (tmp_path / "edited.handin").write_text(json.dumps({**entries, "student": "other"}))
    write_homework(tmp_path / "renamed.handout", HOMEWORK)
    write_homework(tmp_path / "empty.handout", replace(HAND_OUT, questions=()))
    reasons = {"edited.handin": "damaged", "renamed.handout": "lecturer's", "empty.handout": "no q"}
    for name, reason in reasons.items():
        assert not student.window.files.load(tmp_path / name)
        assert reason in student.window.tabs.notice.text()
        assert student.document.work is work


def test_a_lecturer_previews_any_version_and_reads_a_hand_in_as_a_copy(user, tmp_path):
    window, student = user.window, Student(user, tmp_path)
    for each in ("s1", "s2"):
        assert window.homework.preview(HAND_OUT, each)
        assert f"^{{{b_of(each)}}}" in student.turn_to(1).question.ask
    damaged = Plot("Broken", b"\x89PNG\r\n\x1a\n...")
    write_hand_in(
        student.file, HandIn(HAND_OUT, ID, "<b>Ada", {"1": Answer("7", plots=(damaged,))})
    )
    window.files.load(student.file, as_copy=True)
    assert "damaged" in student.turn_to(1).plots.thumbnails[0].picture.text()
    assert window.document.path is None


def text_of(reader):
    return " ".join(" ".join(page.extract_text() for page in reader.pages).split())


def test_the_worksheet_has_the_questions_answers_set_ups_and_plots(student, tmp_path):
    student.answer_all()
    student.user.answer(file_name(file := tmp_path / "sheet.pdf"))
    student.user.click(student.panel.worksheet)
    student.user.wait(lambda: not student.window.exports.saver.writer.waiting)
    text = text_of(reader := PdfReader(file))
    for words in ("Ada Lovelace", ID, "Question 3 (3 marks)", "● As the root", "zero variance"):
        assert words in text
    assert PROPOSAL in text
    assert not any(markup in text for markup in ("\\int", "**", "$", "exact"))
    assert sum(len(page.images) for page in reader.pages) == 1


def test_an_empty_worksheet_is_a_paper_hand_out(qapp, tmp_path):
    (file := tmp_path / "sheet.pdf").write_bytes(worksheet_pdf(HandIn(HAND_OUT, ID)))
    text = text_of(PdfReader(file))
    assert "Name: ____" in text
    assert (text.count("○"), text.count("●")) == (2, 0)


def test_markdown_becomes_plain_text_with_formulas():
    notes = "A *big* $x$, for $5.\n\n1. one\n2. `two`\n\n|a|b|\n|-|-|\n|1|2|\n\n$$y$$"
    assert [line for line in as_prose(notes).splitlines() if line] == [
        r"A big \(x \text{,}\) for \$5.", "1. one", "2. two", "a  |  b", "1  |  2", "$$y$$",
    ]  # fmt: skip
