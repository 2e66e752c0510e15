"""The Dimensions lab: the errors of a grid, random points and Sobol points, in any dimension."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar, NamedTuple

import numpy as np

from mcdesk.algorithms.independent.sobol import Words, direction_numbers
from mcdesk.algorithms.seeds import Seeds
from mcdesk.arrays import Array, Mask, Real, power_of_two_within
from mcdesk.engine.counted import CountedWork
from mcdesk.engine.record import Stopped

_LOWERED = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_CUT = 1 / math.sqrt(5)  # irrational, so that no grid point lies on the jump

REPLICATES = 16
_CHUNK = 2**18  # coordinates at a time

_ROUNDING = 1e-14  # a smaller relative error is that of the arithmetic
_FIRST_FITTED = 16  # points
_FEWEST_HITS = 4  # expected at a size, where f is 0 or 1

MOST_DIMENSIONS = 20
BUDGET = 1 << MOST_DIMENSIONS  # for each rule, over all its replicates: two points an axis


class Integrand(NamedTuple):
    """A function on the unit cube whose integral is known in every dimension."""

    title: str
    formula: Callable[[int], str]
    f: Callable[[Array], Real]  # of points whose coordinates are on the first axis
    exact: Callable[[int], float]
    jumps: bool = False  # from 0 to 1


def _sum_text(count: int, power: str = "") -> str:
    terms = [f"x{str(i + 1).translate(_LOWERED)}{power}" for i in range(count)]
    return " + ".join(terms if count <= 3 else [terms[0], "…", terms[-1]])


def _below_cut(d: int) -> float:
    """Return the Irwin-Hall cdf, Σ (-1)^k C(d, k) (t - k)^d / d! over k <= t, at t = d/√5.

    It uses exact fractions, as the terms nearly cancel.
    """
    cut = Fraction(_CUT * d)
    terms = ((-1) ** k * math.comb(d, k) * (cut - k) ** d for k in range(int(cut) + 1))
    return float(sum(terms) / math.factorial(d))


INTEGRANDS = {
    "smooth": Integrand(
        "Smooth",
        lambda d: f"exp({_sum_text(d)})",
        lambda x: np.exp(x.sum(axis=0)),
        lambda d: (math.e - 1) ** d,
    ),
    "two": Integrand(
        "Only two coordinates matter",
        lambda d: f"exp({_sum_text(min(d, 2))})",
        lambda x: np.exp(x[:2].sum(axis=0)),
        lambda d: (math.e - 1) ** min(d, 2),
    ),
    "jump": Integrand(
        "A function with a jump",
        lambda d: f"1[{_sum_text(d)} ≤ {d}/√5]",
        lambda x: x.sum(axis=0) <= _CUT * len(x),
        _below_cut,
        jumps=True,
    ),
    "ball": Integrand(
        "A ball centred on a corner",
        lambda d: f"1[{_sum_text(d, '²')} ≤ 0.9²]",
        lambda x: np.einsum("i...,i...->...", x, x) <= 0.9**2,
        lambda d: math.pow(math.pi * 0.45**2, d / 2) / math.gamma(d / 2 + 1),
        jumps=True,
    ),
}


class CubatureRule(ABC):
    """An equal-weight rule, which estimates the integral at sizes that about double."""

    replicates: ClassVar[int] = REPLICATES
    nested: ClassVar[bool] = True  # each size begins with the points of the last

    def __init__(self, f: Callable[[Array], Real], dimension: int, seed: int) -> None:
        self._f, self._dimension, self._seeds = f, dimension, Seeds("pcg64", seed)
        self._sizes, self._chunk = self.sizes(), power_of_two_within(_CHUNK // dimension)
        self.size, self._done, self._sums = next(self._sizes), 0, np.zeros(self.replicates)
        self.estimates: dict[int, Array] = {}  # by size, one for each replicate

    def sizes(self) -> Iterator[int]:
        return (2**power for power in itertools.count())

    @abstractmethod
    def points(self, start: int, count: int) -> Array:
        """Return the points from number `start` on, with shape (dimension, replicates, count)."""

    def advance(self) -> None:
        count = min(self.size - self._done, self._chunk // self.replicates)
        self._sums = self._sums + self._f(self.points(self._done, count)).sum(axis=-1)
        self._done += count
        if self._done == self.size:
            self.estimates[self.size], self.size = self._sums / self.size, next(self._sizes)
            if not self.nested:
                self._done, self._sums = 0, np.zeros(self.replicates)


class Grid(CubatureRule):
    """The midpoint rule, on equal cells."""

    replicates, nested = 1, False

    def sizes(self) -> Iterator[int]:
        """Return the sizes of the largest grids that 1, 2, 4, ... evaluations allow."""
        sides = (int(2 ** (power / self._dimension) + 1e-9) for power in itertools.count())
        return (side**self._dimension for side, _ in itertools.groupby(sides))

    def points(self, start: int, count: int) -> Array:
        side, stop = side_of(self.size, self._dimension), start + count
        points = np.empty((self._dimension, 1, count))
        for axis in range(self._dimension):
            stride = side**axis  # so many points in a row have the same value on this axis
            runs = np.arange(start // stride, (stop - 1) // stride + 2)
            lengths = np.diff((runs * stride).clip(start, stop))
            points[axis] = np.repeat((runs[:-1] % side + 0.5) / side, lengths)
        return points


def side_of(size: int, dimension: int) -> int:
    """Return the number of a grid's points along each axis."""
    return round(math.pow(size, 1 / dimension))


class Plain(CubatureRule):
    """Independent uniform points."""

    def points(self, start: int, count: int) -> Array:
        return self._seeds.block(start).random((self._dimension, self.replicates, count))


class ShiftedSobol(CubatureRule):
    """Sobol points with a random digital shift: each replicate has x XOR its own random bits.

    A full scramble does better in few dimensions, but its error comes from rare bad draws, so a few
    replicates show no steady slope.
    """

    def __init__(self, f: Callable[[Array], Real], dimension: int, seed: int) -> None:
        super().__init__(f, dimension, seed)
        shape = dimension, self.replicates, 1
        # With the bits of 1.0 on top, a word reads as a float in [1, 2).
        self._shifts = (1 + self._seeds.shared().random(shape)).view(np.uint64)

    def points(self, start: int, count: int) -> Array:
        points = (sobol_words(self._dimension, start, count)[:, None] ^ self._shifts).view(float)
        points -= 1
        return points


def sobol_words(dimension: int, start: int, count: int) -> Words:
    """Return Sobol points as bits, (dimension, count). `count` is a power of 2 dividing `start`."""
    directions, words = direction_numbers(dimension), np.empty((dimension, count), np.uint64)
    bits = [bit for bit in range(start.bit_length()) if start >> bit & 1]
    words[:, 0] = np.bitwise_xor.reduce(directions[:, bits], axis=1)
    for bit in range(count.bit_length() - 1):
        words[:, 1 << bit : 2 << bit] = words[:, : 1 << bit] ^ directions[:, bit, None]
    return words


class SlopeFit(NamedTuple):
    """A straight line fitted to log error against log N."""

    slope: float
    std_error: float | None  # None for a grid, which is not random
    sizes: Array
    errors: Array  # on the fitted line


class ErrorCurve(NamedTuple):
    """One rule's error at each size so far."""

    sizes: Array
    errors: Array  # relative; the root mean square over the replicates
    fit: SlopeFit | None
    next_size: int
    no_hits: bool  # every point of the largest size had f = 0

    @staticmethod
    def of(estimates: dict[int, Array], exact: float, jumps: bool, next_size: int) -> "ErrorCurve":
        if not estimates:
            return ErrorCurve(np.empty(0), np.empty(0), None, next_size, False)
        sizes, values = np.array(list(estimates), float), np.array(list(estimates.values()))
        squares = (values / exact - 1) ** 2
        errors = np.sqrt(squares.mean(axis=1))
        informative = (errors > _ROUNDING) & values.any(axis=1)
        if jumps:
            informative &= sizes * exact >= _FEWEST_HITS
        fitted = _large_sizes(sizes, informative)
        fit = _fit(sizes[fitted], squares[fitted]) if fitted.sum() > 1 else None
        return ErrorCurve(sizes, errors, fit, next_size, not values[-1].any())


def _large_sizes(sizes: Array, informative: Mask) -> Mask:
    """Choose the sizes to fit. The theory is for large N, so small ones are avoided."""
    late = informative & (sizes >= _FIRST_FITTED)
    return late if late.sum() > 1 else informative


def _fit(sizes: Array, squares: Array) -> SlopeFit:
    """Fit by least squares in logs, with a jackknife standard error, as sizes share points."""
    x, replicates = np.log(sizes), squares.shape[1]
    weights = (x - x.mean()) / ((x - x.mean()) ** 2).sum()
    y = np.log(squares.mean(axis=1)) / 2
    slope, std_error = float(weights @ y), None
    if replicates > 1:
        without_each = np.maximum(squares @ (1 - np.eye(replicates)), _ROUNDING**2)
        std_error = float(np.std(weights @ np.log(without_each) / 2) * np.sqrt(replicates - 1))
    return SlopeFit(slope, std_error, sizes, np.exp(y.mean() + slope * (x - x.mean())))


def theoretical_slope(method: str, d: Real, jumps: bool) -> Real:
    """Return the slope for large N. Across a jump, only the cells that it cuts have an error."""
    return {
        "grid": (-1 if jumps else -2) / d,
        "plain": -0.5 + 0 * d,
        "sobol": -0.5 - 0.5 / d if jumps else -1 + 0 * d,
    }[method]


_RULES: dict[str, type[CubatureRule]] = {"grid": Grid, "plain": Plain, "sobol": ShiftedSobol}


@dataclass(frozen=True)
class ConvergenceSnapshot:
    """The state of a `ConvergenceRun`, for display."""

    integrand: Integrand
    dimension: int
    budget: int
    curves: dict[str, ErrorCurve]
    progress: float
    stopped: Stopped | None
    seed: int


class ConvergenceRun(CountedWork):
    """The three rules on one integral, advanced in turn."""

    def __init__(self, integrand: Integrand, dimension: int, seed: int) -> None:
        self._integrand, self._dimension, self._seed = integrand, dimension, seed
        self._exact = integrand.exact(dimension)
        self._rules = {name: rule(integrand.f, dimension, seed) for name, rule in _RULES.items()}
        self.budget = BUDGET

    @property
    def _unfinished(self) -> list[CubatureRule]:
        return [rule for rule in self._rules.values() if rule.size * rule.replicates <= self.budget]

    def _reached(self) -> int:
        """Return the largest size that all the rules have reached."""
        if not self._unfinished:
            return self.budget
        coming = min(rule.size for rule in self._unfinished)
        done = (size for each in self._rules.values() for size in each.estimates)
        return max((size for size in done if size < coming), default=0)

    def advance(self, limit: int | None) -> None:
        """Work towards the next size, whatever the limit: a shorter step would show nothing."""
        # Without a limit the grid goes first, or a slider's first picture could lack its line.
        head_start = 0 if limit else 2
        if rules := self._unfinished:
            min(rules, key=lambda rule: rule.size * rule.replicates**head_start).advance()
        self.count = self._reached()

    def more(self, factor: int) -> None:
        """Multiply the budget by `factor`. A run that was stopped early only resumes."""
        self.budget, self._cancelled = self.budget * (1 if self._unfinished else factor), False

    def snapshot(self) -> ConvergenceSnapshot:
        rules, integrand = self._rules, self._integrand
        curves = {
            name: ErrorCurve.of(rule.estimates, self._exact, integrand.jumps, rule.size)
            for name, rule in rules.items()
        }
        spent = sum(max(rule.estimates, default=0) * rule.replicates for rule in rules.values())
        progress = spent / (len(rules) * self.budget) if self._unfinished else 1.0
        return ConvergenceSnapshot(
            integrand, self._dimension, self.budget, curves, progress, self.stopped, self._seed
        )
