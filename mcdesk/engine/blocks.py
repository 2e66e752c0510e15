"""Cut a run into blocks, each a pure function of the job and its first point's number."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mcdesk.arrays import quiet
from mcdesk.engine.job import Job
from mcdesk.methods.pipeline import Batch
from mcdesk.methods.registry import assemble
from mcdesk.problem.probe import fitted_model
from mcdesk.problem.settings import GENERATORS
from mcdesk.problem.statement import Statement
from mcdesk.summaries.picture import Picture
from mcdesk.summaries.tally import Tally, TallyTree
from mcdesk.summaries.trace import checkpoints_between

_MOST_POINTS = 2**15  # a block's arrays then stay in the processor's cache
_MOST_NUMBERS = 2**17
_MOST_NANOSECONDS = 2**24  # by the model's own rough count, so that Stop is prompt
_FIRST = 2**10
_ALL_PICTURED = 2**22  # coordinates drawn
_PICTURED = 32  # after those, one block in so many


@dataclass(frozen=True)
class Task:
    """Summarise the points from `start` up to `stop`: one block, part of one, or 2^k whole ones."""

    job: Job
    start: int
    stop: int
    seen: int = 0  # the checkpoints up to here are known already
    budget: int | None = None
    traced: bool = True


@dataclass(frozen=True)
class Report:
    # Each from the task's start: to every checkpoint inside the task, and last to its stop.
    tallies: tuple[Tally, ...]
    picture: Picture | None


class Blocks:
    """They double from 1,024 points to a full size, so that a short run draws few to spare."""

    def __init__(self, statement: Statement, method: str) -> None:
        # Once a large array has been freed, glibc stops handing each block's back to the system.
        np.empty(2**21)
        self.model = fitted_model(statement)
        self.pipeline = assemble(method, self.model)
        most = min(
            _MOST_POINTS, _MOST_NUMBERS // self.model.width, _MOST_NANOSECONDS // self.model.cost
        )
        self.full = 1 << (max(most, 8).bit_length() - 1)

    def size(self, start: int) -> int:
        return min(max(start, _FIRST), self.full)

    def batch(self, task: Task, start: int) -> Batch:
        """All of a block is drawn whatever the budget, so a short run starts a long one."""
        job, size = task.job, self.size(start)
        entropy = np.random.SeedSequence(job.seed, spawn_key=(job.repetition, start))
        rng = np.random.Generator(GENERATORS[job.settings.generator](entropy))
        draws = self.pipeline.draw(self.pipeline.points(rng, size))
        if task.budget is not None and task.budget < start + size:
            draws = draws.head(task.budget - start)
        return self.model.evaluate(draws)

    def is_pictured(self, start: int) -> bool:
        index = start // self.full
        return start * self.model.dimension < _ALL_PICTURED or index % _PICTURED == 0


@lru_cache(maxsize=16)
def blocks_of(statement: Statement, method: str) -> Blocks:
    return Blocks(statement, method)


def perform(task: Task) -> Report:
    """Runs in any thread or process."""
    blocks = blocks_of(task.job.statement, task.job.settings.method)
    tally = blocks.pipeline.estimator.tally
    tree, picture, start = TallyTree(), None, task.start
    inside: list[Tally] = []
    while start < task.stop:
        stop = min(start + blocks.size(start), task.stop)
        batch = blocks.batch(task, start).head(stop - start)
        if task.traced:
            marks = checkpoints_between(max(start, task.seen), stop)
            inside += [tally(batch.head(mark - start)) for mark in marks]
        if task.job.windows and blocks.is_pictured(start):
            latest = _picture(task.job, batch)
            picture = picture.merge(latest) if picture else latest
        tree, start = tree.add(tally(batch)), stop
    return Report((*inside, tree.total()), picture)


@quiet
def _picture(job: Job, batch: Batch) -> Picture:
    draws, most = batch.draws, len(job.windows)
    rows = [row for value in draws.values.values() for row in np.atleast_2d(value)[:most]][:most]
    weights = np.broadcast_to(draws.factor * np.exp(draws.log_weight), batch.terms.shape)
    return Picture.of(rows, job.windows, batch.integrand, weights, batch.terms)
