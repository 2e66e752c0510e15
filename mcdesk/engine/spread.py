"""What many copies of a run say: their bias, their spread and their coverage."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mcdesk.arrays import Array, Mask
from mcdesk.engine.job import Job
from mcdesk.engine.reference import Reference
from mcdesk.engine.result import Stopped
from mcdesk.engine.snapshot import Snapshot
from mcdesk.summaries.estimate import binomial_interval, holds
from mcdesk.summaries.groups import norm
from mcdesk.summaries.moments import Moments


@dataclass(frozen=True, eq=False)
class Copies:
    """The estimates at one size. A number that is undefined is NaN in an array, and else None."""

    size: int
    truth: float | None
    truth_error: float
    values: Array
    std_errors: Array
    lows: Array
    highs: Array

    @cached_property
    def spread(self) -> Moments | None:
        values = self.values[np.isfinite(self.values)]
        return Moments.of(values) if len(values) else None

    @property
    def observed_sd(self) -> float | None:
        return self.spread.sd if self.spread else None

    @cached_property
    def claimed_sd(self) -> float | None:
        """The root of the mean of the squared standard errors."""
        errors = self.std_errors[np.isfinite(self.std_errors)]
        return norm(errors) / math.sqrt(len(errors)) if len(errors) else None

    @property
    def bias(self) -> tuple[float, float] | None:
        """The mean estimate less the truth, and the standard error of that; None with no hits."""
        if (
            self.truth is None
            or not self.spread
            or self.spread.sd is None
            or self.claimed_sd is None
        ):
            return None
        error = math.hypot(self.spread.sd / math.sqrt(self.spread.count), self.truth_error)
        return self.spread.mean - self.truth, max(error, 1e-15 * abs(self.truth))

    @cached_property
    def covered(self) -> Mask:
        return np.asarray(
            holds(self.lows, self.highs, np.nan if self.truth is None else self.truth)
        )

    @property
    def has_interval(self) -> Mask:
        return np.isfinite(self.lows) & np.isfinite(self.highs)

    def coverage(self, confidence: float) -> tuple[float, float, float] | None:
        """The share of intervals that hold the truth, and an interval for that share."""
        count, hits = int(self.has_interval.sum()), int(self.covered.sum())
        if self.truth is None or not count:
            return None
        return hits / count, *binomial_interval(hits, count, confidence)


@dataclass(frozen=True, eq=False)
class Spread:
    """Repetitions at one moment."""

    job: Job
    sizes: tuple[Copies, ...]
    reference: Snapshot | None  # the long run that stands in for an exact value
    quadrature: Reference | None  # which takes over if that run has a warning
    first: Snapshot | None  # the first copy at the largest size, for its warnings
    progress: float
    stopped: Stopped | None

    @property
    def seed(self) -> int:
        return self.job.seed
