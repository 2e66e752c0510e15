"""Autosave: each window writes its unsaved work to a file, which a later window can restore.

A window owns its file through an operating system lock, which ends however the process ends.
QLockFile is not used: it relies on process ids, which are reused, and needs room on the disk.
"""

import base64
import datetime
import json
import logging
import sys
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import fields, is_dataclass, replace
from functools import partial
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, BinaryIO, NamedTuple, TypeVar, get_args, get_origin, get_type_hints

import numpy as np
from PySide6.QtCore import QDateTime, QObject, QTimer, Signal

from mcdesk.course.handin import HandIn, hand_in_text, parse_hand_in
from mcdesk.data.columns import with_one_nan
from mcdesk.errors import ProblemError
from mcdesk.files import write_text
from mcdesk.gui.kit.text import truncated
from mcdesk.gui.kit.widgets import Notice, tool_button
from mcdesk.gui.shell.files import FileCommands
from mcdesk.gui.state.document import Contents, Document
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.state.rows import DefinitionRow
from mcdesk.gui.threads.worker import WorkerThread, as_problem_error
from mcdesk.paths import check_private, make_private, state_folders

if sys.platform == "win32":
    import msvcrt
else:
    import fcntl

# The format's version is in the name, so a release ignores later formats. New fields keep it.
_PREFIX = "unsaved-v1-"
_DELAY_MILLISECONDS = 400
_LONGEST_NAME = 40
_SCALARS = (str, bool, int, float)
_FLOATS = tuple[float, ...]  # as bytes, since the digits of a long column would be slow to write
_TIMES: dict[str, Any] = {name: getattr(datetime, name) for name in ("datetime", "date", "time")}
_AUTOSAVE_FAILED = (
    "Your edits cannot be autosaved, as the disk is full or cannot be written to. Save often."
)


class AutosaveFile:
    """An autosave file, locked until `release` or `delete`. OSError is raised if it cannot be."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._lock = _locked(path.with_suffix(".lock"))
        self._opening_marker = path.with_suffix(".opening")

    @staticmethod
    def create(folder: Path) -> "AutosaveFile":
        make_private(folder)
        return AutosaveFile(folder / f"{_PREFIX}{uuid.uuid4().hex}.json")

    @staticmethod
    def claim(path: Path) -> "AutosaveFile | None":
        """Lock and return the file, or None if a running window owns it or has just deleted it."""
        with suppress(OSError):
            file = AutosaveFile(path)
            if path.exists():
                return file
            file.delete()
        return None

    def write(self, contents: Contents) -> None:
        """Write the contents, or raise ProblemError and leave the file as it was."""
        write_text(self.path, json.dumps(encode(contents, Contents)))

    def read(self) -> Contents:
        """Return the contents. Raise OSError, or ValueError if the file is damaged."""
        try:
            data = json.loads(self.path.read_bytes())
            contents = decode(data, Contents)
        except RecursionError:
            raise ValueError("nested too deeply") from None
        if "notes" in data["draft"]:
            return contents
        return replace(contents, draft=_upgraded(contents.draft), saved=_upgraded(contents.saved))

    @property
    def is_opening(self) -> bool:
        """Whether a window began to open this file, and crashed before showing it."""
        return self._opening_marker.exists()

    def set_opening(self, on: bool) -> None:
        with suppress(OSError):
            self._opening_marker.touch() if on else self._opening_marker.unlink()

    def release(self) -> None:
        self._lock.close()

    def set_aside(self) -> Path:
        """Rename a damaged file, whose formulas may still be legible, and return its path."""
        with suppress(OSError):
            kept = self.path.replace(self.path.with_suffix(".damaged"))
            self.delete()
            return kept
        self.release()
        return self.path

    def delete(self) -> None:
        """Delete the file and then its lock, so that the lock's next owner finds no work."""
        with suppress(OSError):
            self.path.unlink()
        self.set_opening(False)
        self.release()
        with suppress(OSError):
            self.path.with_suffix(".lock").unlink()


def _upgraded(draft: Draft) -> Draft:
    """Return an early release's draft with the notes and sliders taken from its file's keys."""
    rows = (replace(r, slider=DefinitionRow.of("", r.saved).slider) for r in draft.definitions)
    return replace(draft, notes=draft.saved.get("notes", ""), definitions=tuple(rows))


def autosave_files() -> dict[Path, float]:
    """Return the time of each autosave file, newest first, even if a running window owns it."""
    times = {}
    for folder in state_folders():
        with suppress(OSError):
            check_private(folder)
            for path in folder.glob(f"{_PREFIX}*.json"):
                with suppress(OSError):
                    times[path] = path.stat().st_mtime
    return dict(sorted(times.items(), key=lambda item: -item[1]))


def _locked(path: Path) -> BinaryIO:
    file = path.open("ab")
    try:
        if sys.platform == "win32":
            file.seek(0)
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        file.close()
        raise
    return file


class AutosaveThread(WorkerThread[Callable[[], None]]):
    """The thread that writes the autosave file, as a home folder on a network can be slow."""

    status_changed = Signal(bool)  # when writing begins to fail, or works again

    def __init__(self, parent: QObject, document: Document) -> None:
        super().__init__(parent)
        self._document, self._folders = document, state_folders()
        self._is_working = True
        self._newest: Contents | None = None
        self._file: AutosaveFile | None = None  # it belongs to the autosave thread
        self._delay = QTimer(self, singleShot=True, interval=_DELAY_MILLISECONDS)
        self._delay.timeout.connect(self._write_now)
        document.changed.connect(self.schedule)
        document.answered.connect(self.schedule)

    def schedule(self) -> None:
        if not self._document.modified:
            self.discard()
        elif not self._delay.isActive():  # not restarted, or steady typing would postpone it
            self._delay.start()

    def discard(self) -> None:
        """Delete the autosave file, as the work has been saved or knowingly discarded."""
        self.adopt(None)

    def adopt(self, file: AutosaveFile | None) -> None:
        """Delete the present autosave file, and use this one from now on."""
        self._delay.stop()
        self._newest = None
        self._requests.put(partial(self._replace, file))

    def shut_down(self) -> None:
        """Write any pending edit and end the thread. The file stays for the next window."""
        if self._delay.isActive():
            self._write_now()
        super().shut_down()

    def _write_now(self) -> None:
        self._delay.stop()
        self._newest = self._document.contents
        self._requests.put(partial(self._write, self._newest))

    def run(self) -> None:
        while command := self._requests.get():
            try:
                command()
            except Exception as failure:
                as_problem_error(failure)  # which logs it
                self._post(False)
        if self._file:
            self._file.release()

    def _replace(self, file: AutosaveFile | None) -> None:
        if self._file:
            self._file.delete()
        self._file = file
        self._post(True)

    def _write(self, contents: Contents) -> None:
        if contents is not self._newest:
            return
        if self._file and _written(self._file, contents):
            self._post(True)
            return
        for folder in self._folders:
            try:
                file = AutosaveFile.create(folder)
            except OSError:
                continue
            if _written(file, contents):
                self._replace(file)
                return
            file.delete()
        self._post(False)

    def _post(self, is_working: bool) -> None:
        if is_working != self._is_working:
            self._is_working = is_working
            self.status_changed.emit(is_working)


def _written(file: AutosaveFile, contents: Contents) -> bool:
    try:
        file.write(contents)
    except ProblemError:
        return False
    return True


class _UnsavedWork(NamedTuple):
    """The description of an autosave file that no running window owns."""

    path: Path
    written: float
    name: str
    file: Path | None  # that it is an edit of
    is_opening: bool


class Recovery(QObject):
    """The notices that offer unsaved work. It stays unlocked, so another window can take it."""

    def __init__(
        self, parent: QObject, document: Document, files: FileCommands, autosave: AutosaveThread
    ) -> None:
        super().__init__(parent)
        self._document, self._files, self._autosave = document, files, autosave
        self._offered: list[_UnsavedWork] = []
        self._declined: set[Path] = set()
        self._opening: AutosaveFile | None = None
        self.restore = tool_button("restore", "Restore the work", "Open it here.", "Restore")
        self.discard = tool_button("delete-outline", "Discard the work", "Delete it.", "Discard")
        self.restored, self.offer = Notice(), Notice("", self.restore, self.discard)
        self.damaged, self.autosave_failed = Notice("warning"), Notice("warning")
        self.notices = (self.restored, self.offer, self.damaged, self.autosave_failed)

        self.restore.clicked.connect(self._restore_offered)
        self.discard.clicked.connect(self._discard_offered)
        self.offer.dismiss.clicked.connect(self._decline)
        document.changed.connect(self._edited)
        autosave.status_changed.connect(self._show_autosave_status)

    def restore_newest(self) -> None:
        """Restore the newest work, except any that crashed a window while it was being opened."""
        for work in self._find_work():
            if not work.is_opening and self._restore(work):
                return

    def update_offer(self) -> None:
        """Offer the unsaved work that exists, starting with any edit of the open file."""
        document = self._document
        path = document.source if document.work else document.path
        offered = sorted(self._find_work(), key=lambda each: not path or each.file != path)
        self._offered = offered
        more = f", and {len(offered) - 1} more" if len(offered) > 1 else ""
        text = f"Unsaved work is waiting: {offered[0].name}{more}." if offered else ""
        self.offer.show_message(text)

    def finish_opening(self) -> None:
        """Record that the restored work has not crashed the window."""
        if self._opening:
            self._opening.set_opening(False)
            self._opening = None

    def _find_work(self) -> Iterator[_UnsavedWork]:
        known = {(each.path, each.written): each for each in self._offered}  # reading can be slow
        for path, written in autosave_files().items():
            if path in self._declined or not (file := AutosaveFile.claim(path)):
                continue
            work = known.get((path, written))
            if not work and (contents := self._read(file)):
                name = _name(contents, written)
                edited = contents.path or (contents.source if contents.work else None)
                work = _UnsavedWork(path, written, name, edited, file.is_opening)
            file.release()
            if work:
                yield work

    def _read(self, file: AutosaveFile) -> Contents | None:
        """Return the file's contents. If it cannot be read, release it and return None."""
        try:
            return file.read()
        except OSError:  # it may be readable another time
            file.release()
        except ValueError as error:
            self._declined.add(file.path)
            kept = file.set_aside()
            logging.getLogger("mcdesk").warning("%s is damaged: %s", kept, error)
            text = f"Some unsaved work cannot be read. What is left is in {kept}"
            self.damaged.show_message(text)
        return None

    def _restore(self, work: _UnsavedWork) -> bool:
        if not ((file := AutosaveFile.claim(work.path)) and (contents := self._read(file))):
            return False
        self.finish_opening()
        self._opening = file
        file.set_opening(True)
        self._autosave.adopt(file)
        self._document.resume(contents)
        self.restored.show_message(f"Your unsaved work on {work.name} is back. Save it to keep it.")
        return True

    def _restore_offered(self) -> None:
        work = self._offered[0]
        if self._files.may_discard() and not self._restore(work):
            self.restored.show_message(f"Another window has taken the work on {work.name}.")
        self.update_offer()

    def _discard_offered(self) -> None:
        work = self._offered[0]
        agreed = self._files.confirm_discard(f"Discard the unsaved work on {work.name}?")
        if agreed and (file := AutosaveFile.claim(work.path)):
            file.delete()
        self.update_offer()

    def _decline(self) -> None:
        self._declined |= {work.path for work in self._offered}

    def _edited(self) -> None:
        if not self._document.modified:
            self.restored.hide()

    def _show_autosave_status(self, is_working: bool) -> None:
        self.autosave_failed.show_message("" if is_working else _AUTOSAVE_FAILED)


def _name(contents: Contents, written: float) -> str:
    draft = contents.draft
    title = contents.work.hand_in.hand_out.title if contents.work else draft.title
    words = truncated(" ".join((title or draft.estimated).split()), _LONGEST_NAME)
    name = contents.path.name if contents.path else f"“{words}”" if words else "a new problem"
    return f"{name} ({QDateTime.fromSecsSinceEpoch(int(written)).toString('d MMM, HH:mm')})"


_Value = TypeVar("_Value")


def encode(value: Any, hint: Any) -> Any:
    """Return the value, whose type is `hint`, in JSON's types."""
    origin, inner = get_origin(hint), get_args(hint)
    if hint is Any:
        return _encode_any(value)
    if hint in _SCALARS or hint is Path:
        return str(value) if hint is Path else value
    if hint is HandIn:
        return hand_in_text(value)
    if hint == _FLOATS:
        return base64.b64encode(np.array(value, "<f8").tobytes()).decode()
    if origin is UnionType and inner[1:] == (NoneType,):
        return None if value is None else encode(value, inner[0])
    if origin is tuple and inner[1:] == (...,):
        return [encode(item, inner[0]) for item in value]
    if origin is Mapping and inner[0] is str:
        return {key: encode(item, inner[1]) for key, item in value.items()}
    return {name: encode(getattr(value, name), own) for name, own in _fields(hint).items()}


def decode(data: Any, kind: type[_Value]) -> _Value:
    """Return a `kind` made from the data, or raise ValueError. Missing fields take defaults."""
    try:
        value: _Value = _decode(data, kind)
    except (TypeError, KeyError, ProblemError) as error:
        raise ValueError(f"not a {kind.__name__}: {error}") from None
    return value


def _decode(data: Any, hint: Any) -> Any:
    origin, inner = get_origin(hint), get_args(hint)
    if hint is Any:
        return _decode_any(data)
    if hint in _SCALARS or hint is Path:
        return hint(_checked(data, {Path: str, float: int | float}.get(hint, hint)))
    if hint is HandIn:
        return parse_hand_in(_checked(data, str))
    if hint == _FLOATS:
        numbers = np.frombuffer(base64.b64decode(data, validate=True), "<f8")
        return tuple(with_one_nan(numbers.tolist()))
    if origin is UnionType:
        return None if data is None else _decode(data, inner[0])
    if origin is tuple:
        return tuple(_decode(item, inner[0]) for item in _checked(data, list))
    entries = _checked(data, dict)
    if origin is Mapping:
        return {key: _decode(item, inner[1]) for key, item in entries.items()}
    known = _fields(hint).items()
    return hint(**{name: _decode(entries[name], own) for name, own in known if name in entries})


def _fields(kind: Any) -> dict[str, Any]:
    if not is_dataclass(kind):
        raise TypeError(f"no encoding for {kind}")
    hints = get_type_hints(kind)
    return {field.name: hints[field.name] for field in fields(kind) if field.init}


def _checked(data: Any, kind: Any) -> Any:
    if not isinstance(data, kind):
        raise TypeError(f"needs {kind}, got {type(data)}")
    return data


def _encode_any(value: Any) -> Any:
    """Encode any TOML value. Each JSON object has one key, which names the type."""
    if isinstance(value, Mapping):
        return {"table": {key: _encode_any(item) for key, item in value.items()}}
    if isinstance(value, list | tuple):
        if set(map(type, value)) == {float}:
            return {"floats": encode(value, _FLOATS)}
        return list(map(_encode_any, value))
    if isinstance(value, datetime.date | datetime.time):
        return {type(value).__name__: value.isoformat()}
    return value


def _decode_any(data: Any) -> Any:
    if isinstance(data, list):
        return list(map(_decode_any, data))
    if not isinstance(data, dict):
        return with_one_nan(data)
    ((name, inner),) = data.items()
    if name == "table":
        return {key: _decode_any(item) for key, item in _checked(inner, dict).items()}
    if name == "floats":
        return list(_decode(inner, _FLOATS))
    return _TIMES[name].fromisoformat(inner)
