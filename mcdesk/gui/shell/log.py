"""The log file. No Qt here."""

from contextlib import suppress
from pathlib import Path

from mcdesk.paths import make_private, state_folders

_LARGEST = 500_000  # bytes, before it becomes the one older file


def append(text: str) -> Path | None:
    """Returns the file, or None if no folder can be written to.

    It is open only meanwhile: windows share it, and on Windows an open file cannot be renamed.
    """
    for folder in state_folders():
        path = folder / "mcdesk.log"
        with suppress(OSError):
            make_private(folder)
            with suppress(OSError):
                if path.stat().st_size > _LARGEST:
                    path.replace(folder / "mcdesk.old.log")
            with path.open("a", encoding="utf-8", errors="backslashreplace") as file:
                file.write(f"{text}\n")
            return path
    return None
