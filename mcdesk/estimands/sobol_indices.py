"""Sobol' indices from pick-freeze points, as a mergeable summary of independent replicates.

An output has the values a and b at two independent points, and c at the point that takes one input
from b's and all others from a's. With V for its variance, and a, b and c less its mean:

    E[b (c - a)] = V·S          E[(c - b)²] / 2 = V·(1 - S)          for the first-order index S
    E[(c - a)²] / 2 = V·T       E[a (c - b)]    = V·(1 - T)          for the total index T

The products are Saltelli's estimators, and the squares are Jansen's. Each is precise where it is
small. So an index is one part over the sum of both parts of its row, which has no error at all for
an input that does nothing, or everything.

An output may have a surrogate g whose indices are known. Their estimates from the same points have
nearly the same errors, so they are control variates:  Ŝ - c (Ŝ_g - S_g).
The factor c is fitted to the replicates, so a surrogate that is of no use does little harm.

The standard error is the jackknife's, over the replicates. It is raised for what all of them may
have missed: one more step of an output that has steps, and the tail beyond the largest value.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from mcdesk.arrays import Array, Mask, quiet
from mcdesk.estimands.estimate import Estimate, student_factor

Doubt: TypeAlias = Literal["constant", "few-points", "heavy-tail", "heavy-input"]

# Effective numbers of points behind the variance: below the first no index is given, and below the
# second the intervals may be too short.
_FEWEST_SHOWN, _FEWEST_TRUSTED = 10, 40
_HEAVY_KURTOSIS = 100
_EXTREMES, _TAIL_SHARE = 256, 40  # the tail is so many values, and at most one in so many
_LIGHT, _HEAVY = 0.12, 0.42  # shapes k of a tail. At 0.5 or more, the variance is infinite.
# An input's heavy tail matters if its total index and the k of its largest effects are above these.
_FELT_INDEX, _FELT_SHAPE, _EFFECTS = 0.01, 0.18, 128
_ROUNDING = 2e-15  # differences that are smaller than this, against the output, are only rounding
# The largest c. With 1, a perfect surrogate would leave only errors of rounding and
# quadrature, which no replicates can measure.
_MOST_CONTROL = 0.995


class InputIndices(NamedTuple):
    """The two indices of one input."""

    first: Estimate = Estimate()
    total: Estimate = Estimate()


class KnownIndices(NamedTuple):
    """The indices of a surrogate."""

    values: Array  # first-order and total: (2, inputs)
    error: float  # of the variances behind them, against the whole


class OutputIndices(NamedTuple):
    """The indices of each input for one output, and any reason to doubt or withhold them."""

    inputs: tuple[InputIndices, ...]
    doubt: Doubt | None = None


@dataclass(frozen=True, eq=False)
class PickFreezeSums:
    """The sums over each replicate's points. Values are less `centre`, and in `unit`s."""

    count: int  # the points of one replicate
    centre: Array  # (outputs,)
    unit: Array  # (outputs,); 0 while an output has been constant
    ends: Array  # Σa and Σb: (2, outputs, replicates)
    mixed: Array  # Σ(c - a): (inputs, outputs, replicates)
    products: Array  # Σb(c - a) and Σa(c - b): (2, inputs, outputs, replicates)
    squares: Array  # Σ(c - b)² / 2 and Σ(c - a)² / 2, likewise
    # These are of all replicates together.
    powers: Array  # Σ(a - b)² and Σ(a - b)⁴: (2, outputs)
    changes: Array  # the points at which c differs from a: (inputs, outputs)
    extremes: Array  # the lowest and highest of a and b: (outputs, values)
    effects: Array  # the largest of |c - a|: (inputs, outputs, values)

    @staticmethod
    @quiet
    def of(values: Array) -> "PickFreezeSums":
        """Sum a, b and then each input's c, of shape (2 + inputs, outputs, replicates, count)."""
        centre = values[0, :, 0, 0].copy()
        values = values - centre[:, None, None]
        unit = np.maximum(values.max(axis=(0, 2, 3)), -values.min(axis=(0, 2, 3)))
        values *= _ratio(1.0, unit)[:, None, None]
        a, b = values[:2]
        mixed, products, squares, changes, effects = [], [], [], [], []
        for c in values[2:]:
            from_a, from_b = c - a, c - b
            mixed.append(from_a.sum(axis=-1))
            products.append([np.vecdot(b, from_a), np.vecdot(a, from_b)])
            squares.append([np.vecdot(from_b, from_b) / 2, np.vecdot(from_a, from_a) / 2])
            changes.append([np.count_nonzero(differs) for differs in c != a])
            effects.append(_largest(np.abs(from_a).reshape(len(a), -1)))
        gaps = np.square(a - b)
        return PickFreezeSums(
            count=a.shape[-1],
            centre=centre,
            unit=unit,
            ends=values[:2].sum(axis=-1),
            mixed=np.array(mixed),
            products=np.stack(products, axis=1),
            squares=np.stack(squares, axis=1),
            powers=np.array([gaps.sum(axis=(1, 2)), np.square(gaps).sum(axis=(1, 2))]),
            changes=np.array(changes, dtype=float),
            extremes=_extremes(a.reshape(len(a), -1), b.reshape(len(b), -1)),
            effects=np.array(effects),
        )

    def merge(self, later: "PickFreezeSums") -> "PickFreezeSums":
        unit = np.maximum.reduce([self.unit, later.unit, np.abs(later.centre - self.centre)])
        one, other = self._rebased(self.centre, unit), later._rebased(self.centre, unit)
        names = "count", "ends", "mixed", "products", "squares", "powers", "changes"
        sums = {name: getattr(one, name) + getattr(other, name) for name in names}
        extremes = _extremes(one.extremes, other.extremes)
        effects = _largest(np.dstack([one.effects, other.effects]))
        return replace(one, **sums, extremes=extremes, effects=effects)

    @quiet
    def _rebased(self, centre: Array, unit: Array) -> "PickFreezeSums":
        """Return the same sums about another centre, and in another unit."""
        scale, shift = _ratio(self.unit, unit)[:, None], _ratio(self.centre - centre, unit)[:, None]
        ends, mixed = scale * self.ends, scale * self.mixed
        return replace(
            self,
            centre=centre,
            unit=unit,
            ends=ends + self.count * shift,
            mixed=mixed,
            products=scale**2 * self.products + shift * _differences(ends, mixed),
            squares=scale**2 * self.squares,
            powers=self.powers * scale.T ** np.array([[2], [4]]),
            extremes=scale * self.extremes + shift,
            effects=scale * self.effects,
        )

    @quiet
    def indices(
        self, is_used: Mask, is_heavy: Mask, known: Mapping[int, KnownIndices], confidence: float
    ) -> list[OutputIndices]:
        """Return each output's indices. `is_used` says which inputs are in which formulas.

        `is_heavy` says which inputs have a heavy tail. The sums of any surrogates follow those of
        the outputs. `known` has their exact indices, in that order, by their output's row.
        """
        replicates, outputs = self.ends.shape[-1], is_used.shape[1]
        pools, (shapes, unseen) = self._ratios(), self._tails()
        for own, (row, exact) in enumerate(known.items(), start=outputs):
            left = _control(pools[:, :, row], pools[:, :, own] - exact.values[..., None])
            # The surrogate is taken to account for as much of the tail as of the other errors.
            unseen[row] = max(unseen[row] * left, exact.error)
        estimates, shapes = pools[:, :, :outputs, 0], shapes[:outputs]
        errors = np.maximum.reduce(
            np.broadcast_arrays(
                _jackknife(pools[:, :, :outputs]),
                self._one_step()[:, :outputs] * (is_used & (is_used.sum(axis=0) > 1)),
                unseen[:outputs] * np.abs(estimates * (1 - estimates)),
            )
        )
        half_widths = student_factor(replicates - 1, confidence) * errors
        table = np.stack([estimates, errors, estimates - half_widths, estimates + half_widths], -1)
        effects = np.sort(self.effects[:, :outputs])[..., -self._tail_size :]
        is_felt = is_heavy[:, None] & (estimates[1] > _FELT_INDEX) & (_hill(effects) > _FELT_SHAPE)
        return [
            self._judged(output, table[:, :, output], k, is_felt[:, output].any())
            for output, k in enumerate(shapes)
        ]

    @property
    def _points(self) -> int:
        return self.count * int(self.ends.shape[-1])

    @property
    def _tail_size(self) -> int:
        return min(_EXTREMES, 2 * self._points // _TAIL_SHARE + 2)

    @property
    def _effective_sizes(self) -> Array:
        """Kish's size of the squares (a - b)². For a condition, the pairs that disagree."""
        return _ratio(self.powers[0] ** 2, self.powers[1])

    def _ratios(self) -> Array:
        """Return S and T for each pool of replicates, as (2, inputs, outputs, pools)."""
        ends, mixed, products, (rest_of_first, total) = map(
            _pooled, (self.ends, self.mixed, self.products, self.squares)
        )
        mean = ends.mean(axis=0) / _pooled(np.full(self.ends.shape[-1], self.count))
        first, rest_of_total = products - mean * _differences(ends, mixed)
        return np.array([first / (first + rest_of_first) + 0.0, total / (total + rest_of_total)])

    def _one_step(self) -> Array:
        """Return what one more change of an output would add, for inputs that often change none."""
        typical = 2 * self.squares[1].sum(axis=-1) / self.changes / self.powers[0]
        steps = np.where(self.changes > 0, typical, 1 / self._effective_sizes)
        return np.asarray(steps * (self.changes < 0.9 * self._points))

    def _tails(self) -> tuple[Array, Array]:
        """Return Hill's k for each output, and the share of its variance that may be unseen.

        That is the mean excess of the squares beyond the largest, less that of a light tail.
        """
        sizes = np.sort(np.abs(self.extremes - self.ends.mean(axis=(0, 2))[:, None] / self.count))
        tail = sizes[:, -self._tail_size :]
        shapes = _hill(tail)
        k = shapes.clip(_LIGHT, _HEAVY)
        return shapes, 2 * (k - _LIGHT) / (1 - 2 * k) * tail[:, -1] ** 2 / self.powers[0]

    def _judged(
        self, output: int, table: Array, shape: float, has_heavy_input: bool
    ) -> OutputIndices:
        size, withheld = self._effective_sizes[output], (InputIndices(),) * table.shape[1]
        spread = self.unit[output] * np.sqrt(self.powers[0, output] / self._points)
        if spread <= _ROUNDING * abs(self.centre[output]):
            return OutputIndices(withheld, "constant")
        doubt: Doubt = "heavy-tail" if self._points > _HEAVY_KURTOSIS * size else "few-points"
        if size < _FEWEST_SHOWN or not np.isfinite(table).all():
            return OutputIndices(withheld, doubt)
        first, total = ([Estimate(*row) for row in rows] for rows in table.tolist())
        inputs = tuple(map(InputIndices, first, total))
        if size < _FEWEST_TRUSTED or shape > _HEAVY:
            return OutputIndices(inputs, doubt)
        return OutputIndices(inputs, "heavy-input" if has_heavy_input else None)


def _pooled(sums: Array) -> Array:
    """Add up the replicates for each pool: first all of them, and then all but each in turn."""
    whole = sums.sum(axis=-1, keepdims=True)
    return np.concatenate([whole, whole - sums], axis=-1)


def _jackknife(pools: Array) -> Array:
    """Return the standard errors of estimates, from their values in each pool."""
    return np.asarray(np.sqrt((pools.shape[-1] - 2) * pools[..., 1:].var(axis=-1)))


def _control(pools: Array, errors: Array) -> float:
    """Correct an output's indices in place by its surrogate's errors. Return the share left.

    One c serves all of them. It is the c of least variance, and each pool has its own.
    """
    y, x = (each[..., 1:] - each[..., 1:].mean(-1, keepdims=True) for each in (pools, errors))
    covariance, variance = _pooled(np.array([x * y, x * x]).sum(axis=(1, 2)))
    c, before = covariance / variance, _jackknife(pools).sum()
    if not np.isfinite(c).all():
        return 1.0
    pools -= c.clip(0, _MOST_CONTROL) * errors
    return float(np.fmin(_jackknife(pools).sum() / before, 1))


def _hill(tail: Array) -> Array:
    """Return Hill's estimate of the shape k, from the largest values in rising order."""
    return np.asarray(np.nan_to_num(np.log(tail[..., 1:] / tail[..., :1]).mean(axis=-1)))


def _extremes(*parts: Array) -> Array:
    """Return the lowest and the highest values in each row of the parts."""
    values = np.sort(np.hstack(parts))
    return np.delete(values, np.s_[_EXTREMES:-_EXTREMES], axis=1)


def _largest(values: Array) -> Array:
    """Return the largest values along the last axis, in no order."""
    kept = min(_EFFECTS, values.shape[-1])
    return np.partition(values, -kept)[..., -kept:]


def _differences(ends: Array, mixed: Array) -> Array:
    """Return Σ(c - a) and Σ(c - b): what the products gain if every value rises by 1."""
    return np.array([mixed, mixed + ends[0] - ends[1]])


def _ratio(above: Array | float, below: Array) -> Array:
    """Return the ratio, and 0 where there is nothing to divide by."""
    return np.asarray(np.divide(above, below, out=np.zeros(below.shape), where=below > 0))
