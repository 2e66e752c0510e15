"""One run: takes its blocks in order, keeps the trace, and knows when to stop."""

import math
import time
from collections.abc import Generator, Iterator
from concurrent.futures import BrokenExecutor, Executor
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import TypeVar

from mcdesk.arrays import power_of_two_within
from mcdesk.engine.blocks import Blocks, Report, Task, perform, work_clock
from mcdesk.engine.crew import Helpers
from mcdesk.engine.executors import in_order
from mcdesk.engine.job import Job
from mcdesk.engine.pictures import cell_borders, picture_of
from mcdesk.engine.pilot import Pilot
from mcdesk.engine.preview import windows_under
from mcdesk.engine.result import Stopped, finite, recorded
from mcdesk.engine.snapshot import Snapshot
from mcdesk.engine.tail_picture import tail_picture
from mcdesk.engine.verdict import verdict
from mcdesk.errors import ProblemError
from mcdesk.methods.core.mean import Mean
from mcdesk.methods.core.pipeline import Pipeline
from mcdesk.summaries.estimate import Estimate
from mcdesk.summaries.picture import LATEST, Picture
from mcdesk.summaries.tails import NO_FLOORS, Tails
from mcdesk.summaries.tally import Tally, TallyTree
from mcdesk.summaries.trace import FIRST_TESTED, Checkpoint

SNAPSHOT_SECONDS = 0.05
_TASK_SECONDS, _WATCHED_TASK_SECONDS = 0.15, 0.06  # at most; the latter if there are plots to feed
_ALIKE_FOR_LONG = 2**20  # equal terms may only mean that a rare other value has not turned up yet
_FEWEST_UNITS_TESTED = 30

_Summary = TypeVar("_Summary", Tails, Picture)


@dataclass(frozen=True)
class _Totals:
    tree: TallyTree = field(default_factory=TallyTree)
    tails: Tails | None = None
    picture: Picture | None = None
    seconds: float = 0.0
    work: float = 0.0

    def add(self, report: Report, seconds: float) -> "_Totals":
        tails, picture = _merged(self.tails, report.tails), _merged(self.picture, report.picture)
        tree = self.tree.add(report.tallies[-1])
        return _Totals(tree, tails, picture, self.seconds + seconds, self.work + report.work)


def _merged(earlier: _Summary | None, later: _Summary | None) -> _Summary | None:
    return earlier.merge(later) if earlier and later else earlier or later


@dataclass(frozen=True)
class _State:
    """Replaced in one assignment, so that an interrupt cannot leave half a block counted."""

    whole: _Totals = field(default_factory=_Totals)  # the finished blocks
    shown: _Totals = field(default_factory=_Totals)  # those, and the start of the next one
    trace: tuple[Checkpoint, ...] = ()
    stopped: Stopped | None = None
    balanced: _Totals | None = None  # the last whole blocks at which such points were balanced

    def ended(self, reason: Stopped) -> "_State":
        """Balanced points give a far better estimate than somewhat more of them."""
        if self.balanced is None or self.balanced.tree.count == self.shown.tree.count:
            return replace(self, stopped=reason)
        kept = replace(self.balanced, seconds=self.shown.seconds)
        return _State(kept, kept, self.trace, reason, kept)


class Run:
    """An iterator of snapshots. A caller that sets its own pace calls `advance` instead."""

    def __init__(self, job: Job, helpers: Helpers | None = None, traced: bool = True) -> None:
        self.job = job
        self._model = job.model
        self._pilot = Pilot(job) if job.pipeline.is_learning else None
        self._adopt(job.pipeline)
        self._extended = False
        self._helpers = helpers or Helpers()
        self._executor: Executor | None = None
        self._reports: Generator[tuple[Task, Report], None, None] | None = None
        self._traced = traced or job.settings.has_tolerance
        self._state = _State()

    def _adopt(self, pipeline: Pipeline) -> None:
        """The plots follow the points to where a warp takes them, unless that is just the rim."""
        job = self.job
        if job.windows and pipeline.warp and not pipeline.warp.periodic:
            job = replace(job, windows=windows_under(self._model, pipeline) or job.windows)
        self._borders = cell_borders(job, pipeline) if job.windows else {}
        self.job, self._pipeline, self._unit = job, pipeline, pipeline.design.unit
        self._blocks, self._end = Blocks(job, pipeline), self._last_unit()

    @property
    def rounds(self) -> int:
        """Those of its study that are over."""
        return self._pilot.rounds if self._pilot else 0

    @property
    def count(self) -> int:
        """The points in the estimate. Those of a pilot are not."""
        return self._state.shown.tree.count

    @property
    def evaluations(self) -> int:
        return self.count + (self._pilot.count if self._pilot else 0)

    @property
    def seconds(self) -> float:
        return self._state.shown.seconds

    @property
    def budget(self) -> int | None:
        """The count at which the points run out."""
        return self._end and self._end * self._unit

    @property
    def stopped(self) -> Stopped | None:
        return self._state.stopped

    @property
    def estimate(self) -> Estimate:
        return self._estimate(self._state.shown.tree.total()) if self.count else Estimate()

    def __iter__(self) -> Iterator[Snapshot]:
        return self.snapshots(SNAPSHOT_SECONDS)

    def snapshots(self, seconds: float) -> Iterator[Snapshot]:
        """So far apart. Each takes milliseconds, so with math.inf there is only the last."""
        due = 0.0 if seconds < math.inf else seconds
        try:
            while not self.stopped:
                self.advance()
                if self.stopped or (self.count and time.perf_counter() >= due):
                    yield self.snapshot()
                    due = time.perf_counter() + seconds
        finally:
            self._release_executor()

    def advance(self, limit: int | None = None) -> None:
        """Do one short piece of work, and go no further than the unit that holds point `limit`."""
        began = time.perf_counter()
        if self._pilot and self._pipeline.is_learning:
            self._learn(self._pilot)
            return
        shared = None if limit is not None else self._shared()
        if shared:
            task, report = shared
        else:
            self._release_executor()
            start = self._state.whole.tree.count // self._unit
            task = self._task(start, None if limit is None else -(-limit // self._unit))
            report = perform(task)
        self._state = self._absorb(task, report, time.perf_counter() - began)
        if self.stopped:
            self._release_executor()

    def _shared(self) -> tuple[Task, Report] | None:
        """The next of the helpers' tasks. If a worker has died, its blocks are done again."""
        executor = self._helpers.executor(self.seconds, self._seconds_left)
        if executor is not self._executor:
            self._release_executor()
            self._executor = executor
        if executor is None:
            return None
        self._reports = self._reports or in_order(executor, perform, self._tasks())
        try:
            return next(self._reports)
        except BrokenExecutor:
            self._helpers.broke()
            return None

    @property
    def _seconds_left(self) -> float:
        """A tolerance may be met at any time; a run is taken to go on twice as long as it has."""
        settings, seconds = self.job.settings, self.seconds
        by_points = seconds * ((self.budget or math.inf) / max(self.evaluations, 1) - 1)
        by_tolerance = 2 * seconds if settings.has_tolerance else math.inf
        return min((settings.seconds or math.inf) - seconds, by_tolerance, by_points)

    def cancel(self) -> None:
        self._state = self._state if self.stopped else self._state.ended("cancelled")
        self._release_executor()

    def more(self, factor: int) -> None:
        self.extend(max(self.evaluations, 1) * factor)

    def extend(self, samples: int) -> None:
        """Go on to `samples` evaluations in all, with the design and whatever was learnt."""
        planned = self.job.pipeline if not self._extended else None
        self.job = replace(self.job, settings=self.job.settings.with_budget(samples))
        self._extended, self._end = True, self._last_unit()
        with suppress(ProblemError):
            self._extended = planned != self.job.pipeline
        more = (self.budget or 0) > self.count
        self._state = replace(self._state, stopped=None if more else "samples")

    def _last_unit(self) -> int | None:
        budget, pipeline = self.job.settings.budget, self._pipeline
        return budget and max(pipeline.design.units_within(budget - pipeline.spent), 1)

    def _learn(self, pilot: Pilot) -> None:
        began, began_work, totals = time.perf_counter(), work_clock(), self._state.whole
        is_study = bool(pilot.pipeline.awaited)
        if 2 * totals.seconds > (self.job.settings.seconds or math.inf):
            pilot.hurry()  # so that there is time for an estimate
        batch = pilot.advance() if pilot.pipeline.is_learning else None
        work = totals.work + work_clock() - began_work
        if pilot.pipeline is not self._pipeline:
            self._adopt(pilot.pipeline)
        picture = None
        if batch and self.job.windows and self._pipeline.awaited:
            scores = Mean(self._model.weighted).score(batch)
            picture = picture_of(self.job, batch, scores, slice(-LATEST, None))
        totals = _Totals(seconds=totals.seconds + time.perf_counter() - began, work=work)
        shown = replace(totals, picture=picture or self._state.shown.picture)
        self._state = _State(totals, shown, stopped=None if is_study else self._out_of_time(totals))

    def _out_of_time(self, totals: _Totals) -> Stopped | None:
        return "time" if totals.seconds >= (self.job.settings.seconds or math.inf) else None

    def _release_executor(self) -> None:
        if self._reports:
            self._reports.close()
            self._reports = None

    def _task(self, start: int, limit: int | None = None, size: int = 0) -> Task:
        ends = (start + max(size, self._blocks.size(start)), self._end, limit)
        stop, seen = min(end for end in ends if end is not None), self.count // self._unit
        floors = tails.floors if (tails := self._state.whole.tails) else NO_FLOORS
        return Task(self.job, self._pipeline, start, stop, seen, self._end, self._traced, floors)

    def _tasks(self) -> Iterator[Task]:
        """Runs of blocks that are whole branches of the merge tree and pass no checkpoint."""
        start, end = self._state.whole.tree.count // self._unit, self._end or math.inf
        spacing = self._pipeline.design.checkpoints.spacing
        seconds = _WATCHED_TASK_SECONDS if self.job.windows else _TASK_SECONDS
        while start < end:
            rate = self.count / self._unit / max(self._state.whole.work, 1e-3)
            size = min(spacing(start), start & -start, power_of_two_within(int(seconds * rate)))
            while start + size > end:
                size //= 2
            yield (task := self._task(start, size=size))
            start = task.stop

    def _absorb(self, task: Task, report: Report, seconds: float) -> _State:
        whole, trace, design = self._state.whole, self._state.trace, self._pipeline.design
        for tally in report.tallies if self._traced else ():
            units = task.start + tally.count // self._unit
            if (is_checkpoint := units in design.checkpoints) or units == self._end:
                total = whole.tree.add(replace(tally, marginals=())).total()
                point = Checkpoint(self._pipeline.spent + total.count, self._estimate(total))
                trace += (point,) if is_checkpoint else ()
                if self._within_tolerance(total.count, point.estimate):
                    if units < task.stop:
                        report = perform(replace(task, stop=units, traced=False))
                    return _State(whole, whole.add(report, seconds), trace, "tolerance")
        shown = whole.add(report, seconds)
        finished_block = task.stop >= task.start + self._blocks.size(task.start)
        is_balanced = design.balanced and finished_block and task.stop in design.checkpoints
        balanced = shown if is_balanced else self._state.balanced
        state = _State(shown if finished_block else whole, shown, trace, None, balanced)
        if task.stop == self._end:
            return replace(state, stopped="samples")
        return state.ended("time") if self._out_of_time(shown) else state

    def _estimate(self, tally: Tally) -> Estimate:
        return Estimate(*map(finite, self._pipeline.estimate(tally, self.job.settings.confidence)))

    def _within_tolerance(self, count: int, estimate: Estimate) -> bool:
        """A run with no hits has no standard error, so it never counts as converged."""
        settings, model, width = self.job.settings, self._model, estimate.half_width
        if not settings.has_tolerance or estimate.std_error is None or width is None:
            return False
        if count < max(FIRST_TESTED, _FEWEST_UNITS_TESTED * self._unit):
            return False
        is_flat = width <= 1e-14 * abs(estimate.value or 0)
        could_vary = model.integrand.program.varies and not model.proposed
        if is_flat and could_vary and count < _ALIKE_FOR_LONG:
            return False
        return width <= settings.tolerance(estimate.value or 0)

    def snapshot(self) -> Snapshot:
        state, pipeline = self._state, self._pipeline
        tally, trace = state.shown.tree.total() if self.count else None, state.trace
        estimate = self._estimate(tally) if tally else Estimate()
        is_shown = estimate.value is not None and (state.stopped or not pipeline.design.balanced)
        if is_shown and not (trace and trace[-1].evaluations == self.evaluations):
            trace += (Checkpoint(self.evaluations, estimate),)
        tails = state.shown.tails
        result, findings = verdict(self.job, pipeline, tally, tails, estimate, state.stopped)
        if pipeline.awaited and self.evaluations:
            result = replace(
                result, details=recorded({**result.details, "pilot": self.evaluations})
            )
        result = replace(result, evaluations=self.evaluations, seconds=state.shown.seconds)
        return Snapshot(
            self.job,
            result,
            findings,
            tail_picture(self._model, pipeline, tally, tails)
            if tally and tails and self.job.windows
            else None,
            trace,
            state.shown.picture,
            pipeline.sketch,
            pipeline.warp,
            max(self.rounds, 1) if pipeline.awaited else None,
            self._borders,
            tally.marginals if tally else (),
            state.shown.work,
            self._extended,
        )
