"""What an algorithm is: a way to make weighted draws from a model, a block at a time.

    state = algorithm.init(stream)
    state, batch, terms = algorithm.step(model, state, block)

A block depends only on the algorithm, the state, and the block's seeds and place. So it can be made
in any process, with the same result to the bit. Independent points have no state. Markov chains do.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, TypeAlias, TypeVar

from mcdesk.algorithms.seeds import Seeds
from mcdesk.arrays import Array, Real
from mcdesk.estimands.accumulator import Accumulator
from mcdesk.estimands.mean import WeightedMean
from mcdesk.estimands.sample import Sample
from mcdesk.estimands.states import StateView
from mcdesk.estimands.terms import Terms
from mcdesk.model.draws import Batch, Draws
from mcdesk.model.model import Model
from mcdesk.model.proposal import Proposal, Transform

BLOCK_NANOSECONDS = 2**24  # at most, by the model's own rough count, so that Stop is prompt

_Result = TypeVar("_Result")
State: TypeAlias = Any  # an algorithm's own; plain data that is never changed in place
# Work before the estimate. It yields each batch that it evaluates, so that a run can be paced,
# plotted and stopped meanwhile, and returns what it has fitted.
Adaptation: TypeAlias = Generator[Batch, None, _Result]


class Overlay(NamedTuple):
    """What a method asks to have drawn over its points. Combined methods set different fields."""

    joined: int = 1  # so many neighbouring points are linked by lines
    cuts: tuple[tuple[float, ...], ...] = ()  # for leading coordinates, borders in probability
    lopsided: bool = False  # whether cells get more or fewer points than their probability says
    adaptive_bins: int = 0  # so many to a coordinate, with edges that move from round to round
    projections: bool = False  # the points of one replicate, and their shadows on the axes
    chains: bool = False  # whether they are the steps of Markov chains, and not draws from q
    sized: bool = False  # by weight
    box: tuple[float, float] | None = None  # around f, or around the term if `mapped`
    mapped: bool = False
    log_bound: float | None = None  # of the envelope c·q, for a target that integrates to 1
    # For the mark "controlled" against "control": the latter's known mean, and the fitted slope.
    fit: tuple[float, float] | None = None


class Block(NamedTuple):
    """A part of a run, counted in the design's units."""

    seeds: Seeds
    start: int
    size: int  # all of it is drawn, so that a short run is the start of a long one
    used: int  # of those, the units that are within the budget


@dataclass
class Pilot:
    """The progress of an adaptation, which it shares with the run that drives it."""

    model: Model
    piece: int  # the most points to evaluate at a time
    far_levels: tuple[float, ...] = ()  # see `Setup`
    evaluations: int = 0
    rounds: int = 0  # that are finished
    transform: Transform | None = None  # the one that is being tried
    in_rounds: bool = False  # whether it goes in rounds, which are plotted, and can end early
    chains: int = 0  # if its batches are the steps of so many chains, in their warm-up
    power: float | None = None  # of the weight, if its batches are tempered particles
    states: Callable[[], StateView] | None = None  # gives them so far, if it runs a filter
    filtered_steps: tuple[int, int] = (0, 0)  # that filter's steps so far, and in all
    deadline: float = math.inf  # in evaluations; set by a run whose time is running short
    centres: Mapping[int, float] = field(default_factory=dict)  # the outputs' medians, by place

    @property
    def is_late(self) -> bool:
        """Whether an adaptation that can end early should do so now."""
        return self.evaluations >= self.deadline


@dataclass(frozen=True, kw_only=True)
class Algorithm(ABC):
    """A way to make weighted draws. It is immutable plain data, so it can be sent to a worker."""

    overlay: Overlay = Overlay()
    proposal: Proposal = Proposal()  # of its points; for Markov chains, of their starts
    adaptation_cost: int = 0  # the evaluations that a method's adaptation took, such as Auto's
    adapted: Mapping[str, object] = field(default_factory=dict, compare=False)  # its details
    # False for a filter: the survey looks at whole paths, which tell nothing about its particles.
    is_surveyed: ClassVar[bool] = True

    @property
    @abstractmethod
    def estimand(self) -> WeightedMean:
        """The mean that its terms estimate, with the design that gives the error."""

    @property
    @abstractmethod
    def spent(self) -> int:
        """The evaluations that come before those of the estimate: adaptation, or warm-up."""

    @property
    @abstractmethod
    def is_adapting(self) -> bool:
        """Whether it must be adapted before it can step."""

    @property
    def streams(self) -> int:
        """The number of states that the blocks take in turn; 0 if blocks need no state."""
        return 0

    def init(self, stream: int) -> State:
        """Return the first state of a stream."""
        return None

    @abstractmethod
    def step(self, model: Model, state: State, block: Block) -> tuple[State, Batch, Terms]:
        """Return the state after a block, the block's evaluated points, and their terms."""

    @abstractmethod
    def block_size(self, model: Model, start: int, is_cut: bool = False) -> int:
        """Return the units in the block at `start`. A run that `is_cut` is never extended."""

    @abstractmethod
    def adapt(self, pilot: Pilot, seeds: Seeds) -> Adaptation["Algorithm"]:
        """Make the pilot run or the warm-up, and return the algorithm that is ready to step."""

    @abstractmethod
    def typical_draws(self, model: Model) -> Draws | None:
        """Return draws to set the plots' ranges by, if its points are unlike the target's own."""

    @abstractmethod
    def details(self, model: Model, total: Accumulator) -> dict[str, object]:
        """Return its entries of the record's details."""

    # For the outputs.

    @abstractmethod
    def of_output(self, model: Model, place: int | None) -> "Algorithm":
        """Return the algorithm that averages the model of this output over the same draws."""

    @abstractmethod
    def terms(self, model: Model, draws: Draws, values: Array, darts: Real) -> Terms:
        """Return the terms of draws at which the model's integrand has these values."""

    def sample(
        self, model: Model, block: Block, draws: Draws, values: Mapping[str, Array]
    ) -> Sample | None:
        """Return a block's part of the run's bounded sample. That of chains is their paths."""
        return None

    def output_details(self, model: Model, total: Accumulator) -> dict[str, object]:
        """Return its entries for an output whose terms have this total."""
        return {}

    def is_reweighted(self, model: Model) -> bool:
        """Return whether its points come from another distribution than the target."""
        return False
