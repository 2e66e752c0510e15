"""Reading and writing files."""

import codecs
import os
import shutil
import tomllib
import uuid
from pathlib import Path
from typing import Any

from mcdesk.errors import ProblemError

_LARGEST = 20_000_000  # bytes


def read_text(path: str | os.PathLike[str]) -> str:
    try:
        with Path(path).open("rb") as file:
            raw = file.read(_LARGEST + 1)
    except (OSError, TypeError, ValueError) as error:
        raise ProblemError(f"cannot read {path}: {_cause(error)}", "file") from None
    if len(raw) > _LARGEST:
        raise ProblemError(f"a problem file may have at most {_LARGEST // 10**6} MB", "file")
    is_utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return raw.decode("utf-16" if is_utf16 else "utf-8-sig").replace("\r\n", "\n")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise ProblemError(
            f"line {line} is not UTF-8 text; save the file as UTF-8", "file"
        ) from None


def parse_toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise ProblemError("its lists or tables are nested too deeply", "file") from None
    except ValueError as error:
        quotes = 'put straight quotes around formulas and vectors, as in "z[3]" = "normal(0, 1)"'
        remedy = {
            "Invalid value": f"write 0.5 for .5, and {quotes}",
            "Expected": quotes,
            "Cannot": "give each name and each [table] only once",
        }
        advice = [f"; {text}" for start, text in remedy.items() if str(error).startswith(start)]
        raise ProblemError(f"this is not valid TOML: {error}{''.join(advice)}", "file") from None


def write_text(path: Path, text: str) -> None:
    """Replace the file in one step, so that a crash or a full disk leaves the old one whole."""
    path = path.resolve()  # keep a link, and replace what it points to
    temporary = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        if path.exists() and not os.access(path, os.W_OK):
            raise PermissionError(0, "the file is read-only")
        try:
            with temporary.open("w", encoding="utf-8") as file:
                file.write(text)
                file.flush()
                os.fsync(file.fileno())
            if path.exists():
                shutil.copymode(path, temporary)
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)
    except (OSError, UnicodeError) as error:
        raise ProblemError(f"cannot save {path}: {_cause(error)}; try Save As", "file") from None


def _cause(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).lower()
