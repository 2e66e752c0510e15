"""What is kept of a block for the outputs: summaries that merge, in bounded memory.

Each output has the terms of its mean, as if it were the integrand, and its distribution function
under the weights. All share one sample of the draws.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mcdesk.algorithms.algorithm import Algorithm, Block
from mcdesk.arrays import Array
from mcdesk.engine.job import Job
from mcdesk.estimands.accumulator import Accumulator, merged
from mcdesk.estimands.cdf_set import CdfSet
from mcdesk.estimands.sample import Sample
from mcdesk.estimands.tails import NO_FLOORS, Floors, Tails
from mcdesk.estimands.terms import Terms
from mcdesk.model.draws import Batch, Draws
from mcdesk.model.model import Model
from mcdesk.model.outputs import MOST_COORDINATES, Output


class OutputMean(NamedTuple):
    """How an output's mean is estimated; or that of the weights, which its quantiles divide by."""

    place: int | None  # among the model's outputs; None for the weights
    algorithm: Algorithm
    floors: Floors = NO_FLOORS  # of its tails so far
    unmet: frozenset[int] = frozenset()  # its rare cases that no point has met so far


class MeanTotal(NamedTuple):
    """The mergeable summary of one mean's terms."""

    accumulator: Accumulator
    tails: Tails
    unmet: frozenset[int]

    def merge(self, later: "MeanTotal") -> "MeanTotal":
        accumulator = self.accumulator.merge(later.accumulator)
        return MeanTotal(accumulator, self.tails.merge(later.tails), self.unmet & later.unmet)


@dataclass(frozen=True, eq=False)
class OutputTotals:
    """All that is kept of some points for the outputs. Its size does not depend on their number."""

    count: int
    means: tuple[MeanTotal, ...]
    distributions: CdfSet
    sample: Sample | None

    def merge(self, later: "OutputTotals") -> "OutputTotals":
        distributions = self.distributions.merge(later.distributions)
        means = tuple(map(MeanTotal.merge, self.means, later.means))
        sample = merged(self.sample, later.sample)
        return OutputTotals(self.count + later.count, means, distributions, sample)


def model_of(model: Model, place: int | None) -> Model:
    """Return the model whose result is the mean of this output, or of the weights."""
    return model.normaliser if place is None else model.of_output(place)


def kind_of(model: Model, output: Output) -> str:
    if model.is_integral:
        return "integral"
    return "condition" if output.is_condition else "quantity" if output.is_declared else "variable"


def summarise(
    job: Job,
    algorithm: Algorithm,
    means: tuple[OutputMean, ...],
    block: Block,
    batch: Batch,
    terms: Terms,
) -> OutputTotals | None:
    """Return a block's summaries; None if the run follows no output and no coordinate."""
    model, draws = job.model, terms.draws
    plots_marginals = job.plot_ranges and algorithm.estimand.has_marginals
    if not (job.follows_outputs and (model.outputs or plots_marginals)):
        return None
    batch = batch.head(draws.count)
    totals = tuple(_mean_total(mean, model, batch, block.start) for mean in means)
    values = dict(zip(model.outputs, batch.outputs, strict=True))
    rows = {o.name: y for o, y in values.items() if kind_of(model, o) in ("quantity", "variable")}
    if plots_marginals:
        rows |= zip(model.labels, draws.coordinates(MOST_COORDINATES), strict=True)
    sample = None
    if model.outputs and not model.is_integral:
        sample = algorithm.sample(model, block, draws, by_name(model, draws, batch.outputs))
    distributions = CdfSet.of(rows, draws, algorithm.estimand.design, block.start)
    return OutputTotals(draws.count, totals, distributions, sample)


def _mean_total(mean: OutputMean, model: Model, batch: Batch, start: int) -> MeanTotal:
    own, estimand = model_of(model, mean.place), mean.algorithm.estimand
    values = np.ones(batch.draws.count) if mean.place is None else batch.outputs[mean.place]
    terms = mean.algorithm.terms(own, batch.draws, values, batch.darts)
    accumulator = estimand.accumulate(terms, start)
    unmet = frozenset(case for case in mean.unmet if not own.meets(case, terms.draws))
    return MeanTotal(accumulator, estimand.tails(terms, accumulator, mean.floors), unmet)


def by_name(model: Model, draws: Draws, outputs: Iterable[Array]) -> dict[str, Array]:
    """Return the lines of [output], each vector's components together, and then the variables."""
    lines: dict[str, list[Array]] = {}
    for output, y in zip(model.outputs, outputs, strict=True):
        if output.is_declared:
            lines.setdefault(output.name.partition("[")[0], []).append(y)
    scalars = {output.name for output in model.outputs}
    stacked = {name: rows[0] if name in scalars else np.array(rows) for name, rows in lines.items()}
    return {**stacked, **draws.values}
