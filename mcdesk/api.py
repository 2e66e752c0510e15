"""The public `run` and `stream`.

A problem becomes a `Job` (engine/job.py), and a `Run` (engine/run.py) steps its algorithm. Each
method's file in algorithms/ shows its estimator; independent/importance.py follows one all the way.
"""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from typing import TypedDict, Unpack

from mcdesk.engine import functions
from mcdesk.engine.job import Job
from mcdesk.engine.repeats import records
from mcdesk.engine.run import SNAPSHOT_SECONDS
from mcdesk.engine.workers import Workers
from mcdesk.errors import ProblemError
from mcdesk.model.python.usage import Usage
from mcdesk.problem.problem import Problem, for_one_run, statement_of
from mcdesk.results.result import Result, result_of


class Overrides(TypedDict, total=False):
    """The keys of [run]. None leaves the problem's own value."""

    method: str | None
    samples: float | None
    seed: int | None
    rel_tol: float | None
    abs_tol: float | None
    seconds: float | None
    confidence: float | None
    repeat: int | None
    generator: str | None
    quantiles: Sequence[float] | None
    sensitivity: bool | None
    strata: int | Sequence[float] | None
    allocation: str | Sequence[float] | None
    box: Sequence[float] | None
    bound: float | None
    chains: int | None
    warmup: int | None
    step_size: float | None
    particles: int | None
    resampling: str | None
    resample_below: float | None
    smoother: str | None
    inflation: float | None


def run(
    problem: Problem, *, executor: Executor | None = None, **settings: Unpack[Overrides]
) -> Result:
    """Run a problem to its end, and return the result.

    Args:
        problem: What to compute, from `load` or `Problem`.
        executor: A `concurrent.futures` executor to share the work with, such as a process pool
            or a Dask client's. The result is the same to the bit. By default there is none.
        **settings: Keys of [run], which override the problem's own. None changes nothing.
            method: A method's name, or several joined by "+".
            samples: The most evaluations.
            seed: A whole number that repeats a run, with the same mcdesk, NumPy and SciPy.
            rel_tol, abs_tol: Stop once the interval's half-width is this small.
            seconds: Stop after this time.
            confidence: The level of the interval, such as 0.95.
            repeat: The number of independent runs, for `Result.repeats`; at most 1,000,000.
            generator: "pcg64", "mt19937", "philox" or "sfc64".
            quantiles: The levels of each output's quantiles, such as [0.5, 0.8].
            sensitivity: Whether to find each output's Sobol' indices and uncertainty budget.
            strata, allocation: The cells of stratified sampling, and their points.
            box: The floor and the ceiling for hit-or-miss.
            bound: The constant c of rejection sampling.
            chains, warmup: The number of Markov chains, and the first steps that each leaves out.
            step_size: The sd of a Metropolis step, which is then not adapted.
            particles: The particles of each filter.
            resampling, resample_below: A particle filter's scheme, and the share of its particles
                that the effective sample size may fall to before it is used.
            smoother: "backward", "ancestral" or "none".
            inflation: The factor by which the ensemble Kalman filter spreads its particles.

    Raises:
        ProblemError: If the problem or a setting is wrong.
        Exception: Whatever one of the problem's Python functions raises, with the point as a note.
    """
    return deque(_results(problem, executor, settings, math.inf), maxlen=1).pop()


def stream(
    problem: Problem, *, executor: Executor | None = None, **settings: Unpack[Overrides]
) -> Iterator[Result]:
    """Run a problem, and yield its result so far about 20 times a second.

    `stopped` is None until the last result. Leaving the loop ends the run.

    Args:
        problem: What to compute, from `load` or `Problem`.
        executor: An executor to share the work with, as for `run`.
        **settings: Keys of [run], as for `run`.
    """
    return _results(problem, executor, settings, SNAPSHOT_SECONDS)


def _results(
    problem: Problem, executor: Executor | None, settings: Overrides, every: float
) -> Iterator[Result]:
    if not isinstance(problem, Problem):
        reason = "needs a Problem, from mcdesk.load(path) or mcdesk.Problem(...)"
        raise ProblemError(reason, "problem")
    if executor is not None and not hasattr(executor, "submit"):
        raise ProblemError("needs an executor, such as ProcessPoolExecutor(2)", "executor")
    if not (statement := statement_of(problem)).functions:
        job = Job.of(problem, settings)
        return (result_of(record) for record, _ in records(job, Workers(executor), every))
    functions.check_picklable(statement, executor)
    job = functions.unwrapped(usage := Usage(), lambda: Job.of(for_one_run(problem), settings))
    counted = functions.counted(records(job, Workers(executor), every), statement, usage)
    return (result_of(record) for record in counted)
