"""The self-test's main loop, which runs the checks in a new window and prints a line for each."""

import logging
import os
import platform
import signal
import sys
import time
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from PySide6.QtCore import QSettings, QTimer, QtMsgType, qInstallMessageHandler, qVersion

from mcdesk.gui.selftest.checks import all_checks
from mcdesk.gui.selftest.harness import Aborted, Check, CheckFailed, Harness
from mcdesk.gui.shell.hooks import logging_exceptions
from mcdesk.gui.window import MainWindow
from mcdesk.version import __version__

_FAILED, _INTERRUPTED = 1, 130


def self_test() -> int:
    """Run every check, and return the exit status."""
    print(f"mcdesk {__version__}, Qt {qVersion()}, Python {platform.python_version()}", flush=True)
    start = time.monotonic()
    with (
        _temporary_state_folder() as folder,
        _quiet_offscreen_warnings(),
        _recording_exceptions() as unexpected,
    ):
        try:
            window = MainWindow(QSettings(str(folder / "own.ini"), QSettings.Format.IniFormat))
        except Exception as error:
            _print(False, "window", _reason(error))
            return _FAILED
        before = signal.signal(signal.SIGINT, lambda *_: QTimer.singleShot(0, window, window.hide))
        try:
            window.show()
            checks = all_checks()
            failed = list(_failures(checks, Harness(window, folder), unexpected))
        except Aborted:
            print("The self-test was stopped before its end.")
            return _INTERRUPTED
        finally:
            signal.signal(signal.SIGINT, before)
            window.hide()
            window.shut_down()
    print(f"It took {time.monotonic() - start:.0f} s.")
    names = f": {', '.join(failed)}" if failed else ""
    print(f"{len(checks) - len(failed)} passed, {len(failed)} failed{names}", flush=True)
    return _FAILED if failed else 0


@contextmanager
def _temporary_state_folder() -> Iterator[Path]:
    """Use a temporary folder, so that the user's log and unsaved work are left alone."""
    usual = os.environ.get("XDG_STATE_HOME")
    with TemporaryDirectory(prefix="mcdesk-self-test-", ignore_cleanup_errors=True) as folder:
        os.environ["XDG_STATE_HOME"] = folder
        try:
            yield Path(folder)
        finally:
            os.environ["XDG_STATE_HOME"] = usual or ""


@contextmanager
def _quiet_offscreen_warnings() -> Iterator[None]:
    """Drop Qt's warnings about requests that the offscreen platform does not support."""

    def tell(_kind: QtMsgType, _context: object, text: str) -> None:
        if not text.startswith("This plugin does not support"):
            print(text, file=sys.stderr)

    before = qInstallMessageHandler(tell)
    try:
        yield
    finally:
        qInstallMessageHandler(before)


@contextmanager
def _recording_exceptions() -> Iterator[list[str]]:
    """Yield a list that collects every logged exception, including repeats."""
    reasons: list[str] = []

    def note(record: logging.LogRecord) -> bool:
        if record.exc_info and (error := record.exc_info[1]):
            reasons.append(_reason(error))
        return True

    logger = logging.getLogger("mcdesk")
    logger.addFilter(note)
    try:
        with logging_exceptions():
            yield reasons
    finally:
        logger.removeFilter(note)


def _failures(checks: Iterable[Check], harness: Harness, unexpected: list[str]) -> Iterator[str]:
    """Run the checks and yield the names that fail. An exception in the window fails one too."""
    for check in checks:
        try:
            has_passed, seen = True, check.do(harness)
        except Exception as error:
            has_passed, seen = False, _reason(error)
        if unexpected:
            has_passed, seen = False, f"an exception in the window: {unexpected[0]}"
            unexpected.clear()
        _print(has_passed, check.name, seen)
        if not has_passed:
            yield check.name


def _reason(error: BaseException) -> str:
    is_expected = isinstance(error, CheckFailed)
    text = str(error) if is_expected else traceback.format_exception_only(error)[-1]
    return " ".join(text.split())


def _print(has_passed: bool, name: str, seen: str) -> None:
    print(f"{'ok' if has_passed else 'FAIL':<5} {name:<27}  {seen}", flush=True)
