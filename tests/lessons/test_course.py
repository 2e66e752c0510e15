"""What holds for the course as a whole, and for each lesson's shape."""

import re
from pathlib import Path

import pytest

from mcdesk.algorithms.registry import METHODS
from mcdesk.course.judge import Response, expected, judge, solution_of, start_of
from mcdesk.gui.notes.markup import page_of, summary_of
from mcdesk.gui.notes.try_blocks import apply_try_block
from mcdesk.gui.threads import typesetter
from mcdesk.paths import bundled
from tests.lessons.reader import FILES, KINDS, draft_of, outcome, questions_of

each_lesson = pytest.mark.parametrize("file", FILES, ids=lambda file: file.stem)


def settings():
    """Each lesson as it opens, and each thing to try: its file, changes, draft and tab."""
    for file in FILES:
        for changes in ("", *page_of(draft_of(file).notes).try_blocks):
            yield file, changes, *apply_try_block(draft_of(file), changes)


def test_every_lesson_has_a_test_of_its_figures():
    source = "".join(path.read_text("utf-8") for path in Path(__file__).parent.glob("test_*.py"))
    tested = set(re.findall(r'with Lesson\("([\w-]+)"\)', source))
    assert tested == {file.stem.partition("-")[2] for file in FILES}
    assert len(tested) == len(FILES) >= 24


def test_every_method_and_tab_is_met():
    used = {(method.name, view) for *_, draft, view in settings() for method in draft.methods}
    assert {name for name, _ in used} == set(METHODS)
    assert {view for _, view in used} == set(KINDS)


@pytest.mark.parametrize("chapter", sorted({file.parent.name for file in FILES}))
def test_each_chapter_has_derivations_a_calculation_by_hand_a_task_and_a_homework(chapter):
    files = [file for file in FILES if file.parent.name == chapter]
    notes = "".join(draft_of(file).notes for file in files)
    assert "<summary>Derivation" in notes
    assert "## By hand" in notes
    assert "task" in {question.kind for file in files for question in questions_of(file)}
    assert (bundled("resources") / "homework" / f"{chapter}.homework").is_file()


@pytest.mark.slow
def test_every_warning_is_met():
    overview = (bundled("docs") / "warnings.md").read_text("utf-8").partition("\n## ")[0]
    runs = (outcome(file, changes) for file, changes, _, view in settings() if view == "estimate")
    met = {diagnosis.code for run in runs for diagnosis in run.record.diagnoses}
    assert met == set(re.findall(r"^\| `([\w-]+)` \|", overview, flags=re.M))


@each_lesson
def test_it_says_what_to_press_to_notice_and_to_try(file):
    draft = draft_of(file)
    headings = ", ".join(re.findall("^## (.*)", draft.notes, flags=re.M))
    assert re.fullmatch("Press, Notice(, By hand)?, Try, Check", headings)
    assert questions_of(file)
    questions = re.findall(r"^\*\*\d\.\*\*", draft.notes, flags=re.M)
    assert draft.notes.count("<summary>Answer</summary>") == len(questions) in (2, 3)
    assert all((draft.title, draft.run["seed"], summary_of(draft.notes)))


@pytest.mark.slow
@each_lesson
def test_its_questions_accept_the_right_answer_and_refuse_a_wrong_one(file):
    keys = draft_of(file).to_keys()
    for question in questions_of(file):
        assert question.hint
        if question.kind == "task":
            right = Response(setup=solution_of(question, keys))
            wrong = Response(setup=start_of(question, keys))
        else:
            value, tolerance = expected(question, keys)
            right, wrong = Response(repr(value)), Response(repr(value + (2 * tolerance or 1)))
        assert (verdict := judge(question, keys, right)).is_right, verdict.reason
        assert judge(question, keys, wrong).is_right is False


@each_lesson
def test_its_formulas_can_be_typeset(file):
    page = page_of(draft_of(file).notes, unfolded=range(20))
    assert page.pictures
    assert "$" not in page.html
    for formula in page.pictures:
        assert b"<path" in typesetter.begin(*formula).result()
