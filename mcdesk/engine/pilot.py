"""The points that a method learns from, before those that count."""

from dataclasses import replace

from mcdesk.engine.blocks import Blocks
from mcdesk.engine.job import Job
from mcdesk.methods.batch import Batch
from mcdesk.methods.pipeline import Pipeline


class Pilot:
    """It goes a block at a time, like the run, so that it can be stopped."""

    def __init__(self, job: Job) -> None:
        self._pipeline, self._blocks = job.pipeline, Blocks(job, job.pipeline, pilot=True)
        self._batches: list[Batch] = []
        self.count = 0

    def advance(self) -> Pipeline:
        """Returns the pipeline, which has no lessons left once the pilot is over."""
        pipeline, unit = self._pipeline, self._pipeline.design.unit
        batch = self._blocks.batch(self.count // unit, pipeline.pilot // unit)
        self._batches.append(replace(batch, draws=replace(batch.draws, values={})))
        self.count += batch.draws.count
        if self.count < pipeline.pilot:
            return pipeline
        batches, self._batches = self._batches, []
        return pipeline.after(Batch.joined(batches))
