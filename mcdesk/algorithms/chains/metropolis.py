"""Metropolis-Hastings: a Markov chain that needs the target p only up to a constant.

From x, propose x' from q(x' | x), and move there with probability

    α = min(1, p(x')·q(x | x') / (p(x)·q(x' | x))).

A refused move repeats x. Then moves from x to x' are as frequent as moves back. That is detailed
balance, which makes p the chain's stationary distribution. The estimator is

    E_p[f] ≈ (1/N) Σ f(xᵢ),  with variance Var_p[f]·τ/N,

over the steps after the warm-up, where τ is the autocorrelation time. chains.py runs the chains
and measures the error. See Metropolis and others (1953), and Robert and Casella (2004), chapter 7.
"""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from mcdesk.algorithms.chains.chains import Chains
from mcdesk.algorithms.chains.kernel import ChainState, Move, accept_or_refuse
from mcdesk.algorithms.chains.options import OPTIONS, STEP_SIZE
from mcdesk.algorithms.chains.starts import Starts
from mcdesk.algorithms.chains.tuning import ScaledKernel
from mcdesk.algorithms.method import Method, Setup
from mcdesk.arrays import quiet
from mcdesk.model.density import LogDensity
from mcdesk.model.unconstrained import Unconstrained


@dataclass(frozen=True, kw_only=True)
class RandomWalk(ScaledKernel):
    """The kernel with x' = x + ε·L·z, for standard normal z. As q is symmetric, it cancels.

    The warm-up fits L·Lᵀ to the covariance of the chains (Haario, Saksman and Tamminen, 2001). The
    best ε accepts 44% of moves in one dimension and 23% in many (Roberts, Gelman and Gilks, 1997).
    """

    uses_gradient: ClassVar[bool] = False

    @quiet
    def step(
        self, density: LogDensity, state: ChainState, rng: np.random.Generator, number: int
    ) -> tuple[ChainState, Move]:
        z = rng.standard_normal(state.position.shape)
        proposed = ChainState.at(density, state.position + self.step_size * self.metric.times(z))
        return accept_or_refuse(state, proposed, proposed.log_density - state.log_density, rng)

    @staticmethod
    def best_step_size(dimension: int) -> float:
        return float(2.38 / dimension**0.5)

    @property
    def best_acceptance(self) -> float:
        return 0.234 + 0.206 / self.metric.dimension

    @property
    def lengths(self) -> tuple[int, int]:
        steps = 1500 + 250 * self.metric.dimension
        return steps // 2, steps

    def _with_metric_for(self, states: list[ChainState]) -> Self:
        """Return it with the shape of the states' covariance, and steps of the same volume."""
        x = np.stack([state.position for state in states], axis=-1)
        d, chains, _ = x.shape
        if self.is_near and chains < 2 * d:  # too few to improve on the mode's own metric
            return self
        if np.ndim(self.step_size) and not self.is_near:  # each chain counts at its own scale
            gaps = (x - x.mean(axis=2, keepdims=True)) / self.step_size[:, None]
        else:
            gaps = x - x.mean(axis=(1, 2), keepdims=True)
        z = self.metric.inverse.times(gaps.reshape(d, -1))
        # The old shape counts as d draws, against a few independent ones from each chain.
        size, trust = np.exp(np.log(z.std(axis=1)).mean()), 2 * chains / (d + 2 * chains)
        metric = self.metric.with_covariance(z / size, trust)
        factor = np.exp((self.metric.log_determinant - metric.log_determinant) / d)
        return replace(self, metric=metric.scaled(np.full(d, factor)))


@dataclass(frozen=True)
class Independence:
    """The kernel whose proposal is the problem's own, wherever x is. So α = min(1, w(x') / w(x)).

    Here w = p/q is the importance weight. In its coordinates, q is standard normal.
    """

    uses_gradient = is_adaptive = False
    costs, lengths = (1,), (200, 1000)

    @quiet
    def step(
        self, density: LogDensity, state: ChainState, rng: np.random.Generator, number: int
    ) -> tuple[ChainState, Move]:
        proposed = ChainState.at(density, rng.standard_normal(state.position.shape))
        log_w, log_w_proposed = (
            each.log_density + np.square(each.position).sum(axis=0) / 2
            for each in (state, proposed)
        )
        return accept_or_refuse(state, proposed, log_w_proposed - log_w, rng)

    @property
    def details(self) -> dict[str, object]:
        return {}

    def tuned(self, move: Move, progress: float) -> Self:
        return self

    def fitted(self, states: list[ChainState], progress: float) -> Self:
        return self


def build(setup: Setup) -> Chains:
    model, step_size = setup.model, setup.options.get("step_size")
    if not step_size and (coordinates := Unconstrained.proposed(model)):
        return Chains.of(Independence(), Starts.given(setup, coordinates), setup)
    starts = Starts.of(setup)
    return Chains.of(RandomWalk.of(starts.density(model), starts.metric, step_size), starts, setup)


METHOD = Method(
    name="metropolis",
    title="Metropolis chains",
    explanation=(
        "Metropolis-Hastings (MCMC) proposes random steps, and rejects some, so that its draws "
        "follow the target p. If you give a proposal, each move is drawn from it."
    ),
    build=build,
    may_use="proposal",
    options=(*OPTIONS, STEP_SIZE),
)
