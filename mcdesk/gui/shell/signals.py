"""Ctrl+C in the terminal, and the system's requests to end, as at log-out."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from PySide6.QtCore import QCoreApplication, QTimer
from PySide6.QtWidgets import QWidget

_LISTEN_MILLISECONDS = 250


@contextmanager
def obeying_signals(window: QWidget) -> Iterator[None]:
    """Ctrl+C is like Quit. The others ask nothing, as no one may be there to answer."""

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
    # Python sees a signal only while it runs, and an idle window is all Qt.
    listener = QTimer(interval=_LISTEN_MILLISECONDS)
    listener.timeout.connect(lambda: None)
    listener.start()
    try:
        yield
    finally:
        listener.stop()
        for number, handler in before.items():
            signal.signal(number, handler)
