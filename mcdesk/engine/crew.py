"""Who helps with a run. Help may come and go at any block, and never changes the result."""

import os
from concurrent.futures import BrokenExecutor, Executor

from mcdesk.engine.processes import Processes

_SECONDS_ALONE = 0.2
_SECONDS_TO_GAIN = 1.5  # starting takes half of this, and slows the run meanwhile
_MOST_RESTARTS = 3


def all_cores() -> int:
    """Those that this process may use."""
    allowed = getattr(os, "sched_getaffinity", None)
    return len(allowed(0)) if allowed else os.cpu_count() or 1


class Helpers:
    """The caller's own executor, or none. Once that breaks, the run goes on without it."""

    def __init__(self, executor: Executor | None = None) -> None:
        self._executor = executor

    def executor(self, seconds: float, seconds_left: float) -> Executor | None:
        """For the next piece of some work that has lasted `seconds`."""
        return self._executor

    def broke(self) -> None:
        self._executor = None


class Crew(Helpers):
    """Worker processes, which start once a run proves long. No run waits for them.

    Any thread may set `wanted`. All else is for the one that runs.
    """

    def __init__(self, wanted: int = 1) -> None:
        self.wanted = self._size = wanted
        self._processes: Processes | None = None
        self._failures = 0

    def executor(self, seconds: float, seconds_left: float) -> Executor | None:
        if (wanted := self.wanted) != self._size:
            self.dismiss()
            self._size, self._failures = wanted, 0
        if wanted == 1 or seconds < _SECONDS_ALONE or self._failures > _MOST_RESTARTS:
            return None
        try:
            if not self._processes and seconds_left > _SECONDS_TO_GAIN:
                self._processes = Processes(wanted)
            return self._processes if self._processes and self._processes.is_ready else None
        except (OSError, BrokenExecutor):  # the former on a locked-down machine
            self.broke()
            return None

    def broke(self) -> None:
        """New workers take their place, unless that keeps happening."""
        self._failures += 1
        self.dismiss()

    def dismiss(self) -> None:
        if self._processes:
            self._processes.shutdown()
        self._processes = None
