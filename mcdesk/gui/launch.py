"""Start the application."""

import gc
import os
import sys

from mcdesk.gui.system_libraries import obstacle


def launch(file: str | None) -> int:
    """Returns the exit status."""
    if "PySide6.QtWidgets" not in sys.modules and (reason := obstacle()):
        print(reason, file=sys.stderr)
        return 1
    gc.disable()  # collecting while the libraries load would only delay the window
    os.environ["QT_API"] = "pyside6"  # QtAwesome would take any other binding that it found

    from PySide6.QtWidgets import QApplication

    from mcdesk.gui.faults import catching_faults, surviving
    from mcdesk.gui.signals import obeying_signals
    from mcdesk.gui.window import MainWindow
    from mcdesk.gui.worker import share_with_threads

    application = QApplication.instance() or QApplication(["mcdesk"])
    share_with_threads(application)
    with catching_faults() as faults:
        window = MainWindow()
        faults.happened.connect(window.fault.tell)
        with obeying_signals(window):
            try:
                with surviving():
                    window.begin(file)
                window.show()
                return application.exec()
            finally:
                window.shut_down()
