"""The chains of particle marginal Metropolis-Hastings, and the search that starts them.

The search moves a population of parameters to the posterior. Each round is importance sampling from
the last round's fit, with weights that are tempered until enough of them count. Further filters at
the fit's mean measure the noise in log Z, which sets the number of particles.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from mcdesk.algorithms.algorithm import Adaptation, Overlay, Pilot
from mcdesk.algorithms.chains.chains import Chains
from mcdesk.algorithms.chains.kernel import ChainState
from mcdesk.algorithms.chains.options import start_values
from mcdesk.algorithms.chains.starts import Starts
from mcdesk.algorithms.filters.particle_filter import ParticleFilter
from mcdesk.algorithms.filters.pmmh import Marginal, Student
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
from mcdesk.model.draws import NO_POINTS, tempered
from mcdesk.model.model import Model
from mcdesk.model.unconstrained import Unconstrained

_FEWEST_PARTICLES, _FIRST_PARTICLES, _NOISE = 16, 64, 0.8  # the variance of log Z to aim at
_POPULATION, _REPLICATES, _EFFECTIVE = 96, 24, 1 / 6  # of a round, for two parameters
_MOST_ROUNDS, _SEARCHING = 30, 0.2  # the latter is a share of the budget
_FEWEST_CHAINS, _FEWEST_STEPS, _SHORTEST = 8, 250, 20  # steps: for a result; for any run at all
_ARRAY_PARTICLES, _MOST_ARRAYS, _BLOCK_STEPS = 2**12, 8, 8


class _Round(NamedTuple):
    """A population of parameters, with the kernel that was fitted to it."""

    kernel: Marginal
    states: ChainState
    weights: Array
    is_near: bool  # whether the weights needed no tempering


@dataclass(frozen=True)
class _Evaluated(Starts):
    """Starts whose filters have been run already."""

    state: ChainState | None = field(default=None, compare=False)

    def states(
        self, model: Model, rng: np.random.Generator, chains: int, tries: int, with_gradient: bool
    ) -> Iterator[ChainState]:
        assert self.state
        yield self.state


@dataclass(frozen=True, kw_only=True)
class ParticleChains(Chains):
    """The chains. Until the search is over, they have no design."""

    kernel: Marginal
    budget: int | None
    planned: int
    options: Mapping[str, Any] = field(compare=False)
    is_surveyed: ClassVar[bool] = False

    @staticmethod
    def begun(filter: ParticleFilter, setup: Setup) -> "ParticleChains":
        """Return the chains before their search. Raises ProblemError if they cannot run."""
        model, options = setup.model, setup.options
        if not (model.states and model.states.parameters and model.states.observations):
            lack = "use no variable" if model.observations else "are not observed"
            reason = f"these chains estimate the states' parameters, but the states {lack}"
            raise ProblemError(f"{reason}; use particle-filter alone", "run.method")
        _check_budget(setup)
        forms = Unconstrained.of(model).forms[:-1]
        own, whole = Unconstrained(forms, True), Unconstrained((*forms, Form("line")), True)
        Starts(own, options.get("start", ())).check(model.without_states)
        particles = options.get("particles", min(_FIRST_PARTICLES, _affordable(setup.planned)))
        return ParticleChains(
            kernel=Marginal(filter, own, particles, options.get("step_size")),
            origin=_Evaluated(whole),
            design=ChainDesign(1, 1, 0),
            known=Known(model.event_value, False, 1.0, model.piecewise),
            is_posterior=True,
            warmup_cost=0,
            overlay=Overlay(chains=True),
            budget=setup.budget,
            planned=setup.planned,
            options=options,
        )

    def block_size(self, model: Model, start: int, is_cut: bool = False) -> int:
        return _BLOCK_STEPS

    def adapt(self, pilot: Pilot, seeds: Seeds) -> Adaptation["Chains"]:
        """Search for the posterior, plan the chains, and warm them up."""
        before, rng = pilot.evaluations, seeds.shared(2)
        found = yield from self._search(pilot, rng)
        design = self._design(found.kernel, self.planned - (pilot.evaluations - before))
        starts = self._starts(found, design.chains, pilot, rng)
        planned = replace(
            self,
            kernel=found.kernel,
            origin=_Evaluated(self.coordinates, state=starts),
            design=design,
            warmup_cost=1 + (design.warmup - 1) * found.kernel.particles,
            adaptation_cost=self.adaptation_cost + pilot.evaluations - before,
        )
        return (yield from Chains.adapt(planned, pilot, seeds))

    def _search(self, pilot: Pilot, rng: np.random.Generator) -> Adaptation[_Round]:
        """Return the last round: one that is near the posterior, with about the right noise."""
        kernel, last, end = self.kernel, None, pilot.evaluations + _SEARCHING * self.planned
        pilot.in_rounds = True
        for _ in range(_MOST_ROUNDS):
            before, was_near = pilot.evaluations, bool(last and last.is_near)
            found, pilot.rounds = _round(kernel, pilot, rng), pilot.rounds + 1
            yield NO_POINTS
            last, wanted = found or last, self._wanted(found.kernel if found else kernel)
            growth = wanted / kernel.particles
            is_settled = found and found.is_near and was_near and 0.6 < growth < 1.5
            is_over = pilot.evaluations + (pilot.evaluations - before) * growth > end
            if is_settled or is_over or (last and pilot.is_late):
                break
            # Near the posterior, the particles move halfway, as the measured noise is rough.
            particles = round(kernel.particles * math.sqrt(growth)) if was_near else wanted
            kernel = replace(last.kernel if last else kernel, particles=particles, noise=math.inf)
        if last:
            return last
        reason = "no particle fits the data, at any of the parameters that were tried"
        raise ProblemError(f"{reason}; check the observations, or use more points", "run.method")

    def _wanted(self, kernel: Marginal) -> int:
        """Return the particles for the next round. The variance of log Z is as 1/particles."""
        wanted = kernel.particles * min(np.nan_to_num(kernel.noise**2 / _NOISE, nan=1), 4)
        wanted = min(max(wanted, _FEWEST_PARTICLES), _affordable(self.planned))
        return int(self.options.get("particles", wanted))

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
            reason = f"with {kernel.particles:,} particles, the warm-up uses all the points"
            raise ProblemError(
                f"{reason}; allow more points, or reduce chains or warmup", "run.samples"
            )
        return ChainDesign(groups, arrays, warmup, kernel.costs)

    def _starts(
        self, found: _Round, chains: int, pilot: Pilot, rng: np.random.Generator
    ) -> ChainState:
        """Return draws from the search's last round, unless the option `start` is given."""
        kernel, model = found.kernel, pilot.model
        if not (start := self.options.get("start")):
            drawn = resampling.ancestors(found.weights[None], chains, rng)[0]
            return found.states.take(rng.permutation(drawn))
        y = kernel.prior(model).sample(rng, chains, start_values(start, model.without_states))
        pilot.evaluations += chains * kernel.particles
        if np.isinf((state := kernel.at(model, y, rng)).log_density).any():
            raise ProblemError("no particle fits the data there; choose another", "run.start")
        return state

    def details(self, model: Model, total: Accumulator) -> dict[str, object]:
        idle = [key for key in ("smoother", "noncentring") if key in self.options]
        idle += ["proposal"] * (model.proposed and not self.kernel.filter.is_guided)
        return super().details(model, total) | {"unused": tuple(idle)}


@quiet
def _round(kernel: Marginal, pilot: Pilot, rng: np.random.Generator) -> _Round | None:
    """Run one round of the search, from the kernel's fit or the prior. None if no filter lives."""
    model, old, prior = pilot.model, kernel.fit, kernel.prior(pilot.model)
    size = _population(model)
    y = old.sample(rng, size) if old else _spread_out(prior, rng, size)
    states, log_q = kernel.at(model, y, rng), old.log_density(y) if old else prior.parts(y)[0]
    pilot.evaluations += size * kernel.particles
    if not (logs := np.fmax(states.log_density - log_q, -np.inf)).max() > -np.inf:
        return None
    weights, is_near = tempered(logs, _EFFECTIVE * size)
    # Far from the posterior, the fit is stretched along its own move, so that it gains speed.
    fit = Student.fitted(y, weights, old.mean if old and not is_near else None)
    noise = math.nan
    if is_near or (old and fit.is_like(old)):  # further off, the noise says little
        logs = kernel.at(model, np.tile(fit.mean, _REPLICATES), rng).log_density
        pilot.evaluations += _REPLICATES * kernel.particles
        noise = float(np.std(logs, ddof=1)) if np.isfinite(logs).all() else math.inf
    return _Round(replace(kernel, fit=fit, noise=noise), states, weights, is_near)


def _spread_out(prior: LogDensity, rng: np.random.Generator, count: int) -> Array:
    """Return draws from the prior. A flat one gets values of all sizes, up to about a million."""
    y, graphs = prior.sample(rng, count), prior.graphs
    is_line = graphs.mask(lambda each: graphs.forms[each].kind == "line")[:, None]
    scales = np.where(is_line, 10 ** rng.uniform(0, 6, y.shape), 5.0)
    return np.where(prior.flat[:, None], scales * y, y)


def _population(model: Model) -> int:
    return _POPULATION * max(model.without_states.dimension // 2, 1)


def _affordable(points: int) -> int:
    """Return the most particles that leave the chains enough steps."""
    return max(points // (_FEWEST_CHAINS * _FEWEST_STEPS), _FEWEST_PARTICLES)


def _check_budget(setup: Setup) -> None:
    options = setup.options
    steps = options.get("warmup", _SHORTEST) + _SHORTEST
    runs = options.get("chains", _FEWEST_CHAINS) * steps + 2 * _population(setup.model)
    if setup.budget and setup.budget < (
        needed := runs * options.get("particles", _FEWEST_PARTICLES)
    ):
        reason = f"each step of a chain runs a filter, so this needs at least {needed:,} points"
        raise ProblemError(f"{reason}, got {setup.budget:,}; allow more", "run.samples")
