"""Cut a run into blocks, each a pure function of the job and its place in the run.

Places count the design's units: points, pairs, or a point for each replicate.
"""

import sys
import time
from dataclasses import dataclass

import numpy as np

from mcdesk.arrays import power_of_two_within
from mcdesk.engine.job import Job
from mcdesk.engine.pictures import picture_of
from mcdesk.methods.core.batch import Batch
from mcdesk.methods.core.pipeline import Pipeline
from mcdesk.methods.core.scores import Scores
from mcdesk.summaries.picture import Picture
from mcdesk.summaries.tails import NO_FLOORS, Floors, Tails
from mcdesk.summaries.tally import Tally, TallyTree

_MOST_POINTS, _MOST_NUMBERS = 2**15, 2**17
_LARGE_POINTS, _LARGE_NUMBERS = 2**18, 2**18  # with these, Python's own share of the time is small
_LARGE_SHARE = 32  # a large block adds at most one part in so many to a run
_MOST_NANOSECONDS = 2**24  # by the model's own rough count, so that Stop is prompt
_FEWEST_POINTS, _FIRST = 8, 2**10
_ALL_PICTURED = 2**22  # coordinates drawn
_PICTURED = 32  # after those, one block in so many
_MANY_PICTURED, _FEW_PICTURED = 2**28, 256  # and after so many coordinates, fewer still

# Leaves out the time that other threads hold the interpreter. Windows counts that in 15 ms steps.
work_clock = time.perf_counter if sys.platform == "win32" else time.thread_time

# Once a large array has been freed, glibc stops handing each block's back to the system.
np.empty(2**21)


@dataclass(frozen=True)
class Task:
    """Summarise the units from `start` up to `stop`: one block, part of one, or 2^k whole ones."""

    job: Job
    pipeline: Pipeline
    start: int
    stop: int
    seen: int = 0  # the checkpoints up to here are known already
    end: int | None = None  # of the run
    traced: bool = True
    floors: Floors = NO_FLOORS  # of the tails so far


@dataclass(frozen=True)
class Report:
    # Each from the task's start: to every checkpoint inside the task, and last to its stop.
    tallies: tuple[Tally, ...]
    tails: Tails | None
    picture: Picture | None
    work: float  # the seconds that the method itself took, without checkpoints and pictures


class Blocks:
    """They double from 1,024 points to a full size, so that a short run draws few to spare.

    A long run goes on to large ones.
    All of a block is drawn whatever the budget, so that a short run is the start of a long one.
    A pilot or a repetition is never extended, and so takes full blocks that are cut to its budget.
    """

    def __init__(self, job: Job, pipeline: Pipeline, pilot: bool = False) -> None:
        self._model, self._pipeline, self._seeds = job.model, pipeline, job.seeds(pilot)
        self._cut, unit = pilot or job.repetition > 0, pipeline.design.unit
        width, cost = self._model.width, self._model.cost + pipeline.cost
        most = min(_MOST_POINTS, _MOST_NUMBERS // width, _MOST_NANOSECONDS // cost)
        self.full = power_of_two_within(max(most, _FEWEST_POINTS) // unit)
        large = min(_LARGE_POINTS, _LARGE_NUMBERS // width, _MOST_NANOSECONDS // cost)
        self._large = power_of_two_within(large // unit)
        self._share = 1 if pipeline.studied and pipeline.design.balanced else _LARGE_SHARE
        self._first = (
            self.full if self._cut or pipeline.studied else power_of_two_within(_FIRST // unit)
        )

    def size(self, start: int) -> int:
        large = min(power_of_two_within(start // self._share), self._large)
        return max(min(max(start, self._first), self.full), large)

    def batch(self, start: int, end: int | None) -> Batch:
        size = self.size(start)
        used = size if end is None else min(size, end - start)
        drawn = used if self._cut else size
        return self._pipeline.batch(self._model, self._seeds, start, drawn, used)

    def is_pictured(self, start: int) -> bool:
        drawn = start * self._pipeline.design.unit * self._model.dimension
        spacing = _PICTURED if drawn < _MANY_PICTURED else _FEW_PICTURED
        return drawn < _ALL_PICTURED or start // self.size(start) % spacing == 0


def _tails(pipeline: Pipeline, scores: Scores, tally: Tally, floors: Floors) -> Tails:
    if scores.ratio or scores.raw:
        return Tails.of(pipeline.extremes(scores), scores.ratio, floors)
    # The tally has the range of these terms, and most blocks of a long run add nothing to a tail.
    terms, (high, low) = scores.columns[0], floors
    above = terms[terms > high] if tally.terms.highest > high else terms[:0]
    below = terms[terms < -low] if tally.terms.lowest < -low else terms[:0]
    return Tails.of((above, -below), in_logs=False)


def perform(task: Task) -> Report:
    """Runs in any thread or process."""
    job, pipeline, design = task.job, task.pipeline, task.pipeline.design
    blocks = Blocks(job, pipeline)
    tree, picture, start, work = TallyTree(), None, task.start, 0.0
    inside: list[Tally] = []
    tails: Tails | None = None
    while start < task.stop:
        began, stop = work_clock(), min(start + blocks.size(start), task.stop)
        batch = blocks.batch(start, task.end)
        scores = pipeline.estimator.score(batch).head((stop - start) * design.unit)
        tree = tree.add(tally := pipeline.tally(scores, start, job.marginals))
        work += (work_clock() - began) * scores.draws.count / batch.draws.count
        if job.diagnosed:
            more = _tails(pipeline, scores, tally, task.floors)
            tails = tails.merge(more) if tails else more
        if task.traced:
            marks = design.checkpoints.between(max(start, task.seen), stop)
            inside += [pipeline.tally(scores.head((m - start) * design.unit), start) for m in marks]
        if job.windows and blocks.is_pictured(start):
            latest = picture_of(job, batch, scores, design.shown(start))
            picture = picture.merge(latest) if picture else latest
        start = stop
    return Report((*inside, tree.total()), tails, picture, work)
