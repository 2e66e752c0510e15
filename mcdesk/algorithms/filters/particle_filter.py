"""The particle filter: importance sampling of a path, one step at a time, with resampling.

    predict     xᵢ[t] ~ p(x[t] | xᵢ[t-1])
    weigh       Wᵢ ← Wᵢ · p(y[t] | xᵢ[t]),   and   Z ← Z · Σ Wᵢ
    resample    copy the particles in proportion to W, when their effective size is low

The weighted particles stand for p(x[t] | y[1], ..., y[t]), and Z is unbiased for the likelihood.
That is the bootstrap filter of Gordon, Salmond and Smith (1993). A guided filter draws from a
proposal q that may look at y[t], and multiplies each weight by p/q.
"""

from dataclasses import dataclass

import numpy as np

from mcdesk.algorithms.filters.population import Generation, Population, Smoothed
from mcdesk.algorithms.filters.smoothing import traced
from mcdesk.algorithms.particles import resampling
from mcdesk.arrays import Array, Real, quiet
from mcdesk.distributions.base import Distribution
from mcdesk.errors import ProblemError
from mcdesk.estimands.groups import Labels
from mcdesk.model.states.lines import Line
from mcdesk.model.states.stepper import Stepper, log_density

NEVER = "none"  # in place of a scheme
_TAIL_WEIGHTS = 5  # the largest of a filter


@dataclass(frozen=True)
class ParticleFilter:
    """The settings of a particle filter."""

    resampling: str = "systematic"
    resample_below: float = 0.5  # of the particles, for their effective sample size
    is_guided: bool = False

    @property
    def details(self) -> dict[str, object]:
        return {"resampling": self.resampling, "resample_below": self.resample_below}

    def population(self, stepper: Stepper, filters: int, rng: np.random.Generator) -> "Particles":
        return Particles(self, stepper, filters, rng)


class Particles(Population):
    """Weighted particles. Their log weights are the stepper's."""

    def __init__(
        self, settings: ParticleFilter, stepper: Stepper, filters: int, rng: np.random.Generator
    ) -> None:
        super().__init__(stepper, filters, rng)
        self.settings = settings
        self._log_means = np.zeros(filters)  # of each filter's weights

    @property
    def log_weights(self) -> Array:
        return self.stepper.log_weight.reshape(self.shape)

    def predict(self) -> None:
        """Move each particle on. A guided filter draws its own again in `update`."""
        self._before = self.values
        self.pareto_k = np.nan
        super().predict()

    @quiet
    def update(self) -> Real:
        """Weigh the particles."""
        lines = self.space.lines_by_row[self.row] if self.settings.is_guided else ()
        if is_guided := any(each.proposal and each.proposal.holds[self.row] for each in lines):
            earlier = self.log_weights.copy()
            self.values = self.stepper.begin(self._before, self.row)
            self.stepper.advance(self.values, self.row, self._proposed)
        if (logs := self.stepper.log_likelihood(self.values, self.row)) is not None:
            self.stepper.log_weight += logs
        elif self.row and not is_guided:
            return 0.0
        if is_guided:
            self.pareto_k = _pareto_k(self.log_weights - earlier)
        self.weights, largest = resampling.relative(self.log_weights)
        sums = self.weights.sum(axis=1)
        self.ess = np.where(
            largest > -np.inf, sums**2 / np.einsum("rn,rn->r", *[self.weights] * 2), 0
        )
        before, self._log_means = self._log_means, largest + np.log(sums / self.shape[1])
        return np.fmax(self._log_means - before, -np.inf)

    def _proposed(self, line: Line, p: Distribution) -> Array:
        if not (q := self.stepper.proposed(line, self.values, self.row)):
            return self._drawn(line, p)
        (low, high), (least, most) = p.support, q.support
        if line.proposal and (np.any(least > low) or np.any(most < high)):
            reason = f"at step {self.row + self.space.first}, {line.name} can take values"
            remedy = "choose one that covers all of them, or the result would be biased"
            raise ProblemError(
                f"{reason} that this proposal never draws; {remedy}", line.proposal.key
            )
        x = self._drawn(line, q)
        self.stepper.log_weight += np.fmax(log_density(p, x) - log_density(q, x), -np.inf)
        return x

    def resample(self) -> None:
        """Resample each filter whose effective sample size is too low."""
        (filters, size), settings, self.parents = self.shape, self.settings, None
        is_due = (self.ess > 0) & (self.ess < settings.resample_below * size * (1 + 1e-9))
        if settings.resampling == NEVER or self.weights is None or not is_due.any():
            return
        due = np.flatnonzero(is_due)
        weights = self.weights if len(due) == filters else self.weights[due]
        drawn = resampling.ancestors(
            weights, size, self.rng, resampling.SCHEMES[settings.resampling]
        )
        if len(due) == filters:
            self.parents, self.weights = drawn.ravel(), None
        else:
            self.parents, self.weights = np.arange(filters * size), self.weights.copy()
            self.parents.reshape(self.shape)[due] = (
                drawn + size * (due - np.arange(len(due)))[:, None]
            )
            self.weights[due] = 1
        self.log_weights[due], self._log_means[due], self.ess[due] = 0, 0, size
        names = (lag.name for lag in self.space.memory if lag.name in self.values)
        self.values = {name: self.values[name].take(self.parents, -1) for name in names}
        if self.stepper.origins is not None:
            self.stepper.origins = self.stepper.origins.take(self.parents)

    def last(self, count: int = 0) -> Labels:
        """Return the places of equally weighted draws: so many of each filter, or else all."""
        weights = np.ones(self.shape) if self.weights is None else self.weights
        return resampling.ancestors(weights, count or self.shape[1], self.rng).ravel()

    def smoothed(self, history: list[Generation], smoother: str) -> Smoothed:
        return traced(self, history, self.last(), moves=smoother == "backward")


def _pareto_k(log_weights: Array) -> Real:
    """Return Hill's estimate of the Pareto k of each row, from its few largest weights."""
    if log_weights.shape[1] < 10 * _TAIL_WEIGHTS:
        return np.nan
    edge = -_TAIL_WEIGHTS - 1
    largest = np.partition(np.fmax(log_weights, -np.inf), edge)[:, edge:]
    return np.asarray(largest[:, 1:].mean(axis=1) - largest[:, 0])
