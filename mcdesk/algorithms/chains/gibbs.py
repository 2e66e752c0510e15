"""The Gibbs sampler: draw each coordinate in turn from its distribution given all the others.

That conditional distribution is p itself along one axis, up to a constant. A step is one *sweep*
through the coordinates. Each move is along an axis, so the chain is slow where variables are
correlated. See Robert and Casella (2004), chapters 8 to 10.

A coordinate with a few values is drawn by enumeration: p is evaluated at each of them. Any other
is drawn by slice sampling (Neal, 2003):

    1. Draw a level uniformly below p(x). The slice is where p is above it.
    2. Put an interval around x, at a random offset.
    3. Draw x' from the interval. If it is in the slice, move there.
    4. If not, cut the interval off at x', keep the part with x, and go back to 3.

All chains step together, so each gets the same few tries, and stays if they all fail. The way back
from x' takes as many tries as the way there, so detailed balance holds. The interval's width is
random, which does the work of Neal's stepping out in a fixed number of evaluations.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from mcdesk.algorithms.chains.chains import Chains
from mcdesk.algorithms.chains.kernel import ChainState, Move, accept_or_refuse
from mcdesk.algorithms.chains.options import NONCENTRING, OPTIONS
from mcdesk.algorithms.chains.starts import Starts
from mcdesk.algorithms.chains.tuning import SEARCH
from mcdesk.algorithms.method import Method, Setup
from mcdesk.arrays import Array, Mask, pieces, quiet
from mcdesk.errors import allow_interruption
from mcdesk.model.density import LogDensity
from mcdesk.model.labels import Labels, independent_labels

TRIES = 4  # of a slice
_WIDTH = 40  # of an interval, in the distances that the coordinate typically moves
_SPREAD_OF_WIDTHS = 0.5  # the scale of their logs, whose distribution is logistic
_MOST_NUMBERS = 2**19  # in one array of an enumeration


class Slice(NamedTuple):
    """How one coordinate was drawn by slice sampling, in each chain."""

    level: Array  # its log
    ends: Array  # (2, chains), of the first interval
    tried: Array  # (tries, chains); NaN after the one that was in the slice


class Update(NamedTuple):
    """One part of a sweep."""

    coordinate: int  # the first, if it has drawn a vector of labels
    state: ChainState  # after it
    accepted: Mask
    slice: Slice | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Sweep(Move):
    """A whole step. Its acceptance is the proportion of updates that have found a new value."""

    distances: Array  # (dimension, chains), that were moved


@quiet
def by_slice(
    density: LogDensity, state: ChainState, i: int, width: Array, rng: np.random.Generator
) -> Update:
    """Draw coordinate i by slice sampling, from an interval of this width."""
    x, chains = state.position[i], len(state.log_density)
    level = state.log_density - rng.standard_exponential(chains)
    low = x - width * rng.random(chains)
    ends = low, high = low, low + width
    position, log_p = state.position.copy(), state.log_density
    is_open, tried = np.ones(chains, dtype=bool), np.empty((TRIES, chains))
    for row, u in zip(tried, rng.random(tried.shape), strict=True):
        row[:] = np.where(is_open, low + u * (high - low), np.nan)
        np.copyto(position[i], row, where=is_open)
        log_p = density(position)
        is_open &= ~(log_p > level)
        low, high = np.where(row < x, row, low), np.where(row < x, high, row)
    state = ChainState(position, log_p, state.gradient).where(~is_open, state)
    return Update(i, state, ~is_open, Slice(level, np.array(ends), tried))


@quiet
def by_enumeration(
    density: LogDensity, state: ChainState, i: int, values: Array, rng: np.random.Generator
) -> Update:
    """Draw coordinate i from its consecutive whole `values`. p is known at the present one."""
    position, chains = state.position.copy(), np.arange(len(state.log_density))
    places = np.rint(position[i] - values[0]).astype(int) + np.arange(len(values))[:, None]
    candidates, logs = values.take(places, mode="wrap"), [state.log_density]
    width = density.graphs.model.width * len(chains)
    for part in pieces(candidates[1:].T, width, _MOST_NUMBERS) if len(values) > 1 else ():
        allow_interruption()
        y = np.tile(position, part.shape[1])
        y[i] = part.T.ravel()
        logs.append(density(y).reshape(-1, len(chains)))
    chosen = _categorical(log_p := np.vstack(logs), rng), chains
    position[i] = candidates[chosen]
    return Update(i, ChainState(position, log_p[chosen], state.gradient), chains >= 0)


@quiet
def all_labels(
    density: LogDensity, state: ChainState, labels: Labels, rng: np.random.Generator
) -> Update:
    """Draw a vector's components at once, as each is independent of the others, given the rest.

    That is known only from a test. So the draw is a proposal, which is always accepted if it holds.
    """
    logs, position = labels.log_conditionals(density, state.position), state.position.copy()
    old = np.rint(position[labels.rows] - labels.values[0]).astype(int)
    new = _categorical(logs, rng)
    position[labels.rows] = labels.values[new]
    log_q, log_q_new = np.take_along_axis(logs, np.array([old, new]), axis=0).sum(axis=1)
    proposed = ChainState.at(density, position)
    log_ratio = proposed.log_density - state.log_density + log_q - log_q_new
    state, move = accept_or_refuse(state, proposed, log_ratio, rng)
    return Update(labels.rows.start, state, move.accepted)


def _categorical(logs: Array, rng: np.random.Generator) -> NDArray[np.intp]:
    """Draw a place on the first axis, with probability in proportion to exp(logs)."""
    return np.asarray(np.argmax(logs + rng.gumbel(size=logs.shape), axis=0))


@dataclass(frozen=True)
class Gibbs:
    """The kernel."""

    widths: Array = field(compare=False)  # (dimension, 1); at first, a column for each chain
    is_adaptive: bool
    labels: tuple[Labels, ...] = field(compare=False)  # the vectors that are drawn at once
    singles: tuple[int, ...]  # the other coordinates
    costs: tuple[int, ...]
    uses_gradient = False
    lengths = (100, 500)

    @staticmethod
    def of(density: LogDensity, width: float | None = None) -> "Gibbs":
        """Return the kernel. A width that is given is not adapted."""
        labels, choices = independent_labels(density), density.choices
        together = {i for each in labels for i in range(each.rows.start, each.rows.stop)}
        singles = tuple(i for i in range(density.dimension) if i not in together)
        cost = sum(len(choices[i]) - 1 if i in choices else TRIES for i in singles)
        cost += sum(len(each.values) + 1 for each in labels)
        widths = np.full((density.dimension, 1), width or 1.0)
        return Gibbs(widths, not width, labels, singles, (max(cost, 1),))

    def updates(
        self, density: LogDensity, state: ChainState, rng: np.random.Generator
    ) -> Iterator[Update]:
        """Yield each update of one sweep."""
        for labels in self.labels:
            yield (update := all_labels(density, state, labels, rng))
            state = update.state
        spread = _SPREAD_OF_WIDTHS * self.is_adaptive
        widths = self.widths * np.exp(rng.logistic(0, spread, state.position.shape))
        for i in self.singles:
            allow_interruption()
            if i in density.choices:
                yield (update := by_enumeration(density, state, i, density.choices[i], rng))
            else:
                yield (update := by_slice(density, state, i, widths[i], rng))
            state = update.state

    def step(
        self, density: LogDensity, state: ChainState, rng: np.random.Generator, number: int
    ) -> tuple[ChainState, Move]:
        before, accepted = state.position, []
        for update in self.updates(density, state, rng):
            state = update.state
            accepted.append(update.accepted)
        acceptance, distances = np.mean(accepted, axis=0), np.abs(state.position - before)
        return state, Sweep(
            state.position, acceptance, acceptance > 0, acceptance < 0, distances=distances
        )

    # The warm-up.

    @property
    def details(self) -> dict[str, object]:
        return {}

    @quiet
    def tuned(self, move: Move, progress: float) -> Self:
        """Return it with each width nearer to a multiple of the distance that was moved.

        At first each chain has its own widths, so that it can come in from any distance.
        """
        assert isinstance(move, Sweep)
        if not self.is_adaptive:
            return self
        changes = np.log(np.clip(_WIDTH * move.distances / self.widths, 0.1, 10))
        if progress < SEARCH:
            return replace(self, widths=np.clip(self.widths * np.exp(changes / 2), 1e-100, 1e100))
        change = (1.1 - progress) / 2 * changes.mean(axis=1, keepdims=True)
        return replace(self, widths=self._common_widths * np.exp(change))

    @property
    def _common_widths(self) -> Array:
        return np.asarray(np.median(self.widths, axis=1, keepdims=True))

    @quiet
    def fitted(self, states: list[ChainState], progress: float) -> Self:
        if progress or not self.is_adaptive:
            return replace(self, widths=self._common_widths) if progress >= SEARCH else self
        spread = np.subtract(*np.quantile(states[0].position, [0.84, 0.16], axis=1, keepdims=True))
        return replace(self, widths=np.where(spread > 0, 2 * spread, self.widths))


def build(setup: Setup) -> Chains:
    if not setup.model.is_posterior:  # non-centring would remove the correlation that it is to show
        setup = replace(setup, options={NONCENTRING.name: False, **setup.options})
    starts = Starts.of(setup, whole=True)
    return Chains.of(Gibbs.of(starts.density(setup.model)), starts, setup)


METHOD = Method(
    name="gibbs",
    title="Gibbs chains",
    explanation=(
        "The Gibbs sampler (MCMC) draws one variable at a time, given all the others. It suits "
        "discrete variables, and is slow where variables are strongly correlated."
    ),
    build=build,
    options=OPTIONS,
)
