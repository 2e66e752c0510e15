"""The points that a method learns from, before those that count: a study, and then its lessons."""

from dataclasses import replace

import numpy as np

from mcdesk.arrays import Array
from mcdesk.engine.blocks import Blocks
from mcdesk.engine.job import Job
from mcdesk.errors import ProblemError, interruptible
from mcdesk.methods.core.batch import Batch
from mcdesk.methods.core.pipeline import Pipeline
from mcdesk.methods.core.study import Learnt, Round, Seen, Study, log_sizes_of
from mcdesk.methods.registry import assemble, study_of


class Pilot:
    """It goes a block at a time, like the run, so that it can be stopped or interrupted."""

    def __init__(self, job: Job) -> None:
        self._job, self._setup = job, job.setup
        self.pipeline = job.pipeline  # during a study, with the warp so far
        self.count = self.rounds = 0
        self._batches: list[Batch] = []  # since the last thing was learnt
        self._notes: list[tuple[Array, Array]] = []  # their log sizes and margins
        self._next: Round | Learnt | None = None
        if study := study_of(job.settings.method):
            self._study: Study[Learnt] = study(self._setup, job.seeds(pilot=True))
            self._piece = Blocks(job, job.pipeline).full * job.pipeline.design.unit
            self._resume(None)

    def advance(self) -> Batch | None:
        """Returns the points that it took, if any. The pilot is over once `pipeline` says so."""
        if isinstance(self._next, Round):
            return self._explore(self._next)
        if isinstance(learnt := self._next, Learnt):
            setup = self._setup.after(self.count)
            self.pipeline, self._next = assemble(self._job.settings.method, setup, learnt), None
            return None
        return self._take_lessons(self.pipeline)

    def hurry(self) -> None:
        """End any study, with what it has learnt so far."""
        if isinstance(self._next, Round):
            try:
                self._resume(TimeoutError())
            except TimeoutError:
                self._next = Learnt(self.pipeline.warp)

    def _explore(self, asked: Round) -> Batch | None:
        model, start = self._job.model, sum(batch.draws.count for batch in self._batches)
        try:
            batch = asked.warped.part(start, start + self._piece).batch(model)
        except ProblemError as error:
            self._resume(error)
            return None
        margins = model.margins(batch.draws) if asked.margins else np.zeros((0, 0))
        self._notes.append((log_sizes_of(model, batch), margins))
        self._keep(batch)
        if not start:
            self.pipeline = (
                self._job.pipeline.warped(asked.shown) if asked.shown else self._job.pipeline
            )
        if start + batch.draws.count == asked.warped.points.count:
            log_sizes, margins = map(np.hstack, zip(*self._notes, strict=True))
            self.rounds += 1
            self._resume(Seen.of(Batch.joined(self._batches), log_sizes, margins, model.weighted))
        return batch

    def _resume(self, news: Seen | Exception | None) -> None:
        self._batches, self._notes = [], []
        try:
            with interruptible(lambda: False):  # a generator could not be taken up again
                if isinstance(news, Exception):
                    self._next = self._study.throw(news)
                else:
                    self._next = self._study.send(news) if news else next(self._study)
        except StopIteration as end:
            self._next = end.value

    def _take_lessons(self, pipeline: Pipeline) -> Batch:
        blocks, unit = Blocks(self._job, pipeline, pilot=True), pipeline.design.unit
        batch = blocks.batch((self.count - pipeline.studied) // unit, pipeline.pilot // unit)
        self._keep(batch)
        if self.count >= pipeline.spent:
            self.pipeline, self._batches = pipeline.after(Batch.joined(self._batches)), []
        return batch

    def _keep(self, batch: Batch) -> None:
        self._batches.append(replace(batch, draws=replace(batch.draws, values={})))
        self.count += batch.draws.count
