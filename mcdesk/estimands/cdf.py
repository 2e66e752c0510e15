"""The distribution function of a quantity under weighted draws, in bounded memory.

    F(x) = Σ wᵢ [yᵢ ≤ x] / Σ wᵢ        the p-quantile is the least x with F(x) ≥ p

F is kept at about a thousand of the values (knots.py), and is linear between them.

F(x) is a weighted mean, so its standard error s is by the delta method: from Σw² for independent
points, and otherwise from the spread between independent batches of them. The interval of the
p-quantile is then from the (p - t·s)-quantile to the (p + t·s)-quantile. See Woodruff (1952).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mcdesk.arrays import Array, bulk, norm, quiet
from mcdesk.estimands.accumulator import Moments
from mcdesk.estimands.estimate import Estimate, binomial_interval, student_factor
from mcdesk.estimands.groups import Labels
from mcdesk.estimands.knots import (
    distinct,
    knot_levels,
    knots_at,
    places_of,
    ranked_knots,
    shifted_levels,
)

MOST_CELLS = 1024  # between the knots, apart from those of the far tails
BINS = 40  # of a histogram
FEWEST_EFFECTIVE = 5  # points, for any figure of the distribution but its mean
_STENCIL = 4  # knots on each side, over which F's curvature is measured
_PERTURBATIONS, _CANDIDATES = 48, 64  # for the error of the shortest interval
_LARGEST_WHOLE = 2.0**50


class Weights(NamedTuple):
    """The weights of a block's points, and the independent batches that they fall into."""

    relative: Array | None  # all above 0; None if they are equal
    log_scale: float  # each stands for itself times exp(log_scale)
    labels: Labels | None = None  # None if the points themselves are independent
    batches: int = 1


@dataclass(frozen=True, eq=False)
class Cdf:
    """A mergeable summary of a weighted sample's distribution.

    `sums` has shape (1 + batches, 2 · knots): sums over the points below each knot, and then over
    those up to it. The first row is of w², and the others of each batch's w, where Σw = 1.
    """

    log_total: float  # of the weights
    mean: float
    sd: float
    knots: Array  # rising
    sums: Array
    whole: bool  # whether the values are whole numbers
    is_batched: bool = False
    cells: int = MOST_CELLS
    blocks: int = 1  # the summaries that have been merged into it

    # From points to a summary.

    @staticmethod
    @quiet
    def of(y: Array, weights: Weights, cells: int = MOST_CELLS) -> "Cdf":
        """Summarise finite values y."""
        w, count = weights.relative, len(y)
        total = float(count if w is None else w.sum())
        shares = None if w is None else w / total
        # The first few values nearly always settle this, and save a pass over all.
        whole = bool(np.all(y[:8] == np.rint(y[:8])) and np.all(y == np.rint(y)))
        if w is None and weights.labels is None:
            knots, places = ranked_knots(y, cells, is_exact=whole)
            sums = np.array([places / count**2, places / count])
        else:
            order = np.argsort(y)
            rising = y.take(order)
            masses = np.full(count, 1 / count) if shares is None else shares.take(order)
            knots = knots_at(rising, np.searchsorted(np.cumsum(masses), shifted_levels(cells, y)))
            labels = None if weights.labels is None else weights.labels.take(order)
            sums = _sums_up_to(places := places_of(rising, knots), masses, labels, weights.batches)
        # A lone point among others that are spread out is spread out too, half to each side.
        sizes = np.diff(places, prepend=0, append=count)
        lone = 2 * np.flatnonzero((sizes[1::2] == 1) & (sizes[:-1:2] > 0) & (sizes[2::2] > 0))
        sums[:, lone] = sums[:, lone + 1] = sums[:, lone] / 2 + sums[:, lone + 1] / 2
        moments = _mean_and_sd(y, shares, float(max(-knots[0], knots[-1])))
        log_total, is_batched = weights.log_scale + math.log(total), weights.labels is not None
        return Cdf(log_total, *moments, knots, sums, whole, is_batched, cells)

    @staticmethod
    def of_condition(probability: float, size: float) -> "Cdf":
        """Return that of a condition, whose probability is as if from so many points."""
        up_to = np.array([0, 1 - probability, 1 - probability, 1])
        sd, sums = math.sqrt(probability * (1 - probability)), np.array([up_to / size, up_to])
        return Cdf(0.0, probability, sd, np.array([0.0, 1.0]), sums, whole=True)

    @quiet
    def merge(self, other: "Cdf") -> "Cdf":
        log_total = float(np.logaddexp(self.log_total, other.log_total))
        mine, theirs = (math.exp(part.log_total - log_total) for part in (self, other))
        if min(mine, theirs) < 1e-30:
            return self if mine > theirs else other
        mine, theirs = mine / (mine + theirs), theirs / (mine + theirs)
        both = distinct(np.sort(np.append(self.knots, other.knots)))
        up_to = mine * self._at(both, self._up_to) + theirs * other._at(both, other._up_to)
        ranks = np.searchsorted(up_to, knot_levels(self.cells)) // 2
        knots = knots_at(both, ranks, up_to)
        powers = np.append(2, np.ones(len(self.sums) - 1))[:, None]
        sums = mine**powers * self._at(knots, self.sums)
        sums += theirs**powers * other._at(knots, other.sums)
        half_gap = other.mean / 2 - self.mean / 2
        between = 2 * (mine * theirs) ** 0.5 * half_gap
        sd = math.hypot(mine**0.5 * self.sd, theirs**0.5 * other.sd, between)
        mean, whole = self.mean + theirs * half_gap + theirs * half_gap, self.whole & other.whole
        blocks = self.blocks + other.blocks
        return Cdf(log_total, mean, sd, knots, sums, whole, self.is_batched, self.cells, blocks)

    @quiet
    def _at(self, x: Array, sums: Array) -> Array:
        """Return rows like `sums` for other knots x, by linear interpolation."""
        knots = self.knots
        above = np.searchsorted(knots, x)
        high, low = knots.take(above, mode="clip") / 2, knots.take(above - 1, mode="clip") / 2
        half = x / 2
        rest = np.where(high > low, (high - half) / (high - low), 0.0)
        above *= 2
        result = np.empty((*sums.shape[:-1], len(x), 2))
        end = sums.take(above, axis=-1, mode="clip")
        gap = rest * (end - sums.take(above - 1, axis=-1, mode="clip"))
        np.subtract(end, gap, out=result[..., 0])
        above += high == half  # past the jump at a knot of its own
        np.subtract(sums.take(above, axis=-1, mode="clip"), gap, out=result[..., 1])
        return result.reshape(*sums.shape[:-1], -1)

    # The distribution.

    @cached_property
    def _up_to(self) -> Array:
        """F below each knot, and at it."""
        return np.asarray(np.maximum.accumulate(self.sums[1:].sum(axis=0)))

    @property
    def ess(self) -> float:
        """Kish's effective sample size."""
        return float(f"{1 / self.sums[0, -1]:.10g}")

    @property
    def is_known(self) -> bool:
        """Whether enough points are effective for it to be shown."""
        return self.ess >= FEWEST_EFFECTIVE

    def curve(self) -> tuple[Array, Array]:
        """Return the corners of the graph of F. Each knot comes twice, for the jump there."""
        return np.repeat(self.knots, 2), self._up_to

    def quantiles(self, levels: Sequence[float] | Array) -> Array:
        end, part = self._segments(np.asarray(levels, dtype=float))
        low, high = self.knots[(end - 1) // 2], self.knots[end // 2]
        x = np.minimum(low + part * (high / 2 - low / 2) * 2, high)
        return np.asarray(np.rint(x) if self.whole else x)

    @quiet
    def _segments(self, p: Array) -> tuple[Labels, Array]:
        """Return the corner that ends the segment in which F reaches p, and how far along it."""
        up_to = self._up_to
        # A level that equals the top of a jump must not pass it by a rounding error.
        end = np.searchsorted(up_to[1:-1], p - 1e-14 * p) + 1
        part = (p - up_to[end - 1]) / (up_to[end] - up_to[end - 1])
        return end, np.fmin(np.fmax(part, 0), 1)

    def is_whole_at(self, *values: float) -> bool:
        """Return whether it has whole numbers, and not just floats too large for a fraction."""
        return self.whole and max(map(abs, values)) < _LARGEST_WHOLE

    def bin_edges(self, low: float, high: float, bins: int = BINS) -> Array:
        """Return the edges of about so many equal bins. Whole numbers lie between the edges."""
        if self.is_whole_at(low, high):
            width = math.ceil((high - low + 1) / bins)
            return np.asarray(math.floor(low) - 0.5 + width * np.arange((high - low) // width + 2))
        margin = 0.0 if high - low > 1e-12 * abs(low) else abs(low) / 100 or 1.0
        return np.linspace(low - margin, high + margin, bins + 1)

    @quiet
    def histogram(self) -> tuple[Array, Array]:
        """Return the edges of equal bins over the bulk, and the probability in each."""
        low, high = bulk(self.quantiles([0.0005, 0.05, 0.95, 0.9995]))
        up_to = self._at(edges := self.bin_edges(low, high), self._up_to)
        return edges, np.diff(np.append(up_to[:-2:2], up_to[-1]))  # the last bin includes its end

    # Estimates with their Monte Carlo errors.

    def quantile(self, p: float, confidence: float) -> Estimate:
        return self.quantile_estimates([p], confidence)[0]

    def quantile_estimates(self, levels: Sequence[float], confidence: float) -> list[Estimate]:
        """Return the quantiles. One has no error if too few points lie beyond it."""
        p = np.array(levels, dtype=float)
        if not (factor := self._factor(confidence)):
            return [Estimate(value) for value in self.quantiles(p).tolist()]
        half_width = self._half_width(p, confidence)
        values, lows, highs = self.quantiles(np.array([p, p - half_width, p + half_width]))
        errors = (highs / 2 - lows / 2) / factor
        is_far = self._independent_error(p) * _z(confidence) > np.minimum(p, 1 - p)
        rows = zip(is_far, np.array([values, errors, lows, highs]).T.tolist(), strict=True)
        return [Estimate(row[0]) if far else Estimate(*row) for far, row in rows]

    def probability_below(self, x: float, confidence: float) -> Estimate:
        """Return F(x): the probability of x or less."""
        x = math.floor(x) + 0.5 if self.is_whole_at(x) else x
        p = min(float(self._at(np.array([x]), self._up_to)[1]), 1.0)
        p = 1.0 if x >= self.knots[-1] else p
        if not (factor := self._factor(confidence)):
            return Estimate(p)
        if p in (0, 1):  # no point lies beyond, so there is only a bound
            return Estimate(p, None, *binomial_interval(p * self.ess, self.ess, confidence))
        # Korn and Graubard (1998): the number of independent trials that would have this error.
        half_width = float(self._half_width(np.array([p]), confidence)[0])
        trials = min(p * (1 - p) * (_z(confidence) / half_width) ** 2, 1e15) if half_width else 1e15
        return Estimate(p, half_width / factor, *binomial_interval(p * trials, trials, confidence))

    @quiet
    def sd_estimate(self) -> Estimate:
        """Return the sd and its standard error.

        Deviations from the sample's own mean lack that mean's variance, so it is added. For
        independent points this is Bessel's correction.
        """
        if not self.is_known:
            return Estimate()
        if not (self._freedom and 0 < self.sd < math.inf):
            return Estimate(self.sd, 0.0 if self._freedom and not self.sd else None)
        z = (np.repeat(self.knots, 2) / 2 - self.mean / 2) / (self.sd / 2)
        squares = (z[1:] ** 2 + z[1:] * z[:-1] + z[:-1] ** 2) / 3  # their mean in each segment
        of_mean = self._error((z[1:] + z[:-1]) / 2) if self.is_batched else (self.ess - 1) ** -0.5
        sd = self.sd * math.hypot(1, of_mean)
        return Estimate(sd, sd * self._error(squares) / 2)

    def _error(self, values: Array) -> float:
        """Return the standard error of the mean of a function with these values in the segments."""
        deviations = values - np.sum(values * np.diff(self._up_to))
        masses = np.maximum(np.diff(self.sums), 0)
        if self.is_batched:
            return norm(np.sum(masses[1:] * deviations, axis=1)) * self._bessel
        return norm(np.sqrt(masses[0]) * deviations)

    @quiet
    def shortest(self, probability: float) -> tuple[Estimate, Estimate]:
        """Return the ends of the shortest interval that has this probability.

        Their errors are their spread over random changes of F, which are as large as its own error.
        """
        starts = self._up_to[::2]
        starts = starts[: max(int(np.searchsorted(starts, 1 - probability + 1e-14)), 1)]
        lows, highs = self.knots[: len(starts)], self.quantiles(starts + probability)
        best = int(np.argmin(highs / 2 - lows / 2))
        ends = np.array([lows[best], highs[best]])
        if not self._freedom or self.ess * (1 - probability) < FEWEST_EFFECTIVE:
            return Estimate(float(ends[0])), Estimate(float(ends[1]))
        step = len(starts) // _CANDIDATES + 1
        starts = starts[best % step :: step]
        levels = np.array([starts * (1 + 1e-13) + 1e-300, starts + probability])
        others = self.quantiles(levels + self._noise(levels.ravel()).reshape(-1, *levels.shape))
        others = others[np.arange(len(others)), :, np.argmin(others[:, 1] - others[:, 0], axis=1)]
        low, high = (norm(gaps) / math.sqrt(len(gaps)) for gaps in (others - ends).T)
        return Estimate(float(ends[0]), low), Estimate(float(ends[1]), high)

    def _noise(self, p: Array) -> Array:
        """Return rows of random errors of F, at the places where it is p."""
        rng, sums = np.random.default_rng(0), self._sums_at(p)
        if self.is_batched:
            residuals = (sums[1:] - p * self.sums[1:, -1:]) * self._bessel
            signs = rng.choice([-1.0, 1.0], (_PERTURBATIONS, len(residuals)))
            return np.asarray(np.einsum("rb,bp->rp", signs, residuals))
        order = np.argsort(p)
        steps = np.sqrt(np.maximum(np.diff(np.r_[0, sums[0, order], self.sums[0, -1]]), 0))
        walks = np.cumsum(steps * rng.standard_normal((_PERTURBATIONS, len(steps))), axis=1)
        return np.asarray(walks[:, np.argsort(order)] - p * walks[:, -1:])  # a Brownian bridge

    @cached_property
    def _freedom(self) -> float:
        """The degrees of freedom of its errors; 0 if it has none."""
        if not self.is_known:
            return 0.0
        batches = np.count_nonzero(self.sums[1:, -1]) if self.is_batched else math.inf
        return min(batches, self.ess) - 1.0

    @property
    def _bessel(self) -> float:
        return math.sqrt(1 + 1 / self._freedom)

    def _factor(self, confidence: float) -> float:
        return self._freedom and student_factor(self._freedom, confidence)

    def _sums_at(self, p: Array) -> Array:
        """Return each row's sums over the points up to the p-quantiles."""
        end, part = self._segments(p)
        return np.asarray((1 - part) * self.sums[:, end - 1] + part * self.sums[:, end])

    def _independent_error(self, p: Array) -> Array:
        """Return the standard error that F would have at levels p for independent points."""
        below = self._sums_at(p)[0]
        above = np.maximum(self.sums[0, -1] - below, 0)
        return np.asarray(np.sqrt((1 - p) ** 2 * below + p**2 * above))

    def _half_width(self, p: Array, confidence: float) -> Array:
        """Return the half-width of F's interval, where F is p."""
        if self.is_batched:
            residuals = self._sums_at(p)[1:] - p * self.sums[1:, -1:]
            # Batches may agree exactly, yet no quantile is known to better than a point or two.
            error = np.fmax(np.linalg.norm(residuals, axis=0) * self._bessel, self._point_weight(p))
        else:
            error = self._independent_error(p)
        parts = self._factor(confidence) * error, _z(confidence) * self._binning_error(p)
        return np.asarray(np.hypot(*parts))

    def _near(self, p: Array) -> Labels:
        """Return a row of the knots around each p-quantile."""
        near = self._segments(p)[0][:, None] // 2 + np.arange(-_STENCIL, _STENCIL + 1)
        return np.asarray(near.clip(0, len(self.knots) - 1))

    @quiet
    def _point_weight(self, p: Array) -> Array:
        """Return the weight that a point has near each p-quantile."""
        near, squares, up_to = self._near(p), self.sums[0], self._up_to
        first, last = 2 * near[:, 0], 2 * near[:, -1] + 1
        return np.asarray((squares[last] - squares[first]) / (up_to[last] - up_to[first]))

    @quiet
    def _binning_error(self, p: Array) -> Array:
        """Return the error of F from being linear between knots, where F is p.

        It is from the curvature there, from jumps like those at the knots nearby, and from the
        steps of single points, as each block has smoothed those away.
        """
        near = self._near(p)
        x, below, at = self.knots[near] / 2, self._up_to[2 * near], self._up_to[2 * near + 1]
        between = np.maximum(below[:, 1:] - at[:, :-1], 0)
        up_to = np.cumsum(between, axis=1)
        chord = up_to[:, -1:] * (x[:, 1:] - x[:, :1]) / (x[:, -1:] - x[:, :1])
        curvature = np.abs(up_to - chord).max(axis=1) / _STENCIL**2
        jumps = np.sort(at - below, axis=1)[:, _STENCIL]
        steps = self._point_weight(p) * math.sqrt(self.blocks) / 2
        return np.asarray(np.fmin(curvature + np.hypot(jumps / 2, steps), between.max(axis=1)))


def _sums_up_to(places: Labels, masses: Array, labels: Labels | None, batches: int) -> Array:
    """Return `Cdf.sums` from the masses of points in rising order, and their batches."""
    sizes = np.diff(places, prepend=0)
    sums, is_filled = np.zeros((1 + batches, size := len(sizes))), sizes > 0
    starts = (places - sizes)[is_filled]
    sums[0, is_filled] = np.add.reduceat(masses * masses, starts)
    if labels is None:
        sums[1, is_filled] = np.add.reduceat(masses, starts)
    else:
        segments = np.repeat(np.arange(size), sizes) + labels * size
        sums[1:] = np.bincount(segments, masses, batches * size).reshape(-1, size)
    return sums.cumsum(axis=1)


def _z(confidence: float) -> float:
    return student_factor(1e9, confidence)


def _mean_and_sd(y: Array, shares: Array | None, size: float) -> tuple[float, float]:
    """Return the weighted mean and root-mean-square deviation of values up to this size."""
    if shares is None:
        moments = Moments.of(y)
        return moments.mean, moments.deviation
    centre, unit = float(y[shares.argmax()]), size or 1.0
    gaps = y / unit - centre / unit if not 1e-100 < size < 1e100 else (y - centre) / unit
    shift = float(np.sum(shares * gaps))
    return centre + shift * unit, math.sqrt(np.sum(shares * np.square(gaps - shift))) * unit
