"""Works the window in a user's place."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QEventLoop, QTimer
from PySide6.QtGui import QImage

from mcdesk.gui.threads.backend import Lane
from mcdesk.gui.threads.driver import State
from mcdesk.gui.threads.inspection import Inspection
from mcdesk.gui.window import MainWindow

_PATIENCE_SECONDS, _LOOK_MILLISECONDS = 120, 10


class Failure(Exception):
    """A check found something wrong."""


class Abandoned(BaseException):
    """Someone closed the window, or pressed Ctrl+C."""


class Check(NamedTuple):
    name: str
    do: Callable[["Tester"], str]  # returns what it saw, or raises


def expect(condition: object, otherwise: str) -> None:
    if not condition:
        raise Failure(otherwise)


def pixels(image: QImage) -> NDArray[np.int64]:
    """One row of red, green, blue and alpha for each."""
    plain = image.convertToFormat(QImage.Format.Format_RGBA8888)
    raw = b"" if plain.isNull() else plain.constBits()
    return np.frombuffer(raw, np.uint8).reshape(-1, 4).astype(np.int64)


def coloured(image: QImage) -> int:
    """The pixels that are no grey. Axes, grids and words have none, and data do."""
    return int(np.count_nonzero(np.ptp(pixels(image)[:, :3], axis=1) > 80))


class Tester:
    def __init__(self, window: MainWindow, folder: Path) -> None:
        self.window, self.folder = window, folder
        self._inspection: Inspection | None = None
        window.inspector.inspected.connect(self._inspected)
        window.controls.pace.choose("instant")

    def _inspected(self, inspection: Inspection) -> None:
        self._inspection = inspection

    def wait(self, condition: Callable[[], object], what: str) -> None:
        """Meanwhile the window takes no keys or clicks, which would change the outcome."""
        deadline, loop = time.monotonic() + _PATIENCE_SECONDS, QEventLoop()
        while True:
            QTimer.singleShot(_LOOK_MILLISECONDS, loop, loop.quit)
            loop.exec(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)
            if not self.window.isVisible():
                raise Abandoned
            if condition():
                return
            expect(time.monotonic() < deadline, f"waited {_PATIENCE_SECONDS} s for {what}")

    def open(self, file: Path) -> Inspection:
        self._inspection = None
        self.window.document.open(file, as_copy=True)
        self.window.inspector.hurry()
        self.wait(lambda: self._inspection and self._inspection.typeset is not None, "the form")
        assert self._inspection
        expect(not self._inspection.error, f"the form says: {self._inspection.error}")
        return self._inspection

    def write(self, text: str) -> Path:
        file = self.folder / "problem.toml"
        file.write_text(text, encoding="utf-8")
        return file

    def run(self, view: str | None = None) -> Any:
        """The last frame of that tab, or of the one in front."""
        self.window.tabs.show_view(view or self.window.document.view)
        self.window.commands["run"].trigger()
        return self.outcome(self.window.controls.lane)

    def outcome(self, lane: Lane[Any]) -> Any:
        self.wait(lambda: lane.state is not State.RUNNING, "the run to end")
        if lane.failure:
            raise Failure(f"it cannot run: {lane.failure[1]}")
        expect(lane.state is State.FINISHED, "the run did not finish")
        return lane.snapshot
