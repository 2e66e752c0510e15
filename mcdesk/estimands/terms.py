"""The terms: the numbers, one for each point, whose mean is the estimate.

A term is f·p/q. For a posterior it is f alone, and the mean is taken under the draws' weights.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from mcdesk.arrays import Array, Mask
from mcdesk.estimands.accumulator import DartCounts
from mcdesk.model.draws import Draws


class Darts(NamedTuple):
    """Where the darts of hit-or-miss or rejection fell."""

    kept: Mask  # under the curve
    outside: Mask  # where the curve has left its box or envelope
    curve: Array  # NaN where the weight is 0

    def counts(self) -> DartCounts:
        return DartCounts(
            int(np.count_nonzero(self.kept)),
            int(np.count_nonzero(self.outside)),
            float(np.fmin.reduce(self.curve, initial=np.inf)),
            float(np.fmax.reduce(self.curve, initial=-np.inf)),
        )


@dataclass(frozen=True, eq=False)
class Terms:
    """What an algorithm hands to the estimand: weighted draws, and columns of numbers at them.

    The estimate is the mean of the first column. The others are averaged for the details.
    """

    draws: Draws
    columns: tuple[Array, ...]
    raw: int = 0  # the column of the terms before any correction
    darts: Darts | None = None
    marks: Mapping[str, Array] = field(default_factory=dict)  # for the plots

    def head(self, count: int) -> "Terms":
        if count == self.draws.count:
            return self
        return replace(
            self,
            draws=self.draws.head(count),
            columns=tuple(column[:count] for column in self.columns),
            darts=self.darts and Darts._make(part[:count] for part in self.darts),
            marks={name: mark[:count] for name, mark in self.marks.items()},
        )
