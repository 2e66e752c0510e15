"""The user's preferences, and safe access to QSettings, in which any value may be damaged."""

import base64
import zlib
from collections.abc import Iterable
from pathlib import Path

from PySide6.QtCore import QByteArray, QObject, QSettings, Signal

from mcdesk.engine.workers import all_cores
from mcdesk.system_settings import TEXT_SIZES, THEMES, read_system_settings

MOST_WORKERS = all_cores()


class Preferences(QObject):
    """The user's choices under Settings, within the limits that an administrator has set."""

    changed = Signal()

    def __init__(self, parent: QObject, settings: QSettings) -> None:
        super().__init__(parent)
        self._settings = settings
        self.system = read_system_settings()
        self._is_presenting = False

    @property
    def theme(self) -> str:
        mode = stored_text(self._settings, "theme")
        return mode if mode in THEMES else self.system.theme

    @property
    def text_size(self) -> int:
        """The size of text, in percent. Presentation mode has its own, of a larger base."""
        text = stored_text(self._settings, self._size_key)
        return int(text) if text in map(str, TEXT_SIZES) else self._usual_size

    @property
    def _size_key(self) -> str:
        return "presentation_text_size" if self._is_presenting else "text_size"

    @property
    def _usual_size(self) -> int:
        return 100 if self._is_presenting else self.system.text_size

    def choose_text_size(self, percent: int | None = None) -> None:
        """Choose a size of text; with None, the default."""
        self.choose(self._size_key, str(percent or ""))

    def step_text_size(self, steps: int) -> None:
        index = TEXT_SIZES.index(self.text_size) + steps
        self.choose_text_size(TEXT_SIZES[min(max(index, 0), len(TEXT_SIZES) - 1)])

    def present(self, presenting: bool) -> None:
        self._is_presenting = presenting
        self.changed.emit()

    @property
    def shows_timings(self) -> bool:
        return stored_text(self._settings, "timings") == "shown"

    def show_timings(self, are_shown: bool) -> None:
        self.choose("timings", "shown" if are_shown else "hidden")

    @property
    def most_workers(self) -> int:
        return self.system.capped(MOST_WORKERS)

    @property
    def workers(self) -> int:
        text = stored_text(self._settings, "workers")
        return min(max(int(text[:4]), 1) if text.isdecimal() else MOST_WORKERS, self.most_workers)

    @property
    def lesson_folders(self) -> list[Path]:
        return list(dict.fromkeys([*self.system.lesson_folders, *self.own_folders]))

    @property
    def own_folders(self) -> list[Path]:
        lines = stored_text(self._settings, "lesson_folders").split("\n")
        return [Path(line) for line in lines if Path(line).is_absolute() and "\0" not in line]

    def choose(self, key: str, text: str) -> None:
        self._settings.setValue(key, text)
        self.changed.emit()

    def choose_folders(self, folders: Iterable[Path]) -> None:
        self.choose("lesson_folders", "\n".join(dict.fromkeys(map(str, folders))))


def stored_text(settings: QSettings, key: str) -> str:
    try:
        value = settings.value(key)
    except Exception:  # PySide fails in many ways on a value that it cannot convert
        return ""
    return value if isinstance(value, str) else ""


def store_state(settings: QSettings, key: str, state: QByteArray) -> None:
    """Store a Qt layout state. It is compressed for zlib's checksum, as Qt does not check it."""
    settings.setValue(key, base64.b64encode(zlib.compress(state.data())).decode())


def stored_state(settings: QSettings, key: str) -> QByteArray | None:
    try:
        return QByteArray(zlib.decompress(base64.b64decode(stored_text(settings, key))))
    except (ValueError, zlib.error):
        return None
