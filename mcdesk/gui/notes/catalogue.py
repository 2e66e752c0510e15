"""The lessons in some folders, in their groups and their order. No Qt."""

import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from mcdesk.errors import ProblemError, capitalised
from mcdesk.gui.notes.markup import LONGEST, as_markdown, summary_of
from mcdesk.paths import bundled
from mcdesk.problem.files import parse_toml, read_text

_MOST_IN_A_GROUP = 300
_LARGEST_READ = 10**6  # bytes; a larger file is listed by its name


class Lesson(NamedTuple):
    """A problem file in the list of lessons."""

    path: Path
    title: str
    summary: str  # in Markdown; or why the file cannot be read
    words: str = ""  # what a search looks at, besides the title
    notes: str = ""
    own_title: str = ""  # as in the file, which may have none; progress is stored under it
    is_readable: bool = True


class Group(NamedTuple):
    """The lessons in one folder."""

    title: str
    lessons: list[Lesson]
    remark: str = ""  # why it has none


def lesson_groups(folders: Iterable[Path] = ()) -> list[Group]:
    """Return the groups in the lecturer's folders, and then those of the bundled course."""
    course = bundled("resources") / "lessons"
    return [group for folder in (*folders, course) for group in groups_in(folder)]


def groups_in(folder: Path) -> list[Group]:
    """Return a group for the folder's own lessons, and one for each folder within it."""
    try:
        inner = [each for each in _entries(folder) if each.is_dir()]
    except OSError:
        return [Group(folder.name, [], f"The folder {folder} cannot be read.")]
    found = [group for each in (folder, *inner) if (group := _group(each)).lessons]
    return found or [Group(folder.name, [], f"There is no problem file in {folder}.")]


def _entries(folder: Path) -> list[Path]:
    """Return a folder's entries in natural order, with 2 before 10."""

    def order(path: Path) -> str:
        return re.sub(r"\d+", lambda digits: digits[0].zfill(12), path.name.casefold())

    return sorted((each for each in folder.iterdir() if not each.name.startswith(".")), key=order)


def _group(folder: Path) -> Group:
    group = Group(_title(folder.name), [])
    with suppress(OSError):
        files = [each for each in _entries(folder) if each.suffix.lower() == ".toml"]
        for path in filter(Path.is_file, files[:_MOST_IN_A_GROUP]):
            group.lessons.append(_lesson(path))
    return group


def _lesson(path: Path) -> Lesson:
    """Read a lesson. One that cannot be read is listed too, so that its author finds out."""
    try:
        keys = parse_toml(read_text(path)) if path.stat().st_size < _LARGEST_READ else {}
    except ProblemError as error:
        return Lesson(path, f"⚠ {path.name}", as_markdown(error.reason), is_readable=False)
    title, notes = str(keys.get("title", "")), str(keys.get("notes", ""))[:LONGEST]
    run = keys.get("run")
    method = run.get("method", "") if isinstance(run, dict) else ""
    words = f"{path.stem} {method} {keys.get('view', '')} {notes}"
    return Lesson(path, title[:200] or _title(path.stem), summary_of(notes), words, notes, title)


def _title(name: str) -> str:
    """Return the title for a file name: "Drawing samples" for "2-drawing-samples"."""
    words = re.sub(r"[-_]+", " ", re.sub(r"^\d+[-_. ]+(?=\D)", "", name))
    return capitalised(words)
