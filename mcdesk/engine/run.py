"""One run: takes its blocks in order, keeps the trace, and knows when to stop."""

import math
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from mcdesk.arrays import power_of_two_within
from mcdesk.engine.blocks import Blocks, Report, Task, perform, work_clock
from mcdesk.engine.crew import Helpers
from mcdesk.engine.job import Job
from mcdesk.engine.ledger import Ledger, Totals
from mcdesk.engine.pictures import cell_borders, picture_of
from mcdesk.engine.pilot import Pilot
from mcdesk.engine.preview import windows_under
from mcdesk.engine.result import Stopped, finite, recorded
from mcdesk.engine.sharing import Sharing
from mcdesk.engine.snapshot import Snapshot
from mcdesk.engine.stopping import is_out_of_time, is_within_tolerance, seconds_left
from mcdesk.engine.tail_picture import tail_picture
from mcdesk.engine.verdict import verdict
from mcdesk.errors import ProblemError
from mcdesk.methods.core.mean import Mean
from mcdesk.methods.core.pipeline import Pipeline
from mcdesk.summaries.estimate import Estimate
from mcdesk.summaries.picture import LATEST
from mcdesk.summaries.tails import NO_FLOORS
from mcdesk.summaries.tally import Tally
from mcdesk.summaries.trace import Checkpoint

SNAPSHOT_SECONDS = 0.05
_TASK_SECONDS, _WATCHED_TASK_SECONDS = 0.15, 0.06  # at most; the latter if there are plots to feed


class Run:
    """An iterator of snapshots. A caller that sets its own pace calls `advance` instead."""

    def __init__(self, job: Job, helpers: Helpers | None = None, traced: bool = True) -> None:
        self.job = job
        self._model = job.model
        self._pilot = Pilot(job) if job.pipeline.is_learning else None
        self._adopt(job.pipeline)
        self._extended = False
        self._sharing = Sharing(helpers or Helpers())
        self._traced = traced or job.settings.has_tolerance
        self._ledger = Ledger()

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
        return self._ledger.shown.tree.count

    @property
    def evaluations(self) -> int:
        return self.count + (self._pilot.count if self._pilot else 0)

    @property
    def seconds(self) -> float:
        return self._ledger.shown.seconds

    @property
    def budget(self) -> int | None:
        """The count at which the points run out."""
        return self._end and self._end * self._unit

    @property
    def stopped(self) -> Stopped | None:
        return self._ledger.stopped

    @property
    def estimate(self) -> Estimate:
        return self._estimate(self._ledger.shown.tree.total()) if self.count else Estimate()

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
            self._sharing.release()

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
            self._sharing.release()
            start = self._ledger.whole.tree.count // self._unit
            task = self._task(start, None if limit is None else -(-limit // self._unit))
            report = perform(task)
        self._ledger = self._absorb(task, report, time.perf_counter() - began)
        if self.stopped:
            self._sharing.release()

    def _shared(self) -> tuple[Task, Report] | None:
        done = max(self.evaluations, 1) / (self.budget or math.inf)
        left = seconds_left(self.job.settings, self.seconds, done)
        return self._sharing.next_report(self._tasks, self.seconds, left)

    def cancel(self) -> None:
        self._ledger = self._ledger if self.stopped else self._ledger.ended("cancelled")
        self._sharing.release()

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
        self._ledger = replace(self._ledger, stopped=None if more else "samples", cut_back=False)

    def _last_unit(self) -> int | None:
        budget, pipeline = self.job.settings.budget, self._pipeline
        return budget and max(pipeline.design.units_within(budget - pipeline.spent), 1)

    def _learn(self, pilot: Pilot) -> None:
        began, began_work, totals = time.perf_counter(), work_clock(), self._ledger.whole
        is_study = bool(pilot.pipeline.awaited)
        if is_out_of_time(self.job.settings, 2 * totals.seconds):
            pilot.hurry()  # so that there is time for an estimate
        batch = pilot.advance() if pilot.pipeline.is_learning else None
        work = totals.work + work_clock() - began_work
        if pilot.pipeline is not self._pipeline:
            self._adopt(pilot.pipeline)
        picture = None
        if batch and self.job.windows and self._pipeline.awaited:
            scores = Mean(self._model.weighted).score(batch)
            picture = picture_of(self.job, batch, scores, slice(-LATEST, None))
        totals = Totals(seconds=totals.seconds + time.perf_counter() - began, work=work)
        shown = replace(totals, picture=picture or self._ledger.shown.picture)
        is_over = not is_study and is_out_of_time(self.job.settings, totals.seconds)
        self._ledger = Ledger(totals, shown, stopped="time" if is_over else None)

    def _task(self, start: int, limit: int | None = None, size: int = 0) -> Task:
        ends = (start + max(size, self._blocks.size(start)), self._end, limit)
        stop, seen = min(end for end in ends if end is not None), self.count // self._unit
        floors = tails.floors if (tails := self._ledger.whole.tails) else NO_FLOORS
        return Task(self.job, self._pipeline, start, stop, seen, self._end, self._traced, floors)

    def _tasks(self) -> Iterator[Task]:
        """Runs of blocks that are whole branches of the merge tree and pass no checkpoint."""
        start, end = self._ledger.whole.tree.count // self._unit, self._end or math.inf
        spacing = self._pipeline.design.checkpoints.spacing
        seconds = _WATCHED_TASK_SECONDS if self.job.windows else _TASK_SECONDS
        while start < end:
            rate = self.count / self._unit / max(self._ledger.whole.work, 1e-3)
            size = min(spacing(start), start & -start, power_of_two_within(int(seconds * rate)))
            while start + size > end:
                size //= 2
            yield (task := self._task(start, size=size))
            start = task.stop

    def _absorb(self, task: Task, report: Report, seconds: float) -> Ledger:
        whole, trace, design = self._ledger.whole, self._ledger.trace, self._pipeline.design
        for tally in report.tallies if self._traced else ():
            units = task.start + tally.count // self._unit
            if (is_checkpoint := units in design.checkpoints) or units == self._end:
                total = whole.tree.add(replace(tally, marginals=())).total()
                point = Checkpoint(self._pipeline.spent + total.count, self._estimate(total))
                trace += (point,) if is_checkpoint else ()
                if is_within_tolerance(self.job, point.estimate, total.count, self._unit):
                    if units < task.stop:
                        report = perform(replace(task, stop=units, traced=False))
                    return Ledger(whole, whole.add(report, seconds), trace, "tolerance")
        shown = whole.add(report, seconds)
        finished_block = task.stop >= task.start + self._blocks.size(task.start)
        is_balanced = design.balanced and finished_block and task.stop in design.checkpoints
        balanced = shown if is_balanced else self._ledger.balanced
        state = Ledger(shown if finished_block else whole, shown, trace, None, balanced)
        if task.stop == self._end:
            return replace(state, stopped="samples")
        return state.ended("time") if is_out_of_time(self.job.settings, shown.seconds) else state

    def _estimate(self, tally: Tally) -> Estimate:
        return Estimate(*map(finite, self._pipeline.estimate(tally, self.job.settings.confidence)))

    def snapshot(self) -> Snapshot:
        state, pipeline = self._ledger, self._pipeline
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
        tail = None
        if tally and tails and self.job.windows:
            tail = tail_picture(self._model, pipeline, tally, tails)
        return Snapshot(
            job=self.job,
            result=result,
            findings=findings,
            tail=tail,
            trace=trace,
            picture=state.shown.picture,
            sketch=pipeline.sketch,
            warp=pipeline.warp,
            study_round=max(self.rounds, 1) if pipeline.awaited else None,
            borders=self._borders,
            marginals=tally.marginals if tally else (),
            hits=tally.terms.hits if tally else 0,
            labels=self._model.labels,
            work=state.shown.work,
            extended=self._extended,
            cut_back=state.cut_back,
        )
