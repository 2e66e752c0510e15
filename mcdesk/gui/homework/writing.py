"""The homework that a lecturer is writing: its file, its undo history and its recovery copy."""

import zlib
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal

from mcdesk.course.homework import (
    HOMEWORK_SUFFIX,
    QUESTIONS,
    Homework,
    new_id,
    read_homework,
    write_homework,
)
from mcdesk.course.questions import Question
from mcdesk.errors import ProblemError
from mcdesk.paths import check_private, make_private, state_folders

_AUTOSAVE_MILLISECONDS = 2000
_NEW: dict[str, dict[str, Any]] = {
    "number": {"tolerance": "1%"},
    "choice": {"choices": ("", "")},
    "task": {"may_change": ("proposal",)},
    "text": {},
}


class HomeworkDocument(QObject):
    """A homework that is being written. Every edit goes through it, so that it can be undone."""

    changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.homework = self._saved = self._on_disk = Homework()
        self.path: Path | None = None
        self._undo_stack: list[Homework] = []
        self._redo_stack: list[Homework] = []
        self._typing_in: object = None
        self._autosave = QTimer(self, singleShot=True, interval=_AUTOSAVE_MILLISECONDS)
        self._autosave.timeout.connect(self.keep_recovery_copy)

    @property
    def modified(self) -> bool:
        return self.homework != self._saved

    @property
    def changed_elsewhere(self) -> bool:
        with suppress(ProblemError):
            return self.path is not None and read_homework(self.path) != self._on_disk
        return False

    def begin(self, homework: Homework, path: Path | None, is_recovered: bool = False) -> None:
        """Replace the whole document, and clear the undo history."""
        self.drop_recovery_copy()
        self.homework, self.path = homework, path
        self._saved = self._on_disk = Homework() if is_recovered else homework
        self._undo_stack, self._redo_stack, self._typing_in = [], [], None
        self.changed.emit()

    def discard(self) -> None:
        self.begin(self._on_disk, self.path)

    def save(self, path: Path) -> None:
        write_homework(path, self.homework)
        self.drop_recovery_copy()
        self.path, self._saved, self._on_disk = path, self.homework, read_homework(path)
        self.changed.emit()

    def change(self, typing_in: object = None, **fields: Any) -> None:
        """Replace these fields. Consecutive edits with the same `typing_in` are undone together."""
        if (homework := replace(self.homework, **fields)) != self.homework:
            if typing_in is None or typing_in != self._typing_in:
                self._undo_stack.append(self.homework)
            self._redo_stack.clear()
            self._set(homework, typing_in)

    def change_question(self, index: int, typing_in: object = None, **fields: Any) -> None:
        questions = list(self.homework.questions)
        questions[index] = replace(questions[index], **fields)
        self.change(typing_in and (index, typing_in), questions=tuple(questions))

    def insert(self, index: int, question: Question) -> None:
        """Add a question, with an id that no hand-in can have answered."""
        questions = list(self.homework.questions)
        QUESTIONS.check(len(questions) + 1)
        questions.insert(index, replace(question, id=new_id()))
        self.change(questions=tuple(questions))

    def remove(self, index: int) -> None:
        questions = self.homework.questions
        self.change(questions=questions[:index] + questions[index + 1 :])

    def move(self, index: int, to: int) -> None:
        questions = list(self.homework.questions)
        questions.insert(to, questions.pop(index))
        self.change(questions=tuple(questions))

    def undo(self) -> None:
        if self._undo_stack:
            self._redo_stack.append(self.homework)
            self._set(self._undo_stack.pop())

    def redo(self) -> None:
        if self._redo_stack:
            self._undo_stack.append(self.homework)
            self._set(self._redo_stack.pop())

    def _set(self, homework: Homework, typing_in: object = None) -> None:
        self.homework, self._typing_in = homework, typing_in
        if not self._autosave.isActive():
            self._autosave.start()
        self.changed.emit()

    def keep_recovery_copy(self) -> None:
        if not self.modified:
            self.drop_recovery_copy()
            return
        for folder in state_folders():
            with suppress(OSError, ProblemError):
                make_private(folder)
                write_homework(folder / self._recovery_name, self.homework)
                return

    def drop_recovery_copy(self) -> None:
        self._autosave.stop()
        if self._undo_stack or self._redo_stack or self.modified:  # or it is of an earlier crash
            for folder in state_folders():
                with suppress(OSError):
                    (folder / self._recovery_name).unlink()

    @property
    def _recovery_name(self) -> str:
        return f"unsaved-{zlib.crc32(self.homework.id.encode()):08x}{HOMEWORK_SUFFIX}"


def new_question(kind: str) -> Question:
    return Question(kind=kind, **_NEW[kind])


def recovery_copies() -> list[Path]:
    """Return the files of homework that was never saved, as after a crash."""
    found = []
    for folder in state_folders():
        with suppress(OSError):
            check_private(folder)
            found += sorted(folder.glob(f"unsaved-*{HOMEWORK_SUFFIX}"))
    return found
