"""The runs of the open problem: those that were kept under a name, and the latest others."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from mcdesk.engine.snapshot import Snapshot
from mcdesk.errors import ProblemError
from mcdesk.gui.state.document import Document
from mcdesk.gui.state.draft import Draft
from mcdesk.results.differences import assumptions
from mcdesk.results.run_folder import MOST_RUNS, RunFolder, file_name
from mcdesk.results.saved_run import SavedRun

_MOST_EARLIER = 100


@dataclass(frozen=True, eq=False)
class ListedRun:
    """A run in the list."""

    key: str  # which no other has. For a kept run, it is the name of its file.
    run: SavedRun
    is_kept: bool = False
    is_stored: bool = False
    draft: Draft | None = None  # as it was typed, if it was run in this window

    @staticmethod
    def of(name: str, draft: Draft, snapshot: Snapshot, only: str | None = None) -> "ListedRun":
        """Return a run that is not kept. With `only`, it has the distribution of that output."""
        draft = _repeatable(draft, snapshot)
        run = SavedRun.of(name, draft.to_keys(), snapshot, None if only is None else [only])
        return ListedRun(name, run, draft=draft)

    @cached_property
    def identity(self) -> object:
        """A key that is equal for the same run under two names."""
        run = self.run
        return assumptions(run), run.evaluations, bool(run.entries["result"].get("outputs"))


def _repeatable(draft: Draft, snapshot: Snapshot) -> Draft:
    """Return the draft with the seed and the number of points that give this run again."""
    settings = snapshot.job.settings
    draft = draft.with_setting("seed", str(snapshot.record.seed))
    if settings.samples and not (settings.has_tolerance or settings.seconds):
        for rule in ("rel_tol", "abs_tol", "seconds"):
            draft = draft.with_setting(rule, "")
        draft = draft.with_setting("samples", f"{settings.samples:,}")
    return draft


class History(QObject):
    """The runs of a document. A kept run is stored beside its file, or else held by it."""

    changed = Signal()
    complained = Signal(str)  # about runs that could not be read or stored; empty once all is well

    def __init__(self, parent: QObject, document: Document) -> None:
        super().__init__(parent)
        self._document = document
        self.runs: list[ListedRun] = []  # those that ended in this window, newest first
        self.kept: list[ListedRun] = []  # newest first
        self.folder: RunFolder | None = None
        self._count, self._complaints = 0, list[str]()
        document.replaced.connect(self._opened)
        document.saved.connect(self._saved)

    @property
    def listed(self) -> list[ListedRun]:
        """The kept runs, and then the others."""
        kept = [each.identity for each in self.kept]
        return [*self.kept, *(each for each in self.runs if each.identity not in kept)]

    def find(self, wanted: ListedRun) -> ListedRun | None:
        return next((each for each in self.listed if each.identity == wanted.identity), None)

    def add(self, title: str, draft: Draft, snapshot: Snapshot) -> None:
        """List a run, unless it has no estimate or is listed already."""
        latest = ListedRun.of(f"{self._count + 1}. {title}", draft, snapshot)
        is_known = any(each.identity == latest.identity for each in self.runs)
        if snapshot.record.estimate is not None and not is_known:
            self._count += 1
            self.runs = [latest, *self.runs[: _MOST_EARLIER - 1]]
            self.changed.emit()

    def keep(self, run: SavedRun, name: str) -> ListedRun:
        """Keep a run under a name. If it cannot be stored now, the next save tries again."""
        if len(self.kept) >= MOST_RUNS:
            raise ProblemError(f"a problem may have at most {MOST_RUNS} kept runs; delete one")
        named = run.changed(name=name)
        self._store([*self._held, named])
        return next(each for each in self.kept if file_name(each.run) == file_name(named))

    def rename(self, listed: ListedRun, name: str) -> None:
        if self.folder and listed.is_stored:
            self.folder.rename(listed.key, name)
        else:
            held = self._held
            self._hold([r.changed(name=name) if file_name(r) == listed.key else r for r in held])
        self.reload()

    def delete(self, listed: ListedRun) -> None:
        if self.folder and listed.is_stored:
            self.folder.delete(listed.key)
        else:
            self._hold([run for run in self._held if file_name(run) != listed.key])
        self.runs = [each for each in self.runs if each.identity != listed.identity]
        self._list_kept()
        self.changed.emit()

    def reload(self) -> None:
        """Read the folder again, as another window may have changed it."""
        before = [(each.key, each.run.name, each.is_stored) for each in self.kept]
        self._list_kept()
        if before != [(each.key, each.run.name, each.is_stored) for each in self.kept]:
            self.changed.emit()

    def _list_kept(self) -> None:
        stored, complaints = self.folder.read() if self.folder else ({}, [])
        kept = [ListedRun(key, run, is_kept=True, is_stored=True) for key, run in stored.items()]
        kept += [ListedRun(file_name(run), run, is_kept=True) for run in reversed(self._held)]
        self.kept = sorted(kept, key=lambda each: each.run.date, reverse=True)
        if complaints != self._complaints:
            self._complaints = complaints
            self.complained.emit(_summary(complaints))

    @property
    def _held(self) -> list[SavedRun]:
        runs = []
        for text in self._document.unstored_runs:
            with suppress(ProblemError):  # as a later release's autosave file may hold
                runs.append(SavedRun.parse(text))
        return runs

    def _hold(self, runs: list[SavedRun]) -> None:
        self._document.hold_runs(tuple(run.text() for run in runs))

    def _store(self, runs: list[SavedRun]) -> None:
        """Write the runs to the folder, if there is one. The document holds all that are left."""
        left, failure = list(runs), ""
        try:
            while self.folder and left:
                self.folder.add(left[0])
                del left[0]
        except ProblemError as error:
            failure = (
                f"“{left[0].name}” is not stored yet: {error.reason}. It stays in this window. "
                "Save tries again, and Save As stores it in another folder."
            )
        had_failed = bool(self._document.unstored_runs)
        self._hold(left)
        self.reload()
        if failure or had_failed:
            self.complained.emit(failure or _summary(self._complaints))

    def _opened(self) -> None:
        self.runs, self._count, self._complaints = [], 0, []
        self.folder = _folder_of(self._document.path)
        self.complained.emit("")
        self._list_kept()
        self.changed.emit()

    def _saved(self) -> None:
        """Store the runs that the document holds. After Save As, copy all the others too."""
        runs, folder = self._held, _folder_of(self._document.path)
        if folder and not (self.folder and self.folder.path.resolve() == folder.path.resolve()):
            runs += self.folder.read().runs.values() if self.folder else ()
            self.folder = folder
        self._store(runs)


def _folder_of(problem: Path | None) -> RunFolder | None:
    return RunFolder(problem) if problem else None


def _summary(complaints: list[str]) -> str:
    if not complaints:
        return ""
    more = f" {len(complaints) - 1} more could not be read." * (len(complaints) > 1)
    return f"{complaints[0]}{more} Nothing is overwritten, and you can still keep new runs."
