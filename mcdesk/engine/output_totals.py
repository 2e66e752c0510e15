"""What is kept of a block for the outputs: summaries that merge, in bounded memory.

Each output has the terms of its mean, as if it were the integrand, and its distribution function
under the weights. All share one sample of the draws.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mcdesk.algorithms.algorithm import Algorithm, Block
from mcdesk.arrays import Array, power_of_two_within
from mcdesk.engine.job import Job
from mcdesk.estimands.accumulator import Accumulator, merged
from mcdesk.estimands.cdf import MOST_CELLS, Cdf, Weights
from mcdesk.estimands.design import Design
from mcdesk.estimands.sample import Sample
from mcdesk.estimands.tails import NO_FLOORS, Floors, Tails
from mcdesk.estimands.terms import Terms
from mcdesk.model.draws import Batch, Draws
from mcdesk.model.model import Model
from mcdesk.model.outputs import MOST_COORDINATES, Output

_FEWEST_CELLS, _MOST_SUMS = 128, 2**18  # of a distribution function; over all of them
_NEGLIGIBLE = 1e-30  # a weight, beside the largest of its block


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
    distributions: Mapping[str, Cdf]  # none if no point had any weight
    sample: Sample | None

    def merge(self, later: "OutputTotals") -> "OutputTotals":
        mine, theirs = self.distributions, later.distributions
        both = {name: each.merge(theirs[name]) for name, each in mine.items()} if theirs else mine
        means = tuple(map(MeanTotal.merge, self.means, later.means))
        sample = merged(self.sample, later.sample)
        return OutputTotals(self.count + later.count, means, both or theirs, sample)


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
        sample = algorithm.sample(model, block, draws, {**_by_name(values), **draws.values})
    distributions = _distributions(rows, algorithm.estimand.design, block.start, draws)
    return OutputTotals(draws.count, totals, distributions, sample)


def _mean_total(mean: OutputMean, model: Model, batch: Batch, start: int) -> MeanTotal:
    own, estimand = model_of(model, mean.place), mean.algorithm.estimand
    values = np.ones(batch.draws.count) if mean.place is None else batch.outputs[mean.place]
    terms = mean.algorithm.terms(own, batch.draws, values, batch.darts)
    accumulator = estimand.accumulate(terms, start)
    unmet = frozenset(case for case in mean.unmet if not own.meets(case, terms.draws))
    return MeanTotal(accumulator, estimand.tails(terms, accumulator, mean.floors), unmet)


def _distributions(
    rows: Mapping[str, Array], design: Design, start: int, draws: Draws
) -> dict[str, Cdf]:
    if not rows:
        return {}
    labels, leverage = design.batches(start, draws.count), design.leverage(start, draws.count)
    batches = 1 if labels is None else design.batch_count
    affordable = power_of_two_within(_MOST_SUMS // (len(rows) * batches))
    cells = min(max(affordable, _FEWEST_CELLS), MOST_CELLS)
    if draws.are_equal and not np.ndim(leverage):
        weights = Weights(None, float(draws.log_size[0]), labels, batches)
        return {name: Cdf.of(y, weights, cells) for name, y in rows.items()}
    relative, log_scale = draws.relative_weights
    relative = np.abs(relative) * leverage
    # A value may be no number where the weight is 0, or where a tiny weight cancels an overflow.
    matters = relative > _NEGLIGIBLE
    if not matters.any():
        return {}
    kept = slice(None) if matters.all() else np.flatnonzero(matters)
    weights = Weights(relative[kept], log_scale, None if labels is None else labels[kept], batches)
    return {name: Cdf.of(y[kept].clip(-1e308, 1e308), weights, cells) for name, y in rows.items()}


def _by_name(values: Mapping[Output, Array]) -> dict[str, Array]:
    """Return the lines of [output], with the components of each vector together."""
    lines: dict[str, list[Array]] = {}
    for output, y in values.items():
        if output.is_declared:
            lines.setdefault(output.name.partition("[")[0], []).append(y)
    scalars = {output.name for output in values}
    return {name: rows[0] if name in scalars else np.array(rows) for name, rows in lines.items()}
