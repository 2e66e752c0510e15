"""Find peaks that lie off every section, by climbing the integrand from many starts."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mcdesk.arrays import Array, Shape
from mcdesk.distributions.base import Distribution
from mcdesk.distributions.interval import Bell, Interval, TailMap
from mcdesk.methods.core.cube import CubePoints, held_levels
from mcdesk.problem.model import Model

_MOST_COORDINATES, _MOST_PEAKS = 16, 4
_CLIMBERS, _SWEEPS = 32, 6
_STEPS = np.concatenate([[0], 2.0 ** np.arange(-3, 13), -(2.0 ** np.arange(-3, 13))])


@dataclass
class _Offsets:
    """Points with given offsets on the infinite intervals, and all else held near its median."""

    model: Model
    offsets: Array  # a row for each infinite coordinate

    def __post_init__(self) -> None:
        self.count = self.offsets.shape[1]
        self.log_q = np.zeros(self.count)
        self._unused = self.offsets

    def draw(self, distribution: Distribution, coordinate: int, shape: Shape) -> Array:
        size = shape[0] if shape else 1
        if all(variable.coordinate != coordinate for variable in self.model.infinite):
            held = CubePoints(held_levels(self.model.dimension)[:, None]).draw(
                distribution, coordinate, shape
            )
            return np.broadcast_to(held, (*shape, self.count))
        mine, self._unused = self._unused[:size], self._unused[size:]
        x: Array = Interval(*distribution.support).at_offset(mine).reshape(*shape, self.count)
        self.log_q += np.atleast_2d(distribution.log_density(x)).sum(axis=0)
        return x


def _heights(model: Model, offsets: Array) -> tuple[Array, Array]:
    """The logs of |f| and of the term |f|/q."""
    points = _Offsets(model, offsets)
    log_term = np.nan_to_num(
        model.log_terms(model.draw(points))[1], nan=-np.inf, posinf=-np.inf, neginf=-np.inf
    )
    return np.where(log_term > -np.inf, log_term + points.log_q, -np.inf), log_term


def missed_peaks(model: Model) -> Iterator[Model]:
    """For each peak that the maps barely reach, the model with its bells moved there."""
    bells = [(model.bell(variable), (variable.size, 1)) for variable in model.infinite]
    centre = np.vstack([np.full(shape, bell.centre) for bell, shape in bells])
    scale = np.vstack([np.full(shape, bell.scale) for bell, shape in bells])
    if not 2 <= len(centre) <= _MOST_COORDINATES or model.width > 200:
        return
    tops = _climb(model, centre, scale)
    log_f, log_term = _heights(model, tops)
    covered = [0]  # the climber that started at the centre
    worthwhile = (log_f > log_f.max() - 12) & (log_term > log_term[0] + 4)
    for index in np.flatnonzero(worthwhile)[np.argsort(-log_f[worthwhile], kind="stable")]:
        between = _heights(model, (tops[:, covered] + tops[:, [index]]) / 2)[0]
        if len(covered) < _MOST_PEAKS and np.all(between < log_f[index] - 1):  # a valley, no ridge
            covered.append(index)
            yield _moved(model, tops[:, [index]], scale)


def _climb(model: Model, centre: Array, scale: Array) -> Array:
    """One coordinate at a time, by the best of steps of every size."""
    distances = np.concatenate([[0], np.geomspace(3, 1000, _CLIMBERS - 1)])
    at = centre + scale * distances * np.random.default_rng(0).standard_normal(
        (len(centre), _CLIMBERS)
    )
    for _ in range(_SWEEPS):
        for coordinate, unit in enumerate(scale):
            tried = np.repeat(at[:, :, None], len(_STEPS), axis=2)
            tried[coordinate] += unit * _STEPS
            heights = _heights(model, tried.reshape(len(at), -1))[0].reshape(_CLIMBERS, -1)
            at[coordinate] += unit * _STEPS[heights.argmax(axis=1)]
    climbed: Array = at
    return climbed


def _moved(model: Model, centre: Array, scale: Array) -> Model:
    first = 0
    for variable in model.infinite:
        rows = slice(first, first + variable.size) if variable.shape else (first, 0)
        line = variable.target.source
        half_line = not all(
            node.constant is not None and np.isinf(node.value).all() for node in line.nodes
        )
        bell = Bell(np.abs(centre[rows]) if half_line else centre[rows], scale[rows])
        model, first = model.with_map(variable.name, TailMap((bell,))), first + variable.size
    return model
