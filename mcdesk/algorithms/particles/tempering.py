"""One run of sequential Monte Carlo, with a schedule that is fixed beforehand.

Particles are drawn from the prior p, and led through the densities p·wᵝ for 0 < β₁ < ... < 1.
Each temperature takes three steps:

    weigh      Wᵢ = w(yᵢ)^(β - β_before),  and  Z ← Z · mean(W)
    resample   choose particles in proportion to W
    move       run a Markov chain from each, which leaves p·wᵝ as it is

At the end the particles follow the posterior, and Z is unbiased for the evidence ∫ p·w.
See Del Moral, Doucet and Jasra (2006). Every state of every chain becomes a particle, and not only
the last, so few are resampled and no move is wasted (Dau and Chopin, 2022).
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mcdesk.algorithms.particles.moves import Moves
from mcdesk.algorithms.particles.path import Particles, Path
from mcdesk.algorithms.particles.resampling import ancestors, log_mean, relative
from mcdesk.arrays import Array, Real, quiet

FIRST_PARTICLES = 4  # for each chain


@dataclass(frozen=True, eq=False)
class Schedule:
    """What a run does: the temperatures with their moves, and the draws that start it."""

    stages: tuple[Moves, ...]
    tries: int  # the draws from the prior for each first particle

    def cost(self, path: Path) -> int:
        """Return the evaluations for each chain."""
        return FIRST_PARTICLES * self.tries + sum(moves.cost(path) for moves in self.stages)

    def with_long_end(self, path: Path, most: int) -> "Schedule":
        """Return it with up to `most` last cycles, a third of its cost: only they give draws."""
        *earlier, last = self.stages
        cycles = min((self.cost(path) - last.cost(path)) // (2 * (1 + last.steps)), most)
        return replace(self, stages=(*earlier, replace(last, cycles=max(cycles, last.cycles))))


@quiet
def temper(
    path: Path, schedule: Schedule, runs: int, chains: int, rng: np.random.Generator
) -> tuple[Particles, Array]:
    """Return the last particles of independent runs, side by side, and each run's log Z."""
    tries = first_particles(path, runs * chains * FIRST_PARTICLES, rng)
    for _ in range(schedule.tries):
        particles, hits = next(tries)
    log_weights: Real = np.log(hits / schedule.tries)
    log_evidence, power = np.zeros(runs), 0.0
    for moves in schedule.stages:
        log_weights = (log_weights + (moves.power - power) * particles.log_weight).reshape(runs, -1)
        log_evidence += log_mean(log_weights)
        starts = particles.chosen(ancestors(relative(log_weights)[0], chains, rng).ravel())
        states = [moved.particles.without_gradient for moved in moves.chain(path, starts, rng)]
        particles, log_weights, power = Particles.joined(states, runs), 0.0, moves.power
    return particles, log_evidence


def first_particles(
    path: Path, count: int, rng: np.random.Generator
) -> Iterator[tuple[Particles, Array]]:
    """Yield particles from the start after each try, and how many of each one's tries were hits.

    The weight may be 0 on most of the prior. A particle is its latest draw whose weight is not, and
    its proportion of such hits is unbiased for their probability.
    """
    particles = path.sample(rng, count)
    hits = np.where(particles.log_weight > -np.inf, 1.0, 0.0)
    while True:
        yield particles, hits
        drawn = path.sample(rng, count)
        is_hit = drawn.log_weight > -np.inf
        particles, hits = particles.replaced(is_hit, drawn), hits + is_hit
