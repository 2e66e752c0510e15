"""The one search through the glossary, the lessons and the manual."""

from functools import cache

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from mcdesk.gui.notes import glossary
from mcdesk.gui.notes.catalogue import lesson_groups
from mcdesk.gui.notes.search import GLOSSARY, LESSONS, MANUAL, Query, description, search
from tests.gui.test_notes import lesson

course = cache(lesson_groups)


def found(text):
    return search(Query(text), course())


def in_sight(page):
    """The highlighted words that can be seen."""
    selections = page.extraSelections()  # which own their cursors
    cursors = [each.cursor for each in selections]
    seen = page.viewport().rect().intersects
    return [each.selectedText().lower() for each in cursors if seen(page.cursorRect(each))]


def choose(user, hits, words):
    hits.setCurrentItem(next(item for item, hit in hits.hits.items() if words in hit.title))
    user.qtbot.keyClick(hits, Qt.Key.Key_Return)


@pytest.mark.parametrize(
    ("text", "term", "file"),
    [
        ("CDF", "cdf", "inverse-transform"),
        ("cumulative distribution function", "cdf", "inverse-transform"),
        ("variance reduction", "variance-reduction", "reducing-variance"),
        ("box muller", "box-muller", "box-muller"),
        ("What is a control variate?", "control-variate", "control"),
        ("burn-in", "warm-up", "warm-up"),
    ],
)
def test_the_right_term_and_lesson_come_first(text, term, file):
    hits = found(text)
    assert hits[GLOSSARY][0].target == f"glossary.md#{term}"
    assert file in "/".join(hits[LESSONS][0].target.parts[-2:])
    assert hits[MANUAL]


def test_a_heading_comes_before_a_mention_and_a_word_matches_only_at_its_start():
    assert found("control variates")[MANUAL][0].target == "methods.md#control-variates"
    assert found("ariance") == found("quokka variance") == found(" (*") == {}


def test_a_hit_in_the_manual_is_described_by_the_sentence_with_the_words():
    query = Query("Mersenne")
    assert all("Mersenne" in description(hit, query) for hit in found("Mersenne")[MANUAL][:2])


def test_the_lessons_tab_opens_a_term_there_and_a_section_in_the_manual(user):
    lessons, manual = user.window.sidebar.lessons, user.window.manual
    user.window.sidebar.go_to("lessons")
    user.type(lessons.search, "control variates")
    assert (lessons.hits.isVisible(), lessons.tree.isVisible()) == (True, False)
    user.qtbot.keyClick(lessons.search, Qt.Key.Key_Return)
    assert QApplication.activePopupWidget().text.toPlainText().startswith("Control variate")
    QApplication.activePopupWidget().close()
    choose(user, lessons.hits, "Control variates – Methods")
    assert (manual.isVisible(), manual.heading) == (True, "Control variates")
    assert in_sight(manual.browser)[0] == "control variates"
    lessons.search.clear()
    assert (lessons.hits.isVisible(), lessons.tree.isVisible()) == (False, True)


def test_the_manual_finds_a_lesson_and_opens_it_at_the_words_even_in_a_fold(user, tmp_path):
    lines = "A line.\n\n" * 60
    (tmp_path / "a.toml").write_text(
        lesson(f"{lines}<details>\n\nQuokkas.\n\n</details>\n\n{lines}")
    )
    user.window.preferences.choose_folders([tmp_path])
    manual, reader = user.window.manual, user.window.sidebar.notes.reader
    manual.open_page("first-run.md")
    user.type(manual.search, "quokka")
    choose(user, manual.hits, "Squares")
    user.wait(lambda: reader.is_ready)
    assert (manual.isVisible(), in_sight(reader)) == (False, ["quokkas"])


def test_more_hits_are_listed_on_request(user):
    lessons = user.window.sidebar.lessons
    user.window.sidebar.go_to("lessons")
    user.type(lessons.search, "estimate")
    section = lessons.hits.topLevelItem(1)
    lessons.hits.setCurrentItem(section.child(section.childCount() - 1))
    user.qtbot.keyClick(lessons.hits, Qt.Key.Key_Return)
    assert lessons.hits.topLevelItem(1).childCount() == len(found("estimate")[LESSONS])


@pytest.mark.slow
def test_terms_and_sections_open_at_their_own_places(user):
    manual = user.window.manual
    for entry in glossary.entries()[::15]:
        manual.open_page(entry.topic)
        assert manual.heading.startswith(entry.term)
    for hit in found("t")[MANUAL][::15]:
        manual.open_page(hit.target)
        assert hit.title.startswith(manual.heading)
