"""`mcdesk run`: results as text or JSON."""

import _thread
import json
import signal
import sys
import textwrap
import threading
import traceback
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from types import FrameType
from typing import NamedTuple

from rich.console import Console, JustifyMethod
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn
from rich.table import Table
from rich.text import Text

from mcdesk import rounding
from mcdesk.data.floats import remark_on
from mcdesk.engine.job import Job
from mcdesk.engine.record import Record
from mcdesk.engine.repeats import records
from mcdesk.engine.state_plots import timeline_of
from mcdesk.engine.workers import WorkerPool, all_cores
from mcdesk.errors import ProblemError
from mcdesk.files import write_bytes
from mcdesk.problem.problem import Problem, load
from mcdesk.results import outputs, posterior, sensitivity, states, wording
from mcdesk.results.draws import kept_draws
from mcdesk.results.facts import Listing, checks, facts, listings
from mcdesk.results.outputs import Entry
from mcdesk.results.result import result_of
from mcdesk.results.tables import Records, csv_file, of_record
from mcdesk.results.warnings import warning_message
from mcdesk.system_settings import read_system_settings

_NOT_WRITTEN, _BAD_INPUT, _INTERRUPTED = 1, 2, 130
_MOST_ROWS, _MOST_DETAILED, _MOST_VARIABLES = 20, 6, 40
_REPORT_SECONDS, _RETRY_SECONDS = 0.25, 0.02


class CsvFiles(NamedTuple):
    """Where a run's draws, its table and its states are to be written, if anywhere."""

    draws: str | None = None
    table: str | None = None
    states: str | None = None


_NO_FILES = CsvFiles()


def run_files(
    files: Sequence[str],
    as_json: bool,
    workers: int | None,
    overrides: Mapping[str, object],
    exports: CsvFiles = _NO_FILES,
) -> int:
    """Run each file, and return the exit status. With no `workers`, a long run takes all cores."""
    pool, status = WorkerPool(_allowed(workers)), 0
    try:
        with _raising_interrupts():
            for file in files:
                status = max(status, _run_file(file, as_json, pool, overrides, exports))
                if status == _INTERRUPTED:
                    break
        return status
    except KeyboardInterrupt:
        return _INTERRUPTED
    finally:
        pool.dismiss()


@contextmanager
def _raising_interrupts() -> Iterator[None]:
    """Make Ctrl+C raise KeyboardInterrupt, but never inside an import, which may not pass it on."""

    def interrupt(_number: int, frame: FrameType | None) -> None:
        files = (each.f_code.co_filename for each, _ in traceback.walk_stack(frame))
        if not any(file.startswith("<frozen importlib") for file in files):
            raise KeyboardInterrupt
        threading.Timer(_RETRY_SECONDS, _thread.interrupt_main).start()

    before = signal.getsignal(signal.SIGINT)
    if before is not signal.SIG_IGN:  # as it is for a job in the background
        signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


def _allowed(workers: int | None) -> int:
    if workers == 1:
        return 1
    settings = read_system_settings()
    if settings.mistakes:
        print(settings.complaint, file=sys.stderr)
    if workers is None:
        return settings.capped(all_cores())
    if (allowed := settings.capped(workers)) < workers:
        print(
            f"--workers is reduced to {allowed}, by max_workers in {settings.file}", file=sys.stderr
        )
    return allowed


def _run_file(
    file: str, as_json: bool, pool: WorkerPool, overrides: Mapping[str, object], exports: CsvFiles
) -> int:
    try:
        problem = load(file)
        job = Job.of(problem, overrides)
        _check_exports(exports, problem, job)
        record = _watch(job, pool)
    except ProblemError as error:
        if as_json:
            print(json.dumps({"file": file, "error": str(error)}), flush=True)
        else:
            print(f"{file}: {error}", file=sys.stderr)
        return _BAD_INPUT
    if as_json:
        print(json.dumps(result_of(record).to_dict(), allow_nan=False), flush=True)
    else:
        _print(record, problem.title, job)
    status = _write_exports(exports, record, job)
    return _INTERRUPTED if record.stopped == "cancelled" else status


def _check_exports(exports: CsvFiles, problem: Problem, job: Job) -> None:
    """Refuse before the run what could not be written after it, or would replace an input."""
    linked = (str(entry["file"]) for entry in problem.data.values() if isinstance(entry, Mapping))
    taken = {Path(file).resolve() for file in (job.file, *linked) if file}
    for name, file in exports._asdict().items():
        if file is None:
            continue
        path, statement = Path(file).resolve(), job.statement
        if name == "states" and not statement.state:
            raise ProblemError("--states needs a [state] table")
        has_outputs = statement.outputs or (statement.state and not statement.integrand)
        if name != "states" and not (has_outputs or statement.is_posterior):
            raise ProblemError(f"--{name} needs a posterior or an [output] table")
        if path in taken:
            raise ProblemError(f"--{name} would replace {file}, which is in use; choose another")
        if path.is_dir() or not path.parent.is_dir():
            raise ProblemError(f"--{name} needs a file in a folder that exists, got '{file}'")
        taken.add(path)


def _write_exports(exports: CsvFiles, record: Record, job: Job) -> int:
    """Write the files that were asked for, and return the exit status."""
    status = 0
    for name, file in exports._asdict().items():
        if file is None:
            continue
        try:
            if not (found := _exported(name, record, job)):
                raise ProblemError(
                    "the run's effective sample size is too low, or its target is an interval"
                )
            write_bytes(Path(file), csv_file(found))
        except ProblemError as error:
            print(f"--{name}: {error.reason}", file=sys.stderr)
            status = _NOT_WRITTEN
    return status


def _exported(name: str, record: Record, job: Job) -> Records | None:
    """Return the table for a field of `CsvFiles`, if the run has it."""
    if name == "states":
        return states.by_step(record, timeline_of(job.statement))
    if name == "table":
        return next(iter(of_record(record)), None) if record.outputs else None
    return kept_draws(record, job.statement)


def _watch(job: Job, pool: WorkerPool) -> Record:
    """Run with a progress bar, if there is a terminal for one. Ctrl+C keeps the result so far."""
    headline = TextColumn("{task.description}")
    columns = headline, BarColumn(), TaskProgressColumn(), TimeRemainingColumn()
    hidden = not sys.stderr.isatty()
    record = None
    try:
        with (
            Progress(*columns, console=Console(stderr=True), transient=True, disable=hidden) as bar,
            closing(records(job, pool, _REPORT_SECONDS)) as stream,
        ):
            task = bar.add_task("", total=1)
            for record, progress in stream:
                bar.update(task, completed=progress, description=_so_far(record, job))
    except KeyboardInterrupt:
        if record is None:
            raise
    assert record is not None
    return replace(record, stopped=record.stopped or "cancelled")


def _so_far(record: Record, job: Job) -> str:
    """Return the words beside the progress bar. No one number is a whole posterior's answer."""
    if job.statement.is_posterior and not job.statement.integrand:
        return f"{record.evaluations:,} evaluations" + ", unreliable" * record.doubted
    return _headline(record)


def _headline(record: Record) -> str:
    return (
        wording.headline(record.with_interval, record.confidence) + ", unreliable" * record.doubted
    )


def _print(record: Record, title: str | None, job: Job) -> None:
    """Print the integrand's estimate, any outputs, and then the run."""
    console, asked = Console(highlight=False), record.outputs
    heading = f"{record.file}: {title}" if title else str(record.file)
    console.print(Text(heading, "bold"), soft_wrap=True)
    if has_tables := bool(asked or record.states):
        if job.statement.integrand:
            console.print(_grid(_estimate(record)))
        if asked:
            printed = _print_posterior if job.statement.is_posterior else _print_outputs
            printed(console, asked, record.confidence)
            _print_sections(console, asked, record.confidence)
        _print_states(console, record, job)
        console.print(Text("\nRun", "bold"))
    table = _grid(({} if has_tables else _estimate(record)) | _about_the_run(record, job))
    for warning in record.diagnoses:
        message = f"{warning.code}: {warning_message(warning)}"
        table.add_row(Text("warning", "yellow"), Text(message))
    console.print(table)
    for listing in listings(record.details):
        _print_table(console, listing)
    if has_tables:
        console.print()


def _grid(rows: Mapping[str, str]) -> Table:
    table = Table.grid(padding=(0, 2), pad_edge=True)
    for label, text in rows.items():
        if text:
            table.add_row(Text(label, "dim"), Text(text, "bold" if label == "estimate" else ""))
    return table


def _estimate(record: Record) -> dict[str, str]:
    error = rounding.short(record.std_error, 2)
    if record.std_error is not None:
        error += " (Monte Carlo error, not the integrand's sd)"
    return {"estimate": _headline(record), "standard error": error}


def _about_the_run(record: Record, job: Job) -> dict[str, str]:
    remarks = ((name, remark_on(values)) for name, values in job.statement.data)
    has_own_sizes = record.is_posterior and not job.statement.integrand  # in the table
    rows = {
        "exact": "" if job.exact is None else rounding.short(job.exact, 10),
        "evaluations": f"{record.evaluations:,} in {rounding.duration(record.seconds)}; "
        f"{wording.STOPPED[record.stopped or 'cancelled']}",
        "effective sample size": "" if has_own_sizes else rounding.count(record.details["ess"]),
        **{fact.label: fact.text for fact in (*facts(record.details), *checks(record.details))},
        "method": f"{record.method}, seed {record.seed}",
        "versions": wording.versions(),
        "data": "\n".join(f"{name}: {remark}" for name, remark in remarks if remark),
        "unused": ", ".join(record.details["unused"]),
    }
    if repeats := record.repeats:
        error = ((repeats.variance or 0) / repeats.count) ** 0.5
        mean = rounding.UNDEFINED
        if repeats.mean is not None:
            mean = rounding.to_error(repeats.mean, error)
        variance = rounding.short(repeats.variance, 3)
        covered = "" if repeats.coverage is None else f", coverage {repeats.coverage:.1%}"
        rows["repeats"] = f"{repeats.count:,} runs: mean {mean}, variance {variance}{covered}"
    return rows


def _print_posterior(console: Console, entries: Mapping[str, Entry], confidence: float) -> None:
    """Print a row for each variable. Unless all have room, a long vector gets one line."""
    groups, is_whole = posterior.groups_of(entries), len(entries) <= _MOST_VARIABLES
    listed = [name for each in groups if is_whole or not each.vector for name in each.names]
    table = posterior.table(entries, confidence, listed)
    rows = tuple((first.replace("⚠ ", "? ", 1), *others) for first, *others in table.rows)
    headings = tuple(each.replace("Monte Carlo", "MC") for each in table.headings)
    _print_titled(console, table._replace(headings=headings, rows=rows), _MOST_VARIABLES)
    for group in groups:
        if group.vector and not is_whole:
            _print_words(console, f"{group.title}: {posterior.about_vector(group, entries)}", "")
    doubted = " The rows marked ? are unreliable: see the warning." * any(
        entries[name]["warnings"] for name in listed
    )
    _print_words(
        console, table.meaning + doubted + " --table writes all rows." * (not is_whole), "dim"
    )


def _print_outputs(console: Console, entries: Mapping[str, Entry], confidence: float) -> None:
    """Print each output's figures, or one row for each of many."""
    titles = {
        name: name + ", unreliable" * bool(each["warnings"]) for name, each in entries.items()
    }
    if len(entries) <= _MOST_DETAILED:
        tables = [
            outputs.statistics_table(name, entry, confidence)._replace(title=titles[name])
            for name, entry in entries.items()
        ]
    else:
        titled = {titles[name]: entry for name, entry in entries.items()}
        columns = outputs.columns_of(outputs.summary(titled, confidence))
        columns = [column for column in columns if not column.startswith("shortest")]
        tables = [outputs.outputs_table(titled, confidence, columns)]
    for table in tables:
        _print_titled(console, table, len(table.rows))
    _print_words(console, tables[0].meaning, "dim")


def _print_states(console: Console, record: Record, job: Job) -> None:
    """Print a few steps of each state."""
    if record.states and (timeline := timeline_of(job.statement)):
        table = states.summary(record, timeline)
        _print_titled(console, table, _MOST_ROWS)
        _print_words(console, f"{table.meaning} --states writes all steps.", "dim")


def _print_sections(console: Console, entries: Mapping[str, Entry], confidence: float) -> None:
    """Print what explains the outputs, such as their Sobol' indices."""
    explained = set()
    for name, entry in entries.items():
        for section in sensitivity.sections(name, entry, confidence):
            for table in section.listings:
                _print_titled(console, table, _MOST_ROWS)
                _print_words(console, table.meaning * (table.meaning not in explained), "dim")
                explained.add(table.meaning)
            _print_words(console, " ".join(section.remarks), "")
            doubts = " ".join(section.doubts)
            _print_words(console, doubts and f"{name}: {doubts}", "yellow")


def _print_words(console: Console, words: str, style: str) -> None:
    for line in textwrap.wrap(words, max(min(console.width, 100) - 2, 20)):
        console.print(Text(f"  {line}", style), soft_wrap=True)


def _print_titled(console: Console, listing: Listing, most: int) -> None:
    console.print(Text(f"\n{_plain(listing.title)}", "bold"), soft_wrap=True)
    _print_table(console, listing, most, first="left")


def _print_table(
    console: Console, listing: Listing, most: int = _MOST_ROWS, first: JustifyMethod = "right"
) -> None:
    """Print a table at its full width, as a number that is cut or wrapped would read as another."""
    table = Table(box=None, header_style="dim", padding=(0, 0, 0, 2))
    for index, heading in enumerate(listing.headings):
        table.add_column(Text(_plain(heading)), justify="right" if index else first)
    for cells in listing.rows[:most]:
        table.add_row(*(Text(_plain(cell)) for cell in cells))
    if (more := len(listing.rows) - most) > 0:
        table.caption = f"and {more} more, which --json gives"
    table.width = console.measure(table, options=console.options.update_width(10**6)).maximum
    console.print(table, crop=False)


def _plain(text: str) -> str:
    """Return a user's text without the control characters that a terminal would obey."""
    return "".join(each if each.isprintable() else " " for each in text)
