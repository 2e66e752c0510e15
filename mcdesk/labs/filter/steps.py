"""One particle filter, with a record of all that it does at each step."""

from collections.abc import Iterator, Mapping
from copy import deepcopy
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from mcdesk.algorithms.filters import filters
from mcdesk.algorithms.filters.methods import unfit_for_filters
from mcdesk.algorithms.filters.particle_filter import NEVER, ParticleFilter, Particles
from mcdesk.arrays import Array, Mask, quiet
from mcdesk.errors import ProblemError
from mcdesk.estimands.groups import Labels
from mcdesk.formula.recurrence import Lag
from mcdesk.model.model import Model
from mcdesk.model.states.space import labels_of


class Stage(IntEnum):
    """A part of one step."""

    PREDICT = 0
    WEIGH = 1
    RESAMPLE = 2


class Step(NamedTuple):
    """The particles of one step. Weights add up to 1, or are all 0 if the filter has lost them."""

    values: Array  # (labels, particles)
    parents: Labels  # each particle's, at the step before
    earlier_weights: Array  # before this step's observations
    log_factors: Array  # by which the step multiplies the weights: the likelihood, and any p/q
    weights: Array
    ess: float
    log_likelihood: float  # of this step's observations, given the earlier ones
    drawn: Labels | None  # the particle that each copy is of; None if there was no resampling
    uniform: float | None  # the one random number of systematic resampling
    is_guided: bool

    @property
    def copies(self) -> Labels:
        """How many of the next step's particles come from each."""
        size = len(self.weights)
        return np.bincount(np.arange(size) if self.drawn is None else self.drawn, minlength=size)


class RecordedFilter:
    """The method's own filter. Its labels are those of the states, and then of any variables."""

    @quiet
    def __init__(
        self, model: Model, settings: ParticleFilter, size: int, rng: np.random.Generator
    ) -> None:
        _check(model)
        self._variables, particles = filters.begin(settings, model, 1, size, rng)
        assert isinstance(particles, Particles)
        self._particles, self.space, self.size = particles, particles.space, size
        self.labels = self.space.labels + tuple(_labels_of(self._variables))
        self._parents: Labels = np.arange(size)
        self.inputs: Mapping[str, Array] = {}  # all that the latest step's likelihood may use
        self._log_start = 0.0
        for _ in range(self.space.starts):
            particles.predict()
            self._log_start += float(np.sum(particles.update()))
            particles.resample()

        proposals = self.space.proposals if settings.is_guided else ()
        self._is_guided = self._at_steps([line.holds for line in proposals])
        is_weighed = self._is_guided | self._at_steps([o.holds for o in self.space.observations])
        # The number of stages of each step. Nothing follows the last, so it is not resampled.
        self.stages = 1 + is_weighed * (1 if settings.resampling == NEVER else 2)
        self.stages[-1] = min(self.stages[-1], Stage.RESAMPLE)

    def _at_steps(self, rows: list[Mask]) -> Mask:
        nowhere = np.zeros(len(self.space.rows), dtype=bool)
        return np.asarray(np.any([nowhere, *rows], axis=0)[self.space.starts :])

    @property
    def _weights(self) -> Array:
        weights = self._particles.weights
        shares = np.full(self.size, 1 / self.size) if weights is None else weights / weights.sum()
        return np.asarray(shares.ravel() * (self._particles.ess[0] > 0))

    @quiet
    def step(self) -> Step:
        """Take all the stages of the next step, as a guided filter moves and weighs at once."""
        particles, earlier_weights = self._particles, self._weights
        earlier_logs = particles.log_weights[0].copy()
        particles.predict()
        log_likelihood, self._log_start = self._log_start + float(np.sum(particles.update())), 0.0
        at, weights, ess = particles.row - self.space.starts, self._weights, particles.ess[0]
        self.inputs = {name: np.array(x) for name, x in particles.values.items()}
        parts = [self.inputs[Lag(name, 0).name] for name in self.space.names]
        parts += [x[..., particles.stepper.origins] for x in self._variables.values()]
        values = np.vstack([np.broadcast_to(x, (*x.shape[:-1], self.size)) for x in parts])
        log_factors, drawn, uniform = particles.log_weights[0] - earlier_logs, None, None
        if self.stages[at] > Stage.RESAMPLE:
            if particles.settings.resampling == "systematic":  # a copy leaves the run as it is
                uniform = deepcopy(particles.rng).random()
            particles.resample()
            drawn = particles.parents
        parents, self._parents = self._parents, np.arange(self.size) if drawn is None else drawn
        found = earlier_weights, log_factors, weights, float(ess), log_likelihood, drawn, uniform
        return Step(values.astype(float), parents, *found, bool(self._is_guided[at]))


def _labels_of(variables: Mapping[str, Array]) -> Iterator[str]:
    return (label for name, x in variables.items() for label in labels_of(name, x.shape[:-1]))


def _check(model: Model) -> None:
    if error := unfit_for_filters(model):
        raise ProblemError(error.reason)
    if model.infinite:
        variable = model.infinite[0]
        reason = f"each particle starts with a draw of {variable.name}, whose interval is infinite"
        raise ProblemError(f"{reason}; give it a distribution", variable.target.key)
