"""The algorithm of independent points. Each of its stages can be replaced by a method.

    design             proposal               model        estimator
    points in (0,1)^d  ->  draws and weights  ->  batch  ->  terms

The terms go to the estimand. Plain Monte Carlo has the default of every stage, so there is no
code for a pair of methods.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from mcdesk.algorithms.algorithm import (
    BLOCK_NANOSECONDS,
    Adaptation,
    Algorithm,
    Block,
    Pilot,
    State,
)
from mcdesk.algorithms.seeds import Seeds
from mcdesk.arrays import Array, Real, Shape, power_of_two_within
from mcdesk.distributions.base import Distribution
from mcdesk.distributions.tabulated import Empirical
from mcdesk.estimands.accumulator import Accumulator
from mcdesk.estimands.design import Design
from mcdesk.estimands.mean import Known, WeightedMean
from mcdesk.estimands.sample import Sample
from mcdesk.estimands.terms import Terms
from mcdesk.model.draws import Batch, Draws
from mcdesk.model.model import Model, fixed_points
from mcdesk.model.points import IndependentPoints, Points
from mcdesk.model.proposal import UNIFORM, Proposal, Transform

_FEWEST_POINTS, _FIRST_POINTS = 8, 2**10  # of a block
_FULL_POINTS, _FULL_NUMBERS = 2**15, 2**17
_LARGE_POINTS, _LARGE_NUMBERS = 2**18, 2**18  # with these, Python's own share of the time is small
_LOOP_NUMBERS = 2**22  # at most, in a block that is enlarged to be worth a loop over many steps
_SAMPLE_STREAM = 0  # only an adaptation has other rounds, and its seeds are a pilot's
_LARGE_SHARE = 32  # a large block adds at most one part in so many to a run


class PointDesign(Design, ABC):
    """A design that places its own points, with no regard to the model."""

    @property
    def cost(self) -> int:
        """Roughly the nanoseconds that placing one point takes, where that is much."""
        return 0

    @abstractmethod
    def points(self, seeds: Seeds, start: int, units: int) -> Points:
        """Return the points of so many units from `start`. A unit's points are neighbours."""


@dataclass(frozen=True)
class Independent(PointDesign):
    """Independent points."""

    independent = True

    def points(self, seeds: Seeds, start: int, units: int) -> Points:
        return IndependentPoints(seeds.block(start), units)


@dataclass(frozen=True)
class EachRow(Independent):
    """The rows of a table as the points, each used once."""

    rows: int

    def units_within(self, budget: int) -> int:
        return min(budget, self.rows)

    def points(self, seeds: Seeds, start: int, units: int) -> Points:
        return _RowPoints(seeds.block(start), units, start)


@dataclass(frozen=True)
class _RowPoints(IndependentPoints):
    """Rows from `start` for a variable that is data, and independent draws for any other."""

    start: int

    def draw(self, distribution: Distribution, coordinate: int, shape: Shape) -> Array:
        if not isinstance(distribution, Empirical):
            return super().draw(distribution, coordinate, shape)
        # A block is drawn whole. What lies past the last row is never used.
        return distribution.shuffled.take(self.start + np.arange(self.count), mode="clip")


@dataclass(frozen=True)
class Estimator:
    """The stage that turns a batch into terms. The default takes the batch's own."""

    def terms(self, batch: Batch) -> Terms:
        return Terms(batch.draws, (batch.terms,))

    def details(self, estimand: WeightedMean, total: Accumulator) -> dict[str, object]:
        return {}

    def of_output(self, model: Model, is_moved: bool) -> tuple["Estimator", Known]:
        """Return the estimator for an output, and what is known. Most serve the integrand alone."""
        proposed = model.proposed or is_moved
        return Estimator(), Known(model.event_value, proposed, abs(model.volume), model.piecewise)


@dataclass(frozen=True)
class Centred(Estimator):
    """The estimator with terms c + w·(f - c), whose mean is the same, as the weights' is 1.

    Without it, the noise of the weights would swamp a quantity such as 1000 ± 0.1.
    """

    centre: float

    def terms(self, batch: Batch) -> Terms:
        return Terms(batch.draws, (batch.terms + self.centre * (1 - batch.draws.weight),))


@dataclass(frozen=True)
class Sampler(Algorithm):
    """Blocks of points that need no state: each is made from its own seed and place."""

    design: PointDesign
    kind: type[WeightedMean]  # of its estimand
    known: Known
    estimator: Estimator = Estimator()
    darts: bool = False  # whether each point has a height too
    fits: tuple[Callable[["Sampler", Batch], "Sampler"], ...] = ()  # to be made from a pilot run
    pilot_size: int = 0  # the points of that run, which are left out of the estimate
    adapts_for: tuple[int | None, int] | None = None  # the budgets of an adaptation still to come
    centres: Mapping[int, float] = field(default_factory=dict, compare=False)  # see `Pilot`

    # The algorithm.

    @cached_property
    def estimand(self) -> WeightedMean:
        return self.kind(self.design, self.known)

    def step(self, model: Model, state: State, block: Block) -> tuple[State, Batch, Terms]:
        points = self.design.points(block.seeds, block.start, block.size)
        batch = self.evaluate(model, points, block.used * self.design.unit)
        return None, batch, self.estimator.terms(batch)

    def evaluate(self, model: Model, points: Points, count: int) -> Batch:
        """Turn the first `count` points into weighted draws, and evaluate the model there."""
        draws = self.proposal.draw(model, points)
        batch = model.evaluate(draws.head(count) if count < points.count else draws)
        if not self.darts:
            return batch
        return replace(batch, darts=points.draw(UNIFORM, model.dimension, ())[:count])

    def influence(self, batch: Batch, typical: int) -> Array:
        return self.estimand.influence(self.estimator.terms(batch), typical)

    def block_size(self, model: Model, start: int, is_cut: bool = False) -> int:
        """Return a size that doubles from 1,024 points, so that a short run draws few to spare."""
        design, transform = self.design, self.proposal.transform
        cost = model.cost + design.cost + (transform.cost if transform else 0)

        def units(points: int, numbers: int, fewest: int) -> int:
            most = min(points, numbers // model.width, BLOCK_NANOSECONDS // cost)
            return power_of_two_within(max(most, fewest) // design.unit)

        direct = max(cost - model.quantile_cost, 1)
        worthwhile = min(4 * model.overhead // direct, _FIRST_POINTS, _LOOP_NUMBERS // model.width)
        size = units(_FULL_POINTS, _FULL_NUMBERS, max(worthwhile, _FEWEST_POINTS))
        if not (is_cut or self.adaptation_cost):
            size = min(size, max(start, power_of_two_within(_FIRST_POINTS // design.unit)))
        share = 1 if self.adaptation_cost and design.balanced else _LARGE_SHARE
        large = min(power_of_two_within(start // share), units(_LARGE_POINTS, _LARGE_NUMBERS, 0))
        return max(size, large)

    @property
    def spent(self) -> int:
        return self.adaptation_cost + self.pilot_size

    @property
    def is_adapting(self) -> bool:
        return bool(self.adapts_for or self.fits)

    def adapt(self, pilot: Pilot, seeds: Seeds) -> Adaptation["Sampler"]:
        """Make the pilot run, and each fit from it."""
        pilot.in_rounds = False
        start, end, batches = 0, self.pilot_size // self.design.unit, []
        while start < end:
            size = min(self.block_size(pilot.model, start, is_cut=True), end - start)
            _, batch, _ = self.step(pilot.model, None, Block(seeds, start, size, size))
            batches.append(Batch.joined([batch]))
            start, pilot.evaluations = start + size, pilot.evaluations + batch.draws.count
            yield batch
        sampler = replace(self, fits=())
        for fit in self.fits:
            sampler = fit(sampler, Batch.joined(batches))
        return sampler

    def typical_draws(self, model: Model) -> Draws | None:
        transform = self.proposal.transform
        is_moved = transform and not transform.periodic
        return self.proposal.draw(model.prior, fixed_points(model)) if is_moved else None

    def details(self, model: Model, total: Accumulator) -> dict[str, object]:
        estimand, transform = self.estimand, self.proposal.transform
        has_size = estimand.self_normalised or self.known.mass != math.inf
        return {
            "ess": total.weights.effective_size if has_size else None,
            **(estimand.evidence(total) if model.is_posterior else {}),
            **self.adapted,
            **(transform.details() if transform else {}),
            **self.design.details(estimand.column(total)),
            **self.estimator.details(estimand, total),
        }

    # For the outputs.

    def of_output(self, model: Model, place: int | None) -> "Sampler":
        transform = self.proposal.transform
        estimator, known = self.estimator.of_output(model, bool(transform and transform.reweights))
        return replace(self, estimator=estimator, known=known).centred(place)

    def centred(self, place: int | None) -> "Sampler":
        """Return it with terms about an output's centre, if it has one."""
        centre = None if place is None else self.centres.get(place)
        is_plain = self.estimator == Estimator() and not self.estimand.self_normalised
        return replace(self, estimator=Centred(centre)) if centre and is_plain else self

    def terms(self, model: Model, draws: Draws, values: Array, darts: Real) -> Terms:
        terms = model.terms(model.integrand, draws, values)
        return self.estimator.terms(Batch(draws, values, terms, darts=darts))

    def sample(
        self, model: Model, block: Block, draws: Draws, values: Mapping[str, Array]
    ) -> Sample | None:
        leverage = self.design.leverage(block.start, draws.count)
        if draws.are_equal and not np.ndim(leverage):
            return Sample.of_first(values, block.start * self.design.unit, draws.count)
        rng = block.seeds.in_round(_SAMPLE_STREAM).block(block.start)
        return Sample.of_weighted(values, draws.log_size + np.log(leverage), rng)

    def output_details(self, model: Model, total: Accumulator) -> dict[str, object]:
        return {"ess": None if model.is_integral else total.weights.effective_size}

    def is_reweighted(self, model: Model) -> bool:
        transform = self.proposal.transform
        return model.proposed or bool(transform and transform.reweights)

    # For the methods that change it.

    @property
    def extra_coordinate(self) -> bool:
        """Whether each point needs one more uniform number than the model has coordinates."""
        transform = self.proposal.transform
        return self.darts or bool(transform and transform.extra_coordinate)

    def with_transform(self, transform: Transform) -> "Sampler":
        known = replace(self.known, proposed=transform.reweights)
        return replace(self, proposal=Proposal(transform=transform), known=known)

    def with_overlay(self, **fields: Any) -> "Sampler":
        return replace(self, overlay=self.overlay._replace(**fields))

    def with_fit(self, fit: Callable[["Sampler", Batch], "Sampler"], points: int) -> "Sampler":
        """Return it with one more fit. All fits share one pilot run, of at least so many points."""
        return replace(self, pilot_size=max(self.pilot_size, points), fits=(*self.fits, fit))
