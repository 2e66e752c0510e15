"""New, Open, Save and a new regression, with their dialogs and the list of recent files."""

import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import count
from pathlib import Path

from PySide6.QtCore import QDir, QObject, QSettings, Signal
from PySide6.QtWidgets import QFileDialog, QMenu, QWidget

from mcdesk import rounding
from mcdesk.errors import ProblemError, capitalised
from mcdesk.gui.forms.table_layout import ask_for_table
from mcdesk.gui.kit.dialogs import Answer, ask, ask_save_path
from mcdesk.gui.state.data_import import ImportedTable
from mcdesk.gui.state.document import Contents, Document
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.state.homework import Work
from mcdesk.gui.state.preferences import Preferences, stored_text
from mcdesk.paths import bundled
from mcdesk.problem.files import parse_toml, read_text

_FILTERS = "Problem files (*.toml)", "All files (*)"
_HOMEWORK = "Hand-outs and hand-ins (*.handout *.handin)"
_OPENED = "Problems and homework (*.toml *.handout *.handin *.homework)", *_FILTERS
_MOST_RECENT = 8
_LONGEST_NAME = 60


class FileCommands(QObject):
    """The commands that open and save problem files, and ask about unsaved work."""

    failed = Signal(str)
    regression_opened = Signal()

    def __init__(
        self, window: QWidget, document: Document, settings: QSettings, preferences: Preferences
    ) -> None:
        super().__init__(window)
        self._window, self._document, self._settings = window, document, settings
        self._preferences = preferences
        self.openers: dict[str, Callable[[Path], bool]] = {}  # by suffix, for other windows' files
        self.recent_menu = QMenu("Open &Recent", window)
        self.example_menu = QMenu("Open &Example", window)
        self.example_menu.aboutToShow.connect(self._list_examples)
        self._list_recent()

    def load(self, file: str | Path, as_copy: bool = False) -> bool:
        """Open a file, after asking about unsaved work. Return whether it was opened."""
        path = Path(file).absolute()
        if opener := self.openers.get(path.suffix.lower()):
            return opener(path)
        if not self.may_discard():
            return False
        try:
            self._document.open(path, as_copy)
        except ProblemError as error:
            self.report_not_opened(path, error)
            return False
        if not as_copy:
            self.remember(path)
        return True

    def report_not_opened(self, path: Path, error: ProblemError) -> None:
        self.failed.emit(f"{path.name} was not opened. {_without_file(error)}")

    def new(self) -> bool:
        return self.load(bundled("resources") / "new.toml", as_copy=True)

    def new_regression(self, table: ImportedTable | None = None) -> None:
        """Offer a regression on this table, or else on a file that the user chooses first."""
        from mcdesk.gui.forms.regression_dialog import RegressionDialog  # only now, to start sooner

        linked = (Path(row.file).parent for row in self._document.draft.data if row.file)
        folder = next(linked, self.folder)
        if table or (path := ask_for_table(self._window, folder)):
            dialog = RegressionDialog(self._window, folder, self._open_draft)
            dialog.accepted.connect(self.regression_opened)
            dialog.open()
            if table:
                dialog.show_table(table)
            elif path:
                dialog.show_file(path)

    def _open_draft(self, draft: Draft) -> bool:
        """Open a problem that has no file yet, after asking about unsaved work."""
        if is_allowed := self.may_discard():
            self._document.resume(Contents(draft))
        return is_allowed

    def open(self) -> None:
        self._choose_and_load("Open a problem or homework", _OPENED)

    def open_homework(self) -> None:
        self._choose_and_load("Open a hand-out or hand-in", [_HOMEWORK])

    def _choose_and_load(self, title: str, kinds: Sequence[str]) -> None:
        folder, filters = str(self.folder), ";;".join(kinds)
        file, _ = QFileDialog.getOpenFileName(self._window, title, folder, filters)
        if file:
            self.load(file)

    def save(self) -> bool:
        path = self._document.path
        if path and self._document.changed_elsewhere:
            question = f"{path.name} has been changed by another program. Overwrite it?"
            if ask(self._window, question, Answer.Cancel, Answer.Yes) != Answer.Yes:
                return False
        return self._save_to(path) if path else self.save_as()

    def save_as(self) -> bool:
        document, own = self._document, self._preferences.own_folders
        used = [folder for folder in (document.folder, self.folder) if folder]
        if work := document.work:
            return self._save_hand_in_as(work, used)
        suggestion = document.path or suggested_path(document.draft, used, own)
        chosen = ask_save_path(self._window, "Save the problem", suggestion, _FILTERS, "toml")
        return chosen is not None and self._save_to(chosen[0])

    def _save_hand_in_as(self, work: Work, used: Sequence[Path]) -> bool:
        if not work.hand_in.student:
            self.failed.emit("There is nothing to save yet. First type your student ID and name.")
            return False
        suggestion = self._document.path or unused_path(used, work.file_stem, "handin")
        kinds = ["Hand-ins (*.handin)"]
        chosen = ask_save_path(self._window, "Save the hand-in", suggestion, kinds, "handin")
        return chosen is not None and self._save_to(chosen[0])

    def may_discard(self) -> bool:
        if not self._document.modified:
            return True
        unnamed = "your answers" if self._document.work else "this problem"
        name = self._document.path.name if self._document.path else unnamed
        question = f"Save the changes to {name}?"
        if runs := len(self._document.unstored_runs):
            question = f"Save {name}? If not, you lose {rounding.several(runs, 'kept run')} too."
        answer = ask(self._window, question, Answer.Save, Answer.Discard | Answer.Cancel)
        if answer == Answer.Save:
            return self.save() and not self._document.unstored_runs
        return answer == Answer.Discard

    def confirm_discard(self, question: str) -> bool:
        return ask(self._window, question, Answer.Cancel, Answer.Discard) == Answer.Discard

    def _save_to(self, path: Path) -> bool:
        try:
            self._document.save(path)
        except ProblemError as error:
            kept = ", and the file is unchanged" if os.path.lexists(path) else ""
            self.failed.emit(f"{path.name} was not saved{kept}. {_without_file(error)}")
            return False
        self.remember(path)
        return True

    @property
    def _recent(self) -> list[str]:
        lines = stored_text(self._settings, "recent").split("\n")
        return [line for line in lines if Path(line).is_absolute()][:_MOST_RECENT]

    @property
    def folder(self) -> Path:
        return Path(self._recent[0]).parent if self._recent else Path(QDir.homePath())

    def remember(self, path: Path) -> None:
        files = list(dict.fromkeys([str(path), *self._recent]))[:_MOST_RECENT]
        self._settings.setValue("recent", "\n".join(files))
        self._list_recent()

    def _list_recent(self) -> None:
        for action in self.recent_menu.actions():  # not clear(): one of them may be running now
            self.recent_menu.removeAction(action)
            action.deleteLater()
        for file in self._recent:
            self.recent_menu.addAction(file.replace("&", "&&"), partial(self.load, file))
        self.recent_menu.setEnabled(bool(self._recent))

    def _list_examples(self) -> None:
        if self.example_menu.isEmpty():
            for path in sorted((bundled("resources") / "examples").glob("*.toml")):
                title = parse_toml(read_text(path))["title"]
                self.example_menu.addAction(title, partial(self.load, path, as_copy=True))


def _without_file(error: ProblemError) -> str:
    text = error.reason if error.field == "file" else str(error)
    return capitalised(text)


def file_stem(title: str) -> str:
    words = re.findall(r"\w+", title.lower().replace("'", ""))
    return "-".join(words)[:_LONGEST_NAME].rstrip("-")


def suggested_path(draft: Draft, used: Sequence[Path], lesson_folders: Sequence[Path]) -> Path:
    """Return an unused path for a first save. `used` lists likely folders, the likeliest first."""
    stem = file_stem(draft.title) or "problem"
    return unused_path(_candidate_folders(draft, used, lesson_folders), stem, "toml")


def unused_path(folders: Iterable[Path], stem: str, suffix: str) -> Path:
    """Return a path that no file has, in the first of the folders that can be written to."""
    folder = next(filter(_is_writable, folders), Path.home())
    files = (folder / f"{stem}{f'-{number}' * (number > 1)}.{suffix}" for number in count(1))
    return next(file for file in files if not os.path.lexists(file))


def _candidate_folders(
    draft: Draft, used: Sequence[Path], lesson_folders: Sequence[Path]
) -> Iterator[Path]:
    likely = [*(Path(row.file).parent for row in draft.data if row.file), *used]
    if draft.notes.strip():
        # Lessons lists the files of a folder, and of each folder within it.
        yield from (each for each in likely if {each, each.parent} & set(lesson_folders))
        yield from reversed(lesson_folders)
    yield from likely


def _is_writable(folder: Path) -> bool:
    is_ours = folder.is_relative_to(bundled("resources"))
    return not is_ours and os.access(folder, os.W_OK) and folder.is_dir()
