"""Every link in a lesson leads to an entry of the glossary, or to a section of the manual."""

import re
import tomllib

import pytest

from mcdesk.gui.notes import glossary
from mcdesk.gui.notes.markup import page_of
from mcdesk.paths import bundled
from tests.lessons.reader import FILES, draft_of


def pages_of(file):
    """The notes with every fold open, and each text of their questions."""
    notes = page_of(draft_of(file).notes, unfolded=range(100))
    yield notes
    for table in map(tomllib.loads, notes.questions):
        texts = [table.get(key, "") for key in ("ask", "hint", "explanation")]
        yield from map(page_of, texts + table.get("choices", []))


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.stem)
def test_its_links_resolve(file):
    for page in pages_of(file):
        assert [words for words in page.terms if not glossary.look_up(words)] == []
        assert "<a title=" not in page.html
        for name, section in re.findall(r'href="manual:([^"#]+)#?([^"]*)"', page.html):
            headings = re.findall("^#+ (.*)", (bundled("docs") / name).read_text("utf-8"), re.M)
            assert any(section in glossary.slug(each) for each in headings), (name, section)
