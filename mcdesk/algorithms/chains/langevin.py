"""The Metropolis-adjusted Langevin algorithm (MALA): a random walk that drifts uphill.

From x, propose

    x' = x + (ε²/2)·∇log p(x) + ε·z,  with z standard normal,

which is one Euler step of a diffusion whose stationary distribution is p. The step has an error,
and Metropolis and Hastings's rule removes it. The proposal is not symmetric, so q stays in the
ratio. The best ε falls only as d^(-1/6) in d dimensions, and accepts 57% of moves. With a metric,
all of this is done in its coordinates. See Roberts and Rosenthal (1998).
"""

from dataclasses import dataclass

import numpy as np

from mcdesk.algorithms.chains.chains import Chains
from mcdesk.algorithms.chains.kernel import ChainState, Move, accept_or_refuse
from mcdesk.algorithms.chains.options import OPTIONS, STEP_SIZE
from mcdesk.algorithms.chains.starts import Starts
from mcdesk.algorithms.chains.tuning import ScaledKernel
from mcdesk.algorithms.method import Method, Setup
from mcdesk.arrays import Array, quiet
from mcdesk.model.density import LogDensity


@dataclass(frozen=True, kw_only=True)
class Langevin(ScaledKernel):
    """The kernel."""

    def drift(self, state: ChainState) -> Array:
        """Return the mean of a step, in the metric's coordinates."""
        return np.asarray(self.step_size**2 / 2 * self.metric.transposed_times(state.gradient))

    @quiet
    def step(
        self, density: LogDensity, state: ChainState, rng: np.random.Generator, number: int
    ) -> tuple[ChainState, Move]:
        z = rng.standard_normal(state.position.shape)
        step = self.drift(state) + self.step_size * z
        position = state.position + self.metric.times(step)
        proposed = ChainState.at(density, position, with_gradient=True)
        z_back = (-step - self.drift(proposed)) / self.step_size  # the noise that would lead back
        log_q_ratio = (np.square(z) - np.square(z_back)).sum(axis=0) / 2
        log_ratio = proposed.log_density - state.log_density + log_q_ratio
        return accept_or_refuse(state, proposed, log_ratio, rng)

    @staticmethod
    def best_step_size(dimension: int) -> float:
        return float(1.65 / dimension ** (1 / 6))

    @property
    def best_acceptance(self) -> float:
        return 0.574

    @property
    def lengths(self) -> tuple[int, int]:
        steps = round(1500 * self.metric.dimension ** (1 / 3))
        return steps // 3, steps


def build(setup: Setup) -> Chains:
    starts = Starts.of(setup)
    density = starts.density(setup.model).requiring_gradient(METHOD.name)
    kernel = Langevin.of(density, starts.metric, setup.options.get("step_size"))
    return Chains.of(kernel, starts, setup)


METHOD = Method(
    name="langevin",
    title="Langevin chains",
    explanation=(
        "The Langevin method (MCMC) adds a drift along the gradient of log p to each random step. "
        "It needs continuous variables, and mixes faster than Metropolis in many dimensions."
    ),
    build=build,
    options=(*OPTIONS, STEP_SIZE),
)
