"""Process-wide hooks: unexpected exceptions are logged and shown, and signals end the window."""

import logging
import math
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from PySide6.QtCore import QCoreApplication, QObject, Qt, QTimer, Signal
from PySide6.QtWidgets import QWidget

from mcdesk.gui.kit.text import truncated
from mcdesk.paths import make_private, state_folders
from mcdesk.version import __version__

_QUIET_SECONDS = 60  # between repeats; an exception in painting recurs in every frame
_LONGEST_SUMMARY = 120
_LOGGER = logging.getLogger("mcdesk")
_LARGEST_LOG = 500_000  # bytes, before the log is rotated
_LISTEN_MILLISECONDS = 250


class ExceptionNotifier(QObject):
    """An object that passes the message of an unexpected exception to the window's thread."""

    happened = Signal(str)  # on the window's thread, once the event loop is free
    posted = Signal(str)  # from any thread, and perhaps in the middle of a paint

    def __init__(self) -> None:
        super().__init__()
        self.posted.connect(self.happened, Qt.ConnectionType.QueuedConnection)


class _Handler(logging.Handler):
    """A logging handler that writes the log file and reports exceptions, without repeats."""

    def __init__(self, notify: Callable[[str], None]) -> None:
        super().__init__(logging.WARNING)
        layout = f"%(asctime)s mcdesk {__version__} on {sys.platform} [%(process)d] %(message)s"
        self.setFormatter(logging.Formatter(layout))
        self._notify = notify
        self._last_logged: dict[object, float] = {}

    def emit(self, record: logging.LogRecord) -> None:
        error = record.exc_info[1] if record.exc_info else None
        key, now = _origin(error) if error else record.getMessage(), time.monotonic()
        if now - self._last_logged.get(key, -math.inf) < _QUIET_SECONDS:
            return
        self._last_logged[key] = now
        path = append_to_log(text := self.format(record))
        if error:
            where = f"The details are in {path}" if path else "No log could be written."
            summary = _summary(error)
            self._notify(f"mcdesk had an internal error: {summary}. Your form is kept. {where}")
        if sys.stderr:  # a windowed build has none
            try:
                print(text, file=sys.stderr)
            except (OSError, ValueError):
                self.handleError(record)


@contextmanager
def logging_exceptions() -> Iterator[ExceptionNotifier]:
    """Log uncaught exceptions and warnings to the file, and report each exception."""
    notifier = ExceptionNotifier()
    handler, hooks = _Handler(notifier.posted.emit), (sys.excepthook, threading.excepthook)
    _LOGGER.addHandler(handler)
    sys.excepthook = lambda _kind, error, _trace: log_exception(error)
    threading.excepthook = lambda raised: log_exception(raised.exc_value)
    try:
        yield notifier
    except Exception:
        _LOGGER.exception("the window could not go on")
        raise
    finally:
        sys.excepthook, threading.excepthook = hooks
        _LOGGER.removeHandler(handler)


def log_exception(error: BaseException | None) -> None:
    _LOGGER.error("unexpected failure", exc_info=error)
    # Python keeps the last traceback, and a QPainter that outlived its paint in it would crash Qt.
    traceback.clear_frames(error.__traceback__ if error else None)


def _origin(error: BaseException) -> object:
    places = [(frame.f_code, line) for frame, line in traceback.walk_tb(error.__traceback__)]
    return type(error), *places[-1:]


def _summary(error: BaseException) -> str:
    text = " ".join("".join(traceback.format_exception_only(error)).split()).rstrip(".")
    return truncated(text, _LONGEST_SUMMARY)


def append_to_log(text: str) -> Path | None:
    """Append to the log file and return its path, or None if no folder can be written to.

    The file is not kept open: windows share it, and Windows cannot rename an open file.
    """
    for folder in state_folders():
        path = folder / "mcdesk.log"
        with suppress(OSError):
            make_private(folder)
            with suppress(OSError):
                if path.stat().st_size > _LARGEST_LOG:
                    path.replace(folder / "mcdesk.old.log")
            with path.open("a", encoding="utf-8", errors="backslashreplace") as file:
                file.write(f"{text}\n")
            return path
    return None


@contextmanager
def handling_signals(window: QWidget) -> Iterator[None]:
    """Make Ctrl+C act as Quit. SIGTERM and SIGHUP exit without asking, as no one may answer."""

    def later(action: Callable[[], object], *_: object) -> None:
        QTimer.singleShot(0, window, action)  # a handler runs in the middle of any other code

    leave = partial(QCoreApplication.exit, 0)
    actions: dict[str, Callable[[], object]] = {
        "SIGINT": window.close,
        "SIGTERM": leave,
        "SIGHUP": leave,
    }
    before = {}
    for name, action in actions.items():
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) is not signal.SIG_IGN:  # as it is under nohup
            before[number] = signal.signal(number, partial(later, action))
    # Python handles a signal only while Python code runs, which an idle window never does.
    listener = QTimer(interval=_LISTEN_MILLISECONDS)
    listener.timeout.connect(lambda: None)
    listener.start()
    try:
        yield
    finally:
        listener.stop()
        for number, handler in before.items():
            signal.signal(number, handler)
