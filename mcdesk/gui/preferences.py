"""What the user, or an administrator, has chosen under Settings."""

import os
from collections.abc import Iterable
from pathlib import Path

from PySide6.QtCore import QObject, QSettings, Signal

from mcdesk.gui.settings import stored_text
from mcdesk.gui.theme import MODES

MOST_WORKERS = min(os.cpu_count() or 1, 61)  # a pool on Windows can have no more


class Preferences(QObject):
    changed = Signal()

    def __init__(self, parent: QObject, settings: QSettings) -> None:
        super().__init__(parent)
        self._settings = settings

    @property
    def theme(self) -> str:
        mode = stored_text(self._settings, "theme")
        return mode if mode in MODES else MODES[0]

    @property
    def workers(self) -> int:
        text = stored_text(self._settings, "workers")
        return min(max(int(text[:4]), 1), MOST_WORKERS) if text.isdecimal() else 1

    @property
    def lesson_folders(self) -> list[Path]:
        lines = stored_text(self._settings, "lesson_folders").split("\n")
        return [Path(line) for line in lines if Path(line).is_absolute() and "\0" not in line]

    def choose(self, key: str, text: str) -> None:
        self._settings.setValue(key, text)
        self.changed.emit()

    def choose_folders(self, folders: Iterable[Path]) -> None:
        self.choose("lesson_folders", "\n".join(dict.fromkeys(map(str, folders))))
