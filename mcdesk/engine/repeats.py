"""A job with all its repetitions, as a stream of results."""

import time
from collections.abc import Generator
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import replace

import numpy as np

from mcdesk.engine.executors import in_order
from mcdesk.engine.job import Job
from mcdesk.engine.result import Record, Result, squared
from mcdesk.engine.run import Run
from mcdesk.summaries.moments import Moments

_YIELD_SECONDS = 0.05


def results(job: Job, executor: Executor | None) -> Generator[tuple[Result, float], None, None]:
    """Each result so far, with the share of the work done. Only the last one has `stopped`."""
    count = job.settings.repeat
    for snapshot in Run(job, executor, traced=False):
        first = snapshot.result
        yield replace(first, stopped=None) if count > 1 else first, snapshot.progress / count
    if count == 1:
        return

    estimates, covered, seconds = _moments(first), _covers(first, job.exact), first.seconds
    others = (replace(job, repetition=repetition) for repetition in range(1, count))
    with closing(in_order(executor, _finish, others)) as finished:
        resumed = time.perf_counter()
        for _, result in finished:
            estimates, covered = (
                estimates.merge(_moments(result)),
                covered + _covers(result, job.exact),
            )
            done, elapsed = estimates.count, time.perf_counter() - resumed
            if done == count or elapsed > _YIELD_SECONDS:
                seconds += elapsed
                coverage = None if job.exact is None else covered / done
                repeats = {
                    "count": done,
                    "mean": estimates.mean,
                    "variance": squared(estimates.sd),
                    "coverage": coverage,
                }
                stopped = first.stopped if done == count else None
                yield (
                    replace(first, seconds=seconds, stopped=stopped, repeats=Record(repeats)),
                    done / count,
                )
                resumed = time.perf_counter()


def _finish(job: Job) -> Result:
    run = Run(job, traced=False)
    while not run.stopped:
        run.advance()
    return run.snapshot().result


def _moments(result: Result) -> Moments:
    return Moments.of(np.array([result.estimate], dtype=np.float64))


def _covers(result: Result, exact: float | None) -> int:
    low, high = result.interval
    if exact is None or low is None or high is None:
        return 0
    rounding = 1e-14 * abs(exact)  # an interval of no width still holds a value off by a few bits
    return int(low - rounding <= exact <= high + rounding)
