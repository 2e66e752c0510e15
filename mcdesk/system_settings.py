"""What an administrator has set for every user of this machine."""

import os
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from mcdesk.errors import ProblemError, brief, unknown
from mcdesk.problem.files import parse_toml, read_text

THEMES = ("system", "light", "dark")
TEXT_SIZES = (80, 90, 100, 110, 125, 150, 175, 200)  # in percent of the system's
_MOST_TOLD = 3
_EXAMPLES = "theme = 'dark' and lesson_folders = ['S:\\lessons']"
_ADVICE = f"put words and paths in single quotes, as in {_EXAMPLES}"


@dataclass(frozen=True)
class SystemSettings:
    """The contents of the administrator's file, and the mistakes that were found in it."""

    file: Path | None = None
    lesson_folders: tuple[Path, ...] = ()
    max_workers: int | None = None
    theme: str = THEMES[0]  # until a user chooses another
    text_size: int = 100  # likewise
    mistakes: tuple[str, ...] = ()  # each makes only its own key be ignored

    def capped(self, workers: int) -> int:
        return min(workers, self.max_workers or workers)

    @property
    def complaint(self) -> str:
        told = list(self.mistakes[:_MOST_TOLD])
        if untold := self.mistakes[_MOST_TOLD:]:
            told.append(f"and {len(untold)} more")
        opening = f"Tell your administrator that part or all of {self.file} is ignored:"
        return "\n– ".join([opening, *told]) if told else ""


def usual_file() -> Path:
    folders = {
        "win32": os.environ.get("PROGRAMDATA") or "C:/ProgramData",
        "darwin": "/Library/Application Support",
    }
    return Path(folders.get(sys.platform, "/etc"), "mcdesk", "settings.toml")


def read_system_settings() -> SystemSettings:
    """Read the administrator's file. It never raises, so that mcdesk starts whatever is in it."""
    named = os.environ.get("MCDESK_SETTINGS")
    file = Path(named).absolute() if named else usual_file()
    if not (named or os.path.lexists(file)):
        return SystemSettings()
    try:
        keys = parse_toml(read_text(file), _ADVICE)
    except ProblemError as error:
        return SystemSettings(file, mistakes=(error.reason,))
    settings, mistakes = SystemSettings(file), []
    for key, value in keys.items():
        try:
            if key not in _READERS:
                raise ProblemError(unknown("key", key, _READERS))
            settings = _READERS[key](settings, value)
        except ProblemError as error:
            mistakes.append(error.reason)
    return replace(settings, mistakes=tuple(mistakes))


def _with_folders(settings: SystemSettings, value: object) -> SystemSettings:
    assert settings.file
    folders = []
    for name in value if isinstance(value, list) else [value]:
        if not (isinstance(name, str) and name.strip()):
            raise _refusal("lesson_folders", "a list of folders, each in quotes", name)
        if any(letter < " " for letter in name):  # "C:\temp" holds a tab
            raise _refusal("lesson_folders", "single quotes around a path that has a \\", name)
        expanded = os.path.expandvars(os.path.expanduser(name))  # noqa: PTH111 - it never raises
        folders.append(settings.file.parent / expanded)
    return replace(settings, lesson_folders=tuple(dict.fromkeys(folders)))


def _with_cap(settings: SystemSettings, value: object) -> SystemSettings:
    if type(value) is not int or value < 1:
        raise _refusal("max_workers", "a whole number from 1 up, without quotes", value)
    return replace(settings, max_workers=value)


def _with_theme(settings: SystemSettings, value: object) -> SystemSettings:
    if (theme := str(value).lower()) not in THEMES:
        raise _refusal("theme", f"one of {', '.join(THEMES)}", value)
    return replace(settings, theme=theme)


def _with_text_size(settings: SystemSettings, value: object) -> SystemSettings:
    if type(value) is not int or value not in TEXT_SIZES:
        raise _refusal(
            "text_size", f"one of {', '.join(map(str, TEXT_SIZES))}, without quotes", value
        )
    return replace(settings, text_size=value)


def _refusal(key: str, need: str, value: object) -> ProblemError:
    return ProblemError(f"the key {key} needs {need}, got {brief(repr(value))}")


_READERS: dict[str, Callable[[SystemSettings, object], SystemSettings]] = {
    "lesson_folders": _with_folders,
    "max_workers": _with_cap,
    "text_size": _with_text_size,
    "theme": _with_theme,
}
