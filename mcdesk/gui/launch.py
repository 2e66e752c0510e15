"""Start the application."""

import gc
import os
import signal
import sys

from mcdesk.gui.system_libraries import obstacle

_COLLECT_MILLISECONDS = 2000


def launch(file: str | None) -> int:
    """Returns the exit status."""
    if "PySide6.QtWidgets" not in sys.modules and (reason := obstacle()):
        print(reason, file=sys.stderr)
        return 1
    os.environ["QT_API"] = "pyside6"  # QtAwesome would take any other binding that it found

    from PySide6.QtCore import QTimer
    from PySide6.QtWidgets import QApplication

    from mcdesk.gui.window import MainWindow

    # The cycle collector runs on whichever thread allocates, and would destroy Qt objects there.
    gc.disable()
    application = QApplication.instance() or QApplication(["mcdesk"])
    window = MainWindow()
    collector = QTimer(window, interval=_COLLECT_MILLISECONDS)
    collector.timeout.connect(gc.collect)
    collector.start()
    gc.freeze()  # what exists now lives as long as the window, so collections can skip it
    # Python hands its lock over every 5 ms by default, which a repaint would wait for many times.
    sys.setswitchinterval(0.001)
    interrupt = signal.signal(signal.SIGINT, lambda *_: window.close())
    try:
        if file:
            window.files.load(file)
        window.show()
        return application.exec()
    finally:
        window.shut_down()
        signal.signal(signal.SIGINT, interrupt)
        gc.enable()
