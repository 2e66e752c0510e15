"""Repeat: many independent replications of a run, and their bias, spread and coverage."""

import math
from collections.abc import Generator, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mcdesk.algorithms.registry import AUTOMATIC, EVENEST, methods_named
from mcdesk.arrays import Array, Mask, norm
from mcdesk.engine.counted import CountedWork
from mcdesk.engine.job import NO_SECOND_SAMPLE, Job
from mcdesk.engine.record import Stopped
from mcdesk.engine.reference import Reference, find_reference, kalman_reference
from mcdesk.engine.run import Run
from mcdesk.engine.snapshot import Snapshot
from mcdesk.errors import Interrupted, ProblemError
from mcdesk.estimands.accumulator import Moments
from mcdesk.estimands.estimate import binomial_interval, holds
from mcdesk.problem.settings import Settings

MOST_REPLICATIONS = 100_000
_TRIAL, _SHORTEST_REFERENCE, _LONGEST_REFERENCE = 2**15, 2**20, 2**28


@dataclass(frozen=True, eq=False)
class Replications:
    """The estimates at one size. A number that is undefined is NaN in an array, and else None."""

    size: int
    truth: float | None
    truth_error: float
    values: Array
    std_errors: Array
    lows: Array
    highs: Array

    @cached_property
    def spread(self) -> Moments | None:
        values = self.values[np.isfinite(self.values)]
        return Moments.of(values) if len(values) else None

    @property
    def observed_sd(self) -> float | None:
        return self.spread.sd if self.spread else None

    @cached_property
    def claimed_sd(self) -> float | None:
        """The root of the mean of the squared standard errors."""
        errors = self.std_errors[np.isfinite(self.std_errors)]
        return norm(errors) / math.sqrt(len(errors)) if len(errors) else None

    @property
    def bias(self) -> tuple[float, float] | None:
        """The mean estimate less the truth, and the standard error of that; None with no hits."""
        truth, spread = self.truth, self.spread
        if truth is None or not spread or spread.sd is None or self.claimed_sd is None:
            return None
        error = math.hypot(spread.sd / math.sqrt(spread.count), self.truth_error)
        return spread.mean - truth, max(error, 1e-15 * abs(truth))

    @cached_property
    def covered(self) -> Mask:
        truth = np.nan if self.truth is None else self.truth
        return np.asarray(holds(self.lows, self.highs, truth))

    @property
    def has_interval(self) -> Mask:
        return np.isfinite(self.lows) & np.isfinite(self.highs)

    def coverage(self, confidence: float) -> tuple[float, float, float] | None:
        """Return the proportion of intervals that contain the true value, and its own interval."""
        count, hits = int(self.has_interval.sum()), int(self.covered.sum())
        if self.truth is None or not count:
            return None
        return hits / count, *binomial_interval(hits, count, confidence)


@dataclass(frozen=True, eq=False)
class Spread:
    """Repetitions at one moment."""

    job: Job
    sizes: tuple[Replications, ...]
    reference: Snapshot | None  # the long run that stands in for an exact value
    quadrature: Reference | None  # which takes over if that run has a warning
    first: Snapshot | None  # the first replication at the largest size, for its warnings
    progress: float
    stopped: Stopped | None

    @property
    def seed(self) -> int:
        return self.job.seed


class Repetitions(CountedWork):
    """The work of Repeat. `count` and `budget` are in replications; each is run at every size."""

    most = MOST_REPLICATIONS

    def __init__(self, job: Job, sizes: Sequence[int], replications: int) -> None:
        if job.rows:
            raise ProblemError(NO_SECOND_SAMPLE)
        self._job, self.budget = replace(job, follows_outputs=False), replications
        self._jobs = [_sized(self._job, size) for size in sorted(sizes)]
        for each in self._jobs:
            _ = each.algorithm  # set up once, and refused at once
        self._table = np.full((len(sizes), 4, MOST_REPLICATIONS), np.nan)
        self._reference: Snapshot | None = None
        self._quadrature: Reference | None = None
        self._first: Snapshot | None = None
        self._steps = self._work()

    def advance(self, limit: int | None = None) -> None:
        try:
            next(self._steps)
        except Interrupted:  # which ends a generator; the replication in hand starts again
            self._steps = self._work()
            raise

    def _work(self) -> Iterator[None]:
        """Find any reference value, then run replications. Yields after each block."""
        needs_reference = self._job.exact is None and not self._job.statement.hides_exact
        if needs_reference and not self._quadrature:
            self._quadrature = kalman_reference(self._job.model, self._job.settings.confidence)
        if needs_reference and not (self._reference or self._quadrature):
            yield from self._find_reference()
        while True:
            for index, job in enumerate(self._jobs):
                repetition = self.count * len(self._jobs) + index
                one = replace(job, repetition=repetition, diagnosed=not self._first)
                run = Run(one, traced=False)
                yield from _to_the_end(run)
                self._table[index, :, self.count] = np.array(run.estimate, dtype=float)
            self._first = self._first or run.snapshot()
            self.count += 1
            yield

    def _surest_job(self) -> Generator[None, None, Job]:
        """Return the job for a reference value: Sobol points, which no wrong setting can bias.

        If a trial shows that those miss the integrand, it is the job's own method, or else Auto.
        """
        own = replace(self._job, repetition=MOST_REPLICATIONS**2)
        even, automatic = (_bare(own, method.name) for method in (EVENEST, AUTOMATIC))
        if own.statement.observe:  # even points in the prior would be far less exact than `own`
            return automatic
        even_error = yield from _trusted_error(even)
        adapts = any(method.adapt for method in methods_named(own.settings.method))
        is_aimed = own.statement.proposal or adapts
        if is_aimed and (yield from _trusted_error(own)) < even_error / 2:
            return own
        return even if even_error < math.inf else automatic

    def _find_reference(self) -> Iterator[None]:
        chosen = yield from self._surest_job()
        points = (self._jobs[-1].settings.samples or 0) * max(self.budget, 100)
        size = min(max(points, _SHORTEST_REFERENCE), max(_LONGEST_REFERENCE, points // self.budget))
        yield from _to_the_end(run := Run(_sized(chosen, size), traced=False))
        if (reference := run.snapshot()).record.diagnoses:
            for found in find_reference(chosen.model):
                self._quadrature = found
                yield
        self._reference = reference

    def snapshot(self) -> Spread:
        truth, error = self._job.exact, 0.0
        if self._reference and self._reference.record.std_error is not None:
            truth, error = self._reference.record.estimate, self._reference.record.std_error
        truth, error = self._quadrature or (truth, error)
        # Rows are only ever added, so a view of those that are done never changes.
        sizes = tuple(
            Replications(job.settings.samples or 0, truth, error, *rows[:, : self.count])
            for job, rows in zip(self._jobs, self._table, strict=True)
        )
        job, first, progress = self._job, self._first, self.count / self.budget
        return Spread(job, sizes, self._reference, self._quadrature, first, progress, self.stopped)


def _sized(job: Job, size: int) -> Job:
    return replace(job, settings=job.settings.with_budget(size))


def _to_the_end(run: Run) -> Iterator[None]:
    while True:
        with suppress(Interrupted):  # the block is done again, and those before it are kept
            run.advance()
        if run.stopped:
            return
        yield


def _bare(job: Job, method: str) -> Job:
    """Return the job under another method, with no proposal, controls or options."""
    own = job.settings
    settings = Settings(method, generator=own.generator, confidence=own.confidence)
    return replace(job, statement=job.statement.keeping(()), settings=settings)


def _trusted_error(job: Job) -> Generator[None, None, float]:
    """Return the standard error of a trial run; infinite if the run has a warning."""
    try:
        yield from _to_the_end(run := Run(_sized(job, _TRIAL), traced=False))
    except ProblemError:
        return math.inf
    record = run.snapshot().record
    return math.inf if record.diagnoses or record.std_error is None else record.std_error
