"""The lessons in some folders. No Qt here."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from mcdesk.errors import ProblemError
from mcdesk.gui.notes.markup import LONGEST, summary_of
from mcdesk.paths import bundled
from mcdesk.problem.files import parse_toml, read_text

_MOST_IN_A_GROUP = 300
_LARGEST_READ = 10**6  # bytes; a larger file is listed by its name


class Lesson(NamedTuple):
    path: Path
    title: str
    summary: str
    words: str = ""  # all that a search looks at
    is_readable: bool = True  # if not, the summary says why

    def matches(self, query: str) -> bool:
        return all(word in self.words for word in _plain(query).split())


class Group(NamedTuple):
    title: str
    lessons: list[Lesson]
    remark: str = ""  # why it has none


def shelf(folders: Iterable[Path] = ()) -> list[Group]:
    """The lecturer's folders, and then the course."""
    course = bundled("resources") / "lessons"
    return [group for folder in (*folders, course) for group in groups_in(folder)]


def groups_in(folder: Path) -> list[Group]:
    """Its own lessons, and those of each folder within it."""
    try:
        inner = [each for each in _entries(folder) if each.is_dir()]
    except OSError:
        return [Group(folder.name, [], f"The folder {folder} cannot be read.")]
    found = [group for each in (folder, *inner) if (group := _group(each)).lessons]
    return found or [Group(folder.name, [], f"There is no problem file in {folder}.")]


def _entries(folder: Path) -> list[Path]:
    """In the order of their names, with 2 before 10."""

    def order(path: Path) -> str:
        return re.sub(r"\d+", lambda digits: digits[0].zfill(12), path.name.casefold())

    return sorted((each for each in folder.iterdir() if not each.name.startswith(".")), key=order)


def _group(folder: Path) -> Group:
    title = _title(folder.name)
    return Group(title, list(_lessons(folder, title)))


def _lessons(folder: Path, group: str) -> Iterator[Lesson]:
    with suppress(OSError):
        files = [each for each in _entries(folder) if each.suffix.lower() == ".toml"]
        for path in filter(Path.is_file, files[:_MOST_IN_A_GROUP]):
            yield _lesson(path, group)


def _lesson(path: Path, group: str) -> Lesson:
    """One that cannot be read is listed too, so that its author finds out."""
    try:
        keys = parse_toml(read_text(path)) if path.stat().st_size < _LARGEST_READ else {}
    except ProblemError as error:
        return Lesson(path, f"⚠ {path.name}", error.reason, _plain(path.name), is_readable=False)
    title, notes = str(keys.get("title") or _title(path.stem))[:200], str(keys.get("notes", ""))
    run = keys.get("run")
    method = run.get("method", "") if isinstance(run, dict) else ""
    words = f"{title} {group} {path.stem} {method} {keys.get('view', '')} {notes[:LONGEST]}"
    return Lesson(path, title, summary_of(notes), _plain(words))


def _title(name: str) -> str:
    """Drawing samples, of 2-drawing-samples."""
    words = re.sub(r"[-_]+", " ", re.sub(r"^\d+[-_. ]+(?=\D)", "", name))
    return words[:1].upper() + words[1:]


def _plain(text: str) -> str:
    """So that "box muller" finds Box–Müller."""
    letters = unicodedata.normalize("NFKD", text.casefold().replace("π", " π pi "))
    return re.sub(r"[-–—]", " ", re.sub("[\u0300-\u036f]", "", letters))
