"""The distribution functions of a run's quantities, from its blocks of weighted points.

A summary costs about as much for a small block as for a large one. So the values of small blocks
wait, up to a fixed number, and are then summarised together.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mcdesk.arrays import Array, Real, power_of_two_within, quiet
from mcdesk.estimands.accumulator import merged
from mcdesk.estimands.cdfs import MOST_CELLS, Cdfs, Weights
from mcdesk.estimands.design import Design
from mcdesk.estimands.groups import Labels
from mcdesk.estimands.rows import slices
from mcdesk.model.draws import Draws

_FEWEST_CELLS, _FEWEST_BATCHES = 32, 8
_USUAL_CELLS, _MOST_CELLS_OF_ALL, _MOST_BATCHES_OF_ALL = 2**13, 2**18, 2**11  # of all rows
_MOST_WAITING, _MOST_WEIGHTED = 2**18, 2**16  # points
_USUAL_NUMBERS, _FEWEST_WAITING, _MOST_NUMBERS = 2**20, 2**13, 2**23
_NEGLIGIBLE = -69  # the log of a weight over the largest beside it


@dataclass(frozen=True, eq=False)
class _Points:
    """The values of one block."""

    rows: Array
    log_weights: Real
    labels: Labels | None
    batches: int
    cells: int  # of a summary that ends with this block

    @property
    def count(self) -> int:
        return int(self.rows.shape[1])


@dataclass(frozen=True, eq=False)
class CdfSet:
    """A mergeable summary: distribution functions, and points that are not yet in them."""

    summarised: Cdfs | None = None
    waiting: tuple[_Points, ...] = ()

    @staticmethod
    @quiet
    def of(
        rows: Array, draws: Draws, design: Design, start: int, has_errors: bool = True
    ) -> "CdfSet":
        """Return those of the rows of a block that begins at unit `start`.

        If no Monte Carlo errors are wanted of them, they need no batches.
        """
        if not len(rows):
            return CdfSet()
        count, batches = draws.count, 1
        labels = design.batches(start, count) if has_errors else None
        leverage = design.leverage(start, count)
        logs = (draws.log_size[0] if draws.are_equal else draws.log_size) + np.log(leverage)
        if labels is not None:
            affordable = power_of_two_within(_MOST_BATCHES_OF_ALL // len(rows))
            batches = min(design.batch_count, max(affordable, _FEWEST_BATCHES))
            labels = labels if batches == design.batch_count else labels % batches
        cells = _cells(len(rows), start * design.unit + count, design)
        return CdfSet(None, (_Points(rows, logs, labels, batches, cells),))._bounded()

    def merge(self, later: "CdfSet") -> "CdfSet":
        summarised = merged(self.summarised, later.summarised)
        return CdfSet(summarised, self.waiting + later.waiting)._bounded()

    def _bounded(self) -> "CdfSet":
        if not self.waiting:
            return self
        first, count = self.waiting[0], sum(each.count for each in self.waiting)
        is_plain = first.labels is None and not np.ndim(first.log_weights)
        rows = len(first.rows)
        affordable = min(max(_USUAL_NUMBERS // rows, _FEWEST_WAITING), _MOST_NUMBERS // rows)
        most = min(_MOST_WAITING if is_plain else _MOST_WEIGHTED, affordable)
        return self if count < most else CdfSet(self.cdfs)

    @cached_property
    def cdfs(self) -> Cdfs | None:
        """The distribution functions of all the points; None if no point had any weight."""
        return merged(self.summarised, _summarised(self.waiting) if self.waiting else None)


def _cells(rows: int, points: int, design: Design) -> int:
    """Return the cells of each row, after so many points of a run.

    Many quantities get few. A line across a cell errs as its width squared, and the Monte Carlo
    error is as 1/√N. So the cells grow as the fourth root of N, as far as memory allows.
    """
    wanted = max(_USUAL_CELLS // rows, min(int(12 * points**0.25), design.long_run_cells))
    cells = min(wanted, _MOST_CELLS_OF_ALL // rows, MOST_CELLS)
    return max(power_of_two_within(cells), _FEWEST_CELLS)


@quiet
def _summarised(blocks: Sequence[_Points]) -> Cdfs | None:
    first, batches, cells = blocks[0], blocks[0].batches, blocks[-1].cells
    labels = np.concatenate([b.labels for b in blocks]) if first.labels is not None else None
    count, kept = sum(each.count for each in blocks), None
    if any(np.ndim(b.log_weights) or b.log_weights != first.log_weights for b in blocks):
        logs = np.concatenate([np.broadcast_to(each.log_weights, each.count) for each in blocks])
        # A value may be no number where the weight is 0, or so tiny as to cancel an overflow.
        is_kept = logs - (largest := float(logs.max())) > _NEGLIGIBLE
        if not is_kept.any():
            return None
        if not is_kept.all():
            kept = np.flatnonzero(is_kept)
            logs, labels = logs.take(kept), None if labels is None else labels.take(kept)
        weights = Weights(np.exp(logs - largest), largest, labels, batches)
    else:
        weights = Weights(None, float(first.log_weights), labels, batches)

    def values(rows: slice) -> Array:
        y = np.concatenate([each.rows[rows] for each in blocks], axis=1)
        y = y if kept is None else y.take(kept, axis=1)
        return y if weights.relative is None else y.clip(-1e308, 1e308, out=y)

    return Cdfs.joined(
        [Cdfs.of(values(at), weights, cells) for at in slices(len(first.rows), count)]
    )
