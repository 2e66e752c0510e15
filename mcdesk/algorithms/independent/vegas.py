"""VEGAS: importance sampling through a map Tⱼ of each coordinate, adapted to where |f|·p is large.

    estimate = (1/N) Σ f(T(uᵢ)) Πⱼ Tⱼ'(uᵢⱼ)

Each coordinate is cut into bins that get equally many points. After each round the edges move, so
that every bin would have an equal share of the root-mean-square term. See Lepage (1978). Unlike
there, Tⱼ is a rising cubic through the edges, since evenly spread points gain from a continuous
slope; and the rounds are left out of the estimate. The standard error is the design's own.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mcdesk.algorithms.algorithm import Adaptation, Pilot
from mcdesk.algorithms.independent.adaptation import Round, run_round
from mcdesk.algorithms.independent.latin_hypercube import LatinHypercubes
from mcdesk.algorithms.independent.sampler import Sampler
from mcdesk.algorithms.independent.sobol import Sobol
from mcdesk.algorithms.method import Adapted, Method, Setup, Stage
from mcdesk.algorithms.seeds import Seeds
from mcdesk.arrays import Array, power_of_two_within
from mcdesk.model.draws import tempered
from mcdesk.model.points import from_normal
from mcdesk.model.proposal import CoordinateTransform

BINS = 32
_UNIFORM = np.linspace(0, 1, BINS + 1)
_MOST_ROUNDS, _USUAL_ROUNDS, _FEWEST_POINTS = 16, 6, 64
_MOST_FOR_SOBOL = 16  # dimensions
_IN_CACHE = 2**13  # numbers
_DEFENSIVE = 0.03  # of each coordinate's points: they stay uniform, for what the rounds missed
_SIGNIFICANT = 1.2  # edges move only if their bins vary by more than this times the noise
_PROGRESS = 0.7  # a round that leaves more of the variance than this is the last


@dataclass(frozen=True, eq=False)
class Map(CoordinateTransform):
    """The map T, which takes equal bins of each coordinate onto those between its `edges`."""

    history: tuple[Array, ...]  # the edges after each round, of shape (dimension, BINS + 1)

    @staticmethod
    def identity(dimension: int) -> "Map":
        return Map((np.tile(_UNIFORM, (dimension, 1)),))

    @property
    def edges(self) -> Array:
        return self.history[-1]

    @property
    def dimension(self) -> int:
        return len(self.edges)

    @property
    def moved_coordinates(self) -> int:
        """The number of coordinates whose edges have moved."""
        return int(np.any(self.edges != _UNIFORM, axis=1).sum())

    @property
    def cost(self) -> int:
        return 8 * self.dimension

    @cached_property
    def _cubics(self) -> Array:
        """Each bin's cubic in t from 0 to 1. Slopes under twice the widths keep it rising."""
        widths = np.diff(self.edges)
        left, right = widths[:, :-1], widths[:, 1:]
        inner = np.minimum((left + right) / 2, 1.9 * np.minimum(left, right))
        slopes = np.c_[2 * widths[:, 0] - inner[:, 0], inner, 2 * widths[:, -1] - inner[:, -1]]
        start, end = slopes[:, :-1], slopes[:, 1:]
        parts = self.edges[:, :-1], start, 3 * widths - 2 * start - end, start + end - 2 * widths
        return np.array(parts)

    def values_and_slopes(self, u: Array) -> tuple[Array, Array]:
        """Return T(u) and T'(u), a few coordinates at a time so that they stay in the cache."""
        x, slopes, step = np.empty_like(u), np.empty_like(u), _IN_CACHE // u.shape[1] + 1
        for first in range(0, len(u), step):
            rows = slice(first, first + step)
            t = u[rows] * BINS
            bins = np.floor(t)
            t -= bins
            if step > 1:
                bins += BINS * np.arange(len(t))[:, None]
            index = bins.astype(np.intp)
            a, b, c, d = (part[rows].take(index, mode="clip") for part in self._cubics)
            # Horner's rule, for a + bt + ct² + dt³ and its slope together.
            d *= t
            c += d
            d += c
            d *= t
            c *= t
            b += c
            d += b
            np.multiply(d, BINS, out=slopes[rows])
            b *= t
            np.add(a, b, out=x[rows])
        return x, slopes

    def log_weight_at(self, z: Array) -> Array:
        rows = zip(self.edges, from_normal(z), strict=True)
        widths = [np.diff(edges)[np.searchsorted(edges, u) - 1] for edges, u in rows]
        return np.asarray(np.log(BINS * np.array(widths)).sum(axis=0))

    def refined(self, u: Array, shares: Array) -> "Map":
        """Return the next map, from the points `u` before this one and their terms' `shares`."""
        squares, edges = np.square(shares), self.edges
        bins = (u * BINS).astype(np.intp) + BINS * np.arange(len(u))[:, None]
        sums = np.bincount(bins.ravel(), np.tile(squares, len(u)), len(u) * BINS)
        heights = _smoothed(np.sqrt(sums.reshape(-1, BINS) / squares.sum() * BINS))
        # Noise in many idle coordinates would multiply up, so each step is shrunk by its noise.
        noise = BINS * (np.square(squares / squares.sum()).sum() - 1 / len(shares)) * 3 / 32
        signal = heights.var(axis=1, keepdims=True) / heights.mean(axis=1, keepdims=True) ** 2
        threshold = (_SIGNIFICANT + np.log(len(u)) / 2.5) * noise
        step = np.clip(1 - threshold / np.maximum(signal, 1e-20), 0, 1) * (signal > 1e-20)
        wanted = (1 - _DEFENSIVE) * heights / heights.sum(axis=1, keepdims=True)
        masses = step * (wanted + _DEFENSIVE * np.diff(edges)) + (1 - step) / BINS
        levels = np.c_[np.zeros(len(u)), np.cumsum(masses, axis=1)]
        places = np.array([np.interp(_UNIFORM[1:-1], level, _UNIFORM) for level in levels])
        moved = np.where(step > 0, self.values_and_slopes(places)[0], edges[:, 1:-1])
        return Map((*self.history, np.c_[edges[:, 0], moved, edges[:, -1]]))

    def edges_by_round(self, coordinate: int) -> list[Array]:
        return [edges[coordinate] for edges in self.history] if coordinate < self.dimension else []

    def details(self) -> dict[str, object]:
        return {"map_rounds": len(self.history) - 1, "mapped_coordinates": self.moved_coordinates}


def _smoothed(heights: Array) -> Array:
    """Return each row's moving average, with the weights 1, 2, 1."""
    padded = np.c_[heights[:, 0], heights, heights[:, -1]]
    return np.asarray((padded[:, :-2] + 2 * heights + padded[:, 2:]) / 4)


def fit(
    setup: Setup,
    pilot: Pilot,
    seeds: Seeds,
    size: int,
    rounds: int,
    start: tuple[Array, Round] | None = None,
) -> Adaptation[Map]:
    """Fit the map in `rounds` of `size` points. `start` is an earlier Sobol round, with no map."""
    dimension = setup.model.dimension
    transform, before = Map.identity(dimension), np.inf
    # In many dimensions, some pairs of Sobol coordinates go together, which would pass for a trend.
    is_wide = dimension > _MOST_FOR_SOBOL
    if start and not is_wide and start[1].ess:
        transform = transform.refined(start[0], tempered(start[1].log_sizes, 3 * BINS)[0])
    for index in range(rounds):
        if is_wide:
            points = LatinHypercubes(1, dimension).points(seeds.in_round(index), 0, size)
        else:
            points = Sobol(1, dimension).points(seeds, index * size, size)
        sample = yield from run_round(pilot, transform.apply(points), transform)
        if not (ess := sample.ess):
            continue
        shares, is_untempered = tempered(sample.log_sizes, 3 * BINS)
        transform, variance = transform.refined(points.u, shares), size / ess - 1
        if is_untempered and ess > 3 * BINS and not 1e-12 < variance < _PROGRESS * before:
            break
        if index and ess > 3 * BINS and not transform.moved_coordinates:
            break
        before = variance
    return transform


def adapt(setup: Setup, pilot: Pilot, seeds: Seeds) -> Adaptation[Adapted]:
    budget = setup.allowance(1 / 16, 1 / 5)
    size = power_of_two_within(min(budget // _USUAL_ROUNDS, setup.largest_round))
    size = max(size, _FEWEST_POINTS)
    rounds = min(budget // size, _MOST_ROUNDS)
    return Adapted((yield from fit(setup, pilot, seeds.in_round(0), size, rounds)))


def install(sampler: Sampler, setup: Setup) -> Sampler:
    """Ask for every fourth edge to be drawn among the points."""
    cuts, depth = tuple(_UNIFORM[4:-1:4].tolist()), min(setup.model.dimension, 4)
    return sampler.with_overlay(cuts=(cuts,) * depth, adaptive_bins=BINS)


METHOD = Method(
    name="vegas",
    title="VEGAS",
    explanation=(
        "Adaptive importance sampling: for each coordinate, it finds where |f|·p is large, and "
        "draws more points there. It suits peaks, and products of one factor for each variable."
    ),
    stages=(Stage.DRAW,),
    install=install,
    adapt=adapt,
    transforms=True,
)
