"""What is kept of a block for the outputs: summaries that merge, in bounded memory.

All quantities are rows of one array. They share their distribution functions' summary and one
sample of the draws, and under a weight or for chains a summary of their means. An output that is
diagnosed by itself also has the terms of its mean, as if it were the integrand.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from mcdesk.algorithms.algorithm import Algorithm, Block
from mcdesk.algorithms.independent.sampler import Independent
from mcdesk.arrays import Array, Shape, quiet
from mcdesk.engine.job import Job
from mcdesk.estimands.accumulator import Accumulator, merged
from mcdesk.estimands.cdf_set import CdfSet
from mcdesk.estimands.chain_history import ChainBlock
from mcdesk.estimands.chains import DIVERGENT, ChainDesign
from mcdesk.estimands.filters import FilterTerms
from mcdesk.estimands.groups import Labels
from mcdesk.estimands.mean import Known, Mean, WeightedMean
from mcdesk.estimands.means import Means
from mcdesk.estimands.sample import Sample
from mcdesk.estimands.states import PathTotals
from mcdesk.estimands.tails import NO_FLOORS, Floors, Tails
from mcdesk.estimands.terms import Terms
from mcdesk.model.draws import Batch, Draws
from mcdesk.model.model import Model
from mcdesk.model.outputs import Output
from mcdesk.model.points import IndependentPoints
from mcdesk.model.states.path import PathVariable
from mcdesk.model.variable import Variable

INTEGRAND, PATH = "the integrand", "the path"  # as labels; no output's name has a space
_OWN_PATHS = 2**14  # that are drawn from the target for the states alone
_PATH_STREAM = 2  # of a block's seeds, for the paths that are plotted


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
    own: tuple[MeanTotal, ...]  # of the outputs that are diagnosed by themselves
    means: Means | None = None  # of all rows
    distributions: CdfSet = field(default_factory=CdfSet)
    sample: Sample | None = None
    states: PathTotals | None = None

    def merge(self, later: "OutputTotals") -> "OutputTotals":
        return OutputTotals(
            self.count + later.count,
            tuple(map(MeanTotal.merge, self.own, later.own)),
            merged(self.means, later.means),
            self.distributions.merge(later.distributions),
            merged(self.sample, later.sample),
            merged(self.states, later.states),
        )


@dataclass(frozen=True, eq=False)
class Rows:
    """The quantities that a run follows: the outputs, then other variables, then an integrand."""

    model: Model
    names: Sequence[str]  # of the rows. A step of the path may be an output too, and so come twice
    lines: Mapping[str, int | slice]  # the rows of each line of [output], and of each variable
    variables: tuple[str, ...]  # those that are no outputs
    has_integrand: bool
    described: Labels  # the rows that have a distribution function

    @staticmethod
    def of(job: Job, algorithm: Algorithm) -> "Rows":
        is_chain = isinstance(algorithm.estimand.design, ChainDesign)
        return Rows.of_model(job.model, is_chain, plots_marginals(job, algorithm))

    @staticmethod
    @lru_cache(maxsize=8)
    def of_model(model: Model, is_chain: bool, has_marginals: bool) -> "Rows":
        """Return the rows. Chains need every variable for R-hat, and plots the first few."""
        names, variables = [output.name for output in model.outputs], []
        lines: dict[str, int | slice] = {}
        for row, output in enumerate(model.outputs):
            lines.setdefault(output.line, _rows_from(row, output.whole.shape))
        for each in model.variables:
            is_wanted = is_chain or (has_marginals and (each, 0) in model.plotted)
            if is_wanted and (key := line_of(each)) not in lines:
                lines[key] = _rows_from(len(names), each.shape)
                names += map(each.label, range(each.size))
                variables.append(each.name)
        names += [INTEGRAND] * (has_integrand := is_chain and model.has_integrand)
        kinds = enumerate(kind_of(model, output) for output in model.outputs)
        described = {row for row, kind in kinds if kind in ("quantity", "variable")}
        if has_marginals:
            described |= {int(np.r_[lines[line_of(each)]][at]) for each, at in model.plotted}
        rows = np.array(sorted(described), dtype=np.intp)
        return Rows(model, names, lines, tuple(variables), has_integrand, rows)

    @cached_property
    def places(self) -> dict[str, int]:
        """The first row of each name."""
        places: dict[str, int] = {}
        for row, name in enumerate(self.names):
            places.setdefault(name, row)
        return places

    @property
    def coordinates(self) -> Labels:
        """The row of each of the model's coordinates, for chains."""
        rows = np.arange(len(self.names))
        return np.hstack([rows[self.lines[line_of(each)]] for each in self.model.variables])

    def values(self, draws: Draws, integrand: Array, outputs: Array) -> Array:
        """Return the array of shape (rows, points)."""
        others = [draws.values[name] for name in self.variables] + [integrand] * self.has_integrand
        return np.vstack([outputs.reshape(-1, draws.count), *others]) if others else outputs


def line_of(variable: Variable) -> str:
    """Return a variable's key among the lines. The path's own name may be that of an output."""
    return PATH if isinstance(variable, PathVariable) else variable.name


def _rows_from(first: int, shape: Shape) -> int | slice:
    return slice(first, first + shape[0]) if shape else first


def plots_marginals(job: Job, algorithm: Algorithm) -> bool:
    return bool(job.plot_ranges) and algorithm.estimand.has_marginals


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
    own: tuple[OutputMean, ...],
    block: Block,
    batch: Batch,
    terms: Terms,
) -> tuple[OutputTotals | None, ChainBlock | None]:
    """Return a block's summaries, and its part of the chains' paths, as far as the job has them."""
    model, draws, design = job.model, terms.draws, algorithm.estimand.design
    is_chain = isinstance(design, ChainDesign)
    is_followed = job.follows_outputs and bool(model.outputs or plots_marginals(job, algorithm))
    has_paths = job.follows_outputs and bool(batch.states) and not isinstance(terms, FilterTerms)
    has_paths &= not model.is_integral
    if not (is_followed or has_paths or (is_chain and job.diagnosed)):
        return None, None
    batch, rows = batch.head(draws.count), Rows.of(job, algorithm)
    totals = tuple(_mean_total(mean, model, batch, block.start) for mean in own)
    values = rows.values(draws, batch.integrand, batch.outputs)
    means, distributions, sample, steps = None, CdfSet(), None, None
    if is_chain or model.is_posterior:
        values = _finite(model, batch, values) if is_followed else values
        means = Means.of(values, draws, algorithm.estimand, block.start)
    if is_followed:
        described = values if len(rows.described) == len(values) else values[rows.described]
        distributions = CdfSet.of(described, draws, design, block.start)
    if is_chain:
        is_kept = block.start // algorithm.block_size(model, 0) % algorithm.streams == 0
        steps = ChainBlock.of(values, design.unit, is_kept, terms.columns[DIVERGENT])
    elif model.outputs and not model.is_integral:
        sample = algorithm.sample(
            model, block, draws, by_name(model, draws, batch.outputs, batch.states)
        )
    states = _path_totals(model, algorithm, block, batch) if has_paths else None
    return OutputTotals(draws.count, totals, means, distributions, sample, states), steps


def _path_totals(
    model: Model, algorithm: Algorithm, block: Block, batch: Batch
) -> PathTotals | None:
    """Return the summary of a block's paths, or of new ones if it `_needs_own_paths`."""
    rng, start = block.seeds.in_round(_PATH_STREAM).block(block.start), block.start
    draws, states = batch.draws, batch.states
    if _needs_own_paths(model, algorithm):
        if (start := start * algorithm.estimand.design.unit) >= _OWN_PATHS:
            return None
        draws = model.draw(IndependentPoints(rng, min(draws.count, _OWN_PATHS)))
        states = model.states_at(draws.values, draws.count)
    return PathTotals.of(states, draws, path_estimand(model, algorithm), start, rng)


def _needs_own_paths(model: Model, algorithm: Algorithm) -> bool:
    """Return whether the points follow a proposal for the integrand, which may miss most paths."""
    return algorithm.is_reweighted(model) and not model.is_posterior


def path_estimand(model: Model, algorithm: Algorithm) -> WeightedMean:
    """Return the estimand of each state's mean."""
    own = algorithm.estimand
    is_new = _needs_own_paths(model, algorithm)
    kind = WeightedMean if own.self_normalised and not is_new else Mean
    return kind(Independent() if is_new else own.design, Known(None, False, 1.0))


def _mean_total(mean: OutputMean, model: Model, batch: Batch, start: int) -> MeanTotal:
    own, estimand = model_of(model, mean.place), mean.algorithm.estimand
    values = np.ones(batch.draws.count) if mean.place is None else batch.outputs[mean.place]
    terms = mean.algorithm.terms(own, batch.draws, values, batch.darts)
    accumulator = estimand.accumulate(terms, start)
    unmet = frozenset(case for case in mean.unmet if not own.meets(case, terms.draws))
    return MeanTotal(accumulator, estimand.tails(terms, accumulator, mean.floors), unmet)


@quiet
def _finite(model: Model, batch: Batch, values: Array) -> Array:
    """Return the values, with 0 where they have no weight. Raises ProblemError if that matters."""
    if np.isfinite(values).all():
        return values
    values = np.where(batch.draws.log_size == -np.inf, 0.0, values)
    for row in np.flatnonzero(~np.isfinite(values[: len(model.outputs)]).all(axis=1)):
        values[row] = model.outputs[row].formula.without_weight(batch.draws, values[row])
    return values


def by_name(
    model: Model, draws: Draws, outputs: Array, states: Mapping[str, Array]
) -> dict[str, Array]:
    """Return the lines of [output], each vector's components together, the variables and states."""
    lines = Rows.of_model(model, False, False).lines
    # A posterior keeps its path too, in which a missed mode would show.
    kept = (each for each in model.variables if each is not model.path or model.is_posterior)
    variables = {line_of(v): draws.values[v.name] for v in kept if v.name in draws.values}
    return {name: outputs[rows] for name, rows in lines.items()} | variables | dict(states)
