"""Find the jumps in what is averaged.

Evenly spread points meet a jump with a point or so, and often all on the same side of it. Their
spread then shows nothing of the error that it makes. The probe does not count in the budget.
"""

from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

import numpy as np

from mcdesk.arrays import Array, pieces, quiet
from mcdesk.errors import ProblemError
from mcdesk.methods.core.batch import Batch, Integral
from mcdesk.methods.core.cube import CubePoints, held_levels
from mcdesk.methods.core.independent import Independent
from mcdesk.methods.core.pipeline import Pipeline

_MOST_COORDINATES, _MOST_POINTS = 6, 2048
_NANOSECONDS, _MOST_NUMBERS = 10**8, 2**18
_SUSPECTS, _ZOOM = 4, 16
_FAINT = 0.01  # of the usual step, by which one may stand out where a smooth curve turns


def with_jumps(pipeline: Pipeline, integral: Integral) -> Pipeline:
    return replace(
        pipeline, jumps=_largest(replace(pipeline, design=Independent(), studied=0), integral)
    )


@lru_cache(maxsize=16)
def _largest(pipeline: Pipeline, integral: Integral) -> tuple[float, ...]:
    """Of each column, along lines through the cube's middle."""
    lines = min(integral.dimension, _MOST_COORDINATES)
    count = int(np.clip(_NANOSECONDS // (integral.cost * lines), 32, _MOST_POINTS))
    found = []
    for coordinate in range(lines):
        with suppress(ProblemError):  # which a run reports if it gets there
            found.append(_along(pipeline, integral, coordinate, (np.arange(count) + 0.5) / count))
    return tuple(np.max(found, axis=0).tolist()) if found else ()


@quiet
def _along(pipeline: Pipeline, integral: Integral, coordinate: int, u: Array) -> Array:
    """A step that stands out from its neighbours is a jump if it is as high from closer up."""
    batches = _batches(pipeline, integral, coordinate, u)

    def columns(more: list[Batch]) -> Array:
        scores = pipeline.estimator.score(Batch.joined([*batches, *more]))
        if not scores.ratio:
            return scores.linear()
        weights = scores.weights[0]
        return np.vstack([scores.linear(len(u)), weights]) / abs(float(weights[: len(u)].mean()))

    steps = np.abs(np.diff(columns([])))
    excess = steps[:, 1:-1] - np.minimum(steps[:, :-2], steps[:, 2:]) * 2
    if np.all(excess.max(axis=1) <= _FAINT * steps.mean(axis=1)):
        return np.zeros(len(steps))
    cells = np.unique(np.argpartition(-excess, _SUSPECTS, axis=1)[:, :_SUSPECTS]) + 1
    low, high, first = u[cells], u[cells + 1], steps[:, cells]
    owner = np.nan_to_num(first / steps.mean(axis=1, keepdims=True)).argmax(axis=0)
    rows = np.arange(len(cells))
    for _ in range(2):
        closer = np.linspace(low, high, _ZOOM + 1, axis=1)
        values = columns(_batches(pipeline, integral, coordinate, closer.ravel()))[:, len(u) :]
        steps = np.abs(np.diff(values.reshape(len(values), len(cells), -1)))
        steepest = steps[owner, rows].argmax(axis=1)
        low, high = closer[rows, steepest], closer[rows, steepest + 1]
    last = steps.max(axis=2)
    return np.asarray(np.where(last > first / 4, last, 0.0).max(axis=1))


def _batches(pipeline: Pipeline, integral: Integral, coordinate: int, levels: Array) -> list[Batch]:
    batches = []
    for piece in pieces(levels, integral.width, _MOST_NUMBERS):
        u = np.tile(held_levels(integral.dimension + 1)[:, None], len(piece))
        u[coordinate] = piece
        batches.append(pipeline.evaluate(integral, CubePoints(u), len(piece)))
    return batches
