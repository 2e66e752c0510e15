"""What every package says of mcdesk, and where it is built."""

import os
import re
import runpy
import subprocess
import tomllib
from datetime import UTC, datetime
from pathlib import Path
from string import Template

PACKAGING = Path(__file__).resolve().parent.parent
ROOT = PACKAGING.parent
WORK, DIST = ROOT / "build" / "packages", ROOT / "dist"

# Read from the checkout, as an installed mcdesk may be older.
VERSION: str = runpy.run_path(str(ROOT / "mcdesk" / "version.py"))["__version__"]
SUMMARY: str = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["description"]
LICENCE = (ROOT / "LICENSE").read_text("utf-8")
COPYRIGHT = next(line for line in LICENCE.splitlines() if line.startswith("Copyright"))
AUTHORS = "The mcdesk contributors"
IDENTIFIER = "org.mcdesk.mcdesk"


class BuildError(Exception):
    """Its text is for whoever runs the build."""


def numbers(version: str, count: int) -> tuple[int, ...]:
    """1.2rc1 as (1, 2, 0, 0), for systems that take nothing but numbers."""
    release = re.split(r"\.?[^\d.]", version)[0]
    return (*map(int, release.split(".")), *[0] * count)[:count]


def build_time() -> datetime:
    fixed = os.environ.get("SOURCE_DATE_EPOCH")
    return datetime.fromtimestamp(int(fixed), UTC) if fixed else datetime.now(UTC)


class _Form(Template):
    delimiter = "@@"  # shell scripts need their $


def filled(template: str, **values: object) -> str:
    """A file in packaging/, with each @@name replaced."""
    known = {"version": VERSION, "identifier": IDENTIFIER, "authors": AUTHORS}
    form = _Form((PACKAGING / template).read_text("utf-8"))
    return form.substitute(known, date=f"{build_time():%Y-%m-%d}", **values)


def put(path: Path, content: str | bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)


def output_of(*command: str | Path) -> str:
    words = list(map(str, command))
    try:
        done = subprocess.run(
            words,
            capture_output=True,
            text=True,
            errors="replace",
            env=os.environ | {"LC_ALL": "C"},
        )
    except OSError as error:
        raise BuildError(f"{words[0]} cannot be run: {error.strerror}") from None
    if done.returncode:
        raise BuildError(f"{' '.join(words)} failed:\n{done.stdout}{done.stderr}")
    return done.stdout
