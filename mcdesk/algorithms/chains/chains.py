"""Many Markov chains in one array: what every kind of chain has in common.

A `Kernel` moves each chain one step, and leaves the target's distribution as it is. After a
warm-up, the estimate is the mean of f over all steps of all chains. The steps of one chain are
correlated, so σ/√N would be too small. But after the warm-up no chain depends on another, so the
standard error comes from the spread between groups of them. In the warm-up they share their tuning,
and a chain may restart at another's place. Restarts end early enough for it to forget that place;
if it cannot, R-hat is high too.

Python's overhead is paid once a step, not once a chain, so there are as many chains as the budget
allows. A long run has several arrays, which workers can step at the same time:

                        group 1    group 2    ...     each group is one replicate of the design
    array (stream) 1    chain 1    chain 2    ...     one step of an array is one unit
    array (stream) 2    chain 513  chain 514  ...
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple, Protocol, Self, TypeAlias

import numpy as np

from mcdesk.algorithms.algorithm import (
    BLOCK_NANOSECONDS,
    Adaptation,
    Algorithm,
    Block,
    Overlay,
    Pilot,
)
from mcdesk.algorithms.method import Option, Setup
from mcdesk.algorithms.seeds import Seeds
from mcdesk.arrays import Array, Real, power_of_two_within
from mcdesk.errors import ProblemError
from mcdesk.estimands.accumulator import Accumulator
from mcdesk.estimands.chains import (
    ChainDesign,
    ChainMean,
    PosteriorChainMean,
    chain_details,
    mixing_details,
)
from mcdesk.estimands.mean import Known
from mcdesk.estimands.sample import Sample
from mcdesk.estimands.terms import Terms
from mcdesk.formula.numbers import read_whole
from mcdesk.model.draws import Batch, Draws
from mcdesk.model.model import Model
from mcdesk.model.outputs import MOST_COORDINATES
from mcdesk.model.unconstrained import Unconstrained
from mcdesk.survey.precision import checked_rounding_error

MOST_CHAINS = 4096
_FEWEST_CHAINS, _LARGEST_ARRAY, _MOST_NUMBERS, _MOST_ARRAYS = 8, 1024, 2**17, 8
_STEPS, _STEPS_PER_DIMENSION = 1500, 250  # that a chain should have, with its warm-up
_STEP_NANOSECONDS = 2 * 10**5  # Python's own, for one step of an array
_SHORTEST_ROUND, _KEPT = 20, 16  # steps; the states of a round that its kernel is fitted to
_RESTARTING, _COMPARED = 0.6, 8  # the part of the warm-up with restarts; the chains in a set
_FAR_BELOW, _VISITED = 20, 256  # a restart's gap in log density, per dimension; points kept

LogDensity: TypeAlias = Callable[[Array], Array]


class ChainState(NamedTuple):
    """Where the chains of one array are."""

    position: Array  # (dimension, chains), in unconstrained coordinates
    log_density: Array  # (chains,)


class Kernel(Protocol):
    """A transition kernel, whose step evaluates the density once. Tuning gives a new kernel."""

    @property
    def is_adaptive(self) -> bool:
        """Whether the warm-up may restart outlying chains. If not, a bad choice shows as it is."""

    def step(
        self, log_density: LogDensity, state: ChainState, rng: np.random.Generator
    ) -> tuple[ChainState, Array]:
        """Return the chains' next state, and each one's probability of accepting its move."""

    def tuned(self, acceptance: Array, progress: float) -> Self:
        """Return the kernel after a step of the warm-up, whose `progress` goes from 0 to 1."""

    def fitted(self, states: list[ChainState], progress: float) -> Self:
        """Return the kernel after a round of the warm-up, which has visited these states.

        It is also called with the starts, at progress 0, and at the end, at progress 1.
        """


@dataclass(frozen=True)
class Chains(Algorithm):
    """The algorithm of a kernel's chains. Each array is one stream of blocks."""

    kernel: Kernel
    coordinates: Unconstrained
    design: ChainDesign
    known: Known
    is_posterior: bool
    starts: tuple[ChainState, ...] = field(default=(), compare=False)  # after the warm-up
    visited: Array | None = field(default=None, compare=False)  # the warm-up's last positions

    @staticmethod
    def of(kernel: Kernel, setup: Setup) -> "Chains":
        """Plan the number of chains and their warm-up, where the options do not give them."""
        model = setup.model
        if math.isinf(model.volume) and not model.is_posterior:
            reason = "a chain needs a target of finite area, which an infinite interval has only"
            raise ProblemError(f"{reason} with a weight; use another method", "run.method")
        wanted, budget = _STEPS + _STEPS_PER_DIMENSION * model.dimension, setup.planned
        largest = max(min(_LARGEST_ARRAY, _MOST_NUMBERS // model.width), 2 * _FEWEST_CHAINS)
        usual = max(budget // wanted, min(_FEWEST_CHAINS, budget // 8), 1 + (budget >= 4))
        groups = setup.options.get("chains", min(usual, largest))
        arrays = 1 if "chains" in setup.options else min(usual // groups, _MOST_ARRAYS)
        steps = budget // (groups * arrays)
        warmup = setup.options.get("warmup", max(min(steps, wanted) // 2, steps // 10))
        design = ChainDesign(groups, arrays, max(warmup, 1))  # the start takes one evaluation
        if setup.budget and setup.budget < (needed := design.chains * (design.warmup + 1)):
            reason = f"the chains' warm-up and first step take {needed:,} points"
            remedy = "allow more, or lower chains or warmup"
            raise ProblemError(f"{reason}, got {setup.budget:,}; {remedy}", "run.samples")
        mass = 1.0 if model.is_posterior else abs(model.volume)
        rounding = checked_rounding_error(setup.survey)
        known = Known(model.event_value, False, mass, model.piecewise, rounding_error=rounding)
        coordinates, overlay = Unconstrained.of(model), Overlay(chains=True)
        return Chains(kernel, coordinates, design, known, model.is_posterior, overlay=overlay)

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
        log_density = partial(self.coordinates.log_density, model, is_strict=True)
        rng, states, acceptances = block.seeds.block(block.start), [], []
        for _ in range(block.used):
            state, acceptance = self.kernel.step(log_density, state, rng)
            states.append(state)
            acceptances.append(acceptance)
        batch = model.prior.evaluate(self._draws(model, states))
        watched = batch.draws.coordinates(MOST_COORDINATES)  # for R-hat
        return state, batch, Terms(batch.draws, (batch.terms, np.hstack(acceptances), *watched))

    def _draws(self, model: Model, states: list[ChainState]) -> Draws:
        """Return the variables at each state. A chain's visits already allow for any weight."""
        draws = self.coordinates.draws(model.prior, np.hstack([each.position for each in states]))
        return replace(draws, log_weight=0.0, factor=1.0) if self.is_posterior else draws

    def block_size(self, model: Model, start: int, is_cut: bool = False) -> int:
        chains = self.design.unit
        steps = 2 * BLOCK_NANOSECONDS // (_STEP_NANOSECONDS + chains * model.cost)
        return power_of_two_within(min(steps, 4 * _MOST_NUMBERS // (chains * model.prior.width)))

    # The warm-up.

    @property
    def spent(self) -> int:
        return self.design.chains * self.design.warmup

    @property
    def is_adapting(self) -> bool:
        return not self.starts

    def adapt(self, pilot: Pilot, seeds: Seeds) -> Adaptation["Chains"]:
        """Warm up all chains in one array, in rounds that each end with a fit of the kernel."""
        model, rng, total = pilot.model, seeds.shared(), self.design.warmup
        log_density = partial(self.coordinates.log_density, model, is_strict=False)
        pilot.in_rounds, done, piece = True, 0, max(pilot.piece // self.design.chains, 1)
        for state in self._starts(model, rng):
            done += 1
            yield self._counted(pilot, [state])
        kernel, kept = self.kernel.fitted([state], progress=0.0), list[ChainState]()
        while done < total and not pilot.is_late:
            length, states, kept = min(max(_SHORTEST_ROUND, done // 3), total - done), [], []
            for left in reversed(range(length)):
                state, acceptance = kernel.step(log_density, state, rng)
                kernel, done = kernel.tuned(acceptance, done / total), done + 1
                states.append(state)
                kept += [state] * (left % -(-length // _KEPT) == 0)
                if left % piece == 0:
                    pilot.rounds += not left
                    yield self._counted(pilot, states)
                    states = []
                    if pilot.is_late:
                        break
            kernel = kernel.fitted(kept or [state], done / total)
            if self.is_posterior and kernel.is_adaptive and done < _RESTARTING * total:
                state = _without_outliers(state)
        self.coordinates.check_reach(model, state.position)
        arrays = zip(*(np.split(part, self.streams, axis=-1) for part in state), strict=True)
        return replace(
            self,
            kernel=kernel.fitted([state], progress=1.0),
            design=replace(self.design, warmup=done),
            starts=tuple(ChainState(*each) for each in arrays),
            visited=np.hstack([each.position for each in kept or [state]])[:, -_VISITED:].copy(),
        )

    def _starts(self, model: Model, rng: np.random.Generator) -> Iterator[ChainState]:
        """Yield states until each chain has a start: a draw from the prior whose weight is not 0.

        Chains that start far apart end apart if they cannot mix, which R-hat then shows.
        """
        chains, tries = self.design.chains, self.design.warmup // 4 + 1
        position, log = np.zeros((model.dimension, chains)), np.full(chains, -np.inf)
        for left in reversed(range(tries)):
            drawn, is_new = self.coordinates.sample(model, rng, chains), log == -np.inf
            position = np.where(is_new, drawn, position)
            log = np.where(is_new, self.coordinates.log_density(model, drawn, is_strict=True), log)
            found = np.flatnonzero(log > -np.inf)
            if not (left or len(found)):
                reason = f"no chain can start, as the weight is 0 at all {tries * chains:,} draws"
                raise ProblemError(f"{reason} from the target; narrow the target", "run.method")
            if not left:  # the rest share the starts that were found
                chosen = np.where(log > -np.inf, np.arange(chains), np.resize(found, chains))
                position, log = position[:, chosen], log[chosen]
            yield ChainState(position, log)
            if len(found) == chains:
                return

    def _counted(self, pilot: Pilot, states: list[ChainState]) -> Batch:
        """Return steps of the warm-up as a batch for the plots. f may be undefined so far out."""
        draws = self._draws(pilot.model, states)
        pilot.evaluations += draws.count
        return Batch(draws, f := pilot.model.integrand_at(draws), f)

    def typical_draws(self, model: Model) -> Draws | None:
        if self.visited is None or not self.is_posterior:
            return None
        return self.coordinates.draws(model.prior, self.visited)

    def details(self, model: Model, total: Accumulator) -> dict[str, object]:
        return chain_details(self.design, total, self.block_size(model, 0))

    # For the outputs.

    def of_output(self, model: Model, place: int | None) -> "Chains":
        known = Known(model.event_value, False, self.known.mass, model.piecewise)
        return replace(self, known=known, starts=(), visited=None)

    def terms(self, model: Model, draws: Draws, values: Array, darts: Real) -> Terms:
        return Terms(draws, (model.integrand.times_weight(draws, values),))

    def sample(
        self, model: Model, block: Block, draws: Draws, values: Mapping[str, Array]
    ) -> Sample | None:
        """Return steps of the first array's first chains."""
        steps = self.block_size(model, 0)
        turn, stream = divmod(block.start // steps, self.streams)
        return (
            None
            if stream
            else Sample.of_chains(values, turn * steps, draws.count // self.design.unit)
        )

    def output_details(self, model: Model, total: Accumulator) -> dict[str, object]:
        return mixing_details(self.design, total, self.block_size(model, 0), [0])


def _without_outliers(state: ChainState) -> ChainState:
    """Return the state with each chain that is far below the best of its set moved onto that one.

    A chain that starts far out may need longer than the warm-up to come in (Vrugt and others,
    2009). Separate modes must keep chains, for R-hat to see. So the sets are small and never mix,
    and the gap is large: a mode so low matters only if it is e²⁰ times as wide in each dimension.
    """
    (d, chains), log = state.position.shape, state.log_density
    sets = np.arange(chains) % max(chains // _COMPARED, 4)
    order = np.lexsort((-log, sets))
    best = order[np.searchsorted(sets[order], sets)]
    chosen = np.where(log < log[best] - _FAR_BELOW * d, best, np.arange(chains))
    return ChainState(state.position[:, chosen], log[chosen])


OPTIONS = (
    Option(
        "chains",
        "The number of independent chains. The error bar comes from the spread between them.",
        "automatic",
        partial(read_whole, 1, highest=MOST_CHAINS),
        ("4", "16", "256"),
    ),
    Option(
        "warmup",
        "The first steps of each chain. They adapt its moves, and are left out of the estimate.",
        "automatic",
        partial(read_whole, 0),
        ("0", "100", "1000"),
    ),
)
