"""The correlation of two variables, as a function of the correlation r of their normal scores.

Each variable is a function g of its score. Expand g in Hermite polynomials, with coefficients aₖ
for one variable and bₖ for the other, scaled so that Σ aₖ² = 1. By Mehler's formula,

    correlation(r) = Σ aₖ bₖ rᵏ,  for k ≥ 1

So one quadrature for each variable serves all its pairs, and every r. Spearman's correlation is
the same with g = F, where tied values share their mean rank. The function rises with r, and its
ends at r = ±1 are the Fréchet-Hoeffding bounds: no joint distribution goes beyond them.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cache, cached_property, lru_cache
from itertools import count, islice

import numpy as np
import scipy
from numpy.typing import NDArray

from mcdesk.arrays import Array, quiet
from mcdesk.distributions.base import Distribution
from mcdesk.distributions.families.normal import Normal
from mcdesk.distributions.families.uniform import Uniform
from mcdesk.errors import allow_interruption
from mcdesk.model.correlation.scores import cell_of

_FARTHEST = 37  # a score whose tail is about 1e-300
_PANELS = np.linspace(-_FARTHEST, _FARTHEST, 16 * _FARTHEST + 1)  # they resolve every term
# The scores at which to look for values. np.union1d would load numpy.ma at every start.
_PROBES = np.array(sorted({*_PANELS.tolist(), *np.linspace(-5, 5, 5121).tolist()}))
_MOST_TERMS = 2048
_CONVERGED = 0.98  # up to this |r|, later terms add less than 1e-17
_TOLERANCE = 1e-10
_ROUNDS, _MOST_SPLIT = 14, 32  # of refining the panels; the panels that one round splits
_HEAVIEST = 1e-4  # the share of the variance that may lie at the end of the scores
_SLACK = 1e-7  # a correlation so near to an end of its range is at that end
_STANDARD_NORMAL, _UNIFORM = Normal(0.0, 1.0), Uniform(0.0, 1.0)


class Marginal(ABC):
    """One number as a function g of its normal score, with a quadrature that suits g."""

    edges: Array  # of panels, on each of which g is smooth
    mean: float
    sd: float  # 0 for a constant; inf if the variance is infinite, or beyond the range of floats

    @abstractmethod
    def values(self, z: Array) -> Array: ...

    @abstractmethod
    def _coefficients(self) -> Iterator[float]:
        """Yield a₁, a₂, ..., where aₖ = E[g(Z) hₖ(Z)] / sd."""

    @property
    def can_be_correlated(self) -> bool:
        return 0 < self.sd < math.inf

    @cached_property
    @quiet
    def coefficients(self) -> Array:
        found: list[float] = []
        for coefficient in islice(self._coefficients(), _MOST_TERMS):
            found.append(coefficient)
            is_small = len(found) % 8 == 0 and max(map(abs, found[-8:])) < _TOLERANCE
            if is_small and math.hypot(*found) > 0.5:  # a heavy tail's terms start small
                break
        return np.array(found)

    def _set_moments(self, x: Array, weights: Array) -> None:
        self.mean = float(np.sum(weights * x))
        deviations = (x - self.mean) * np.sqrt(weights)
        size = float(np.abs(deviations).max())
        self.sd = size and size * math.sqrt(np.square(deviations / size).sum())
        self.sd = 0.0 if x.min() == x.max() else self.sd if self.sd < math.inf else math.inf


class _Continuous(Marginal):
    """A continuous variable. Its panels are split where g has a kink or a jump."""

    def __init__(self, distribution: Distribution, component: int) -> None:
        self._distribution, self._component = distribution, component
        x = _row(_on_panels(distribution), component).reshape(-1, 10)
        # Far enough out a quantile overflows, or SciPy fails to find it. The panels end before.
        failed, middle = np.flatnonzero(~np.isfinite(x).all(axis=1)), len(x) // 2
        start = failed[failed < middle].max(initial=-1) + 1
        stop = max(failed[failed >= middle].min(initial=len(x)), start + 1)
        self.edges, x = _PANELS[start : stop + 1], x[start:stop]
        self._measure(x)
        if self.can_be_correlated and self._has_heavy_tail(x):
            self.sd = math.inf
        for _ in range(_ROUNDS if self.can_be_correlated else 0):
            if not len(rough := self._roughest(x)):
                break
            x = self._split(x, rough)
            self._measure(x)

    def values(self, z: Array) -> Array:
        x = self._distribution.from_normal(np.clip(z, self.edges[0], self.edges[-1]).ravel())
        return _row(x, self._component).reshape(z.shape)

    def _measure(self, x: Array) -> None:
        """Find the moments, from each panel's values: at its nodes, and then at its two ends."""
        self._x = x[:, :-2]
        self._z, self._weights = _quadrature(self.edges)
        self._set_moments(self._x, self._weights)

    def _has_heavy_tail(self, x: Array) -> bool:
        """Whether the variance is still growing at the last score that the quantiles resolve."""
        shares = np.square((self._x - self.mean) * np.sqrt(self._weights) / self.sd).sum(axis=1)
        resolved = shares[x[:, -2] < x[:, -1]]
        ends = zip(self._distribution.support, (resolved[:8], resolved[-8:]), strict=True)
        return any(
            np.isinf(_row(np.atleast_1d(end), self._component)).any() and last.sum() > _HEAVIEST
            for end, last in ends
        )

    def _roughest(self, x: Array) -> NDArray[np.intp]:
        """Return the panels where the polynomial through the nodes misses g at an end."""
        missed = np.abs(self._x @ _to_ends() - x[:, -2:]).max(axis=1)
        missed -= 1e-14 * np.abs(x).max(axis=1)  # which is rounding
        size = np.maximum(np.abs(x - self.mean).max(axis=1) / self.sd, 1)
        errors = missed / self.sd * self._weights.sum(axis=1) * size
        worst = np.argsort(-errors, kind="stable")[:_MOST_SPLIT]
        return np.asarray(worst[errors[worst] > _TOLERANCE])

    def _split(self, x: Array, rough: NDArray[np.intp]) -> Array:
        allow_interruption()
        quarters = np.linspace(self.edges[rough], self.edges[rough + 1], 5)
        low, high = quarters[:-1].ravel(), quarters[1:].ravel()
        starts = np.concatenate([np.delete(self.edges[:-1], rough), low])
        x = np.vstack([np.delete(x, rough, axis=0), self.values(_nodes_and_ends(low, high))])
        order = np.argsort(starts)
        self.edges = np.append(starts[order], self.edges[-1])
        return np.asarray(x[order])

    def _coefficients(self) -> Iterator[float]:
        masses = (self._x - self.mean) / self.sd * self._weights
        return islice(_hermite_sums(self._z.ravel(), masses.ravel()), 1, None)


class _Discrete(Marginal):
    """A discrete variable, or its rank. Its g is a step function."""

    def __init__(self, distribution: Distribution, component: int, ranked: bool) -> None:
        x = np.unique(_row(_at_probes(distribution), component))
        low, high = (_row(ends, component) for ends in cell_of(distribution, x))
        # Among thousands of values, those between two probes are shared out to their neighbours.
        self._steps = np.clip((high[:-1] + low[1:]) / 2, -_FARTHEST, _FARTHEST)
        self._x = (scipy.special.ndtr(low) + scipy.special.ndtr(high)) / 2 if ranked else x
        self.edges = np.union1d(_PANELS, self._steps)
        z, weights = _quadrature(self.edges)
        self._set_moments(self.values(z), weights)

    def values(self, z: Array) -> Array:
        return self._x[np.searchsorted(self._steps, z)]

    def _coefficients(self) -> Iterator[float]:
        # By parts, E[g hₖ] = E[g' hₖ₋₁] / √k, and g' is a sum over the steps.
        masses = np.diff(self._x) / self.sd * _density(self._steps)
        sums = enumerate(_hermite_sums(self._steps, masses), start=1)
        return (total / math.sqrt(k) for k, total in sums)


@lru_cache(maxsize=512)
@quiet
def marginal_of(distribution: Distribution, component: int, kind: str) -> Marginal:
    """Return a component's g for this kind of correlation: its rank, or its value."""
    if distribution.discrete:
        return _Discrete(distribution, component, ranked=kind == "rank")
    same = _UNIFORM if kind == "rank" else _STANDARD_NORMAL
    if distribution is not same and (kind == "rank" or isinstance(distribution, Normal)):
        return marginal_of(same, 0, kind)  # as a shift or a scale changes no correlation
    return _Continuous(distribution, component)


class Relation:
    """The correlation of two numbers, as a function of the correlation r of their scores."""

    def __init__(self, first: Marginal, second: Marginal) -> None:
        self._first, self._second = first, second
        terms = min(len(first.coefficients), len(second.coefficients))
        self._terms = first.coefficients[:terms] * second.coefficients[:terms]
        self._powers = np.arange(1, terms + 1)

    @cached_property
    @quiet
    def limits(self) -> tuple[float, float]:
        """The lowest and highest correlation: E[g(Z) h(∓Z)], for the standardised g and h."""
        first, second, ends = self._first, self._second, []
        for sign in (-1, 1):
            z, weights = _quadrature(np.union1d(first.edges, sign * second.edges))
            g = (first.values(z) - first.mean) * np.sqrt(weights) / first.sd
            h = (second.values(sign * z) - second.mean) * np.sqrt(weights) / second.sd
            ends.append(float(np.clip(np.sum(g * h), -1, 1)))
        return ends[0], ends[1]

    def correlation(self, r: float) -> float:
        total = self._series(r)
        if abs(r) <= _CONVERGED:
            return total
        # The later terms add up to a known rest at the end. For a step, they fall as k^(-3/2).
        rest = self.limits[int(r > 0)] - self._series(math.copysign(1, r))
        t = -len(self._terms) * math.log(abs(r))
        return total + rest * (math.exp(-t) - math.sqrt(math.pi * t) * math.erfc(math.sqrt(t)))

    def solve(self, correlation: float) -> float | None:
        """Return the r that gives this correlation, or None if it is beyond the limits."""
        sign = math.copysign(1, correlation)
        near, far = 0.0, sign * _CONVERGED
        if abs(correlation) > abs(self._series(far)):
            limit = abs(self.limits[sign > 0])
            if abs(correlation) > limit * (1 - _SLACK):
                return sign if abs(correlation) <= limit * (1 + _SLACK) else None
            near, far = far, sign
        return self._root(correlation, near, far)

    def _series(self, r: float) -> float:
        return float(np.sum(self._terms * r**self._powers))

    def _root(self, correlation: float, a: float, b: float) -> float:
        """Return the r between a and b, by the Illinois variant of false position."""
        at_a, at_b = (self.correlation(end) - correlation for end in (a, b))
        for _ in range(200):
            if abs(at_b) <= 1e-14 * abs(correlation) or at_a == at_b:
                break
            r = b - at_b * (b - a) / (at_b - at_a)
            at_r = self.correlation(r) - correlation
            a, at_a = (a, at_a / 2) if (at_r > 0) == (at_b > 0) else (b, at_b)
            b, at_b = r, at_r
        return b


def _hermite_sums(z: Array, masses: Array) -> Iterator[float]:
    """Yield Σ mass·hₖ(z) for k = 0, 1, ..., where hₖ = Heₖ/√k! are orthonormal under φ."""
    matters = np.abs(masses) > 1e-16 * np.sqrt(_density(z))  # as |hₖ|·√φ < 1
    z, term = z[matters], masses[matters]
    before = np.zeros_like(term)
    for k in count():
        allow_interruption()
        yield float(term.sum())
        before, term = term, (z * term - math.sqrt(k) * before) / math.sqrt(k + 1)


def _density(z: Array) -> Array:
    return np.exp(-z * z / 2) / math.sqrt(2 * math.pi)


@cache
def _rule() -> tuple[Array, Array]:
    """Return the nodes and weights of the eight-point Gauss-Legendre rule on (0, 1)."""
    nodes, weights = np.polynomial.legendre.leggauss(8)
    return (nodes + 1) / 2, weights / 2


@cache
def _to_ends() -> Array:
    """Return the matrix that extrapolates from the rule's nodes to 0 and 1."""
    at_nodes, at_ends = (np.vander(2 * t - 1, 8) for t in (_rule()[0], np.array([0.0, 1.0])))
    return np.asarray(np.linalg.solve(at_nodes.T, at_ends.T), dtype=float)


def _quadrature(edges: Array) -> tuple[Array, Array]:
    """Return nodes and weights for a mean over the standard normal, with a row for each panel."""
    (nodes, weights), widths = _rule(), np.diff(edges)[:, None]
    z = edges[:-1, None] + widths * nodes
    return z, widths * weights * _density(z)


def _nodes_and_ends(low: Array, high: Array) -> Array:
    return np.asarray(low[:, None] + (high - low)[:, None] * np.append(_rule()[0], [0, 1]))


# A vector's quantiles come for all its components at once, so these two are kept for the next.
@lru_cache(maxsize=1)
def _on_panels(distribution: Distribution) -> Array:
    return np.asarray(distribution.from_normal(_nodes_and_ends(_PANELS[:-1], _PANELS[1:]).ravel()))


@lru_cache(maxsize=1)
def _at_probes(distribution: Distribution) -> Array:
    return np.asarray(distribution.from_normal(_PROBES))


def _row(values: Array, component: int) -> Array:
    """Return one component's values. Components that are alike may share a row."""
    return values if values.ndim == 1 else values[min(component, len(values) - 1)]
