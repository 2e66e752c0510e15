"""What a run has counted so far."""

from dataclasses import dataclass, field, replace
from typing import TypeVar

from mcdesk.engine.blocks import Report
from mcdesk.engine.result import Stopped
from mcdesk.summaries.picture import Picture
from mcdesk.summaries.tails import Tails
from mcdesk.summaries.tally import TallyTree
from mcdesk.summaries.trace import Checkpoint

_Summary = TypeVar("_Summary", Tails, Picture)


@dataclass(frozen=True)
class Totals:
    tree: TallyTree = field(default_factory=TallyTree)
    tails: Tails | None = None
    picture: Picture | None = None
    seconds: float = 0.0
    work: float = 0.0

    def add(self, report: Report, seconds: float) -> "Totals":
        tails, picture = _merged(self.tails, report.tails), _merged(self.picture, report.picture)
        tree = self.tree.add(report.tallies[-1])
        return Totals(tree, tails, picture, self.seconds + seconds, self.work + report.work)


def _merged(earlier: _Summary | None, later: _Summary | None) -> _Summary | None:
    return earlier.merge(later) if earlier and later else earlier or later


@dataclass(frozen=True)
class Ledger:
    """Replaced in one assignment, so that an interrupt cannot leave half a block counted."""

    whole: Totals = field(default_factory=Totals)  # the finished blocks
    shown: Totals = field(default_factory=Totals)  # those, and the start of the next one
    trace: tuple[Checkpoint, ...] = ()
    stopped: Stopped | None = None
    balanced: Totals | None = None  # the last whole blocks at which such points were balanced
    cut_back: bool = False  # whether it has ended by going back to those

    def ended(self, reason: Stopped) -> "Ledger":
        """Balanced points give a far better estimate than somewhat more of them."""
        if self.balanced is None or self.balanced.tree.count == self.shown.tree.count:
            return replace(self, stopped=reason)
        kept = replace(self.balanced, seconds=self.shown.seconds)
        return Ledger(kept, kept, self.trace, reason, kept, cut_back=True)
