"""All that is remembered of a run of points, and the fixed order in which such runs merge."""

from dataclasses import dataclass

from mcdesk.summaries.moments import Moments
from mcdesk.summaries.weights import WeightSums


@dataclass(frozen=True, slots=True)
class Tally:
    terms: Moments
    weights: WeightSums

    @property
    def count(self) -> int:
        return self.terms.count

    def merge(self, later: "Tally") -> "Tally":
        return Tally(self.terms.merge(later.terms), self.weights.merge(later.weights))


@dataclass(frozen=True, slots=True)
class TallyTree:
    """Merges neighbours of equal size, as a binary counter carries.

    Rounding then depends only on the number of points, not on who summarised which of them.
    """

    levels: tuple[Tally, ...] = ()  # the earliest and largest first

    @property
    def count(self) -> int:
        return sum(level.count for level in self.levels)

    def add(self, tally: Tally) -> "TallyTree":
        levels = self.levels
        while levels and levels[-1].count == tally.count:
            levels, tally = levels[:-1], levels[-1].merge(tally)
        return TallyTree((*levels, tally))

    def total(self) -> Tally:
        tally = self.levels[-1]
        for level in self.levels[-2::-1]:
            tally = level.merge(tally)
        return tally
