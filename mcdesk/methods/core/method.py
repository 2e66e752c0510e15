"""How a method declares itself. The file, the command line and the window read this."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum
from typing import Any

from mcdesk.methods.core.batch import Integral
from mcdesk.methods.core.facts import Listers, Tellers
from mcdesk.methods.core.pipeline import Pipeline
from mcdesk.methods.core.seeds import Seeds
from mcdesk.methods.core.study import Learnt, Study

_LEAST_PILOT, _MOST_PILOT = 1200, 2**15
_USUAL_RUN, _MOST_STUDIED = 2**19, 2**20
_STUDY_NANOSECONDS, _ROUND_NUMBERS = 10**9, 2**21


class Stage(Enum):
    """In the order in which they are installed: a design must know what the others need."""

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
    integral: Integral
    options: Mapping[str, Any]  # those that were given
    budget: int | None
    expected: int  # the budget, unless another rule is likely to end the run sooner
    studied: int = 0  # points that were spent before, and that `budget` no longer holds

    @property
    def planned(self) -> int:
        """The size of run that a study should aim to serve."""
        return min(max(self.expected, _USUAL_RUN), self.budget or _USUAL_RUN)

    @property
    def largest_round(self) -> int:
        return min(_ROUND_NUMBERS // self.integral.dimension, 2**16)

    def allowance(self, share: float, most: float) -> int:
        """The points for a study: a share of a long run, and at `most` so much of a short one."""
        least = min(share * _USUAL_RUN, max(_STUDY_NANOSECONDS // self.integral.cost, 2**10))
        size = min(max(share * self.expected, least), _MOST_STUDIED)
        return int(min(size, most * self.budget) if self.budget else size)

    def after(self, studied: int) -> "Setup":
        budget = self.budget and self.budget - studied
        expected = min(self.expected, budget or self.expected)
        return replace(self, budget=budget, expected=expected, studied=studied)

    def pilot(self, wanted: int = 0) -> int:
        """The points to spend on learning: a fiftieth of the run, and never more than a tenth."""
        size = max(min(self.expected // 50, _MOST_PILOT), _LEAST_PILOT, wanted)
        return min(size, self.budget // 10) if self.budget else size


@dataclass(frozen=True, eq=False)
class Method:
    name: str
    title: str
    explanation: str
    stages: tuple[Stage, ...]
    install: Callable[[Pipeline, Setup], Pipeline] | None = None  # replaces those stages
    needs: str | None = None  # a table of the problem: "proposal" or "control"
    options: tuple[Option, ...] = ()
    study: Callable[[Setup, Seeds], Study[Learnt]] | None = None  # to be done before all else
    warps: bool = False  # whether it moves the points in the cube
    bounds_terms: bool = False  # whether it counts on a range for the terms, which a warp changes
    takes_rows: bool = False  # whether it can do with the rows of a table for its points
    usually_compared: bool = False  # whether Compare ticks it until the user chooses
    facts: Tellers = field(default_factory=dict)
    listings: Listers = field(default_factory=dict)
