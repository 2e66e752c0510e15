"""Points in cells of probability pₖ, for the estimate Σ pₖ·meanₖ with variance Σ pₖ²σₖ²/Nₖ."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from mcdesk.arrays import Array, Real, quiet
from mcdesk.methods.core.batch import Points
from mcdesk.methods.core.cube import CubePoints, inside
from mcdesk.methods.core.design import Design
from mcdesk.methods.core.seeds import Seeds
from mcdesk.methods.parts.cells import Cells
from mcdesk.summaries.estimate import Average
from mcdesk.summaries.groups import Column, Groups, Labels, norm
from mcdesk.summaries.trace import Checkpoints

_MOST_ROWS = 100  # in the table


@dataclass(frozen=True)
class Strata(Design):
    cells: Cells
    allocation: str  # in a word
    schedule: Labels = field(compare=False)  # the cell of each point; it repeats
    even = True

    @property
    def checkpoints(self) -> Checkpoints:
        return Checkpoints(first=self.cells.count)

    def labels(self, start: int, count: int) -> Labels:
        return np.resize(np.roll(self.schedule, -(start % len(self.schedule))), count)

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
        value = float(np.sum(p * mean))
        if size.min() < 2:
            return Average(value)
        errors = p * deviation / np.sqrt(size - 1)
        std_error = norm(errors)
        # Welch and Satterthwaite: the few cells that hold most of the error decide how sure it is.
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

    def details(self, column: Column) -> dict[str, object]:
        return {
            "cells": self.cells.count,
            "allocation": self.allocation,
            "strata": tuple(self._row(column, cells) for cells in self._rows),
        }

    @cached_property
    def _rows(self) -> list[slice]:
        """A row for each cell; if those are too many, for each slab of the first coordinate."""
        count, slabs = self.cells.count, len(self.cells.edges) - 1
        step = 1 if count <= _MOST_ROWS else count // slabs * math.ceil(slabs / _MOST_ROWS)
        return [slice(first, first + step) for first in range(0, count, step)]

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
