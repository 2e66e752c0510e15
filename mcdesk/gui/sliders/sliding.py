"""Runs the form again as a slider moves.

The handle moves freely, and the form follows it one whole picture at a time: a value is inspected,
run and drawn, and only then is the handle's newest place taken up. These come in turn, as threads
that compete for the interpreter take twice as long.
"""

import secrets
from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QCoreApplication, QEvent, QObject, QTimer

from mcdesk.gui.shell.controls import Controls
from mcdesk.gui.state.document import Document
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.threads.backend import Lane
from mcdesk.gui.threads.driver import Driver, State
from mcdesk.gui.threads.inspector import Inspector

_PATIENCE_MILLISECONDS = 700  # after which the window shows that it is still preparing
_BREATH_MILLISECONDS = 10  # in which the picture is painted


class Sliding(QObject):
    def __init__(
        self, parent: QObject, document: Document, controls: Controls, inspector: Inspector
    ) -> None:
        super().__init__(parent)
        self._document, self._controls, self._inspector = document, controls, inspector
        self._wanted: Callable[[Draft], Draft] | None = None
        self._lane: Lane[Any] | None = None  # while a picture is awaited
        self._has_begun = False
        self._patience = QTimer(self, singleShot=True, interval=_PATIENCE_MILLISECONDS)
        self._breath = QTimer(self, singleShot=True, interval=_BREATH_MILLISECONDS)
        self._patience.timeout.connect(self._begin)
        self._patience.timeout.connect(self._show)
        self._breath.timeout.connect(self._follow)
        inspector.inspected.connect(self._begin)
        document.replaced.connect(self._drop)

    @property
    def is_busy(self) -> bool:
        return bool(self._lane or self._wanted)

    def slide(self, edit: Callable[[Draft], Draft]) -> None:
        self._wanted = edit
        if not (self._lane or self._breath.isActive()):
            self._follow()

    def _drop(self) -> None:
        self._wanted = None
        self._show()

    def _follow(self) -> None:
        edit, self._wanted = self._wanted, None
        if edit is None:
            return
        self._lane = lane = self._controls.lane
        self._has_begun, lane.is_held = False, True
        lane.changed.connect(self._show_if_ready)
        self._document.edit(seeded(edit(self._document.draft), lane), "slider")
        self._inspector.glance(self._document.draft)
        self._patience.start()

    def _begin(self) -> None:
        if self._lane and not self._has_begun:
            self._has_begun = True
            self._lane.begin(self._document.draft, Driver.glide, State.RUNNING)

    def _show_if_ready(self) -> None:
        if self._lane and self._has_begun and (self._lane.snapshot or self._lane.failure):
            self._show()

    def _show(self) -> None:
        lane, self._lane = self._lane, None
        if lane:
            self._patience.stop()
            lane.changed.disconnect(self._show_if_ready)
            lane.is_held = False
            lane.changed.emit()
            QCoreApplication.sendPostedEvents(None, QEvent.Type.UpdateRequest)
            self._breath.start()


def seeded(draft: Draft, lane: Lane[Any]) -> Draft:
    """If the form has no seed, it gets that of the run that is shown."""
    if draft.run.get("seed", "").strip():
        return draft
    seed = lane.snapshot.seed if lane.snapshot else secrets.randbelow(10**6)
    return draft.with_setting("seed", str(seed))
