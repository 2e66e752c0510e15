"""The real entry point, for a test to drive from outside.

Each line that it reads is an expression. It answers with a line of JSON, and is idle in between.
"""

import json
import os
import signal
import sys
import threading

from PySide6.QtCore import QObject, QSettings, Qt, QTimer, Signal
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import QApplication

import mcdesk.cli
import mcdesk.gui.window


class Listener(QObject):
    heard = Signal(str)

    def listen(self):
        with open(0, closefd=False, encoding="utf-8") as lines:
            for line in lines:
                self.heard.emit(line)

    def answer(self, line):
        widgets = QApplication.topLevelWidgets()
        (window,) = (each for each in widgets if isinstance(each, mcdesk.gui.window.MainWindow))
        try:
            value = eval(
                line, globals() | {"window": window, "field": window.form.integrand.formula}
            )
        except Exception as error:
            value = repr(error)
        print(json.dumps(value, default=repr), flush=True)


def fail(*_):
    raise ZeroDivisionError("planted")


def fail_with_a_painter(widget, _event):
    painter = QPainter(widget)
    fail(painter)


def fail_in_a_slot():
    QTimer.singleShot(0, fail)


if __name__ == "__main__":
    # Tests that run in the background, or under nohup, hand these down as ignored.
    for name in {"SIGINT", "SIGHUP"} & vars(signal).keys():
        signal.signal(getattr(signal, name), signal.SIG_DFL)
    # Where the settings are not kept in a file, no variable of the environment moves them.
    file = f"{os.environ['XDG_CONFIG_HOME']}/mcdesk.ini"
    mcdesk.gui.window.QSettings = lambda *_: QSettings(file, QSettings.Format.IniFormat)
    if "FAIL_AT_THE_START" in os.environ:
        mcdesk.gui.window.MainWindow.begin = fail
    application, listener = QApplication([]), Listener()
    listener.heard.connect(listener.answer, Qt.ConnectionType.QueuedConnection)
    threading.Thread(target=listener.listen, daemon=True).start()
    sys.exit(mcdesk.cli.main())
