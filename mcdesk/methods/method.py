"""How a method declares itself. The file, the command line and the window read this."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum
from typing import Any

from mcdesk.methods.batch import Integral
from mcdesk.methods.pipeline import Pipeline

_LEAST_PILOT, _MOST_PILOT = 1200, 2**15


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

    def pilot(self, wanted: int = 0) -> int:
        """The points to spend on learning: a fiftieth of the run, and never more than a tenth."""
        size = max(min(self.expected // 50, _MOST_PILOT), _LEAST_PILOT, wanted)
        return min(size, self.budget // 10) if self.budget else size


@dataclass(frozen=True)
class Method:
    name: str
    title: str
    explanation: str
    stages: tuple[Stage, ...]
    install: Callable[[Pipeline, Setup], Pipeline]  # replaces those stages
    needs: str | None = None  # a table of the problem: "proposal" or "control"
    options: tuple[Option, ...] = ()
