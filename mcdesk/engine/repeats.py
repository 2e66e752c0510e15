"""A job with all its repetitions, as a stream of records."""

import time
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial

from mcdesk.engine.job import Job
from mcdesk.engine.record import Record, recorded, squared
from mcdesk.engine.run import SNAPSHOT_SECONDS, Run
from mcdesk.engine.workers import Sharing, Workers
from mcdesk.estimands.accumulator import Moments
from mcdesk.estimands.estimate import Estimate

_TASK_SECONDS = 0.05


def records(
    job: Job, workers: Workers, every: float = SNAPSHOT_SECONDS
) -> Generator[tuple[Record, float], None, None]:
    """Yield each record so far, with the share of the work done. Only the last has `stopped`."""
    count = job.settings.repeat
    for snapshot in Run(job, workers, traced=False).snapshots(every):
        first = snapshot.record
        yield replace(first, stopped=None) if count > 1 else first, snapshot.progress / count
    if count == 1:
        return

    estimate, seconds = snapshot.estimate, first.seconds
    spread, covered = _added(None, estimate), _covers(estimate, job.exact)
    with closing(_others(job, workers, seconds)) as finished:
        resumed = time.perf_counter()
        for done, estimate in enumerate(finished, start=2):
            spread, covered = _added(spread, estimate), covered + _covers(estimate, job.exact)
            if (elapsed := time.perf_counter() - resumed) > every or done == count:
                seconds += elapsed
                repeats = {
                    "count": done,
                    "mean": spread and spread.mean,
                    "variance": spread and squared(spread.sd),
                    "coverage": None if job.exact is None else covered / done,
                }
                stopped = first.stopped if done == count else None
                record = replace(first, seconds=seconds, stopped=stopped, repeats=recorded(repeats))
                yield record, done / count
                resumed = time.perf_counter()


def _others(job: Job, workers: Workers, seconds: float) -> Generator[Estimate, None, None]:
    """Yield the estimates after the first, which took `seconds`. Workers get several at a time."""
    job = replace(job, settings=job.own_settings, follows_outputs=False, diagnosed=False)
    count, done = job.settings.repeat, 1
    sharing, began = Sharing(workers, partial(_finish, job)), time.perf_counter() - seconds

    def tasks_left() -> Iterator[range]:
        step = int(_TASK_SECONDS / each) + 1
        return (range(first, min(first + step, count)) for first in range(done, count, step))

    try:
        while done < count:
            each = max(time.perf_counter() - began, 1e-6) / done
            shared = sharing.next_result(tasks_left, each * done, each * (count - done))
            estimates = shared[1] if shared else _finish(job, range(done, done + 1))
            done += len(estimates)
            yield from estimates
    finally:
        sharing.release()


def _finish(job: Job, repetitions: range) -> list[Estimate]:
    estimates = []
    for repetition in repetitions:
        run = Run(replace(job, repetition=repetition), traced=False)
        while not run.stopped:
            run.advance()
        estimates.append(run.estimate)
    return estimates


def _added(spread: Moments | None, estimate: Estimate) -> Moments | None:
    """Return the moments with one more estimate, if the run has one."""
    if (value := estimate.value) is None:
        return spread
    one = Moments(1, value, 0.0, value, value, int(value != 0))
    return spread.merge(one) if spread else one


def _covers(estimate: Estimate, exact: float | None) -> int:
    return int(exact is not None and estimate.holds(exact))
