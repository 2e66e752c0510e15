"""The default estimator: the mean of the terms; with a weight w, Σ w·f / Σ w."""

from dataclasses import dataclass

from mcdesk.methods.batch import Batch
from mcdesk.methods.reading import Reading
from mcdesk.methods.scores import Scores


@dataclass(frozen=True)
class Mean:
    weighted: bool

    def score(self, batch: Batch) -> Scores:
        return Scores(batch.draws, (batch.terms,), self.weighted)

    def details(self, reading: Reading) -> dict[str, object]:
        return {}
