"""A job with all its repetitions, as a stream of results."""

import time
from collections.abc import Generator
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import replace

from mcdesk.engine.executors import in_order
from mcdesk.engine.job import Job
from mcdesk.engine.result import Record, Result, squared
from mcdesk.engine.run import SNAPSHOT_SECONDS, Run
from mcdesk.summaries.estimate import Estimate
from mcdesk.summaries.moments import Moments


def results(
    job: Job, executor: Executor | None, every: float = SNAPSHOT_SECONDS
) -> Generator[tuple[Result, float], None, None]:
    """Each result so far, with the share of the work done. Only the last one has `stopped`."""
    count = job.settings.repeat
    for snapshot in Run(job, executor, traced=False).snapshots(every):
        first = snapshot.result
        yield replace(first, stopped=None) if count > 1 else first, snapshot.progress / count
    if count == 1:
        return

    estimate, seconds = snapshot.estimate, first.seconds
    spread, covered = _added(None, estimate), _covers(estimate, job.exact)
    others = (
        replace(job, repetition=index, marginals=False, diagnosed=False)
        for index in range(1, count)
    )
    with closing(in_order(executor, _finish, others)) as finished:
        resumed = time.perf_counter()
        for done, (_, estimate) in enumerate(finished, start=2):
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
                result = replace(first, seconds=seconds, stopped=stopped, repeats=Record(repeats))
                yield result, done / count
                resumed = time.perf_counter()


def _finish(job: Job) -> Estimate:
    run = Run(job, traced=False)
    while not run.stopped:
        run.advance()
    return run.estimate


def _added(spread: Moments | None, estimate: Estimate) -> Moments | None:
    """A run with no estimate, as when rejection keeps no point, is left out."""
    if (value := estimate.value) is None:
        return spread
    one = Moments(1, value, 0.0, value, value, int(value != 0))
    return spread.merge(one) if spread else one


def _covers(estimate: Estimate, exact: float | None) -> int:
    return int(exact is not None and estimate.holds(exact))
