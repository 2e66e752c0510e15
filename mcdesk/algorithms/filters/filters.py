"""Independent filters as an algorithm: their blocks, their pilot run and their details.

The particles of one filter depend on each other, so a unit is one whole filter, and the errors come
from the spread between filters. They need no state, so any worker can run any of them.

A small filter goes first, as the pilot run. It advances one step at a time, so that it can be
watched, and it meets a fault in the model early.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Protocol

import numpy as np

from mcdesk.algorithms.algorithm import Adaptation, Block, Pilot, State
from mcdesk.algorithms.filters.population import Population
from mcdesk.algorithms.filters.recorder import Recorder
from mcdesk.algorithms.filters.sizes import NO_SMOOTHER, Sizes
from mcdesk.algorithms.method import Setup
from mcdesk.algorithms.particles.runs import WeightedRuns
from mcdesk.algorithms.seeds import Seeds
from mcdesk.arrays import Array, Real, quiet
from mcdesk.estimands.accumulator import Accumulator
from mcdesk.estimands.filters import FilterMean, FilterRuns, FilterTerms, FilterTotals, filters_in
from mcdesk.estimands.mean import Known
from mcdesk.estimands.particles import RunDesign
from mcdesk.estimands.terms import Terms
from mcdesk.formula.recurrence import Lag
from mcdesk.model.draws import NO_POINTS, Batch, Draws
from mcdesk.model.model import Model
from mcdesk.model.points import IndependentPoints
from mcdesk.model.states.given import GivenStates
from mcdesk.model.states.linear import is_linear_normal
from mcdesk.model.states.stepper import Stepper, parameters_at


class Filter(Protocol):
    """The settings of a kind of filter. They are plain data."""

    @property
    def details(self) -> dict[str, object]: ...

    def population(
        self, stepper: Stepper, filters: int, rng: np.random.Generator
    ) -> Population: ...


@dataclass(frozen=True)
class Filters(WeightedRuns):
    """The algorithm. A block is a few filters side by side."""

    filter: Filter
    sizes: Sizes
    known: Known
    confidence: float  # of the states' ranges
    has_begun: bool = False  # whether the pilot run is over
    is_surveyed: ClassVar[bool] = False

    @staticmethod
    def of(filter: Filter, smoothers: Mapping[str, str], setup: Setup) -> "Filters":
        """Return the algorithm. `smoothers` has, for each, the reason if it cannot be used."""
        model, sizes = setup.model, Sizes.of(setup, smoothers)
        known = Known(model.event_value, False, 1.0, model.piecewise)
        return Filters(filter, sizes, known, setup.confidence, has_begun=not sizes.pilot)

    @cached_property
    def design(self) -> RunDesign:
        return RunDesign(self.sizes.particles, self.sizes.particles)

    @cached_property
    def estimand(self) -> FilterMean:
        return FilterMean(self.design, self.known)

    def block_size(self, model: Model, start: int, is_cut: bool = False) -> int:
        return self.sizes.side_by_side

    @quiet
    def step(self, model: Model, state: State, block: Block) -> tuple[State, Batch, Terms]:
        """Run a block's filters, smooth them, and evaluate f at their last particles."""
        rng, size = block.seeds.block(block.start), self.design.unit
        variables, population = begin(self.filter, model, block.size, size, rng)
        recorder, space = Recorder(population, self.confidence), population.space
        steps = recorded_steps(population, recorder)
        history = [population.generation for _ in steps if self.sizes.smoother != NO_SMOOTHER]
        smoothed = population.smoothed(history, self.sizes.smoother) if history else None
        last, origins = smoothed.last if smoothed else population.last(), population.stepper.origins
        runs, given = recorder.runs(smoothed), GivenStates.of(model)
        log_weight = runs.log_weights("filtered")[:, -1]
        if given.needs_paths and runs.is_weighted:
            log_weight = runs.increments.sum(axis=1)
        values = {name: x.take(origins[last], -1) for name, x in variables.items()}
        draws = Draws(len(last), values, np.repeat(log_weight, size), 1.0)
        ends = {name: population.values[Lag(name, 0).name].take(last, -1) for name in space.names}
        paths = {name: smoothed.series[name][space.starts :] for name in space.names if smoothed}
        batch = given.evaluate(draws, ends, paths)
        return None, batch, FilterTerms(draws, (batch.terms,), runs=runs)

    # The pilot run.

    @property
    def spent(self) -> int:
        return self.adaptation_cost + self.sizes.pilot

    @property
    def is_adapting(self) -> bool:
        return not self.has_begun

    def adapt(self, pilot: Pilot, seeds: Seeds) -> Adaptation["Filters"]:
        yield from watched(self.filter, 1, self.sizes.pilot, pilot, seeds.shared(), self.confidence)
        return replace(self, has_begun=True)

    def typical_draws(self, model: Model) -> Draws | None:
        return None

    def details(self, model: Model, total: Accumulator) -> dict[str, object]:
        filters = filters_in(total)
        assert filters
        log, error = filters.log_likelihood()
        evidence = float(np.exp(log)) if log is not None and abs(log) < 708 else None
        by_step = {"ess_by_step": filters.ess, "ancestors_by_step": filters.ancestors}
        known = {key: filters.by_step(sums) for key, sums in by_step.items()}
        return {
            **self.adapted,
            **self.output_details(model, total),
            "evidence": evidence,
            "evidence_std_error": evidence and error and evidence * error,
            "log_evidence": log,
            "log_evidence_std_error": error,
            "filters": filters.count,
            "particles": self.design.unit,
            "smoother": self.sizes.smoother,
            "linear_normal": is_linear_normal(model),
            **self.filter.details,
            **{key: None if x is None else x.tolist() for key, x in known.items()},
        }

    # For the outputs.

    def of_output(self, model: Model, place: int | None) -> "Filters":
        return replace(self, known=Known(model.event_value, False, 1.0, model.piecewise))

    def terms(self, model: Model, draws: Draws, values: Array, darts: Real) -> Terms:
        return Terms(draws, (np.where(draws.log_size > -np.inf, values, 0.0),))


def begin(
    filter: Filter, model: Model, filters: int, size: int, rng: np.random.Generator
) -> tuple[Mapping[str, Array], Population]:
    """Return draws of the target's variables, and filters whose particles each start with one."""
    assert model.states
    draws = model.without_states.draw(IndependentPoints(rng, count := filters * size))
    model.without_states.check_weights(draws)
    stepper = Stepper(model.states, parameters_at(model.states, draws.values, count), count)
    stepper.log_weight += draws.log_size
    stepper.origins = np.arange(count) if draws.values else None
    return draws.values, filter.population(stepper, filters, rng)


def recorded_steps(population: Population, recorder: Recorder) -> Iterator[None]:
    """Run filters to the last step, and yield after each update."""
    for row in population.space.rows:
        if row:
            population.resample()
        population.predict()
        population.check_defined()
        recorder.predicted()
        recorder.filtered(population.update())
        yield None


def watched(
    filter: Filter,
    filters: int,
    size: int,
    pilot: Pilot,
    rng: np.random.Generator,
    confidence: float,
) -> Adaptation[FilterRuns]:
    """Run some filters, and show their states in the pilot after every step."""
    population = begin(filter, pilot.model, filters, size, rng)[1]
    recorder, space, before = Recorder(population, confidence), population.space, pilot.evaluations
    steps = recorded_steps(population, recorder)
    pilot.in_rounds = False
    pilot.states = lambda: FilterTotals.of(recorder.runs()).view(space.labels, confidence)
    while recorder.steps < space.steps:
        with np.errstate(all="ignore"):
            goal = recorder.steps + 1  # the starts before step 1 go with it
            while recorder.steps < goal:
                next(steps)
        pilot.filtered_steps = recorder.steps, space.steps
        pilot.evaluations = before + filters * size * recorder.steps // space.steps
        yield NO_POINTS
    return recorder.runs()
