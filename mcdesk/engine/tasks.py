"""A task: some blocks of a run, which any thread or process can turn into mergeable summaries.

Places count the design's units: points, pairs, or a step of every replicate or chain.
"""

import sys
import time
from dataclasses import dataclass, replace

import numpy as np

from mcdesk.algorithms.algorithm import Algorithm, Block, State
from mcdesk.engine.first_points import first_points
from mcdesk.engine.job import Job
from mcdesk.engine.output_totals import OutputMean, OutputTotals, summarise
from mcdesk.engine.plots import is_plotted, plot_data_of, rotated_row
from mcdesk.estimands.accumulator import Accumulator, MergeTree, merged
from mcdesk.estimands.chain_history import ChainBlock
from mcdesk.estimands.histograms import PlotData
from mcdesk.estimands.tails import NO_FLOORS, Floors, Tails

# Leaves out the time that other threads hold the interpreter. Windows counts that in 15 ms steps.
work_clock = time.perf_counter if sys.platform == "win32" else time.thread_time

# Once a large array has been freed, glibc stops handing each block's back to the system.
np.empty(2**21)


@dataclass(frozen=True)
class Task:
    """The units from `start` up to `stop`: one block, part of one, or 2^k whole ones."""

    job: Job
    algorithm: Algorithm
    state: State  # at `start`
    start: int
    stop: int
    seen: int = 0  # the checkpoints up to here are known already
    end: int | None = None  # of the run
    traced: bool = True  # whether checkpoints are wanted
    floors: Floors = NO_FLOORS  # of the tails so far
    unmet: frozenset[int] = frozenset()  # the model's rare cases that no point has met so far
    means: tuple[OutputMean, ...] = ()  # of its outputs


@dataclass(frozen=True)
class Report:
    """The summaries of a task."""

    # Each from the task's start: to every checkpoint inside the task, and last to its stop.
    accumulators: tuple[Accumulator, ...]
    state: State  # after its last block
    tails: Tails | None
    plot_data: PlotData | None
    work: float  # the seconds that the method itself took, without checkpoints and plots
    unmet: frozenset[int]  # those of the task's that none of its points has met
    outputs: OutputTotals | None
    steps: ChainBlock | None  # a task of chains is one block


def block_at(job: Job, algorithm: Algorithm, start: int, end: int | None) -> Block:
    """Return the block that begins at `start`, in a run that ends at `end`."""
    is_cut = job.repetition > 0  # it is never extended, so it need draw nothing beyond its end
    size = algorithm.block_size(job.model, start, is_cut)
    used = size if end is None else min(size, end - start)
    return Block(job.seeds(), start, used if is_cut else size, used)


def perform(task: Task) -> Report:
    """Step through a task's blocks, and summarise their terms for the estimand."""
    job, algorithm, state, start = task.job, task.algorithm, task.state, task.start
    model, estimand, design = job.model, algorithm.estimand, algorithm.estimand.design
    tree, outputs = MergeTree[Accumulator](), MergeTree[OutputTotals]()
    tails, plot_data, work = None, None, 0.0
    inside: list[Accumulator] = []
    unmet = task.unmet
    while start < task.stop:
        began, block = work_clock(), block_at(job, algorithm, start, task.end)
        stop = min(start + block.used, task.stop)
        state, batch, terms = algorithm.step(model, state, block)
        terms = terms.head((stop - start) * design.unit)
        tree = tree.add(accumulator := estimand.accumulate(terms, start))
        work += (work_clock() - began) * terms.draws.count / batch.draws.count
        summaries, steps = summarise(job, algorithm, task.means, block, batch, terms)
        outputs = outputs.add(summaries) if summaries else outputs
        if job.diagnosed:
            tails = merged(tails, estimand.tails(terms, accumulator, task.floors))
        unmet = frozenset(case for case in unmet if not model.meets(case, terms.draws))
        for mark in design.checkpoints.between(max(start, task.seen), stop) if task.traced else ():
            inside.append(estimand.accumulate(terms.head((mark - start) * design.unit), start))
        if job.plot_ranges and is_plotted(block, design.unit * model.dimension):
            plotted = plot_data_of(job, batch, terms, shown := design.shown(start))
            latest = {**plotted.latest, **rotated_row(model, algorithm, terms.draws, shown)}
            first = first_points(model, algorithm, batch, terms, start)
            plot_data = merged(plot_data, replace(plotted, latest=latest, first=first))
        start = stop
    totals = outputs.total() if outputs.levels else None
    return Report((*inside, tree.total()), state, tails, plot_data, work, unmet, totals, steps)
