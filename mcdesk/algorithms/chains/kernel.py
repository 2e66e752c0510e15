"""What a transition kernel is, and Metropolis and Hastings's rule, which most kernels end with."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol, Self

import numpy as np

from mcdesk.arrays import Array, Mask, Real
from mcdesk.model.density import LogDensity


class ChainState(NamedTuple):
    """Where the chains of one array are."""

    position: Array  # (dimension, chains), in unconstrained coordinates
    log_density: Array  # (chains,)
    gradient: Array  # like the position; with no rows, if the kernel needs none

    @staticmethod
    def at(density: LogDensity, position: Array, with_gradient: bool = False) -> "ChainState":
        """Evaluate the density once."""
        if with_gradient:
            return ChainState(position, *density.with_gradient(position))
        return ChainState(position, density(position), position[:0])

    def take(self, chains: Real) -> "ChainState":
        return ChainState._make(part[..., chains] for part in self)

    def where(self, chosen: Mask, other: "ChainState") -> "ChainState":
        """Return this state for the chosen chains, and the other for the rest."""
        return ChainState._make(np.where(chosen, *pair) for pair in zip(self, other, strict=True))


@dataclass(frozen=True, eq=False)
class Move:
    """What one step has tried. It is reported and tuned by, and not carried forward."""

    proposed: Array  # (dimension, chains)
    acceptance: Array  # each chain's probability of accepting
    accepted: Mask
    divergent: Mask  # whether a path has lost its accuracy
    log_ratio: Real = 0.0  # of Metropolis and Hastings
    uniform: Real = 0.0  # the random number that their rule compares with the acceptance


class Kernel(Protocol):
    """A transition kernel: a random step that leaves the target's distribution as it is.

    It is plain data, and tuning gives a new kernel.
    """

    @property
    def uses_gradient(self) -> bool: ...

    @property
    def is_adaptive(self) -> bool:
        """Whether the warm-up may restart outlying chains. If not, a bad choice shows as it is."""

    @property
    def costs(self) -> tuple[int, ...]:
        """The evaluations that its steps take. Step `number` takes entry `number`, in a cycle."""

    @property
    def lengths(self) -> tuple[int, int]:
        """The steps that a chain should have: in its warm-up, and in all."""

    @property
    def details(self) -> dict[str, object]:
        """Its entries of the record's details."""

    def step(
        self, density: LogDensity, state: ChainState, rng: np.random.Generator, number: int
    ) -> tuple[ChainState, Move]: ...

    def tuned(self, move: Move, progress: float) -> Self:
        """Return the kernel after one step of the warm-up, whose progress goes from 0 to 1."""

    def fitted(self, states: list[ChainState], progress: float) -> Self:
        """Return the kernel after a round of the warm-up, which has visited these states.

        It is also called with the starts, at progress 0, and at the end, at progress 1.
        """


def accept_or_refuse(
    state: ChainState,
    proposed: ChainState,
    log_ratio: Array,
    rng: np.random.Generator,
    divergent: Mask | None = None,
) -> tuple[ChainState, Move]:
    """Move each chain to its proposal with probability min(1, ratio). The others stay."""
    acceptance = np.fmax(np.exp(np.minimum(log_ratio, 0)), 0)  # which is 0 for NaN
    uniform = rng.random(len(acceptance))
    accepted = uniform < acceptance
    divergent = np.zeros_like(accepted) if divergent is None else divergent
    move = Move(proposed.position, acceptance, accepted, divergent, log_ratio, uniform)
    return proposed.where(accepted, state), move
