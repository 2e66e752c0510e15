"""The adaptive run, which chooses the temperatures and the moves for all later ones.

Each temperature is as far from the last as leaves half of the particles effective. Its moves are
fitted to the weighted particles, and go on until those have forgotten where they were.
A run that adapts to its own particles has a biased evidence, so this one is not in the estimate.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from mcdesk.algorithms.algorithm import BLOCK_NANOSECONDS, Adaptation, Pilot
from mcdesk.algorithms.particles.mixture import Mixture, Student, fit, spread_of
from mcdesk.algorithms.particles.moves import Moves
from mcdesk.algorithms.particles.path import Particles, Path
from mcdesk.algorithms.particles.resampling import ancestors, log_mean, relative
from mcdesk.algorithms.particles.tempering import FIRST_PARTICLES, Schedule, first_particles
from mcdesk.arrays import Array, centred, quiet
from mcdesk.errors import ProblemError
from mcdesk.model.draws import normalised

_MOST_TEMPERATURES, _MOST_CYCLES = 1000, 24
_EFFECTIVE = 0.5  # of the particles, after a change of temperature
_FORGOTTEN = 0.25  # the correlation between a chain's start and its end
_FEWEST_CHAINS, _MOST_CHAINS, _FEWEST_HITS = 32, 1024, 8
_MOST_NUMBERS = 2**16  # of one state of all chains
_TRIAL_JUMPS, _USUAL_COST = 128, 30  # the latter of one chain through all temperatures
_MOST_LEAPFROGS, _PATH_LENGTH = 12, 1.2  # the latter in sds
_TO_MODES, _ROUGH = 0.1, 0.1  # the shares of the jumps, and of a start


class OverBudget(Exception):
    """The adaptation cannot end within its limit."""

    def __init__(self, needed: float) -> None:
        self.needed = needed  # a guess at its evaluations in all


@dataclass(frozen=True)
class AdaptiveRun:
    """The run. It counts its evaluations in the pilot, and yields its particles for the plots."""

    path: Path
    modes: tuple[Student, ...]  # the survey's, which a jump may reach even if no particle has
    pilot: Pilot
    rng: np.random.Generator
    allowance: int  # the evaluations that it aims at
    limit: float  # and those that it must not exceed

    def with_proper_start(self) -> Adaptation["AdaptiveRun"]:
        """Return it with a start in place of a flat prior, around the posterior's modes.

        If the survey has none, a run from a rough start finds them. That start keeps a share, as a
        mode may be far from the bulk of the probability, as in a funnel.
        """
        density, modes = self.path.density, self.modes
        if not density.flat.any():
            return self
        self._spend(_FEWEST_CHAINS)
        y = density.sample(self.rng, _MOST_CHAINS)
        density.strict(y[:, :_FEWEST_CHAINS])  # which refuses an undefined weight
        rough = Mixture.around([spread_of(y)])
        if not modes:
            half = (self.pilot.evaluations + self.allowance) // 2
            first = replace(self, path=Path(density, rough), allowance=half)
            modes = (yield from first.schedule())[0].stages[-1].mixture.components
        start = Mixture.around(modes).beside(rough.components, _ROUGH)
        return replace(self, path=Path(density, start))

    def schedule(self) -> Adaptation[tuple[Schedule, Particles]]:
        """Return the schedule, and particles from the posterior."""
        particles, tries = yield from self._start()
        moves, size, stages = self._first_moves(particles), float(particles.size), list[Moves]()
        while True:
            self.pilot.rounds, self.pilot.power = self.pilot.rounds + 1, moves.power
            yield self.path.shown(particles)
            if moves.power == 1:
                return Schedule(tuple(stages), tries), particles
            if len(stages) == _MOST_TEMPERATURES:
                reason = f"smc has not reached the posterior in {_MOST_TEMPERATURES:,} temperatures"
                raise ProblemError(
                    f"{reason}; use a prior with a smaller spread, or use hmc", "run.method"
                )
            power = next_power(particles.log_weight, np.zeros(particles.size), moves.power)
            if stages and self.modes:
                power = min(power, self._power_for_modes(moves))
            log_weights = (power - moves.power) * particles.log_weight
            moves = self._fitted(moves, power, particles.y, log_weights, size * _EFFECTIVE)
            chains = self._chains(moves)
            weights = relative(log_weights[None])[0]
            starts = particles.chosen(ancestors(weights, chains, self.rng)[0])
            moves, particles = yield from self._moved(moves, starts)
            size = 2.0 * chains
            stages.append(moves)

    def _start(self) -> Adaptation[tuple[Particles, int]]:
        """Return draws from the start whose weight is not 0, and the tries that find one."""
        count = FIRST_PARTICLES * self._within_limits(self.allowance // 100)
        for tries, (particles, hits) in enumerate(first_particles(self.path, count, self.rng), 1):
            self._spend(count)
            yield self.path.shown(particles)
            found, spent = np.flatnonzero(hits), tries * count
            is_long = spent >= self.allowance / 2 or self.pilot.is_late
            is_enough = len(found) >= _FEWEST_HITS and is_long
            is_last = self.pilot.evaluations + count > min(self.limit, 2 * self.allowance)
            if len(found) >= count / 2 or is_enough or is_last:
                break
        if len(found) < _FEWEST_HITS:
            reason = f"the weight is 0 at {'nearly ' * bool(len(found))}all of {spent:,} draws"
            reason += " from the target, so smc cannot start"
            raise ProblemError(
                f"{reason}; choose a target that draws more points where the weight is above 0, or "
                "allow more points",
                "run.method",
            )
        return particles.chosen(found), math.ceil(spent / hits.sum() / 2)

    @quiet
    def _first_moves(self, particles: Particles) -> Moves:
        """Return moves at β = 0, which are only the start of the first fit."""
        d, spread = len(particles.y), spread_of(particles.y)
        step_size = d**-0.25 if self.path.has_gradient else 2.38 / math.sqrt(d)
        return Moves(0.0, Mixture.around([spread]), spread.metric, step_size, steps=2, cycles=2)

    def _fitted(self, last: Moves, power: float, y: Array, logs: Array, size: float) -> Moves:
        """Return the moves for a new temperature, from particles with these log weights."""
        weights = normalised(logs)
        kept = np.flatnonzero(weights > 1e-6 / len(weights))
        mixture, metric = fit(y[:, kept], weights[kept], size, last.metric)
        modes = [mode.widened(power**-0.5) for mode in self.modes]
        return replace(last, power=power, mixture=mixture.beside(modes, _TO_MODES), metric=metric)

    @quiet
    def _power_for_modes(self, moves: Moves) -> float:
        """Return the next β by weighted draws from the jumps' mixture, which reach every mode.

        A narrow mode may have no particle yet, and much of the probability at a higher β.
        """
        self._spend(_TRIAL_JUMPS, moves)
        drawn = self.path.at(moves.mixture.sample(self.rng, _TRIAL_JUMPS))
        logs = drawn.log_density(moves.power) - moves.mixture.log_density(drawn.y)
        kept = np.isfinite(logs)
        return next_power(drawn.log_weight[kept], logs[kept], moves.power) if kept.any() else 1.0

    def _stages_left(self, moves: Moves) -> float:
        """Return about how many temperatures remain, as if the weight were a normal density."""
        return 1 - max(math.log(moves.power), -30) * math.sqrt(moves.metric.dimension / 1.4)

    def _chains(self, moves: Moves) -> int:
        """Return the chains that spread the allowance over the temperatures that remain."""
        cost = self._stages_left(moves) * moves.cost(self.path)
        return self._within_limits(int((self.allowance - self.pilot.evaluations) / cost))

    def _within_limits(self, chains: int) -> int:
        """Return at most the chains whose states fit in memory, and whose move is short."""
        model = self.pilot.model
        most = min(_MOST_NUMBERS // model.dimension, BLOCK_NANOSECONDS // model.cost, _MOST_CHAINS)
        # Few different sizes, as the density keeps buffers for each.
        return max(min(chains, most) // _FEWEST_CHAINS, 1) * _FEWEST_CHAINS

    def _spend(self, evaluations: int, moves: Moves | None = None) -> None:
        """Count evaluations, or raise OverBudget."""
        if (spent := self.pilot.evaluations + evaluations) > self.limit:
            left = self._stages_left(moves) * moves.cost(self.path) if moves else _USUAL_COST
            raise OverBudget(spent + left * _FEWEST_CHAINS)
        self.pilot.evaluations = spent

    def _moved(self, moves: Moves, starts: Particles) -> Adaptation[tuple[Moves, Particles]]:
        """Move the particles far enough; return the tuned moves that do so, and all the states."""
        path, pilot, chains, states = self.path, self.pilot, starts.size, list[Particles]()
        self._spend(chains * path.has_gradient, moves)
        particles, fewest = path.prepared(starts, moves.power), moves.cycles // 2
        for cycle in range(1, _MOST_CYCLES + 1):
            self._spend(chains * (1 + moves.steps), moves)
            jumped = moves.jump(path, particles, self.rng)
            particles, acceptance = moves.local(path, jumped.particles, self.rng)
            states += [jumped.particles.without_gradient, particles.without_gradient]
            moves = self._tuned(moves, jumped.acceptance, acceptance)
            yield path.shown(particles)
            if pilot.is_late or (cycle >= fewest and _correlation(starts, particles) < _FORGOTTEN):
                break
        return replace(moves, cycles=max(cycle, 2)), Particles.joined(states)

    def _tuned(self, moves: Moves, of_jump: float, of_local: float) -> Moves:
        """Return the moves after a cycle with these acceptance rates."""
        d = moves.metric.dimension
        wanted = 0.7 if self.path.has_gradient else 0.234 + 0.206 / d
        step_size = moves.step_size * math.exp(of_local - wanted)
        if self.path.has_gradient:
            steps = min(math.ceil(_PATH_LENGTH / step_size), _MOST_LEAPFROGS)
        else:  # a random walk needs about d steps to do what one accepted jump does
            steps = math.ceil(min(0.3 / (of_jump + 1e-9), 2 * d))
        return replace(moves, step_size=step_size, steps=steps)


@quiet
def next_power(log_weight: Array, logs: Array, power: float) -> float:
    """Return the highest β ≤ 1 that leaves half of the particles effective, by bisection.

    For new weights u, that share is E[u]² / E[u²], under the weights exp(logs) that they have now.
    """

    def is_near(step: float) -> bool:
        one, mean, square = log_mean(logs + np.c_[:3] * step * (log_weight - log_weight.max()))
        return bool(2 * mean - square - one >= math.log(_EFFECTIVE))

    if is_near(1 - power):
        return 1.0
    low, high = math.log(max(1e-300, 1e-12 * power)), math.log1p(-power)
    while high - low > 0.01:
        middle = (low + high) / 2
        low, high = (middle, high) if is_near(math.exp(middle)) else (low, middle)
    return power + math.exp(low)


@quiet
def _correlation(before: Particles, after: Particles) -> float:
    """Return the rank correlation of the weights, or if larger, a typical one of a coordinate."""

    def ranks(particles: Particles) -> Array:
        rows = np.vstack([particles.log_weight, particles.y])
        ranks = centred(np.array([np.searchsorted(np.sort(row), row) for row in rows]))
        return np.asarray(np.nan_to_num(ranks / ranks.std(axis=1, keepdims=True)))

    correlations = (ranks(before) * ranks(after)).mean(axis=1)
    typical = math.sqrt(max(np.square(correlations[1:]).mean() - 1 / before.size, 0))
    return max(float(correlations[0]), typical)
