"""How promptly the window starts, draws and stops. It needs a display.

python tests/benchmarks/window.py
"""

import statistics
import subprocess
import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path

# Launches the real entry point, and leaves at the first paint of a plot.
FIRST_PAINT = """
import os
from PySide6.QtCore import QEvent, QObject
from PySide6.QtWidgets import QApplication, QGraphicsView
class Watch(QObject):
    def eventFilter(self, watched, event):
        if event.type() == QEvent.Type.Paint and isinstance(watched.parent(), QGraphicsView):
            os._exit(0)
        return False
from mcdesk.gui.window import MainWindow
show, watch = MainWindow.show, Watch()
MainWindow.show = lambda window: (QApplication.instance().installEventFilter(watch), show(window))
from mcdesk.cli import main
main([])
"""
IMPORTS_ALONE = "import PySide6.QtWidgets, pyqtgraph, scipy.special"
PROBLEMS = {
    "4/(1+x^2)": 'integrand = "4/(1+x^2)"\n[target]\nx = "interval(0, 5)"',
    "ball, 5-D": 'integrand = "norm(x) < 1"\n[target]\n"x[5]" = "interval(-1, 1)"',
    "1,000-D": 'integrand = "sum(x)^2"\n[target]\n"x[1000]" = "normal(0, 1)"',
    "truncated mixture": 'integrand = "x"\n[target]\n'
    'x = "truncated(mixture([1, 1], student_t(3), beta(2, 3)), 0, 9)"',
}


def seconds_to_run(code):
    began = time.perf_counter()
    subprocess.run([sys.executable, "-c", code], check=True)
    return time.perf_counter() - began


def watch_long_run(window, file):
    from PySide6.QtCore import QEvent, QEventLoop, QObject, QTimer

    def wait(seconds):
        loop = QEventLoop()
        QTimer.singleShot(round(1000 * seconds), loop.quit)
        loop.exec()

    class Paints(QObject):
        def eventFilter(self, watched, event):
            if event.type() == QEvent.Type.Paint:
                painted.add(window.backend.estimate.snapshot)
            return False

    painted, ticks, paints, clock = set(), [], Paints(), QTimer(interval=5)
    window.files.load(file)
    window.commands["run"].trigger()
    wait(3)
    window.tabs.estimate.convergence.plot.viewport().installEventFilter(paints)
    clock.timeout.connect(lambda: ticks.append(time.perf_counter()))
    clock.start()
    wait(5)
    frames, gap = len(painted), max(b - a for a, b in pairwise(ticks))
    began = time.perf_counter()
    window.commands["stop"].trigger()
    while not window.backend.estimate.snapshot.result.stopped:
        wait(0.001)
    return frames / 5, gap, time.perf_counter() - began, window.backend.estimate.snapshot


def main():
    start = statistics.median(seconds_to_run(FIRST_PAINT) for _ in range(5))
    floor = statistics.median(seconds_to_run(IMPORTS_ALONE) for _ in range(5))
    print(f"first paint: {start:.2f} s, {start / floor:.1f} times the libraries' imports")

    from PySide6.QtCore import QSettings
    from PySide6.QtWidgets import QApplication

    import mcdesk
    from mcdesk.gui.window import MainWindow
    from mcdesk.gui.worker import share_with_threads

    application = QApplication([])
    share_with_threads(application)
    with tempfile.TemporaryDirectory() as folder:
        window = MainWindow(QSettings(f"{folder}/settings.ini", QSettings.Format.IniFormat))
        window.show()
        for name, text in PROBLEMS.items():
            file = Path(folder, "problem.toml")
            file.write_text(f"{text}\n[run]\nsamples = 1e12")
            frames, gap, stop, snapshot = watch_long_run(window, file)
            alone = mcdesk.run(mcdesk.load(file), seconds=2)
            share = snapshot.rate * alone.seconds / alone.evaluations
            print(
                f"{name}: {frames:.1f} frames a second, longest pause {1000 * gap:.0f} ms, "
                f"stop in {1000 * stop:.0f} ms, {share:.0%} of the speed without a window"
            )
        window.close()


if __name__ == "__main__":
    main()
