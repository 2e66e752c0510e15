"""`mcdesk mark`: the marks of a folder of hand-ins, as CSV."""

import sys
from pathlib import Path

from rich.console import Console
from rich.progress import Progress

from mcdesk.course.homework import Homework, read_homework
from mcdesk.course.marking import Marking, mark_folder, marks_table, summary_of
from mcdesk.errors import ProblemError
from mcdesk.files import write_bytes
from mcdesk.results.tables import COMMAS, csv_file, csv_lines

_NOT_WRITTEN, _BAD_INPUT = 1, 2


def mark(file: str, folder: str, table: str | None) -> int:
    """Mark the hand-ins, write the table to a file or else print it, and return the exit status."""
    try:
        if table is not None:
            _check_table(Path(table))
        marking = _watch(read_homework(file), Path(folder))
    except ProblemError as error:
        _report(f"{file}: {error}")
        return _BAD_INPUT
    for refused in marking.refused:
        _report(f"{refused.file}: {refused.reason}")
    for row in marking.marked:
        for remark in row.remarks:
            _report(f"{row.file}: {remark}")
    _report(summary_of(marking))
    if table is None:
        _print_table(marking)
        return 0
    try:
        write_bytes(Path(table), csv_file(marks_table(marking)))
    except ProblemError as error:
        _report(f"--table: {error.reason}")
        return _NOT_WRITTEN
    return 0


def _check_table(path: Path) -> None:
    """Refuse before marking what could not be written after it, or could replace a hand-in."""
    if path.suffix.lower() != ".csv" or path.is_dir() or not path.parent.is_dir():
        raise ProblemError(f"--table needs a .csv file in a folder that exists, got '{path}'")


def _watch(homework: Homework, folder: Path) -> Marking:
    """Mark with a progress bar, if there is a terminal for one."""
    marking, hidden = Marking(homework), not sys.stderr.isatty()
    with Progress(console=Console(stderr=True), transient=True, disable=hidden) as bar:
        task = bar.add_task("Marking")
        for marking in mark_folder(homework, folder):
            done = len(marking.marked)
            bar.update(task, completed=done, total=done + marking.waiting)
    return marking


def _print_table(marking: Marking) -> None:
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        # A system's own code page would lose the letters of some names.
        reconfigure(encoding="utf-8", errors="replace", newline="")
    for line in csv_lines(marks_table(marking), COMMAS):
        sys.stdout.write(_harmless(line) if sys.stdout.isatty() else line)


def _report(text: str) -> None:
    print(_harmless(text), file=sys.stderr)


def _harmless(text: str) -> str:
    """Return a student's text without the characters that would command a terminal."""
    return "".join(each if each.isprintable() or each.isspace() else "?" for each in text)
