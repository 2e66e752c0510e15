"""Sobol' indices from pick-freeze points, as a mergeable summary of independent replicates.

An output has the values a and b at two independent points, and c at the point that takes one input
from b's and all others from a's. With V for its variance, and a, b and c less its mean:

    E[b (c - a)] = V·S          E[(c - b)²] / 2 = V·(1 - S)          for the first-order index S
    E[(c - a)²] / 2 = V·T       E[a (c - b)]    = V·(1 - T)          for the total index T

The products are Saltelli's estimators, and the squares are Jansen's. Each is precise where it is
small. So an index is one part over the sum of both parts of its row, which has no error at all for
an input that does nothing, or everything. The standard error is the jackknife's, over replicates.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from mcdesk.arrays import Array, Mask, quiet
from mcdesk.estimands.estimate import Estimate, student_factor

Doubt: TypeAlias = Literal["constant", "few-points", "heavy-tail"]

# Effective numbers of points behind the variance: below the first no index is given, and below the
# second the intervals are too short.
_FEWEST_SHOWN, _FEWEST_TRUSTED = 10, 100
_HEAVY_KURTOSIS = 100
_ROUNDING = 2e-15  # differences that are smaller than this, against the output, are only rounding


class InputIndices(NamedTuple):
    """The two indices of one input."""

    first: Estimate = Estimate()
    total: Estimate = Estimate()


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
    powers: Array  # Σ(a - b)² and Σ(a - b)⁴ of all replicates: (2, outputs)
    has_ties: Mask  # whether c has equalled a or b: (inputs, outputs)

    @staticmethod
    @quiet
    def of(values: Array) -> "PickFreezeSums":
        """Sum a, b and then each input's c, of shape (2 + inputs, outputs, replicates, count)."""
        centre = values[0, :, 0, 0].copy()
        values = values - centre[:, None, None]
        unit = np.maximum(values.max(axis=(0, 2, 3)), -values.min(axis=(0, 2, 3)))
        values *= _ratio(1.0, unit)[:, None, None]
        a, b, mixed, products, squares, ties = values[0], values[1], [], [], [], []
        for c in values[2:]:
            from_a, from_b = c - a, c - b
            mixed.append(from_a.sum(axis=-1))
            products.append([np.vecdot(b, from_a), np.vecdot(a, from_b)])
            squares.append([np.vecdot(from_b, from_b) / 2, np.vecdot(from_a, from_a) / 2])
            ties.append(((c == a) | (c == b)).any(axis=(1, 2)))
        gaps = np.square(a - b)
        powers = np.array([gaps.sum(axis=(1, 2)), np.square(gaps).sum(axis=(1, 2))])
        pairs = np.stack(products, axis=1), np.stack(squares, axis=1)
        sums = values[:2].sum(axis=-1), np.array(mixed), *pairs, powers
        return PickFreezeSums(a.shape[-1], centre, unit, *sums, np.array(ties))

    def merge(self, later: "PickFreezeSums") -> "PickFreezeSums":
        unit = np.maximum.reduce([self.unit, later.unit, np.abs(later.centre - self.centre)])
        one, other = self._rebased(self.centre, unit), later._rebased(self.centre, unit)
        names = "count", "ends", "mixed", "products", "squares", "powers", "has_ties"
        return replace(one, **{name: getattr(one, name) + getattr(other, name) for name in names})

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
        )

    @quiet
    def indices(self, is_used: Mask, confidence: float) -> list[OutputIndices]:
        """Return each output's indices. `is_used` says which inputs are in which formulas."""
        replicates = self.ends.shape[-1]
        estimates = self._ratios(lambda sums: sums.sum(axis=-1, keepdims=True), replicates)[..., 0]
        without_one = self._ratios(lambda sums: sums.sum(-1, keepdims=True) - sums, replicates - 1)
        errors = np.sqrt((replicates - 1) * without_one.var(axis=-1))
        # An output with steps, such as a condition, may have a step that no replicate has met.
        is_uncertain = self.has_ties & is_used & (is_used.sum(axis=0) > 1)
        errors = np.hypot(errors, is_uncertain / self._effective_sizes)
        half_widths = student_factor(replicates - 1, confidence) * errors
        table = np.stack([estimates, errors, estimates - half_widths, estimates + half_widths], -1)
        return [self._judged(output, table[:, :, output]) for output in range(len(self.centre))]

    def _ratios(self, pooled: Callable[[Array], Array], replicates: int) -> Array:
        """Return S and T, as (2, inputs, outputs, pools), from the sums that `pooled` adds up."""
        ends, (rest_of_first, total) = pooled(self.ends), pooled(self.squares)
        mean = ends.mean(axis=0) / (replicates * self.count)
        first, rest_of_total = pooled(self.products) - mean * _differences(ends, pooled(self.mixed))
        return np.array([first / (first + rest_of_first) + 0.0, total / (total + rest_of_total)])

    @property
    def _effective_sizes(self) -> Array:
        """Kish's size of the squares (a - b)². For a condition, the pairs that disagree."""
        return _ratio(self.powers[0] ** 2, self.powers[1])

    def _judged(self, output: int, table: Array) -> OutputIndices:
        points, size = self.count * self.ends.shape[-1], self._effective_sizes[output]
        spread = self.unit[output] * np.sqrt(self.powers[0, output] / points)
        withheld = (InputIndices(),) * table.shape[1]
        if spread <= _ROUNDING * abs(self.centre[output]):
            return OutputIndices(withheld, "constant")
        doubt: Doubt = "heavy-tail" if points > _HEAVY_KURTOSIS * size else "few-points"
        if size < _FEWEST_SHOWN or not np.isfinite(table).all():
            return OutputIndices(withheld, doubt)
        first, total = ([Estimate(*row) for row in rows] for rows in table.tolist())
        inputs = tuple(map(InputIndices, first, total))
        return OutputIndices(inputs, doubt if size < _FEWEST_TRUSTED else None)


def _differences(ends: Array, mixed: Array) -> Array:
    """Return Σ(c - a) and Σ(c - b): what the products gain if every value rises by 1."""
    return np.array([mixed, mixed + ends[0] - ends[1]])


def _ratio(above: Array | float, below: Array) -> Array:
    """Return the ratio, and 0 where there is nothing to divide by."""
    return np.divide(above, below, out=np.zeros(below.shape), where=below > 0)
