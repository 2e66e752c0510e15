"""Stratified sampling: cut the unit cube into cells, and give each a fixed share of the points.

    estimate = Σₖ pₖ mₖ        variance = Σₖ pₖ² σₖ² / Nₖ

Cell k has probability pₖ and Nₖ points, whose mean is mₖ and sd σₖ. Proportional allocation,
Nₖ ∝ pₖ, is never worse than plain sampling. Neyman allocation, Nₖ ∝ pₖσₖ, is the best; its σₖ come
from a pilot run. See Neyman (1934), and Owen (2013), section 8.4.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from mcdesk.algorithms.independent.sampler import PointDesign, Sampler
from mcdesk.algorithms.method import Method, Option, Setup, Stage
from mcdesk.algorithms.seeds import Seeds
from mcdesk.arrays import Array, Real, norm, quiet
from mcdesk.errors import ProblemError, unknown
from mcdesk.estimands.design import Checkpoints
from mcdesk.estimands.estimate import Average
from mcdesk.estimands.groups import Column, Groups, Labels
from mcdesk.formula.numbers import read_number, read_numbers
from mcdesk.model.draws import Batch
from mcdesk.model.points import CubePoints, Points, inside

MOST_CELLS = 100_000
_DEFAULT_STRATA, _DEFAULT_CELLS = 10, 1000
_PILOT_PER_CELL = 10
_DEFENSIVE = 0.1  # this share of the points goes to all cells, for what the pilot run missed
_RULES = ("proportional", "optimal")
_PERIOD = 25_200  # most small totals divide it, so that shares such as 4:5:1 come out exactly
_LONGEST_PERIOD, _MOST_VISITS = 2**20, 1000  # for given shares; the latter, of the smallest
_MOST_IN_ORDER, _MOST_ROWS = 100, 100  # cells that are visited in their order; rows of the table


@dataclass(frozen=True)
class Cells:
    """A grid with the same `edges`, from 0 to 1, on each of `depth` leading coordinates."""

    edges: tuple[float, ...]
    depth: int

    @property
    def count(self) -> int:
        return int((len(self.edges) - 1) ** self.depth)

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        """The low and high corners, of shape (depth, count). The last coordinate runs fastest."""
        edges = np.array(self.edges)
        index = np.indices([len(edges) - 1] * self.depth).reshape(self.depth, -1)
        return edges[index], edges[index + 1]

    @cached_property
    def probabilities(self) -> Array:
        low, high = self.bounds
        return np.asarray(np.prod(high - low, axis=0))


def schedule(shares: Array, total: int = _PERIOD, opening: int = 2) -> Labels:
    """Return the cell of each point, for one period, which is a multiple of `total`.

    Every cell is visited `opening` times at once: twice gives its variance. From there on, any
    start of the schedule gives each cell its share, to within a point.
    """
    # Many cells take turns in a scattered order, so that any stretch of points covers the cube.
    step = 0.618034 if len(shares) > _MOST_IN_ORDER else 1 / len(shares)
    turn = np.arange(len(shares)) * step % 1
    if np.allclose(shares, shares[0], rtol=1e-9, atol=0):
        return np.argsort(turn, kind="stable")
    period = total * math.ceil(max(16 * len(shares), _PERIOD) / total)
    visits = np.maximum(np.rint(period * shares / shares.sum()), 2).astype(np.intp)
    cell = np.repeat(np.arange(len(shares)), visits)
    visit = np.arange(len(cell)) - (np.cumsum(visits) - visits)[cell]
    due = np.where(visit < opening, visit - opening, (visit + 0.5) / visits[cell])
    return cell[np.lexsort((turn[cell], due))]


@dataclass(frozen=True)
class Strata(PointDesign):
    """The design that visits the cells by a schedule, with a uniform point at each visit."""

    cells: Cells
    allocation: str  # in a word
    schedule: Labels = field(compare=False)  # the cell of each point; it repeats
    opening: int = 2  # the visits that every cell gets first
    even = True

    @property
    def checkpoints(self) -> Checkpoints:
        return Checkpoints(first=self.cells.count)

    def labels(self, start: int, count: int) -> Labels:
        first = start % len(self.schedule)
        if first + count <= len(self.schedule):
            return self.schedule[first : first + count]
        return np.resize(np.roll(self.schedule, -first), count)

    def points(self, seeds: Seeds, start: int, units: int) -> Points:
        labels, rng = self.labels(start, units), seeds.block(start)
        low, high = (corner.take(labels, axis=1) for corner in self.cells.bounds)
        return CubePoints(inside(low + (high - low) * rng.random(low.shape)), rng)

    def summarise(self, columns: Array, log_scale: float | None, start: int) -> Groups:
        return Groups.of(columns, log_scale, self.labels(start, columns.shape[1]), self.cells.count)

    @quiet
    def average(self, column: Column) -> Average | None:
        p, (size, mean, deviation) = self.cells.probabilities, column
        if size.min() < 1:
            return None
        value = float(np.sum(p * mean))  # Σ pₖ mₖ
        if size.min() < 2:
            return Average(value)
        errors = p * deviation / np.sqrt(size - 1)  # pₖ σₖ / √Nₖ
        std_error = norm(errors)
        # The Welch-Satterthwaite degrees of freedom, which the cells with most error decide.
        freedom = 1 / np.sum((errors / std_error) ** 4 / (size - 1)) if std_error else size.sum()
        return Average(value, std_error, float(freedom))

    def trials(self, column: Column) -> float:
        return float(np.min(column.size / self.cells.probabilities))

    def finest_cell(self, column: Column) -> tuple[float, float]:
        return float(self.cells.probabilities.min()), float(column.size.max())

    def deviations(self, columns: Array) -> Array:
        labels = self.labels(0, columns.shape[1])
        return columns - self.summarise(columns, None, 0).mean[:, labels]

    def leverage(self, start: int, count: int) -> Real:
        return self._leverages[self.labels(start, count)]

    @cached_property
    def _leverages(self) -> Array:
        return self.cells.probabilities * len(self.schedule) / np.bincount(self.schedule)

    def batches(self, start: int, count: int) -> Labels:
        """Deal each cell's points to the batches in turn."""
        periods, place = np.divmod(np.arange(start, start + count), len(self.schedule))
        visits, earlier = self._visits
        return np.asarray((periods * visits[place] + earlier[place]) % self.batch_count)

    @cached_property
    def _visits(self) -> tuple[Labels, Labels]:
        """For each place in the schedule, its cell's visits in a period, and those before it."""
        visits, earlier = np.bincount(self.schedule), np.empty_like(self.schedule)
        firsts = np.repeat(np.cumsum(visits) - visits, visits)
        earlier[np.argsort(self.schedule, kind="stable")] = np.arange(len(earlier)) - firsts
        return visits[self.schedule], earlier

    def details(self, column: Column) -> dict[str, object]:
        """Return a table row for each cell; if too many, for each slab of the first coordinate."""
        count, slabs = self.cells.count, len(self.cells.edges) - 1
        step = 1 if count <= _MOST_ROWS else count // slabs * math.ceil(slabs / _MOST_ROWS)
        rows = tuple(self._row(column, slice(i, i + step)) for i in range(0, count, step))
        return {"cells": count, "allocation": self.allocation, "strata": rows}

    def _row(self, column: Column, cells: slice) -> dict[str, object]:
        size, mean, deviation = (part[cells] for part in column)
        low, high = (corner[:, cells] for corner in self.cells.bounds)
        p = self.cells.probabilities[cells]
        total, fewest = float(p.sum()), size.min()
        return {
            "low": tuple(low[:, 0].tolist()),
            "high": tuple(high[:, -1].tolist()),
            "probability": total,
            "points": int(size.sum()),
            "mean": float(np.sum(p / total * mean)) if fewest else None,
            "sd": norm(deviation * np.sqrt(p / total * size / (size - 1))) if fewest > 1 else None,
        }


def install(sampler: Sampler, setup: Setup) -> Sampler:
    allocation = setup.options.get("allocation", "proportional")
    cells = _cells(setup, allocation, sampler.pilot_size)
    if isinstance(allocation, tuple):
        points = setup.budget and setup.budget - sampler.pilot_size
        return _with_strata(sampler, _given(cells, np.array(allocation), points))
    pilot = setup.pilot_size(_PILOT_PER_CELL * cells.count)
    if allocation == "optimal" and pilot >= 2 * cells.count:
        # The pilot run gives every cell equally many points, as a small one may matter most.
        return _allocated(sampler, cells, "optimal", np.ones(cells.count)).with_fit(_neyman, pilot)
    return _allocated(sampler, cells, "proportional", cells.probabilities)


def _allocated(sampler: Sampler, cells: Cells, allocation: str, shares: Array) -> Sampler:
    return _with_strata(sampler, Strata(cells, allocation, schedule(shares)))


def _with_strata(sampler: Sampler, strata: Strata) -> Sampler:
    cuts = (strata.cells.edges[1:-1],) * strata.cells.depth
    lopsided = strata.allocation != "proportional"
    return replace(sampler, design=strata).with_overlay(cuts=cuts, lopsided=lopsided)


def _given(cells: Cells, shares: Array, points: int | None) -> Strata:
    """Return the design that follows these shares in a run of so many points, or refuse them."""
    visits = _whole_shares(shares)
    total, smallest = int(visits.sum()), int(visits.min())
    fewest = math.inf if points is None else points * smallest / total
    if fewest < 1:
        reason = f"the smallest proportion gives less than one of the {points:,} points"
        remedy = f"raise it, or allow {math.ceil(2 * total / smallest):,} points, which give it two"
        raise ProblemError(f"{reason}; {remedy}", "run.allocation")
    opening = 1 if fewest < 1.5 else 2
    return Strata(cells, "given", schedule(visits, total * (1 + (smallest < 2)), opening), opening)


@quiet
def _whole_shares(shares: Array) -> Array:
    """Return small whole numbers in the same proportions: exactly if it can, or else within 1%."""
    ratios = shares / shares.min()
    most = min(int(_LONGEST_PERIOD / ratios.sum()), _MOST_VISITS)
    for smallest in range(1, most + 1):
        whole = np.rint(smallest * ratios)
        if np.allclose(whole, smallest * ratios, rtol=0.01 if smallest == most else 1e-12, atol=0):
            return np.asarray(whole)
    reason = "the smallest proportion is about a millionth of the total or less, which is too small"
    raise ProblemError(f"{reason}; raise it, or merge its stratum with another", "run.allocation")


def _neyman(sampler: Sampler, pilot: Batch) -> Sampler:
    """Return the sampler with Neyman allocation, by the sds of the pilot run."""
    design = sampler.design
    assert isinstance(design, Strata)
    terms = sampler.estimand.linearised(sampler.estimator.terms(pilot))[:1]
    p, sd = design.cells.probabilities, design.summarise(terms, None, 0).column(0).deviation
    if not sd.max() > 1e-14 * np.abs(terms).max():
        return _allocated(sampler, design.cells, "proportional", p)
    best = p * (sd / sd.max())  # Nₖ ∝ pₖσₖ
    shares = (1 - _DEFENSIVE) * best / best.sum() + _DEFENSIVE * (p + 1 / len(p)) / 2
    return _allocated(sampler, design.cells, "optimal", shares)


def _cells(setup: Setup, allocation: str | tuple[float, ...], pilot: int) -> Cells:
    """Return the grid that the options and the budget allow. A cell's variance needs 2 points."""
    most = (setup.budget - pilot) // 2 if setup.budget else MOST_CELLS
    default = len(allocation) if isinstance(allocation, tuple) else min(_DEFAULT_STRATA, most)
    strata = setup.options.get("strata", max(default, 1))
    if isinstance(strata, tuple):
        cells = Cells((0.0, *strata, 1.0), 1)
    else:
        room = min(setup.expected // 2, most, MOST_CELLS)
        if isinstance(allocation, tuple):
            room = len(allocation)
        elif allocation == "optimal":
            room = min(room, setup.expected // (10 * _PILOT_PER_CELL), MOST_CELLS // 10)
        if "strata" not in setup.options:
            room = min(room, _DEFAULT_CELLS)
        depth = 1
        while depth < setup.model.dimension and 1 < strata ** (depth + 1) <= room:
            depth += 1
        cells = Cells(tuple((np.arange(strata + 1) / strata).tolist()), depth)
    if isinstance(allocation, tuple) and len(allocation) != cells.count:
        reason = (
            f"needs a proportion for each of the {cells.count:,} strata, got {len(allocation):,}"
        )
        raise ProblemError(reason, "run.allocation")
    if cells.count > max(most, 1):
        need = f"{cells.count:,} strata need at least {2 * cells.count + pilot:,} points"
        reason = f"{need}, two for each, but samples is {setup.budget:,}"
        raise ProblemError(f"{reason}; use fewer strata or more points", "run.strata")
    return cells


def _read_strata(value: object) -> int | tuple[float, ...]:
    number = None
    with suppress(ProblemError):
        number = read_number(value)
    if number is not None and not 0 < number < 1:
        if not 1 <= number <= MOST_CELLS or number != int(number):
            wanted = f"a whole number from 1 to {MOST_CELLS:,}, or a list of cuts"
            raise ProblemError(f"needs {wanted}, got {value}")
        return int(number)
    cuts = read_numbers(value) if number is None else (number,)
    if not all(a + 1e-15 < b for a, b in pairwise((0, *cuts, 1))) or len(cuts) >= MOST_CELLS:
        rule = "cuts are probabilities that rise strictly between 0 and 1, such as [0.4, 0.9]"
        raise ProblemError(f"{rule}, got {list(cuts[:12])}")
    return cuts


def _read_allocation(value: object) -> str | tuple[float, ...]:
    if isinstance(value, str) and (word := value.strip().lower()).isalpha():
        if word not in _RULES:
            raise ProblemError(f"{unknown('allocation', value, _RULES)}, or a list of proportions")
        return word
    shares = read_numbers(value)
    if min(shares) <= 0 or len(shares) > MOST_CELLS:
        raise ProblemError(
            "every proportion must be above 0, because a stratum with no points is left out"
        )
    return shares


METHOD = Method(
    name="stratified",
    title="Stratified sampling",
    explanation=(
        "Divides the target into strata, and draws a fixed number of points in each. Only the "
        "variance within the strata remains."
    ),
    stages=(Stage.POINTS,),
    install=install,
    options=(
        Option(
            "strata",
            "The number of equally probable strata on each coordinate; as many coordinates are "
            "divided as the points allow. Or the quantiles at which to divide the first "
            "coordinate, such as 0.4, 0.9.",
            str(_DEFAULT_STRATA),
            _read_strata,
            ("4", "10", "100", "0.4, 0.9"),
        ),
        Option(
            "allocation",
            "How many points each stratum gets: proportional to its probability; optimal, from a "
            "pilot run; or in proportions such as 4, 5, 1.",
            _RULES[0],
            _read_allocation,
            _RULES,
        ),
    ),
    usually_compared=True,
)
