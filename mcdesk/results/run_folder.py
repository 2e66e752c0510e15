"""The folder beside a problem file that holds its saved runs.

Each run has a file of its own, which is written in one step. So two windows need no lock, and a
file that cannot be read costs one run and is never written to.
"""

import hashlib
import os
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import NamedTuple

from mcdesk.data.columns import for_folder, from_folder
from mcdesk.errors import ProblemError, brief
from mcdesk.files import read_bytes, write_bytes
from mcdesk.results.saved_run import SavedRun

MOST_RUNS = 200
_LARGEST_FILE, _LARGEST_FOLDER = 10, 50  # MB


class Stored(NamedTuple):
    """What a folder holds."""

    runs: dict[str, SavedRun]  # by the names of their files
    complaints: list[str]  # a sentence for each file that was not read


class RunFolder:
    """The saved runs of one problem file. A failure to change them raises ProblemError."""

    def __init__(self, problem: Path) -> None:
        stem = problem.stem if problem.suffix.lower() == ".toml" else problem.name
        self.path = problem.with_name(f"{stem}.runs")
        self._cache: dict[tuple[str, int, int], SavedRun | str] = {}  # by name, size and time

    def read(self) -> Stored:
        """Return the runs as they are now, since another window may have changed them."""
        try:
            files = self._files()
        except OSError as error:
            return Stored({}, [f"{self.path.name} cannot be read: {_cause(error)}."])
        stored, size, known, self._cache = Stored({}, []), 0, self._cache, {}
        for name, status in files.items():
            if status.st_size <= _LARGEST_FILE * 10**6:
                size += status.st_size
            if len(stored.runs) >= MOST_RUNS or size > _LARGEST_FOLDER * 10**6:
                stored.complaints.append(f"{self._limit}, so the oldest are not listed.")
                break
            key = name, status.st_size, status.st_mtime_ns
            found = self._cache[key] = known.get(key) or self._run_or_complaint(name)
            if isinstance(found, str):
                stored.complaints.append(found)
            else:
                stored.runs[name] = found
        return stored

    def add(self, run: SavedRun) -> str:
        """Store a run, unless it is there already. Return the name of its file."""
        stored = self.read().runs
        if known := [name for name in stored if file_name(stored[name]) == file_name(run)]:
            return known[0]
        keys = for_folder(run.problem, self.path.parent)
        content = _encoded(run.changed(problem=keys))
        if len(content) > _LARGEST_FILE * 10**6:
            raise ProblemError(f"a run may take at most {_LARGEST_FILE} MB; ask for fewer outputs")
        size = len(content) + sum(size for name, size, _ in self._cache if name in stored)
        if len(stored) >= MOST_RUNS or size > _LARGEST_FOLDER * 10**6:
            raise ProblemError(f"{self._limit}; delete one")
        try:
            self.path.mkdir(exist_ok=True)
        except FileExistsError:
            raise ProblemError(
                f"{self.path} exists but is not a folder; move or rename it"
            ) from None
        except OSError as error:
            raise ProblemError(f"cannot make {self.path}: {_cause(error)}") from None
        stem = file_name(run).removesuffix(".json")
        paths = (self.path / f"{stem}{f'-{number}' * (number > 1)}.json" for number in count(1))
        write_bytes(path := next(each for each in paths if not os.path.lexists(each)), [content])
        return path.name

    def rename(self, file: str, name: str) -> None:
        """Change a run's name. Its file is read again, so that a damaged one is left alone."""
        write_bytes(self.path / file, [_encoded(self._parse(file).changed(name=name))])

    def delete(self, file: str) -> None:
        try:
            (self.path / file).unlink(missing_ok=True)
        except OSError as error:
            raise ProblemError(f"cannot delete {self.path / file}: {_cause(error)}") from None
        with suppress(OSError):
            self.path.rmdir()  # if it is empty

    @property
    def _limit(self) -> str:
        return f"{self.path.name} may contain at most {MOST_RUNS} runs and {_LARGEST_FOLDER} MB"

    def _files(self) -> dict[str, os.stat_result]:
        """Return the status of each file of a run, newest first."""
        files = {}
        for path in sorted(self.path.iterdir(), reverse=True) if self.path.exists() else ():
            with suppress(FileNotFoundError):  # another window has just deleted it
                if path.suffix == ".json" and not path.name.startswith(".") and path.is_file():
                    files[path.name] = path.stat()
        return files

    def _parse(self, file: str) -> SavedRun:
        return SavedRun.parse(read_bytes(self.path / file, _LARGEST_FILE, "a saved run"))

    def _run_or_complaint(self, file: str) -> SavedRun | str:
        try:
            run = self._parse(file)
        except ProblemError as error:
            return f"The saved run {self.path.name}/{brief(file)} was not read: {error.reason}."
        return run.changed(problem=from_folder(run.problem, self.path.parent))


def file_name(run: SavedRun) -> str:
    """Return a name that starts with the run's date, and that no other run has."""
    identity = run.name, run.date.timestamp(), run.seed, run.seconds
    digest = hashlib.sha256(ascii(identity).encode()).hexdigest()[:8]
    return f"{run.date:%Y-%m-%d-%H%M%S}-{digest}.json"


def _encoded(run: SavedRun) -> bytes:
    return run.text().encode(errors="backslashreplace")


def _cause(error: OSError) -> str:
    return str(error.strerror).lower()
