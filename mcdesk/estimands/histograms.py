"""Mergeable summaries of the points as they were drawn, for the plots."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from mcdesk.arrays import Array, quiet

MOST_BINS = 96
LATEST = 1500  # points that are kept for a scatter plot
LATEST_HITS = 300
FIRST = 20  # points that are kept for the table of terms


@dataclass(frozen=True)
class PlotRange:
    """The range that is worth drawing, where that is known beforehand."""

    low: float
    high: float
    whole: bool = False  # the values are whole numbers, so no bin is narrower than 1


@dataclass(frozen=True, eq=False)
class Histogram:
    """Counts in the bins [i, i + 1) * 2^power, so that two merge exactly, by joining bins."""

    power: int
    first: int
    counts: NDArray[np.int64]
    total: int  # includes the values that were outside the range or no number

    @staticmethod
    @quiet
    def of(values: Array, shown: PlotRange | None = None) -> "Histogram":
        inside = (values >= shown.low) & (values <= shown.high) if shown else np.isfinite(values)
        kept = values if inside.all() else values[inside]
        if not len(kept):
            return Histogram(0, 0, np.zeros(0, dtype=np.int64), len(values))
        low, high = (shown.low, shown.high) if shown else (kept.min(), kept.max())
        narrowest = max(high / MOST_BINS - low / MOST_BINS, 2.0**-44 * max(-low, high), 1e-305)
        power = math.ceil(math.log2(max(narrowest, 1) if shown and shown.whole else narrowest))
        bins = np.floor(kept * 2.0**-power).astype(np.int64)
        first = int(bins.min())
        return Histogram(power, first, np.bincount(bins - first), len(values))

    def merge(self, other: "Histogram") -> "Histogram":
        total = self.total + other.total
        parts = [part for part in (self, other) if len(part.counts)] or [self]
        if len(parts) == 1:
            return Histogram(parts[0].power, parts[0].first, parts[0].counts, total)
        power = max(self.power, other.power)
        spans = [(part.power, part.first, part.first + len(part.counts) - 1) for part in parts]
        while True:
            ends = [end >> (power - own) for own, first, last in spans for end in (first, last)]
            if max(ends) - min(ends) <= MOST_BINS:
                break
            power += 1
        counts = np.zeros(max(ends) - min(ends) + 1, dtype=np.int64)
        for part in parts:
            bins = (part.first + np.arange(len(part.counts))) >> min(power - part.power, 63)
            np.add.at(counts, bins - min(ends), part.counts)
        return Histogram(power, min(ends), counts, total)

    @property
    def edges(self) -> Array:
        return (self.first + np.arange(len(self.counts) + 1.0)) * 2.0**self.power


@dataclass(frozen=True, eq=False)
class PlotData:
    """Histograms and latest values by name: "0", "1", ... for coordinates, "f", "term", ..."""

    histograms: Mapping[str, Histogram]
    latest: Mapping[str, Array]
    first: Mapping[str, Array] = field(default_factory=dict)  # see `first_points`
    hits: Mapping[str, Array] = field(default_factory=dict)  # the latest, if f is an indicator

    def merge(self, later: "PlotData") -> "PlotData":
        histograms = {key: old.merge(later.histograms[key]) for key, old in self.histograms.items()}
        latest = _joined(self.latest, later.latest, LATEST)
        first = {key: np.append(self.first[key], row) for key, row in later.first.items()}
        hits = _joined(self.hits, later.hits, LATEST_HITS)
        return PlotData(histograms, latest, first or self.first, hits)


def _joined(rows: Mapping[str, Array], later: Mapping[str, Array], most: int) -> dict[str, Array]:
    return {key: np.concatenate([row, later[key]])[-most:] for key, row in rows.items()}
