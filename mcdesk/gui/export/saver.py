"""The saving of exports: the choice of a file, a thread that writes it, and a notice."""

import re
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TypeAlias

from PySide6.QtCore import QDir, QEvent, QLocale, QObject, QSettings, QTimer, Signal
from PySide6.QtWidgets import QApplication, QWidget

from mcdesk.errors import allow_interruption, brief, capitalised, interruptible
from mcdesk.files import write_bytes
from mcdesk.gui.export.pictures import Picture
from mcdesk.gui.kit.dialogs import ask_save_path
from mcdesk.gui.kit.widgets import Notice, tool_button
from mcdesk.gui.state.document import Document
from mcdesk.gui.state.preferences import stored_text
from mcdesk.gui.threads.worker import WorkerThread, as_problem_error
from mcdesk.gui.views.tabs import Tabs
from mcdesk.results.tables import COMMAS, SEMICOLONS, Dialect, Records, csv_file, csv_lines

_GRACE_SECONDS = 5  # for exports that are under way when the window closes
_SHOWN_MILLISECONDS = 8000
_MARGIN = 8
_STYLE = "Toast { border: 1px solid palette(highlight); } QToolButton { padding: 0; }"
Parts: TypeAlias = Callable[[], Iterable[bytes]]
_KINDS = {
    "png": "PNG image",
    "svg": "SVG drawing",
    "json": "JSON",
    "py": "Python script",
    "pdf": "PDF document",
}
_DIALECTS = {
    "CSV with commas, and numbers as 1.5 (*.csv)": COMMAS,
    "CSV with semicolons, and numbers as 1,5 (*.csv)": SEMICOLONS,
}
_PROGRESS_MILLISECONDS = 300


@dataclass(eq=False)
class Export:
    """One file to write, and its progress."""

    title: str
    path: Path
    parts: Parts  # called on the writer's thread
    size: int = 0  # so far
    cancelled: bool = False
    saved: bool = False
    failure: str = ""


class Writer(WorkerThread[Export]):
    """A thread that makes and writes exports, one after another."""

    ended = Signal(Export)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.waiting: list[Export] = []  # the first is being written
        self._deadline = float("inf")

    def request(self, export: Export) -> None:
        self.waiting.append(export)
        self._requests.put(export)

    def shut_down(self) -> None:
        self._deadline = time.monotonic() + _GRACE_SECONDS
        super().shut_down()

    def _collect(self) -> None:
        self.ended.emit(self.waiting.pop(0))

    def run(self) -> None:
        while export := self._requests.get():
            self._write(export)
            self._posted.emit()

    def _write(self, export: Export) -> None:
        try:
            with interruptible(lambda: export.cancelled or time.monotonic() > self._deadline):
                write_bytes(export.path, _counted(export))
                export.saved = True
        except Exception as error:
            export.failure = as_problem_error(error).reason


def _counted(export: Export) -> Iterator[bytes]:
    for part in export.parts():
        allow_interruption()
        export.size += len(part)
        yield part


class Toast(Notice):
    """A brief notice about an export. It floats over the status bar, so that nothing moves."""

    def __init__(self, over: QWidget) -> None:
        cancel = tool_button("stop", "Cancel the export", "No file is changed.", "Cancel")
        super().__init__("", cancel)
        self.cancel, self._over = cancel, over
        self.setParent(over)
        self.setStyleSheet(_STYLE)
        if layout := self.layout():
            layout.setContentsMargins(10, 0, 4, 0)  # no taller than the bar
        self.hide()
        self._timer = QTimer(self, singleShot=True, interval=_SHOWN_MILLISECONDS)
        self._timer.timeout.connect(self.hide)
        over.installEventFilter(self)

    def report(self, text: str, busy: bool = False) -> None:
        self.cancel.setVisible(busy)
        self.dismiss.setVisible(not busy)
        self.show_message(text)
        self._place()
        self.raise_()
        self._timer.start()

    def _place(self) -> None:
        tools = self.cancel if self.dismiss.isHidden() else self.dismiss
        wanted = self.words.fontMetrics().horizontalAdvance(self.words.text())
        width = min(wanted + tools.sizeHint().width() + 40, self._over.width() - 2 * _MARGIN)
        height = self.heightForWidth(width)
        left, top = (self._over.width() - width) // 2, self._over.height() - height
        self.setGeometry(left, top, width, height)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            QTimer.singleShot(0, self, self._place)  # once the font has its new size too
        return False


class Saver(QObject):
    """An object that asks where an export goes, has it written, and reports the outcome."""

    def __init__(
        self, window: QWidget, document: Document, tabs: Tabs, settings: QSettings
    ) -> None:
        super().__init__(window)
        self._document, self._tabs, self._settings = document, tabs, settings
        self.writer, self.toast = Writer(self), Toast(window)
        self.ask = ask_save_path  # the self-test answers in the user's place
        self._progress = QTimer(self, interval=_PROGRESS_MILLISECONDS)
        self._progress.timeout.connect(self._show_progress)
        self.toast.cancel.clicked.connect(self._cancel)
        self.writer.ended.connect(self._ended)
        self.writer.start()

    def save(
        self,
        title: str,
        suffix: str,
        make: Callable[[], bytes],
        over: QWidget | None = None,
        stem: str = "",
    ) -> bool:
        """Ask for a file, and return whether one was chosen. Another thread calls `make`."""
        kinds = {f"{_KINDS[suffix]} (*.{suffix})": lambda: [make()]}
        return bool(self._save(title, suffix, kinds, over, stem))

    def save_records(self, records: Records, over: QWidget | None = None, stem: str = "") -> None:
        usual_first = sorted(_DIALECTS, key=lambda kind: _DIALECTS[kind] != self._dialect)
        kinds = {kind: partial(csv_file, records, _DIALECTS[kind]) for kind in usual_first}
        if kind := self._save(records.title, "csv", kinds, over, stem):
            self._settings.setValue("export/decimal_mark", _DIALECTS[kind].decimal_mark)

    def copy_records(self, records: Records) -> None:
        """Copy a table to the clipboard. It must be short, as this is on the window's thread."""
        lines = csv_lines(records, self._dialect._replace(separator="\t"))
        QApplication.clipboard().setText("".join(lines))
        self.toast.report(f"✓ {records.title}: copied, for pasting into a spreadsheet")

    def save_picture(self, suffix: str, picture: Picture, over: QWidget | None = None) -> bool:
        make = {"png": picture.png, "svg": picture.svg}[suffix]
        return self.save(f"{picture.figure.title} plot", suffix, make, over)

    def copy_picture(self, picture: Picture) -> None:
        QApplication.clipboard().setImage(picture.image())
        self.toast.report(f"✓ {picture.figure.title} plot: copied as a picture")

    @property
    def _dialect(self) -> Dialect:
        """The CSV dialect that was last chosen; at first, that of the locale."""
        mark = stored_text(self._settings, "export/decimal_mark") or QLocale().decimalPoint()
        return SEMICOLONS if mark == SEMICOLONS.decimal_mark else COMMAS

    def _save(
        self,
        title: str,
        suffix: str,
        kinds: Mapping[str, Parts],
        over: QWidget | None = None,
        stem: str = "",
    ) -> str:
        """Ask for a file and start the export. Return the chosen file type, or ""."""
        parent, suggestion = over or self._tabs.window(), self._suggestion(title, suffix)
        suggestion = suggestion.with_stem(stem or suggestion.stem)
        if not (chosen := self.ask(parent, f"Export: {title}", suggestion, list(kinds), suffix)):
            return ""
        path, kind = chosen
        self._settings.setValue("export/folder", str(path.parent))
        self._tabs.show_error("")
        self.writer.request(Export(title, path, kinds[kind]))
        self._progress.start()
        return kind

    def _suggestion(self, title: str, suffix: str) -> Path:
        path, last = self._document.path, stored_text(self._settings, "export/folder")
        folder = last if last and QDir(last).exists() else path.parent if path else QDir.homePath()
        problem = re.findall(r"\w+", path.stem if path else self._document.draft.title)[:5]
        words = [word[:20] for word in (*problem, *re.findall(r"\w+", title.partition(" (")[0]))]
        return Path(folder, f"{'-'.join(words[:9]).lower()}.{suffix}")

    def _show_progress(self) -> None:
        for export in self.writer.waiting[:1]:
            size = f" {export.size / 1e6:,.0f} MB so far" * (export.size >= 1e6)
            self.toast.report(f"{export.title}: saving {brief(export.path.name)}…{size}", True)

    def _cancel(self) -> None:
        for export in self.writer.waiting[:1]:
            export.cancelled = True

    def _ended(self, export: Export) -> None:
        if not self.writer.waiting:
            self._progress.stop()
        name = brief(export.path.name)
        if export.failure:
            self.toast.hide()
            reason = capitalised(export.failure)
            self._tabs.show_error(f"{name} was not saved. {reason}")
        elif export.saved:
            self.toast.report(f"✓ {export.title}: saved as {name}")
        else:
            self.toast.report(f"Cancelled: {name} was not saved")
