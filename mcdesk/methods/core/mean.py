"""The default estimator: the mean of the terms; with a weight w, Σ w·f / Σ w."""

from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mcdesk.arrays import quiet
from mcdesk.errors import ProblemError
from mcdesk.methods.core.batch import Batch, Integral
from mcdesk.methods.core.independent import probe_points
from mcdesk.methods.core.reading import Reading
from mcdesk.methods.core.scores import Scores
from mcdesk.methods.core.warp import Warp, drawn


@dataclass(frozen=True)
class Mean:
    weighted: bool

    def score(self, batch: Batch) -> Scores:
        return Scores(batch.draws, (batch.terms,), self.weighted)

    def details(self, reading: Reading) -> dict[str, object]:
        return {}


@lru_cache(maxsize=16)
@quiet
def rough_ratio(integral: Integral, warp: Warp | None) -> float:
    """Σ w·f / Σ w over a fixed probe; 0 if that finds nothing."""
    with suppress(ProblemError):
        draws = drawn(integral, probe_points(integral), True, warp)
        scores = Mean(True).score(integral.evaluate(draws))
        weights = scores.weights[0]
        return float(np.nan_to_num(weights / weights.sum() @ scores.columns[0]))
    return 0.0
