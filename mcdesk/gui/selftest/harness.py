"""The tools of the self-test: a harness that operates the window, and tests of its results."""

import math
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from PySide6.QtCore import QEventLoop, QTimer

from mcdesk import rounding
from mcdesk.engine.compare import ComparisonTable
from mcdesk.engine.replications import Spread
from mcdesk.engine.snapshot import Snapshot
from mcdesk.gui.threads.backend import Task
from mcdesk.gui.threads.inspector import Inspection
from mcdesk.gui.threads.player import State
from mcdesk.gui.window import MainWindow
from mcdesk.labs.chains.run import ChainsSnapshot
from mcdesk.labs.dimensions import ConvergenceSnapshot
from mcdesk.labs.filter.run import FilterSnapshot
from mcdesk.labs.generators.checks import GeneratorSnapshot
from mcdesk.labs.samplers.samplers import Rejection, SamplingSnapshot

_TIMEOUT_SECONDS, _POLL_MILLISECONDS = 120, 10
# Every run is seeded, so these are margins for another platform's rounding, and not for luck.
_MOST_ERRORS, _LEAST_P_VALUE, _ROUNDING = 4.5, 1e-5, 1e-12


class CheckFailed(Exception):
    """A check found something wrong."""


class Aborted(BaseException):
    """The user closed the window, or pressed Ctrl+C."""


class Check(NamedTuple):
    """One named check of the self-test."""

    name: str
    do: Callable[["Harness"], str]  # returns what it saw, or raises


def expect(condition: object, otherwise: str) -> None:
    if not condition:
        raise CheckFailed(otherwise)


class Harness:
    """An object that opens and runs problems in the window, as a user would."""

    def __init__(self, window: MainWindow, folder: Path) -> None:
        self.window, self.folder = window, folder
        self._inspection: Inspection | None = None
        window.inspector.inspected.connect(self._inspected)
        window.run_controls.pace.choose("instant")

    def _inspected(self, inspection: Inspection) -> None:
        self._inspection = inspection

    def wait(self, condition: Callable[[], object], what: str) -> None:
        """Run the event loop until the condition is true. User input is ignored meanwhile."""
        deadline, loop = time.monotonic() + _TIMEOUT_SECONDS, QEventLoop()
        while True:
            QTimer.singleShot(_POLL_MILLISECONDS, loop, loop.quit)
            loop.exec(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)
            if not self.window.isVisible():
                raise Aborted
            if condition():
                return
            expect(time.monotonic() < deadline, f"waited {_TIMEOUT_SECONDS} s for {what}")

    def open(self, file: Path) -> Inspection:
        self._inspection = None
        self.window.document.open(file, as_copy=True)
        self.window.inspector.inspect_now()
        self.wait(lambda: self._inspection and self._inspection.typeset is not None, "the form")
        assert self._inspection
        expect(not self._inspection.error, f"the form says: {self._inspection.error}")
        return self._inspection

    def write(self, text: str) -> Path:
        file = self.folder / "problem.toml"
        file.write_text(text, encoding="utf-8")
        return file

    def run(self, view: str | None = None) -> Any:
        """Run the tab `view`, or the current tab, and return its last frame."""
        self.window.tabs.show_view(view or self.window.document.view)
        self.window.commands["run"].trigger()
        return self.outcome(self.window.run_controls.task)

    def outcome(self, task: Task[Any]) -> Any:
        self.wait(lambda: task.state is not State.RUNNING, "the run to end")
        if task.failure:
            raise CheckFailed(f"it cannot run: {task.failure[1]}")
        expect(task.state is State.FINISHED, "the run did not finish")
        return task.snapshot


def verify(frame: object, truth: float | None = None) -> str:
    """Check a tab's last frame and describe it. `truth` replaces an estimate's exact value."""
    match frame:
        case Snapshot():
            if (truth := frame.job.exact if truth is None else truth) is None:
                raise CheckFailed("its right value is not known")
            return verify_value(frame.record.estimate, frame.record.std_error, truth)
        case ComparisonTable():
            return _verify_comparison(frame)
        case Spread():
            return _verify_replications(frame)
        case SamplingSnapshot(sampler=Rejection(envelope=envelope)) if not envelope.is_valid:
            is_misfit = frame.fit is not None and frame.fit.p_value < _LEAST_P_VALUE
            expect(is_misfit, "the draws fit, though the envelope is too low")
            return "the draws do not fit, as the envelope is too low"
        case SamplingSnapshot():
            return _verify_p_value("the draws", frame.fit.p_value if frame.fit else None)
        case GeneratorSnapshot():
            return _verify_p_value(frame.reference.title, frame.reference.uniformity.p_value)
        case ConvergenceSnapshot():
            return _verify_slope(frame)
        case ChainsSnapshot(statistics=(x, _)):
            return f"mean of x {verify_value(x.mean, x.sd / math.sqrt(x.ess), x.true_mean)}"
        case FilterSnapshot():
            expect(not frame.fault, frame.fault)
            expect(math.isfinite(frame.log_likelihood), "the filter lost all its weight")
            return f"{len(frame.steps)} steps, log-likelihood {frame.log_likelihood:.1f}"
    raise CheckFailed(f"no check is known for {type(frame).__name__}")


def verify_value(value: float | None, std_error: float | None, truth: float) -> str:
    if value is None or std_error is None:
        raise CheckFailed(f"no estimate with an error, where {truth:.8g} is right")
    error = f" ± {rounding.short(std_error, 2)} (1 s.e.)" if std_error else ""
    seen = f"{value:.7g}{error}, against {truth:.7g}"
    expect(abs(value - truth) <= _MOST_ERRORS * std_error + _ROUNDING * abs(truth), seen)
    return seen


def _verify_comparison(comparison: ComparisonTable) -> str:
    expect(len(comparison.entrants) > 1, "nothing was compared")
    for entrant in comparison.entrants:
        expect(entrant.snapshot, f"one could not run: {entrant.refusal}")
        verify(entrant.snapshot)
    return f"{len(comparison.entrants)} methods agree with the exact value"


def _verify_replications(spread: Spread) -> str:
    replications = spread.sizes[-1]
    if replications.bias is None or replications.truth is None:
        raise CheckFailed("the runs have no mean to check")
    bias, error = replications.bias
    seen = verify_value(replications.truth + bias, error, replications.truth)
    return f"mean of {len(replications.values):,} runs {seen}"


def _verify_p_value(subject: str, p_value: float | None) -> str:
    seen = f"chi-squared test of {subject}: p = {rounding.short(p_value, 2)}"
    expect(p_value is not None and p_value > _LEAST_P_VALUE, seen)
    return seen


def _verify_slope(errors: ConvergenceSnapshot) -> str:
    fit = errors.curves["plain"].fit
    slope, error = (fit.slope, fit.std_error) if fit else (math.nan, None)
    return f"slope of the random points' error {verify_value(slope, error, -0.5)}"
