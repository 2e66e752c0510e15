"""An exception that nothing expected is logged and told, and the window goes on."""

import logging
import math
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from PySide6.QtCore import QObject, Qt, Signal

from mcdesk.gui.shell import log
from mcdesk.version import __version__

_QUIET_SECONDS = 60  # a fault in painting comes again with every frame
_LONGEST_SUMMARY = 120
_LOGGER = logging.getLogger("mcdesk")


class Faults(QObject):
    happened = Signal(str)  # on the window's thread, once the event loop is free
    posted = Signal(str)  # from any thread, and perhaps in the middle of a paint

    def __init__(self) -> None:
        super().__init__()
        self.posted.connect(self.happened, Qt.ConnectionType.QueuedConnection)


class _Handler(logging.Handler):
    def __init__(self, tell: Callable[[str], None]) -> None:
        super().__init__(logging.WARNING)
        layout = f"%(asctime)s mcdesk {__version__} on {sys.platform} [%(process)d] %(message)s"
        self.setFormatter(logging.Formatter(layout))
        self._tell = tell
        self._told: dict[object, float] = {}

    def emit(self, record: logging.LogRecord) -> None:
        error = record.exc_info[1] if record.exc_info else None
        key, now = _origin(error) if error else record.getMessage(), time.monotonic()
        if now - self._told.get(key, -math.inf) < _QUIET_SECONDS:
            return
        self._told[key] = now
        path = log.append(text := self.format(record))
        if error:
            where = f"The details are in {path}" if path else "No log could be written."
            self._tell(
                f"mcdesk met a fault of its own: {_summary(error)}. Your form is kept. {where}"
            )
        if sys.stderr:  # a windowed build has none
            try:
                print(text, file=sys.stderr)
            except (OSError, ValueError):
                self.handleError(record)


@contextmanager
def catching_faults() -> Iterator[Faults]:
    """Meanwhile, whatever is logged goes to the file, and each exception among it is told."""
    faults = Faults()
    handler, hooks = _Handler(faults.posted.emit), (sys.excepthook, threading.excepthook)
    _LOGGER.addHandler(handler)
    sys.excepthook = lambda _kind, error, _trace: _caught(error)
    threading.excepthook = lambda raised: _caught(raised.exc_value)
    try:
        yield faults
    except Exception:
        _LOGGER.exception("the window could not go on")
        raise
    finally:
        sys.excepthook, threading.excepthook = hooks
        _LOGGER.removeHandler(handler)


@contextmanager
def surviving() -> Iterator[None]:
    """For work before the event loop, where an exception would end the program."""
    try:
        yield
    except Exception as error:
        _caught(error)


def _caught(error: BaseException | None) -> None:
    _LOGGER.error("unexpected failure", exc_info=error)
    # Python keeps the last traceback, and a QPainter that outlived its paint in it would crash Qt.
    traceback.clear_frames(error.__traceback__ if error else None)


def _origin(error: BaseException) -> object:
    places = [(frame.f_code, line) for frame, line in traceback.walk_tb(error.__traceback__)]
    return type(error), *places[-1:]


def _summary(error: BaseException) -> str:
    text = " ".join("".join(traceback.format_exception_only(error)).split()).rstrip(".")
    return text if len(text) <= _LONGEST_SUMMARY else f"{text[:_LONGEST_SUMMARY]}…"
