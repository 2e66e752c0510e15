"""The distribution function of a quantity under weighted draws, in bounded memory.

    F(x) = Σ wᵢ [yᵢ ≤ x] / Σ wᵢ        the p-quantile is the least x with F(x) ≥ p

F is kept at about a thousand of the values, its knots, and is linear between them. The knots are
closer together in the tails. They include every value that has much weight of its own, and both
ends of every wide gap. So no range is needed beforehand, and discrete quantities are exact.

F(x) is a weighted mean, so its standard error s is by the delta method: from Σw² for independent
points, and otherwise from the spread between independent batches of them. The interval of the
p-quantile is then from the (p - t·s)-quantile to the (p + t·s)-quantile. See Woodruff (1952).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from mcdesk.arrays import Array, Real, bulk, norm, quiet, sum_of_squares
from mcdesk.estimands.estimate import Estimate, binomial_interval, student_factor
from mcdesk.estimands.groups import Labels

MOST_CELLS = 1024  # between the knots, apart from those of the far tails
FEWEST_EFFECTIVE = 5  # points, for any figure of the distribution but its mean
_FARTHEST, _TAIL_STEP = 1e-10, 80  # the last knot's level; levels rise by at most this over cells
_STENCIL = 4  # knots on each side, over which F's curvature is measured
_PERTURBATIONS, _BINS = 48, 40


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

    # From points to a summary.

    @staticmethod
    @quiet
    def of(y: Array, weights: Weights, cells: int = MOST_CELLS) -> "Cdf":
        """Summarise finite values y."""
        w, count = weights.relative, len(y)
        if w is None and weights.labels is None:
            rising, total, shares = np.sort(y), float(count), None
            knots = _knots(rising, np.ceil(_levels(cells) * count).astype(np.intp) - 1)
            up_to = _places(rising, knots) / count
            sums = np.array([up_to / count, up_to])
        else:
            order = np.argsort(y)
            rising, shares = y[order], np.ones(count) if w is None else w[order]
            shares /= (total := float(shares.sum()))
            knots = _knots(rising, np.searchsorted(np.cumsum(shares), _levels(cells)))
            segments = np.diff(_places(rising, knots), prepend=0)
            segment = np.repeat(np.arange(size := len(segments)), segments)
            cell = segment if weights.labels is None else weights.labels[order] * size + segment
            masses = np.bincount(cell, shares, weights.batches * size).reshape(-1, size)
            sums = np.vstack([np.bincount(segment, shares * shares, size), masses]).cumsum(axis=1)
        whole = bool(np.all(knots == np.rint(knots)) and np.all(y == np.rint(y)))
        moments, log_total = _mean_and_sd(rising, shares), weights.log_scale + math.log(total)
        return Cdf(log_total, *moments, knots, sums, whole, weights.labels is not None, cells)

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
        both, half_gap = np.union1d(self.knots, other.knots), other.mean / 2 - self.mean / 2
        up_to = mine * self._at(both, self._up_to) + theirs * other._at(both, other._up_to)
        ranks = np.searchsorted(up_to, _levels(self.cells)) // 2
        knots = _knots(both, ranks, up_to)
        sums = self._at(knots, self._scaled(mine)) + other._at(knots, other._scaled(theirs))
        between = 2 * (mine * theirs) ** 0.5 * half_gap
        sd = math.hypot(mine**0.5 * self.sd, theirs**0.5 * other.sd, between)
        mean, whole = self.mean + theirs * half_gap + theirs * half_gap, self.whole & other.whole
        return Cdf(log_total, mean, sd, knots, sums, whole, self.is_batched, self.cells)

    def _scaled(self, share: float) -> Array:
        sums = share * self.sums
        sums[0] *= share
        return sums

    @quiet
    def _at(self, x: Array, sums: Array) -> Array:
        """Return rows like `sums` for other knots x, by linear interpolation."""
        knots, last = self.knots, sums.shape[-1] - 1
        above = np.searchsorted(knots, x)
        high, low = knots.take(above, mode="clip"), knots.take(above - 1, mode="clip")
        is_knot = high == x
        rest = np.where(is_knot | (high == low), 0.0, (high / 2 - x / 2) / (high / 2 - low / 2))
        end = sums.take(np.minimum(2 * above, last), axis=-1)
        result = np.empty((*sums.shape[:-1], 2 * len(x)))
        result[..., ::2] = end - rest * (end - sums.take(2 * above - 1, axis=-1, mode="clip"))
        result[..., 1::2] = result[..., ::2]
        result[..., 1::2][..., is_knot] = sums.take(2 * above[is_knot] + 1, axis=-1)
        return result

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
        return self._inverse(self._up_to, np.asarray(levels, dtype=float))

    @quiet
    def _inverse(self, up_to: Array, levels: Array) -> Array:
        # A level that equals the top of a jump must not pass it by a rounding error.
        end = np.searchsorted(up_to, levels - 1e-14 * levels).clip(1, len(up_to) - 1)
        low, high = self.knots[(end - 1) // 2], self.knots[end // 2]
        part = np.nan_to_num((levels - up_to[end - 1]) / (up_to[end] - up_to[end - 1])).clip(0, 1)
        x = np.clip(low + part * (high / 2 - low / 2) * 2, low, high)
        return np.asarray(np.rint(x) if self.whole else x)

    @quiet
    def histogram(self) -> tuple[Array, Array]:
        """Return the edges of equal bins over the bulk, and the probability in each."""
        low, high = bulk(self.quantiles([0.0005, 0.05, 0.95, 0.9995]))
        if self.whole and max(-low, high) < 2.0**50:
            width = math.ceil((high - low + 1) / _BINS)
            edges = math.floor(low) - 0.5 + width * np.arange((high - low) // width + 2)
        else:
            margin = 0.0 if high - low > 1e-12 * abs(low) else abs(low) / 100 or 1.0
            edges = np.linspace(low - margin, high + margin, _BINS + 1)
        up_to = self._at(edges, self._up_to)
        return edges, np.diff(np.append(up_to[:-2:2], up_to[-1]))  # the last bin includes its end

    # Estimates with their Monte Carlo errors.

    def quantile(self, p: float, confidence: float) -> Estimate:
        """Return the p-quantile. It has no error if too few points lie beyond it."""
        factor, value = self._factor(confidence), float(self.quantiles([p])[0])
        if not factor or self._independent_error(p) * _z(confidence) > min(p, 1 - p):
            return Estimate(value)
        reach = self._reach(p, confidence)
        low, high = self.quantiles([p - reach, p + reach]).tolist()
        return Estimate(value, (high / 2 - low / 2) / factor, low, high)

    def probability_below(self, x: float, confidence: float) -> Estimate:
        """Return F(x): the probability of x or less."""
        x = math.floor(x) + 0.5 if self.whole and abs(x) < 2.0**50 else x
        p = min(float(self._at(np.array([x]), self._up_to)[1]), 1.0)
        p = 1.0 if x >= self.knots[-1] else p
        if not (factor := self._factor(confidence)):
            return Estimate(p)
        if p in (0, 1):  # no point lies beyond, so there is only a bound
            return Estimate(p, None, *binomial_interval(p * self.ess, self.ess, confidence))
        # Korn and Graubard (1998): the number of independent trials that would have this error.
        reach = self._reach(p, confidence)
        trials = min(p * (1 - p) * (_z(confidence) / reach) ** 2, 1e15) if reach else 1e15
        return Estimate(p, reach / factor, *binomial_interval(p * trials, trials, confidence))

    @quiet
    def sd_estimate(self) -> Estimate:
        """Return the sd, with Bessel's correction, and its standard error."""
        if not self.is_known:
            return Estimate()
        sd = self.sd * math.sqrt(self.ess / (self.ess - 1))
        if not (self._freedom and 0 < sd < math.inf):
            return Estimate(sd, 0.0 if self._freedom and not sd else None)
        z = (np.repeat(self.knots, 2) / 2 - self.mean / 2) / (self.sd / 2)
        squares = (z[1:] ** 2 + z[1:] * z[:-1] + z[:-1] ** 2) / 3  # their mean in each segment
        influence = (squares - squares @ np.diff(self._up_to)) / 2
        masses = np.maximum(np.diff(self.sums), 0)
        if self.is_batched:
            return Estimate(sd, sd * norm(masses[1:] @ influence) * self._bessel)
        return Estimate(sd, sd * norm(np.sqrt(masses[0]) * influence))

    def shortest(self, probability: float) -> tuple[Estimate, Estimate]:
        """Return the ends of the shortest interval that has this probability.

        Their errors are the sds over random changes of F that are of the size of its own error.
        """
        ends = self._shortest(self._up_to, probability).tolist()
        if not self._freedom or self.ess * (1 - probability) < FEWEST_EFFECTIVE:
            return Estimate(ends[0]), Estimate(ends[1])
        others = np.array([self._shortest(each, probability) for each in self._perturbed()])
        low, high = (norm(gaps) / math.sqrt(len(gaps)) for gaps in (others - ends).T)
        return Estimate(ends[0], low), Estimate(ends[1], high)

    @quiet
    def _shortest(self, up_to: Array, probability: float) -> Array:
        starts = up_to[::2][: max(np.searchsorted(up_to[::2], 1 - probability + 1e-14), 1)]
        lows, highs = self.knots[: len(starts)], self._inverse(up_to, starts + probability)
        best = np.argmin(highs / 2 - lows / 2)
        return np.array([lows[best], highs[best]])

    def _perturbed(self) -> Array:
        rng, up_to = np.random.default_rng(0), self._up_to
        if self.is_batched:
            residuals = (self.sums[1:] - self.sums[1:, -1:] * up_to) * self._bessel
            signs = rng.choice([-1.0, 1.0], (_PERTURBATIONS, len(residuals)))
            noise = np.einsum("pb,bk->pk", signs, residuals)
        else:
            steps = np.sqrt(np.maximum(np.diff(self.sums[0], prepend=0), 0))
            noise = np.cumsum(steps * _normal_table()[:, : len(steps)], axis=1)
            noise -= noise[:, -1:] * up_to
        return np.sort((up_to + noise).clip(0, 1), axis=1)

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

    def _sums_at(self, p: float) -> Array:
        """Return each row's sum over the points up to the p-quantile."""
        up_to = self._up_to
        end = int(np.searchsorted(up_to, p).clip(1, len(up_to) - 1))
        part = min((p - up_to[end - 1]) / (up_to[end] - up_to[end - 1] or 1), 1)
        return np.asarray((1 - part) * self.sums[:, end - 1] + part * self.sums[:, end])

    def _independent_error(self, p: float) -> float:
        """Return the standard error that F would have at level p for independent points."""
        below = float(self._sums_at(p)[0])
        return math.sqrt((1 - p) ** 2 * below + p**2 * max(self.sums[0, -1] - below, 0))

    def _reach(self, p: float, confidence: float) -> float:
        """Return the half-width of F's interval, where F is p."""
        if self.is_batched:
            error = norm(self._sums_at(p)[1:] - p * self.sums[1:, -1]) * self._bessel
        else:
            error = self._independent_error(p)
        return math.hypot(self._factor(confidence) * error, _z(confidence) * self._binning_error(p))

    @quiet
    def _binning_error(self, p: float) -> float:
        """Return the error of F from being linear between knots, where F is p.

        It is from the curvature there, and from jumps like those at the knots nearby.
        """
        masses, knots = np.diff(self._up_to), self.knots
        middle = int(np.searchsorted(self._up_to, p)) // 2
        first, last = max(middle - _STENCIL, 0), min(middle + _STENCIL, len(knots) - 1)
        between, x = masses[2 * first + 1 : 2 * last : 2], knots[first : last + 1] / 2
        if not between.any():
            return 0.0
        up_to = np.cumsum(np.append(0, between))
        chord = up_to[-1] * (x - x[0]) / (x[-1] - x[0])
        curvature = float(np.abs(up_to - chord).max()) / _STENCIL**2
        jumps = float(np.median(masses[2 * first : 2 * last + 1 : 2]))
        return min(curvature + jumps / 2, float(between.max()))


def _z(confidence: float) -> float:
    return student_factor(1e9, confidence)


@lru_cache(maxsize=8)
def _levels(cells: int) -> Array:
    """Return the levels of the knots: as sin² in the bulk, and geometric in the tails.

    None is a round number, since F has no error there for pairs and point sets, but a knot has.
    """
    half = np.sin((np.arange(cells // 2) + 0.5) * np.pi / 2 / cells) ** 2
    ratio = 1 + _TAIL_STEP / cells
    half = half[np.argmax(half[1:] < ratio * half[:-1]) :]
    tail = half[0] * ratio ** np.arange(-math.ceil(math.log(half[0] / _FARTHEST, ratio)), 0)
    return np.concatenate([tail, half, 1 - half[::-1], 1 - tail[::-1]])


@lru_cache(maxsize=1)
def _normal_table() -> Array:
    return np.random.default_rng(0).standard_normal((_PERTURBATIONS, 6 * len(_levels(MOST_CELLS))))


def _knots(rising: Array, ranks: Labels, up_to: Array | None = None) -> Array:
    """Return the values at these ranks, the first and the last, and the ends of wide gaps.

    A gap is wide if its share of a cell's width is far above its share of the cell's probability.
    Only a summary has any probability between its values; `up_to` is then its F.
    """
    ranks = _distinct(np.concatenate([[0], ranks.clip(0, len(rising) - 1), [len(rising) - 1]]))
    low, high = rising[ranks[:-1]] / 2, rising[ranks[1:]] / 2
    ends = np.searchsorted(rising, low + high).clip(1, len(rising) - 1)
    excess: Real = (rising[ends] / 2 - rising[ends - 1] / 2) / (high - low)
    if up_to is not None:
        in_cell = up_to[2 * ranks[1:]] - up_to[2 * ranks[:-1] + 1]
        excess -= (up_to[2 * ends] - up_to[2 * ends - 1]) / (in_cell + 1e-300)
    ends = ends[(excess > 0.5) & (high > low)]
    knots: Array = _distinct(rising[np.sort(np.concatenate([ranks, ends - 1, ends]))])
    return knots + 0.0


def _distinct(rising: Real) -> Real:
    return rising[np.append(True, rising[1:] != rising[:-1])]


def _places(rising: Array, knots: Array) -> Labels:
    """Return the number of values below each knot, and then up to it."""
    below, up_to = np.searchsorted(rising, knots), np.searchsorted(rising, knots, "right")
    return np.column_stack([below, up_to]).ravel()


def _mean_and_sd(rising: Array, shares: Array | None) -> tuple[float, float]:
    """Return the weighted mean and root-mean-square deviation, without overflow."""
    middle = len(rising) // 2 if shares is None else int(shares.argmax())
    centre, size = float(rising[middle]), float(max(-rising[0], rising[-1]))
    unit = 1.0 if 1e-100 < size < 1e100 or not size else size
    gaps = rising - centre if unit == 1 else rising / unit - centre / unit
    shift = float(gaps.mean() if shares is None else np.sum(shares * gaps))
    if shares is None:  # the median is within one sd of the mean, so no digits are lost
        variance = max(sum_of_squares(gaps) / len(gaps) - shift * shift, 0)
    else:
        variance = float(np.sum(shares * np.square(gaps - shift)))
    return centre + shift * unit, math.sqrt(variance) * unit
