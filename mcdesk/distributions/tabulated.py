"""Distributions given by a table: of discrete values, or of the cdf of a typed density.

SciPy's numerical inversions need a density that is bounded, has no gaps and has a known centre. A
typed formula promises none of these, so `Density` builds its own table.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from mcdesk.arrays import Array, Real, quiet
from mcdesk.distributions.base import Distribution, move_off_pole
from mcdesk.distributions.scan import LogFunction, Scan, scan
from mcdesk.errors import ProblemError, allow_interruption

_LARGEST_ERROR = 2e-5
_GUIDE = 2**15
# The five-point Lobatto rule on [0, 1]. It includes the ends, so no jump hides beside one.
_NODES = (1 + np.array([-1, -np.sqrt(3 / 7), 0, np.sqrt(3 / 7), 1])[:, None]) / 2
_WEIGHTS = np.array([9, 49, 64, 49, 9])[:, None] / 180
_TOLERANCE = 1e-9  # a cell's departure from a straight line, relative to the whole area
_MOST_CELLS = 150_000


class GuideTable:
    """A fast search among increasing probabilities, which starts from an index of even steps."""

    def __init__(self, levels: Array) -> None:
        self._levels = levels
        self._starts = np.searchsorted(levels, np.arange(_GUIDE + 2) / _GUIDE)

    def search(self, u: Array) -> Real:
        """Return how many of the levels lie below each u."""
        step = (np.fmin(np.fmax(u, 0), 1) * _GUIDE).astype(np.intp)
        count = np.array(self._starts[step])
        unsure = count != self._starts[step + 1]
        count[unsure] = np.searchsorted(self._levels, u[unsure])
        return count


class Categorical(Distribution):
    """A distribution on increasing `values`, with weights that need not sum to 1."""

    discrete = True

    def __init__(self, values: Array, log_weights: Array) -> None:
        self._values = values
        self._log_masses = log_weights - scipy.special.logsumexp(log_weights)
        masses = np.exp(self._log_masses)
        self._up_to = np.concatenate([[0], np.cumsum(masses)])
        self._from = np.concatenate([np.cumsum(masses[::-1])[::-1], [0]])

    @property
    def support(self) -> tuple[Real, Real]:
        return self._values[0], self._values[-1]

    @property
    def exact_moments(self) -> tuple[Real, Real]:
        masses, offsets = np.exp(self._log_masses), self._values - self._values[0]
        mean = np.sum(masses * offsets)
        return self._values[0] + mean, np.sum(masses * (offsets - mean) ** 2)

    def log_density(self, x: Real) -> Real:
        index = np.minimum(np.searchsorted(self._values, x), len(self._values) - 1)
        return np.where(self._values[index] == x, self._log_masses[index], -np.inf)

    def cdf(self, x: Real) -> Real:
        return self._up_to[np.searchsorted(self._values, x, side="right")]

    def sf(self, x: Real) -> Real:
        return self._from[np.searchsorted(self._values, x, side="right")]

    def quantile(self, u: Real) -> Real:
        return self._values[np.searchsorted(self._up_to[1:-1], u)]

    def upper_quantile(self, u: Real) -> Real:
        return self._values[np.searchsorted(-self._from[1:-1], -u)]


class Empirical(Categorical):
    """The empirical distribution of a column of data: that of a row chosen at random."""

    def __init__(self, column: Array) -> None:
        values, counts = np.unique(column, return_counts=True)
        super().__init__(values, np.log(counts))
        # The start of a sorted file would be no sample. Columns of one length stay in step.
        self.shuffled = column[np.random.default_rng(0).permutation(len(column))]


class Density(Distribution):
    """A distribution whose cdf is tabulated from an unnormalised density.

    The density is linear in each cell of the table, and a power law in the cell at either limit.
    `log_density` is the function itself over its area, so weights carry no error from the table.
    """

    resolution = 1e-3

    @quiet
    def __init__(
        self, function: LogFunction, low: float, high: float, hints: Sequence[float] = ()
    ) -> None:
        if not (high - low == np.inf or high - low > 2.0**-44 * abs(low)):
            raise ProblemError(f"a density needs low < high, got {low:g} and {high:g}")
        self._function, self._low, self._high = function, low, high
        found = scan(function, low, high, hints)
        _check(found)

        log_unit = float(found.log_masses.max())
        significant = np.flatnonzero(found.proportions > 1e-25)
        edges = found.x[max(significant[0] - 1, 0) : significant[-1] + 2]
        cells = _subdivide(function, edges, log_unit)
        start, first_mass, self._first_power = _end_cell(found, low, edges[0], 0, log_unit)
        end, last_mass, self._last_power = _end_cell(found, high, edges[-1], -1, log_unit)

        up_to = np.cumsum(np.concatenate([[0, first_mass], cells.mass, [last_mass]]))
        self.error = float(np.sqrt(np.sum(cells.residual**2)) / up_to[-1])  # relative, of the area
        if not self.error < _LARGEST_ERROR:
            raise ProblemError(
                "the density's area cannot be found, as it is too steep or too rough near "
                f"{cells.low[cells.residual.argmax()]:.4g}; if the area is finite, split the "
                "density there and join the pieces with mixture"
            )
        self.log_area = log_unit + float(np.log(up_to[-1]))
        self._up_to = up_to / up_to[-1]
        self._edges = np.concatenate([[start], cells.low, [edges[-1], end]])
        self._poles = (low, high, self._first_power), (high, low, self._last_power)
        self._slopes = np.concatenate([[0], cells.slope, [0]])

    @property
    def support(self) -> tuple[Real, Real]:
        return self._low, self._high

    @property
    def moments(self) -> tuple[Real, Real]:
        """The table's mean and variance. They are NaN if the support is infinite."""
        if np.isinf(self.support).any():
            return np.nan, np.nan
        first, last = self._first_power, self._last_power
        t = np.concatenate([[first / (first + 1)], 0.5 + self._slopes[1:-1] / 6, [1 / (last + 1)]])
        squares = t - 1 / 6
        squares[[0, -1]] = first / (first + 2), 2 / (last + 1) / (last + 2)
        masses, widths = np.diff(self._up_to), np.diff(self._edges)
        means = self._edges[:-1] + widths * t
        mean = np.sum(masses * means)
        return mean, np.sum(masses * (widths**2 * (squares - t * t) + (means - mean) ** 2))

    def log_density(self, x: Real) -> Real:
        x = np.asarray(x)
        inside = (x >= self._low) & (x <= self._high) & np.isfinite(x)
        result = np.full(x.shape, -np.inf)
        sign, log = self._function(x[inside])
        result[inside] = np.where(sign < 0, -np.inf, log - self.log_area)
        return result

    def cdf(self, x: Real) -> Real:
        last = len(self._slopes) - 1
        cell = np.clip(np.searchsorted(self._edges, x, side="right") - 1, 0, last)
        start, end = self._edges[cell], self._edges[cell + 1]
        t = np.where(x >= end, 1.0, np.maximum((x - start) / (end - start), 0))
        ends = [t**self._first_power, 1 - (1 - t) ** self._last_power]
        inner = t * (1 + self._slopes[cell] * (t - 1))
        fraction = np.select([cell == 0, cell == last], ends, inner)
        return self._up_to[cell] + fraction * (self._up_to[cell + 1] - self._up_to[cell])

    def sf(self, x: Real) -> Real:
        return 1 - self.cdf(x)

    def quantile(self, u: Real) -> Real:
        last = len(self._slopes) - 1
        cell = self._guide.search(np.asarray(u))
        below, slope = self._up_to[cell], self._slopes[cell]
        fraction = (u - below) / (self._up_to[cell + 1] - below)
        t = 2 * fraction / (1 - slope + np.sqrt((1 - slope) ** 2 + 4 * slope * fraction))
        if np.any(cell == 0) or np.any(cell == last):
            in_first = fraction ** (1 / self._first_power)
            in_last = 1 - (1 - fraction) ** (1 / self._last_power)
            t = np.select([cell == 0, cell == last], [in_first, in_last], t)
        start = self._edges[cell]
        x = start + np.nan_to_num(t) * (self._edges[cell + 1] - start)
        x = np.clip(x, self._low, self._high)
        for limit, other, power in self._poles:
            x = move_off_pole(x, limit, np.nextafter(limit, other), power)
        return x

    @cached_property
    def _guide(self) -> GuideTable:
        return GuideTable(self._up_to[1:-1])

    def upper_quantile(self, u: Real) -> Real:
        return self.quantile(1 - u)


def _check(found: Scan) -> None:
    if len(undefined := found.undefined):
        reason = f"the density is not a number at {undefined[len(undefined) // 2]:.4g}"
        raise ProblemError(
            f"{reason}; choose limits that exclude this value, or multiply the density by a "
            "condition that is false there"
        )
    if not found.found:
        raise ProblemError("the density is 0 everywhere between its limits")
    negative = found.proportions * (found.sign < 0)
    if negative.sum() > 1e-12:  # anything less is rounding at a root
        reason = f"the density is negative at {found.x[negative.argmax()]:.4g}"
        raise ProblemError(f"{reason}; choose limits that exclude this value, or use max(..., 0)")


def _end_cell(
    found: Scan, limit: float, edge: float, side: int, log_unit: float
) -> tuple[float, float, float]:
    """Return the far side, mass and cdf exponent of the cell between `edge` and `limit`."""
    if edge != found.x[side] or found.proportions[side] == 0:
        return edge, 0.0, 1.0
    divergent = ProblemError(f"the area under the density is not finite towards {limit:g}")
    if np.isinf(limit):
        if found.proportions[side] > 1e-7:
            raise divergent
        return edge, 0.0, 1.0
    distances = np.abs(found.x - limit)
    inner = np.abs(distances - 4 * distances[side]).argmin()
    slope = (found.log[inner] - found.log[side]) / np.log(distances[inner] / distances[side])
    power = 1 + float(slope) if np.isfinite(slope) else 1.0
    mass = float(np.exp(found.log[side] + np.log(distances[side]) - log_unit))
    if power < 2e-3:
        if mass > 1e-9:
            raise divergent
        power = 1.0
    return limit, mass / power, power


@dataclass(frozen=True, eq=False)
class _Cells:
    """A table of cells. Across each, for t in [0, 1], the function goes as 1 + slope (2t - 1)."""

    low: Array
    high: Array
    mass: Array  # in units of exp(log_unit)
    slope: Array
    residual: Array


def _subdivide(function: LogFunction, edges: Array, log_unit: float) -> _Cells:
    """Split the cells between `edges`, worst first, until the function is linear in each."""
    table = _measure(function, edges[:-1], edges[1:], log_unit)
    while table.shape[1] < _MOST_CELLS:
        allow_interruption()
        low, high, mass, _, residual = table
        divisible = high - low > 32 * np.spacing(np.maximum(np.abs(low), np.abs(high)))
        worst = residual[divisible].max(initial=0)
        split = divisible & (residual > max(_TOLERANCE * mass.sum(), worst / 256))
        if not split.any():
            break
        quarters = np.linspace(low[split], high[split], 5)
        parts = _measure(function, quarters[:-1].ravel(), quarters[1:].ravel(), log_unit)
        table = np.hstack([table[:, ~split], parts])
    return _Cells(*table[:, np.argsort(table[0])])


def _measure(function: LogFunction, low: Array, high: Array, log_unit: float) -> Array:
    """Integrate the function over each cell, and return the rows of a `_Cells`."""
    x = np.minimum(low + (high - low) * _NODES, high)
    sign, log = function(x.ravel())
    log = np.where((sign > 0) & (log < np.inf), log, -np.inf).reshape(x.shape)
    values = np.exp(np.minimum(log + np.log(high - low) - log_unit, 300))
    mass = np.sum(_WEIGHTS * values, axis=0)
    moment = np.sum(_WEIGHTS * values * (_NODES - 0.5), axis=0)
    slope = np.clip(np.nan_to_num(6 * moment / mass), -1, 1)
    residual = np.abs(values - mass * (1 + slope * (2 * _NODES - 1))).max(axis=0)
    return np.array([low, high, mass, slope, residual])
