"""The stages of a run.

design             warp or proposal         integrand    estimator
points in (0,1)^d  ->  variables and weight  ->  batch  ->  scores  ->  tally  ->  estimate
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from mcdesk.arrays import Array, quiet
from mcdesk.methods.core.batch import Batch, Draws, Integral, Points
from mcdesk.methods.core.design import Design
from mcdesk.methods.core.evidence import evidence
from mcdesk.methods.core.intervals import Intervals
from mcdesk.methods.core.reading import Reading
from mcdesk.methods.core.scores import Scores
from mcdesk.methods.core.seeds import Seeds
from mcdesk.methods.core.sketch import Sketch
from mcdesk.methods.core.warp import UNIFORM, Warp, drawn
from mcdesk.summaries.estimate import Estimate
from mcdesk.summaries.marginal import Marginal
from mcdesk.summaries.moments import Moments
from mcdesk.summaries.picture import MOST_COORDINATES
from mcdesk.summaries.tally import Tally


class Estimator(Protocol):
    def score(self, batch: Batch) -> Scores: ...

    def details(self, reading: Reading) -> dict[str, object]: ...


@dataclass(frozen=True)
class Pipeline:
    """Plain data, without the integral, so that it can be sent to a worker."""

    design: Design
    estimator: Estimator
    intervals: Intervals
    from_proposal: bool = False
    darts: bool = False  # whether each point has a height too
    pilot: int = 0  # points that are spent on the lessons, and left out of the estimate
    lessons: tuple[Callable[["Pipeline", Batch], "Pipeline"], ...] = ()
    jumps: tuple[float, ...] = ()  # the largest in each column, where the design needs them
    centre: float = 0.0  # near the value of a ratio, whose extreme terms are measured from it
    sketch: Sketch = Sketch()
    warp: Warp | None = None
    awaited: tuple[int | None, int] | None = None  # the budgets that a study to come will plan by
    studied: int = 0  # points that a study took, before any pilot
    findings: Mapping[str, object] = field(default_factory=dict, compare=False)  # of the study

    @property
    def spent(self) -> int:
        """The evaluations that come before those of the estimate."""
        return self.studied + self.pilot

    @property
    def is_learning(self) -> bool:
        return bool(self.awaited or self.lessons)

    @property
    def spare(self) -> bool:
        """Whether each point needs one more coordinate."""
        return self.darts or bool(self.warp and self.warp.spare)

    @property
    def cost(self) -> int:
        """Roughly the nanoseconds that placing one point takes, where that is much."""
        return self.design.cost + (self.warp.cost if self.warp else 0)

    def warped(self, warp: Warp) -> "Pipeline":
        return replace(self, warp=warp, intervals=replace(self.intervals, proposed=warp.weighs))

    def sketching(self, **marks: object) -> "Pipeline":
        return replace(self, sketch=self.sketch._replace(**marks))  # type: ignore[arg-type]

    def learning(self, lesson: Callable[["Pipeline", Batch], "Pipeline"], pilot: int) -> "Pipeline":
        """With one more lesson. All lessons share one pilot, in whole units."""
        return replace(self, pilot=max(self.pilot, pilot), lessons=(*self.lessons, lesson))

    def after(self, pilot: Batch) -> "Pipeline":
        pipeline = replace(self, lessons=())
        for lesson in self.lessons:
            pipeline = lesson(pipeline, pilot)
        return pipeline

    def batch(self, integral: Integral, seeds: Seeds, start: int, units: int, used: int) -> Batch:
        """A block is drawn whole, however few of its units are `used`."""
        points = self.design.points(seeds, start, units)
        return self.evaluate(integral, points, used * self.design.unit)

    def draw(self, integral: Integral, points: Points) -> Draws:
        return drawn(integral, points, self.from_proposal, self.warp)

    def evaluate(self, integral: Integral, points: Points, count: int) -> Batch:
        draws = self.draw(integral, points)
        batch = integral.evaluate(draws.head(count) if count < points.count else draws)
        if not self.darts:
            return batch
        return replace(batch, darts=points.draw(UNIFORM, integral.dimension, ())[:count])

    def tally(self, scores: Scores, start: int, marginals: bool = False) -> Tally:
        draws = scores.draws
        is_simple = self.design.independent and len(scores.columns) == 1 and not scores.ratio
        return Tally(
            Moments.of(scores.columns[scores.raw]),
            draws.sums,
            None if is_simple else self.design.summarise(*scores.stacked(), start),
            scores.darts and scores.darts.counts(),
            self._marginals(scores, start) if marginals and scores.ratio else (),
        )

    def _marginals(self, scores: Scores, start: int) -> tuple[Marginal, ...]:
        relative, log_scale = scores.weights
        weights = np.abs(relative) * self.design.leverage(start, len(relative))
        matter = np.flatnonzero(weights > 1e-30)
        rows = scores.draws.coordinates(MOST_COORDINATES) if len(matter) else []
        return tuple(Marginal.of(row[matter], weights[matter], log_scale) for row in rows)

    @quiet
    def extremes(self, scores: Scores) -> tuple[Array, Array]:
        """How far each point pulls the estimate up, and down. For a ratio, the logs of that."""
        if not scores.ratio:
            return scores.columns[0], -scores.columns[0]
        gap = scores.columns[0] + (self.intervals.exact_part - self.centre)
        logs = scores.draws.log_size + np.log(np.abs(gap))
        return np.where(gap > 0, logs, -np.inf), np.where(gap < 0, logs, -np.inf)

    def reading(self, tally: Tally) -> Reading:
        return Reading(tally, self.design, self.jumps)

    def estimate(self, tally: Tally, confidence: float) -> Estimate:
        return self.intervals.estimate(self.reading(tally), confidence)

    def details(self, tally: Tally, weighted: bool) -> dict[str, object]:
        reading = self.reading(tally)
        has_size = reading.is_ratio or self.intervals.mass != math.inf
        return {
            "ess": tally.weights.effective_size if has_size else None,
            **(evidence(reading) if weighted else {}),
            **self.findings,
            **(self.warp.details() if self.warp else {}),
            **self.design.details(reading.column()),
            **self.estimator.details(reading),
        }
