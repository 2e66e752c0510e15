"""One run: takes its blocks in order, keeps the trace, and knows when to stop."""

import math
import time
from collections.abc import Generator, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace

from mcdesk.diagnostics.evidence import Evidence
from mcdesk.diagnostics.registry import diagnose
from mcdesk.engine.blocks import Report, Task, blocks_of, perform
from mcdesk.engine.executors import in_order
from mcdesk.engine.job import Job
from mcdesk.engine.result import Record, Result, Stopped, finite
from mcdesk.engine.snapshot import Snapshot
from mcdesk.summaries.estimate import Estimate
from mcdesk.summaries.picture import Picture
from mcdesk.summaries.tally import Tally, TallyTree
from mcdesk.summaries.trace import FIRST_TESTED, Checkpoint, is_checkpoint, spacing
from mcdesk.version import __version__

_SNAPSHOT_SECONDS = 0.05
_MOST_BLOCKS_IN_A_TASK = 32
_ALIKE_FOR_LONG = 2**20  # equal terms may only mean that a rare other value has not turned up yet


@dataclass(frozen=True)
class _Totals:
    tree: TallyTree = field(default_factory=TallyTree)
    picture: Picture | None = None
    seconds: float = 0.0

    def add(self, tally: Tally, picture: Picture | None, seconds: float) -> "_Totals":
        if self.picture and picture:
            picture = self.picture.merge(picture)
        return _Totals(self.tree.add(tally), picture or self.picture, self.seconds + seconds)


@dataclass(frozen=True)
class _State:
    """Replaced in one assignment, so that an interrupt cannot leave half a block counted."""

    whole: _Totals = field(default_factory=_Totals)  # the finished blocks
    shown: _Totals = field(default_factory=_Totals)  # those, and the start of the next one
    trace: tuple[Checkpoint, ...] = ()
    stopped: Stopped | None = None


class Run:
    """An iterator of snapshots. A caller that sets its own pace calls `advance` instead."""

    def __init__(self, job: Job, executor: Executor | None = None, traced: bool = True) -> None:
        self.job = job
        self._blocks = blocks_of(job.statement, job.settings.method)
        self._executor = executor
        self._reports: Generator[tuple[Task, Report], None, None] | None = None
        self._traced = traced or job.settings.has_tolerance
        self._state = _State()

    @property
    def count(self) -> int:
        return self._state.shown.tree.count

    @property
    def stopped(self) -> Stopped | None:
        return self._state.stopped

    def __iter__(self) -> Iterator[Snapshot]:
        due = 0.0
        try:
            while not self.stopped:
                self.advance()
                if self.stopped or time.perf_counter() >= due:
                    yield self.snapshot()
                    due = time.perf_counter() + _SNAPSHOT_SECONDS
        finally:
            self._release_executor()

    def advance(self, limit: int | None = None) -> None:
        """Do one short piece of work, which ends at `limit` evaluations if it would pass them."""
        began = time.perf_counter()
        if self._executor is None or limit is not None:
            self._release_executor()
            task = self._task(self._state.whole.tree.count, limit)
            report = perform(task)
        else:
            self._reports = self._reports or in_order(self._executor, perform, self._tasks())
            task, report = next(self._reports)
        self._state = self._absorb(task, report, time.perf_counter() - began)
        if self.stopped:
            self._release_executor()

    def cancel(self) -> None:
        self._state = replace(self._state, stopped=self.stopped or "cancelled")
        self._release_executor()

    def extend(self, samples: int) -> None:
        """Go on to `samples` evaluations in all. The result is that of a fresh run of so many."""
        settings = replace(
            self.job.settings, samples=samples, rel_tol=None, abs_tol=None, seconds=None
        )
        self.job = replace(self.job, settings=settings)
        self._state = replace(self._state, stopped=None if samples > self.count else "samples")

    def _release_executor(self) -> None:
        if self._reports:
            self._reports.close()
            self._reports = None

    def _task(self, start: int, limit: int | None = None, size: int = 0) -> Task:
        budget = self.job.settings.budget
        ends = (start + max(size, self._blocks.size(start)), budget, limit)
        stop = min(end for end in ends if end is not None)
        return Task(self.job, start, stop, self.count, budget, self._traced)

    def _tasks(self) -> Iterator[Task]:
        """Runs of blocks that are whole branches of the merge tree and pass no checkpoint."""
        start, budget = self._state.whole.tree.count, self.job.settings.budget or math.inf
        while start < budget:
            size = min(spacing(start), start & -start, _MOST_BLOCKS_IN_A_TASK * self._blocks.full)
            while start + size > budget:
                size //= 2
            yield (task := self._task(start, size=size))
            start = task.stop

    def _absorb(self, task: Task, report: Report, seconds: float) -> _State:
        whole, trace, settings = self._state.whole, self._state.trace, self.job.settings
        for tally in report.tallies:
            count = task.start + tally.count
            if is_checkpoint(count) or count == settings.budget:
                estimate = self._estimate(whole.tree.add(tally).total())
                trace += (Checkpoint(count, estimate),) if is_checkpoint(count) else ()
                if self._within_tolerance(count, estimate):
                    if count < task.stop and report.picture:
                        report = perform(replace(task, stop=count, traced=False))
                    return _State(
                        whole, whole.add(tally, report.picture, seconds), trace, "tolerance"
                    )
        shown = whole.add(report.tallies[-1], report.picture, seconds)
        finished_block = task.stop >= task.start + self._blocks.size(task.start)
        stopped: Stopped | None = None
        if task.stop == settings.budget:
            stopped = "samples"
        elif shown.seconds >= (settings.seconds or math.inf):
            stopped = "time"
        return _State(shown if finished_block else whole, shown, trace, stopped)

    def _estimate(self, tally: Tally) -> Estimate:
        estimate = self._blocks.pipeline.estimator.estimate(tally, self.job.settings.confidence)
        return Estimate(*map(finite, estimate))

    def _within_tolerance(self, count: int, estimate: Estimate) -> bool:
        """A run with no hits has no standard error, so it never counts as converged."""
        settings = self.job.settings
        if not settings.has_tolerance or count < FIRST_TESTED or estimate.std_error is None:
            return False
        width, model = estimate.half_width, self._blocks.model
        if width == 0 and count < _ALIKE_FOR_LONG and model.integrand.varies and not model.proposed:
            return False
        return width is not None and width <= settings.tolerance(estimate.value or 0)

    def snapshot(self) -> Snapshot:
        job, state = self.job, self._state
        estimate, warnings, details, trace = Estimate(), {}, {}, state.trace
        if count := self.count:
            tally = state.shown.tree.total()
            estimate = self._estimate(tally)
            warnings = diagnose(
                Evidence(self._blocks.model, job.settings, tally, estimate, state.stopped)
            )
            details = self._blocks.pipeline.estimator.details(tally)
            trace += () if is_checkpoint(count) else (Checkpoint(count, estimate),)
        result = Result(
            file=job.file,
            version=__version__,
            method=job.settings.method,
            seed=job.seed,
            estimate=estimate.value,
            std_error=estimate.std_error,
            interval=(estimate.low, estimate.high),
            confidence=job.settings.confidence,
            evaluations=count,
            seconds=state.shown.seconds,
            stopped=state.stopped,
            warnings=tuple(
                Record({"code": code, "message": text}) for code, text in warnings.items()
            ),
            details=Record({**details, "unused": job.unused}),
        )
        return Snapshot(job, result, trace, state.shown.picture)
