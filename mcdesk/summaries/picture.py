"""What the plots need to know about the points."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mcdesk.arrays import Array
from mcdesk.summaries.histogram import Histogram

MOST_COORDINATES = 64
LATEST = 1500


@dataclass(frozen=True, eq=False)
class Picture:
    """Both fields go by name: "0", "1", ... for the coordinates, then "f", "term" and so on."""

    histograms: Mapping[str, Histogram]
    latest: Mapping[str, Array]

    def merge(self, later: "Picture") -> "Picture":
        return Picture(
            {name: old.merge(later.histograms[name]) for name, old in self.histograms.items()},
            {
                name: np.concatenate([old, later.latest[name]])[-LATEST:]
                for name, old in self.latest.items()
            },
        )
