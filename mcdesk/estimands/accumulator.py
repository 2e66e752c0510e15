"""The accumulator: all that is kept of a block or a run, and the fixed order of merging."""

import math
from dataclasses import dataclass
from typing import Generic, Protocol, Self, TypeVar

import numpy as np

from mcdesk.arrays import Array, quiet, sum_of_squares
from mcdesk.estimands.groups import Groups
from mcdesk.model.draws import WeightSums


@dataclass(frozen=True, slots=True)
class Moments:
    """A mergeable count, mean, spread and range.

    The spread is the root-mean-square deviation, as a variance leaves a float's range sooner.
    """

    count: int
    mean: float
    deviation: float
    lowest: float
    highest: float
    hits: int  # values other than 0

    @staticmethod
    @quiet
    def of(values: Array) -> "Moments":
        lowest, highest, count = float(values.min()), float(values.max()), len(values)
        hits = count if lowest > 0 or highest < 0 else int(np.count_nonzero(values != 0))
        if lowest == highest:
            return Moments(count, lowest + 0.0, 0.0, lowest, highest, hits)
        size = max(-lowest, highest)
        unit = 1.0 if 1e-100 < size < 1e100 else size
        scaled = values if unit == 1 else values / unit
        mean = float(scaled.sum()) / count
        variance = sum_of_squares(scaled) / count - mean * mean
        if variance < 1e-3 * mean * mean:  # the subtraction has lost digits
            variance = sum_of_squares(scaled - mean) / count
        return Moments(count, mean * unit, math.sqrt(variance) * unit, lowest, highest, hits)

    def merge(self, other: "Moments") -> "Moments":
        """Return the moments of both, by Chan's update in square roots."""
        count = self.count + other.count
        mine, theirs = self.count / count, other.count / count
        half_gap = other.mean / 2 - self.mean / 2
        deviation = math.hypot(
            math.sqrt(mine) * self.deviation,
            math.sqrt(theirs) * other.deviation,
            2 * math.sqrt(mine * theirs) * half_gap,
        )
        mean = self.mean + theirs * half_gap + theirs * half_gap
        lowest, highest = min(self.lowest, other.lowest), max(self.highest, other.highest)
        return Moments(count, mean, deviation, lowest, highest, self.hits + other.hits)

    @property
    def sd(self) -> float | None:
        """The sample standard deviation, which one value does not have."""
        return self.deviation * math.sqrt(self.count / (self.count - 1)) if self.count > 1 else None

    @property
    def hit_value(self) -> float | None:
        """c, if every value is either 0 or c, and some are c."""
        if not self.hits or self.lowest < 0 < self.highest:
            return None
        value = self.highest if self.highest > 0 else self.lowest
        return value if math.isclose(self.mean / value, self.hits / self.count) else None


@dataclass(frozen=True, slots=True)
class DartCounts:
    """What became of the darts thrown into a box, or under an envelope."""

    kept: int  # those that fell under the curve
    outside: int  # those at which the curve had left the box or the envelope
    lowest: float  # of the curve, as the method measures it
    highest: float

    def merge(self, other: "DartCounts") -> "DartCounts":
        return DartCounts(
            self.kept + other.kept,
            self.outside + other.outside,
            min(self.lowest, other.lowest),
            max(self.highest, other.highest),
        )


@dataclass(frozen=True, slots=True)
class Accumulator:
    """A mergeable summary of some points. Its size does not depend on their number."""

    terms: Moments  # point by point, and without the weights of a weighted mean
    weights: WeightSums
    groups: Groups | None = None  # left out where `terms` says it all
    darts: DartCounts | None = None

    @property
    def count(self) -> int:
        return self.terms.count

    @property
    def grouped(self) -> Groups:
        """The groups; where those were left out, the terms as one group."""
        if self.groups:
            return self.groups
        terms = self.terms
        size, mean, deviation = np.array([terms.count, terms.mean, terms.deviation])[:, None]
        return Groups(size, mean[None], deviation[None])

    def merge(self, later: "Accumulator") -> "Accumulator":
        return Accumulator(
            self.terms.merge(later.terms),
            self.weights.merge(later.weights),
            self.groups and later.groups and self.groups.merge(later.groups),
            self.darts and later.darts and self.darts.merge(later.darts),
        )


class Mergeable(Protocol):
    """A summary of some points, which merges with that of the next ones."""

    def merge(self, later: Self, /) -> Self: ...


class Counted(Mergeable, Protocol):
    """A mergeable summary that knows the number of its points."""

    @property
    def count(self) -> int: ...


_Summary = TypeVar("_Summary", bound=Mergeable)
_Counted = TypeVar("_Counted", bound=Counted)


def merged(earlier: _Summary | None, later: _Summary | None) -> _Summary | None:
    return earlier.merge(later) if earlier and later else earlier or later


@dataclass(frozen=True)
class MergeTree(Generic[_Counted]):
    """Pairwise summation of summaries: neighbours of equal size merge, as bits carry.

    Rounding then depends only on the number of points, not on who summarised which of them.
    """

    levels: tuple[_Counted, ...] = ()  # the earliest and largest first

    @property
    def count(self) -> int:
        return sum(level.count for level in self.levels)

    def add(self, accumulator: _Counted) -> "MergeTree[_Counted]":
        levels = self.levels
        while levels and levels[-1].count == accumulator.count:
            levels, accumulator = levels[:-1], levels[-1].merge(accumulator)
        return MergeTree((*levels, accumulator))

    def total(self) -> _Counted:
        accumulator = self.levels[-1]
        for level in self.levels[-2::-1]:
            accumulator = level.merge(accumulator)
        return accumulator
