"""Several ways to estimate one integral, run side by side on one budget."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from mcdesk.engine.job import Job
from mcdesk.engine.record import Stopped, finite
from mcdesk.engine.run import Run
from mcdesk.engine.snapshot import Snapshot
from mcdesk.errors import ProblemError
from mcdesk.problem.settings import DEFAULT_BUDGET


class ComparisonRow(NamedTuple):
    """One method's result, with ratios to the first method's. It is empty until it is set up."""

    snapshot: Snapshot | None = None
    refusal: ProblemError | None = None
    variance_ratio: float | None = None  # at equal evaluations
    efficiency: float | None = None  # of 1 / (variance × time)


@dataclass(frozen=True, eq=False)
class ComparisonTable:
    """A comparison at one moment."""

    entrants: tuple[ComparisonRow, ...]
    seed: int
    budget: int
    progress: float
    stopped: Stopped | None


class Comparison:
    """Runs of several jobs, which advance in turn. The first is the baseline, and must work.

    They share a seed and a number of points. Tolerances and time limits do not apply.
    """

    def __init__(self, jobs: Sequence[Callable[[], Job]]) -> None:
        self._jobs, baseline = jobs, jobs[0]()
        self._seed = baseline.seed
        self.budget = baseline.settings.samples or DEFAULT_BUDGET
        self._runs: list[Run | ProblemError] = []
        self._snapshots: dict[Run, Snapshot] = {}
        self._cancelled = False

    @property
    def _unfinished(self) -> list[Run]:
        return [run for run in self._runs if isinstance(run, Run) and not run.stopped]

    @property
    def count(self) -> int:
        """The points of the run that is furthest behind."""
        if len(self._runs) < len(self._jobs):
            return 0
        return min((run.count for run in self._unfinished), default=self.budget)

    @property
    def stopped(self) -> Stopped | None:
        if self._cancelled:
            return "cancelled"
        return None if len(self._runs) < len(self._jobs) or self._unfinished else "samples"

    def advance(self, limit: int | None = None) -> None:
        """Set up the next run; once all are, advance the one that is furthest behind."""
        index = len(self._runs)
        try:
            if index < len(self._jobs):
                self._runs.append(self._start(self._jobs[index]()))
                return
            run = min(self._unfinished, key=lambda run: run.count)
            index = self._runs.index(run)
            self._snapshots.pop(run, None)
            run.advance(limit)
        except ProblemError as error:
            if index == 0:
                raise
            self._runs[index : index + 1] = [error.with_traceback(None)]

    def _start(self, job: Job) -> Run:
        settings = job.settings.with_budget(self.budget)
        return Run(replace(job, settings=settings, seed=self._seed, follows_outputs=False))

    def cancel(self) -> None:
        self._cancelled = self.stopped != "samples"
        for run in self._unfinished:
            run.cancel()
        self._snapshots.clear()

    def more(self, factor: int) -> None:
        runs = [run for run in self._runs if isinstance(run, Run)]
        reached = max([1, *(run.evaluations for run in runs)])
        self.budget, self._cancelled = (reached if self._cancelled else self.budget) * factor, False
        for run in runs:
            run.extend(self.budget)
        self._snapshots.clear()

    def snapshot(self) -> ComparisonTable:
        for run in self._runs:
            if isinstance(run, Run) and run not in self._snapshots:
                self._snapshots[run] = run.snapshot()
        entrants = [self._row(run) for run in self._runs]
        entrants += [ComparisonRow()] * (len(self._jobs) - len(entrants))
        slowest = min((each.progress for each in self._snapshots.values()), default=0.0)
        progress = 1.0 if self.stopped == "samples" else slowest
        return ComparisonTable(tuple(entrants), self._seed, self.budget, progress, self.stopped)

    def _row(self, run: Run | ProblemError) -> ComparisonRow:
        if isinstance(run, ProblemError):
            return ComparisonRow(refusal=run)
        first = self._runs[0]
        assert isinstance(first, Run)
        return against(self._snapshots[run], self._snapshots[first])


def against(own: Snapshot, baseline: Snapshot | None) -> ComparisonRow:
    """Return a run's row, with its variance and time per evaluation against the baseline's."""
    if own.record.std_error is None or not (baseline and baseline.record.std_error):
        return ComparisonRow(own)
    errors = own.record.std_error / baseline.record.std_error
    ratio = finite(errors * errors * (own.record.evaluations / baseline.record.evaluations))
    if own.record.std_error < 1e-14 * (baseline.term_sd or 0):
        ratio = 0.0  # mere rounding
    time, base_time = (each.work / each.record.evaluations for each in (own, baseline))
    if ratio is None or not time:
        return ComparisonRow(own, variance_ratio=ratio)
    return ComparisonRow(own, None, ratio, base_time / time / ratio if ratio else float("inf"))
