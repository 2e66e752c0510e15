"""A run of a few chains that keeps every draw, and the statistics of those draws."""

from collections import deque
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from mcdesk import rounding
from mcdesk.algorithms.chains.kernel import Move
from mcdesk.algorithms.seeds import Seeds
from mcdesk.arrays import Array, quiet
from mcdesk.engine.counted import CountedWork
from mcdesk.engine.record import Stopped
from mcdesk.errors import ProblemError, interruptible
from mcdesk.estimands.convergence import autocorrelation, bulk_ess, rank_r_hat
from mcdesk.labs.chains.contours import PROBABILITIES
from mcdesk.labs.chains.moves import Mover, Transition, Tuning
from mcdesk.labs.chains.target import Target

MOST_STEPS, MOST_CHAINS = 100_000, 8
FEWEST_JUDGED = 20  # steps after the warm-up, for statistics that compare draws
LISTED_STEPS = 5  # the latest, whose numbers are kept
_WORK = 40  # evaluations of each chain between two looks at the user's commands
_CANDIDATES, _MOST_LAGS, _BINS = 64, 500, 40


class Statistics(NamedTuple):
    """What the draws after the warm-up say of one variable. NaN stands for not known."""

    mean: float
    true_mean: float
    sd: float
    ess: float
    r_hat: float
    autocorrelation: Array  # by lag
    edges: Array  # of its histogram
    heights: Array  # as a density

    @staticmethod
    @quiet
    def of(draws: Array, target: Target, axis: int) -> "Statistics":
        """Summarise draws of shape (chains, steps)."""
        counts, edges = np.histogram(draws, _BINS, target.grid.span(axis))
        ess, r_hat, by_lag = np.nan, np.nan, np.empty(0)
        if draws.shape[1] >= FEWEST_JUDGED and np.ptp(draws):
            ess, by_lag = float(bulk_ess(draws)), autocorrelation(draws)
            by_lag = by_lag[: min(_MOST_LAGS + 1, len(by_lag) // 2)]
            r_hat = float(rank_r_hat(draws)) if len(draws) > 1 else np.nan
        mean, sd = draws.mean(), draws.std(ddof=1) if draws.size > 1 else np.nan
        heights = counts / draws.size / np.diff(edges)
        return Statistics(mean, target.true_mean(axis), sd, ess, r_hat, by_lag, edges, heights)


class Decision(NamedTuple):
    """The numbers by which the first chain has accepted or rejected one proposed point."""

    proposed: Array  # (2,)
    log_p: float  # at the old point
    log_p_proposed: float
    log_ratio: float  # of Metropolis and Hastings
    acceptance: float
    uniform: float
    is_accepted: bool

    @staticmethod
    @quiet
    def of(move: Move, origin: Array, target: Target) -> "Decision":
        proposed = move.proposed[:, 0]
        old, new = target.density(np.stack([origin, proposed], axis=1)).tolist()
        numbers = move.log_ratio, move.acceptance, move.uniform
        log_ratio, acceptance, uniform = (float(np.ravel(each)[0]) for each in numbers)
        return Decision(proposed, old, new, log_ratio, acceptance, uniform, bool(move.accepted[0]))


@dataclass(frozen=True, eq=False)
class ChainsSnapshot:
    """The state of a `ChainsRun`, for display. Its counts are over all chains."""

    target: Target
    tuning: Tuning
    seed: int
    warmup: int
    positions: Array  # (2, chains, steps + 1), from the start
    is_continued: bool = False  # whether the start is where other settings left the chains
    # These four leave out the warm-up.
    accepted: int = 0
    evaluations: int = 0
    divergences: Array = field(default_factory=lambda: np.empty((2, 0)))  # where they began
    statistics: tuple[Statistics, ...] = ()  # of each variable, once there are draws
    latest: Transition | None = None
    decisions: tuple[Decision, ...] = ()  # of the latest steps; Gibbs has none
    progress: float = 0.0
    stopped: Stopped | None = None

    @property
    def chains(self) -> int:
        return int(self.positions.shape[1])

    @property
    def count(self) -> int:
        """The steps that each chain has taken."""
        return int(self.positions.shape[2]) - 1

    @property
    def draws(self) -> Array:
        return self.positions[..., self.warmup + 1 :]

    @property
    def size(self) -> int:
        """The number of draws, N."""
        return int(self.draws[0].size)

    def continues(self, earlier: "ChainsSnapshot") -> bool:
        """Return whether both are of one run, with the same settings."""
        return self.positions.base is earlier.positions.base

    def at_start(self) -> "ChainsSnapshot":
        return ChainsSnapshot(
            self.target, self.tuning, self.seed, self.warmup, self.positions[..., :1]
        )

    @property
    def divergent(self) -> int:
        return int(self.divergences.shape[1])


def spread_starts(target: Target, chains: int, rng: np.random.Generator) -> Array:
    """Return points (2, chains) within the outermost contour, each far from those before it."""
    grid = target.grid
    spans = np.array([grid.span(0), grid.span(1)])
    in_x, in_y = (np.clip(x, *span) == x for x, span in zip(grid.knots, spans, strict=True))
    chances = grid.areas * np.outer(in_x, in_y) * (grid.log_p >= grid.level(PROBABILITIES[-1]))
    points = grid.points(rng.choice(chances.size, _CANDIDATES, p=chances.ravel() / chances.sum()))
    scaled, chosen = points / np.diff(spans), [0]
    while len(chosen) < chains:
        gaps = np.hypot(*(scaled[:, :, None] - scaled[:, None, chosen]))
        chosen.append(int(gaps.min(axis=1).argmax()))
    return points[:, chosen]


def common_start(target: Target, chains: int, point: tuple[float, ...]) -> Array:
    """Return one point for all chains, or raise ProblemError if no chain can be there."""
    starts = np.tile(np.array(point)[:, None], chains)
    if target.density(starts)[0] == -np.inf:
        at = ", ".join(map(rounding.short, point))
        raise ProblemError(f"the density is 0 at ({at}); start the chains within the target")
    return starts


class ChainsRun(CountedWork):
    """Chains that step together. `count` is the number of steps of each."""

    def __init__(
        self, target: Target, tuning: Tuning, starts: Array, seeds: Seeds, warmup: int, steps: int
    ) -> None:
        self.budget, self.most, self._rng = steps, MOST_STEPS, seeds.block(0)
        self._begin(ChainsSnapshot(target, tuning, seeds.seed, warmup, starts[..., None]))

    def _begin(self, first: ChainsSnapshot) -> None:
        self._first, self.count, self._accepted, self._evaluations = first, 0, 0, 0
        self._mover = Mover(first.target, first.tuning, first.positions[..., 0])
        self._moves: deque[Move] = deque(maxlen=LISTED_STEPS)
        # Snapshots share these arrays, so what has been written in them is never changed.
        self._positions = np.empty((2, first.chains, MOST_STEPS + 1))
        self._positions[..., :1] = first.positions
        self._is_divergent = np.zeros((first.chains, MOST_STEPS), dtype=bool)

    def retune(self, step_size: float | None, leapfrogs: int) -> None:
        """Go on from where the chains are. The draws so far go, as they were of other settings."""
        first = self._first
        tuning = Tuning.of(first.target, first.tuning.method, step_size, leapfrogs)
        if tuning != first.tuning:
            here = self._positions[..., self.count, None].copy()
            is_continued = first.is_continued or self.count > 0
            with interruptible(lambda: False):
                self._begin(
                    replace(first, tuning=tuning, positions=here, is_continued=is_continued)
                )

    def advance(self, limit: int | None) -> None:
        last, work = min(self.budget, self.budget if limit is None else limit), 0
        # A step that was given up would have used random numbers, and so changed the run.
        with interruptible(lambda: False):
            while self.count < last and work < _WORK:
                step = self._mover.step(self._rng)
                if self.count >= self._first.warmup:
                    self._accepted += int(np.count_nonzero(step.accepted))
                    self._evaluations += step.evaluations * self._first.chains
                    self._is_divergent[:, self.count] = step.divergent
                if step.move:
                    self._moves.append(step.move)
                self.count += 1
                self._positions[..., self.count] = step.position
                work += step.evaluations

    def snapshot(self) -> ChainsSnapshot:
        first, positions = self._first, self._positions[..., : self.count + 1]
        draws = positions[..., first.warmup + 1 :]
        axes = (0, 1) if draws.size else ()
        moves = enumerate(self._moves, start=self.count - len(self._moves))
        decisions = (Decision.of(move, positions[:, 0, at], first.target) for at, move in moves)
        return replace(
            first,
            positions=positions,
            accepted=self._accepted,
            evaluations=self._evaluations,
            divergences=positions[..., :-1][:, self._is_divergent[:, : self.count]],
            statistics=tuple(Statistics.of(draws[axis], first.target, axis) for axis in axes),
            latest=self._mover.latest(),
            decisions=tuple(decisions),
            progress=self.count / self.budget,
            stopped=self.stopped,
        )
