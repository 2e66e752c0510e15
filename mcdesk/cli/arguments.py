"""The command line: `mcdesk [FILE]` opens the window; `mcdesk run` and `mcdesk mark` need none."""

import argparse
import multiprocessing

from mcdesk.version import __version__

_USAGES = (
    "mcdesk [FILE]",
    "mcdesk run FILE... [options]",
    "mcdesk mark HOMEWORK FOLDER [options]",
    "mcdesk --self-test",
)


def dispatch(words: list[str]) -> int:
    """Start the front end that the words ask for, and return the exit status."""
    multiprocessing.freeze_support()
    # Each front end is imported only when it is used: `run` must work where Qt cannot load.
    if words[:1] == ["run"]:
        from mcdesk.terminal import CsvFiles, run_files

        parser = _run_parser()
        options = vars(parser.parse_intermixed_args(words[1:]))
        files, exports = options.pop("files"), CsvFiles(*map(options.pop, CsvFiles._fields))
        if len(files) > 1 and exports != CsvFiles():
            parser.error("--draws, --table and --states are for one problem file at a time")
        return run_files(files, options.pop("json"), options.pop("workers"), options, exports)

    if words[:1] == ["mark"]:
        from mcdesk.cli.mark import mark

        asked = _mark_parser().parse_intermixed_args(words[1:])
        return mark(asked.homework, asked.folder, asked.table)

    asked = _window_parser().parse_args(words)
    from mcdesk.gui.launch import launch, launch_self_test

    return launch_self_test() if asked.self_test else launch(asked.file)


def _window_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="mcdesk",
        usage="\n       ".join(_USAGES),
        description="A workbench for Monte Carlo integration.",
        epilog="'mcdesk run --help' explains running problem files without the window.",
    )
    either = parser.add_mutually_exclusive_group()
    either.add_argument("file", nargs="?", metavar="FILE", help="a problem or homework to open")
    either.add_argument("--self-test", action="store_true", help="check this installation")
    parser.add_argument("--version", action="version", version=f"mcdesk {__version__}")
    return parser


def _run_parser() -> argparse.ArgumentParser:
    from mcdesk.algorithms.registry import METHODS

    parser = argparse.ArgumentParser(
        prog="mcdesk run",
        description="Run problem files and print their results. Options override [run].",
        allow_abbrev=False,  # an abbreviation would break when a later option shares it
    )
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE")
    add("--method", metavar="M", help=f"{', '.join(METHODS)}; or several, joined by +")
    add("--samples", metavar="N", help="the most evaluations, such as 1e6")
    add("--seed", metavar="S", help="repeats a run, with the same mcdesk, NumPy and SciPy")
    add("--repeat", metavar="R", help="independent runs, for their spread and coverage")
    workers = "processes for a long run; all cores by default"
    add("--workers", metavar="K", type=_workers, help=workers)
    add("--json", action="store_true", help="one line of JSON for each file")
    add("--draws", metavar="CSV", help="write the draws of a posterior or of outputs to this file")
    add("--table", metavar="CSV", help="write the table of their means and intervals to this file")
    add("--states", metavar="CSV", help="write the states, one row a step, to this file")
    return parser


def _mark_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="mcdesk mark",
        description="Mark a folder of hand-ins, and print a table of marks as CSV.",
        allow_abbrev=False,
    )
    parser.add_argument("homework", metavar="HOMEWORK", help="your .homework file")
    parser.add_argument("folder", metavar="FOLDER", help="the folder with the .handin files")
    parser.add_argument("--table", metavar="CSV", help="write the table to this file instead")
    return parser


def _workers(text: str) -> int:
    if not (text.isdecimal() and 1 <= int(text) <= 1024):
        raise argparse.ArgumentTypeError(f"needs a whole number from 1 to 1024, got {text}")
    return int(text)
