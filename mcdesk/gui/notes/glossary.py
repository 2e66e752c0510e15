"""The entries of the manual's glossary, and the search for the one that a link names. No Qt."""

import re
import unicodedata
from functools import cache
from typing import NamedTuple

from mcdesk.paths import bundled

PAGE = "glossary.md"
_ROW = re.compile(r"^\| \*\*(.+?)\*\*(?: \((.+?)\))? \| (.+) \|$", re.MULTILINE)
_DEFINED_WITHIN = re.compile(r"(?<!\*)\*([^*]+)\*(?!\*)")  # as "unbiased" is under Bias
_PLURALS = (("ies", "y"), ("ices", "ex"), ("ices", "ix"), ("ses", "sis"), ("es", ""), ("s", ""))


class Entry(NamedTuple):
    """A row of the glossary. Its aside and its meaning are Markdown."""

    term: str
    aside: str  # other names, with commas between them
    meaning: str

    @property
    def names(self) -> list[str]:
        others = re.sub(r"plural |\*", "", self.aside)
        return [self.term, *filter(None, re.split("[;,] ", others))]

    @property
    def title(self) -> str:
        return f"{self.term} ({', '.join(self.names[1:])})" if self.aside else self.term

    @property
    def topic(self) -> str:
        """Its place in the manual."""
        return f"{PAGE}#{slug(self.term)}"

    @property
    def markdown(self) -> str:
        return f"**{self.term}**{f' ({self.aside})' * bool(self.aside)}\n\n{self.meaning}"


def search_form(text: str) -> str:
    """Return text without case, accents and dashes, so that "box muller" finds Box–Müller."""
    letters = unicodedata.normalize("NFKD", text.casefold().replace("π", " π pi "))
    return re.sub(r"[-–—]", " ", re.sub("[\u0300-\u036f'’]", "", letters))


def slug(text: str) -> str:
    """Return the name of a heading or a term in a link: "sobol-index" for "Sobol' index"."""
    return "-".join(re.findall(r"[^\W_]+", search_form(text)))


@cache
def entries() -> list[Entry]:
    text = (bundled("docs") / PAGE).read_text(encoding="utf-8")
    return [Entry(*row) for row in _ROW.findall(text)]


def look_up(words: str) -> Entry | None:
    """Return the entry for a term, in the singular or the plural, or for another of its names."""
    name = slug(words)
    singulars = (name.removesuffix(end) + own for end, own in _PLURALS if name.endswith(end))
    forms = [name, *singulars, f"{name}s"]
    return next((index[form] for index in _indexes() for form in forms if form in index), None)


@cache
def _indexes() -> list[dict[str, Entry]]:
    """Return the entries by their terms, by their other names, and by the words that they define.

    That is the order in which to search them. In each, the first entry with a name keeps it.
    """
    last_first = entries()[::-1]
    return [
        {slug(entry.term): entry for entry in last_first},
        {slug(name): entry for entry in last_first for name in entry.names},
        {slug(w): entry for entry in last_first for w in _DEFINED_WITHIN.findall(entry.meaning)},
    ]
