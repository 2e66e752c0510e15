"""Independent runs of tempered particles, as an algorithm: its sizes, its blocks and its details.

One adaptive run fixes the schedule. The estimate is then made of many runs that follow it. They
need no state, so any worker can make any of them. A block is a few runs side by side in one array.
"""

import math
from abc import ABC
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from mcdesk import rounding
from mcdesk.algorithms.algorithm import Adaptation, Algorithm, Block, Pilot, State
from mcdesk.algorithms.particles.adaptation import AdaptiveRun, OverBudget
from mcdesk.algorithms.particles.mixture import Mixture, Student
from mcdesk.algorithms.particles.path import Path
from mcdesk.algorithms.particles.tempering import Schedule, temper
from mcdesk.algorithms.seeds import Seeds
from mcdesk.arrays import Array, Real, power_of_two_within
from mcdesk.errors import ProblemError
from mcdesk.estimands.accumulator import Accumulator
from mcdesk.estimands.mean import Known
from mcdesk.estimands.particles import FEWEST_RUNS, RunDesign, RunMean
from mcdesk.estimands.sample import Sample
from mcdesk.estimands.terms import Terms
from mcdesk.model.draws import Batch, Draws
from mcdesk.model.model import Model
from mcdesk.model.points import IndependentPoints
from mcdesk.model.unconstrained import Unconstrained
from mcdesk.survey.posterior_modes import Mode

_ADAPTING, _MOST_ADAPTING = 0.15, 0.5  # of the budget
_USUAL_RUNS, _RUNS_OVER_ADAPTING = 48, 4  # the latter in evaluations, at the smallest budget
_FEWEST_CHAINS, _USUAL_CHAINS, _CHAINS_A_CYCLE = 4, 64, 4  # of a run
_LARGEST_ARRAY, _MOST_NUMBERS = 1024, 2**21  # of a block: its chains, and its particles' numbers
_BLOCK_NANOSECONDS = 2**28  # it is long, but it can be interrupted
_MOST_LAST_CYCLES, _VISITED = 32, 256


class WeightedRuns(Algorithm, ABC):
    """An algorithm whose units are whole runs of particles, each with one weight."""

    def sample(
        self, model: Model, block: Block, draws: Draws, values: Mapping[str, Array]
    ) -> Sample | None:
        rng = block.seeds.in_round(0).block(block.start)
        return Sample.of_weighted(values, draws.log_size, rng)

    def output_details(self, model: Model, total: Accumulator) -> dict[str, object]:
        average = self.estimand.average(total)
        sd, error = total.terms.deviation, average and average.std_error
        return {"ess": (sd / error) ** 2 if sd and error else None}


@dataclass(frozen=True)
class Runs(WeightedRuns):
    """The algorithm. Until it is adapted it has no schedule, and its design is of single points."""

    coordinates: Unconstrained
    known: Known
    budget: int | None
    planned: int  # evaluations
    modes: tuple[Mode, ...] = field(compare=False)  # the survey's
    # What the adaptation gives.
    start: Mixture | None = field(default=None, compare=False)  # in place of a flat prior
    design: RunDesign = field(default_factory=RunDesign)
    schedule: Schedule | None = field(default=None, compare=False)
    chains: int = 0  # of each run
    side_by_side: int = 1  # the runs of a block
    pilot_size: int = 0  # the evaluations of the adaptive run
    visited: Array | None = field(default=None, compare=False)  # some of its last particles

    @cached_property
    def estimand(self) -> RunMean:
        return RunMean(self.design, self.known)

    def _path(self, model: Model) -> Path:
        return Path(self.coordinates.density(model), self.start)

    def step(self, model: Model, state: State, block: Block) -> tuple[State, Batch, Terms]:
        """Make a block's runs, and evaluate f at their last particles."""
        assert self.schedule
        assert self.visited is not None
        path, rng, size = self._path(model), block.seeds.block(block.start), self.design.unit
        particles, log_evidence = temper(path, self.schedule, block.size, self.chains, rng)
        log_weight = np.repeat(log_evidence, size)
        # A run that found no weight counts for nothing, but f must be defined at its particles.
        spare = self.visited.take(np.arange(particles.size), axis=1, mode="wrap")
        y = np.where(log_weight > -np.inf, particles.y, spare)
        draws = path.density.draws(y, IndependentPoints(rng, particles.size))
        batch = replace(model.evaluate(draws), draws=draws.times(log_weight, path.density.sign))
        return None, batch, Terms(batch.draws, (batch.terms,))

    def block_size(self, model: Model, start: int, is_cut: bool = False) -> int:
        return self.side_by_side

    # The adaptation.

    @property
    def spent(self) -> int:
        return self.adaptation_cost + self.pilot_size

    @property
    def is_adapting(self) -> bool:
        return not self.chains

    def adapt(self, pilot: Pilot, seeds: Seeds) -> Adaptation["Runs"]:
        """Make the adaptive run, whose temperatures are the pilot's rounds, and plan the others."""
        model, before, pilot.in_rounds = pilot.model, pilot.evaluations, True
        limit = before + _MOST_ADAPTING * (self.budget or math.inf)
        allowance = before + int(_ADAPTING * self.planned)
        modes = tuple(Student(mode.position, mode.metric) for mode in self.modes)
        run = AdaptiveRun(self._path(model), modes, pilot, seeds.shared(), allowance, limit)
        try:
            run = yield from run.with_proper_start()
            schedule, particles = yield from run.schedule()
        except OverBudget as stop:
            raise self._too_few_points(model, stop.needed * _RUNS_OVER_ADAPTING) from None
        visited = particles.y[:, :: -(-particles.size // _VISITED)].copy()
        cost = pilot.evaluations - before
        adapted = replace(self, start=run.path.start, pilot_size=cost, visited=visited)
        return adapted._sized(model, schedule, self.planned - cost)

    def _sized(self, model: Model, schedule: Schedule, points: int) -> "Runs":
        """Return it with runs that share so many evaluations.

        The variance of a run's log Z grows with its temperatures and with the cycles that each
        needs, and falls with its chains. So a run has chains in proportion to its cycles, if the
        budget then leaves runs enough for an error bar.
        """
        path, d = self._path(model), self._path(model).density.dimension
        wanted = _CHAINS_A_CYCLE * sum(moves.cycles for moves in schedule.stages)
        schedule = schedule.with_long_end(path, _MOST_LAST_CYCLES)
        cost = schedule.cost(path)
        if (in_all := points // cost) < (fewest := FEWEST_RUNS * _FEWEST_CHAINS):
            if self.budget:
                raise self._too_few_points(model, self.budget - points + fewest * cost)
            in_all = fewest
        numbers = 2 * max(moves.cycles for moves in schedule.stages) * max(d, model.prior.width)
        most = max(min(max(wanted, _USUAL_CHAINS), _MOST_NUMBERS // numbers), _FEWEST_CHAINS)
        runs = max(in_all // most, min(2 * in_all // wanted, _USUAL_RUNS), FEWEST_RUNS)
        runs = min(runs, in_all // _FEWEST_CHAINS)
        widest = min(_LARGEST_ARRAY, _MOST_NUMBERS // numbers)
        widest = min(widest, max(_BLOCK_NANOSECONDS // (cost * model.cost), 2**16 // model.width))
        side_by_side = power_of_two_within(min(widest * runs // in_all, runs // 4))
        chains = in_all // (runs - runs % side_by_side)
        design = RunDesign(2 * schedule.stages[-1].cycles * chains, cost * chains)
        return replace(
            self, schedule=schedule, design=design, chains=chains, side_by_side=side_by_side
        )

    def _too_few_points(self, model: Model, needed: float) -> ProblemError:
        """Return the error. It asks for more than is `needed`, which is a rough least number."""
        about = rounding.count(float(f"{3 * needed:.1g}"))
        reason = f"smc needs about {about} points for this posterior, got {self.budget:,}"
        check = ", and check that it is proper" * bool(self._path(model).density.flat.any())
        return ProblemError(f"{reason}; allow more{check}", "run.samples")

    def typical_draws(self, model: Model) -> Draws | None:
        if self.visited is None:
            return None
        points = IndependentPoints(np.random.default_rng(0), self.visited.shape[1])
        return self._path(model).density.draws(self.visited, points)

    def details(self, model: Model, total: Accumulator) -> dict[str, object]:
        assert self.schedule
        return {
            **self.adapted,
            **self.output_details(model, total),
            **self.estimand.evidence(total),
            "temperatures": [moves.power for moves in self.schedule.stages],
            "particles": self.design.unit,
            **self.estimand.run_details(total),
            "moves": "hamiltonian" if self._path(model).has_gradient else "random-walk",
        }

    # For the outputs.

    def of_output(self, model: Model, place: int | None) -> "Runs":
        known = Known(model.event_value, False, 1.0, model.piecewise)
        return replace(self, known=known, start=None, modes=(), schedule=None, visited=None)

    def terms(self, model: Model, draws: Draws, values: Array, darts: Real) -> Terms:
        unweighted = replace(draws, log_weight=0.0)  # so that the moments are those of f
        return Terms(draws, (model.integrand.without_weight(unweighted, values),))
