"""Brings back the work of windows that ended without saving it."""

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import QDateTime, QObject

from mcdesk.gui.kit.notice import Notice
from mcdesk.gui.kit.widgets import tool_button
from mcdesk.gui.recovery.keeper import Keeper
from mcdesk.gui.recovery.spare import SpareCopy, spare_files
from mcdesk.gui.shell.files import Files
from mcdesk.gui.state.contents import Contents
from mcdesk.gui.state.document import Document

_LONGEST_NAME = 40
_UNPROTECTED = (
    "No spare copy of your edits can be kept, as the disk is full or cannot be written to. "
    "Save often."
)


class _Waiting(NamedTuple):
    path: Path
    written: float
    name: str
    file: Path | None  # the problem file that it is an edit of
    on_trial: bool


class Recovery(QObject):
    """Work that is only on offer stays unclaimed, so that the next window can start with it."""

    def __init__(self, parent: QObject, document: Document, files: Files, keeper: Keeper) -> None:
        super().__init__(parent)
        self._document, self._files, self._keeper = document, files, keeper
        self._offered: list[_Waiting] = []
        self._declined: set[Path] = set()
        self._on_trial: SpareCopy | None = None
        self.restore = tool_button("restore", "Restore the work", "Open it here.", "Restore")
        self.discard = tool_button("delete-outline", "Discard the work", "Delete it.", "Discard")
        self.restored, self.offer = Notice(), Notice("", self.restore, self.discard)
        self.damaged, self.unprotected = Notice("warning"), Notice("warning")
        self.notices = (self.restored, self.offer, self.damaged, self.unprotected)

        self.restore.clicked.connect(self._restore_offered)
        self.discard.clicked.connect(self._discard_offered)
        self.offer.dismiss.clicked.connect(self._decline)
        document.changed.connect(self._edited)
        keeper.protected.connect(self._show_protection)

    def restore_newest(self) -> None:
        """Not work that a window has died of, or no window would ever open again."""
        for waiting in self._waiting():
            if not waiting.on_trial and self._restore(waiting):
                return

    def look(self) -> None:
        """Offer whatever waits, and first of all an edit of the open file."""
        path = self._document.path
        self._offered = sorted(self._waiting(), key=lambda each: not path or each.file != path)
        others = len(self._offered) - 1
        more = f", and {others} more" if others else ""
        self.offer.tell(
            f"Unsaved work is waiting: {self._offered[0].name}{more}." if self._offered else ""
        )

    def end_trial(self) -> None:
        """The window has shown the work, or is ending in good order."""
        if self._on_trial:
            self._on_trial.set_on_trial(False)
            self._on_trial = None

    def _waiting(self) -> Iterator[_Waiting]:
        known = {(each.path, each.written): each for each in self._offered}  # reading can be slow
        for path, written in spare_files().items():
            if path in self._declined or not (copy := SpareCopy.claim(path)):
                continue
            waiting = known.get((path, written))
            if not waiting and (contents := self._read(copy)):
                name = _name(contents, written)
                waiting = _Waiting(path, written, name, contents.path, copy.on_trial)
            copy.release()
            if waiting:
                yield waiting

    def _read(self, copy: SpareCopy) -> Contents | None:
        """A copy that cannot be read is given up."""
        try:
            return copy.read()
        except OSError:  # it may be readable another time
            copy.release()
        except ValueError as error:
            self._declined.add(copy.path)
            kept = copy.set_aside()
            logging.getLogger("mcdesk").warning("%s is damaged: %s", kept, error)
            self.damaged.tell(f"Some unsaved work cannot be read. What is left is in {kept}")
        return None

    def _restore(self, waiting: _Waiting) -> bool:
        if not ((copy := SpareCopy.claim(waiting.path)) and (contents := self._read(copy))):
            return False
        self.end_trial()
        self._on_trial = copy
        copy.set_on_trial(True)
        self._keeper.adopt(copy)
        self._document.resume(contents)
        self.restored.tell(f"Your unsaved work on {waiting.name} is back. Save it to keep it.")
        return True

    def _restore_offered(self) -> None:
        waiting = self._offered[0]
        if self._files.may_discard() and not self._restore(waiting):
            self.restored.tell(f"Another window has taken the work on {waiting.name}.")
        self.look()

    def _discard_offered(self) -> None:
        waiting = self._offered[0]
        agreed = self._files.agrees_to_discard(f"Discard the unsaved work on {waiting.name}?")
        if agreed and (copy := SpareCopy.claim(waiting.path)):
            copy.delete()
        self.look()

    def _decline(self) -> None:
        self._declined |= {waiting.path for waiting in self._offered}

    def _edited(self) -> None:
        if not self._document.modified:
            self.restored.hide()

    def _show_protection(self, protected: bool) -> None:
        self.unprotected.tell("" if protected else _UNPROTECTED)


def _name(contents: Contents, written: float) -> str:
    draft = contents.draft
    words = " ".join((draft.title or draft.integrand).split())
    words = words if len(words) <= _LONGEST_NAME else f"{words[:_LONGEST_NAME]}…"
    name = contents.path.name if contents.path else f"“{words}”" if words else "a new problem"
    return f"{name} ({QDateTime.fromSecsSinceEpoch(int(written)).toString('d MMM, HH:mm')})"
