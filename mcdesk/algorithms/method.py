"""How a method declares itself. The file, the command line and the window read this."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum
from typing import Any

from mcdesk.algorithms.algorithm import Adaptation, Algorithm, Pilot
from mcdesk.algorithms.independent.sampler import Sampler
from mcdesk.algorithms.seeds import Seeds
from mcdesk.model.model import Model
from mcdesk.model.proposal import Transform
from mcdesk.survey.survey import Survey

_LEAST_PILOT, _MOST_PILOT = 1200, 2**15
_USUAL_RUN, _MOST_ADAPTING = 2**19, 2**20
_FEW_BEYOND, _RARE = 200, 0.002  # points beyond a far quantile; its probability
_ADAPTING_NANOSECONDS, _ROUND_NUMBERS = 10**9, 2**21


class Stage(Enum):
    """A stage of the sampler. They are installed in this order, as a design needs the others."""

    DRAW = "the distribution that is sampled"
    ESTIMATOR = "how the terms are averaged"
    POINTS = "how the points are placed"


@dataclass(frozen=True)
class Option:
    """A key of [run] that belongs to one method."""

    name: str
    meaning: str
    default: str  # in words
    read: Callable[[object], Any]  # gives a hashable value, or raises ProblemError
    examples: tuple[str, ...] = ()


@dataclass(frozen=True)
class Setup:
    """What a method is given: the surveyed model, its options, and the size of the run."""

    survey: Survey
    options: Mapping[str, Any]  # those that were given
    budget: int | None
    expected: int  # the budget, unless another rule is likely to end the run sooner
    quantiles: tuple[float, ...] = ()  # the levels that are wanted of each output
    adaptation_cost: int = 0  # evaluations that were spent before, and are not in `budget`
    confidence: float = 0.95
    methods: tuple[str, ...] = ()  # the names of all that are being assembled

    @property
    def model(self) -> Model:
        return self.survey.model

    @property
    def planned(self) -> int:
        """The size of run that an adaptation should plan for."""
        return min(max(self.expected, _USUAL_RUN), self.budget or _USUAL_RUN)

    @property
    def far_levels(self) -> tuple[float, ...]:
        """The outermost levels, if draws from the target would have few points beyond them."""
        far = min(_FEW_BEYOND / self.expected, _RARE)
        ends = dict.fromkeys([*self.quantiles[:1], *self.quantiles[-1:]])
        return tuple(p for p in ends if min(p, 1 - p) < far)

    @property
    def largest_round(self) -> int:
        """The most points that one round of adaptation may hold in memory."""
        return min(_ROUND_NUMBERS // self.model.dimension, 2**16)

    def allowance(self, share: float, most: float) -> int:
        """Return the points to adapt with: a `share` of a long run, at `most` so much of any."""
        least = min(share * _USUAL_RUN, max(_ADAPTING_NANOSECONDS // self.model.cost, 2**10))
        size = min(max(share * self.expected, least), _MOST_ADAPTING)
        return int(min(size, most * self.budget) if self.budget else size)

    def after(self, adaptation_cost: int) -> "Setup":
        """Return the set-up for what an adaptation leaves of the budget."""
        budget = self.budget and self.budget - adaptation_cost
        expected = min(self.expected, budget or self.expected)
        return replace(self, budget=budget, expected=expected, adaptation_cost=adaptation_cost)

    def pilot_size(self, wanted: int = 0) -> int:
        """Return the points for a pilot run: a fiftieth of the run, and at most a tenth."""
        size = max(min(self.expected // 50, _MOST_PILOT), _LEAST_PILOT, wanted)
        return min(size, self.budget // 10) if self.budget else size


@dataclass(frozen=True)
class Adapted:
    """What a method's adaptation has found."""

    transform: Transform | None = None
    methods: str | None = None  # to go on with, in place of those that were asked for
    details: Mapping[str, object] = field(default_factory=dict)
    centres: Mapping[int, float] = field(default_factory=dict)  # see `Pilot`

    @staticmethod
    def by_auto(methods: str, reason: str, transform: Transform | None = None) -> "Adapted":
        """Return a choice of methods, with the code of its reason."""
        details = {"chosen": methods, "reason_code": reason, "efficiency_gain": None, "trials": ()}
        return Adapted(transform, methods, details)

    def with_details(self, **more: object) -> "Adapted":
        return replace(self, details={**self.details, **more})


@dataclass(frozen=True, eq=False)
class Method:
    """An entry of the Method menu.

    It either `build`s an algorithm of its own, or changes stages of the `Sampler` of independent
    points, by `install` and `adapt`. Methods combine if they have no stage in common.
    """

    name: str
    title: str
    explanation: str
    stages: tuple[Stage, ...] = tuple(Stage)
    build: Callable[[Setup], Algorithm] | None = None
    install: Callable[[Sampler, Setup], Sampler] | None = None
    adapt: Callable[[Setup, Pilot, Seeds], Adaptation[Adapted]] | None = None  # before `install`
    needs: str | None = None  # a table of the problem: "proposal" or "control"
    may_use: str | None = None  # a table that it reads if the problem has it
    options: tuple[Option, ...] = ()
    # Whether it draws infinite intervals from the maps that the survey fits. With `build`, never.
    needs_maps: Callable[[Model], bool] = lambda model: True
    partners: tuple[str, ...] = ()  # the methods that may join one with `build`, which reads them
    needs_states: bool = False  # whether it is only for a model that steps through time
    transforms: bool = False  # whether it moves the points in the cube
    bounds_terms: bool = False  # whether it needs a range for the terms, which a transform changes
    takes_rows: bool = False  # whether it can take the rows of a table as its points
    usually_compared: bool = False  # whether Compare ticks it until the user chooses
