"""A run of one small filter, which is shown a stage at a time, and its particles' ancestry."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mcdesk.algorithms.filters.particle_filter import ParticleFilter
from mcdesk.algorithms.seeds import Seeds
from mcdesk.arrays import Array, quiet
from mcdesk.engine.counted import CountedWork
from mcdesk.engine.kalman import Kalman, kalman_of
from mcdesk.engine.record import Stopped
from mcdesk.engine.state_plots import Timeline, timeline_of
from mcdesk.errors import ProblemError, interruptible
from mcdesk.estimands.groups import Labels
from mcdesk.estimands.states import Band
from mcdesk.labs.filter.likelihood import Likelihood, likelihood_along
from mcdesk.labs.filter.steps import RecordedFilter, Stage, Step
from mcdesk.model.compiler import compile_model
from mcdesk.model.statement import Statement

MOST_PARTICLES, MOST_IN_VIEW, USUAL_IN_VIEW = 200, 200, 12
MOST_STEPS, _MOST_NUMBERS = 10_000, 2**24  # that are kept
_WORK, _GRID = 30, 301  # stages between two looks at the user's commands; points of a curve


@dataclass(frozen=True, eq=False)
class FilterSnapshot:
    """The state of a `FilterRun`, for display. Its latest step is known beyond its `stage`."""

    timeline: Timeline
    labels: tuple[str, ...]  # of the states, and then of the variables
    settings: ParticleFilter
    particles: int
    seed: int
    kalman: Kalman | None
    has_discrete: bool  # whether any state is drawn from a discrete distribution
    label: str  # the one that is shown
    window: int = USUAL_IN_VIEW  # the most steps in view
    steps: tuple[Step, ...] = ()
    stage: Stage | None = None  # the last that was taken
    stages: int = 0  # that the latest step has in all
    count: int = 0  # of the stages so far
    likelihood: Likelihood | None = None  # of the latest step, once it is weighed
    fault: str = ""  # why the model has no next step, if it has none
    progress: float = 0.0  # through all the stages that the lab can take
    stopped: Stopped | None = None

    def continues(self, earlier: "FilterSnapshot") -> bool:
        """Return whether both are of one run."""
        return self.timeline is earlier.timeline

    @property
    def weighed(self) -> tuple[Step, ...]:
        """The steps whose observations, if they have any, have been used."""
        return self.steps[:-1] if self.stage is Stage.PREDICT and self.stages > 1 else self.steps

    @property
    def is_resampled(self) -> bool:
        """Whether the last stage has replaced the particles by copies."""
        return self.stage is Stage.RESAMPLE and self.steps[-1].drawn is not None

    @property
    def is_lost(self) -> bool:
        """Whether every weight is 0."""
        return bool(self.weighed) and not self.weighed[-1].ess

    @property
    def ess(self) -> Array:
        """The effective sample size at each step, after weighing."""
        return np.array([step.ess for step in self.weighed])

    @property
    def resamplings(self) -> int:
        return sum(step.drawn is not None for step in self.steps[:-1]) + self.is_resampled

    @property
    def log_likelihood(self) -> float:
        """The filter's estimate, for the observations so far."""
        return sum(step.log_likelihood for step in self.weighed)

    def values(self, step: Step, label: str = "") -> Array:
        return np.asarray(step.values[self.labels.index(label or self.label)])

    def means(self, label: str = "") -> Array:
        """Return the filtered mean of a state at each step."""
        return np.array([moments(self.values(s, label), s.weights)[0] for s in self.weighed])

    def descendants(self) -> Iterator[Labels]:
        """Yield, from the latest step back, how many present particles descend from each."""
        ancestors = self.steps[-1].drawn if self.is_resampled else None
        ancestors = np.arange(self.particles) if ancestors is None else ancestors
        for step in reversed(self.steps):
            yield np.bincount(ancestors, minlength=self.particles)
            ancestors = step.parents[ancestors]

    @cached_property
    def ancestors(self) -> Array:
        """How many of each step's particles have a descendant now."""
        counts = np.ones(len(self.steps))
        for back, descendants in enumerate(self.descendants(), start=1):
            counts[-back] = np.count_nonzero(descendants)
            if counts[-back] == 1:
                break
        return counts

    @property
    def exact(self) -> Band | None:
        """Kalman's filtered band of the state that is shown."""
        return self.kalman.bands[self.label]["filtered"] if self.kalman else None

    @property
    def in_view(self) -> slice:
        """The steps in the moving window, counted from 0. At first it has some still to come."""
        end = max(len(self.steps), min(self.window, self.timeline.steps))
        return slice(max(end - self.window, 0), end)

    @cached_property
    def is_discrete(self) -> bool:
        """Whether the state that is shown takes only whole numbers."""
        values = [self.values(step) for step in self.steps[self.in_view]]
        return self.has_discrete and np.array_equal(values, np.round(values), equal_nan=True)

    @cached_property
    def limits(self) -> tuple[float, float]:
        """The least and the greatest value in the window, without particles long dropped."""
        view, timeline, exact = self.in_view, self.timeline, self.exact
        lines = [each.values for each in timeline.measuring(self.label)]
        lines += [timeline.truths.get(self.label, np.empty(0)), *(exact[-2:] if exact else ())]
        steps = self.steps[view]
        parts = [line[view] for line in lines] + [self.values(step) for step in steps[-2:]]
        parts += [self.values(step)[step.copies > 0] for step in steps[:-2]]
        known = (values := np.concatenate(parts))[np.isfinite(values)]
        return (float(known.min()), float(known.max())) if len(known) else (0.0, 1.0)


@quiet
def moments(values: Array, weights: Array) -> tuple[float, float]:
    """Return the weighted mean and standard deviation. A value without weight may be NaN."""
    values, weights = values[weights > 0], weights[weights > 0]
    if not len(values):
        return np.nan, np.nan
    gaps = values - values[0]  # so that equal values have no spread at all
    shift = weights @ gaps
    return float(values[0] + shift), float(np.sqrt(weights @ (gaps - shift) ** 2))


class FilterRun(CountedWork):
    """One filter. `count` is the number of stages that it has taken."""

    def __init__(
        self, statement: Statement, settings: ParticleFilter, particles: int, seeds: Seeds
    ) -> None:
        model = compile_model(statement)
        self._filter = RecordedFilter(model, settings, particles, seeds.block(0))
        space, labels, timeline = self._filter.space, self._filter.labels, timeline_of(statement)
        if not (timeline and space.observations):
            raise ProblemError("a filter needs observations by step, such as y[t]; add one")
        most = max(min(MOST_STEPS, _MOST_NUMBERS // (len(labels) * particles)), 1)
        self._ends = np.cumsum(self._filter.stages[:most])  # the count at the end of each step
        self.budget = self.most = int(self._ends[-1])
        self._steps: list[Step] = []
        known = kalman_of(model), space.has_discrete, timeline.leading
        self._first = FilterSnapshot(timeline, labels, settings, particles, seeds.seed, *known)

    def show(self, label: str, window: int) -> None:
        """Choose what the snapshots show. An unknown label stands for the leading state."""
        first = self._first
        label = label if label in first.labels else first.timeline.leading
        self._first = replace(first, label=label, window=window)

    def advance(self, limit: int | None) -> None:
        last = min(self.count + _WORK, self.budget if limit is None else limit)
        # A step that was given up would have used random numbers, and so changed the run.
        with interruptible(lambda: False):
            while self.count < min(last, self.budget):
                if not self._steps or self.count == self._ends[len(self._steps) - 1]:
                    self._take_step()
                self.count = min(self.count + 1, self.budget)

    def _take_step(self) -> None:
        """Compute the next step. If it fails, the run ends, and its picture stays."""
        try:
            self._steps.append(step := self._filter.step())
        except ProblemError as error:
            self._first, self.most = replace(self._first, fault=str(error)), self.count
        else:
            if not step.ess:  # the run ends once the weighing has been shown
                self.most = self.count + min(self._stages, Stage.RESAMPLE)
        self.budget = min(self.budget, self.most)

    @property
    def _stages(self) -> int:
        return int(self._filter.stages[len(self._steps) - 1])

    def snapshot(self) -> FilterSnapshot:
        progress = self.count / max(self.most, 1)
        shown = replace(self._first, count=self.count, progress=progress, stopped=self.stopped)
        if not (steps := tuple(self._steps)):
            return shown
        stage = Stage(self._stages - 1 - (self._ends[len(steps) - 1] - self.count))
        shown = replace(shown, steps=steps, stage=stage, stages=self._stages)
        return replace(shown, likelihood=self._likelihood(shown))

    @quiet
    def _likelihood(self, shown: FilterSnapshot) -> Likelihood | None:
        space, step = self._filter.space, len(shown.steps)
        is_observed = space.observed_at(step - space.first)
        if not (shown.stage and is_observed and shown.label in space.labels):
            return None
        (low, high), own = shown.limits, shown.values(shown.steps[-1])
        margin = (high - low or abs(high) or 1) / 20
        grid = np.linspace(low - margin, high + margin, _GRID)
        if shown.is_discrete:
            grid = np.unique(np.clip(np.round(grid), np.ceil(low), np.floor(high)))
        else:  # a narrow peak would fall between the points
            peaks = [each.values[step - 1] for each in shown.timeline.measuring(shown.label)]
            grid = np.append(grid, peaks)
        return likelihood_along(space, step, self._filter.inputs, shown.label, grid, own)
