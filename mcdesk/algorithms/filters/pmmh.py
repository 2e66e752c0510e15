"""Particle marginal Metropolis-Hastings: chains on the parameters θ, with a filter at each step.

The filter's likelihood Z(θ) is noisy but unbiased. If a chain keeps the Z of its present point,
and moves to θ' with probability

    α = min(1, p(θ')·Z(θ')·q(θ | θ') / (p(θ)·Z(θ)·q(θ' | θ))),

then its stationary distribution is the exact posterior, whatever the number of particles. One path
from each accepted filter makes that the joint posterior of θ and the states. See Andrieu, Doucet
and Holenstein (2010). It is most efficient if log Z has a variance near 1 (Doucet et al., 2015).

This file has the kernel, and pmmh_chains.py starts its chains.
"""

import math
from dataclasses import dataclass, field, replace
from typing import ClassVar, NamedTuple, Self

import numpy as np

from mcdesk.algorithms.chains.kernel import ChainState, Move, accept_or_refuse
from mcdesk.algorithms.chains.tuning import SHAPING
from mcdesk.algorithms.filters.particle_filter import ParticleFilter
from mcdesk.algorithms.filters.sizes import most_particles
from mcdesk.algorithms.filters.smoothing import traced
from mcdesk.arrays import Array, quiet
from mcdesk.model.density import LogDensity
from mcdesk.model.model import Model
from mcdesk.model.states.stepper import Stepper, parameters_at
from mcdesk.model.unconstrained import Unconstrained

_FREEDOM, _WIDER = 5, 1.1  # of the Student's t that is fitted to the parameters
_WALK, _DRAWN = 2.1, 0.6  # a step's size times √d; the share of moves that are draws from the fit
_OLD_FIT = 24  # the draws that the last fit counts as, for each parameter
_STEPS, _WARMUP = 300, 50  # of each chain, for two parameters
_LARGEST_ARRAY = 2**15


class Student(NamedTuple):
    """A multivariate Student's t in the parameters' coordinates."""

    mean: Array  # (parameters, 1)
    root: Array  # of its scale matrix

    @staticmethod
    def fitted(y: Array, weights: Array, centre: Array | None = None) -> "Student":
        """Return the fit to weighted points. Their spread is about `centre`, or else their mean."""
        mean = y @ weights[:, None]
        gaps = y - (mean if centre is None else centre)
        covariance = (gaps * weights) @ gaps.T
        # A few more draws, with no correlation, keep it positive definite.
        shrinkage = len(y) * float(weights @ weights) / 4
        floor = 1e-24 + (1e-12 * mean[:, 0]) ** 2
        covariance += np.diag(shrinkage * np.diag(covariance) + floor)
        return Student(mean, _WIDER * np.linalg.cholesky(covariance))

    def is_like(self, other: "Student") -> bool:
        """Return whether it is within half an sd of another, and over 70% as wide."""
        shift = np.linalg.solve(other.root, self.mean - other.mean)
        widths = np.log(np.diag(self.root) / np.diag(other.root))
        return bool(np.mean(shift**2) < 0.25 and widths.mean() > math.log(0.7))

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        z = rng.standard_normal((len(self.mean), count))
        return np.asarray(
            self.mean + self.root @ z / np.sqrt(rng.chisquare(_FREEDOM, count) / _FREEDOM)
        )

    def log_density(self, y: Array) -> Array:
        """Return it without its constant."""
        squares = np.square(np.linalg.solve(self.root, y - self.mean)).sum(axis=0)
        return np.asarray(-(_FREEDOM + len(y)) / 2 * np.log1p(squares / _FREEDOM))


@dataclass(frozen=True)
class Marginal:
    """The kernel. A position is the parameters' coordinates, and then the path.

    Each move is at random either a step of a random walk, or a draw from the fitted distribution.
    Noise in Z lowers the acceptance rate, so no step size is tuned by that.
    """

    filter: ParticleFilter
    coordinates: Unconstrained  # of the parameters
    particles: int
    step_size: float | None = None  # if it is given, every move is such a step
    fit: Student | None = field(default=None, compare=False)
    noise: float = math.inf  # the sd of log Z at the fit's mean; NaN if it was not measured
    uses_gradient: ClassVar[bool] = False
    is_adaptive: ClassVar[bool] = False

    @property
    def costs(self) -> tuple[int, ...]:
        return (self.particles,)

    @property
    def lengths(self) -> tuple[int, int]:
        size = max(len(self.fit.mean) / 2, 1) if self.fit else 1
        return int(_WARMUP * size), int(_STEPS * size)

    @property
    def details(self) -> dict[str, object]:
        return {"particles": self.particles, "log_likelihood_sd": self.noise, **self.filter.details}

    def prior(self, model: Model) -> LogDensity:
        return self.coordinates.density(model.without_states).strict

    @quiet
    def at(self, model: Model, y: Array, rng: np.random.Generator) -> ChainState:
        """Run a filter at each of the parameters y, and draw one path from it."""
        assert model.path
        log, paths = self.prior(model)(y), np.zeros((model.path.size, y.shape[1]))
        most = min(most_particles(model.path.layout.space, "ancestral"), _LARGEST_ARRAY)
        possible, step = np.flatnonzero(log > -np.inf), max(most // self.particles, 1)
        for own in (possible[at : at + step] for at in range(0, len(possible), step)):
            log_likelihood, paths[:, own] = self._filtered(model, y[:, own], rng)
            log[own] += log_likelihood
        position = np.vstack([y, paths])
        return ChainState(position, np.fmax(log, -np.inf), position[:0])

    def _filtered(self, model: Model, y: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        assert model.path
        space, filters = model.path.layout.space, y.shape[1]
        found = parameters_at(space, self.prior(model).graphs.values(y), filters)
        stepper = Stepper(space, found, filters * self.particles, is_lenient=True)
        stepper.origins = np.repeat(np.arange(filters), self.particles)
        particles = self.filter.population(stepper, filters, rng)
        log_likelihood, history = np.zeros(filters), []
        for increments in particles.steps():
            log_likelihood += increments
            history.append(particles.generation._replace(weights=None))
        series = traced(particles, history, particles.last(1), moves=False).series
        return log_likelihood, model.path.layout.path_of(series)

    @quiet
    def step(
        self, density: LogDensity, state: ChainState, rng: np.random.Generator, number: int
    ) -> tuple[ChainState, Move]:
        assert self.fit
        (d, _), chains = self.fit.mean.shape, len(state.log_density)
        y, z = state.position[:d], rng.standard_normal((d, chains))
        walked = y + (self.step_size * z if self.step_size else _WALK / d**0.5 * self.fit.root @ z)
        is_drawn = rng.random(chains) < (0 if self.step_size else _DRAWN)
        new = np.where(is_drawn, self.fit.sample(rng, chains), walked)
        log_q = np.where(is_drawn, self.fit.log_density(y) - self.fit.log_density(new), 0)
        proposed = self.at(density.graphs.model, new, rng)
        return accept_or_refuse(
            state, proposed, proposed.log_density - state.log_density + log_q, rng
        )

    def tuned(self, move: Move, progress: float) -> Self:
        return self

    def fitted(self, states: list[ChainState], progress: float) -> Self:
        """Return it fitted to a round's states, and to points that have the last fit's moments."""
        if not (self.fit and 0 < progress < SHAPING):
            return self
        mean, root = self.fit
        d, new = len(mean), np.hstack([state.position[: len(mean)] for state in states])
        old = mean + np.hstack([root, -root]) * math.sqrt(d) / _WIDER
        draws = len(states[0].log_density) * min(len(states), 4)  # that are about independent
        each = draws / new.shape[1], _OLD_FIT / 2
        weights = np.repeat(each, [new.shape[1], 2 * d])
        return replace(self, fit=Student.fitted(np.hstack([new, old]), weights / weights.sum()))
