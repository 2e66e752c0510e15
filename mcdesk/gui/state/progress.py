"""The questions of lessons that the user has answered correctly.

Each is a small file of its own, which holds the answer. So two windows need no lock, and a damaged
file loses nothing but its answer's text. A lesson is known by its title, and not by its path, so
that its folder may move.
"""

import hashlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from mcdesk.errors import ProblemError
from mcdesk.files import read_bytes, write_bytes
from mcdesk.paths import check_private, make_private, state_folders

_FOLDER = "progress-v1"  # the format's version is in the name, so a release ignores later formats
_SUFFIX = ".answer"


class Progress(QObject):
    """The correct answers, each by its lesson's title and its question's key."""

    changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._files: dict[str, Path] = {}
        self._unsaved: dict[str, str] = {}  # answers that last only as long as the window

    def __len__(self) -> int:
        return len(self._names)

    @property
    def _names(self) -> set[str]:
        return {*self._files, *self._unsaved}

    def reread(self) -> None:
        """Look for what another window has added or cleared."""
        files = {path.stem: path for path in _stored_files()}
        if files != self._files:
            self._files = files
            self.changed.emit()

    def has_begun(self, lesson: str) -> bool:
        start = _name(lesson, "")
        return any(name.startswith(start) for name in self._names)

    def is_correct(self, lesson: str, question: str) -> bool:
        name = _name(lesson, question)
        return name in self._files or name in self._unsaved

    def answer(self, lesson: str, question: str) -> str:
        """Return the text that was accepted, or "" if it is not known."""
        if (name := _name(lesson, question)) in self._unsaved:
            return self._unsaved[name]
        with suppress(KeyError, ProblemError, UnicodeError):
            text = read_bytes(self._files[name], 1, "an answer").decode()
            return text if text.isprintable() else ""
        return ""

    def record(self, lesson: str, question: str, answer: str) -> bool:
        """Add a correct answer. Return whether it could be saved."""
        if file := _saved(name := _name(lesson, question), answer):
            self._files[name] = file
            self._unsaved.pop(name, None)
        else:
            self._unsaved[name] = answer
        self.changed.emit()
        return file is not None

    def clear(self) -> None:
        """Forget every answer, except any whose file cannot be deleted."""
        for path in _stored_files():
            with suppress(OSError):
                path.unlink()
        self._files, self._unsaved = {path.stem: path for path in _stored_files()}, {}
        self.changed.emit()


def _name(lesson: str, question: str) -> str:
    title = " ".join(lesson.casefold().split()).encode(errors="replace")
    return f"{hashlib.sha256(title).hexdigest()[:16]}-{question}"


def _stored_files() -> Iterator[Path]:
    for folder in reversed(state_folders()):  # the one that is written to comes last, and wins
        with suppress(OSError):
            check_private(folder)
            yield from filter(Path.is_file, list((folder / _FOLDER).glob(f"*{_SUFFIX}")))


def _saved(name: str, answer: str) -> Path | None:
    """Write an answer in the first folder that takes it, and return its file."""
    for folder in state_folders():
        with suppress(OSError, ProblemError):
            make_private(folder)
            (folder / _FOLDER).mkdir(exist_ok=True)
            write_bytes(
                file := folder / _FOLDER / f"{name}{_SUFFIX}", [answer.encode(errors="replace")]
            )
            return file
    return None
