"""The open problem or homework: its draft, its file and its undo history."""

import hashlib
import re
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal

from mcdesk.course.handin import HAND_IN_SUFFIX, write_hand_in
from mcdesk.data.columns import apart_from, for_folder, from_folder
from mcdesk.errors import ProblemError
from mcdesk.files import write_text
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.state.homework import SUFFIXES, Work
from mcdesk.paths import bundled
from mcdesk.problem.files import parse_toml, read_text, rewrite
from mcdesk.problem.schema import VIEWS, check_keys

# An exact value that is switched off is saved as a comment, which only the window reads.
_NOT_CONFIRMED = "# Exact value, not confirmed for this integral: "
_SET_ASIDE = re.compile(rf"\n{_NOT_CONFIRMED}(.*)\n\Z")


@dataclass(frozen=True)
class Contents:
    """A document's state without its undo history. Autosave files use these field names."""

    draft: Draft
    saved: Draft = field(default_factory=Draft)  # as it was last opened or saved
    path: Path | None = None
    text: str = ""  # what a save edits, to keep its comments
    on_disk: str = ""  # for a hand-in, its checksum
    view: str = VIEWS[0]
    source: Path | None = None  # the file that it came from, even as a copy
    unstored_runs: tuple[str, ...] = ()
    work: Work | None = None


class Document(QObject):
    """The open problem. Every edit goes through it, so that it can be undone and saved.

    In homework the file is a hand-in, and the draft is the form of one of its questions.
    """

    changed = Signal()
    replaced = Signal()  # by a different problem; `changed` follows
    saved = Signal()  # to `path`
    answered = Signal()  # `work` has changed, and the draft has not

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.path: Path | None = None
        self.draft = self._saved = Draft()
        self._text = ""  # what a save edits, to keep its comments
        self._on_disk = ""
        self.view = VIEWS[0]  # the tab that the file opens on
        self.source: Path | None = None  # the file that it came from, even as a copy
        # The form and tab that the notes describe: as opened, saved or first given notes.
        self.lesson, self.lesson_view = self.draft, self.view
        self._tried = self.draft
        self._redo_stack: list[Draft] = []
        self._undo_stack: list[Draft] = []
        self._typing_in: object = None
        self.unstored_runs: tuple[str, ...] = ()  # the texts of kept runs that have no file yet
        self.work: Work | None = None  # if a hand-out or a hand-in is open

    @property
    def modified(self) -> bool:
        """Whether there is unsaved work. A lesson's sliders and settings do not count."""
        if self.work:
            return bool(self.work.in_form and (self.work.is_modified or self.unstored_runs))
        if self.unstored_runs:
            return True
        if self.path is None and self.draft.notes and self.draft.notes == self._saved.notes:
            return self.draft.outline not in (self._saved.outline, self._tried.outline)
        return self.draft != self._saved

    @property
    def name(self) -> str:
        """The name of the file, or else the title. It may be empty."""
        title = self.work.hand_in.hand_out.title if self.work else self.draft.title
        return self.path.name if self.path else title

    @property
    def is_reworded(self) -> bool:
        """Whether the user has edited a formula or the title since the lesson was set up."""
        return _wording(self.draft) not in map(_wording, (self.lesson, self._tried))

    @property
    def folder(self) -> Path | None:
        return self.source and self.source.parent

    @property
    def contents(self) -> Contents:
        file = self.path, self._text, self._on_disk, self.view, self.source
        return Contents(self.draft, self._saved, *file, self.unstored_runs, self.work)

    @property
    def changed_elsewhere(self) -> bool:
        """Whether another program has written to the file since it was opened or saved."""
        if self.work and self.path:
            return _checksum(self.path) not in ("", self._on_disk)
        with suppress(ProblemError):
            return self.path is not None and read_text(self.path) != self._on_disk
        return False

    @property
    def can_undo(self) -> bool:
        return bool(self._undo_stack)

    @property
    def can_redo(self) -> bool:
        return bool(self._redo_stack)

    def edit(self, draft: Draft, typing_in: object = None) -> None:
        """Replace the draft. Consecutive edits with the same `typing_in` are undone together."""
        if draft == self.draft:
            return
        if typing_in is None or typing_in != self._typing_in:
            self._undo_stack.append(self.draft)
        self._redo_stack.clear()
        self._set_draft(draft.after(self.draft), typing_in)

    def amend(self, draft: Draft) -> None:
        """Replace the draft as a part of the last edit, with which it is undone."""
        if draft != self.draft:
            self._set_draft(draft.after(self.draft), self._typing_in)

    def change(self, typing_in: object = None, **fields: Any) -> None:
        """Replace these fields of the draft, as one edit."""
        self.edit(replace(self.draft, **fields), typing_in)

    def set_setting(self, key: str, text: str, typing_in: object = None) -> None:
        self.edit(self.draft.with_setting(key, text), typing_in)

    def set_view(self, view: str, typing_in: object = None, **entries: Any) -> None:
        self.edit(self.draft.with_view(view, **entries), typing_in)

    def hold_runs(self, texts: tuple[str, ...]) -> None:
        """Replace the kept runs that have no file yet. They count as unsaved work."""
        if texts != self.unstored_runs:
            self.unstored_runs = texts
            self.changed.emit()

    def restore(self, earlier: Draft) -> None:
        """Go back to an earlier run's problem, with its exact value, as one edit."""
        now = self.draft
        self.replace_draft(replace(earlier, title=now.title, notes=now.notes, views=now.views))

    def try_out(self, draft: Draft) -> None:
        """Apply a draft that a button in the notes has set up, as one edit."""
        self._tried = replace(draft, notes=self.draft.notes)
        if self._tried == self.draft:
            self.changed.emit()  # as `modified` may have
        self.replace_draft(self._tried)

    def replace_draft(self, draft: Draft) -> None:
        """Replace the draft as one edit, which leaves its exact value on or off as given."""
        if draft != self.draft:
            self._undo_stack.append(self.draft)
            self._redo_stack.clear()
            self._set_draft(draft)

    def undo(self) -> None:
        if self._undo_stack:
            self._redo_stack.append(self.draft)
            self._set_draft(self._undo_stack.pop())

    def redo(self) -> None:
        if self._redo_stack:
            self._undo_stack.append(self.draft)
            self._set_draft(self._redo_stack.pop())

    def end_typing(self) -> None:
        self._typing_in = None

    def _set_draft(self, draft: Draft, typing_in: object = None) -> None:
        if self.draft.hides_exact:  # until another file is opened, wherever an edit comes from
            draft = draft.hiding_exact()
        if self.work and draft != self.draft:
            self.work = self.work.with_form(draft)
        if draft.notes != self.draft.notes:
            self._update_lesson(draft)
        self.draft, self._typing_in = draft, typing_in
        self.changed.emit()

    def _update_lesson(self, draft: Draft) -> None:
        """Copy new notes to the lesson. The first notes make this draft the lesson's start."""
        if self.lesson.notes:
            self.lesson = replace(self.lesson, title=draft.title, notes=draft.notes)
        else:
            self._set_lesson_start(draft)

    def _set_lesson_start(self, draft: Draft) -> None:
        self.lesson, self.lesson_view = draft, self.view

    def open(self, path: Path, as_copy: bool = False) -> None:
        """Open a file, or raise ProblemError and change nothing. A copy has no path yet."""
        if path.suffix.lower() in SUFFIXES:
            is_own = path.suffix.lower() == HAND_IN_SUFFIX and not as_copy
            work, checksum = Work.read(path), _checksum(path)
            file = Contents(Draft(), path=path if is_own else None, on_disk=checksum, source=path)
            self.resume(_showing(file, work))
            return
        text = read_text(path)
        draft, aside = Draft.of(from_folder(parse_toml(text), path.parent)), _SET_ASIDE.search(text)
        kept, view = text, draft.saved.get("view", VIEWS[0])
        if aside and not draft.exact_on:
            draft, kept = replace(draft, exact=aside[1]), text.replace(aside[0], "")
        self.resume(Contents(draft, draft, None if as_copy else path, kept, text, view, path))

    def open_work(self, work: Work) -> None:
        """Open homework that has no file."""
        self.resume(_showing(Contents(Draft()), work))

    def set_work(self, work: Work) -> None:
        """Replace the open homework. Another question or other numbers replace the draft too."""
        assert self.work
        hand_ins = self.work.hand_in, work.hand_in
        if work.in_form != self.work.in_form or hand_ins[0].student != hand_ins[1].student:
            self.resume(_showing(self.contents, work))
        elif work is not self.work:
            self.work = work
            self.answered.emit()

    def resume(self, contents: Contents) -> None:
        """Replace the whole document, and clear the undo history."""
        self.path, self._saved, self.view = contents.path, contents.saved, contents.view
        self._text, self._on_disk = contents.text, contents.on_disk
        self.unstored_runs, self.work = contents.unstored_runs, contents.work
        self.draft, self._undo_stack, self._redo_stack = contents.draft, [], []
        self.source, self._tried = contents.source or contents.path, contents.saved
        has_saved_notes = contents.saved.notes == self.draft.notes
        self._set_lesson_start(contents.saved if has_saved_notes else self.draft)
        self.replaced.emit()
        self._set_draft(contents.draft)

    def save(self, path: Path) -> None:
        """Write the file. Wrong formulas are saved, but nothing that could not be opened again."""
        if self.work:
            write_hand_in(path, self.work.completed)
            self.work, self._on_disk = replace(self.work, is_modified=False), _checksum(path)
        else:
            write_text(path, text := self._file_text(path))
            self._on_disk = text
        self.path, self.source, self._saved = path, path, self.draft
        self._set_lesson_start(self.draft)
        self._set_draft(self.draft)
        self.saved.emit()

    def _file_text(self, path: Path) -> str:
        keys = apart_from(self.draft.file_keys(), bundled("resources"), path)
        keys = for_folder(keys, path.parent)
        if self.view != keys.get("view", VIEWS[0]):
            keys["view"] = self.view
        check_keys(keys)
        text = rewrite(self._text, keys)
        if self.draft.exact.strip() and not self.draft.exact_on:
            text += f"\n{_NOT_CONFIRMED}{' '.join(self.draft.exact.split())}\n"
        return text


def _showing(contents: Contents, work: Work) -> Contents:
    """Return the contents with this work, and with the form of its chosen question."""
    draft = work.draft_for(work.in_form)
    view = draft.saved.get("view", VIEWS[0])
    return replace(contents, draft=draft, saved=draft, view=view, work=work)


def _checksum(path: Path) -> str:
    """Return a checksum of the file; empty if it cannot be read."""
    with suppress(OSError), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
    return ""


def _wording(draft: Draft) -> Draft:
    """Return the draft's outline without its notes."""
    return replace(draft.outline, notes="")
