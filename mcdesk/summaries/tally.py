"""All that is remembered of a run of points, and the fixed order in which such runs merge."""

from dataclasses import dataclass

from mcdesk.summaries.darts import DartCounts
from mcdesk.summaries.groups import Groups
from mcdesk.summaries.marginal import Marginal
from mcdesk.summaries.moments import Moments
from mcdesk.summaries.weights import WeightSums


@dataclass(frozen=True, slots=True)
class Tally:
    terms: Moments  # point by point
    weights: WeightSums
    groups: Groups | None = None  # left out where `terms` says it all
    darts: DartCounts | None = None
    marginals: tuple[Marginal, ...] = ()  # none if no point had any weight, or none were wanted

    @property
    def count(self) -> int:
        return self.terms.count

    def merge(self, later: "Tally") -> "Tally":
        marginals = tuple(map(Marginal.merge, self.marginals, later.marginals))
        return Tally(
            self.terms.merge(later.terms),
            self.weights.merge(later.weights),
            self.groups and later.groups and self.groups.merge(later.groups),
            self.darts and later.darts and self.darts.merge(later.darts),
            marginals or self.marginals or later.marginals,
        )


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
