"""The distribution functions of several quantities at the same weighted points.

A summary costs about as much for a small block as for a large one. So the values of small blocks
wait, up to a fixed number, and are then summarised together.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mcdesk.arrays import Array, Real, power_of_two_within, quiet
from mcdesk.estimands.cdf import MOST_CELLS, Cdf, Weights
from mcdesk.estimands.design import Design
from mcdesk.estimands.groups import Labels
from mcdesk.model.draws import Draws

_FEWEST_CELLS, _MOST_SUMS = 128, 2**18  # of one distribution function; of all together
_MOST_WAITING, _MOST_WEIGHTED, _MOST_NUMBERS = 2**18, 2**16, 2**20  # the first two count points
_NEGLIGIBLE = -69  # the log of a weight over the largest beside it


@dataclass(frozen=True, eq=False)
class _Points:
    """The values of one block."""

    count: int
    rows: Mapping[str, Array]
    log_weights: Real
    labels: Labels | None
    batches: int


@dataclass(frozen=True, eq=False)
class CdfSet:
    """A mergeable summary: distribution functions by name, and points that are not yet in them."""

    summarised: Mapping[str, Cdf]
    waiting: tuple[_Points, ...] = ()

    @staticmethod
    @quiet
    def of(rows: Mapping[str, Array], draws: Draws, design: Design, start: int) -> "CdfSet":
        """Return those of a block that begins at unit `start`."""
        if not rows:
            return CdfSet({})
        count = draws.count
        labels, leverage = design.batches(start, count), design.leverage(start, count)
        logs = (draws.log_size[0] if draws.are_equal else draws.log_size) + np.log(leverage)
        points = _Points(count, rows, logs, labels, 1 if labels is None else design.batch_count)
        return CdfSet({}, (points,))._bounded()

    def merge(self, later: "CdfSet") -> "CdfSet":
        summarised = _merged(self.summarised, later.summarised)
        return CdfSet(summarised, self.waiting + later.waiting)._bounded()

    def _bounded(self) -> "CdfSet":
        if not self.waiting:
            return self
        first, count = self.waiting[0], sum(each.count for each in self.waiting)
        is_plain = first.labels is None and not np.ndim(first.log_weights)
        most = min(_MOST_WAITING if is_plain else _MOST_WEIGHTED, _MOST_NUMBERS // len(first.rows))
        return self if count < most else CdfSet(self.cdfs)

    @cached_property
    def cdfs(self) -> Mapping[str, Cdf]:
        """The distribution functions of all the points; none if no point had any weight."""
        return _merged(self.summarised, _summarised(self.waiting) if self.waiting else {})


def _merged(earlier: Mapping[str, Cdf], later: Mapping[str, Cdf]) -> Mapping[str, Cdf]:
    if not (earlier and later):
        return earlier or later
    return {name: each.merge(later[name]) for name, each in earlier.items()}


@quiet
def _summarised(blocks: Sequence[_Points]) -> dict[str, Cdf]:
    first, batches = blocks[0], blocks[0].batches
    affordable = power_of_two_within(_MOST_SUMS // (len(first.rows) * batches))
    cells = min(max(affordable, _FEWEST_CELLS), MOST_CELLS)
    rows = {name: np.concatenate([each.rows[name] for each in blocks]) for name in first.rows}
    labels = np.concatenate([b.labels for b in blocks]) if first.labels is not None else None
    if not any(np.ndim(b.log_weights) or b.log_weights != first.log_weights for b in blocks):
        weights = Weights(None, float(first.log_weights), labels, batches)
        return {name: Cdf.of(y, weights, cells) for name, y in rows.items()}
    logs = np.concatenate([np.broadcast_to(each.log_weights, each.count) for each in blocks])
    # A value may be no number where the weight is 0, or where a tiny weight cancels an overflow.
    if not len(kept := np.flatnonzero(logs - (largest := float(logs.max())) > _NEGLIGIBLE)):
        return {}
    if len(kept) < len(logs):
        logs, labels = logs.take(kept), None if labels is None else labels.take(kept)
        rows = {name: y.take(kept) for name, y in rows.items()}
    weights = Weights(np.exp(logs - largest), largest, labels, batches)
    return {name: Cdf.of(y.clip(-1e308, 1e308, out=y), weights, cells) for name, y in rows.items()}
