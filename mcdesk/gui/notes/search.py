"""One search through the glossary, the lessons and the manual. No Qt."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

from mcdesk.gui.notes import glossary
from mcdesk.gui.notes.catalogue import Group
from mcdesk.gui.notes.markup import as_markdown, summary_of
from mcdesk.paths import bundled

GLOSSARY, LESSONS, MANUAL = "Glossary", "Lessons", "Manual"
LONGEST_QUERY = 200  # characters
_ENDING = re.compile(r"(?<=\w{4})(?:tions?|ing|ies|ed|es|e|y)$|(?<=\w\w[^s])s$")
_ADDRESS = re.compile(r"\]\([^)]*\)")
_HEADING_OR_CODE = re.compile(r"^```.*?^```|^#+ ([^\n]*)", re.MULTILINE | re.DOTALL)
_SMALL_WORDS = {"a", "an", "the", "of", "is", "what", "how", "why", "to", "in", "and"}
# A learner seldom wants these, although they mention almost everything.
_BACKGROUND = ("architecture", "building", "calibration", "deploying", "development", "references")
_LONGEST_EXCERPT = 150


class Hit(NamedTuple):
    """Something that a search has found."""

    title: str
    target: Path | str  # a lesson's file, or a topic of the manual
    summary: str  # in Markdown


class _Text(NamedTuple):
    """A text to search. Its parts are in the form that `_words` gives."""

    hit: Hit
    names: Sequence[str]  # its titles
    context: str  # the title of its chapter or page
    body: str
    weight: float = 1


class Query:
    """The words to find. Each matches the start of a word, whatever its own ending."""

    def __init__(self, text: str) -> None:
        words = _words(text[:LONGEST_QUERY]).split()
        self.stems = _stems([word for word in words if word not in _SMALL_WORDS] or words)
        entry = glossary.look_up(text[:LONGEST_QUERY])
        others = [_words(name) for name in entry.names] if entry else []
        # A term's other names count as the term, but not if it is only a word in the definition.
        is_name = any(_stems(name.split()) == _stems(words) for name in others)
        phrases = [r"\w* ".join(_stems(words)), *(f"{x.strip()}s?\\b" for x in others * is_name)]
        self._phrase = re.compile(rf" (?:{'|'.join(phrases)})\w*")

    @property
    def patterns(self) -> list[str]:
        """Regular expressions for what to highlight in a page: the phrase, or else any word."""
        phrase = self._phrase.pattern.lstrip().replace(" ", r"\W+")
        return [rf"\b{phrase}", rf"\b(?:{'|'.join(self.stems)})\w*"] if self.stems else []

    def strength(self, words: str) -> int:
        """Return 2 if the words have the phrase, 1 if they have all its words, and else 0."""
        if not self.stems:
            return 0
        return 2 if self._phrase.search(words) else all(f" {x}" in words for x in self.stems)

    def score(self, text: _Text) -> float:
        """Return how well a text matches, or 0. A title counts most, and then its chapter."""
        if not self.strength(" ".join([*text.names, text.context, text.body])):
            return 0
        is_named = any(self._phrase.fullmatch(name) for name in text.names)
        in_title = 3 if is_named else max(map(self.strength, text.names))
        mentions = math.log2(1 + len(self._phrase.findall(text.body)))
        return text.weight * (1 + 5 * in_title + 4 * bool(self.strength(text.context)) + mentions)

    def place_in(self, text: str, separator: str) -> int | None:
        """Return where the first of the best matching parts of a text starts."""
        best, place, start = 0.0, None, 0
        for part in text.split(separator):
            words = _words(part)
            strength = self.strength(words) or 0.5 * any(f" {x}" in words for x in self.stems)
            if strength > best:
                best, place = strength, start
            start += len(part) + len(separator)
        return place

    def is_in_title(self, title: str) -> bool:
        return bool(self.strength(_words(title)))


def search(query: Query, groups: Iterable[Group]) -> dict[str, list[Hit]]:
    """Return the hits of each kind that has any, the best first."""
    found = {}
    for kind, texts in ((GLOSSARY, _terms()), (LESSONS, _lessons(groups)), (MANUAL, _sections())):
        scored = sorted(((query.score(text), text.hit) for text in texts), key=lambda x: -x[0])
        if hits := [hit for score, hit in scored if score]:
            found[kind] = hits
    return found


def description(hit: Hit, query: Query) -> str:
    """Return Markdown that says what a hit is. For the manual, that is where the words are."""
    if hit.summary or not isinstance(hit.target, str):
        return hit.summary
    text = re.sub(r"[*`\[]|\|[-:|]+\|", "", _ADDRESS.sub("", _section_texts()[hit.target]))
    text = " ".join(re.sub(r"\s*\|\n", ". ", text).replace("|", " ").split())
    excerpt = text[query.place_in(text, ". ") or 0 :]
    if len(excerpt) > _LONGEST_EXCERPT:
        excerpt = excerpt[:_LONGEST_EXCERPT].rpartition(" ")[0] + "…"
    return as_markdown(excerpt)


@lru_cache(maxsize=4096)
def _words(text: str) -> str:
    """Return the words of a text in lower case, each after one space."""
    return "".join(f" {word}" for word in glossary.slug(_ADDRESS.sub("", text)).split("-") if word)


def _stems(words: Iterable[str]) -> list[str]:
    return [_ENDING.sub("", word) for word in words]


@cache
def _terms() -> list[_Text]:
    return [
        _Text(
            Hit(entry.title, entry.topic, summary_of(entry.meaning)),
            [*map(_words, entry.names)],
            "",
            _words(entry.meaning),
        )
        for entry in glossary.entries()
    ]


def _lessons(groups: Iterable[Group]) -> Iterator[_Text]:
    for group in groups:
        for lesson in group.lessons:
            hit = Hit(lesson.title, lesson.path, f"*{as_markdown(group.title)}.* {lesson.summary}")
            yield _Text(hit, [_words(lesson.title)], _words(group.title), _words(lesson.words))


@cache
def _sections() -> list[_Text]:
    texts = []
    for file, page, heading, body in _manual():
        title = f"{heading} – {page}" if heading != page else page
        hit = Hit(title.replace("`", ""), _topic(file, page, heading), "")
        weight = 0.3 if file.removesuffix(".md") in _BACKGROUND else 1
        texts.append(_Text(hit, [_words(heading)], _words(page), _words(body), weight))
    return texts


@cache
def _section_texts() -> dict[str, str]:
    return {_topic(file, page, heading): body for file, page, heading, body in _manual()}


def _topic(file: str, page: str, heading: str) -> str:
    return file if heading == page else f"{file}#{glossary.slug(heading)}"


def _manual() -> Iterator[tuple[str, str, str, str]]:
    """Yield each section's file, page title, heading and text. The glossary is searched apart."""
    for path in sorted(bundled("docs").glob("*.md")):
        text = path.read_text(encoding="utf-8") if path.name != glossary.PAGE else ""
        headings = [found for found in _HEADING_OR_CODE.finditer(text) if found[1]]
        ends = [found.start() for found in headings[1:]] + [len(text)]
        for found, end in zip(headings, ends, strict=False):
            yield path.name, headings[0][1], found[1], text[found.end() : end]
