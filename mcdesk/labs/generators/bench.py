"""A generator on the test bench, beside a good one that has the same seed."""

from dataclasses import dataclass

import numpy as np

from mcdesk.arrays import Array
from mcdesk.engine.result import Stopped
from mcdesk.labs.generators.checks import Ball, Correlations, LaggedSums, Uniformity, in_ball
from mcdesk.labs.generators.congruential import Congruential, Rule
from mcdesk.labs.generators.modern import Pcg64, Twister
from mcdesk.labs.generators.source import Period, Planes, Source

KEPT = 9000  # the first numbers, for the plots
LATEST = 40
EDGE = 0.001  # the width of the strip at the left of the lag plot
_MOST_AT_EDGE, _MOST_HITS = 2000, 250
_PIECE = 2**13


@dataclass(frozen=True)
class Findings:
    title: str
    period: Period
    planes: Planes | None
    seed_remark: str
    first: Array
    latest: tuple[tuple[int, float], ...]  # each whole number, and its fraction
    at_edge: Array  # the first pairs in the strip, as columns
    hits: Array  # the first triples in the ball, as columns
    uniformity: Uniformity
    correlations: Correlations | None
    ball: Ball


@dataclass(frozen=True)
class Trial:
    count: int
    tested: Findings
    yardstick: Findings
    rule: Rule | None
    progress: float
    stopped: Stopped | None
    seed: int


class _Examiner:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._known = source.title, source.period(), source.planes(), source.seed_remark()
        self._first = self._spare = np.empty(0)
        self._latest: tuple[tuple[int, float], ...] = ()
        self._at_edge, self._hits = np.empty((2, 0)), np.empty((3, 0))
        self._uniformity, self._sums, self._ball = Uniformity(), LaggedSums(), Ball()

    def examine(self, count: int) -> None:
        words, u = self._source.draw(count)
        self._first = _topped_up(self._first, u, KEPT)
        self._uniformity = self._uniformity.adding(u)
        self._sums.add(u)
        self._pair(np.concatenate([[last for _, last in self._latest[-1:]], u]))
        self._throw(np.concatenate([self._spare, u]))
        newest = zip(words[-LATEST:], u[-LATEST:].tolist(), strict=True)
        self._latest = (*self._latest, *newest)[-LATEST:]

    def _pair(self, u: Array) -> None:
        (places,) = np.nonzero(u[:-1] < EDGE)
        self._at_edge = _topped_up(self._at_edge, u[[places, places + 1]], _MOST_AT_EDGE)

    def _throw(self, u: Array) -> None:
        """No number is in two darts, so a good generator's darts are independent."""
        darts, self._spare = triples(u), u[len(u) // 3 * 3 :]
        hits = in_ball(darts)
        self._ball = Ball(self._ball.hits + hits.shape[1], self._ball.darts + darts.shape[1])
        self._hits = _topped_up(self._hits, hits, _MOST_HITS)

    def findings(self) -> Findings:
        return Findings(
            *self._known,
            first=self._first,
            latest=self._latest,
            at_edge=self._at_edge,
            hits=self._hits,
            uniformity=self._uniformity,
            correlations=self._sums.correlations(),
            ball=self._ball,
        )


def triples(u: Array) -> Array:
    return u[: len(u) // 3 * 3].reshape(-1, 3).T


def _topped_up(kept: Array, new: Array, most: int) -> Array:
    """The same array if nothing is added, by which a plot knows that it need not be drawn again."""
    added = new[..., : most - kept.shape[-1]]
    return np.concatenate([kept, added], axis=-1) if added.size else kept


class Bench:
    def __init__(self, source: Source, seed: int, budget: int) -> None:
        yardstick = Pcg64(seed) if isinstance(source, Twister) else Twister(seed)
        self._tested, self._yardstick = _Examiner(source), _Examiner(yardstick)
        self._rule = source.rule if isinstance(source, Congruential) else None
        self.count, self.budget, self._seed, self._cancelled = 0, budget, seed, False

    @property
    def stopped(self) -> Stopped | None:
        return "samples" if self.count >= self.budget else "cancelled" if self._cancelled else None

    def advance(self, limit: int | None) -> None:
        count = min(limit or self.budget, self.budget, self.count + _PIECE) - self.count
        if count > 0:
            self._tested.examine(count)
            self._yardstick.examine(count)
            self.count += count

    def cancel(self) -> None:
        self._cancelled = True

    def more(self, factor: int) -> None:
        self.budget, self._cancelled = max(self.count, 1) * factor, False

    def snapshot(self) -> Trial:
        findings = self._tested.findings(), self._yardstick.findings()
        progress = self.count / self.budget
        return Trial(self.count, *findings, self._rule, progress, self.stopped, self._seed)
