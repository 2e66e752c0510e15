"""Many Markov chains in one array: what every kind of chain has in common.

A `Kernel` moves each chain one step, and leaves the target's distribution as it is. After a
warm-up, the estimate is the mean of f over all steps of all chains. The steps of one chain are
correlated, so σ/√N would be too small. But after the warm-up no chain depends on another, so the
standard error comes from the spread between groups of them.

Python's overhead is paid once a step, not once a chain, so there are many chains if the budget
allows. A long run has several arrays, which workers can step at the same time:

                        group 1    group 2    ...     each group is one replicate of the design
    array (stream) 1    chain 1    chain 2    ...     one step of an array is one unit
    array (stream) 2    chain 257  chain 258  ...
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from mcdesk.algorithms.algorithm import (
    BLOCK_NANOSECONDS,
    Adaptation,
    Algorithm,
    Block,
    Overlay,
    Pilot,
)
from mcdesk.algorithms.chains.kernel import ChainState, Kernel
from mcdesk.algorithms.chains.starts import Starts
from mcdesk.algorithms.chains.warmup import WarmUp
from mcdesk.algorithms.method import Setup
from mcdesk.algorithms.seeds import Seeds
from mcdesk.arrays import Array, Real, power_of_two_within
from mcdesk.errors import ProblemError
from mcdesk.estimands.accumulator import Accumulator
from mcdesk.estimands.chains import ChainDesign, ChainMean, PosteriorChainMean, chain_details
from mcdesk.estimands.mean import Known
from mcdesk.estimands.terms import Terms
from mcdesk.model.draws import Batch, Draws
from mcdesk.model.model import Model
from mcdesk.model.outputs import MOST_COORDINATES
from mcdesk.model.points import IndependentPoints
from mcdesk.model.unconstrained import Unconstrained
from mcdesk.survey.precision import checked_rounding_error

_FEWEST_CHAINS, _ENOUGH_CHAINS = 8, 64  # beyond the latter, a larger budget also lengthens them
_LARGEST_ARRAY, _MOST_NUMBERS, _MOST_ARRAYS = 256, 2**17, 8
_STEP_NANOSECONDS = 10**5  # Python's own, for one evaluation of an array
_VISITED = 256  # points kept


@dataclass(frozen=True)
class Chains(Algorithm):
    """The algorithm of a kernel's chains. Each array is one stream of blocks."""

    kernel: Kernel
    origin: Starts
    design: ChainDesign
    known: Known
    is_posterior: bool
    warmup_cost: int  # the evaluations of each chain's warm-up; until it is made, the most
    starts: tuple[ChainState, ...] = field(default=(), compare=False)  # after the warm-up
    visited: Array | None = field(default=None, compare=False)  # the warm-up's last positions

    @staticmethod
    def of(kernel: Kernel, origin: Starts, setup: Setup) -> "Chains":
        """Return the chains before their warm-up. Raises ProblemError if they cannot run."""
        model, (design, warmup_cost) = setup.model, _plan(kernel, setup)
        origin.check(model)
        mass = 1.0 if model.is_posterior else abs(model.volume)
        rounding, overlay = checked_rounding_error(setup.survey), Overlay(chains=True)
        known = Known(model.event_value, False, mass, model.piecewise, rounding_error=rounding)
        return Chains(
            kernel, origin, design, known, model.is_posterior, warmup_cost, overlay=overlay
        )

    @property
    def coordinates(self) -> Unconstrained:
        return self.origin.coordinates

    @cached_property
    def estimand(self) -> ChainMean:
        return (PosteriorChainMean if self.is_posterior else ChainMean)(self.design, self.known)

    @property
    def streams(self) -> int:
        return self.design.arrays

    def init(self, stream: int) -> ChainState:
        return self.starts[stream]

    def step(
        self, model: Model, state: ChainState, block: Block
    ) -> tuple[ChainState, Batch, Terms]:
        """Move one array through a block of steps, and evaluate f wherever its chains were."""
        density, rng = self.coordinates.density(model).strict, block.seeds.block(block.start)
        states, moves = [], []
        for number in range(block.start, block.start + block.used):
            state, move = self.kernel.step(density, state, rng, number)
            states.append(state)
            moves.append((move.acceptance, move.divergent))
        predictions = block.seeds.in_round(1).block(block.start)
        batch = model.prior.evaluate(self._draws(model, states, predictions))
        watched = batch.draws.coordinates(MOST_COORDINATES) if model.piecewise else ()
        return state, batch, Terms(batch.draws, (batch.terms, *np.hstack(moves), *watched))

    def _draws(self, model: Model, states: list[ChainState], rng: np.random.Generator) -> Draws:
        """Return the variables at each state. A chain's visits already allow for any weight."""
        y = np.hstack([each.position for each in states])
        return self.coordinates.density(model).draws(y, IndependentPoints(rng, y.shape[1]))

    def block_size(self, model: Model, start: int, is_cut: bool = False) -> int:
        chains, cost = self.design.unit, math.ceil(np.mean(self.design.costs))
        steps = 2 * BLOCK_NANOSECONDS // (cost * (_overhead(model) + chains * model.cost))
        return power_of_two_within(min(steps, 4 * _MOST_NUMBERS // (chains * model.prior.width)))

    # The warm-up.

    @property
    def spent(self) -> int:
        return self.adaptation_cost + self.design.chains * self.warmup_cost

    @property
    def is_adapting(self) -> bool:
        return not self.starts

    def adapt(self, pilot: Pilot, seeds: Seeds) -> Adaptation["Chains"]:
        """Warm up all chains in one array, and then share them out among the arrays."""
        model, chains, predictions = pilot.model, self.design.chains, seeds.shared(1)
        pilot.in_rounds, pilot.chains = True, chains
        pilot.piece = self.block_size(model, 0) * self.design.unit
        limits = chains, self.design.warmup, self.warmup_cost
        for states in (warmup := WarmUp(self.kernel, self.origin, pilot, seeds.shared(), *limits)):
            draws = self._draws(model, states, predictions)
            yield Batch(draws, f := model.integrand_at(draws), f)  # f may be undefined so far out
        self.coordinates.check_reach(model, (last := warmup.kept[-1]).position)
        arrays = zip(*(np.split(part, self.streams, axis=-1) for part in last), strict=True)
        return replace(
            self,
            kernel=warmup.kernel,
            design=replace(self.design, warmup=warmup.steps, costs=warmup.kernel.costs),
            warmup_cost=warmup.evaluations,
            starts=tuple(ChainState(*each) for each in arrays),
            visited=np.hstack([each.position for each in warmup.kept])[:, -_VISITED:].copy(),
        )

    def typical_draws(self, model: Model) -> Draws | None:
        if self.visited is None or not self.is_posterior:
            return None
        points = IndependentPoints(np.random.default_rng(0), self.visited.shape[1])
        return self.coordinates.density(model).draws(self.visited, points)

    def details(self, model: Model, total: Accumulator) -> dict[str, object]:
        details = {**self.adapted, **chain_details(self.design, total), **self.kernel.details}
        if model.proposed and all(form.kind != "proposed" for form in self.coordinates.forms):
            details["unused"] = ("proposal",)
        return details if "leapfrogs" in details else {**details, "divergences": None}

    # For the outputs.

    def of_output(self, model: Model, place: int | None) -> "Chains":
        known = Known(model.event_value, False, self.known.mass, model.piecewise)
        return replace(self, known=known, starts=(), visited=None)

    def terms(self, model: Model, draws: Draws, values: Array, darts: Real) -> Terms:
        return Terms(draws, (model.integrand.times_weight(draws, values),))


def _overhead(model: Model) -> int:
    return _STEP_NANOSECONDS + model.overhead


def _plan(kernel: Kernel, setup: Setup) -> tuple[ChainDesign, int]:
    """Return the chains, where the options do not give them, and each one's cost of warm-up."""
    model, budget, options = setup.model, setup.planned, setup.options
    (least_warmup, wanted), cost = kernel.lengths, math.ceil(np.mean(kernel.costs))
    usual = budget // (wanted * cost)
    usual = min(usual, math.isqrt(_ENOUGH_CHAINS * usual))
    usual = max(usual, min(_FEWEST_CHAINS, budget // cost // 8), 1 + (budget >= 4 * cost))
    # An array is as small as Python's overhead allows, so that there are several for the workers.
    size = min(_LARGEST_ARRAY, _MOST_NUMBERS // model.dimension, 8 * _overhead(model) // model.cost)
    size = max(size, 2 * _FEWEST_CHAINS)
    arrays = 1 if "chains" in options else min(max(usual // size, 1), _MOST_ARRAYS)
    groups = options.get("chains", min(usual // arrays, 2 * size))
    each = budget // (groups * arrays)  # evaluations
    usual_warmup = max(min(each // cost // 2, least_warmup), each // cost // 10)
    steps = max(options.get("warmup", usual_warmup), 1)
    warmup_cost = 1 + (steps - 1) * cost  # the start takes one evaluation
    needed = groups * arrays * (warmup_cost + max(kernel.costs))
    if setup.budget and setup.budget < needed:
        reason = f"the chains' warm-up and first step need {needed:,} points"
        remedy = "allow more points, or reduce chains or warmup"
        raise ProblemError(f"{reason}, got {setup.budget:,}; {remedy}", "run.samples")
    if len(kernel.costs) > 1:  # adapted steps may cost more, and the warm-up then ends early
        warmup_cost = max(warmup_cost, each // 2)
    return ChainDesign(groups, arrays, steps, kernel.costs), warmup_cost
