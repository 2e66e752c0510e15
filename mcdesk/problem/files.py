"""Reading and writing files."""

import os
import re
import shutil
import tomllib
import uuid
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from mcdesk.errors import ProblemError, blame
from mcdesk.problem.decoding import decode
from mcdesk.problem.spelling import STRING_OR_COMMENT, plain_keys, plain_text

_LARGEST_PROBLEM = 20  # MB
_DEEP_KEY = re.compile(r"""^[ \t\[]*+(?:[\w"' -]++\.){100}""", re.MULTILINE)
_QUOTES = 'put straight quotes around formulas and vectors, as in "z[3]" = "normal(0, 1)"'
_SLASHES = "write a path with /, as in data/counts.csv"
_ONLY_ONCE = "give each name and each [table] only once"
_REMEDIES = {
    "Invalid value": f"write 0.5 for .5, and {_QUOTES}",
    "Expected": _QUOTES,
    "Unescaped": f"{_SLASHES}, and save the file as UTF-8",
    "Invalid hex": _SLASHES,
}


class TomlError(ProblemError):
    """Text that is not TOML, with the line at fault if that is known."""

    line = ""
    repeats_a_key = False


def read_bytes(path: str | os.PathLike[str], megabytes: int, kind: str) -> bytes:
    try:
        with Path(path).open("rb") as file:
            is_large = os.fstat(file.fileno()).st_size > megabytes * 10**6
            raw = b"" if is_large else file.read(megabytes * 10**6 + 1)
    except (OSError, TypeError, ValueError) as error:
        raise ProblemError(f"cannot read {path}: {_cause(error)}") from None
    if is_large or len(raw) > megabytes * 10**6:
        raise ProblemError(
            f"{Path(path).name} is too large; {kind} may have at most {megabytes} MB"
        )
    return raw


def read_text(path: str | os.PathLike[str]) -> str:
    """That of a problem file."""
    with blame("file"):
        return plain_text(decode(read_bytes(path, _LARGEST_PROBLEM, "a problem file")))


def parse_toml(text: str, advice: str = "") -> dict[str, Any]:
    """`advice` on how to write a value takes the place of that for a problem file."""
    too_deep = ProblemError("its lists or tables are nested too deeply", "file")
    if _DEEP_KEY.search(STRING_OR_COMMENT.sub('""', text)):  # which takes quadratic time to parse
        raise too_deep
    try:
        keys = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise _explained(str(error), text, advice) from None
    return plain_keys(keys)


def _explained(message: str, text: str, advice: str) -> TomlError:
    """tomllib tells the place and the kind of a fault only in words."""
    line, repeats = "", message.startswith("Cannot")
    if place := re.search(r"at line (\d+)|at end of document", message):
        line = text.rstrip().split("\n")[: int(place[1]) if place[1] else None][-1]
    remedy = _ONLY_ONCE if repeats else advice or _remedy(message, line)
    error = TomlError(f"this is not valid TOML: {message}" + f"; {remedy}" * bool(remedy), "file")
    error.line, error.repeats_a_key = line.strip(), repeats
    return error


def _remedy(message: str, line: str) -> str:
    if re.search(r"=\s*+-?\d++,\d", line[:200]):
        return "a number here cannot have a comma: write a decimal as 1.5, and a million as 1e6"
    return next((words for start, words in _REMEDIES.items() if message.startswith(start)), "")


def write_text(path: Path, text: str) -> None:
    try:
        write_bytes(path, map(str.encode, [text.replace("\n", os.linesep)]))
    except ProblemError as error:
        raise ProblemError(f"{error.reason}; try Save As", "file") from None


def write_bytes(path: Path, parts: Iterable[bytes]) -> None:
    """Replace the file in one step, so that a crash or a full disk leaves the old one whole."""
    path = path.resolve()  # keep a link, and replace what it points to
    temporary = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        if path.exists() and not os.access(path, os.W_OK):
            raise PermissionError(0, "the file is read-only")
        try:
            with temporary.open("wb") as file:
                file.writelines(parts)
                file.flush()
                os.fsync(file.fileno())
            if path.exists():
                shutil.copymode(path, temporary)
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)
    except (OSError, UnicodeError) as error:
        raise ProblemError(f"cannot save {path}: {_cause(error)}", "file") from None


def _cause(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).lower()
