"""What the plots need to know about the points."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mcdesk.arrays import Array
from mcdesk.summaries.histogram import Histogram, Window

MOST_COORDINATES = 64
LATEST = 1500


@dataclass(frozen=True, eq=False)
class Picture:
    coordinates: tuple[Histogram, ...]
    integrand: Histogram
    weights: Histogram
    terms: Histogram
    latest: Array  # a row for each coordinate, then the integrand, then the term

    @staticmethod
    def of(
        coordinates: Sequence[Array],
        windows: Sequence[Window],
        integrand: Array,
        weights: Array,
        terms: Array,
    ) -> "Picture":
        return Picture(
            tuple(map(Histogram.of, coordinates, windows)),
            Histogram.of(integrand),
            Histogram.of(weights),
            Histogram.of(terms),
            np.array([row[-LATEST:] for row in (*coordinates, integrand, terms)]),
        )

    def merge(self, later: "Picture") -> "Picture":
        enough = later.latest.shape[1] == LATEST
        return Picture(
            tuple(map(Histogram.merge, self.coordinates, later.coordinates)),
            self.integrand.merge(later.integrand),
            self.weights.merge(later.weights),
            self.terms.merge(later.terms),
            later.latest if enough else np.hstack([self.latest, later.latest])[:, -LATEST:],
        )
