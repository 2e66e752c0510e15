"""One run: it adapts its algorithm, takes the blocks in order, and stops by the settings' rules."""

import math
import time
from collections.abc import Iterator
from dataclasses import replace

from mcdesk.algorithms.algorithm import Adaptation, Algorithm
from mcdesk.algorithms.registry import begin_adaptation
from mcdesk.arrays import power_of_two_within
from mcdesk.data.floats import details_of
from mcdesk.diagnostics.base import Plan, RunSummary
from mcdesk.diagnostics.improper import explaining_errors
from mcdesk.diagnostics.pareto import pareto_k
from mcdesk.engine.first_order import FirstOrder
from mcdesk.engine.job import Job
from mcdesk.engine.output_figures import state_entries
from mcdesk.engine.outputs import Findings, Outputs
from mcdesk.engine.plots import cell_borders, plot_data_of, plot_ranges_under, tail_plot
from mcdesk.engine.record import Record, Stopped, finite, recorded
from mcdesk.engine.run_state import (
    RunState,
    Totals,
    is_out_of_time,
    is_within_tolerance,
    seconds_left,
)
from mcdesk.engine.sensitivity import IndexRun
from mcdesk.engine.snapshot import Snapshot
from mcdesk.engine.tasks import Report, Task, perform, work_clock
from mcdesk.engine.workers import Sharing, Workers
from mcdesk.errors import interruptible
from mcdesk.estimands.accumulator import Accumulator
from mcdesk.estimands.design import Checkpoint
from mcdesk.estimands.estimate import Estimate
from mcdesk.estimands.filters import filters_in
from mcdesk.estimands.histograms import LATEST
from mcdesk.estimands.intervals import estimate_of
from mcdesk.estimands.particles import Temperature
from mcdesk.estimands.tails import NO_FLOORS
from mcdesk.estimands.terms import Terms
from mcdesk.model.proposal import Proposal
from mcdesk.survey.conditions import rare_cases

SNAPSHOT_SECONDS = 0.05
_WORK_A_SNAPSHOT = 3  # at least, in the time that one takes: with many outputs that is long
_TASK_SECONDS, _WATCHED_TASK_SECONDS = 0.15, 0.06  # at most; the latter if there are plots to feed


class Run:
    """A run of a job. Iterate over it for snapshots, or call `advance` to set the pace."""

    def __init__(self, job: Job, workers: Workers | None = None, traced: bool = True) -> None:
        algorithm, setup = job.begin()
        self.job, self._model, self._survey = job, setup.model, setup.survey
        self._first_order = FirstOrder(job, self._survey)
        self._outputs = Outputs(job, self._survey)
        cases = rare_cases(self._survey) if algorithm.is_surveyed else ()
        self._rare_cases = {case.number: case for case in cases}
        method, seeds = job.settings.method, job.seeds(pilot=True)
        self._pilot, self._adaptation = begin_adaptation(method, algorithm, setup, seeds)
        self._use(algorithm)
        self._extended = False
        self._temperatures: tuple[Temperature, ...] = ()
        self._sharing = Sharing(workers or Workers(), perform)
        self._indices = IndexRun(job, workers or Workers())
        self._traced = traced or job.settings.has_tolerance
        self._state = RunState()

    def _use(self, algorithm: Algorithm) -> None:
        """Go on with this algorithm. The plots follow its points to where they go."""
        if self.job.plot_ranges and (ranges := plot_ranges_under(self._model, algorithm)):
            self.job = replace(self.job, plot_ranges=ranges)
        self._borders = cell_borders(self.job, algorithm) if self.job.plot_ranges else {}
        self._algorithm, self._design = algorithm, algorithm.estimand.design
        self._end = self._last_unit()
        if not algorithm.is_surveyed:
            self._rare_cases = {}
        if not algorithm.is_adapting:
            self._outputs.use(algorithm)

    @property
    def rounds(self) -> int:
        """The finished rounds of its adaptation."""
        return self._pilot.rounds

    @property
    def filtered_steps(self) -> tuple[int, int]:
        """The steps in time that its pilot filter has taken, and all that it will take."""
        return self._pilot.filtered_steps

    @property
    def count(self) -> int:
        """The points in the estimate. Those of an adaptation or a warm-up are not."""
        return self._state.shown.tree.count

    @property
    def evaluations(self) -> int:
        return self._own_evaluations + self._indices.evaluations

    @property
    def _own_evaluations(self) -> int:
        """Those that the estimate has taken, without those of the Sobol' indices."""
        return self._design.evaluations(self.count) + self._pilot.evaluations

    @property
    def seconds(self) -> float:
        return self._state.shown.seconds + self._indices.seconds

    @property
    def budget(self) -> int | None:
        """The count at which the points run out."""
        return self._end and self._end * self._design.unit

    @property
    def stopped(self) -> Stopped | None:
        return None if self._are_indices_due else self._state.stopped

    @property
    def _are_indices_due(self) -> bool:
        return self._indices.is_behind(self.count and self._own_evaluations, self._state.stopped)

    @property
    def estimate(self) -> Estimate:
        return self._estimate(self._state.shown.tree.total()) if self.count else Estimate()

    # Control.

    def __iter__(self) -> Iterator[Snapshot]:
        return self.snapshots(SNAPSHOT_SECONDS)

    def snapshots(self, seconds: float) -> Iterator[Snapshot]:
        """Run to the end, and yield snapshots so far apart. With math.inf, only the last."""
        due = 0.0 if seconds < math.inf else seconds
        try:
            while not self.stopped:
                self.advance()
                if self.stopped or (self.count and time.perf_counter() >= due):
                    began, snapshot = time.perf_counter(), self.snapshot()
                    wait = max(seconds, _WORK_A_SNAPSHOT * (time.perf_counter() - began))
                    yield snapshot
                    due = time.perf_counter() + (wait if seconds else 0)
        finally:
            self._release()

    def advance(self, limit: int | None = None) -> None:
        """Do one short piece of work, and go no further than the unit that holds point `limit`."""
        with explaining_errors(self._survey):
            self._advance(limit)

    def _advance(self, limit: int | None) -> None:
        if self._algorithm.is_adapting:
            with interruptible(lambda: False):  # an interrupted generator could not go on
                self._adapt()
            return
        done = max(self.evaluations, 1) / (self.job.settings.budget or math.inf)
        left = seconds_left(self.job.settings, self.seconds, done)
        if self._are_indices_due:
            self._indices.advance(self.seconds, left if limit is None else None)
        else:
            self._advance_estimate(limit, left)
        if not self.stopped and is_out_of_time(self.job.settings, self.seconds):
            self._state = self._state.ended("time")
        if self.stopped:
            self._release()

    def _advance_estimate(self, limit: int | None, left: float) -> None:
        began, shared = time.perf_counter(), None
        if limit is None and self._algorithm.streams != 1:  # one stream cannot be shared out
            shared = self._sharing.next_result(self._tasks, self.seconds, left)
        if not shared:
            self._sharing.release()
            units = None if limit is None else -(-limit // self._design.unit)
            task = self._task(self._next_unit, units)
            shared = task, perform(task)
        self._state = self._after(*shared, time.perf_counter() - began)

    def _release(self) -> None:
        self._sharing.release()
        self._indices.release()

    def cancel(self) -> None:
        self._state = self._state if self.stopped else self._state.ended("cancelled")
        self._release()

    def more(self, factor: int) -> None:
        self.extend(max(self.evaluations, self._algorithm.spent, 1) * factor)

    def extend(self, samples: int) -> None:
        """Go on to `samples` evaluations in all, with the same design, adaptation and survey."""
        job, settings = self.job, self.job.settings.with_budget(samples)
        self._extended = self._extended or not job.starts_alike(settings)
        surveyed_for = job.surveyed_for or job.own_settings.expected
        self.job = replace(job, settings=settings, surveyed_for=surveyed_for)
        self._end = self._last_unit()
        self._indices.extend(samples)
        more = (self.budget or 0) > self.count
        self._state = replace(self._state, stopped=None if more else "samples", cut_back=False)

    def _last_unit(self) -> int | None:
        budget = self.job.own_settings.budget
        return budget and max(self._design.units_within(budget - self._algorithm.spent), 1)

    # Before the estimate.

    @staticmethod
    def adaptation_again(job: Job, deadline: float) -> Adaptation[Algorithm]:
        """Return the adaptation that a run of this job has made, with the deadline that it had."""
        run = Run(job)
        run._pilot.deadline = deadline
        return run._adaptation

    def _adapt(self) -> None:
        """Take the adaptation one batch further."""
        began, began_work, totals = time.perf_counter(), work_clock(), self._state.whole
        pilot, plot_data = self._pilot, self._state.shown.plot_data
        # An adaptation that can end early gets half of the time.
        if is_out_of_time(self.job.settings, 2 * totals.seconds):
            pilot.deadline = min(pilot.deadline, pilot.evaluations)
        tried, rounds = pilot.transform, pilot.rounds
        try:
            batch = next(self._adaptation)
        except StopIteration as end:
            batch, algorithm = None, end.value
        work = totals.work + work_clock() - began_work
        if batch is None:
            self._use(algorithm)
        elif self.job.plot_ranges and pilot.in_rounds and batch.draws.count:
            if pilot.transform is not tried:
                self._use(replace(self._algorithm, proposal=Proposal(transform=pilot.transform)))
            terms = Terms(batch.draws, (batch.terms,))
            plot_data = plot_data_of(self.job, batch, terms, slice(-LATEST, None))
            if pilot.power is not None and pilot.rounds > rounds:
                latest = Temperature.of(self._model, pilot.power, batch.draws)
                self._temperatures = (*(self._temperatures if pilot.power else ()), latest)
        paths = totals.paths
        if batch and pilot.chains:
            paths = self._outputs.with_warmup(paths, batch, pilot.chains)
        seconds = totals.seconds + time.perf_counter() - began
        totals = Totals(seconds=seconds, work=work, paths=paths)
        is_over = not pilot.in_rounds and is_out_of_time(self.job.settings, totals.seconds)
        stopped: Stopped | None = "time" if is_over else None
        self._state = RunState(totals, replace(totals, plot_data=plot_data), stopped=stopped)

    # The blocks of the estimate.

    @property
    def _next_unit(self) -> int:
        return self._state.whole.tree.count // self._design.unit

    def _block_size(self, start: int) -> int:
        return self._algorithm.block_size(self._model, start, self.job.repetition > 0)

    def _stream(self, start: int) -> int:
        """Return the stream of the block at `start`. Blocks that have a state are of one size."""
        streams = self._algorithm.streams
        return start // self._block_size(start) % streams if streams else 0

    def _task(self, start: int, limit: int | None = None, size: int = 0) -> Task:
        whole, algorithm, stream = self._state.whole, self._algorithm, self._stream(start)
        state = whole.states[stream] if stream in whole.states else algorithm.init(stream)
        ends = (start + max(size, self._block_size(start)), self._end, limit)
        stop, seen = min(end for end in ends if end is not None), self.count // self._design.unit
        floors = whole.tails.floors if whole.tails else NO_FLOORS
        unmet = frozenset(self._rare_cases) if whole.unmet is None else whole.unmet
        means = self._outputs.means(whole.outputs.levels[0] if whole.outputs.levels else None)
        wanted = self._traced, floors, unmet, means
        return Task(self.job, algorithm, state, start, stop, seen, self._end, *wanted)

    def _tasks(self) -> Iterator[Task | None]:
        """Yield the tasks that are left, for workers; None while the next one lacks its state."""
        start, end, streams = self._next_unit, self._end or math.inf, self._algorithm.streams
        while start < end:
            if streams and start - self._next_unit >= streams * self._block_size(start):
                yield None
                continue
            yield (task := self._task(start, size=0 if streams else self._task_size(start, end)))
            start = task.stop

    def _task_size(self, start: int, end: float) -> int:
        """Return the units of a task that is a branch of the merge tree and has no checkpoint."""
        seconds = _WATCHED_TASK_SECONDS if self.job.plot_ranges else _TASK_SECONDS
        rate = self.count / self._design.unit / max(self._state.whole.work, 1e-3)
        spacing = self._design.checkpoints.spacing(start)
        size = min(spacing, start & -start, power_of_two_within(int(seconds * rate)))
        while start + size > end:
            size //= 2
        return size

    def _after(self, task: Task, report: Report, seconds: float) -> RunState:
        """Return the state with a task's report added, and stopped if a rule says so."""
        whole, trace, design = self._state.whole, self._state.trace, self._design
        stream = self._stream(task.start)
        for accumulator in report.accumulators if self._traced else ():
            units = task.start + accumulator.count // design.unit
            if (is_checkpoint := units in design.checkpoints) or units == self._end:
                total = whole.tree.add(accumulator).total()
                evaluations = self._algorithm.spent + design.evaluations(total.count)
                point = Checkpoint(evaluations, self._estimate(total))
                trace += (point,) if is_checkpoint else ()
                if is_within_tolerance(self.job, design, point.estimate, total.count):
                    if units < task.stop:
                        report = perform(replace(task, stop=units, traced=False))
                    return RunState(whole, whole.add(report, stream, seconds), trace, "tolerance")
        shown = whole.add(report, stream, seconds)
        finished_block = task.stop >= task.start + self._block_size(task.start)
        is_balanced = design.balanced and finished_block and task.stop in design.checkpoints
        balanced = shown if is_balanced else self._state.balanced
        state = RunState(shown if finished_block else whole, shown, trace, None, balanced)
        return replace(state, stopped="samples") if task.stop == self._end else state

    def _estimate(self, total: Accumulator) -> Estimate:
        estimate, _ = estimate_of(self._algorithm.estimand, total, self.job.settings.confidence)
        return Estimate(*map(finite, estimate))

    # What it reports.

    def snapshot(self) -> Snapshot:
        state, algorithm = self._state, self._algorithm
        summary = self._summary(state.shown.tree.total()) if self.count else None
        totals, paths = state.shown.outputs, state.shown.paths
        found = self._outputs.findings(summary, totals, paths) if summary else Findings()
        filters, space = summary and filters_in(summary.total), self._model.states
        if filters and space and self.job.follows_outputs:
            found = found._replace(states=filters.view(space.labels, self.job.settings.confidence))
        record, trace = self._record(summary, found), state.trace
        is_shown = record.estimate is not None and (state.stopped or not self._design.balanced)
        if is_shown and not (trace and trace[-1].evaluations == self._own_evaluations):
            trace += (Checkpoint(self._own_evaluations, record.with_interval),)
        is_in_round = algorithm.is_adapting and self._pilot.in_rounds
        return Snapshot(
            job=self.job,
            record=record,
            tail=tail_plot(summary) if summary and self.job.plot_ranges else None,
            trace=trace,
            plot_data=state.shown.plot_data,
            algorithm=algorithm,
            adaptation_deadline=self._pilot.deadline,
            adaptation_round=max(self.rounds, 1) if is_in_round else None,
            borders=self._borders,
            distributions=found.distributions,
            count=self.count,
            hits=summary.total.terms.hits if summary else 0,
            labels=self._model.labels,
            work=state.shown.work,
            extended=self._extended,
            cut_back=state.cut_back,
            chains=self._outputs.history(paths),
            temperatures=self._temperatures,
            component_names=self._model.component_names,
            states=found.states if summary else self._pilot.states and self._pilot.states(),
        )

    def _summary(self, total: Accumulator) -> RunSummary:
        algorithm, settings = self._algorithm, self.job.settings
        estimate, widening = estimate_of(algorithm.estimand, total, settings.confidence)
        details = algorithm.details(self._model, total)
        details["widened"] = widening and widening._asdict()
        return RunSummary(
            **vars(Plan.of(self._survey, settings, algorithm)),
            total=total,
            tails=self._state.shown.tails,
            estimate=Estimate(*map(finite, estimate)),
            details=details,
            stopped=self.stopped,
            unmet=tuple(self._rare_cases[case] for case in sorted(self._state.shown.unmet or ())),
        )

    def _record(self, summary: RunSummary | None, found: Findings) -> Record:
        k, survey = (pareto_k(summary), summary.survey) if summary else (None, self._survey)
        entries = self._first_order.added_to(self._indices.added_to(found.entries))
        surveyed = survey.evaluations + found.survey_evaluations + self._first_order.evaluations
        details = {
            **(summary.details if summary else {"ess": None, "widened": None}),
            **found.details,
            **({"pilot": self._pilot.evaluations} if self._pilot.evaluations else {}),
            **self._indices.details(),
            "pareto_k": k and k.value,
            "survey_evaluations": surveyed,
            "unused": (*self.job.unused, *(summary.details.get("unused", ()) if summary else ())),
        }
        if data := self.job.statement.data:
            details["data"] = {name: details_of(values) for name, values in data}
        value, std_error, low, high = summary.estimate if summary else Estimate()
        return Record(
            file=self.job.file,
            method=self.job.settings.method,
            seed=self.job.seed,
            estimate=value,
            std_error=std_error,
            interval=(low, high),
            confidence=self.job.settings.confidence,
            evaluations=self.evaluations,
            seconds=self.seconds,
            stopped=self.stopped,
            diagnoses=found.diagnoses,
            details=recorded(details),
            outputs=recorded(entries),
            states=state_entries(found.states),
            draws=recorded(found.draws),
        )
