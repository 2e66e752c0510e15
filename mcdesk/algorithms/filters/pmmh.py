"""Particle marginal Metropolis-Hastings: chains on the parameters θ, with a filter at each step.

The filter's likelihood Z(θ) is noisy but unbiased. If a chain keeps the Z of its present point,
and moves to θ' with probability

    α = min(1, p(θ')·Z(θ')·q(θ | θ') / (p(θ)·Z(θ)·q(θ' | θ))),

then its stationary distribution is the exact posterior, whatever the number of particles. One path
from each accepted filter makes that the joint posterior of θ and the states. See Andrieu, Doucet
and Holenstein (2010). It is most efficient if log Z has a variance near 1 (Doucet et al., 2015).

A search comes first. It moves a population of parameters to the posterior, which gives the chains
their starts, their proposal and their number of particles.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from mcdesk.algorithms.algorithm import Adaptation, Overlay, Pilot
from mcdesk.algorithms.chains.chains import Chains
from mcdesk.algorithms.chains.kernel import ChainState, Move, accept_or_refuse
from mcdesk.algorithms.chains.options import start_values
from mcdesk.algorithms.chains.starts import Starts
from mcdesk.algorithms.chains.tuning import SHAPING
from mcdesk.algorithms.filters.filters import most_particles
from mcdesk.algorithms.filters.particle_filter import ParticleFilter
from mcdesk.algorithms.filters.smoothing import traced
from mcdesk.algorithms.method import Setup
from mcdesk.algorithms.particles import resampling
from mcdesk.algorithms.seeds import Seeds
from mcdesk.arrays import Array, quiet
from mcdesk.errors import ProblemError
from mcdesk.estimands.accumulator import Accumulator
from mcdesk.estimands.chains import ChainDesign
from mcdesk.estimands.mean import Known
from mcdesk.model.change_of_variables import Form
from mcdesk.model.density import LogDensity
from mcdesk.model.draws import Batch, Draws, tempered
from mcdesk.model.model import Model
from mcdesk.model.states.stepper import Stepper, parameters_at
from mcdesk.model.unconstrained import Unconstrained

_FREEDOM, _WIDER = 5, 1.1  # of the Student's t that is fitted to the parameters
_FEWEST_PARTICLES, _FIRST_PARTICLES, _NOISE = 16, 64, 1.0  # the variance of log Z to aim at
_POPULATION, _REPLICATES, _MOST_ROUNDS, _SEARCHING = 96, 24, 30, 0.2  # the last is of the budget
_STEPS, _WARMUP, _FEWEST_STEPS = 500, 60, 250  # of each chain, for two parameters
_FEWEST_CHAINS, _ARRAY_PARTICLES, _MOST_ARRAYS = 8, 2**12, 8
_LARGEST_ARRAY, _BLOCK_STEPS = 2**15, 8


class Student(NamedTuple):
    """A multivariate Student's t in the parameters' coordinates."""

    mean: Array  # (parameters, 1)
    root: Array  # of its scale matrix

    @staticmethod
    def fitted(y: Array, weights: Array) -> "Student":
        gaps = y - (mean := y @ weights[:, None])
        covariance = (gaps * weights) @ gaps.T
        # A few more draws, with no correlation, keep it positive definite.
        shrinkage = len(y) * float(weights @ weights) / 4
        floor = 1e-24 + (1e-12 * mean[:, 0]) ** 2
        covariance += np.diag(shrinkage * np.diag(covariance) + floor)
        return Student(mean, _WIDER * np.linalg.cholesky(covariance))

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
    noise: float | None = None  # the sd of log Z at the fit's mean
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
        walked = y + (self.step_size * z if self.step_size else 2.1 / d**0.5 * self.fit.root @ z)
        is_drawn = rng.random(chains) < (0 if self.step_size else 0.6)
        new = np.where(is_drawn, self.fit.sample(rng, chains), walked)
        log_q = np.where(is_drawn, self.fit.log_density(y) - self.fit.log_density(new), 0)
        proposed = self.at(density.graphs.model, new, rng)
        return accept_or_refuse(
            state, proposed, proposed.log_density - state.log_density + log_q, rng
        )

    def tuned(self, move: Move, progress: float) -> Self:
        return self

    def fitted(self, states: list[ChainState], progress: float) -> Self:
        """Return it fitted to a round's states, with as many draws from the old fit beside them."""
        if not (self.fit and 0 < progress < SHAPING):
            return self
        y = np.hstack([state.position[: len(self.fit.mean)] for state in states])
        d, chains = len(y), len(states[0].log_density)
        spread = self.fit.root / _WIDER * math.sqrt(d)
        y = np.hstack([y, self.fit.mean + spread, self.fit.mean - spread])
        old = 24 * d / (24 * d + chains * min(len(states), 4))
        weights = np.append(
            np.full(y.shape[1] - 2 * d, (1 - old) / (y.shape[1] - 2 * d)),
            np.full(2 * d, old / (2 * d)),
        )
        return replace(self, fit=Student.fitted(y, weights))


@dataclass(frozen=True)
class _Found(Starts):
    """Starts that the search has evaluated already."""

    state: ChainState | None = field(default=None, compare=False)

    def states(
        self, model: Model, rng: np.random.Generator, chains: int, tries: int, with_gradient: bool
    ) -> Iterator[ChainState]:
        assert self.state
        yield self.state


@dataclass(frozen=True, kw_only=True)
class ParticleChains(Chains):
    """The chains. Until the search is over, their design is only a guess."""

    kernel: Marginal
    budget: int | None
    planned: int
    options: Mapping[str, Any] = field(compare=False)
    is_surveyed: ClassVar[bool] = False

    @staticmethod
    def begun(filter: ParticleFilter, setup: Setup) -> "ParticleChains":
        model, options = setup.model, setup.options
        if not (model.states and model.states.parameters and model.states.observations):
            lack = "no variable" if model.observations else "no observations"
            reason = f"this is for states with unknown parameters, but they have {lack}"
            raise ProblemError(f"{reason}; use particle-filter alone", "run.method")
        forms = Unconstrained.of(model).forms[:-1]
        own, whole = Unconstrained(forms, True), Unconstrained((*forms, Form("line")), True)
        particles = options.get("particles", _FIRST_PARTICLES)
        Starts(own, options.get("start", ())).check(model.without_states)
        chains = ParticleChains(
            kernel=Marginal(filter, own, particles, options.get("step_size")),
            origin=_Found(whole),
            design=ChainDesign(1, 1, 0),
            known=Known(model.event_value, False, 1.0, model.piecewise),
            is_posterior=True,
            warmup_cost=0,
            overlay=Overlay(chains=True),
            budget=setup.budget,
            planned=setup.planned,
            options=options,
        )
        least = (
            options.get("chains", _FEWEST_CHAINS) * (options.get("warmup", 20) + 20)
            + 2 * _POPULATION
        )
        if setup.budget and setup.budget < (
            needed := least * options.get("particles", _FEWEST_PARTICLES)
        ):
            reason = f"each step of a chain runs a filter, so this takes at least {needed:,} points"
            raise ProblemError(f"{reason}, got {setup.budget:,}; allow more", "run.samples")
        return chains

    def block_size(self, model: Model, start: int, is_cut: bool = False) -> int:
        return _BLOCK_STEPS

    def adapt(self, pilot: Pilot, seeds: Seeds) -> Adaptation["Chains"]:
        """Search for the posterior, plan the chains, and warm them up."""
        before, rng = pilot.evaluations, seeds.shared(2)
        kernel, found, weights = yield from self._search(pilot, rng)
        design = self._design(kernel, self.planned - (pilot.evaluations - before))
        if start := self.options.get("start"):
            model = pilot.model.without_states
            y = kernel.prior(pilot.model).sample(rng, design.chains, start_values(start, model))
            state = kernel.at(pilot.model, y, rng)
            pilot.evaluations += design.chains * kernel.particles
            if np.isinf(state.log_density).any():
                raise ProblemError("no particle fits the data there; choose another", "run.start")
        else:
            state = found.take(
                rng.permutation(resampling.ancestors(weights[None], design.chains, rng)[0])
            )
        planned = replace(
            self,
            kernel=kernel,
            origin=_Found(self.coordinates, state=state),
            design=design,
            warmup_cost=1 + (design.warmup - 1) * kernel.particles,
            adaptation_cost=self.adaptation_cost + pilot.evaluations - before,
        )
        return (yield from Chains.adapt(planned, pilot, seeds))

    def _search(
        self, pilot: Pilot, rng: np.random.Generator
    ) -> Adaptation[tuple[Marginal, ChainState, Array]]:
        """Return the fitted kernel, and the last population with its weights.

        Each round is importance sampling from the last fit, with weights that are tempered until
        enough of them count. Further filters at the fit's mean measure the noise in log Z.
        """
        model, kernel, prior = pilot.model, self.kernel, self.kernel.prior(pilot.model)
        end, size = (
            pilot.evaluations + _SEARCHING * self.planned,
            _POPULATION * max(prior.dimension // 2, 1),
        )
        most = max(self.planned // (_FEWEST_CHAINS * _FEWEST_STEPS), _FEWEST_PARTICLES)
        kernel = replace(
            kernel, particles=self.options.get("particles", min(kernel.particles, most))
        )
        nothing, was_near = Batch(Draws(0, {}, 0.0, 1.0), np.zeros(0), np.zeros(0)), False
        pilot.in_rounds = True
        for _ in range(_MOST_ROUNDS):
            y = kernel.fit.sample(rng, size) if kernel.fit else prior.sample(rng, size)
            found = kernel.at(model, y, rng)
            logs = found.log_density - (
                kernel.fit.log_density(y) if kernel.fit else prior.parts(y)[0]
            )
            pilot.evaluations, pilot.rounds = (
                pilot.evaluations + size * kernel.particles,
                pilot.rounds + 1,
            )
            yield nothing
            if not (is_possible := found.log_density > -np.inf).any():
                if pilot.evaluations < end:
                    continue
                break
            weights, is_near = tempered(np.where(is_possible, logs, -np.inf), size / 6)
            kernel = replace(kernel, fit=Student.fitted(y, weights))
            assert kernel.fit
            logs = kernel.at(model, np.tile(kernel.fit.mean, _REPLICATES), rng).log_density
            pilot.evaluations += _REPLICATES * kernel.particles
            variance = float(np.var(logs, ddof=1)) if np.isfinite(logs).all() else math.inf
            kernel = replace(kernel, noise=math.sqrt(variance))
            wanted = int(
                min(max(kernel.particles * min(variance / _NOISE, 4), _FEWEST_PARTICLES), most)
            )
            wanted = self.options.get("particles", wanted)
            is_settled = is_near and was_near and 0.6 < wanted / kernel.particles < 1.5
            if (
                is_settled
                or pilot.is_late
                or pilot.evaluations + (size + _REPLICATES) * wanted > end
            ):
                return kernel, found, weights
            result = kernel, found, weights
            kernel, was_near = (
                replace(
                    kernel,
                    particles=round(math.sqrt(wanted * kernel.particles)) if was_near else wanted,
                ),
                is_near,
            )
        if kernel.fit:
            return result
        reason = "no particle fits the data, at any of the parameters that were tried"
        raise ProblemError(f"{reason}; check the observations, or use more particles", "run.method")

    def _design(self, kernel: Marginal, points: int) -> ChainDesign:
        """Return chains that share so many evaluations. An array has a few thousand particles."""
        (warmup, steps), runs = kernel.lengths, points // kernel.particles
        usual = max(min(runs // steps, math.isqrt(64 * runs // steps)), _FEWEST_CHAINS)
        size = max(_ARRAY_PARTICLES // kernel.particles, 2 * _FEWEST_CHAINS)
        arrays = 1 if "chains" in self.options else min(max(round(usual / size), 1), _MOST_ARRAYS)
        groups = self.options.get("chains", min(usual // arrays, 2 * size))
        each = runs // (groups * arrays)
        warmup = max(self.options.get("warmup", max(min(warmup, each // 3), each // 10)), 1)
        if self.budget and each <= warmup + 1:
            reason = (
                f"with {kernel.particles:,} particles, the warm-up takes all {self.budget:,} points"
            )
            raise ProblemError(f"{reason}; allow more, or lower chains or warmup", "run.samples")
        return ChainDesign(groups, arrays, warmup, kernel.costs)

    def details(self, model: Model, total: Accumulator) -> dict[str, object]:
        details = super().details(model, total)
        idle = [key for key in ("smoother", "noncentring") if key in self.options]
        return details | {
            "unused": (*idle, *["proposal"] * (model.proposed and not self.kernel.filter.is_guided))
        }
