"""Hamiltonian Monte Carlo: long moves that follow the gradient.

Give the point x a standard normal momentum r, and the energy

    H(x, r) = -log p(x) + |r|²/2.

Follow Hamilton's equations for some steps of the leapfrog method, and move to the end of the path
with probability min(1, exp(H - H')). Exact paths would keep H, so most moves are accepted. Where
the target bends too sharply for the step size, H' is huge: the path *diverges*. See Neal (2011).

All chains take the same number of leapfrog steps, so that none waits for another (Hoffman, Radul
and Sountsov, 2021). In a normal target of sd σ, a path of duration πσ/2 ends at an independent
point. So the warm-up measures σ in the widest direction. The duration changes from move to move,
as a fixed one could bring a narrower direction back to where it began.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from mcdesk.algorithms.chains.chains import Chains
from mcdesk.algorithms.chains.kernel import ChainState, Move, accept_or_refuse
from mcdesk.algorithms.chains.options import OPTIONS, STEP_SIZE
from mcdesk.algorithms.chains.starts import Starts
from mcdesk.algorithms.chains.tuning import SEARCH, ScaledKernel
from mcdesk.algorithms.method import Method, Option, Setup
from mcdesk.arrays import Array, Real, centred, quiet
from mcdesk.formula.numbers import read_whole
from mcdesk.model.density import LogDensity
from mcdesk.survey.metric import Metric

DIVERGENT = 1000  # the rise in energy, as in Stan
MOST_LEAPFROGS, _MOST_ADAPTED, _MOST_EARLY = 1024, 128, 12
_ACROSS_JUMPS = 3  # leapfrogs
# The durations over their mean. Their number is a prime, so every array of chains meets them all.
_DURATIONS = 0.5 + (np.arange(13) * 5 % 13 + 0.5) / 13
_JITTER = 0.3  # each chain's step is shorter by up to this share, so that none stays stuck
_UNSTABLE = 8  # a rise in energy that a normal target almost never gives
_CAUTION, _MOST_CAUTION = 0.15, 0.15  # for a step at which all chains are unstable; in all


def leapfrog(
    density: LogDensity, state: ChainState, momentum: Array, step_size: Real, metric: Metric
) -> Iterator[tuple[ChainState, Array]]:
    """Yield the state and the momentum after each step of the leapfrog method, without end."""
    half_kick = step_size / 2 * metric.transposed_times(state.gradient)
    while True:
        momentum = momentum + half_kick
        position = state.position + metric.times(step_size * momentum)
        state = ChainState.at(density, position, with_gradient=True)
        half_kick = step_size / 2 * metric.transposed_times(state.gradient)
        momentum += half_kick
        yield state, momentum


def energy(state: ChainState, momentum: Array) -> Array:
    return np.asarray(np.square(momentum).sum(axis=0) / 2 - state.log_density)


@dataclass(frozen=True, kw_only=True)
class Hamiltonian(ScaledKernel):
    """The kernel."""

    leapfrogs: int | None = None  # if they are given
    duration: float = math.pi / 2  # the mean of step size × leapfrogs
    most_leapfrogs: int = _MOST_EARLY
    caution: float = 0.0  # is added to the acceptance rate that the warm-up aims at

    @quiet
    def step(
        self, density: LogDensity, state: ChainState, rng: np.random.Generator, number: int
    ) -> tuple[ChainState, Move]:
        momentum, step_size = rng.standard_normal(state.position.shape), self.step_size
        if self.is_adaptive:
            step_size = step_size * (1 - _JITTER * rng.random(len(state.log_density)))
        path = leapfrog(density, state, momentum, step_size, self.metric)
        for _ in range(self.costs[number % len(self.costs)]):
            end, end_momentum = next(path)
        rise = energy(end, end_momentum) - energy(state, momentum)
        divergent = ~(rise < DIVERGENT)
        if not density.is_continuous:  # a path that ends beyond an edge is simply refused
            divergent &= end.log_density > -np.inf
        return accept_or_refuse(state, end, -rise, rng, divergent)

    @cached_property
    def costs(self) -> tuple[int, ...]:
        if self.leapfrogs:
            return (self.leapfrogs,)
        mean_step = self.common_step_size * (1 - self.is_adaptive * _JITTER / 2)
        mean = min(self.duration / max(mean_step, 1e-300), self.most_leapfrogs)
        return tuple(max(round(mean * each), 1) for each in _DURATIONS.tolist())

    @property
    def details(self) -> dict[str, object]:
        return {**super().details, "leapfrogs": float(np.mean(self.costs))}

    # The warm-up.

    @staticmethod
    def best_step_size(dimension: int) -> float:
        return float(1.4 / dimension**0.25)

    @property
    def best_acceptance(self) -> float:
        return 0.8 + self.caution

    @property
    def lengths(self) -> tuple[int, int]:
        return (150, 900) if self.is_near else (300, 1500)

    def tuned(self, move: Move, progress: float) -> Self:
        if progress < SEARCH:
            return super().tuned(move, progress)
        # Divergences are too rare to tune by, but large errors of the energy foretell them.
        is_unstable = move.divergent | (np.isfinite(move.log_ratio) & (move.log_ratio < -_UNSTABLE))
        caution = min(self.caution + _CAUTION * float(is_unstable.mean()), _MOST_CAUTION)
        return replace(super().tuned(move, progress), caution=caution)

    def fitted(self, states: list[ChainState], progress: float) -> Self:
        kernel = super().fitted(states, progress)
        if not 0 < progress < 1:
            return replace(kernel, most_leapfrogs=_MOST_ADAPTED) if progress else kernel
        y = np.stack([state.position for state in states], axis=-1)
        most = _MOST_ADAPTED if progress > SEARCH / 2 else _MOST_EARLY
        duration = math.pi / 2 * _widest_sd(y, kernel.metric)
        return replace(kernel, duration=duration, most_leapfrogs=most)


@quiet
def _widest_sd(y: Array, metric: Metric) -> float:
    """Return the largest sd of draws (dimension, chains, steps), in the metric's coordinates.

    Some chains find the direction and the others measure it, or noise would make it seem wider.
    """
    halves = (y[:, 0::2], y[:, 1::2]) if y.shape[1] > 1 else (y, y)
    finding, measuring = (metric.inverse.times(centred(h.reshape(len(y), -1))) for h in halves)
    direction = finding.std(axis=1)
    for _ in range(12):  # the power method
        direction = finding @ (direction @ finding)
        direction /= np.linalg.norm(direction)
    return float(np.clip(np.nan_to_num(np.std(direction @ measuring)), 1, 1e100))


def build(setup: Setup) -> Chains:
    starts = Starts.of(setup)
    density = starts.density(setup.model).requiring_gradient(METHOD.name)
    kernel = Hamiltonian.of(density, starts.metric, setup.options.get("step_size"))
    # Shorter steps do not help a path across a jump, so there they must make it shorter too.
    leapfrogs = setup.options.get("leapfrogs", None if density.is_continuous else _ACROSS_JUMPS)
    return Chains.of(replace(kernel, leapfrogs=leapfrogs), starts, setup)


METHOD = Method(
    name="hmc",
    title="Hamiltonian chains",
    explanation=(
        "Hamiltonian Monte Carlo (MCMC) uses the gradient of log p to make long moves. It needs "
        "continuous variables, and suits posteriors of many dimensions."
    ),
    build=build,
    options=(
        *OPTIONS,
        STEP_SIZE,
        Option(
            "leapfrogs",
            "The number of leapfrog steps in each path. Each needs one evaluation. If it is given, "
            "it is not adapted.",
            "adapted",
            partial(read_whole, 1, highest=MOST_LEAPFROGS),
            ("1", "10", "50"),
        ),
    ),
)
